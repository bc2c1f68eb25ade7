//! A root counts only if the price's own error cannot move it by more than the promise (Higham 2002, section 1.6: the
//! forward error is the condition number times the backward error). Where it can, a finer preset may settle it.

use crate::error::{Checked, Error};
use crate::math::Real;
use crate::pricing::engine::Solver;
use crate::solvers::Preset;
use crate::solvers::presets::Class;

/// It is the same for every class of problems.
pub fn sigma_promise<R: Real>(preset: Preset) -> R {
    preset.promises(Class::BlackScholes).sigma
}

/// How far a root can be trusted.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Settled,
    /// The prices are good, but their error could move it too far.
    IllConditioned,
    Failed,
}

impl<R: Real> Solver<'_, R> {
    /// What `attempt` finds at this preset, or at finer ones for as long as it is ill-conditioned.
    pub(super) fn settle<T>(
        &mut self,
        mut attempt: impl FnMut(&mut Solver<R>) -> Result<(T, Verdict), Error>,
    ) -> Result<Checked<T>, Error> {
        let (mut value, mut verdict) = attempt(self)?;
        for &finer in self.preset().pick::<&[_]>([&[Preset::Accurate, Preset::Precise], &[Preset::Precise], &[]]) {
            if verdict != Verdict::IllConditioned {
                break;
            }
            match self.at(finer).map(|mut solver| attempt(&mut solver)) {
                None | Some(Ok((_, Verdict::Failed)) | Err(Error::WorkspaceTooSmall)) => break,
                Some(found) => (value, verdict) = found?,
            }
        }
        Ok(Checked { value, accurate: verdict == Verdict::Settled })
    }
}

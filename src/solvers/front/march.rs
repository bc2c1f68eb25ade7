//! One solve from expiry to today, at one resolution.

use super::clock::Clock;
use super::edges::Scratch;
use super::equation::Equation;
use super::european::European;
use super::field::Stage;
use super::layout::Layout;
use super::premium::{Front, payoff};
use super::trace::Trace;
use crate::Error;
use crate::math::lobatto::Basis;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real};

/// Fills in the fields' jump terms from their forecast values.
pub trait JumpTerm<R: Real, const E: usize> {
    fn of_european<V: Lanes<Scalar = R>>(&mut self, _: &Stage<R>, _: &mut European<R, E>, _: &mut Scratch<V, E>) {}

    fn of_premium<V: Lanes<Scalar = R>>(
        &mut self,
        _: &Stage<R>,
        _: &European<R, E>,
        _: &mut [Front<R, E>],
        _: &mut Scratch<V, E>,
    ) {
    }
}

/// A diffusion has none.
impl<R: Real, const E: usize> JumpTerm<R, E> for () {}

/// Everything that a solve leaves behind.
pub struct State<'s, 'a, R: Real, const E: usize> {
    pub layout: &'s Layout<'s, R>,
    pub equation: Equation<'s, R>,
    pub basis: Basis<R>,
    pub european: European<'a, R, E>,
    /// One for each of the layout's origins.
    pub fronts: &'s mut [Front<'a, R, E>],
    /// Where two fronts met, which ended the exercise region.
    pub meeting: Option<R>,
    pub trace: Trace<R>,
}

pub struct March<'m, 's, 'a, R: Real, J, const E: usize> {
    pub state: &'m mut State<'s, 'a, R, E>,
    pub jumps: &'m mut J,
    pub steps: usize,
    /// The error allowed for a misplaced boundary.
    pub tolerance: R,
}

impl<R: Real, J: JumpTerm<R, E>, const E: usize> SimdTask<R> for March<'_, '_, '_, R, J, E> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) -> Result<(), Error> {
        let State { layout, equation, basis, european, fronts, meeting, trace } = self.state;
        european.restart(layout, equation, basis.degree())?;
        let origins = layout.origins.into_iter().zip([-equation.sign, equation.sign]);
        for (front, (origin, direction)) in
            fronts.iter_mut().zip(origins.filter_map(|(origin, direction)| Some((origin?, direction))))
        {
            front.restart(layout, equation, european, origin, direction)?;
        }
        *meeting = None;
        trace.restart(self.steps, fronts);
        let scratch = &mut Scratch::<V, E>::new();
        let mut stage = Stage { layout, equation, basis: *basis, clock: Clock::default() };
        for step in 1..self.steps + 1 {
            let root_time = layout.schedule.root_time(R::from_count(step) / R::from_count(self.steps));
            stage.clock.advance(root_time);
            european.place(&stage);
            self.jumps.of_european(&stage, european, scratch);
            european.solve(&stage, scratch)?;
            european.field.commit(&stage.clock);
            for front in fronts.iter_mut() {
                match *meeting {
                    Some(x) => front.place_at(&stage, european, x),
                    None => front.place(&stage, european),
                }
            }
            self.jumps.of_premium(&stage, european, fronts, scratch);
            for front in fronts.iter_mut().filter(|_| meeting.is_none()) {
                front.settle(&stage, european, self.tolerance, scratch)?;
            }
            if let [near, far] = fronts {
                if meeting.is_none() && near.direction * (near.position() - far.position()) <= R::ZERO {
                    *meeting = Some(R::of(0.5) * (near.position() + far.position()));
                    trace.close(root_time, near.position(), far.position());
                }
                if let Some(x) = *meeting {
                    join(&stage, european, [near, far], x, scratch)?;
                }
            }
            for front in fronts.iter_mut() {
                front.field.commit(&stage.clock);
            }
            trace.record(step, root_time, fronts);
        }
        Ok(())
    }
}

/// With no exercise region left, the two meshes share their start, and the premium there is the
/// one that gives both the same slope.
#[inline(always)]
fn join<V: Lanes, const E: usize>(
    stage: &Stage<V::Scalar>,
    european: &European<V::Scalar, E>,
    [near, far]: [&mut Front<V::Scalar, E>; 2],
    x: V::Scalar,
    scratch: &mut Scratch<V, E>,
) -> Result<(), Error> {
    near.place_at(stage, european, x);
    far.place_at(stage, european, x);
    let mut value = -european.at(stage.equation, &stage.basis, x, payoff(stage.equation))[0];
    for _ in 0..2 {
        let (near, far) = (near.solve(stage, european, value, scratch)?, far.solve(stage, european, value, scratch)?);
        value = (far.slope - near.slope) / (near.response - far.response);
    }
    Ok(())
}

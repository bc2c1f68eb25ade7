//! What a sweep saw of one kind of output.

use amprice::Error;
use std::fmt::{self, Display};

#[derive(Default)]
pub struct Tally {
    pub calls: usize,
    pub flagged: usize,
    /// The calls whose result met a reference.
    pub compared: usize,
    /// The largest error, as a share of what is allowed.
    pub worst: f64,
    /// The same since a search last asked.
    pub latest: std::cell::Cell<f64>,
    /// Each broken promise and each refusal, with its input.
    pub faults: Vec<String>,
    /// Each flagged input.
    pub flags: Vec<String>,
}

impl Tally {
    /// Counts a call. The sweep's inputs are valid, so any failure but a flag is a fault.
    pub fn call<T>(&mut self, outcome: Result<T, impl Into<Error>>, case: &dyn Fn() -> String) -> Option<T> {
        self.calls += 1;
        match outcome.map_err(Into::into) {
            Ok(found) => return Some(found),
            Err(Error::Inaccurate) => {
                self.flagged += 1;
                self.flags.push(case());
            }
            Err(error) => self.faults.push(format!("{error:?}: {}", case())),
        }
        None
    }

    /// Holds one number of a call to its reference.
    pub fn check(&mut self, found: f64, expected: f64, allowed: f64, case: &dyn Fn() -> String) {
        let share = if found == expected { 0.0 } else { (found - expected).abs() / allowed };
        self.worst = self.worst.max(share);
        self.latest.set(self.latest.get().max(share));
        if share > 1.0 || share.is_nan() {
            self.faults.push(format!("{found} for {expected}, {share:.1} times what is allowed: {}", case()));
        }
    }

    /// Whether no promise broke, at most this share of the calls was flagged, and three times it at most went without
    /// a reference. A short run may lose one input at each preset besides.
    pub fn holds(&self, flagged_share: f64) -> bool {
        let most = flagged_share * self.calls as f64 + 3.0;
        let is_compared = (self.calls - self.compared) as f64 <= 3.0 * most && 2 * self.compared >= self.calls;
        self.faults.is_empty() && self.flagged as f64 <= most && is_compared
    }
}

/// The cells of a row of the report.
impl Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { calls, flagged, compared, worst, faults, .. } = self;
        write!(formatter, "{calls} | {flagged} | {compared} | {} | {worst:.2}", faults.len())
    }
}

//! What a sweep saw of one preset.

use amprice::{Error, Failure};
use std::fmt::{self, Debug, Display};
use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Tally {
    calls: usize,
    flagged: usize,
    refused: usize,
    compared: usize,
    /// As a share of the promise.
    worst: f64,
    worst_case: String,
    slowest: Duration,
    pub broken: Vec<String>,
}

impl Tally {
    /// Makes the call. One that seems the slowest yet is timed again, since it may have been interrupted.
    pub fn call(&mut self, mut price: impl FnMut() -> Result<f64, Failure<f64>>) -> Option<f64> {
        let mut timed = || {
            let start = Instant::now();
            (price(), start.elapsed())
        };
        let (outcome, time) = timed();
        if time > self.slowest {
            self.slowest = self.slowest.max(time.min(timed().1).min(timed().1));
        }
        self.calls += 1;
        match outcome.map_err(|failure| failure.error()) {
            Ok(_) => {}
            Err(Error::Inaccurate) => self.flagged += 1,
            Err(_) => self.refused += 1,
        }
        outcome.ok()
    }

    pub fn compare(&mut self, found: f64, expected: f64, allowed: f64, case: &dyn Debug) {
        let share = (found - expected).abs() / allowed;
        self.compared += 1;
        if share > self.worst {
            (self.worst, self.worst_case) = (share, format!("{case:?}"));
        }
        if share > 1.0 || share.is_nan() {
            self.broken.push(format!("{case:?}: {found} for {expected}, {share:.2} of the promise"));
        }
    }

    /// Whether at most this share of the calls, rounded up to a whole one, gave no price.
    pub fn answers_all_but(&self, share: f64) -> bool {
        (self.flagged + self.refused) as f64 <= (share * self.calls as f64).ceil()
    }
}

impl Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { calls, flagged, refused, compared, worst, worst_case, slowest, broken } = self;
        write!(
            formatter,
            "{calls} calls, {flagged} flagged, {refused} refused, {compared} compared, {} broken, slowest {slowest:.1?}, \
             worst error {worst:.2} of the promise at {worst_case}",
            broken.len()
        )
    }
}

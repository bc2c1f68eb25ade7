//! What one search hands to the next: how its root and slope differed from Black's, which changes little along a chain.

use crate::math::Real;

/// From a start this near the root, in ln sigma, two solves end a search, and the fast preset would spare neither.
const NEAR: f64 = 3e-3;

#[derive(Clone, Copy, Default)]
pub struct Start<R> {
    /// The root less Black's, in ln sigma.
    shift: Option<R>,
    strike: R,
    /// The shift's change per unit of the strike, and the distance over which it was seen.
    trend: (R, R),
    /// The slope over Black's, less 1.
    pub(super) excess_slope: R,
    /// Whether the last search started near its root.
    pub(super) was_near: bool,
}

impl<R: Real> Start<R> {
    /// The trend is followed for up to twice its own length.
    pub(super) fn shift_at(&self, strike: R) -> Option<R> {
        let ((rise, length), distance) = (self.trend, strike - self.strike);
        self.shift.map(|shift| if distance.abs() <= length + length { shift + rise * distance } else { shift })
    }

    /// The start that follows this one, once its search has found these.
    pub(super) fn after(&self, strike: R, shift: R, excess_slope: R) -> Self {
        let trend = match (self.shift, strike - self.strike) {
            (Some(last), distance) if distance != R::ZERO => ((shift - last) / distance, distance.abs()),
            _ => self.trend,
        };
        let was_near = (shift - self.shift_at(strike).unwrap_or(R::ZERO)).abs() <= R::of(NEAR);
        let excess_slope = if excess_slope.abs() < R::ONE { excess_slope } else { R::ZERO };
        Self { shift: Some(shift), strike, trend, excess_slope, was_near }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_trend_only_nearby() {
        let start = Start::default().after(100.0, 0.25, 0.0).after(104.0, 0.5, 0.0);
        assert_eq!([108.0, 120.0].map(|strike| start.shift_at(strike)), [Some(0.75), Some(0.5)]);
        assert!(!start.was_near && start.after(108.0, 0.751, 0.0).was_near);
    }
}

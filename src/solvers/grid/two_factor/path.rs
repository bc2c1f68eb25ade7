//! Zero volatility: the spot follows its mean, and the holder picks the best moment.

use super::grid::Clock;
use super::problem::{ScaledProblem, decayed_time};
use crate::error::Checked;
use crate::solvers::{Interval, Solution, Valuation};
use crate::{Real, Region, Side};

/// The gain along a path is a constant and two exponentials, so a coarse scan finds where it turns.
const SAMPLES: usize = 256;
const BISECTIONS: usize = 50;

pub struct Path<'a, R>(&'a ScaledProblem<R>);

impl<'a, R: Real> Path<'a, R> {
    /// `None` if anything random reaches the spot.
    pub fn new(problem: &'a ScaledProblem<R>) -> Option<Self> {
        let model = problem.model;
        (model.sigma == R::ZERO && (model.kappa == R::ZERO || model.beta == R::ZERO)).then_some(Self(problem))
    }

    fn spot_after(&self, spot: R, level: R, time: R) -> R {
        let (alpha, beta, xi) = (self.0.model.alpha, self.0.model.beta, self.0.model.xi);
        let lag = (-beta.min(xi) * time).exp() * decayed_time((beta - xi).abs(), time);
        spot + (spot - alpha) * (-beta * time).exp_m1() + (level - alpha) * beta * lag
    }

    fn gain_after(&self, spot: R, time: R) -> R {
        let y0 = self.0.model.y0;
        self.0.gain(self.spot_after(spot, y0, time), self.0.mean_level(y0, time))
    }

    fn worth(&self, spot: R, time: R) -> R {
        (-self.0.rate * time).exp() * self.0.intrinsic(self.spot_after(spot, self.0.model.y0, time))
    }

    fn times(&self, remaining: R) -> impl Iterator<Item = R> {
        let clock = Clock::new(&ScaledProblem { maturity: remaining, ..*self.0 });
        (1..=SAMPLES).map(move |sample| clock.remaining(R::from_count(sample) / R::from_count(SAMPLES)))
    }

    /// The discounted payoff peaks at an end of the path or where the gain turns positive.
    fn best_moment(&self, spot: R) -> R {
        let better = |best: R, time: R| if self.worth(spot, time) > self.worth(spot, best) { time } else { best };
        let (mut best, mut earlier) = (better(R::ZERO, self.0.maturity), R::ZERO);
        for time in self.times(self.0.maturity) {
            if self.gain_after(spot, earlier) < R::ZERO && self.gain_after(spot, time) >= R::ZERO {
                let mut turn = Interval { low: earlier, high: time };
                for _ in 0..BISECTIONS {
                    let middle = R::of(0.5) * (turn.low + turn.high);
                    *if self.gain_after(spot, middle) < R::ZERO { &mut turn.low } else { &mut turn.high } = middle;
                }
                best = better(best, turn.high);
            }
            earlier = time;
        }
        best
    }
}

impl<R: Real> Solution<R> for Path<'_, R> {
    fn quote(&self, spot: R) -> Checked<Valuation<R>> {
        let ScaledProblem { model, rate, unit, side, maturity, .. } = *self.0;
        let (spot, decay) = (spot / unit, rate + model.beta);
        let time = self.best_moment(spot);
        let mut quote = Valuation { price: self.worth(spot, time) * unit, ..Valuation::default() };
        if quote.price <= R::ZERO {
            return Checked::exact(Valuation::default());
        }
        quote.delta = side.sign::<R>() * (-decay * time).exp();
        if time == maturity {
            quote.theta = (-rate * time).exp() * self.gain_after(spot, time) * unit;
        } else if time > R::ZERO {
            let level = self.0.mean_level(model.y0, time);
            let pull = decay * (level - self.spot_after(spot, model.y0, time)) - model.xi * (model.alpha - level);
            quote.gamma = decay * decay * quote.delta * (-model.beta * time).exp() / (model.beta * pull * unit);
        }
        Checked::exact(quote)
    }

    fn european(&self, spot: R) -> Checked<R> {
        Checked::exact(self.worth(spot / self.0.unit, self.0.maturity).max(R::ZERO) * self.0.unit)
    }

    /// Exercise now beats exercise at a later time beyond some spot; the boundary is the deepest of those.
    fn region(&self, remaining: R, level: Option<R>) -> Checked<Region<R>> {
        let problem = self.0;
        problem.region(remaining, level, |level| {
            let even = self.times(remaining).map(|time| {
                let later = (-problem.rate * time).exp() * self.spot_after(R::ZERO, level, time);
                (problem.strike * (-problem.rate * time).exp_m1() - later)
                    / (-(problem.rate + problem.model.beta) * time).exp_m1()
            });
            let deepest = even.reduce(if problem.side == Side::Put { R::min } else { R::max }).unwrap_or(R::NAN);
            Checked { value: deepest, accurate: problem.has_one_boundary(Interval::point(level)) }
        })
    }
}

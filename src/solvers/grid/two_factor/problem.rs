//! The request in units of its own size, and where the two factors can go.

use crate::error::{Checked, Error};
use crate::models::Dmr;
use crate::models::process::Process;
use crate::solvers::{Interval, Problem, Purpose};
use crate::{Real, Region, Side};

/// Spots, levels and prices are in multiples of `unit`.
#[derive(Clone, Copy)]
pub struct ScaledProblem<R> {
    pub model: Dmr<R>,
    pub side: Side,
    pub strike: R,
    pub rate: R,
    pub maturity: R,
    pub unit: R,
    pub purpose: Purpose,
    /// The spots that will be priced.
    pub spots: Interval<R>,
    /// The mean levels that will be read, today's among them.
    pub levels: Interval<R>,
}

impl<R: Real> ScaledProblem<R> {
    pub fn new(request: &Problem<R>) -> Result<Self, Error> {
        let Process::TwoFactor(process) = request.process else { return Err(Error::NotTwoFactor) };
        let model = process.coefficients.as_dmr().ok_or(Error::PaperTakesNoHeston)?;
        let model = Dmr { sigma: process.sigma, y0: process.level, ..*model };
        let Problem { contract, purpose, .. } = *request;
        let spots = if purpose == Purpose::Boundary { Interval::point(contract.strike) } else { request.spots };
        let sizes = [contract.scale(spots.high), model.y0.max(model.alpha)];
        let unit = sizes.into_iter().find(|&size| size > R::ZERO).unwrap_or(R::ONE);
        let scaled = |span: Interval<R>| Interval { low: span.low / unit, high: span.high / unit };
        let root = unit.sqrt();
        Ok(Self {
            model: Dmr {
                sigma: model.sigma / root,
                alpha: model.alpha / unit,
                kappa: model.kappa / root,
                y0: model.y0 / unit,
                ..model
            },
            side: contract.side,
            strike: contract.strike / unit,
            rate: contract.rates.rate,
            maturity: contract.maturity,
            unit,
            purpose,
            spots: scaled(spots),
            levels: scaled(request.levels.map_or(Interval::point(model.y0), |levels| levels.including(model.y0))),
        })
    }

    /// The payoff continued out of the money. The solvers work on the price's excess over it.
    #[inline(always)]
    pub fn intrinsic(&self, spot: R) -> R {
        self.side.sign::<R>() * (spot - self.strike)
    }

    /// h(S, y): what holding the intrinsic value earns per year.
    #[inline(always)]
    pub fn gain(&self, spot: R, level: R) -> R {
        self.rate * self.intrinsic(spot) - self.side.sign::<R>() * self.model.beta * (level - spot)
    }

    /// Where the gain changes sign, or the strike if that is deeper in the money.
    pub fn expiry_boundary(&self, level: R) -> R {
        let slope = self.rate + self.model.beta;
        let root =
            if slope > R::ZERO { (self.rate * self.strike + self.model.beta * level) / slope } else { self.strike };
        if self.side == Side::Put { root.min(self.strike).max(R::ZERO) } else { root.max(self.strike) }
    }

    /// The exercise region in the caller's units. `boundary` finds it at a level where it has no closed form.
    pub fn region(&self, remaining: R, level: Option<R>, boundary: impl FnOnce(R) -> Checked<R>) -> Checked<Region<R>> {
        let level = level.map_or(self.model.y0, |level| level / self.unit);
        if self.never_gains(Interval::point(level)) {
            return Checked::exact(Region::empty(self.side));
        }
        let limit = self.expiry_boundary(level);
        let at_expiry = Checked { value: limit, accurate: self.has_one_boundary(Interval::point(level)) };
        let Checked { value, accurate } = if remaining > R::ZERO { boundary(level) } else { at_expiry };
        let bounded = if self.side == Side::Put { value.min(limit).max(R::ZERO) } else { value.max(limit) };
        Checked { value: Region::beyond(self.side, bounded * self.unit), accurate: accurate && !value.is_nan() }
    }

    /// Whether the gain is nowhere positive in the money, at any of these levels.
    pub fn never_gains(&self, levels: Interval<R>) -> bool {
        let loses = |spot: R| self.gain(spot, levels.low).max(self.gain(spot, levels.high)) <= R::ZERO;
        loses(self.strike)
            && if self.side == Side::Put { loses(R::ZERO) } else { self.rate + self.model.beta <= R::ZERO }
    }

    /// Whether exercise at one spot implies it at all deeper ones. So it is while |delta| <= 1.
    pub fn has_one_boundary(&self, levels: Interval<R>) -> bool {
        self.rate + self.model.beta >= R::ZERO || self.never_gains(levels)
    }

    /// The maturity in units of the fastest of the problem's time scales.
    pub fn stiffness(&self) -> R {
        (self.model.beta.max(self.model.xi) + self.rate.abs()) * self.maturity
    }

    /// The variance that the mean level passes on to the spot over the spot's own, and at most 1.
    pub fn coupling(&self) -> R {
        let passed = self.level_spread(self.maturity) * (-self.model.beta * self.maturity).exp_m1();
        let own = self.spot_spread(self.maturity);
        (passed * passed / (own * own + R::MIN_POSITIVE)).min(R::ONE)
    }

    /// The mean level's expectation `time` after it was `start`.
    pub fn mean_level(&self, start: R, time: R) -> R {
        start + (start - self.model.alpha) * (-self.model.xi * time).exp_m1()
    }

    /// The deviation of the mean level's square root after this time.
    pub fn level_spread(&self, time: R) -> R {
        root_spread(self.model.kappa, self.model.xi, time)
    }

    /// The same for the spot, were the mean level known.
    pub fn spot_spread(&self, time: R) -> R {
        root_spread(self.model.sigma, self.model.beta, time)
    }
}

/// The root of a square-root process has the tails of a normal law with this deviation.
fn root_spread<R: Real>(volatility: R, speed: R, time: R) -> R {
    R::of(0.5) * volatility * decayed_time(speed, time).sqrt()
}

/// The integral of exp(-speed t) up to this time.
pub fn decayed_time<R: Real>(speed: R, time: R) -> R {
    if (speed * time).abs() > R::EPSILON { -(-speed * time).exp_m1() / speed } else { time }
}

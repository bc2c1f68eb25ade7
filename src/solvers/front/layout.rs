//! Where the meshes lie: all that follows from the problem alone, whatever the resolution.

use super::clock::Schedule;
use super::domain::{nothing, reach};
use super::edges::{End, Flux};
use super::equation::Equation;
use crate::error::{Error, require};
use crate::math::Real;
use crate::models::one_factor::OneFactor;
use crate::solvers::{Interval, Problem, Purpose, expiry};
use crate::{Region, Side};

/// The coordinate is shifted where ln s can fall below `DEEP`, and the variance of ln s at `LOW`
/// is already `STEEP` times the anchor's: then zero is near, in the diffusion's own measure.
const DEEP: f64 = -7.0;
const LOW: f64 = -3.5;
const STEEP: f64 = 8.0;
/// Steeper than this (CEV's alpha below 0.6) prices are nearly smooth at zero, and the boundary gets
/// there fast, so that a small shift does more harm than good.
const SHEER: f64 = 135.0;
const MAX_STEPS: u16 = 4000;
/// The step in ln s over which the drift's slope is taken.
const PROBE: f64 = 0.125;

/// Spots here are in the caller's units.
#[derive(Clone, Copy)]
pub struct Layout<'a, R: Real> {
    /// With no shift yet.
    pub equation: Equation<'a, R>,
    pub maturity: R,
    pub schedule: Schedule<R>,
    /// ln(spot / anchor) at the ends of the meshes.
    pub range: Interval<R>,
    /// Whether the low end stands for zero, and the spot is absorbed there.
    pub absorbs: bool,
    /// Near such a zero, a price differs from its value there by this power of s.
    power: R,
    pub is_shifted: bool,
    /// The factor on the shift from one resolution to the next.
    pub shift_decay: R,
    /// Whether a call's price less the forward grows with the spot, because the drift is not (r - q) S.
    pub outgrows_forward: bool,
    /// Whether the anchor is the strike. If not, the strike is out of reach.
    pub has_kink: bool,
    /// The exercise region at expiry.
    pub terminal: Region<R>,
    /// Its ends that are in reach: the one nearer the strike, and the other.
    pub origins: [Option<R>; 2],
    /// How fast the drift pulls paths together, per year.
    pub reversion: R,
    /// The mean square of a log jump; infinite without jumps.
    pub jump_square: R,
    /// Whether mean reversion carries the kink out of the elements that are made for it.
    pub is_swept: bool,
    /// No solve takes more steps than this.
    pub max_steps: u16,
    /// False if the region takes a shape that the meshes cannot follow.
    pub is_sound: bool,
}

/// How much further than the diffusion the jumps can carry ln s, given the rarity and the direction.
pub type JumpReach<'a, 'e, R> = &'a dyn Fn(&Equation<'e, R>, R, R) -> Result<R, Error>;

impl<'a, R: Real> Layout<'a, R> {
    /// Leaves out what has a probability below e^-`rarity`, once discounted.
    pub fn new(
        problem: &Problem<R>,
        process: OneFactor<'a, R>,
        rarity: R,
        jumps: JumpReach<'_, 'a, R>,
    ) -> Result<Self, Error> {
        let contract = &problem.contract;
        let (side, strike, maturity) = (contract.side, contract.strike, contract.maturity);
        let rarity = rarity + R::ZERO.max(-contract.rates.rate * maturity).min(rarity);
        let around = |equation: &Equation<'a, R>, span: Interval<R>| -> Result<Interval<R>, Error> {
            let end = |start: R, direction: R| {
                reach(equation, maturity, rarity, start + direction * jumps(equation, rarity, direction)?, direction)
            };
            Ok(Interval { low: end(span.low, -R::ONE)?, high: end(span.high, R::ONE)? })
        };
        let logs = |span: Interval<R>, unit: R| Interval { low: (span.low / unit).ln(), high: (span.high / unit).ln() };

        // The spots that the answers depend on directly.
        let wants_region = matches!(problem.purpose, Purpose::Boundary | Purpose::Curve);
        let mut terminal = Region::empty(side);
        let mut spots = Some(problem.spots).filter(|spots| problem.purpose != Purpose::Boundary && spots.low > R::ZERO);
        if wants_region {
            terminal = expiry::region(&problem.process, contract, None)?;
            for end in [terminal.lower, terminal.upper].into_iter().filter(|&end| end > R::ZERO && end < R::INFINITY) {
                spots = Some(spots.map_or(Interval::point(end), |spots| spots.including(end)));
            }
        }
        let spots = spots.unwrap_or(Interval::point(if strike > R::ZERO { strike } else { R::ONE }));

        let mut equation = Equation::new(process, contract, spots.low.sqrt() * spots.high.sqrt())?;
        let mut range = around(&equation, logs(spots, equation.unit))?;
        if wants_region {
            // The boundary can retreat as far as the spot can go, and needs room beyond that.
            range = around(&equation, range)?;
        }
        let reached = Interval { low: equation.unit * range.low.exp(), high: equation.unit * range.high.exp() };
        let is_reached = |spot: R| spot > reached.low && spot < reached.high;
        if !wants_region {
            let deepest = if side == Side::Put { reached.low } else { reached.high };
            terminal = expiry::region(&problem.process, contract, Some(deepest))?;
        }
        let ends = if side == Side::Put { [terminal.upper, terminal.lower] } else { [terminal.lower, terminal.upper] };
        let mut origins = ends.map(|end| Some(end).filter(|&end| is_reached(end)));
        let mut has_kink = is_reached(strike);
        if let (false, Some(origin)) = (has_kink, origins[0].or(origins[1])) {
            let near = around(&equation, logs(Interval::point(origin), equation.unit))?;
            has_kink = (near.low..near.high).contains(&(strike / equation.unit).ln());
        }
        if has_kink {
            equation = Equation::new(process, contract, strike)?;
            range = logs(reached, strike);
        }

        // Each feature needs room for its own mesh.
        let (anchor, nearby) = (equation.at(R::ZERO)?, equation.at(R::of(PROBE))?);
        let reversion = R::ZERO.max((anchor.velocity - nearby.velocity) / R::of(PROBE));
        let drifted = -(anchor.velocity - R::ONE / anchor.stiffness) * settled(maturity, reversion);
        let features = origins.into_iter().flatten().map(|origin| (origin / equation.unit).ln());
        let room = around(&equation, features.fold(Interval::point(R::ZERO).including(drifted), Interval::including))?;
        let deviation = (R::of(2.0) * settled(maturity, reversion) / anchor.stiffness).sqrt();
        let margin = deviation.min(R::ONE);
        range = range.including(room.low.min(drifted - margin)).including(room.high.max(drifted + margin));
        require((range.high - range.low).is_finite() && range.low < range.high, Error::Overflow)?;

        let (bottom, top) = (equation.at(range.low)?, equation.at(range.high)?);
        let excess_drift = top.drift - (contract.rates.rate - contract.rates.dividend_yield) * top.spot;
        let power = R::ONE - bottom.velocity * bottom.stiffness;
        let absorbs = range.low <= R::of(0.5) - nothing::<R>() && power > R::ZERO;
        // A fractional power of s is smooth only in ln s.
        let is_deep = range.low < R::of(DEEP) && power > R::of(0.999);
        let steepness = if is_deep { anchor.stiffness / equation.at(R::of(LOW))?.stiffness } else { R::ZERO };
        // An absorbed put is exercised at once under a positive rate, and never under a negative one.
        let is_paid_at_zero = absorbs && side == Side::Put && contract.rates.rate > R::ZERO;
        if is_paid_at_zero && terminal.upper <= reached.low {
            origins[0] = Some(R::ZERO);
        }
        let is_held_at_zero = absorbs && side == Side::Put && contract.rates.rate < R::ZERO;
        let is_sound = !(is_held_at_zero && terminal.lower == R::ZERO && terminal.upper > R::ZERO);
        // A drift that outruns the diffusion also brings a steady state, though a slight one.
        let escape = R::of(0.01) * anchor.velocity * anchor.velocity * anchor.stiffness;
        let schedule = Schedule::new(maturity, reversion + escape.min(R::of(20.0) / maturity));
        Ok(Self {
            equation,
            maturity,
            schedule,
            range,
            absorbs,
            power,
            is_shifted: steepness > R::of(STEEP),
            shift_decay: if steepness > R::of(SHEER) { R::of(0.85) } else { R::of(0.62) },
            outgrows_forward: side == Side::Call && excess_drift.abs() > R::of(64.0) * R::EPSILON * top.drift.abs(),
            has_kink,
            terminal,
            origins,
            reversion,
            jump_square: R::INFINITY,
            is_swept: reversion * maturity > R::ONE && drifted.abs() > deviation,
            max_steps: MAX_STEPS,
            is_sound,
        })
    }

    /// The condition at the low end, for a function that has this value at zero.
    #[inline(always)]
    pub fn low_end(&self, at_zero: R) -> End<R> {
        match (self.absorbs, self.is_shifted) {
            (false, _) => End::Open,
            (true, true) => End::Value(at_zero),
            (true, false) => End::Slope(Flux { slope: -self.power * at_zero, response: self.power }),
        }
    }
}

/// The time over which a constant drift and volatility would do about what mean-reverting ones do.
#[inline(always)]
pub fn settled<R: Real>(time: R, reversion: R) -> R {
    time / (R::ONE + R::of(1.5) * reversion * time)
}

//! Where the meshes lie: all that follows from the problem alone, whatever the resolution.

use super::clock::Schedule;
use super::domain::{nothing, reach};
use super::equation::Equation;
use super::mesh::Mesh;
use crate::error::{Error, require};
use crate::math::Real;
use crate::models::process::OneFactor;
use crate::solvers::{Purpose, Request, Span, expiry};
use crate::{Region, Side};

/// The coordinate is shifted where the spot can fall below this fraction of the anchor.
pub const NEAR_ZERO: f64 = 0.03;

/// Spots here are in the caller's units.
#[derive(Clone, Copy)]
pub struct Layout<'a, R: Real> {
    /// With no shift yet.
    pub equation: Equation<'a, R>,
    pub maturity: R,
    pub schedule: Schedule<R>,
    /// ln(spot / anchor) at the ends of the meshes.
    pub range: Span<R>,
    /// Whether the low end stands for zero, and the spot is absorbed there.
    pub absorbs: bool,
    pub is_shifted: bool,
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
    /// The mean square of a log jump.
    pub jump_square: R,
    /// Whether mean reversion carries the kink out of the elements that are made for it.
    pub is_swept: bool,
    /// False if the region takes a shape that the meshes cannot follow.
    pub is_sound: bool,
}

/// How much further than the diffusion the jumps can carry ln s, given the rarity and the direction.
pub type JumpReach<'a, 'e, R> = &'a dyn Fn(&Equation<'e, R>, R, R) -> Result<R, Error>;

impl<'a, R: Real> Layout<'a, R> {
    /// Leaves out what has a probability below e^-`rarity`.
    pub fn new(
        request: &Request<R>,
        process: OneFactor<'a, R>,
        rarity: R,
        jumps: JumpReach<'_, 'a, R>,
    ) -> Result<Self, Error> {
        let contract = &request.contract;
        let (side, strike, maturity) = (contract.side, contract.strike, contract.maturity);
        let around = |equation: &Equation<'a, R>, span: Span<R>| -> Result<Span<R>, Error> {
            let end = |start: R, direction: R| {
                reach(equation, maturity, rarity, start + direction * jumps(equation, rarity, direction)?, direction)
            };
            Ok(Span { low: end(span.low, -R::ONE)?, high: end(span.high, R::ONE)? })
        };
        let logs = |span: Span<R>, unit: R| Span { low: (span.low / unit).ln(), high: (span.high / unit).ln() };
        let is_inside = |spot: R| spot > R::ZERO && spot < R::INFINITY;

        // The spots that the answers depend on directly.
        let wants_region = matches!(request.purpose, Purpose::Boundary | Purpose::Curve);
        let mut terminal = Region::empty(side);
        let mut spots = Some(request.spots).filter(|spots| request.purpose != Purpose::Boundary && spots.low > R::ZERO);
        if wants_region {
            terminal = expiry::region(&request.process, contract, None)?;
            for end in [terminal.lower, terminal.upper].into_iter().filter(|&end| is_inside(end)) {
                spots = Some(spots.map_or(Span::point(end), |spots| spots.including(end)));
            }
        }
        let spots = spots.unwrap_or(Span::point(if strike > R::ZERO { strike } else { R::ONE }));

        let mut equation = Equation::new(process, contract, spots.low.sqrt() * spots.high.sqrt())?;
        let mut range = around(&equation, logs(spots, equation.unit))?;
        if wants_region {
            range = around(&equation, range)?;
        }
        let reached = Span { low: equation.unit * range.low.exp(), high: equation.unit * range.high.exp() };
        let is_reached = |spot: R| spot > reached.low && spot < reached.high;
        if !wants_region {
            let deepest = if side == Side::Put { reached.low } else { reached.high };
            terminal = expiry::region(&request.process, contract, Some(deepest))?;
        }
        let ends = if side == Side::Put { [terminal.upper, terminal.lower] } else { [terminal.lower, terminal.upper] };
        let mut origins = ends.map(|end| Some(end).filter(|&end| is_reached(end)));
        let mut has_kink = is_reached(strike);
        if let (false, Some(origin)) = (has_kink, origins[0].or(origins[1])) {
            let near = around(&equation, logs(Span::point(origin), equation.unit))?;
            has_kink = (near.low..near.high).contains(&(strike / equation.unit).ln());
        }
        if has_kink {
            equation = Equation::new(process, contract, strike)?;
            range = logs(reached, strike);
        }

        // Each feature needs room for its own mesh.
        let (anchor, nearby) = (equation.at(R::ZERO)?, equation.at(R::of(0.125))?);
        let reversion = R::ZERO.max(R::of(8.0) * (anchor.velocity - nearby.velocity));
        let drifted = -(anchor.velocity - R::ONE / anchor.stiffness) * settled(maturity, reversion);
        let features = origins.into_iter().flatten().map(|origin| (origin / equation.unit).ln());
        let room = around(&equation, features.fold(Span::point(R::ZERO).including(drifted), Span::including))?;
        let deviation = (R::of(2.0) * settled(maturity, reversion) / anchor.stiffness).sqrt();
        let margin = deviation.min(R::ONE);
        range = range.including(room.low.min(drifted - margin)).including(room.high.max(drifted + margin));
        require((range.high - range.low).is_finite() && range.low < range.high, Error::Inaccurate)?;

        let (bottom, top) = (equation.at(range.low)?, equation.at(range.high)?);
        let excess_drift = top.drift - (contract.rates.rate - contract.rates.dividend_yield) * top.spot;
        let absorbs = range.low <= R::of(0.5) - nothing::<R>() && bottom.velocity * bottom.stiffness < R::ONE;
        let is_shifted =
            range.low < R::of(-7.0) && equation.at(R::of(NEAR_ZERO).ln())?.stiffness < R::of(0.4) * anchor.stiffness;
        let is_paid_at_zero = absorbs && side == Side::Put && contract.rates.rate > R::ZERO;
        if is_paid_at_zero && terminal.upper <= reached.low {
            origins[0] = Some(R::ZERO);
        }
        let is_held_at_zero = absorbs && side == Side::Put && contract.rates.rate < R::ZERO;
        let is_sound = !(is_held_at_zero && terminal.lower == R::ZERO && terminal.upper > R::ZERO);
        let escape = R::of(0.01) * anchor.velocity * anchor.velocity * anchor.stiffness;
        let schedule = Schedule::new(maturity, reversion + escape.min(R::of(20.0) / maturity));
        Ok(Self {
            equation,
            maturity,
            schedule,
            range,
            absorbs,
            is_shifted,
            outgrows_forward: side == Side::Call && excess_drift.abs() > R::of(64.0) * R::EPSILON * top.drift.abs(),
            has_kink,
            terminal,
            origins,
            reversion,
            jump_square: R::INFINITY,
            is_swept: reversion * maturity > R::ONE && drifted.abs() > deviation,
            is_sound,
        })
    }
}

/// The time over which a constant drift and volatility would do what mean-reverting ones do.
#[inline(always)]
pub fn settled<R: Real>(time: R, reversion: R) -> R {
    time / (R::ONE + R::of(1.5) * reversion * time)
}

/// The smaller of two lengths, smoothly.
#[inline(always)]
pub fn softly_least<R: Real>(first: R, second: R) -> R {
    let ratio = first / second;
    first / (R::ONE + ratio * ratio).sqrt()
}

/// The edges on one side of a feature: near ones at multiples of its width, as far as they fit
/// within fractions of the room, and then far ones at fractions of the room that is left.
#[derive(Clone, Copy)]
pub struct Grading<R, const N: usize> {
    multiples: [R; N],
    fractions: [R; N],
    near: usize,
    multiples_len: usize,
}

impl<R: Real, const N: usize> Grading<R, N> {
    pub fn new(near: usize, multiples: &[R], fractions: &[R]) -> Self {
        Self {
            multiples: core::array::from_fn(|i| multiples.get(i).copied().unwrap_or(R::ZERO)),
            fractions: core::array::from_fn(|i| fractions.get(i).copied().unwrap_or(R::ONE)),
            near,
            multiples_len: multiples.len() + 1,
        }
    }

    /// The distance of each edge but the feature's own.
    #[inline(always)]
    pub fn distances(&self, [width, far_width]: [R; 2], room: R) -> [R; N] {
        let (mut distances, mut extent) = ([room; N], R::ZERO);
        for (edge, distance) in distances.iter_mut().enumerate() {
            if edge < self.near {
                extent = softly_least(self.multiples[edge] * width, self.fractions[edge] * room);
                *distance = extent;
            } else if edge + 1 < self.multiples_len {
                *distance =
                    extent + softly_least(self.fractions[edge] * (room - extent), self.multiples[edge] * far_width);
            }
        }
        distances
    }

    /// A mesh from `start` to `end` that is finest at `start`.
    #[inline(always)]
    pub fn outward(&self, start: R, end: R, width: [R; 2]) -> Mesh<R, N> {
        let (distances, direction) =
            (self.distances(width, (end - start).abs()), if end > start { R::ONE } else { -R::ONE });
        Mesh::new(start, |edge| direction * R::load(&distances, edge.wrapping_sub(1)))
    }

    /// A mesh over the range with `N / 2` elements on each side of `centre`.
    #[inline(always)]
    pub fn about([lower, upper]: &[Self; 2], centre: R, range: Span<R>, width: [R; 2]) -> Mesh<R, N> {
        let (below, above) = (lower.distances(width, centre - range.low), upper.distances(width, range.high - centre));
        Mesh::new(centre, |edge| match edge.checked_sub(N / 2) {
            Some(edge) => R::load(&above, edge.wrapping_sub(1)),
            None => -R::load(&below, N / 2 - 1 - edge),
        })
    }
}

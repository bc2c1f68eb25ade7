//! Prices extrapolated from solves on several grids, and their errors. A miss is an error over what is allowed.

use super::Solved;
use super::problem::ScaledProblem;
use super::sheet::Sheet;
use super::window::Window;
use crate::Real;
use crate::error::Checked;
use crate::models::family;
use crate::solvers::{Interval, Preset, Purpose, Resolution, Valuation};

pub const SHEETS: usize = 4;
/// The spots or levels, and the times, at which a curve or a surface is checked.
const PROBES: usize = 32;

pub struct Extrapolation<'a, R> {
    problem: &'a ScaledProblem<R>,
    /// The last few solves, finest first.
    sheets: [Sheet<'a, R>; SHEETS],
    /// Their fineness; zero where there is no sheet yet.
    rungs: [usize; SHEETS],
    /// The deviation of the spot's root.
    spread: R,
    tolerance: R,
    boundary_tolerance: R,
    /// Whether agreement between the grids means anything.
    pub is_sound: bool,
    pub resolution: Resolution,
}

impl<'a, R: Real> Extrapolation<'a, R> {
    pub fn new(problem: &'a ScaledProblem<R>, preset: Preset, spread: R, is_sound: bool) -> Self {
        Self {
            problem,
            sheets: Default::default(),
            rungs: [0; SHEETS],
            spread,
            tolerance: preset.promise::<family::TwoFactor, R>(),
            boundary_tolerance: preset.pick([R::of(1e-2), R::of(2e-3), R::of(1e-3)]),
            is_sound,
            resolution: Resolution::default(),
        }
    }

    pub fn add(&mut self, rung: usize, sheet: Sheet<'a, R>) {
        let [fine, middle, coarse, _] = core::mem::take(&mut self.sheets);
        self.sheets = [sheet, fine, middle, coarse];
        self.rungs = [rung, self.rungs[0], self.rungs[1], self.rungs[2]];
    }

    /// The largest miss among what will be read. NaN counts as infinite.
    pub fn worst_miss(&self) -> R {
        let problem = self.problem;
        let probes = |Interval { low, high }: Interval<R>| {
            let count = if low < high { PROBES } else { 0 };
            (0..=count).map(move |probe| low + (high - low) * R::from_count(probe) / R::from_count(PROBES))
        };
        let worse = |worst: R, miss: R| if miss.is_nan() { R::INFINITY } else { worst.max(miss) };
        let prices = || probes(problem.spots).map(|spot| self.price_miss(spot)).fold(R::ZERO, worse);
        // What is read between the probes needs some room.
        let room = R::of(1.5);
        match problem.purpose {
            Purpose::Price => prices(),
            Purpose::Greeks => worse(prices(), self.european_miss(problem.spots.low)),
            Purpose::Curve => {
                let near = [problem.strike, self.sheets[0].edge.boundary]
                    .map(|spot| spot.max(problem.spots.low).min(problem.spots.high));
                room * near.into_iter().map(|spot| self.price_miss(spot)).fold(prices(), worse)
            }
            Purpose::Boundary => {
                // The boundary moves fastest just before expiry.
                let times = probes(Interval { low: R::of(0.05), high: R::ONE })
                    .map(|part| part * part * part * part * problem.maturity);
                let misses = times.flat_map(|remaining| {
                    probes(problem.levels).map(move |level| self.boundary_miss(remaining, level))
                });
                room * misses.fold(R::ZERO, worse)
            }
        }
    }

    /// Richardson's extrapolation from each two neighbouring sheets.
    fn extrapolations(&self, values: [R; SHEETS]) -> [R; SHEETS - 1] {
        let squares = self.rungs.map(|rung| R::from_count(rung * rung));
        core::array::from_fn(|fine| {
            let [(value, square), (coarse, coarse_square)] =
                [fine, fine + 1].map(|at| (R::load(&values, at), R::load(&squares, at)));
            value + (value - coarse) * coarse_square / (square - coarse_square)
        })
    }

    fn extrapolated(&self, spot: R) -> Valuation<R> {
        let quotes = self.sheets.each_ref().map(|sheet| sheet.held(self.problem, spot));
        let best = |part: fn(Valuation<R>) -> R| self.extrapolations(quotes.map(part))[0];
        Valuation {
            price: best(|q| q.price),
            delta: best(|q| q.delta),
            gamma: best(|q| q.gamma),
            theta: best(|q| q.theta),
        }
    }

    /// The error of an extrapolated price.
    ///
    /// It falls at least with the 1.5th power of the rung, so it is under 2.5 times the last change. That
    /// change can be small by chance: the one before, the correction and the neighbouring spots guard against it.
    fn error(&self, spot: R, within: Interval<R>, read: impl Fn(&Sheet<R>, R) -> R) -> R {
        let error_at = |shift: R| {
            let root = (spot.sqrt() + shift * self.spread).max(R::ZERO);
            let values =
                self.sheets.each_ref().map(|sheet| read(sheet, (root * root).max(within.low).min(within.high)));
            let [best, second, third] = self.extrapolations(values);
            let earlier = if self.rungs[3] > 0 { R::of(0.25) * (second - third).abs() } else { R::ZERO };
            earlier.max(R::of(2.5) * (best - second).abs())
                + (R::of(0.03) + R::of(0.1) * self.problem.coupling()) * (best - values[0]).abs()
                + R::of(64.0) * R::EPSILON * best.abs()
        };
        error_at(R::of(-0.3)).max(error_at(R::of(0.3))).max(error_at(R::ZERO))
    }

    fn allowed(&self, spot: R) -> R {
        if self.sheets[0].resolves(self.problem, spot) {
            self.tolerance * spot.max(self.problem.strike)
        } else {
            R::ZERO
        }
    }

    fn price_miss(&self, spot: R) -> R {
        let (problem, [fine, middle, coarse, _]) = (self.problem, &self.sheets);
        let [first, second, third] = [fine, middle, coarse].map(|sheet| sheet.edge.boundary);
        let doubt = R::of(2.0) * (first - second).abs() + (second - third).abs();
        let is_exercised = |sheet: &Sheet<R>| sheet.is_exercised(problem.side, spot - problem.side.sign::<R>() * doubt);
        if [fine, middle, coarse].into_iter().all(is_exercised) && fine.resolves(problem, spot) {
            return R::ZERO;
        }
        // The boundary itself is rough, and says little of a spot that is clear of it.
        let nearest =
            if fine.is_exercised(problem.side, spot) { first } else { R::of(0.75) * spot + R::of(0.25) * first };
        let within = Interval::point(nearest).including(fine.farthest());
        self.error(spot, within, |sheet, spot| sheet.held(problem, spot).price) / self.allowed(spot)
    }

    fn european_miss(&self, spot: R) -> R {
        self.error(spot, self.sheets[0].all_spots(), |sheet, spot| sheet.european(self.problem, spot))
            / self.allowed(spot)
    }

    /// The boundary's error is of first order in places, so it is not extrapolated.
    fn boundary_miss(&self, remaining: R, level: R) -> R {
        let [fine, middle, coarse, _] =
            self.sheets.each_ref().map(|sheet| sheet.boundary_at(self.problem, remaining, level));
        (R::of(1.25) * (fine - middle).abs()).max(R::of(0.4) * (middle - coarse).abs())
            / (self.boundary_tolerance * fine.max(self.problem.strike))
    }

    /// With only two solves, as for a bumped price, nothing is estimated.
    fn judged<T>(&self, value: T, miss: impl FnOnce() -> R) -> Checked<T> {
        Checked { value, accurate: self.is_sound && (self.rungs[2] == 0 || miss() <= R::ONE) }
    }
}

impl<R: Real> Solved<R> for Extrapolation<'_, R> {
    fn finest(&self) -> &Sheet<'_, R> {
        &self.sheets[0]
    }

    /// Next to the boundary the grid's derivatives are rough, so they are bridged from their known limits.
    fn held(&self, spot: R) -> Checked<Valuation<R>> {
        let (mut quote, fine, sign) = (self.extrapolated(spot), &self.sheets[0], self.problem.side.sign::<R>());
        let anchor = |rows: usize| fine.spots.get(fine.edge.first_smooth + rows).copied();
        if let (Some(gamma), Some(near), Some(far)) = (fine.edge.gamma, anchor(3), anchor(6))
            && sign * (spot - near) > R::ZERO
        {
            let bridge = Window::<R, 3>::around(&[fine.edge.boundary, near, far], 0, spot);
            let [near, far] = [near, far].map(|spot| self.extrapolated(spot));
            quote.gamma = bridge.read(&[gamma, near.gamma, far.gamma])[0];
            quote.theta = bridge.read(&[R::ZERO, near.theta, far.theta])[0];
        }
        self.judged(quote, || self.price_miss(spot))
    }

    fn european(&self, spot: R) -> Checked<R> {
        let [best, ..] = self.extrapolations(self.sheets.each_ref().map(|sheet| sheet.european(self.problem, spot)));
        self.judged(best, || self.european_miss(spot))
    }

    fn is_boundary_accurate(&self, remaining: R, level: R) -> bool {
        self.judged((), || self.boundary_miss(remaining, level)).accurate
    }

    fn resolution(&self) -> Resolution {
        self.resolution
    }
}

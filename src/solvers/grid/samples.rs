//! What is compared from one stage to the next, and the error that the promise allows in it.
//!
//! A change can be small by chance at one spot. So each output is sampled at several spots, the probes, and its largest
//! change counts.

use super::kernel::Output::{self, *};
use super::kernel::{Kernel, Outputs, Reading, Stage};
use crate::contract::Region as Ends;
use crate::error::Error;
use crate::math::Real;
use crate::math::workspace::Workspace;
use crate::solvers::presets::{GREEK_FLOOR, Promises};
use crate::solvers::refinement::{Refinement, slowest_error};
use crate::solvers::{Interval, Problem, Purpose, Valuation};

pub type Errors<'a, R> = Refinement<'a, R, { Region as usize + 1 }>;

/// The most probes inside a span of spots.
const INNER_PROBES: usize = 28;
/// Prices are also probed this many deviations to either side of the span, and Greeks, which vary faster, this many. Measured.
const PRICE_OFFSET: f64 = 0.25;
const GREEK_OFFSET: f64 = 0.05;
/// The places of a probe's spot and of the deviation there. Its samples follow.
const HEADER: usize = 2;

pub struct Samples<'a, R: Real> {
    problem: &'a Problem<'a, R>,
    pub promises: Promises<R>,
    /// The spots that will be priced. For a boundary it is the strike, whose price shows a stage that breaks down.
    span: Interval<R>,
    /// A row for each probe: first the span's lowest spot, then the two price probes and the two Greek probes beside it.
    rows: &'a mut [R],
    row_length: usize,
    /// The region's two ends at each of [`Problem::region_probes`].
    regions: &'a mut [[R; 2]],
    /// The last stage's price at the first three probes, before extrapolation.
    raw: [R; 3],
    /// For the last two stages, the spots from the first to the last probe whose gamma had not converged, and a
    /// deviation beyond.
    doubtful_gammas: [Option<Interval<R>>; 2],
    /// The latest outputs at the first probe.
    pub first: Reading<R>,
    /// What extrapolation added to the price there, if the kernel did not hold the stage before.
    pub correction: R,
}

/// The `wanted` outputs, each from the last stage that has it. Where the stage before is in memory, they are
/// extrapolated from the two (Richardson 1911).
pub fn extrapolated<R: Real>(stages: &[&dyn Stage<R>], mut wanted: Outputs, spot: R) -> Reading<R> {
    let mut found = Reading::default();
    for (index, stage) in stages.iter().enumerate().rev() {
        // The first stage that is asked holds the price, and with it the derivatives in the spot and in time.
        let own = wanted.intersection(stage.outputs().union(Outputs::of(&[Delta, Gamma, Theta])));
        if own.is_empty() {
            continue;
        }
        let (fine, smooth) = (stage.read(own, spot), own.without(Outputs::of(&[Clearance])));
        own.iter().for_each(|output| found.set(output, fine.get(output)));
        if let Some(coarser) = stages.get(index.wrapping_sub(1)) {
            let coarse = coarser.read(smooth, spot);
            for output in smooth.iter() {
                found.set(
                    output,
                    fine.get(output) + correction(*stage, output, spot, fine.get(output), coarse.get(output)),
                );
            }
        }
        wanted = wanted.without(own);
    }
    found
}

fn correction<R: Real>(stage: &dyn Stage<R>, output: Output, spot: R, fine: R, coarse: R) -> R {
    (fine - coarse) / (stage.error_ratio(output, spot) - R::ONE)
}

/// The larger change of a region's two ends, over `promise`.
pub fn region_change<R: Real>(now: Ends<R>, before: [R; 2], strike: R, promise: R) -> R {
    let change = |now: R, before: R| if now == before { R::ZERO } else { (now - before).abs() / now.max(strike) };
    let changes = [change(now.lower, before[0]), change(now.upper, before[1])];
    if (changes[0] + changes[1]).is_nan() { R::INFINITY } else { changes[0].max(changes[1]) / promise }
}

impl<'a, R: Real> Samples<'a, R> {
    #[inline(never)]
    pub fn new<'w: 'a>(
        kernel: &dyn Kernel<'w, R>,
        problem: &'a Problem<'a, R>,
        outputs: Outputs,
        promises: Promises<R>,
        workspace: &mut Workspace<'w>,
    ) -> Result<Self, Error> {
        let is_boundary = problem.purpose == Purpose::Boundary;
        let span = if is_boundary { Interval::point(problem.strike_or_spot()) } else { problem.spots };
        let mut spots = heapless::Vec::<R, { INNER_PROBES + 6 }>::new();
        let mut add = |spot: R| _ = spots.push(spot);
        add(span.low);
        for offset in [R::of(PRICE_OFFSET), R::of(GREEK_OFFSET)].into_iter().take(1 + usize::from(outputs.has(Delta))) {
            add(kernel.aside(span.low, -offset));
            add(kernel.aside(span.high, offset));
        }
        if span.low < span.high {
            add(span.high);
            kernel.spread(span, INNER_PROBES, &mut add);
        }
        let row_length = HEADER + outputs.iter().count();
        let rows = workspace.take(spots.len() * row_length)?;
        for (row, &spot) in rows.chunks_exact_mut(row_length.max(1)).zip(&spots) {
            spot.store(row, 0);
            (kernel.aside(spot, R::ONE) - kernel.aside(spot, -R::ONE)).max(R::MIN_POSITIVE).store(row, 1);
        }
        let regions = workspace.take(if outputs.has(Region) { problem.region_probes().count() } else { 0 })?;
        let (raw, doubtful_gammas, first, correction) = Default::default();
        Ok(Self { problem, promises, span, rows, row_length, regions, raw, doubtful_gammas, first, correction })
    }

    pub fn is_one_spot(&self) -> bool {
        self.span.low == self.span.high
    }

    pub fn confirms_gamma(&self, spot: R) -> bool {
        self.doubtful_gammas.iter().flatten().all(|doubtful| spot < doubtful.low || spot > doubtful.high)
    }

    /// Records the changes of the outputs that the last of these stages solved for.
    #[inline(never)]
    pub fn record(&mut self, stages: &[&dyn Stage<R>], errors: &mut Errors<R>) {
        let Some(&finest) = stages.last() else { return };
        let (outputs, rows) = (finest.outputs(), core::mem::take(&mut self.rows));
        self.doubtful_gammas = [None, self.doubtful_gammas[0]];
        for (probe, row) in rows.chunks_exact_mut(self.row_length.max(1)).enumerate() {
            let Some((&mut [spot, width], previous)) = row.split_first_chunk_mut::<HEADER>() else { continue };
            let sampled = outputs.intersection(match probe {
                1 | 2 => Outputs::of(&[Price]),
                3 | 4 if self.problem.purpose == Purpose::Greeks => outputs.without(Outputs::of(&[Price])),
                _ => outputs,
            });
            if sampled.without(Outputs::of(&[Clearance])).is_empty() {
                continue;
            }
            let mut reading = extrapolated(stages, sampled.union(Outputs::of(&[Clearance])), spot);
            if stages.len() == 1 && self.is_one_spot() {
                self.extrapolate_at(probe, finest, errors.follows_last(), &mut reading);
            }
            if probe == 0 {
                sampled.iter().for_each(|output| self.first.set(output, reading.get(output)));
            }
            self.compare(spot, width, sampled, reading, previous, errors);
        }
        self.rows = rows;
        if outputs.has(Region) {
            let strike = self.problem.strike_or_spot();
            for (before, (remaining, level)) in self.regions.iter_mut().zip(self.problem.region_probes()) {
                let now = finest.region(remaining, level);
                let change = region_change(now.value, *before, strike, self.promises.boundary);
                errors.record(Region as usize, if now.accurate { change } else { R::INFINITY });
                *before = [now.value.lower, now.value.upper];
            }
        }
    }

    /// Richardson's extrapolation about one spot, for a kernel that holds only its last stage.
    fn extrapolate_at(&mut self, probe: usize, stage: &dyn Stage<R>, follows_last: bool, reading: &mut Reading<R>) {
        let Some(before) = self.raw.get_mut(probe).filter(|_| stage.outputs().has(Price)) else { return };
        let now = reading.get(Price);
        let added = if follows_last { correction(stage, Price, self.span.low, now, *before) } else { R::ZERO };
        reading.set(Price, now + added);
        *before = now;
        if probe == 0 {
            self.correction = added;
        }
    }

    /// Records the changes at one probe. A boundary further away than `width` plays no part.
    ///
    /// At an exercised spot every output is exact unless the true boundary lies beyond the spot. So an output there is
    /// good if its continuation has converged, or if the boundary's change is small beside its distance.
    fn compare(
        &mut self,
        spot: R,
        width: R,
        sampled: Outputs,
        now: Reading<R>,
        previous: &mut [R],
        errors: &mut Errors<R>,
    ) {
        let (contract, found) = (&self.problem.contract, now.get(Clearance));
        let asked = spot.max(self.span.low).min(self.span.high);
        let clearance = if found.is_nan() { found } else { found.max(-width).min(width) };
        let shift = (clearance - R::load(previous, Clearance as usize)).abs();
        // Within the boundary's promise of it, gamma and theta may be those of either side.
        let side_change = shift / (clearance.abs() + self.promises.boundary * contract.scale(spot));
        for output in sampled.without(Outputs::of(&[Clearance])).iter() {
            let mut value = now.get(output);
            if output == Price && now.is_exercised() {
                // The continued time value is positive on both sides of the boundary, so it takes the clearance's sign.
                let Valuation { price, .. } = Valuation::exercised(contract, spot);
                value = price - (value - price).abs();
            }
            let difference = (value - R::load(previous, output as usize)).abs() + R::EPSILON * value.abs();
            let change = difference
                / (self.tolerance(output, asked, value)
                    + if output == Price && spot != asked { self.slack() } else { R::ZERO });
            let change = match output {
                _ if clearance.is_nan() => R::INFINITY,
                _ if output != Price && spot != asked && self.is_one_spot() && self.first.is_exercised() => R::ZERO,
                // A Greek converges more slowly nearer to the boundary, which says nothing of the spot that was asked for.
                _ if output != Price
                    && spot != asked
                    && clearance < self.first.get(Clearance).min(width).max(R::ZERO) =>
                {
                    R::ZERO
                }
                Gamma | Theta if now.is_exercised() => side_change,
                _ if now.is_exercised() && change > shift / -clearance => shift / -clearance,
                _ => change,
            };
            errors.record(output as usize, change);
            if output == Gamma && (change.is_nan() || slowest_error(change) > R::ONE) {
                let (low, high) = (spot - R::of(0.5) * width, spot + R::of(0.5) * width);
                let known = self.doubtful_gammas[0].unwrap_or(Interval { low, high });
                self.doubtful_gammas[0] = Some(Interval { low: known.low.min(low), high: known.high.max(high) });
            }
            value.store(previous, output as usize);
        }
        if sampled.has(Price) || sampled.has(Delta) {
            clearance.store(previous, Clearance as usize);
        }
        if sampled.has(Gamma) && spot == asked {
            errors.record(Clearance as usize, side_change);
        }
    }

    /// If the one spot that was asked for is exercised, the error in the time value that would move the boundary to it.
    /// That is the time value there, continued from the held side.
    fn slack(&self) -> R {
        let is_exercised = self.is_one_spot() && self.first.is_exercised() && self.problem.purpose != Purpose::Boundary;
        let continued = self.first.get(Price) - self.problem.contract.payoff(self.span.low);
        if is_exercised { continued.max(R::ZERO) } else { R::ZERO }
    }

    /// The error that the promise allows in an output of this size.
    pub fn tolerance(&self, output: Output, spot: R, value: R) -> R {
        let (strike, scale) = (self.problem.strike_or_spot(), self.problem.contract.scale(spot));
        let floor = match output {
            Price if self.problem.purpose == Purpose::Boundary => return self.promises.boundary * scale,
            Price => return self.promises.price * scale,
            Clearance | Region => return self.promises.boundary * scale,
            Delta => R::of(GREEK_FLOOR),
            Gamma => R::ONE / strike,
            Vega => R::of(GREEK_FLOOR) * strike * self.promises.vega_unit,
            Theta | Rho | DividendRho => R::of(GREEK_FLOOR) * strike,
        };
        self.promises.greek * (value.abs() + floor)
    }
}

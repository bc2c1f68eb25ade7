//! Normal log jumps, as two half-steps through a uniform grid.
//!
//! The density is the convolution of two bells of half its variance, and the trapezoid rule takes
//! that convolution to 5e-9 at a spacing of half a deviation. So the segments are spread on a grid
//! with one bell and read back with the other, in time linear in the number of nodes.

use super::segment::Landscape;
use crate::Error;
use crate::math::gauss::{LEGENDRE_4, LEGENDRE_8};
use crate::math::lanes::offsets;
use crate::math::lobatto::Basis;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real, vector};
use crate::solvers::front::field::Stage;
use crate::solvers::front::mesh::Nodal;

/// The grid points that one bell covers; beyond them it is below e^-16.
const WINDOW: usize = 16;
/// The bell at each of them is a polynomial with this many terms, to within 1e-7.
const TERMS: usize = 7;
const MAX_POINTS: usize = 4096;
/// The widest quadrature panel, in grid spacings, is this less half the degree.
const PANEL: f64 = 10.5;

pub struct Normal<'a, R> {
    mean: R,
    deviation: R,
    grid: &'a mut [R],
    /// The coefficients, highest power first, of exp(-d^2 / 4) at each point of the window, where d is
    /// the distance in spacings; the variable runs from -1 to 1 across the middle cell.
    bell: &'a mut [[R; WINDOW]; TERMS],
}

impl<'a, R: Real> Normal<'a, R> {
    pub const WORKSPACE_SIZE: usize = Workspace::size_for::<R>(MAX_POINTS) + Workspace::size_for::<R>(WINDOW * TERMS);

    /// `None` if the law is too narrow for a grid over this extent of ln s.
    pub fn new(mean: R, deviation: R, extent: R, workspace: &mut Workspace<'a>) -> Result<Option<Self>, Error> {
        let points = (R::of(2.0) * extent / deviation).to_count().saturating_add(4 * WINDOW);
        if points > MAX_POINTS {
            return Ok(None);
        }
        let bell: &mut [[R; WINDOW]; TERMS] = workspace.take_one()?;
        let basis = Basis::<R>::new(TERMS - 1);
        for point in 0..WINDOW {
            let distances =
                basis.nodes().iter().map(|&offset| R::from_count(point) - R::from_count(WINDOW / 2 - 1) - offset);
            let powers = basis.powers(distances.map(|distance| vector::exp(R::of(-0.25) * distance * distance)));
            for (terms, power) in bell.iter_mut().rev().zip(powers) {
                terms[point] = power;
            }
        }
        // A loss of mass would add up over many jumps, so the bell sums to exactly 2 sqrt(pi).
        for (power, terms) in bell.iter_mut().rev().enumerate() {
            let exact = if power == 0 { R::of(4.0 / core::f64::consts::FRAC_2_SQRT_PI) } else { R::ZERO };
            terms[WINDOW / 2] += terms.iter().fold(exact, |missing, &term| missing - term);
        }
        Ok(Some(Self { mean, deviation, grid: workspace.take(points)?, bell }))
    }

    /// The first grid point of the window about a position, and the position's offset from the window's middle.
    #[inline(always)]
    fn window(position: R) -> (usize, R) {
        let cell = position.to_count();
        (cell, R::of(2.0) * (position - R::from_count(cell)) - R::ONE)
    }

    #[inline(always)]
    fn bell<V: Lanes<Scalar = R>>(bell: &[[R; WINDOW]; TERMS], offset: R, at: usize) -> V {
        let mut value = V::load(&bell[0], at);
        for terms in &bell[1..] {
            value = value.mul_add(V::splat(offset), V::load(terms, at));
        }
        value
    }

    #[inline(always)]
    pub fn land<V: Lanes<Scalar = R>, const E: usize>(
        &mut self,
        stage: &Stage<R>,
        landscape: &Landscape<R, E>,
        targets: &Nodal<R, E>,
        landings: &mut Nodal<R, E>,
    ) {
        let (last, spacing) = (stage.basis.degree(), R::of(0.5) * self.deviation);
        let (ends, margin) = ([targets[0][0], targets[last][E - 1]], R::of(12.0) * spacing);
        let (low, high) = (ends[0].min(ends[1]) + self.mean - margin, ends[0].max(ends[1]) + self.mean + margin);
        let per_spacing = R::ONE / spacing;
        let widest = R::of(PANEL) - R::of(0.5) * R::from_count(last);
        self.grid.fill(R::ZERO);
        for index in 0..landscape.count() {
            let Some(segment) = landscape.segment(stage, index) else { continue };
            let (start, end) = (segment.span.low.max(low), segment.span.high.min(high));
            let panels =
                if start < end { 1 + ((end - start) * per_spacing / widest).to_count().min(MAX_POINTS) } else { 0 };
            let width = (end - start) / R::from_count(panels);
            // The two bells and the trapezoid rule have the factor 1 / (4 pi spacing) between them.
            let scale = V::splat(width * per_spacing * R::of(0.25 * core::f64::consts::FRAC_1_PI));
            let is_narrow = V::WIDTH <= 4 && width < R::of(0.2) * widest * spacing && last < 8;
            let (nodes, weights): (&[R], &[R]) = if is_narrow {
                (LEGENDRE_4.nodes.get(), LEGENDRE_4.weights.get())
            } else {
                (LEGENDRE_8.nodes.get(), LEGENDRE_8.weights.get())
            };
            for panel in 0..panels {
                let [mut positions, mut masses] = [[R::ZERO; 8]; 2];
                for at in offsets::<V>(nodes.len()) {
                    let node = V::load(nodes, at) + V::splat(R::from_count(panel));
                    let log_spot = node.mul_add(V::splat(width), V::splat(start));
                    ((log_spot - V::splat(low)) * V::splat(per_spacing)).store(&mut positions, at);
                    let weight = V::load(weights, at) * scale;
                    (segment.at(stage, log_spot) * weight).store(&mut masses, at);
                }
                for (position, mass) in positions.into_iter().zip(masses).take(nodes.len()) {
                    let (first, offset) = Self::window(position);
                    let Some(points) = self.grid.get_mut(first..).and_then(<[R]>::first_chunk_mut::<WINDOW>) else {
                        continue;
                    };
                    for at in offsets::<V>(WINDOW) {
                        Self::bell::<V>(self.bell, offset, at)
                            .mul_add(V::splat(mass), V::load(points, at))
                            .store(points, at);
                    }
                }
            }
        }
        for (targets, landings) in targets.iter().zip(landings.iter_mut()).take(last + 1) {
            for (&target, landing) in targets.iter().zip(landings) {
                let (first, offset) = Self::window((target + self.mean - low) * per_spacing);
                let Some(points) = self.grid.get(first..).and_then(<[R]>::first_chunk::<WINDOW>) else { continue };
                let mut total = V::of(0.0);
                for at in offsets::<V>(WINDOW) {
                    total = Self::bell::<V>(self.bell, offset, at).mul_add(V::load(points, at), total);
                }
                *landing = total.sum();
            }
        }
        if let Some((gap, middle)) = landscape.gap(stage) {
            let (growth, per_deviation) =
                (self.mean + R::of(0.5) * self.deviation * self.deviation, R::of(0.5) * per_spacing);
            for (targets, landings) in targets.iter().zip(landings.iter_mut()).take(last + 1) {
                for at in offsets::<V>(E) {
                    let (target, toward) = (V::load(targets, at), if at < E / 2 { V::of(1.0) } else { V::of(-1.0) });
                    let distance = (target + V::splat(self.mean - middle)) * V::splat(per_deviation);
                    let chance = vector::normal_cdf(toward * distance);
                    let spot = vector::exp(target + V::splat(growth))
                        * vector::normal_cdf(toward * (distance + V::splat(self.deviation)));
                    let across = V::splat(gap.slope).mul_add(spot, V::splat(gap.constant) * chance);
                    toward.mul_add(across, V::load(landings, at)).store(landings, at);
                }
            }
        }
    }
}

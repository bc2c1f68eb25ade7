//! Any jump law: Gauss-Legendre rules between the edges of the segments and of the density's panels.

use super::segment::{Landscape, Segment};
use crate::Error;
use crate::math::gauss::LEGENDRE_8;
use crate::math::lanes::offsets;
use crate::math::lobatto::{Basis, MAX_NODES, Row};
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real};
use crate::models::jumps::Jumps;
use crate::solvers::Interval;
use crate::solvers::front::field::Stage;
use crate::solvers::front::mesh::Nodal;

/// The counts of equal panels that are tried on each side of zero.
const PANEL_COUNTS: [usize; 8] = [2, 4, 6, 8, 12, 20, 36, MAX_PANELS];
const MAX_PANELS: usize = 64;

/// The density on one side of zero, as a polynomial on each of its panels.
struct Panels<'a, R: Real> {
    least: R,
    width: R,
    polynomials: &'a [Row<R>],
    fits: bool,
}

impl<'a, R: Real> Panels<'a, R> {
    fn new(jumps: &Jumps<R>, least: R, greatest: R, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let (basis, storage) = (Basis::<R>::new(MAX_NODES), workspace.take::<Row<R>>(MAX_PANELS)?);
        let (mut count, mut width, mut fits) = (0, R::ZERO, least >= greatest);
        // The density may step at either end.
        let margin = R::of(4.0) * R::EPSILON * least.abs().max(greatest.abs());
        for panels in PANEL_COUNTS {
            if fits {
                break;
            }
            (count, width) = (panels, (greatest - least) / R::from_count(panels));
            let mut misplaced = R::ZERO;
            for (panel, powers) in storage.iter_mut().enumerate().take(count) {
                let size = |position: R| least + width * (R::from_count(panel) + position);
                let density = |position: R| jumps.density(size(position).max(least + margin).min(greatest - margin));
                *powers = basis.powers(basis.nodes().iter().map(|&node| density(node)));
                for position in [R::of(0.31), R::of(0.56)] {
                    misplaced += width * (basis.at(powers, position)[0] - density(position)).abs();
                }
            }
            fits = misplaced <= R::by_precision(3e-8, 3e-5);
        }
        Ok(Self { least, width, polynomials: storage.get(..count).unwrap_or_default(), fits })
    }

    /// This side's part of the segment's expected value after a jump from ln s = `target`.
    #[inline(always)]
    fn expectation<V: Lanes<Scalar = R>>(&self, stage: &Stage<R>, segment: &Segment<R>, target: R) -> V {
        let (basis, origin) = (Basis::<R>::new(MAX_NODES), target + self.least);
        let [low, high] = [segment.span.low, segment.span.high].map(|end| (end - origin) / self.width);
        let mut total = V::of(0.0);
        for (panel, powers) in self.polynomials.iter().enumerate().skip(low.to_count()) {
            let panel = R::from_count(panel);
            let (start, end) = (R::ZERO.max(low - panel), R::ONE.min(high - panel));
            if start >= end {
                break;
            }
            for at in offsets::<V>(8) {
                let position = V::load(LEGENDRE_8.nodes.get::<R>(), at).mul_add(V::splat(end - start), V::splat(start));
                let weight = V::load(LEGENDRE_8.weights.get::<R>(), at) * V::splat((end - start) * self.width);
                let log_spot = (position + V::splat(panel)).mul_add(V::splat(self.width), V::splat(origin));
                total = segment.at(stage, log_spot).mul_add(weight * basis.at(powers, position)[0], total);
            }
        }
        total
    }
}

pub struct Quadrature<'a, R: Real> {
    /// The jump's size, if its law is too narrow to tell from a single one.
    only_size: Option<R>,
    sides: [Panels<'a, R>; 2],
}

impl<'a, R: Real> Quadrature<'a, R> {
    pub const WORKSPACE_SIZE: usize = 2 * Workspace::size_for::<Row<R>>(MAX_PANELS);

    pub fn new(jumps: &Jumps<R>, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let (least, greatest) = jumps.support();
        let only_size = (greatest - least < R::by_precision(1e-5, 1e-2)).then_some(R::of(0.5) * (least + greatest));
        let (least, greatest) = only_size.map_or((least, greatest), |size| (size, size));
        let middle = R::ZERO.max(least).min(greatest);
        Ok(Self {
            only_size,
            sides: [Panels::new(jumps, least, middle, workspace)?, Panels::new(jumps, middle, greatest, workspace)?],
        })
    }

    /// Whether the density is smooth enough for its panels.
    pub fn fits(&self) -> bool {
        self.sides.iter().all(|side| side.fits)
    }

    #[inline(always)]
    pub fn land<V: Lanes<Scalar = R>, const E: usize>(
        &self,
        stage: &Stage<R>,
        landscape: &Landscape<R, E>,
        targets: &Nodal<R, E>,
        landings: &mut Nodal<R, E>,
    ) {
        landings.as_flattened_mut().fill(R::ZERO);
        let count = landscape.count();
        for index in 0..count + 2 {
            let (segment, elements) = match (index.checked_sub(count), landscape.gap(stage)) {
                (None, _) => (landscape.segment(stage, index), 0..E),
                (Some(0), Some((gap, low))) => {
                    (Some(Segment::linear(gap, Interval { low, high: R::INFINITY })), 0..E / 2)
                }
                (_, Some((gap, high))) => {
                    (Some(Segment::linear(gap.times(-R::ONE), Interval { low: -R::INFINITY, high })), E / 2..E)
                }
                _ => continue,
            };
            let Some(segment) = segment else { continue };
            for (targets, landings) in targets.iter().zip(landings.iter_mut()).take(stage.basis.degree() + 1) {
                for (&target, landing) in targets.iter().zip(landings).take(elements.end).skip(elements.start) {
                    for side in &self.sides {
                        *landing += side.expectation::<V>(stage, &segment, target).sum();
                    }
                    if let Some(size) = self.only_size
                        && (segment.span.low..segment.span.high).contains(&(target + size))
                    {
                        *landing += segment.at(stage, target + size);
                    }
                }
            }
        }
    }
}

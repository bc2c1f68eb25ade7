//! How a mesh's elements grow away from a sharp feature.

use super::mesh::Mesh;
use crate::math::Real;
use crate::solvers::Interval;

/// Each inner edge is at a multiple of a width, as far as that fits within a fraction of the room;
/// both are in hundredths. The first `near` edges go by the diffusion's width. The others start from
/// the last of those and go by the jumps' width, which is infinite without jumps.
///
/// The figures come from a search for the least error over random contracts.
pub struct Plan {
    near: usize,
    edges: &'static [(u16, u16)],
}

/// For one side of the strike, with 4 and with 8 elements.
pub const KINK: [Plan; 2] = [
    Plan { near: 3, edges: &[(130, 50), (280, 80), (430, 99)] },
    Plan { near: 4, edges: &[(110, 20), (230, 40), (350, 55), (480, 70), (125, 15), (400, 38), (900, 65)] },
];

/// For 4 elements above the strike, where a call's price is not close to a forward's.
pub const LONG_TAIL: Plan = Plan { near: 2, edges: &[(190, 30), (500, 40), (100, 30)] };

/// For the premium, with 8 and with 16 elements.
#[rustfmt::skip]
pub const BOUNDARY: [Plan; 2] = [
    Plan { near: 5, edges: &[(50, 6), (130, 14), (250, 26), (420, 42), (700, 62), (100, 20), (100, 52)] },
    Plan { near: 8, edges: &[
        (30, 2), (70, 5), (130, 9), (210, 14), (310, 20), (440, 27), (600, 35), (800, 45),
        (100, 4), (200, 10), (350, 18), (550, 28), (800, 41), (1200, 57), (2000, 76),
    ] },
];

/// The smaller of two lengths, smoothly, so that the mesh moves smoothly.
#[inline(always)]
pub fn softly_least<R: Real>(first: R, second: R) -> R {
    let ratio = first / second;
    first / (R::ONE + ratio * ratio).sqrt()
}

impl Plan {
    /// The distance of each edge but the feature's own.
    #[inline(always)]
    fn distances<R: Real, const E: usize>(&self, [near_width, far_width]: [R; 2], room: R) -> [R; E] {
        let (mut distances, mut extent) = ([room; E], R::ZERO);
        for (edge, (distance, &(multiple, fraction))) in distances.iter_mut().zip(self.edges).enumerate() {
            let [multiple, fraction] =
                [multiple, fraction].map(|hundredths| R::from_count(hundredths.into()) * R::of(0.01));
            if edge < self.near {
                extent = softly_least(multiple * near_width, fraction * room);
                *distance = extent;
            } else {
                *distance = extent + softly_least(fraction * (room - extent), multiple * far_width);
            }
        }
        distances
    }

    /// A mesh from `start` to `end` that is finest at `start`.
    #[inline(always)]
    pub fn outward<R: Real, const E: usize>(&self, start: R, end: R, widths: [R; 2]) -> Mesh<R, E> {
        let distances: [R; E] = self.distances(widths, (end - start).abs());
        let direction = if end > start { R::ONE } else { -R::ONE };
        Mesh::new(start, |edge| direction * R::load(&distances, edge.wrapping_sub(1)))
    }

    /// A mesh over the range with half its elements on each side of `centre`; this plan is the lower side's.
    #[inline(always)]
    pub fn about<R: Real, const E: usize>(
        &self,
        upper: &Self,
        centre: R,
        range: Interval<R>,
        widths: [R; 2],
    ) -> Mesh<R, E> {
        let below: [R; E] = self.distances(widths, centre - range.low);
        let above: [R; E] = upper.distances(widths, range.high - centre);
        Mesh::new(centre, |edge| match edge.checked_sub(E / 2) {
            Some(edge) => R::load(&above, edge.wrapping_sub(1)),
            None => -R::load(&below, E / 2 - 1 - edge),
        })
    }
}

//! Elements, and piecewise polynomials on them.

use crate::math::Real;
use crate::math::lobatto::{Basis, MAX_NODES, Row};
use crate::solvers::Interval;

/// A number at each node (outer index) of each of `E` elements, so that lanes run across elements.
pub type Nodal<R, const E: usize> = [[R; E]; MAX_NODES];

/// Adjacent elements; the widths are all negative where the mesh runs downward.
#[derive(Clone, Copy)]
pub struct Mesh<R, const E: usize> {
    pub starts: [R; E],
    pub widths: [R; E],
}

impl<R: Real, const E: usize> Mesh<R, E> {
    /// From the `E + 1` edges as offsets from an origin, which keeps narrow widths exact.
    #[inline(always)]
    pub fn new(origin: R, offset: impl Fn(usize) -> R) -> Self {
        let mut mesh = Self { starts: [R::ZERO; E], widths: [R::ZERO; E] };
        let mut start = offset(0);
        for element in 0..E {
            let end = offset(element + 1);
            (mesh.starts[element], mesh.widths[element]) = (origin + start, end - start);
            start = end;
        }
        mesh
    }

    #[inline(always)]
    pub fn span(&self, element: usize) -> Interval<R> {
        let start = R::load(&self.starts, element);
        Interval::point(start).including(self.starts.get(element + 1).copied().unwrap_or(start + self.widths[E - 1]))
    }

    /// The element that holds `x`, or the nearest one.
    #[inline(always)]
    pub fn locate(&self, x: R) -> usize {
        let direction = self.widths[0] + self.widths[E - 1];
        self.starts.iter().skip(1).filter(|&&start| (x - start) * direction >= R::ZERO).count().min(E - 1)
    }
}

/// One element's part of a function.
#[inline(always)]
pub fn piece<R: Real, const E: usize>(basis: &Basis<R>, values: &Nodal<R, E>, element: usize) -> Row<R> {
    basis.powers(values.iter().map(|row| R::load(row, element)))
}

/// The value and the first two derivatives at `x`; beyond the mesh, those at its end.
#[inline(always)]
pub fn evaluate<R: Real, const E: usize>(basis: &Basis<R>, mesh: &Mesh<R, E>, values: &Nodal<R, E>, x: R) -> [R; 3] {
    let element = mesh.locate(x);
    let per_width = R::ONE / mesh.widths[element];
    let position = ((x - mesh.starts[element]) * per_width).max(R::ZERO).min(R::ONE);
    let [value, slope, bend] = basis.at(&piece(basis, values, element), position);
    [value, slope * per_width, bend * per_width * per_width]
}

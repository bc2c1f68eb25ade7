//! Joins the elements of a mesh into one solution of a two-point boundary problem.

use super::element::{Matrix, System, condense};
use super::mesh::{Mesh, Nodal};
use crate::math::lanes::offsets;
use crate::math::lobatto::{Basis, MAX_NODES};
use crate::math::{Lanes, Real};

/// The slope at an edge as a function of the value there: `slope` + `response` u.
#[derive(Clone, Copy, Default)]
pub struct Flux<R> {
    pub slope: R,
    pub response: R,
}

/// What holds the solution at an end of the mesh.
#[derive(Clone, Copy)]
pub enum End<R> {
    Value(R),
    Slope(Flux<R>),
    /// The equation itself, without u''.
    Open,
}

#[derive(Clone, Copy)]
pub struct Conditions<R> {
    /// At the first and at the last edge.
    pub ends: [End<R>; 2],
    /// How far the value and its slope drop across the middle edge.
    pub drop: [R; 2],
    /// If the second half holds the solution over a multiple of e^x, that divisor at the middle edge.
    pub deflator: Option<R>,
}

/// The memory of one solve, which every field uses in turn.
pub struct Scratch<V: Lanes, const E: usize> {
    pub system: System<V::Scalar, E>,
    matrix: Matrix<V>,
}

impl<V: Lanes<Scalar = R>, R: Real, const E: usize> Scratch<V, E> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { system: [[[R::ZERO; E]; MAX_NODES]; 3], matrix: [[V::of(0.0); MAX_NODES + 1]; MAX_NODES] }
    }

    /// Solves the system into `values`, and returns the flux at the first edge.
    #[inline(always)]
    pub fn solve(
        &mut self,
        basis: &Basis<R>,
        mesh: &Mesh<R, E>,
        conditions: &Conditions<R>,
        values: &mut Nodal<R, E>,
    ) -> Flux<R> {
        basis.unrolled::<V, _>(
            #[inline(always)]
            |last| solve(last, basis, mesh, self, conditions, values),
        )
    }
}

#[inline(always)]
fn solve<V: Lanes<Scalar = R>, R: Real, const E: usize>(
    last: usize,
    basis: &Basis<R>,
    mesh: &Mesh<R, E>,
    Scratch { system, matrix }: &mut Scratch<V, E>,
    conditions: &Conditions<R>,
    values: &mut Nodal<R, E>,
) -> Flux<R> {
    let mut diffusing = [[R::ONE; E]; 2];
    [diffusing[0][0], diffusing[1][E - 1]] =
        conditions.ends.map(|end| if let End::Open = end { R::ZERO } else { R::ONE });
    for at in offsets::<V>(E) {
        condense(basis, last, system, [V::load(&diffusing[0], at), V::load(&diffusing[1], at)], at, matrix);
    }
    let flux = match_slopes(last, mesh, system, conditions, values);
    let [by_start, by_end, free] = system;
    for at in offsets::<V>(E) {
        let (start, end) = (V::load(&values[0], at), V::load(&values[last], at));
        for node in 1..last {
            let pull = V::load(&by_start[node], at).mul_add(start, V::load(&by_end[node], at) * end);
            (V::load(&free[node], at) - pull).store(&mut values[node], at);
        }
    }
    flux
}

/// Finds the values at the edges, eliminating from the last to the first.
#[inline(always)]
fn match_slopes<R: Real, const E: usize>(
    last: usize,
    mesh: &Mesh<R, E>,
    [by_start, by_end, free]: &System<R, E>,
    &Conditions { ends, drop, deflator }: &Conditions<R>,
    values: &mut Nodal<R, E>,
) -> Flux<R> {
    let given = |end| if let End::Slope(flux) = end { flux } else { Flux::default() };
    // An element's end value is its base less its gain times its start value.
    let (mut bases, mut gains, mut flux) = ([R::ZERO; E], [R::ZERO; E], given(ends[1]));
    for element in (0..E).rev() {
        let (width, per_width) = (mesh.widths[element], R::ONE / mesh.widths[element]);
        if element == E / 2 - 1 {
            if let Some(deflator) = deflator {
                flux = Flux { slope: flux.slope * deflator, response: flux.response + R::ONE };
            }
            flux.slope += drop[1] - flux.response * drop[0];
        }
        (bases[element], gains[element]) = match ends[1] {
            End::Value(value) if element == E - 1 => (value, R::ZERO),
            _ => {
                let inverse = R::ONE / (by_end[last][element] - width * flux.response);
                ((free[last][element] + width * flux.slope) * inverse, by_start[last][element] * inverse)
            }
        };
        flux = Flux {
            slope: (free[0][element] - by_end[0][element] * bases[element]) * per_width,
            response: (by_end[0][element] * gains[element] - by_start[0][element]) * per_width,
        };
    }
    let mut value = match ends[0] {
        End::Value(value) => value,
        end => (given(end).slope - flux.slope) / (flux.response - given(end).response),
    };
    for element in 0..E {
        if element == E / 2 {
            value = deflator.map_or(value - drop[0], |deflator| (value - drop[0]) / deflator);
        }
        values[0][element] = value;
        value = bases[element] - gains[element] * value;
        values[last][element] = value;
    }
    flux
}

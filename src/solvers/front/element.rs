//! One implicit step inside each element: Gauss-Lobatto Galerkin equations, reduced to the two ends.
//!
//! In an element's own coordinate the equation is -u'' - advection u' + reaction u = load.

use super::mesh::Nodal;
use crate::math::Lanes;
use crate::math::lobatto::{Basis, MAX_NODES};
use crate::math::real::Float;

/// Three numbers at each node: the advection, the reaction and the load going into [`condense`].
/// Coming out, u is the third less the first times u(0) less the second times u(1). At the end nodes
/// the same combination is instead minus the outward slope.
pub type System<R, const E: usize> = [Nodal<R, E>; 3];

/// Augmented equations, one to a row.
pub type Matrix<V> = [[V; MAX_NODES + 1]; MAX_NODES];

/// Eliminates the inner nodes of the elements in the lanes from `at`. `diffusing` is 1 for each end
/// that has a neighbour, and 0 where the equation there is to hold without u'' and without a slope.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "elimination reads some rows while it writes others")]
pub fn condense<V: Lanes, const E: usize>(
    basis: &Basis<V::Scalar>,
    degree: usize,
    system: &mut System<V::Scalar, E>,
    diffusing: [V; 2],
    at: usize,
    matrix: &mut Matrix<V>,
) {
    let last = degree.min(MAX_NODES - 1);
    let [advection, reaction, load] = system;
    for node in 0..last + 1 {
        let (mut advection, mut diffusion) = (V::load(&advection[node], at), V::of(1.0));
        if node == 0 || node == last {
            let outward = if node == 0 { -V::Scalar::ONE } else { V::Scalar::ONE };
            diffusion = if node == 0 { diffusing[0] } else { diffusing[1] };
            advection = advection - diffusion * V::splat(outward / basis.end_weight());
        }
        let (slope, bend) = (basis.slope(node), basis.bend(node));
        for column in 0..last + 1 {
            matrix[node][column] = (-advection).mul_add(V::splat(slope[column]), -diffusion * V::splat(bend[column]));
        }
        matrix[node][node] = matrix[node][node] + V::load(&reaction[node], at);
        matrix[node][last + 1] = V::load(&load[node], at);
    }
    // The matrix has a positive definite symmetric part under the quadrature weights: no pivoting.
    for pivot in 1..last {
        let inverse = V::of(1.0) / matrix[pivot][pivot];
        matrix[pivot][0] = matrix[pivot][0] * inverse;
        for column in pivot + 1..last + 2 {
            matrix[pivot][column] = matrix[pivot][column] * inverse;
        }
        for row in pivot..last + 1 {
            let row = if row == pivot { 0 } else { row };
            let factor = -matrix[row][pivot];
            matrix[row][0] = factor.mul_add(matrix[pivot][0], matrix[row][0]);
            for column in pivot + 1..last + 2 {
                matrix[row][column] = factor.mul_add(matrix[pivot][column], matrix[row][column]);
            }
        }
    }
    for node in (0..last + 1).rev() {
        let mut solved = [matrix[node][0], matrix[node][last], matrix[node][last + 1]];
        if node == 0 || node == last {
            let weight = V::splat(basis.end_weight());
            solved = [solved[0] * weight, solved[1] * weight, solved[2] * weight];
        } else {
            for later in node + 1..last {
                let factor = -matrix[node][later];
                solved[0] = factor.mul_add(matrix[later][0], solved[0]);
                solved[1] = factor.mul_add(matrix[later][last], solved[1]);
                solved[2] = factor.mul_add(matrix[later][last + 1], solved[2]);
            }
            [matrix[node][0], matrix[node][last], matrix[node][last + 1]] = solved;
        }
        solved[0].store(&mut advection[node], at);
        solved[1].store(&mut reaction[node], at);
        solved[2].store(&mut load[node], at);
    }
}

//! Gauss-Legendre rules on [0, 1], named by their size: `LEGENDRE_8` and so on.

use super::table::{Aligned, Table};

/// Integrates polynomials of degree below `2 N` exactly.
pub struct Rule<const N: usize> {
    /// Ascending.
    pub nodes: Table<N>,
    pub weights: Table<N>,
}

include!(concat!(env!("OUT_DIR"), "/gauss.rs"));

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_exact<const N: usize>(rule: Rule<N>) {
        for degree in 0..2 * N as i32 {
            let points = rule.nodes.get::<f64>().iter().zip(rule.weights.get::<f64>());
            let integral: f64 = points.map(|(x, w)| w * x.powi(degree)).sum();
            approx::assert_relative_eq!(integral, 1.0 / f64::from(degree + 1), max_relative = 1e-13);
        }
    }

    #[test]
    fn rules_integrate_monomials_up_to_their_degree() {
        assert_exact(LEGENDRE_8);
        assert_exact(LEGENDRE_16);
        assert_exact(LEGENDRE_24);
    }
}

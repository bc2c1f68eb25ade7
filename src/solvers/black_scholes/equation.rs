//! Smooth pasting at the nodes, and its derivatives.
//!
//! With the strike 1, B = B(tau), the gain g = r / B(tau - t) - q and d = d+(t, B / B(tau - t)), delta is -1 where
//!
//! ```text
//! E + Q = G,  E = e^-q tau N(d+(tau, B)),  Q = q int e^-qt N(d) dt,  G = int g e^-qt n(d) / (sigma sqrt t) dt.
//! ```
//!
//! The residual is the logarithm of the ratio of the two sides, arranged so that both are sums of
//! positive terms: it is nearly linear in the depth, where their difference is nearly Gaussian.
//! Below, E', Q' and G' are the reciprocals of the side that holds each term.

use super::closed_form::Market;
use super::collocation::{Collocation, points};
use super::free_boundary::FreeBoundary;
use crate::math::{Lanes, Real, linear, vector};

/// A boundary far from the solution can make G negative. Below this ratio of the sides, the logarithm goes on as its tangent.
const LEAST_RATIO: f64 = 0.1;

/// A normal distribution in the equation, with its discount e^-qt and its quadrature weight.
#[derive(Clone, Copy)]
pub struct Term<V> {
    d: V,
    density: V,
    /// B(0) / B(tau - t) - 1.
    growth: V,
}

impl<V: Lanes> Term<V> {
    #[inline(always)]
    pub fn blank() -> Self {
        let zero = V::of(0.0);
        Self { d: zero, density: zero, growth: zero }
    }
}

/// The equation at one vector of nodes. Its long functions do not depend on the number of nodes, so firmware holds
/// them once.
pub struct Rows<'a, V: Lanes> {
    problem: &'a FreeBoundary<V::Scalar>,
    point_fields: &'a [[V::Scalar; 3]],
    /// One for each point.
    terms: &'a mut [Term<V>],
    european: Term<V>,
    /// E, with N(-d) for N(d) where the row is complemented.
    european_mass: V,
    /// Likewise the means of e^-qt N(d) over t, and of that times t / tau.
    mean_masses: [V; 2],
    /// sqrt(tau).
    root: V,
    per_root: V,
    /// -1 where the row is complemented, else 1. Where e^-q tau is large E + Q cancels, and N(d) = 1 - N(-d) gives a
    /// form that does not.
    sign: V,
    /// E', Q' and G'.
    per_european: V,
    per_dividends: V,
    per_gains: V,
}

impl<'a, V: Lanes<Scalar = R>, R: Real> Rows<'a, V> {
    /// At the nodes from `at`. [`Rows::evaluate`] comes before any derivative.
    #[inline(always)]
    pub fn new<const N: usize>(problem: &'a FreeBoundary<R>, at: usize, terms: &'a mut [Term<V>; N]) -> Self {
        let (nodes, zero) = (Collocation::<R, N>::get(), V::of(0.0));
        Self {
            problem,
            point_fields: nodes.point_fields,
            terms,
            european: Term::blank(),
            european_mass: zero,
            mean_masses: [zero; 2],
            root: V::load(nodes.roots, at),
            per_root: V::load(nodes.per_roots, at),
            sign: zero,
            per_european: zero,
            per_dividends: zero,
            per_gains: zero,
        }
    }

    /// The residual, given the depth y at these nodes and at each point's tau - t. For an upper boundary
    /// d = (y(tau - t) - y(tau)) / sqrt t + (m + sigma) sqrt t, where m is the drift of ln S / sigma.
    ///
    /// Several short loops over the points overlap in the processor where one long loop would not.
    #[cfg_attr(vector_lanes, inline(always))]
    pub fn evaluate(&mut self, depth: V, earlier: &[V]) -> V {
        let Self { problem, root, per_root, .. } = *self;
        let (Market { dividend, sigma, .. }, direction) = (problem.market, V::splat(problem.direction()));
        let (zero, one, drift) = (V::of(0.0), V::of(1.0), root * V::splat(problem.market.drift() + sigma));
        let (log_discount, per_sigma) = (root * root * V::splat(-dividend), V::splat(R::ONE / sigma));
        let sign = if problem.is_upper { V::select(one.less(log_discount), -one, one) } else { -one };
        self.sign = sign;

        if problem.is_upper {
            self.european.d = (V::splat(problem.origin) * per_sigma - depth).mul_add(per_root, drift);
            self.european.density = vector::weighted_normal_density(self.european.d, log_discount);
            self.european_mass = mass(&self.european, sign, one, log_discount);
        }
        for ((term, point), &earlier) in self.terms.iter_mut().zip(points(self.point_fields)).zip(earlier) {
            let per_time_root = direction * per_root * V::splat(point.per_root);
            term.d = (earlier - depth).mul_add(per_time_root, drift * V::splat(point.root));
            let log_discount = log_discount * V::splat(point.root * point.root);
            term.density = V::splat(point.weight) * vector::weighted_normal_density(term.d, log_discount);
        }
        let mut gains = zero;
        for (term, &earlier) in self.terms.iter_mut().zip(earlier) {
            term.growth = vector::exp_m1(earlier * (direction * V::splat(sigma)));
            gains = term.density.mul_add(gain(problem, term.growth), gains);
        }
        let dividends = if dividend == R::ZERO { zero } else { -sign * log_discount * self.masses(log_discount) };

        let (is_complemented, european) = (sign.less(zero), self.european_mass);
        let left =
            V::select(is_complemented, if problem.is_upper { one } else { zero }, european) + zero.max(dividends);
        let right = gains * (root * per_sigma) + zero.max(-dividends) + V::select(is_complemented, european, zero);
        let left = left.max(V::splat(R::TINY));
        let positive = right.max(V::of(LEAST_RATIO) * left);
        let (per_left, per_right) = (one / left, one / positive);
        self.per_european = V::select(is_complemented, per_right, per_left);
        self.per_dividends = V::select(dividends.less(zero), per_right, per_left);
        self.per_gains = per_right;
        (positive - right).mul_add(per_right, vector::ln(left * per_right))
    }

    /// Fills in the mean masses, and returns the first.
    #[inline(always)]
    fn masses(&mut self, log_discount: V) -> V {
        let [mut mean, mut timed] = [V::of(0.0); 2];
        for (term, point) in self.terms.iter().zip(points(self.point_fields)) {
            let (root, time) = (V::splat(point.root), V::splat(point.root * point.root));
            let mass = root * mass(term, self.sign, V::splat(point.weight), log_discount * time);
            (mean, timed) = (mean + mass, mass.mul_add(time, timed));
        }
        self.mean_masses = [mean, timed];
        mean
    }

    /// The residual's derivative in one point's d, over sqrt(tau): e^-qt n(d) (Q' q sqrt t + G' g d / sigma).
    #[inline(always)]
    fn by_d(&self, term: &Term<V>, gain: V, time_root: V) -> V {
        let Market { dividend, sigma, .. } = self.problem.market;
        let through_dividends = V::splat(dividend) * self.per_dividends * time_root;
        term.density * (gain * term.d).mul_add(self.per_gains * V::splat(R::ONE / sigma), through_dividends)
    }

    /// Writes the residual's derivative in each y(tau - t), and returns the one in y(tau). Both move d by
    /// 1 / sqrt t, with opposite signs, and y(tau - t) also moves g by sigma (g + q).
    #[cfg_attr(vector_lanes, inline(always))]
    fn by_depths(&self, by_earlier: &mut [V]) -> V {
        let (root, direction) = (self.root, V::splat(self.problem.direction()));
        let mut by_own = -self.european.density * self.per_european * self.per_root;
        for ((term, point), by_earlier) in self.terms.iter().zip(points(self.point_fields)).zip(by_earlier) {
            let gain = gain(self.problem, term.growth);
            let through_d = self.by_d(term, gain, root * V::splat(point.root)) * (direction * V::splat(point.per_root));
            let weighted_carry = term.density * (gain + V::splat(self.problem.market.dividend));
            *by_earlier = weighted_carry.mul_add(-direction * root * self.per_gains, through_d);
            by_own = by_own - through_d;
        }
        by_own
    }

    /// Writes these rows, the ones from `at`, of `jacobian[j]`: the derivative in node j's depth.
    #[inline(always)]
    pub fn differentiate<const N: usize>(&self, at: usize, scratch: &mut [V; N], jacobian: &mut [[R; N]; N]) {
        let by_own = self.by_depths(scratch);
        Self::assemble(at, by_own, scratch, jacobian);
    }

    /// The same for the tangents' unknowns, given these nodes' depth: see [`FreeBoundary::has_falling_gain`].
    #[inline(always)]
    pub fn differentiate_for_tangents<const N: usize>(
        &self,
        at: usize,
        depth: V,
        scratch: &mut [V; N],
        jacobian: &mut [[R; N]; N],
    ) {
        let (problem, mut by_own) = (self.problem, self.by_depths(scratch));
        if problem.has_falling_gain() {
            by_own = by_own * fall_of_gain(problem, vector::exp_m1(depth * V::splat(problem.market.sigma)));
            for (by_earlier, term) in scratch.iter_mut().zip(&*self.terms) {
                *by_earlier = *by_earlier * fall_of_gain(problem, term.growth);
            }
        }
        Self::assemble(at, by_own, scratch, jacobian);
    }

    #[inline(always)]
    fn assemble<const N: usize>(at: usize, by_own: V, by_earlier: &mut [V; N], jacobian: &mut [[R; N]; N]) {
        Collocation::<R, N>::get().to_nodes(at, by_earlier, jacobian);
        for (node, column) in jacobian.iter_mut().enumerate().skip(at).take(V::WIDTH) {
            linear::unit::<V>(node, at).mul_add(by_own, V::load(column, at)).store(column, at);
        }
    }

    /// The residual's derivatives in sigma, r and q at a solution, with ln B moving only as its origin does.
    ///
    /// With D the residual's derivative in a term's d, and sums over the terms:
    ///
    /// ```text
    /// sigma:   sum D (sqrt t - d / sigma) + G' G / sigma
    /// r:       sum D sqrt t / sigma - G' G[g -> 1 / B(tau - t)]
    /// q:      -sum D sqrt t / sigma + G' G[g -> 1 + g t] - E' E tau + Q' int e^-qt N(d) (1 - q t) dt
    /// origin:  D_E / (sigma sqrt tau) + G' G[g -> g + q]
    /// ```
    #[inline(always)]
    pub fn by_market(&mut self) -> [V; 3] {
        let (problem, zero, one) = (self.problem, V::of(0.0), V::of(1.0));
        let (root, per_sigma) = (self.root, V::splat(R::ONE / problem.market.sigma));
        let (tau, q) = (root * root, V::splat(problem.market.dividend));
        if problem.market.dividend == R::ZERO {
            self.masses(zero);
        }
        let by_european_d = self.european.density * self.per_european;
        let (mut by_drift, mut by_scale_of_d) = (by_european_d * root, by_european_d * self.european.d);
        let [mut gains, mut timed_gains, mut densities, mut growths] = [zero; 4];
        for (term, point) in self.terms.iter().zip(points(self.point_fields)) {
            let (gain, time_root) = (gain(problem, term.growth), root * V::splat(point.root));
            let (by_d, time) = (root * self.by_d(term, gain, time_root), time_root * time_root);
            (by_drift, by_scale_of_d) = (by_d.mul_add(time_root, by_drift), by_d.mul_add(term.d, by_scale_of_d));
            (gains, timed_gains) =
                (term.density.mul_add(gain, gains), (term.density * gain).mul_add(time, timed_gains));
            (densities, growths) = (densities + term.density, term.density.mul_add(one + term.growth, growths));
        }
        let dividends = self.mean_masses[0] - q * tau * self.mean_masses[1];
        let by_gains = root * per_sigma * self.per_gains;
        let by_origin = by_european_d * per_sigma * self.per_root + by_gains * growths * V::splat(problem.carry());
        let by_discount = self.sign * tau * (dividends * self.per_dividends - self.european_mass * self.per_european);
        let [_, origin_by_rate, origin_by_dividend] = problem.origin_slopes();
        let by_rate = by_drift * per_sigma - by_gains * growths * V::splat(problem.per_origin());
        let by_dividend = by_discount - by_drift * per_sigma + by_gains * (densities + timed_gains);
        [
            by_drift + (by_gains * gains - by_scale_of_d) * per_sigma,
            by_origin.mul_add(V::splat(origin_by_rate), by_rate),
            by_origin.mul_add(V::splat(origin_by_dividend), by_dividend),
        ]
    }
}

#[inline(always)]
fn gain<V: Lanes>(problem: &FreeBoundary<V::Scalar>, growth: V) -> V {
    growth.mul_add(V::splat(problem.carry()), V::splat(problem.carry() - problem.market.dividend))
}

/// (r - q) / (r - q B), for a boundary that starts at the strike.
#[inline(always)]
fn fall_of_gain<V: Lanes>(problem: &FreeBoundary<V::Scalar>, growth: V) -> V {
    V::splat(problem.market.rate - problem.market.dividend) * (V::of(1.0) + growth) / gain(problem, growth)
}

/// In the left tail N is a multiple of the density, which holds the discount already.
#[cfg_attr(vector_lanes, inline(always))]
fn mass<V: Lanes>(term: &Term<V>, sign: V, weight: V, log_discount: V) -> V {
    let is_left = V::WIDTH == 1 && V::all((sign * term.d).less(V::of(0.0)));
    let whole = if is_left { weight } else { weight * vector::exp_of_small(log_discount) };
    vector::weighted_normal_cdf(sign * term.d, whole, term.density)
}

//! Smooth pasting at the nodes, and its derivatives.
//!
//! With the strike 1, B = B(tau), the gain g(u) = r / B(u) - q and d = d+(t, B / B(tau - t)), delta is -1 where
//!
//! ```text
//! e^-q tau N(d+(tau, B)) + q int e^-qt N(d) dt = int g(tau - t) e^-qt n(d) / (sigma sqrt t) dt.
//! ```
//!
//! The residual is the logarithm of the ratio of the two sides, arranged so that both are sums of
//! positive terms: it is nearly linear in the depth, where their difference is nearly Gaussian.

use super::closed_form::Market;
use super::curve::chebyshev_sum;
use super::edge::Edge;
use super::grid::{Grid, points};
use crate::math::linear::row_numbers;
use crate::math::{Lanes, Real, vector};

/// A normal distribution in the equation, with its discount e^-qt and its quadrature weight.
#[derive(Clone, Copy)]
pub struct Term<V> {
    d: V,
    density: V,
    /// Of d, or of -d where the row is flipped.
    mass: V,
    /// B(0) / B(tau - t) - 1.
    growth: V,
}

impl<V: Lanes> Term<V> {
    #[inline(always)]
    pub fn blank() -> Self {
        let zero = V::of(0.0);
        Self { d: zero, density: zero, mass: zero, growth: zero }
    }
}

/// The equation at one vector of nodes. Its long functions do not depend on the grid's size, so firmware holds them once.
pub struct Rows<'a, V: Lanes> {
    edge: &'a Edge<V::Scalar>,
    point_fields: &'a [[V::Scalar; 5]],
    /// One for each point.
    terms: &'a mut [Term<V>],
    european: Term<V>,
    node: V,
    root: V,
    per_root: V,
    /// Where e^-q tau is large the left side cancels, and N(d) = 1 - N(-d) gives a form that does not. -1 there, else 1.
    flip: V,
    /// The reciprocal of the side that holds each kind of term.
    per_european: V,
    per_dividends: V,
    per_flow: V,
}

impl<'a, V: Lanes<Scalar = R>, R: Real> Rows<'a, V> {
    /// At the nodes from `at`. [`Rows::evaluate`] comes before any derivative.
    #[inline(always)]
    pub fn new<const N: usize>(grid: &Grid<R, N>, edge: &'a Edge<R>, at: usize, terms: &'a mut [Term<V>; N]) -> Self {
        let zero = V::of(0.0);
        Self {
            edge,
            point_fields: grid.point_fields,
            terms,
            european: Term::blank(),
            node: V::load(grid.nodes, at),
            root: V::load(grid.roots, at),
            per_root: V::load(grid.per_roots, at),
            flip: zero,
            per_european: zero,
            per_dividends: zero,
            per_flow: zero,
        }
    }

    /// The residual, given these nodes' depth and the coefficients of the whole curve.
    ///
    /// Several short loops over the points overlap in the processor where one long loop would not.
    #[cfg_attr(vector_lanes, inline(always))]
    pub fn evaluate(&mut self, depth: V, coefficients: &[R]) -> V {
        let Self { edge, node, root, per_root, .. } = *self;
        let (Market { dividend, sigma, .. }, direction) = (edge.market, V::splat(edge.direction()));
        let (zero, one, drift) = (V::of(0.0), V::of(1.0), root * V::splat(edge.market.drift() + sigma));
        let (log_discount, per_sigma) = (root * root * V::splat(-dividend), V::splat(R::ONE / sigma));
        let flip = if edge.is_upper { V::select(one.less(log_discount), -one, one) } else { -one };
        self.flip = flip;

        for (term, point) in self.terms.iter_mut().zip(points(self.point_fields)) {
            let earlier = root * V::splat(point.rest) * chebyshev_sum(coefficients, node * V::splat(point.shrink));
            term.d = (earlier - depth)
                .mul_add(direction * per_root * V::splat(point.per_wait), drift * V::splat(point.wait));
            term.growth = earlier * direction * V::splat(sigma);
        }
        if edge.is_upper {
            self.european.d = (V::splat(edge.origin) * per_sigma - depth).mul_add(per_root, drift);
            self.european.density = vector::weighted_normal_density(self.european.d, log_discount);
        }
        for (term, point) in self.terms.iter_mut().zip(points(self.point_fields)) {
            let log_discount = log_discount * V::splat(point.wait * point.wait);
            term.density = V::splat(point.weight) * vector::weighted_normal_density(term.d, log_discount);
        }
        let mut flow = zero;
        for term in self.terms.iter_mut() {
            term.growth = vector::exp_m1(term.growth);
            flow = term.density.mul_add(gain(edge, term.growth), flow);
        }
        if edge.is_upper {
            self.european.mass = mass(&self.european, flip, one, log_discount);
        }
        let dividends = if dividend == R::ZERO { zero } else { -flip * log_discount * self.weigh_points(log_discount) };

        let is_flipped = flip.less(zero);
        let left =
            V::select(is_flipped, if edge.is_upper { one } else { zero }, self.european.mass) + zero.max(dividends);
        let right = flow * root * per_sigma + zero.max(-dividends) + V::select(is_flipped, self.european.mass, zero);
        // A wayward curve can make the gain negative, so the logarithm goes on as its tangent.
        let left = left.max(V::splat(R::MIN_POSITIVE.sqrt()));
        let positive = right.max(V::of(0.1) * left);
        let (per_left, per_right) = (one / left, one / positive);
        self.per_european = V::select(is_flipped, per_right, per_left);
        self.per_dividends = V::select(dividends.less(zero), per_right, per_left);
        self.per_flow = per_right;
        (positive - right).mul_add(per_right, vector::ln(left * per_right))
    }

    /// Fills in the points' masses, and returns their integral over t / tau.
    #[inline(always)]
    fn weigh_points(&mut self, log_discount: V) -> V {
        let mut total = V::of(0.0);
        for (term, point) in self.terms.iter_mut().zip(points(self.point_fields)) {
            let wait = V::splat(point.wait);
            term.mass = mass(term, self.flip, V::splat(point.weight), log_discount * wait * wait);
            total = term.mass.mul_add(wait, total);
        }
        total
    }

    /// The residual's derivative in one point's d, over sqrt(tau).
    #[inline(always)]
    fn pull(&self, term: &Term<V>, gain: V, wait_root: V) -> V {
        let Market { dividend, sigma, .. } = self.edge.market;
        let on_dividends = V::splat(dividend) * self.per_dividends * wait_root;
        term.density * (gain * term.d).mul_add(self.per_flow * V::splat(R::ONE / sigma), on_dividends)
    }

    /// Adds the residual's derivatives in the Chebyshev coefficients to `moments`, and returns minus the
    /// one in the node's own depth.
    #[cfg_attr(vector_lanes, inline(always))]
    fn add_moments(&self, moments: &mut [V]) -> V {
        let (node, root, direction) = (self.node, self.root, V::splat(self.edge.direction()));
        let mut own = self.european.density * self.per_european * self.per_root;
        for (term, point) in self.terms.iter().zip(points(self.point_fields)) {
            let gain = gain(self.edge, term.growth);
            let on_d = direction * self.pull(term, gain, root * V::splat(point.wait)) * V::splat(point.per_wait);
            let on_gain =
                direction * self.per_flow * root * term.density * (gain + V::splat(self.edge.market.dividend));
            own = own + on_d;
            let twice = (node * V::splat(point.shrink)).mul_add(V::of(4.0), V::of(-2.0));
            let mut share = (on_d - on_gain) * root * V::splat(point.rest);
            let mut before = V::of(0.5) * twice * share;
            for moment in moments.iter_mut() {
                *moment = *moment + share;
                (share, before) = (twice.mul_add(share, -before), share);
            }
        }
        own
    }

    /// Writes these rows, the ones from `at`, of `jacobian[j]`: the derivative in depth j.
    #[inline(always)]
    pub fn differentiate<const N: usize>(&self, grid: &Grid<R, N>, at: usize, jacobian: &mut [[R; N]; N]) {
        let zero = V::of(0.0);
        let mut moments = [zero; N];
        let own = self.add_moments(&mut moments);
        for (index, (column, shares)) in jacobian.iter_mut().zip(grid.to_chebyshev).enumerate() {
            let is_own = (row_numbers::<V>(at) - V::splat(R::from_count(index))).abs().less(V::of(0.5));
            let mut entry = V::select(is_own, -own, zero);
            for (&share, &moment) in shares.iter().zip(&moments) {
                entry = moment.mul_add(V::splat(share), entry);
            }
            entry.store(column, at);
        }
    }

    /// The residual's derivatives in sigma, r and q at a solution, with ln B moving only as its origin does.
    #[inline(always)]
    pub fn market_slopes(&mut self) -> [V; 3] {
        let (edge, zero, one) = (self.edge, V::of(0.0), V::of(1.0));
        let (root, per_sigma) = (self.root, V::splat(R::ONE / edge.market.sigma));
        let (tau, q) = (root * root, V::splat(edge.market.dividend));
        if edge.market.dividend == R::ZERO {
            self.weigh_points(zero);
        }
        let european_pull = self.european.density * self.per_european;
        let (mut by_drift, mut by_spread) = (european_pull * root, european_pull * self.european.d);
        let (mut flow, mut late_flow, mut density, mut carried, mut dividends) = (zero, zero, zero, zero, zero);
        for (term, point) in self.terms.iter().zip(points(self.point_fields)) {
            let (gain, wait_root) = (gain(edge, term.growth), root * V::splat(point.wait));
            let (pull, wait) = (root * self.pull(term, gain, wait_root), wait_root * wait_root);
            (by_drift, by_spread) = (pull.mul_add(wait_root, by_drift), pull.mul_add(term.d, by_spread));
            (flow, late_flow) = (term.density.mul_add(gain, flow), (term.density * gain).mul_add(wait, late_flow));
            (density, carried) = (density + term.density, term.density.mul_add(one + term.growth, carried));
            dividends = (term.mass * V::splat(point.wait)).mul_add(one - q * wait, dividends);
        }
        let on_flow = root * per_sigma * self.per_flow;
        let by_origin = european_pull * per_sigma / root + on_flow * carried * V::splat(edge.carry());
        let by_discount = self.flip * tau * (dividends * self.per_dividends - self.european.mass * self.per_european);
        let [_, origin_by_rate, origin_by_dividend] = edge.origin_slopes();
        let by_rate = by_drift * per_sigma - on_flow * carried * V::splat((-edge.origin).exp());
        let by_dividend = by_discount - by_drift * per_sigma + on_flow * (density + late_flow);
        [
            by_drift + (on_flow * flow - by_spread) * per_sigma,
            by_origin.mul_add(V::splat(origin_by_rate), by_rate),
            by_origin.mul_add(V::splat(origin_by_dividend), by_dividend),
        ]
    }
}

#[inline(always)]
fn gain<V: Lanes>(edge: &Edge<V::Scalar>, growth: V) -> V {
    growth.mul_add(V::splat(edge.carry()), V::splat(edge.carry() - edge.market.dividend))
}

/// Most arguments lie in the left tail, which needs no discount of its own.
#[cfg_attr(vector_lanes, inline(always))]
fn mass<V: Lanes>(term: &Term<V>, flip: V, weight: V, log_discount: V) -> V {
    let whole = if V::all((flip * term.d).less(V::of(0.0))) { weight } else { weight * vector::exp(log_discount) };
    vector::weighted_normal_cdf(flip * term.d, whole, term.density)
}

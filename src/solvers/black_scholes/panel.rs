//! One Gauss-Legendre panel of the premium's integral, of r e^-rt N(-d-) - q S e^-qt N(-d+) over the time t.
//!
//! The lanes may be of a lower precision than the boundary's, so S and B count in units of the boundary at expiry.

use super::closed_form::{Market, Value};
use super::log_boundary::LogBoundary;
use super::region::Boundary;
use crate::math::gauss::{LEGENDRE_16, LEGENDRE_24};
use crate::math::lanes::offsets;
use crate::math::real::Float;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, vector};

/// An interval of w, where t = 1 - horizon (1 - w^2)^2. That removes the square roots at both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Panel<R> {
    pub start: R,
    pub end: R,
    /// 16, or in `f64` 24.
    pub points: usize,
}

/// A number at each point of a panel, in `R` or in a lower precision.
#[derive(Clone, Copy, Debug)]
struct Column<R: Real>(R::Array<24, 16>);

impl<R: Real> Column<R> {
    #[inline(always)]
    fn load<V: Lanes>(&self, at: usize) -> V {
        V::load(bytemuck::try_cast_slice(self.0.as_ref()).unwrap_or(&[]), at)
    }

    #[inline(always)]
    fn store<V: Lanes>(&mut self, at: usize, values: V) {
        values.store(bytemuck::try_cast_slice_mut(self.0.as_mut()).unwrap_or(&mut []), at);
    }
}

/// What a panel needs of the boundary at each point, whatever the spot. A further spot costs only
/// its normal distributions.
#[derive(Debug)]
#[repr(C)]
pub struct NodeCache<R: Real> {
    /// The log spot today at which d- is zero.
    centres: Column<R>,
    /// sigma sqrt t.
    deviations: Column<R>,
    boundaries: Column<R>,
    /// The quadrature weight times e^-rt.
    cash_weights: Column<R>,
    /// The quadrature weight times e^-qt.
    asset_weights: Column<R>,
    /// The panel, whether of the upper boundary, and whether in `f32`.
    holds: (Panel<R>, bool, bool),
}

impl<R: Real> Default for NodeCache<R> {
    #[inline(always)]
    fn default() -> Self {
        let blank = Column(bytemuck::Zeroable::zeroed());
        Self {
            centres: blank,
            deviations: blank,
            boundaries: blank,
            cash_weights: blank,
            asset_weights: blank,
            holds: Default::default(),
        }
    }
}

/// One panel of one boundary at the log spot `x`. The cache belongs to one exercise region.
pub struct PanelIntegral<'a, R: Real> {
    pub boundary: &'a Boundary<R>,
    pub horizon: R,
    pub panel: Panel<R>,
    pub x: R,
    pub cache: &'a mut NodeCache<R>,
}

/// The integrand's parts at one vector of points, each with its quadrature weight.
struct Parts<V> {
    /// e^-rt N(-d-).
    cash: V,
    /// S e^-qt N(-d+).
    asset: V,
    /// The discounted density of ln S at the boundary, e^-rt n(d-) / (sigma sqrt t).
    transition: V,
    /// The derivative in ln B: the transition density times r - q B.
    by_boundary: V,
    /// S^2 times the second derivative in S: e^-rt n(d-) (r + (r - q B) d- / (sigma sqrt t)) / (sigma sqrt t).
    curvature: V,
}

impl<R: Real> PanelIntegral<'_, R> {
    #[inline(always)]
    fn offsets<V: Lanes>(&self) -> impl Iterator<Item = usize> + use<V, R> {
        offsets::<V>(if self.has_24_points() { 24 } else { 16 })
    }

    #[inline(always)]
    fn log_spot<V: Lanes>(&self) -> V {
        V::converted(self.x - self.boundary.problem.origin)
    }

    #[inline(always)]
    fn has_24_points(&self) -> bool {
        !R::IS_SINGLE && self.panel.points == 24
    }

    /// The root of the time to expiry over the horizon, the time t, and the quadrature weight.
    #[inline(always)]
    fn point<V: Lanes>(&self, at: usize) -> (V, V, V) {
        let (Panel { start, end, .. }, horizon, one) = (self.panel, self.horizon, V::of(1.0));
        let (node, weight) = if self.has_24_points() {
            (V::load(LEGENDRE_24.nodes.get(), at), V::load(LEGENDRE_24.weights.get(), at))
        } else {
            (V::load(LEGENDRE_16.nodes.get(), at), V::load(LEGENDRE_16.weights.get(), at))
        };
        let w = node.mul_add(V::converted(end - start), V::converted(start));
        let root = one - w * w;
        let time = (w * w * (one + root)).mul_add(V::converted(horizon), V::converted(R::ONE - horizon));
        (root, time, weight * w * root * V::converted(R::of(4.0) * horizon * (end - start)))
    }

    #[inline(always)]
    fn fill_cache<V: Lanes>(&mut self) {
        let Boundary { problem, solution, .. } = self.boundary;
        let (Market { rate, dividend, sigma }, wanted) =
            (problem.market, (self.panel, problem.is_upper, V::Scalar::IS_SINGLE));
        if self.cache.holds == wanted {
            return;
        }
        self.cache.holds = wanted;
        let drift = rate - dividend - R::of(0.5) * sigma * sigma;
        for at in self.offsets::<V>() {
            let (root, time, weight) = self.point::<V>(at);
            self.cache.deviations.store(at, V::converted(sigma) * time.sqrt());
            self.cache.cash_weights.store(at, weight * vector::exp_of_small(time * V::converted(-rate)));
            let discount =
                if dividend == R::ZERO { V::of(1.0) } else { vector::exp_of_small(time * V::converted(-dividend)) };
            self.cache.asset_weights.store(at, weight * discount);
            let from_origin = solution.depth(root) * V::converted(solution.scale);
            self.cache.centres.store(at, time.mul_add(V::converted(-drift), from_origin));
            self.cache.boundaries.store(at, vector::exp(from_origin));
        }
    }

    /// It uses S e^-qt n(d+) = B e^-rt n(d-). The asset part is zero without a `spot`.
    #[inline(always)]
    fn parts<V: Lanes>(&self, at: usize, spot: Option<V>) -> Parts<V> {
        let (cache, problem) = (&*self.cache, &self.boundary.problem);
        let (rate, dividend) = (V::converted(problem.market.rate), V::converted(problem.dividends()));
        let (deviation, boundary) = (cache.deviations.load::<V>(at), cache.boundaries.load::<V>(at));
        let (per_deviation, weight) = (V::of(1.0) / deviation, cache.cash_weights.load::<V>(at));
        let minus_d = (cache.centres.load::<V>(at) - self.log_spot()) * per_deviation;
        let density = weight * vector::normal_density(minus_d);
        let asset = match spot {
            Some(spot) => vector::weighted_normal_cdf(
                minus_d - deviation,
                spot * cache.asset_weights.load(at),
                density * boundary,
            ),
            None => V::of(0.0),
        };
        let transition = density * per_deviation;
        let by_boundary = transition * boundary.mul_add(-dividend, rate);
        let curvature = transition.mul_add(rate, -by_boundary * minus_d * per_deviation);
        Parts { cash: vector::weighted_normal_cdf(minus_d, weight, density), asset, transition, by_boundary, curvature }
    }
}

impl<R: Real, W: Real> SimdTask<W> for PanelIntegral<'_, R> {
    type Output = Value<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = W>>(mut self) -> Value<R> {
        self.fill_cache::<V>();
        let (Market { rate, dividend, .. }, zero) = (self.boundary.problem.market, V::of(0.0));
        let spot = if dividend == R::ZERO { None } else { Some(vector::exp(self.log_spot::<V>())) };
        let [mut cash, mut asset, mut by_boundary, mut curvature] = [zero; 4];
        for at in self.offsets::<V>() {
            let parts = self.parts(at, spot);
            (cash, asset) = (cash + parts.cash, asset + parts.asset);
            (by_boundary, curvature) = (by_boundary + parts.by_boundary, curvature + parts.curvature);
        }
        let dividends = V::converted(self.boundary.problem.dividends()) * asset;
        Value {
            price: (V::converted(rate) * cash - dividends).sum().convert(),
            slope: -(dividends + by_boundary).sum().convert::<R>(),
            curvature: curvature.sum().convert(),
        }
    }
}

/// A panel's derivatives in sigma, r and q, given those of ln B. In terms of the [`Parts`], the integrand's are
///
/// ```text
/// sigma:  by_boundary d ln B / d sigma + sigma t curvature
/// r:      by_boundary (d ln B / dr - t) + cash (1 - r t)
/// q:      by_boundary (d ln B / dq + t) - asset (1 - q t)
/// ```
pub struct PanelSlopes<'a, R: Real>(pub PanelIntegral<'a, R>, pub &'a [LogBoundary<R>; 3]);

impl<R: Real, W: Real> SimdTask<W> for PanelSlopes<'_, R> {
    type Output = [R; 3];

    #[inline(always)]
    fn run<V: Lanes<Scalar = W>>(self) -> [R; 3] {
        let PanelSlopes(mut integral, [by_sigma, by_rate, by_dividend]) = self;
        integral.fill_cache::<V>();
        let (Market { rate, dividend, sigma }, one) = (integral.boundary.problem.market, V::of(1.0));
        let origin = V::converted(R::ONE / integral.boundary.problem.per_origin());
        let has_falling_gain = integral.boundary.problem.has_falling_gain();
        let (spot, [mut vega, mut rho, mut dividend_rho]) = (vector::exp(integral.log_spot::<V>()), [V::of(0.0); 3]);
        for at in integral.offsets::<V>() {
            let ((root, time, _), Parts { cash, asset, transition, by_boundary, curvature }) =
                (integral.point::<V>(at), integral.parts(at, Some(spot)));
            let by_tangent = if has_falling_gain { transition * V::converted(rate - dividend) } else { by_boundary };
            vega = vega + by_tangent.mul_add(by_sigma.at(root), V::converted(sigma) * time * curvature);
            let direct = cash * (one - V::converted(rate) * time) - by_boundary * time;
            rho = rho + by_tangent.mul_add(by_rate.at(root), direct);
            let direct = by_boundary * time - origin * asset * (one - V::converted(dividend) * time);
            dividend_rho = dividend_rho + by_tangent.mul_add(by_dividend.at(root), direct);
        }
        [vega.sum().convert(), rho.sum().convert(), dividend_rho.sum().convert()]
    }
}

//! One Gauss-Legendre panel of the premium's integral, of r e^-rt N(-d-) - q S e^-qt N(-d+) over the wait t.

use super::closed_form::{Market, Value};
use super::curve::Curve;
use super::frontier::Boundary;
use crate::math::gauss::{LEGENDRE_16, LEGENDRE_24};
use crate::math::lanes::offsets;
use crate::math::real::Float;
use crate::math::simd::SimdTask;
use crate::math::{Lanes, Real, vector};

/// A number at each point of a panel.
type Column<R> = <R as Float>::Array<24, 16>;

/// An interval of w, where t = 1 - horizon (1 - w^2)^2. That removes the square roots at both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Panel<R> {
    pub start: R,
    pub end: R,
    /// 16, or in `f64` 24.
    pub points: usize,
}

/// What a panel needs of the boundary at each point, whatever the spot. A further spot costs only
/// its normal distributions.
#[derive(Debug)]
#[repr(C)]
pub struct Strip<R: Real> {
    /// The log spot today at which d- is zero.
    centres: Column<R>,
    /// sigma sqrt t.
    deviations: Column<R>,
    boundaries: Column<R>,
    /// The quadrature weight times e^-rt.
    cash_weights: Column<R>,
    /// The quadrature weight times e^-qt.
    asset_weights: Column<R>,
    /// The panel, and whether of the upper boundary.
    holds: (Panel<R>, bool),
}

impl<R: Real> Default for Strip<R> {
    #[inline(always)]
    fn default() -> Self {
        let blank = bytemuck::Zeroable::zeroed();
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

/// One panel of one boundary at the log spot `x`. The strip belongs to one frontier.
pub struct Integral<'a, R: Real> {
    pub boundary: &'a Boundary<R>,
    pub horizon: R,
    pub panel: Panel<R>,
    pub x: R,
    pub strip: &'a mut Strip<R>,
}

/// The integrand's parts at one vector of points, each with its quadrature weight.
struct Parts<V> {
    cash: V,
    asset: V,
    /// The derivative in ln B.
    earned: V,
    /// S^2 times the second derivative in S.
    curvature: V,
}

impl<R: Real> Integral<'_, R> {
    #[inline(always)]
    fn offsets<V: Lanes>(&self) -> impl Iterator<Item = usize> + use<V, R> {
        offsets::<V>(self.panel.points.min(self.strip.centres.as_ref().len()))
    }

    /// The root of the time to expiry over the horizon, the wait, and the quadrature weight.
    #[inline(always)]
    fn point<V: Lanes<Scalar = R>>(&self, at: usize) -> (V, V, V) {
        let (Panel { start, end, points }, horizon, one) = (self.panel, self.horizon, V::of(1.0));
        let (nodes, weights): (&[R], &[R]) = match points {
            24 if !R::IS_SINGLE => (LEGENDRE_24.nodes.get(), LEGENDRE_24.weights.get()),
            _ => (LEGENDRE_16.nodes.get(), LEGENDRE_16.weights.get()),
        };
        let w = V::load(nodes, at).mul_add(V::splat(end - start), V::splat(start));
        let root = one - w * w;
        let wait = (w * w * (one + root)).mul_add(V::splat(horizon), V::splat(R::ONE - horizon));
        (root, wait, V::load(weights, at) * w * root * V::splat(R::of(4.0) * horizon * (end - start)))
    }

    #[inline(always)]
    fn lay<V: Lanes<Scalar = R>>(&mut self) {
        let (Boundary { edge, curve, .. }, market) = (self.boundary, self.boundary.edge.market);
        if self.strip.holds == (self.panel, edge.is_upper) {
            return;
        }
        self.strip.holds = (self.panel, edge.is_upper);
        let drift = market.rate - market.dividend - R::of(0.5) * market.sigma * market.sigma;
        for at in self.offsets::<V>() {
            let (root, wait, _) = self.point::<V>(at);
            let level = curve.level(root);
            level.store(self.strip.boundaries.as_mut(), at);
            wait.mul_add(V::splat(-drift), level).store(self.strip.centres.as_mut(), at);
            (V::splat(market.sigma) * wait.sqrt()).store(self.strip.deviations.as_mut(), at);
        }
        for at in self.offsets::<V>() {
            let (_, wait, weight) = self.point::<V>(at);
            vector::exp(V::load(self.strip.boundaries.as_ref(), at)).store(self.strip.boundaries.as_mut(), at);
            (weight * vector::exp(wait * V::splat(-market.rate))).store(self.strip.cash_weights.as_mut(), at);
            let carry =
                if market.dividend == R::ZERO { V::of(1.0) } else { vector::exp(wait * V::splat(-market.dividend)) };
            (weight * carry).store(self.strip.asset_weights.as_mut(), at);
        }
    }

    /// It uses S e^-qt n(d+) = B e^-rt n(d-). The asset part is zero without a `spot`.
    #[inline(always)]
    fn parts<V: Lanes<Scalar = R>>(&self, at: usize, spot: Option<V>) -> Parts<V> {
        let (strip, Market { rate, dividend, .. }) = (&*self.strip, self.boundary.edge.market);
        let (deviation, boundary) = (V::load(strip.deviations.as_ref(), at), V::load(strip.boundaries.as_ref(), at));
        let (sharpness, weight) = (V::of(1.0) / deviation, V::load(strip.cash_weights.as_ref(), at));
        let below = (V::load(strip.centres.as_ref(), at) - V::splat(self.x)) * sharpness;
        let density = weight * vector::normal_density(below);
        let asset = match spot {
            Some(spot) => vector::weighted_normal_cdf(
                below - deviation,
                spot * V::load(strip.asset_weights.as_ref(), at),
                density * boundary,
            ),
            None => V::of(0.0),
        };
        let dwell = density * sharpness;
        let earned = dwell * boundary.mul_add(V::splat(-dividend), V::splat(rate));
        let curvature = dwell.mul_add(V::splat(rate), -earned * below * sharpness);
        Parts { cash: vector::weighted_normal_cdf(below, weight, density), asset, earned, curvature }
    }
}

impl<R: Real> SimdTask<R> for Integral<'_, R> {
    type Output = Value<R>;

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(mut self) -> Value<R> {
        self.lay::<V>();
        let (Market { rate, dividend, .. }, zero) = (self.boundary.edge.market, V::of(0.0));
        let spot = if dividend == R::ZERO { None } else { Some(vector::exp(V::splat(self.x))) };
        let (mut cash, mut asset, mut earned, mut curvature) = (zero, zero, zero, zero);
        for at in self.offsets::<V>() {
            let parts = self.parts(at, spot);
            (cash, asset, earned, curvature) =
                (cash + parts.cash, asset + parts.asset, earned + parts.earned, curvature + parts.curvature);
        }
        let dividends = V::splat(dividend) * asset;
        Value {
            price: (V::splat(rate) * cash - dividends).sum(),
            slope: -(dividends + earned).sum(),
            curvature: curvature.sum(),
        }
    }
}

/// An integral's derivatives in sigma, r and q, given those of ln B.
pub struct Slopes<'a, R: Real>(pub Integral<'a, R>, pub &'a [Curve<R>; 3]);

impl<R: Real> SimdTask<R> for Slopes<'_, R> {
    type Output = [R; 3];

    #[inline(always)]
    fn run<V: Lanes<Scalar = R>>(self) -> [R; 3] {
        let Slopes(mut integral, [by_sigma, by_rate, by_dividend]) = self;
        integral.lay::<V>();
        let (Market { rate, dividend, sigma }, one) = (integral.boundary.edge.market, V::of(1.0));
        let (spot, [mut vega, mut rho, mut dividend_rho]) = (vector::exp(V::splat(integral.x)), [V::of(0.0); 3]);
        for at in integral.offsets::<V>() {
            let ((root, wait, _), Parts { cash, asset, earned, curvature }) =
                (integral.point::<V>(at), integral.parts(at, Some(spot)));
            vega = vega + earned.mul_add(by_sigma.level(root), V::splat(sigma) * wait * curvature);
            rho = rho + earned.mul_add(by_rate.level(root) - wait, cash * (one - V::splat(rate) * wait));
            dividend_rho = dividend_rho
                + earned.mul_add(by_dividend.level(root) + wait, asset * (V::splat(dividend) * wait - one));
        }
        [vega.sum(), rho.sum(), dividend_rho.sum()]
    }
}

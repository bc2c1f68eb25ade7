//! The pricing equation in the solver's coordinate.
//!
//! Spots and prices are in units of an anchor spot. With s the spot in those units, the coordinate
//! is x = ln((s + shift) / (1 + shift)), and a price v obeys
//! dv/dtau = (v'' - v') / stiffness + velocity v' - r v, plus the jump term.

use crate::error::Error;
use crate::math::{Lanes, Real, vector};
use crate::models::one_factor::{OneFactor, PowerLaw};
use crate::{Contract, Rates};

/// With a shift the coefficients are read no nearer to zero than this fraction of it.
const NEAREST_ZERO: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Equation<'a, R: Real> {
    pub process: OneFactor<'a, R>,
    pub rates: Rates<R>,
    /// The payoff's slope in the money.
    pub sign: R,
    /// The anchor: the spot at x = 0.
    pub unit: R,
    pub strike: R,
    /// Positive where the spot can get to zero, which then has a finite coordinate.
    pub shift: R,
    /// The mean return of the jumps per year, which the diffusion's drift gives back.
    pub compensation: R,
    /// In units of the anchor.
    law: Option<PowerLaw<R>>,
    /// The stiffness at the anchor, were there no shift.
    anchor_stiffness: R,
}

/// The coefficients at one point.
#[derive(Clone, Copy)]
pub struct Local<V> {
    pub spot: V,
    /// 1 over ds/dx.
    pub per_stretch: V,
    /// The spot's drift, the jumps' mean included.
    pub drift: V,
    /// The drift between jumps, over ds/dx.
    pub velocity: V,
    /// 2 over the variance rate of x.
    pub stiffness: V,
}

impl<'a, R: Real> Equation<'a, R> {
    pub fn new(process: OneFactor<'a, R>, contract: &Contract<R>, unit: R) -> Result<Self, Error> {
        // A deviation below the least moves no price, and its square might not be a number.
        let (volatility, least) =
            (process.volatility(unit)?, R::by_precision(1e-10, 1e-6) * unit / contract.maturity.sqrt().max(R::ONE));
        let sigma = if volatility < least { least / process.coefficients.shape(unit) } else { process.sigma };
        let (process, relative_volatility) = (OneFactor { sigma, ..process }, volatility.max(least) / unit);
        let law = process.coefficients.power_law(contract.rates).map(|law| {
            let [inverse, constant, linear, square] = law.drift;
            PowerLaw { drift: [inverse / unit / unit, constant / unit, linear, square * unit], ..law }
        });
        Ok(Self {
            process,
            rates: contract.rates,
            sign: contract.side.sign(),
            unit,
            strike: contract.strike / unit,
            shift: R::ZERO,
            compensation: process.jumps.map_or(R::ZERO, |jumps| jumps.intensity * jumps.mean_return),
            law,
            anchor_stiffness: R::of(2.0) / (relative_volatility * relative_volatility),
        })
    }

    /// The coordinate of a spot in the caller's units.
    pub fn coordinate(&self, spot: R) -> R {
        ((spot / self.unit + self.shift) / (R::ONE + self.shift)).ln()
    }

    /// ds/dx, which is s + shift.
    #[inline(always)]
    pub fn stretch<V: Lanes<Scalar = R>>(&self, x: V) -> V {
        V::splat(R::ONE + self.shift) * vector::exp(x)
    }

    #[inline(always)]
    fn spot<V: Lanes<Scalar = R>>(&self, stretch: V) -> V {
        (stretch - V::splat(self.shift)).max(V::splat(self.shift * R::of(NEAREST_ZERO)))
    }

    /// ln s.
    #[inline(always)]
    pub fn log_spot<V: Lanes<Scalar = R>>(&self, x: V) -> V {
        if self.shift == R::ZERO { x } else { vector::ln(self.spot(self.stretch(x))) }
    }

    /// [`Equation::across`] for one point.
    #[inline(never)]
    pub fn at(&self, x: R) -> Result<Local<R>, Error> {
        self.across(x)
    }

    #[inline(always)]
    pub fn across<V: Lanes<Scalar = R>>(&self, x: V) -> Result<Local<V>, Error> {
        let stretch = self.stretch(x);
        let spot = self.spot(stretch);
        let (drift, stiffness) = match &self.law {
            Some(law) => self.by_law(law, x, spot),
            None => {
                let (drift, volatility) = self.called(spot)?;
                let ratio = stretch / volatility;
                (drift, V::of(2.0) * ratio * ratio)
            }
        };
        let per_stretch = V::of(1.0) / stretch;
        Ok(Local {
            spot,
            per_stretch,
            drift,
            velocity: (drift - V::splat(self.compensation) * spot) * per_stretch,
            stiffness,
        })
    }

    /// The drift and the stiffness of a power law.
    #[inline(always)]
    fn by_law<V: Lanes<Scalar = R>>(&self, law: &PowerLaw<R>, x: V, spot: V) -> (V, V) {
        let [inverse, constant, linear, square] = law.drift;
        let mut drift = V::splat(square).mul_add(spot, V::splat(linear)).mul_add(spot, V::splat(constant));
        if inverse != R::ZERO {
            drift = drift + V::splat(inverse) / spot;
        }
        let at_anchor = V::splat(self.anchor_stiffness * (R::ONE + self.shift) * (R::ONE + self.shift));
        if self.shift == R::ZERO && law.exponent == R::ONE {
            return (drift, at_anchor);
        }
        let log_spot = if self.shift == R::ZERO { x } else { vector::ln(spot) };
        let half = x - V::splat(law.exponent) * log_spot;
        (drift, at_anchor * vector::exp(half + half))
    }

    /// The drift and the volatility from the user's functions.
    #[inline(always)]
    fn called<V: Lanes<Scalar = R>>(&self, spot: V) -> Result<(V, V), Error> {
        let [mut drifts, mut volatilities] = [[R::ZERO; crate::math::lanes::MAX_WIDTH]; 2];
        (spot * V::splat(self.unit)).store(&mut drifts, 0);
        for (drift, volatility) in drifts.iter_mut().zip(&mut volatilities).take(V::WIDTH) {
            (*drift, *volatility) = (self.process.drift(*drift, self.rates)?, self.process.volatility(*drift)?);
        }
        Ok((V::load(&drifts, 0) / V::splat(self.unit), V::load(&volatilities, 0) / V::splat(self.unit)))
    }
}

/// `slope` s + `constant`: a payoff, or the value of a forward contract.
#[derive(Clone, Copy, Default)]
pub struct Linear<R> {
    pub slope: R,
    pub constant: R,
}

impl<R: Real> Linear<R> {
    pub fn at(self, spot: R) -> R {
        self.slope * spot + self.constant
    }

    pub fn times(self, factor: R) -> Self {
        Self { slope: factor * self.slope, constant: factor * self.constant }
    }

    pub fn minus(self, other: Self) -> Self {
        Self { slope: self.slope - other.slope, constant: self.constant - other.constant }
    }
}

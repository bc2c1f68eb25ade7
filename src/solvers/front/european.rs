//! The European price, on a mesh that spreads out from the strike.
//!
//! Elements in the money hold the price less a forward contract, so that what is solved for
//! vanishes far from the strike wherever the drift is (r - q) S.

use super::equation::{Equation, Linear};
use super::field::{Field, Forcing, Stage};
use super::layout::{Grading, Layout, settled};
use crate::Error;
use crate::math::lobatto::Basis;
use crate::math::{Lanes, Real, vector};
use crate::solvers::Span;

pub struct European<'a, R, const E: usize> {
    pub field: Field<'a, R, E>,
    /// The value of receiving s - strike at expiry, were the drift (r - q) s.
    pub forward: Linear<R>,
    /// The forward contracts that the lower and the upper half of the mesh leave out.
    pub holdings: [R; 2],
    pub range: Span<R>,
    /// Whether the upper half holds its part over ds/dx, which keeps it bounded.
    pub is_deflated: bool,
    absorbs: bool,
    /// The drift and the variance rate of x at the anchor.
    drift: R,
    variance: R,
    reversion: R,
    grading: Grading<R, E>,
}

impl<'a, R: Real, const E: usize> European<'a, R, E> {
    pub fn new(field: Field<'a, R, E>, layout: &Layout<R>) -> Self {
        let Equation { sign, strike, .. } = layout.equation;
        let sides = if layout.has_kink { [-R::ONE, R::ONE] } else { [R::ONE - strike; 2] };
        let grading = if E == 8 {
            Grading::new(&[1.5, 3.2, 5.6], &[0.35, 0.65, 0.95])
        } else {
            Grading::new(&[1.3, 2.7, 4.2, 6.0], &[0.15, 0.3, 0.45, 0.6, 0.1, 0.26, 0.55])
        };
        Self {
            field,
            forward: Linear::default(),
            holdings: sides.map(|side| if side * sign > R::ZERO { sign } else { R::ZERO }),
            range: layout.range,
            is_deflated: layout.outgrows_forward,
            absorbs: layout.absorbs,
            drift: R::ZERO,
            variance: R::ZERO,
            reversion: layout.reversion,
            grading,
        }
    }

    /// Goes back to expiry, in this equation's coordinate.
    pub fn restart(&mut self, layout: &Layout<R>, equation: &Equation<R>) -> Result<(), Error> {
        let anchor = equation.at(R::ZERO)?;
        let coordinate = |log_spot: R| {
            if layout.is_shifted { equation.coordinate(equation.unit * log_spot.exp()) } else { log_spot }
        };
        self.range = Span { low: coordinate(layout.range.low), high: coordinate(layout.range.high) };
        self.variance = R::of(2.0) / anchor.stiffness;
        self.drift = anchor.velocity - R::of(0.5) * self.variance;
        let farthest = R::of(0.5) * if self.drift > R::ZERO { self.range.low } else { self.range.high };
        let drifted = -self.drift * settled(layout.maturity, self.reversion);
        if layout.is_shifted && drifted.abs() > farthest.abs() {
            self.drift *= farthest / drifted;
        }
        self.field.restart(self.grading.about(R::ZERO, self.range, R::ZERO));
        Ok(())
    }

    /// The standard deviation of x about the anchor after this time.
    #[inline(always)]
    pub fn spread(&self, time: R) -> R {
        (self.variance * settled(time, self.reversion)).sqrt()
    }

    /// Where the payoff's kink has drifted to.
    #[inline(always)]
    pub fn centre(&self) -> R {
        self.field.mesh.starts[E / 2]
    }

    /// Moves the mesh to the new step.
    #[inline(always)]
    pub fn place(&mut self, stage: &Stage<R>) {
        let (Equation { rates, strike, .. }, time) = (stage.equation, stage.clock.remaining);
        let centre = -self.drift * settled(time, self.reversion);
        self.field.mesh = self.grading.about(centre, self.range, self.spread(time));
        self.forward = Linear {
            slope: vector::exp(-rates.dividend_yield * time),
            constant: -*strike * vector::exp(-rates.rate * time),
        };
    }

    #[inline(always)]
    pub fn solve<V: Lanes<Scalar = R>>(&mut self, stage: &Stage<R>) -> Result<(), Error> {
        let stretch = stage.equation.stretch(self.centre());
        let gap = self.forward.times(self.holdings[1] - self.holdings[0]);
        let forcing = Forcing {
            ends: [self.absorbs.then_some(R::ZERO), None],
            drop: [gap.at(stretch - stage.equation.shift), gap.slope * stretch],
            excess_drift: core::array::from_fn(|element| {
                self.holdings[usize::from(element >= E / 2)] * self.forward.slope
            }),
            deflator: self.is_deflated.then_some(stretch),
            lead: R::ONE,
            is_rough: false,
            // One difference in the root of time is exact for the kink, but would count a source twice.
            weight: if stage.clock.count == 1 { R::of(0.5) } else { R::ONE },
        };
        self.field.solve::<V>(stage, &forcing).map(|_| ())
    }

    /// The part of the price at `x` that is not on the mesh.
    #[inline(always)]
    pub fn held(&self, x: R) -> Linear<R> {
        self.forward.times(self.holdings[usize::from(self.field.mesh.locate(x) >= E / 2)])
    }

    /// The price less `less`, and its first two derivatives in x.
    #[inline(always)]
    pub fn at(&self, equation: &Equation<R>, basis: &Basis<R>, x: R, less: Linear<R>) -> [R; 3] {
        let (linear, stretch) = (self.held(x).minus(less), equation.stretch(x));
        let [mut value, mut slope, mut bend] = self.field.at(basis, x);
        if self.is_deflated && x >= self.centre() {
            [value, slope, bend] = [value, value + slope, value + slope + slope + bend].map(|part| part * stretch);
        }
        [value + linear.at(stretch - equation.shift), slope + linear.slope * stretch, bend + linear.slope * stretch]
    }
}

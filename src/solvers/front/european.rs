//! The European price, on a mesh that spreads out from the strike.
//!
//! Elements in the money hold the price less a forward contract, so that what is solved for
//! vanishes far from the strike wherever the drift is (r - q) S.

use super::edges::{Conditions, End, Scratch};
use super::equation::{Equation, Linear};
use super::field::{Field, Forcing, Stage};
use super::grading::{self, Plan};
use super::layout::{Layout, settled};
use super::mesh::Mesh;
use crate::Error;
use crate::math::lobatto::Basis;
use crate::math::{Lanes, Real, vector};
use crate::solvers::Interval;

pub struct European<'a, R, const E: usize> {
    pub field: Field<'a, R, E>,
    /// The value of receiving s - strike at expiry, were the drift (r - q) s.
    pub forward: Linear<R>,
    /// The forward contracts that the lower and the upper half of the mesh leave out.
    pub holdings: [R; 2],
    pub range: Interval<R>,
    /// Whether the upper half holds its part over ds/dx, which keeps it bounded.
    pub is_deflated: bool,
    /// The drift and the variance rate of x at the anchor.
    drift: R,
    variance: R,
    reversion: R,
    /// Elements of a higher degree are wider, and so cover more of the kink's tails.
    breadth: R,
    jump_square: R,
    intensity: R,
}

impl<'a, R: Real, const E: usize> European<'a, R, E> {
    pub fn new(field: Field<'a, R, E>, layout: &Layout<R>) -> Self {
        let Equation { sign, strike, .. } = layout.equation;
        let sides = if layout.has_kink { [-R::ONE, R::ONE] } else { [R::ONE - strike; 2] };
        Self {
            field,
            forward: Linear::default(),
            holdings: sides.map(|side| if side * sign > R::ZERO { sign } else { R::ZERO }),
            range: layout.range,
            is_deflated: layout.outgrows_forward,
            drift: R::ZERO,
            variance: R::ZERO,
            reversion: layout.reversion,
            breadth: R::ONE,
            jump_square: layout.jump_square,
            intensity: layout.equation.process.jumps.map_or(R::ZERO, |jumps| jumps.intensity),
        }
    }

    /// Goes back to expiry, in this equation's coordinate.
    pub fn restart(&mut self, layout: &Layout<R>, equation: &Equation<R>, degree: usize) -> Result<(), Error> {
        self.breadth = (R::from_count(degree) / R::of(6.0)).sqrt();
        let anchor = equation.at(R::ZERO)?;
        let coordinate = |log_spot: R| {
            if layout.is_shifted { equation.coordinate(equation.unit * log_spot.exp()) } else { log_spot }
        };
        self.range = Interval { low: coordinate(layout.range.low), high: coordinate(layout.range.high) };
        self.variance = R::of(2.0) / anchor.stiffness;
        self.drift = anchor.velocity - R::of(0.5) * self.variance;
        // Under a shift the centre must stay clear of zero.
        let farthest = R::of(0.5) * if self.drift > R::ZERO { self.range.low } else { self.range.high };
        let drifted = -self.drift * settled(layout.maturity, self.reversion);
        if layout.is_shifted && drifted.abs() > farthest.abs() {
            self.drift *= farthest / drifted;
        }
        self.field.restart(self.mesh(R::ZERO));
        Ok(())
    }

    /// The standard deviation of x about the anchor after this time.
    #[inline(always)]
    pub fn spread(&self, time: R) -> R {
        (self.variance * settled(time, self.reversion)).sqrt()
    }

    /// The same for a path that has a jump; infinite without jumps.
    #[inline(always)]
    pub fn far_spread(&self, time: R) -> R {
        (self.jump_square * (R::ONE + self.intensity * settled(time, self.reversion))).sqrt()
    }

    /// Where the payoff's kink has drifted to.
    #[inline(always)]
    pub fn centre(&self) -> R {
        self.field.mesh.starts[E / 2]
    }

    #[inline(always)]
    pub fn has_kink(&self) -> bool {
        self.holdings[0] != self.holdings[1]
    }

    #[inline(always)]
    fn mesh(&self, time: R) -> Mesh<R, E> {
        let lower: &Plan = &grading::KINK[E / 16];
        let upper = if E == 8 && self.is_deflated { &grading::LONG_TAIL } else { lower };
        let centre = -self.drift * settled(time, self.reversion);
        lower.about(upper, centre, self.range, [self.breadth * self.spread(time), self.far_spread(time)])
    }

    /// Moves the mesh to the new step.
    #[inline(always)]
    pub fn place(&mut self, stage: &Stage<R>) {
        let (Equation { rates, strike, .. }, time) = (stage.equation, stage.clock.remaining);
        self.field.mesh = self.mesh(time);
        self.forward = Linear {
            slope: vector::exp(-rates.dividend_yield * time),
            constant: -*strike * vector::exp(-rates.rate * time),
        };
    }

    #[inline(always)]
    pub fn solve<V: Lanes<Scalar = R>>(&mut self, stage: &Stage<R>, scratch: &mut Scratch<V, E>) -> Result<(), Error> {
        let stretch = stage.equation.stretch(self.centre());
        let conditions = Conditions {
            ends: [stage.layout.low_end(R::ZERO), End::Open],
            drop: [self.gap().at(stretch - stage.equation.shift), self.gap().slope * stretch],
            deflator: self.is_deflated.then_some(stretch),
        };
        let forcing = Forcing {
            conditions,
            excess_drift: core::array::from_fn(|element| {
                self.holdings[usize::from(element >= E / 2)] * self.forward.slope
            }),
        };
        self.field.solve(stage, &forcing, scratch).map(|_| ())
    }

    /// What the upper half of the mesh leaves out beyond what the lower half does.
    #[inline(always)]
    pub fn gap(&self) -> Linear<R> {
        self.forward.times(self.holdings[1] - self.holdings[0])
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

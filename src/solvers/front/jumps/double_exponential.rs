//! Double-exponential log jumps, as one more boundary problem.
//!
//! Let y solve (eta_up - d/dx)(eta_down + d/dx) y = f. The expected value of f after an upward jump
//! is then eta_up (eta_down y + y'), and after a downward jump eta_down (eta_up y - y').

use crate::math::lanes::offsets;
use crate::math::lobatto::MAX_NODES;
use crate::math::{Lanes, Real};
use crate::solvers::front::edges::{Conditions, End, Flux, Scratch};
use crate::solvers::front::equation::Linear;
use crate::solvers::front::european::European;
use crate::solvers::front::field::{Field, Stage};
use crate::solvers::front::mesh::{Nodal, evaluate};
use crate::solvers::front::premium::{Front, payoff};

pub struct DoubleExponential<'a, R, const E: usize> {
    pub up_probability: R,
    pub eta_up: R,
    pub eta_down: R,
    /// y for the field that was landed last.
    pub potential: &'a mut Nodal<R, E>,
}

impl<R: Real, const E: usize> DoubleExponential<'_, R, E> {
    /// The rate of the jumps in this direction (1 or -1), and of the others.
    fn etas(&self, direction: R) -> (R, R) {
        if direction > R::ZERO { (self.eta_up, self.eta_down) } else { (self.eta_down, self.eta_up) }
    }

    /// The expected value of a linear function after a jump in this direction.
    fn beyond(&self, direction: R, linear: Linear<R>, spot: R) -> R {
        let eta = self.etas(direction).0;
        linear.at(spot * eta / (eta - direction))
    }

    /// The end of a mesh from which a jump in this direction leaves it, and finds `expected`.
    fn end(&self, direction: R, expected: R) -> End<R> {
        let (eta, other) = self.etas(direction);
        End::Slope(Flux { slope: direction * expected / eta, response: -direction * other })
    }

    #[inline(always)]
    pub fn land_european<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        european: &European<R, E>,
        landings: &mut Nodal<R, E>,
        scratch: &mut Scratch<V, E>,
    ) {
        let spot = stage.equation.stretch(european.centre());
        let up = self.beyond(R::ONE, european.gap(), spot) / self.eta_up;
        let down = self.beyond(-R::ONE, european.gap(), spot) / self.eta_down;
        let drop = (up + down) / (self.eta_up + self.eta_down);
        let ends = [self.end(-R::ONE, R::ZERO), self.end(R::ONE, R::ZERO)];
        self.land(
            stage,
            &european.field,
            &Conditions { ends, drop: [drop, up - self.eta_down * drop], deflator: None },
            landings,
            scratch,
        );
    }

    /// Must follow [`DoubleExponential::land_european`], whose potential gives the value of a jump into the region.
    #[inline(always)]
    pub fn land_premium<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        european: &European<R, E>,
        front: &Front<R, E>,
        landings: &mut Nodal<R, E>,
        scratch: &mut Scratch<V, E>,
    ) {
        let (x, inward) = (front.field.mesh.starts[0], -front.direction);
        let [y, slope, _] = evaluate(&stage.basis, &european.field.mesh, self.potential, x);
        let (eta, other) = self.etas(inward);
        let linear = self.beyond(inward, payoff(stage.equation).minus(european.held(x)), stage.equation.stretch(x));
        let ends = [self.end(inward, linear - eta * (other * y + inward * slope)), self.end(-inward, R::ZERO)];
        self.land(stage, &front.field, &Conditions { ends, drop: [R::ZERO; 2], deflator: None }, landings, scratch);
    }

    #[inline(always)]
    fn land<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        field: &Field<R, E>,
        conditions: &Conditions<R>,
        landings: &mut Nodal<R, E>,
        scratch: &mut Scratch<V, E>,
    ) {
        let (basis, product) = (&stage.basis, self.eta_up * self.eta_down);
        let [advection, reaction, load] = &mut scratch.system;
        for at in offsets::<V>(E) {
            let width = V::load(&field.mesh.widths, at);
            for node in 0..basis.degree() + 1 {
                (V::splat(self.eta_down - self.eta_up) * width).store(&mut advection[node], at);
                (V::splat(product) * width * width).store(&mut reaction[node], at);
                (V::load(&field.values[node], at) * width * width).store(&mut load[node], at);
            }
        }
        scratch.solve(basis, &field.mesh, conditions, self.potential);
        let skew = self.up_probability * self.eta_up - (R::ONE - self.up_probability) * self.eta_down;
        basis.unrolled::<V, _>(
            #[inline(always)]
            |last| {
                let mut potential = [V::of(0.0); MAX_NODES];
                for at in offsets::<V>(E) {
                    let skew = V::splat(skew) / V::load(&field.mesh.widths, at);
                    for (value, values) in potential.iter_mut().zip(&*self.potential).take(last + 1) {
                        *value = V::load(values, at);
                    }
                    for (node, landings) in landings.iter_mut().enumerate().take(last + 1) {
                        let slope = basis.differentiate(last, &potential, node);
                        slope.mul_add(skew, V::splat(product) * potential[node]).store(landings, at);
                    }
                }
            },
        );
    }
}

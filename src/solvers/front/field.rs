//! A function on a moving mesh, and its implicit step in time.

use super::clock::{Clock, ORDER};
use super::element::{Matrix, System, condense};
use super::equation::Equation;
use super::mesh::{Mesh, Nodal, evaluate};
use crate::Error;
use crate::math::lanes::offsets;
use crate::math::lobatto::{Basis, MAX_NODES};
use crate::math::{Lanes, Real};

/// The values at the last few steps.
pub type Past<R, const E: usize> = [Nodal<R, E>; ORDER];

pub struct Field<'a, R, const E: usize> {
    pub mesh: Mesh<R, E>,
    pub values: Nodal<R, E>,
    /// The jump term at the nodes, if there are jumps.
    pub jumps: Option<&'a mut Nodal<R, E>>,
    past_meshes: [Mesh<R, E>; ORDER],
    past_values: &'a mut Past<R, E>,
}

/// What one step has in common for all fields.
pub struct Stage<'a, R: Real> {
    pub equation: &'a Equation<'a, R>,
    pub basis: Basis<R>,
    pub clock: Clock<R>,
}

/// What drives a field, and what holds it at its ends.
pub struct Forcing<R, const E: usize> {
    /// The value at the first and at the last edge. `None` lets the equation hold there, with a
    /// price that is linear in the spot.
    pub ends: [Option<R>; 2],
    /// How far the value and its slope drop across the middle edge.
    pub drop: [R; 2],
    /// If the field's upper half holds its function over ds/dx, that factor at the middle edge.
    pub deflator: Option<R>,
    /// Each element's source, per unit of the drift's excess over (r - q) s.
    pub excess_drift: [R; E],
    /// The equation's lead is this many times the clock's.
    pub lead: R,
    /// Whether the mesh follows a boundary, and so is not smooth in time.
    pub is_rough: bool,
    /// The sources are this many times those given.
    pub weight: R,
}

/// The slope at the first edge, and its derivative in the value held there.
#[derive(Clone, Copy)]
pub struct Flux<R> {
    pub slope: R,
    pub response: R,
}

impl<'a, R: Real, const E: usize> Field<'a, R, E> {
    pub fn new(past_values: &'a mut Past<R, E>, jumps: Option<&'a mut Nodal<R, E>>) -> Self {
        let mesh = Mesh { starts: [R::ZERO; E], widths: [R::ZERO; E] };
        Self { mesh, values: [[R::ZERO; E]; MAX_NODES], jumps, past_meshes: [mesh; ORDER], past_values }
    }

    /// Zero at expiry, on this mesh.
    pub fn restart(&mut self, mesh: Mesh<R, E>) {
        self.past_meshes.fill(mesh);
        self.past_values.as_flattened_mut().as_flattened_mut().fill(R::ZERO);
    }

    #[inline(always)]
    pub fn at(&self, basis: &Basis<R>, x: R) -> [R; 3] {
        evaluate(basis, &self.mesh, &self.values, x)
    }

    #[inline(always)]
    pub fn jump_term(&self, basis: &Basis<R>, x: R) -> R {
        self.jumps.as_ref().map_or(R::ZERO, |jumps| evaluate(basis, &self.mesh, jumps, x)[0])
    }

    /// Keeps this step for the later ones.
    #[inline(always)]
    pub fn commit(&mut self, clock: &Clock<R>) {
        self.past_meshes[clock.slot()] = self.mesh;
        self.past_values[clock.slot()] = self.values;
    }

    /// Sets the values to those extrapolated from the earlier steps.
    #[inline(always)]
    pub fn forecast<V: Lanes<Scalar = R>>(&mut self, stage: &Stage<R>) {
        for node in 0..stage.basis.degree() + 1 {
            for at in offsets::<V>(E) {
                self.recall::<V>(&stage.clock.forecast, node, at).store(&mut self.values[node], at);
            }
        }
    }

    #[inline(always)]
    fn recall<V: Lanes<Scalar = R>>(&self, weights: &[R; ORDER], node: usize, at: usize) -> V {
        let mut total = V::of(0.0);
        for (values, &weight) in self.past_values.iter().zip(weights) {
            total = V::load(&values[node], at).mul_add(V::splat(weight), total);
        }
        total
    }

    /// Solves for the values on the present mesh.
    #[inline(always)]
    pub fn solve<V: Lanes<Scalar = R>>(&mut self, stage: &Stage<R>, forcing: &Forcing<R, E>) -> Result<Flux<R>, Error> {
        V::outlined(
            #[inline(always)]
            || {
                let mut system = [[[R::ZERO; E]; MAX_NODES]; 3];
                self.assemble::<V>(stage, forcing, &mut system)?;
                reduce::<V, E>(&stage.basis, forcing.ends.map(|end| end.is_some()), &mut system);
                Ok(self.join::<V>(stage.basis.degree(), forcing, &system))
            },
        )
    }

    /// Following a node, du/dtau gains the node's speed times u'.
    #[inline(always)]
    fn assemble<V: Lanes<Scalar = R>>(
        &self,
        stage: &Stage<R>,
        forcing: &Forcing<R, E>,
        [advection, reaction, load]: &mut System<R, E>,
    ) -> Result<(), Error> {
        let Stage { equation, basis, clock } = stage;
        let (last, carry) = (basis.degree(), V::splat(equation.rates.rate - equation.rates.dividend_yield));
        let decay = V::splat(forcing.lead * clock.lead + equation.rates.rate);
        for at in offsets::<V>(E) {
            let (start, width) = (V::load(&self.mesh.starts, at), V::load(&self.mesh.widths, at));
            let (mut speed, mut spreading) = (V::of(0.0), V::of(0.0));
            for (mesh, &weight) in self.past_meshes.iter().zip(&clock.memory) {
                speed = (start - V::load(&mesh.starts, at)).mul_add(V::splat(weight), speed);
                spreading = (width - V::load(&mesh.widths, at)).mul_add(V::splat(weight), spreading);
            }
            let mut sheared = [V::of(0.0); MAX_NODES];
            if forcing.is_rough {
                let travel = start - V::load(&self.past_meshes[clock.baseline % ORDER].starts, at);
                let mut weights = [V::of(0.0); ORDER];
                for (slot, mesh) in self.past_meshes.iter().enumerate() {
                    let astray = start - V::load(&mesh.starts, at) - travel * V::splat(clock.ages[slot]);
                    let (weighted, width) = (astray * V::splat(clock.memory[slot]), V::load(&mesh.widths, at));
                    speed = speed - weighted;
                    weights[slot] = V::select(V::of(0.0).less(width.abs()), weighted / width, V::of(0.0));
                }
                for node in 0..last + 1 {
                    for (values, &weight) in self.past_values.iter().zip(&weights) {
                        sheared[node] = V::load(&values[node], at).mul_add(weight, sheared[node]);
                    }
                }
            }
            for node in 0..last + 1 {
                let position = V::splat(basis.nodes()[node]);
                let local = equation.across(width.mul_add(position, start))?;
                let mut source = V::load(&forcing.excess_drift, at) * (local.drift - carry * local.spot);
                let (mut decay, mut curving) = (decay, -width);
                if forcing.deflator.is_some() {
                    let is_deflated = V::splat(self.mesh.starts[E / 2]).less(width.mul_add(V::of(0.5), start));
                    source = V::select(is_deflated, source * local.per_stretch, source);
                    decay = V::select(is_deflated, decay - local.velocity, decay);
                    curving = V::select(is_deflated, width, curving);
                }
                if let Some(jumps) = &self.jumps {
                    source = source + V::load(&jumps[node], at);
                }
                let mut known = source.mul_add(V::splat(forcing.weight), self.recall(&clock.memory, node, at));
                if forcing.is_rough {
                    for (&value, &weight) in sheared.iter().zip(basis.slope(node)).take(last + 1) {
                        known = value.mul_add(V::splat(weight), known);
                    }
                }
                let (velocity, scale) = (local.velocity + spreading.mul_add(position, speed), local.stiffness * width);
                velocity.mul_add(scale, curving).store(&mut advection[node], at);
                (decay * scale * width).store(&mut reaction[node], at);
                (known * scale * width).store(&mut load[node], at);
            }
        }
        // A price linear in the spot has u'' = u'. A drift out of the mesh needs data from beyond
        // it, so it is followed only as far as one step can do stably.
        for (end, node, element, inward) in [(0, 0, 0, R::ONE), (1, last, E - 1, -R::ONE)] {
            if forcing.ends[end].is_none() {
                let outmost = -reaction[node][element] * basis.end_weight();
                let advection = &mut advection[node][element];
                let curving = if end == 1 && forcing.deflator.is_some() { R::ONE } else { -R::ONE };
                *advection = inward * outmost.max(inward * (*advection - curving * self.mesh.widths[element]));
            }
        }
        Ok(())
    }

    /// Matches the slopes at the edges, eliminating from the last edge to the first.
    #[inline(always)]
    fn join<V: Lanes<Scalar = R>>(&mut self, last: usize, forcing: &Forcing<R, E>, system: &System<R, E>) -> Flux<R> {
        let [by_start, by_end, free] = system;
        // An element's end value is `offsets` less `gains` times its start value.
        let (mut offsets_, mut gains) = ([R::ZERO; E], [R::ZERO; E]);
        // The slope at an edge is `slope` plus `response` times the value there.
        let mut flux = Flux { slope: R::ZERO, response: R::ZERO };
        for element in (0..E).rev() {
            let width = self.mesh.widths[element];
            if element == E / 2 - 1 {
                if let Some(deflator) = forcing.deflator {
                    flux = Flux { slope: flux.slope * deflator, response: flux.response + R::ONE };
                }
                flux.slope += forcing.drop[1] - flux.response * forcing.drop[0];
            }
            (offsets_[element], gains[element]) = match forcing.ends[1] {
                Some(value) if element == E - 1 => (value, R::ZERO),
                _ => {
                    let inverse = R::ONE / (by_end[last][element] - width * flux.response);
                    ((free[last][element] + width * flux.slope) * inverse, by_start[last][element] * inverse)
                }
            };
            let per_width = R::ONE / width;
            flux = Flux {
                slope: (free[0][element] - by_end[0][element] * offsets_[element]) * per_width,
                response: (by_end[0][element] * gains[element] - by_start[0][element]) * per_width,
            };
        }
        let first = forcing.ends[0].unwrap_or(-flux.slope / flux.response);
        let mut value = first;
        for element in 0..E {
            if element == E / 2 {
                value =
                    forcing.deflator.map_or(value - forcing.drop[0], |deflator| (value - forcing.drop[0]) / deflator);
            }
            self.values[0][element] = value;
            value = offsets_[element] - gains[element] * value;
            self.values[last][element] = value;
        }
        for at in offsets::<V>(E) {
            let (start, end) = (V::load(&self.values[0], at), V::load(&self.values[last], at));
            for node in 1..last {
                let pull = V::load(&by_start[node], at).mul_add(start, V::load(&by_end[node], at) * end);
                (V::load(&free[node], at) - pull).store(&mut self.values[node], at);
            }
        }
        Flux { slope: flux.slope + flux.response * first, ..flux }
    }
}

/// [`condense`] for every element. Vector code is unrolled for the degrees that most solves use.
#[inline(always)]
fn reduce<V: Lanes, const E: usize>(basis: &Basis<V::Scalar>, held: [bool; 2], system: &mut System<V::Scalar, E>) {
    use crate::math::real::Float;
    let mut diffusing = [[V::Scalar::ONE; E]; 2];
    diffusing[0][0] = V::Scalar::from_count(held[0].into());
    diffusing[1][E - 1] = V::Scalar::from_count(held[1].into());
    let mut matrix: Matrix<V> = [[V::of(0.0); MAX_NODES + 1]; MAX_NODES];
    for at in offsets::<V>(E) {
        let diffusing = [V::load(&diffusing[0], at), V::load(&diffusing[1], at)];
        condense(basis, basis.degree(), system, diffusing, at, &mut matrix);
    }
}

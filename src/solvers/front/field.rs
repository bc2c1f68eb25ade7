//! A function on a moving mesh, and its implicit step in time.

use super::clock::{Clock, ORDER};
use super::edges::{Conditions, End, Flux, Scratch};
use super::element::System;
use super::equation::Equation;
use super::layout::Layout;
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
    pub follows_boundary: bool,
    past_meshes: [Mesh<R, E>; ORDER],
    past_values: &'a mut Past<R, E>,
}

/// What one step has in common for all fields.
pub struct Stage<'a, R: Real> {
    pub layout: &'a Layout<'a, R>,
    pub equation: &'a Equation<'a, R>,
    pub basis: Basis<R>,
    pub clock: Clock<R>,
}

/// What drives a field, and what holds it at its ends.
pub struct Forcing<R, const E: usize> {
    /// At an open end the price is taken to be linear in the spot. A deflator is ds/dx.
    pub conditions: Conditions<R>,
    /// Each element's source, per unit of the drift's excess over (r - q) s.
    pub excess_drift: [R; E],
}

impl<'a, R: Real, const E: usize> Field<'a, R, E> {
    pub fn new(past_values: &'a mut Past<R, E>, jumps: Option<&'a mut Nodal<R, E>>) -> Self {
        let mesh = Mesh { starts: [R::ZERO; E], widths: [R::ZERO; E] };
        Self {
            mesh,
            values: [[R::ZERO; E]; MAX_NODES],
            jumps,
            follows_boundary: false,
            past_meshes: [mesh; ORDER],
            past_values,
        }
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

    /// A premium starts like the time, the square of what is differenced, so its first lead is double.
    #[inline(always)]
    pub fn lead(&self, clock: &Clock<R>) -> R {
        if self.follows_boundary && clock.count == 1 { clock.lead + clock.lead } else { clock.lead }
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
        stage.basis.unrolled::<V, _>(
            #[inline(always)]
            |last| {
                let mut recalled = [V::of(0.0); MAX_NODES];
                for at in offsets::<V>(E) {
                    self.recall(stage, last, &stage.clock.forecast, at, &mut recalled);
                    for (values, value) in self.values.iter_mut().zip(&recalled).take(last + 1) {
                        value.store(values, at);
                    }
                }
            },
        );
    }

    /// The weighted sum of each node's earlier values, and of the distances that its element's start
    /// has since travelled.
    ///
    /// Backward differences amplify any jitter of a mesh that follows a boundary, and the result
    /// shakes the boundary more. So such a mesh's earlier values are first carried, along their own
    /// slopes, onto a straight path; that changes nothing in the limit.
    #[inline(always)]
    fn recall<V: Lanes<Scalar = R>>(
        &self,
        stage: &Stage<R>,
        last: usize,
        weights: &[R; ORDER],
        at: usize,
        recalled: &mut [V; MAX_NODES],
    ) -> V {
        let (clock, start) = (&stage.clock, V::load(&self.mesh.starts, at));
        let baseline = start - V::load(&self.past_meshes[clock.baseline % ORDER].starts, at);
        let (mut travelled, mut shears) = (V::of(0.0), [V::of(0.0); ORDER]);
        for (slot, mesh) in self.past_meshes.iter().enumerate() {
            let (mut distance, weight) = (start - V::load(&mesh.starts, at), V::splat(weights[slot]));
            if self.follows_boundary {
                let (straight, width) = (baseline * V::splat(clock.ages[slot]), V::load(&mesh.widths, at));
                shears[slot] =
                    V::select(V::of(0.0).less(width.abs()), (distance - straight) * weight / width, V::of(0.0));
                distance = straight;
            }
            travelled = distance.mul_add(weight, travelled);
        }
        let mut sheared = [V::of(0.0); MAX_NODES];
        for node in 0..last + 1 {
            let (mut plain, mut shear) = (V::of(0.0), V::of(0.0));
            for (slot, values) in self.past_values.iter().enumerate() {
                plain = V::load(&values[node], at).mul_add(V::splat(weights[slot]), plain);
                shear = V::load(&values[node], at).mul_add(shears[slot], shear);
            }
            (recalled[node], sheared[node]) = (plain, shear);
        }
        if self.follows_boundary {
            for (node, recalled) in recalled.iter_mut().enumerate().take(last + 1) {
                *recalled = *recalled + stage.basis.differentiate(last, &sheared, node);
            }
        }
        travelled
    }

    /// Solves for the values on the present mesh.
    #[inline(always)]
    pub fn solve<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        forcing: &Forcing<R, E>,
        scratch: &mut Scratch<V, E>,
    ) -> Result<Flux<R>, Error> {
        stage.basis.unrolled::<V, _>(
            #[inline(always)]
            |last| self.assemble::<V>(stage, last, forcing, &mut scratch.system),
        )?;
        Ok(scratch.solve(&stage.basis, &self.mesh, &forcing.conditions, &mut self.values))
    }

    /// Following a node, du/dtau gains the node's speed times u'.
    #[inline(always)]
    fn assemble<V: Lanes<Scalar = R>>(
        &self,
        stage: &Stage<R>,
        last: usize,
        forcing: &Forcing<R, E>,
        [advection, reaction, load]: &mut System<R, E>,
    ) -> Result<(), Error> {
        let Stage { equation, basis, clock, .. } = stage;
        let carry = V::splat(equation.rates.rate - equation.rates.dividend_yield);
        let decay = V::splat(self.lead(clock) + equation.rates.rate);
        for at in offsets::<V>(E) {
            let (start, width) = (V::load(&self.mesh.starts, at), V::load(&self.mesh.widths, at));
            let [mut recalled, mut sources, mut scales] = [[V::of(0.0); MAX_NODES]; 3];
            let (speed, mut spreading) = (self.recall(stage, last, &clock.memory, at, &mut recalled), V::of(0.0));
            for (mesh, &weight) in self.past_meshes.iter().zip(&clock.memory) {
                spreading = (width - V::load(&mesh.widths, at)).mul_add(V::splat(weight), spreading);
            }
            for node in 0..last + 1 {
                let position = V::splat(basis.nodes()[node]);
                let local = equation.across(width.mul_add(position, start))?;
                let mut source = V::load(&forcing.excess_drift, at) * (local.drift - carry * local.spot);
                if let Some(jumps) = &self.jumps {
                    source = source + V::load(&jumps[node], at);
                }
                let (mut decay, mut curving) = (decay, -width);
                if forcing.conditions.deflator.is_some() {
                    let is_deflated = V::splat(self.mesh.starts[E / 2]).less(width.mul_add(V::of(0.5), start));
                    source = V::select(is_deflated, source * local.per_stretch, source);
                    decay = V::select(is_deflated, decay - local.velocity, decay);
                    curving = V::select(is_deflated, width, curving);
                }
                let (velocity, scale) = (local.velocity + spreading.mul_add(position, speed), local.stiffness * width);
                (sources[node], scales[node]) = (source, scale * width);
                velocity.mul_add(scale, curving).store(&mut advection[node], at);
                (decay * scales[node]).store(&mut reaction[node], at);
                ((recalled[node] + source) * scales[node]).store(&mut load[node], at);
            }
            // A source f adds tau f, which along a moving node has the square and the cube of the
            // root of time. The first two differences miss those by known amounts.
            if clock.count <= 2 && !self.follows_boundary {
                let lag = V::splat(clock.remaining * (R::ONE - R::ONE / clock.growth)) / width;
                for node in 0..last + 1 {
                    let speed = spreading.mul_add(V::splat(basis.nodes()[node]), speed);
                    let square = if clock.count == 1 { sources[node] * V::of(0.5) } else { V::of(0.0) };
                    let missed = square + lag * speed * basis.differentiate(last, &sources, node);
                    (V::load(&load[node], at) - missed * scales[node]).store(&mut load[node], at);
                }
            }
        }
        // A price linear in the spot has u'' = u'. A drift out of the mesh needs data from beyond
        // it, so it is followed only as far as one step can do stably.
        for end in 0..2 {
            let (node, element, inward) = if end == 0 { (0, 0, R::ONE) } else { (last, E - 1, -R::ONE) };
            if let End::Open = forcing.conditions.ends[end] {
                let outmost = -reaction[node][element] * basis.end_weight();
                let advection = &mut advection[node][element];
                let curving = if end == 1 && forcing.conditions.deflator.is_some() { R::ONE } else { -R::ONE };
                *advection = inward * outmost.max(inward * (*advection - curving * self.mesh.widths[element]));
            }
        }
        Ok(())
    }
}

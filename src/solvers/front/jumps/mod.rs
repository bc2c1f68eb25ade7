//! The jump term: the intensity times the expected change of a field in one jump.
//!
//! It is explicit, taken from the field's forecast values. Quadrature serves every law; normal and
//! double-exponential laws have faster ways.

mod double_exponential;
mod normal;
mod quadrature;
pub mod reach;
mod segment;

use super::edges::Scratch;
use super::european::European;
use super::field::{Field, Stage};
use super::march::JumpTerm;
use super::mesh::Nodal;
use super::premium::Front;
use crate::Error;
use crate::math::lanes::offsets;
use crate::math::workspace::Workspace;
use crate::math::{Lanes, Real, vector};
use crate::models::jumps::{Jumps, Law};
use double_exponential::DoubleExponential;
use normal::Normal;
use quadrature::Quadrature;
use segment::Landscape;

pub struct Jumper<'a, R: Real, const E: usize> {
    intensity: R,
    /// ln s at the nodes.
    targets: &'a mut Nodal<R, E>,
    /// The expected value after a jump from each node.
    landings: &'a mut Nodal<R, E>,
    way: Way<'a, R, E>,
}

enum Way<'a, R: Real, const E: usize> {
    Normal(Normal<'a, R>),
    DoubleExponential(DoubleExponential<'a, R, E>),
    Quadrature(Quadrature<'a, R>),
}

impl<'a, R: Real, const E: usize> Jumper<'a, R, E> {
    pub const WORKSPACE_SIZE: usize =
        3 * Workspace::size_for::<Nodal<R, E>>(1) + Normal::<R>::WORKSPACE_SIZE + Quadrature::<R>::WORKSPACE_SIZE;

    /// `extent` is the length of the range of ln s; `is_plain` says that there is no shift, no
    /// deflation and at most one boundary.
    pub fn new(jumps: &Jumps<R>, extent: R, is_plain: bool, workspace: &mut Workspace<'a>) -> Result<Self, Error> {
        let way = match jumps.law {
            Law::Normal { mean, deviation } => Normal::new(mean, deviation, extent, workspace)?.map(Way::Normal),
            Law::DoubleExponential { up_probability, eta_up, eta_down } if is_plain => {
                let potential = workspace.take_one()?;
                Some(Way::DoubleExponential(DoubleExponential { up_probability, eta_up, eta_down, potential }))
            }
            _ => None,
        };
        let way = match way {
            Some(way) => way,
            None => Way::Quadrature(Quadrature::new(jumps, workspace)?),
        };
        Ok(Self { intensity: jumps.intensity, targets: workspace.take_one()?, landings: workspace.take_one()?, way })
    }

    /// Roughly what a step costs, in steps of the faster ways.
    pub fn cost(&self) -> u16 {
        if let Way::Quadrature(_) = self.way { 4 } else { 1 }
    }

    /// Whether the law could be resolved.
    pub fn is_sound(&self) -> bool {
        !matches!(&self.way, Way::Quadrature(quadrature) if !quadrature.fits())
    }

    /// Fills in the landings from the nodes of `field`, in any way that needs no more than segments.
    #[inline(always)]
    fn land<V: Lanes<Scalar = R>>(&mut self, stage: &Stage<R>, field: &Field<R, E>, landscape: &Landscape<R, E>) {
        let last = stage.basis.degree();
        for (targets, &position) in self.targets.iter_mut().zip(stage.basis.nodes()).take(last + 1) {
            for at in offsets::<V>(E) {
                let x = V::load(&field.mesh.widths, at).mul_add(V::splat(position), V::load(&field.mesh.starts, at));
                stage.equation.log_spot(x).store(targets, at);
            }
        }
        V::outlined(
            #[inline(always)]
            || match &mut self.way {
                Way::Normal(normal) => normal.land::<V, E>(stage, landscape, self.targets, self.landings),
                Way::Quadrature(quadrature) => quadrature.land::<V, E>(stage, landscape, self.targets, self.landings),
                Way::DoubleExponential(_) => {}
            },
        );
    }

    /// Turns the landings into the field's jump term.
    #[inline(always)]
    fn settle<V: Lanes<Scalar = R>>(&self, stage: &Stage<R>, field: &mut Field<R, E>, is_deflated: bool) {
        let Some(terms) = &mut field.jumps else { return };
        for node in 0..stage.basis.degree() + 1 {
            for at in offsets::<V>(E) {
                let mut value = V::load(&field.values[node], at);
                if is_deflated && at >= E / 2 {
                    value = value * (vector::exp(V::load(&self.targets[node], at)) + V::splat(stage.equation.shift));
                }
                (V::splat(self.intensity) * (V::load(&self.landings[node], at) - value)).store(&mut terms[node], at);
            }
        }
    }
}

impl<R: Real, const E: usize> JumpTerm<R, E> for Jumper<'_, R, E> {
    #[inline(always)]
    fn of_european<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        european: &mut European<R, E>,
        scratch: &mut Scratch<V, E>,
    ) {
        european.field.forecast::<V>(stage);
        match &mut self.way {
            Way::DoubleExponential(law) => law.land_european(stage, european, self.landings, scratch),
            _ => self.land::<V>(stage, &european.field, &Landscape { european, fronts: None }),
        }
        self.settle::<V>(stage, &mut european.field, european.is_deflated);
    }

    #[inline(always)]
    fn of_premium<V: Lanes<Scalar = R>>(
        &mut self,
        stage: &Stage<R>,
        european: &European<R, E>,
        fronts: &mut [Front<R, E>],
        scratch: &mut Scratch<V, E>,
    ) {
        for front in fronts.iter_mut() {
            front.field.forecast::<V>(stage);
        }
        for index in 0..fronts.len() {
            match &mut self.way {
                Way::DoubleExponential(law) => {
                    law.land_premium(stage, european, &fronts[index], self.landings, scratch)
                }
                _ => self.land::<V>(stage, &fronts[index].field, &Landscape { european, fronts: Some(fronts) }),
            }
            self.settle::<V>(stage, &mut fronts[index].field, false);
        }
    }
}

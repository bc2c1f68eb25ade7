//! Finite differences in space and in time.

use crate::Real;

/// A node's weights on its two neighbours; its own is minus their sum.
#[derive(Clone, Copy)]
pub struct Stencil<R> {
    pub back: R,
    pub ahead: R,
}

impl<R: Real> Stencil<R> {
    /// Of variance f'' / 2 + drift f'. The drift adds nothing to the node's own weight, which keeps
    /// pivots positive however strong it is. An end has no diffusion, and a one-sided difference.
    #[inline(always)]
    pub fn new(nodes: &[R], index: usize, variance: R, drift: R) -> Self {
        let here = R::load(nodes, index);
        match (nodes.get(index.wrapping_sub(1)), nodes.get(index + 1)) {
            (Some(&back), Some(&ahead)) => {
                let (back, ahead) = (here - back, ahead - here);
                let scale = R::ONE / (back * ahead * (back + ahead));
                Self {
                    back: (variance - drift * back) * ahead * scale,
                    ahead: (variance + drift * ahead) * back * scale,
                }
            }
            (Some(&back), None) => Self { back: drift / (back - here), ahead: R::ZERO },
            (None, ahead) => Self { back: R::ZERO, ahead: ahead.map_or(R::ZERO, |&ahead| drift / (ahead - here)) },
        }
    }
}

/// One step of BDF2: u - c u' = now * u(last) + before * u(the one before).
#[derive(Clone, Copy)]
pub struct Bdf<R> {
    pub c: R,
    pub now: R,
    pub before: R,
}

impl<R: Real> Bdf<R> {
    /// Backward Euler if there is no previous step.
    pub fn new(step: R, previous: R) -> Self {
        let ratio = if previous > R::ZERO { step / previous } else { R::ZERO };
        let scale = R::ONE / (R::ONE + ratio + ratio);
        let before = -ratio * ratio * scale;
        Self { c: step * (R::ONE + ratio) * scale, now: R::ONE - before, before }
    }
}

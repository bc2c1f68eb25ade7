//! What a C model holds: its arguments, and a pointer to the code that makes the Rust model of them.
//!
//! No function lists the models, so a program links only those whose constructors it calls.

use super::check::{Kind, check_word};
use super::custom::Callbacks;
use super::jumps::Density;
use crate::error::require;
use crate::{Error, Model, Real};
use core::mem::MaybeUninit;

/// Validates the arguments and lends the model that they describe.
pub(super) type Lend<R> = fn(&Description<R>, &mut dyn FnMut(&dyn Model<R>)) -> Result<(), Error>;

/// An opaque C struct that holds a [`Description`], and for which zeroes are a valid value.
pub(super) trait Storage {
    type Real;
}

/// Any bits are a valid value. The check word covers the pointers; the numbers are validated at each use.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Description<R> {
    pub check: usize,
    pub lend: Option<Lend<R>>,
    /// Lends the one-factor diffusion to which jumps were or may be added.
    pub lend_diffusion: Option<Lend<R>>,
    /// 1 if jumps may be added, else 0.
    pub takes_jumps: usize,
    pub callbacks: Callbacks,
    pub density: Density,
    pub sigma: R,
    /// The constructor's other arguments, in order.
    pub parameters: [R; 5],
    pub jump_parameters: [R; 4],
}

impl<R: Real> Description<R> {
    /// A model that takes no jumps.
    pub fn new(sigma: R, parameters: [R; 5], lend: Lend<R>) -> Self {
        Self { lend: Some(lend), sigma, parameters, ..Self::default() }
    }

    /// A one-factor diffusion.
    pub fn diffusion(sigma: R, parameters: [R; 5], lend: Lend<R>) -> Self {
        Self { lend_diffusion: Some(lend), takes_jumps: 1, ..Self::new(sigma, parameters, lend) }
    }

    #[inline(always)]
    pub fn store<S: Storage<Real = R>>(self) -> S {
        const { assert!(size_of::<Self>() <= size_of::<S>() && align_of::<Self>() <= align_of::<S>()) };
        let mut storage = MaybeUninit::<S>::zeroed();
        unsafe {
            storage.as_mut_ptr().cast::<Self>().write(Self { check: self.expected_check(), ..self });
            storage.assume_init()
        }
    }

    pub unsafe fn read<'a>(storage: *const impl Storage<Real = R>) -> Option<&'a Self> {
        unsafe { storage.cast::<Self>().as_ref() }
    }

    pub fn is_intact(&self) -> bool {
        self.check == self.expected_check()
    }

    #[inline(always)]
    fn expected_check(&self) -> usize {
        let [lend, lend_diffusion] = [self.lend, self.lend_diffusion].map(|lend| lend.map_or(0, |lend| lend as usize));
        let ([drift, volatility, context], [density, law_context]) = (self.callbacks.words(), self.density.words());
        let kind = if R::IS_SINGLE { Kind::SingleModel } else { Kind::Model };
        check_word(kind, [lend, lend_diffusion, self.takes_jumps, drift, volatility, context, density, law_context])
    }

    /// For questions to which sigma is at most a hint.
    pub fn with_valid_sigma(&self) -> Self {
        Self { sigma: if self.sigma.is_finite() { self.sigma.max(R::ZERO) } else { R::ZERO }, ..*self }
    }

    /// What `body` makes of the Rust model.
    #[inline(always)]
    pub fn with<T>(&self, mut body: impl FnMut(&dyn Model<R>) -> T) -> Result<T, Error> {
        require(self.is_intact(), Error::UnknownModel)?;
        let mut outcome = None;
        self.lend.ok_or(Error::UnknownModel)?(self, &mut |model| outcome = Some(body(model)))?;
        outcome.ok_or(Error::UnknownModel)
    }
}

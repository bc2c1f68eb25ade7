//! What a C model holds: its arguments, and pointers to the code that makes the Rust model of them.
//!
//! No function lists the models, so a program links only those whose constructors it calls.

use super::check::{Kind, check_word, mix};
use super::parameters::Tag;
use super::pointers::input;
use crate::error::{Error, require};
use crate::math::Real;
use crate::models::LONGEST_LIST;
use crate::pricing::Model;
use core::ffi::c_void;
use core::mem::MaybeUninit;

/// Validates the arguments and lends the model that they describe.
pub(super) type Lend<R> = fn(&Description<R>, &mut dyn FnMut(&dyn Model<R>)) -> Result<(), Error>;

/// The risk-neutral change of the spot per year, in the units of the spot. A traded asset's is
/// `(rate - dividend_yield) * spot`; rho follows from how it depends on the rates.
pub type am_drift_fn =
    Option<unsafe extern "C" fn(spot: f64, rate: f64, dividend_yield: f64, context: *mut c_void) -> f64>;

/// The volatility per root of a year, in the units of the spot (Black-Scholes has `sigma * spot`). It must be positive.
pub type am_volatility_fn = Option<unsafe extern "C" fn(spot: f64, context: *mut c_void) -> f64>;

/// The probability density of the log jump z, by which the spot S becomes S e^z.
pub type am_density_fn = Option<unsafe extern "C" fn(log_jump: f64, context: *mut c_void) -> f64>;

/// An opaque C struct that holds a [`Description`], and for which zeroes are a valid value.
pub(super) trait Storage {
    type Real;
}

/// Any bits are a valid value. Check words cover the pointers; the numbers are validated at each use.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Description<R> {
    check: usize,
    /// Lends the whole model.
    lend: Option<Lend<R>>,
    /// The argument that implied volatility solves for; under Heston, `v0`.
    pub sigma: R,
    /// The constructor's other arguments, in order.
    pub parameters: [R; 5],
    pub jump_parameters: [R; 4],
    /// What the arguments are, for a calibration.
    pub diffusion_tag: Tag,
    pub jump_tag: Tag,
    /// The parts have their own check word, so that a model with none does not pay for it.
    parts_check: usize,
    parts: Parts<R>,
}

/// What a model that is composed of others, or that borrows from the caller, refers to. A plain model's is all zeroes.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Parts<R> {
    /// Lends the model to which jumps were added.
    pub without_jumps: Option<Lend<R>>,
    /// Lends the model to which lists were added.
    pub without_schedule: Option<Lend<R>>,
    pub callbacks: Callbacks,
    pub density: Density,
    pub lists: Lists,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Callbacks {
    pub drift: am_drift_fn,
    pub volatility: am_volatility_fn,
    pub context: *mut c_void,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Density {
    pub function: am_density_fn,
    pub context: *mut c_void,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Lists {
    pub dividends: List,
    /// 1 or 0.
    pub is_escrowed: usize,
    pub rate_curve: List,
    pub yield_curve: List,
    pub volatility_curve: List,
    /// All zeroes for American exercise.
    pub windows: List,
}

/// An array that the caller lent.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct List {
    pub start: *const c_void,
    pub count: usize,
}

impl<R: Real> Description<R> {
    const KIND: Kind = if R::IS_SINGLE { Kind::SingleModel } else { Kind::Model };

    pub fn new(sigma: R, parameters: [R; 5], lend: Lend<R>) -> Self {
        Self { lend: Some(lend), sigma, parameters, ..Self::default() }
    }

    pub fn tagged(self, diffusion_tag: Tag) -> Self {
        Self { diffusion_tag, ..self }
    }

    /// For a model that comes with its jumps, and so takes no more.
    pub fn with_own_jumps(self, jump_tag: Tag, jump_parameters: [R; 4]) -> Self {
        Self { jump_tag, jump_parameters, ..self }
            .with_parts(self.lend, Parts { without_jumps: self.lend, ..self.parts })
    }

    /// The model with other parts, to be lent by `lend`.
    pub fn with_parts(self, lend: Option<Lend<R>>, parts: Parts<R>) -> Self {
        Self { lend, parts_check: parts.check_word(), parts, ..self }
    }

    /// What `compose` makes of a model, its way of lending and its parts. If the model is null or damaged, the result
    /// is one that reports it.
    pub fn composed(base: Option<&Self>, compose: impl FnOnce(Self, Option<Lend<R>>, Parts<R>) -> Self) -> Self {
        let refusal = |lend| Self::new(R::ZERO, [R::ZERO; 5], lend);
        match base.map(|base| (base, base.parts())) {
            None => refusal(|_, _| Err(Error::NullModel)),
            Some((&base, Ok(&parts))) if base.check == base.expected_check() => compose(base, base.lend, parts),
            Some(_) => refusal(|_, _| Err(Error::UnknownModel)),
        }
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

    pub fn parts(&self) -> Result<&Parts<R>, Error> {
        require(self.parts_check == self.parts.check_word(), Error::UnknownModel).map(|()| &self.parts)
    }

    #[inline(always)]
    fn expected_check(&self) -> usize {
        check_word(Self::KIND, [self.lend.map_or(0, |lend| lend as usize), self.parts_check])
    }

    /// Equal for the same models, and seldom for others.
    pub fn key(&self) -> u64 {
        let numbers = self.parameters.into_iter().chain(self.jump_parameters);
        let bits = |number: R| number.convert::<f64>().to_bits();
        numbers.fold(bits(self.sigma), |key, number| key.rotate_left(7) ^ bits(number))
    }

    /// Equal lists may be at different addresses.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let numbers = |model: &Self| (model.sigma, model.parameters, model.jump_parameters);
        let code = |model: &Self| {
            let parts = Parts { lists: Lists::default(), ..*model.parts().ok()? };
            (model.check == model.expected_check()).then(|| (model.lend.map(|lend| lend as usize), parts.words()))
        };
        numbers(self) == numbers(other)
            && code(self).is_some_and(|own| Some(own) == code(other))
            // The check words show that these are the caller's arrays.
            && unsafe { self.parts.lists.equal::<R>(&other.parts.lists) }
    }

    /// For calls to which sigma is at most a hint.
    pub fn with_valid_sigma(&self) -> Self {
        Self { sigma: if self.sigma.is_finite() { self.sigma.max(R::ZERO) } else { R::ZERO }, ..*self }
    }

    /// What `body` makes of the Rust model.
    #[inline(always)]
    pub fn with<T>(&self, mut body: impl FnMut(&dyn Model<R>) -> T) -> Result<T, Error> {
        require(self.check == self.expected_check(), Error::UnknownModel)?;
        let mut outcome = None;
        self.lend.ok_or(Error::UnknownModel)?(self, &mut |model| outcome = Some(body(model)))?;
        outcome.ok_or(Error::UnknownModel)
    }
}

impl Lists {
    unsafe fn equal<R: Real>(&self, other: &Self) -> bool {
        let curves = |lists: &Self| [lists.rate_curve, lists.yield_curve, lists.volatility_curve, lists.windows];
        let mut pairs = curves(self).into_iter().zip(curves(other));
        self.is_escrowed == other.is_escrowed
            && unsafe { self.dividends.equals::<[R; 3]>(other.dividends) }
            && pairs.all(|(own, other)| unsafe { own.equals::<[f64; 2]>(other) })
    }
}

impl List {
    unsafe fn equals<T: PartialEq>(self, other: Self) -> bool {
        let entries = |list: Self| unsafe { input(list.start.cast::<T>(), list.count) }.ok();
        (self.count, self.start.is_null()) == (other.count, other.start.is_null())
            && self.count <= LONGEST_LIST
            && (self.start == other.start || entries(self) == entries(other))
    }
}

impl<R> Parts<R> {
    /// Every field is one word, so there is no padding.
    fn words(&self) -> [usize; size_of::<Parts<f64>>() / size_of::<usize>()] {
        unsafe { *(&raw const *self).cast() }
    }

    /// Zero for zeroes. The model's own check word covers it.
    fn check_word(&self) -> usize {
        mix(0, self.words())
    }
}

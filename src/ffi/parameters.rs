//! Which parameters a C model has, and where it holds them.
//!
//! A model names its parameters by a tag and not by a pointer, so only a program that calibrates links their tables.

use super::description::Description;
use crate::models::parameters::{Parameter, Parameters};
use crate::models::{Cev, Dmr, Gbm, Heston, Jumps, Nmr};

/// Stands for the parameters of a diffusion, or of jumps. Any bits are a valid value, and zeroes mean none.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(super) struct Tag(u8);

macro_rules! tags {
    ($($name:ident = $number:literal: $parameters:expr,)*) => {
        impl Tag {
            $(pub(super) const $name: Self = Self($number);)*

            fn parameters(self) -> &'static [Parameter] {
                match self.0 {
                    $($number => $parameters,)*
                    _ => &[],
                }
            }
        }
    };
}

tags! {
    GBM = 1: Gbm::PARAMETERS,
    CEV = 2: Cev::PARAMETERS,
    NMR = 3: Nmr::PARAMETERS,
    DMR = 4: Dmr::PARAMETERS,
    HESTON = 5: Heston::PARAMETERS,
    NORMAL_JUMPS = 6: Jumps::NORMAL_PARAMETERS,
    DOUBLE_EXPONENTIAL_JUMPS = 7: Jumps::DOUBLE_EXPONENTIAL_PARAMETERS,
    CUSTOM_JUMPS = 8: Jumps::CUSTOM_PARAMETERS,
}

impl Description<f64> {
    /// Calls `visit` with each parameter and the place of its value, in order.
    fn visit(&mut self, mut visit: impl FnMut(&'static Parameter, &mut f64)) {
        let mut others = self.parameters.iter_mut();
        for parameter in self.diffusion_tag.parameters() {
            let place = if matches!(parameter.name, "sigma" | "v0") { Some(&mut self.sigma) } else { others.next() };
            place.into_iter().for_each(|place| visit(parameter, place));
        }
        self.jump_tag.parameters().iter().zip(&mut self.jump_parameters).for_each(|(it, place)| visit(it, place));
    }

    #[inline(never)]
    pub(super) fn listed(&self) -> Parameters {
        let mut list = Parameters::new();
        { *self }.visit(|parameter, &mut value| list.push((parameter, value)).unwrap_or(()));
        list
    }

    pub(super) fn set_values(&mut self, values: &[f64]) {
        let mut values = values.iter();
        self.visit(|_, place| *place = values.next().copied().unwrap_or(f64::NAN));
    }
}

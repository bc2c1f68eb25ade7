//! Functions for starting guesses, never for a result. With the `micromath` feature, one `f32` at a
//! time trades accuracy for fewer operations; everything else is exact.

use super::{Lanes, vector};

/// ln x for x >= 1, to 1e-4.
#[inline(always)]
pub fn ln<V: Lanes>(x: V) -> V {
    #[cfg(feature = "micromath")]
    if V::WIDTH == 1 && size_of::<V>() == size_of::<f32>() {
        use super::real::Float;
        return V::converted(micromath::F32(x.sum().convert()).ln().0.max(0.0));
    }
    vector::ln(x)
}

//! Functions for starting guesses, never for a result. With the `micromath` feature, one `f32` at a
//! time trades accuracy for fewer operations; everything else is exact.

use super::{Lanes, vector};

/// ln x for x >= 1, to 1e-4.
#[inline(always)]
pub fn ln<V: Lanes>(x: V) -> V {
    #[cfg(feature = "micromath")]
    if let Some(found) = approximate(x, micromath::F32::ln) {
        return found;
    }
    vector::ln(x)
}

/// The square root, to 3%.
#[inline(always)]
pub fn sqrt<V: Lanes>(x: V) -> V {
    // micromath's is up to 6% high and never low.
    #[cfg(feature = "micromath")]
    if let Some(found) = approximate(x, |x| x.sqrt() * 0.971) {
        return found;
    }
    x.sqrt()
}

#[cfg(feature = "micromath")]
#[inline(always)]
fn approximate<V: Lanes>(x: V, function: impl FnOnce(micromath::F32) -> micromath::F32) -> Option<V> {
    let single = bytemuck::try_cast(x.sum()).ok().filter(|_| V::WIDTH == 1)?;
    Some(V::splat(bytemuck::try_cast(function(micromath::F32(single)).0).ok()?))
}

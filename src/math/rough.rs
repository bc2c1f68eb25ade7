//! Functions for starting guesses, never for a result. With the `micromath` feature they give up accuracy to spare a
//! core with no FPU its software floating point.

use super::real::Float;
use super::{Lanes, vector};

/// Only one `f32` at a time is computed roughly.
#[inline(always)]
fn is_rough<V: Lanes>() -> bool {
    cfg!(feature = "micromath") && V::WIDTH == 1 && V::Scalar::IS_SINGLE
}

/// ln x for x >= 1, to 1e-4.
#[inline(always)]
pub fn ln<V: Lanes>(x: V) -> V {
    #[cfg(feature = "micromath")]
    if is_rough::<V>() {
        return V::converted(micromath::F32(x.sum().convert()).ln().0.max(0.0));
    }
    vector::ln(x)
}

/// The binary places of a feature, and of the sum, in fixed point.
const FEATURE_PLACES: u32 = 14;
/// Those of a weight, and of the denominator 1 + (w . u + b)^2.
const WEIGHT_PLACES: u32 = 12;
/// Those of w . u + b and of h, which leave an `i32` the range from -32 to 32.
const PRODUCT_PLACES: u32 = FEATURE_PLACES + WEIGHT_PLACES;
/// Those that w . u + b keeps when it is squared in a `u32`.
const ROOT_PLACES: u32 = 11;

/// The sum of ridge functions h / (1 + (w . u + b)^2) of six features u, each in [-1, 1]. `terms` holds each one's
/// w, b and h, and `fixed` is their [`fixed_point`] form.
#[inline(always)]
pub fn ridges<V: Lanes, const N: usize>(terms: &[[f32; 8]; N], fixed: &[[i32; 8]; N], features: [V; 6]) -> V {
    if is_rough::<V>() {
        V::converted(fixed_ridges(fixed, features.map(|feature| feature.sum().convert())))
    } else {
        float_ridges(terms, features)
    }
}

/// For a constant, which fails to compile if [`ridges`] could overflow.
pub const fn fixed_point<const N: usize>(terms: [[f32; 8]; N]) -> [[i32; 8]; N] {
    let (mut fixed, mut term) = ([[0; 8]; N], 0);
    while term < N {
        let (mut size, mut index) = (0.0, 0);
        while index < 8 {
            let (number, places) = (terms[term][index], if index < 6 { WEIGHT_PLACES } else { PRODUCT_PLACES });
            fixed[term][index] = (number * (1 << places) as f32 + 0.5f32.copysign(number)) as i32;
            (size, index) = (size + number.abs(), index + 1);
        }
        assert!(size < 31.0);
        term += 1;
    }
    fixed
}

#[inline(always)]
fn float_ridges<V: Lanes, const N: usize>(terms: &[[f32; 8]; N], [u0, u1, u2, u3, u4, u5]: [V; 6]) -> V {
    let mut sum = V::of(0.0);
    for &[w0, w1, w2, w3, w4, w5, offset, height] in terms {
        // The features that are ready first come first.
        let early = u3.mul_add(V::converted(w3), u4.mul_add(V::converted(w4), V::converted(offset)));
        let middle = u1.mul_add(V::converted(w1), u2.mul_add(V::converted(w2), early));
        let argument = u5.mul_add(V::converted(w5), u0.mul_add(V::converted(w0), middle));
        sum = sum + V::converted(height) / argument.mul_add(argument, V::of(1.0));
    }
    sum
}

/// On a Cortex-M0 a product of integers is one instruction, and one of floats over a hundred.
#[inline(always)]
fn fixed_ridges<const N: usize>(terms: &[[i32; 8]; N], features: [f32; 6]) -> f32 {
    const ONE: i32 = 1 << FEATURE_PLACES;
    let features = features.map(|feature| ((feature * ONE as f32) as i32).clamp(-ONE, ONE));
    let term = |[weights @ .., offset, height]: &[i32; 8]| {
        let argument = weights.iter().zip(&features).fold(*offset, |sum, (weight, feature)| sum + weight * feature);
        let root = argument.unsigned_abs() >> (PRODUCT_PLACES - ROOT_PLACES);
        height / ((1 << WEIGHT_PLACES) + ((root * root) >> (2 * ROOT_PLACES - WEIGHT_PLACES)) as i32)
    };
    terms.iter().map(term).sum::<i32>() as f32 * (1.0 / ONE as f32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fixed_point_follows_floating_point_over_the_features_range() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |most: f32| most * (2.0 * random.f32() - 1.0);
        for trial in 0..10_000 {
            let terms = [[(); 8].map(|()| draw(3.8))];
            // Every other trial is at a corner of the range, where an overflow would come.
            let features = [(); 6].map(|()| if trial % 2 == 0 { draw(1.0) } else { draw(1.0).signum() });
            let error = fixed_ridges(&fixed_point(terms), features) - float_ridges(&terms, features);
            // The argument errs by at most 6 (2^-13 + 3.8 2^-14) + 2^-11, and the slope is at most 0.65 h.
            assert!(error.abs() < 7e-3, "{features:?}");
        }
    }
}

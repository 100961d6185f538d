//! Between vectors as they lie in an array, and the parts of a [`Point`].
//!
//! Shuffles that cross the halves of an AVX2 vector are slow, so there the lanes of a point are not
//! in the order of their lines: the middle two quarters change places. No other code can tell.

use bytemuck::cast_slice;
use nd_kernel::simd::{Simd, SimdBase};

use super::Point;
use crate::engine::FftReal;

/// The same bytes as a vector of another type.
#[inline(always)]
pub(super) fn reinterpret<S: Simd, A, B>(vector: A) -> B
where
    A: SimdBase<S, Element: bytemuck::Pod>,
    B: SimdBase<S, Element: bytemuck::Pod>,
{
    B::from_slice(vector.token(), cast_slice(vector.as_slice()))
}

/// The point of two vectors of complex numbers.
#[inline(always)]
pub(in crate::engine) fn split<T: FftReal, S: Simd>([low, high]: [T::Native<S>; 2]) -> Point<T, S> {
    let (re, im) = avx2::shuffle::<T, S, true>(low, high).unwrap_or_else(
        #[inline(always)]
        || low.deinterleave(high),
    );
    Point { re, im }
}

/// The reverse of [`split`].
#[inline(always)]
pub(super) fn interleave<T: FftReal, S: Simd>(Point { re, im }: Point<T, S>) -> [T::Native<S>; 2] {
    let (low, high) = avx2::shuffle::<T, S, false>(re, im).unwrap_or_else(
        #[inline(always)]
        || re.interleave(im),
    );
    [low, high]
}

/// Puts a vector of real numbers in the order of a point's lanes, or back.
#[inline(always)]
pub(super) fn reorder<T: FftReal, S: Simd>(vector: T::Native<S>) -> T::Native<S> {
    avx2::swap_quarters::<T, S>(vector).unwrap_or(vector)
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::{Pod, cast_slice, pod_read_unaligned};
    use nd_kernel::simd::ExtractToken;

    use super::*;

    #[inline(always)]
    fn raw<T: FftReal, S: Simd, R: Pod>(vector: T::Native<S>) -> Option<R> {
        let is_avx2 = const { S::u8s::LEN == 32 } && vector.token().level().as_avx2().is_some();
        is_avx2.then(
            #[inline(always)]
            || pod_read_unaligned(cast_slice(vector.as_slice())),
        )
    }

    #[inline(always)]
    fn native<T: FftReal, S: Simd, R: Pod>(simd: S, raw: R) -> T::Native<S> {
        SimdBase::from_slice(simd, cast_slice(&[raw]))
    }

    /// Splits or interleaves within each half.
    #[inline(always)]
    pub(super) fn shuffle<T: FftReal, S: Simd, const SPLITS: bool>(
        a: T::Native<S>,
        b: T::Native<S>,
    ) -> Option<(T::Native<S>, T::Native<S>)> {
        let (simd, a, b) = (a.token(), raw::<T, S, __m256>(a)?, raw::<T, S, __m256>(b)?);
        // SAFETY: `raw` has seen the proof that the CPU has AVX2.
        let (first, second) = unsafe {
            if const { !T::IS_SINGLE } {
                (
                    _mm256_shuffle_ps::<0x44>(a, b),
                    _mm256_shuffle_ps::<0xee>(a, b),
                )
            } else if SPLITS {
                (
                    _mm256_shuffle_ps::<0x88>(a, b),
                    _mm256_shuffle_ps::<0xdd>(a, b),
                )
            } else {
                (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b))
            }
        };
        Some((
            native::<T, S, _>(simd, first),
            native::<T, S, _>(simd, second),
        ))
    }

    #[inline(always)]
    pub(super) fn swap_quarters<T: FftReal, S: Simd>(vector: T::Native<S>) -> Option<T::Native<S>> {
        let words = raw::<T, S, __m256d>(vector)?;
        // SAFETY: as above.
        let swapped = unsafe { _mm256_permute4x64_pd::<0xd8>(words) };
        Some(native::<T, S, _>(vector.token(), swapped))
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod avx2 {
    use super::*;

    #[inline(always)]
    pub(super) fn shuffle<T: FftReal, S: Simd, const SPLITS: bool>(
        _: T::Native<S>,
        _: T::Native<S>,
    ) -> Option<(T::Native<S>, T::Native<S>)> {
        None
    }

    #[inline(always)]
    pub(super) fn swap_quarters<T: FftReal, S: Simd>(_: T::Native<S>) -> Option<T::Native<S>> {
        None
    }
}

//! A bitonic sorting network for as many words as fit in a few vectors.
//!
//! Word `lane * N + i` of the network is lane `lane` of vector `i`, so most comparisons are between
//! whole vectors. The loops have constant bounds and unroll.

use nd_kernel::dispatch;
use nd_kernel::simd::fearless::Select;
use nd_kernel::simd::{Simd, SimdBase, SimdMask};

use super::quicksort::Word;

/// The most vectors that [`sort`] takes.
pub(super) const MAX_VECTORS: usize = 8;

/// With fewer lanes, vectors are no faster than the standard library.
pub(super) const MIN_LANES: usize = 8;

pub(super) fn sort<W: Word>(words: &mut [W]) {
    if words.len() < 2 {
        return;
    }
    dispatch!(simd => choose(simd, words));
}

#[inline(always)]
fn choose<S: Simd, W: Word>(simd: S, words: &mut [W]) {
    if const { W::Vector::<S>::LEN < MIN_LANES } {
        return words.sort_unstable();
    }
    match words.len().div_ceil(W::Vector::<S>::LEN) {
        ..=2 => sort_vectors::<S, W, 2>(simd, words),
        3..=4 => sort_vectors::<S, W, 4>(simd, words),
        _ => sort_vectors::<S, W, MAX_VECTORS>(simd, words),
    }
}

#[inline(always)]
fn sort_vectors<S: Simd, W: Word, const N: usize>(simd: S, words: &mut [W]) {
    let lanes = W::Vector::<S>::LEN;
    let mut padded = [W::MAX; MAX_VECTORS * 16];
    let padded = &mut padded[..N * lanes];
    padded[..words.len()].copy_from_slice(words);
    let mut vectors = [W::Vector::<S>::splat(simd, W::MAX); N];
    for (vector, values) in vectors.iter_mut().zip(padded.chunks_exact(lanes)) {
        *vector = W::Vector::<S>::from_slice(simd, values);
    }

    compare_vectors(&mut vectors, 1);
    for partner in [3, 1] {
        if N >= 4 {
            compare_vectors(&mut vectors, partner);
        }
    }
    for partner in [7, 2, 1] {
        if N >= 8 {
            compare_vectors(&mut vectors, partner);
        }
    }
    merge_lanes::<S, _, N, 2>(simd, &mut vectors);
    merge_lanes::<S, _, N, 4>(simd, &mut vectors);
    merge_lanes::<S, _, N, 8>(simd, &mut vectors);
    merge_lanes::<S, _, N, 16>(simd, &mut vectors);

    for _ in 0..N.ilog2() {
        let before = vectors;
        for i in 0..N / 2 {
            (vectors[2 * i], vectors[2 * i + 1]) = before[i].interleave(before[i + N / 2]);
        }
    }
    for (vector, slots) in vectors.iter().zip(padded.chunks_exact_mut(lanes)) {
        vector.store_slice(slots);
    }
    words.copy_from_slice(&padded[..words.len()]);
}

/// Orders each vector `i` with vector `i ^ partner`.
#[inline(always)]
fn compare_vectors<S: Simd, V: SimdBase<S>, const N: usize>(vectors: &mut [V; N], partner: usize) {
    let before = *vectors;
    for i in 0..N {
        let other = before[(i ^ partner) % N];
        vectors[i] = if i < i ^ partner {
            before[i].min(other)
        } else {
            before[i].max(other)
        };
    }
}

/// Merges sorted runs of `RUN / 2` lanes into runs of `RUN` lanes.
#[inline(always)]
fn merge_lanes<S: Simd, V: SimdBase<S>, const N: usize, const RUN: usize>(
    simd: S,
    vectors: &mut [V; N],
) {
    if const { RUN > V::LEN } {
        return;
    }
    // Each word meets its mirror image in the run.
    let before = *vectors;
    for i in 0..N {
        vectors[i] = compare_lanes(simd, before[i], before[N - 1 - i], RUN - 1);
    }
    for vector in vectors.iter_mut() {
        if RUN >= 16 {
            *vector = compare_lanes(simd, *vector, *vector, 4);
        }
        if RUN >= 8 {
            *vector = compare_lanes(simd, *vector, *vector, 2);
        }
        if RUN >= 4 {
            *vector = compare_lanes(simd, *vector, *vector, 1);
        }
    }
    if N >= 8 {
        compare_vectors(vectors, 4);
    }
    if N >= 4 {
        compare_vectors(vectors, 2);
    }
    compare_vectors(vectors, 1);
}

/// Compares each lane `i` of `own` with lane `i ^ partner` of `other`. The lower of the two lanes
/// gets the lesser word.
#[inline(always)]
fn compare_lanes<S: Simd, V: SimdBase<S>>(simd: S, own: V, other: V, partner: usize) -> V {
    const BYTES: [u8; 64] = {
        let mut bytes = [0; 64];
        let mut i = 0;
        while i < 64 {
            bytes[i] = i as u8;
            i += 1;
        }
        bytes
    };
    let mut sources = BYTES;
    for source in &mut sources {
        *source ^= (partner * size_of::<V::Element>()) as u8;
    }
    let sources = V::ByteVector::from_slice(simd, &sources[..V::ByteVector::LEN]);
    let other = other.swizzle_dyn(sources);
    let upper_lanes = [0xAAAA, 0xCCCC, 0xF0F0, 0xFF00][partner.ilog2() as usize];
    V::Mask::from_bitmask(simd, upper_lanes).select(own.max(other), own.min(other))
}

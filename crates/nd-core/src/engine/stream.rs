//! Storing results past the caches.
//!
//! An ordinary store first loads the line that it overwrites. For a result too large to stay in
//! the cache that is wasted traffic: a quarter of all that an addition moves.

use bytemuck::Pod;

use nd_kernel::machine::CACHE_LINE;

/// Whether this target has such stores. Others avoid the load by themselves.
pub(crate) const AVAILABLE: bool = cfg!(target_arch = "x86_64");

/// Fills `out` with `f` of the elements of `a` and `b`. `LINE` elements make a cache line.
#[inline(always)]
pub(crate) fn zip<T: Pod, const LINE: usize>(
    a: &[T],
    b: &[T],
    out: &mut [T],
    f: impl Fn(T, T) -> T,
) {
    const { assert!(LINE * size_of::<T>() == CACHE_LINE) };
    let (a, b) = (&a[..out.len()], &b[..out.len()]);
    let start = out.as_ptr().align_offset(CACHE_LINE).min(out.len());
    let end = out.len() - (out.len() - start) % LINE;
    for index in (0..start).chain(end..out.len()) {
        out[index] = f(a[index], b[index]);
    }
    let _fence = Fence;
    let inputs = a[start..]
        .as_chunks::<LINE>()
        .0
        .iter()
        .zip(b[start..].as_chunks::<LINE>().0);
    for (line, (a, b)) in out[start..]
        .as_chunks_mut::<LINE>()
        .0
        .iter_mut()
        .zip(inputs)
    {
        let mut results = *a;
        for (result, &b) in results.iter_mut().zip(b) {
            *result = f(*result, b);
        }
        #[cfg(target_arch = "x86_64")]
        for piece in 0..CACHE_LINE / 16 {
            use std::arch::x86_64::{__m128i, _mm_stream_si128};
            // SAFETY: both are a cache line long, and `line` is aligned to one. It stays borrowed,
            // and is not touched again, until the fence.
            unsafe {
                let value = results
                    .as_ptr()
                    .cast::<__m128i>()
                    .add(piece)
                    .read_unaligned();
                _mm_stream_si128(line.as_mut_ptr().cast::<__m128i>().add(piece), value);
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        line.copy_from_slice(&results);
    }
}

/// Orders the stores before it like ordinary ones, when it is dropped.
struct Fence;

impl Drop for Fence {
    #[inline]
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_element_is_written_at_any_alignment_and_length() {
        let values: Vec<u32> = (0..100).collect();
        for (start, len) in (0..17).flat_map(|start| [0, 5, 16, 70].map(|len| (start, len))) {
            let mut out = [0; 100];
            super::zip::<_, 16>(
                &values,
                &values[1..],
                &mut out[start..start + len],
                |a, b| a + b,
            );
            let expected = |i: usize| {
                if (start..start + len).contains(&i) {
                    2 * (i - start) as u32 + 1
                } else {
                    0
                }
            };
            assert_eq!(out, std::array::from_fn(expected));
        }
    }
}

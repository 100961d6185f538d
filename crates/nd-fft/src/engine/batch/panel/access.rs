//! Loading and storing the same element of each line of a tile.

use std::slice;

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::prefetch;
use nd_kernel::simd::{Simd, SimdBase, opaque};

use crate::engine::FftReal;
use crate::engine::batch::Point;
use crate::engine::batch::shuffle::{interleave, reinterpret, reorder, split};

/// How the elements of a point lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrangement {
    /// In a workspace: a vector of real parts, and then one of imaginary parts.
    Split,
    /// Side by side, and as many as a vector has lanes.
    Packed,
    /// In any other way.
    Apart,
}

/// The lines of a tile.
///
/// Its functions take the address `at` of an element of the first line. Their callers must see to
/// it that this element of every line may be read, or written by this thread.
#[derive(Clone, Copy)]
pub(super) struct Lanes {
    pub(super) arrangement: Arrangement,
    /// If these do not fill a vector, the last line is repeated.
    pub(super) count: usize,
    /// In scalars.
    pub(super) stride: isize,
    /// For packed lanes, the scalars from an element to one that will soon be needed. The hardware
    /// cannot follow as many rows as a butterfly has.
    pub(super) ahead: isize,
}

/// # Safety
///
/// A vector must be readable at `at`.
#[inline(always)]
unsafe fn read_vector<T: FftReal, S: Simd>(simd: S, at: *const T) -> T::Native<S> {
    // SAFETY: the caller vouches for the memory, and the slice is gone at once. Without the hint,
    // every load would test its address.
    SimdBase::from_slice(simd, unsafe {
        std::hint::assert_unchecked(!at.is_null());
        slice::from_raw_parts(at, Point::<T, S>::LANES)
    })
}

/// # Safety
///
/// A vector must be writable at `at`.
#[inline(always)]
unsafe fn write_vector<T: FftReal, S: Simd>(at: *mut T, vector: T::Native<S>) {
    // SAFETY: as above.
    vector.store_slice(unsafe { slice::from_raw_parts_mut(at, Point::<T, S>::LANES) });
}

impl Lanes {
    #[inline(always)]
    fn offset(self, lane: usize) -> isize {
        lane.min(self.count - 1) as isize * self.stride
    }

    #[inline(always)]
    fn prefetch<T>(self, at: *const T, scalars: usize) {
        if self.arrangement == Arrangement::Packed {
            for line in 0..(scalars * size_of::<T>()).div_ceil(CACHE_LINE) {
                prefetch(
                    at.wrapping_offset(self.ahead)
                        .addr()
                        .wrapping_add(line * CACHE_LINE),
                );
            }
        }
    }

    /// Reads complex elements.
    ///
    /// # Safety
    ///
    /// See [`Lanes`].
    #[inline(always)]
    pub(super) unsafe fn read<T: FftReal, S: Simd>(self, simd: S, at: *const T) -> Point<T, S> {
        let lanes = Point::<T, S>::LANES;
        self.prefetch(at, 2 * lanes);
        if self.arrangement != Arrangement::Apart {
            // SAFETY: the elements are two vectors.
            let [re, im] = unsafe { [read_vector(simd, at), read_vector(simd, at.add(lanes))] };
            return if self.arrangement == Arrangement::Split {
                Point { re, im }
            } else {
                split([re, im])
            };
        }
        // Words of 64 bits keep the parts of a single together.
        let (at, words) = (at.map_addr(opaque), size_of::<T>() / 4);
        let half = {
            #[inline(always)]
            |first: usize| {
                reinterpret::<S, _, T::Native<S>>(S::f64s::from_fn(
                    simd,
                    #[inline(always)]
                    |word| {
                        let element = at.wrapping_offset(self.offset(first + word / words));
                        // SAFETY: the word is part of an element.
                        unsafe { element.cast::<f64>().add(word % words).read_unaligned() }
                    },
                ))
            }
        };
        split([half(0), half(lanes / 2)])
    }

    /// Writes complex elements.
    ///
    /// # Safety
    ///
    /// See [`Lanes`].
    #[inline(always)]
    pub(super) unsafe fn write<T: FftReal, S: Simd>(self, at: *mut T, value: Point<T, S>) {
        let lanes = Point::<T, S>::LANES;
        self.prefetch(at, 2 * lanes);
        if self.arrangement != Arrangement::Apart {
            let [low, high] = if self.arrangement == Arrangement::Split {
                [value.re, value.im]
            } else {
                interleave(value)
            };
            // SAFETY: the elements are two vectors.
            return unsafe {
                write_vector::<T, S>(at, low);
                write_vector::<T, S>(at.add(lanes), high);
            };
        }
        let (at, words, [low, high]) = (at.map_addr(opaque), size_of::<T>() / 4, interleave(value));
        let half = {
            #[inline(always)]
            |first: usize, values: T::Native<S>| {
                let values: S::f64s = reinterpret(values);
                // Backwards, so that the last line is written after its repetitions.
                for lane in (0..lanes / 2).rev() {
                    let element = at.wrapping_offset(self.offset(first + lane)).cast::<f64>();
                    // SAFETY: the words are those of an element.
                    unsafe {
                        element.write_unaligned(values[lane * words]);
                        if const { !T::IS_SINGLE } {
                            element.add(1).write_unaligned(values[lane * words + 1]);
                        }
                    }
                }
            }
        };
        half(lanes / 2, high);
        half(0, low);
    }

    /// Reads real elements.
    ///
    /// # Safety
    ///
    /// See [`Lanes`].
    #[inline(always)]
    pub(super) unsafe fn read_real<T: FftReal, S: Simd>(
        self,
        simd: S,
        at: *const T,
    ) -> T::Native<S> {
        self.prefetch(at, 1);
        let at = at.map_addr(opaque);
        reorder::<T, S>(match self.arrangement {
            Arrangement::Apart => SimdBase::from_fn(
                simd,
                #[inline(always)]
                // SAFETY: this is an element.
                |lane| unsafe { at.offset(self.offset(lane)).read() },
            ),
            // SAFETY: the elements are a vector.
            _ => unsafe { read_vector(simd, at) },
        })
    }

    /// Writes real elements.
    ///
    /// # Safety
    ///
    /// See [`Lanes`].
    #[inline(always)]
    pub(super) unsafe fn write_real<T: FftReal, S: Simd>(self, at: *mut T, values: T::Native<S>) {
        self.prefetch(at, 1);
        let (at, values) = (at.map_addr(opaque), reorder::<T, S>(values));
        if self.arrangement != Arrangement::Apart {
            // SAFETY: the elements are a vector.
            return unsafe { write_vector::<T, S>(at, values) };
        }
        for lane in 0..Point::<T, S>::LANES {
            // SAFETY: this is an element.
            unsafe { at.offset(self.offset(lane)).write(values[lane]) };
        }
    }
}

//! Float arithmetic on [compact](crate::engine::elementwise::Input::Compact) inputs, which spares
//! scalars, columns and the destination's old values a copy.

use std::convert::identity;
use std::ops::{Add, Div, Mul, Sub};
use std::slice;

use nd_kernel::dispatch;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase};

use crate::Element;
use crate::engine::stream;
use crate::values::{Values, ValuesMut};

/// Rows of this many cache lines are worth an extra step that aligns their stores.
const ALIGNED_LINES: usize = 8;

/// A float, or a vector of them.
pub(super) trait Field:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    #[inline(always)]
    fn operate<const OPERATOR: char>(self, other: Self) -> Self {
        match OPERATOR {
            '+' => self + other,
            '-' => self - other,
            '*' => self * other,
            _ => self / other,
        }
    }
}

impl<X> Field for X where
    X: Copy + Add<Output = X> + Sub<Output = X> + Mul<Output = X> + Div<Output = X>
{
}

/// Fills `out` with the results of `OPERATOR`. `LINE` elements make a cache line.
pub(super) fn zip<T: Real + Element, const LINE: usize, const OPERATOR: char>(
    inputs: &[Values<'_>],
    out: ValuesMut<'_>,
) {
    let (streams, out) = (out.streams, out.typed::<T>());
    let (a, b) = (inputs[0].typed::<T>(), inputs[1].typed::<T>());
    let size = out.len();
    if size < LINE {
        let pick = |x: &[T], index: usize, old: T| match *x {
            [] => old,
            [value] => value,
            _ => x[index],
        };
        for (index, slot) in out.iter_mut().enumerate() {
            *slot = pick(a, index, *slot).operate::<OPERATOR>(pick(b, index, *slot));
        }
    } else if streams && a.len() == size && b.len() == size {
        dispatch!(_ => stream::zip::<T, LINE>(a, b, out, T::operate::<OPERATOR>));
    } else {
        zip_rows::<T, OPERATOR>(a, b, out);
    }
}

/// An operand has an element for each of `out`, none if it is `out`, or else one for each row.
/// The rows have a line or more.
fn zip_rows<T: Real, const OPERATOR: char>(a: &[T], b: &[T], out: &mut [T]) {
    let size = out.len();
    let repeats = [a, b].map(|x| (1..size).contains(&x.len()));
    if repeats == [true; 2] && a.len().min(b.len()) > 1 && a.len() != b.len() {
        // Each row of one operand is several of the other.
        let parts = a.len().min(b.len());
        let operands = a.chunks(a.len() / parts).zip(b.chunks(b.len() / parts));
        for ((a, b), out) in operands.zip(out.chunks_mut(size / parts)) {
            zip_rows::<T, OPERATOR>(a, b, out);
        }
        return;
    }
    let own_rows = |x: &[T], repeats| if repeats { x.len() } else { 1 };
    let rows = own_rows(a, repeats[0]).max(own_rows(b, repeats[1]));
    let (len, out) = (size / rows, out.as_mut_ptr());
    assert!(rows * len == size && len * size_of::<T>() >= 64);
    let [a, b] = [a, b].map(|x| match x.len() {
        0 => Operand {
            first: out,
            pitch: len,
        },
        1 => Operand {
            first: x.as_ptr(),
            pitch: 0,
        },
        count => Operand {
            first: x.as_ptr(),
            pitch: if count < size { 1 } else { len },
        },
    });
    // SAFETY: there are `rows` rows of a line or more in `out`. An operand that repeats has one
    // element or `rows`, and another is `out` or is no shorter.
    dispatch!(simd => unsafe {
        match repeats {
            [false, false] => fill::<_, T, OPERATOR, false, false>(simd, a, b, out, rows, len),
            [false, true] => fill::<_, T, OPERATOR, false, true>(simd, a, b, out, rows, len),
            [true, false] => fill::<_, T, OPERATOR, true, false>(simd, a, b, out, rows, len),
            [true, true] => fill::<_, T, OPERATOR, true, true>(simd, a, b, out, rows, len),
        }
    });
}

/// Rows that start `pitch` apart. A pointer, since they may be those of the result.
#[derive(Clone, Copy)]
struct Operand<T> {
    first: *const T,
    pitch: usize,
}

impl<T: Real> Operand<T> {
    /// The line from `start` on in `row`, which is one element if it `REPEATS`.
    ///
    /// # Safety
    ///
    /// The operand must have those elements.
    #[inline(always)]
    unsafe fn line<S: Simd, const REPEATS: bool>(
        self,
        simd: S,
        row: usize,
        start: usize,
    ) -> T::Line<S> {
        // SAFETY: the caller vouches for the elements.
        unsafe {
            let row = self.first.add(row * self.pitch);
            match REPEATS {
                true => T::Line::<S>::splat(simd, *row),
                false => T::Line::<S>::from_slice(
                    simd,
                    slice::from_raw_parts(row.add(start), T::Line::<S>::LEN),
                ),
            }
        }
    }
}

/// The first and the last line of a row overlap the others, which spares scalar loops, so they are
/// computed before anything is overwritten.
///
/// # Safety
///
/// `out` must be `rows` writable rows of `len` elements, a line or more, and the operands must have
/// as many. They may be `out`, but may not overlap it in another way.
#[inline(always)]
unsafe fn fill<
    S: Simd,
    T: Real,
    const OPERATOR: char,
    const A_REPEATS: bool,
    const B_REPEATS: bool,
>(
    simd: S,
    a: Operand<T>,
    b: Operand<T>,
    out: *mut T,
    rows: usize,
    len: usize,
) {
    let lanes = T::Line::<S>::LEN;
    let last = len - lanes;
    let misalignment = if len >= ALIGNED_LINES * lanes {
        lanes - 1
    } else {
        0
    };
    for row in 0..rows {
        // SAFETY: every line starts at or before `last`, and no slice outlives its load or store.
        unsafe {
            let out = out.add(row * len);
            let compute = identity(
                #[inline(always)]
                |start| {
                    let a = a.line::<S, A_REPEATS>(simd, row, start);
                    a.operate::<OPERATOR>(b.line::<S, B_REPEATS>(simd, row, start))
                },
            );
            let (head, tail) = (compute(0), compute(last));
            let mut start = lanes - ((out.addr() / size_of::<T>()) & misalignment);
            while start < last {
                compute(start).store_slice(slice::from_raw_parts_mut(out.add(start), lanes));
                start += lanes;
            }
            head.store_slice(slice::from_raw_parts_mut(out, lanes));
            tail.store_slice(slice::from_raw_parts_mut(out.add(last), lanes));
        }
    }
}

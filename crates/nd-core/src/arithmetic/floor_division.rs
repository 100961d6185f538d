//! Division that rounds down, and its remainder, which has the sign of the divisor.
//!
//! No instruction set divides vectors of integers, or has a vector `fmod`. So operands of ordinary
//! size are divided as floats, which is exact for them, and the others one at a time afterwards.

use nd_kernel::dispatch;

use crate::Element;
use crate::element::with_dtype;
use crate::engine::kernels::{levels_of, through_f32};
use crate::values::{Values, ValuesMut};

/// Both methods give the quotient and then the remainder.
trait FloorDivision: Element {
    /// The results without a branch, and whether they are right.
    fn quick(self, divisor: Self) -> ([Self; 2], bool);
    fn exact(self, divisor: Self) -> [Self; 2];
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl FloorDivision for $type {
            #[inline(always)]
            fn quick(self, divisor: Self) -> ([Self; 2], bool) {
                /// Adding this leaves an integer below `LIMIT` in the lowest bits of a float.
                const ROUNDER: f64 = (3_u64 << 51) as f64;
                const LIMIT: f64 = (1_u64 << 51) as f64;
                let (a, b) = (self as f64, divisor as f64);
                let quotient = ((a / b).floor() + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as Self;
                let remainder = self.wrapping_sub(quotient.wrapping_mul(divisor));
                (if divisor == 0 { [0, 0] } else { [quotient, remainder] }, Self::BITS < 64 || a.abs() < LIMIT)
            }

            fn exact(self, divisor: Self) -> [Self; 2] {
                if divisor == 0 {
                    return [0, 0];
                }
                let (quotient, remainder) = (self.wrapping_div(divisor), self.wrapping_rem(divisor));
                if remainder != 0 && (remainder > 0) != (divisor > 0) {
                    [quotient - 1, remainder + divisor]
                } else {
                    [quotient, remainder]
                }
            }
        }
    )+};
}

macro_rules! floats {
    ($($type:ty),+) => {$(
        impl FloorDivision for $type {
            #[inline(always)]
            fn quick(self, divisor: Self) -> ([Self; 2], bool) {
                // The division may have rounded up to a whole number, which the remainder reveals.
                let guess = (self / divisor).floor();
                let rest = (-guess).mul_add(divisor, self);
                let too_large = (rest != 0.0) & ((rest < 0.0) != (divisor < 0.0));
                let quotient = if too_large { guess - 1.0 } else { guess };
                let remainder = (-quotient).mul_add(divisor, self).copysign(divisor);
                ([quotient, remainder], (guess.abs() < Self::EPSILON.recip()) & (divisor.abs() < Self::INFINITY))
            }

            fn exact(self, divisor: Self) -> [Self; 2] {
                let (ratio, rest) = (self / divisor, self % divisor);
                let wraps = rest != 0.0 && (rest < 0.0) != (divisor < 0.0);
                let quotient = if ratio.is_finite() && divisor.is_finite() {
                    ((self - rest) / divisor - Self::from(u8::from(wraps))).round()
                } else {
                    ratio
                };
                [quotient, if wraps { rest + divisor } else { rest.copysign(divisor) }]
            }
        }
    )+};
}

integers!(i8, i16, i32, i64, u8, u16, u32, u64);
floats!(f32, f64);

/// The `PART` of a kernel that gives the quotient.
pub const QUOTIENT: usize = 0;
pub(super) const REMAINDER: usize = 1;

/// The kernel for one part of the result, for integers and floats.
pub fn floor_division<const PART: usize>(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(
        out.dtype(),
        T in [I8, I16, I32, I64, U8, U16, U32, U64, F32, F64] => divide::<T, PART>(inputs[0].typed(), inputs[1].typed(), out.typed()),
        _ => through_f32(inputs, out, &floor_division::<PART>),
    );
}

fn divide<T: FloorDivision, const PART: usize>(a: &[T], b: &[T], out: &mut [T]) {
    if !dispatch!(levels_of::<T>(); _ => divide_quickly::<T, PART>(a, b, out)) {
        for (slot, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
            // An integer's `exact` is cheaper than its `quick`, and they agree.
            if T::DTYPE.is_integer() || !a.quick(b).1 {
                *slot = a.exact(b)[PART];
            }
        }
    }
}

#[inline(always)]
fn divide_quickly<T: FloorDivision, const PART: usize>(a: &[T], b: &[T], out: &mut [T]) -> bool {
    let mut all_right = true;
    for (slot, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
        let (parts, right) = a.quick(b);
        *slot = parts[PART];
        all_right &= right;
    }
    all_right
}

//! The Rust types behind the numeric dtypes, and the one place that maps a dtype to its type.

use std::fmt::Debug;

use bytemuck::{NoUninit, Zeroable};
use half::{bf16, f16};
use num_complex::Complex;

use crate::{DType, Scalar};

/// A Rust type that a tensor can hold: `bool`, the integers of 8 to 64 bits, the four floats and
/// the two complex types. This trait is sealed.
pub trait Element:
    Number + Copy + Debug + PartialEq + Into<Scalar> + Send + Sync + 'static
{
    /// The dtype of a tensor of this type.
    const DTYPE: DType;
}

/// The conversions of `astype`. Each type converts from the widest type of each kind, which the
/// compiler narrows again, so that there is no table of all pairs.
pub trait Number: NoUninit + Zeroable + PartialEq + Debug + Send + Sync + Into<Scalar> {
    /// Converts as `astype` does.
    fn cast_to<U: Number>(self) -> U;
    #[doc(hidden)]
    fn of_i64(value: i64) -> Self;
    #[doc(hidden)]
    fn of_u64(value: u64) -> Self;
    #[doc(hidden)]
    fn of_f32(value: f32) -> Self;
    #[doc(hidden)]
    fn of_f64(value: f64) -> Self;
    #[doc(hidden)]
    #[inline(always)]
    fn of_complex<P: Number>(re: P, _im: P) -> Self {
        re.cast_to()
    }
}

macro_rules! element {
    ($type:ty, $dtype:ident, |$this:ident| $cast:expr, |$value:ident| $of:expr $(, $extra:item)?) => {
        element!($type, $dtype, |$this| $cast, |$value| $of; f32: $of; f64: $of $(, $extra)?);
    };
    ($type:ty, $dtype:ident, |$this:ident| $cast:expr, |$value:ident| $of:expr; f32: $of_f32:expr; f64: $of_f64:expr $(, $extra:item)?) => {
        impl Element for $type {
            const DTYPE: DType = DType::$dtype;
        }

        #[allow(clippy::unnecessary_cast, reason = "one expression serves every source type")]
        impl Number for $type {
            #[inline(always)]
            fn cast_to<U: Number>(self) -> U {
                let $this = self;
                $cast
            }
            #[inline(always)]
            fn of_i64($value: i64) -> Self {
                $of
            }
            #[inline(always)]
            fn of_u64($value: u64) -> Self {
                $of
            }
            #[inline(always)]
            fn of_f32($value: f32) -> Self {
                $of_f32
            }
            #[inline(always)]
            fn of_f64($value: f64) -> Self {
                $of_f64
            }
            $($extra)?
        }
    };
}

/// `as` from a float to an integer, in a form that the compiler vectorises.
macro_rules! saturate {
    ($value:expr, $float:ty => $integer:ty) => {{
        let (below, above) = (
            $value <= <$integer>::MIN as $float,
            $value >= <$integer>::MAX as $float,
        );
        let inside = if below | above | $value.is_nan() {
            0.0
        } else {
            $value
        };
        // SAFETY: the value is a number within the range of the integer.
        let whole: $integer = unsafe { inside.to_int_unchecked() };
        if below {
            <$integer>::MIN
        } else if above {
            <$integer>::MAX
        } else {
            whole
        }
    }};
}

macro_rules! integers {
    ($of_widest:ident: $($type:ty => $dtype:ident),+) => {$(
        element!($type, $dtype, |x| U::$of_widest(x as _), |x| x as $type; f32: saturate!(x, f32 => $type); f64: saturate!(x, f64 => $type));
    )+};
}

integers!(of_i64: i8 => I8, i16 => I16, i32 => I32, i64 => I64);
integers!(of_u64: u8 => U8, u16 => U16, u32 => U32, u64 => U64);
element!(f32, F32, |x| U::of_f32(x), |x| x as f32);
element!(f64, F64, |x| U::of_f64(x), |x| x as f64);
element!(f16, F16, |x| U::of_f32(x.to_f32()), |x| f16::from_f32(round_to_odd(x as f64)); f32: f16::from_f32(x); f64: f16::from_f32(round_to_odd(x)));
element!(bf16, BF16, |x| U::of_f32(x.to_f32()), |x| bf16::from_f32(round_to_odd(x as f64)); f32: bf16::from_f32(x); f64: bf16::from_f32(round_to_odd(x)));
element!(
    bool,
    Bool,
    |x| U::of_u64(x.into()),
    |x| is_nonzero(x),
    fn of_complex<P: Number>(re: P, im: P) -> Self {
        re.cast_to::<bool>() || im.cast_to::<bool>()
    }
);
element!(
    Complex<f32>,
    ComplexF32,
    |x| U::of_complex(x.re, x.im),
    |x| Self::new(x as f32, 0.0),
    fn of_complex<P: Number>(re: P, im: P) -> Self {
        Self::new(re.cast_to(), im.cast_to())
    }
);
element!(
    Complex<f64>,
    ComplexF64,
    |x| U::of_complex(x.re, x.im),
    |x| Self::new(x as f64, 0.0),
    fn of_complex<P: Number>(re: P, im: P) -> Self {
        Self::new(re.cast_to(), im.cast_to())
    }
);

#[inline(always)]
fn is_nonzero<T: Zeroable + PartialEq>(value: T) -> bool {
    value != T::zeroed()
}

/// Narrows so that a second rounding, to 16 bits, gives what a single one would have.
#[inline]
fn round_to_odd(value: f64) -> f32 {
    let nearest = value as f32;
    if f64::from(nearest) == value || !nearest.is_finite() {
        return nearest;
    }
    let toward_zero = nearest.to_bits() - u32::from(f64::from(nearest).abs() > value.abs());
    f32::from_bits(toward_zero | 1)
}

/// Evaluates an expression with a type alias bound to the Rust type of a dtype.
///
/// The dtypes are `numeric`, `real` (all but complex), `integer`, or a list such as `[F32, F64]`:
/// `with_dtype!(x.dtype(), T in [F32, F64] => run::<T>(x), _ => Err(..))`.
#[doc(hidden)]
#[macro_export]
macro_rules! __with_dtype {
    ($dtype:expr, $T:ident in numeric => $($rest:tt)+) => {
        $crate::__with_dtype!($dtype, $T in [
            Bool, I8, I16, I32, I64, U8, U16, U32, U64, F16, BF16, F32, F64, ComplexF32, ComplexF64
        ] => $($rest)+)
    };
    ($dtype:expr, $T:ident in real => $($rest:tt)+) => {
        $crate::__with_dtype!($dtype, $T in [
            Bool, I8, I16, I32, I64, U8, U16, U32, U64, F16, BF16, F32, F64
        ] => $($rest)+)
    };
    ($dtype:expr, $T:ident in integer => $($rest:tt)+) => {
        $crate::__with_dtype!($dtype, $T in [I8, I16, I32, I64, U8, U16, U32, U64] => $($rest)+)
    };
    ($dtype:expr, $T:ident in [$($name:ident),+] => $body:expr, $other:pat => $otherwise:expr $(,)?) => {
        match $dtype {
            $($crate::DType::$name => {
                type $T = $crate::internal::types::$name;
                $body
            })+
            $other => $otherwise,
        }
    };
}

pub use __with_dtype as with_dtype;

/// The Rust type of each numeric dtype, under the name of its variant.
#[allow(missing_docs)]
pub mod types {
    pub type Bool = bool;
    pub type I8 = i8;
    pub type I16 = i16;
    pub type I32 = i32;
    pub type I64 = i64;
    pub type U8 = u8;
    pub type U16 = u16;
    pub type U32 = u32;
    pub type U64 = u64;
    pub type F16 = half::f16;
    pub type BF16 = half::bf16;
    pub type F32 = f32;
    pub type F64 = f64;
    pub type ComplexF32 = num_complex::Complex<f32>;
    pub type ComplexF64 = num_complex::Complex<f64>;
}

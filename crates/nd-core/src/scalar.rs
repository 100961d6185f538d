//! A single number of any kind.

use std::fmt;

use half::{bf16, f16};
use num_complex::Complex;

use crate::element::Number;
use crate::error::{Result, ensure};
use crate::{DType, Element};

/// A number that has a kind but no width, like a Python scalar. Every Rust number converts to one.
///
/// ```
/// use nd_core::{Scalar, tensor};
///
/// assert_eq!(Scalar::from(7_u8), Scalar::Int(7));
/// assert_eq!(tensor![[1.5_f32, 2.5]].get([0, -1])?, Scalar::Float(2.5));
/// # Ok::<(), nd_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scalar {
    /// A truth value.
    Bool(bool),
    /// A signed or unsigned integer.
    Int(i128),
    /// A real floating-point number.
    Float(f64),
    /// A complex number.
    Complex(Complex<f64>),
}

impl Scalar {
    /// The default dtype of this kind: bool, i64 (u64 above its range), f64 or complex f64.
    pub fn dtype(self) -> DType {
        match self {
            Self::Bool(_) => DType::Bool,
            Self::Int(value) if value > i64::MAX.into() => DType::U64,
            Self::Int(_) => DType::I64,
            Self::Float(_) => DType::F64,
            Self::Complex(_) => DType::ComplexF64,
        }
    }

    /// Converts to `T`, truncating a fraction toward zero for an integer type.
    ///
    /// Fails for NaN or a value out of range of an integer type, and for a complex value whose
    /// imaginary part a real type would lose.
    ///
    /// ```
    /// use nd_core::Scalar;
    ///
    /// assert_eq!(Scalar::from(-2.7).to::<i8>()?, -2);
    /// assert!(Scalar::from(300).to::<u8>().is_err());
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn to<T: Element>(self) -> Result<T> {
        self.check_fits(T::DTYPE)?;
        Ok(match self {
            Self::Bool(value) => value.cast_to(),
            Self::Int(value) => match (i64::try_from(value), u64::try_from(value)) {
                (Ok(value), _) => value.cast_to(),
                (_, Ok(value)) => value.cast_to(),
                _ => (value as f64).cast_to(),
            },
            Self::Float(value) => value.cast_to(),
            Self::Complex(value) => value.cast_to(),
        })
    }

    pub(crate) fn check_fits(self, dtype: DType) -> Result<()> {
        let whole = match self {
            Self::Complex(value) if !dtype.is_complex() && dtype != DType::Bool => {
                ensure!(
                    value.im == 0.0,
                    DType,
                    "{self} has an imaginary part, which {dtype} cannot hold"
                );
                return Self::Float(value.re).check_fits(dtype);
            }
            Self::Float(value) if dtype.is_integer() => {
                ensure!(!value.is_nan(), Value, "{dtype} cannot hold NaN");
                value as i128
            }
            Self::Int(value) if dtype.is_integer() => value,
            _ => return Ok(()),
        };
        let values = 1_i128 << (8 * dtype.itemsize());
        let low = if dtype.is_signed_integer() {
            -values / 2
        } else {
            0
        };
        let high = low + values - 1;
        ensure!(
            (low..=high).contains(&whole),
            Overflow,
            "{self} does not fit {dtype}, which holds {low} to {high}"
        );
        Ok(())
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => fmt::Debug::fmt(value, f),
            Self::Complex(value) => value.fmt(f),
        }
    }
}

macro_rules! scalar_from {
    ($($type:ty),+ => |$value:ident| $scalar:expr) => {$(
        impl From<$type> for Scalar {
            #[inline]
            fn from($value: $type) -> Self {
                $scalar
            }
        }
    )+};
}

scalar_from!(bool => |value| Self::Bool(value));
scalar_from!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize => |value| Self::Int(value as i128));
scalar_from!(f16, bf16, f32, f64 => |value| Self::Float(value.cast_to()));
scalar_from!(Complex<f32>, Complex<f64> => |value| Self::Complex(value.cast_to()));

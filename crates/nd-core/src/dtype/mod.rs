//! The element types of a tensor.

mod promote;
pub(crate) mod time;

use std::fmt;
use std::str::FromStr;

pub use time::TimeUnit;

use crate::error::{Error, Result, ensure, error};

/// The type of a tensor's elements, known at run time. It prints and parses as NumPy names it.
///
/// ```
/// use nd_core::DType;
///
/// assert_eq!(DType::ComplexF32.to_string(), "complex64");
/// assert_eq!("uint8".parse::<DType>()?, DType::U8);
/// assert_eq!(DType::U8.promote(DType::I8)?, DType::I16);
/// # Ok::<(), nd_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DType {
    /// `bool`.
    Bool,
    /// `i8`.
    I8,
    /// `i16`.
    I16,
    /// `i32`.
    I32,
    /// `i64`, the default integer.
    I64,
    /// `u8`.
    U8,
    /// `u16`.
    U16,
    /// `u32`.
    U32,
    /// `u64`.
    U64,
    /// IEEE half precision, [`f16`](struct@crate::f16).
    F16,
    /// Brain floating point, [`bf16`](crate::bf16).
    BF16,
    /// `f32`.
    F32,
    /// `f64`, the default float.
    F64,
    /// `Complex<f32>`, NumPy's `complex64`.
    ComplexF32,
    /// `Complex<f64>`, NumPy's `complex128`.
    ComplexF64,
    /// Text of up to this many code points, padded with zeros. A width of 0 is stored as 1.
    Unicode(u32),
    /// Up to this many bytes, padded with zeros. A width of 0 is stored as 1.
    Bytes(u32),
    /// A count of units since 1970-01-01, NumPy's `datetime64`. `i64::MIN` is "not a time".
    DateTime(TimeUnit),
    /// A count of units, NumPy's `timedelta64`. `i64::MIN` is "not a time".
    TimeDelta(TimeUnit),
}

const NAMES: [(DType, &str); 15] = [
    (DType::Bool, "bool"),
    (DType::I8, "int8"),
    (DType::I16, "int16"),
    (DType::I32, "int32"),
    (DType::I64, "int64"),
    (DType::U8, "uint8"),
    (DType::U16, "uint16"),
    (DType::U32, "uint32"),
    (DType::U64, "uint64"),
    (DType::F16, "float16"),
    (DType::BF16, "bfloat16"),
    (DType::F32, "float32"),
    (DType::F64, "float64"),
    (DType::ComplexF32, "complex64"),
    (DType::ComplexF64, "complex128"),
];

impl DType {
    /// Every dtype that has arithmetic, `Bool` included.
    pub fn numeric() -> impl Iterator<Item = Self> + Clone {
        NAMES.iter().map(|&(dtype, _)| dtype)
    }

    /// The size of one element in bytes.
    #[inline]
    pub fn itemsize(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 | Self::BF16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::ComplexF32 => 8,
            Self::DateTime(_) | Self::TimeDelta(_) => 8,
            Self::ComplexF64 => 16,
            Self::Unicode(width) => (width.max(1) as usize).saturating_mul(4),
            Self::Bytes(width) => width.max(1) as usize,
        }
    }

    /// The alignment of one element in bytes.
    #[inline]
    pub fn alignment(self) -> usize {
        match self {
            Self::Unicode(_) => 4,
            Self::Bytes(_) => 1,
            _ => self.real().itemsize(),
        }
    }

    /// Whether the dtype has arithmetic: bool, integer, float or complex.
    #[inline]
    pub fn is_numeric(self) -> bool {
        !matches!(
            self,
            Self::Unicode(_) | Self::Bytes(_) | Self::DateTime(_) | Self::TimeDelta(_)
        )
    }

    /// Whether this is a signed or an unsigned integer.
    #[inline]
    pub fn is_integer(self) -> bool {
        self.is_signed_integer() || self.is_unsigned_integer()
    }

    /// Whether this is `I8`, `I16`, `I32` or `I64`.
    #[inline]
    pub fn is_signed_integer(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is `U8`, `U16`, `U32` or `U64`.
    #[inline]
    pub fn is_unsigned_integer(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    /// Whether this is a real floating-point type.
    #[inline]
    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::BF16 | Self::F32 | Self::F64)
    }

    /// Whether this is a complex type.
    #[inline]
    pub fn is_complex(self) -> bool {
        matches!(self, Self::ComplexF32 | Self::ComplexF64)
    }

    /// The type of a complex number's parts. Any other dtype is its own.
    #[inline]
    pub fn real(self) -> Self {
        match self {
            Self::ComplexF32 => Self::F32,
            Self::ComplexF64 => Self::F64,
            other => other,
        }
    }

    pub(crate) fn require(self, wanted: Self) -> Result<()> {
        ensure!(
            self == wanted,
            DType,
            "the tensor holds {self}, not {wanted}; convert it with `astype`"
        );
        Ok(())
    }
}

impl fmt::Display for DType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let with_unit = |name, unit: &TimeUnit| match *unit {
            TimeUnit::GENERIC => String::from(name),
            _ => format!("{name}[{unit}]"),
        };
        match self {
            Self::Unicode(width) => f.pad(&format!("U{width}")),
            Self::Bytes(width) => f.pad(&format!("S{width}")),
            Self::DateTime(unit) => f.pad(&with_unit("datetime64", unit)),
            Self::TimeDelta(unit) => f.pad(&with_unit("timedelta64", unit)),
            _ => NAMES
                .iter()
                .filter(|(dtype, _)| dtype == self)
                .try_for_each(|(_, name)| f.pad(name)),
        }
    }
}

impl FromStr for DType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let width = |prefix| text.strip_prefix(prefix)?.parse().ok();
        let unit = |prefix| match text.strip_prefix(prefix)? {
            "" => Some(TimeUnit::GENERIC),
            rest => rest.strip_prefix('[')?.strip_suffix(']')?.parse().ok(),
        };
        let named = NAMES
            .iter()
            .find(|(_, name)| *name == text)
            .map(|&(dtype, _)| dtype);
        named
            .or_else(|| width('U').map(Self::Unicode))
            .or_else(|| width('S').map(Self::Bytes))
            .or_else(|| unit("datetime64").map(Self::DateTime))
            .or_else(|| unit("timedelta64").map(Self::TimeDelta))
            .ok_or_else(|| {
                error!(
                    DType,
                    "{text:?} is not a dtype such as \"float32\", \"U8\" or \"datetime64[s]\""
                )
            })
    }
}

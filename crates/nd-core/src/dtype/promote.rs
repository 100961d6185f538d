//! NumPy 2's rules for mixing dtypes.

use super::DType;
use crate::error::{Result, error};

impl DType {
    /// The smallest dtype that holds the values of both, as `numpy.promote_types` gives it.
    ///
    /// ```
    /// use nd_core::DType;
    ///
    /// assert_eq!(DType::I32.promote(DType::F32)?, DType::F64);
    /// assert_eq!(DType::F16.promote(DType::BF16)?, DType::F32);
    /// assert!(DType::F32.promote(DType::Unicode(4)).is_err());
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    #[inline]
    pub fn promote(self, other: Self) -> Result<Self> {
        if self == other {
            return Ok(self);
        }
        self.common(other)
            .ok_or_else(|| error!(DType, "{self} and {other} have no common dtype"))
    }

    /// Whether NumPy's `same_kind` rule lets these values be stored as `target`: within a kind,
    /// or up the order bool, unsigned, signed, float, complex. This is the rule for `out`.
    ///
    /// ```
    /// use nd_core::DType;
    ///
    /// assert!(DType::F64.casts_same_kind(DType::F32));
    /// assert!(!DType::F32.casts_same_kind(DType::I64));
    /// ```
    pub fn casts_same_kind(self, target: Self) -> bool {
        match (self.kind_rank(), target.kind_rank()) {
            (Some(from), Some(to)) => from <= to,
            (None, None) => self.converts_to(target),
            _ => false,
        }
    }

    /// Whether `astype` can convert at all.
    pub(crate) fn converts_to(self, target: Self) -> bool {
        match (self, target) {
            (Self::Unicode(_) | Self::Bytes(_), Self::Unicode(_))
            | (Self::Bytes(_), Self::Bytes(_)) => true,
            (Self::DateTime(from), Self::DateTime(to)) => from == to || !to.is_generic(),
            (Self::TimeDelta(from), Self::TimeDelta(to)) => {
                from.is_generic() || from.measures_like(to)
            }
            (Self::DateTime(_) | Self::TimeDelta(_), Self::I64) => true,
            (Self::I64, Self::DateTime(_) | Self::TimeDelta(_)) => true,
            _ => self.is_numeric() && target.is_numeric(),
        }
    }

    pub(crate) fn kind_rank(self) -> Option<u8> {
        match self {
            Self::Bool => Some(0),
            _ if self.is_unsigned_integer() => Some(1),
            _ if self.is_signed_integer() => Some(2),
            _ if self.is_float() => Some(3),
            _ if self.is_complex() => Some(4),
            _ => None,
        }
    }

    /// The dtype of these values with a plain scalar of dtype `scalar`, which counts only by its kind.
    #[inline]
    pub(crate) fn promote_weak(self, scalar: Self) -> Result<Self> {
        match self {
            _ if !self.is_numeric() => self.promote(scalar),
            Self::F16 | Self::BF16 | Self::F32 if scalar.is_complex() => Ok(Self::ComplexF32),
            Self::F64 if scalar.is_complex() => Ok(Self::ComplexF64),
            _ if self.is_float() || self.is_complex() || scalar == Self::Bool => Ok(self),
            Self::Bool if scalar.is_integer() => Ok(Self::I64),
            _ if scalar.is_integer() => Ok(self),
            _ => Ok(scalar),
        }
    }

    fn common(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Bytes(a), Self::Bytes(b)) => Some(Self::Bytes(a.max(b))),
            (Self::Unicode(a) | Self::Bytes(a), Self::Unicode(b) | Self::Bytes(b)) => {
                Some(Self::Unicode(a.max(b)))
            }
            (Self::DateTime(a), Self::DateTime(b)) => a.common(b).map(Self::DateTime),
            (Self::TimeDelta(a), Self::TimeDelta(b)) => {
                let common = Self::TimeDelta(a.common(b)?);
                (self.converts_to(common) && other.converts_to(common)).then_some(common)
            }
            _ if self.kind_rank()? <= other.kind_rank()? => Some(promote_upward(self, other)),
            _ => Some(promote_upward(other, self)),
        }
    }
}

/// Promotes two different numeric dtypes, of which `low` is not of the higher kind.
fn promote_upward(low: DType, high: DType) -> DType {
    // The next kind holds every value of an integer only in twice as many bytes.
    let needed = match low {
        DType::Bool => return high,
        _ if low.is_integer() && low.kind_rank() != high.kind_rank() => 2 * low.itemsize(),
        _ => low.real().itemsize(),
    };
    match (low, high) {
        (DType::F16, DType::BF16) | (DType::BF16, DType::F16) => DType::F32,
        _ if needed <= high.real().itemsize() => high,
        _ if low.kind_rank() == high.kind_rank() => low,
        _ if high.is_complex() => DType::ComplexF64,
        _ => match (high.is_float(), needed) {
            (false, 2) => DType::I16,
            (false, 4) => DType::I32,
            (false, 8) => DType::I64,
            (true, 4) => DType::F32,
            _ => DType::F64,
        },
    }
}

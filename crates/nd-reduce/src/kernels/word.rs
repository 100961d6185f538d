//! Real numbers as signed integers of their width, so that one kernel serves every dtype of a size.

use bytemuck::Pod;
use nd_core::DType;
use num_traits::{AsPrimitive, PrimInt, WrappingAdd, WrappingSub};

/// The bits of an element.
pub(crate) trait Word:
    Pod + Send + Sync + PrimInt + WrappingAdd + WrappingSub + AsPrimitive<Self::Wide> + Into<i64>
{
    /// An integer with room for the sum of 2^14 words, unless the sum is meant to wrap.
    type Wide: Word;

    /// The low bits of `bits`.
    fn truncate(bits: i64) -> Self;

    /// All ones if the sign bit is set, else zero.
    #[inline(always)]
    fn sign_mask(self) -> Self {
        self >> (8 * size_of::<Self>() - 1)
    }
}

macro_rules! impl_word {
    ($($word:ty => $wide:ty),*) => {$(
        impl Word for $word {
            type Wide = $wide;

            #[inline(always)]
            fn truncate(bits: i64) -> Self {
                bits as Self
            }
        }
    )*};
}

impl_word!(i8 => i32, i16 => i32, i32 => i64, i64 => i64);

/// How the bits of a word stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Signed,
    Unsigned,
    /// IEEE 754, with this many bits of fraction.
    Float(u32),
}

impl Encoding {
    /// The encoding of a real dtype.
    pub(crate) fn of(dtype: DType) -> Self {
        match dtype {
            DType::F16 => Self::Float(10),
            DType::BF16 => Self::Float(7),
            DType::F32 => Self::Float(23),
            DType::F64 => Self::Float(52),
            _ if dtype.is_signed_integer() => Self::Signed,
            _ => Self::Unsigned,
        }
    }

    /// The number of NaNs of each sign.
    pub(crate) fn nans<W: Word>(self) -> W {
        match self {
            Self::Float(fraction_bits) => W::truncate((1 << fraction_bits) - 1),
            _ => W::zero(),
        }
    }

    /// The bits below the sign for a float, whose order reverses when it is negative; else none.
    pub(crate) fn magnitude<W: Word>(self) -> W {
        match self {
            Self::Float(_) => W::max_value(),
            _ => W::zero(),
        }
    }

    /// The bits to flip so that signed comparison puts the sought end of the range on top.
    pub(crate) fn flip<W: Word>(self, end: End) -> W {
        let to_signed = match self {
            Self::Unsigned => W::min_value(),
            _ => W::zero(),
        };
        match end {
            End::Largest => to_signed,
            End::Smallest => !to_signed,
        }
    }
}

/// Which end of the range is sought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Largest,
    Smallest,
}

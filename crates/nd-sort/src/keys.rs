//! Elements of any dtype as words that compare the way the elements do.
//!
//! Equal elements have equal keys, both zeros included. NaN and NaT come last, as in NumPy.

use nd_core::internal::{Reader, View};
use nd_core::{Complex, DType, Element, Result};
use nd_kernel::alloc::Scratch;

const SIGN: u64 = 1 << 63;

/// The key of NaN and of NaT.
const UNORDERED: u64 = u64::MAX;

/// Elements that are read at a time for keys of several words.
const BLOCK: usize = 128;

/// How elements are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Unsigned,
    Signed,
    /// Signed integers beside u64, which no dtype holds together: the sign, then the bits.
    EitherSign,
    Float,
    /// Which parts are NaN, then the real part, then the imaginary part.
    Complex,
    Time,
    /// Characters of so many bytes, packed into so many words.
    Text {
        unit: usize,
        words: usize,
    },
}

impl Encoding {
    pub fn of(dtype: DType) -> Self {
        let words = dtype.itemsize().div_ceil(8);
        match dtype {
            DType::Unicode(_) => Self::Text { unit: 4, words },
            DType::Bytes(_) => Self::Text { unit: 1, words },
            _ if !dtype.is_numeric() => Self::Time,
            _ if dtype.is_complex() => Self::Complex,
            _ if dtype.is_float() => Self::Float,
            _ if dtype.is_signed_integer() => Self::Signed,
            _ => Self::Unsigned,
        }
    }

    /// The words in a key.
    pub fn width(self) -> usize {
        match self {
            Self::EitherSign => 2,
            Self::Complex => 3,
            Self::Text { words, .. } => words,
            _ => 1,
        }
    }

    /// Whether the element of `key` is equal to nothing, not even to itself.
    pub fn is_unordered(self, key: &[u64]) -> bool {
        match self {
            Self::Float | Self::Time => key[0] == UNORDERED,
            Self::Complex => key[0] != 0,
            _ => false,
        }
    }

    /// Room for `count` keys.
    pub fn buffer(self, count: usize) -> Result<Scratch<u64>> {
        Ok(Scratch::new(count.saturating_mul(self.width()))?)
    }

    /// The keys of all of `x`.
    pub fn encode_all(self, x: &View<'_>) -> Result<Scratch<u64>> {
        let mut keys = self.buffer(x.size())?;
        self.encoder(x).encode(0, &mut keys);
        Ok(keys)
    }

    pub fn encoder<'a>(self, x: &'a View<'_>) -> Encoder<'a> {
        Encoder {
            reader: x.reader(),
            is_signed: x.dtype().is_signed_integer(),
            encoding: self,
        }
    }
}

/// Gives the keys of a view.
pub(crate) struct Encoder<'a> {
    reader: Reader<'a>,
    is_signed: bool,
    encoding: Encoding,
}

impl Encoder<'_> {
    /// Fills `keys` with those of the elements from row-major position `start` on.
    pub fn encode(&self, start: usize, keys: &mut [u64]) {
        let reader = &self.reader;
        match self.encoding {
            Encoding::Unsigned => reader.copy_to(start, keys),
            Encoding::Signed | Encoding::Time => {
                reader.copy_to::<i64>(start, bytemuck::cast_slice_mut(keys));
                // NaT is the least count, and wraps round to the top.
                let shift = u64::from(self.encoding == Encoding::Time);
                keys.iter_mut()
                    .for_each(|key| *key = (*key ^ SIGN).wrapping_sub(shift));
            }
            Encoding::Float => {
                reader.copy_to::<f64>(start, bytemuck::cast_slice_mut(keys));
                keys.iter_mut()
                    .for_each(|key| *key = float_key(f64::from_bits(*key)));
            }
            Encoding::EitherSign => self.encode_each(start, keys, |value: i64| {
                [u64::from(!self.is_signed || value >= 0), value as u64]
            }),
            Encoding::Complex => self.encode_each(start, keys, |Complex::<f64> { re, im }| {
                let nans = 2 * u64::from(re.is_nan()) + u64::from(im.is_nan());
                [nans, float_key(re), float_key(im)]
            }),
            Encoding::Text { unit, words } => {
                for (position, key) in (start..).zip(keys.chunks_exact_mut(words)) {
                    let text = reader
                        .direct(position..position + 1)
                        .expect("one element is a run");
                    text_key(text.bytes(), unit, key);
                }
            }
        }
    }

    fn encode_each<T: Element, const N: usize>(
        &self,
        start: usize,
        keys: &mut [u64],
        key: impl Fn(T) -> [u64; N],
    ) {
        let mut buffer = [T::zeroed(); BLOCK];
        for (block, keys) in keys.as_chunks_mut().0.chunks_mut(BLOCK).enumerate() {
            let values = self
                .reader
                .read(start + block * BLOCK, &mut buffer[..keys.len()]);
            keys.iter_mut()
                .zip(values)
                .for_each(|(slot, &value)| *slot = key(value));
        }
    }
}

#[inline]
fn float_key(value: f64) -> u64 {
    // Adding zero turns -0 into 0.
    let bits = (value + 0.0).to_bits();
    let key = if bits & SIGN == 0 { bits | SIGN } else { !bits };
    if value.is_nan() { UNORDERED } else { key }
}

/// Packs the characters with the first in the highest bits, and pads with zeros.
fn text_key(text: &[u8], unit: usize, key: &mut [u64]) {
    key.fill(0);
    for (word, chunk) in key.iter_mut().zip(text.chunks(8)) {
        let mut bytes = [0; 8];
        bytes[..chunk.len()].copy_from_slice(chunk);
        *word = if unit == 1 {
            u64::from_be_bytes(bytes)
        } else {
            let [first, second]: [u32; 2] = bytemuck::cast(bytes);
            (u64::from(first) << 32) | u64::from(second)
        };
    }
}

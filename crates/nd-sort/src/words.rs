//! Sorting elements of up to 64 bits as words, by a code that can be undone.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{View, ViewMut};
use nd_core::{DType, Element, Result, bf16, f16};
use nd_kernel::alloc::Scratch;
use nd_kernel::dispatch;

use crate::kernel::{Word, sort};

/// Elements that are read again at a time.
const BLOCK: usize = 256;

/// A one-to-one map from the bits of elements to words that have their order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WordCode {
    /// The unsigned dtype of the same size.
    raw: DType,
    /// The sign bit, if there is one.
    sign: u64,
    /// The bits of infinity, for floats.
    infinity: Option<u64>,
    /// The number of words at the bottom that belong at the top: NaT, or the negative NaNs.
    wrapped: u64,
    /// All bits of an element.
    mask: u64,
    descending: bool,
}

impl WordCode {
    pub fn of(dtype: DType, descending: bool) -> Option<Self> {
        let raw = match dtype.itemsize() {
            _ if dtype.is_complex() || matches!(dtype, DType::Unicode(_) | DType::Bytes(_)) => {
                return None;
            }
            _ if dtype == DType::Bool => DType::Bool,
            1 => DType::U8,
            2 => DType::U16,
            4 => DType::U32,
            _ => DType::U64,
        };
        let infinity = match dtype {
            DType::F16 => Some(f16::INFINITY.to_bits().into()),
            DType::BF16 => Some(bf16::INFINITY.to_bits().into()),
            DType::F32 => Some(f32::INFINITY.to_bits().into()),
            DType::F64 => Some(f64::INFINITY.to_bits()),
            _ => None,
        };
        let mask = u64::MAX >> (64 - 8 * dtype.itemsize());
        Some(Self {
            raw,
            sign: if dtype == raw { 0 } else { mask / 2 + 1 },
            infinity,
            wrapped: infinity.map_or(u64::from(!dtype.is_numeric()), |infinity| {
                mask / 2 - infinity
            }),
            mask,
            descending,
        })
    }

    /// Sorts each lane of `len` elements of `x` into `out`.
    pub fn sort(self, x: &View<'_>, out: ViewMut<'_>, len: usize, parallel: bool) -> Result<()> {
        let (x, out) = match self.raw {
            DType::Bool => (x.clone(), out),
            raw => (x.reinterpret(raw), out.reinterpret(raw)),
        };
        match self.raw {
            DType::U64 => self.sort_as::<u64>(&x, out, len, parallel),
            _ => self.sort_as::<u32>(&x, out, len, parallel),
        }
    }

    fn sort_as<W: Word + Element>(
        self,
        x: &View<'_>,
        mut out: ViewMut<'_>,
        len: usize,
        parallel: bool,
    ) -> Result<()> {
        if out.dtype() == W::DTYPE
            && let Some(words) = out.as_slice::<W>()
        {
            return self.sort_in(x, words, len, parallel);
        }
        let mut words = Scratch::<W>::new(x.size())?;
        self.sort_in(x, &mut words, len, parallel)?;
        copy(&View::from_slice(&words, x.shape()), out)
    }

    fn sort_in<W: Word + Element>(
        self,
        x: &View<'_>,
        words: &mut [W],
        len: usize,
        parallel: bool,
    ) -> Result<()> {
        copy(x, ViewMut::from_slice(words, x.shape()))?;
        let odd_ones = dispatch!(_ => {
            let mut odd_ones = false;
            for word in words.iter_mut() {
                odd_ones |= self.is_negative_zero_or_nan(*word);
                *word = self.encode(*word);
            }
            odd_ones
        });
        for (lane, words) in words.chunks_exact_mut(len).enumerate() {
            sort(words, parallel);
            if odd_ones && let Some(infinity) = self.infinity {
                let code = |bits: u64| self.encode(W::truncate(bits));
                self.restore_order(x, lane * len, words, [code(self.sign), code(0)]);
                self.restore_order(
                    x,
                    lane * len,
                    words,
                    [code(infinity + 1), code(self.sign + infinity + 1)],
                );
            }
        }
        dispatch!(_ => words.iter_mut().for_each(|word| *word = self.decode(*word)));
        Ok(())
    }

    #[inline(always)]
    fn is_negative_zero_or_nan<W: Word>(self, bits: W) -> bool {
        let [sign, infinity] = [self.sign, self.infinity.unwrap_or(u64::MAX)].map(W::truncate);
        (bits == sign) | (W::truncate(Into::<u64>::into(bits) & (self.mask >> 1)) > infinity)
    }

    /// The bits to flip besides the sign: those of a negative float count downward.
    #[inline(always)]
    fn flips(self, is_negative: bool) -> u64 {
        if is_negative & self.infinity.is_some() {
            self.mask
        } else {
            self.sign
        }
    }

    #[inline(always)]
    fn direction(self) -> u64 {
        if self.descending { self.mask } else { 0 }
    }

    #[inline(always)]
    fn encode<W: Word>(self, bits: W) -> W {
        let ordered = Into::<u64>::into(bits) ^ self.flips(bits >= W::truncate(self.sign));
        W::truncate((ordered.wrapping_sub(self.wrapped) & self.mask) ^ self.direction())
    }

    #[inline(always)]
    fn decode<W: Word>(self, word: W) -> W {
        let ordered =
            (Into::<u64>::into(word) ^ self.direction()).wrapping_add(self.wrapped) & self.mask;
        W::truncate(ordered ^ self.flips(W::truncate(ordered) < W::truncate(self.sign)))
    }

    /// The words between `ends` stand for elements that tie: both zeros, or all NaNs. If they differ,
    /// puts them back in the order that they have in `x` from position `start` on.
    fn restore_order<W: Word + Element>(
        self,
        x: &View<'_>,
        start: usize,
        sorted: &mut [W],
        ends: [W; 2],
    ) {
        let class = ends[0].min(ends[1])..=ends[0].max(ends[1]);
        let len = sorted.len();
        let first = sorted.partition_point(|word| word < class.start());
        let end = sorted.partition_point(|word| word <= class.end());
        let tied = &mut sorted[first..end];
        if tied.first() == tied.last() {
            return;
        }
        let (reader, mut buffer, mut slots) = (x.reader(), [W::MAX; BLOCK], tied.iter_mut());
        for done in (0..len).step_by(BLOCK) {
            let originals = reader.read(start + done, &mut buffer[..BLOCK.min(len - done)]);
            let words = originals.iter().map(|&bits| self.encode(bits));
            for (word, slot) in words.filter(|word| class.contains(word)).zip(&mut slots) {
                *slot = word;
            }
        }
    }
}

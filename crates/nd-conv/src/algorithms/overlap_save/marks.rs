//! The points of a tile that a NaN or an infinity reaches.
//!
//! A transform would smear such a value over the whole tile. So it is taken out beforehand, and the
//! outputs whose windows cover it are overwritten afterwards.

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::Real;

use crate::algorithms::accuracy::peak;

const WORD: usize = u64::BITS as usize;

/// A bit for each point.
pub(super) struct Marks {
    words: Scratch<u64>,
    is_empty: bool,
}

impl Marks {
    /// `len` is a whole number of words.
    pub fn new(len: usize) -> Result<Self, AllocError> {
        let words = Scratch::zeroed(len / WORD)?;
        Ok(Self {
            words,
            is_empty: true,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    pub fn clear(&mut self) {
        if !std::mem::replace(&mut self.is_empty, true) {
            self.words.fill(0);
        }
    }

    /// Marks the values that are not finite and makes them zero. Returns whether one was infinite.
    pub fn take_from<T: Real>(&mut self, values: &mut [T]) -> bool {
        let mut has_infinity = false;
        for (word, values) in self.words.iter_mut().zip(values.chunks_mut(WORD)) {
            if peak(values).is_finite() {
                continue;
            }
            self.is_empty = false;
            for (bit, value) in values.iter_mut().enumerate() {
                if !value.widen().is_finite() {
                    has_infinity |= value.widen().is_infinite();
                    (*word, *value) = (*word | 1 << bit, T::zeroed());
                }
            }
        }
        has_infinity
    }

    /// Marks each point from which one of `taps` steps, counted from 0, leads to a mark.
    pub fn spread(&mut self, taps: usize, step: usize) {
        let (words, mut covered) = (&mut self.words[..], 1);
        while covered < taps && !self.is_empty {
            let more = covered.min(taps - covered);
            let (far, bits) = (more * step / WORD, more * step % WORD);
            for index in 0..words.len().saturating_sub(far) {
                let next = words.get(index + far + 1).copied().unwrap_or(0);
                let both = u128::from(next) << WORD | u128::from(words[index + far]);
                words[index] |= (both >> bits) as u64;
            }
            covered += more;
        }
    }

    /// Makes the marked values NaN.
    pub fn put_into<T: Real>(&self, values: &mut [T]) {
        for (&word, values) in self.words.iter().zip(values.chunks_mut(WORD)) {
            if word == u64::MAX {
                values.fill(T::nan());
                continue;
            }
            let mut left = word;
            while left != 0 {
                values[left.trailing_zeros() as usize] = T::nan();
                left &= left - 1;
            }
        }
    }
}

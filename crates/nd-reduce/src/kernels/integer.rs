//! Reductions in wrapping integer arithmetic.

use nd_kernel::simd::Levels;
use nd_lanes::{Monoid, Scan};
use num_traits::{WrappingAdd, Zero};

use super::word::{Encoding, Word};

/// The sum of integers, modulo 2^64.
#[derive(Clone, Copy)]
pub(crate) struct IntegerSum<W: Word> {
    /// The bits that count once an element is sign-extended.
    mask: W::Wide,
}

impl<W: Word> IntegerSum<W> {
    pub(crate) fn new(encoding: Encoding) -> Self {
        let mask = match encoding {
            Encoding::Unsigned => (u64::MAX >> (64 - 8 * size_of::<W>())).cast_signed(),
            _ => -1,
        };
        Self {
            mask: Word::truncate(mask),
        }
    }
}

impl<W: Word> Monoid for IntegerSum<W> {
    type Item = W;
    type Center = ();
    type Partial = W::Wide;
    type State = i64;
    const EXACT: bool = true;

    #[inline(always)]
    fn nothing(self) -> W::Wide {
        Zero::zero()
    }
    #[inline(always)]
    fn lift(self, item: W, (): ()) -> W::Wide {
        item.as_() & self.mask
    }
    #[inline(always)]
    fn lift_group(self, items: [W; 8], (): ()) -> W::Wide {
        let mut sum = Zero::zero();
        if const { size_of::<W>() > 1 } {
            for item in items {
                sum = self.join(sum, self.lift(item, ()));
            }
            return sum;
        }
        // Eight bytes add up in 16 bits, of which a vector holds twice as many.
        let (mut narrow, mask) = (0_i16, self.mask.into() as i16);
        for item in items {
            narrow += item.into() as i16 & mask;
        }
        Word::truncate(narrow.into())
    }
    #[inline(always)]
    fn join(self, a: W::Wide, b: W::Wide) -> W::Wide {
        a.wrapping_add(&b)
    }
    #[inline(always)]
    fn widen(self, partial: W::Wide) -> i64 {
        partial.into()
    }
    #[inline(always)]
    fn merge(self, a: i64, b: i64) -> i64 {
        a.wrapping_add(b)
    }
}

/// The number of elements that are not zero.
#[derive(Clone, Copy)]
pub(crate) struct CountNonzero<W> {
    /// The bits of which one must be set: not the sign of a float.
    mask: W,
}

impl<W: Word> CountNonzero<W> {
    pub(crate) fn new(encoding: Encoding) -> Self {
        let mask = match encoding {
            Encoding::Float(_) => W::max_value(),
            _ => !W::zero(),
        };
        Self { mask }
    }
}

impl<W: Word> Monoid for CountNonzero<W> {
    type Item = W;
    type Center = ();
    type Partial = W::Wide;
    type State = i64;
    const EXACT: bool = true;
    const LEVELS: Levels = Levels::UpToAvx2;

    #[inline(always)]
    fn nothing(self) -> W::Wide {
        Zero::zero()
    }
    #[inline(always)]
    fn lift(self, item: W, (): ()) -> W::Wide {
        Word::truncate(i64::from(item & self.mask != W::zero()))
    }
    #[inline(always)]
    fn join(self, a: W::Wide, b: W::Wide) -> W::Wide {
        a.wrapping_add(&b)
    }
    #[inline(always)]
    fn widen(self, partial: W::Wide) -> i64 {
        partial.into()
    }
    #[inline(always)]
    fn merge(self, a: i64, b: i64) -> i64 {
        a.wrapping_add(b)
    }
}

/// The product of integers modulo 2^64, which is the same whether or not they are signed.
#[derive(Clone, Copy)]
pub(crate) struct IntegerProduct;

impl Monoid for IntegerProduct {
    type Item = i64;
    type Center = ();
    type Partial = i64;
    type State = i64;
    const EXACT: bool = true;

    #[inline(always)]
    fn nothing(self) -> i64 {
        1
    }
    #[inline(always)]
    fn lift(self, item: i64, (): ()) -> i64 {
        item
    }
    #[inline(always)]
    fn join(self, a: i64, b: i64) -> i64 {
        a.wrapping_mul(b)
    }
    #[inline(always)]
    fn widen(self, partial: i64) -> i64 {
        partial
    }
    #[inline(always)]
    fn merge(self, a: i64, b: i64) -> i64 {
        a.wrapping_mul(b)
    }
}

impl Scan for IntegerProduct {
    type Item = i64;
    type Part = i64;

    #[inline(always)]
    fn start() -> [i64; 2] {
        [1, 0]
    }
    #[inline(always)]
    fn step(total: &mut i64, _: &mut i64, item: i64) -> i64 {
        *total = total.wrapping_mul(item);
        *total
    }
}

impl Scan for IntegerSum<i64> {
    type Item = i64;
    type Part = i64;

    #[inline(always)]
    fn start() -> [i64; 2] {
        [0, 0]
    }
    #[inline(always)]
    fn step(total: &mut i64, _: &mut i64, item: i64) -> i64 {
        *total = i64::wrapping_add(*total, item);
        *total
    }
}

//! Maxima, minima and truth tests, all as the largest of integer keys.

use nd_kernel::dispatch;
use nd_lanes::Monoid;

use super::word::{Encoding, End, Word};

/// What a NaN does to a maximum or a minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Nans {
    Propagate,
    Skip,
}

/// The largest key, where the key of an element is a reversible function of its bits.
#[derive(Clone, Copy)]
pub(crate) struct Extreme<W> {
    /// Flipped in negative elements.
    fold: W,
    /// Flipped in all elements.
    flip: W,
    /// Keys of NaNs lie at both ends of the range. Adding this wraps one group round to the other.
    rotation: W,
    /// The least key that decides the result.
    decisive: W,
}

impl<W: Word> Extreme<W> {
    /// Seeks one end of the elements. Of two zeros, the negative is the smaller.
    pub(crate) fn of_values(encoding: Encoding, end: End, nans: Nans) -> Self {
        Self {
            fold: encoding.magnitude(),
            flip: encoding.flip(end),
            rotation: match nans {
                Nans::Propagate => W::zero() - encoding.nans(),
                Nans::Skip => encoding.nans(),
            },
            decisive: match (encoding, nans) {
                (Encoding::Float(_), Nans::Propagate) => {
                    W::max_value() - encoding.nans::<W>() - encoding.nans() + W::one()
                }
                _ => W::max_value(),
            },
        }
    }

    /// Seeks one end of an order in which zero is the smallest element.
    pub(crate) fn of_truth(encoding: Encoding, end: End) -> Self {
        Self {
            fold: match encoding {
                Encoding::Float(_) => W::min_value(),
                _ => W::zero(),
            },
            flip: Encoding::Unsigned.flip(end),
            rotation: W::zero(),
            decisive: match end {
                End::Largest => W::min_value() + W::one(),
                End::Smallest => W::max_value(),
            },
        }
    }

    #[inline(always)]
    pub(crate) fn key(self, item: W) -> W {
        (item ^ (item.sign_mask() & self.fold) ^ self.flip).wrapping_add(&self.rotation)
    }

    /// The key of a NaN among `keys`, which are of values whose NaNs propagate.
    pub(crate) fn nan_among(self, keys: &[W]) -> Option<W> {
        if self.fold == W::zero() {
            return None;
        }
        let top = dispatch!(_ => keys.iter().fold(W::min_value(), |top, &key| top.max(key)));
        self.is_settled(top).then_some(top)
    }

    /// The element that has this key.
    #[inline(always)]
    pub(crate) fn item(self, key: W) -> W {
        let folded = key.wrapping_sub(&self.rotation) ^ self.flip;
        folded ^ (folded.sign_mask() & self.fold)
    }
}

impl<W: Word> Monoid for Extreme<W> {
    type Item = W;
    type Center = ();
    type Partial = W;
    type State = W;
    const EXACT: bool = true;

    #[inline(always)]
    fn nothing(self) -> W {
        W::min_value()
    }
    #[inline(always)]
    fn lift(self, item: W, (): ()) -> W {
        self.key(item)
    }
    #[inline(always)]
    fn join(self, a: W, b: W) -> W {
        a.max(b)
    }
    #[inline(always)]
    fn widen(self, partial: W) -> W {
        partial
    }
    #[inline(always)]
    fn merge(self, a: W, b: W) -> W {
        a.max(b)
    }
    #[inline(always)]
    fn is_settled(self, key: W) -> bool {
        key >= self.decisive
    }
}

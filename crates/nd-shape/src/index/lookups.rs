//! Selections that look indices up in dense lanes, where no list of positions is needed.

use std::ops::Range;

use nd_core::internal::{Reader, Values, ValuesMut};
use nd_kernel::strided::Loops;

/// Indices that are read at a time.
const BLOCK: usize = 1024;

/// Words that are loaded before any is stored, if none of their indices is negative.
const GROUP: usize = 8;

/// Fewer indices for a lane do not make up for finding it.
pub(super) const MIN_LOOKUPS: usize = 48;

/// A selection of words, each of which is a few adjacent elements, by one array of indices.
pub(super) struct Lookups<'a> {
    /// One index for each word of the selection.
    pub indices: Reader<'a>,
    /// Visits the lane of each word. The inner loop stays in one lane.
    pub loops: Loops<1>,
    pub origin: usize,
    /// The words in a lane.
    pub len: usize,
    /// The elements in a word, and the bytes in an element.
    pub run: usize,
    pub item: usize,
}

/// Takes the bytes of a lane in memory, indices into it, and the bytes of their words.
type Visit<'a> = dyn FnMut(Range<usize>, &[i64], Range<usize>) + 'a;

/// Evaluates an expression with a constant for one of [`Lookups::WORD_BYTES`].
macro_rules! with_word_bytes {
    ($bytes:expr, $N:ident => $body:expr) => {
        with_word_bytes!($bytes, $N in [1, 2, 4, 8, 12, 16] => $body)
    };
    ($bytes:expr, $N:ident in [$($size:literal),+] => $body:expr) => {
        match $bytes {
            $($size => {
                const $N: usize = $size;
                $body
            })+
            _ => unreachable!("the lanes are made of words"),
        }
    };
}

impl Lookups<'_> {
    pub const WORD_BYTES: [usize; 6] = [1, 2, 4, 8, 12, 16];

    /// Fills `out` with the selected words from number `first` on. Returns whether all their
    /// indices are in range.
    pub fn gather(&self, source: Values<'_>, first: usize, out: ValuesMut<'_>) -> bool {
        let (word, out, mut in_range) = (self.run * self.item, out.bytes(), true);
        self.for_each(first, out.len() / word, &mut |lane, indices, place| {
            let (lane, out) = (&source.bytes()[lane], &mut out[place]);
            in_range &= with_word_bytes!(word, N => look_up::<N>(lane, indices, out));
        });
        in_range
    }

    /// Stores `values` as the selected words from number `first` on, whose indices are in range.
    pub fn scatter(&self, values: Values<'_>, first: usize, memory: ValuesMut<'_>) {
        let (word, values, memory) = (self.run * self.item, values.bytes(), memory.bytes());
        self.for_each(first, values.len() / word, &mut |lane, indices, place| {
            with_word_bytes!(word, N => store::<N>(&values[place], indices, &mut memory[lane]));
        });
    }

    /// Visits the `count` words from number `first` on, whose bytes are counted from there.
    fn for_each(&self, first: usize, count: usize, visit: &mut Visit<'_>) {
        let (word, mut buffer) = (self.run * self.item, [0_i64; BLOCK]);
        self.loops
            .for_each_run(first..first + count, |[offset], place| {
                let lane = self.origin.wrapping_add_signed(offset) * self.item;
                for start in place.clone().step_by(BLOCK) {
                    let end = place.end.min(start + BLOCK);
                    let indices = self.indices.read(first + start, &mut buffer[..end - start]);
                    visit(
                        lane..lane + self.len * word,
                        indices,
                        start * word..end * word,
                    );
                }
            });
    }
}

/// An index that is out of range stays so.
#[inline(always)]
fn from_start(index: i64, len: usize) -> i64 {
    index + ((index >> 63) & len as i64)
}

#[inline(never)]
fn look_up<const N: usize>(lane: &[u8], indices: &[i64], out: &mut [u8]) -> bool {
    let (lane, out) = (lane.as_chunks::<N>().0, out.as_chunks_mut::<N>().0);
    let ((groups, rest), (slots, last_slots)) =
        (indices.as_chunks::<GROUP>(), out.as_chunks_mut::<GROUP>());
    for (slots, indices) in slots.iter_mut().zip(groups) {
        let mut words = [[0; N]; GROUP];
        if words
            .iter_mut()
            .zip(indices)
            .all(|(word, &index)| load(lane, index, word))
        {
            *slots = words;
        } else if !look_up_each(lane, indices, slots) {
            return false;
        }
    }
    look_up_each(lane, rest, last_slots)
}

#[inline(never)]
fn look_up_each<W: Copy>(lane: &[W], indices: &[i64], out: &mut [W]) -> bool {
    let mut pairs = out.iter_mut().zip(indices);
    pairs.all(|(slot, &index)| load(lane, from_start(index, lane.len()), slot))
}

/// Returns false for an index that is negative or too large.
#[inline(always)]
fn load<W: Copy>(lane: &[W], index: i64, slot: &mut W) -> bool {
    let index = usize::try_from(index as u64).unwrap_or(usize::MAX);
    lane.get(index).map(|word| *slot = *word).is_some()
}

#[inline(never)]
fn store<const N: usize>(values: &[u8], indices: &[i64], lane: &mut [u8]) {
    let lane = lane.as_chunks_mut::<N>().0;
    for (word, &index) in values.as_chunks::<N>().0.iter().zip(indices) {
        lane[from_start(index, lane.len()) as usize] = *word;
    }
}

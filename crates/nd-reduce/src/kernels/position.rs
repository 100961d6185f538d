//! The position of the first maximum or minimum.

use nd_kernel::alloc::AllocError;
use nd_kernel::dispatch;
use nd_lanes::{Block, Order, Patch, PatchReader, Reducer, Staging};

use super::extreme::{Extreme, Nans};
use super::word::{Encoding, End, Word};

/// Steps whose positions fit in the narrowest word.
const SHORT_RUN: usize = 128;

/// Bytes of a lane whose largest key is found at once. Only the winning piece is searched.
const PIECE_BYTES: usize = 4096;

/// Lanes whose leaders are kept on the stack while rows go by.
const COLUMNS: usize = 512;

/// The largest key so far and its first step. A lane of lowest keys keeps step 0, rightly.
#[derive(Clone, Copy)]
pub(crate) struct Leader {
    key: i64,
    pub(crate) step: usize,
}

impl Leader {
    /// The leader before any step.
    pub(crate) fn none<W: Word>() -> Self {
        Self {
            key: W::min_value().into(),
            step: 0,
        }
    }

    #[inline(always)]
    fn challenge(&mut self, key: i64, step: usize) {
        let wins = key > self.key;
        self.step = if wins { step } else { self.step };
        self.key = key.max(self.key);
    }
}

/// Keys in which equal numbers are equal, zeros of either sign too, and every NaN is the largest.
#[derive(Clone, Copy)]
struct Ranking<W> {
    magnitude: W,
    infinity: W,
    flip: W,
}

impl<W: Word> Ranking<W> {
    #[inline(always)]
    fn is_nan(self, item: W) -> bool {
        item & self.magnitude > self.infinity
    }

    #[inline(always)]
    fn key(self, item: W) -> W {
        let fold = item.sign_mask() & self.magnitude;
        let key = (item ^ fold).wrapping_add(&(fold & W::one())) ^ self.flip;
        if self.is_nan(item) {
            W::max_value()
        } else {
            key
        }
    }
}

/// Finds the [`Leader`] of each lane of a block.
pub(crate) struct Search<W> {
    ranking: Ranking<W>,
    extreme: Extreme<W>,
}

impl<W: Word> Search<W> {
    pub(crate) fn new(encoding: Encoding, end: End) -> Self {
        let ranking = Ranking {
            magnitude: encoding.magnitude(),
            infinity: W::max_value() - encoding.nans(),
            flip: encoding.flip(end),
        };
        Self {
            ranking,
            extreme: Extreme::of_values(encoding, end, Nans::Propagate),
        }
    }

    /// Challenges `leaders` with a block whose steps begin at `first`.
    pub(crate) fn run(&self, block: Block<W>, order: Order, first: usize, leaders: &mut [Leader]) {
        match order {
            Order::Lanes => search_lanes(self.ranking, self.extreme, block, first, leaders),
            Order::Rows => search_rows(self.ranking, block, first, leaders),
        }
    }
}

/// A search through a reader whose steps are in order.
pub(crate) struct Position<'a, W> {
    pub(crate) reader: &'a PatchReader<'a>,
    pub(crate) search: Search<W>,
}

impl<W: Word> Reducer for Position<'_, W> {
    type State = Leader;
    type Memory = Staging;

    fn identity(&self) -> Leader {
        Leader::none::<W>()
    }

    fn absorb(
        &self,
        patch: &Patch,
        staging: &mut Staging,
        leaders: &mut [Leader],
    ) -> Result<(), AllocError> {
        if patch.order == Order::Rows && leaders.len() < 16 && patch.steps.len() > SHORT_RUN {
            // Narrow rows would leave the vectors empty.
            let order = Order::Lanes;
            return self.absorb(
                &Patch {
                    order,
                    ..patch.clone()
                },
                staging,
                leaders,
            );
        }
        let block = self.reader.read(patch, staging)?;
        self.search
            .run(block, patch.order, patch.steps.start, leaders);
        Ok(())
    }

    fn merge(&self, leaders: &mut [Leader], later: &[Leader]) {
        for (leader, later) in leaders.iter_mut().zip(later) {
            leader.challenge(later.key, later.step);
        }
    }

    fn is_settled(&self, leaders: &[Leader]) -> bool {
        leaders
            .iter()
            .all(|leader| leader.key == W::max_value().into())
    }
}

/// Finds the extreme of each piece by the cheaper keys of `extreme`, and ranks only those.
#[inline(never)]
fn search_lanes<W: Word>(
    ranking: Ranking<W>,
    extreme: Extreme<W>,
    block: Block<W>,
    first: usize,
    leaders: &mut [Leader],
) {
    let piece_len = PIECE_BYTES / size_of::<W>();
    dispatch!(_ => for (lane, leader) in leaders.iter_mut().enumerate() {
        let items = block.line(lane);
        let mut winner = None;
        for (index, piece) in items.chunks(piece_len).enumerate() {
            let mut top = W::min_value();
            for &item in piece {
                top = top.max(extreme.key(item));
            }
            let item = extreme.item(top);
            let key = ranking.key(item).into();
            if key > leader.key {
                (leader.key, winner) = (key, Some((index * piece_len, item)));
            }
        }
        if let Some((start, item)) = winner {
            leader.step = first + start + find(ranking, &items[start..], item);
        }
    });
}

/// The position of the first of `items` that ranks with `wanted`, which is among them.
#[inline(always)]
fn find<W: Word>(ranking: Ranking<W>, items: &[W], wanted: W) -> usize {
    const RUN: usize = SHORT_RUN / 2;
    if ranking.is_nan(wanted) {
        return items
            .iter()
            .take_while(|&&item| !ranking.is_nan(item))
            .count();
    }
    let float_zero = ranking.magnitude != W::zero() && wanted & ranking.magnitude == W::zero();
    let mask = if float_zero {
        ranking.magnitude
    } else {
        !W::zero()
    };
    let matches = |item: W| (item ^ wanted) & mask == W::zero();
    let mut start = 0;
    for run in items.as_chunks::<RUN>().0 {
        let mut found = false;
        for &item in run {
            found |= matches(item);
        }
        if found {
            break;
        }
        start += RUN;
    }
    // A minimum has no branch to mispredict.
    let (mut found, mut position) = (W::max_value(), W::zero());
    for &item in &items[start..items.len().min(start + RUN)] {
        found = found.min(if matches(item) {
            position
        } else {
            W::max_value()
        });
        position = position.wrapping_add(&W::one());
    }
    start + found.into() as usize
}

#[inline(never)]
fn search_rows<W: Word>(
    ranking: Ranking<W>,
    block: Block<W>,
    first: usize,
    leaders: &mut [Leader],
) {
    let (mut keys, mut rows) = ([W::zero(); COLUMNS], [W::zero(); COLUMNS]);
    dispatch!(_ => for start in (0..block.lines()).step_by(SHORT_RUN) {
        for (index, leaders) in leaders.chunks_mut(COLUMNS).enumerate() {
            let width = leaders.len();
            let (keys, rows) = (&mut keys[..width], &mut rows[..width]);
            keys.fill(W::min_value());
            rows.fill(W::zero());
            for row in 0..SHORT_RUN.min(block.lines() - start) {
                let items = &block.line(start + row)[index * COLUMNS..][..width];
                let row = W::truncate(row as i64);
                for i in 0..width {
                    let key = ranking.key(items[i]);
                    // Rows only rise, so a maximum selects without a conditional store.
                    rows[i] = rows[i].max(if key > keys[i] { row } else { W::zero() });
                    keys[i] = keys[i].max(key);
                }
            }
            for i in 0..width {
                leaders[i].challenge(keys[i].into(), first + start + rows[i].into() as usize);
            }
        }
    });
}

//! The two kernels of every reduction whose steps may be combined in any order.
//!
//! They are plain loops of a fixed shape, which the compiler vectorises for each instruction set
//! without changing a result.

use bytemuck::Pod;
use nd_kernel::dispatch;
use nd_kernel::simd::Levels;
use smallvec::{SmallVec, smallvec};

use super::{Block, Order};

/// Elements that are joined in a balanced tree before a state is touched.
pub(super) const GROUP: usize = 8;
const HALF_GROUP: usize = GROUP / 2;

/// Groups after which the strands of a lane are merged, which bounds the additions in sequence.
const STRETCH: usize = 16;

/// The elements that an [exact](Monoid::EXACT) partial result has room for.
const EXACT_RUN: usize = GROUP * LONG_ROW_BYTES;

/// Narrow rows are laid side by side until they are at least this wide.
const WIDE_ROW: usize = 128;

/// Rows of this many bytes are streams of their own to the prefetcher.
const LONG_ROW_BYTES: usize = 2048;

/// A reduction, element by element. Every method must be `#[inline(always)]`.
pub trait Monoid: Copy + Sync {
    /// An element.
    type Item: Pod + Sync;
    /// A value for each lane against which its elements are measured, or `()`.
    type Center: Copy + Sync;
    /// The reduction of a few elements, in the narrowest type that holds it.
    type Partial: Copy;
    /// The reduction of any number of elements.
    type State: Copy + Send + Sync;

    /// Whether [`join`](Self::join) is integer arithmetic, which the compiler may reorder. A
    /// partial result must then have room for 2^14 elements.
    const EXACT: bool;

    /// The SIMD levels that the kernels are compiled for.
    const LEVELS: Levels = Levels::All;

    /// The reduction of nothing.
    fn nothing(self) -> Self::Partial;

    /// The reduction of one element.
    fn lift(self, item: Self::Item, center: Self::Center) -> Self::Partial;

    /// The reduction of eight elements, for an [exact](Self::EXACT) monoid.
    #[inline(always)]
    fn lift_group(self, items: [Self::Item; GROUP], center: Self::Center) -> Self::Partial {
        tree::<Self, GROUP>(
            self,
            #[inline(always)]
            |k| self.lift(items[k], center),
        )
    }

    /// Combines partial results.
    fn join(self, a: Self::Partial, b: Self::Partial) -> Self::Partial;

    /// Turns a partial result into a state.
    fn widen(self, partial: Self::Partial) -> Self::State;

    /// Combines states.
    fn merge(self, a: Self::State, b: Self::State) -> Self::State;

    /// Combines at most 16 states, the result of which goes straight into a [`merge`](Self::merge).
    #[inline(always)]
    fn merge_few(self, a: Self::State, b: Self::State) -> Self::State {
        self.merge(a, b)
    }

    /// The state of nothing.
    #[inline(always)]
    fn identity(self) -> Self::State {
        self.widen(self.nothing())
    }

    /// Whether no element can change what `state` means.
    #[inline(always)]
    fn is_settled(self, _state: Self::State) -> bool {
        false
    }

    /// Merges each of `later` into its counterpart in `states`.
    #[inline]
    fn merge_each(self, states: &mut [Self::State], later: &[Self::State]) {
        for (state, &later) in states.iter_mut().zip(later) {
            *state = self.merge(*state, later);
        }
    }
}

/// The centres of `lanes` lanes of a monoid that needs none.
#[inline]
pub fn no_centers(lanes: usize) -> &'static [()] {
    &[(); usize::MAX][..lanes]
}

/// Brings the elements of `block` into `states`. There is a centre and a state for each lane.
pub fn absorb<M: Monoid>(
    monoid: M,
    block: Block<'_, M::Item>,
    order: Order,
    centers: &[M::Center],
    states: &mut [M::State],
) {
    if order == Order::Lanes {
        return absorb_lanes(monoid, block, centers, states);
    }
    let width = states.len();
    let stacked = stacking(width).min(1 << (block.lines() / GROUP).max(1).ilog2());
    let Some(items) = block.flat().filter(|_| stacked > 1) else {
        return absorb_rows(monoid, block, centers, states);
    };
    let mut wide = stacked * width;
    let mut wide_states: SmallVec<[_; 2 * WIDE_ROW]> = smallvec![monoid.identity(); wide];
    let mut wide_centers = SmallVec::<[_; 2 * WIDE_ROW]>::new();
    for _ in 0..stacked {
        wide_centers.extend_from_slice(centers);
    }
    let rows = block.lines() >> stacked.ilog2();
    let rest = &items[rows * wide..];
    absorb_rows(
        monoid,
        Block::dense(items, rows, wide),
        &wide_centers,
        &mut wide_states,
    );
    let last = Block::dense(rest, 1, rest.len());
    absorb_rows(monoid, last, &wide_centers, &mut wide_states[..rest.len()]);
    while wide > width {
        wide /= 2;
        let (low, high) = wide_states.split_at_mut(wide);
        monoid.merge_each(low, high);
    }
    monoid.merge_each(states, &wide_states);
}

/// How many adjacent rows of `width` elements are taken for one: a power of two.
#[inline]
pub(super) fn stacking(width: usize) -> usize {
    (WIDE_ROW >> width.ilog2()).max(1)
}

#[inline(never)]
fn absorb_rows<M: Monoid>(
    monoid: M,
    block: Block<'_, M::Item>,
    centers: &[M::Center],
    states: &mut [M::State],
) {
    dispatch!(M::LEVELS; _ => {
        // Long rows are taken from far apart, so that each of a group continues where it left off
        // and the prefetcher sees a few long streams.
        let groups = block.lines() / GROUP;
        let spread = states.len() * size_of::<M::Item>() >= LONG_ROW_BYTES;
        let (advance, apart) = if spread { (1, groups) } else { (GROUP, 1) };
        for group in 0..groups {
            let row = |k| group * advance + k * apart;
            absorb_group::<M, GROUP>(monoid, &block, row, GROUP, centers, states);
        }
        for first in (groups * GROUP..block.lines()).step_by(HALF_GROUP) {
            let count = HALF_GROUP.min(block.lines() - first);
            absorb_group::<M, HALF_GROUP>(monoid, &block, |k| first + k, count, centers, states);
        }
    });
}

/// Absorbs `count` rows, at most `N`, in one pass over the states.
#[inline(always)]
fn absorb_group<M: Monoid, const N: usize>(
    monoid: M,
    block: &Block<'_, M::Item>,
    row: impl Fn(usize) -> usize,
    count: usize,
    centers: &[M::Center],
    states: &mut [M::State],
) {
    let width = states.len();
    let centers = &centers[..width];
    // A missing row is read as the last and counts for nothing, so that one loop serves any count.
    let mut lines = [&[][..]; N];
    for (k, line) in lines.iter_mut().enumerate() {
        *line = &block.line(row(k.min(count - 1)))[..width];
    }
    for i in 0..width {
        let partial = tree::<M, N>(
            monoid,
            #[inline(always)]
            |k| {
                let partial = monoid.lift(lines[k][i], centers[i]);
                if k == 0 || k < count {
                    partial
                } else {
                    monoid.nothing()
                }
            },
        );
        states[i] = monoid.merge(states[i], monoid.widen(partial));
    }
}

/// Joins a group of partial results, or half of one, in a balanced tree.
#[inline(always)]
fn tree<M: Monoid, const N: usize>(m: M, at: impl Fn(usize) -> M::Partial) -> M::Partial {
    let low = m.join(m.join(at(0), at(1)), m.join(at(2), at(3)));
    if N == HALF_GROUP {
        return low;
    }
    m.join(low, m.join(m.join(at(4), at(5)), m.join(at(6), at(7))))
}

#[inline(never)]
fn absorb_lanes<M: Monoid>(
    monoid: M,
    block: Block<'_, M::Item>,
    centers: &[M::Center],
    states: &mut [M::State],
) {
    dispatch!(M::LEVELS; _ => for (lane, (state, &center)) in states.iter_mut().zip(centers).enumerate() {
        let items = block.line(lane);
        if M::EXACT {
            absorb_exact_lane(monoid, items, center, state);
        } else {
            // One strand for each element of a cache line. With more, the loads of a group would
            // go over it twice, and the prefetcher would lose the stream.
            if const { size_of::<M::Item>() <= 4 } {
                absorb_lane::<M, 16>(monoid, items, center, state);
            } else if const { size_of::<M::Item>() == 8 } {
                absorb_lane::<M, 8>(monoid, items, center, state);
            } else {
                absorb_lane::<M, 4>(monoid, items, center, state);
            }
        }
    });
}

#[inline(always)]
fn absorb_exact_lane<M: Monoid>(
    monoid: M,
    mut items: &[M::Item],
    center: M::Center,
    state: &mut M::State,
) {
    // Memory is read fastest as several distant streams. Each is a whole number of long vectors.
    let apart = items.len() / GROUP / WIDE_ROW * WIDE_ROW;
    if apart * size_of::<M::Item>() >= LONG_ROW_BYTES {
        for first in (0..apart).step_by(EXACT_RUN / GROUP) {
            let len = (apart - first).min(EXACT_RUN / GROUP);
            let mut streams = [&[][..]; GROUP];
            for (k, stream) in streams.iter_mut().enumerate() {
                *stream = &items[k * apart + first..][..len];
            }
            let mut partial = monoid.nothing();
            for (i, &item) in streams[0].iter().enumerate() {
                let mut group = [item; GROUP];
                for k in 1..GROUP {
                    group[k] = streams[k][i];
                }
                partial = monoid.join(partial, monoid.lift_group(group, center));
            }
            *state = monoid.merge(*state, monoid.widen(partial));
        }
        items = &items[GROUP * apart..];
    }
    let mut partial = monoid.nothing();
    for &item in items {
        partial = monoid.join(partial, monoid.lift(item, center));
    }
    *state = monoid.merge(*state, monoid.widen(partial));
}

/// A vector that is stored across cache lines cannot be read back at once.
#[repr(align(64))]
struct Strands<S, const STRANDS: usize>([S; STRANDS]);

#[inline(always)]
fn absorb_lane<M: Monoid, const STRANDS: usize>(
    monoid: M,
    items: &[M::Item],
    center: M::Center,
    state: &mut M::State,
) {
    let len = STRETCH * GROUP * STRANDS;
    for stretches in items.chunks(STRETCH * len) {
        let mut part = monoid.identity();
        for stretch in stretches.chunks(len) {
            part = monoid.merge(part, total::<M, STRANDS>(monoid, stretch, center));
        }
        *state = monoid.merge(*state, part);
    }
}

#[inline(always)]
fn total<M: Monoid, const STRANDS: usize>(
    monoid: M,
    items: &[M::Item],
    center: M::Center,
) -> M::State {
    let (vectors, last_items) = items.as_chunks::<STRANDS>();
    let (groups, last_vectors) = vectors.as_chunks::<GROUP>();
    let Some(last) = items.last_chunk::<STRANDS>() else {
        let states = items
            .iter()
            .map(|&item| monoid.widen(monoid.lift(item, center)));
        return states.fold(monoid.identity(), |a, b| monoid.merge(a, b));
    };
    let mut aligned = Strands([monoid.identity(); STRANDS]);
    let strands = &mut aligned.0;
    for group in groups {
        for i in 0..STRANDS {
            let partial = tree::<M, GROUP>(
                monoid,
                #[inline(always)]
                |k| monoid.lift(group[k][i], center),
            );
            strands[i] = monoid.merge(strands[i], monoid.widen(partial));
        }
    }
    // The last vector overlaps those before it, and only its new elements count.
    let counted = (STRANDS - last_items.len()) as u32;
    let mut rest = [monoid.nothing(); STRANDS];
    for i in 0..STRANDS {
        let partial = monoid.lift(last[i], center);
        rest[i] = if i as u32 >= counted {
            partial
        } else {
            monoid.nothing()
        };
    }
    for vector in last_vectors {
        for i in 0..STRANDS {
            rest[i] = monoid.join(rest[i], monoid.lift(vector[i], center));
        }
    }
    for i in 0..STRANDS {
        strands[i] = monoid.merge(strands[i], monoid.widen(rest[i]));
    }
    merge_strands(monoid, strands)
}

/// Out of line, or the compiler shapes the vectors of the loops above after this tree.
#[inline(never)]
fn merge_strands<M: Monoid, const STRANDS: usize>(
    monoid: M,
    strands: &[M::State; STRANDS],
) -> M::State {
    let mut strands = *strands;
    for level in 1..=STRANDS.ilog2() {
        let half = STRANDS >> level;
        for i in 0..half {
            strands[i] = monoid.merge_few(strands[i], strands[i + half]);
        }
    }
    strands[0]
}

//! Applying a monoid to the tiles of a task.

use bytemuck::Pod;
use nd_core::DType;
use nd_core::internal::lanes::Task;
use nd_kernel::dispatch;
use nd_kernel::lanes::{
    Monoid, Order, Patch, Reducer, Source, Staging, Tile, Tiling, absorb, no_centers,
};
use smallvec::SmallVec;

/// A state for each lane of a tile. A small call allocates nothing for them.
pub(crate) type States<S> = SmallVec<[S; 8]>;

/// The input of a reduction.
pub(crate) struct Lanes<'a> {
    /// The distinct elements.
    pub(crate) source: &'a Source<'a>,
    /// How the source is cut.
    pub(crate) tiling: &'a Tiling,
    /// How many adjacent lanes of the source make one result.
    pub(crate) parts: usize,
    /// How often each element counts, which is more than once along a broadcast axis.
    pub(crate) copies: usize,
}

impl Lanes<'_> {
    /// The number of elements behind a result.
    pub(crate) fn count(&self) -> usize {
        self.source.grid().steps() * self.parts * self.copies
    }

    /// Reduces every lane of `task`, and writes what `finish` makes of its state as `dtype`.
    pub(crate) fn reduce<M: Monoid<Center = ()>, R: Pod>(
        &self,
        task: &mut Task<'_>,
        monoid: M,
        dtype: DType,
        finish: &impl Fn(M::State) -> R,
    ) {
        let (mut staging, mut states) = (Staging::default(), States::new());
        for tile in task.tiles() {
            self.fold(
                &tile,
                monoid,
                no_centers(tile.lanes.len()),
                &mut staging,
                &mut states,
            );
            task.write_results(&tile, dtype, |out| map(&states, out, finish));
        }
    }

    /// What `convert` makes of the first element of each lane of `tile`.
    pub(crate) fn first_elements<T: Pod, U>(
        &self,
        tile: &Tile<'_>,
        staging: &mut Staging,
        convert: fn(T) -> U,
    ) -> States<U> {
        let patch = Patch {
            lanes: tile.lanes.start * self.parts..tile.lanes.end * self.parts,
            steps: 0..1,
            order: Order::Rows,
        };
        let row = self.source.read(&patch, staging).line(0);
        row.chunks(self.parts).map(|run| convert(run[0])).collect()
    }

    /// Sets `states` to the reduction of each lane of `tile`.
    pub(crate) fn fold<M: Monoid>(
        &self,
        tile: &Tile<'_>,
        monoid: M,
        centers: &[M::Center],
        staging: &mut Staging,
        states: &mut States<M::State>,
    ) {
        let parts = self.parts;
        let tile = Tile {
            tiling: self.tiling,
            lanes: tile.lanes.start * parts..tile.lanes.end * parts,
            ..*tile
        };
        let of_parts = (parts > 1).then(|| repeat_each(centers, parts));
        let folding = Folding {
            monoid,
            source: self.source,
            centers: of_parts.as_deref().unwrap_or(centers),
            first_lane: tile.lanes.start,
        };
        resize(states, tile.lanes.len(), monoid.identity());
        tile.reduce(&folding, staging, states);
        if parts > 1 {
            merge_parts(&folding, states, parts);
        }
        if self.copies > 1 {
            repeat(&folding, states, self.copies);
        }
    }
}

type Merger<'a, S> = &'a dyn Reducer<State = S, Memory = Staging>;

fn repeat_each<T: Copy>(values: &[T], times: usize) -> Vec<T> {
    let mut repeated = Vec::with_capacity(values.len() * times);
    for &value in values {
        repeated.resize(repeated.len() + times, value);
    }
    repeated
}

/// Merges each run of `parts` states into one, by halves.
#[inline(never)]
fn merge_parts<S: Copy + Send + Sync>(
    reducer: Merger<'_, S>,
    states: &mut States<S>,
    parts: usize,
) {
    let results = states.len() / parts;
    for result in 0..results {
        let mut run = &mut states[result * parts..][..parts];
        while run.len() > 1 {
            let (low, high) = run.split_at_mut(run.len().div_ceil(2));
            reducer.merge(&mut low[..high.len()], high);
            run = low;
        }
        let merged = run[0];
        states[result] = merged;
    }
    states.truncate(results);
}

/// Gives `states` a length, and any values.
#[inline]
pub(crate) fn resize<S: Copy>(states: &mut States<S>, len: usize, filler: S) {
    if states.len() != len {
        *states = States::from_elem(filler, len);
    }
}

/// Turns `states` into those of `copies` times their elements, by doubling.
#[cold]
fn repeat<S: Copy + Send + Sync>(reducer: Merger<'_, S>, states: &mut [S], copies: usize) {
    let once = states.to_vec();
    let mut half = once.clone();
    for bit in (0..copies.ilog2()).rev() {
        half.copy_from_slice(states);
        reducer.merge(states, &half);
        if copies >> bit & 1 == 1 {
            reducer.merge(states, &once);
        }
    }
}

/// Sets each of `out` to `f` of its counterpart in `states`.
#[inline]
pub(crate) fn map<S: Copy, R>(states: &[S], out: &mut [R], f: &impl Fn(S) -> R) {
    dispatch!(_ => for (slot, &state) in out.iter_mut().zip(states) {
        *slot = f(state);
    });
}

struct Folding<'a, M: Monoid> {
    monoid: M,
    source: &'a Source<'a>,
    centers: &'a [M::Center],
    /// The lane of the first centre.
    first_lane: usize,
}

impl<M: Monoid> Reducer for Folding<'_, M> {
    type State = M::State;
    type Memory = Staging;

    fn identity(&self) -> M::State {
        self.monoid.identity()
    }

    fn absorb(&self, patch: &Patch, staging: &mut Staging, states: &mut [M::State]) {
        let centers = &self.centers[patch.lanes.start - self.first_lane..][..states.len()];
        absorb(
            self.monoid,
            self.source.read(patch, staging),
            patch.order,
            centers,
            states,
        );
    }

    fn merge(&self, states: &mut [M::State], later: &[M::State]) {
        self.monoid.merge_each(states, later);
    }

    fn is_settled(&self, states: &[M::State]) -> bool {
        states.iter().all(|&state| self.monoid.is_settled(state))
    }
}

//! Applying a kernel to the tiles of a task.

use bytemuck::{Pod, cast_slice};
use nd_core::DType;
use nd_kernel::alloc::{AllocError, try_vec, try_with_capacity};
use nd_kernel::dispatch;
use nd_lanes::vector::{Destination, Kernel, VectorReducer};
use nd_lanes::{Monoid, Patch, PatchReader, Reducer, Staging, Task, Tile, Tiling, absorb};
use smallvec::SmallVec;

/// A state for each lane of a tile. A small call allocates nothing for them.
pub(crate) type States<S> = SmallVec<[S; 8]>;

/// The input of a reduction.
pub(crate) struct Elements<'a> {
    /// The distinct elements.
    pub(crate) reader: &'a PatchReader<'a>,
    /// How they are cut.
    pub(crate) tiling: &'a Tiling,
    /// How many adjacent lanes of the reader make one result.
    pub(crate) parts: usize,
    /// How often each element counts, which is more than once along a broadcast axis.
    pub(crate) copies: usize,
}

impl Elements<'_> {
    /// The number of elements behind a result.
    pub(crate) fn count(&self) -> usize {
        self.reader.grid().steps() * self.parts * self.copies
    }

    /// Reduces every lane of `task`, and has `finish` turn the states into the bytes of `dtype`.
    pub(crate) fn reduce<S: Copy + Send + Sync>(
        &self,
        task: &mut Task<'_>,
        reducer: Merger<'_, S>,
        dtype: DType,
        finish: &dyn Fn(&[S], &mut [u8]),
    ) -> Result<(), AllocError> {
        let (mut staging, mut states) = (Staging::default(), States::new());
        for tile in task.tiles() {
            self.reduce_tile(&tile, reducer, &mut staging, &mut states)?;
            task.write_bytes(&Patch::row(tile.lanes, 0), dtype, &mut |out| {
                finish(&states, out);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Reduces every lane of `task` by a vector `kernel`, whose states have the size of `S`.
    pub(crate) fn reduce_vectors<S: Pod + Send + Sync>(
        &self,
        task: &mut Task<'_>,
        kernel: &dyn Kernel,
        dtype: DType,
    ) -> Result<(), AllocError> {
        let reducer = VectorReducer::<S>::new(kernel, self.reader, self.tiling);
        if self.tiling.leaves() > 1 || self.parts > 1 || self.copies > 1 {
            let finish = |states: &[S], out: &mut [u8]| kernel.finish(cast_slice(states), out);
            return self.reduce(task, &reducer, dtype, &finish);
        }
        // A patch has whole lanes, so no state need be stored.
        let mut staging = Staging::default();
        for tile in task.tiles() {
            for patch in task.patches(&tile) {
                task.write_bytes(&Patch::row(patch.lanes.clone(), 0), dtype, &mut |out| {
                    reducer.reduce(&patch, &mut staging, Destination::Results(out))
                })?;
            }
        }
        Ok(())
    }

    /// Sets `states` to those of a vector `kernel` for each lane of `tile`. It may need `centers`.
    pub(crate) fn fold_vectors<S: Pod + Send + Sync>(
        &self,
        tile: &Tile<'_>,
        kernel: &dyn Kernel,
        centers: &[S],
        staging: &mut Staging,
        states: &mut States<S>,
    ) -> Result<(), AllocError> {
        let parts = self.parts;
        let of_parts = (parts > 1)
            .then(|| repeat_each(centers, parts))
            .transpose()?;
        let centers = cast_slice(of_parts.as_deref().unwrap_or(centers));
        let reducer = VectorReducer::new(kernel, self.reader, self.tiling);
        let reducer = reducer.centered(centers, tile.lanes.start * parts);
        self.reduce_tile(tile, &reducer, staging, states)
    }

    /// `monoid` on these elements, with `centers` for the lanes from `first_lane` on.
    pub(crate) fn folding<'b, M: Monoid>(
        &'b self,
        monoid: M,
        centers: &'b [M::Center],
        first_lane: usize,
    ) -> Folding<'b, M> {
        let reader = self.reader;
        Folding {
            monoid,
            reader,
            centers,
            first_lane,
        }
    }

    /// What `convert` makes of the first element of each lane of `tile`.
    pub(crate) fn first_elements<T: Pod, U>(
        &self,
        tile: &Tile<'_>,
        staging: &mut Staging,
        convert: fn(T) -> U,
    ) -> Result<Vec<U>, AllocError> {
        let patch = Patch::row(
            tile.lanes.start * self.parts..tile.lanes.end * self.parts,
            0,
        );
        let row = self.reader.read(&patch, staging)?.line(0);
        let mut firsts = try_with_capacity(tile.lanes.len())?;
        firsts.extend(row.chunks(self.parts).map(|run| convert(run[0])));
        Ok(firsts)
    }

    /// Sets `states` to the reduction of each lane of `tile`.
    pub(crate) fn fold<M: Monoid>(
        &self,
        tile: &Tile<'_>,
        monoid: M,
        centers: &[M::Center],
        staging: &mut Staging,
        states: &mut States<M::State>,
    ) -> Result<(), AllocError> {
        let parts = self.parts;
        let of_parts = (parts > 1)
            .then(|| repeat_each(centers, parts))
            .transpose()?;
        let centers = of_parts.as_deref().unwrap_or(centers);
        let folding = self.folding(monoid, centers, tile.lanes.start * parts);
        self.reduce_tile(tile, &folding, staging, states)
    }

    fn reduce_tile<S: Copy + Send + Sync>(
        &self,
        tile: &Tile<'_>,
        reducer: Merger<'_, S>,
        staging: &mut Staging,
        states: &mut States<S>,
    ) -> Result<(), AllocError> {
        let parts = self.parts;
        let tile = Tile {
            tiling: self.tiling,
            lanes: tile.lanes.start * parts..tile.lanes.end * parts,
            ..*tile
        };
        let (len, identity) = (tile.lanes.len(), reducer.identity());
        if states.len() != len {
            *states = match len <= states.inline_size() {
                true => States::from_buf_and_len([identity; 8], len),
                false => States::from_vec(try_vec(identity, len)?),
            };
        }
        tile.reduce(reducer, staging, states)?;
        if parts > 1 {
            merge_parts(reducer, states, parts)?;
        }
        if self.copies > 1 {
            repeat(reducer, states, self.copies)?;
        }
        Ok(())
    }
}

type Merger<'a, S> = &'a dyn Reducer<State = S, Memory = Staging>;

fn repeat_each<T: Copy>(values: &[T], times: usize) -> Result<Vec<T>, AllocError> {
    let mut repeated = try_with_capacity(values.len() * times)?;
    for &value in values {
        repeated.resize(repeated.len() + times, value);
    }
    Ok(repeated)
}

/// Merges each run of `parts` states into one, by halves.
#[inline(never)]
fn merge_parts<S: Copy + Send + Sync>(
    reducer: Merger<'_, S>,
    states: &mut States<S>,
    mut parts: usize,
) -> Result<(), AllocError> {
    let results = states.len() / parts;
    // With the same part of every result side by side, each round is one long merge.
    let mut by_part = try_with_capacity(states.len())?;
    for part in 0..parts {
        by_part.extend(states[part..].iter().step_by(parts));
    }
    while parts > 1 {
        let (low, high) = by_part[..parts * results].split_at_mut(parts.div_ceil(2) * results);
        reducer.merge(&mut low[..high.len()], high);
        parts = parts.div_ceil(2);
    }
    states.truncate(results);
    states.copy_from_slice(&by_part[..results]);
    Ok(())
}

/// Turns `states` into those of `copies` times their elements, by doubling.
#[cold]
fn repeat<S: Copy + Send + Sync>(
    reducer: Merger<'_, S>,
    states: &mut [S],
    copies: usize,
) -> Result<(), AllocError> {
    let (once, mut half) = (repeat_each(states, 1)?, repeat_each(states, 1)?);
    for bit in (0..copies.ilog2()).rev() {
        half.copy_from_slice(states);
        reducer.merge(states, &half);
        if copies >> bit & 1 == 1 {
            reducer.merge(states, &once);
        }
    }
    Ok(())
}

/// Sets each of `out` to `f` of its counterpart in `states`.
#[inline]
pub(crate) fn map<S: Copy, R>(states: &[S], out: &mut [R], f: &impl Fn(S) -> R) {
    dispatch!(UpToAvx2; _ => for (slot, &state) in out.iter_mut().zip(states) {
        *slot = f(state);
    });
}

pub(crate) struct Folding<'a, M: Monoid> {
    monoid: M,
    reader: &'a PatchReader<'a>,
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

    fn absorb(
        &self,
        patch: &Patch,
        staging: &mut Staging,
        states: &mut [M::State],
    ) -> Result<(), AllocError> {
        let centers = &self.centers[patch.lanes.start - self.first_lane..][..states.len()];
        absorb(
            self.monoid,
            self.reader.read(patch, staging)?,
            patch.order,
            centers,
            states,
        );
        Ok(())
    }

    fn merge(&self, states: &mut [M::State], later: &[M::State]) {
        self.monoid.merge_each(states, later);
    }

    fn is_settled(&self, states: &[M::State]) -> bool {
        states.iter().all(|&state| self.monoid.is_settled(state))
    }
}

//! Applying a monoid to the tiles of a task.

use bytemuck::Pod;
use nd_core::DType;
use nd_kernel::alloc::{AllocError, try_vec, try_with_capacity};
use nd_kernel::dispatch;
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
            merge_parts(reducer, states, parts);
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

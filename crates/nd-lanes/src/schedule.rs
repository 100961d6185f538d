//! Dealing out lanes to threads, and writing their results.

use std::ops::Range;

use bytemuck::{Pod, cast_slice_mut};
use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, Output, ValuesMut, View, ViewMut, cast, view_of, with_word};
use nd_core::{Complex, DType, Result, Scalar};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::threads;

use super::{Grid, Patch, Tile, Tiling};

/// The least work in a task, so that taking it from the queue costs nothing in comparison.
const TASK_NANOS: usize = 4_000;

/// Sets every element of `out`, if it has any, to `value`. A complex NaN is so in both parts.
pub fn fill(out: ViewMut<'_>, value: f64) -> Result<()> {
    if out.size() == 0 {
        return Ok(());
    }
    let value = match value.is_nan() && out.dtype().is_complex() {
        true => Scalar::Complex(Complex::new(value, value)),
        false => Scalar::Float(value),
    };
    copy(&View::scalar(value)?.broadcast_to(out.shape())?, out)
}

/// Has `kernel` compute index 0 of the `repeated` axes of `out`, and copies that along them.
#[inline]
pub fn fill_repeating(
    out: ViewMut<'_>,
    repeated: &[usize],
    kernel: &dyn Fn(ViewMut<'_>) -> Result<()>,
) -> Result<()> {
    if repeated.is_empty() {
        return kernel(out);
    }
    let mut shape = Dims::from_slice(out.shape());
    repeated.iter().for_each(|&axis| shape[axis] = 1);
    let distinct = Output::new(&shape, out.dtype())?.allocate(kernel)?;
    copy(&view_of(&distinct).broadcast_to(out.shape())?, out)
}

/// What threads may divide among themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// Only lanes, since each step needs the one before.
    Lanes,
    /// Lanes or, where there are few, the leaves of [`Tile::reduce`].
    Reduction,
    /// Lanes and steps. The destination has the steps of the tiling.
    Patches,
}

/// How work on lanes is to be done.
#[derive(Clone, Copy, Debug)]
pub struct Schedule<'a> {
    /// The cuts.
    pub tiling: &'a Tiling,
    /// What threads may divide.
    pub sharing: Sharing,
    /// Roughly how long it all takes on one thread.
    pub nanos: usize,
}

impl Schedule<'_> {
    /// Runs `body` on tasks that together cover `out`, a view of numbers whose lanes and steps are
    /// numbered by the axes given.
    pub fn run(
        self,
        out: ViewMut<'_>,
        lane_axes: &[usize],
        step_axes: &[usize],
        body: &(dyn Fn(&mut Task<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        let Self {
            tiling,
            sharing,
            nanos,
        } = self;
        let grid = &Grid::new(&out, lane_axes, step_axes);
        let axes = lane_axes.iter().chain(step_axes);
        let distinct = axes.fold(0_u64, |seen, axis| seen | 1 << axis).count_ones() as usize;
        assert!(distinct == lane_axes.len() + step_axes.len() && out.dtype().is_numeric());
        assert!(out.size() > 0 && grid.lanes() == tiling.lanes());

        let (lanes, leaves) = (tiling.lanes(), tiling.leaves());
        let workers = threads::workers(nanos);
        let tiles = if workers == 1 {
            1
        } else {
            lanes.div_ceil(tiling.tile_len())
        };
        let few_tiles = tiles < 8 * workers && leaves > 1;
        let worth_sharing = tiles == 1 || nanos / tiles >= 40 * TASK_NANOS;
        if workers == 1 || (sharing == Sharing::Reduction && few_tiles && worth_sharing) {
            let mut task = Task::new(out, grid, tiling, 0..lanes, 0..leaves);
            task.shared_nanos = if workers == 1 { 0 } else { nanos / tiles };
            return body(&mut task);
        }
        let wanted = (nanos / TASK_NANOS).min(16 * workers);
        let task_lanes = tiles.div_ceil(wanted) * tiling.tile_len();
        let task_leaves = match sharing {
            Sharing::Patches => leaves.div_ceil(wanted.div_ceil(tiles)),
            _ => leaves,
        };
        let parts = leaves.div_ceil(task_leaves);
        let run = |(): &mut (), index: usize| {
            let (lane, leaf) = (index / parts * task_lanes, index % parts * task_leaves);
            // SAFETY: a task touches only its own lanes and steps, which no other task has, and
            // the grid puts those at distinct elements because its axes are distinct.
            let out = unsafe { out.part((*out).clone()) };
            let (lanes, leaves) = (
                lane..lanes.min(lane + task_lanes),
                leaf..leaves.min(leaf + task_leaves),
            );
            body(&mut Task::new(out, grid, tiling, lanes, leaves))
        };
        threads::try_for_each(0..lanes.div_ceil(task_lanes) * parts, nanos, || Ok(()), run)
    }
}

/// Some tiles, with the right to write their results.
#[derive(Debug)]
pub struct Task<'a> {
    out: ViewMut<'a>,
    grid: &'a Grid,
    tiling: &'a Tiling,
    lanes: Range<usize>,
    leaves: Range<usize>,
    /// The steps of the destination that may be written.
    steps: Range<usize>,
    shared_nanos: usize,
    results: Scratch,
    converted: Scratch,
}

impl<'a> Task<'a> {
    #[inline]
    fn new(
        out: ViewMut<'a>,
        grid: &'a Grid,
        tiling: &'a Tiling,
        lanes: Range<usize>,
        leaves: Range<usize>,
    ) -> Self {
        let steps = if leaves.len() == tiling.leaves() {
            0..grid.steps()
        } else {
            tiling.leaf(leaves.start).start..tiling.leaf(leaves.end - 1).end.min(grid.steps())
        };
        let (results, converted) = Default::default();
        Self {
            out,
            grid,
            tiling,
            lanes,
            leaves,
            steps,
            shared_nanos: 0,
            results,
            converted,
        }
    }

    /// The dtype of the destination.
    #[inline]
    pub fn dtype(&self) -> DType {
        self.out.dtype()
    }

    /// The tiles of this task.
    #[inline]
    pub fn tiles(&self) -> impl Iterator<Item = Tile<'a>> + use<'a> {
        let (tiling, shared_nanos, mut rest) = (self.tiling, self.shared_nanos, self.lanes.clone());
        std::iter::from_fn(move || {
            let lanes = rest.start..rest.end.min(rest.start + tiling.tile_len());
            rest.start = lanes.end;
            (!lanes.is_empty()).then_some(Tile {
                tiling,
                lanes,
                shared_nanos,
            })
        })
    }

    /// This task's patches of `tile`, in the order of their steps.
    pub fn patches(&self, tile: &Tile<'_>) -> impl Iterator<Item = Patch> + use<'a> {
        let (tiling, lanes) = (self.tiling, tile.lanes.clone());
        self.leaves
            .clone()
            .flat_map(move |leaf| tiling.patches(lanes.clone(), tiling.leaf(leaf)))
    }

    /// Like [`write`](Self::write), for one result in each lane of `tile`.
    #[inline]
    pub fn write_results<T: Pod>(
        &mut self,
        tile: &Tile<'_>,
        dtype: DType,
        mut fill: impl FnMut(&mut [T]),
    ) -> Result<(), AllocError> {
        let patch = Patch::row(tile.lanes.clone(), 0);
        self.write(&patch, dtype, |out| {
            fill(out);
            Ok(())
        })
    }

    /// Has `fill` produce the lines of `patch` as the bits of `dtype`, which is not `Bool`, and
    /// converts them to the destination. Panics unless the patch belongs to this task.
    #[inline]
    pub fn write<T: Pod>(
        &mut self,
        patch: &Patch,
        dtype: DType,
        mut fill: impl FnMut(&mut [T]) -> Result<(), AllocError>,
    ) -> Result<(), AllocError> {
        assert!(size_of::<T>() == dtype.itemsize());
        self.write_bytes(patch, dtype, &mut |bytes| fill(cast_slice_mut(bytes)))
    }

    /// [`write`](Self::write) without a type.
    pub fn write_bytes(
        &mut self,
        patch: &Patch,
        dtype: DType,
        fill: &mut dyn FnMut(&mut [u8]) -> Result<(), AllocError>,
    ) -> Result<(), AllocError> {
        let within = |part: &Range<usize>, all: &Range<usize>| {
            all.start <= part.start && part.start < part.end && part.end <= all.end
        };
        assert!(within(&patch.lanes, &self.lanes) && within(&patch.steps, &self.steps));
        assert!(dtype != DType::Bool, "not every byte is a bool");
        let target = self.out.dtype();
        // SAFETY: these are the places of the patch, which belongs to this task.
        let direct = self
            .grid
            .adjacent(patch)
            .map(|range| unsafe { self.out.range(range) });
        if dtype == target
            && let Some(out) = direct
        {
            return fill(out.bytes());
        }
        let mut results = self.results.room(patch.size() * dtype.itemsize())?;
        fill(results)?;
        if let Some(out) = direct {
            cast(ValuesMut::overwriting(dtype, results).as_values(), out);
            return Ok(());
        }
        if dtype != target {
            let converted = self.converted.room(patch.size() * target.itemsize())?;
            cast(
                ValuesMut::overwriting(dtype, results).as_values(),
                ValuesMut::overwriting(target, converted),
            );
            results = converted;
        }
        with_word!(target.itemsize(), W => {
            let words: &[W] = bytemuck::cast_slice(results);
            self.grid.for_each_run(patch, |first, stride, run| {
                // SAFETY: the run is part of the patch, and the words are of the view's dtype.
                unsafe { self.out.store(first, stride, &words[run]) };
            });
        }, _ => unreachable!("the destination holds numbers"));
        Ok(())
    }
}

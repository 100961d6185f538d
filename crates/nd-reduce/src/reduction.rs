//! Laying out a checked reduction as lanes, and running a kernel on them.

use bytemuck::{Pod, cast_slice_mut};
use nd_core::internal::{Dims, Outcome, Output, Sink, ViewMut};
use nd_core::{Complex, DType, Result};
use nd_kernel::machine::READ_BYTES_PER_NANO;
use nd_lanes::vector::{self, Destination};
use nd_lanes::{
    Grid, Monoid, PatchReader, Schedule, Sharing, Task, Tiling, Work, fill, fill_repeating,
    memory_order, no_centers,
};

use crate::dtypes::bits_dtype;
use crate::elements::{Elements, map};
use crate::plan::Plan;
use crate::small::{FEW_LANES, Small};

/// The longest innermost axis that is worth reducing last; see [`Axes::defer_innermost`].
const LONGEST_DEFERRED: usize = 256;

/// What a kernel needs of the steps of a lane.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Steps {
    /// They may come in pieces and in any order.
    Unordered,
    /// They may come in pieces, numbered in row-major order.
    Ordered,
    /// All are collected before any is used.
    Collected,
}

/// The work on a task: it reduces the task's tiles and writes their results.
pub(crate) type Kernel<'a> = &'a (dyn Fn(&Elements<'_>, &mut Task<'_>) -> Result<()> + Sync);

/// A reduction that lacks only its kernel.
pub(crate) struct Reduction<'a> {
    pub(crate) plan: &'a Plan<'a>,
    pub(crate) working: DType,
    pub(crate) result: DType,
    pub(crate) steps: Steps,
    pub(crate) work: Work,
    /// How many times as long as reading an element its reduction takes.
    pub(crate) cost: usize,
    /// The result for a lane without elements.
    pub(crate) empty: f64,
}

impl Reduction<'_> {
    pub(crate) fn or_if_empty(self, empty: f64) -> Self {
        Self { empty, ..self }
    }

    pub(crate) fn with_work(self, work: Work) -> Self {
        Self { work, ..self }
    }

    pub(crate) fn with_cost(self, cost: usize) -> Self {
        Self { cost, ..self }
    }

    pub(crate) fn with_steps(self, steps: Steps) -> Self {
        Self { steps, ..self }
    }

    /// Reduces each lane by `monoid`. What `finish` makes of its state is the bits of a `dtype`,
    /// which is then converted to that of the result.
    #[inline]
    pub(crate) fn reduce<M: Monoid<Center = ()>, R: Pod>(
        &self,
        sink: Sink<'_>,
        monoid: M,
        dtype: DType,
        finish: impl Fn(M::State) -> R + Sync,
    ) -> Result<Outcome> {
        if dtype == bits_dtype(self.result)
            && let Some(small) = Small::of(self.plan, self.working)
        {
            let states = small.fold(monoid);
            return small.give(sink, &states, self.result, finish);
        }
        self.write(sink, &|lanes, task| {
            let folding = lanes.folding(monoid, no_centers(usize::MAX), 0);
            let finish = |states: &[_], out: &mut [u8]| map(states, cast_slice_mut(out), &finish);
            Ok(lanes.reduce(task, &folding, dtype, &finish)?)
        })
    }

    /// Reduces each lane by a vector `kernel`, whose results are of `dtype`.
    pub(crate) fn reduce_vectors(
        self,
        sink: Sink<'_>,
        kernel: &dyn vector::Kernel,
        dtype: DType,
    ) -> Result<Outcome> {
        if dtype == self.result
            && let Some(small) = Small::of(self.plan, self.working)
        {
            let mut results = [0_u128; FEW_LANES];
            let results = &mut cast_slice_mut(&mut results)[..small.lanes * dtype.itemsize()];
            small.reduce(kernel, &[], Destination::Results(results))?;
            return sink.give_bits(results, dtype, self.plan.shape());
        }
        let state_size = kernel.state_size() << u8::from(self.working.is_complex());
        let work = if self.cost > 1 {
            Work::CostlyVectorTotal
        } else {
            Work::VectorTotal
        };
        self.with_work(work).write(sink, &|lanes, task| {
            Ok(match state_size {
                4 => lanes.reduce_vectors::<f32>(task, kernel, dtype),
                8 => lanes.reduce_vectors::<f64>(task, kernel, dtype),
                _ => lanes.reduce_vectors::<Complex<f64>>(task, kernel, dtype),
            }?)
        })
    }

    /// Has `kernel` write the result of each lane.
    pub(crate) fn write(&self, sink: Sink<'_>, kernel: Kernel<'_>) -> Result<Outcome> {
        let output = Output::shaped_like(self.plan.x, &self.plan.shape(), self.result)?;
        sink.write(output, |out| self.run(out, kernel))
    }

    /// Has `kernel` fill `out`, whose axes before those of the plan's shape are its steps.
    pub(crate) fn run(&self, out: ViewMut<'_>, kernel: Kernel<'_>) -> Result<()> {
        let (plan, x) = (self.plan, self.plan.x);
        if x.size() == 0 {
            return fill(out, self.empty);
        }
        let mut axes = Axes::of(plan);
        let leading = out.ndim() - plan.result_rank();
        let in_out = |axes: &[usize]| -> Dims {
            axes.iter()
                .map(|&axis| leading + plan.result_axis(axis))
                .collect()
        };
        let (out_lanes, out_repeated) = (in_out(&axes.lanes), in_out(&axes.repeated));
        let out_steps: Dims = (0..leading).collect();

        let parts = if self.steps == Steps::Unordered {
            axes.defer_innermost(plan)
        } else {
            1
        };
        let grid = match self.steps {
            Steps::Ordered => Grid::new(x, &axes.lanes, &axes.steps),
            _ => Grid::unordered(x, &axes.lanes, &axes.steps),
        };
        let reader = &PatchReader::new(x, grid, plan.dtype, self.working);
        let (grid, item) = (reader.grid(), self.working.itemsize());
        let bytes = (grid.lanes() * grid.steps()).saturating_mul(item);
        // About a nanosecond for each byte to select from, or else for each result.
        let (tiling, sharing, nanos) = if self.steps == Steps::Collected {
            (Tiling::of_whole_lanes(grid, item), Sharing::Lanes, bytes)
        } else {
            (
                Tiling::new(grid, item, self.work, reader.converts()),
                Sharing::Reduction,
                bytes / READ_BYTES_PER_NANO * self.cost + grid.lanes(),
            )
        };
        let lanes = Elements {
            reader,
            tiling: &tiling,
            parts,
            copies: axes.copies,
        };
        let results = if parts == 1 {
            tiling
        } else {
            tiling.grouped(parts)
        };
        let schedule = Schedule {
            tiling: &results,
            sharing,
            nanos,
        };
        fill_repeating(out, &out_repeated, &|out| {
            schedule.run(out, &out_lanes, &out_steps, &|task| kernel(&lanes, task))
        })
    }
}

/// The axes of the input that are longer than 1, by their role and in memory order.
#[derive(Default)]
struct Axes {
    lanes: Dims,
    steps: Dims,
    /// Broadcast axes are not walked. Those that are kept repeat results.
    repeated: Dims,
    /// The others make each element count this many times.
    copies: usize,
}

impl Axes {
    #[inline]
    fn of(plan: &Plan<'_>) -> Self {
        let (shape, strides) = (plan.x.shape(), plan.x.strides());
        let mut axes = Self {
            copies: 1,
            ..Self::default()
        };
        for &axis in &memory_order((0..shape.len()).filter(|&axis| shape[axis] > 1), strides) {
            match (plan.reduces(axis), strides[axis]) {
                (true, 0) => axes.copies *= shape[axis],
                (true, _) => axes.steps.push(axis),
                (false, 0) => axes.repeated.push(axis),
                (false, _) => axes.lanes.push(axis),
            }
        }
        axes
    }

    /// Where a kept axis lies between a long reduced axis and short ones, as in the statistics of a
    /// batch of small images, the short ones are reduced last, so that rows are long. This makes
    /// them lane axes, and returns how many lanes then belong to each result.
    fn defer_innermost(&mut self, plan: &Plan<'_>) -> usize {
        let (shape, strides) = (plan.x.shape(), plan.x.strides());
        let (Some(&kept), 2..) = (self.lanes.last(), self.steps.len()) else {
            return 1;
        };
        let split = self
            .steps
            .partition_point(|&axis| strides[axis].abs() > strides[kept].abs());
        let size = |axes: &[usize]| axes.iter().map(|&axis| shape[axis]).product::<usize>();
        let (outer, parts) = (size(&self.steps[..split]), size(&self.steps[split..]));
        if parts > LONGEST_DEFERRED || outer < 8 || strides[kept] != parts as isize {
            return 1;
        }
        self.lanes.extend(self.steps.drain(split..));
        parts
    }
}

//! Running integrals.

use nd_core::internal::{Dims, Outcome, Output, Sink, View, ensure, resolve_axis};
use nd_core::{Element, Result};
use nd_kernel::alloc::Scratch;
use nd_kernel::number::Inexact;
use nd_lanes::{Block, RunningSum, Scanner, Schedule, Sharing, Task, Work, fill, with_inexact};

use crate::CumulativeTrapezoid;
use crate::rule::Rule;
use crate::samples::Samples;
use crate::stencil::{Memory, Stencil};

pub(crate) fn cumulative_trapezoid(
    y: &View<'_>,
    options: &CumulativeTrapezoid,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let axis = resolve_axis(options.axis.unwrap_or(-1), y.ndim())?;
    let samples = Samples::new(y, &options.spacing, axis)?;
    let mut shape = Dims::from_slice(y.shape());
    ensure!(
        shape[axis] > 0,
        Shape,
        "axis {axis} of shape {shape:?} is empty; a running integral starts from a sample"
    );
    let (intervals, initial) = (shape[axis] - 1, usize::from(options.include_initial));
    shape[axis] = intervals + initial;
    sink.write(Output::shaped_like(y, &shape, samples.dtype)?, |out| {
        let (first, out) = out.split_at(axis, initial);
        fill(first, 0.0)?;
        if intervals == 0 {
            return Ok(());
        }
        let areas = samples.stencil(Rule::Area(samples.dx), &[0, 1], 1, intervals);
        let tiling = areas.tiling(samples.working(), Work::Scan);
        let schedule = Schedule {
            tiling: &tiling,
            sharing: Sharing::Lanes,
            nanos: y.size(),
        };
        schedule.run(
            out,
            &samples.lane_axes(),
            &[axis],
            &|task| with_inexact!(samples.working(), T => accumulate::<T>(&areas, task)),
        )
    })
}

fn accumulate<T: Inexact + Element>(areas: &Stencil<'_>, task: &mut Task<'_>) -> Result<()> {
    let (mut memory, mut buffer) = (Memory::default(), Scratch::default());
    for tile in task.tiles() {
        let mut scanner = Scanner::<RunningSum<T>>::new(tile.lanes.clone())?;
        for patch in task.patches(&tile) {
            let (terms, (lines, len)) = (buffer.room::<T>(patch.size())?, patch.extent());
            areas.write_terms(&patch, &mut memory, terms)?;
            let terms = Block::dense(terms, lines, len);
            task.write(&patch, T::DTYPE, |out| {
                scanner.advance(&patch, terms, out);
                Ok(())
            })?;
        }
    }
    Ok(())
}

//! Running sums and products.

use nd_core::internal::{Dims, Outcome, Output, Sink, View, ensure, resolve_axis};
use nd_core::{DType, Result};
use nd_lanes::{
    Grid, PatchReader, RunningSum, Scan, Scanner, Schedule, Sharing, Staging, Task, Tiling, Work,
    fill, memory_order, with_inexact,
};

use crate::Cumulative;
use crate::dtypes::{element_dtype, is_inexact, total_dtype, wide_integer, working_float};
use crate::kernels::float::RunningProduct;
use crate::kernels::integer::{IntegerProduct, IntegerSum};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Total {
    Sum,
    Product,
}

pub(crate) fn cumulative_sum(
    x: &View<'_>,
    options: &Cumulative,
    sink: Sink<'_>,
) -> Result<Outcome> {
    cumulative(x, options, Total::Sum, sink)
}

pub(crate) fn cumulative_prod(
    x: &View<'_>,
    options: &Cumulative,
    sink: Sink<'_>,
) -> Result<Outcome> {
    cumulative(x, options, Total::Product, sink)
}

fn cumulative(x: &View<'_>, options: &Cumulative, total: Total, sink: Sink<'_>) -> Result<Outcome> {
    if x.ndim() == 0 {
        return cumulative(&x.insert_axis(0), options, total, sink);
    }
    let dtype = element_dtype(x, options.dtype)?;
    ensure!(
        options.axis.is_some() || x.ndim() == 1,
        Axis,
        "shape {:?} has several axes; name one, or flatten the input with `reshape(-1)`",
        x.shape()
    );
    let axis = resolve_axis(options.axis.unwrap_or(0), x.ndim())?;
    let result = total_dtype(x.dtype(), options.dtype);
    let working = if is_inexact(dtype) {
        working_float(dtype)
    } else {
        wide_integer(result)
    };
    let mut shape = Dims::from_slice(x.shape());
    let initial = usize::from(options.include_initial);
    shape[axis] += initial;

    sink.write(Output::shaped_like(x, &shape, result)?, |out| {
        let (first, out) = out.split_at(axis, initial);
        fill(first, f64::from(total == Total::Product))?;
        if x.size() == 0 {
            return Ok(());
        }
        let lane_axes = memory_order((0..x.ndim()).filter(|&other| other != axis), x.strides());
        let grid = Grid::new(x, &lane_axes, &[axis]);
        let tiling = Tiling::new(&grid, working.itemsize(), Work::Scan, true);
        let reader = PatchReader::new(x, grid, dtype, working);
        let schedule = Schedule {
            tiling: &tiling,
            sharing: Sharing::Lanes,
            nanos: x.size() / 2,
        };
        schedule.run(
            out,
            &lane_axes,
            &[axis],
            &|task| match (total, is_inexact(working)) {
                (Total::Sum, true) => {
                    with_inexact!(working, T => scan::<RunningSum<T>>(&reader, working, task))
                }
                (Total::Product, true) => {
                    with_inexact!(working, T => scan::<RunningProduct<T>>(&reader, working, task))
                }
                (Total::Sum, false) => scan::<IntegerSum<i64>>(&reader, working, task),
                (Total::Product, false) => scan::<IntegerProduct>(&reader, working, task),
            },
        )
    })
}

fn scan<S: Scan>(reader: &PatchReader<'_>, dtype: DType, task: &mut Task<'_>) -> Result<()> {
    let mut staging = Staging::default();
    for tile in task.tiles() {
        let mut scanner = Scanner::<S>::new(tile.lanes.clone())?;
        for patch in task.patches(&tile) {
            let block = reader.read(&patch, &mut staging)?;
            task.write(&patch, dtype, |out| {
                scanner.advance(&patch, block, out);
                Ok(())
            })?;
        }
    }
    Ok(())
}

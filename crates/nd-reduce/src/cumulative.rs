//! Running sums and products.

use nd_core::internal::lanes::{Schedule, Sharing, Task, fill, source};
use nd_core::internal::{Dims, Outcome, Output, Sink, View, ensure, resolve_axis};
use nd_core::{DType, Result};
use nd_kernel::lanes::{
    Grid, RunningSum, Scan, Scanner, Source, Staging, Tiling, Work, memory_order,
};

use crate::Cumulative;
use crate::dtypes::{element_dtype, is_inexact, total_dtype, wide_integer, working_float};
use crate::kernels::float::RunningProduct;
use crate::kernels::integer::{IntegerProduct, IntegerSum};
use crate::kernels::with_float;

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
        let grid = Grid::new(x.origin(), x.shape(), x.strides(), &lane_axes, &[axis]);
        let tiling = Tiling::new(&grid, working.itemsize(), Work::Scan, true);
        let source = source(x, grid, dtype, working);
        let schedule = Schedule {
            tiling: &tiling,
            sharing: Sharing::Lanes,
            nanos: x.size() / 2,
        };
        schedule.run(out, &lane_axes, &[axis], &|task| {
            match (total, is_inexact(working)) {
                (Total::Sum, true) => {
                    with_float!(working, T => scan::<RunningSum<T>>(&source, working, task))
                }
                (Total::Product, true) => {
                    with_float!(working, T => scan::<RunningProduct<T>>(&source, working, task))
                }
                (Total::Sum, false) => scan::<IntegerSum<i64>>(&source, working, task),
                (Total::Product, false) => scan::<IntegerProduct>(&source, working, task),
            }
            Ok(())
        })
    })
}

fn scan<S: Scan>(source: &Source<'_>, dtype: DType, task: &mut Task<'_>) {
    let mut staging = Staging::default();
    for tile in task.tiles() {
        let mut scanner = Scanner::<S>::new(tile.lanes.clone());
        for patch in task.patches(&tile) {
            let block = source.read(&patch, &mut staging);
            task.write(&patch, dtype, |out| scanner.advance(&patch, block, out));
        }
    }
}

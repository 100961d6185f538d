//! Maxima and minima, their positions, and truth tests.

use nd_core::internal::{Outcome, Output, Sink, View, ensure, view_of};
use nd_core::{DType, Order, Result};
use nd_lanes::vector::KernelOf;

use crate::Reduce;
use crate::dtypes::{bits_dtype, truth_dtype};
use crate::kernels::extreme::{Extreme, Nans};
use crate::kernels::least::{FirstLeast, Least};
use crate::kernels::position::{Leader, Position, Search};
use crate::kernels::with_word;
use crate::kernels::word::{Encoding, End, Word};
use crate::plan::Plan;
use crate::reduction::Steps;
use crate::small::{FEW_LANES, Small};

pub(crate) fn max(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    extreme(x, options, End::Largest, Nans::Propagate, sink)
}

pub(crate) fn min(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    extreme(x, options, End::Smallest, Nans::Propagate, sink)
}

pub(crate) fn nanmax(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    extreme(x, options, End::Largest, Nans::Skip, sink)
}

pub(crate) fn nanmin(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    extreme(x, options, End::Smallest, Nans::Skip, sink)
}

fn extreme(
    x: &View<'_>,
    options: &Reduce,
    end: End,
    nans: Nans,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    plan.require_order()?;
    plan.require_elements()?;
    let dtype = plan.dtype;
    let reduction = plan.reduction(dtype, dtype);
    match (dtype, nans) {
        (DType::F32, Nans::Propagate) => {
            return reduction.reduce_vectors(sink, &KernelOf(Least::<f32>::new(end)), dtype);
        }
        (DType::F64, Nans::Propagate) => {
            return reduction.reduce_vectors(sink, &KernelOf(Least::<f64>::new(end)), dtype);
        }
        _ => {}
    }
    with_word!(dtype, W => {
        let extreme = Extreme::<W>::of_values(Encoding::of(dtype), end, nans);
        reduction.reduce(sink, extreme, bits_dtype(dtype), move |key| extreme.item(key))
    })
}

pub(crate) fn any(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    truth(x, options, End::Largest, sink)
}

pub(crate) fn all(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    truth(x, options, End::Smallest, sink)
}

fn truth(x: &View<'_>, options: &Reduce, end: End, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    let reduction = plan
        .reduction(truth_dtype(plan.dtype), DType::Bool)
        .or_if_empty(f64::from(end == End::Smallest));
    with_word!(reduction.working, W => {
        let extreme = Extreme::<W>::of_truth(Encoding::of(reduction.working), end);
        let zero = extreme.key(0);
        reduction.reduce(sink, extreme, DType::U8, move |key| u8::from(key != zero))
    })
}

pub(crate) fn argmax(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    position(x, options, End::Largest, sink)
}

pub(crate) fn argmin(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    position(x, options, End::Smallest, sink)
}

fn position(x: &View<'_>, options: &Reduce, end: End, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(x, options)?;
    plan.require_order()?;
    plan.require_elements()?;
    let axes = plan.reduced_axes().count();
    ensure!(
        axes == 1 || axes == x.ndim(),
        Axis,
        "{axes} of {} axes are given; give one axis, or `..` for the position among all elements",
        x.ndim()
    );
    if axes > 1 && !x.is_contiguous(Order::C) {
        return sink.write(
            Output::shaped_like(x, &plan.shape(), DType::I64)?,
            |mut out| {
                out.writer().write(0, &[flat_position(x, plan.dtype, end)?]);
                Ok(())
            },
        );
    }
    let reduction = plan
        .reduction(plan.dtype, DType::I64)
        .with_steps(Steps::Ordered)
        .with_cost(2);
    if plan.dtype == DType::F32 {
        return reduction.reduce_vectors(sink, &KernelOf(FirstLeast::<f32>::new(end)), DType::I64);
    } else if plan.dtype == DType::F64 {
        return reduction.reduce_vectors(sink, &KernelOf(FirstLeast::<f64>::new(end)), DType::I64);
    }
    let encoding = Encoding::of(plan.dtype);
    if let Some(small) = Small::of(&plan, plan.dtype) {
        let leaders =
            with_word!(plan.dtype, W => few_leaders(&Search::<W>::new(encoding, end), &small));
        return small.give(sink, &leaders, DType::I64, |leader| leader.step as i64);
    }
    reduction.write(sink, &|lanes, task| {
        with_word!(plan.dtype, W => {
            let (reader, search) = (lanes.reader, Search::<W>::new(encoding, end));
            Ok(lanes.reduce(task, &Position { reader, search }, DType::I64, &write_positions)?)
        })
    })
}

fn few_leaders<W: Word>(search: &Search<W>, small: &Small<'_>) -> [Leader; FEW_LANES] {
    let mut leaders = [Leader::none::<W>(); FEW_LANES];
    search.run(small.block(), small.order, 0, &mut leaders[..small.lanes]);
    leaders
}

fn write_positions(leaders: &[Leader], out: &mut [u8]) {
    for (slot, leader) in bytemuck::cast_slice_mut(out).iter_mut().zip(leaders) {
        *slot = leader.step as i64;
    }
}

/// The row-major position of the first extreme, where memory is in another order. The extremes of
/// the slices along the first axis, which any order finds, tell in which slice to go on looking.
fn flat_position(x: &View<'_>, dtype: DType, end: End) -> Result<i64> {
    let among_all = |x: &View<'_>| {
        position(x, &Reduce::from(dtype), end, Sink::Allocate)?
            .into_tensor()
            .item::<i64>()
    };
    let index = if x.shape()[0] == 1 || x.strides()[0] == 0 {
        0
    } else {
        let others = Reduce::from(dtype).axis((1..x.ndim()).collect::<Vec<_>>());
        among_all(view_of(
            &extreme(x, &others, end, Nans::Propagate, Sink::Allocate)?.into_tensor(),
        ))?
    };
    let slice = x.index_axis(0, index as usize);
    Ok(index * slice.size() as i64 + among_all(&slice)?)
}

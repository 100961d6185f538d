//! Medians and quantiles, by selection in a copy of each lane.

use nd_core::internal::{Outcome, Output, Sink, View, ensure};
use nd_core::{DType, Result, Scalar, bf16, f16};
use nd_kernel::alloc::{Scratch, try_with_capacity};
use nd_lanes::{Patch, Staging, Task, fill};

use crate::dtypes::{average_dtype, bits_dtype};
use crate::elements::{Elements, map};
use crate::kernels::extreme::{Extreme, Nans};
use crate::kernels::select::select_ranks;
use crate::kernels::with_word;
use crate::kernels::word::{Encoding, End, Word};
use crate::method::Place;
use crate::plan::Plan;
use crate::reduction::Steps;
use crate::{Quantile, QuantileMethod, Reduce};

pub(crate) fn median(x: &View<'_>, options: &Reduce, sink: Sink<'_>) -> Result<Outcome> {
    let half = View::scalar(Scalar::Float(0.5))?;
    estimate(&Plan::new(x, options)?, &half, QuantileMethod::Linear, sink)
}

pub(crate) fn quantile(
    x: &View<'_>,
    q: &View<'_>,
    options: &Quantile,
    sink: Sink<'_>,
) -> Result<Outcome> {
    estimate(&Plan::new(x, &options.reduce)?, q, options.method, sink)
}

fn estimate(
    plan: &Plan<'_>,
    q: &View<'_>,
    method: QuantileMethod,
    sink: Sink<'_>,
) -> Result<Outcome> {
    plan.require_order()?;
    q.require_numeric()?;
    ensure!(
        !q.dtype().is_complex(),
        DType,
        "`q` is {}; it must be real",
        q.dtype()
    );
    let dtype = plan.dtype;
    let result = if method.picks() {
        plan.require_elements()?;
        dtype
    } else if q.is_weak() || !q.dtype().is_float() {
        average_dtype(dtype)
    } else {
        average_dtype(dtype).promote(q.dtype())?
    };
    let output = Output::new(&[q.shape(), &plan.shape()].concat(), result)?;
    let q = q.contiguous(DType::F64)?;
    let fractions = q.as_slice::<f64>().expect("they were made contiguous");
    for q in fractions {
        ensure!(
            (0.0..=1.0).contains(q),
            Value,
            "`q` is {q}, which is not between 0 and 1; divide a percentile by 100"
        );
    }
    sink.write(output, |out| {
        let count = plan.count();
        if count == 0 {
            return fill(out, f64::NAN);
        }
        let mut places = try_with_capacity(fractions.len())?;
        places.extend(fractions.iter().map(|&q| method.locate(q, count)));
        plan.reduction(dtype, result).with_steps(Steps::Collected).run(out, &|lanes, task| {
            with_word!(dtype, W => write_quantiles::<W>(lanes, dtype, &places, method.picks(), task))
        })
    })
}

fn write_quantiles<W: Word>(
    lanes: &Elements<'_>,
    dtype: DType,
    places: &[Place],
    picks: bool,
    task: &mut Task<'_>,
) -> Result<()> {
    let (encoding, len) = (Encoding::of(dtype), lanes.reader.grid().steps());
    let order = Extreme::<W>::of_values(encoding, End::Largest, Nans::Propagate);
    let ranks_of = |place: &Place| place.ranks.map(|rank| rank / lanes.copies);
    let mut ranks = try_with_capacity(2 * places.len())?;
    ranks.extend(places.iter().flat_map(ranks_of));
    ranks.sort_unstable();
    ranks.dedup();

    let widest = task.tiles().next().map_or(0, |tile| tile.lanes.len());
    let (mut keys, mut staging) = (Scratch::<W>::new(widest * len)?, Staging::default());
    for tile in task.tiles() {
        let keys = &mut keys[..tile.lanes.len() * len];
        for patch in task.patches(&tile) {
            let block = lanes.reader.read::<W>(&patch, &mut staging)?;
            let key = move |item| order.key(item);
            match block.flat().filter(|items| items.len() == keys.len()) {
                Some(items) => map(items, keys, &key),
                None => {
                    for (lane, keys) in keys.chunks_exact_mut(len).enumerate() {
                        map(block.line(lane), &mut keys[patch.steps.clone()], &key);
                    }
                }
            }
        }
        for lane in keys.chunks_exact_mut(len) {
            match order.nan_among(lane) {
                Some(nan) => ranks.iter().for_each(|&rank| lane[rank] = nan),
                None => select_ranks(lane, &ranks),
            }
        }
        for (step, place) in places.iter().enumerate() {
            let patch = Patch::row(tile.lanes.clone(), step);
            let ranks = ranks_of(place);
            let pairs = || {
                keys.chunks_exact(len)
                    .map(|lane| ranks.map(|rank| order.item(lane[rank])))
            };
            if picks {
                task.write(&patch, bits_dtype(dtype), |out| {
                    out.iter_mut()
                        .zip(pairs())
                        .for_each(|(slot, [item, _])| *slot = item);
                    Ok(())
                })?;
            } else {
                task.write(&patch, DType::F64, |out| {
                    for (slot, [low, high]) in out.iter_mut().zip(pairs()) {
                        *slot =
                            place.interpolate(value(dtype, low.into()), value(dtype, high.into()));
                    }
                    Ok(())
                })?;
            }
        }
    }
    Ok(())
}

/// The number of `dtype` whose sign-extended bits are `bits`.
fn value(dtype: DType, bits: i64) -> f64 {
    match dtype {
        DType::F16 => f16::from_bits(bits as u16).to_f64(),
        DType::BF16 => bf16::from_bits(bits as u16).to_f64(),
        DType::F32 => f32::from_bits(bits as u32).into(),
        DType::F64 => f64::from_bits(bits as u64),
        _ if dtype.is_signed_integer() => bits as f64,
        _ => (bits as u64 & u64::MAX >> (64 - 8 * dtype.itemsize())) as f64,
    }
}

//! Repeating whole tensors, and single elements.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    Dims, Outcome, Output, Sink, Target, Values, View, ViewMut, ensure, error, resolve_axis,
};
use nd_core::{DType, Result, Shape};
use nd_kernel::alloc::try_vec;

use crate::Repeat;
use crate::blocks::fill_values;
use crate::index::take_at;
use crate::views::{along_or_flat, checked_len};

/// Positions along the axis that are gathered at a time when the counts differ.
const BLOCK: usize = 1 << 14;

/// Copies that come to at most this many elements are too short for the loops of a broadcast.
const SHORT: usize = 16;

pub(crate) fn tile(x: &View<'_>, repetitions: &Shape, sink: Sink<'_>) -> Result<Outcome> {
    let rank = x.ndim().max(repetitions.len());
    let padded = |list: &[usize]| -> Dims {
        std::iter::repeat_n(1, rank - list.len())
            .chain(list.iter().copied())
            .collect()
    };
    let (lens, counts) = (padded(x.shape()), padded(repetitions));
    let len_of = |axis: usize| checked_len(lens[axis].checked_mul(counts[axis]), axis);
    let shape = (0..rank).map(len_of).collect::<Result<Dims>>()?;
    sink.write(Output::new(&shape, x.dtype())?, |out| {
        let axes =
            (0..rank).flat_map(|axis| [Factor::Copies(counts[axis]), Factor::Own(lens[axis])]);
        spread(x, axes, out)
    })
}

pub(crate) fn repeat(
    x: &View<'_>,
    repeats: &View<'_>,
    options: &Repeat,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let axis = options
        .axis
        .map(|axis| resolve_axis(axis, x.ndim()))
        .transpose()?;
    let mut shape = Dims::from_slice(x.shape());
    if axis.is_none() {
        shape = Dims::from_slice(&[x.size()]);
    }
    let position = axis.unwrap_or(0);
    let counts = counts(repeats, shape[position])?;
    let total = match counts[..] {
        [count] => shape[position].checked_mul(count),
        _ => counts
            .iter()
            .try_fold(0, |total, count| count.checked_add(total)),
    };
    shape[position] = checked_len(total, position)?;
    sink.write(Output::new(&shape, x.dtype())?, |out| {
        let [count] = counts[..] else {
            return repeat_unevenly(&along_or_flat(x, options.axis)?.0, &counts, position, out);
        };
        let run = axis.map_or(1, |axis| x.shape()[axis + 1..].iter().product());
        if run * count <= SHORT
            && let Some(source) = x.as_values()
        {
            return repeat_runs(source, run, count, out);
        }
        let mut axes: Vec<_> = x.shape().iter().copied().map(Factor::Own).collect();
        axes.insert(
            axis.map_or(x.ndim(), |axis| axis + 1),
            Factor::Copies(count),
        );
        spread(x, axes.into_iter(), out)
    })
}

/// Fills `out` with `count` copies of each `run` elements of `source`.
fn repeat_runs(source: Values<'_>, run: usize, count: usize, out: ViewMut<'_>) -> Result<()> {
    const BATCH: usize = 512;
    let nanos = out.size() / run;
    fill_values(out, nanos, &|position, mut block| {
        // A block is whole runs, or else a part of one.
        let (len, number) = (run.min(block.count()), position / run);
        let (mut start, mut copies_made) = (number / count * run + position % run, number % count);
        let (runs, mut buffer) = (block.count() / len, [0; BATCH]);
        for done in (0..runs).step_by(BATCH) {
            let starts = &mut buffer[..BATCH.min(runs - done)];
            starts.fill_with(|| {
                if copies_made == count {
                    (start, copies_made) = (start + run, 0);
                }
                copies_made += 1;
                start
            });
            let slots = block.slice(done * len..(done + starts.len()) * len);
            slots.gather_runs(source, starts, len);
        }
    })
}

/// One count for all of `len` elements, or one for each.
fn counts(repeats: &View<'_>, len: usize) -> Result<Vec<usize>> {
    let dtype = repeats.dtype();
    ensure!(
        dtype.is_integer(),
        DType,
        "the repeats are {dtype}, not integers"
    );
    ensure!(
        repeats.ndim() <= 1 && (repeats.size() == 1 || repeats.size() == len),
        Shape,
        "the repeats have shape {:?}; give one count, or one for each of the {len} elements",
        repeats.shape()
    );
    let own = repeats.without_repeats();
    let mut counts = try_vec(0_i64, own.size())?;
    own.reader().copy_to(0, &mut counts);
    let negative = counts
        .iter()
        .find(|&&count| count < 0 && dtype != DType::U64);
    if let Some(count) = negative {
        return Err(error!(Value, "an element cannot be repeated {count} times"));
    }
    let saturated = |count: i64| usize::try_from(count).unwrap_or(usize::MAX);
    Ok(counts.into_iter().map(saturated).collect())
}

fn repeat_unevenly(
    x: &View<'_>,
    counts: &[usize],
    axis: usize,
    mut out: ViewMut<'_>,
) -> Result<()> {
    let len = out.shape()[axis];
    let mut buffer = vec![0; BLOCK.min(len)];
    let (mut source, mut copies_made) = (0, 0);
    for start in (0..len).step_by(BLOCK) {
        let indices = &mut buffer[..BLOCK.min(len - start)];
        indices.fill_with(|| {
            while copies_made == counts[source] {
                (source, copies_made) = (source + 1, 0);
            }
            copies_made += 1;
            source as i64
        });
        let part = out.reborrow().narrow(axis, start..start + indices.len());
        let indices = View::from_slice(indices, &[indices.len()]);
        take_at(x, &indices, axis, Sink::Write(Target::View(part)))?;
    }
    Ok(())
}

/// A factor of an axis of the result.
#[derive(Clone, Copy)]
enum Factor {
    /// An axis of the input.
    Own(usize),
    /// So many copies of what follows.
    Copies(usize),
}

/// Splits the axes of `out` into `factors`, and broadcasts `x` over the copies.
fn spread(x: &View<'_>, factors: impl Iterator<Item = Factor>, out: ViewMut<'_>) -> Result<()> {
    // Without factors of 1 the rank stays within its limit, as the size does.
    let (own, whole): (Dims, Dims) = factors
        .map(|factor| match factor {
            Factor::Own(len) => (len, len),
            Factor::Copies(count) => (1, count),
        })
        .filter(|&(_, len)| len > 1)
        .unzip();
    copy(
        &x.reshape(&own)?,
        out.reshape(&whole).expect("axes always split"),
    )
}

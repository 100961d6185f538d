//! Softmax and its logarithm, computed in tiles of whole lanes that stay in the cache.

mod lanes;

use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, Outcome, Output, Sink, View, ViewMut, resolve_axis, row_major_tile};
use nd_core::{DType, Order, Result};
use nd_kernel::alloc::{Scratch, try_vec};
use nd_kernel::threads;

use self::lanes::LaneLayout;
use crate::Softmax;
use crate::formula::{self, Exp, FormulaFloat};
use crate::plan::real_floating;

/// Elements in a tile, unless its lanes are so long that it needs more.
const TILE: usize = 1 << 12;
/// The most elements that are held at once. Longer lanes are read in parts, once for each pass.
const HELD: usize = 1 << 16;
/// Lanes shorter than this do not fill vectors, so they are put side by side.
const SHORT_LANE: usize = 16;
/// Lanes side by side that make runs long enough to be read at full speed.
const COLUMNS: usize = 256;

pub(crate) fn softmax(x: &View<'_>, options: &Softmax, sink: Sink<'_>) -> Result<Outcome> {
    normalise(x, options, false, sink)
}

pub(crate) fn log_softmax(x: &View<'_>, options: &Softmax, sink: Sink<'_>) -> Result<Outcome> {
    normalise(x, options, true, sink)
}

fn normalise(x: &View<'_>, options: &Softmax, logarithm: bool, sink: Sink<'_>) -> Result<Outcome> {
    let (dtype, axis) = (real_floating(&[x])?, resolve_axis(options.axis, x.ndim())?);
    sink.write(Output::like(x, dtype), |out| {
        let len = x.shape()[axis];
        let mut order = x.memory_order();
        let inner_axes = order.iter().skip_while(|&&other| other != axis).skip(1);
        let inner_lanes: usize = inner_axes.map(|&other| x.shape()[other]).product();
        let lanes = match inner_lanes >= SHORT_LANE || (len < SHORT_LANE && x.size() / len > len) {
            true => LaneLayout::Columns,
            false => LaneLayout::Rows,
        };
        order.retain(|other| *other != axis);
        let axis_in_tile = if lanes == LaneLayout::Columns {
            0
        } else {
            order.len()
        };
        order.insert(axis_in_tile, axis);
        let normalizer = Normalizer {
            x: x.borrowed().permute(&order),
            axis: axis_in_tile,
            lanes,
            logarithm,
        };
        match dtype {
            DType::F64 => normalizer.run::<f64>(out.permute(&order)),
            _ => normalizer.run::<f32>(out.permute(&order)),
        }
    })
}

struct Normalizer<'a> {
    /// The input, whose lanes run along its first axis or its last.
    x: View<'a>,
    axis: usize,
    lanes: LaneLayout,
    logarithm: bool,
}

/// The working memory of one thread.
struct Buffers<T> {
    values: Scratch<T>,
    shifted: Scratch<T>,
    /// For each lane.
    maxima: Vec<T>,
    sums: Vec<f64>,
    adjustments: Vec<T>,
}

impl Normalizer<'_> {
    fn run<T: FormulaFloat>(&self, out: ViewMut<'_>) -> Result<()> {
        let len = out.shape()[self.axis];
        let mut others = Dims::from_slice(out.shape());
        others[self.axis] = 1;
        let fewest = if self.lanes == LaneLayout::Columns {
            COLUMNS
        } else {
            1
        };
        let mut tile = row_major_tile(&others, (TILE / len).max(fewest));
        let count: usize = tile.iter().product();
        let depth = if len <= HELD / count {
            len
        } else {
            2 * TILE / count
        };
        tile[self.axis] = len;
        let init = || {
            Ok(Buffers {
                values: Scratch::<T>::new(count * depth)?,
                shifted: Scratch::new(count * depth)?,
                maxima: try_vec(T::zero(), count)?,
                sums: try_vec(0.0, count)?,
                adjustments: try_vec(T::zero(), count)?,
            })
        };
        let nanos = out.size().saturating_mul(size_of::<T>()) / 6;
        threads::try_for_each(
            out.into_tiles(&tile),
            nanos,
            init,
            |buffers, (start, part)| {
                self.fill(&self.x.block(&start, part.shape()), part, depth, buffers)
            },
        )
    }

    /// Normalises the lanes of one tile, holding `depth` elements of each at a time.
    fn fill<T: FormulaFloat>(
        &self,
        x: &View<'_>,
        mut out: ViewMut<'_>,
        depth: usize,
        buffers: &mut Buffers<T>,
    ) -> Result<()> {
        let (lanes, len) = (self.lanes, x.shape()[self.axis]);
        let count = x.size() / len;
        let Buffers {
            values,
            shifted,
            maxima,
            sums,
            adjustments,
        } = buffers;
        let (maxima, sums, adjustments) = (
            &mut maxima[..count],
            &mut sums[..count],
            &mut adjustments[..count],
        );
        let ranges = (0..len)
            .step_by(depth)
            .map(|start| start..len.min(start + depth));
        let held_whole = depth >= len;
        // Powers that cannot be held wait in the destination, if that is simple, or are made again.
        let parks = !held_whole
            && !self.logarithm
            && out.dtype() == T::DTYPE
            && out.is_contiguous(Order::C);

        maxima.fill(T::neg_infinity());
        for range in ranges.clone() {
            lanes.raise_maxima(load(&x.narrow(self.axis, range), values, false)?, maxima);
        }
        let exponentiate = |part: &View<'_>, values: &mut [T], shifted: &mut [T]| -> Result<()> {
            let size = part.size();
            lanes.subtract(
                load(part, values, held_whole)?,
                maxima,
                &mut shifted[..size],
            );
            formula::unary::<Exp, T>(&shifted[..size], &mut values[..size]);
            Ok(())
        };
        sums.fill(0.0);
        for range in ranges.clone() {
            let part = x.narrow(self.axis, range.clone());
            exponentiate(&part, values, shifted)?;
            let powers = &values[..part.size()];
            lanes.add_to_sums(powers, sums);
            if parks && let Some(parked) = out.as_slice() {
                parked[range.start * count..range.end * count].copy_from_slice(powers);
            }
        }
        for (adjustment, sum) in adjustments.iter_mut().zip(&*sums) {
            *adjustment = T::of(if self.logarithm {
                sum.ln()
            } else {
                sum.recip()
            });
        }
        for range in ranges {
            let mut part = out.reborrow().narrow(self.axis, range.clone());
            if parks && let Some(parked) = part.as_slice::<T>() {
                values[..parked.len()].copy_from_slice(parked);
            } else if !held_whole {
                exponentiate(&x.narrow(self.axis, range), values, shifted)?;
            }
            let (powers, shifted) = (&mut values[..part.size()], &mut shifted[..part.size()]);
            let (source, spare) = if self.logarithm {
                (shifted, powers)
            } else {
                (powers, shifted)
            };
            let finish = |target: &mut [T]| match self.logarithm {
                true => lanes.subtract(source, adjustments, target),
                false => lanes.multiply(source, adjustments, target),
            };
            if part.dtype() == T::DTYPE
                && let Some(target) = part.as_slice()
            {
                finish(target);
            } else {
                finish(spare);
                copy(&View::from_slice(spare, part.shape()), part)?;
            }
        }
        Ok(())
    }
}

/// The elements of `x` in row-major order: lent, or else copied to `buffer` unless it `has_them`.
fn load<'a, T: FormulaFloat>(
    x: &'a View<'_>,
    buffer: &'a mut [T],
    has_them: bool,
) -> Result<&'a [T]> {
    if let Some(values) = x.as_slice() {
        return Ok(values);
    }
    let buffer = &mut buffer[..x.size()];
    if !has_them {
        copy(x, ViewMut::from_slice(buffer, x.shape()))?;
    }
    Ok(buffer)
}

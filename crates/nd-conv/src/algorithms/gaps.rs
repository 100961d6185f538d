//! The boxes of an output where a shortcut left values that are not finite.
//!
//! NaN and infinity never turn finite again, so the other outputs are right. The boxes follow from
//! the values alone, and so not from the number of threads.

use std::ops::Range;

use nd_kernel::number::Real;

use super::accuracy::{finite_peak, peak};
use crate::engine::destination::Destination;
use crate::kernels::vector::Accumulator;

/// An image, and outputs along the three axes.
pub(crate) type Gap = [Range<usize>; 4];

/// Beyond this many, the whole output is one gap.
const MOST_GAPS: usize = 256;

/// Boxes with no more than this between them along each axis are joined.
const NEAR: usize = 4;

/// The gaps and the largest finite output, unless there are too many.
pub(crate) fn find<T: Real + Accumulator>(
    destination: &mut Destination,
) -> Option<(Vec<Gap>, f64)> {
    let [_, depth, height, width, channels] = destination.shape();
    let is_planar = destination.is_planar();
    let (planes, pixel) = if is_planar {
        (channels, 1)
    } else {
        (1, channels)
    };
    let (mut gaps, mut largest, row_len) = (Vec::new(), 0.0_f64, width * pixel);
    destination.read(is_planar, &mut |first, values: &[T]| {
        let whole = peak(values);
        if whole.is_finite() || gaps.len() > MOST_GAPS {
            largest = largest.max(whole);
            return;
        }
        largest = largest.max(finite_peak(values).unwrap_or(0.0));
        let is_finite = |value: &T| value.widen().is_finite();
        let mut done = 0;
        while let Some(skipped) = values[done..].iter().position(|value| !is_finite(value)) {
            let start = done + skipped;
            let (row, column) = ((first + start) / row_len, (first + start) % row_len);
            let rest = &values[start..values.len().min(start + row_len - column)];
            let len = rest.iter().position(is_finite).unwrap_or(rest.len());
            let [image, d, h] = [
                row / (planes * depth * height),
                row / height % depth,
                row % height,
            ];
            let widths = column / pixel..(column + len).div_ceil(pixel);
            done = values.len().min(start + widths.end * pixel - column);
            add(&mut gaps, [image..image + 1, d..d + 1, h..h + 1, widths]);
        }
    });
    (gaps.len() <= MOST_GAPS).then_some((gaps, largest))
}

fn add(gaps: &mut Vec<Gap>, new: Gap) {
    let is_near = |gap: &&mut Gap| {
        let meets = |(a, b): (&Range<usize>, &Range<usize>)| {
            a.start <= b.end + NEAR && b.start <= a.end + NEAR
        };
        gap[0] == new[0] && gap.iter().zip(&new).all(meets)
    };
    let Some(gap) = gaps.iter_mut().rfind(is_near) else {
        return gaps.push(new);
    };
    for (range, new) in gap.iter_mut().zip(new) {
        *range = range.start.min(new.start)..range.end.max(new.end);
    }
}

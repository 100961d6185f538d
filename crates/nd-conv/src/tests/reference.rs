//! The definition of convolution, sharing nothing with the code under test.

use super::case::{Arrays, Case};
use super::{Exact, exact};
use crate::ndarray::{Dimension, IxDyn, indices};

/// The channel-last result.
pub fn convolve(case: &Case, arrays: &Arrays) -> Exact {
    let (x, filters, bias) = (
        exact(&arrays.x),
        exact(&arrays.filters),
        exact(&arrays.bias),
    );
    let rank = case.sides.len();
    let mut y = Exact::from_shape_fn(IxDyn(&case.output_shape()), |index| bias[index[rank + 1]]);
    // A forward convolution gathers for each output, and a transposed one scatters each input.
    let (near, far) = match case.is_transposed {
        true => (x.shape().to_vec(), y.shape().to_vec()),
        false => (y.shape().to_vec(), x.shape().to_vec()),
    };
    let ([inputs, outputs], groups) = (case.channels, case.groups);
    let (x, weights) = (x.as_slice().unwrap(), filters.as_slice().unwrap());
    let sums = y.as_slice_mut().unwrap();
    let taps: Vec<_> = indices(&filters.shape()[..rank]).into_iter().collect();
    for (here, pixel) in indices(&near[..=rank]).into_iter().enumerate() {
        for (tap, weights) in taps.iter().zip(weights.chunks(groups * inputs * outputs)) {
            let Some(there) = under_tap(case, pixel.slice(), tap.slice(), &far) else {
                continue;
            };
            let (from, to) = if case.is_transposed {
                (here, there)
            } else {
                (there, here)
            };
            for group in 0..groups {
                for input in 0..inputs {
                    let value = x[(from * groups + group) * inputs + input];
                    for output in 0..outputs {
                        let weight = match case.is_transposed {
                            true => weights[(output * groups + group) * inputs + input],
                            false => weights[(input * groups + group) * outputs + output],
                        };
                        sums[(to * groups + group) * outputs + output] += value * weight;
                    }
                }
            }
        }
    }
    y
}

/// The row-major number of the pixel of `shape` that a tap of `pixel` meets, if it meets one.
fn under_tap(case: &Case, pixel: &[usize], tap: &[usize], shape: &[usize]) -> Option<usize> {
    let mut number = pixel[0];
    for (axis, side) in case.sides.iter().enumerate() {
        let position =
            (pixel[axis + 1] * side.stride + tap[axis] * side.dilation) as isize - side.padding.0;
        let position = usize::try_from(position)
            .ok()
            .filter(|at| at % side.input_dilation == 0)?;
        let index =
            Some(position / side.input_dilation).filter(|&index| index < shape[axis + 1])?;
        number = number * shape[axis + 1] + index;
    }
    Some(number)
}

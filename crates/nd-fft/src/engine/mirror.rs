//! Filling in the half of a real array's spectrum that symmetry gives.

use nd_kernel::alloc::AllocError;
use nd_kernel::strided::{Axis, Loops, sort_axes};

use super::memory::advance;
use super::tasks::{BLOCK, for_each_index};
use super::{FftReal, Target};

/// Sets `X[k] = conj(X[-k])` past the middle of axis `halved`, where `-k` negates the index along
/// each axis that `is_transformed`. The spectrum's first element is at `origin`.
pub(crate) fn complete_spectrum<T: FftReal>(
    target: Target<T>,
    origin: usize,
    shape: &[usize],
    strides: &[isize],
    halved: usize,
    is_transformed: &dyn Fn(usize) -> bool,
) -> Result<(), AllocError> {
    let blocks = mirror_blocks(origin, shape, strides, halved, is_transformed);
    blocks.iter().try_for_each(|(starts, axes)| {
        copy_conjugates(target, *starts, &Loops::from_axes(axes.iter().copied()))
    })
}

/// Index 0 is its own mirror image and the others run backwards, so the work falls into blocks.
/// Each has its first elements and its loops, for the half that is read and the one that is written.
fn mirror_blocks(
    origin: usize,
    shape: &[usize],
    strides: &[isize],
    halved: usize,
    is_transformed: &dyn Fn(usize) -> bool,
) -> Vec<([usize; 2], Vec<Axis<2>>)> {
    let mut axes: Vec<usize> = (0..shape.len()).collect();
    sort_axes(&mut axes, |axis| {
        std::cmp::Reverse(strides[axis].unsigned_abs())
    });
    let mut blocks = vec![([origin; 2], Vec::new())];
    for axis in axes {
        let (len, stride) = (shape[axis], strides[axis]);
        let mirrored = |count: usize| ([count, len - count], count, [-stride, stride]);
        let straight = |count: usize| ([0, 0], count, [stride; 2]);
        let parts: &[_] = if axis == halved {
            &[mirrored((len - 1) / 2)]
        } else if is_transformed(axis) && len > 2 {
            &[straight(1), mirrored(len - 1)]
        } else {
            &[straight(len)]
        };
        for (starts, loops) in std::mem::take(&mut blocks) {
            for &(first, len, strides) in parts {
                let starts = [0, 1].map(|side| advance(starts[side], first[side], stride));
                blocks.push((starts, [&loops[..], &[Axis { len, strides }]].concat()));
            }
        }
    }
    blocks
}

fn copy_conjugates<T: FftReal>(
    target: Target<T>,
    starts: [usize; 2],
    loops: &Loops<2>,
) -> Result<(), AllocError> {
    let (size, steps) = (loops.size(), loops.inner().strides);
    for_each_index::<T>(size.div_ceil(BLOCK), 1, size, 0, &|_, block| {
        let first = block * BLOCK;
        let (target, source) = (target, target.readable());
        loops.for_each_run(first..size.min(first + BLOCK), |offsets, run| {
            let [from, to] = [0, 1].map(|side| starts[side].wrapping_add_signed(offsets[side]));
            for index in 0..run.len() {
                let at = 2 * advance(from, index, steps[0]);
                let conjugate = [source.scalar(at), -source.scalar(at + 1)];
                target.write(2 * advance(to, index, steps[1]), &conjugate);
            }
        });
        Ok(())
    })
}

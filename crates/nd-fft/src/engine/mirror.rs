//! Filling in the half of a real array's spectrum that symmetry gives.

use nd_kernel::strided::{Axis, Loops};
use nd_kernel::threads;

use super::memory::advance;
use super::{Real, Target};

/// Elements in a task.
const BLOCK: usize = 1 << 13;

/// Sets `X[k] = conj(X[-k])` past the middle of axis `halved`, where `-k` negates the index along
/// each axis that `is_transformed`. The spectrum's first element is at `origin`.
pub(crate) fn complete_spectrum<T: Real>(
    target: Target<T>,
    origin: usize,
    shape: &[usize],
    strides: &[isize],
    halved: usize,
    is_transformed: impl Fn(usize) -> bool,
) {
    let mut axes: Vec<usize> = (0..shape.len()).collect();
    axes.sort_by_key(|&axis| std::cmp::Reverse(strides[axis].unsigned_abs()));
    // Index 0 is its own mirror image and the others run backwards, so the work falls into boxes.
    let mut boxes = vec![([origin; 2], Vec::new())];
    for axis in axes {
        let (len, stride) = (shape[axis], strides[axis]);
        let mirrored = |count: usize| {
            let strides = [-stride, stride];
            (
                [count, len - count],
                Axis {
                    len: count,
                    strides,
                },
            )
        };
        let straight = |len: usize| {
            (
                [0, 0],
                Axis {
                    len,
                    strides: [stride; 2],
                },
            )
        };
        let parts = if axis == halved {
            vec![mirrored((len - 1) / 2)]
        } else if is_transformed(axis) && len > 2 {
            vec![straight(1), mirrored(len - 1)]
        } else {
            vec![straight(len)]
        };
        let extend = |(starts, loops): &([usize; 2], Vec<_>), &(first, axis): &([usize; 2], _)| {
            let starts = [0, 1].map(|side| advance(starts[side], first[side], stride));
            (starts, [&loops[..], &[axis]].concat())
        };
        boxes = boxes
            .iter()
            .flat_map(|outer| parts.iter().map(move |part| extend(outer, part)))
            .collect();
    }
    for (starts, loops) in boxes {
        copy_conjugates(target, starts, &Loops::from_axes(loops));
    }
}

fn copy_conjugates<T: Real>(target: Target<T>, starts: [usize; 2], loops: &Loops<2>) {
    let (size, steps) = (loops.size(), loops.inner().strides);
    threads::for_each((0..size).step_by(BLOCK), size, |first| {
        let (target, source) = (target, target.readable());
        loops.for_each_run(first..size.min(first + BLOCK), |offsets, run| {
            let [from, to] = [0, 1].map(|side| starts[side].wrapping_add_signed(offsets[side]));
            for index in 0..run.len() {
                let at = 2 * advance(from, index, steps[0]);
                let conjugate = [source.scalar(at), -source.scalar(at + 1)];
                target.write(2 * advance(to, index, steps[1]), &conjugate);
            }
        });
    });
}

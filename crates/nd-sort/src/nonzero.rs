//! The indices of the elements that are not zero.

use nd_core::internal::{View, arg, compute_several, ensure};
use nd_core::{Operand, Result, Tensor};
use nd_kernel::alloc::try_with_capacity;

/// Elements that are read at a time.
const BLOCK: usize = 1024;

/// The indices of the elements that are not zero or false, in row-major order: one i64 vector for
/// each axis. NaN is not zero.
///
/// ```
/// # use nd_sort::{self as nd, prelude::*};
/// let indices = tensor![[0, 7], [8, 9]].nonzero()?;
/// assert_eq!(indices, [tensor![0_i64, 1, 1], tensor![1_i64, 0, 1]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn nonzero<X: Operand>(x: X) -> Result<Vec<X::Output>> {
    compute_several("nonzero", &[arg(&x)], 0, &nonzero_indices)
}

fn nonzero_indices(arrays: &[&View<'_>]) -> Result<Vec<Tensor>> {
    let x = arrays[0];
    x.require_numeric()?;
    ensure!(
        x.ndim() > 0,
        Shape,
        "a 0-d tensor has no indices; reshape it to one axis"
    );
    let (own, mut count) = (x.without_repeats(), 0);
    for_each_block(&own, |_, flags| {
        count += usize::from(flags.iter().map(|&flag| u16::from(flag)).sum::<u16>());
    });
    count *= x.size() / own.size().max(1);

    let mut positions: Vec<i64> = try_with_capacity(count)?;
    let mut found = [0; BLOCK];
    if count > 0 {
        for_each_block(x, |start, flags| {
            let mut count = 0;
            // Always stored and only sometimes kept, since a branch would often miss.
            for (position, &flag) in (start as i64..).zip(flags) {
                found[count % BLOCK] = position;
                count += usize::from(flag);
            }
            positions.extend_from_slice(&found[..count]);
        });
    }
    let mut indices = Vec::new();
    for &len in x.shape()[1..].iter().rev() {
        let mut along_axis = try_with_capacity(count)?;
        along_axis.extend(positions.iter_mut().map(|position| {
            let index;
            (*position, index) = (*position / len as i64, *position % len as i64);
            index
        }));
        indices.push(along_axis.into());
    }
    indices.push(positions.into());
    indices.reverse();
    Ok(indices)
}

fn for_each_block(x: &View<'_>, mut visit: impl FnMut(usize, &[bool])) {
    let (reader, size, mut buffer) = (x.reader(), x.size(), [false; BLOCK]);
    for start in (0..size).step_by(BLOCK) {
        visit(
            start,
            reader.read(start, &mut buffer[..BLOCK.min(size - start)]),
        );
    }
}

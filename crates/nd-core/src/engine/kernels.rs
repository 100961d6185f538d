//! Building an element-wise [`Kernel`] from a function of single elements.

use super::cast::cast;
use super::elementwise::{Kernel, MAX_INPUTS};
pub use super::slices::{levels_of, map_slices, zip_slices};
use super::stack_block::StackBlock;
use crate::values::{Values, ValuesMut};
use crate::{DType, Element};

/// Fills `out` with `f` of the first input, compiled for each instruction set.
#[inline]
pub fn map<A: Element, R: Element>(inputs: &[Values<'_>], out: ValuesMut<'_>, f: impl Fn(A) -> R) {
    map_slices(inputs[0].typed(), out.typed(), f);
}

/// [`map`] for two inputs.
#[inline]
pub fn zip<A: Element, B: Element, R: Element>(
    inputs: &[Values<'_>],
    out: ValuesMut<'_>,
    f: impl Fn(A, B) -> R,
) {
    zip_slices(inputs[0].typed(), inputs[1].typed(), out.typed(), f);
}

/// Serves the dtypes that `kernel` has no loop for: unsigned integers, which must give the same
/// bits as signed ones, and halves, [`through_f32`].
pub fn through_others(inputs: &[Values<'_>], out: ValuesMut<'_>, kernel: &Kernel<'_>) {
    if !inputs[0].dtype().is_integer() {
        return through_f32(inputs, out, kernel);
    }
    let signed = |dtype| match dtype {
        DType::U8 => DType::I8,
        DType::U16 => DType::I16,
        DType::U32 => DType::I32,
        DType::U64 => DType::I64,
        other => other,
    };
    let mut slices = [inputs[0]; MAX_INPUTS];
    for (slice, input) in slices.iter_mut().zip(inputs) {
        *slice = Values::new(signed(input.dtype()), input.bytes());
    }
    let out = ValuesMut::new(signed(out.dtype()), out.bytes_for_copying());
    kernel(&slices[..inputs.len()], out);
}

/// Runs `kernel` on f16 or bf16 inputs as f32, and rounds its results if they are floats.
pub fn through_f32(inputs: &[Values<'_>], mut out: ValuesMut<'_>, kernel: &Kernel<'_>) {
    const CHUNK: usize = 1024;
    assert!(
        inputs[0].dtype().is_float() && inputs[0].dtype().itemsize() == 2,
        "the kernel lacks this dtype"
    );
    let count = out.count();
    let mut stack = [<StackBlock>::EMPTY; MAX_INPUTS + 1];
    let mut buffers = stack
        .each_mut()
        .map(|block| block.zeros(DType::F32, count.min(CHUNK)).typed::<f32>());
    let [wide @ .., results] = &mut buffers;
    for start in (0..count).step_by(CHUNK) {
        let range = start..count.min(start + CHUNK);
        let mut slices = [Values::of::<f32>(&[]); MAX_INPUTS];
        for ((slice, wide), input) in slices.iter_mut().zip(&mut *wide).zip(inputs) {
            let wide = &mut wide[..range.len()];
            cast(input.slice(range.clone()), ValuesMut::of(wide));
            *slice = Values::of(wide);
        }
        if out.dtype().is_float() {
            let results = &mut results[..range.len()];
            kernel(&slices[..inputs.len()], ValuesMut::of(results));
            cast(Values::of(results), out.slice(range));
        } else {
            kernel(&slices[..inputs.len()], out.slice(range));
        }
    }
}

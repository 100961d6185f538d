//! New results of a few elements, for which planning would take longer than the work.

use std::sync::Arc;

use nd_kernel::alloc::Contents;

use super::{Input, Kernel, MAX_INPUTS};
use crate::engine::cast::cast;
use crate::engine::staging::Staging;
use crate::engine::view::{Memory, View};
use crate::error::Result;
use crate::front::sink::Outcome;
use crate::layout::{Layout, broadcasts_to};
use crate::storage::Storage;
use crate::values::{Values, ValuesMut, with_word};
use crate::{DType, Order, Tensor};

/// Up to this many elements are gathered one by one.
const MAX_SIZE: usize = 64;
/// So many of the widest numbers.
const MAX_BYTES: usize = 16 * MAX_SIZE;

/// A small, row-major input that the others broadcast to, and its size. All must be numbers.
#[inline]
pub(super) fn model<'a>(inputs: &[Input<'a>]) -> Option<(&'a View<'a>, usize)> {
    let mut model = inputs.first()?.view()?.0;
    for input in &inputs[1..] {
        let (view, _) = input.view().filter(|(view, _)| view.dtype().is_numeric())?;
        if !broadcasts_to(view.shape(), model.shape()) {
            model = broadcasts_to(model.shape(), view.shape()).then_some(view)?;
        }
    }
    let size = model.size();
    let suits = (1..=MAX_SIZE).contains(&size) && inputs[0].view()?.0.dtype().is_numeric();
    (suits && model.is_contiguous(Order::C)).then_some((model, size))
}

/// The result of `kernel`, in `dtype` and laid out like the [`model`].
pub(super) fn compute(
    inputs: &[Input<'_>],
    (model, size): (&View<'_>, usize),
    dtype: DType,
    kernel: &Kernel<'_>,
) -> Result<Outcome> {
    let mut stack = [const { [Staging::<MAX_BYTES>::EMPTY; 2] }; MAX_INPUTS];
    let mut slices = [Values::of::<u8>(&[]); MAX_INPUTS];
    for ((input, slice), [gathered, converted]) in inputs.iter().zip(&mut slices).zip(&mut stack) {
        let Some((view, wanted)) = input.view() else {
            continue;
        };
        let (values, origin, own_size) = (view.values(), view.origin(), view.size());
        let mut count = size;
        *slice = if own_size == size && view.is_contiguous(Order::C) {
            values.slice(origin..origin + size)
        } else if own_size == 1 && matches!(input, Input::Compact(..)) {
            count = 1;
            values.slice(origin..origin + 1)
        } else {
            let bytes = gathered.zeros(view.dtype(), size).bytes_for_copying();
            with_word!(view.dtype().itemsize(), W => {
                gather::<W>(values.bytes().as_chunks().0, view, model.shape(), bytes.as_chunks_mut().0);
            }, _ => unreachable!("every number is a word"));
            Values::new(view.dtype(), bytes)
        };
        if view.dtype() != wanted {
            let bytes = converted.zeros(wanted, count).bytes_for_copying();
            cast(*slice, ValuesMut::new(wanted, bytes));
            *slice = Values::new(wanted, bytes);
        }
    }
    let storage = Arc::new(Storage::new(dtype, size, Contents::Unspecified)?);
    // SAFETY: the storage is new, so it is writable and nothing else refers to it.
    kernel(
        &slices[..inputs.len()],
        ValuesMut::new(dtype, unsafe { storage.as_raw().as_mut() }),
    );
    Ok(Outcome::new(Tensor(View {
        memory: Memory::Shared(storage),
        dtype,
        layout: model.at_start(),
    })))
}

/// Fills `out` with the elements of `layout`, broadcast to `shape`.
fn gather<W: Copy>(data: &[W], layout: &Layout, shape: &[usize], out: &mut [W]) {
    // Each axis, from the last on, repeats the positions so far at each of its steps.
    let mut positions = [0_isize; MAX_SIZE];
    let (mut known, mut axes) = (1, layout.axes().rev());
    for &len in shape.iter().rev() {
        let stride = axes
            .next()
            .map_or(0, |(own, stride)| if own == 1 { 0 } else { stride });
        for index in known..known * len {
            positions[index] = positions[index - known] + stride;
        }
        known *= len;
    }
    for (slot, &offset) in out.iter_mut().zip(&positions) {
        *slot = data[layout.origin().wrapping_add_signed(offset)];
    }
}

//! New results of a few elements, for which planning would take longer than the work.

use std::ops::Range;
use std::slice::IterMut;

use super::{Input, Kernel, MAX_INPUTS};
use crate::engine::cast::cast;
use crate::engine::stack_block::StackBlock;
use crate::engine::view::{Memory, View};
use crate::error::Result;
use crate::layout::{Layout, broadcasts_to};
use crate::storage::Storage;
use crate::values::{Values, ValuesMut, with_word};
use crate::{DType, Element, Order, Tensor};

/// Up to this many elements are gathered one by one.
const MAX_SIZE: usize = 64;
/// So many of the widest numbers.
const MAX_BYTES: usize = 16 * MAX_SIZE;

/// A small input without gaps that the others broadcast to.
pub(crate) struct Model<'a> {
    layout: &'a Layout,
    size: usize,
    order: Order,
}

/// The model among `inputs`, if there is one and all are numbers.
#[inline]
pub(crate) fn model<'a>(inputs: &[Input<'a>]) -> Option<Model<'a>> {
    let mut model = inputs.first()?.view()?.0;
    for input in &inputs[1..] {
        let (view, _) = input.view().filter(|(view, _)| view.dtype().is_numeric())?;
        if !broadcasts_to(view.shape(), model.shape()) {
            model = broadcasts_to(model.shape(), view.shape()).then_some(view)?;
        }
    }
    inputs[0]
        .view()
        .filter(|(view, _)| view.dtype().is_numeric())?;
    let (size, order) = match dense_size(model, Order::C) {
        Some(size) => (size, Order::C),
        None => (dense_size(model, Order::F)?, Order::F),
    };
    (1..=MAX_SIZE).contains(&size).then_some(Model {
        layout: model,
        size,
        order,
    })
}

/// The number of elements, if they follow one another in `order`.
#[inline(always)]
fn dense_size(layout: &Layout, order: Order) -> Option<usize> {
    let step =
        |size: usize, (len, stride)| (len == 1 || stride == size as isize).then(|| size * len);
    match order {
        Order::C => layout.axes().rev().try_fold(1, step),
        Order::F => layout.axes().try_fold(1, step),
    }
}

/// The result of `kernel`, in `dtype` and laid out like the model.
pub(crate) fn compute(
    inputs: &[Input<'_>],
    model: &Model<'_>,
    dtype: DType,
    kernel: &Kernel<'_>,
) -> Result<Tensor> {
    let size = model.size;
    let mut stack = [const { [StackBlock::<MAX_BYTES>::EMPTY; 2] }; MAX_INPUTS];
    let mut slices = [Values::of::<u8>(&[]); MAX_INPUTS];
    for ((input, slice), [gathered, converted]) in inputs.iter().zip(&mut slices).zip(&mut stack) {
        let Some((view, wanted)) = input.view() else {
            continue;
        };
        let (values, origin) = (view.values(), view.origin());
        let own_size = dense_size(view, model.order);
        if own_size == Some(1) {
            let value = convert(values.slice(origin..origin + 1), 1, wanted, converted);
            *slice = match input {
                Input::Compact(..) => value,
                _ => repeat(value, size, gathered),
            };
            continue;
        }
        let values = if own_size == Some(size) {
            values.slice(origin..origin + size)
        } else {
            let bytes = gathered.zeros(view.dtype(), size).bytes_for_copying();
            with_word!(view.dtype().itemsize(), W => {
                let (data, slots) = (values.bytes().as_chunks().0, bytes.as_chunks_mut().0);
                model.gather::<W>(data, view, origin, 0..model.layout.ndim(), &mut slots.iter_mut());
            }, _ => unreachable!("every number is a word"));
            Values::new(view.dtype(), bytes)
        };
        *slice = convert(values, size, wanted, converted);
    }
    let storage = Storage::shared(dtype, size)?;
    // SAFETY: the storage is new, so it is writable and nothing else refers to it.
    let bytes = unsafe { storage.as_raw().as_mut() };
    kernel(&slices[..inputs.len()], ValuesMut::new(dtype, bytes));
    Ok(Tensor(View {
        memory: Memory::Shared(storage),
        dtype,
        layout: model.layout.at_start(),
    }))
}

/// The `count` elements of `values` as `dtype`.
#[inline(always)]
fn convert<'a>(
    values: Values<'a>,
    count: usize,
    dtype: DType,
    room: &'a mut StackBlock<MAX_BYTES>,
) -> Values<'a> {
    if values.dtype() == dtype {
        return values;
    }
    let bytes = room.zeros(dtype, count).bytes_for_copying();
    // A plain number beside f32 or i32, for which choosing a loop would take longer than the cast.
    match (values.dtype(), dtype, count) {
        (DType::F64, DType::F32, 1) => cast_one::<f64, f32>(values, bytes),
        (DType::I64, DType::F32, 1) => cast_one::<i64, f32>(values, bytes),
        (DType::I64, DType::I32, 1) => cast_one::<i64, i32>(values, bytes),
        _ => cast(values, ValuesMut::new(dtype, bytes)),
    }
    Values::new(dtype, bytes)
}

#[inline(always)]
fn cast_one<T: Element, U: Element>(value: Values<'_>, bytes: &mut [u8]) {
    bytes.copy_from_slice(bytemuck::bytes_of(&value.typed::<T>()[0].cast_to::<U>()));
}

/// `count` copies of the one element of `value`.
#[inline(always)]
fn repeat<'a>(value: Values<'_>, count: usize, room: &'a mut StackBlock<MAX_BYTES>) -> Values<'a> {
    let bytes = room.zeros(value.dtype(), count).bytes_for_copying();
    with_word!(value.bytes().len(), W => {
        let word: W = value.bytes().as_chunks().0[0];
        bytes.as_chunks_mut().0.fill(word);
    }, _ => unreachable!("every number is a word"));
    Values::new(value.dtype(), bytes)
}

impl Model<'_> {
    /// Fills the next `slots` with the elements of `layout` along the model's `axes`, from position
    /// `first` on, broadcast and in the model's order.
    fn gather<W: Copy>(
        &self,
        data: &[W],
        layout: &Layout,
        first: usize,
        mut axes: Range<usize>,
        slots: &mut IterMut<'_, W>,
    ) {
        let shape = self.layout.shape();
        let mut slowest = || {
            let axis = match self.order {
                Order::C => axes.next(),
                Order::F => axes.next_back(),
            }?;
            let stride = match layout.axes().nth_back(shape.len() - 1 - axis) {
                Some((2.., stride)) => stride,
                _ => 0,
            };
            Some((shape[axis] as isize, stride))
        };
        // Two axes to a call, so that a matrix takes one.
        let (rows, pitch) = slowest().unwrap_or((1, 0));
        let (len, stride) = slowest().unwrap_or((1, 0));
        for row in 0..rows {
            for step in 0..len {
                let position = first.wrapping_add_signed(row * pitch + step * stride);
                if !axes.is_empty() {
                    self.gather(data, layout, position, axes.clone(), slots);
                } else if let Some(slot) = slots.next() {
                    *slot = data[position];
                }
            }
        }
    }
}

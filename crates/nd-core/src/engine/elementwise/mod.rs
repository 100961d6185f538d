//! Runs a kernel on slices over arrays of any layout and dtype.
//!
//! The inputs are broadcast to the destination's shape and reach the kernel in blocks: lent where
//! they are adjacent and of the right dtype, else gathered and cast. So a kernel is compiled once
//! per dtype that it computes in, and this module once in all.
//!
//! `tiling` cuts the work for threads and caches, `blocks` feeds the kernel within a tile, and
//! a `tile_input` provides one input. `small` does without all three.

mod blocks;
pub(crate) mod small;
mod tile_input;
mod tiling;

use nd_kernel::machine::{L3_BYTES, MOVED_BYTES_PER_NANO};
use nd_kernel::threads;

use self::tile_input::TileInput;
use super::stack_block::BLOCK_BYTES;
use super::stream;
use super::view::View;
use super::view_mut::ViewMut;
use crate::error::Result;
use crate::values::{Values, ValuesMut};
use crate::{DType, Element};

pub(crate) const MAX_INPUTS: usize = 3;
/// Up to this many elements, gathering them in any order costs less than planning the best.
const FEW: usize = 1024;

/// Where a kernel's argument comes from, and the dtype that the kernel wants it in.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    /// A view that broadcasts to the destination.
    View(&'a View<'a>, DType),
    /// The same, but a block may reach the kernel as fewer elements, each of which stands for an
    /// equal share of it. If there are several, a share is a cache line or more.
    Compact(&'a View<'a>, DType),
    /// The old values of the destination, in its dtype.
    Destination,
    /// The same, but they may reach the kernel as no elements, when it finds them in its result.
    InPlace,
}

impl<'a> Input<'a> {
    #[inline]
    pub(crate) fn view(&self) -> Option<(&'a View<'a>, DType)> {
        match *self {
            Self::View(view, dtype) | Self::Compact(view, dtype) => Some((view, dtype)),
            Self::Destination | Self::InPlace => None,
        }
    }
}

/// Fills its second argument from slices of the same length.
pub type Kernel<'a> = dyn Fn(&[Values<'_>], ValuesMut<'_>) + Sync + 'a;

/// Fills `out` by `kernel`, whose arithmetic takes about `nanos_each` for an element: 0
/// for one that is bound by memory.
pub fn unary<A: Element, R: Element>(
    x: &View<'_>,
    out: ViewMut<'_>,
    nanos_each: f32,
    kernel: impl Fn(&[A], &mut [R]) + Sync,
) -> Result<()> {
    run(&[Input::View(x, A::DTYPE)], out, nanos_each, &|x, out| {
        kernel(x[0].typed(), out.typed())
    })
}

/// [`unary`] for up to three inputs of any dtype, strings and times included.
pub fn run(
    inputs: &[Input<'_>],
    out: ViewMut<'_>,
    nanos_each: f32,
    kernel: &Kernel<'_>,
) -> Result<()> {
    drive(inputs, out, nanos_each, Some(kernel))
}

/// Stores `x` in `out`, broadcasting and casting as `astype` does.
pub fn copy(x: &View<'_>, out: ViewMut<'_>) -> Result<()> {
    super::cast::require_conversion(x.dtype(), out.dtype())?;
    drive(&[Input::View(x, out.dtype())], out, 0.0, None)
}

/// What is the same for every tile of an operation.
struct Pass<'a> {
    inputs: &'a [Input<'a>],
    /// Without a kernel, the one input is read straight into the destination.
    kernel: Option<&'a Kernel<'a>>,
    /// The largest element that the kernel takes or gives, in bytes.
    widest: usize,
    /// Whether results should bypass the caches.
    streams: bool,
}

impl Pass<'_> {
    /// The elements in a block, of `size` in all.
    #[inline]
    fn block(&self, size: usize) -> usize {
        match size.saturating_mul(self.widest) <= BLOCK_BYTES {
            true => size,
            false => (BLOCK_BYTES / self.widest).max(1),
        }
    }
}

fn drive(
    inputs: &[Input<'_>],
    mut out: ViewMut<'_>,
    nanos_each: f32,
    kernel: Option<&Kernel<'_>>,
) -> Result<()> {
    let (size, item) = (out.size(), out.dtype().itemsize());
    if size == 0 {
        return Ok(());
    }
    let (mut widest, mut touched) = (item, size.saturating_mul(item));
    for (view, dtype) in inputs.iter().filter_map(Input::view) {
        widest = widest.max(dtype.itemsize());
        touched = touched.saturating_add(view.size().saturating_mul(view.dtype().itemsize()));
    }
    let moved = size.saturating_mul(widest * (inputs.len() + 1));
    let nanos = (moved / MOVED_BYTES_PER_NANO).max((size as f32 * nanos_each) as usize);
    let streams = stream::AVAILABLE && touched > L3_BYTES;
    let pass = Pass {
        inputs,
        kernel,
        widest,
        streams,
    };

    if threads::workers(nanos) == 1
        && let Some((layout, target)) = out.layout_and_values()
    {
        let mut sources = [const { TileInput::Destination }; MAX_INPUTS];
        let mut in_order = true;
        for (source, input) in sources.iter_mut().zip(inputs) {
            let Some((view, _)) = input.view() else {
                continue;
            };
            in_order &= source.set_in_order(view, layout.shape())
                || (size <= FEW && source.set_broadcast(view, layout.shape()));
        }
        if in_order {
            return pass.fill_adjacent(&sources[..inputs.len()], target, size, size);
        }
    }
    pass.fill_tiles(out, nanos)
}

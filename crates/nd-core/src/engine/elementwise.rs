//! Runs a kernel on slices over arrays of any layout and dtype.
//!
//! The inputs are broadcast to the destination's shape and reach the kernel in blocks: lent where
//! they are adjacent and of the right dtype, else gathered and cast. So a kernel is compiled once
//! per dtype that it computes in, and this module once in all.

use nd_kernel::strided::{Axis, Loops};
use nd_kernel::threads;
use smallvec::SmallVec;

use super::reader::Reader;
use super::tiles::row_major_tile;
use super::view::{Staging, View};
use super::view_mut::ViewMut;
use crate::error::Result;
use crate::layout::{Dims, Layout};
use crate::values::{Values, ValuesMut};
use crate::{DType, Element};

pub(super) const MAX_INPUTS: usize = 3;
/// A block of every input and of the result fits in the first-level cache together.
const BLOCK_BYTES: usize = 8 << 10;
/// Runs at least this long are worth a kernel call each, to spare gathering them.
const LONG_RUN_BYTES: usize = 1 << 10;
/// The width of the tiles in which a transposed input is read.
const CROSSING_TILE: usize = 32;
/// What a core streams per nanosecond from its outer caches.
const BYTES_PER_NANO: usize = 32;

/// Where a kernel's argument comes from, and the dtype that the kernel wants it in.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    /// A view that broadcasts to the destination.
    View(&'a View<'a>, DType),
    /// The old values of the destination, in its dtype.
    Destination,
}

/// Fills its second argument from slices of the same length.
pub type Kernel<'a> = dyn Fn(&[Values<'_>], ValuesMut<'_>) + Sync + 'a;

/// Fills `out` by `kernel`, whose arithmetic takes about `picos` picoseconds for an element: 0
/// for one that is bound by memory.
pub fn unary<A: Element, R: Element>(
    x: &View<'_>,
    out: ViewMut<'_>,
    picos: usize,
    kernel: impl Fn(&[A], &mut [R]) + Sync,
) -> Result<()> {
    run(&[Input::View(x, A::DTYPE)], out, picos, &|x, out| {
        kernel(x[0].typed(), out.typed())
    })
}

/// [`unary`] with two inputs.
pub fn binary<A: Element, B: Element, R: Element>(
    [a, b]: [&View<'_>; 2],
    out: ViewMut<'_>,
    picos: usize,
    kernel: impl Fn(&[A], &[B], &mut [R]) + Sync,
) -> Result<()> {
    let inputs = [Input::View(a, A::DTYPE), Input::View(b, B::DTYPE)];
    run(&inputs, out, picos, &|x, out| {
        kernel(x[0].typed(), x[1].typed(), out.typed())
    })
}

/// [`unary`] for up to three inputs of any dtype, strings and times included.
pub fn run(
    inputs: &[Input<'_>],
    out: ViewMut<'_>,
    picos: usize,
    kernel: &Kernel<'_>,
) -> Result<()> {
    drive(inputs, out, picos, Some(kernel))
}

/// Stores `x` in `out`, broadcasting and casting as `astype` does.
pub fn copy(x: &View<'_>, out: ViewMut<'_>) -> Result<()> {
    super::cast::require_conversion(x.dtype(), out.dtype())?;
    drive(&[Input::View(x, out.dtype())], out, 0, None)
}

/// Without a kernel, the one input is read straight into the destination.
fn drive(
    inputs: &[Input<'_>],
    mut out: ViewMut<'_>,
    picos: usize,
    kernel: Option<&Kernel<'_>>,
) -> Result<()> {
    let size = out.size();
    let dtypes = inputs.iter().map(|input| input.dtype(&out));
    let widest = dtypes.fold(out.dtype().itemsize(), |widest, dtype| {
        widest.max(dtype.itemsize())
    });
    let bytes = size.saturating_mul(widest * (inputs.len() + 1));
    let nanos = (bytes / BYTES_PER_NANO).max(size.saturating_mul(picos) / 1000);
    let workers = threads::workers(nanos);
    if workers == 1 && run_at_once(inputs, &mut out, kernel) {
        return Ok(());
    }

    let (layouts, out) = merge_axes(inputs, out)?;
    let block = (BLOCK_BYTES / widest).clamp(1, size.max(1));
    let task = if workers == 1 {
        size
    } else {
        (size / (8 * workers)).max(block)
    };
    let tile = tile_shape(out.shape(), &layouts, task);
    let job = Job {
        inputs,
        layouts: &layouts,
        block,
        long_run: LONG_RUN_BYTES / widest,
        kernel,
    };
    threads::try_for_each(
        out.into_tiles(&tile),
        nanos,
        || Ok(Buffers::default()),
        |buffers, (start, tile)| job.fill(buffers, &start, tile),
    )
}

impl Input<'_> {
    fn dtype(&self, out: &ViewMut<'_>) -> DType {
        match *self {
            Self::View(_, dtype) => dtype,
            Self::Destination => out.dtype(),
        }
    }
}

/// Makes one call for everything, if nothing needs gathering or casting.
#[inline]
fn run_at_once(inputs: &[Input<'_>], out: &mut ViewMut<'_>, kernel: Option<&Kernel<'_>>) -> bool {
    let mut slices = [Values::of::<u8>(&[]); MAX_INPUTS];
    for (slice, input) in slices.iter_mut().zip(inputs) {
        let Input::View(view, dtype) = *input else {
            return false;
        };
        let fits =
            view.shape().iter().eq(out.shape()) && (view.dtype() == dtype || kernel.is_none());
        let Some(values) = view.as_values().filter(|_| fits) else {
            return false;
        };
        *slice = values;
    }
    let Some(target) = out.as_values() else {
        return false;
    };
    match kernel {
        Some(kernel) => kernel(&slices[..inputs.len()], target),
        None => super::cast::cast(slices[0], target),
    }
    true
}

type Layouts = SmallVec<[Layout; MAX_INPUTS]>;

/// Broadcasts the inputs, puts the axes in the destination's memory order, and merges them.
fn merge_axes<'a>(inputs: &[Input<'_>], out: ViewMut<'a>) -> Result<(Layouts, ViewMut<'a>)> {
    let mut layouts = Layouts::new();
    for input in inputs {
        layouts.push(match input {
            Input::View(view, _) => view.layout.broadcast_to(out.shape())?,
            Input::Destination => (*out).clone(),
        });
    }
    let order = out.memory_order();
    let loops = Loops::<{ MAX_INPUTS + 1 }>::from_axes(order.iter().map(|&axis| Axis {
        len: out.shape()[axis],
        strides: std::array::from_fn(|k| layouts.get(k).unwrap_or(&out).strides()[axis]),
    }));
    let axes = || loops.outer().iter().copied().chain([loops.inner()]);
    let shape: Dims = axes().map(|axis| axis.len).collect();
    for (k, layout) in layouts.iter_mut().enumerate() {
        let strides: crate::layout::Strides = axes().map(|axis| axis.strides[k]).collect();
        *layout = Layout::from_parts(&shape, &strides, layout.origin());
    }
    let out = out
        .permute(&order)
        .reshape(&shape)
        .expect("these axes merge in every array");
    Ok((layouts, out))
}

/// Row-major ranges of `task` elements, unless an input runs across the destination. Then narrow
/// tiles use all of each cache line that they load from it.
fn tile_shape(shape: &[usize], layouts: &[Layout], task: usize) -> Dims {
    let last = shape.len() - 1;
    let crossing = layouts.iter().find_map(|layout| {
        let step = |axis: &usize| layout.strides()[*axis].unsigned_abs();
        (0..last)
            .filter(|axis| step(axis) != 0)
            .min_by_key(step)
            .filter(|axis| step(axis) < step(&last))
    });
    let Some(axis) =
        crossing.filter(|&axis| shape[axis] * shape[last] > CROSSING_TILE * CROSSING_TILE)
    else {
        return row_major_tile(shape, task);
    };
    let mut tile: Dims = shape.iter().map(|_| 1).collect();
    tile[last] =
        shape[last].min((8 * CROSSING_TILE * CROSSING_TILE / shape[axis]).max(2 * CROSSING_TILE));
    tile[axis] = 8 * CROSSING_TILE * CROSSING_TILE / tile[last];
    tile
}

#[derive(Default)]
struct Buffers {
    inputs: [Option<Staging>; MAX_INPUTS],
    result: Option<Staging>,
}

fn staged(slot: &mut Option<Staging>, dtype: DType, capacity: usize) -> Result<&mut Staging> {
    Ok(match slot {
        Some(staging) => staging,
        None => slot.insert(Staging::new(dtype, capacity)?),
    })
}

struct Job<'a> {
    inputs: &'a [Input<'a>],
    layouts: &'a [Layout],
    block: usize,
    long_run: usize,
    kernel: Option<&'a Kernel<'a>>,
}

/// One input within one tile.
struct Source<'a> {
    reader: Reader<'a>,
    own_dtype: DType,
    /// After this many elements a broadcast input repeats.
    period: usize,
    /// The place within the period, and the length, of the block that is staged.
    staged: Option<(usize, usize)>,
}

impl<'a> Source<'a> {
    fn new(view: &'a View<'_>, layout: &Layout) -> Self {
        let period = layout
            .axes()
            .skip_while(|&(len, stride)| len == 1 || stride == 0)
            .map(|(len, _)| len)
            .product();
        let reader = Reader::new(view.values(), layout.origin(), layout.loops());
        Self {
            reader,
            own_dtype: view.dtype(),
            period,
            staged: None,
        }
    }
}

impl Job<'_> {
    fn fill(&self, buffers: &mut Buffers, start: &[usize], mut tile: ViewMut<'_>) -> Result<()> {
        let mut sources: [Option<Source<'_>>; MAX_INPUTS] =
            std::array::from_fn(|k| match self.inputs.get(k) {
                Some(Input::View(view, _)) => Some(Source::new(
                    view,
                    &self.layouts[k].block(start, tile.shape()),
                )),
                _ => None,
            });
        let (size, dtype) = (tile.size(), tile.dtype());
        let run = tile.shape()[tile.ndim() - 1];
        // Blocks of whole rows let a broadcast row stay staged from one block to the next.
        let span = if run >= self.long_run {
            run
        } else {
            self.block.max(run) / run * run
        };
        let mut writer = tile.writer();
        let mut position = 0;
        while position < size {
            let len = self.block.min(span - position % span).min(size - position);
            let range = position..position + len;
            let mut slices = [Values::of::<u8>(&[]); MAX_INPUTS];
            let arguments = sources
                .iter_mut()
                .zip(&mut buffers.inputs)
                .zip(self.inputs)
                .zip(&mut slices);
            for (((source, slot), input), slice) in arguments.filter(|_| self.kernel.is_some()) {
                *slice = match (source, *input) {
                    (Some(source), Input::View(_, wanted)) => {
                        self.read(source, slot, wanted, position, len)?
                    }
                    _ => {
                        let staging = staged(slot, dtype, self.block)?;
                        writer.read_values(position, staging.first_mut(len));
                        staging.first(len)
                    }
                };
            }
            let produce = |target: ValuesMut<'_>| match (self.kernel, &sources[0]) {
                (Some(kernel), _) => kernel(&slices[..self.inputs.len()], target),
                (None, Some(source)) => source.reader.copy_to_values(position, target),
                (None, None) => {}
            };
            if let Some(target) = writer.direct(range) {
                produce(target);
            } else {
                let staging = staged(&mut buffers.result, dtype, self.block)?;
                produce(staging.first_mut(len));
                writer.write_values(position, staging.first(len));
            }
            position += len;
        }
        Ok(())
    }

    fn read<'b, 's: 'b>(
        &self,
        source: &mut Source<'s>,
        slot: &'b mut Option<Staging>,
        wanted: DType,
        position: usize,
        len: usize,
    ) -> Result<Values<'b>> {
        if source.own_dtype == wanted
            && let Some(values) = source.reader.direct(position..position + len)
        {
            return Ok(values);
        }
        let staging = staged(slot, wanted, self.block)?;
        let place = position % source.period;
        if source
            .staged
            .is_none_or(|staged| staged.0 != place || staged.1 < len)
        {
            source
                .reader
                .copy_to_values(position, staging.first_mut(len));
            source.staged = Some((place, len));
        }
        Ok(staging.first(len))
    }
}

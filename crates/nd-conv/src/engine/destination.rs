//! Writing sums to an output of any layout and dtype, from several threads.

use std::ops::Range;

use nd_core::internal::{Line, Values, ValuesMut, View, ViewMut, cast, elementwise, with_word};
use nd_core::{DType, Element, Result};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::threads;
use nd_kernel::transpose::transpose;

use crate::kernels::upcoming::Upcoming;

const HEIGHT: usize = 2;
const WIDTH: usize = 3;
const CHANNELS: usize = 4;
const CHANNELS_FIRST: [usize; 5] = [0, CHANNELS, 1, HEIGHT, WIDTH];

/// The output as `[batch, depth, height, width, channel]`.
pub(crate) struct Destination<'a> {
    view: ViewMut<'a>,
    /// Whether it has the dtype of the sums, which are cast otherwise.
    holds_sums: bool,
}

/// A box of the output that belongs to one task.
pub(crate) struct Region<'a> {
    view: ViewMut<'a>,
    holds_sums: bool,
    start: [usize; 5],
    /// Set if the region is one run of channel-last pixels that need no cast.
    place: Option<Place>,
    transposed: Scratch,
}

/// Where the elements of a region lie in its slice.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    first: usize,
    pub strides: [usize; 5],
}

impl Place {
    /// The offset of an index of the whole output.
    #[inline]
    pub fn offset(&self, at: [usize; 5]) -> usize {
        at.iter()
            .zip(&self.strides)
            .map(|(index, stride)| index * stride)
            .sum::<usize>()
            - self.first
    }
}

/// Values for some channels of some pixels in a row of the output.
#[derive(Clone, Copy)]
pub(crate) struct Sums<'a> {
    values: Values<'a>,
    /// The axis of the output along which `values` are contiguous.
    along: usize,
    pixels: usize,
    channels: usize,
    pitch: usize,
}

impl<'a> Sums<'a> {
    /// The channels of a pixel are neighbours, and pixels are `pitch` apart.
    pub fn pixels<T: Element>(
        values: &'a [T],
        pixels: usize,
        channels: usize,
        pitch: usize,
    ) -> Self {
        Self {
            values: Values::of(values),
            along: CHANNELS,
            pixels,
            channels,
            pitch,
        }
    }

    /// The pixels of a channel are neighbours, and channels are `pitch` apart.
    pub fn planes<T: Element>(
        values: &'a [T],
        pixels: usize,
        channels: usize,
        pitch: usize,
    ) -> Self {
        Self {
            values: Values::of(values),
            along: WIDTH,
            pixels,
            channels,
            pitch,
        }
    }
}

impl<'a> Destination<'a> {
    /// Takes a view of five axes, for sums of `dtype`.
    pub fn new(view: ViewMut<'a>, dtype: DType) -> Self {
        let holds_sums = view.dtype() == dtype;
        Self { view, holds_sums }
    }

    pub fn shape(&self) -> [usize; 5] {
        std::array::from_fn(|axis| self.view.shape()[axis])
    }

    /// Whether the channels lie apart and the pixels of a row together.
    pub fn is_planar(&self) -> bool {
        self.shape()[CHANNELS] == 1 || (self.strides()[CHANNELS] != 1 && self.strides()[WIDTH] == 1)
    }

    /// Whether it needs no cast, and each image is contiguous with its channels first.
    pub fn has_dense_planes(&self) -> bool {
        let (shape, strides, mut dense) = (self.shape(), self.strides(), 1);
        let follows = |&axis: &usize| {
            let expected = dense as isize;
            dense *= shape[axis];
            shape[axis] == 1 || strides[axis] == expected
        };
        self.holds_sums && CHANNELS_FIRST[1..].iter().rev().all(follows)
    }

    pub fn strides(&self) -> [isize; 5] {
        std::array::from_fn(|axis| self.view.strides()[axis])
    }

    /// Sets every pixel to the first of `channels`.
    pub fn fill<T: Element>(&mut self, channels: &[T]) -> Result<()> {
        let len = self.shape()[CHANNELS];
        elementwise::copy(
            &View::from_slice(&channels[..len], &[len]),
            self.view.reborrow(),
        )
    }

    /// The same output with its depth and height exchanged.
    pub fn upright(&mut self) -> Destination<'_> {
        let view = self.view.reborrow().move_axis(HEIGHT, 1);
        Destination { view, ..*self }
    }

    /// All channels of a box of pixels.
    pub fn part(&mut self, bounds: &[Range<usize>; 4]) -> Destination<'_> {
        let mut view = self.view.reborrow();
        for (axis, range) in bounds.iter().enumerate() {
            view = view.narrow(axis, range.clone());
        }
        Destination { view, ..*self }
    }

    /// Shows `visit` all values in blocks, each with its row-major position.
    pub fn read<T: Element>(&mut self, channels_first: bool, visit: &mut dyn FnMut(usize, &[T])) {
        const BLOCK: usize = 512;
        let (size, dtype) = (self.shape().iter().product(), self.view.dtype());
        let mut view = self.view.reborrow();
        if channels_first {
            view = view.permute(&CHANNELS_FIRST);
        }
        if self.holds_sums
            && let Some(values) = view.as_slice::<T>()
        {
            let blocks = values.chunks(BLOCK).enumerate();
            return blocks.for_each(|(index, block)| visit(index * BLOCK, block));
        }
        let (mut words, mut values) = ([0_u64; 2 * BLOCK], [T::zeroed(); BLOCK]);
        let mut stored = ValuesMut::overwriting(dtype, bytemuck::cast_slice_mut(&mut words));
        let mut writer = view.writer();
        for first in (0..size).step_by(BLOCK) {
            let len = BLOCK.min(size - first);
            writer.read_values(first, stored.slice(0..len));
            cast(
                stored.as_values().slice(0..len),
                ValuesMut::of(&mut values[..len]),
            );
            visit(first, &values[..len]);
        }
    }

    pub fn whole(&mut self) -> Region<'_> {
        Region::new([0; 5], self.view.reborrow(), self.holds_sums)
    }

    /// The cuts that make boxes of shape `block`, or smaller at the far edges.
    pub fn even_cuts(&self, block: [usize; 5]) -> Cuts {
        std::array::from_fn(|axis| {
            let len = self.view.shape()[axis];
            (0..len).step_by(block[axis]).chain([len]).collect()
        })
    }

    /// Has threads `fill` the boxes between neighbouring `cuts`, each with its row-major index and
    /// with the thread's state from `init`. Together they take `nanos`.
    pub fn for_each_region<S>(
        &mut self,
        cuts: Cuts,
        nanos: usize,
        init: impl Fn() -> Result<S, AllocError> + Sync,
        fill: impl Fn(&mut S, usize, Region) + Sync,
    ) -> Result<(), AllocError> {
        let fill = &fill;
        // Boxing hides the state's type, so the queue is compiled once for all algorithms.
        self.run_workers(cuts, nanos, &|| {
            let mut state = init()?;
            Ok(Box::new(move |index, region| {
                fill(&mut state, index, region)
            }))
        })
    }

    fn run_workers<'w>(
        &mut self,
        cuts: Cuts,
        nanos: usize,
        init: &(dyn Fn() -> Result<Worker<'w>, AllocError> + Sync),
    ) -> Result<(), AllocError> {
        let holds_sums = self.holds_sums;
        let boxes = Boxes::new(self.view.reborrow(), cuts).enumerate();
        threads::try_for_each(boxes, nanos, init, |worker, (index, (start, view))| {
            worker(index, Region::new(start, view, holds_sums));
            Ok(())
        })
    }
}

/// Along each axis, where the boxes begin, and where the last ends.
pub(crate) type Cuts = [Vec<usize>; 5];

type Worker<'w> = Box<dyn FnMut(usize, Region) + 'w>;

/// Splits boxes off a view, one axis after another.
struct Boxes<'a> {
    cuts: Cuts,
    /// For each axis being split, what is left along it and the index of its next cut.
    stack: Vec<(ViewMut<'a>, usize)>,
    left: usize,
}

impl<'a> Boxes<'a> {
    fn new(view: ViewMut<'a>, cuts: Cuts) -> Self {
        let left = cuts.iter().map(|cuts| cuts.len() - 1).product();
        Self {
            cuts,
            stack: vec![(view, 0)],
            left,
        }
    }
}

impl<'a> Iterator for Boxes<'a> {
    type Item = ([usize; 5], ViewMut<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (rest, index) = self.stack.pop()?;
            let axis = self.stack.len();
            let [start, end, ..] = self.cuts[axis][index..] else {
                continue;
            };
            let (part, rest) = rest.split_at(axis, end - start);
            self.stack.push((rest, index + 1));
            if axis == CHANNELS {
                self.left -= 1;
                let start = std::array::from_fn(|axis| self.cuts[axis][self.stack[axis].1 - 1]);
                return Some((start, part));
            }
            self.stack.push((part, 0));
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<'a> Region<'a> {
    fn new(start: [usize; 5], mut view: ViewMut<'a>, holds_sums: bool) -> Self {
        let place = (holds_sums && view.as_values().is_some()).then(|| {
            let strides = std::array::from_fn(|axis| view.shape()[axis + 1..].iter().product());
            Place {
                first: Place { first: 0, strides }.offset(start),
                strides,
            }
        });
        Self {
            view,
            start,
            holds_sums,
            place,
            transposed: Scratch::default(),
        }
    }

    /// The region as a slice, if kernels can write their pixels straight into it.
    #[inline]
    pub fn pixels<T: Element>(&mut self) -> Option<(&mut [T], &Place)> {
        let place = self.place.as_ref()?;
        Some((self.view.as_slice()?, place))
    }

    /// Whether it needs no cast and is contiguous, with its channels first or last.
    pub fn is_dense(&mut self, channels_first: bool) -> bool {
        if !channels_first {
            return self.place.is_some();
        }
        let mut planes = self.view.reborrow().permute(&CHANNELS_FIRST);
        self.holds_sums && planes.as_values().is_some()
    }

    /// The region with its channels after the batch, or last.
    pub fn into_view(self, channels_first: bool) -> ViewMut<'a> {
        match channels_first {
            true => self.view.permute(&CHANNELS_FIRST),
            false => self.view,
        }
    }

    /// Lists the memory of a box of the output that is about to be written.
    pub fn announce(&mut self, bounds: [Range<usize>; 5], upcoming: &mut Upcoming) {
        if self.holds_sums {
            let index: [usize; 5] =
                std::array::from_fn(|axis| bounds[axis].start - self.start[axis]);
            let item = self.view.dtype().itemsize();
            let first = self.view.base_ptr().addr() + self.view.position(&index) * item;
            let axes = std::array::from_fn(|axis| (bounds[axis].len(), self.view.strides()[axis]));
            upcoming.output.set(first, item, axes);
        }
    }

    /// Stores `rows` rows of `sums`, which are `pitch` apart there and `steps[0]` in the output.
    pub fn write_plane(
        &mut self,
        mut at: [usize; 5],
        steps: [usize; 2],
        (rows, pitch): (usize, usize),
        sums: Sums,
    ) {
        let strides = self.view.strides();
        let has_planes =
            sums.channels == 1 || strides[WIDTH].unsigned_abs() < strides[CHANNELS].unsigned_abs();
        if has_planes && self.holds_sums {
            let rows = Line {
                axis: HEIGHT,
                step: steps[0],
                len: rows,
            };
            let columns = Line {
                axis: WIDTH,
                step: steps[1],
                len: sums.pixels,
            };
            let mut index: [usize; 5] = std::array::from_fn(|axis| at[axis] - self.start[axis]);
            for channel in 0..sums.channels {
                self.view.write_rows(
                    &index,
                    rows,
                    columns,
                    sums.values.skip(channel * sums.pitch),
                    pitch,
                );
                index[CHANNELS] += 1;
            }
            return;
        }
        for row in 0..rows {
            self.write(
                at,
                steps[1],
                Sums {
                    values: sums.values.skip(row * pitch),
                    ..sums
                },
            );
            at[HEIGHT] += steps[0];
        }
    }

    /// The indices of the output that this region holds.
    pub fn bounds(&self) -> [Range<usize>; 5] {
        std::array::from_fn(|axis| self.start[axis]..self.start[axis] + self.view.shape()[axis])
    }

    /// Stores `sums` from index `at` of the output on, in pixels that are `step` apart.
    pub fn write(&mut self, at: [usize; 5], step: usize, sums: Sums) {
        let index: [usize; 5] = std::array::from_fn(|axis| at[axis] - self.start[axis]);
        let pixels = Line {
            axis: WIDTH,
            step,
            len: sums.pixels,
        };
        let channels = Line {
            axis: CHANNELS,
            step: 1,
            len: sums.channels,
        };
        let [mut rows, mut columns] = match sums.along {
            CHANNELS => [pixels, channels],
            _ => [channels, pixels],
        };
        let (mut values, mut pitch) = (sums.values, sums.pitch);
        let strides = self.view.strides();
        let is_crosswise = strides[rows.axis].unsigned_abs() < strides[columns.axis].unsigned_abs();
        let (dtype, item) = (values.dtype(), values.dtype().itemsize());
        // Without the memory to transpose in, the strided stores are only slower.
        if is_crosswise
            && rows.len.min(columns.len) >= 4
            && let Ok(room) = self.transposed.room(rows.len * columns.len * item)
        {
            with_word!(item, W in [4, 8, 16] => {
                let (from, to) = (values.bytes().as_chunks().0, room.as_chunks_mut().0);
                transpose::<W>(from, pitch, to, rows.len, rows.len, columns.len);
            }, _ => unreachable!("no sum has {item} bytes"));
            (values, pitch) = (ValuesMut::overwriting(dtype, room).into_values(), rows.len);
            (rows, columns) = (columns, rows);
        }
        if self.view.dtype() == dtype {
            self.view.write_rows(&index, rows, columns, values, pitch);
        } else {
            write_cast(&mut self.view, index, [rows, columns], values, pitch);
        }
    }
}

/// [`ViewMut::write_rows`] for values of another dtype.
fn write_cast(
    view: &mut ViewMut,
    index: [usize; 5],
    [rows, columns]: [Line; 2],
    values: Values,
    pitch: usize,
) {
    const BLOCK: usize = 128;
    let mut words = [0_u64; 2 * BLOCK];
    let mut block = ValuesMut::overwriting(view.dtype(), bytemuck::cast_slice_mut(&mut words));
    for row in 0..rows.len {
        for first in (0..columns.len).step_by(BLOCK) {
            let (start, len) = (row * pitch + first, BLOCK.min(columns.len - first));
            cast(values.slice(start..start + len), block.slice(0..len));
            let mut at = index;
            at[rows.axis] += row * rows.step;
            at[columns.axis] += first * columns.step;
            let (row, run) = (Line { len: 1, ..rows }, Line { len, ..columns });
            view.write_rows(&at, row, run, block.as_values(), 0);
        }
    }
}

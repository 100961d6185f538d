//! A padded copy of the input under a block of windows.
//!
//! The kernels read only patches, so they never meet an edge, a foreign layout or another dtype.
//! Inputs that no tap of the block meets are left out, so a huge stride or dilation costs nothing.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch, try_with_capacity};

use super::reader::{ArrayReader, Run};
use super::windows::Windows;
use super::{PANEL_BYTES, skewed, volume};
use crate::kernels::vector::Accumulator;

/// How the values of a patch are ordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// The channels of a pixel are neighbours.
    Pixels,
    /// The same, and no input along the height or width is left out.
    DensePixels,
    /// Each channel is a plane, in which the same tap of neighbouring windows are neighbours.
    Planes,
}

/// Inputs at equal steps along one axis.
#[derive(Clone, Copy, Debug)]
struct Strip {
    /// The place of the first in the block's first window.
    first: usize,
    /// How many more the strip holds than a single tap needs.
    extra: usize,
    /// Where the strip begins in the patch.
    base: usize,
}

/// One spatial axis of a patch.
#[derive(Clone, Debug)]
pub(crate) struct PatchAxis {
    strips: Vec<Strip>,
    /// The distance in the input between neighbours in a strip.
    step: usize,
    /// How far along a strip the next window lies.
    advance: usize,
    /// The distance in the patch between neighbours in a strip.
    pub pitch: usize,
}

impl PatchAxis {
    fn dense(windows: &Windows) -> Self {
        let strip = Strip {
            first: 0,
            extra: windows.span() - 1,
            base: 0,
        };
        Self {
            strips: vec![strip],
            step: 1,
            advance: windows.stride,
            pitch: 0,
        }
    }

    /// Taps share a strip if they meet some of the same inputs within `count` windows.
    fn sparse(windows: &Windows, count: usize) -> Result<Self, AllocError> {
        let step = windows.stride;
        if step == 1 && windows.dilation <= count && windows.phases.len() == 1 {
            return Ok(Self::dense(windows));
        }
        let mut places = try_with_capacity(windows.tap_count())?;
        for &phase in &windows.phases {
            places.extend(
                windows
                    .taps(phase)
                    .map(|(_, place)| [place % step, place, 0]),
            );
        }
        // Triples, like the other tables of this crate, so that one sort is compiled.
        places.sort_unstable();
        let mut strips: Vec<Strip> = Vec::new();
        for [residue, place, _] in places {
            match strips.last_mut() {
                Some(strip)
                    if strip.first % step == residue
                        && (place - strip.first) / step <= strip.extra + count =>
                {
                    strip.extra = (place - strip.first) / step;
                }
                _ => strips.push(Strip {
                    first: place,
                    extra: 0,
                    base: 0,
                }),
            }
        }
        Ok(Self {
            strips,
            step,
            advance: 1,
            pitch: 0,
        })
    }

    /// The dense form, whose neighbouring taps are neighbours, unless it is much larger.
    fn compact(windows: &Windows, count: usize) -> Result<Self, AllocError> {
        let (dense, sparse) = (Self::dense(windows), Self::sparse(windows, count)?);
        let is_tight = dense.len(count) / 5 * 4 < sparse.len(count);
        Ok(if is_tight { dense } else { sparse })
    }

    fn strip_len(&self, strip: &Strip, count: usize) -> usize {
        (count - 1) * self.advance + 1 + strip.extra
    }

    /// The inputs held for `count` windows.
    pub fn len(&self, count: usize) -> usize {
        let lens = self.strips.iter().map(|strip| self.strip_len(strip, count));
        lens.fold(0, usize::saturating_add)
    }

    /// Lays the strips end to end, and returns the room that they take.
    fn lay_out(&mut self, count: usize, pitch: usize) -> usize {
        self.pitch = pitch;
        let mut end = 0_usize;
        for index in 0..self.strips.len() {
            self.strips[index].base = end;
            let len = self.strip_len(&self.strips[index], count);
            end = end.saturating_add(len.saturating_mul(pitch));
        }
        end
    }

    /// The distance in the patch between neighbouring windows.
    pub fn window_pitch(&self) -> usize {
        self.advance * self.pitch
    }

    /// Where in the patch a place of the first window lies.
    pub fn locate(&self, place: usize) -> usize {
        let key = |place| (place % self.step, place);
        let after = self
            .strips
            .partition_point(|strip| key(strip.first) <= key(place));
        let strip = self.strips[after - 1];
        strip.base + (place - strip.first) / self.step * self.pitch
    }

    /// For each strip under `block`, the part that is not padding: its offset in the patch, its
    /// first input and its length.
    fn filled<'a>(
        &'a self,
        windows: &'a Windows,
        block: &'a Range<usize>,
    ) -> impl Iterator<Item = (usize, usize, usize)> {
        self.strips.iter().filter_map(move |strip| {
            let start = windows.start + (block.start * windows.stride + strip.first) as isize;
            let steps_to = |input: isize| ((input - start).max(0) as usize).div_ceil(self.step);
            let first = steps_to(0);
            let end = steps_to(windows.inputs as isize).min(self.strip_len(strip, block.len()));
            let input = || start.wrapping_add_unsigned(first * self.step) as usize;
            (first < end).then(|| (strip.base + first * self.pitch, input(), end - first))
        })
    }
}

/// The layout of the patches of one convolution.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub axes: [PatchAxis; 3],
    pub image_pitch: usize,
    pub channel_pitch: usize,
    /// The elements of a patch; 0 if the input itself serves as one.
    pub len: usize,
}

impl Layout {
    /// For blocks of up to `block` images and windows, with `channels` of `item` bytes.
    pub fn new(
        item: usize,
        windows: &[Windows; 3],
        block: [usize; 4],
        channels: usize,
        order: Order,
    ) -> Result<Self, AllocError> {
        let [images, depth, height, width] = block;
        let axis = |windows, count| match order {
            Order::Pixels => PatchAxis::compact(windows, count),
            Order::DensePixels => Ok(PatchAxis::dense(windows)),
            Order::Planes => PatchAxis::sparse(windows, count),
        };
        let mut planes = PatchAxis::compact(&windows[0], depth)?;
        let (mut rows, mut columns) = (axis(&windows[1], height)?, axis(&windows[2], width)?);
        let plane = if order == Order::Planes {
            // Each strip of columns has a plane of its own, so that its rows follow each other.
            let lens = columns
                .strips
                .iter()
                .map(|strip| columns.strip_len(strip, width));
            let plane = rows.lay_out(height, lens.max().unwrap_or(0));
            columns.pitch = 1;
            for (index, strip) in columns.strips.iter_mut().enumerate() {
                strip.base = plane.saturating_mul(index);
            }
            plane.saturating_mul(columns.strips.len())
        } else {
            rows.lay_out(height, columns.lay_out(width, channels))
        };
        let image_pitch = planes.lay_out(depth, plane);
        let all_images = image_pitch.saturating_mul(images);
        let (channel_pitch, len) = match order {
            Order::Planes => (
                skewed(item, all_images),
                volume([skewed(item, all_images), channels]),
            ),
            _ => (1, all_images),
        };
        // Kernels read whole vectors, even past the last value.
        let len = len.saturating_add(PANEL_BYTES / item);
        Ok(Self {
            axes: [planes, rows, columns],
            image_pitch,
            channel_pitch,
            len,
        })
    }

    /// The layout of the input itself, if its channels are neighbours and no window leaves it.
    pub fn in_place(windows: &[Windows; 3], input: &ArrayReader) -> Option<Self> {
        let is_inside = |axis: &Windows| {
            axis.start >= 0 && axis.start as usize + axis.reach(axis.count) <= axis.inputs
        };
        let is_usable = input.has_plain_pixels() && windows.iter().all(is_inside);
        let axis = |index: usize| PatchAxis {
            pitch: input.strides[index + 1] as usize,
            ..PatchAxis::dense(&windows[index])
        };
        is_usable.then(|| Self {
            axes: [0, 1, 2].map(axis),
            image_pitch: input.strides[0] as usize,
            channel_pitch: 1,
            len: 0,
        })
    }

    /// Where a window begins, given its image and indices counted from the block's first.
    pub fn window(&self, [image, depth, height, width]: [usize; 4]) -> usize {
        let [planes, rows, columns] = &self.axes;
        image * self.image_pitch
            + depth * planes.window_pitch()
            + height * rows.window_pitch()
            + width * columns.window_pitch()
    }

    /// Whether a patch must be zeroed before `contents` replace what it holds. Most blocks have no
    /// padding, or have it where the block before had it. Updates the `dirty` parts of the patch.
    fn needs_clearing(
        &self,
        windows: &[Windows; 3],
        contents: &Contents,
        dirty: &mut Vec<(usize, usize)>,
    ) -> bool {
        let mut filled = Vec::new();
        let mut is_padded = false;
        for ((axis, windows), block) in self.axes.iter().zip(windows).zip(&contents[1..]) {
            let first = filled.len();
            filled.extend(
                axis.filled(windows, block)
                    .map(|(offset, _, len)| (offset, len)),
            );
            let inputs: usize = filled[first..].iter().map(|&(_, len)| len).sum();
            is_padded |= inputs < axis.len(block.len());
            filled.push((0, 0));
        }
        let differs = !dirty.is_empty() && filled != *dirty;
        if differs && !is_padded {
            // No block has this pattern, so the next one with padding clears the patch.
            filled = vec![(0, 0)];
        }
        *dirty = filled;
        differs && is_padded
    }

    /// Lists the matrices that make up the patch of `at`, for an input with these `strides`. `copy`
    /// gets the index of the first input, the rows and columns, and their place and pitch in the patch.
    fn for_each_matrix(
        &self,
        windows: &[Windows; 3],
        strides: [isize; 5],
        at: &Contents,
        copy: &mut dyn FnMut([usize; 5], [Run; 2], usize, usize),
    ) {
        let positions = |index: usize| {
            let axis = &self.axes[index];
            let strips = axis.filled(&windows[index], &at[index + 1]);
            strips.flat_map(move |(offset, first, len)| {
                (0..len).map(move |i| (offset + i * axis.pitch, first + i * axis.step))
            })
        };
        let columns = &self.axes[2];
        let strips: Vec<_> = columns.filled(&windows[2], &at[3]).collect();
        let channels = Run::new(at[4].len(), strides[4]);
        let pixel_stride = strides[3].wrapping_mul(columns.step as isize);
        let row_strips: Vec<_> = self.axes[1].filled(&windows[1], &at[2]).collect();
        let row_stride = strides[2].wrapping_mul(self.axes[1].step as isize);
        // Planes that go to planes are copied one by one, and everything else row by row.
        let has_planes = at[4].len() == 1 || strides[3].unsigned_abs() < strides[4].unsigned_abs();
        let is_planar = self.channel_pitch > 1 && has_planes;
        for (index, image) in at[0].clone().enumerate() {
            for (plane, depth) in positions(0) {
                let start = index * self.image_pitch + plane;
                if is_planar {
                    for (count, channel) in at[4].clone().enumerate() {
                        for &(row, height, rows) in &row_strips {
                            for &(column, width, len) in &strips {
                                let runs =
                                    [Run::new(rows, row_stride), Run::new(len, pixel_stride)];
                                let to = count * self.channel_pitch + start + row + column;
                                copy(
                                    [image, depth, height, width, channel],
                                    runs,
                                    to,
                                    self.axes[1].pitch,
                                );
                            }
                        }
                    }
                    continue;
                }
                for (row, height) in positions(1) {
                    for &(column, width, len) in &strips {
                        let from = [image, depth, height, width, at[4].start];
                        let (pixels, to) = (Run::new(len, pixel_stride), start + row + column);
                        match self.channel_pitch {
                            1 => copy(from, [pixels, channels], to, columns.pitch),
                            pitch => copy(from, [channels, pixels], to, pitch),
                        }
                    }
                }
            }
        }
    }
}

/// The images, windows and input channels of a patch.
pub(crate) type Contents = [Range<usize>; 5];

/// The memory of one thread's patch.
pub(crate) struct Patch<T> {
    values: Scratch<T>,
    contents: Option<Contents>,
    /// The parts of the strips that may hold something other than zeros. None when it is new.
    dirty: Vec<(usize, usize)>,
}

impl<T: Accumulator> Patch<T> {
    pub fn new(layout: &Layout) -> Result<Self, AllocError> {
        Ok(Self {
            values: Scratch::zeroed(layout.len)?,
            contents: None,
            dirty: Vec::new(),
        })
    }

    pub fn holds(&self, contents: &Contents) -> bool {
        self.contents.as_ref() == Some(contents)
    }

    /// The patch with these contents, which are copied unless they are there already.
    pub fn load<'a>(
        &'a mut self,
        layout: &Layout,
        windows: &[Windows; 3],
        input: &'a ArrayReader,
        contents: Contents,
    ) -> &'a [T] {
        if let (0, Some((values, origin))) = (layout.len, input.typed()) {
            let mut index = contents.map(|range| range.start);
            for (index, axis) in index[1..].iter_mut().zip(windows) {
                *index = axis.start as usize + *index * axis.stride;
            }
            return &values[origin.wrapping_add_signed(input.offset(index))..];
        }
        if !self.holds(&contents) {
            if layout.needs_clearing(windows, &contents, &mut self.dirty) {
                self.values.fill(T::zeroed());
            }
            let values = &mut self.values[..];
            layout.for_each_matrix(
                windows,
                input.strides,
                &contents,
                &mut |from, [rows, columns], to, pitch| {
                    input.copy(input.offset(from), rows, columns, &mut values[to..], pitch);
                },
            );
            self.contents = Some(contents);
        }
        &self.values
    }
}

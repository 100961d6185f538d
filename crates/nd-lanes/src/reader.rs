//! Reading patches of an array as contiguous lines.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use nd_core::DType;
use nd_core::internal::{Values, ValuesMut, View, cast, with_word};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::gather::Lines;

use super::vector::Planes;
use super::{Grid, Patch, Tiling};

/// Lines of equal length, evenly spaced in a slice.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a, T> {
    data: &'a [T],
    first: usize,
    pitch: isize,
    lines: usize,
    len: usize,
}

impl<'a, T> Block<'a, T> {
    /// `lines` lines of `len` elements, one after the other.
    #[inline]
    pub fn dense(data: &'a [T], lines: usize, len: usize) -> Self {
        Self {
            data,
            first: 0,
            pitch: len as isize,
            lines,
            len,
        }
    }

    /// The same line `lines` times.
    #[inline]
    pub fn repeated(line: &'a [T], lines: usize) -> Self {
        Self {
            pitch: 0,
            ..Self::dense(line, lines, line.len())
        }
    }

    /// The number of lines.
    #[inline(always)]
    pub fn lines(&self) -> usize {
        self.lines
    }

    /// The number of elements in a line.
    #[inline(always)]
    pub fn line_len(&self) -> usize {
        self.len
    }

    /// One of the lines.
    #[inline(always)]
    pub fn line(&self, index: usize) -> &'a [T] {
        &self.data[self.first.wrapping_add_signed(index as isize * self.pitch)..][..self.len]
    }

    /// Whether every line is the first.
    #[inline]
    pub fn is_repeated(&self) -> bool {
        self.pitch == 0
    }

    /// All the lines as one slice, if nothing lies between them.
    #[inline]
    pub fn flat(&self) -> Option<&'a [T]> {
        let dense = self.lines == 1 || self.pitch == self.len as isize;
        dense.then(|| &self.data[self.first..][..self.lines * self.len])
    }
}

/// The memory in which a [`PatchReader`] rearranges and converts a patch.
#[derive(Debug, Default)]
pub struct Staging {
    buffers: Buffers,
    /// For the kernel that reads the patch.
    kernel: Scratch,
}

#[derive(Debug, Default)]
struct Buffers {
    gathered: Scratch,
    converted: Scratch,
    offsets: Scratch,
}

/// An array of numbers to be read patch by patch.
#[derive(Clone, Debug)]
pub struct PatchReader<'a> {
    values: Values<'a>,
    grid: Grid,
    via: DType,
    dtype: DType,
}

impl<'a> PatchReader<'a> {
    /// The elements that `grid` picks from the numbers of `x`, converted to `via` and then to `dtype`.
    #[inline]
    pub fn new(x: &'a View<'_>, grid: Grid, via: DType, dtype: DType) -> Self {
        Self {
            values: x.values(),
            grid,
            via,
            dtype,
        }
    }

    /// Where the elements lie.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// What the elements are read as.
    #[inline]
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// Whether elements are converted as they are read.
    #[inline]
    pub fn converts(&self) -> bool {
        self.values.dtype() != self.via || self.via != self.dtype
    }

    /// The reader of [some steps](Grid::select_steps) of this one.
    pub fn select_steps(&self, first: usize, every: usize, count: usize) -> Self {
        Self {
            grid: self.grid.select_steps(first, every, count),
            ..*self
        }
    }

    /// The elements of `patch`, as any type of their size and alignment.
    #[inline]
    pub fn read<'b, T: Pod>(
        &'b self,
        patch: &Patch,
        staging: &'b mut Staging,
    ) -> Result<Block<'b, T>, AllocError> {
        debug_assert_eq!(self.dtype.itemsize(), size_of::<T>());
        let (data, first, pitch) = self.locate(patch, &mut staging.buffers)?;
        let (lines, len) = patch.extent();
        // Complex numbers may be a view of an odd number of reals.
        let data = cast_slice(&data[..data.len() - data.len() % size_of::<T>()]);
        Ok(Block {
            data,
            first,
            pitch,
            lines,
            len,
        })
    }

    /// The real elements of a patch of `tiling`, or the parts of complex ones, and memory for their
    /// kernel.
    pub fn read_planes<'b>(
        &'b self,
        patch: &Patch,
        tiling: &Tiling,
        staging: &'b mut Staging,
    ) -> Result<(Planes<'b>, &'b mut Scratch), AllocError> {
        let runs = tiling.runs_in(patch).max(1);
        let first_run = Patch {
            lanes: patch.lanes.start..patch.lanes.start + patch.lanes.len() / runs,
            ..patch.clone()
        };
        let (bytes, first, pitch) = self.locate(&first_run, &mut staging.buffers)?;
        let (lines, len) = first_run.extent();
        let planes = Planes {
            bytes,
            order: patch.order,
            first,
            count: runs,
            distance: self
                .grid
                .lanes
                .outer()
                .last()
                .map_or(0, |axis| axis.strides[0]),
            lines,
            pitch,
            len,
            first_step: patch.steps.start,
            splits_lanes: tiling.splits_lanes(),
            has_company: tiling.has_several_planes(),
        };
        let planes = match self.dtype.is_complex() {
            true => planes.of_parts(),
            false => planes,
        };
        Ok((planes, &mut staging.kernel))
    }

    /// The bytes that hold the lines of `patch`, the place of the first line and the pitch.
    fn locate<'b>(
        &'b self,
        patch: &Patch,
        staging: &'b mut Buffers,
    ) -> Result<(&'b [u8], usize, isize), AllocError> {
        let (mut count, len) = patch.extent();
        let (across, along) = self.grid.spans(patch);
        let (origin, item) = (self.grid.origin, self.values.dtype().itemsize());
        let (mut data, mut first, mut pitch) = (self.values.bytes(), 0, len as isize);
        let mut dense_pitch = pitch;
        if let (Some((line, line_pitch)), Some((element, stride))) =
            (across.evenly_spaced(), along.evenly_spaced())
        {
            // A line that repeats is prepared once.
            if line_pitch == 0 {
                (count, dense_pitch) = (1, 0);
            }
            (first, pitch) = (origin.wrapping_add_signed(line + element), line_pitch);
            if stride != 1 {
                let gathered = staging.gathered.room(count * len * item)?;
                Lines {
                    first,
                    pitch,
                    stride,
                    count,
                    len,
                }
                .gather_bytes(item, data, gathered, len);
                (data, first, pitch) = (gathered, 0, dense_pitch);
            }
        } else {
            let (lines, elements) = staging.offsets.room(count + len)?.split_at_mut(count);
            across.list_offsets(lines);
            along.list_offsets(elements);
            let gathered = staging.gathered.room(count * len * item)?;
            with_word!(item, W => {
                gather_listed::<W>(data.as_chunks().0, origin, lines, elements, gathered.as_chunks_mut().0)
            }, _ => unreachable!("no number has {item} bytes"));
            data = gathered;
        }
        if !self.converts() {
            return Ok((data, first, pitch));
        }
        let wanted_item = self.dtype.itemsize();
        let converted = staging.converted.room(count * len * wanted_item)?;
        let run = if pitch == len as isize {
            count * len
        } else {
            len
        };
        for (line, out) in converted.chunks_exact_mut(run * wanted_item).enumerate() {
            let start = first.wrapping_add_signed(line as isize * pitch);
            // SAFETY: these are elements of the view, or copies of them.
            let items = unsafe {
                Values::from_bytes(self.values.dtype(), &data[start * item..][..run * item])
            };
            self.convert(items, out);
        }
        Ok((converted, 0, dense_pitch))
    }

    fn convert(&self, items: Values<'_>, out: &mut [u8]) {
        let Self { via, dtype, .. } = *self;
        if via == items.dtype() || via == dtype {
            return cast(items, ValuesMut::overwriting(dtype, out));
        }
        let mut buffer = [0_u64; 512];
        let step = size_of_val(&buffer) / via.itemsize();
        for (index, out) in out.chunks_mut(step * dtype.itemsize()).enumerate() {
            let count = out.len() / dtype.itemsize();
            let bytes = &mut cast_slice_mut(&mut buffer)[..count * via.itemsize()];
            let mut between = ValuesMut::overwriting(via, bytes);
            cast(
                items.slice(index * step..index * step + count),
                between.slice(0..count),
            );
            cast(between.as_values(), ValuesMut::overwriting(dtype, out));
        }
    }
}

/// Gathers lines whose element `i` is at `origin + lines[l] + elements[i]`.
fn gather_listed<T: Copy>(
    data: &[T],
    origin: usize,
    lines: &[isize],
    elements: &[isize],
    out: &mut [T],
) {
    for (&line, out) in lines.iter().zip(out.chunks_exact_mut(elements.len())) {
        let start = origin.wrapping_add_signed(line);
        for (slot, &offset) in out.iter_mut().zip(elements) {
            *slot = data[start.wrapping_add_signed(offset)];
        }
    }
}

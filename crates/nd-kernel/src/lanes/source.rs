//! Reading patches of an array as contiguous lines.

use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::gather::Pattern;
use super::{Grid, Patch};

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

/// Working memory for one patch, which is allocated when it is first needed.
#[derive(Debug, Default)]
pub struct Buffer(Vec<u64>);

impl Buffer {
    /// `len` elements with unspecified values, starting on a cache line.
    #[inline]
    pub fn get<T: Pod>(&mut self, len: usize) -> &mut [T] {
        const LINE: usize = 64;
        let bytes = len * size_of::<T>();
        let words = (bytes + LINE).div_ceil(8);
        if self.0.len() < words {
            self.0 = vec![0; words];
        }
        let start = self.0.as_ptr().addr().wrapping_neg() % LINE;
        cast_slice_mut(&mut cast_slice_mut::<_, u8>(&mut self.0)[start..start + bytes])
    }
}

/// The memory in which a [`Source`] rearranges and converts a patch.
#[derive(Debug, Default)]
pub struct Staging {
    gathered: Buffer,
    converted: Buffer,
    offsets: Vec<isize>,
}

/// Converts the elements in the first slice and writes them to the second.
pub type Cast = Arc<dyn Fn(&[u8], &mut [u8]) + Send + Sync>;

/// An array of numbers to be read patch by patch.
#[derive(Clone)]
pub struct Source<'a> {
    data: &'a [u8],
    item: usize,
    grid: Grid,
    cast: Option<Cast>,
}

impl std::fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Source").field(&self.grid).finish()
    }
}

impl<'a> Source<'a> {
    /// The elements of `item` bytes, a power of two, that `grid` picks from `data`. Without a
    /// `cast` they are read as they are, as any type of their size and alignment.
    #[inline]
    pub fn new(data: &'a [u8], item: usize, grid: Grid, cast: Option<Cast>) -> Self {
        Self {
            // Complex numbers may be a view of an odd number of reals.
            data: &data[..data.len() & !(item - 1)],
            item,
            grid,
            cast,
        }
    }

    /// Where the elements lie.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Whether elements are converted as they are read.
    #[inline]
    pub fn converts(&self) -> bool {
        self.cast.is_some()
    }

    /// The source of [some steps](Grid::select_steps) of this one.
    pub fn select_steps(&self, first: usize, every: usize, count: usize) -> Self {
        Self {
            grid: self.grid.select_steps(first, every, count),
            cast: self.cast.clone(),
            ..*self
        }
    }

    /// The elements of `patch`.
    #[inline]
    pub fn read<'b, T: Pod>(&'b self, patch: &Patch, staging: &'b mut Staging) -> Block<'b, T> {
        let (data, first, pitch) = self.locate(patch, size_of::<T>(), staging);
        let (lines, len) = patch.extent();
        Block {
            data: cast_slice(data),
            first,
            pitch,
            lines,
            len,
        }
    }

    /// The bytes that hold the lines of `patch`, the place of the first line and the pitch.
    fn locate<'b>(
        &'b self,
        patch: &Patch,
        wanted_item: usize,
        staging: &'b mut Staging,
    ) -> (&'b [u8], usize, isize) {
        let (lines, len) = patch.extent();
        let (across, along) = self.grid.spans(patch);
        let origin = self.grid.origin;
        let pattern = match (across.evenly_spaced(), along.evenly_spaced()) {
            (Some((line, pitch)), Some((element, stride))) => Pattern::Even {
                first: origin.wrapping_add_signed(line + element),
                pitch,
                stride,
            },
            _ => Pattern::listed(origin, &across, &along, &mut staging.offsets),
        };
        // A line that repeats is prepared once.
        let (lines, dense_pitch) = match pattern {
            Pattern::Even { pitch: 0, .. } => (1, 0),
            _ => (lines, len as isize),
        };
        let (data, first, pitch) = match pattern {
            Pattern::Even {
                first,
                pitch,
                stride: 1,
            } => (self.data, first, pitch),
            _ => {
                let gathered = staging.gathered.get(lines * len * self.item);
                pattern.gather(self.item, self.data, len, gathered);
                (&*gathered, 0, dense_pitch)
            }
        };
        let Some(cast) = &self.cast else {
            debug_assert_eq!(self.item, wanted_item);
            return (data, first, pitch);
        };
        let converted = staging.converted.get(lines * len * wanted_item);
        let run = if pitch == len as isize {
            lines * len
        } else {
            len
        };
        for (line, out) in converted.chunks_exact_mut(run * wanted_item).enumerate() {
            let start = first.wrapping_add_signed(line as isize * pitch);
            cast(&data[start * self.item..][..run * self.item], out);
        }
        (converted, 0, dense_pitch)
    }
}

//! Copying a patch of any layout into contiguous lines.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::grid::Span;
use crate::{dispatch, strided, transpose::transpose};

/// Lines shorter than this are copied across rather than one by one.
const SHORT_LINE: usize = 8;

/// Which elements to copy.
pub(super) enum Pattern<'a> {
    /// Element `i` of line `l` is at `first + l * pitch + i * stride`.
    Even {
        first: usize,
        pitch: isize,
        stride: isize,
    },
    /// It is at `origin + lines[l] + elements[i]`.
    Listed {
        origin: usize,
        lines: &'a [isize],
        elements: &'a [isize],
    },
}

impl<'a> Pattern<'a> {
    pub fn listed(origin: usize, lines: &Span, elements: &Span, table: &'a mut Vec<isize>) -> Self {
        table.clear();
        lines.list_offsets(table);
        elements.list_offsets(table);
        let (lines, elements) = table.split_at(lines.positions.len());
        Self::Listed {
            origin,
            lines,
            elements,
        }
    }

    /// Fills `out` with lines of `len` elements of `item` bytes.
    pub fn gather(&self, item: usize, data: &[u8], len: usize, out: &mut [u8]) {
        match item {
            1 => self.gather_as::<1>(data, len, out),
            2 => self.gather_as::<2>(data, len, out),
            4 => self.gather_as::<4>(data, len, out),
            8 => self.gather_as::<8>(data, len, out),
            16 => self.gather_as::<16>(data, len, out),
            _ => unreachable!("no number has {item} bytes"),
        }
    }

    fn gather_as<const ITEM: usize>(&self, data: &[u8], len: usize, out: &mut [u8])
    where
        [u8; ITEM]: Pod,
    {
        let (data, out) = (cast_slice::<_, [u8; ITEM]>(data), cast_slice_mut(out));
        match *self {
            Self::Even {
                first,
                pitch,
                stride,
            } => gather_even(data, first, pitch, stride, len, out),
            Self::Listed {
                origin,
                lines,
                elements,
            } => gather_listed(data, origin, lines, elements, out),
        }
    }
}

fn gather_even<T: Pod>(
    data: &[T],
    first: usize,
    pitch: isize,
    stride: isize,
    len: usize,
    out: &mut [T],
) {
    let lines = out.len() / len;
    let start = |line: usize| first.wrapping_add_signed(line as isize * pitch);
    if (2..=4).contains(&stride) && len >= SHORT_LINE && size_of::<T>() <= 8 {
        for (line, out) in out.chunks_exact_mut(len).enumerate() {
            thin_out(&data[start(line)..], stride as usize, out);
        }
    } else if pitch == 1 && stride > 1 && lines > 1 {
        transpose(&data[first..], stride as usize, out, len, len, lines);
    } else if len < SHORT_LINE && lines > len {
        for i in 0..len {
            let mut place = first.wrapping_add_signed(i as isize * stride);
            for slot in out[i..].iter_mut().step_by(len) {
                *slot = data[place];
                place = place.wrapping_add_signed(pitch);
            }
        }
    } else {
        for (line, out) in out.chunks_exact_mut(len).enumerate() {
            match stride {
                -1 => reverse(&data[start(line) + 1 - len..=start(line)], out),
                _ => strided::gather(data, start(line), stride, out),
            }
        }
    }
}

/// Takes every second, third or fourth element. A constant stride compiles to shuffles.
fn thin_out<T: Copy>(data: &[T], stride: usize, out: &mut [T]) {
    #[inline(always)]
    fn every<T: Copy, const STRIDE: usize>(data: &[T], out: &mut [T]) {
        let groups = data.as_chunks::<STRIDE>().0;
        for (slot, group) in out.iter_mut().zip(groups) {
            *slot = group[0];
        }
    }
    dispatch!(_ => match stride {
        2 => every::<T, 2>(data, out),
        3 => every::<T, 3>(data, out),
        _ => every::<T, 4>(data, out),
    });
    // The array may end inside the last group.
    let last = out.len() - 1;
    out[last] = data[last * stride];
}

fn reverse<T: Copy>(line: &[T], out: &mut [T]) {
    dispatch!(_ => for (slot, value) in out.iter_mut().zip(line.iter().rev()) {
        *slot = *value;
    });
}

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

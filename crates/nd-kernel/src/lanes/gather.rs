//! Copying a patch of any layout into contiguous lines.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::grid::Span;
use crate::patch::Patch;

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
            } => Patch {
                first,
                pitch,
                stride,
                len,
            }
            .gather(data, out),
            Self::Listed {
                origin,
                lines,
                elements,
            } => gather_listed(data, origin, lines, elements, out),
        }
    }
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

//! Copying evenly spaced lines of an array next to one another.

use bytemuck::Pod;

use crate::dispatch;
use crate::prefetch::prefetch_all;
use crate::strided::gather;
use crate::transpose::transpose;

/// Lines shorter than this are copied across rather than one by one.
const SHORT_LINE: usize = 8;
/// Lines of up to this many bytes are moved in pieces of a fixed size, with no call and no tail.
const PIECEWISE_BYTES: usize = 256;
/// How far ahead short lines are prefetched, since the hardware does not foresee them.
const LINES_AHEAD: usize = 8;

/// Evenly spaced lines: element `i` of line `l` is at `first + l * pitch + i * stride`.
#[derive(Clone, Copy, Debug)]
pub struct Lines {
    /// The position of the first element.
    pub first: usize,
    /// The step from one line to the next.
    pub pitch: isize,
    /// The step within a line.
    pub stride: isize,
    /// The number of lines.
    pub count: usize,
    /// The number of elements in a line.
    pub len: usize,
}

impl Lines {
    /// Copies the lines from `data` to `out`, where they start `out_pitch` elements apart.
    #[inline]
    pub fn gather<T: Pod>(&self, data: &[T], out: &mut [T], out_pitch: usize) {
        let (data, out) = (bytemuck::cast_slice(data), bytemuck::cast_slice_mut(out));
        self.gather_bytes(size_of::<T>(), data, out, out_pitch);
    }

    /// [`gather`](Self::gather) for elements of `item` bytes, a power of two up to 16.
    pub fn gather_bytes(&self, item: usize, data: &[u8], out: &mut [u8], out_pitch: usize) {
        match item {
            _ if self.count == 0 || self.len == 0 => {}
            1 => self.gather_as::<1>(data, out, out_pitch),
            2 => self.gather_as::<2>(data, out, out_pitch),
            4 => self.gather_as::<4>(data, out, out_pitch),
            8 => self.gather_as::<8>(data, out, out_pitch),
            16 => self.gather_as::<16>(data, out, out_pitch),
            _ => unreachable!("no number has {item} bytes"),
        }
    }

    fn gather_as<const ITEM: usize>(&self, data: &[u8], out: &mut [u8], out_pitch: usize)
    where
        [u8; ITEM]: Pod,
    {
        let (data, out) = (data.as_chunks::<ITEM>().0, out.as_chunks_mut().0);
        let Self {
            first,
            pitch,
            stride,
            count,
            len,
        } = *self;
        let out = &mut out[..(count - 1) * out_pitch + len];
        let is_dense = out_pitch == len;
        let is_short = len * ITEM <= PIECEWISE_BYTES;
        match (pitch, stride, len) {
            (1, 0, 2..=4 | 8) if const { ITEM <= 8 } && is_dense => {
                dispatch!(UpToAvx2; _ => match len {
                    2 => spread::<_, 2>(&data[first..], out),
                    3 => spread::<_, 3>(&data[first..], out),
                    4 => spread::<_, 4>(&data[first..], out),
                    _ => spread::<_, 8>(&data[first..], out),
                })
            }
            (_, 0, _) if is_dense => dispatch!(UpToAvx2; _ => match len * ITEM <= 16 {
                true => self.repeat::<_, 16>(data, out),
                false => self.repeat::<_, 64>(data, out),
            }),
            (_, 1, _) if is_dense && is_short => {
                let in_bytes = Self {
                    first: first * ITEM,
                    pitch: pitch.wrapping_mul(ITEM as isize),
                    len: len * ITEM,
                    ..*self
                };
                in_bytes.copy_short_lines(data.as_flattened(), out.as_flattened_mut());
            }
            (1, _, 2..=4) if const { ITEM <= 8 } && is_dense => dispatch!(_ => match len {
                2 => self.interleave::<_, 2>(data, out),
                3 => self.interleave::<_, 3>(data, out),
                _ => self.interleave::<_, 4>(data, out),
            }),
            (_, 2..=4, SHORT_LINE..)
                if const { ITEM <= 8 } && (pitch != 1 || count < 4 || is_dense) =>
            {
                for (line, out) in out.chunks_mut(out_pitch).enumerate() {
                    thin_out(&data[self.start(line)..], stride as usize, &mut out[..len]);
                }
            }
            (1, 2.., _) if count > 1 && (is_dense || len >= 4) => {
                transpose(&data[first..], stride as usize, out, out_pitch, len, count)
            }
            (_, _, ..SHORT_LINE) if count > len && (is_dense || len < 4) => {
                for i in 0..len {
                    let mut place = first.wrapping_add_signed(i as isize * stride);
                    for slot in out[i..].iter_mut().step_by(out_pitch) {
                        *slot = data[place];
                        place = place.wrapping_add_signed(pitch);
                    }
                }
            }
            _ => {
                for (line, out) in out.chunks_mut(out_pitch).enumerate() {
                    if stride == 1 && is_short && line + LINES_AHEAD < count {
                        prefetch_all(&data[self.start(line + LINES_AHEAD)..][..len]);
                    }
                    let (start, out) = (self.start(line), &mut out[..len]);
                    match stride {
                        -1 => reverse(&data[start + 1 - len..=start], out),
                        _ => gather(data, start, stride, out),
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn start(&self, line: usize) -> usize {
        self.first.wrapping_add_signed(line as isize * self.pitch)
    }

    /// Fills each line with its one element, in pieces that may spill into the next line.
    #[inline(always)]
    fn repeat<T: Copy, const PIECE_BYTES: usize>(&self, data: &[T], out: &mut [T]) {
        let piece = PIECE_BYTES / size_of::<T>();
        let padded = self.len.next_multiple_of(piece);
        for line in 0..self.count {
            let (value, rest) = (data[self.start(line)], &mut out[line * self.len..]);
            if padded == piece
                && let Some(piece) = rest.get_mut(..piece)
            {
                piece.fill(value);
            } else if let Some(pieces) = rest.get_mut(..padded) {
                for piece in pieces.chunks_exact_mut(piece) {
                    piece.fill(value);
                }
            } else {
                rest[..self.len].fill(value);
            }
        }
    }

    /// Copies lines of adjacent bytes in pieces that may spill into the next line.
    fn copy_short_lines(&self, data: &[u8], out: &mut [u8]) {
        #[inline(always)]
        fn by_pieces<const PIECE: usize>(lines: &Lines, data: &[u8], out: &mut [u8]) {
            for line in 0..lines.count {
                let (from, to) = (&data[lines.start(line)..], &mut out[line * lines.len..]);
                match (from.first_chunk::<PIECE>(), to.first_chunk_mut()) {
                    (Some(from), Some(to)) => *to = *from,
                    _ => to[..lines.len].copy_from_slice(&from[..lines.len]),
                }
            }
        }
        dispatch!(_ => match self.len {
            ..=16 => by_pieces::<16>(self, data, out),
            17..=64 => by_pieces::<64>(self, data, out),
            65..=128 => by_pieces::<128>(self, data, out),
            _ => by_pieces::<PIECEWISE_BYTES>(self, data, out),
        });
    }

    /// Makes lines of `LEN` from as many runs. A constant length compiles to shuffles.
    #[inline(always)]
    fn interleave<T: Copy, const LEN: usize>(&self, data: &[T], out: &mut [T]) {
        let lines = out.as_chunks_mut::<LEN>().0;
        let run = |i: usize| {
            &data[self
                .first
                .wrapping_add_signed(i.min(LEN - 1) as isize * self.stride)..]
        };
        let quadruples = (run(0).iter().zip(run(1))).zip(run(2).iter().zip(run(3)));
        for (line, ((&a, &b), (&c, &d))) in lines.iter_mut().zip(quadruples) {
            for (slot, value) in line.iter_mut().zip([a, b, c, d]) {
                *slot = value;
            }
        }
    }
}

/// Repeats each element `LEN` times. A constant length compiles to shuffles.
#[inline(always)]
fn spread<T: Copy, const LEN: usize>(data: &[T], out: &mut [T]) {
    for (line, &value) in out.as_chunks_mut::<LEN>().0.iter_mut().zip(data) {
        line.fill(value);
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
    dispatch!(UpToAvx2; _ => for (slot, value) in out.iter_mut().zip(line.iter().rev()) {
        *slot = *value;
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<const ITEM: usize>()
    where
        [u8; ITEM]: Pod,
    {
        let steps = [-70, -1, 0, 1, 2, 3, 4, 70];
        for (pitch, stride) in steps
            .into_iter()
            .flat_map(|pitch| steps.map(|stride| (pitch, stride)))
        {
            for (lines, len) in [
                (1, 1),
                (1, 70),
                (37, 2),
                (37, 3),
                (37, 4),
                (9, 7),
                (19, 17),
                (3, 33),
            ] {
                // The array ends with the outermost elements, so nothing can be read beyond them.
                let reaches = [(lines - 1) * pitch, (len - 1) * stride];
                let first: isize = reaches.iter().map(|reach| -reach.min(&0)).sum();
                let size = isize::abs(reaches[0]) + isize::abs(reaches[1]) + 1;
                let element =
                    |place: isize| std::array::from_fn(|byte| (place % 251) as u8 ^ byte as u8);
                let data: Vec<[u8; ITEM]> = (0..size).map(element).collect();
                let expected: Vec<_> = (0..lines * len)
                    .map(|i| element(first + i / len * pitch + i % len * stride))
                    .collect();
                let lines = Lines {
                    count: lines as usize,
                    first: first as usize,
                    pitch,
                    stride,
                    len: len as usize,
                };
                for gap in [0, 3] {
                    let pad = |line: &[_]| [line, &vec![[0; ITEM]; gap]].concat();
                    let expected: Vec<_> = expected.chunks(lines.len).flat_map(pad).collect();
                    let mut out = vec![[0; ITEM]; expected.len()];
                    lines.gather(&data, &mut out, lines.len + gap);
                    assert_eq!(out, expected, "{lines:?}");
                }
            }
        }
    }

    #[test]
    fn every_pattern_gathers_what_nested_loops_would() {
        crate::testing::for_each_level(|_| {
            check::<1>();
            check::<4>();
            check::<16>();
        });
    }
}

//! The input of a vector kernel.

use bytemuck::{Pod, cast_slice};
use nd_kernel::alloc::{AllocError, Scratch};

use super::MAX_LEN;
use crate::{Order, Patch, Tiling};

/// A copy of up to this many elements is on the stack.
const FEW_ELEMENTS: usize = 64;

/// Evenly spaced planes of evenly spaced lines. Places count elements.
#[derive(Clone, Copy, Debug)]
pub struct Planes<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) order: Order,
    pub(crate) first: usize,
    /// The number of planes, which is 1 unless the lines are rows.
    pub(crate) count: usize,
    /// From one plane to the next.
    pub(crate) distance: isize,
    pub(crate) lines: usize,
    /// From one line to the next.
    pub(crate) pitch: isize,
    pub(crate) len: usize,
    /// The number of the first step.
    pub(crate) first_step: usize,
    /// Whether the streams are parts of one lane rather than several lanes.
    pub(crate) splits_lanes: bool,
    /// Whether a patch usually has several planes. Like `splits_lanes` it is the same for all
    /// patches, so that equal lanes give equal bits.
    pub(crate) has_company: bool,
}

impl<'a> Planes<'a> {
    /// One plane of `lines` lines of `len` elements, one after the other.
    #[inline]
    pub fn dense(bytes: &'a [u8], order: Order, lines: usize, len: usize) -> Self {
        Self {
            bytes,
            order,
            first: 0,
            count: 1,
            distance: 0,
            lines,
            pitch: len as isize,
            len,
            first_step: 0,
            has_company: false,
            splits_lanes: lines == 1
                || super::is_worth_splitting(lines, lines, bytes.len() / lines),
        }
    }

    /// The lines of a patch of `tiling`, one after the other, or their parts if they are complex.
    pub fn of_patch(bytes: &'a [u8], patch: &Patch, tiling: &Tiling, is_complex: bool) -> Self {
        let (lines, len) = patch.extent();
        let planes = Self {
            splits_lanes: tiling.splits_lanes(),
            ..Self::dense(bytes, patch.order, lines, len)
        };
        if is_complex {
            planes.of_parts()
        } else {
            planes
        }
    }

    /// The planes in which the two parts of each complex element have a lane each.
    pub fn of_parts(self) -> Self {
        let doubled = Self {
            first: 2 * self.first,
            distance: 2 * self.distance,
            pitch: 2 * self.pitch,
            len: 2 * self.len,
            ..self
        };
        match self.order {
            Order::Rows => doubled,
            Order::Lanes => Self {
                order: Order::Rows,
                count: self.lines,
                distance: doubled.pitch,
                lines: self.len,
                pitch: 2,
                len: 2,
                has_company: !self.splits_lanes,
                ..doubled
            },
        }
    }

    /// Calls `visit` with parts of these planes that have room for a vector at the start of each
    /// line, and with the first lane of each part.
    #[inline(never)]
    pub(super) fn with_room<T: Pod>(
        &self,
        scratch: &mut Scratch,
        visit: &mut dyn FnMut(&Planes<'_>, usize),
    ) -> Result<(), AllocError> {
        // A unit is a plane of rows, or a lane.
        let (units, distance, lines, lanes) = match self.order {
            Order::Rows => (self.count, self.distance, self.lines, self.len),
            Order::Lanes => (self.lines, self.pitch, 1, 1),
        };
        let data: &[T] = cast_slice(self.bytes);
        let start = |unit: usize| self.first.wrapping_add_signed(unit as isize * distance);
        let reach = (lines - 1) * self.pitch.max(0) as usize + MAX_LEN;
        let is_cramped = |&unit: &usize| start(unit) + reach > data.len();
        let leading = (0..units).take_while(is_cramped).count();
        let roomy = leading..units - (leading..units).rev().take_while(is_cramped).count();
        let part = |units: usize, from: Self| match self.order {
            Order::Rows => Planes {
                count: units,
                ..from
            },
            Order::Lanes => Planes {
                lines: units,
                ..from
            },
        };
        if !roomy.is_empty() {
            let first = start(roomy.start);
            visit(
                &part(roomy.len(), Self { first, ..*self }),
                roomy.start * lanes,
            );
        }
        for cramped in [0..roomy.start, roomy.end..units] {
            if cramped.is_empty() {
                continue;
            }
            let (size, mut few) = (lines * self.len, [T::zeroed(); FEW_ELEMENTS]);
            let copy: &mut [T] = match cramped.len() * size + MAX_LEN {
                ..=FEW_ELEMENTS => &mut few,
                len => scratch.room(len)?,
            };
            for (unit, copy) in cramped.clone().zip(copy.chunks_mut(size)) {
                if lines == 1 || self.pitch == self.len as isize {
                    copy.copy_from_slice(&data[start(unit)..][..size]);
                    continue;
                }
                for (line, copy) in copy.chunks_mut(self.len).enumerate() {
                    let first = start(unit).wrapping_add_signed(line as isize * self.pitch);
                    copy.copy_from_slice(&data[first..][..self.len]);
                }
            }
            let copied = Planes {
                bytes: cast_slice(copy),
                first: 0,
                distance: size as isize,
                pitch: self.len as isize,
                ..part(cramped.len(), *self)
            };
            visit(&copied, cramped.start * lanes);
        }
        Ok(())
    }

    /// Where a line of a plane begins.
    #[inline(always)]
    pub(super) fn start(&self, plane: usize, line: usize) -> usize {
        let offset = plane as isize * self.distance + line as isize * self.pitch;
        self.first.wrapping_add_signed(offset)
    }
}

/// A slice from which a whole vector can be loaded anywhere, even at its last element.
pub(super) struct Padded<'a, T> {
    values: &'a [T],
    /// The last values, and as many zeros.
    end: [[T; 2 * MAX_LEN]; 2],
}

impl<'a, T: Pod> Padded<'a, T> {
    /// `is_needed` says whether anything past the end will be asked for.
    #[inline(always)]
    pub(super) fn new(values: &'a [T], is_needed: bool) -> Self {
        let mut end = [[T::zeroed(); 2 * MAX_LEN]; 2];
        if is_needed {
            match values.last_chunk() {
                Some(last) => end[0] = *last,
                None => end[0][2 * MAX_LEN - values.len()..].copy_from_slice(values),
            }
        }
        Self { values, end }
    }

    /// The `len` values from `start` on. If they reach past the end, they are at most two vectors.
    #[inline(always)]
    pub(super) fn get(&self, start: usize, len: usize) -> &[T] {
        self.values
            .get(start..start.wrapping_add(len))
            .unwrap_or_else(|| {
                std::hint::cold_path();
                &self.end.as_flattened()[start + 2 * MAX_LEN - self.values.len()..][..len]
            })
    }
}

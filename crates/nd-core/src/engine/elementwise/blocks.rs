//! Feeding a kernel block by block.

use std::ops::Range;

use nd_kernel::alloc::Contents;

use super::tile_input::TileInput;
use super::{Input, MAX_INPUTS, Pass};
use crate::DType;
use crate::engine::cast::cast;
use crate::engine::stack_block::{BLOCK_BYTES, StackBlock};
use crate::engine::view_mut::{ViewMut, Writer};
use crate::error::Result;
use crate::storage::Storage;
use crate::values::{Values, ValuesMut};

/// Runs at least this long are worth a kernel call each, to spare gathering them.
const LONG_RUN_BYTES: usize = 1 << 10;

/// Where the results of a tile go.
enum Target<'a, 'b> {
    Adjacent(ValuesMut<'a>),
    Strided(&'a mut Writer<'b>),
}

/// Room for one operand's block, which is prepared when it is first needed.
struct Slot<'a> {
    dtype: DType,
    capacity: usize,
    stack: Option<&'a mut StackBlock>,
    values: ValuesMut<'a>,
    /// The phases of the source that the values hold.
    held: Range<usize>,
}

impl<'a> Slot<'a> {
    #[inline]
    fn new(dtype: DType, capacity: usize, stack: &'a mut StackBlock) -> Self {
        Self {
            dtype,
            capacity,
            stack: Some(stack),
            values: ValuesMut::new(dtype, &mut []),
            held: 0..0,
        }
    }

    #[inline]
    fn first(&mut self, count: usize) -> ValuesMut<'_> {
        if let Some(stack) = self.stack.take() {
            self.values = stack.zeros(self.dtype, self.capacity);
        }
        self.values.slice(0..count)
    }

    /// The elements of `source` in `range`, in this slot's dtype.
    #[inline(always)]
    fn read<'b>(
        &'b mut self,
        source: &TileInput<'b>,
        range: Range<usize>,
        compact: bool,
    ) -> Values<'b> {
        if compact && let Some(values) = source.repeated(range.clone(), self.dtype) {
            if values.dtype() == self.dtype {
                return values;
            }
            let count = values.bytes().len() / values.dtype().itemsize();
            cast(values, self.first(count));
            self.held = 0..0;
            return self.values.as_values().slice(0..count);
        }
        let lent = source.direct(range.clone());
        if let Some(values) = lent.filter(|values| values.dtype() == self.dtype) {
            return values;
        }
        let (phase, len) = (source.phase(range.start), range.len());
        if self.held.start != phase || self.held.len() < len {
            source.copy_to(range, self.first(len));
            self.held = phase..phase + len;
        }
        self.values.as_values().slice(0..len)
    }
}

impl Pass<'_> {
    /// Fills `tile`, of any layout.
    pub(super) fn fill(&self, sources: &[TileInput<'_>], mut tile: ViewMut<'_>) -> Result<()> {
        let (size, dtype, run) = (tile.size(), tile.dtype(), tile.shape()[tile.ndim() - 1]);
        match tile.as_values() {
            Some(target) => self.fill_adjacent(sources, target, size, run),
            None => self.fill_blocks(
                sources,
                Target::Strided(&mut tile.writer()),
                dtype,
                size,
                run,
            ),
        }
    }

    /// Fills `target`, which has `size` elements in rows of `run`: at once if all inputs can be lent.
    #[inline]
    pub(super) fn fill_adjacent(
        &self,
        sources: &[TileInput<'_>],
        target: ValuesMut<'_>,
        size: usize,
        run: usize,
    ) -> Result<()> {
        let mut slices = [Values::of::<u8>(&[]); MAX_INPUTS];
        let mut lent = 0;
        let mut scalars = [StackBlock::<64>::EMPTY; MAX_INPUTS];
        for ((source, input), scalar) in sources.iter().zip(self.inputs).zip(&mut scalars) {
            let values = match (source, *input) {
                (TileInput::Adjacent(values), _) => Some(*values),
                (TileInput::Single(value), Input::Compact(_, dtype)) if dtype.is_numeric() => {
                    let bytes = scalar.zeros(dtype, 1).bytes_for_copying();
                    cast(*value, ValuesMut::new(dtype, bytes));
                    Some(Values::new(dtype, bytes))
                }
                (_, Input::Compact(_, dtype)) => source.repeated(0..size, dtype),
                (_, Input::InPlace) => Some(Values::new(target.dtype(), &[])),
                _ => None,
            };
            let wanted = input.view().map_or(target.dtype(), |(_, dtype)| dtype);
            let Some(values) = values.filter(|values| values.dtype() == wanted) else {
                break;
            };
            slices[lent] = values;
            lent += 1;
        }
        match self.kernel {
            Some(kernel) if lent == sources.len() => {
                kernel(&slices[..lent], target.streamed(self.streams));
                Ok(())
            }
            _ => {
                let dtype = target.dtype();
                self.fill_blocks(sources, Target::Adjacent(target), dtype, size, run)
            }
        }
    }

    /// The tile has `size` elements of `dtype`, in rows of `run`.
    fn fill_blocks(
        &self,
        sources: &[TileInput<'_>],
        mut target: Target<'_, '_>,
        dtype: DType,
        size: usize,
        run: usize,
    ) -> Result<()> {
        if let (None, Target::Adjacent(values), [source]) = (self.kernel, &mut target, sources)
            && !matches!(source, TileInput::Strided { .. })
        {
            source.copy_to(0..size, values.slice(0..size));
            return Ok(());
        }
        let block = self.block(size);
        let mut heap: Vec<Storage> = Vec::new();
        let mut stack = [StackBlock::EMPTY; MAX_INPUTS + 1];
        let [a, b, c, d] = &mut stack;
        let wanted = |k: usize| {
            self.inputs
                .get(k)
                .and_then(Input::view)
                .map_or(dtype, |(_, dtype)| dtype)
        };
        let mut slots = [
            Slot::new(wanted(0), block, a),
            Slot::new(wanted(1), block, b),
            Slot::new(wanted(2), block, c),
            Slot::new(dtype, block, d),
        ];
        if self.widest > BLOCK_BYTES {
            // Even one of these strings is too long for the stack.
            for slot in &slots {
                heap.push(Storage::new(slot.dtype, 1, Contents::Zeroed)?);
            }
            for (slot, storage) in slots.iter_mut().zip(&mut heap) {
                let bytes = storage.bytes_mut().expect("new storage is writable");
                (slot.stack, slot.values) = (None, ValuesMut::new(slot.dtype, bytes));
            }
        }
        let [slots @ .., result] = &mut slots;

        // Blocks of whole rows let a broadcast row stay staged from one block to the next.
        let by_rows = run.saturating_mul(self.widest) >= LONG_RUN_BYTES
            && (matches!(target, Target::Strided(_))
                || sources.iter().any(|source| source.favours_single_rows(run)));
        let span = match by_rows || run == size {
            true => run,
            false => block.max(run) / run * run,
        };
        let (mut start, mut span_end) = (0, span);
        while start < size {
            let end = (start + block).min(span_end).min(size);
            self.fill_block(sources, slots, result, &mut target, start..end);
            (start, span_end) = (
                end,
                if end == span_end {
                    end + span
                } else {
                    span_end
                },
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn fill_block(
        &self,
        sources: &[TileInput<'_>],
        slots: &mut [Slot<'_>],
        result: &mut Slot<'_>,
        target: &mut Target<'_, '_>,
        range: Range<usize>,
    ) {
        let (start, len) = (range.start, range.len());
        let mut slices = [Values::of::<u8>(&[]); MAX_INPUTS];
        if self.kernel.is_some() {
            for (((source, slot), input), slice) in
                sources.iter().zip(slots).zip(self.inputs).zip(&mut slices)
            {
                *slice = if let (Input::InPlace, Target::Adjacent(_)) = (input, &target) {
                    Values::new(slot.dtype, &[])
                } else if let TileInput::Destination = source {
                    match target {
                        Target::Adjacent(old) => slot
                            .first(len)
                            .copy_from(old.as_values().slice(range.clone())),
                        Target::Strided(writer) => writer.read_values(start, slot.first(len)),
                    }
                    slot.values.as_values().slice(0..len)
                } else {
                    slot.read(source, range.clone(), matches!(input, Input::Compact(..)))
                };
            }
        }
        let produce = |out: ValuesMut<'_>| match self.kernel {
            Some(kernel) => kernel(&slices[..sources.len()], out),
            None => sources[0].copy_to(range.clone(), out),
        };
        match target {
            Target::Adjacent(values) => produce(values.slice(range.clone())),
            Target::Strided(writer) => {
                if let Some(out) = writer.direct(range.clone()) {
                    return produce(out);
                }
                produce(result.first(len));
                writer.write_values(start, result.first(len).as_values());
            }
        }
    }
}

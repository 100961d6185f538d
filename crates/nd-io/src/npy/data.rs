//! Reading the data that follows a header. The fields of records are parted as they arrive.

use nd_core::internal::{checked_size, ensure, error};
use nd_core::{Container, Node, Result, Tensor};

use super::descr::{Field, Item, Kind, Value};
use super::header::NpyHeader;
use super::long_double;
use crate::incoming::Incoming;
use crate::options::{Budget, LongDouble};
use crate::outgoing::blocks;
use crate::source::{CACHED_BYTES, Source};

pub(crate) fn read_tensor(
    header: &NpyHeader,
    source: &mut dyn Source,
    budget: &Budget<'_>,
) -> Result<Tensor> {
    ensure!(
        !header.is_structured() || header.is_pickled(),
        DType,
        "the array is structured; use `load_structured`"
    );
    match read_node(header, source, budget)? {
        Node::Leaf(tensor) => Ok(tensor),
        Node::Branch(_) => unreachable!("only a structured array has fields"),
    }
}

pub(crate) fn read_fields(
    header: &NpyHeader,
    source: &mut dyn Source,
    budget: &Budget<'_>,
) -> Result<Container> {
    ensure!(
        header.dtype().is_none(),
        DType,
        "the array ({}) has no fields; use `load`",
        header.descr()
    );
    match read_node(header, source, budget)? {
        Node::Branch(fields) => Ok(fields),
        Node::Leaf(_) => unreachable!("an array without fields has a dtype"),
    }
}

pub(crate) fn read_node(
    header: &NpyHeader,
    source: &mut dyn Source,
    budget: &Budget<'_>,
) -> Result<Node> {
    budget.spend(header.check_data(source)?)?;
    let mut column = Column::new(
        &header.item,
        header.outer_shape(),
        source,
        budget.options.long_double,
    )?;
    column.read(source, header.outer_shape().iter().product())?;
    column.finish(header)
}

/// Collects every occurrence of one item.
struct Column<'h> {
    item: &'h Item,
    shape: Vec<usize>,
    content: Content<'h>,
}

enum Content<'h> {
    Values(Value, Incoming),
    LongDoubles(Value, Incoming, LongDouble),
    Fields(Vec<(&'h Field, Column<'h>)>),
}

impl<'h> Column<'h> {
    fn new(
        item: &'h Item,
        outer: &[usize],
        source: &dyn Source,
        format: Option<LongDouble>,
    ) -> Result<Self> {
        let shape = [outer, &item.shape].concat();
        // Strings of no width take nothing in the file, and are one element repeated in memory.
        let count = if item.element_size == 0 {
            1
        } else {
            checked_size(&shape)?
        };
        let content = match &item.kind {
            &Kind::Value(value) => {
                let incoming = Incoming::new(count * value.dtype.itemsize(), value.dtype, source)?;
                match (value.is_long_double, format) {
                    (false, _) => Content::Values(value, incoming),
                    (true, Some(format)) => Content::LongDoubles(value, incoming, format),
                    (true, None) => {
                        return Err(error!(
                            Unsupported,
                            "the array holds long doubles; to round them to float64, set \
                             `LoadBinary::long_double` (to `LongDouble::X87` for a file from a PC)"
                        ));
                    }
                }
            }
            Kind::Record(fields) => {
                checked_size(&shape)?;
                let column =
                    |field: &'h Field| Ok((field, Self::new(&field.item, &shape, source, format)?));
                Content::Fields(fields.iter().map(column).collect::<Result<_>>()?)
            }
            Kind::Object => unreachable!("pickles are refused before their data is read"),
        };
        Ok(Self {
            item,
            shape,
            content,
        })
    }

    /// Reads `items` items that follow one another in `source`.
    fn read(&mut self, source: &mut dyn Source, items: usize) -> Result<()> {
        let (len, element) = (items * self.item.size, self.item.element_size);
        match &mut self.content {
            _ if len == 0 => Ok(()),
            Content::Values(_, incoming) => incoming.read(source, len),
            // A record can be as large as the file, so it is not always held whole.
            Content::Fields(fields) if element > CACHED_BYTES => {
                (0..len / element).try_for_each(|_| read_record(fields, element, source))
            }
            _ => {
                let step = CACHED_BYTES / element * element;
                let mut buffer = vec![0; step.min(len)];
                blocks(len, step).try_for_each(|range| {
                    let block = &mut buffer[..range.len()];
                    source.fill_exact(block, "the data")?;
                    self.gather(block, element, element)
                })
            }
        }
    }

    /// Takes the first `len` bytes, which are whole elements, of every `stride` bytes of `block`.
    fn gather(&mut self, block: &[u8], stride: usize, len: usize) -> Result<()> {
        let (runs, element) = (
            block.chunks(stride).map(|run| &run[..len]),
            self.item.element_size,
        );
        match &mut self.content {
            _ if len == 0 => {}
            Content::Values(_, incoming) => {
                copy_runs(runs.clone(), len, incoming.extend(runs.len() * len)?)
            }
            Content::LongDoubles(value, incoming, format) => {
                let part = if value.dtype.is_complex() {
                    element / 2
                } else {
                    element
                };
                for bytes in runs.flat_map(|run| run.chunks(part)) {
                    let rounded = long_double::round(bytes, value.is_big_endian, *format)?;
                    incoming.extend(8)?.copy_from_slice(&rounded.to_ne_bytes());
                }
            }
            Content::Fields(fields) if len == element => {
                for (field, column) in fields {
                    column.gather(&block[field.offset..], stride, field.item.size)?;
                }
            }
            Content::Fields(_) => {
                for run in runs {
                    self.gather(run, element, element)?;
                }
            }
        }
        Ok(())
    }

    fn finish(self, header: &NpyHeader) -> Result<Node> {
        let (value, incoming) = match self.content {
            Content::Values(value, mut incoming) if self.item.element_size == 0 => {
                incoming.extend(value.dtype.itemsize())?.fill(0);
                return Ok(Node::Leaf(
                    incoming
                        .into_row_major(value.dtype, &[])?
                        .broadcast_to(self.shape)?,
                ));
            }
            Content::Values(value, mut incoming) => {
                incoming.normalize(value.dtype, value.is_swapped());
                (value, incoming)
            }
            Content::LongDoubles(value, incoming, _) => (value, incoming),
            Content::Fields(fields) => {
                let mut container = Container::new();
                for (field, column) in fields {
                    container.insert_literal(&field.name, column.finish(header)?)?;
                }
                return Ok(Node::Branch(container));
            }
        };
        Ok(Node::Leaf(incoming.into_tensor(
            value.dtype,
            &self.shape,
            &header.strides(&self.shape)?,
        )?))
    }
}

fn read_record(
    fields: &mut [(&Field, Column<'_>)],
    size: usize,
    source: &mut dyn Source,
) -> Result<()> {
    let mut at = 0;
    for (field, column) in fields {
        source.skip((field.offset - at) as u64, "the data")?;
        column.read(source, 1)?;
        at = field.offset + field.item.size;
    }
    source.skip((size - at) as u64, "the data")
}

fn copy_runs<'a>(runs: impl Iterator<Item = &'a [u8]>, len: usize, out: &mut [u8]) {
    // With the length known, a copy is one move instead of a call.
    fn copy<'a, const N: usize>(runs: impl Iterator<Item = &'a [u8]>, out: &mut [u8]) {
        out.as_chunks_mut::<N>()
            .0
            .iter_mut()
            .zip(runs)
            .for_each(|(slot, run)| slot.copy_from_slice(run));
    }
    match len {
        1 => copy::<1>(runs, out),
        2 => copy::<2>(runs, out),
        4 => copy::<4>(runs, out),
        8 => copy::<8>(runs, out),
        _ => out
            .chunks_exact_mut(len)
            .zip(runs)
            .for_each(|(slot, run)| slot.copy_from_slice(run)),
    }
}

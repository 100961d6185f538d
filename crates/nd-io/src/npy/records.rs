//! Joining the fields of a container into the records of a structured array.

use std::io::Write;

use nd_core::internal::{Context, checked_size, ensure, error, view_of};
use nd_core::{Container, Node, Order, Result, Tensor};

use super::descr::{Field, Item, Kind, Value, too_large};
use super::header::{self, NpyHeader};
use crate::errors::{excerpt, listing};
use crate::outgoing::{GATHER_BYTES, Outgoing, blocks};

/// A structured `.npy` file, checked before any byte is written.
pub(super) struct Records<'a> {
    header: Vec<u8>,
    columns: Vec<Column<'a>>,
    /// The shape that all fields begin with, once the first is known.
    shape: Option<&'a [usize]>,
    count: usize,
    record_size: usize,
}

/// A field without fields of its own.
struct Column<'a> {
    bytes: Outgoing<'a>,
    place: Place,
    /// The bytes of one occurrence.
    size: usize,
    /// The size of the words whose bytes are reversed, or 1.
    word: usize,
}

/// Where an item occurs in a record.
#[derive(Clone, Default)]
struct Place {
    offset: usize,
    /// The length and stride of each axis of the sub-arrays of records around it.
    axes: Vec<(usize, usize)>,
}

impl<'a> Records<'a> {
    pub(super) fn new(fields: &'a Container, descr: &str) -> Result<Self> {
        let descr = match descr.trim_start().starts_with('[') {
            true => descr.into(),
            false => format!("{descr:?}"),
        };
        let parsed = NpyHeader::parse(&header::dictionary(&descr, &[], Order::C), (1, 0), 0);
        let item = parsed.about("`descr`")?.item;
        let (Kind::Record(described), []) = (&item.kind, &item.shape[..]) else {
            return Err(error!(DType, "`descr` is no list of fields; use `save`"));
        };
        let mut records = Self {
            header: Vec::new(),
            columns: Vec::new(),
            shape: None,
            count: 0,
            record_size: item.size,
        };
        records.add_fields(described, fields, &Place::default())?;
        let shape = records
            .shape
            .ok_or_else(|| error!(Value, "there is no field, so the array's shape is unknown"))?;
        records.count = checked_size(shape)?;
        let len = records.count.checked_mul(item.size);
        len.filter(|&len| isize::try_from(len).is_ok())
            .ok_or_else(too_large)?;
        records.header = header::encode_descr(&descr, shape, Order::C)?;
        Ok(records)
    }

    fn add_fields(&mut self, fields: &[Field], given: &'a Container, place: &Place) -> Result<()> {
        let mismatch = || {
            let wanted = listing(&mut fields.iter().map(|field| &*field.name));
            let keys = listing(&mut given.keys());
            error!(
                Value,
                "the records have the fields {wanted}, but the container has {keys}; use `savez`"
            )
        };
        if given.keys().count() != fields.len() {
            return Err(mismatch());
        }
        for Field { name, offset, item } in fields {
            let mut place = place.clone();
            place.offset += offset;
            let added = match (&item.kind, given.node(name).ok_or_else(mismatch)?) {
                (&Kind::Value(value), Node::Leaf(x)) => self.add_column(value, item, x, place),
                (Kind::Record(fields), Node::Branch(branch)) => {
                    let (outer, mut stride) = (place.axes.len(), item.element_size);
                    for &len in item.shape.iter().rev() {
                        place.axes.insert(outer, (len, stride));
                        stride = stride.saturating_mul(len);
                    }
                    self.add_fields(fields, branch, &place)
                }
                _ => Err(error!(
                    DType,
                    "it is not what its dtype describes; use `savez`"
                )),
            };
            added.about(format_args!("field {}", excerpt(name)))?;
        }
        Ok(())
    }

    fn add_column(&mut self, value: Value, item: &Item, x: &'a Tensor, place: Place) -> Result<()> {
        ensure!(
            !value.is_long_double,
            DType,
            "long doubles cannot be saved; use `savez`"
        );
        ensure!(
            x.dtype() == value.dtype,
            DType,
            "it has dtype {}, not the records' {}; convert it with `astype`, or use `savez`",
            x.dtype(),
            value.dtype
        );
        let lengths = place.axes.iter().map(|&(len, _)| len);
        let inner = Vec::from_iter(lengths.chain(item.shape.iter().copied()));
        let outer = &x.shape()[..x.ndim().saturating_sub(inner.len())];
        let wanted = [self.shape.get_or_insert(outer), &inner[..]].concat();
        ensure!(
            x.shape() == wanted,
            Shape,
            "it has shape {:?}, but the records need {wanted:?}; use `savez`",
            x.shape()
        );
        let bytes = Outgoing::new(view_of(x).clone())?;
        if item.size > 0 {
            self.columns.push(Column {
                bytes,
                place,
                size: item.size,
                word: if value.is_swapped() {
                    value.dtype.alignment()
                } else {
                    1
                },
            });
            return Ok(());
        }
        // Strings of no width load with a width of one, which may have been written to since.
        blocks(bytes.len(), GATHER_BYTES).try_for_each(|range| {
            let is_empty =
                bytes.with_bytes(range, |part| Ok(part.iter().all(|&byte| byte == 0)))?;
            ensure!(is_empty, Value, "its strings do not fit a width of 0");
            Ok(())
        })
    }

    pub(super) fn len(&self) -> u64 {
        self.header.len() as u64 + (self.count * self.record_size) as u64
    }

    pub(super) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        writer.write_all(&self.header)?;
        if self.record_size == 0 {
            return Ok(());
        }
        let step = (GATHER_BYTES / self.record_size).max(1);
        // The padding stays zero from one block to the next.
        let (mut buffer, len) = (Vec::new(), step.min(self.count) * self.record_size);
        (buffer.try_reserve_exact(len)).map_err(crate::errors::out_of_memory)?;
        buffer.resize(len, 0);
        for rows in blocks(self.count, step) {
            let block = &mut buffer[..rows.len() * self.record_size];
            for column in &self.columns {
                let per_record = column.bytes.len() / self.count;
                let range = rows.start * per_record..rows.end * per_record;
                column.bytes.with_bytes(range, |bytes| {
                    column.scatter(bytes, block, self.record_size);
                    Ok(())
                })?;
            }
            writer.write_all(block)?;
        }
        Ok(())
    }
}

impl Column<'_> {
    /// Puts the occurrences in `bytes` in their places in the records of `block`.
    fn scatter(&self, bytes: &[u8], block: &mut [u8], record_size: usize) {
        for (mut index, run) in bytes.chunks_exact(self.size).enumerate() {
            let mut at = self.place.offset;
            for &(len, stride) in self.place.axes.iter().rev() {
                at += index % len * stride;
                index /= len;
            }
            let slot = &mut block[index * record_size + at..][..self.size];
            slot.copy_from_slice(run);
            if self.word > 1 {
                slot.chunks_exact_mut(self.word).for_each(<[u8]>::reverse);
            }
        }
    }
}

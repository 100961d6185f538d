//! The header of a `.npy` file.

use std::borrow::Cow;

use nd_core::internal::{Layout, checked_size, ensure, error};
use nd_core::{DType, Order, Result};

use super::descr::{Item, Kind, describe, parse_shape, too_large};
use super::literal::{Literal, parse_dictionary};
use crate::errors::{excerpt, truncated};
use crate::format::{self, Format, NPY_MAGIC, PICKLE_ADVICE};
use crate::source::Source;

const MAX_HEADER_BYTES: usize = 1 << 20;

/// The data begins at a multiple of this many bytes.
pub(crate) const ALIGNMENT: usize = 64;

/// NumPy leaves room for the slowest axis to grow to this many digits, for tools that append.
const GROWTH_DIGITS: usize = 21;

/// What a `.npy` file says about its array. It is read without the data.
///
/// ```
/// use nd_io::{DType, Order, load_header_from, save_to, tensor};
///
/// let mut bytes = Vec::new();
/// save_to(&mut bytes, &tensor![[1_u8, 2, 3]], ())?;
/// let header = load_header_from(&bytes[..])?;
/// assert_eq!((header.shape(), header.dtype()), (&[1, 3][..], Some(DType::U8)));
/// assert_eq!((header.descr(), header.order()), ("|u1", Order::C));
/// assert_eq!((header.data_offset(), header.data_len()), (128, Some(3)));
/// # Ok::<(), nd_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NpyHeader {
    version: (u8, u8),
    descr: String,
    pub(super) item: Item,
    /// The file's shape, then that of the item.
    shape: Vec<usize>,
    order: Order,
    data_offset: usize,
    data_len: usize,
}

impl NpyHeader {
    /// The shape of the tensor that loading gives, or the one with which all fields begin.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The dtype of the tensor that loading gives. `None` for structured arrays and pickles.
    pub fn dtype(&self) -> Option<DType> {
        match self.item.kind {
            Kind::Value(value) => Some(value.dtype),
            _ => None,
        }
    }

    /// The dtype in NumPy's notation, such as `>f8` or `[('x', '<i4'), ('y', '<f4')]`.
    pub fn descr(&self) -> &str {
        &self.descr
    }

    /// The order of the elements in the file.
    pub fn order(&self) -> Order {
        self.order
    }

    /// Whether the array has named fields, and so loads as a container.
    pub fn is_structured(&self) -> bool {
        matches!(self.item.kind, Kind::Record(_))
    }

    /// Whether the array holds Python objects, and so cannot be loaded.
    pub fn is_pickled(&self) -> bool {
        self.item.holds(|kind| matches!(kind, Kind::Object))
    }

    /// The major and minor version of the format.
    pub fn version(&self) -> (u8, u8) {
        self.version
    }

    /// The length of the header in bytes.
    pub fn data_offset(&self) -> u64 {
        self.data_offset as u64
    }

    /// The length of the data in bytes. `None` for pickles.
    pub fn data_len(&self) -> Option<u64> {
        (!self.is_pickled()).then_some(self.data_len as u64)
    }

    /// Reads a header, or returns `None` if `source` has ended.
    pub(crate) fn read_next(source: &mut dyn Source) -> Result<Option<Self>> {
        let mut start = source.take(NPY_MAGIC.len())?;
        if start.is_empty() {
            return Ok(None);
        }
        if !NPY_MAGIC.starts_with(&start) {
            start.extend(source.take(format::PREFIX)?);
            return Err(Format::of(&start).instead_of("a .npy file"));
        }
        Self::read_after_magic(source).map(Some)
    }

    pub(crate) fn read(source: &mut dyn Source) -> Result<Self> {
        Self::read_next(source)?.ok_or_else(|| Format::Empty.instead_of("a .npy file"))
    }

    pub(crate) fn read_after_magic(source: &mut dyn Source) -> Result<Self> {
        let (mut version, mut len) = ([0; 2], [0; 4]);
        source.fill_exact(&mut version, "the header")?;
        let len_bytes = match version {
            [1, 0] => 2,
            [2 | 3, 0] => 4,
            [major, minor] => {
                return Err(error!(
                    Unsupported,
                    "version {major}.{minor} of .npy is unknown; 1.0, 2.0 and 3.0 load"
                ));
            }
        };
        source.fill_exact(&mut len[..len_bytes], "the header")?;
        let len = u32::from_le_bytes(len) as usize;
        ensure!(
            len <= MAX_HEADER_BYTES,
            Limit,
            "the header declares {len} bytes, over the limit of 1 MiB"
        );
        let bytes = source.take(len)?;
        if bytes.len() < len {
            return Err(truncated("the header"));
        }
        let text = match version {
            [3, _] => String::from_utf8(bytes)
                .map_err(|_| error!(Format, "the header is damaged: it is not UTF-8"))?,
            _ => bytes.into_iter().map(char::from).collect(),
        };
        Self::parse(&text, version.into(), NPY_MAGIC.len() + 2 + len_bytes + len)
    }

    pub(super) fn parse(text: &str, version: (u8, u8), data_offset: usize) -> Result<Self> {
        let entries = parse_dictionary(text)?;
        let entry = |key: &str| {
            let found = entries.iter().find(|entry| entry.key == key);
            found.ok_or_else(|| error!(Format, "the header is damaged: it has no '{key}'"))
        };
        let (descr, order, shape) = (entry("descr")?, entry("fortran_order")?, entry("shape")?);
        ensure!(
            entries.len() == 3,
            Format,
            "the header is damaged: it has {} keys, not 3",
            entries.len()
        );
        let order = match order.value {
            Literal::Bool(false) => Order::C,
            Literal::Bool(true) => Order::F,
            _ => {
                return Err(error!(
                    Format,
                    "the header is damaged: 'fortran_order' is {}",
                    excerpt(order.text)
                ));
            }
        };
        let (item, mut shape) = (Item::parse(&descr.value)?, parse_shape(&shape.value)?);
        let data_len = checked_size(&shape)?
            .checked_mul(item.size)
            .ok_or_else(too_large)?;
        shape.extend(&item.shape);
        checked_size(&shape)?;
        let descr = match &descr.value {
            Literal::Text(code) => code.clone(),
            _ => descr.text.into(),
        };
        Ok(Self {
            version,
            descr,
            item,
            shape,
            order,
            data_offset,
            data_len,
        })
    }

    /// The shape that the file gives, without that of a sub-array.
    pub(super) fn outer_shape(&self) -> &[usize] {
        &self.shape[..self.shape.len() - self.item.shape.len()]
    }

    /// The strides of values of `shape`, which begins with the file's. Sub-arrays are row-major in
    /// either order.
    pub(super) fn strides(&self, shape: &[usize]) -> Result<Vec<isize>> {
        let reversed = if self.order == Order::F {
            self.outer_shape().len()
        } else {
            0
        };
        let mut stored = shape.to_vec();
        stored[..reversed].reverse();
        let mut strides = Layout::dense(&stored, Order::C)?.strides().to_vec();
        strides[..reversed].reverse();
        Ok(strides)
    }

    /// The length of the data, if it is no pickle and `source` can hold it.
    pub(super) fn check_data(&self, source: &dyn Source) -> Result<usize> {
        ensure!(
            !self.is_pickled(),
            Unsupported,
            "the array holds Python objects, stored as a pickle; {PICKLE_ADVICE}"
        );
        source.require(self.data_len as u64, "the data")?;
        Ok(self.data_len)
    }

    /// The dtype and strides with which the data in `source` can be used where it lies, or why it
    /// cannot. `offset` is that of the header in the file.
    pub(crate) fn in_place(&self, source: &dyn Source, offset: u64) -> Result<(DType, Vec<isize>)> {
        self.check_data(source)?;
        let refuse = |why: &str| {
            Err(error!(
                Unsupported,
                "the data cannot be mapped because {why}"
            ))
        };
        let Kind::Value(value) = self.item.kind else {
            return refuse("it is structured; use `load_structured`");
        };
        let (start, alignment) = (offset + self.data_offset(), value.dtype.alignment());
        let why = if value.is_swapped() {
            format!("its byte order ({}) is not this machine's", self.descr)
        } else if self.item.element_size != value.dtype.itemsize() {
            format!("no tensor stores its dtype ({})", self.descr)
        } else if self.data_len > 0 && !start.is_multiple_of(alignment as u64) {
            format!("it begins at byte {start}, which is not aligned to {alignment}")
        } else {
            return Ok((value.dtype, self.strides(&self.shape)?));
        };
        refuse(&format!("{why}; load it, or save it again with ndkit"))
    }
}

/// The header that NumPy writes for such an array.
pub(crate) fn encode(dtype: DType, shape: &[usize], order: Order) -> Result<Vec<u8>> {
    encode_descr(&format!("'{}'", describe(dtype)?), shape, order)
}

/// The text of a header, in which `descr` is a Python literal.
pub(super) fn dictionary(descr: &str, shape: &[usize], order: Order) -> String {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    let tuple = lengths.join(", ") + if shape.len() == 1 { "," } else { "" };
    let is_fortran = if order == Order::F { "True" } else { "False" };
    format!("{{'descr': {descr}, 'fortran_order': {is_fortran}, 'shape': ({tuple}), }}")
}

/// A header in the oldest version that can hold it.
pub(super) fn encode_descr(descr: &str, shape: &[usize], order: Order) -> Result<Vec<u8>> {
    let text = dictionary(descr, shape, order);
    let latin1: Option<Cow<'_, [u8]>> = match text.is_ascii() {
        true => Some(text.as_bytes().into()),
        false => text.chars().map(|c| u8::try_from(c).ok()).collect(),
    };
    let bytes = latin1.as_deref().unwrap_or(text.as_bytes());
    let slowest = match order {
        Order::F => shape.last(),
        _ => shape.first(),
    };
    let room = slowest.map_or(0, |length| GROWTH_DIGITS - length.to_string().len());
    let padded_after =
        |prefix: usize| (prefix + bytes.len() + room + 2).next_multiple_of(ALIGNMENT) - prefix;
    let (version, len_bytes) = match &latin1 {
        None => (3, 4),
        Some(_) if padded_after(NPY_MAGIC.len() + 4) > u16::MAX.into() => (2, 4),
        Some(_) => (1, 2),
    };
    let len = padded_after(NPY_MAGIC.len() + 2 + len_bytes);
    ensure!(
        len <= MAX_HEADER_BYTES,
        Limit,
        "the header takes {len} bytes, over the limit of 1 MiB"
    );
    let (len_bytes, padding) = (&len.to_le_bytes()[..len_bytes], len - bytes.len() - 1);
    let padding = b" ".repeat(padding);
    Ok([NPY_MAGIC, &[version, 0], len_bytes, bytes, &padding, b"\n"].concat())
}

//! NumPy's format for one array.

pub(crate) mod data;
mod descr;
pub(crate) mod header;
mod literal;
mod long_double;
mod records;
mod spelling;

use std::io::{Read, Write};
use std::path::Path;

use nd_core::internal::{Context, View, arg};
use nd_core::{ArrayLike, Container, Order, Result, Tensor};

use crate::errors::on_path;
use crate::options::{Budget, LoadBinary, SaveBinary};
use crate::outgoing::Outgoing;
use crate::replace::{with_extension, write_path, write_stream};
use crate::source::{Source, Stream, read_path};
use header::NpyHeader;
use records::Records;

/// An array as the two parts of a `.npy` file.
pub(crate) struct Encoded<'a> {
    pub(crate) header: Vec<u8>,
    pub(crate) data: Outgoing<'a>,
}

impl<'a> Encoded<'a> {
    pub(crate) fn new(x: &View<'a>) -> Result<Self> {
        let (order, stored) = if x.is_contiguous(Order::F) && !x.is_contiguous(Order::C) {
            (Order::F, x.permute(&Vec::from_iter((0..x.ndim()).rev())))
        } else {
            (Order::C, x.clone())
        };
        Ok(Self {
            header: header::encode(x.dtype(), x.shape(), order)?,
            data: Outgoing::new(stored)?,
        })
    }

    pub(crate) fn len(&self) -> u64 {
        self.header.len() as u64 + self.data.len() as u64
    }

    pub(crate) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        writer.write_all(&self.header)?;
        self.data.write(writer)
    }
}

/// Saves `x` as a `.npy` file, adding that extension if `path` lacks it.
///
/// The bytes are those that `numpy.save` writes. If the save fails or the process dies, a file
/// that was at `path` stays whole. `bf16` has no place in the format and is an error.
///
/// ```
/// use nd_io::{load, save, tensor};
///
/// let folder = tempfile::tempdir()?;
/// save(folder.path().join("x"), &tensor![[1_i16, 2], [3, 4]])?;
/// assert_eq!(load(folder.path().join("x.npy"))?, tensor![[1_i16, 2], [3, 4]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn save(path: impl AsRef<Path>, x: impl ArrayLike) -> Result<()> {
    save_with(path, x, ())
}

/// [`save`] with options. See [`SaveBinary`] for an example.
pub fn save_with(
    path: impl AsRef<Path>,
    x: impl ArrayLike,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    write_file(path.as_ref(), arg(&x).view(), &options.into())
}

fn write_file(path: &Path, x: Result<&View<'_>>, options: &SaveBinary) -> Result<()> {
    on_path("save", &with_extension(path, "npy"), |path| {
        let encoded = Encoded::new(x?)?;
        write_path(path, Some(encoded.len()), options.durable, |writer| {
            encoded.write(writer)
        })
    })
}

/// Writes `x` to `writer` in the `.npy` format, and flushes it. See [`load_from`] for an example.
pub fn save_to(
    mut writer: impl Write,
    x: impl ArrayLike,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    let SaveBinary { durable: _ } = options.into();
    let x = arg(&x);
    write_stream(&mut writer, |writer| Encoded::new(x.view()?)?.write(writer)).during("save_to")
}

/// Loads a `.npy` file of any version and byte order. A Fortran-order file gives a column-major
/// tensor. See [`save`] for an example.
///
/// The format is told by content: an archive, a pickle or a truncated file is an error that says so.
pub fn load(path: impl AsRef<Path>) -> Result<Tensor> {
    load_with(path, ())
}

/// [`load`] with options.
///
/// ```
/// use nd_io::{LoadBinary, load_with, save, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// save(&path, &tensor![1.0, 2.0])?;
/// assert!(load_with(&path, LoadBinary::new().max_bytes(16)).is_ok());
/// assert!(load_with(&path, LoadBinary::new().max_bytes(15)).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_with(path: impl AsRef<Path>, options: impl Into<LoadBinary>) -> Result<Tensor> {
    on_path("load", path.as_ref(), |path| {
        read_path(path, |source| read_tensor(source, &options.into()))
    })
}

/// Reads one array from `reader`, and not a byte more, so that another can follow it.
///
/// ```
/// use nd_io::{load_from, save_to, tensor};
///
/// let mut stream = Vec::new();
/// save_to(&mut stream, &tensor![1, 2], ())?;
/// save_to(&mut stream, &tensor![0.5], ())?;
///
/// let mut reader = &stream[..];
/// assert_eq!(load_from(&mut reader, ())?, tensor![1, 2]);
/// assert_eq!(load_from(&mut reader, ())?, tensor![0.5]);
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn load_from(reader: impl Read, options: impl Into<LoadBinary>) -> Result<Tensor> {
    read_tensor(&mut Stream(reader), &options.into()).during("load_from")
}

/// Reads arrays from `reader` until it ends, or until the first error. A cap on bytes holds for
/// each array.
///
/// ```
/// use nd_io::{Result, load_each_from, save_to, tensor};
///
/// let mut stream = Vec::new();
/// for step in 0..3 {
///     save_to(&mut stream, &tensor![step], ())?;
/// }
/// let arrays = load_each_from(&stream[..], ()).collect::<Result<Vec<_>>>()?;
/// assert_eq!(arrays, [tensor![0], tensor![1], tensor![2]]);
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn load_each_from(
    reader: impl Read,
    options: impl Into<LoadBinary>,
) -> impl Iterator<Item = Result<Tensor>> {
    let (mut open, options) = (Some(Stream(reader)), options.into());
    (0_usize..).map_while(move |index| {
        let mut source = open.take()?;
        let header = NpyHeader::read_next(&mut source).transpose()?;
        let tensor = header
            .and_then(|header| data::read_tensor(&header, &mut source, &Budget::new(&options)));
        open = tensor.is_ok().then_some(source);
        Some(
            tensor
                .about(format_args!("array {index}"))
                .during("load_each_from"),
        )
    })
}

/// Loads a structured array as a container of its fields.
///
/// Each field has the array's shape, followed by its own if it is a sub-array. Nested fields are
/// branches.
///
/// ```
/// use nd_io::{container, load_structured, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("people.npy");
/// # let header = b"{'descr': [('id', '|u1'), ('age', '|i1')], 'fortran_order': False, 'shape': (2,)}";
/// # std::fs::write(&path, [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header, &[1, 30, 2, 41]].concat())?;
/// // np.save(path, np.array([(1, 30), (2, 41)], dtype=[("id", "u1"), ("age", "i1")]))
/// let people = load_structured(&path)?;
/// assert_eq!(people, container! { "id" => tensor![1_u8, 2], "age" => tensor![30_i8, 41] });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_structured(path: impl AsRef<Path>) -> Result<Container> {
    load_structured_with(path, ())
}

/// [`load_structured`] with options. See [`LoadBinary`] for an example of them.
pub fn load_structured_with(
    path: impl AsRef<Path>,
    options: impl Into<LoadBinary>,
) -> Result<Container> {
    on_path("load_structured", path.as_ref(), |path| {
        read_path(path, |source| read_fields(source, &options.into()))
    })
}

/// [`load_structured`] from a reader, of which it reads not a byte more than the array.
///
/// ```
/// use nd_io::{load_structured_from, tensor};
///
/// let file = b"\x93NUMPY\x01\0\x41\0\
///     {'descr': [('id', '|u1')], 'fortran_order': False, 'shape': (1,)}\x07";
/// assert_eq!(load_structured_from(&file[..], ())?["id"], tensor![7_u8]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_structured_from(
    reader: impl Read,
    options: impl Into<LoadBinary>,
) -> Result<Container> {
    read_fields(&mut Stream(reader), &options.into()).during("load_structured_from")
}

/// Saves `fields` as a structured array, adding `.npy` if `path` lacks it. This undoes
/// [`load_structured`].
///
/// A container has no order, so the dtype is given as `descr`, in the notation of
/// [`NpyHeader::descr`]. The container must have exactly its fields, with their dtypes, and with
/// shapes that differ only by their sub-arrays. Records are stored in C order.
///
/// ```
/// use nd_io::{container, load_header, load_structured, save_structured, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("people.npy");
/// let people = container! { "id" => tensor![1_u8, 2], "age" => tensor![30_i16, 41] };
/// save_structured(&path, &people, "[('id', '|u1'), ('age', '<i2')]")?;
/// assert_eq!(load_structured(&path)?, people);
/// assert_eq!(load_header(&path)?.data_len(), Some(6));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn save_structured(path: impl AsRef<Path>, fields: &Container, descr: &str) -> Result<()> {
    save_structured_with(path, fields, descr, ())
}

/// [`save_structured`] with options. See [`SaveBinary`] for an example of them.
pub fn save_structured_with(
    path: impl AsRef<Path>,
    fields: &Container,
    descr: &str,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    let (path, durable) = (with_extension(path.as_ref(), "npy"), options.into().durable);
    on_path("save_structured", &path, |path| {
        let records = Records::new(fields, descr)?;
        write_path(path, Some(records.len()), durable, |writer| {
            records.write(writer)
        })
    })
}

/// [`save_structured`] to any writer, which is flushed.
///
/// ```
/// use nd_io::{container, save_structured_to, tensor};
///
/// let (mut bytes, fields) = (Vec::new(), container! { "n" => tensor![1_u16, 2] });
/// save_structured_to(&mut bytes, &fields, "[('n', '>u2')]", ())?;
/// assert!(bytes.ends_with(&[0, 1, 0, 2]));
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn save_structured_to(
    mut writer: impl Write,
    fields: &Container,
    descr: &str,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    let SaveBinary { durable: _ } = options.into();
    let write = |writer: &mut dyn Write| Records::new(fields, descr)?.write(writer);
    write_stream(&mut writer, write).during("save_structured_to")
}

/// Reads the header of a `.npy` file, and none of its data.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// nd_io::save(&path, &nd_io::tensor![[1, 2, 3]])?;
/// assert_eq!(nd_io::load_header(&path)?.shape(), [1, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_header(path: impl AsRef<Path>) -> Result<NpyHeader> {
    on_path("load_header", path.as_ref(), |path| {
        read_path(path, NpyHeader::read)
    })
}

/// Reads a header from `reader`, and leaves it at the first byte of the data. See [`NpyHeader`] for
/// an example.
pub fn load_header_from(reader: impl Read) -> Result<NpyHeader> {
    NpyHeader::read(&mut Stream(reader)).during("load_header_from")
}

fn read_tensor(source: &mut dyn Source, options: &LoadBinary) -> Result<Tensor> {
    data::read_tensor(&NpyHeader::read(source)?, source, &Budget::new(options))
}

fn read_fields(source: &mut dyn Source, options: &LoadBinary) -> Result<Container> {
    data::read_fields(&NpyHeader::read(source)?, source, &Budget::new(options))
}

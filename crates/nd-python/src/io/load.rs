//! `load`, which tells an array from an archive by its first bytes and reads each byte once.

use std::io::{self, Read};
use std::path::Path;

use nd_core::internal::{Context, ensure, error};
use ndkit::{self as nd, Container, LoadBinary, NpyHeader, Npz, Tensor, for_python};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use super::archive::Archive;
use super::file::File;
use super::mapped::Map;
use super::{dicts, fetch_binary, load_options};
use crate::array::Array;
use crate::call::{Call, Object};
use crate::error::Result;

const NPY_MAGIC: &[u8] = b"\x93NUMPY";

pub(super) enum Loaded {
    /// The input has ended.
    Nothing,
    Array(Tensor),
    Writable(nd::MappedTensor),
    /// The fields, and the dtype in NumPy's notation.
    Records(Container, String),
    Archive(Box<Npz>),
}

impl Loaded {
    pub(super) fn into_object(self, py: Python<'_>, limit: HeaderLimit) -> Result<Object> {
        Ok(match self {
            Self::Nothing => py.None(),
            Self::Array(tensor) => Array::object(py, tensor)?,
            Self::Writable(mapped) => Map::new(mapped).array(py)?,
            Self::Records(fields, descr) => (dicts(py, &fields)?, descr).into_py_any(py)?,
            Self::Archive(npz) => Py::new(py, Archive::new(*npz, limit))?.into_any(),
        })
    }
}

/// NumPy's `max_header_size`.
#[derive(Clone, Copy, Debug)]
pub(super) struct HeaderLimit(Option<u64>);

impl HeaderLimit {
    pub(super) fn check(self, header: &NpyHeader) -> nd::Result<()> {
        let len = header.data_offset() - if header.version().0 == 1 { 10 } else { 12 };
        ensure!(
            self.0.is_none_or(|limit| len <= limit),
            Limit,
            "the header takes {len} bytes, more than `max_header_size` allows"
        );
        Ok(())
    }
}

struct Request {
    options: LoadBinary,
    limit: HeaderLimit,
    maps: bool,
    writes: bool,
}

pub(super) fn load(call: &Call<'_, '_>) -> Result<Object> {
    let limit = HeaderLimit(call.optional("max_header_size")?);
    let request = Request {
        options: load_options(call)?,
        limit,
        maps: call.required("maps")?,
        writes: call.required("writes")?,
    };
    let loaded = fetch_binary(call, |file| match file {
        // Each opening of a pipe would take bytes from it.
        File::Path(path) if path.metadata().is_ok_and(|file| !file.is_file()) => {
            let read = || {
                let mut file = std::fs::File::open(&path)?;
                request.read_stream(&first_bytes(&mut file)?, &mut file)
            };
            (read().during("load")).about(format_args!("\"{}\"", path.display()))
        }
        File::Path(path) => request.read_file(&path),
        File::Stream(mut stream) => {
            let start = first_bytes(&mut stream)?;
            if NPY_MAGIC.starts_with(&start) || request.writes || !stream.try_unread(start.len()) {
                return request.read_stream(&start, &mut stream);
            }
            Ok(request.archive(Npz::from_reader(stream)?))
        }
    })?;
    loaded.into_object(call.py, limit)
}

fn first_bytes(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    reader
        .take(NPY_MAGIC.len() as u64)
        .read_to_end(&mut start)?;
    Ok(start)
}

impl Request {
    fn archive(&self, npz: Npz) -> Loaded {
        Loaded::Archive(Box::new(npz.with_options(self.options.clone())))
    }

    fn read_file(&self, path: &Path) -> nd::Result<Loaded> {
        // If the file cannot be read, `load_header` says why.
        match std::fs::File::open(path).and_then(|mut file| first_bytes(&mut file)) {
            Ok(start) if start.is_empty() => return Ok(Loaded::Nothing),
            Ok(start) if !NPY_MAGIC.starts_with(&start) => {
                let open = if self.writes {
                    Npz::open_writable
                } else {
                    Npz::open
                };
                return Ok(self.archive(open(path)?));
            }
            _ => {}
        }
        let (header, options) = (nd::load_header(path)?, self.options.clone());
        self.limit.check(&header)?;
        Ok(if self.writes {
            // SAFETY: as with NumPy's maps, keeping others from the file is up to the user.
            Loaded::Writable(unsafe { nd::load_mmap_mut(path) }?)
        } else if self.maps {
            // SAFETY: as above.
            Loaded::Array(unsafe { nd::load_mmap(path) }?)
        } else if header.is_structured() {
            Loaded::Records(
                nd::load_structured_with(path, options)?,
                header.descr().into(),
            )
        } else {
            Loaded::Array(nd::load_with(path, options)?)
        })
    }

    /// Reads what begins with `start` and goes on in `rest`, without seeking.
    fn read_stream(&self, start: &[u8], rest: &mut dyn Read) -> nd::Result<Loaded> {
        let (mut reader, options) = (start.chain(rest), self.options.clone());
        let is_archive = start.starts_with(b"PK");
        if self.writes || (self.maps && !is_archive) {
            return Err(error!(
                Value,
                "only the path of a regular file can be mapped; leave out `mmap_mode`"
            ));
        } else if start.is_empty() {
            return Ok(Loaded::Nothing);
        } else if is_archive {
            return Ok(self.archive(for_python::open_stream(&mut reader, options)?));
        }
        let mut seen = Vec::new();
        let header = nd::load_header_from(Copying(&mut reader, &mut seen))?;
        self.limit.check(&header)?;
        let whole = seen.chain(reader);
        Ok(match header.is_structured() {
            true => Loaded::Records(
                nd::load_structured_from(whole, options)?,
                header.descr().into(),
            ),
            false => Loaded::Array(nd::load_from(whole, options)?),
        })
    }
}

/// A reader, and a copy of what has been read from it.
struct Copying<'a>(&'a mut dyn Read, &'a mut Vec<u8>);

impl Read for Copying<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.extend(&buffer[..len]);
        Ok(len)
    }
}

//! A path or a file object, as an argument.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::args::FromPython;
use crate::error::Result;
use crate::job::Job;

/// The most that one call of a file object's `read` or `write` moves, which bounds its copy.
const CHUNK: usize = 1 << 22;

/// A Python file object.
pub(super) struct Stream(Py<PyAny>);

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = buffer.len().min(CHUNK);
        Python::attach(|py| {
            let data = self.0.bind(py).call_method1("read", (wanted,))?;
            data.cast::<PyBytes>()
                .map_err(PyErr::from)?
                .as_bytes()
                .read(buffer)
                .map_err(PyErr::from)
        })
        .map_err(io::Error::other)
    }
}

impl Write for Stream {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let data = &data[..data.len().min(CHUNK)];
        Python::attach(|py| {
            let written = self
                .0
                .bind(py)
                .call_method1("write", (PyBytes::new(py, data),))?;
            PyResult::Ok(
                written
                    .extract::<Option<usize>>()?
                    .map_or(data.len(), |len| len.min(data.len())),
            )
        })
        .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Stream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (offset, whence) = match to {
            SeekFrom::Start(offset) => (offset.try_into().unwrap_or(i64::MAX), 0),
            SeekFrom::Current(offset) => (offset, 1),
            SeekFrom::End(offset) => (offset, 2),
        };
        Python::attach(|py| {
            self.0
                .bind(py)
                .call_method1("seek", (offset, whence))?
                .extract::<u64>()
        })
        .map_err(io::Error::other)
    }
}

pub(super) enum File {
    Path(PathBuf),
    Stream(Stream),
}

impl FromPython for File {
    fn read(value: &Bound<'_, PyAny>, job: &Job<'_>) -> Result<Self> {
        // A file may be slow, whatever its size.
        job.grows_by(usize::MAX);
        let is_stream = !value.is_instance_of::<PyString>()
            && !value.hasattr("__fspath__")?
            && (value.hasattr("read")? || value.hasattr("write")?);
        Ok(match is_stream {
            true => Self::Stream(Stream(value.clone().unbind())),
            false => Self::Path(value.extract()?),
        })
    }
}

//! A path or a file object, as an argument.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use pyo3::exceptions::{PyBlockingIOError, PyOSError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyMemoryView, PyString};

use crate::args::FromPython;
use crate::error::{Result, raise, type_name};
use crate::execution::Execution;

/// The most that one call of a file object's `read` or `write` moves, which bounds its copy.
const CHUNK: usize = 1 << 22;

const TEXT_MODE: &str = r#"the file is open in text mode; open it with "rb" or "wb""#;

/// A Python file object. It needs only the methods that are used.
pub(super) struct Stream(Py<PyAny>);

impl Stream {
    /// Runs `work` on the object. An exception that it raises reaches the caller as it is.
    fn with<T>(&self, work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> io::Result<T> {
        Python::attach(|py| work(self.0.bind(py))).map_err(io::Error::other)
    }

    /// Steps back over the last `len` bytes, if the object can seek.
    pub(super) fn try_unread(&mut self, len: usize) -> bool {
        let denies = self.with(|file| Ok(!file.call_method0("seekable")?.is_truthy()?));
        let start = |stream: &mut Self| stream.stream_position().ok()?.checked_sub(len as u64);
        !denies.unwrap_or(false)
            && start(self).is_some_and(|start| self.seek(SeekFrom::Start(start)).is_ok())
    }
}

fn would_block() -> PyErr {
    PyBlockingIOError::new_err("the file is not ready; make it blocking")
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = buffer.len().min(CHUNK);
        self.with(|file| {
            let py = file.py();
            let data = if file.hasattr("read")? || !file.hasattr("readinto")? {
                file.call_method1("read", (wanted,))?
            } else {
                let room = PyByteArray::new_with(py, wanted, |_| Ok(()))?;
                let len = file.call_method1("readinto", (&room,))?;
                let len = len.extract::<Option<isize>>()?.ok_or_else(would_block)?;
                room.get_item(pyo3::types::PySlice::new(py, 0, len, 1))?
            };
            let data = match data
                .cast_into::<PyBytes>()
                .map_err(|other| other.into_inner())
            {
                Ok(bytes) => bytes,
                Err(data) if data.is_none() => return Err(would_block()),
                Err(data) if data.is_instance_of::<PyString>() => {
                    return Err(PyTypeError::new_err(TEXT_MODE));
                }
                Err(data) => PyMemoryView::from(&data)?
                    .call_method0("tobytes")?
                    .cast_into()?,
            };
            let data = data.as_bytes();
            let excess = || PyOSError::new_err("the file's `read` gave more than was asked for");
            (buffer.get_mut(..data.len()).ok_or_else(excess)?).copy_from_slice(data);
            Ok(data.len())
        })
    }
}

impl Write for Stream {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        let data = &data[..data.len().min(CHUNK)];
        self.with(|file| {
            let written = file.call_method1("write", (PyBytes::new(file.py(), data),))?;
            if written.is_exact_instance_of::<PyInt>() {
                return Ok(written.extract::<usize>()?.min(data.len()));
            }
            // From a raw file, `None` means that nothing was written. Others just do not count.
            match file.is_instance(&file.py().import("io")?.getattr("RawIOBase")?)? {
                true if written.is_none() => Err(would_block()),
                _ => Ok(data.len()),
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with(|file| match file.hasattr("flush")? {
            true => file.call_method0("flush").map(drop),
            false => Ok(()),
        })
    }
}

impl Seek for Stream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (offset, whence) = match to {
            SeekFrom::Start(offset) => (offset.try_into().unwrap_or(i64::MAX), 0),
            SeekFrom::Current(offset) => (offset, 1),
            SeekFrom::End(offset) => (offset, 2),
        };
        self.with(|file| {
            let position = file.call_method1("seek", (offset, whence))?;
            match to {
                SeekFrom::Start(offset) => Ok(offset),
                // Not every `seek` returns the position.
                _ if file.hasattr("tell")? => file.call_method0("tell")?.extract(),
                _ => position.extract(),
            }
        })
    }
}

pub(super) enum File {
    Path(PathBuf),
    Stream(Stream),
}

impl File {
    /// Refuses a file object that is open in text mode, before it is used.
    pub(super) fn check_binary(value: &Bound<'_, PyAny>, function: &str) -> Result<()> {
        if !is_stream(value)? {
            return Ok(());
        }
        let text = |name| {
            value
                .getattr(name)
                .and_then(|text| text.extract::<String>())
        };
        if value.is_instance(&value.py().import("io")?.getattr("TextIOBase")?)?
            || (text("encoding").is_ok() && text("mode").is_ok_and(|mode| !mode.contains('b')))
        {
            raise!(PyTypeError, "{function}: {TEXT_MODE}");
        }
        Ok(())
    }
}

fn is_path(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    let is_name = value.is_instance_of::<PyString>() || value.is_instance_of::<PyBytes>();
    Ok(is_name || value.hasattr("__fspath__")?)
}

fn is_stream(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(!is_path(value)?
        && (value.hasattr("read")? || value.hasattr("write")? || value.hasattr("readinto")?))
}

impl FromPython for PathBuf {
    fn read(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Self> {
        // A file may be slow, whatever its size.
        execution.grows_by(usize::MAX);
        if !is_path(value)? {
            raise!(PyTypeError, "it is a path, not {}", type_name(value));
        }
        let os = value.py().import("os")?;
        Ok(os.call_method1("fsdecode", (value,))?.extract()?)
    }
}

impl FromPython for File {
    fn read(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Self> {
        if is_path(value)? {
            return PathBuf::read(value, execution).map(Self::Path);
        }
        if !is_stream(value)? {
            let given = type_name(value);
            raise!(PyTypeError, "it is a path or a file object, not {given}");
        }
        execution.grows_by(usize::MAX);
        Ok(Self::Stream(Stream(value.clone().unbind())))
    }
}

//! Files. `ndkit/_io.py` gives these functions their public signatures.

mod archive;
mod file;
mod mapped;
pub(crate) mod text;

use std::path::PathBuf;

use ndkit::{self as nd, Container, LoadBinary, LongDouble, Npz, Order, SaveBinary, Tensor};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use self::archive::Archive;
use self::file::File;
use self::mapped::{Map, MappedArray};
use crate::args::{FromPython, choice};
use crate::array::Array;
use crate::call::{Call, Entry, Object};
use crate::error::Result;
use crate::exchange::to_tensor;
use crate::job::Job;
use crate::tree::{from_dicts, to_dicts};

impl FromPython for LongDouble {
    fn read(value: &Bound<'_, PyAny>, _: &Job<'_>) -> Result<Self> {
        choice(value, &[("x87", Self::X87), ("quad", Self::Quad)])
    }
}

fn dicts(py: Python<'_>, container: &Container) -> Result<Object> {
    Ok(
        to_dicts(py, container, &|leaf| Array::object(py, leaf.clone()))?
            .into_any()
            .unbind(),
    )
}

fn container(call: &Call<'_, '_>) -> Result<Container> {
    from_dicts(call.value("tree")?.cast::<PyDict>()?, &|leaf| {
        Ok(to_tensor(&leaf)?.into_owned())
    })
}

fn load_options(call: &Call<'_, '_>) -> Result<LoadBinary> {
    let options = call.set(LoadBinary::new(), "max_bytes", LoadBinary::max_bytes)?;
    call.set(options, "long_double", LoadBinary::long_double)
}

/// Runs `work` on the argument `file`, and returns `None`.
fn store(call: &Call<'_, '_>, work: impl FnOnce(File) -> nd::Result<()> + Send) -> Result<Object> {
    fetch(call, work).map(|()| call.py.None())
}

fn fetch<T: Send>(
    call: &Call<'_, '_>,
    work: impl FnOnce(File) -> nd::Result<T> + Send,
) -> Result<T> {
    let file = call.required("file")?;
    call.job.run(call.py, || work(file))
}

pub(crate) const ENTRIES: &[Entry] = &[
    ("_open_npz", open_npz),
    ("_is_structured", is_structured),
    ("_load_npy", load_npy),
    ("_load_structured", load_structured),
    ("_map", map),
    ("_header", describe),
    ("create_mmap", create_mmap),
    ("save", save),
    ("_savez", savez),
    ("_load_safetensors", load_safetensors),
    ("_save_safetensors", save_safetensors),
];

fn open_npz(call: &Call<'_, '_>) -> Result<Object> {
    let (writable, options) = (call.required("writable")?, load_options(call)?);
    let archive = fetch(call, |file| match file {
        File::Path(path) if writable => Npz::open_writable(path),
        File::Path(path) => Npz::open(path),
        File::Stream(stream) => Npz::from_reader(stream),
    })?;
    Ok(Py::new(call.py, Archive::new(archive.with_options(options)))?.into_any())
}

fn header(call: &Call<'_, '_>) -> Result<nd::NpyHeader> {
    fetch(call, |file| match file {
        File::Path(path) => nd::load_header(path),
        File::Stream(stream) => nd::load_header_from(stream),
    })
}

fn is_structured(call: &Call<'_, '_>) -> Result<Object> {
    Ok(header(call)?.is_structured().into_py_any(call.py)?)
}

/// The dtype if there is one, the shape, whether the order is Fortran's, and where the data starts.
fn describe(call: &Call<'_, '_>) -> Result<Object> {
    let (py, header) = (call.py, header(call)?);
    let dtype = header
        .dtype()
        .map(|dtype| crate::dtype::to_python(py, dtype));
    let (shape, is_fortran) = (
        PyTuple::new(py, header.shape())?,
        header.order() == Order::F,
    );
    Ok((dtype.transpose()?, shape, is_fortran, header.data_offset()).into_py_any(py)?)
}

fn load_npy(call: &Call<'_, '_>) -> Result<Object> {
    let options = load_options(call)?;
    let tensor = fetch(call, |file| match file {
        File::Path(path) => nd::load_with(path, options),
        File::Stream(stream) => nd::load_from(stream, options),
    })?;
    Array::object(call.py, tensor)
}

fn load_structured(call: &Call<'_, '_>) -> Result<Object> {
    let options = load_options(call)?;
    let fields = fetch(call, |file| match file {
        File::Path(path) => nd::load_structured_with(path, options),
        File::Stream(stream) => nd::load_structured_from(stream, options),
    })?;
    dicts(call.py, &fields)
}

fn map(call: &Call<'_, '_>) -> Result<Object> {
    let (py, path) = (call.py, call.value("file")?.extract::<PathBuf>()?);
    match call.required("writable")? {
        // SAFETY: as with NumPy's maps, keeping others from the file is up to the user.
        true => Map::new(py.detach(|| unsafe { nd::load_mmap_mut(path) })?).array(py),
        // SAFETY: as above.
        false => Array::object(py, py.detach(|| unsafe { nd::load_mmap(path) })?),
    }
}

fn create_mmap(call: &Call<'_, '_>) -> Result<Object> {
    let (py, path) = (call.py, call.value("file")?.extract::<PathBuf>()?);
    let (shape, dtype, order): (nd::Shape, _, Order) = (
        call.required("shape")?,
        call.required("dtype")?,
        call.required("order")?,
    );
    // SAFETY: as in `map`.
    Map::new(py.detach(|| unsafe { nd::create_mmap(path, shape, dtype, order) })?).array(py)
}

fn save(call: &Call<'_, '_>) -> Result<Object> {
    let x: Tensor = call.required("x")?;
    let options = call.flag(SaveBinary::new(), "durable", SaveBinary::durable)?;
    store(call, |file| match file {
        File::Path(path) => nd::save_with(path, x, options),
        File::Stream(stream) => nd::save_to(stream, x, options),
    })
}

fn savez(call: &Call<'_, '_>) -> Result<Object> {
    let mut named = Vec::new();
    for (name, array) in call.value("members")?.cast::<PyDict>()?.copy()? {
        named.push((name.extract::<String>()?, to_tensor(&array)?.into_owned()));
    }
    let (arrays, compressed) = (Container::unflatten(named)?, call.required("compressed")?);
    store(call, |file| match file {
        File::Path(path) if compressed => nd::savez_compressed(path, arrays),
        File::Path(path) => nd::savez(path, arrays),
        File::Stream(stream) if compressed => nd::savez_compressed_to(stream, arrays, ()),
        File::Stream(stream) => nd::savez_to(stream, arrays, ()),
    })
}

fn load_safetensors(call: &Call<'_, '_>) -> Result<Object> {
    let options = load_options(call)?;
    let tensors = fetch(call, |file| match file {
        File::Path(path) => nd::load_safetensors_with(path, options),
        File::Stream(stream) => nd::load_safetensors_from(stream, options),
    })?;
    dicts(call.py, &tensors)
}

fn save_safetensors(call: &Call<'_, '_>) -> Result<Object> {
    let (tensors, mut options) = (container(call)?, nd::SaveSafetensors::new());
    for (key, value) in call.value("metadata")?.extract::<Vec<(String, String)>>()? {
        options = options.metadata(key, value);
    }
    store(call, |file| match file {
        File::Path(path) => nd::save_safetensors_with(path, &tensors, options),
        File::Stream(stream) => nd::save_safetensors_to(stream, &tensors, options),
    })
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<MappedArray>()?;
    module.add_class::<Archive>()
}

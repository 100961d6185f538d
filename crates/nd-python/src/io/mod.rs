//! Files. `ndkit/_io.py` gives these functions their public signatures.

mod archive;
mod file;
mod load;
mod mapped;
pub(crate) mod text;

use std::path::PathBuf;

use ndkit::for_python::Target;
use ndkit::{
    self as nd, Container, LoadBinary, LongDouble, NamedList, Order, SaveBinary, Tensor, for_python,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use self::archive::Archive;
use self::file::File;
use self::mapped::{Map, MappedArray};
use crate::args::{FromPython, choice};
use crate::array::Array;
use crate::call::{Call, Entry, Object};
use crate::error::{Error, Result};
use crate::exchange::to_tensor;
use crate::execution::Execution;
use crate::tree::{from_dicts, to_dicts};

impl FromPython for LongDouble {
    fn read(value: &Bound<'_, PyAny>, _: &Execution<'_>) -> Result<Self> {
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

/// The argument `members`, a dict of arrays.
fn members(call: &Call<'_, '_>) -> Result<NamedList> {
    let members = call.value("members")?.cast::<PyDict>()?.copy()?;
    let member = |(name, array): (Bound<'_, PyAny>, Bound<'_, PyAny>)| {
        let name: String = name.extract()?;
        let place = || format!("{}: {name:?}", call.function);
        let tensor = to_tensor(&array).map_err(|error| error.about(call.py, &place()))?;
        Ok((name, tensor.into_owned()))
    };
    members.iter().map(member).collect()
}

fn load_options(call: &Call<'_, '_>) -> Result<LoadBinary> {
    let options = call.set(LoadBinary::new(), "max_bytes", LoadBinary::max_bytes)?;
    call.set(options, "long_double", LoadBinary::long_double)
}

fn run<T: Send>(call: &Call<'_, '_>, work: impl FnOnce() -> nd::Result<T> + Send) -> Result<T> {
    let outcome = call.execution.run(call.py, || Ok(work()))?;
    outcome.map_err(|error| Error::from(error).during(call.function))
}

/// Runs `work` on the argument `file`.
fn fetch<T: Send>(
    call: &Call<'_, '_>,
    work: impl FnOnce(File) -> nd::Result<T> + Send,
) -> Result<T> {
    let file = call.required("file")?;
    run(call, || work(file))
}

/// Runs `work` on the argument `file`, and returns `None`.
fn store(call: &Call<'_, '_>, work: impl FnOnce(File) -> nd::Result<()> + Send) -> Result<Object> {
    let file = call.required("file")?;
    if matches!(&file, File::Path(path) if for_python::names_descriptor(path)) {
        // What has been printed comes first. These streams may be closed or absent.
        for name in ["stdout", "stderr"] {
            let stream = call.py.import("sys")?.getattr(name);
            drop(stream.and_then(|stream| stream.call_method0("flush")));
        }
    }
    run(call, || work(file)).map(|()| call.py.None())
}

fn fetch_binary<T: Send>(
    call: &Call<'_, '_>,
    work: impl FnOnce(File) -> nd::Result<T> + Send,
) -> Result<T> {
    File::check_binary(call.value("file")?, call.function)?;
    fetch(call, work)
}

fn store_binary(
    call: &Call<'_, '_>,
    work: impl FnOnce(File) -> nd::Result<()> + Send,
) -> Result<Object> {
    File::check_binary(call.value("file")?, call.function)?;
    store(call, work)
}

pub(crate) const ENTRIES: &[Entry] = &[
    ("_load", load::load),
    ("_header", describe),
    ("_create_mmap", create_mmap),
    ("_create_draft", create_draft),
    ("_commit_draft", commit_draft),
    ("_save", save),
    ("_savez", |call| savez(call, false)),
    ("_savez_compressed", |call| savez(call, true)),
    ("_load_safetensors", load_safetensors),
    ("_load_safetensors_metadata", |call| {
        Ok(safetensors_header(call)?.metadata().into_py_any(call.py)?)
    }),
    ("_load_safetensors_names", |call| {
        Ok(Vec::from_iter(safetensors_header(call)?.names()).into_py_any(call.py)?)
    }),
    ("_save_safetensors", save_safetensors),
];

/// The dtype if there is one, the shape, whether the order is Fortran's, and where the data starts.
fn describe(call: &Call<'_, '_>) -> Result<Object> {
    let (py, path) = (call.py, call.required::<PathBuf>("file")?);
    let header = py.detach(|| nd::load_header(path));
    let header = header.map_err(|error| Error::from(error).during("load"))?;
    let dtype = header
        .dtype()
        .map(|dtype| crate::dtype::to_python(py, dtype));
    let (shape, is_fortran) = (
        PyTuple::new(py, header.shape())?,
        header.order() == Order::F,
    );
    Ok((dtype.transpose()?, shape, is_fortran, header.data_offset()).into_py_any(py)?)
}

fn create_mmap(call: &Call<'_, '_>) -> Result<Object> {
    let (path, shape): (PathBuf, nd::Shape) = (call.required("file")?, call.required("shape")?);
    let (dtype, order) = (call.required("dtype")?, call.required("order")?);
    // SAFETY: as with NumPy's maps, keeping others from the file is up to the user.
    Map::new(run(call, || unsafe {
        nd::create_mmap(path, shape, dtype, order)
    })?)
    .array(call.py)
}

/// The paths of a new draft of zeros and of the file that it is to replace.
fn create_draft(call: &Call<'_, '_>) -> Result<Object> {
    let (path, shape): (PathBuf, nd::Shape) = (call.required("file")?, call.required("shape")?);
    let dtype = call.required("dtype")?;
    let paths = (call.py).detach(|| for_python::create_draft(&path, &shape, dtype));
    Ok(paths
        .map_err(|error| Error::from(error).during("save"))?
        .into_py_any(call.py)?)
}

fn commit_draft(call: &Call<'_, '_>) -> Result<Object> {
    let (draft, target): (PathBuf, PathBuf) = (call.required("draft")?, call.required("target")?);
    let durable = call.required("durable")?;
    let outcome = (call.py).detach(|| for_python::commit_draft(&draft, &target, durable));
    outcome.map_err(|error| Error::from(error).during("save"))?;
    Ok(call.py.None())
}

/// With `descr`, `arr` is the nested dicts of the fields of records.
fn save(call: &Call<'_, '_>) -> Result<Object> {
    let options = call.flag(SaveBinary::new(), "durable", SaveBinary::durable)?;
    let Some(descr) = call.optional::<String>("descr")? else {
        let x: Tensor = call.required("arr")?;
        return store_binary(call, |file| match file {
            File::Path(path) => nd::save_with(path, x, options),
            File::Stream(stream) => nd::save_to(stream, x, options),
        });
    };
    let fields = from_dicts(call.value("arr")?.cast::<PyDict>()?, &|leaf| {
        Ok(to_tensor(&leaf)?.into_owned())
    })?;
    store_binary(call, |file| match file {
        File::Path(path) => nd::save_structured_with(path, &fields, &descr, options),
        File::Stream(stream) => nd::save_structured_to(stream, &fields, &descr, options),
    })
}

fn savez(call: &Call<'_, '_>, compressed: bool) -> Result<Object> {
    let (arrays, encoded) = (
        members(call)?,
        call.value("encoded")?.extract::<Vec<String>>()?,
    );
    let save = |target: Target<'_>| for_python::savez(target, &arrays, &encoded, compressed);
    store_binary(call, |file| match file {
        File::Path(path) => save(Target::Path(&path)),
        File::Stream(mut stream) => save(Target::Writer(&mut stream)),
    })
}

fn load_safetensors(call: &Call<'_, '_>) -> Result<Object> {
    let options = call.set::<_, Vec<String>>(load_options(call)?, "names", LoadBinary::only)?;
    let tensors = fetch_binary(call, |file| match file {
        File::Path(path) => nd::load_safetensors_with(path, options),
        File::Stream(stream) => nd::load_safetensors_from(stream, options),
    })?;
    dicts(call.py, &tensors)
}

fn safetensors_header(call: &Call<'_, '_>) -> Result<nd::SafetensorsHeader> {
    fetch_binary(call, |file| match file {
        File::Path(path) => nd::load_safetensors_header(path),
        File::Stream(stream) => nd::load_safetensors_header_from(stream),
    })
}

fn save_safetensors(call: &Call<'_, '_>) -> Result<Object> {
    let (tensors, mut options) = (members(call)?, nd::SaveSafetensors::new());
    for (key, value) in call.value("metadata")?.extract::<Vec<(String, String)>>()? {
        options = options.metadata(key, value);
    }
    store_binary(call, |file| match file {
        File::Path(path) => nd::save_safetensors_with(path, &tensors, options),
        File::Stream(stream) => nd::save_safetensors_to(stream, &tensors, options),
    })
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<MappedArray>()?;
    module.add_class::<Archive>()
}

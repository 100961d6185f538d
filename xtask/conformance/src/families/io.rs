//! The functions of `nd-io`. The bytes of a file stand in a case as percent-encoded text.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ndkit::{LoadBinary, LoadText, LongDouble, Npz, Order, Tensor, s};

use crate::args::{Args, FromArgs};
use crate::call::Call;
use crate::value::Value;

fn quote(bytes: &[u8]) -> String {
    let quoted = |&byte: &u8| match byte {
        b' '..=b'~' if byte != b'%' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    bytes.iter().map(quoted).collect()
}

fn unquote(text: &str) -> Result<Vec<u8>> {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let (code, plain) = part.split_at_checked(2).context("a cut escape")?;
        bytes.push(u8::from_str_radix(code, 16)?);
        bytes.extend(plain.bytes());
    }
    Ok(bytes)
}

/// Runs `body` with a path, without an extension, in a new folder.
fn with_path<T>(body: impl FnOnce(PathBuf) -> Result<T>) -> Result<T> {
    let folder = tempfile::tempdir()?;
    body(folder.path().join("data"))
}

/// What `load` makes of each of the case's `files`.
fn load_each<T: Into<Value>>(call: &Call<'_>, load: impl Fn(&Path) -> Result<T>) -> Result<Value> {
    let load_one = |file: &String| {
        with_path(|path| {
            fs::write(&path, unquote(file)?)?;
            load(&path).map(T::into)
        })
    };
    let files: Vec<String> = call.args.required("files")?;
    files
        .iter()
        .map(load_one)
        .collect::<Result<_>>()
        .map(Value::List)
}

impl FromArgs for LoadBinary {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.flag(Self::new(), "x87", |options| {
            options.long_double(LongDouble::X87)
        })?;
        args.flag(options, "skip_pickles", Self::skip_pickles)
    }
}

impl FromArgs for LoadText {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "dtype", Self::dtype)?;
        let options = args.set(options, "skiprows", Self::skiprows)?;
        let options = args.set(options, "max_rows", Self::max_rows)?;
        let options = args.set::<_, Vec<isize>>(options, "usecols", Self::usecols)?;
        args.set(options, "ndmin", Self::ndmin)
    }
}

/// The file's bytes, and what loads from it.
pub fn save(call: &Call<'_>) -> Result<Value> {
    let x = call.tensors()?[0];
    // The runner varies the layout, of which only the column-major one changes the file.
    let x = match call.args.get("fortran")? {
        Some(true) => x.contiguous(Order::F)?,
        _ if x.is_contiguous(Order::F) => x.contiguous(Order::C)?,
        _ => x.clone(),
    };
    with_path(|path| {
        ndkit::save(&path, &x)?;
        let path = path.with_extension("npy");
        let file = Tensor::from_strings([quote(&fs::read(&path)?)])?;
        Ok(vec![file, ndkit::load(&path)?].into())
    })
}

pub fn load(call: &Call<'_>) -> Result<Value> {
    let options = LoadBinary::from_args(&call.args)?;
    load_each(call, |path| Ok(ndkit::load_with(path, options.clone())?))
}

pub fn load_structured(call: &Call<'_>) -> Result<Value> {
    load_each(call, |path| Ok(ndkit::load_structured(path)?))
}

/// A block of the mapped array.
pub fn load_mmap(call: &Call<'_>) -> Result<Value> {
    let (rows, columns): ((usize, usize), (usize, usize)) = call.args.required("block")?;
    load_each(call, |path| {
        // SAFETY: the file is this call's own.
        let mapped = unsafe { ndkit::load_mmap(path) }?;
        Ok(mapped
            .slice(s![rows.0..rows.1, columns.0..columns.1])?
            .copy()?)
    })
}

pub fn savez(call: &Call<'_>) -> Result<Value> {
    save_archive(call, |path| match call.arrays[0].container() {
        Some(named) => Ok(ndkit::savez(path, named)?),
        None => Ok(ndkit::savez(path, call.tensors()?)?),
    })
}

pub fn savez_compressed(call: &Call<'_>) -> Result<Value> {
    let named = call.arrays[0].container().context("a container")?;
    save_archive(call, |path| Ok(ndkit::savez_compressed(path, named)?))
}

/// What loads from the archive, which is closed by the time that it is compared.
fn save_archive(call: &Call<'_>, save: impl FnOnce(&Path) -> Result<()>) -> Result<Value> {
    with_path(|path| {
        save(&path)?;
        let path = path.with_extension("npz");
        let (len, most) = (path.metadata()?.len(), call.args.get("most_bytes")?);
        ensure!(
            len <= most.unwrap_or(u64::MAX),
            "the archive has {len} bytes"
        );
        Ok(Npz::open(path)?.load_all()?.into())
    })
}

pub fn loadz(call: &Call<'_>) -> Result<Value> {
    let options = LoadBinary::from_args(&call.args)?;
    load_each(call, |path| Ok(ndkit::loadz_with(path, options.clone())?))
}

/// What loads from the text.
pub fn savetxt(call: &Call<'_>) -> Result<Value> {
    let x = call.tensors()?[0];
    with_path(|path| {
        ndkit::savetxt(&path, x)?;
        Ok(ndkit::loadtxt_with(&path, x.dtype())?.into())
    })
}

pub fn loadtxt(call: &Call<'_>) -> Result<Value> {
    let options = LoadText::from_args(&call.args)?;
    load_each(call, |path| Ok(ndkit::loadtxt_with(path, options.clone())?))
}

/// Saves each container under its step, and returns the latest step and its container.
#[allow(non_snake_case, reason = "the runner calls it by the name of the type")]
pub fn Checkpoints(call: &Call<'_>) -> Result<Value> {
    let steps: Vec<u64> = call.args.required("steps")?;
    with_path(|folder| {
        let checkpoints = ndkit::Checkpoints::open(&folder)?.compressed();
        for (&step, state) in steps.iter().zip(call.arrays) {
            checkpoints.save(step, &state.container().context("a container")?)?;
        }
        let (step, state) = ndkit::Checkpoints::open(&folder)?
            .latest()?
            .context("a checkpoint")?;
        Ok(Value::List(vec![Tensor::from(step).into(), state.into()]))
    })
}

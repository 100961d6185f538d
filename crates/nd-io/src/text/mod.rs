//! Tables of numbers as text.

mod cells;
mod decode;
mod layout;
mod options;
mod plain;
mod read;
mod rows;
mod spelling;
mod value;
mod write;

use std::io::{Read, Write};
use std::path::Path;

use nd_core::internal::{Context, arg};
use nd_core::{ArrayLike, Result, Tensor};

pub use options::{LoadText, SaveText};
use write::Table;

use crate::errors::on_path;
use crate::replace::{write_path, write_stream};
use crate::source::{Stream, read_path};

/// Loads a table of numbers as `f64`, whether NumPy, a spreadsheet or a person wrote it.
///
/// It finds the encoding, the line ends, the separator and the decimal mark. It skips blank rows,
/// comments, and leading rows with no number in them. An empty cell is NaN. Anything ambiguous or
/// ragged is an error with its line and column, and [`LoadText`] overrides every guess. As in
/// NumPy, a single row or column gives a 1-D tensor.
///
/// ```
/// use nd_io::{loadtxt, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("readings.csv");
/// std::fs::write(&path, "time;level\r\n0,5;12\r\n1,5;-3,25\r\n")?;
/// assert_eq!(loadtxt(&path)?, tensor![[0.5, 12.0], [1.5, -3.25]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn loadtxt(path: impl AsRef<Path>) -> Result<Tensor> {
    loadtxt_with(path, ())
}

/// [`loadtxt`] with options.
///
/// ```
/// use nd_io::{DType, loadtxt_with, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("counts.txt");
/// std::fs::write(&path, "1 2\n3 4\n")?;
/// assert_eq!(loadtxt_with(&path, DType::U8)?, tensor![[1_u8, 2], [3, 4]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn loadtxt_with(path: impl AsRef<Path>, options: impl Into<LoadText>) -> Result<Tensor> {
    on_path("loadtxt", path.as_ref(), |path| {
        read_path(path, |source| read::read(source, &options.into()))
    })
}

/// [`loadtxt`] from any reader. See [`LoadText`] for an example.
pub fn loadtxt_from(reader: impl Read, options: impl Into<LoadText>) -> Result<Tensor> {
    read::read(&mut Stream(reader), &options.into()).during("loadtxt_from")
}

/// Saves `x`, which is numeric and has up to two axes, as a table. One axis makes a column.
///
/// Floats get the fewest digits that [`loadtxt`] reads back as the same value of their dtype. Cells
/// are separated by commas in a `.csv` file, by tabs in a `.tsv` file, and otherwise by spaces. If
/// the save fails or the process dies, a file that was at `path` stays whole.
///
/// ```
/// use nd_io::{savetxt, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// let path = folder.path().join("x.csv");
/// savetxt(&path, &tensor![[0.1, 2.0], [f64::NAN, 1e-9]])?;
/// assert_eq!(std::fs::read_to_string(&path)?, "0.1,2.0\nnan,1e-9\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savetxt(path: impl AsRef<Path>, x: impl ArrayLike) -> Result<()> {
    savetxt_with(path, x, ())
}

/// [`savetxt`] with options.
///
/// ```
/// use nd_io::{SaveText, savetxt_with, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// let path = folder.path().join("x.txt");
/// savetxt_with(&path, &tensor![0.125, 2.0], SaveText::new().comment("metres").precision(1))?;
/// assert_eq!(std::fs::read_to_string(&path)?, "# metres\n0.1\n2.0\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savetxt_with(
    path: impl AsRef<Path>,
    x: impl ArrayLike,
    options: impl Into<SaveText>,
) -> Result<()> {
    let (x, options) = (arg(&x), options.into());
    on_path("savetxt", path.as_ref(), |path| {
        let table = Table::new(
            x.view()?,
            &options,
            &path.extension().unwrap_or_default().to_string_lossy(),
        )?;
        write_path(path, None, options.durable, |writer| table.write(writer))
    })
}

/// [`savetxt`] to any writer, which is flushed. See [`SaveText`] for an example.
pub fn savetxt_to(
    mut writer: impl Write,
    x: impl ArrayLike,
    options: impl Into<SaveText>,
) -> Result<()> {
    let (x, options) = (arg(&x), options.into());
    write_stream(&mut writer, |writer| {
        Table::new(x.view()?, &options, "")?.write(writer)
    })
    .during("savetxt_to")
}

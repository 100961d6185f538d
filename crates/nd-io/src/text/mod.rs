//! Tables of numbers as text.

mod cells;
mod decode;
mod encode;
mod gzip;
mod layout;
mod options;
mod plain;
mod printf;
mod read;
mod rows;
mod spelling;
mod titles;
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
use crate::source::{Source, Stream, open};

/// Loads a table of numbers as `f64`, whether NumPy, a spreadsheet or a person wrote it.
///
/// It finds the encoding, the line ends, the separator and the decimal mark. It skips blank rows,
/// comments, and leading rows of words. A missing cell, which is empty or a word such as `NA`, is
/// NaN. Anything ambiguous or ragged is an error with its line and column, and [`LoadText`]
/// overrides every guess. As in NumPy, a single row or column gives a 1-D tensor. A gzip file is
/// decompressed, whatever its name.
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
        let (file, options) = (open(path)?, options.into());
        let start = Stream(&file).take(gzip::MAGIC.len())?;
        let mut bytes = start.chain(&file);
        if start == gzip::MAGIC {
            return gzip::decompress(bytes, |text| read::read(text, &options, false));
        }
        read::read(&mut bytes, &options, !file.metadata()?.is_file())
    })
}

/// [`loadtxt`] from any reader. With [`max_rows`](LoadText::max_rows), the reader is left at the
/// next row. That takes many small reads, so give a file a [`BufReader`](std::io::BufReader).
///
/// ```
/// use nd_io::{LoadText, loadtxt_from, tensor};
///
/// let mut text = "x,y\n1,2\n3,4\n".as_bytes();
/// assert_eq!(loadtxt_from(&mut text, LoadText::new().max_rows(1))?, tensor![1.0, 2.0]);
/// assert_eq!(text, b"3,4\n");
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn loadtxt_from(mut reader: impl Read, options: impl Into<LoadText>) -> Result<Tensor> {
    read::read(&mut reader, &options.into(), true).during("loadtxt_from")
}

/// Saves `x`, which is numeric and has up to two axes, as a table. One axis makes a column.
///
/// Floats get the fewest digits that [`loadtxt`] reads back as the same value of their dtype. Cells
/// are separated by commas in a `.csv` file, by tabs in a `.tsv` file, and otherwise by spaces. A
/// further `.gz` means gzip. If the save fails or the process dies, a file that was at `path` stays
/// whole.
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
        let (is_gzip, extension) = gzip::split_name(path)?;
        let table = Table::new(x.view()?, &options, &extension)?;
        write_path(path, None, options.durable, |writer| match is_gzip {
            true => gzip::compress(writer, |writer| table.write(writer)),
            false => table.write(writer),
        })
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

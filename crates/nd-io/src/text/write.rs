//! Writing a table.

use std::fmt::{Display, Write as _};
use std::io::Write;
use std::ops::Range;

use nd_core::internal::{View, ensure, error};
use nd_core::{Complex, DType, Element, Result};
use nd_kernel::threads;

use super::encode::Encoder;
use super::options::{Delimiter, Format, SaveText, check_decimal, separator};
use super::printf::{self, Field, Value};
use super::titles::may_be_value;
use crate::outgoing::{Outgoing, blocks, split};

/// Cells in one task, and in a round of tasks, whose text is held until it ends.
const BLOCK_CELLS: usize = 4096;
const ROUND_CELLS: usize = 64 * BLOCK_CELLS;

/// The text of a cell for which those counts are meant. Wider cells come in smaller tasks.
const CELL_BYTES: usize = 64;

const NANOS_PER_CELL: usize = 30;

/// The characters with which a spreadsheet's formulas begin.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// A table, checked before any byte is written.
pub(super) struct Table<'a> {
    x: &'a View<'a>,
    options: &'a SaveText,
    columns: usize,
    delimiter: String,
    newline: &'a str,
    has_decimal_comma: bool,
    /// The fields of one cell or of a whole row, and the text between two cells. Without a format
    /// there are no fields.
    fields: Vec<Field>,
    between: String,
    encoder: Encoder,
}

impl<'a> Table<'a> {
    /// `extension` is that of the file in lower case, if there is one.
    pub(super) fn new(x: &'a View<'a>, options: &'a SaveText, extension: &str) -> Result<Self> {
        if !(matches!(x.dtype(), DType::Unicode(_)) && options.format.is_some()) {
            x.require_numeric()?;
        }
        ensure!(
            x.ndim() <= 2,
            Shape,
            "a table has at most 2 axes, but the shape is {:?}; reshape it",
            x.shape()
        );
        let columns = x.shape().get(1).copied().unwrap_or(1);
        if let Some(names) = &options.header {
            ensure!(
                names.len() == columns,
                Shape,
                "there are {} names for {columns} columns",
                names.len()
            );
        }
        options.decimal.map_or(Ok(()), check_decimal)?;
        let has_decimal_comma = options.decimal == Some(',');
        let delimiter = match (&options.delimiter, extension) {
            (Some(Delimiter::Char(c)), _) => separator(*c).map(|_| c.to_string())?,
            (Some(Delimiter::Text(text)), _) => text.clone(),
            (None, "csv") if has_decimal_comma => ";".into(),
            (None, "csv") => ",".into(),
            (None, "tsv") => "\t".into(),
            (None, _) => " ".into(),
        };
        ensure!(
            !(delimiter.contains(',') && has_decimal_comma),
            Value,
            "the delimiter and the decimal mark are both ','; use ';' between cells"
        );
        let newline = options.newline.as_deref().unwrap_or("\n");
        ensure!(
            !(has_decimal_comma && (delimiter.contains('.') || newline.contains('.'))),
            Value,
            "with a decimal comma, a point between cells or rows would read as grouping thousands"
        );
        let (fields, between) = match &options.format {
            Some(format) => fields_of(format, x.dtype(), columns, &delimiter)?,
            None => (Vec::new(), delimiter.clone()),
        };
        Ok(Self {
            x,
            options,
            columns,
            delimiter,
            newline,
            has_decimal_comma,
            fields,
            between,
            encoder: Encoder::new(options.encoding.as_deref())?,
        })
    }

    pub(super) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        let heading = self.encoder.encode(self.heading())?;
        let footer = self.encoder.encode(self.comment(&self.options.footer))?;
        writer.write_all(&heading)?;
        let widest = self.fields.iter().map(Field::extra_len).max().unwrap_or(0);
        let scale = (1 + (widest + self.x.dtype().itemsize()) / CELL_BYTES).min(BLOCK_CELLS);
        for round in blocks(self.x.size(), ROUND_CELLS / scale) {
            let tasks = split(round.clone(), BLOCK_CELLS / scale);
            let format = |cells| self.encoder.encode(self.format(cells)?);
            for bytes in threads::try_map(tasks, round.len() * NANOS_PER_CELL, format)? {
                writer.write_all(&bytes)?;
            }
        }
        Ok(writer.write_all(&footer)?)
    }

    fn heading(&self) -> String {
        let names = self.options.header.as_deref();
        // Without a byte-order mark, Excel reads a legacy code page.
        let needs_mark = self.options.encoding.is_none()
            && names.is_some_and(|names| !names.iter().all(|name| name.is_ascii()));
        let mut text =
            String::from_iter((needs_mark || self.encoder.has_mark).then_some('\u{FEFF}'));
        text += &self.comment(&self.options.comment);
        if let Some(names) = names {
            let cells =
                Vec::from_iter(names.iter().map(|name| as_text_cell(name, &self.delimiter)));
            text.extend([&cells.join(&self.delimiter), self.newline]);
        }
        text
    }

    /// `lines` as a comment. As in NumPy, `newline` ends only the last of them.
    fn comment(&self, lines: &str) -> String {
        let mark = self.options.comment_mark.as_deref().unwrap_or("# ");
        let mut text = String::new();
        for line in lines.replace("\r\n", "\n").split_terminator(['\n', '\r']) {
            text += mark;
            // A spreadsheet knows no comments, and cuts them into cells too.
            for (index, part) in line.split_inclusive([',', ';', '\t']).enumerate() {
                let is_formula = (index > 0 || mark.trim().is_empty())
                    && part
                        .trim_start_matches([' ', '"'])
                        .starts_with(FORMULA_STARTS);
                text.extend([if is_formula { "'" } else { "" }, part]);
            }
            text.push('\n');
        }
        if text.pop().is_some() {
            text += self.newline;
        }
        text
    }

    fn format(&self, cells: Range<usize>) -> Result<String> {
        if self.fields.is_empty() {
            let text = self.format_plainly(cells);
            return Ok(if self.has_decimal_comma {
                text.replace('.', ",")
            } else {
                text
            });
        }
        let (dtype, mut body) = (self.x.dtype(), String::new());
        let decimal = self.options.decimal.unwrap_or('.');
        let parts = if dtype.is_complex() { 2 } else { 1 };
        let first = cells.start % self.columns * parts % self.fields.len();
        let mut fields = self.fields[first..]
            .iter()
            .chain(self.fields.iter().cycle());
        let mut push = |value: Value<'_>, text: &mut String| {
            let field = fields.next().expect("a cycle has no end");
            field.push(value, decimal, &mut body, text);
        };
        Ok(match dtype {
            DType::Unicode(_) => {
                let strings = self.strings(cells.clone())?;
                self.join(cells.start, &strings, |cell, text| {
                    push(Value::Text(cell), text)
                })
            }
            DType::Bool => self.format_as(cells, |n: i64, text| push(Value::Bool(n != 0), text)),
            DType::U64 => {
                self.format_as(cells, |n: u64, text| push(Value::Integer(n.into()), text))
            }
            _ if dtype.is_complex() => {
                let text = self.format_as(cells, |z: Complex<f64>, text| {
                    push(Value::Float(z.re, dtype), text);
                    push(Value::Float(z.im, dtype), text);
                });
                text.replace("+-", "-")
            }
            _ if dtype.is_float() => {
                self.format_as(cells, |x: f64, text| push(Value::Float(x, dtype), text))
            }
            _ => self.format_as(cells, |n: i64, text| push(Value::Integer(n.into()), text)),
        })
    }

    fn strings(&self, cells: Range<usize>) -> Result<Vec<String>> {
        let size = self.x.dtype().itemsize();
        let decode = |bytes: &[u8]| {
            let units = bytes
                .as_chunks()
                .0
                .iter()
                .map(|&unit| u32::from_ne_bytes(unit));
            let text = Option::<String>::from_iter(units.map(char::from_u32));
            let text = text.ok_or_else(|| error!(Value, "a string is not valid Unicode"))?;
            Ok(text.trim_end_matches('\0').into())
        };
        if size == 0 {
            return Ok(vec![String::new(); cells.len()]);
        }
        let bytes = cells.start * size..cells.end * size;
        Outgoing::new(self.x.clone())?
            .with_bytes(bytes, |bytes| bytes.chunks(size).map(decode).collect())
    }

    fn format_plainly(&self, cells: Range<usize>) -> String {
        let precision = self.options.precision;
        match self.x.dtype() {
            DType::F64 => {
                self.format_as(cells, |value: f64, text| push_float(value, precision, text))
            }
            DType::ComplexF64 => self.format_as(cells, |z: Complex<f64>, text| {
                push_complex(z, precision, text)
            }),
            DType::ComplexF32 => self.format_as(cells, |z: Complex<f32>, text| {
                push_complex(z, precision, text)
            }),
            DType::U64 => self.format_as(cells, |value: u64, text| {
                *text += itoa::Buffer::new().format(value)
            }),
            dtype if dtype.is_float() => {
                self.format_as(cells, |value: f32, text| push_float(value, precision, text))
            }
            _ => self.format_as(cells, |value: i64, text| {
                *text += itoa::Buffer::new().format(value)
            }),
        }
    }

    fn format_as<T: Element>(
        &self,
        cells: Range<usize>,
        mut push: impl FnMut(T, &mut String),
    ) -> String {
        let mut values = vec![T::zeroed(); cells.len()];
        self.x.reader().copy_to(cells.start, &mut values);
        // Bare, a single column of `1,5` would read as two.
        let quote = (self.has_decimal_comma && self.columns == 1).then_some('"');
        self.join(cells.start, &values, |&value, text| {
            text.extend(quote);
            push(value, text);
            text.extend(quote);
        })
    }

    /// The text of `values`, which begin at cell `first`, with their delimiters and line ends.
    fn join<T>(&self, first: usize, values: &[T], mut push: impl FnMut(&T, &mut String)) -> String {
        let mut text = String::with_capacity(16 * values.len());
        let mut column = first % self.columns;
        for value in values {
            push(value, &mut text);
            column = if column + 1 == self.columns {
                0
            } else {
                column + 1
            };
            let end = if column == 0 {
                self.newline
            } else {
                &self.between
            };
            match *end.as_bytes() {
                // Copying a string of one byte would cost a call.
                [byte @ ..0x80] => text.push(byte.into()),
                _ => text += end,
            }
        }
        text
    }
}

/// The fields that `format` gives a cell or a row, and the text that is still to go between cells.
fn fields_of(
    format: &Format,
    dtype: DType,
    columns: usize,
    delimiter: &str,
) -> Result<(Vec<Field>, String)> {
    let (text, may_repeat) = match format {
        Format::CellOrRow(text) => (text.clone(), true),
        Format::Columns(list) => {
            let len = list.len();
            ensure!(
                len == columns,
                Value,
                "there are {len} formats for {columns} columns"
            );
            (list.join(&delimiter.replace('%', "%%")), false)
        }
    };
    let fields = printf::parse(&text)?;
    fields.iter().try_for_each(|field| field.check(dtype))?;
    let (len, needed) = (
        fields.len(),
        columns.saturating_mul(1 + usize::from(dtype.is_complex())),
    );
    match len {
        1 if may_repeat && dtype.is_complex() => Ok((
            printf::parse(&format!(" ({text}+{text}j)"))?,
            delimiter.into(),
        )),
        1 if may_repeat => Ok((fields, delimiter.into())),
        _ if len == needed => Ok((fields, String::new())),
        _ => Err(error!(
            Value,
            "the format {text:?} has {len} conversions, but a row of {columns} columns of {dtype} \
             takes {needed}, or a single format for all"
        )),
    }
}

fn push_float<T: zmij::Float + Into<f64> + Display + Copy>(
    value: T,
    precision: Option<u8>,
    text: &mut String,
) {
    match precision {
        _ if value.into().is_nan() => *text += "nan",
        Some(decimals) => {
            write!(text, "{value:.0$}", decimals.into()).expect("a String takes any text")
        }
        None => *text += zmij::Buffer::new().format(value),
    }
}

fn push_complex<T: zmij::Float + Into<f64> + Display + Copy>(
    z: Complex<T>,
    precision: Option<u8>,
    text: &mut String,
) {
    text.push('(');
    push_float(z.re, precision, text);
    let imaginary: f64 = z.im.into();
    if imaginary.is_nan() || imaginary.is_sign_positive() {
        text.push('+');
    }
    push_float(z.im, precision, text);
    *text += "j)";
}

/// `name` as a cell that a spreadsheet, and `loadtxt`, take for text.
fn as_text_cell(name: &str, delimiter: &str) -> String {
    let bare = name.trim();
    let is_value = bare.starts_with(|c: char| FORMULA_STARTS.contains(&c) || c.is_ascii_digit())
        || may_be_value(bare);
    let is_plain = |c: char| (c.is_alphanumeric() || c == '_') && !delimiter.contains(c);
    // Excel takes a file that begins with `ID` for another format.
    if !is_value && !name.is_empty() && name.chars().all(is_plain) && !name.starts_with("ID") {
        return name.into();
    }
    format!(
        "\"{}{}\"",
        if is_value { "'" } else { "" },
        name.replace('"', "\"\"")
    )
}

//! Writing a table.

use std::fmt::{Display, Write as _};
use std::io::Write;
use std::ops::Range;

use nd_core::internal::{View, ensure};
use nd_core::{Complex, DType, Element, Result};
use nd_kernel::threads;

use super::cells::Separator;
use super::options::{SaveText, check_decimal, separator};
use super::spelling::{is_placeholder, resembles_number};
use crate::outgoing::{blocks, split};

/// Cells in one task, and in a round of tasks, whose text is held until it ends.
const BLOCK_CELLS: usize = 4096;
const ROUND_CELLS: usize = 64 * BLOCK_CELLS;

const NANOS_PER_CELL: usize = 30;

/// The characters with which a spreadsheet's formulas begin.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// A table, checked before any byte is written.
pub(super) struct Table<'a> {
    x: &'a View<'a>,
    options: &'a SaveText,
    columns: usize,
    delimiter: char,
    has_decimal_comma: bool,
}

impl<'a> Table<'a> {
    /// `extension` is that of the file, if there is one.
    pub(super) fn new(x: &'a View<'a>, options: &'a SaveText, extension: &str) -> Result<Self> {
        x.require_numeric()?;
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
                "the header has {} names for {columns} columns",
                names.len()
            );
        }
        options.decimal.map_or(Ok(()), check_decimal)?;
        let has_decimal_comma = options.decimal == Some(',');
        let delimiter =
            options
                .delimiter
                .unwrap_or(match extension.to_ascii_lowercase().as_str() {
                    "csv" if has_decimal_comma => ';',
                    "csv" => ',',
                    "tsv" => '\t',
                    _ => ' ',
                });
        let is_comma = separator(delimiter)? == Separator::Byte(b',');
        ensure!(
            !(is_comma && has_decimal_comma),
            Value,
            "the delimiter and the decimal mark are both ','; use ';' between cells"
        );
        Ok(Self {
            x,
            options,
            columns,
            delimiter,
            has_decimal_comma,
        })
    }

    pub(super) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        writer.write_all(self.heading().as_bytes())?;
        for round in blocks(self.x.size(), ROUND_CELLS) {
            let tasks = split(round.clone(), BLOCK_CELLS);
            let format = |cells| Ok::<_, nd_core::Error>(self.format(cells));
            for text in threads::try_map(tasks, round.len() * NANOS_PER_CELL, format)? {
                writer.write_all(text.as_bytes())?;
            }
        }
        Ok(())
    }

    fn heading(&self) -> String {
        let mut text = String::new();
        for line in self
            .options
            .comment
            .replace("\r\n", "\n")
            .split_terminator(['\n', '\r'])
        {
            text += "# ";
            // A spreadsheet knows no comments, and cuts them into cells too.
            for (index, part) in line.split_inclusive([',', ';', '\t']).enumerate() {
                let is_formula = index > 0
                    && part
                        .trim_start_matches([' ', '"'])
                        .starts_with(FORMULA_STARTS);
                text.extend([if is_formula { "'" } else { "" }, part]);
            }
            text.push('\n');
        }
        if let Some(names) = &self.options.header {
            let cells = Vec::from_iter(names.iter().map(|name| as_text_cell(name, self.delimiter)));
            text += &cells.join(self.delimiter.encode_utf8(&mut [0; 4]));
            text.push('\n');
            // Without a byte-order mark, Excel reads a legacy code page.
            if !names.iter().all(|name| name.is_ascii()) {
                text.insert(0, '\u{FEFF}');
            }
        }
        text
    }

    fn format(&self, cells: Range<usize>) -> String {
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

    fn format_as<T: Element>(&self, cells: Range<usize>, push: impl Fn(T, &mut String)) -> String {
        let mut values = vec![T::zeroed(); cells.len()];
        self.x.reader().copy_to(cells.start, &mut values);
        let mut text = String::with_capacity(16 * cells.len());
        // Bare, a single column of `1,5` would read as two.
        let quote = (self.has_decimal_comma && self.columns == 1).then_some('"');
        let mut column = cells.start % self.columns;
        for value in values {
            text.extend(quote);
            push(value, &mut text);
            text.extend(quote);
            column = if column + 1 == self.columns {
                0
            } else {
                column + 1
            };
            text.push(if column == 0 { '\n' } else { self.delimiter });
        }
        if self.has_decimal_comma {
            text.replace('.', ",")
        } else {
            text
        }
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
fn as_text_cell(name: &str, delimiter: char) -> String {
    let bare = name.trim();
    let is_value = bare.starts_with(|c: char| FORMULA_STARTS.contains(&c) || c.is_ascii_digit())
        || resembles_number(bare)
        || is_placeholder(bare);
    let is_plain = |c: char| (c.is_alphanumeric() || c == '_') && c != delimiter;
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

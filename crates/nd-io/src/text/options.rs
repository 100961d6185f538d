//! The options of text tables.

use nd_core::internal::{error, options};
use nd_core::{DType, Result};

use super::cells::Separator;
use super::layout::can_separate;

/// Options for [`loadtxt_with`](crate::loadtxt_with). By default every column is read as `f64`, and
/// the rest is found out from the text. A bare dtype converts.
///
/// ```
/// use nd_io::{LoadText, loadtxt_from, tensor};
///
/// let text = "Sales 2024\ncity;units;price\nKöln;1.200;3,5\nBonn;800;4\n";
/// let options = LoadText::new().skiprows(1).usecols([1, 2]).thousands('.');
/// assert_eq!(loadtxt_from(text.as_bytes(), options)?, tensor![[1200.0, 3.5], [800.0, 4.0]]);
/// # Ok::<(), nd_io::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct LoadText {
    pub(super) dtype: DType,
    pub(super) encoding: Option<String>,
    delimiter: Option<char>,
    pub(super) decimal: Option<char>,
    pub(super) thousands: Option<char>,
    pub(super) comments: String,
    missing: Vec<String>,
    pub(super) skiprows: usize,
    pub(super) skip_titles: bool,
    pub(super) max_rows: Option<usize>,
    pub(super) usecols: Option<Vec<isize>>,
    pub(super) ndmin: usize,
    pub(super) max_bytes: Option<u64>,
}

impl LoadText {
    /// The dtype of the result: any numeric one. Integers are read exactly.
    pub fn dtype(mut self, dtype: DType) -> Self {
        self.dtype = dtype;
        self
    }

    /// The encoding, by a label that browsers know, such as `"utf-16le"` or `"shift_jis"`.
    /// A byte-order mark in the file comes first.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// The character between cells. A space stands for any run of spaces and tabs.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// The decimal mark: `'.'` or `','`.
    pub fn decimal(mut self, mark: char) -> Self {
        self.decimal = Some(mark);
        self
    }

    /// The mark that groups thousands, which is never guessed. A space stands for no-break spaces
    /// too.
    pub fn thousands(mut self, mark: char) -> Self {
        self.thousands = Some(mark);
        self
    }

    /// The text that begins a comment: `"#"` by default, and `""` for none.
    pub fn comments(mut self, mark: impl Into<String>) -> Self {
        self.comments = mark.into();
        self
    }

    /// Cells that are read as NaN, as empty ones are.
    pub fn missing(mut self, cells: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.missing = cells.into_iter().map(Into::into).collect();
        self
    }

    /// Passes over this many lines first, whatever they hold.
    pub fn skiprows(mut self, lines: usize) -> Self {
        self.skiprows = lines;
        self
    }

    /// Whether leading rows with no number in them are skipped, as they are by default.
    pub fn skip_titles(mut self, skip: bool) -> Self {
        self.skip_titles = skip;
        self
    }

    /// Stops after this many rows of data.
    pub fn max_rows(mut self, rows: usize) -> Self {
        self.max_rows = Some(rows);
        self
    }

    /// Reads these columns, in this order; the others may hold any text. They count from 0, or
    /// from the end if negative.
    pub fn usecols(mut self, columns: impl IntoIterator<Item = isize>) -> Self {
        self.usecols = Some(columns.into_iter().collect());
        self
    }

    /// The least rank of the result, up to 2. By default a single row or column is 1-D and a
    /// single cell 0-d, as in NumPy.
    pub fn ndmin(mut self, rank: usize) -> Self {
        self.ndmin = rank;
        self
    }

    /// Fails as soon as the result, or a row of many megabytes, takes more than `bytes`.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.max_bytes = Some(bytes);
        self
    }

    #[inline]
    pub(super) fn is_missing(&self, text: &str) -> bool {
        self.missing.iter().any(|missing| missing == text)
    }

    /// Whether no plain number is a missing value or holds a comment.
    pub(super) fn leaves_numbers_alone(&self) -> bool {
        let is_in_numbers = |c: char| c.is_ascii_alphabetic() || matches!(c, '+' | '-' | '.');
        !self.comments.starts_with(is_in_numbers)
            && !self.missing.iter().any(|cell| cell.parse::<f64>().is_ok())
    }

    pub(super) fn separator(&self) -> Result<Option<Separator>> {
        self.delimiter.map(separator).transpose()
    }

    pub(super) fn check(&self) -> Result<()> {
        self.decimal.map_or(Ok(()), check_decimal)?;
        let is_in_numbers = |c: char| c.is_alphanumeric() || matches!(c, '+' | '-');
        if let Some(mark) = self
            .thousands
            .filter(|&c| is_in_numbers(c) || self.decimal == Some(c))
        {
            return Err(error!(
                Value,
                "{mark:?} cannot group thousands: it has another meaning"
            ));
        }
        let begins_cells = |c: char| c.is_ascii_digit() || c.is_whitespace() || c == '"';
        if self.comments.starts_with(begins_cells) || self.comments.contains(['\n', '\r']) {
            return Err(error!(Value, "{:?} cannot begin a comment", self.comments));
        }
        if self.ndmin > 2 {
            return Err(error!(
                Value,
                "`ndmin` is {}, but a table has 2 axes", self.ndmin
            ));
        }
        Ok(())
    }
}

impl Default for LoadText {
    fn default() -> Self {
        Self {
            dtype: DType::F64,
            encoding: None,
            delimiter: None,
            decimal: None,
            thousands: None,
            comments: "#".into(),
            missing: Vec::new(),
            skiprows: 0,
            skip_titles: true,
            max_rows: None,
            usecols: None,
            ndmin: 0,
            max_bytes: None,
        }
    }
}

options!(LoadText, DType => dtype);

pub(super) fn separator(delimiter: char) -> Result<Separator> {
    match u8::try_from(delimiter) {
        Ok(b' ') => Ok(Separator::Whitespace),
        Ok(byte) if can_separate(byte) => Ok(Separator::Byte(byte)),
        _ => Err(error!(
            Value,
            "{delimiter:?} cannot be the delimiter; use an ASCII character that is in no number"
        )),
    }
}

pub(super) fn check_decimal(mark: char) -> Result<()> {
    match mark {
        '.' | ',' => Ok(()),
        _ => Err(error!(
            Value,
            "the decimal mark is '.' or ',', not {mark:?}"
        )),
    }
}

/// Options for [`savetxt_with`](crate::savetxt_with). By default there is no header, and a number has
/// the fewest digits that read back as the same.
///
/// ```
/// use nd_io::{SaveText, savetxt_to, tensor};
///
/// let mut text = Vec::new();
/// let options = SaveText::new().header(["x", "=y"]).delimiter(';').decimal(',');
/// savetxt_to(&mut text, &tensor![[0.5, -2.0]], options)?;
/// assert_eq!(text, b"x;\"'=y\"\n0,5;-2,0\n");
/// # Ok::<(), nd_io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SaveText {
    pub(super) delimiter: Option<char>,
    pub(super) decimal: Option<char>,
    pub(super) precision: Option<u8>,
    pub(super) header: Option<Vec<String>>,
    pub(super) comment: String,
    pub(super) durable: bool,
}

impl SaveText {
    /// The character between cells. By default it is a space, but a tab in a `.tsv` file and a
    /// comma in a `.csv` file, or a semicolon there if the decimal mark is a comma.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// The decimal mark: `'.'`, the default, or `','`.
    pub fn decimal(mut self, mark: char) -> Self {
        self.decimal = Some(mark);
        self
    }

    /// Rounds floats to this many decimals, after which they no longer read back exactly.
    pub fn precision(mut self, decimals: u8) -> Self {
        self.precision = Some(decimals);
        self
    }

    /// A first row with a name for each column. A name that a spreadsheet would take for a
    /// formula or a number gets an apostrophe in front.
    pub fn header(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.header = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Lines above the table that begin with `# `, like the `header` of `numpy.savetxt`.
    pub fn comment(mut self, text: impl Into<String>) -> Self {
        self.comment = text.into();
        self
    }

    /// As [`SaveBinary::durable`](crate::SaveBinary::durable).
    pub fn durable(mut self) -> Self {
        self.durable = true;
        self
    }
}

options!(SaveText);

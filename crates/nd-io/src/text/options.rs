//! The options of text tables.

use nd_core::internal::{error, options};
use nd_core::{DType, Result};

use super::cells::Separator;
use super::layout::can_separate;
use super::spelling::Marks;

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
    pub(super) comments: Vec<String>,
    pub(super) quote: char,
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
    pub fn comments(self, mark: impl Into<String>) -> Self {
        self.comment_marks([mark])
    }

    /// Several texts, each of which begins a comment.
    pub fn comment_marks(mut self, marks: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.comments = marks.into_iter().map(Into::into).collect();
        self.comments.retain(|mark| !mark.is_empty());
        self
    }

    /// The character that quotes a cell: `'"'` by default.
    pub fn quotechar(mut self, quote: char) -> Self {
        self.quote = quote;
        self
    }

    /// Further cells that are read as NaN, as empty ones, `NA`, `n/a`, `#N/A`, `null` and `None`
    /// are. With `""` among them, every empty cell is a value: a row of nothing but separators is
    /// no blank row, and a separator at the end of each row begins a column.
    pub fn missing(mut self, cells: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.missing = cells.into_iter().map(Into::into).collect();
        self
    }

    /// Passes over this many lines first, whatever they hold.
    pub fn skiprows(mut self, lines: usize) -> Self {
        self.skiprows = lines;
        self
    }

    /// Whether leading rows of words are skipped, as they are by default.
    pub fn skip_titles(mut self, skip: bool) -> Self {
        self.skip_titles = skip;
        self
    }

    /// Stops after this many rows of data, and leaves a stream at the next. With 0 it reads the
    /// first row nonetheless, to count the columns.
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
        !self
            .comments
            .iter()
            .any(|mark| mark.starts_with(is_in_numbers))
            && !self.missing.iter().any(|cell| cell.parse::<f64>().is_ok())
    }

    /// The marks that are given. A point or a comma between thousands leaves the other for decimals.
    pub(super) fn marks(&self) -> Marks {
        let implied = match self.thousands {
            Some('.') => Some(','),
            Some(',') => Some('.'),
            _ => None,
        };
        Marks {
            decimal: self.decimal.or(implied),
            thousands: self.thousands,
        }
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
        let quote = self.quote;
        let is_taken =
            "+-.,".contains(quote) || [self.delimiter, self.thousands].contains(&Some(quote));
        if !quote.is_ascii_punctuation() || is_taken {
            return Err(error!(
                Value,
                "{quote:?} cannot be the `quotechar`; use ASCII punctuation that has no other meaning"
            ));
        }
        let begins_cells = |c: char| c.is_ascii_digit() || c.is_whitespace() || c == quote;
        let is_unfit =
            |mark: &&String| mark.starts_with(begins_cells) || mark.contains(['\n', '\r']);
        if let Some(mark) = self.comments.iter().find(is_unfit) {
            return Err(error!(Value, "{mark:?} cannot begin a comment"));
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
            comments: vec!["#".into()],
            quote: '"',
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
    pub(super) delimiter: Option<Delimiter>,
    pub(super) format: Option<Format>,
    pub(super) newline: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) comment_mark: Option<String>,
    pub(super) footer: String,
    pub(super) decimal: Option<char>,
    pub(super) precision: Option<u8>,
    pub(super) header: Option<Vec<String>>,
    pub(super) comment: String,
    pub(super) durable: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Delimiter {
    /// One that `loadtxt` must be able to read.
    Char(char),
    Text(String),
}

#[derive(Clone, Debug)]
pub(super) enum Format {
    CellOrRow(String),
    Columns(Vec<String>),
}

impl SaveText {
    /// The character between cells. By default it is a space, but a tab in a `.tsv` file and a
    /// comma in a `.csv` file, or a semicolon there if the decimal mark is a comma.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.delimiter = Some(Delimiter::Char(delimiter));
        self
    }

    /// Any text between cells, such as `" & "`, whether or not `loadtxt` can read the result.
    pub fn delimiter_str(mut self, delimiter: impl Into<String>) -> Self {
        self.delimiter = Some(Delimiter::Text(delimiter.into()));
        self
    }

    /// The text that ends a row: `"\n"` by default.
    pub fn newline(mut self, newline: impl Into<String>) -> Self {
        self.newline = Some(newline.into());
        self
    }

    /// The encoding, by a label that browsers know. `"utf-16"` and `"utf-8-sig"` begin with a
    /// byte-order mark. The default is UTF-8, with a mark if the header is not ASCII.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// A printf format for every cell, or for a whole row with its delimiters, as `numpy.savetxt`
    /// takes it. It overrides [`precision`](Self::precision).
    ///
    /// The conversions are `d i u o x X e E f F g G s`, with the flags `- + # 0` and space, a width
    /// and a precision. In a row, a complex number takes two. `%s` also writes Unicode strings.
    ///
    /// ```
    /// use nd_io::{SaveText, savetxt_to, tensor};
    ///
    /// let (x, mut text) = (tensor![[1.0, 0.25]], Vec::new());
    /// savetxt_to(&mut text, &x, SaveText::new().format("%.1e"))?;
    /// savetxt_to(&mut text, &x, SaveText::new().format("step %03d: %g"))?;
    /// savetxt_to(&mut text, &x, SaveText::new().column_formats(["%d", "%+.3f"]))?;
    /// assert_eq!(text, b"1.0e+00 2.5e-01\nstep 001: 0.25\n1 +0.250\n");
    /// # Ok::<(), nd_io::Error>(())
    /// ```
    pub fn format(mut self, format: impl Into<String>) -> Self {
        self.format = Some(Format::CellOrRow(format.into()));
        self
    }

    /// A printf format for each column. See [`format`](Self::format).
    pub fn column_formats(mut self, formats: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.format = Some(Format::Columns(
            formats.into_iter().map(Into::into).collect(),
        ));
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

    /// Lines below the table that begin with `# `.
    pub fn footer(mut self, text: impl Into<String>) -> Self {
        self.footer = text.into();
        self
    }

    /// What begins each line of the comment and the footer, in place of `"# "`.
    pub fn comment_mark(mut self, mark: impl Into<String>) -> Self {
        self.comment_mark = Some(mark.into());
        self
    }

    /// As [`SaveBinary::durable`](crate::SaveBinary::durable).
    pub fn durable(mut self) -> Self {
        self.durable = true;
        self
    }
}

options!(SaveText);

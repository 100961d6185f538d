//! Parsing a run of rows into elements.

use nd_core::internal::error;
use nd_core::{Error, Result};

use super::cells::{Cell, Row, Separator};
use super::decode::count_lines;
use super::layout::Layout;
use super::options::LoadText;
use super::plain::{self, PlainRow};
use super::spelling::{Evidence, Marks, Spot, is_missing_word, is_number, non_finite};
use super::titles::{is_placeholder, resembles_number};
use super::value::{self, Parse};
use crate::errors::out_of_memory;

/// Whole rows of text.
#[derive(Clone, Copy)]
pub(super) struct Piece<'t> {
    pub(super) text: &'t str,
    pub(super) first_line: usize,
}

impl Piece<'_> {
    fn spot(&self, row_start: usize, index: usize, text: &str) -> Spot {
        Spot {
            line: self.first_line + count_lines(&self.text[..row_start]),
            column: index + 1,
            text: text.chars().take(100).collect(),
        }
    }
}

/// What a piece holds.
#[derive(Default)]
pub(super) struct Parsed {
    pub(super) bytes: Vec<u8>,
    pub(super) rows: usize,
    /// The bytes of text that those rows take.
    pub(super) text_len: usize,
    pub(super) evidence: Evidence,
    /// Working memory for a number that needs respelling.
    plain: String,
}

pub(super) struct RowParser<'a> {
    pub(super) layout: Layout<'a>,
    options: &'a LoadText,
    marks: Marks,
    parse: Parse,
    /// Unless an option changes what a row of plain numbers means.
    plain_row: Option<PlainRow>,
    item_size: usize,
    /// With `usecols`: each column of the file that is wanted and its place, sorted by the first.
    chosen: Option<Vec<(usize, usize)>>,
}

impl<'a> RowParser<'a> {
    pub(super) fn new(layout: Layout<'a>, options: &'a LoadText) -> Result<Self> {
        let dtype = options.dtype;
        let parse = value::parser(dtype)
            .ok_or_else(|| error!(DType, "a table holds numbers, not {dtype}"))?;
        let chosen = options
            .usecols
            .as_ref()
            .map(|wanted| choose(wanted, &layout))
            .transpose()?;
        let marks = options.marks();
        let is_whole = chosen.is_none() && layout.columns == (0..layout.cells);
        let is_plain = is_whole && marks.agree_with_rust() && options.leaves_numbers_alone();
        Ok(Self {
            layout,
            options,
            marks,
            parse,
            plain_row: plain::parser(dtype).filter(|_| is_plain),
            item_size: dtype.itemsize(),
            chosen,
        })
    }

    /// The number of columns in the result.
    pub(super) fn width(&self) -> usize {
        self.chosen
            .as_ref()
            .map_or(self.layout.columns.len(), Vec::len)
    }

    /// The marks that could be grouping thousands, although they are read as decimal marks.
    fn doubtful_marks(&self) -> &'static [char] {
        match (self.marks.thousands, self.layout.syntax.separator) {
            (Some(_), _) => &[],
            // Semicolons come from the countries where a point groups thousands.
            (None, Separator::Byte(b';')) => &[',', '.'],
            (None, _) => &[','],
        }
    }

    /// Fails if the decimal mark was a guess that `evidence` does not bear out.
    pub(super) fn conclude(&self, evidence: &Evidence) -> Result<()> {
        match self.marks.decimal {
            Some(_) => Ok(()),
            None => evidence.conclude(self.doubtful_marks()),
        }
    }

    /// Parses up to `max_rows` rows.
    pub(super) fn parse(&self, piece: Piece<'_>, max_rows: usize) -> Result<Parsed> {
        let row_bytes = self.width() * self.item_size;
        let mut parsed = Parsed::default();
        let mut start = 0;
        while start < piece.text.len() && parsed.rows < max_rows {
            let mut row = self.layout.syntax.row(piece.text, start);
            if !row.is_blank() || row.is_missing_values(self.layout.cells) {
                let first_byte = parsed.bytes.len();
                parsed.bytes.try_reserve(row_bytes).map_err(out_of_memory)?;
                parsed.bytes.resize(first_byte + row_bytes, 0);
                parsed.rows += 1;
                if let Some(len) =
                    self.parse_plain_row(&piece.text[start..], first_byte, &mut parsed)
                {
                    start += len;
                    continue;
                }
                self.parse_row(&mut row, piece, first_byte, &mut parsed)?;
            }
            start = row.end().unwrap_or(piece.text.len());
        }
        parsed.text_len = start;
        Ok(parsed)
    }

    #[inline]
    fn parse_plain_row(&self, text: &str, first_byte: usize, parsed: &mut Parsed) -> Option<usize> {
        let len = self.plain_row?(
            text.as_bytes(),
            self.layout.syntax.separator,
            &mut parsed.bytes[first_byte..],
        )?;
        let is_known =
            self.marks.decimal.is_some() || parsed.evidence.knows_points(self.doubtful_marks());
        (is_known || !text[..len].contains('.')).then_some(len)
    }

    fn parse_row(
        &self,
        row: &mut Row<'_>,
        piece: Piece<'_>,
        first_byte: usize,
        parsed: &mut Parsed,
    ) -> Result<()> {
        let (start, columns) = (row.start, &self.layout.columns);
        let mut chosen = self.chosen.as_deref();
        let mut cells = 0;
        for (index, cell) in row.enumerate() {
            cells += 1;
            let spot = || piece.spot(start, index, cell.text);
            let mut store =
                |place: usize| self.store(cell, first_byte + place * self.item_size, parsed, &spot);
            match &mut chosen {
                None if columns.contains(&index) => store(index - columns.start)?,
                Some(chosen) if index < self.layout.cells => {
                    while let [(column, place), rest @ ..] = *chosen
                        && *column == index
                    {
                        store(*place)?;
                        *chosen = rest;
                    }
                }
                _ if cell.text.is_empty() => {}
                _ => return Err(self.stray_cell(&spot())),
            }
        }
        if cells < columns.end || chosen.is_some_and(|left| !left.is_empty()) {
            let Spot { line, column, .. } = piece.spot(start, cells, "");
            return Err(error!(
                Format,
                "line {line}, column {column}: a cell is missing; line {} has {} cells separated \
                 by {}{}",
                self.layout.first_line,
                self.layout.cells,
                self.layout.syntax.separator,
                self.ragged_advice(line)
            ));
        }
        Ok(())
    }

    /// Writes the value of `cell` at byte `at` of the output.
    #[inline]
    fn store(
        &self,
        cell: Cell<'_>,
        at: usize,
        parsed: &mut Parsed,
        spot: &impl Fn() -> Spot,
    ) -> Result<()> {
        let (text, out) = (cell.text, &mut parsed.bytes[at..at + self.item_size]);
        if text.is_empty() || self.options.is_missing(text) {
            return (self.parse)("nan", out).ok_or_else(|| self.missing_value(&spot()));
        }
        if !self.marks.agree_with_rust() || (self.parse)(text, out).is_none() {
            let respelled = self.marks.respell(text, &mut parsed.plain);
            if respelled
                .and_then(|()| (self.parse)(&parsed.plain, out))
                .is_none()
            {
                return self.store_word(text, out, spot);
            }
            if self.layout.doubts_commas && !cell.is_quoted && text.contains(',') {
                return Err(error!(
                    Format,
                    "{} has a comma, but the table seems to have one column; if the commas are \
                     decimal marks, set `decimal(',')`",
                    spot()
                ));
            }
            parsed.evidence.note(',', text, spot);
        }
        parsed.evidence.note('.', text, spot);
        Ok(())
    }

    /// Writes the value of a cell that is no number in digits, if it has one.
    fn store_word(&self, text: &str, out: &mut [u8], spot: &dyn Fn() -> Spot) -> Result<()> {
        let text = text.trim();
        if text.is_empty() || is_missing_word(text) {
            return (self.parse)("nan", out).ok_or_else(|| self.missing_value(&spot()));
        }
        let stored = non_finite(text).and_then(|word| (self.parse)(word, out));
        stored.ok_or_else(|| self.not_a_number(&spot()))
    }

    fn missing_value(&self, spot: &Spot) -> Error {
        let dtype = self.options.dtype;
        error!(
            Format,
            "{spot} is a missing value, and {dtype} has no NaN; load floats"
        )
    }

    fn not_a_number(&self, spot: &Spot) -> Error {
        let (text, dtype) = (spot.text.as_str(), self.options.dtype);
        let is_mark = |c| matches!(c, '.' | ',' | '\'' | ' ' | '\u{A0}' | '\u{202F}');
        let has_marks = text.contains(is_mark) && is_number(&text.replace(is_mark, ""));
        let problem = if self.marks.can_read(text) || non_finite(text).is_some() {
            format!("is not a value of {dtype}; set a wider `dtype`")
        } else if has_marks {
            "is not a number with these marks; set `thousands`, `decimal` or `delimiter`".into()
        } else if is_placeholder(text) {
            format!("is not a number; to read it as NaN, set `missing([{text:?}])`")
        } else if spot.line == self.layout.first_line {
            "is not a number; set `skiprows` to pass a title or a row of units, `usecols` to leave \
             out a column, or `missing` to read it as NaN"
                .into()
        } else if resembles_number(text) {
            "is not a plain number; save the table without number formats".into()
        } else {
            "is not a number; set `missing` to read it as NaN, or `max_rows` to stop above it"
                .into()
        };
        error!(Format, "{spot} {problem}")
    }

    fn stray_cell(&self, spot: &Spot) -> Error {
        let Layout {
            first_line,
            cells,
            syntax,
            ..
        } = &self.layout;
        Error::new(
            nd_core::ErrorKind::Format,
            if spot.column > *cells {
                format!(
                    "{spot} is an extra cell; line {first_line} has {cells} separated by {}{}",
                    syntax.separator,
                    self.ragged_advice(spot.line),
                )
            } else {
                format!(
                    "{spot} is in a column that began empty and unnamed; set `usecols` to read it"
                )
            },
        )
    }

    fn ragged_advice(&self, line: usize) -> &'static str {
        if line <= self.layout.first_line + 2 {
            "; set `skiprows`, `delimiter` or `decimal` if that is not how the table begins"
        } else {
            "; set `max_rows` if the table ends here"
        }
    }
}

fn choose(wanted: &[isize], layout: &Layout<'_>) -> Result<Vec<(usize, usize)>> {
    let resolve = |(place, &column): (usize, &isize)| {
        let from_start = if column < 0 {
            layout.columns.end.checked_add_signed(column)
        } else {
            Some(column as usize)
        };
        let index = from_start
            .filter(|&index| index < layout.cells)
            .ok_or_else(|| {
                error!(
                    Value,
                    "`usecols` has column {column}, but line {} has {} cells separated by {}",
                    layout.first_line,
                    layout.cells,
                    layout.syntax.separator
                )
            })?;
        Ok((index, place))
    };
    let mut chosen = wanted
        .iter()
        .enumerate()
        .map(resolve)
        .collect::<Result<Vec<_>>>()?;
    chosen.sort_unstable();
    Ok(chosen)
}

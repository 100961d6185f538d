//! Finding a table's separator, first row and columns from the start of its text.

use std::ops::Range;

use nd_core::internal::error;
use nd_core::{Error, Result};

use super::cells::{Row, Separator, Syntax};
use super::decode::count_lines;
use super::options::LoadText;
use super::spelling::{is_number, is_placeholder, resembles_number};

/// In order of preference: numbers hold commas, and cells hold spaces.
const CANDIDATES: [Separator; 5] = [
    Separator::Byte(b';'),
    Separator::Byte(b'\t'),
    Separator::Byte(b'|'),
    Separator::Byte(b','),
    Separator::Whitespace,
];

/// Rows of data on which each separator is tried.
const TRIAL_ROWS: usize = 200;

pub(super) struct Layout<'a> {
    pub(super) syntax: Syntax<'a>,
    /// The byte and the line at which the data begins.
    pub(super) start: usize,
    pub(super) first_line: usize,
    /// How many cells the first row of data has.
    pub(super) cells: usize,
    /// The columns without the empty ones that a spreadsheet leaves on either side.
    pub(super) columns: Range<usize>,
    /// Whether a comma outside quotes might be a separator that the sample did not show.
    pub(super) doubts_commas: bool,
}

impl<'a> Layout<'a> {
    /// `None` if `sample`, which begins at `line`, has no row of data but more text follows it.
    pub(super) fn find(
        sample: &str,
        line: usize,
        at_end: bool,
        options: &'a LoadText,
    ) -> Result<Option<Self>> {
        let given = options.separator()?.or_else(|| declared_separator(sample));
        let separator = given.unwrap_or_else(|| guess_separator(sample, options));
        let syntax = Syntax::new(separator, &options.comments);

        let mut rows = syntax.rows(sample).filter(|row| !row.is_blank()).peekable();
        let header = std::iter::from_fn(|| rows.next_if(|row| !is_data(row, options))).last();
        let data: Vec<_> = rows
            .take(options.max_rows.unwrap_or(usize::MAX).max(1))
            .collect();
        let Some(first) = data.first() else {
            return if at_end {
                Err(no_data(sample, line, &syntax))
            } else {
                Ok(None)
            };
        };
        let cells = first.clone().count();
        let below_header = header.clone().and_then(Row::end).unwrap_or(0);
        let missing = syntax
            .rows(&sample[below_header..first.start])
            .find(|row| cells == 1 && is_empty_in_quotes(row));
        let start = missing.map_or(first.start, |row| below_header + row.start);
        let first_line = line + count_lines(&sample[..start]);

        let is_guess = given.is_none() && options.decimal.is_none();
        let has_one_name = header.clone().is_some_and(|names| names.count() == 1);
        if is_guess
            && separator == Separator::Byte(b',')
            && has_one_name
            && data.iter().all(is_split_decimal)
        {
            return Err(error!(
                Format,
                "line {first_line}, column 1 is ambiguous: under a single heading, the comma may \
                 be a decimal mark or a separator; set `decimal(',')` or `delimiter(',')`"
            ));
        }
        let alike = header
            .into_iter()
            .chain(data)
            .filter(|row| row.clone().count() == cells);
        let columns = filled_columns(alike);
        Ok(Some(Self {
            syntax,
            start,
            first_line,
            cells,
            columns,
            doubts_commas: is_guess && cells == 1,
        }))
    }

    /// Whether `row`, which is blank, stands for a missing value.
    pub(super) fn is_missing_value(&self, row: &Row<'_>) -> bool {
        self.cells == 1 && is_empty_in_quotes(row)
    }
}

/// CSV writers put `""` for an empty cell that is alone in its row, to tell it from a blank row.
fn is_empty_in_quotes(row: &Row<'_>) -> bool {
    row.clone()
        .map(|cell| (cell.text, cell.is_quoted))
        .eq([("", true)])
}

fn no_data(text: &str, line: usize, syntax: &Syntax<'_>) -> Error {
    let end = syntax.rows(text).last().and_then(Row::end).unwrap_or(0);
    if end < text.len() {
        return unclosed_quote(line + count_lines(&text[..end]), &text[end..], syntax);
    }
    error!(
        Format,
        "no row has a number in it when cells are separated by {}; if there is data, set `delimiter`",
        syntax.separator
    )
}

/// The error for a `text`, from `line` on, whose first row never ends.
pub(super) fn unclosed_quote(line: usize, text: &str, syntax: &Syntax<'_>) -> Error {
    let column = syntax.row(text, 0).count() + 1;
    error!(
        Format,
        "line {line}, column {column}: a quote is opened and never closed"
    )
}

/// Excel reads the separator from a first line such as `sep=;`.
fn declared_separator(sample: &str) -> Option<Separator> {
    match sample.as_bytes() {
        [b's', b'e', b'p', b'=', byte, b'\n', ..] if can_separate(*byte) => {
            Some(Separator::Byte(*byte))
        }
        _ => None,
    }
}

/// Whether `byte` can stand between numbers without being taken for a part of one.
pub(super) fn can_separate(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"\"\n\r+-.".contains(&byte)
}

/// Whether `row` is data, as opposed to a title, a header or a row of units.
fn is_data(row: &Row<'_>, options: &LoadText) -> bool {
    let filled = || {
        row.clone()
            .map(|cell| cell.text)
            .filter(|text| !text.is_empty())
    };
    !options.skip_titles
        || filled().any(resembles_number)
        || filled().all(|text| is_placeholder(text) || options.is_missing(text))
}

/// Whether `row` could be one number, such as `1,5`, that was cut at its comma.
fn is_split_decimal(row: &Row<'_>) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let cells: Vec<_> = row.clone().take(3).collect();
    matches!(cells[..], [whole, fraction]
        if !whole.is_quoted && is_digits(whole.text.trim_start_matches('-')) && is_digits(fraction.text))
}

fn filled_columns<'t>(rows: impl Iterator<Item = Row<'t>>) -> Range<usize> {
    let filled = rows.flat_map(|row| row.enumerate().filter(|(_, cell)| !cell.text.is_empty()));
    let spans = filled.map(|(index, _)| index..index + 1);
    let hull = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    hull.unwrap_or_default()
}

fn guess_separator(sample: &str, options: &LoadText) -> Separator {
    // `max_by_key` takes the last of equals.
    let scored = CANDIDATES
        .into_iter()
        .rev()
        .map(|separator| (separator, score(separator, sample, options)));
    let best = scored
        .filter(|&(_, score)| score > (0, 0))
        .max_by_key(|&(_, score)| score);
    best.map_or(Separator::Whitespace, |(separator, _)| separator)
}

/// How many rows `separator` cuts into the same count of numbers, and a score for those with any number.
fn score(separator: Separator, sample: &str, options: &LoadText) -> (usize, usize) {
    let syntax = Syntax::new(separator, &options.comments);
    let marks = [options.decimal, options.thousands];
    let is_mark = matches!(separator, Separator::Byte(byte) if marks.contains(&Some(byte.into())));
    let is_cut = |row: &Row<'_>| match separator {
        // `1,5` is no row of one cell unless the comma is known to be a mark.
        Separator::Whitespace => {
            let is_whole = row
                .clone()
                .all(|cell| cell.is_quoted || !cell.text.contains(','));
            is_whole || marks.contains(&Some(',')) || row.clone().count() > 1
        }
        // A mark can only separate as well if the numbers that hold it are in quotes.
        Separator::Byte(_) => {
            row.clone().count() > 1 && (!is_mark || row.clone().any(|cell| cell.is_quoted))
        }
    };
    let is_figure = |text: &str| resembles_number(text) && !text.contains([';', '\t', '|']);
    let is_clean = |text: &str| {
        let grouped = options.thousands.is_some() && is_figure(text);
        text.is_empty()
            || is_number(text)
            || grouped
            || is_placeholder(text)
            || options.is_missing(text)
    };
    let rows = syntax.rows(sample).filter(|row| {
        row.clone()
            .any(|cell| is_figure(cell.text) || is_placeholder(cell.text))
    });
    let (mut clean, mut numeric, mut width) = (0, 0, None);
    for row in rows
        .take(
            TRIAL_ROWS
                .min(options.max_rows.unwrap_or(usize::MAX))
                .max(1),
        )
        .filter(is_cut)
    {
        numeric += 1;
        if row.clone().all(|cell| is_clean(cell.text)) {
            let cells = row.count();
            clean += usize::from(*width.get_or_insert(cells) == cells);
        }
    }
    // Whitespace also finds numbers in titles and dates, so it needs a wide lead.
    let weight = if separator == Separator::Whitespace {
        1
    } else {
        4
    };
    (clean, weight * numeric)
}

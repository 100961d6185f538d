//! Finding a table's separator, first row and columns from the start of its text.

use std::ops::Range;

use nd_core::internal::error;
use nd_core::{Error, Result};

use super::cells::{Row, Separator, Syntax};
use super::decode::count_lines;
use super::options::LoadText;
use super::spelling::{Marks, is_number};
use super::titles::{Head, is_placeholder, resembles_number};

const TAB: Separator = Separator::Byte(b'\t');

/// In order of preference: numbers hold commas, and cells hold spaces.
const CANDIDATES: [Separator; 5] = [
    Separator::Byte(b';'),
    TAB,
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
        let syntax = Syntax::new(separator, options);
        let Some(head) = Head::find(sample, &syntax, options) else {
            return if at_end {
                Err(no_data(sample, line, &syntax))
            } else {
                Ok(None)
            };
        };
        let (start, cells) = (head.first.start, head.sure.clone().count());
        let first_line = line + count_lines(&sample[..start]);
        if head.is_ambiguous(options) {
            return Err(error!(
                Format,
                "line {first_line}, column 1 is ambiguous: the row may be a title, or a label with \
                 missing values; set `skiprows`, or turn off `skip_titles`"
            ));
        }
        let data = Vec::from_iter(data_rows(sample, &head, &syntax, options));
        let names = head.header.clone().map_or(0, Iterator::count);
        if given.is_none() && names > 1 && are_split_columns(&data, names, separator, options) {
            return Err(error!(
                Format,
                "line {first_line}, column 1 is ambiguous: there are {cells} cells under {names} \
                 headings, so every other comma may be a decimal mark; set `delimiter(',')` if all \
                 separate cells, or else export the table with another separator"
            ));
        }
        if given.is_none() && names == 1 && is_split_column(&data, separator, options) {
            let (mark, meaning) = match separator {
                Separator::Whitespace => (' ', "thousands(' ')"),
                _ if options.decimal == Some('.') => (',', "thousands(',')"),
                _ => (',', "decimal(',')"),
            };
            return Err(error!(
                Format,
                "line {first_line}, column 1 is ambiguous: under a single heading, the {mark:?} may \
                 be part of a number or a separator; set `delimiter({mark:?})`, or the number's \
                 marks, as with `{meaning}`"
            ));
        }
        let rows = head.header.into_iter().chain(data);
        let filled = filled_columns(rows.filter(|row| row.clone().count() == cells));
        let columns = filled
            .filter(|_| !options.is_missing(""))
            .unwrap_or(0..cells);
        Ok(Some(Self {
            syntax,
            start,
            first_line,
            cells,
            columns,
            doubts_commas: given.is_none() && options.marks().decimal.is_none() && cells == 1,
        }))
    }
}

/// The rows that guesses may rest on. What follows `max_rows` of them need not be a table.
fn data_rows<'t>(
    sample: &'t str,
    head: &Head<'t>,
    syntax: &'t Syntax<'t>,
    options: &LoadText,
) -> impl Iterator<Item = Row<'t>> + use<'t> {
    let rows = syntax.rows(&sample[head.first.start..]);
    let most = options.max_rows.unwrap_or(usize::MAX).max(1);
    rows.filter(|row| !row.is_blank()).take(most)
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

/// Whether `separator` cuts `rows` that could each be one number, such as `1,5` or `1 234.5`.
fn is_split_column(rows: &[Row<'_>], separator: Separator, options: &LoadText) -> bool {
    let given = options.marks();
    let fits = |mark, given: Option<char>| given.is_none_or(|given| given == mark);
    let mut readings = ['.', ','].into_iter().flat_map(|decimal| {
        let thousands = ['.', ',', ' ', '\''].into_iter();
        thousands.map(move |thousands| (decimal, thousands))
    });
    readings.any(|(decimal, thousands)| {
        let marks = Marks {
            decimal: Some(decimal),
            thousands: Some(thousands),
        };
        decimal != thousands
            && fits(decimal, given.decimal)
            && fits(thousands, given.thousands)
            && is_split_with(marks, rows, separator)
    })
}

/// Whether `rows` could be `columns` numbers each, with the comma both as mark and as separator.
fn are_split_columns(
    rows: &[Row<'_>],
    columns: usize,
    separator: Separator,
    options: &LoadText,
) -> bool {
    let marks = Marks {
        decimal: Some(','),
        thousands: Some('.'),
    };
    let is_split = |row: &Row<'_>| {
        let cells = Vec::from_iter(row.text().split(',').map(str::trim_end));
        let is_number = |pair: &[&str]| !pair[1].is_empty() && marks.can_read(&pair.join(","));
        cells.len() == 2 * columns && cells.chunks(2).all(is_number)
    };
    separator == Separator::Byte(b',')
        && options.decimal != Some('.')
        && !rows.is_empty()
        && rows.iter().all(is_split)
}

fn is_split_with(marks: Marks, rows: &[Row<'_>], separator: Separator) -> bool {
    let joint = match separator {
        Separator::Whitespace => " ",
        Separator::Byte(b',') => ",",
        Separator::Byte(_) => return false,
    };
    let mut split = rows
        .iter()
        .filter(|&row| row.clone().count() > 1)
        .peekable();
    split.peek().is_some()
        && split.all(|row| {
            let whole = Vec::from_iter(row.clone().map(|cell| cell.text)).join(joint);
            row.text().starts_with(&whole) && marks.can_read(&whole)
        })
}

fn filled_columns<'t>(rows: impl Iterator<Item = Row<'t>>) -> Option<Range<usize>> {
    let filled = rows.flat_map(|row| row.enumerate().filter(|(_, cell)| !cell.text.is_empty()));
    let spans = filled.map(|(index, _)| index..index + 1);
    spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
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
    let best = best.map_or(Separator::Whitespace, |(separator, _)| separator);
    // Tabs leave the spaces and commas in a cell alone, and a single column whole.
    if cuts_numbers(best, sample, options) {
        TAB
    } else {
        best
    }
}

/// Whether the given marks or the header show that `separator` is a part of the numbers.
fn cuts_numbers(separator: Separator, sample: &str, options: &LoadText) -> bool {
    let (syntax, marks) = (Syntax::new(separator, options), options.marks());
    let has_all_names = |head: &Head<'_>| {
        let names = head.header.clone().map(Iterator::count);
        names == Some(head.sure.clone().count())
    };
    let is_one_column = |head: Head<'_>| {
        let rows = Vec::from_iter(data_rows(sample, &head, &syntax, options));
        is_split_with(marks, &rows, separator)
    };
    let head = || Head::find(sample, &syntax, options);
    let is_table_of_tabs = || {
        let tabs = Syntax::new(TAB, options);
        Head::find(sample, &tabs, options).is_some_and(|head| {
            let spaced = Marks {
                thousands: Some(' '),
                ..marks
            };
            let is_grouped = |text: &str| text.contains(' ') && spaced.can_read(text);
            has_all_names(&head)
                && head.sure.clone().count() > 1
                && head.sure.clone().any(|cell| is_grouped(cell.text))
        })
    };
    match separator {
        Separator::Whitespace => {
            (marks.thousands == Some(' ') && head().is_some_and(is_one_column))
                || (sample.contains('\t') && is_table_of_tabs())
        }
        _ => {
            marks.decimal == Some(',')
                && head().is_some_and(|head| !has_all_names(&head) && is_one_column(head))
        }
    }
}

/// How many rows `separator` cuts into the same count of numbers, and a score for those with any number.
fn score(separator: Separator, sample: &str, options: &LoadText) -> (usize, usize) {
    let syntax = Syntax::new(separator, options);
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

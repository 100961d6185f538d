//! Telling titles, headers and rows of units from the first rows of data.
//!
//! A doubtful row counts as data, so that it is read or reported, and never dropped.

use super::cells::{Cell, Row, Syntax, is_spreadsheet_error};
use super::options::LoadText;
use super::spelling::{MINUS_SIGNS, is_missing_word, is_number, non_finite};

const MONTHS: &str =
    "january february march april may june july august september october november december";
const CURRENCIES: [&str; 10] = [
    "USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "CAD", "AUD", "Rs",
];

/// The top of a table.
pub(super) struct Head<'t> {
    /// The last row above the data.
    pub(super) header: Option<Row<'t>>,
    /// The first row of data, and the first that leaves no doubt about being one.
    pub(super) first: Row<'t>,
    pub(super) sure: Row<'t>,
}

impl<'t> Head<'t> {
    /// `None` if `sample` has no row of data.
    pub(super) fn find(
        sample: &'t str,
        syntax: &'t Syntax<'t>,
        options: &LoadText,
    ) -> Option<Self> {
        let is_sure = |row: &Row<'_>| !row.is_blank() && is_data(row, options);
        let sure = syntax.rows(sample).find(is_sure).or_else(|| {
            // Empty cells that are marked as values need no number below them.
            let is_meant = |row: &Row<'_>| {
                row.clone().next().is_some() && row.is_missing_values(row.clone().count())
            };
            let last = syntax
                .rows(sample)
                .filter(|row| !row.is_blank() || is_meant(row))
                .last();
            last.filter(Row::is_blank)
        })?;
        let cells = sure.clone().count();
        let (mut header, mut first) = (None, None);
        for row in syntax.rows(sample).take_while(|row| row.start < sure.start) {
            if row.is_blank() {
                if row.is_missing_values(cells) {
                    first.get_or_insert(row);
                }
            } else if row.clone().count() == cells && may_be_data(&row, &sure, options) {
                first.get_or_insert(row);
            } else {
                (header, first) = (Some(row), None);
            }
        }
        Some(Self {
            header,
            first: first.unwrap_or_else(|| sure.clone()),
            sure,
        })
    }

    /// Whether the first row, such as `Oslo,,` above `Rome,1,2`, could as well be a title.
    pub(super) fn is_ambiguous(&self, options: &LoadText) -> bool {
        let mut cells = self.first.clone();
        self.header.is_none()
            && self.first.start != self.sure.start
            && !self.first.is_blank()
            && cells.all(|cell| cell.text.is_empty() || is_label(cell, options))
    }
}

/// Whether `row` is data wherever it stands.
fn is_data(row: &Row<'_>, options: &LoadText) -> bool {
    let texts = || row.clone().map(|cell| cell.text);
    let is_value = |text: &str| text.is_empty() || is_placeholder(text) || options.is_missing(text);
    let has_chosen_values = |columns: &[isize]| {
        let cells = Vec::from_iter(texts());
        let at = |column: isize| {
            usize::try_from(column)
                .ok()
                .or(cells.len().checked_add_signed(column))
        };
        let chosen = || {
            columns
                .iter()
                .map(|&column| cells.get(at(column)?).copied())
        };
        chosen().all(|text| text.is_some_and(is_value)) && chosen().any(|text| text != Some(""))
    };
    !options.skip_titles
        || texts().any(|text| resembles_number(text) || is_list_of_values(text))
        || texts().all(is_value)
        || options.usecols.as_deref().is_some_and(has_chosen_values)
}

/// Whether `row` has labels only where the row of data `below` it has them too.
fn may_be_data(row: &Row<'_>, below: &Row<'_>, options: &LoadText) -> bool {
    let mut pairs = row.clone().zip(below.clone());
    pairs.all(|(cell, below)| !is_label(cell, options) || is_label(below, options))
}

fn is_label(cell: Cell<'_>, options: &LoadText) -> bool {
    let text = cell.text;
    // Release 0.1 wrote names such as `"<5 kg"` and `"March 1, 2024"` in quotes alone.
    let is_name = cell.is_quoted
        && !text.starts_with(|c: char| c.is_ascii_digit() || c == '+' || c == '-')
        && !resembles_number(text)
        && !is_placeholder(text);
    !text.is_empty() && (is_name || !may_be_value(text)) && !options.is_missing(text)
}

/// Whether `text` is a number or a failed attempt at one, such as `(3.5)`, `5%` or `1,234.5`.
pub(super) fn resembles_number(text: &str) -> bool {
    let is_letter = |c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E');
    // In a spreadsheet, an apostrophe in front makes text of a number.
    let has_only_figures = text.contains(char::is_numeric)
        && !text.contains(is_letter)
        && !text.starts_with(|c: char| c.is_alphabetic() || c == '\'');
    has_only_figures || is_number(text)
}

/// Whether `text` is a whole row of values that has another separator.
fn is_list_of_values(text: &str) -> bool {
    let words = || text.split([' ', '\t', ';', '|', ',']);
    let is_value = |word: &str| word.is_empty() || is_number(word) || is_placeholder(word);
    words().all(is_value) && words().any(is_number)
}

/// Whether `text` is a word that programs write in place of a number.
pub(super) fn is_placeholder(text: &str) -> bool {
    let is_word = |word: &&str| text.eq_ignore_ascii_case(word);
    ["na", "true", "false"].iter().any(is_word)
        || is_missing_word(text)
        || is_spreadsheet_error(text)
        || non_finite(text).is_some()
}

/// Whether `text` could be meant as a value. Some of these, such as `10m` or `-`, are also found
/// in headers.
pub(super) fn may_be_value(text: &str) -> bool {
    // Fortran fills a field with stars when its number does not fit.
    let is_filler = matches!(text, "-" | "--" | "–" | "—" | "?" | ".")
        || (!text.is_empty() && text.bytes().all(|byte| byte == b'*'));
    is_filler
        || resembles_number(text)
        || is_placeholder(text)
        || is_quantity_or_date(text)
        || is_list_of_values(text)
}

/// Whether `text` is like `12 kg`, `0x1F`, `R$ 5`, `1.#J`, `2024-03-01T12:00Z` or `March 1, 2024`.
fn is_quantity_or_date(text: &str) -> bool {
    let runs = |is_in: fn(char) -> bool| {
        let parts = text.split(move |c| !is_in(c));
        parts.filter(|run| !run.is_empty())
    };
    let (words, figures) = (|| runs(char::is_alphabetic), runs(char::is_numeric).count());
    let is_identifier = text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    if figures == 0 || is_identifier || text.starts_with('\'') {
        return false;
    }
    let is_month = |word: &str| {
        let word = word.to_lowercase();
        word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(&word))
    };
    let is_currency = |word: &str| {
        let after = text.strip_prefix(word);
        CURRENCIES.contains(&word) || after.is_some_and(|after| after.starts_with('$'))
    };
    let bare = text.trim_start_matches(|c| "+.<>~≈$€£¥ ".contains(c) || MINUS_SIGNS.contains(&c));
    let is_ordinal = words().eq(["st"]) || ["nd", "rd", "th"].iter().any(|&end| words().eq([end]));
    let has_short_unit = words().map(|word| word.chars().count()).sum::<usize>() <= 3;
    let is_hex = bare.starts_with("0x") || bare.starts_with("0X");
    (bare.starts_with(char::is_numeric) && (is_hex || (has_short_unit && !is_ordinal)))
        || (figures >= 2 && words().any(is_month) && words().all(|w| w.len() <= 3 || is_month(w)))
        || words().all(is_currency)
}

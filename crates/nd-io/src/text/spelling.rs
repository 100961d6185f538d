//! How people spell numbers: decimal commas, grouped thousands and the marks for a missing value.

use std::fmt;

use nd_core::Result;
use nd_core::internal::error;

use super::cells::is_spreadsheet_error;
use super::value;
use crate::errors::excerpt;

/// A cell, for an error message.
#[derive(Clone, Debug)]
pub(super) struct Spot {
    pub(super) line: usize,
    /// Counted from 1, as lines are.
    pub(super) column: usize,
    pub(super) text: String,
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "line {}, column {}: {}",
            self.line,
            self.column,
            excerpt(&self.text)
        )
    }
}

/// Whether `text` is spelled like a real or complex number, with either decimal mark.
pub(super) fn is_number(text: &str) -> bool {
    let has_stray_comma = text.starts_with(',') || text.ends_with(',');
    !has_stray_comma && value::complex::<f64>(&text.replace(',', ".")).is_some()
}

/// Whether `text` is a number or a failed attempt at one, such as `(3.5)`, `5%` or `1,234.5`.
/// A row that has one is data, so that it is reported rather than skipped as a title.
pub(super) fn resembles_number(text: &str) -> bool {
    let is_wordy = |c: char| (c.is_alphabetic() && !matches!(c, 'e' | 'E')) || c == '\'';
    let has_only_figures = text.contains(char::is_numeric)
        && !text.contains(is_wordy)
        && !text.starts_with(char::is_alphabetic);
    has_only_figures || is_number(text)
}

/// Whether `text` is a word that programs write in place of a number.
pub(super) fn is_placeholder(text: &str) -> bool {
    let words = ["na", "n/a", "null", "none", "true", "false"];
    words.iter().any(|word| text.eq_ignore_ascii_case(word)) || is_spreadsheet_error(text)
}

/// Whether `text` reads as a whole number whose thousands are grouped by `mark`.
fn is_grouped(text: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.trim_start_matches(['+', '-', '\u{2212}']);
    unsigned.split_once(mark).is_some_and(|(first, rest)| {
        matches!(first.as_bytes(), [b'1'..=b'9', more @ ..] if more.len() < 3)
            && is_digits(first)
            && rest
                .split(mark)
                .all(|group| group.len() == 3 && is_digits(group))
    })
}

/// The marks in a table's numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marks {
    /// `None` takes either, and leaves it to [`Evidence`] to find out whether that was sound.
    pub(super) decimal: Option<char>,
    pub(super) thousands: Option<char>,
}

impl Marks {
    /// Whether a number that Rust can parse means the same here.
    #[inline]
    pub(super) fn agree_with_rust(self) -> bool {
        self.decimal != Some(',') && self.thousands != Some('.')
    }

    /// Writes `text` to `plain` as Rust spells it. `None` if it goes against the marks.
    pub(super) fn respell(self, text: &str, plain: &mut String) -> Option<()> {
        plain.clear();
        let is_decimal = |c| {
            self.decimal
                .map_or(matches!(c, '.' | ','), |mark| c == mark)
        };
        // Spreadsheets group with no-break spaces, which look the same as plain ones.
        let is_space = |c| matches!(c, ' ' | '\u{A0}' | '\u{202F}');
        let is_thousands = |c| {
            self.thousands
                .is_some_and(|mark| c == mark || (is_space(mark) && is_space(c)))
        };
        let whole_len = text
            .find(|c| is_decimal(c) && !is_thousands(c))
            .unwrap_or(text.len());
        let mut is_checked = false;
        for (at, c) in text.char_indices() {
            match c {
                _ if is_thousands(c) => {
                    let is_sound =
                        at < whole_len && (is_checked || is_grouped(&text[..whole_len], c));
                    is_checked = is_sound.then_some(true)?;
                }
                ',' if at + 1 == text.len() => return None,
                _ if is_decimal(c) => plain.push('.'),
                '.' => return None,
                '\u{2212}' => plain.push('-'),
                _ => plain.push(c),
            }
        }
        Some(())
    }
}

/// What the cells have shown about one mark.
#[derive(Clone, Debug, Default)]
struct Sighting {
    first: Option<Spot>,
    /// Whether it has stood where it cannot group thousands.
    is_decimal: bool,
}

/// What the cells have shown about the decimal mark.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    point: Sighting,
    comma: Sighting,
}

impl Evidence {
    /// Notes `mark` if it is in `text`, a cell that was read with it as the decimal mark.
    #[inline]
    pub(super) fn note(&mut self, mark: char, text: &str, spot: impl FnOnce() -> Spot) {
        let sighting = if mark == '.' {
            &mut self.point
        } else {
            &mut self.comma
        };
        if !sighting.is_decimal && text.contains(mark) {
            sighting.is_decimal = !is_grouped(text, mark);
            sighting.first.get_or_insert_with(spot);
        }
    }

    /// Whether a further point could not change the conclusion.
    #[inline]
    pub(super) fn knows_points(&self, may_group: &[char]) -> bool {
        self.point.is_decimal || (self.point.first.is_some() && !may_group.contains(&'.'))
    }

    pub(super) fn merge(&mut self, later: Self) {
        for (ours, theirs) in [
            (&mut self.point, later.point),
            (&mut self.comma, later.comma),
        ] {
            ours.first = ours.first.take().or(theirs.first);
            ours.is_decimal |= theirs.is_decimal;
        }
    }

    /// Fails unless the whole table bears out one decimal mark. `may_group` lists the marks that
    /// could be grouping thousands instead.
    pub(super) fn conclude(&self, may_group: &[char]) -> Result<()> {
        let doubtful = |spot: &Spot, mark: char| {
            Err(error!(
                Format,
                "{spot} is ambiguous: the '{mark}' may be a decimal mark or group thousands; \
                 set `decimal('{mark}')` or `thousands('{mark}')`"
            ))
        };
        match (&self.point.first, &self.comma.first) {
            (Some(point), Some(comma)) => Err(error!(
                Format,
                "{comma} has a comma, but {point} has a point; \
                 if one of them groups thousands, set `thousands`"
            )),
            (None, Some(comma)) if may_group.contains(&',') && !self.comma.is_decimal => {
                doubtful(comma, ',')
            }
            (Some(point), None) if may_group.contains(&'.') && !self.point.is_decimal => {
                doubtful(point, '.')
            }
            _ => Ok(()),
        }
    }
}

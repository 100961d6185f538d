//! How people spell numbers: decimal commas, thousands, exponents, infinities and missing values.

use std::fmt;

use nd_core::Result;
use nd_core::internal::error;

use super::value;
use crate::errors::excerpt;

/// The hyphen, and what typesetting and word processors make of it.
pub(super) const MINUS_SIGNS: [char; 7] = [
    '-', '\u{2212}', '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{FF0D}',
];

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
    // Respelling is slow, and most cells that get here are words or whole rows.
    let may_be_respelled = || {
        let mut marks = text.bytes().filter(|byte| matches!(byte, b'.' | b','));
        let is_word = text.starts_with(char::is_alphabetic) && !text.ends_with('j');
        !is_word && !text.starts_with(',') && marks.nth(2).is_none()
    };
    text.parse::<f64>().is_ok() || (may_be_respelled() && Marks::default().can_read(text))
}

/// Whether `text` is what R, pandas, a database or a spreadsheet writes for a missing value.
/// `Na` is not: it may head a column of sodium.
pub(super) fn is_missing_word(text: &str) -> bool {
    let is_word = |word: &&str| text.eq_ignore_ascii_case(word);
    matches!(text, "NA" | "<NA>" | "\\N")
        || ["n/a", "n.a.", "null", "none"].iter().any(is_word)
        || is_not_available(text)
}

/// Whether `text` is a spreadsheet's `#N/A`, in any of its common languages.
pub(super) fn is_not_available(text: &str) -> bool {
    matches!(
        text,
        "#N/A" | "#n/a" | "#NA" | "#NV" | "#N/B" | "#N/D" | "#Н/Д"
    )
}

/// Rust's word for an infinity or NaN that is spelled `∞`, `1.#INF`, `nan(ind)` or the like.
pub(super) fn non_finite(text: &str) -> Option<&'static str> {
    let negated = text.strip_prefix(MINUS_SIGNS);
    let bare = negated.or(text.strip_prefix('+')).unwrap_or(text);
    let is = |word: &str| bare.eq_ignore_ascii_case(word);
    let has_payload = || {
        let start = bare.get(..4).filter(|_| bare.ends_with(')'));
        start.is_some_and(|start| start.eq_ignore_ascii_case("nan("))
    };
    let is_infinite = match bare.strip_prefix("1.").or(bare.strip_prefix("1,")) {
        Some(code) => {
            let (name, rest) = windows_code(code)?;
            // printf fills the precision with zeros, and `%e` adds an exponent.
            rest.bytes()
                .all(|byte| b"0eE+".contains(&byte))
                .then_some(())?;
            match name.to_ascii_uppercase().as_str() {
                "INF" => true,
                "IND" | "QNAN" | "SNAN" => false,
                _ => return None,
            }
        }
        None if bare == "∞" => true,
        // In other letters, `NaNs` heads a column that counts them.
        None if matches!(bare, "NaNS" | "NANS") => false,
        None if ["qnan", "snan", "nanq"].into_iter().any(is) || has_payload() => false,
        None => return None,
    };
    Some(match (is_infinite, negated) {
        (false, _) => "nan",
        (true, None) => "inf",
        (true, Some(_)) => "-inf",
    })
}

/// Splits off the `#INF` or the like with which Microsoft's C library ends a value that is not
/// finite. A short precision rounds the letters as if they were digits, as in `1.#J`.
pub(super) fn windows_code(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('#')?;
    let word = text.split(|c: char| !c.is_ascii_alphabetic()).next()?;
    let name = word.strip_suffix(['e', 'E']).unwrap_or(word);
    let is_whole = |whole: &&str| name.eq_ignore_ascii_case(whole);
    let is_code = ["INF", "IND", "QNAN", "SNAN"].iter().any(is_whole)
        || ["J", "IO", "R", "QO", "QNB", "T", "SO", "SNB"].contains(&name);
    is_code.then(|| text.split_at(name.len()))
}

/// Whether `text` reads as a whole number whose thousands are grouped by `mark`.
fn is_grouped(text: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.trim_start_matches('+').trim_start_matches(MINUS_SIGNS);
    unsigned.split_once(mark).is_some_and(|(first, rest)| {
        matches!(first.as_bytes(), [b'1'..=b'9', more @ ..] if more.len() < 3)
            && is_digits(first)
            && rest
                .split(mark)
                .all(|group| group.len() == 3 && is_digits(group))
    })
}

/// The marks in a table's numbers.
#[derive(Clone, Copy, Debug, Default)]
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

    /// Whether `text` is a real or complex number with these marks.
    pub(super) fn can_read(self, text: &str) -> bool {
        let mut plain = String::new();
        self.respell(text, &mut plain).is_some() && value::complex::<f64>(&plain).is_some()
    }

    /// Writes `text` to `plain` as Rust spells it. `None` if it goes against the marks.
    pub(super) fn respell(self, text: &str, plain: &mut String) -> Option<()> {
        plain.clear();
        let text = text.trim();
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
                '0'..='9' => plain.push(c),
                _ if is_thousands(c) => {
                    let is_sound =
                        at < whole_len && (is_checked || is_grouped(&text[..whole_len], c));
                    is_checked = is_sound.then_some(true)?;
                }
                ',' if at + 1 == text.len() => return None,
                _ if is_decimal(c) => plain.push('.'),
                '.' => return None,
                // Fortran's exponents of double and quadruple precision.
                'D' | 'd' | 'Q' | 'q' => plain.push('e'),
                _ if MINUS_SIGNS.contains(&c) => plain.push('-'),
                _ => plain.push(c),
            }
        }
        // Fortran leaves out the letter to make room for a third digit: `1.5-300`.
        if let [
            mantissa @ ..,
            b'0'..=b'9',
            b'+' | b'-',
            b'1'..=b'9',
            b'0'..=b'9',
            b'0'..=b'9',
        ] = plain.as_bytes()
            && mantissa.contains(&b'.')
        {
            plain.insert(plain.len() - 4, 'e');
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

//! Cutting lines into rows and cells.
//!
//! The text always ends in `\n`. A row is one line, unless a cell in quotes spans several.

use std::fmt;

use memchr::memchr;

use super::options::LoadText;
use super::spelling::{is_not_available, windows_code};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// An ASCII character. Two in a row have an empty cell between them.
    Byte(u8),
    /// Any run of spaces and tabs.
    Whitespace,
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Byte(byte) => write!(f, "{:?}", char::from(byte)),
            Self::Whitespace => f.write_str("whitespace"),
        }
    }
}

pub(super) struct Syntax<'a> {
    pub(super) separator: Separator,
    pub(super) quote: u8,
    comments: &'a [String],
    /// Whether a row of nothing but separators is a row of missing values.
    keeps_empty_rows: bool,
    /// The bytes at which a cell may end.
    stops: [bool; 256],
}

impl<'a> Syntax<'a> {
    pub(super) fn new(separator: Separator, options: &'a LoadText) -> Self {
        let separators = match &separator {
            Separator::Byte(byte) => std::slice::from_ref(byte),
            Separator::Whitespace => b" \t",
        };
        let mut stops = [false; 256];
        for &byte in separators.iter().chain(b"\n").chain(
            options
                .comments
                .iter()
                .flat_map(|mark| mark.as_bytes().first()),
        ) {
            stops[usize::from(byte)] = true;
        }
        Self {
            separator,
            quote: options.quote as u8,
            comments: &options.comments,
            keeps_empty_rows: options.is_missing(""),
            stops,
        }
    }

    /// The row that begins at byte `start` of `text`.
    pub(super) fn row<'t>(&'t self, text: &'t str, start: usize) -> Row<'t> {
        Row {
            syntax: self,
            text,
            start,
            at: start,
            state: State::Open,
        }
    }

    /// The whole rows at the start of `text`.
    pub(super) fn rows<'t>(&'t self, text: &'t str) -> impl Iterator<Item = Row<'t>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let row = (start < text.len()).then(|| self.row(text, start))?;
            start = row.clone().end()?;
            Some(row)
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell<'t> {
    /// Without the quotes and blanks around it.
    pub(super) text: &'t str,
    pub(super) is_quoted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    Ended,
    UnclosedQuote,
}

/// The cells of a row.
#[derive(Clone)]
pub(super) struct Row<'t> {
    syntax: &'t Syntax<'t>,
    text: &'t str,
    pub(super) start: usize,
    at: usize,
    state: State,
}

impl Row<'_> {
    /// Where the next row begins, or `None` if the text ends inside quotes.
    #[inline]
    pub(super) fn end(mut self) -> Option<usize> {
        self.by_ref().for_each(drop);
        (self.state == State::Ended).then_some(self.at)
    }

    /// Whether the row is a comment, or has nothing but blanks and separators.
    #[inline]
    pub(super) fn is_blank(&self) -> bool {
        let first = self.text.as_bytes()[self.start];
        !first.is_ascii_digit() && self.clone().all(|cell| cell.text.is_empty())
    }

    /// Whether the row, which is blank, stands for missing values in a table of `cells` columns.
    pub(super) fn is_missing_values(&self, cells: usize) -> bool {
        // CSV writers put `""` for an empty cell that is alone in its row.
        let is_meant = match cells {
            1 => self.clone().all(|cell| cell.is_quoted),
            _ => self.syntax.keeps_empty_rows,
        };
        is_meant && self.clone().count() == cells
    }

    /// The row as it is written, with any comment, but without the blanks around it.
    pub(super) fn text(&self) -> &str {
        self.text[self.start..self.clone().end().unwrap_or(self.start)].trim_ascii()
    }

    #[inline]
    fn skip_blanks(&mut self) {
        let is_blank =
            |byte| matches!(byte, b' ' | b'\t') && self.syntax.separator != Separator::Byte(byte);
        while is_blank(self.text.as_bytes()[self.at]) {
            self.at += 1;
        }
    }

    /// Moves past the cell in quotes that begins here, and returns where its closing quote is.
    fn skip_quoted(&mut self) -> Option<usize> {
        let bytes = self.text.as_bytes();
        loop {
            let quote = self.at + 1 + memchr(self.syntax.quote, &bytes[self.at + 1..])?;
            self.at = quote + 1;
            // Two quotes stand for one.
            if bytes[self.at] != self.syntax.quote {
                return Some(quote);
            }
        }
    }

    /// Moves to the separator, comment or line end that ends this cell.
    #[inline]
    fn skip_cell(&mut self) {
        let bytes = self.text.as_bytes();
        loop {
            let is_stop = |&byte: &u8| self.syntax.stops[usize::from(byte)];
            self.at += bytes[self.at..].iter().position(is_stop).unwrap_or(0);
            if self.at_separator() || bytes[self.at] == b'\n' || self.at_comment() {
                return;
            }
            self.at += 1;
        }
    }

    #[inline]
    fn at_separator(&self) -> bool {
        let byte = self.text.as_bytes()[self.at];
        match self.syntax.separator {
            Separator::Byte(separator) => byte == separator,
            Separator::Whitespace => matches!(byte, b' ' | b'\t'),
        }
    }

    /// A spreadsheet's errors and Windows' `1.#INF` hold a `#`. Taking that for a comment would
    /// drop data.
    #[cold]
    fn at_comment(&self) -> bool {
        let (before, rest) = self.text.split_at(self.at);
        let is_marked = self
            .syntax
            .comments
            .iter()
            .any(|mark| rest.starts_with(mark));
        let follows_one = before.ends_with("1.") || before.ends_with("1,");
        if !is_marked || (follows_one && windows_code(rest).is_some()) {
            return false;
        }
        let ends_word = |c: char| c.is_ascii_whitespace() || matches!(c, ',' | ';' | '|');
        // No error is long, and the bound keeps a line full of marks from taking quadratic time.
        let len = rest.char_indices().take(24).find(|&(_, c)| ends_word(c));
        let (word, after) = rest.split_at(len.map_or(0, |(len, _)| len));
        let is_cell = match self.syntax.separator {
            Separator::Byte(separator) => {
                // A number too wide for its column is shown as `####`.
                let is_overflow = word.len() > 2 && word.bytes().all(|byte| byte == b'#');
                let is_in_cell = before.ends_with([char::from(separator), '#']);
                (is_in_cell && !after.starts_with(' '))
                    || (is_overflow && after.starts_with(char::from(separator)))
            }
            Separator::Whitespace => false,
        };
        !is_cell && !is_spreadsheet_error(word)
    }
}

impl<'t> Iterator for Row<'t> {
    type Item = Cell<'t>;

    #[inline]
    fn next(&mut self) -> Option<Cell<'t>> {
        if self.state != State::Open {
            return None;
        }
        self.skip_blanks();
        let (bytes, start) = (self.text.as_bytes(), self.at);
        let mut closing_quote = None;
        if bytes[start] == self.syntax.quote {
            closing_quote = self.skip_quoted();
            if closing_quote.is_none() {
                self.state = State::UnclosedQuote;
                return None;
            }
        }
        self.skip_cell();
        let text = self.text[start..self.at].trim_ascii_end();
        if self.at_separator() {
            self.at += 1;
        } else {
            self.at += 1 + memchr(b'\n', &bytes[self.at..]).unwrap_or(0);
            self.state = State::Ended;
            if text.is_empty() && self.syntax.separator == Separator::Whitespace {
                return None;
            }
        }
        let is_quoted = closing_quote.is_some_and(|quote| quote + 1 == start + text.len());
        let text = if is_quoted {
            text[1..text.len() - 1].trim_ascii()
        } else {
            text
        };
        Some(Cell { text, is_quoted })
    }
}

/// Whether `text` is `#DIV/0!`, `#N/A`, `#NAME?` or the like, in any of a spreadsheet's languages.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(code) = text.strip_prefix('#') else {
        return false;
    };
    let is_capitals =
        |name: &str| name.chars().any(char::is_uppercase) && !name.chars().any(char::is_lowercase);
    is_not_available(text) || code.strip_suffix(['!', '?']).is_some_and(is_capitals)
}

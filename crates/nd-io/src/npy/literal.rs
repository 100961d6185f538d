//! The subset of Python's literals in which `.npy` headers are written.

use nd_core::internal::{MAX_DEPTH, error};
use nd_core::{Error, Result};

use crate::errors::excerpt;

/// Each level of a structured dtype is a list and a tuple; the header adds a few levels.
const MAX_NESTING: usize = 2 * MAX_DEPTH + 2;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Literal {
    Text(String),
    Integer(i128),
    Bool(bool),
    /// `None`, a float or the like: Python allows them as the titles of fields.
    Other,
    Tuple(Vec<Literal>),
    List(Vec<Literal>),
}

/// An entry of the header's dictionary.
pub(super) struct Entry<'a> {
    pub(super) key: String,
    pub(super) value: Literal,
    /// The value as it is written.
    pub(super) text: &'a str,
}

pub(super) fn parse_dictionary(text: &str) -> Result<Vec<Entry<'_>>> {
    let mut parser = Parser { rest: text };
    parser.expect('{')?;
    let (entries, _) = parser.items('}', |parser| {
        let Literal::Text(key) = parser.value(0)? else {
            return Err(parser.unexpected("a key in quotes before this"));
        };
        parser.expect(':')?;
        let start = parser.rest;
        let value = parser.value(0)?;
        let text = start[..start.len() - parser.rest.len()].trim();
        Ok(Entry { key, value, text })
    })?;
    if !parser.rest.trim_ascii().is_empty() {
        return Err(parser.unexpected("the end of the header"));
    }
    Ok(entries)
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn unexpected(&self, wanted: &str) -> Error {
        let found = excerpt(self.rest.trim_ascii());
        error!(
            Format,
            "the header is damaged: expected {wanted} at {found}"
        )
    }

    fn eat(&mut self, wanted: char) -> bool {
        let rest = self.rest.trim_ascii_start().strip_prefix(wanted);
        rest.inspect(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, wanted: char) -> Result<()> {
        if self.eat(wanted) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{wanted}`")))
        }
    }

    /// The items up to `close`, and whether a comma follows the last.
    fn items<T>(
        &mut self,
        close: char,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<(Vec<T>, bool)> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(',') {
                self.expect(close)?;
                return Ok((items, false));
            }
        }
        Ok((items, true))
    }

    fn value(&mut self, depth: usize) -> Result<Literal> {
        if depth > MAX_NESTING {
            return Err(error!(
                Limit,
                "the dtype is nested deeper than the limit of {MAX_DEPTH} levels"
            ));
        }
        if self.eat('[') {
            let (items, _) = self.items(']', |parser| parser.value(depth + 1))?;
            return Ok(Literal::List(items));
        }
        if self.eat('(') {
            return Ok(match self.items(')', |parser| parser.value(depth + 1))? {
                (mut items, false) if items.len() == 1 => items.remove(0),
                (items, _) => Literal::Tuple(items),
            });
        }
        let start = self.rest.trim_ascii_start();
        let in_word = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.');
        let rest = start.trim_start_matches(in_word);
        let word = &start[..start.len() - rest.len()];
        // Python 2 wrote `u'name'` and `3L`.
        if matches!(word, "" | "u" | "b") && rest.starts_with(['\'', '"']) {
            let (text, rest) = quoted(rest).ok_or_else(|| self.unexpected("a whole string"))?;
            self.rest = rest;
            return Ok(Literal::Text(text));
        }
        let value = match (word, word.strip_suffix('L').unwrap_or(word).parse()) {
            (_, Ok(integer)) => Literal::Integer(integer),
            ("True" | "False", _) => Literal::Bool(word == "True"),
            _ if word == "None" || word.parse::<f64>().is_ok() => Literal::Other,
            _ => return Err(self.unexpected("a value")),
        };
        self.rest = rest;
        Ok(value)
    }
}

/// The string whose opening quote begins `text`, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let mut chars = text.chars();
    let quote = chars.next()?;
    let mut value = String::new();
    loop {
        match chars.next()? {
            '\\' => value.push(escaped(&mut chars)?),
            c if c == quote => return Some((value, chars.as_str())),
            c => value.push(c),
        }
    }
}

/// The character after a backslash, for the escapes that Python's `repr` writes.
fn escaped(chars: &mut std::str::Chars<'_>) -> Option<char> {
    let digits = match chars.next()? {
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        c @ ('\\' | '\'' | '"') => return Some(c),
        'x' => 2,
        'u' => 4,
        'U' => 8,
        _ => return None,
    };
    let code = (0..digits).try_fold(0, |code, _| Some(code << 4 | chars.next()?.to_digit(16)?))?;
    char::from_u32(code)
}

#[cfg(test)]
mod tests {
    use super::Literal::{Integer, List, Other, Text, Tuple};
    use super::*;

    fn parse(value: &str) -> Option<Literal> {
        let header = format!("{{'key': {value}}} \n");
        parse_dictionary(&header)
            .ok()?
            .pop()
            .map(|entry| entry.value)
    }

    #[test]
    fn literals_mean_what_they_do_in_python() {
        for (text, expected) in [
            ("(3)", Integer(3)),
            ("(3L,)", Tuple(vec![Integer(3)])),
            ("( )", Tuple(vec![])),
            ("[None, -1.5e3, ]", List(vec![Other, Other])),
            (r#"u"it's""#, Text("it's".into())),
            (r"'\xe9\u03b1\U0001f600\n\\\''", Text("éα😀\n\\'".into())),
        ] {
            assert_eq!(parse(text), Some(expected), "{text}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", "(,)", "(1 2)", "'open", r"'\x4'", "f(1)", "1} x", "[1)"] {
            assert_eq!(parse(text), None, "{text}");
        }
        assert_eq!(parse(&"[".repeat(100_000)), None);
    }
}

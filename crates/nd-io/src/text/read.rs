//! Reading a table window by window, so that its text is never in memory as a whole.

use memchr::memchr;
use nd_core::{Result, Tensor};
use nd_kernel::threads;

use super::cells::Syntax;
use super::decode::{Window, count_lines};
use super::layout::{Layout, unclosed_quote};
use super::options::LoadText;
use super::rows::{Piece, RowParser};
use super::spelling::Evidence;
use crate::incoming::Incoming;
use crate::options::check_cap;
use crate::source::Source;

/// The text from which the layout is guessed.
const SAMPLE_BYTES: usize = 256 << 10;

/// Text for one task, and for a round of tasks.
const PIECE_BYTES: usize = 64 << 10;
const WINDOW_BYTES: usize = 2 << 20;

/// Roughly how long a byte takes to parse.
const NANOS_PER_BYTE: usize = 2;

pub(super) fn read(source: &mut dyn Source, options: &LoadText) -> Result<Tensor> {
    options.check()?;
    let mut window = Window::new(source, options.encoding.as_deref())?;
    skip_lines(&mut window, options)?;
    let parser = RowParser::new(find_layout(&mut window, options)?, options)?;
    window.advance(parser.layout.start);

    let max_rows = options.max_rows.unwrap_or(usize::MAX);
    let mut values = Incoming::growing(usize::MAX);
    let (mut rows, mut evidence) = (0, Evidence::default());
    while rows < max_rows {
        let pieces = cut(&window, &parser.layout.syntax);
        let len: usize = pieces.iter().map(|piece| piece.text.len()).sum();
        // What follows `max_rows` rows need not be a table, so it must not be parsed ahead.
        let round = if options.max_rows.is_some() {
            1
        } else {
            usize::MAX
        };
        for pieces in pieces.chunks(round) {
            let parse = |&piece| parser.parse(piece, max_rows - rows);
            for parsed in threads::try_map(pieces.iter(), len * NANOS_PER_BYTE, parse)? {
                check_cap(
                    (values.len() + parsed.bytes.len()) as u64,
                    options.max_bytes,
                )?;
                values
                    .extend(parsed.bytes.len())?
                    .copy_from_slice(&parsed.bytes);
                rows += parsed.rows;
                evidence.merge(parsed.evidence);
            }
        }
        window.advance(len);
        if rows == max_rows || window.at_end() {
            break;
        }
        extend(&mut window, WINDOW_BYTES, options)?;
    }
    if rows < max_rows && !window.lines().is_empty() {
        return Err(unclosed_quote(
            window.first_line(),
            window.lines(),
            &parser.layout.syntax,
        ));
    }
    parser.conclude(&evidence)?;
    values.into_row_major(
        options.dtype,
        &squeeze([rows, parser.width()], options.ndmin),
    )
}

/// Reads on. What the window still holds is a row or a title that has not ended yet.
fn extend(window: &mut Window<'_>, len: usize, options: &LoadText) -> Result<()> {
    let held = window.len();
    if held > WINDOW_BYTES {
        check_cap(held as u64, options.max_bytes)?;
    }
    window.extend(len)
}

fn skip_lines(window: &mut Window<'_>, options: &LoadText) -> Result<()> {
    let mut left = options.skiprows;
    while left > 0 && !window.at_end() {
        extend(window, SAMPLE_BYTES, options)?;
        let lines = window.lines().split_inclusive('\n').take(left);
        let (count, len) = lines.fold((0, 0), |(count, len), line| (count + 1, len + line.len()));
        window.advance(len);
        left -= count;
    }
    Ok(())
}

fn find_layout<'a>(window: &mut Window<'_>, options: &'a LoadText) -> Result<Layout<'a>> {
    loop {
        extend(window, SAMPLE_BYTES, options)?;
        let (sample, line) = (window.lines(), window.first_line());
        if let Some(layout) = Layout::find(sample, line, window.at_end(), options)? {
            return Ok(layout);
        }
    }
}

/// Cuts the whole rows in `window` into tasks.
fn cut<'t>(window: &'t Window<'_>, syntax: &Syntax<'_>) -> Vec<Piece<'t>> {
    let (mut rest, mut first_line) = (window.lines(), window.first_line());
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let least = PIECE_BYTES.min(rest.len()) - 1;
        let mut len = least + 1 + memchr(b'\n', &rest.as_bytes()[least..]).unwrap_or(0);
        // Only quotes can hide a line end.
        if memchr(b'"', &rest.as_bytes()[..len]).is_some() {
            len = 0;
            while len <= least
                && let Some(end) = syntax.row(rest, len).end()
            {
                len = end;
            }
        }
        if len == 0 {
            break;
        }
        let text;
        (text, rest) = rest.split_at(len);
        pieces.push(Piece { text, first_line });
        first_line += count_lines(text);
    }
    pieces
}

/// Drops axes of length 1, as NumPy does, while more than `ndmin` are left.
fn squeeze(shape: [usize; 2], ndmin: usize) -> Vec<usize> {
    let mut shape = shape.to_vec();
    while shape.len() > ndmin
        && let Some(axis) = shape.iter().position(|&len| len == 1)
    {
        shape.remove(axis);
    }
    shape
}

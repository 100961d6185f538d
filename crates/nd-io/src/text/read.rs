//! Reading a table window by window, so that its text is never in memory as a whole.

use std::io::Read;

use memchr::memchr;
use nd_core::internal::ensure;
use nd_core::{Result, Tensor};
use nd_kernel::threads;

use super::cells::{Separator, Syntax};
use super::decode::{Window, count_lines};
use super::layout::{Layout, unclosed_quote};
use super::options::LoadText;
use super::rows::{Piece, RowParser};
use super::spelling::Evidence;
use crate::incoming::Incoming;
use crate::options::check_cap;

/// The text from which the layout is guessed.
const SAMPLE_BYTES: usize = 256 << 10;

/// Text for one task, and for a round of tasks.
const PIECE_BYTES: usize = 64 << 10;
const WINDOW_BYTES: usize = 2 << 20;

/// Roughly how long a byte takes to parse.
const NANOS_PER_BYTE: usize = 2;

/// How much text is examined, in all, while a stream's sample grows line by line.
const MAX_RESAMPLED_BYTES: usize = 4 << 20;

/// `is_shared` says that others may read on, so that `max_rows` must stop at the next row.
pub(super) fn read(reader: &mut dyn Read, options: &LoadText, is_shared: bool) -> Result<Tensor> {
    options.check()?;
    let is_exact = is_shared && options.max_rows.is_some();
    let mut window = Window::new(reader, options.encoding.as_deref(), is_exact)?;
    skip_lines(&mut window, options)?;
    if is_exact {
        sample_within_max_rows(&mut window, options)?;
    } else {
        extend(&mut window, SAMPLE_BYTES, usize::MAX, options)?;
    }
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
        let mut used = 0;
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
                used += parsed.text_len;
                evidence.merge(parsed.evidence);
            }
        }
        window.advance(used);
        if rows == max_rows || window.at_end() {
            break;
        }
        // A row in open quotes needs no new look until a quote arrives.
        let is_open = !window.lines().is_empty();
        loop {
            let held = window.len();
            extend(&mut window, WINDOW_BYTES, max_rows - rows, options)?;
            let added = window.lines().as_bytes().get(held..).unwrap_or_default();
            if !(is_exact && is_open)
                || window.at_end()
                || added.contains(&parser.layout.syntax.quote)
            {
                break;
            }
        }
    }
    if is_exact && rows == max_rows && rows > 0 {
        ensure!(
            window.lines().trim_ascii().is_empty(),
            Format,
            "the start of the table was only found by reading past `max_rows` rows, which the \
             stream has now lost; set `skiprows` and `delimiter`, and turn off `skip_titles`"
        );
        window.finish_line()?;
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
fn extend(window: &mut Window<'_>, len: usize, lines: usize, options: &LoadText) -> Result<()> {
    let held = window.len();
    if held > WINDOW_BYTES {
        check_cap(held as u64, options.max_bytes)?;
    }
    window.extend(len, lines)
}

fn skip_lines(window: &mut Window<'_>, options: &LoadText) -> Result<()> {
    let mut left = options.skiprows;
    loop {
        let lines = window.lines().split_inclusive('\n').take(left);
        let (count, len) = lines.fold((0, 0), |(count, len), line| (count + 1, len + line.len()));
        window.advance(len);
        left -= count;
        if left == 0 || window.at_end() {
            return Ok(());
        }
        extend(window, SAMPLE_BYTES, left, options)?;
    }
}

/// Reads the sample from which the layout is guessed, but never more lines than rows are lacking.
fn sample_within_max_rows(window: &mut Window<'_>, options: &LoadText) -> Result<()> {
    let wanted = options.max_rows.unwrap_or(usize::MAX).max(1);
    let words = Syntax::new(Separator::Whitespace, options);
    let mut lacking = wanted.saturating_sub(count_lines(window.lines()));
    let (mut seen, mut examined) = (0, 0);
    while examined < MAX_RESAMPLED_BYTES {
        extend(window, SAMPLE_BYTES, lacking, options)?;
        let sample = window.lines();
        // Comments and empty lines change nothing, however many there are.
        let is_filled = |line: &str| {
            let mut row = words.row(line, 0);
            row.next().is_some() || row.end().is_none()
        };
        let has_news = sample[seen..].split_inclusive('\n').any(is_filled);
        seen = sample.len();
        if window.at_end() {
            break;
        }
        if !has_news {
            lacking = lacking.max(1);
            continue;
        }
        examined += sample.len();
        lacking = match count_rows(sample, wanted, options) {
            Ok(0) => wanted,
            _ if sample.len() >= SAMPLE_BYTES => break,
            Ok(rows) if rows == wanted => break,
            Ok(rows) => wanted - rows,
            Err(_) if options.separator()?.is_some() => break,
            // The next line may show that `Run 7` is a title above commas, and not a row.
            Err(_) => 1,
        };
    }
    Ok(())
}

/// How many rows, up to `most`, `sample` would give if it were the whole text.
fn count_rows(sample: &str, most: usize, options: &LoadText) -> Result<usize> {
    let Some(layout) = Layout::find(sample, 1, false, options)? else {
        return Ok(0);
    };
    let (text, first_line) = (&sample[layout.start..], layout.first_line);
    let parser = RowParser::new(layout, options)?;
    Ok(parser.parse(Piece { text, first_line }, most)?.rows)
}

fn find_layout<'a>(window: &mut Window<'_>, options: &'a LoadText) -> Result<Layout<'a>> {
    loop {
        let (sample, line) = (window.lines(), window.first_line());
        if let Some(layout) = Layout::find(sample, line, window.at_end(), options)? {
            return Ok(layout);
        }
        extend(window, SAMPLE_BYTES, usize::MAX, options)?;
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
        if memchr(syntax.quote, &rest.as_bytes()[..len]).is_some() {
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

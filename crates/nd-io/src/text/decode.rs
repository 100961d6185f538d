//! Turning bytes of any encoding, with any line ends, into UTF-8 lines that end in `\n`.

use std::io::Read;

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use nd_core::Result;
use nd_core::internal::{ensure, error};

use crate::errors::out_of_memory;
use crate::format::Format;
use crate::source::{Source, Stream};

/// Bytes that are decoded at a time, and from which the encoding is guessed.
const CHUNK_BYTES: usize = 64 << 10;

/// A moving window on a text.
pub(super) struct Window<'a> {
    source: Stream<&'a mut dyn Read>,
    /// Whether the source is read no further than the lines that are asked for.
    pub(super) is_exact: bool,
    /// `None` reads UTF-8, and as Windows-1252 whatever is not valid UTF-8.
    decoder: Option<Decoder>,
    /// Bytes that are read but not yet decoded.
    chunk: Vec<u8>,
    decoded: String,
    after_return: bool,
    /// How many `\r` there have been, and how many of them had a `\n` behind them.
    returns: usize,
    crlfs: usize,
    text: String,
    /// The number of the window's first line.
    line: usize,
    at_end: bool,
}

impl<'a> Window<'a> {
    pub(super) fn new(
        reader: &'a mut dyn Read,
        label: Option<&str>,
        is_exact: bool,
    ) -> Result<Self> {
        let given = label.map(encoding_for).transpose()?;
        let mut window = Self {
            source: Stream(reader),
            is_exact,
            decoder: None,
            chunk: Vec::new(),
            decoded: String::new(),
            after_return: false,
            returns: 0,
            crlfs: 0,
            text: String::new(),
            line: 1,
            at_end: false,
        };
        if is_exact {
            window.read_first_filled_line()?;
        } else {
            window.read(CHUNK_BYTES)?;
        }
        let encoding = match given {
            None => guess_encoding(&window.chunk)?,
            given => given,
        };
        window.decoder = encoding.map(Encoding::new_decoder);
        window.decode_chunk()?;
        Ok(window)
    }

    /// The whole lines in the window.
    pub(super) fn lines(&self) -> &str {
        &self.text[..self.text.rfind('\n').map_or(0, |end| end + 1)]
    }

    /// The bytes in the window, with those of a line that has not ended.
    pub(super) fn len(&self) -> usize {
        self.text.len()
    }

    pub(super) fn first_line(&self) -> usize {
        self.line
    }

    /// Whether the window reaches the end of the text.
    pub(super) fn at_end(&self) -> bool {
        self.at_end
    }

    /// Drops the first `len` bytes.
    pub(super) fn advance(&mut self, len: usize) {
        self.line += count_lines(&self.text[..len]);
        self.text.drain(..len);
    }

    /// Reads on until the window holds `len` bytes, and twice what it held, so that a row of any
    /// length is found in linear time. An exact window stops sooner, after `lines` more lines.
    pub(super) fn extend(&mut self, len: usize, lines: usize) -> Result<()> {
        let len = len.max(2 * self.text.len());
        let mut lines = if self.is_exact { lines } else { usize::MAX };
        while self.text.len() < len && lines > 0 && !self.at_end {
            let held = self.text.len();
            // A line takes at least a byte, so this cannot pass the last of them.
            self.read(lines.min(CHUNK_BYTES))?;
            self.decode_chunk()?;
            if self.is_exact {
                lines = lines.saturating_sub(count_lines(&self.text[held..]));
            }
        }
        Ok(())
    }

    /// Reads the `\n` behind a last `\r`, if every `\r` so far had one. Otherwise the next byte
    /// may belong to the next row, and it could not be put back.
    pub(super) fn finish_line(&mut self) -> Result<()> {
        let held = self.text.len();
        while self.after_return && self.crlfs > 0 && self.crlfs + 1 == self.returns && !self.at_end
        {
            self.read(1)?;
            self.decode_chunk()?;
            ensure!(
                self.text.len() == held,
                Format,
                "the stream cannot be left at line {}: its lines end in both CRLF and CR; \
                 read it without `max_rows`",
                self.line
            );
        }
        Ok(())
    }

    /// Reads as much as is sure to come before the end of the first row.
    fn read_first_filled_line(&mut self) -> Result<()> {
        let mut is_filled = false;
        while self.chunk.len() < CHUNK_BYTES && !self.at_end {
            self.read(1)?;
            match self.chunk.last() {
                Some(b'\n' | b'\r') if is_filled => break,
                last => is_filled |= last.is_some_and(|&byte| byte > b' '),
            }
        }
        Ok(())
    }

    fn read(&mut self, len: usize) -> Result<()> {
        let held = self.chunk.len();
        self.chunk.resize(held + len, 0);
        let got = self.source.fill(&mut self.chunk[held..])?;
        self.chunk.truncate(held + got);
        self.at_end = got < len;
        Ok(())
    }

    fn decode_chunk(&mut self) -> Result<()> {
        self.decoded.clear();
        let used = match &mut self.decoder {
            Some(decoder) => {
                let room = decoder.max_utf8_buffer_length(self.chunk.len());
                self.decoded.reserve(room.expect("a chunk is small"));
                // A malformed byte becomes U+FFFD, which is an error wherever a number is wanted.
                (decoder.decode_to_string(&self.chunk, &mut self.decoded, self.at_end)).1
            }
            None => decode_utf8_or_1252(&self.chunk, &mut self.decoded, self.at_end),
        };
        self.chunk.drain(..used);
        self.text
            .try_reserve(self.decoded.len() + 1)
            .map_err(out_of_memory)?;

        let mut rest = self.decoded.as_str();
        while !rest.is_empty() {
            if self.after_return && rest.starts_with('\n') {
                rest = &rest[1..];
                self.crlfs += 1;
            }
            let end = memchr::memchr(b'\r', rest.as_bytes());
            self.text.push_str(&rest[..end.unwrap_or(rest.len())]);
            self.text.extend(end.map(|_| '\n'));
            self.after_return = end.is_some();
            self.returns += usize::from(self.after_return);
            rest = end.map_or("", |end| &rest[end + 1..]);
        }
        if self.at_end && !self.text.is_empty() && !self.text.ends_with('\n') {
            self.text.push('\n');
        }
        Ok(())
    }
}

pub(super) fn count_lines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

pub(super) fn encoding_for(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        error!(
            Value,
            "unknown encoding {label:?}; use a name such as \"utf-16le\" or \"windows-1252\""
        )
    })
}

/// Returns how many bytes it used: all but those of a character that the next chunk completes.
fn decode_utf8_or_1252(bytes: &[u8], text: &mut String, is_last: bool) -> usize {
    let mut rest = bytes;
    loop {
        let valid;
        (valid, rest) = rest.split_at(Encoding::utf8_valid_up_to(rest));
        *text += &encoding_rs::UTF_8.decode_without_bom_handling(valid).0;
        match str::from_utf8(&rest[..rest.len().min(4)]) {
            Err(error) if is_last || error.error_len().is_some() => {
                *text += &WINDOWS_1252.decode_without_bom_handling(&rest[..1]).0;
                rest = &rest[1..];
            }
            _ => return bytes.len() - rest.len(),
        }
    }
}

/// The encoding that a byte-order mark or zero bytes reveal. Fails if `start` is no text.
fn guess_encoding(start: &[u8]) -> Result<Option<&'static Encoding>> {
    if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
        return Err(error!(Unsupported, "the text is UTF-32; save it as UTF-8"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Ok(Some(encoding));
    }
    if let [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..]
    | [0xFD, b'7', b'z', b'X', b'Z', ..]
    | [0x28, 0xB5, 0x2F, 0xFD, ..] = start
    {
        return Err(error!(
            Unsupported,
            "this is bzip2, xz or zstd data, not a text table; decompress it first"
        ));
    }
    let found = Format::of(start);
    if found == Format::Zip {
        return Err(error!(
            Format,
            "this is a zip archive, not a text table; use `loadz` for a .npz, \
             and export a workbook as CSV"
        ));
    }
    if !matches!(found, Format::Text | Format::Unknown) {
        return Err(found.instead_of("a text table"));
    }
    if !start.contains(&0) {
        return Ok(None);
    }
    // In UTF-16, the high byte of every digit and separator is zero.
    let is_mostly_ascii = |high: usize| {
        let is_ascii = |unit: &&[u8]| unit[high] == 0 && unit[1 - high] != 0;
        4 * start.chunks_exact(2).filter(is_ascii).count() > start.len()
    };
    match (is_mostly_ascii(1), is_mostly_ascii(0)) {
        (true, _) => Ok(Some(UTF_16LE)),
        (_, true) => Ok(Some(UTF_16BE)),
        _ => Err(error!(
            Format,
            "the input holds zero bytes, so it is not a text table; if it is UTF-16, set `encoding`"
        )),
    }
}

//! Turning bytes of any encoding, with any line ends, into UTF-8 lines that end in `\n`.

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use nd_core::Result;
use nd_core::internal::error;

use crate::errors::out_of_memory;
use crate::format::Format;
use crate::source::Source;

/// Bytes that are decoded at a time, and from which the encoding is guessed.
const CHUNK_BYTES: usize = 64 << 10;

/// A moving window on a text.
pub(super) struct Window<'a> {
    source: &'a mut dyn Source,
    decoder: Decoder,
    /// Bytes that are read but not yet decoded.
    chunk: Vec<u8>,
    decoded: String,
    after_return: bool,
    text: String,
    /// The number of the window's first line.
    line: usize,
    at_end: bool,
}

impl<'a> Window<'a> {
    pub(super) fn new(source: &'a mut dyn Source, label: Option<&str>) -> Result<Self> {
        let chunk = source.take(CHUNK_BYTES)?;
        let encoding = match label {
            Some(label) => Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                error!(Value, "unknown encoding {label:?}; use a name such as \"utf-16le\" or \"windows-1252\"")
            })?,
            None => guess_encoding(&chunk)?,
        };
        Ok(Self {
            source,
            decoder: encoding.new_decoder(),
            chunk,
            decoded: String::new(),
            after_return: false,
            text: String::new(),
            line: 1,
            at_end: false,
        })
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
    /// length is found in linear time.
    pub(super) fn extend(&mut self, len: usize) -> Result<()> {
        let len = len.max(2 * self.text.len());
        while self.text.len() < len && !self.at_end {
            self.at_end = self.chunk.len() < CHUNK_BYTES;
            self.decode_chunk()?;
            if !self.at_end {
                let got = self.source.fill(&mut self.chunk)?;
                self.chunk.truncate(got);
            } else if !self.text.ends_with('\n') {
                self.text.push('\n');
            }
        }
        Ok(())
    }

    fn decode_chunk(&mut self) -> Result<()> {
        self.decoded.clear();
        let room = self.decoder.max_utf8_buffer_length(self.chunk.len());
        self.decoded.reserve(room.expect("a chunk is small"));
        // A malformed byte becomes U+FFFD, which is an error wherever a number is wanted.
        let _ = self
            .decoder
            .decode_to_string(&self.chunk, &mut self.decoded, self.at_end);
        self.text
            .try_reserve(self.decoded.len() + 1)
            .map_err(out_of_memory)?;

        let mut rest = self.decoded.as_str();
        while !rest.is_empty() {
            if self.after_return {
                rest = rest.strip_prefix('\n').unwrap_or(rest);
            }
            let end = memchr::memchr(b'\r', rest.as_bytes());
            self.text.push_str(&rest[..end.unwrap_or(rest.len())]);
            self.text.extend(end.map(|_| '\n'));
            self.after_return = end.is_some();
            rest = end.map_or("", |end| &rest[end + 1..]);
        }
        Ok(())
    }
}

pub(super) fn count_lines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

fn guess_encoding(start: &[u8]) -> Result<&'static Encoding> {
    if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
        return Err(error!(Unsupported, "the text is UTF-32; save it as UTF-8"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Ok(encoding);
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
    if start.contains(&0) {
        // In UTF-16, the high byte of every digit and separator is zero.
        let is_mostly_ascii = |high: usize| {
            let is_ascii = |unit: &&[u8]| unit[high] == 0 && unit[1 - high] != 0;
            4 * start.chunks_exact(2).filter(is_ascii).count() > start.len()
        };
        return match (is_mostly_ascii(1), is_mostly_ascii(0)) {
            (true, _) => Ok(UTF_16LE),
            (_, true) => Ok(UTF_16BE),
            _ => Err(error!(
                Format,
                "the input holds zero bytes, so it is not a text table"
            )),
        };
    }
    Ok(match str::from_utf8(start) {
        // An error without a length is a character that the end of the chunk cut.
        Err(error) if error.error_len().is_some() => WINDOWS_1252,
        _ => UTF_8,
    })
}

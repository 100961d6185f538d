//! Turning text into the bytes of an encoding.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use nd_core::Result;
use nd_core::internal::error;

use super::decode::encoding_for;

pub(super) struct Encoder {
    encoding: &'static Encoding,
    /// Whether the text is to begin with a byte-order mark.
    pub(super) has_mark: bool,
}

impl Encoder {
    pub(super) fn new(label: Option<&str>) -> Result<Self> {
        let (encoding, has_mark) = match label.map(str::to_ascii_lowercase).as_deref() {
            None => (UTF_8, false),
            Some("utf-8-sig") => (UTF_8, true),
            Some(label) => (encoding_for(label)?, label == "utf-16"),
        };
        Ok(Self { encoding, has_mark })
    }

    pub(super) fn encode(&self, text: String) -> Result<Vec<u8>> {
        // encoding_rs reads UTF-16, but does not write it.
        let utf16 = |bytes: fn(u16) -> [u8; 2]| Ok(text.encode_utf16().flat_map(bytes).collect());
        match self.encoding {
            encoding if encoding == UTF_8 => Ok(text.into_bytes()),
            encoding if encoding == UTF_16LE => utf16(u16::to_le_bytes),
            encoding if encoding == UTF_16BE => utf16(u16::to_be_bytes),
            encoding => match encoding.encode(&text) {
                (bytes, _, false) => Ok(bytes.into_owned()),
                _ => {
                    let is_lacking = |c: &char| encoding.encode(c.encode_utf8(&mut [0; 4])).2;
                    Err(error!(
                        Value,
                        "{} has no {:?}; set `encoding` to \"utf-8\"",
                        encoding.name(),
                        text.chars().find(is_lacking).unwrap_or_default()
                    ))
                }
            },
        }
    }
}

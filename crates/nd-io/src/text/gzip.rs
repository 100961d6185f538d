//! Tables in gzip files.

use std::error::Error as _;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;
use nd_core::Result;
use nd_core::internal::error;

pub(super) const MAGIC: &[u8] = b"\x1F\x8B";

/// Whether `path` asks for gzip, and its extension apart from that, in lower case.
pub(super) fn split_name(path: &Path) -> Result<(bool, String)> {
    let extension = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        extension.to_string_lossy().to_ascii_lowercase()
    };
    match extension(path).as_str() {
        "gz" => Ok((true, extension(&path.with_extension("")))),
        other @ ("bz2" | "xz" | "lzma" | "zst") => Err(error!(
            Unsupported,
            "text cannot be compressed as .{other}; name the file .gz, or save to a stream that \
             compresses"
        )),
        other => Ok((false, other.into())),
    }
}

/// Compresses what `write` writes. The header has no name or time, so the bytes are repeatable.
pub(super) fn compress(
    writer: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut encoder = GzEncoder::new(writer, Compression::default());
    write(&mut encoder)?;
    Ok(encoder.try_finish()?)
}

/// Hands the contents of `packed` to `read`. Each member's checksum is verified at its end.
pub(super) fn decompress<T>(
    packed: impl Read,
    read: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> Result<T> {
    let first = GzDecoder::new(BufReader::with_capacity(64 << 10, packed));
    read(&mut Members(Some(first))).map_err(|error| {
        match error
            .source()
            .and_then(|cause| cause.downcast_ref::<io::Error>())
        {
            // What does not come from the system comes from the decoder.
            Some(cause) if cause.raw_os_error().is_none() => {
                error!(Format, "the gzip data is damaged or truncated: {cause}")
            }
            _ => error,
        }
    })
}

/// One member after another. Unlike flate2's `MultiGzDecoder`, it accepts the zeros with which
/// block devices pad a file, as gzip and Python do.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let rest = member.get_mut();
            while rest.fill_buf()?.first() == Some(&0) {
                rest.consume(1);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            let ended = self.0.take().filter(|_| has_more);
            self.0 = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

//! Telling a file's format from its first bytes, so that an error can say what it really is.

use nd_core::Error;
use nd_core::internal::error;

/// How many bytes [`Format::of`] looks at.
pub(crate) const PREFIX: usize = 64;

pub(crate) const NPY_MAGIC: &[u8] = b"\x93NUMPY";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Empty,
    Npy,
    Zip,
    Safetensors,
    Pickle,
    LfsPointer,
    Gzip,
    Hdf5,
    WebPage,
    Text,
    Unknown,
}

impl Format {
    pub(crate) fn of(start: &[u8]) -> Self {
        let start = &start[..start.len().min(PREFIX)];
        let begins = |text: &[u8]| {
            let first = start.trim_ascii_start().get(..text.len());
            first.is_some_and(|first| first.eq_ignore_ascii_case(text))
        };
        let is_text = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
        match start {
            [] => Self::Empty,
            _ if start.starts_with(NPY_MAGIC) => Self::Npy,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            // A header length comes first, and its low bytes can look like any short signature.
            [
                _,
                _,
                _,
                _,
                0,
                0,
                0,
                0,
                b'{' | b' ' | b'\t' | b'\n' | b'\r',
                ..,
            ] => Self::Safetensors,
            [0x80, 2..=5, ..] => Self::Pickle,
            [0x1F, 0x8B, ..] => Self::Gzip,
            [0x89, b'H', b'D', b'F', ..] => Self::Hdf5,
            _ if begins(b"version https://git-lfs") => Self::LfsPointer,
            _ if begins(b"<!doctype html") || begins(b"<html") => Self::WebPage,
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => Self::Text,
            _ if start.iter().all(is_text) => Self::Text,
            _ => Self::Unknown,
        }
    }

    /// The error for finding this format instead of `wanted`, such as "a .npy file".
    pub(crate) fn instead_of(self, wanted: &str) -> Error {
        let (found, way_out) = match self {
            Self::Empty => return error!(Format, "the input is empty, not {wanted}"),
            Self::Unknown => {
                return error!(Format, "the input does not begin like {wanted}");
            }
            Self::Npy => ("a .npy file", "use `load` or `load_structured`"),
            Self::Zip => ("a zip archive", "if it is a .npz, use `loadz` or `Npz`"),
            Self::Safetensors => ("a safetensors file", "use `load_safetensors`"),
            Self::Pickle => ("a Python pickle", PICKLE_ADVICE),
            Self::LfsPointer => ("a Git LFS pointer", "run `git lfs pull` to fetch the data"),
            Self::Gzip => ("gzip data", "decompress it first"),
            Self::Hdf5 => ("an HDF5 file", "convert it with h5py"),
            Self::WebPage => ("a web page", "download the raw file instead"),
            Self::Text => ("text", "if it is a table, use `loadtxt`"),
        };
        error!(Format, "this is {found}, not {wanted}; {way_out}")
    }
}

pub(crate) const PICKLE_ADVICE: &str =
    "pickles can run code and are never loaded: save numeric or string arrays from Python instead";

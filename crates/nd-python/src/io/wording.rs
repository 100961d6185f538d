//! The errors of the Rust file functions, in the words of the Python ones.

use std::error::Error as _;
use std::io;

use pyo3::PyErr;

use crate::error::Error;

/// What a message advises in Rust, and in Python.
const ADVICE: [(&str, &str); 12] = [
    ("use `load` or `load_structured`", "use `load`"),
    ("use `loadz` or `Npz`", "use `load`"),
    ("; use `load_structured`", "; load it without `mmap_mode`"),
    (
        "set `LoadBinary::long_double` (to `LongDouble::X87` for a file from a PC)",
        r#"pass `long_double` ("x87" for a file from a PC)"#,
    ),
    ("`LoadBinary::only`", "`names`"),
    ("use `Npz::open_writable`", r#"load it with mmap_mode="r+""#),
    ("use `Npz::open`", "give its path"),
    ("decompress it first", "open it with `gzip.open`"),
    ("from Python instead", "instead"),
    ("or open the file and save to that", "or pass the open file"),
    ("not a .npz archive", "not a .npy or .npz file"),
    ("like a .npz archive", "like a .npy or .npz file"),
];

/// `error` as if the Python function `function` had raised it.
pub(super) fn reworded(function: &str, error: ndkit::Error) -> Error {
    let cause = error
        .source()
        .and_then(|cause| cause.downcast_ref::<io::Error>());
    // An exception of a file object stays as it is.
    if cause
        .and_then(io::Error::get_ref)
        .is_some_and(|inner| inner.is::<PyErr>())
    {
        return error.into();
    }
    let text = error.to_string();
    let is_name = |word: &str| {
        word.chars()
            .all(|c| c.is_alphanumeric() || "_:".contains(c))
    };
    let rest = text
        .split_once(": ")
        .filter(|(operation, _)| is_name(operation));
    let mut message = format!("{function}: {}", rest.map_or(&*text, |(_, rest)| rest));
    for (rust, python) in ADVICE {
        message = message.replace(rust, python);
    }
    let plain = ndkit::Error::new(error.kind(), message);
    match cause.map(|cause| (cause.raw_os_error(), cause.kind())) {
        Some((Some(number), _)) => plain.with_source(io::Error::from_raw_os_error(number)),
        Some((None, kind)) => plain.with_source(io::Error::from(kind)),
        None => plain,
    }
    .into()
}

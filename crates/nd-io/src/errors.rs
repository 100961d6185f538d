//! Errors that several formats share.

use std::collections::TryReserveError;
use std::path::Path;
use std::{fmt, io};

use nd_core::internal::{Context, error};
use nd_core::{Error, Result};

/// Runs `body`, and names `operation` and `path` in its error.
pub(crate) fn on_path<T>(
    operation: &'static str,
    path: &Path,
    body: impl FnOnce(&Path) -> Result<T>,
) -> Result<T> {
    body(path)
        .about(format_args!("\"{}\"", path.display()))
        .during(operation)
}

/// Runs `body`, and names the member of an archive in its error.
pub(crate) fn in_member<T>(name: &str, body: impl FnOnce() -> Result<T>) -> Result<T> {
    body().about(format_args!("member {name:?}"))
}

pub(crate) fn truncated(what: &str) -> Error {
    error!(
        Format,
        "the input is truncated: it ends in the middle of {what}"
    )
}

pub(crate) fn with_advice(error: io::Error, advice: fmt::Arguments<'_>) -> Error {
    error!(Io, "{error}; {advice}").with_source(error)
}

pub(crate) fn out_of_memory(error: TryReserveError) -> Error {
    error!(Allocation, "{error}")
}

/// The first few of `names`.
pub(crate) fn listing(names: &mut dyn Iterator<Item = &str>) -> String {
    let shown = Vec::from_iter(names.take(8));
    format!("{shown:?}{}", names.next().map_or("", |_| " and more"))
}

/// The start of `text`, in quotes. Text from a file can be of any length.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

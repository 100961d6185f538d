//! The one error type of every ndkit crate.

use std::fmt;

use nd_kernel::alloc::AllocError;

/// The result of a fallible ndkit function.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong, for callers that react to some failures and not others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An axis is out of range or repeated.
    Axis,
    /// Shapes do not suit the operation or each other.
    Shape,
    /// A dtype does not suit the operation.
    DType,
    /// An index is out of range.
    Index,
    /// An argument has a value that the operation cannot take.
    Value,
    /// A number does not fit its dtype, or a size does not fit an address.
    Overflow,
    /// A key is missing, or the keys of containers do not match.
    Key,
    /// The system refused memory.
    Allocation,
    /// A documented limit, or one that the caller set, is exceeded.
    Limit,
    /// Reading or writing failed. The source is a [`std::io::Error`].
    Io,
    /// Data is damaged or is not in the expected format.
    Format,
    /// The request is well-formed, but ndkit does not support it.
    Unsupported,
}

/// An error that names the operation, the values at fault and, in a container, the key chain.
///
/// ```
/// use nd_core::{ErrorKind, tensor};
///
/// let error = tensor![1, 2, 3].reshape([2, 2]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Shape);
/// assert_eq!(error.to_string(), "reshape: shape [3] has 3 elements, which do not fill [2, 2]");
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    operation: Option<&'static str>,
    key_chain: Option<String>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of your own, for closures that ndkit calls.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            operation: None,
            key_chain: None,
            source: None,
        }))
    }

    /// Attaches the error that caused this one.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Box::new(source));
        self
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The key chain of the container leaf at which the failure happened.
    pub fn key_chain(&self) -> Option<&str> {
        self.0.key_chain.as_deref()
    }

    /// Records that the failure happened under `key`, above any keys recorded so far.
    pub(crate) fn under_key(mut self, key: &str) -> Self {
        let below = self.0.key_chain.take();
        self.0.key_chain = Some(below.map_or_else(|| key.into(), |below| format!("{key}/{below}")));
        self
    }
}

/// Adds to an error where it happened.
pub trait Context: Sized {
    /// Names the public function that failed. The outermost caller has the last word.
    #[must_use]
    fn during(self, operation: &'static str) -> Self;

    /// Puts `place`, such as a path, before the message.
    #[must_use]
    fn about(self, place: impl fmt::Display) -> Self;
}

impl Context for Error {
    fn during(mut self, operation: &'static str) -> Self {
        self.0.operation = Some(operation);
        self
    }

    fn about(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }
}

impl<T> Context for Result<T> {
    #[inline]
    fn during(mut self, operation: &'static str) -> Self {
        // In place, which spares a large value a move.
        if let Err(error) = &mut self {
            error.0.operation = Some(operation);
        }
        self
    }

    fn about(self, place: impl fmt::Display) -> Self {
        self.map_err(|error| error.about(place))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.operation, &self.0.key_chain) {
            (Some(operation), Some(chain)) => write!(f, "{operation} at {chain:?}: ")?,
            (Some(operation), None) => write!(f, "{operation}: ")?,
            (None, Some(chain)) => write!(f, "at {chain:?}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.0.message)
    }
}

/// Reads like `Display`, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:?} error)", self.kind())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, error.to_string()).with_source(error)
    }
}

#[doc(hidden)]
impl From<AllocError> for Error {
    fn from(error: AllocError) -> Self {
        Self::new(ErrorKind::Allocation, error.to_string())
    }
}

/// Makes an [`Error`] of a kind from a format string: `error!(Axis, "no axis {axis}")`.
#[doc(hidden)]
#[macro_export]
macro_rules! __error {
    ($kind:ident, $($format:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($format)+))
    };
}

/// Returns such an error unless a condition holds: `ensure!(n > 0, Value, "n is {n}")`.
#[doc(hidden)]
#[macro_export]
macro_rules! __ensure {
    ($condition:expr, $($error:tt)+) => {
        if $condition {
        } else {
            return Err($crate::__error!($($error)+));
        }
    };
}

pub use {__ensure as ensure, __error as error};

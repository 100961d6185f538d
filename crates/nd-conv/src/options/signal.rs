//! The options of `convolve` and `correlate`.

use nd_core::internal::options;

/// The options of [`convolve`](crate::convolve) and [`correlate`](crate::correlate). `()` stands
/// for NumPy's default: `full` for the first and `valid` for the second.
///
/// ```
/// use nd_conv::{Convolve, convolve, tensor};
///
/// assert_eq!(convolve([1, 2, 3], [1, 10], Convolve::full())?, tensor![1, 12, 23, 30]);
/// assert_eq!(convolve([1, 2, 3], [1, 10], Convolve::same())?, tensor![1, 12, 23]);
/// assert_eq!(convolve([1, 2, 3], [1, 10], Convolve::valid())?, tensor![12, 23]);
/// # Ok::<(), nd_conv::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Convolve {
    pub(crate) mode: Option<Mode>,
    pub(crate) is_direct: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mode {
    Full,
    Same,
    Valid,
}

impl Convolve {
    /// Every shift at which the sequences overlap: `m + n - 1` values.
    pub fn full() -> Self {
        Self {
            mode: Some(Mode::Full),
            ..Self::new()
        }
    }

    /// The middle `max(m, n)` values.
    pub fn same() -> Self {
        Self {
            mode: Some(Mode::Same),
            ..Self::new()
        }
    }

    /// The shifts at which the shorter sequence lies within the longer: `|m - n| + 1` values.
    pub fn valid() -> Self {
        Self {
            mode: Some(Mode::Valid),
            ..Self::new()
        }
    }

    /// Sums the products of the definition, as NumPy does, however long the sequences are.
    pub fn direct(self) -> Self {
        Self {
            is_direct: true,
            ..self
        }
    }
}

options!(Convolve);

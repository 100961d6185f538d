use std::ops::RangeFull;

use nd_core::{Axes, Integers};

use crate::engine::{Direction, Transform};

/// Which direction of a transform of `n` points is scaled, so that a round trip changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Norm {
    /// The inverse is divided by `n`.
    #[default]
    Backward,
    /// Both are divided by `√n`, which preserves energy.
    Ortho,
    /// The forward transform is divided by `n`.
    Forward,
}

impl Norm {
    #[inline]
    pub(crate) fn factor(self, transform: Transform) -> f64 {
        match (self, transform.direction) {
            (Self::Ortho, _) => (transform.len as f64).recip().sqrt(),
            (Self::Backward, Direction::Inverse) | (Self::Forward, Direction::Forward) => {
                (transform.len as f64).recip()
            }
            _ => 1.0,
        }
    }
}

/// Options of [`fft`](crate::fft) and the other transforms along one axis. A bare axis or norm
/// converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fft {
    pub(crate) axis: isize,
    pub(crate) n: Option<usize>,
    pub(crate) norm: Norm,
}

impl Fft {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            axis: -1,
            n: None,
            norm: Norm::Backward,
        }
    }

    /// The axis to transform, by default the last.
    pub fn axis(self, axis: isize) -> Self {
        Self { axis, ..self }
    }

    /// The length of the transform, at least 1. The input is cut, or padded with zeros, to fit.
    pub fn n(self, n: usize) -> Self {
        Self { n: Some(n), ..self }
    }

    /// The scaling.
    pub fn norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }
}

impl Default for Fft {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for Fft {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<isize> for Fft {
    fn from(axis: isize) -> Self {
        Self::new().axis(axis)
    }
}

impl From<Norm> for Fft {
    fn from(norm: Norm) -> Self {
        Self::new().norm(norm)
    }
}

/// Options of [`fftn`](crate::fftn), [`fft2`](crate::fft2) and their kin. Bare axes, `..` for all
/// of them, or a norm convert.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Fftn {
    pub(crate) axes: Option<Axes>,
    pub(crate) s: Option<Integers>,
    pub(crate) norm: Norm,
}

impl Fftn {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The axes to transform, none of them twice. A real transform halves the last in this list.
    ///
    /// By default the functions that end in `2` take the last two. The others take as many of the
    /// last as [`s`](Self::s) has lengths, or all without it.
    pub fn axes(self, axes: impl Into<Axes>) -> Self {
        Self {
            axes: Some(axes.into()),
            ..self
        }
    }

    /// The length of the transform along each of the axes. The input is cut, or padded with
    /// zeros, to fit; -1 stands for the default length, which does neither.
    pub fn s(self, lengths: impl Into<Integers>) -> Self {
        Self {
            s: Some(lengths.into()),
            ..self
        }
    }

    /// The scaling, for which `n` is the product of the lengths.
    pub fn norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }
}

impl From<()> for Fftn {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<Norm> for Fftn {
    fn from(norm: Norm) -> Self {
        Self::new().norm(norm)
    }
}

impl From<Axes> for Fftn {
    fn from(axes: Axes) -> Self {
        Self::new().axes(axes)
    }
}

impl From<RangeFull> for Fftn {
    fn from(all: RangeFull) -> Self {
        Self::new().axes(all)
    }
}

impl From<isize> for Fftn {
    fn from(axis: isize) -> Self {
        Self::new().axes(axis)
    }
}

impl<const N: usize> From<[isize; N]> for Fftn {
    fn from(axes: [isize; N]) -> Self {
        Self::new().axes(axes)
    }
}

impl From<&[isize]> for Fftn {
    fn from(axes: &[isize]) -> Self {
        Self::new().axes(axes)
    }
}

/// Options of [`dft`](crate::dft). A bare axis or norm converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Dft {
    pub(crate) fft: Fft,
    pub(crate) inverse: bool,
    pub(crate) onesided: bool,
}

impl Dft {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            fft: Fft::new().axis(1),
            inverse: false,
            onesided: false,
        }
    }

    /// The axis to transform. The default is 1, the first after the batch.
    pub fn axis(self, axis: isize) -> Self {
        Self {
            fft: self.fft.axis(axis),
            ..self
        }
    }

    /// Transforms back.
    pub fn inverse(self) -> Self {
        Self {
            inverse: true,
            ..self
        }
    }

    /// Takes the signal to be real and the spectrum to be its first `n/2 + 1` bins.
    pub fn onesided(self) -> Self {
        Self {
            onesided: true,
            ..self
        }
    }

    /// The length of the signal, like [`Fft::n`].
    pub fn dft_length(self, n: usize) -> Self {
        Self {
            fft: self.fft.n(n),
            ..self
        }
    }

    /// The scaling.
    pub fn norm(self, norm: Norm) -> Self {
        Self {
            fft: self.fft.norm(norm),
            ..self
        }
    }
}

impl Default for Dft {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for Dft {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<isize> for Dft {
    fn from(axis: isize) -> Self {
        Self::new().axis(axis)
    }
}

impl From<Norm> for Dft {
    fn from(norm: Norm) -> Self {
        Self::new().norm(norm)
    }
}

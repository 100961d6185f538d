use nd_core::internal::{bare_axes, bare_axis, options};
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
        Self {
            axis: -1,
            n: None,
            norm: Norm::Backward,
        }
    }
}

options!(Fft, Norm => norm);
bare_axis!(Fft);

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

options!(Fftn, Norm => norm);
bare_axes!(Fftn, axes);

/// Options of [`dft`](crate::dft). A bare axis or norm converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Dft {
    pub(crate) fft: Fft,
    pub(crate) inverse: bool,
    pub(crate) onesided: bool,
}

impl Dft {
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
        Self {
            fft: Fft::new().axis(1),
            inverse: false,
            onesided: false,
        }
    }
}

options!(Dft, Norm => norm);
bare_axis!(Dft);

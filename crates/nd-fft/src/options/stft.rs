use nd_core::ArrayLike;
use nd_core::internal::Held;

use super::Norm;

/// What [`stft`](crate::stft) takes to lie beyond the ends of a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StftPad {
    /// The signal mirrored about its first and last samples: `c b | a b c | b a`.
    #[default]
    Reflect,
    /// Zeros.
    Zeros,
    /// The first and last samples, repeated.
    Edge,
}

/// Options of [`stft`](crate::stft), which serve [`istft`](crate::istft) too. A bare frame length
/// converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stft {
    pub(crate) n_fft: usize,
    pub(crate) hop_length: Option<usize>,
    pub(crate) window: Option<Held>,
    pub(crate) center: bool,
    pub(crate) pad_mode: StftPad,
    pub(crate) onesided: Option<bool>,
    pub(crate) norm: Norm,
}

impl Stft {
    /// Frames of `n_fft` samples.
    pub fn new(n_fft: usize) -> Self {
        Self {
            n_fft,
            hop_length: None,
            window: None,
            center: true,
            pad_mode: StftPad::Reflect,
            onesided: None,
            norm: Norm::Backward,
        }
    }

    /// The distance between frames, by default a quarter of `n_fft` and at least 1.
    pub fn hop_length(self, hop_length: usize) -> Self {
        Self {
            hop_length: Some(hop_length),
            ..self
        }
    }

    /// The real weights of a frame's samples, by default the periodic
    /// [`hann_window`](crate::hann_window). Fewer than `n_fft` are centred between zeros.
    pub fn window(self, window: impl ArrayLike) -> Self {
        Self {
            window: Some(Held::new(window)),
            ..self
        }
    }

    /// Whether frame `t` has its centre at sample `t * hop_length`, as it does by default, or its
    /// start. Centring pads the signal with `n_fft / 2` samples at each end.
    pub fn center(self, center: bool) -> Self {
        Self { center, ..self }
    }

    /// The values that centring pads with.
    pub fn pad_mode(self, pad_mode: StftPad) -> Self {
        Self { pad_mode, ..self }
    }

    /// Whether the spectra have only their first `n_fft/2 + 1` bins, and the signal is real. By
    /// default `stft` goes by the dtype of its input, and `istft` by the number of bins.
    pub fn onesided(self, onesided: bool) -> Self {
        Self {
            onesided: Some(onesided),
            ..self
        }
    }

    /// The scaling of each frame's transform.
    pub fn norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }
}

impl From<&Stft> for Stft {
    fn from(options: &Self) -> Self {
        options.clone()
    }
}

impl From<usize> for Stft {
    fn from(n_fft: usize) -> Self {
        Self::new(n_fft)
    }
}

/// Options of [`istft`](crate::istft): those that the spectra were made with, and a length. An
/// [`Stft`] or a bare frame length converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Istft {
    pub(crate) stft: Stft,
    pub(crate) length: Option<usize>,
}

impl Istft {
    /// The inverse of `stft`.
    pub fn new(stft: impl Into<Stft>) -> Self {
        Self {
            stft: stft.into(),
            length: None,
        }
    }

    /// The length of the signal, which the spectra tell only to within a hop. Samples that lie
    /// past the last frame are zero.
    pub fn length(self, length: usize) -> Self {
        Self {
            length: Some(length),
            ..self
        }
    }
}

impl<S: Into<Stft>> From<S> for Istft {
    fn from(stft: S) -> Self {
        Self::new(stft)
    }
}

impl From<&Istft> for Istft {
    fn from(options: &Self) -> Self {
        options.clone()
    }
}

use nd_core::DType;
use nd_core::internal::options;

/// Options of [`fftfreq`](crate::fftfreq) and [`rfftfreq`](crate::rfftfreq). A bare spacing or
/// dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct FftFreq {
    pub(crate) d: f64,
    pub(crate) dtype: DType,
}

impl FftFreq {
    /// The spacing of the samples, which is the inverse of their rate; by default 1.
    pub fn d(self, d: impl Into<f64>) -> Self {
        Self {
            d: d.into(),
            ..self
        }
    }

    /// The floating-point dtype of the result, by default f64.
    pub fn dtype(self, dtype: DType) -> Self {
        Self { dtype, ..self }
    }
}

impl Default for FftFreq {
    fn default() -> Self {
        Self {
            d: 1.0,
            dtype: DType::F64,
        }
    }
}

options!(FftFreq, f64 => d, DType => dtype);

/// Options of [`next_fast_len`](crate::next_fast_len).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FastLen {
    pub(crate) real: bool,
}

impl FastLen {
    /// Asks for the length of a real transform, which has no prime factor above 5.
    pub fn real(self) -> Self {
        Self { real: true }
    }
}

options!(FastLen);

/// Options of [`hann_window`](crate::hann_window) and its kin. A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Window {
    pub(crate) symmetric: bool,
    pub(crate) dtype: DType,
}

impl Window {
    /// Ends the window as it begins, for filter design, as NumPy's windows do.
    ///
    /// By default it is periodic, for spectral analysis: the symmetric window that is one point
    /// longer, without its last point.
    pub fn symmetric(self) -> Self {
        Self {
            symmetric: true,
            ..self
        }
    }

    /// The floating-point dtype of the result, by default f64.
    pub fn dtype(self, dtype: DType) -> Self {
        Self { dtype, ..self }
    }
}

impl Default for Window {
    fn default() -> Self {
        Self {
            symmetric: false,
            dtype: DType::F64,
        }
    }
}

options!(Window, DType => dtype);

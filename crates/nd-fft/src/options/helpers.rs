use nd_core::DType;

/// Options of [`fftfreq`](crate::fftfreq) and [`rfftfreq`](crate::rfftfreq). A bare spacing or
/// dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct FftFreq {
    pub(crate) d: f64,
    pub(crate) dtype: DType,
}

impl FftFreq {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            d: 1.0,
            dtype: DType::F64,
        }
    }

    /// The spacing of the samples, which is the inverse of their rate; by default 1.
    pub fn d(self, d: f64) -> Self {
        Self { d, ..self }
    }

    /// The floating-point dtype of the result, by default f64.
    pub fn dtype(self, dtype: DType) -> Self {
        Self { dtype, ..self }
    }
}

impl Default for FftFreq {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for FftFreq {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<f64> for FftFreq {
    fn from(d: f64) -> Self {
        Self::new().d(d)
    }
}

impl From<DType> for FftFreq {
    fn from(dtype: DType) -> Self {
        Self::new().dtype(dtype)
    }
}

/// Options of [`next_fast_len`](crate::next_fast_len).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FastLen {
    pub(crate) real: bool,
}

impl FastLen {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks for the length of a real transform, which has no prime factor above 5.
    pub fn real(self) -> Self {
        Self { real: true }
    }
}

impl From<()> for FastLen {
    fn from((): ()) -> Self {
        Self::new()
    }
}

/// Options of [`hann_window`](crate::hann_window) and its kin. A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Window {
    pub(crate) symmetric: bool,
    pub(crate) dtype: DType,
}

impl Window {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            symmetric: false,
            dtype: DType::F64,
        }
    }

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
        Self::new()
    }
}

impl From<()> for Window {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<DType> for Window {
    fn from(dtype: DType) -> Self {
        Self::new().dtype(dtype)
    }
}

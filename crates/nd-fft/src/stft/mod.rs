//! Short-time Fourier transforms.

mod envelope;
mod forward;
mod inverse;

use nd_core::Result;
use nd_core::internal::{Context, Sink, ensure, view_of};
use nd_kernel::alloc::Scratch;

use crate::execute::Precision;
use crate::windows::hann_window;
use crate::{Stft, Window};

pub(crate) use forward::stft;
pub(crate) use inverse::istft;

/// How a signal is cut into frames.
#[derive(Clone, Copy)]
struct Framing {
    len: usize,
    hop: usize,
    /// The samples by which the first frame starts before the signal.
    lead: usize,
}

impl Framing {
    fn new(options: &Stft) -> Result<Self> {
        let len = options.n_fft;
        let hop = options.hop_length.unwrap_or((len / 4).max(1));
        ensure!(
            len > 0,
            Value,
            "`n_fft` is 0; a frame needs 1 sample or more"
        );
        ensure!(
            len <= isize::MAX as usize,
            Overflow,
            "`n_fft` is {len}, more than an address can count"
        );
        ensure!(
            hop > 0,
            Value,
            "`hop_length` is 0; frames must be 1 sample or more apart"
        );
        if let Some(window) = &options.window {
            let window = window.view().about("window")?;
            let (dtype, shape) = (window.dtype(), window.shape());
            ensure!(
                dtype.is_numeric() && !dtype.is_complex(),
                DType,
                "the window is {dtype}, but must be real"
            );
            ensure!(
                matches!(shape, &[size] if (1..=len).contains(&size)),
                Shape,
                "the window has shape {shape:?}, but must be a vector of 1 to `n_fft` = {len} weights"
            );
        }
        Ok(Self {
            len,
            hop,
            lead: if options.center { len / 2 } else { 0 },
        })
    }
}

/// The weight of each sample of a frame.
fn weights<T: Precision>(options: &Stft) -> Result<Scratch<T>> {
    let mut weights = Scratch::zeroed(options.n_fft)?;
    let window = match &options.window {
        Some(window) => window.view()?.clone().into_tensor()?,
        None => hann_window(options.n_fft, &Window::from(T::DTYPE), Sink::Allocate)?.into_tensor(),
    };
    let start = (options.n_fft - window.size()) / 2;
    view_of(&window)
        .reader()
        .copy_to(0, &mut weights[start..][..window.size()]);
    Ok(weights)
}

//! Windows that are sums of cosines.

use nd_core::Result;
use nd_core::internal::{Outcome, Sink};

use crate::Window;
use crate::engine::root;
use crate::frequencies::tabulate;

// Each is a polynomial in `s = sin²(πk/period)`, which unlike the cosines does not cancel near the
// ends. There `istft` divides by the window.

pub(crate) fn hann_window(n: usize, options: &Window, sink: Sink) -> Result<Outcome> {
    window(n, options, |s| s, sink)
}

pub(crate) fn hamming_window(n: usize, options: &Window, sink: Sink) -> Result<Outcome> {
    window(n, options, |s| 0.08 + 0.92 * s, sink)
}

pub(crate) fn blackman_window(n: usize, options: &Window, sink: Sink) -> Result<Outcome> {
    window(n, options, |s| s * (0.36 + 0.64 * s), sink)
}

fn window(n: usize, options: &Window, shape: fn(f64) -> f64, sink: Sink) -> Result<Outcome> {
    let period = if options.symmetric {
        n.saturating_sub(1)
    } else {
        n
    };
    let value = |k: usize| {
        if n == 1 {
            return 1.0;
        }
        let cos = root(k, period).re;
        shape(if cos < 0.5 {
            0.5 - 0.5 * cos
        } else {
            root(k, 2 * period).im.powi(2)
        })
    };
    tabulate(n, options.dtype, &value, sink)
}

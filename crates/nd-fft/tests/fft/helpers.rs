use nd_fft::prelude::*;
use nd_fft::{self as nd, Result};

use crate::support::*;

#[test]
fn fast_lengths_are_the_next_smooth_numbers() -> Result<()> {
    let is_smooth = |mut n: usize, largest: usize| {
        for factor in 2..=largest {
            while n.is_multiple_of(factor) {
                n /= factor;
            }
        }
        n == 1
    };
    for target in (1..1500).chain([1_000_003, 16_777_217]) {
        let next = |largest| (target..).find(|&n| is_smooth(n, largest));
        assert_eq!(Some(nd::next_fast_len(target, ())?), next(11));
        assert_eq!(
            Some(nd::next_fast_len(target, FastLen::new().real())?),
            next(5)
        );
    }
    assert_eq!(nd::next_fast_len(0, ())?, 0);
    Ok(())
}

#[test]
fn shifts_sort_the_frequencies_and_undo_each_other() -> Result<()> {
    for n in 1..12 {
        assert!(
            nd::fftfreq(n, 0.3)?
                .fftshift(..)?
                .to_vec::<f64>()?
                .is_sorted()
        );
        let x = laid_out(&random(&[n, 3, 4], DType::I16), n);
        assert_eq!(x.fftshift(..)?.ifftshift(..)?, x);
    }
    assert_eq!(
        Tensor::from_strings(["a", "bb", "c"])?
            .fftshift(0)?
            .to_strings()?,
        ["c", "a", "bb"]
    );
    Ok(())
}

#[test]
fn symmetric_windows_are_exactly_so_and_hold_the_periodic_ones() -> Result<()> {
    let windows: [fn(usize, Window) -> Result<Tensor>; 3] =
        [nd::hann_window, nd::hamming_window, nd::blackman_window];
    for (window, n) in windows
        .into_iter()
        .flat_map(|window| (2..40).map(move |n| (window, n)))
    {
        let symmetric = window(n + 1, Window::new().symmetric())?;
        assert_eq!(symmetric.flip(0)?, symmetric);
        assert_eq!(window(n, Window::new())?, symmetric.slice(s![..n])?);
    }
    Ok(())
}

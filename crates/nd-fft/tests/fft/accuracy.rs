//! Rounding errors of long transforms, beside SciPy's.
//!
//! Each section of `exact_bins.txt` starts with the function, the length, and SciPy's relative RMS
//! errors in f32 and f64. Then come bins: the index, the value, and what the value's rounding lost.

use nd_fft::Complex;
use nd_fft::prelude::*;

use crate::naive::Op;
use crate::support::*;

fn numbers(text: &str) -> Vec<f64> {
    text.split(' ').map(|word| word.parse().unwrap()).collect()
}

#[test]
fn errors_are_within_three_times_those_of_scipy() {
    let sections: Vec<_> = include_str!("exact_bins.txt").split("\n\n").collect();
    assert_eq!(sections.len(), 4);
    for section in sections {
        let (heading, bins) = section.split_once('\n').unwrap();
        let (name, figures) = heading.split_once(' ').unwrap();
        let (op, figures) = (
            if name == "fft" { Op::Fft } else { Op::Rfft },
            numbers(figures),
        );
        for (dtype, theirs) in COMPLEX.into_iter().zip(&figures[1..]) {
            let x = random(&[figures[0] as usize], op.input_dtype(dtype));
            let spectrum = array(&op.run(&x, Fft::new()).unwrap());
            let (mut error, mut size) = (0.0, 0.0);
            for bin in bins.lines().map(numbers) {
                let (high, low) = (Complex::new(bin[1], bin[2]), Complex::new(bin[3], bin[4]));
                error += (spectrum[bin[0] as usize] - high - low).norm_sqr();
                size += high.norm_sqr();
            }
            let ratio = (error / size).sqrt() / theirs;
            println!("{heading}, {dtype}: {ratio:.2} times SciPy's error");
            assert!(ratio < 3.0, "{heading}, {dtype}: {ratio}");
        }
    }
}

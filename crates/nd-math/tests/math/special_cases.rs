//! Infinities, NaN and signed zeros in complex arguments.

use std::f64::consts::PI;

use nd_math::{self as nd, Complex, prelude::*};

fn arguments(list: &str) -> Vec<f64> {
    let positive = [1e-30, 0.5, 2.0, 4.0, 1e30];
    let nonzero = [positive, positive.map(|x| -x)].concat();
    let values = |word| match word {
        "pos" => positive.to_vec(),
        "nonzero" => nonzero.clone(),
        "finite" => [&nonzero[..], &[0.0, -0.0]].concat(),
        "any" => [
            &nonzero[..],
            &[0.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN],
        ]
        .concat(),
        number => vec![number.parse().unwrap()],
    };
    list.split(',').flat_map(values).collect()
}

fn matches(actual: f64, expected: &str) -> bool {
    if let Some(magnitude) = expected.strip_prefix('?') {
        return matches(actual.abs(), magnitude);
    }
    let angle = match expected {
        "π" => PI,
        "π/2" => PI / 2.0,
        "π/4" => PI / 4.0,
        "3π/4" => 0.75 * PI,
        "nan" => return actual.is_nan(),
        number => return actual.to_bits() == number.parse::<f64>().unwrap().to_bits(),
    };
    (actual - angle).abs() < 1e-6
}

fn apply(name: &str, z: &Tensor) -> nd::Result<Tensor> {
    match name {
        "acos" => z.acos(),
        "acosh" => z.acosh(),
        "asinh" => z.asinh(),
        "atanh" => z.atanh(),
        "cosh" => z.cosh(),
        "exp" => z.exp(),
        "expm1" => z.expm1(),
        "log" => z.log(),
        "log1p" => z.log1p(),
        "sinh" => z.sinh(),
        "sqrt" => z.sqrt(),
        "tanh" => z.tanh(),
        _ => panic!("{name} is not listed"),
    }
}

#[test]
fn complex_functions_give_what_the_standard_lists() -> nd::Result<()> {
    let table = include_str!("complex_special_cases.txt");
    let mut wrong = Vec::new();
    for line in table.lines().filter(|line| !line.starts_with('#')) {
        let [name, a, b, re, im] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line} is not a case");
        };
        let with_each_b = |a| arguments(b).into_iter().map(move |b| Complex::new(a, b));
        let points: Vec<_> = arguments(a).into_iter().flat_map(with_each_b).collect();
        for dtype in [DType::ComplexF32, DType::ComplexF64] {
            let results = apply(name, &Tensor::from(points.clone()).astype(dtype)?)?;
            for (z, w) in points.iter().zip(
                results
                    .astype(DType::ComplexF64)?
                    .to_vec::<Complex<f64>>()?,
            ) {
                if !(matches(w.re, re) && matches(w.im, im)) {
                    wrong.push(format!("{line}: {z:?} as {dtype} gives {w:?}"));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    Ok(())
}

#[test]
fn the_modulus_and_the_sign_neither_overflow_nor_underflow() -> nd::Result<()> {
    for unit in [f64::from_bits(1), 2_f64.powi(-600), 1.0, 2_f64.powi(1021)] {
        let z = tensor![Complex::new(3.0 * unit, -4.0 * unit)];
        assert_eq!(z.abs()?, tensor![5.0 * unit]);
        assert_eq!(z.sign()?, tensor![Complex::new(0.6, -0.8)]);
    }
    let z = tensor![Complex::new(f64::NAN, f64::NEG_INFINITY)];
    assert_eq!(z.abs()?, tensor![f64::INFINITY]);
    Ok(())
}

#[test]
fn a_logarithm_near_the_unit_circle_keeps_its_digits() -> nd::Result<()> {
    // ln |1 + iy| = y²/2 - y⁴/4 + ..
    let y = 2_f64.powi(-40);
    assert_eq!(
        nd::log(Complex::new(1.0, y))?.real()?.item::<f64>()?,
        y * y / 2.0
    );
    assert_eq!(
        nd::log1p(Complex::new(0.0, y))?.real()?.item::<f64>()?,
        y * y / 2.0
    );
    Ok(())
}

//! The error bounds that the crate's documentation states.
//!
//! The reference is `libm` in f64. That is as good as exact for f32. For f64 it has an error of
//! its own, for which one more ulp is allowed.

use nd_kernel::simd::Level;
use nd_kernel::testing::for_each_level;
use nd_math::{self as nd, prelude::*};

use crate::Bits;

type Unary = (
    &'static str,
    fn(&Tensor) -> nd::Result<Tensor>,
    fn(f64) -> f64,
    f64,
);

fn sigmoid(x: f64) -> f64 {
    libm::exp(x.min(0.0)) / (1.0 + libm::exp(-x.abs()))
}

fn acosh(x: f64) -> f64 {
    if x < 1.0 { f64::NAN } else { libm::acosh(x) }
}

const UNARY: [Unary; 19] = [
    ("exp", Tensor::exp, libm::exp, 2.0),
    ("log", Tensor::log, libm::log, 2.0),
    ("log2", Tensor::log2, libm::log2, 2.0),
    ("log10", Tensor::log10, libm::log10, 2.0),
    ("log1p", Tensor::log1p, libm::log1p, 2.0),
    ("sin", Tensor::sin, libm::sin, 2.0),
    ("cos", Tensor::cos, libm::cos, 2.0),
    ("acos", Tensor::acos, libm::acos, 2.0),
    ("expm1", Tensor::expm1, libm::expm1, 3.0),
    ("sinh", Tensor::sinh, libm::sinh, 3.0),
    ("cosh", Tensor::cosh, libm::cosh, 3.0),
    ("tanh", Tensor::tanh, libm::tanh, 3.0),
    ("asin", Tensor::asin, libm::asin, 3.0),
    ("atan", Tensor::atan, libm::atan, 3.0),
    ("asinh", Tensor::asinh, libm::asinh, 3.0),
    ("acosh", Tensor::acosh, acosh, 3.0),
    ("atanh", Tensor::atanh, libm::atanh, 3.0),
    ("sigmoid", Tensor::sigmoid, sigmoid, 3.0),
    ("tan", Tensor::tan, libm::tan, 4.0),
];

/// Special values, every magnitude, and the places where formulas change or results cancel.
fn arguments(dtype: DType, bits: &mut Bits) -> Tensor {
    let special = [
        0.0,
        1.0,
        0.5,
        2.0,
        f64::INFINITY,
        f64::NAN,
        f64::MAX,
        f32::MAX.into(),
        5e-324,
        1e-45,
    ];
    let mut values: Vec<f64> = special.iter().flat_map(|&x| [x, -x]).collect();
    for _ in 0..2000 {
        values.extend([1.0, 4.0, 110.0, 760.0, 6e5, 2e12].map(|scale| scale * bits.signed_unit()));
        values.extend([
            f64::from_bits(bits.next()),
            f32::from_bits(bits.next() as u32).into(),
        ]);
        values.push(1.0 + bits.signed_unit() * 0.5_f64.powi(bits.below(52) as i32));
        values.push((bits.next() >> (24 + bits.below(40))) as f64 * std::f64::consts::FRAC_PI_2);
    }
    Tensor::from(values).astype(dtype).unwrap()
}

fn widened(x: &Tensor) -> Vec<f64> {
    x.astype(DType::F64).unwrap().to_vec().unwrap()
}

/// The error in units in the last place. What is not a finite number, or is zero, must be exact.
fn ulps(actual: f64, exact: f64, dtype: DType) -> f64 {
    let (rounded, smallest, epsilon) = match dtype {
        DType::F32 => (
            (exact as f32).into(),
            f32::MIN_POSITIVE.into(),
            f32::EPSILON.into(),
        ),
        _ => (exact, f64::MIN_POSITIVE, f64::EPSILON),
    };
    if !(actual.is_finite() && rounded.is_finite()) || (actual == 0.0 && exact == 0.0) {
        let same = actual.to_bits() == rounded.to_bits() || (actual.is_nan() && exact.is_nan());
        return if same { 0.0 } else { f64::INFINITY };
    }
    let binade = f64::from_bits(exact.abs().max(smallest).to_bits() & f64::INFINITY.to_bits());
    (actual - exact).abs() / (binade * epsilon)
}

fn check(name: &str, result: &Tensor, bound: f64, arguments: impl Fn(usize) -> ([f64; 2], f64)) {
    let dtype = result.dtype();
    let bound = if dtype == DType::F64 {
        bound + 1.0
    } else {
        bound
    };
    for (index, actual) in widened(result).into_iter().enumerate() {
        let (x, exact) = arguments(index);
        let error = ulps(actual, exact, dtype);
        assert!(
            error <= bound,
            "{name} of {x:?} in {dtype} is {actual:e}, {error} ulp from {exact:e}, at {:?}",
            Level::current()
        );
    }
}

#[test]
fn functions_of_one_argument_keep_their_bounds() {
    for_each_level(|_| {
        for dtype in [DType::F32, DType::F64] {
            let x = arguments(dtype, &mut Bits::new());
            let wide = widened(&x);
            for (name, function, exact, bound) in UNARY {
                check(name, &function(&x).unwrap(), bound, |i| {
                    ([wide[i], 0.0], exact(wide[i]))
                });
            }
        }
    });
}

#[test]
fn functions_of_two_arguments_keep_their_bounds() {
    for_each_level(|_| {
        for dtype in [DType::F32, DType::F64] {
            let mut bits = Bits::new();
            let x = arguments(dtype, &mut bits)
                .slice(s![..700])
                .unwrap()
                .reshape([-1, 1])
                .unwrap();
            let y = arguments(dtype, &mut bits).slice(s![..100]).unwrap();
            let (a, b) = (widened(&x), widened(&y));
            let against = |exact: fn(f64, f64) -> f64| {
                let (a, b) = (&a, &b);
                move |i: usize| ([a[i / 100], b[i % 100]], exact(a[i / 100], b[i % 100]))
            };
            check("pow", &x.pow(&y).unwrap(), 1.0, against(libm::pow));
            check("hypot", &x.hypot(&y).unwrap(), 2.0, against(libm::hypot));
            check("atan2", &x.atan2(&y).unwrap(), 3.0, against(libm::atan2));
            for exponent in [2.0, 3.0, 0.5, -1.0] {
                check("pow", &x.pow(exponent).unwrap(), 1.0, |i| {
                    ([a[i], exponent], libm::pow(a[i], exponent))
                });
            }
        }
    });
}

#[test]
fn powers_of_positive_bases_keep_their_bound_up_to_the_ends_of_the_range() {
    for_each_level(|_| {
        for (dtype, range) in [(DType::F32, 152.0), (DType::F64, 1076.0)] {
            let mut bits = Bits::new();
            let spreads = [1e-4, 0.5, 8.0, 120.0].into_iter().cycle().take(40_000);
            let x: Tensor = spreads
                .map(|spread| (spread * bits.signed_unit()).exp2())
                .collect();
            let x = x.astype(dtype).unwrap();
            let a = widened(&x);
            // Beyond exponents of 2^31 the reference itself is off by a hundred ulp.
            let y: Tensor = a
                .iter()
                .map(|x| (range * bits.signed_unit() / x.log2()).clamp(-2e9, 2e9))
                .collect();
            let y = y.astype(dtype).unwrap();
            let b = widened(&y);
            check("pow", &x.pow(&y).unwrap(), 1.0, |i| {
                ([a[i], b[i]], libm::pow(a[i], b[i]))
            });
        }
    });
}

#[test]
fn results_that_are_floats_are_exact() -> nd::Result<()> {
    for (dtype, limit, digits) in [(DType::F32, 1_u64 << 24, 10), (DType::F64, 1 << 53, 22)] {
        for exponent in 0..40 {
            let powers: Vec<_> = (1..3000_u64)
                .map_while(|base| base.checked_pow(exponent).filter(|&power| power <= limit))
                .collect();
            let bases = (1..=powers.len() as u64)
                .collect::<Tensor>()
                .astype(dtype)?;
            let exponents = Tensor::from(vec![exponent; powers.len()]).astype(dtype)?;
            assert_eq!(bases.pow(&exponents)?, Tensor::from(powers).astype(dtype)?);
        }
        let tens: Tensor = (0..=digits).map(|k| 10_u128.pow(k) as f64).collect();
        assert_eq!(
            tens.astype(dtype)?.log10()?,
            (0..=digits).collect::<Tensor>().astype(dtype)?
        );
        let twos: Tensor = (-149..128).map(|k| libm::ldexp(1.0, k)).collect();
        assert_eq!(
            twos.astype(dtype)?.log2()?,
            (-149..128).collect::<Tensor>().astype(dtype)?
        );
    }
    Ok(())
}

#[test]
fn an_element_has_the_same_bits_wherever_it_lies() -> nd::Result<()> {
    let x = arguments(DType::F32, &mut Bits::new()).slice(s![20..220])?;
    let bits = |x: &Tensor| {
        widened(&x.nan_to_num(()).unwrap())
            .into_iter()
            .map(f64::to_bits)
            .collect::<Vec<_>>()
    };
    for (name, function, ..) in UNARY {
        let alone: Vec<_> = (0..200)
            .flat_map(|i| bits(&function(&x.slice(s![i]).unwrap()).unwrap()))
            .collect();
        assert_eq!(bits(&function(&x)?), alone, "{name}");
    }
    Ok(())
}

#[test]
#[ignore = "very slow; run it with --release after changing a formula"]
fn every_f32_keeps_the_bounds() {
    for high in 0..1 << 12 {
        let x: Tensor = (0..1 << 20)
            .map(|low| f32::from_bits(high << 20 | low))
            .collect();
        let wide = widened(&x);
        for (name, function, exact, bound) in UNARY {
            check(name, &function(&x).unwrap(), bound, |i| {
                ([wide[i], 0.0], exact(wide[i]))
            });
        }
    }
}

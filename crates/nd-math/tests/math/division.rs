//! Floor division, shifts and integer powers against exact arithmetic.

use nd_kernel::testing::for_each_level;
use nd_math::{self as nd, prelude::*};

use crate::Bits;

fn integers(x: &Tensor) -> Vec<i128> {
    match x.dtype() {
        DType::U64 => x
            .to_vec::<u64>()
            .unwrap()
            .into_iter()
            .map(i128::from)
            .collect(),
        _ => x
            .astype(DType::I64)
            .unwrap()
            .to_vec::<i64>()
            .unwrap()
            .into_iter()
            .map(i128::from)
            .collect(),
    }
}

fn floor_division(a: i128, b: i128) -> (i128, i128) {
    let quotient = if b == 0 {
        return (0, 0);
    } else {
        (a * b.signum()).div_euclid(b.abs())
    };
    (quotient, a - quotient * b)
}

#[test]
fn integers_of_every_size_are_exact_and_wrap() {
    for_each_level(|_| {
        let mut bits = Bits::new();
        for dtype in DType::numeric().filter(|dtype| dtype.is_integer()) {
            let width = 8 * dtype.itemsize() as i128;
            let mut values = vec![
                0,
                1,
                -1,
                2,
                3,
                7,
                63,
                64,
                1 << (width - 1),
                (1 << 51) - 1,
                1 << 51,
            ];
            values.extend((0..60).map(|_| bits.next() as i64 >> bits.below(64)));
            let y = Tensor::from(values).astype(dtype).unwrap();
            let all = integers(&y);
            let expect = |name: &str, result: nd::Result<Tensor>, exact: &dyn Fn(i128) -> i128| {
                let wrapped: Tensor = all.iter().map(|&b| exact(b) as i64).collect();
                assert_eq!(result.unwrap(), wrapped.astype(dtype).unwrap(), "{name}");
            };
            // One dividend at a time, since a large one sends its whole block the slow way.
            for (index, &a) in all.iter().enumerate() {
                let x = y.slice(s![index]).unwrap();
                let places = |count| {
                    if (0..width).contains(&count) {
                        count
                    } else {
                        width
                    }
                };
                expect("//", x.floor_divide(&y), &|b| floor_division(a, b).0);
                expect("%", Ok(&x % &y), &|b| floor_division(a, b).1);
                expect("<<", Ok(&x << &y), &|b| a << places(b));
                expect(">>", Ok(&x >> &y), &|b| a >> places(b));
                expect("& | ^ !", Ok(!(&x & &y) ^ (&x | &y)), &|b| {
                    !(a & b) ^ (a | b)
                });
                let exponent = u32::try_from(index).unwrap();
                expect("one power", y.pow(exponent), &|b| b.wrapping_pow(exponent));
                let exponents = Tensor::from(vec![exponent; all.len()])
                    .astype(dtype)
                    .unwrap();
                expect("powers", y.pow(exponents), &|b| b.wrapping_pow(exponent));
            }
        }
    });
}

#[test]
fn floats_give_the_exact_floor_and_the_rounded_remainder() {
    // Multiples of this unit are integers, in which the exact results can be computed.
    const UNIT: f64 = 1.0 / (1_u64 << 30) as f64;
    for_each_level(|_| {
        let mut bits = Bits::new();
        let mut draw = || ((bits.next() as i64 >> bits.below(60)) | 1) as f64;
        let (mut a, b): (Vec<_>, Vec<_>) = (0..4000).map(|_| (draw(), draw())).unzip();
        // Nearly whole quotients are the ones that a division rounds the wrong way.
        for (k, (a, b)) in a.iter_mut().zip(&b).enumerate().step_by(2) {
            *a = b * k as f64;
        }
        let (x, y) = (
            Tensor::from(a.clone()) * UNIT,
            Tensor::from(b.clone()) * UNIT,
        );
        let quotients = x.floor_divide(&y).unwrap().to_vec::<f64>().unwrap();
        let remainders = (x % y).to_vec::<f64>().unwrap();
        for i in 0..a.len() {
            let (quotient, remainder) = floor_division(a[i] as i128, b[i] as i128);
            assert_eq!(
                remainders[i],
                remainder as f64 * UNIT,
                "{} % {}",
                a[i],
                b[i]
            );
            let slack = if quotient.abs() < 1 << 52 {
                0.0
            } else {
                2.0 * f64::EPSILON
            };
            assert!(
                (quotients[i] - quotient as f64).abs() <= slack * quotients[i].abs(),
                "{} // {}",
                a[i],
                b[i]
            );
        }
    });
}

#[test]
fn casts_to_integers_saturate_as_rust_does() -> nd::Result<()> {
    let mut values = vec![f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.9, 0.9];
    for edge in [7, 8, 15, 16, 31, 32, 63, 64].map(|bits| 2_f64.powi(bits)) {
        values.extend(
            [edge, edge.next_down(), edge - 1.0, edge + 1.0]
                .into_iter()
                .flat_map(|x| [x, -x]),
        );
    }
    macro_rules! check {
        ($($integer:ty),+) => {$(
            let dtype = <$integer as nd::Element>::DTYPE;
            let (doubles, singles) = (values.iter().copied(), values.iter().map(|&x| x as f32));
            assert_eq!(doubles.clone().collect::<Tensor>().astype(dtype)?, doubles.map(|x| x as $integer).collect());
            assert_eq!(singles.clone().collect::<Tensor>().astype(dtype)?, singles.map(|x| x as $integer).collect());
        )+};
    }
    check!(i8, i16, i32, i64, u8, u16, u32, u64);
    Ok(())
}

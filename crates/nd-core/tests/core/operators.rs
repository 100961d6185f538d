//! The arithmetic operators, held against ndarray's.

use std::panic::catch_unwind;

use nd_core::{Complex, DType, Tensor, container, tensor};
use nd_kernel::testing::{for_each_level, with_threads};
use ndarray::ArrayD;
use proptest::prelude::*;

use crate::layouts::{adopted, scattered, shapes};

/// A shape, and one that broadcasts to it.
fn shape_pairs() -> impl Strategy<Value = (Vec<usize>, Vec<usize>)> {
    (shapes(), any::<[bool; 5]>(), 0..3_usize).prop_map(|(shape, kept, dropped)| {
        let lengths = shape
            .iter()
            .zip(kept)
            .map(|(&len, kept)| if kept { len } else { 1 });
        (shape.clone(), lengths.skip(dropped).collect())
    })
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn operators_broadcast_and_promote_on_any_layout((a, b) in shape_pairs().prop_flat_map(|(a, b)| (scattered(a), scattered(b)))) {
        let (x, y) = (adopted(&a), adopted(&b));
        let difference = Tensor::from(&a - &b);
        prop_assert_eq!(&(&x - &y), &difference);
        prop_assert_eq!(&(adopted(&a) - &y), &difference);
        prop_assert_eq!(&-(&y - adopted(&a)), &difference);
        prop_assert_eq!(&y / x.astype(DType::F32)?, Tensor::from(&b.mapv(f64::from) / &a.mapv(f64::from)));
        let mut assigned = adopted(&a);
        assigned -= &y;
        prop_assert_eq!(&assigned, &difference);
        assigned += y.astype(DType::I64)?;
        prop_assert_eq!(assigned, x);
    }
}

#[test]
fn large_operands_give_the_same_at_every_level_and_thread_count() {
    let (rows, columns) = (701, 1030);
    let x = Tensor::from_iter((0..rows * columns).map(|i| i as f32))
        .reshape([rows, columns])
        .unwrap();
    let crossed = x.reshape([columns, rows]).unwrap().transpose();
    let expected = Tensor::from(&x.view::<f32>().unwrap() * &crossed.view::<f32>().unwrap() + 1.0);
    for_each_level(|_| {
        for threads in [1, 2, 7] {
            assert!(with_threads(threads, || &x * &crossed + 1) == expected);
        }
    });
}

/// Odd whole numbers from `first` on.
fn odd_numbers(shape: &[usize], first: usize) -> ArrayD<f64> {
    let values = (0..shape.iter().product()).map(|i: usize| (first + 2 * (i % 1000)) as f64);
    ArrayD::from_shape_vec(shape, values.collect()).unwrap()
}

#[test]
fn scalars_columns_and_old_values_reach_the_kernels_whole_at_every_level() {
    let lens = [1, 7, 8, 15, 16, 17, 33, 131, 2100].into_iter();
    for (len, dtype) in lens.flat_map(|len| [(len, DType::F32), (len, DType::F64)]) {
        let whole = [3, 5, len];
        let shapes: [&[usize]; 6] = [&whole, &[3, 5, 1], &[3, 1, 1], &[5, 1], &[len], &[]];
        let tensor = |x: &ArrayD<f64>| Tensor::from(x.clone()).astype(dtype).unwrap();
        for (left, right) in shapes.into_iter().flat_map(|a| shapes.map(|b| (a, b))) {
            let (a, b) = (odd_numbers(left, 1), odd_numbers(right, 7));
            let narrow = tensor(&b).astype(DType::I16).unwrap();
            let [x, y] = [&a, &b].map(|x| tensor(x).broadcast_to(whole).unwrap());
            let [a, b] = [&a, &b].map(|x| x.broadcast(&whole[..]).unwrap());
            let [sum, difference, product, quotient] =
                [&a + &b, &a - &b, &a * &b, &a / &b].each_ref().map(tensor);
            for_each_level(|_| {
                let context = format!("{left:?} and {right:?}, {dtype}");
                assert!(&x - &y == difference && &x / &y == quotient, "{context}");
                assert!(x.copy().unwrap() - &y == difference, "{context}");
                assert!(&x / y.copy().unwrap() == quotient, "{context}");
                assert!(&x * &narrow == product, "{context}");
                assert!(x.copy().unwrap() + &narrow == sum, "{context}");
            });
        }
    }
}

#[test]
fn integers_are_divided_as_f64_at_every_level() {
    let (a, b) = (odd_numbers(&[3, 70], 1) - 99.0, odd_numbers(&[70], 7));
    for_each_level(|_| {
        for dtype in [DType::I32, DType::I64] {
            let [x, y] = [&a, &b].map(|x| Tensor::from(x.clone()).astype(dtype).unwrap());
            assert_eq!(&x / &y, Tensor::from(&a / &b));
            assert_eq!(&x / 7, Tensor::from(&a / 7.0));
        }
    });
}

#[test]
fn a_small_result_is_laid_out_like_its_first_operand() {
    let (a, b) = (
        odd_numbers(&[4, 3, 2], 1).reversed_axes(),
        odd_numbers(&[3, 4], 7),
    );
    let x = Tensor::from(odd_numbers(&[4, 3, 2], 1)).transpose();
    let difference = &x - &Tensor::from(b.clone());
    assert_eq!(difference, Tensor::from(&a - &b));
    assert_eq!(difference.strides(), x.strides());
}

#[test]
fn an_owned_operand_lends_its_buffer_but_a_shared_one_does_not() {
    let address = |x: &Tensor| x.as_slice::<f64>().unwrap().as_ptr();
    let x = Tensor::from(vec![1.0; 100]);
    let before = address(&x);
    let mut y = -(3.0 - x * 2.0);
    y /= 4;
    assert_eq!((address(&y), y.get(0).unwrap()), (before, (-0.25).into()));
    assert_ne!(address(&(y.clone() + 1.0)), before);
    assert_eq!(y, Tensor::from(vec![-0.25; 100]));
}

#[test]
fn integers_wrap_and_complex_division_does_not_overflow() {
    assert_eq!(tensor![i8::MAX] + 1, tensor![i8::MIN]);
    assert_eq!(-tensor![1_u8] * 2, tensor![254_u8]);
    assert_eq!(tensor![1_u8] / 400, tensor![0.0025]);
    assert_eq!(tensor![true, false] + true, tensor![true, true]);
    let huge = tensor![Complex::new(1e300, 1e300)];
    assert_eq!(&huge / &huge, tensor![Complex::new(1.0, 0.0)]);
}

#[test]
fn operators_panic_with_the_message_of_the_error() {
    let message = |operate: fn() -> Tensor| {
        *catch_unwind(operate)
            .unwrap_err()
            .downcast::<String>()
            .unwrap()
    };
    assert!(
        message(|| tensor![1, 2] + tensor![1, 2, 3])
            .starts_with("add: shapes [2] and [3] do not broadcast")
    );
    assert_eq!(
        message(|| tensor![1_u8] * 300),
        "multiply: 300 does not fit uint8, which holds 0 to 255"
    );
    let halve = || {
        let mut x = tensor![1];
        x /= 2;
        x
    };
    assert!(message(halve).contains("float64, which `out` of int32 cannot hold"));
}

#[test]
fn containers_have_the_operators_too() {
    let mut weights = container! { "a" => tensor![1.0_f32], "b/c" => tensor![2.0_f32] };
    weights -= 0.5 * &weights.clone();
    assert_eq!(
        -weights,
        container! { "a" => tensor![-0.5_f32], "b/c" => tensor![-1.0_f32] }
    );
}

#[test]
fn assigning_to_a_container_keeps_the_dtypes_of_its_leaves() {
    let mut weights = container! { "a" => tensor![1.0_f32] };
    weights += tensor![2.0_f64];
    assert_eq!(weights["a"], tensor![3.0_f32]);
}

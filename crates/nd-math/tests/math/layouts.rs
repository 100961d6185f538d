//! Operands of any layout and dtype, large enough for blocks, tiles and threads, against ndarray.

use nd_kernel::testing::with_threads;
use nd_math::ndarray::{ArrayD, IxDyn, SliceInfoElem, Zip};
use nd_math::{self as nd, prelude::*};

use crate::Bits;

const DTYPES: [DType; 7] = [
    DType::F32,
    DType::F32,
    DType::F64,
    DType::U8,
    DType::I16,
    DType::F16,
    DType::ComplexF64,
];

pub fn shape(bits: &mut Bits) -> Vec<usize> {
    loop {
        let lens = [1, 2, 3, 4, 5, 9, 17, 40, 70, 130, 300, 600, 2500, 70_000];
        let shape: Vec<_> = (0..1 + bits.below(4))
            .map(|_| lens[bits.below(lens.len())])
            .collect();
        if shape.iter().map(|&len| len as u128).product::<u128>() < 220_000 {
            return shape;
        }
    }
}

/// Small whole numbers, with the axes in any order, direction and spacing, and their values.
pub fn scattered(shape: &[usize], dtype: DType, bits: &mut Bits) -> (Tensor, ArrayD<f64>) {
    let mut order: Vec<_> = (0..shape.len()).collect();
    for _ in 0..bits.below(2) * shape.len() {
        order.swap(bits.below(shape.len()), bits.below(shape.len()));
    }
    let (mut stored, mut parts) = (Vec::new(), Vec::new());
    for &axis in &order {
        let (step, margin) =
            [(1, 0), (1, 0), (1, 0), (1, 0), (1, 1), (-1, 0), (2, 0)][bits.below(7)];
        stored.push(shape[axis] * isize::unsigned_abs(step) + margin);
        parts.push(SliceInfoElem::Slice {
            start: margin as isize,
            end: None,
            step,
        });
    }
    let values: Tensor = (0..stored.iter().product())
        .map(|_: usize| bits.below(100) as u8)
        .collect();
    let inverse: Vec<_> = (0..shape.len())
        .map(|axis| order.iter().position(|&a| a == axis).unwrap())
        .collect();
    let arranged = |dtype| {
        values
            .astype(dtype)?
            .copy()?
            .reshape(&stored[..])?
            .slice(&parts)?
            .permute_dims(&inverse[..])
    };
    (
        arranged(dtype).unwrap(),
        arranged(DType::F64).unwrap().view().unwrap().to_owned(),
    )
}

fn operand(shape: &[usize], bits: &mut Bits) -> (Tensor, ArrayD<f64>) {
    let broadcasts = bits.below(2) == 0;
    let own: Vec<_> = shape
        .iter()
        .map(|&len| {
            if broadcasts && bits.below(2) == 0 {
                1
            } else {
                len
            }
        })
        .collect();
    let (tensor, values) = scattered(&own, DTYPES[bits.below(DTYPES.len())], bits);
    (tensor, values.broadcast(IxDyn(shape)).unwrap().to_owned())
}

#[track_caller]
fn assert_holds(actual: &Tensor, expected: &ArrayD<f64>, operands: &[&Tensor]) {
    let layouts: Vec<_> = operands
        .iter()
        .map(|x| (x.dtype(), x.shape(), x.strides()))
        .collect();
    let wide = actual.astype(DType::F64).unwrap();
    assert!(
        wide.view::<f64>()
            .unwrap()
            .broadcast(expected.shape())
            .unwrap()
            == expected,
        "{layouts:?}"
    );
}

#[test]
fn results_do_not_depend_on_layouts_dtypes_or_threads() {
    let mut bits = Bits::new();
    for threads in [1, 3] {
        with_threads(threads, || {
            for _ in 0..120 {
                let shape = shape(&mut bits);
                let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| operand(&shape, &mut bits));
                let sum = &x + &y;
                assert_holds(&(&a + &b), &sum, &[&a, &b]);
                assert_holds(&a.contiguous(Order::C).unwrap(), &x, &[&a]);

                let chosen = Zip::from(&x)
                    .and(&y)
                    .and(&z)
                    .map_collect(|&x, &y, &z| if x == 0.0 { z } else { y });
                assert_holds(&nd::r#where(&a, &b, &c).unwrap(), &chosen, &[&a, &b, &c]);

                let (mut out, _) =
                    scattered(&shape, a.dtype().promote(b.dtype()).unwrap(), &mut bits);
                nd::add_into(&a, &b, &mut out).unwrap();
                assert_holds(&out, &sum, &[&a, &b, &out]);
                out -= &a;
                assert_holds(&out, &y, &[&a, &out]);
            }
        });
    }
}

#[test]
#[allow(
    clippy::reversed_empty_ranges,
    reason = "negative bounds count from the end"
)]
fn results_larger_than_the_caches_are_whole_at_any_alignment() -> nd::Result<()> {
    let len = 3_000_001;
    let x: Tensor = (0..len).map(f64::from).collect();
    let mut out = Tensor::from(vec![-1.0; len as usize + 2]);
    nd::subtract_into(1.0, &x, out.slice_mut(s![1..-1])?)?;
    let expected = [-1.0]
        .into_iter()
        .chain((0..len).map(|i| f64::from(1 - i)))
        .chain([-1.0]);
    assert!(out.as_slice::<f64>()?.iter().copied().eq(expected));
    Ok(())
}

#[test]
fn strings_longer_than_a_block_are_compared_and_chosen() -> nd::Result<()> {
    let long = "x".repeat(5000);
    let (words, short) = (
        Tensor::from_strings([&long, "a", &long])?,
        Tensor::from_strings(["a"])?,
    );
    assert_eq!(words.flip(0)?.equal(&short)?, tensor![false, true, false]);
    assert_eq!(
        nd::r#where([true, true, false], &words, &short)?.to_strings()?,
        [&long, "a", "a"]
    );
    Ok(())
}

#[test]
fn extreme_shapes_give_results_or_errors() -> nd::Result<()> {
    let deep = tensor![nd::Complex::new(3.0, 4.0)].reshape([1; 64])?;
    for result in [
        deep.imag()?,
        deep.abs()?.softmax(0)? * 4.0,
        deep.abs()?.diff(Diff::new().prepend(1))?,
    ] {
        assert_eq!((result.ndim(), result.item::<f64>()?), (64, 4.0));
    }
    let huge = Tensor::from(2_i64).broadcast_to([1_usize << 30, 1 << 30])?;
    let results = [
        huge.exp(),
        huge.pow(&huge),
        huge.allclose(2, ()),
        huge.softmax(0),
        huge.diff(()),
        huge.map(|x: i64| x),
    ];
    for result in results {
        assert_eq!(result.unwrap_err().kind(), nd::ErrorKind::Allocation);
    }
    assert_eq!(tensor![1, 2].diff(Diff::new().n(usize::MAX))?.shape(), [0]);
    assert_eq!(
        tensor![1.5, -7e300].around(isize::MAX)?,
        tensor![1.5, -7e300]
    );
    assert_eq!(tensor![i64::MAX].around(isize::MIN)?, tensor![0_i64]);
    Ok(())
}

#[test]
fn a_scalar_compares_from_either_side_at_any_size() -> nd_math::Result<()> {
    for len in [1, 5, 100, 70_001] {
        let values: Vec<f32> = (0..len).map(|i| (i % 7) as f32 - 2.0).collect();
        let expected = |holds: fn(&f32) -> bool| values.iter().map(holds).collect::<Vec<_>>();
        let x = nd_math::Tensor::from(values.clone());
        assert_eq!(
            nd_math::less(&x, 1.0)?.to_vec::<bool>()?,
            expected(|&v| v < 1.0)
        );
        assert_eq!(
            nd_math::less(1, &x)?.to_vec::<bool>()?,
            expected(|&v| v > 1.0)
        );
        let backwards = nd_math::greater_equal(x.flip(0)?, 1.0)?.flip(0)?;
        assert_eq!(backwards.to_vec::<bool>()?, expected(|&v| v >= 1.0));
    }
    Ok(())
}

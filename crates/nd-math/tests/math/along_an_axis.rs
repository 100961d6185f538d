//! `softmax` and `diff` on inputs that span many tiles, against naive loops.

use nd_kernel::testing::{for_each_level, with_threads};
use nd_math::ndarray::{Axis, Slice, concatenate};
use nd_math::{self as nd, prelude::*};

use crate::Bits;
use crate::layouts::{scattered, shape};

#[test]
fn softmax_matches_its_definition_in_every_layout() {
    let mut bits = Bits::new();
    for_each_level(|_| {
        for round in 0..16 {
            let fixed = [vec![70_000], vec![700, 300], vec![5000, 20]];
            let shape = fixed
                .get(round)
                .cloned()
                .unwrap_or_else(|| shape(&mut bits));
            let axis = if round < fixed.len() {
                0
            } else {
                bits.below(shape.len())
            };
            let (dtype, tolerance) = [(DType::F32, 1e-6), (DType::F64, 1e-11)][bits.below(2)];
            let (x, mut logarithms) = scattered(&shape, dtype, &mut bits);
            for mut lane in logarithms.lanes_mut(Axis(axis)) {
                let total: f64 = lane.iter().map(|x| x.exp()).sum();
                lane -= total.ln();
            }
            let compare = |actual: &Tensor, error: &dyn Fn(f64, f64) -> f64| {
                let wide = actual.astype(DType::F64).unwrap();
                let right = wide
                    .view()
                    .unwrap()
                    .iter()
                    .zip(&logarithms)
                    .all(|(&a, &e)| error(a, e) <= tolerance);
                assert!(right, "{shape:?} {:?} {dtype}, axis {axis}", x.strides());
            };
            let (mut out, _) = scattered(&shape, dtype, &mut bits);
            with_threads(1, || nd::softmax_into(&x, axis as isize, &mut out)).unwrap();
            compare(&out, &|a, e| (a - e.exp()).abs() / (e.exp() + 1e-30));
            assert!(with_threads(3, || x.softmax(axis as isize)).unwrap() == out);
            compare(&x.log_softmax(axis as isize).unwrap(), &|a, e| {
                (a - e).abs() / (1.0 - e)
            });
        }
    });
}

#[test]
fn diff_matches_repeated_subtraction_of_the_joined_array() -> nd::Result<()> {
    let mut bits = Bits::new();
    for _ in 0..40 {
        let shape = shape(&mut bits);
        let (axis, n) = (bits.below(shape.len()), bits.below(5));
        let (x, mut expected) = scattered(&shape, DType::I32, &mut bits);
        let mut options = Diff::new().axis(axis as isize).n(n);
        if bits.below(3) > 0 {
            let mut end = shape.clone();
            end[axis] = 2;
            let [(first, before), (last, after)] =
                [(); 2].map(|()| scattered(&end, DType::U8, &mut bits));
            expected =
                concatenate(Axis(axis), &[before.view(), expected.view(), after.view()]).unwrap();
            options = options.prepend(first).append(last);
        }
        for _ in 0..n.min(expected.len_of(Axis(axis))) {
            expected = &expected.slice_axis(Axis(axis), Slice::from(1..))
                - &expected.slice_axis(Axis(axis), Slice::from(..-1));
        }
        assert!(
            x.diff(options)? == Tensor::from(expected).astype(DType::I32)?,
            "{shape:?}, axis {axis}, n {n}"
        );
    }
    Ok(())
}

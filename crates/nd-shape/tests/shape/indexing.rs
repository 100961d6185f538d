use fastrand::Rng;
use nd_kernel::testing::with_threads;
use nd_shape::{self as nd, ErrorKind, Subscript, prelude::*};

use crate::{counting, layouts, tabulated};

/// Checks reading and assigning against `positions`, the row-major positions that `subscript` picks.
fn check(shape: &[usize], subscript: &Subscript, positions: &Tensor) {
    let values = -counting(positions.shape());
    let mut assigned = counting(shape).to_vec::<i64>().unwrap();
    for (position, value) in positions.to_vec::<i64>().unwrap().into_iter().zip(0..) {
        assigned[position as usize] = -value;
    }
    let assigned = Tensor::from_vec(assigned, shape).unwrap();
    for (mut x, mut out) in layouts(&counting(shape)).into_iter().zip(layouts(&values)) {
        assert!(
            with_threads(3, || x.index(subscript).unwrap()) == *positions,
            "{shape:?}"
        );
        nd::index_into(&x, subscript, &mut out).unwrap();
        assert!(out == *positions, "{shape:?} into {:?}", out.strides());
        x.index_put(subscript, values.astype(DType::I32).unwrap())
            .unwrap();
        assert!(x == assigned, "{shape:?} with strides {:?}", x.strides());
    }
}

#[test]
fn an_index_array_picks_runs_of_any_length_along_any_axis() {
    let mut rng = Rng::with_seed(1);
    let sizes = [
        [1, 50_000, 1, 70_000],
        [3, 9, 1, 20_000],
        [7000, 3, 1, 3],
        [5, 40, 3, 900],
        [2, 3, 20_001, 4],
        [40, 9, 100, 11],
    ];
    for [before, len, after, count] in sizes {
        let picked: Vec<usize> = (0..count).map(|_| rng.usize(..len)).collect();
        let signed = picked
            .iter()
            .map(|&i| i as isize - if rng.bool() { len as isize } else { 0 });
        let positions = tabulated(&[before, count, after], |i| {
            (i[0] * len + picked[i[1]]) * after + i[2]
        });
        check(
            &[before, len, after],
            &idx![.., signed.collect::<Vec<_>>()],
            &positions,
        );
    }
}

#[test]
fn lookups_in_lanes_take_words_of_every_size_and_notice_every_bad_index() -> nd::Result<()> {
    let dtypes = [
        DType::U8,
        DType::I16,
        DType::F32,
        DType::F64,
        DType::ComplexF64,
    ];
    for (dtype, run) in dtypes
        .into_iter()
        .flat_map(|dtype| [(dtype, 1), (dtype, 3)])
    {
        let pick = |i: usize| i * 7 % 13;
        let x = counting(&[2, 13, run]).astype(dtype)?;
        let indices = tabulated(&[101], |i| pick(i[0]));
        let expected =
            tabulated(&[2, 101, run], |i| (i[0] * 13 + pick(i[1])) * run + i[2]).astype(dtype)?;
        assert_eq!(x.take(&indices, 1)?, expected);
        assert_eq!(x.take((&indices - 13).astype(DType::I8)?, 1)?, expected);
        let mut restored = &x + 1;
        restored.index_put(idx![.., &indices], &expected)?;
        assert_eq!(restored, x);
        for (place, bad) in [(0, 13), (50, -14), (99, i64::MIN), (100, i64::MAX)] {
            let (mut indices, mut out) = (indices.clone(), expected.copy()?);
            indices.index_put(place, bad)?;
            let message = format!("take: index {bad} is out of range for axis 1 of length 13");
            assert_eq!(x.take(&indices, 1).unwrap_err().to_string(), message);
            assert!(nd::take_into(&x + 1, &indices, 1, &mut out).is_err() && out == expected);
        }
    }
    let indices = tabulated(&[70, 1100], |i| (i[0] + 3 * i[1]) % 90);
    let taken = with_threads(3, || counting(&[70, 90]).take_along_axis(&indices, 1))?;
    assert!(taken == tabulated(&[70, 1100], |i| i[0] * 90 + (i[0] + 3 * i[1]) % 90));
    Ok(())
}

#[test]
fn separated_index_arrays_broadcast_and_come_first() {
    let (rows, columns) = (
        tabulated(&[150, 1], |i| i[0] * 7 % 30),
        tabulated(&[130], |i| i[0] * 3 % 20),
    );
    let positions = tabulated(&[150, 130, 2], |i| {
        (i[0] * 7 % 30 * 4 + 3 - 2 * i[2]) * 20 + i[1] * 3 % 20
    });
    check(&[30, 4, 20], &idx![rows, ..;-2, columns], &positions);
}

#[test]
fn a_mask_picks_its_true_places_in_row_major_order() {
    let mut rng = Rng::with_seed(2);
    for share in [0.0, 0.3, 1.0] {
        let flags: Vec<bool> = (0..70 * 90).map(|_| rng.f64() < share).collect();
        let kept: Vec<usize> = (0..flags.len()).filter(|&i| flags[i]).collect();
        let positions = tabulated(&[2, kept.len()], |i| i[0] * flags.len() + kept[i[1]]);
        for mask in layouts(&Tensor::from_vec(flags.clone(), [70, 90]).unwrap()) {
            check(&[2, 70, 90], &idx![..., mask], &positions);
        }
    }
}

#[test]
fn the_macro_takes_every_kind_of_item() -> nd::Result<()> {
    let (x, last) = (counting(&[2, 3, 4]), 3_usize);
    assert_eq!(x.index(idx![])?, x);
    assert_eq!(x.index(idx![1, -1, last])?, Tensor::from(23_i64));
    assert_eq!(x.index(idx![0, 0, 1..-1])?, tensor![1_i64, 2]);
    assert_eq!(x.index(idx![0, 0, ..last;2])?, tensor![0_i64, 2]);
    assert_eq!(
        x.index(idx![NewAxis, ..., 2.., NewAxis,])?.shape(),
        [1, 2, 3, 2, 1]
    );
    assert_eq!(x.index(idx![true, vec![1_usize], 0, 0])?, tensor![12_i64]);
    assert_eq!(x.index(-1)?, x.slice(s![1])?);
    assert_eq!(x.index(usize::MAX).unwrap_err().kind(), ErrorKind::Index);
    Ok(())
}

#[test]
fn assigning_changes_no_other_tensor_and_a_refusal_changes_nothing() -> nd::Result<()> {
    let original = tensor![1, 2, 3, 4];
    let mut x = original.clone();
    x.index_put([3, 2, 1, 0], &original)?;
    assert_eq!(
        (&x, &original),
        (&tensor![4, 3, 2, 1], &tensor![1, 2, 3, 4])
    );
    let error = x.index_put([0, 4], 9).unwrap_err();
    assert_eq!(
        error.to_string(),
        "index_put: index 4 is out of range for axis 0 of length 4"
    );
    assert_eq!(x, tensor![4, 3, 2, 1]);

    let mut gapped = counting(&[2, 4]).slice(s![.., ..;2])?;
    gapped.index_put(idx![[1, 0], 1], [-1, -2])?;
    assert_eq!(gapped, tensor![[0_i64, -2], [4, -1]]);
    Ok(())
}

#[test]
fn huge_broadcast_views_are_indexed_or_refused_at_once() -> nd::Result<()> {
    let huge = tensor![[7, 8]].broadcast_to([1 << 55, 2])?;
    assert_eq!(huge.index(idx![[-1, 5], 1])?, tensor![8, 8]);
    assert_eq!(
        huge.index(tensor![false].broadcast_to([1 << 55])?)?.shape(),
        [0, 2]
    );
    for index in [tensor![true], tensor![0]] {
        let error = huge.index(index.broadcast_to([1 << 55])?).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Allocation);
    }
    Ok(())
}

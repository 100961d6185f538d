//! Views, copies and ndarray interop, held against ndarray on random layouts.

use nd_core::ndarray::{Array, ArrayD, Axis, IxDyn, Slice, array};
use nd_core::{Complex, DType, ErrorKind, NewAxis, Order, Result, Tensor, s, tensor};
use proptest::prelude::*;

/// An array of `shape` with distinct elements, whose axes are shuffled, reversed and gapped.
pub fn scattered(shape: Vec<usize>) -> impl Strategy<Value = ArrayD<i32>> {
    let order = Just((0..shape.len()).collect::<Vec<_>>()).prop_shuffle();
    let steps = prop::collection::vec(
        prop::sample::select(&[1_isize, 1, 1, -1, 2, -3]),
        shape.len(),
    );
    (order, steps).prop_map(move |(order, steps)| {
        let mut stored = vec![0; shape.len()];
        (0..shape.len())
            .for_each(|axis| stored[order[axis]] = shape[axis] * steps[axis].unsigned_abs());
        let values = Array::from_iter(1..=stored.iter().product::<usize>() as i32);
        let mut array = values
            .into_shape_with_order(stored)
            .unwrap()
            .permuted_axes(order);
        array.slice_each_axis_inplace(|axis| Slice::new(0, None, steps[axis.axis.0]));
        array
    })
}

/// Mostly small shapes, and some that span several blocks and tiles.
pub fn shapes() -> impl Strategy<Value = Vec<usize>> {
    prop_oneof![
        4 => prop::collection::vec(0..6_usize, 0..5),
        1 => (1..4_usize, 1..150_usize, 1..150_usize).prop_map(|(a, b, c)| vec![a, b, c]).prop_shuffle(),
        1 => (1..4_usize, 2000..9000_usize).prop_map(|(a, b)| vec![a, b]).prop_shuffle(),
    ]
}

/// The same layout as `array`, which `clone` keeps.
pub fn adopted(array: &ArrayD<i32>) -> Tensor {
    Tensor::from(array.clone())
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn any_layout_is_read_copied_and_handed_back(array in shapes().prop_flat_map(scattered)) {
        let (x, flat) = (adopted(&array), array.iter().copied().collect::<Vec<_>>());
        prop_assert_eq!(x.view::<i32>()?, array.view());
        prop_assert_eq!(&x.to_vec::<i32>()?, &flat);
        prop_assert_eq!(x.astype(DType::F64)?.into_array::<f64>()?, array.mapv(f64::from));
        prop_assert_eq!(x.astype(DType::I16)?.contiguous(Order::C)?.into_array::<i16>()?, array.mapv(|v| v as i16));
        prop_assert_eq!(&x.contiguous(Order::F)?, &x);
        prop_assert_eq!(&(Tensor::from(0) + array.view()), &x);
        prop_assert_eq!(x.into_array::<i32>()?, array);
    }

    #[test]
    fn reshape_keeps_row_major_order(array in shapes().prop_flat_map(scattered), cut in 0..5_usize) {
        let (x, flat) = (adopted(&array), array.iter().copied().collect::<Vec<_>>());
        let (front, back) = x.shape().split_at(cut.min(x.ndim()));
        let merged = [front.iter().product(), 1, back.iter().product::<usize>()];
        let swapped = [back, front].concat();
        for shape in [&merged[..], &swapped, &[x.size()]] {
            let reshaped = x.reshape(shape)?;
            prop_assert_eq!((reshaped.shape(), &reshaped.to_vec::<i32>()?), (shape, &flat));
        }
    }

    #[test]
    fn assignment_reaches_exactly_the_slice(
        (target, values) in shapes().prop_flat_map(|shape| (scattered([&[3], &shape[..]].concat()), scattered(shape))),
    ) {
        let (mut x, mut expected) = (adopted(&target), target);
        x.slice_mut(s![..;-2])?.assign(adopted(&values).astype(DType::I64)?)?;
        expected.slice_axis_mut(Axis(0), Slice::new(0, None, -2)).assign(&values);
        prop_assert_eq!(x.view::<i32>()?, expected.view());
    }
}

#[test]
fn views_share_storage_until_written() -> Result<()> {
    let x = Tensor::from_iter(0..24).reshape([2, 3, 4])?;
    let first = |x: &Tensor| x.view::<i32>().unwrap().as_ptr();
    for mut view in [
        x.transpose(),
        x.slice(s![.., ..;2])?.reshape([2, 2, 2, 2])?,
        x.broadcast_to([5, 2, 3, 4])?,
    ] {
        assert_eq!(first(&view), first(&x));
        view.assign(-1)?;
        assert!(view.view::<i32>()?.iter().all(|&value| value == -1));
    }
    assert_eq!(x.to_vec::<i32>()?, Vec::from_iter(0..24));
    Ok(())
}

#[test]
fn dense_arrays_move_in_and_out_without_a_copy() -> Result<()> {
    let mut native = ArrayD::from_shape_fn(IxDyn(&[20, 30, 4]), |i| (i[0] + i[1] * i[2]) as f32)
        .permuted_axes(vec![2, 0, 1]);
    native.invert_axis(Axis(1));
    let (address, expected) = (native.as_ptr(), native.clone());
    let back = Tensor::from(native).into_array::<f32>()?;
    assert_eq!((back.as_ptr(), &back), (address, &expected));

    let computed = Tensor::from(back) * 2.0 + Tensor::from(0.0_f64);
    let address = computed.view::<f64>()?.as_ptr();
    assert_eq!(computed.into_array::<f64>()?.as_ptr(), address);
    Ok(())
}

#[test]
fn a_broadcast_native_view_is_taken_as_it_is() {
    let row = array![1, 2];
    assert_eq!(
        tensor![[10], [20]] + row.broadcast((2, 2)).unwrap(),
        tensor![[11, 12], [21, 22]]
    );
}

#[test]
fn complex_views_hold_at_any_offset() -> Result<()> {
    let pairs = Tensor::from_iter((0..7).map(f64::from))
        .slice(s![1..])?
        .reshape([3, 2])?;
    let expected = tensor![
        Complex::new(1.0, 2.0),
        Complex::new(3.0, 4.0),
        Complex::new(5.0, 6.0)
    ];
    assert_eq!(pairs.view_as_complex()?, expected);
    assert_eq!(expected.flip(0)?.view_as_real()?, pairs.flip(0)?);
    let odd_storage = Tensor::from_iter((1..8).map(f64::from))
        .slice(s![..6])?
        .reshape([3, 2])?;
    assert_eq!(
        odd_storage
            .view_as_complex()?
            .into_array::<Complex<f64>>()?,
        expected.view()?
    );
    Ok(())
}

#[test]
fn slices_clamp_and_bad_arguments_are_errors() -> Result<()> {
    let x = tensor![[0, 1, 2], [3, 4, 5]];
    assert_eq!(
        x.slice(s![-9..9, NewAxis, 2..;isize::MIN])?,
        tensor![[[2]], [[5]]]
    );
    assert_eq!(
        x.slice(s![5.., ..;isize::MAX])?.view::<i32>()?.shape(),
        [0, 1]
    );
    let deep = x.reshape([&[6][..], &[1; 63]].concat())?;
    for (result, kind) in [
        (x.slice(s![2]), ErrorKind::Index),
        (x.slice(s![isize::MIN]), ErrorKind::Index),
        (x.slice(s![0, 0, 0]), ErrorKind::Index),
        (x.reshape([-1, -1]), ErrorKind::Shape),
        (x.reshape([isize::MAX, 4]), ErrorKind::Overflow),
        (x.permute_dims([0, -2]), ErrorKind::Axis),
        (x.squeeze(0), ErrorKind::Shape),
        (x.flip(usize::MAX), ErrorKind::Axis),
        (x.broadcast_to([3, 3]), ErrorKind::Shape),
        (
            x.broadcast_to([1 << 59, 2, 3])?.copy(),
            ErrorKind::Allocation,
        ),
        (deep.expand_dims(0), ErrorKind::Limit),
        (deep.slice(s![NewAxis]), ErrorKind::Limit),
        (Tensor::from_vec(vec![1], [2]), ErrorKind::Shape),
    ] {
        assert_eq!(result.unwrap_err().kind(), kind);
    }
    assert_eq!(x.clone().assign(0.5).unwrap_err().kind(), ErrorKind::DType);
    assert_eq!(
        x.clone().assign(i64::MAX).unwrap_err().kind(),
        ErrorKind::Overflow
    );
    assert_eq!(x.to_vec::<i64>().unwrap_err().kind(), ErrorKind::DType);
    Ok(())
}

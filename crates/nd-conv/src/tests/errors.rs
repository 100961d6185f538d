//! Bad and extreme arguments.

use crate::prelude::*;
use crate::{ErrorKind, Result};

fn ones(shape: &[usize]) -> Tensor {
    tensor![1.0_f32]
        .reshape(())
        .unwrap()
        .broadcast_to(shape)
        .unwrap()
}

#[track_caller]
fn check<T>(result: Result<T>, kind: ErrorKind, parts: &[&str]) {
    let error = result.map(drop).unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(
        parts.iter().all(|part| error.to_string().contains(part)),
        "{error}"
    );
}

#[test]
fn mistakes_are_named_with_their_shapes() {
    use ErrorKind::{Shape, Value};
    let (x, w) = (ones(&[1, 8, 8, 3]), ones(&[3, 3, 3, 16]));
    let shapes = ["[1, 8, 8, 3]", "[3, 3, 3, 16]"];
    check(
        ones(&[8, 8, 3]).conv2d(&w, ()),
        Shape,
        &["4 axes (NHWC)", "[8, 8, 3]", "expand_dims"],
    );
    check(ones(&[]).conv2d(&w, ()), Shape, &["4 axes", "[]"]);
    check(
        x.conv2d(ones(&[1; 64]), ()),
        Shape,
        &["4 axes, [h, w, in/groups, out]"],
    );
    check(
        x.conv2d(ones(&[3, 3, 8, 16]), ()),
        Shape,
        &["3 channels", "expect 8", "channel-first?"],
    );
    check(
        x.conv2d(ones(&[3, 0, 3, 16]), ()),
        Shape,
        &["empty kernel", "[3, 0, 3, 16]"],
    );
    check(
        x.conv2d(&w, Conv::new().groups(3)),
        Shape,
        &["3 groups", "16 output", shapes[1]],
    );
    check(x.conv2d(&w, Conv::new().groups(0)), Shape, &["0 groups"]);
    check(
        x.conv2d(&w, Conv::new().groups(2)),
        Shape,
        &["expect 6", "2 groups", shapes[0]],
    );
    check(
        x.conv2d(&w, Conv::new().bias(ones(&[3]))),
        Shape,
        &["[3]", "[16]", shapes[1]],
    );
    check(
        x.conv2d(&w, Conv::new().stride(0)),
        Value,
        &["`stride` [0]", shapes[1]],
    );
    check(
        x.conv2d(&w, Conv::new().stride([1, 1, 1])),
        Value,
        &["each of the 2"],
    );
    check(
        x.conv2d(&w, Conv::new().dilation([1, 0])),
        Value,
        &["`dilation` [1, 0]"],
    );
    check(
        x.conv2d(&w, Conv::new().input_dilation(-1)),
        Value,
        &["`input_dilation` [-1]"],
    );
    check(
        x.conv2d(&w, Conv::padded([1, 1, 1])),
        Value,
        &["padding", "each of the 2"],
    );
    check(
        x.conv2d(&w, Conv::new().dilation(4)),
        Shape,
        &["spans 9", "only 8", shapes[0], shapes[1]],
    );
    check(x.conv2d(&w, Conv::padded(-5)), Shape, &["only -2"]);
    check(
        x.depthwise_conv2d(&w, ()),
        Shape,
        &["3 axes, [h, w, channels]"],
    );
    check(
        x.depthwise_conv2d(ones(&[3, 3, 3]), Conv::new().groups(2)),
        Value,
        &["`groups` is 2"],
    );
    check(
        x.conv2d_transpose(&w, ()),
        Shape,
        &["[h, w, out/groups, in]", "swap_axes"],
    );
    check(
        PreparedConv::new(ones(&[3, 3]), ()),
        Shape,
        &["PreparedConv::new", "[3, 3]"],
    );
    check(
        PreparedConv::new(&w, Conv::new().stride(0)),
        Value,
        &["stride"],
    );
    check(
        x.conv2d(Tensor::from_strings(["a"]).unwrap(), ()),
        ErrorKind::DType,
        &["numeric"],
    );
    check(
        crate::conv2d_into(&x, &w, (), &mut ones(&[2]).copy().unwrap()),
        Shape,
        &["[1, 6, 6, 16]"],
    );

    let up = |options: ConvTranspose| x.conv2d_transpose(ones(&[3, 3, 5, 3]), options.stride(2));
    check(
        up(ConvTranspose::same().output_shape([16, 17])),
        Shape,
        &["17", "15..=16", shapes[0]],
    );
    check(
        up(ConvTranspose::valid().output_shape([-1, 17])),
        Shape,
        &["17..=18"],
    );
    check(
        up(ConvTranspose::same().output_shape([1, 16, 16, 4])),
        Shape,
        &["5 channels"],
    );
    check(up(ConvTranspose::padded(9)), Shape, &["length -1"]);

    check(x.max_pool2d(9), Shape, &["spans 9", shapes[0]]);
    check(x.max_pool2d(0), Value, &["`window` [0]"]);
    check(
        x.max_pool2d(Pool::new(2).padding(2)),
        Value,
        &["nothing but padding"],
    );
    check(x.max_pool1d(2), Shape, &["3 axes (NWC)"]);
    check(
        x.astype(DType::ComplexF32).unwrap().max_pool2d(2),
        ErrorKind::DType,
        &["no order"],
    );
    check(x.convolve([1], ()), Shape, &["a must have one axis"]);
    check(ones(&[2]).correlate(ones(&[0]), ()), Shape, &["v is empty"]);
}

#[test]
fn sizes_that_overflow_are_errors() {
    use ErrorKind::{Allocation, Overflow};
    let (x, w) = (ones(&[1, 8, 8, 3]), ones(&[3, 3, 3, 3]));
    for options in [
        Conv::same().dilation(usize::MAX),
        Conv::new().input_dilation(usize::MAX),
        Conv::padded(isize::MAX),
    ] {
        check(x.conv2d(&w, options), Overflow, &["[1, 8, 8, 3]"]);
    }
    check(
        x.conv2d(&w, Conv::padded(1_isize << 40)),
        Overflow,
        &["shape"],
    );
    check(
        x.conv2d_transpose(&w, ConvTranspose::same().stride(usize::MAX)),
        Overflow,
        &["[1, 8, 8, 3]"],
    );
    check(
        ones(&[1, 1 << 25, 1 << 25, 3]).conv2d(&w, ()),
        Allocation,
        &["bytes"],
    );
    check(
        ones(&[1, 4, 1 << 45]).conv1d(ones(&[3, 1 << 45, 1]), ()),
        Allocation,
        &["bytes"],
    );
    check(
        x.avg_pool2d(Pool::new(usize::MAX).padding(Padding::SAME)),
        Overflow,
        &["[1, 8, 8, 3]"],
    );
}

#[test]
fn huge_steps_cost_nothing() {
    let (x, w, far) = (ones(&[1, 20, 20, 8]), ones(&[3, 3, 8, 8]), 1_usize << 40);
    let all = |value: f32, shape: &[usize]| ones(shape) * value;
    assert_eq!(
        x.conv2d(&w, Conv::new().stride(usize::MAX)).unwrap(),
        all(72.0, &[1, 1, 1, 8])
    );
    assert_eq!(
        x.conv2d(&w, Conv::same().dilation(far)).unwrap(),
        all(8.0, &[1, 20, 20, 8])
    );
    assert_eq!(
        x.conv2d(&w, Conv::same().input_dilation(far).stride(far))
            .unwrap(),
        all(8.0, &[1, 20, 20, 8])
    );
    let options = ConvTranspose::padded(far).dilation(far);
    assert_eq!(
        x.conv2d_transpose(&w, options).unwrap(),
        all(8.0, &[1, 20, 20, 8])
    );
    assert_eq!(
        x.max_pool2d(Pool::new(far).stride(1).padding(Padding::SAME))
            .unwrap(),
        x
    );
    let long = ones(&[1, far, 8]).conv1d(ones(&[3, 8, 8]), Conv::new().stride(far / 64));
    assert_eq!(long.unwrap(), all(24.0, &[1, 64, 8]));
}

#[test]
fn empty_inputs_give_empty_results_or_the_bias() {
    let w = ones(&[3, 2, 4]);
    assert_eq!(ones(&[0, 5, 2]).conv1d(&w, ()).unwrap().shape(), [0, 3, 4]);
    assert_eq!(
        ones(&[0, 5, 4]).conv1d_transpose(&w, ()).unwrap().shape(),
        [0, 7, 2]
    );
    assert_eq!(ones(&[0, 5, 2]).max_pool1d(2).unwrap().shape(), [0, 2, 2]);
    assert_eq!(
        ones(&[1, 0, 2]).conv1d(&w, Conv::same()).unwrap().shape(),
        [1, 0, 4]
    );
    assert_eq!(
        ones(&[1, 0, 4])
            .conv1d_transpose(&w, ConvTranspose::same())
            .unwrap()
            .shape(),
        [1, 0, 2]
    );
    assert_eq!(
        ones(&[1, 5, 2])
            .conv1d(ones(&[3, 2, 0]), ())
            .unwrap()
            .shape(),
        [1, 3, 0]
    );
    assert_eq!(
        ones(&[1, 5, 5, 0])
            .depthwise_conv2d(ones(&[3, 3, 0]), ())
            .unwrap()
            .shape(),
        [1, 3, 3, 0]
    );
    let biased = |options: Conv| options.bias(ones(&[4]));
    assert_eq!(
        ones(&[1, 5, 0])
            .conv1d(ones(&[3, 0, 4]), biased(Conv::new()))
            .unwrap(),
        ones(&[1, 3, 4])
    );
    assert_eq!(
        ones(&[1, 0, 2])
            .conv1d(&w, biased(Conv::padded(2)))
            .unwrap(),
        ones(&[1, 2, 4])
    );
    let padding_only = Pool::new(2).padding(1).count_include_pad();
    assert_eq!(
        ones(&[1, 0, 1]).avg_pool1d(padding_only).unwrap(),
        tensor![[[0.0_f32]]]
    );
}

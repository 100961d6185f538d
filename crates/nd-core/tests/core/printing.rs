//! Printing. The texts of tensors are those of NumPy 2.4.

use nd_core::{Complex, DType, Result, Tensor, container, tensor};

fn count(len: i32) -> Tensor {
    (0..len).collect()
}

#[test]
fn tensors_print_as_in_numpy() -> Result<()> {
    let check = |x: Tensor, lines: &[&str]| assert_eq!(x.to_string(), lines.join("\n"));
    check(
        tensor![[0, 1, 2], [4, 6, -10]],
        &["[[  0   1   2]", " [  4   6 -10]]"],
    );
    check(tensor![true, false], &["[ True False]"]);
    check(tensor![0.1_f32, -2.0, 33.25], &["[ 0.1  -2.   33.25]"]);
    check(
        tensor![1.0 / 3.0, f64::NAN, f64::NEG_INFINITY],
        &["[0.33333333        nan       -inf]"],
    );
    check(
        tensor![1e-5, 1.5, -2e120],
        &["[ 1.0e-005  1.5e+000 -2.0e+120]"],
    );
    check(tensor![1.0, 1001.0], &["[1.000e+00 1.001e+03]"]);
    check(tensor![2e6_f32], &["[2.e+06]"]);
    check(tensor![0.1, 2.7].astype(DType::F16)?, &["[0.1 2.7]"]);
    check(
        tensor![Complex::new(1.0, -0.5), Complex::new(-2.25, 10.0)],
        &["[ 1.   -0.5j -2.25+10.j ]"],
    );
    check(
        count(8).reshape([2, 2, 2])?,
        &["[[[0 1]", "  [2 3]]", "", " [[4 5]", "  [6 7]]]"],
    );
    check(
        count(40),
        &[
            "[ 0  1  2  3  4  5  6  7  8  9 10 11 12 13 14 15 16 17 18 19 20 21 22 23",
            " 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39]",
        ],
    );
    check(count(2000), &["[   0    1    2 ... 1997 1998 1999]"]);
    check(
        count(2000).reshape([40, 50])?,
        &[
            "[[   0    1    2 ...   47   48   49]",
            " [  50   51   52 ...   97   98   99]",
            " [ 100  101  102 ...  147  148  149]",
            " ...",
            " [1850 1851 1852 ... 1897 1898 1899]",
            " [1900 1901 1902 ... 1947 1948 1949]",
            " [1950 1951 1952 ... 1997 1998 1999]]",
        ],
    );
    check(count(0).reshape([2, 0])?, &["[]"]);
    check(Tensor::from(531.0311688499048), &["531.0311688499048"]);
    check(Tensor::from(3.0_f32), &["3.0"]);
    check(Tensor::from(1e-7), &["1e-07"]);
    check(Tensor::from(Complex::new(1.0, -2.5)), &["(1-2.5j)"]);
    check(Tensor::from_strings(["a", "long"])?, &["['a' 'long']"]);
    check(Tensor::from_byte_strings(["ab"])?, &["[b'ab']"]);
    check(
        tensor![-1_i64, 951_782_400_123].astype("datetime64[ms]".parse()?)?,
        &["['1969-12-31T23:59:59.999' '2000-02-29T00:00:00.123']"],
    );
    check(
        tensor![14_i64].astype("datetime64[M]".parse()?)?,
        &["['1971-03']"],
    );
    Ok(())
}

#[test]
fn a_precision_and_debug_are_honoured() -> Result<()> {
    assert_eq!(format!("{:.2}", tensor![1.0, 22.456]), "[ 1.00 22.46]");
    assert_eq!(format!("{:.2}", Tensor::from(531.0311)), "531.03");
    assert_eq!(
        format!("{:?}", tensor![[1, 2], [3, 4]]),
        "tensor([[1, 2],\n        [3, 4]], dtype=int32)"
    );
    assert_eq!(
        format!("{:?}", count(0)),
        "tensor([], shape=[0], dtype=int32)"
    );
    Ok(())
}

#[test]
fn a_vast_tensor_prints_briefly() -> Result<()> {
    assert!(Tensor::from(1).broadcast_to([2; 62])?.to_string().len() < 2_000_000);
    Ok(())
}

#[test]
fn containers_are_indented() {
    let tree = container! { "a/b" => tensor![[1], [2]], "c" => tensor![3] };
    let lines = [
        "{",
        "    a: {",
        "        b: [[1]",
        "            [2]],",
        "    },",
        "    c: [3],",
        "}",
    ];
    assert_eq!(tree.to_string(), lines.join("\n"));
}

//! Promotion and casts. The tables and the times are NumPy 2.4's.

use nd_core::{Complex, DType, ErrorKind, Scalar, Tensor, bf16, f16, tensor};

/// `numpy.promote_types` of each pair of `shared_dtypes`.
const PROMOTED: [&str; 14] = [
    "b1  i1  i2  i4  i8  u1  u2  u4  u8  f2  f4  f8  c8  c16",
    "i1  i1  i2  i4  i8  i2  i4  i8  f8  f2  f4  f8  c8  c16",
    "i2  i2  i2  i4  i8  i2  i4  i8  f8  f4  f4  f8  c8  c16",
    "i4  i4  i4  i4  i8  i4  i4  i8  f8  f8  f8  f8  c16 c16",
    "i8  i8  i8  i8  i8  i8  i8  i8  f8  f8  f8  f8  c16 c16",
    "u1  i2  i2  i4  i8  u1  u2  u4  u8  f2  f4  f8  c8  c16",
    "u2  i4  i4  i4  i8  u2  u2  u4  u8  f4  f4  f8  c8  c16",
    "u4  i8  i8  i8  i8  u4  u4  u4  u8  f8  f8  f8  c16 c16",
    "u8  f8  f8  f8  f8  u8  u8  u8  u8  f8  f8  f8  c16 c16",
    "f2  f2  f4  f8  f8  f2  f4  f8  f8  f2  f4  f8  c8  c16",
    "f4  f4  f4  f8  f8  f4  f4  f8  f8  f4  f4  f8  c8  c16",
    "f8  f8  f8  f8  f8  f8  f8  f8  f8  f8  f8  f8  c16 c16",
    "c8  c8  c8  c16 c16 c8  c8  c16 c16 c8  c8  c16 c8  c16",
    "c16 c16 c16 c16 c16 c16 c16 c16 c16 c16 c16 c16 c16 c16",
];

/// `numpy.can_cast(row, column, "same_kind")`.
const SAME_KIND: [&str; 14] = [
    "yyyyyyyyyyyyyy",
    ".yyyy....yyyyy",
    ".yyyy....yyyyy",
    ".yyyy....yyyyy",
    ".yyyy....yyyyy",
    ".yyyyyyyyyyyyy",
    ".yyyyyyyyyyyyy",
    ".yyyyyyyyyyyyy",
    ".yyyyyyyyyyyyy",
    ".........yyyyy",
    ".........yyyyy",
    ".........yyyyy",
    "............yy",
    "............yy",
];

/// `numpy.result_type` of each dtype with `True`, `1`, `1.0` and `1j`.
const WEAK: [&str; 4] = [
    "b1  i1  i2  i4  i8  u1  u2  u4  u8  f2  f4  f8  c8  c16",
    "i8  i1  i2  i4  i8  u1  u2  u4  u8  f2  f4  f8  c8  c16",
    "f8  f8  f8  f8  f8  f8  f8  f8  f8  f2  f4  f8  c8  c16",
    "c16 c16 c16 c16 c16 c16 c16 c16 c16 c8  c8  c16 c8  c16",
];

/// The numeric dtypes that NumPy has too.
fn shared_dtypes() -> impl Iterator<Item = DType> {
    DType::numeric().filter(|&dtype| dtype != DType::BF16)
}

fn code(dtype: DType) -> String {
    format!("{}{}", &dtype.to_string()[..1], dtype.itemsize())
}

fn parsed(name: &str) -> DType {
    name.parse().unwrap()
}

#[test]
fn promotion_and_same_kind_are_numpys() {
    for ((a, promoted), same_kind) in shared_dtypes().zip(PROMOTED).zip(SAME_KIND) {
        for ((b, promoted), mark) in shared_dtypes()
            .zip(promoted.split_whitespace())
            .zip(same_kind.chars())
        {
            assert_eq!(code(a.promote(b).unwrap()), promoted, "{a} with {b}");
            assert_eq!(a.casts_same_kind(b), mark == 'y', "{a} to {b}");
        }
    }
    for (a, b, promoted) in [
        ("datetime64[Y]", "datetime64[h]", "datetime64[h]"),
        ("datetime64[10m]", "datetime64[15m]", "datetime64[5m]"),
        ("timedelta64[D]", "timedelta64[7s]", "timedelta64[s]"),
        ("datetime64", "datetime64[ms]", "datetime64[ms]"),
        ("S7", "U3", "U7"),
        ("bfloat16", "uint8", "bfloat16"),
        ("bfloat16", "int16", "float32"),
    ] {
        assert_eq!(parsed(a).promote(parsed(b)).unwrap(), parsed(promoted));
        assert_eq!(parsed(b).promote(parsed(a)).unwrap(), parsed(promoted));
    }
    assert!(
        parsed("timedelta64[Y]")
            .promote(parsed("timedelta64[D]"))
            .is_err()
    );
}

#[test]
fn plain_scalars_are_weak() {
    let scalars: [Scalar; 4] = [
        true.into(),
        1.into(),
        1.0.into(),
        Complex::new(0.0, 1.0).into(),
    ];
    for (scalar, row) in scalars.into_iter().zip(WEAK) {
        for (dtype, expected) in shared_dtypes().zip(row.split_whitespace()) {
            let product = tensor![1].astype(dtype).unwrap() * scalar;
            assert_eq!(code(product.dtype()), expected, "{dtype} with {scalar}");
        }
    }
    assert_eq!((tensor![1.0_f32] * Tensor::from(2.0)).dtype(), DType::F64);
}

#[test]
fn small_whole_numbers_survive_every_cast_at_every_level() {
    let values = Tensor::from_iter((0..300).map(|i| i % 120));
    nd_kernel::testing::for_each_level(|_| {
        let numbers = || DType::numeric().skip(1);
        for (a, b) in numbers().flat_map(|a| numbers().map(move |b| (a, b))) {
            let there = values
                .astype(a)
                .unwrap()
                .flip(0)
                .unwrap()
                .astype(b)
                .unwrap();
            assert_eq!(
                there.astype(DType::I32).unwrap(),
                values.flip(0).unwrap(),
                "{a} to {b}"
            );
            assert_eq!(
                there.astype(DType::Bool).unwrap().to_vec::<bool>().unwrap()[298..],
                [true, false]
            );
        }
    });
}

#[test]
fn casts_wrap_saturate_and_round_once() -> nd_core::Result<()> {
    assert_eq!(tensor![257, -1].astype(DType::U8)?, tensor![1_u8, 255]);
    assert_eq!(
        tensor![f32::NAN, -1.0, 1e9].astype(DType::U8)?,
        tensor![0_u8, 0, 255]
    );
    assert_eq!(
        tensor![f64::NAN, -0.0].astype(DType::Bool)?,
        tensor![true, false]
    );
    assert_eq!(
        tensor![Complex::new(0.0, 1.0)].astype(DType::Bool)?,
        tensor![true]
    );
    // Just above a tie, by less than f32 can tell.
    let above_tie = |bits: i32| tensor![1.0 + 2_f64.powi(-bits) + 2_f64.powi(-40)];
    assert_eq!(
        above_tie(11).astype(DType::F16)?,
        tensor![f16::ONE + f16::EPSILON]
    );
    assert_eq!(
        above_tie(8).astype(DType::BF16)?,
        tensor![bf16::ONE + bf16::EPSILON]
    );
    Ok(())
}

#[test]
fn times_change_their_unit() -> nd_core::Result<()> {
    for (from, ticks, to, expected) in [
        ("datetime64[D]", -1, "datetime64[M]", -1),
        ("datetime64[D]", 11016, "datetime64[M]", 361),
        ("datetime64[D]", 11017, "datetime64[M]", 362),
        ("datetime64[Y]", -70, "datetime64[s]", -2208988800),
        ("datetime64[M]", 1562, "datetime64[W]", 6791),
        ("datetime64[ms]", -1, "datetime64[15m]", -1),
        ("datetime64[ns]", 1700000000123456789, "datetime64[Y]", 53),
        ("timedelta64[Y]", 3, "timedelta64[M]", 36),
        ("timedelta64[h]", -25, "timedelta64[D]", -2),
        ("datetime64[s]", i64::MIN, "datetime64[D]", i64::MIN),
        ("datetime64[Y]", i64::MAX, "datetime64[as]", i64::MIN),
    ] {
        let converted = tensor![ticks].astype(parsed(from))?.astype(parsed(to))?;
        assert_eq!(
            converted.astype(DType::I64)?.item::<i64>()?,
            expected,
            "{from} to {to}"
        );
    }
    Ok(())
}

#[test]
fn strings_are_sliced_cut_and_widened_but_not_computed_on() -> nd_core::Result<()> {
    let long = "é".repeat(400);
    let words = Tensor::from_strings(["one", &long, "", "three"])?
        .reshape([2, 2])?
        .transpose();
    assert_eq!(words.copy()?.to_strings()?, ["one", "", &long, "three"]);
    assert_eq!(
        words.flip(1)?.astype(DType::Unicode(3))?.to_strings()?,
        ["", "one", "thr", "ééé"]
    );
    assert_eq!(
        Tensor::from_byte_strings(["ab"])?.astype(DType::Unicode(2))?,
        Tensor::from_strings(["ab"])?
    );
    assert_eq!(
        words.astype(DType::F32).unwrap_err().kind(),
        ErrorKind::DType
    );
    Ok(())
}

#[test]
fn names_that_are_no_dtype_are_refused() {
    for name in [
        "",
        "float",
        "U",
        "U-1",
        "datetime64[0s]",
        "datetime64[s",
        "timedelta64[2generic]",
    ] {
        assert!(name.parse::<DType>().is_err(), "{name}");
    }
}

//! Ranges of integers that f64 cannot hold.

use nd_create::{self as nd, Result, prelude::*};

#[test]
fn integer_linspace_is_the_floor_of_the_exact_value() -> Result<()> {
    let far = (1_i64 << 61) + 3;
    for (start, stop) in [(far, far + 17), (far, -far), (i64::MIN, i64::MAX), (-7, 22)] {
        for (num, endpoint) in [(1, true), (2, true), (50, true), (7, false)] {
            let options = Linspace::new().dtype(DType::I64).endpoint(endpoint);
            let steps = (num as i128 - i128::from(endpoint)).max(1);
            let exact =
                |i: i128| (start as i128 * (steps - i) + stop as i128 * i).div_euclid(steps);
            let expected: Vec<_> = (0..num as i128).map(|i| exact(i) as i64).collect();
            assert_eq!(
                nd::linspace(start, stop, num, options)?.to_vec::<i64>()?,
                expected
            );
        }
    }
    let unsigned = Linspace::new().dtype(DType::U64);
    let all = nd::linspace(0.0, u64::MAX, 3, &unsigned)?;
    assert_eq!(all, tensor![0, u64::MAX / 2, u64::MAX]);
    assert!(nd::linspace(-1, 5, 3, unsigned).is_err());
    Ok(())
}

#[test]
fn a_whole_float_does_not_round_the_other_arguments_of_an_integer_arange() -> Result<()> {
    let far = (1_i64 << 58) + 1;
    let range = nd::arange(far, far + 5, 2.0, DType::I64)?;
    assert_eq!(range, tensor![far, far + 2, far + 4]);
    assert_eq!(nd::arange(0, 2, 1.0, ())?, tensor![0.0, 1.0]);
    Ok(())
}

#[test]
fn integer_logspace_has_exact_powers() -> Result<()> {
    let options = Logspace::new().base(3.0).dtype(DType::U64);
    let powers = nd::logspace(0, 40, 81, &options)?.to_vec::<u64>()?;
    assert!((0..=40).all(|k| powers[2 * k as usize] == 3_u64.pow(k)));
    assert_eq!(powers[3], 5);
    assert!(nd::logspace(0, 41, 2, options).is_err());
    Ok(())
}

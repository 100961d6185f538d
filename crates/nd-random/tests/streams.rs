//! Long streams, pinned to NumPy's. No release may change these values.

use nd_kernel::testing::with_threads;
use nd_random::{self as nd, ErrorKind, prelude::*};

/// Odd, so that a draw of 32 bits is left over, and long enough for threads and the normal tail.
const LEN: usize = 100_001;

/// A hash of the elements' bits as f64 or i64.
fn digest(drawn: nd::Result<Tensor>) -> u64 {
    let x = drawn.unwrap();
    let words: Vec<u64> = if x.dtype().is_float() {
        let values = x.astype(DType::F64).unwrap().to_vec().unwrap();
        values.into_iter().map(f64::to_bits).collect()
    } else {
        x.astype(DType::U64).unwrap().to_vec().unwrap()
    };
    words.iter().fold(0xCBF2_9CE4_8422_2325, |hash, word| {
        let mixed = (hash ^ word).wrapping_mul(0x0100_0000_01B3);
        mixed ^ (mixed >> 32)
    })
}

/// The digests are of the same calls, in this order, on NumPy 2.4.6's `default_rng(2024)`.
#[test]
fn every_method_gives_numpys_values_on_any_number_of_threads() {
    for threads in [1, 3] {
        with_threads(threads, || {
            let mut rng = Generator::new(2024);
            assert_eq!(digest(rng.random(LEN, DType::F32)), 0xE43B7F5329F04889);
            assert_eq!(digest(rng.random(LEN, ())), 0x8C3A3687C93392CD);
            assert_eq!(digest(rng.random(LEN, DType::F32)), 0xA91054051DFB623C);
            assert_eq!(digest(rng.uniform(-2.5, 0.1, LEN, ())), 0x545C455D8A27933D);
            assert_eq!(digest(rng.standard_normal(LEN, ())), 0x8092F646E607FA38);
            assert_eq!(
                digest(rng.standard_normal(LEN, DType::F32)),
                0x0F2C900FABBC6DDA
            );
            assert_eq!(digest(rng.integers(-5, 1000, LEN, ())), 0xEAF0AADA428F2E8A);
            assert_eq!(
                digest(rng.integers(0, 3_i64 << 61, LEN, ())),
                0xFCDBB1AB97CAD2E6
            );
            assert_eq!(
                digest(rng.integers(-100, 77, LEN, DType::I8)),
                0xC2C5FA371890190E
            );
            assert_eq!(
                digest(rng.integers(0, 40_000, LEN, DType::U16)),
                0x421B06176A380A22
            );
            assert_eq!(
                digest(rng.integers(0, 2, LEN, DType::Bool)),
                0x13F739F1DF8338ED
            );
            assert_eq!(digest(rng.permutation(LEN, ())), 0x2A9AE5F0706AC4BF);
        });
    }
}

#[test]
fn a_strided_destination_gets_the_values_in_row_major_order() -> nd::Result<()> {
    let (mut rng, mut twin, shape) = (Generator::new(7), Generator::new(7), [301, 333]);
    let mut out = tensor![0.0_f32].broadcast_to(shape)?.contiguous(Order::F)?;
    rng.uniform_into(1.0, 2.0, shape, DType::F32, &mut out)?;
    assert!(out == twin.uniform(1.0, 2.0, shape, DType::F32)?);
    rng.normal_into(1.0, 2.0, shape, DType::F32, &mut out)?;
    let x = twin.normal(1.0, 2.0, shape, DType::F32)?;
    assert!(out == x);

    let order = twin.permutation(shape[0], ())?.to_vec::<i64>()?;
    rng.permutation_into(&x, (), &mut out)?;
    for (row, source) in order.into_iter().enumerate() {
        assert!(out.slice(s![row])? == x.slice(s![source as usize])?);
    }
    Ok(())
}

#[test]
fn f32_values_stay_below_the_upper_bound() -> nd::Result<()> {
    // There are only eight f32 values in this range, so a sixteenth would round up to its end.
    let (low, high) = (1048576.0, 1048577.0);
    let values = Generator::new(0)
        .uniform(low, high, 1000, DType::F32)?
        .to_vec::<f32>()?;
    assert!(
        values
            .iter()
            .all(|&value| (low..high).contains(&f64::from(value)))
    );
    Ok(())
}

#[test]
fn empty_slices_use_the_stream_as_others_do() -> nd::Result<()> {
    let (mut rng, mut twin) = (Generator::new(1), Generator::new(1));
    rng.permutation(tensor![0].broadcast_to([9, 0])?, ())?;
    twin.permutation(9, ())?;
    assert_eq!(rng, twin);
    Ok(())
}

#[test]
fn a_refused_call_draws_nothing() {
    let mut rng = Generator::new(5);
    let error = rng.random_into(3, (), &mut tensor![0.0]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Shape);
    assert_eq!(
        rng.permutation(1_i64 << 55, ()).unwrap_err().kind(),
        ErrorKind::Allocation
    );
    assert_eq!(rng, Generator::new(5));
}

/// The numbers are `bit_generator.state` of NumPy 2.4.6's `default_rng(7)` after one `float32`.
#[test]
fn the_saved_state_is_numpys_and_resumes_the_stream() {
    let mut rng = Generator::new(7);
    rng.random(1, DType::F32).unwrap();
    let mut expected = [
        0x9874EFB39D8C320DE1264D5B9C1C5871_u128,
        0xC4751896CE8ACEBF66887F5AC070D959,
    ]
    .map(u128::to_le_bytes)
    .concat();
    expected.extend(0xA00641A9_u32.to_le_bytes());
    assert_eq!(rng.to_bytes(), expected);
    for count in 1..6 {
        let mut resumed = Generator::from_bytes(&rng.to_bytes()).unwrap();
        let drawn = rng.random(count, DType::F32).unwrap();
        assert_eq!(resumed.random(count, DType::F32).unwrap(), drawn);
        assert_eq!(resumed, rng);
    }
}

#[test]
fn bytes_that_are_no_state_are_refused() {
    for bytes in [&[1; 31][..], &[1; 33], &[1; 37], &[], &[2; 32]] {
        let error = Generator::from_bytes(bytes).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Format);
    }
}

use nd_fft::Result;
use nd_fft::prelude::*;
use nd_kernel::testing::with_threads;
use proptest::prelude::*;

use crate::naive::Op;
use crate::support::*;

#[track_caller]
fn assert_same_bits(compute: impl Fn() -> Result<Tensor> + Sync) {
    let bits = |threads| -> Vec<_> {
        let values = array(&with_threads(threads, &compute).unwrap());
        values
            .iter()
            .map(|value| [value.re.to_bits(), value.im.to_bits()])
            .collect()
    };
    let alone = bits(1);
    assert!([2, 5].into_iter().all(|threads| bits(threads) == alone));
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn the_number_of_threads_changes_no_bit(
        op in prop::sample::select(Op::ALL.to_vec()),
        lines in prop_oneof![1..4_usize, 1..40_usize, 1..3000_usize],
        (size, axis, dtype) in (100_000..200_000_usize, 0..2_isize, any_dtype()),
    ) {
        let mut shape = [lines; 2];
        shape[axis as usize] = size / lines;
        let x = random(&shape, op.input_dtype(dtype));
        assert_same_bits(|| op.run(&x, axis.into()));
    }
}

#[test]
fn nor_does_it_for_several_axes_or_short_times() {
    let x = random(&[30, 50, 70], DType::F32);
    assert_same_bits(|| x.fftn(()));
    assert_same_bits(|| x.irfftn(()));
    let signal = x.reshape([-1]).unwrap();
    assert_same_bits(|| signal.stft(100));
    assert_same_bits(|| signal.stft(100)?.istft(100));
}

#[test]
fn nor_does_it_for_lines_that_threads_share() {
    for len in [529_200, 100_003, 59_049] {
        let x = random(&[len], DType::F64);
        assert_same_bits(|| x.rfft(())?.irfft(Fft::new().n(len)));
    }
}

//! Pooling against its definition.

use fastrand::Rng;
use nd_kernel::testing::for_each_level;

use super::case::{Case, Side};
use super::{Exact, assert_close, exact, random, scrambled};
use crate::ndarray::{Dimension, IxDyn, indices};
use crate::prelude::*;

/// The values under each window of channel-last `x`, folded by `fold`.
fn reference(
    case: &Case,
    x: &Exact,
    fold: impl Fn(Vec<crate::Complex<f64>>) -> crate::Complex<f64>,
) -> Exact {
    let window: Vec<_> = case.sides.iter().map(|side| side.kernel).collect();
    Exact::from_shape_fn(IxDyn(&case.output_shape()), |output| {
        let value = |tap: IxDyn| {
            let mut index = output.clone();
            for (axis, side) in case.sides.iter().enumerate() {
                let position = output[axis + 1] * side.stride + tap[axis] * side.dilation;
                index[axis + 1] = position.checked_add_signed(-side.padding.0)?;
            }
            x.get(index.slice()).copied()
        };
        fold(indices(&window[..]).into_iter().filter_map(value).collect())
    })
}

fn check(rng: &mut Rng, case: &Case, mut x: Tensor) {
    if x.dtype() == DType::F32 {
        let mut values = x.to_vec::<f32>().unwrap();
        let at = rng.usize(..values.len());
        values[at] = f32::NAN;
        x = Tensor::from_vec(values, x.shape()).unwrap();
    }
    let settings = case.settings(&x);
    let window: Vec<_> = case.sides.iter().map(|side| side.kernel).collect();
    let size = window.iter().product::<usize>() as f64;
    let options = Pool::new(window)
        .stride(settings.stride)
        .dilation(settings.dilation);
    let options = options
        .padding(settings.padding)
        .data_format(case.formats[0]);
    let (values, x) = (exact(&x), scrambled(rng, case.formatted(&x)));
    let expected =
        |fold: &dyn Fn(Vec<_>) -> _| exact(&case.formatted(&reference(case, &values, fold).into()));
    let has_empty = expected(&|values| (values.len() as f64).into())
        .iter()
        .any(|count| count.re == 0.0);
    let mean = expected(&|values| values.iter().sum::<crate::Complex<f64>>() / values.len() as f64);
    let padded_mean = expected(&|values| values.iter().sum::<crate::Complex<f64>>() / size);
    let max = expected(&|values| {
        values
            .into_iter()
            .max_by(|a, b| a.re.total_cmp(&b.re))
            .unwrap_or_default()
    });
    // `test_pooling.py` holds these to PyTorch.
    let is_modest = |side: &Side| {
        let (before, after) = side.padding;
        before == after && (1..=side.kernel as isize / 2).contains(&before)
    };
    let is_left_out = has_empty && case.sides.iter().any(is_modest);
    for_each_level(|level| {
        let average = |options: &Pool| match case.sides.len() {
            1 => x.avg_pool1d(options),
            2 => x.avg_pool2d(options),
            _ => x.avg_pool3d(options),
        };
        let largest = match case.sides.len() {
            1 => x.max_pool1d(&options),
            2 => x.max_pool2d(&options),
            _ => x.max_pool3d(&options),
        };
        assert_close(
            &average(&options.clone().count_include_pad()).unwrap(),
            &padded_mean,
            &(level, case),
        );
        assert_eq!(
            average(&options)
                .map(|y| assert_close(&y, &mean, case))
                .is_err(),
            has_empty,
            "{case:?}"
        );
        if !is_left_out {
            assert_eq!(
                largest.map(|y| assert_close(&y, &max, case)).is_err(),
                has_empty || x.dtype().is_complex()
            );
        }
    });
}

#[test]
fn pooling_matches_its_definition() {
    let mut rng = Rng::with_seed(40);
    for dtype in DType::numeric().chain([DType::F32; 10]).cycle().take(400) {
        let mut case = Case::draw(&mut rng, dtype, 10_000);
        (case.groups, case.channels) = (case.groups * case.channels[0], [1, 1]);
        case.is_transposed = false;
        case.sides
            .iter_mut()
            .for_each(|side| side.input_dilation = 1);
        if case
            .sides
            .iter()
            .all(|side| (1..400).contains(&side.output(false)))
        {
            let x = case.arrays(&mut rng).x;
            check(&mut rng, &case, x);
        }
    }
}

#[test]
fn pooling_in_several_tasks_matches_too() {
    let mut rng = Rng::with_seed(41);
    for (channels, format, sides) in [
        (
            2049,
            Channels::Last,
            vec![Side::same(9, 3, 2), Side::same(11, 2, 1)],
        ),
        (3, Channels::First, vec![Side::same(9000, 3, 2)]),
        (
            5,
            Channels::First,
            vec![Side::same(70, 3, 2), Side::same(130, 2, 2)],
        ),
    ] {
        let case = Case {
            groups: channels,
            formats: [format; 2],
            ..Case::of(2, [1, 1], &sides)
        };
        let x = case.arrays(&mut rng).x;
        check(&mut rng, &case, x);
    }
}

#[test]
fn small_planes_and_long_rows_match_at_every_stride() {
    let mut rng = Rng::with_seed(43);
    for index in 0..150 {
        let rank = rng.usize(1..=3);
        let side = |_| {
            let (kernel, longest) = (rng.usize(1..=5), [7000, 40, 12][rank - 1]);
            let same = Side::same(
                kernel + rng.usize(..longest),
                kernel,
                rng.choice([1, 2, 3, 5, 9]).unwrap(),
            );
            Side {
                padding: if index % 2 == 0 { (0, 0) } else { same.padding },
                ..same
            }
        };
        let case = Case {
            formats: [[Channels::First, Channels::Last][index / 2 % 2]; 2],
            ..Case::of(2, [1, 1], &(0..rank).map(side).collect::<Vec<_>>())
        };
        let case = Case {
            groups: rng.usize(1..=[3, 40, 40][rank - 1]),
            ..case
        };
        let x = case.arrays(&mut rng).x;
        check(&mut rng, &case, x);
    }
}

#[test]
fn a_long_average_stays_accurate_and_wide_integers_keep_their_bits() {
    let tenths = tensor![0.1_f32].broadcast_to([1, 1 << 20, 1]).unwrap();
    assert_eq!(tenths.avg_pool1d(1 << 20).unwrap(), tensor![[[0.1_f32]]]);
    assert_eq!(
        tensor![[[u64::MAX - 1], [3]]].max_pool1d(2).unwrap(),
        tensor![[[u64::MAX - 1]]]
    );
    let x = random(&mut Rng::with_seed(42), &[1, 5, 2], DType::I8);
    assert_eq!(
        x.max_pool1d(Pool::new(2).ceil_mode()).unwrap().shape(),
        [1, 3, 2]
    );
}

#[test]
fn an_overhanging_window_does_not_see_what_was_cropped() -> crate::Result<()> {
    let x = tensor![1.0, 2.0, 3.0, 100.0].reshape([1, 4, 1])?;
    let options = Pool::new(2).padding([(0, -1)]).ceil_mode();
    assert_eq!(x.max_pool1d(&options)?.to_vec::<f64>()?, [2.0, 3.0]);
    assert_eq!(x.avg_pool1d(&options)?.to_vec::<f64>()?, [1.5, 3.0]);
    Ok(())
}

#[test]
fn a_window_may_overhang_an_input_that_is_shorter_than_it() -> crate::Result<()> {
    let x = tensor![[[1.0], [4.0], [7.0]]];
    let options = Pool::new(5).stride(3).ceil_mode();
    assert_eq!(x.max_pool1d(&options)?, tensor![[[7.0]]]);
    assert_eq!(x.avg_pool1d(options.count_include_pad())?, tensor![[[4.0]]]);
    assert!(x.max_pool1d(Pool::new(5).stride(2).ceil_mode()).is_err());
    Ok(())
}

#[test]
fn a_window_that_steps_over_the_input_has_the_lowest_maximum() -> crate::Result<()> {
    let options = Pool::new(2).dilation(2).padding(1);
    assert_eq!(
        tensor![[[3_i8]]].max_pool1d(&options)?,
        tensor![[[i8::MIN]]]
    );
    assert_eq!(tensor![[[true]]].max_pool1d(&options)?, tensor![[[false]]]);
    let lowest = tensor![[[f32::NEG_INFINITY]]];
    assert_eq!(tensor![[[3.0_f32]]].max_pool1d(&options)?, lowest);
    Ok(())
}

//! Every operation against its definition, on random layouts and at every SIMD level.

use nd_integrate::prelude::*;
use nd_integrate::{Order, Result};
use nd_kernel::testing::{for_each_level, with_threads};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A tensor of `value` at each row-major position, in one of four layouts.
fn arranged(
    shape: [usize; 3],
    layout: u8,
    dtype: DType,
    value: impl Fn(usize) -> f64,
) -> Result<Tensor> {
    let plain =
        Tensor::from_vec((0..shape.iter().product()).map(value).collect(), shape)?.astype(dtype)?;
    match layout {
        0 => Ok(plain),
        1 => plain.contiguous(Order::F),
        2 => plain.flip(..)?.contiguous(Order::C)?.flip(..),
        _ => {
            let pairs = plain
                .expand_dims(3)?
                .broadcast_to([shape[0], shape[1], shape[2], 2])?;
            pairs.contiguous(Order::C)?.slice(s![.., .., .., 1])
        }
    }
}

/// The elements with `axis` last.
fn by_lane(x: &Tensor, axis: usize) -> Vec<f64> {
    let order: Vec<usize> = (0..3)
        .filter(|&other| other != axis)
        .chain([axis])
        .collect();
    x.permute_dims(order)
        .and_then(|x| x.astype(DType::F64)?.to_vec())
        .unwrap()
}

/// The parabola through samples `i` to `i + 2`, in Newton's form: its slope and its antiderivative.
fn parabola(x: &[f64], y: &[f64], i: usize) -> (impl Fn(f64) -> f64, impl Fn(f64) -> f64) {
    let slope = |i: usize| (y[i + 1] - y[i]) / (x[i + 1] - x[i]);
    let curvature = (slope(i + 1) - slope(i)) / (x[i + 2] - x[i]);
    let (x0, y0, linear) = (x[i], y[i], slope(i) - curvature * (x[i + 1] - x[i]));
    (
        move |t| linear + 2.0 * curvature * (t - x0),
        move |t| (y0 + (linear / 2.0 + curvature / 3.0 * (t - x0)) * (t - x0)) * (t - x0),
    )
}

fn running_area(x: &[f64], y: &[f64]) -> Vec<f64> {
    let mut areas = vec![0.0];
    for i in 1..x.len() {
        areas.push(areas[i - 1] + (x[i] - x[i - 1]) * (y[i] + y[i - 1]) / 2.0);
    }
    areas
}

fn simpson(x: &[f64], y: &[f64]) -> Vec<f64> {
    if x.len() < 3 {
        return running_area(x, y).split_off(x.len() - 1);
    }
    let interval = |i: usize| {
        let (_, area) = parabola(x, y, (i - i % 2).min(x.len() - 3));
        area(x[i + 1]) - area(x[i])
    };
    vec![(0..x.len() - 1).map(interval).sum()]
}

fn slopes(x: &[f64], y: &[f64], edge_order: usize) -> Vec<f64> {
    let last = x.len() - 1;
    let slope = |i: usize| match i {
        _ if edge_order == 2 || (1..last).contains(&i) => {
            parabola(x, y, i.clamp(1, last - 1) - 1).0(x[i])
        }
        0 => (y[1] - y[0]) / (x[1] - x[0]),
        _ => (y[last] - y[last - 1]) / (x[last] - x[last - 1]),
    };
    (0..=last).map(slope).collect()
}

/// The results for one lane, from its points and its samples.
type Definition<'a> = &'a dyn Fn(&[f64], &[f64]) -> Vec<f64>;

fn compare(
    shape: [usize; 3],
    axis: usize,
    layouts: [u8; 2],
    dtype: DType,
    spacing: u8,
) -> Result<()> {
    let (len, after) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
    let y = arranged(shape, layouts[0], dtype, |i| (i * i % 23) as f64)?;
    let x = arranged(
        shape,
        layouts[1],
        dtype,
        |i| match (spacing, i / after % len) {
            (0, step) => 3 * step,
            (1, step) => 3 * step + step % 2,
            (_, step) => 3 * step + i % 7 / 4,
        } as f64,
    )?;
    let (mut options, mut gradient) = (
        Integrate::from(axis as isize).dx(3),
        Gradient::from(axis as isize).dx(3),
    );
    if spacing > 0 {
        let one_lane = Tensor::from_vec(by_lane(&x, axis)[..len].to_vec(), len)?.astype(dtype)?;
        let points = if spacing == 1 { &one_lane } else { &x };
        (options, gradient) = (options.x(points), gradient.x(points));
    }
    let (xs, ys) = (by_lane(&x, axis), by_lane(&y, axis));
    let check = |name: &str, actual: Tensor, definition: Definition| {
        let expected: Vec<f64> = xs
            .chunks(len)
            .zip(ys.chunks(len))
            .flat_map(|(x, y)| definition(x, y))
            .collect();
        let actual = if actual.ndim() == 2 {
            actual.expand_dims(axis).unwrap()
        } else {
            actual
        };
        assert_eq!(actual.size(), expected.len());
        let tolerance = if dtype == DType::F32 { 1e-6 } else { 1e-12 };
        for (got, want) in by_lane(&actual, axis).into_iter().zip(expected) {
            assert!(
                (got - want).abs() <= tolerance * (want.abs() + 20.0),
                "{name}: {got} is not {want}"
            );
        }
    };
    check("trapezoid", y.trapezoid(options.clone())?, &|x, y| {
        running_area(x, y).split_off(len - 1)
    });
    check("simpson", y.simpson(options.clone())?, &simpson);
    let running = CumulativeTrapezoid::from(options).include_initial();
    check(
        "cumulative",
        y.cumulative_trapezoid(running)?,
        &running_area,
    );
    for order in 1..len.min(3) {
        check(
            "gradient",
            y.gradient(gradient.clone().edge_order(order))?,
            &|x, y| slopes(x, y, order),
        );
    }
    Ok(())
}

fn shapes() -> impl Strategy<Value = [usize; 3]> {
    let len =
        prop_oneof![4 => 1..5_usize, 3 => 5..40_usize, 2 => 40..300_usize, 1 => 300..9000_usize];
    [len.clone(), len.clone(), len].prop_filter("too large", |shape| {
        shape.iter().product::<usize>() < 40_000
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    #[test]
    fn results_match_their_definitions(
        shape in shapes(),
        axis in 0..3_usize,
        layouts in [0..4_u8, 0..4_u8],
        dtype in prop::sample::select(&[DType::F32, DType::F64, DType::I32, DType::U64][..]),
        spacing in 0..3_u8,
    ) {
        for_each_level(|_| compare(shape, axis, layouts, dtype, spacing).unwrap());
    }
}

#[test]
fn bits_do_not_depend_on_the_threads() -> Result<()> {
    for (shape, axis) in [
        ([1, 1, 700_001], 2),
        ([1, 300, 2500], 1),
        ([250_000, 1, 3], 2),
        ([250_000, 1, 3], 0),
    ] {
        let y = arranged(shape, 0, DType::F64, |i| (i as f64).sin())?;
        let x = Tensor::from_vec(
            (0..shape[axis]).map(|i| (i as f64).sqrt()).collect(),
            shape[axis],
        )?;
        let uneven = Integrate::from(axis as isize).x(&x);
        let bits = || {
            let integrals = [
                y.trapezoid(axis as isize),
                y.trapezoid(uneven.clone()),
                y.simpson(uneven.clone()),
            ];
            let others = [
                y.cumulative_trapezoid(uneven.clone()),
                y.gradient(axis as isize),
            ];
            let doubles = integrals
                .into_iter()
                .chain(others)
                .flat_map(|result| result.unwrap().to_vec().unwrap());
            doubles.map(f64::to_bits).collect::<Vec<_>>()
        };
        let alone = with_threads(1, bits);
        assert!(
            [2, 7]
                .iter()
                .all(|&threads| with_threads(threads, bits) == alone),
            "{shape:?}"
        );
    }
    Ok(())
}

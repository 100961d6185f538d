use nd_kernel::testing::with_threads;
use nd_shape::{self as nd, ErrorKind, prelude::*};

use crate::{counting, layouts, tabulated};

#[test]
fn large_rolls_and_uneven_repeats_cross_blocks() {
    let (rows, columns) = (300, 211);
    let size = rows * columns;
    let counts: Vec<i32> = (0..size as i32).map(|i| i % 3).collect();
    let repeated = (0..size).flat_map(|i| std::iter::repeat_n(i as i64, i % 3));
    let repeated: Tensor = repeated.collect();
    let rolled = tabulated(&[rows, columns], |i| {
        (i[0] * columns + i[1] + 12_345) % size
    });
    for x in layouts(&counting(&[rows, columns])) {
        with_threads(3, || {
            assert!(x.roll(-12_345, ()).unwrap() == rolled);
            assert!(x.repeat(3, ()).unwrap() == tabulated(&[3 * size], |i| i[0] / 3));
            let triples = x.reshape([-1, 3]).unwrap().repeat(5, 0).unwrap();
            assert!(triples == tabulated(&[size / 3 * 5, 3], |i| i[0] / 5 * 3 + i[1]));
            assert!(x.repeat(&counts, ()).unwrap() == repeated);
        });
    }
}

#[test]
fn pieces_of_any_width_are_joined_and_rolled_across_bands() -> nd::Result<()> {
    let (rows, columns) = (700, 150);
    let positions = |down: usize, along: usize| {
        tabulated(&[2, rows, columns], |i| {
            (i[0] * rows + (i[1] + down) % rows) * columns + (i[2] + along) % columns
        })
    };
    let (whole, rolled) = (positions(0, 0), positions(0, 9));
    for dtype in [DType::U8, DType::I64] {
        let rolled = rolled.astype(dtype)?;
        for x in layouts(&whole.astype(dtype)?) {
            let parts = x.split([1, 3, 6, 6, 11, 20, 37, 70], 2)?;
            with_threads(3, || {
                assert!(nd::concat(&parts, 2).unwrap() == x);
                assert!(x.roll(-9, 2).unwrap() == rolled);
                let narrow = x.reshape([-1, 3]).unwrap();
                assert!(nd::stack(narrow.unstack(1).unwrap(), 1).unwrap() == narrow);
            });
        }
    }
    assert!(whole.roll([-1, -9], [1, 2])? == positions(1, 9));
    Ok(())
}

#[test]
fn rank_64_is_enough_for_every_copy() -> nd::Result<()> {
    let x = tensor![1, 2].reshape([vec![1; 63], vec![2]].concat())?;
    let mut widths = vec![(0, 0); 64];
    widths[63] = (1, 1);
    assert_eq!(x.tile(2)?.ravel()?, tensor![1, 2, 1, 2]);
    assert_eq!(x.repeat(2, -1)?.ravel()?, tensor![1, 1, 2, 2]);
    assert_eq!(x.roll(1, -1)?.ravel()?, tensor![2, 1]);
    assert_eq!(x.pad(widths, PadMode::Wrap)?.ravel()?, tensor![2, 1, 2, 1]);
    assert_eq!(x.take([1], -1)?.ravel()?, tensor![2]);
    assert_eq!(x.index(NewAxis).unwrap_err().kind(), ErrorKind::Limit);
    Ok(())
}

#[test]
fn huge_sizes_are_errors_unless_the_result_is_empty() -> nd::Result<()> {
    let huge = tensor![0_u8].broadcast_to([1 << 62])?;
    assert_eq!(
        nd::concat([&huge; 5], ()).unwrap_err().kind(),
        ErrorKind::Overflow
    );
    assert_eq!(huge.repeat(8, ()).unwrap_err().kind(), ErrorKind::Overflow);
    assert_eq!(huge.roll(1, ()).unwrap_err().kind(), ErrorKind::Allocation);
    assert_eq!(huge.unstack(()).unwrap_err().kind(), ErrorKind::Allocation);
    assert_eq!(
        huge.array_split(usize::MAX, ()).unwrap_err().kind(),
        ErrorKind::Allocation
    );
    assert_eq!(huge.repeat(0, ())?.shape(), [0]);
    assert_eq!(huge.tile(0)?.shape(), [0]);
    assert_eq!(
        tensor![1, 2].roll([isize::MIN, isize::MIN + 1], 0)?,
        tensor![2, 1]
    );
    Ok(())
}

#[test]
fn several_results_nest_over_containers() -> nd::Result<()> {
    let c = container! { "x" => tensor![[1, 2], [3, 4]], "y" => tensor![0.5, 1.5] };
    let rows = c.unstack(())?;
    assert_eq!(
        rows[1],
        container! { "x" => tensor![3, 4], "y" => Tensor::from(1.5) }
    );
    assert_eq!(nd::stack(&rows, ())?, c);
    assert_eq!(nd::concat(c.split([1], ())?, ())?, c);
    let error = c.split(2, 1).unwrap_err().to_string();
    assert!(error.starts_with("split at \"y\": axis 1"), "{error}");
    Ok(())
}

#[test]
fn a_copy_is_made_when_demanded_and_not_otherwise() -> nd::Result<()> {
    let x = counting(&[4]);
    let shares =
        |y: Tensor| y.as_slice::<i64>().unwrap().as_ptr() == x.as_slice().unwrap().as_ptr();
    assert!(shares(x.reshape_with([2, 2], ())?) && shares(x.index(idx![..2])?));
    assert!(!shares(x.reshape_with([2, 2], Reshape::new().copy(true))?));
    Ok(())
}

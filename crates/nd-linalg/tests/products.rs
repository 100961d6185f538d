//! Products against a naive reference, at sizes that reach every method and every edge of a tile.

use fastrand::Rng;
use nd_kernel::testing::{for_each_level, with_threads};
use nd_linalg::ndarray::SliceInfoElem;
use nd_linalg::{self as nd, Complex, ErrorKind, prelude::*};

/// Stacks, rows, terms and columns.
const SIZES: [[usize; 4]; 41] = [
    [1, 1, 1, 1],
    [37, 3, 3, 3],
    [37, 4, 4, 1],
    [9, 2, 2, 2],
    [5, 7, 9, 7],
    [3, 5, 16, 3],
    [2000, 1, 3, 1],
    [40, 1, 300, 1],
    [1, 1500, 3, 2],
    [2, 1, 70, 1100],
    [1, 3, 531, 37],
    [1, 1100, 45, 4],
    [1, 2, 5000, 3],
    [2, 1, 20_000, 1],
    [1, 6, 17_000, 5],
    [3, 13, 29, 17],
    [1, 2, 9, 200],
    [1, 53, 400, 49],
    [1, 65, 1, 290],
    [1, 7, 800, 270],
    [1, 1200, 18, 33],
    [4, 30, 20, 64],
    [1, 4, 3, 2],
    [11, 8, 8, 8],
    [5, 12, 12, 12],
    [3, 6, 5, 4],
    [2, 5, 7, 35],
    [1, 9, 50, 1025],
    [1, 1, 700, 23],
    [3, 9, 1, 7],
    [1, 30, 3, 1100],
    [2, 37, 16, 1],
    [1, 50, 131, 7],
    [1, 11, 200, 23],
    [1, 9, 4099, 2],
    [1, 1, 140_001, 1],
    [1, 100, 420, 5],
    [2, 19, 40, 15],
    [1, 20, 390, 71],
    [1, 12, 33, 3],
    [1, 40, 21, 81],
];

fn small_integers(rng: &mut Rng, shape: &[usize]) -> Tensor {
    let values: Tensor = (0..shape.iter().product())
        .map(|_| rng.i64(-3..=3))
        .collect();
    values.reshape(shape).unwrap()
}

/// The same elements with the axes in a random order in memory, some reversed or with gaps.
fn scrambled(rng: &mut Rng, x: &Tensor) -> Tensor {
    let mut order: Vec<usize> = (0..x.ndim()).collect();
    rng.shuffle(&mut order);
    let mut inverse = order.clone();
    inverse.sort_unstable();
    inverse.sort_by_key(|&axis| order[axis]);
    let steps: Vec<isize> = order
        .iter()
        .map(|_| [1, 1, 1, 1, -1, 2][rng.usize(..6)])
        .collect();
    let lens = order
        .iter()
        .zip(&steps)
        .map(|(&axis, step)| x.shape()[axis] * step.unsigned_abs());
    let filler = Tensor::from(true).astype(x.dtype()).unwrap();
    let mut store = filler
        .broadcast_to(lens.collect::<Vec<_>>())
        .unwrap()
        .copy()
        .unwrap();
    let slice = |&step| SliceInfoElem::Slice {
        start: 0,
        end: None,
        step,
    };
    let parts: Vec<_> = steps.iter().map(slice).collect();
    store
        .slice_mut(&parts)
        .unwrap()
        .assign(x.permute_dims(order).unwrap())
        .unwrap();
    store.slice(&parts).unwrap().permute_dims(inverse).unwrap()
}

fn naive(a: &Tensor, b: &Tensor, [count, rows, depth, columns]: [usize; 4]) -> Tensor {
    let values =
        |x: &Tensor, shape: [usize; 3]| x.broadcast_to(shape).unwrap().to_vec::<i64>().unwrap();
    let (a, b) = (
        values(a, [count, rows, depth]),
        values(b, [count, depth, columns]),
    );
    let element = |i: usize| {
        let (row, column) = (i / columns, i % columns);
        let term = |k| a[row * depth + k] * b[(row / rows * depth + k) * columns + column];
        (0..depth).map(term).sum::<i64>()
    };
    let product: Tensor = (0..count * rows * columns).map(element).collect();
    product.reshape([count, rows, columns]).unwrap()
}

#[test]
fn small_integers_give_exact_products_in_every_dtype_layout_and_level() {
    let mut rng = Rng::with_seed(1);
    for size @ [count, rows, depth, columns] in SIZES {
        let variants = [[count, count], [1, count], [count, 1]];
        for stacks in variants.into_iter().take(if count == 1 { 1 } else { 3 }) {
            let a = small_integers(&mut rng, &[stacks[0], rows, depth]);
            let b = small_integers(&mut rng, &[stacks[1], depth, columns]);
            let exact = naive(&a, &b, size);
            for_each_level(|level| {
                // The unsigned and the narrow integers wrap, and so does the cast of the answer.
                let narrow = [DType::U8, DType::I16, DType::F16, DType::BF16][rng.usize(..4)];
                let complex = [DType::ComplexF32, DType::ComplexF64][rng.usize(..2)];
                for dtype in [
                    DType::F32,
                    DType::F64,
                    DType::I32,
                    DType::I64,
                    narrow,
                    complex,
                ] {
                    let [a, b, exact] = [&a, &b, &exact].map(|x| x.astype(dtype).unwrap());
                    let context = format!("{size:?}, {stacks:?}, {dtype}, {}", level.name());
                    assert!(a.matmul(&b).unwrap() == exact, "{context}");
                    let mut out = scrambled(&mut rng, &exact);
                    out.assign(true).unwrap();
                    let (a, b) = (scrambled(&mut rng, &a), scrambled(&mut rng, &b));
                    nd::matmul_into(&a, &b, &mut out).unwrap();
                    assert!(
                        out == exact,
                        "{context}, strides {:?}",
                        [&a, &b, &out].map(Tensor::strides)
                    );
                }
            });
        }
    }
}

#[test]
fn complex_products_mix_the_parts_and_only_vecdot_conjugates() {
    let mut rng = Rng::with_seed(2);
    for size @ [count, rows, depth, columns] in SIZES {
        let a = small_integers(&mut rng, &[count, rows, depth]);
        let b = small_integers(&mut rng, &[count, depth, columns]);
        let exact = naive(&a, &b, size);
        let (a, b) = (a * Complex::new(1.0, 2.0), b * Complex::new(3.0, -1.0));
        assert!(
            a.matmul(&b).unwrap() == &exact * Complex::new(5.0, 5.0),
            "{size:?}"
        );
        let dots = nd::vecdot(a.expand_dims(3).unwrap(), b.expand_dims(1).unwrap(), -2);
        assert!(
            dots.unwrap() == &exact * Complex::new(1.0, -7.0),
            "{size:?}"
        );
    }
}

#[test]
fn interleaved_vectors_give_their_dot_products() {
    let mut rng = Rng::with_seed(3);
    let [a, b] = [(); 2].map(|()| small_integers(&mut rng, &[300, 1500]));
    let [rows, columns] =
        [(&a, 1), (&b, 2)].map(|(x, axis)| x.transpose().expand_dims(axis).unwrap());
    let exact = naive(&rows, &columns, [1500, 1, 300, 1])
        .reshape(-1)
        .unwrap();
    assert_eq!(a.vecdot(&b, 0).unwrap(), exact);
}

#[test]
fn the_bits_do_not_depend_on_the_number_of_threads() {
    let mut rng = Rng::with_seed(4);
    let sizes = [
        [1, 130, 500, 140],
        [1, 1, 900, 1500],
        [1, 1500, 900, 2],
        [3, 2, 300_000, 1],
        [20_000, 3, 3, 3],
        [3000, 9, 10, 11],
        [1, 7, 600, 1027],
        [1, 700, 900, 9],
        [1, 900, 1, 1027],
        [1, 1300, 700, 41],
        [1, 21, 700, 1027],
        [1, 3, 40, 65_537],
    ];
    for [count, rows, depth, columns] in sizes {
        let mut noise = |shape: [usize; 3]| {
            let values: Tensor = (0..shape.iter().product())
                .map(|_| rng.f32() - 0.5)
                .collect();
            values.reshape(shape).unwrap()
        };
        let (a, b) = (noise([count, rows, depth]), noise([count, depth, columns]));
        for (dtype, order) in [
            (DType::F32, Order::C),
            (DType::F32, Order::F),
            (DType::F64, Order::F),
            (DType::ComplexF32, Order::C),
        ] {
            let [a, b] = [&a, &b].map(|x| x.astype(dtype).unwrap().contiguous(order).unwrap());
            let [one, two, seven] =
                [1, 2, 7].map(|threads| with_threads(threads, || a.matmul(&b).unwrap()));
            assert!(
                one == two && one == seven,
                "{:?} by {:?}, {dtype}",
                a.shape(),
                b.shape()
            );
        }
    }
}

#[test]
fn long_sums_stay_accurate() {
    let terms = 1 << 22;
    for [rows, columns] in [[1, 1], [1, 16], [5, 5]] {
        let a = tensor![0.1_f32].broadcast_to([rows, terms]).unwrap();
        let b = Tensor::from(vec![1.0_f32; columns])
            .broadcast_to([terms, columns])
            .unwrap();
        let sum = a.matmul(b).unwrap().to_vec::<f32>().unwrap()[0];
        assert!(
            (sum / (0.1 * terms as f32) - 1.0).abs() < 1e-5,
            "{rows} by {columns}: {sum}"
        );
    }
}

#[test]
fn bools_do_not_wrap_round_to_false() {
    let all = tensor![true].broadcast_to([1 << 16]).unwrap();
    assert_eq!(all.matmul(&all).unwrap(), Tensor::from(true));
}

#[test]
fn huge_broadcast_operands_give_an_error_or_an_empty_result() {
    let tall = tensor![1_u8].broadcast_to([1 << 40, 1]).unwrap();
    assert_eq!(
        tall.matmul(tall.transpose()).unwrap_err().kind(),
        ErrorKind::Overflow
    );
    let wide = tensor![1_u8].broadcast_to([1, 1 << 20]).unwrap();
    assert_eq!(
        tall.matmul(&wide).unwrap_err().kind(),
        ErrorKind::Allocation
    );
    assert_eq!(
        tall.matmul(wide.slice(s![.., ..0]).unwrap())
            .unwrap()
            .shape(),
        [1 << 40, 0]
    );
}

#[test]
fn an_infinity_counts_once_where_vectors_overlap() {
    for_each_level(|_| {
        for [rows, depth, columns] in [[5, 21, 1], [5, 21, 3], [5, 3, 21], [3, 40, 301]] {
            for term in 0..depth {
                let mut a = vec![1.0_f32; rows * depth];
                a[depth + term] = f32::INFINITY;
                let a = Tensor::from_vec(a, [rows, depth]).unwrap();
                let b = Tensor::from_vec(vec![1.0_f32; depth * columns], [depth, columns]).unwrap();
                let mut expected = vec![depth as f32; rows * columns];
                expected[columns..2 * columns].fill(f32::INFINITY);
                assert_eq!(a.matmul(&b).unwrap().to_vec::<f32>().unwrap(), expected);
            }
        }
    });
}

#[test]
fn tiny_vectors_and_matrices_keep_their_ranks() -> nd::Result<()> {
    let (matrix, vector) = (
        tensor![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]],
        tensor![1.0, -2.0],
    );
    assert_eq!(matrix.matmul(&vector)?, tensor![-3.0, -5.0, -7.0]);
    assert_eq!(
        vector.flip(0)?.matmul(matrix.transpose())?,
        tensor![0.0, -2.0, -4.0]
    );
    assert_eq!(vector.matmul(&vector)?, Tensor::from(5.0));
    assert_eq!(
        matrix.transpose().matmul(&matrix)?,
        tensor![[35.0, 44.0], [44.0, 56.0]]
    );
    Ok(())
}

#[test]
fn a_last_tile_may_be_narrower_than_a_vector() {
    let (mut rng, size @ [count, rows, depth, columns]) = (Rng::with_seed(5), [1, 3, 17, 65_537]);
    let a = small_integers(&mut rng, &[count, rows, depth]);
    let b = small_integers(&mut rng, &[count, depth, columns]);
    let [a, b, exact] = [&a, &b, &naive(&a, &b, size)].map(|x| x.astype(DType::F32).unwrap());
    for_each_level(|_| assert!(a.matmul(&b).unwrap() == exact));
}

//! Draws operations along an axis: Fourier transforms and reductions.

use std::ops::RangeInclusive;

use serde_json::json;

use super::dice::Dice;
use super::{Case, shape_text};

const SIDES: RangeInclusive<u64> = 2..=5000;
const TRANSFORM_ELEMENTS: RangeInclusive<u64> = 20_000..=1_000_000;
const REDUCTION_ELEMENTS: RangeInclusive<u64> = 20_000..=8_000_000;
const REDUCTIONS: [&str; 7] = ["sum", "mean", "max", "var", "prod", "argmax", "trapezoid"];

/// A shape of two or three axes, and one of them.
fn shape_and_axis(dice: &mut Dice, elements: RangeInclusive<u64>) -> (Vec<u64>, usize) {
    let rank = dice.pick(&[2, 3]);
    let axis = dice.pick(&[0, 1, 2][..rank]);
    (dice.shape(rank, SIDES, elements), axis)
}

/// Of every ten pairs of a complex and a real transform, one is inverse, one n-D and one a line.
pub fn transform(dice: &mut Dice, index: usize) -> Case {
    let (is_real, bits) = (index % 2 == 1, dice.pick(&[32, 64]));
    let (mut shape, axis) = shape_and_axis(dice, TRANSFORM_ELEMENTS);
    let mut op = String::from(if is_real { "rfft" } else { "fft" });
    let (mut params, mut along) = (json!({ "axis": axis }), format!(" axis {axis}"));
    match index / 2 % 10 {
        7 => {
            op.insert(0, 'i');
            if is_real {
                params["n"] = json!(shape[axis]);
                along += &format!(" n {}", shape[axis]);
                shape[axis] = shape[axis] / 2 + 1;
            }
        }
        8 => {
            op.push('n');
            (params, along) = (json!({}), String::new());
        }
        9 => {
            shape = vec![dice.size(TRANSFORM_ELEMENTS)];
            (params, along) = (json!({}), String::new());
        }
        _ => {}
    }
    let (dtype, kind) = if op.starts_with('r') {
        (format!("float{bits}"), "")
    } else {
        (format!("complex{}", 2 * bits), "complex ")
    };
    Case {
        op,
        details: format!("{} {kind}f{bits}{along}", shape_text(&shape)),
        inputs: json!([{ "shape": shape, "dtype": dtype }]),
        params,
    }
}

pub fn reduction(dice: &mut Dice, index: usize) -> Case {
    let (op, bits) = (REDUCTIONS[index % REDUCTIONS.len()], dice.pick(&[32, 64]));
    let (shape, axis) = shape_and_axis(dice, REDUCTION_ELEMENTS);
    // Sums must not cancel, nor products underflow, or checking them would say little.
    let range = if op == "prod" {
        [0.99, 1.01]
    } else {
        [0.0, 1.0]
    };
    Case {
        op: op.into(),
        details: format!("{} f{bits} axis {axis}", shape_text(&shape)),
        inputs: json!([{ "shape": shape, "dtype": format!("float{bits}"), "range": range }]),
        params: json!({ "axis": axis }),
    }
}

//! The text of each printed element.

use super::floats;
use crate::dtype::time::{ATTOS_PER_DAY, ATTOS_PER_SECOND, NAT, months_and_day};
use crate::engine::view::View;
use crate::tensor::strings::{code_points, unpadded};
use crate::{DType, Scalar, TimeUnit};

/// The elements at `positions`. Numbers are padded to one width.
pub(super) fn format(x: &View<'_>, positions: &[usize], precision: Option<usize>) -> Vec<String> {
    let numbers = || {
        positions
            .iter()
            .filter_map(|&position| x.scalar_at(position))
    };
    let part = |pick: fn((f64, f64)) -> f64, signed| {
        floats::column(
            &numbers().map(parts).map(pick).collect::<Vec<_>>(),
            x.dtype().real(),
            precision,
            signed,
        )
    };
    if x.dtype().is_float() {
        return part(|(re, _)| re, false);
    }
    if x.dtype().is_complex() {
        let join = |(re, im): (String, String)| {
            format!("{re}{}j{}", im.trim_end(), &im[im.trim_end().len()..])
        };
        return part(|(re, _)| re, false)
            .into_iter()
            .zip(part(|(_, im)| im, true))
            .map(join)
            .collect();
    }
    let cells: Vec<_> = positions
        .iter()
        .map(|&position| exact(x, position))
        .collect();
    let width = match x.dtype() {
        DType::Unicode(_) | DType::Bytes(_) => 0,
        DType::Bool if x.ndim() > 0 => "False".len(),
        _ => cells.iter().map(String::len).max().unwrap_or(0),
    };
    cells.iter().map(|cell| format!("{cell:>width$}")).collect()
}

/// The element of a 0-d tensor, with every digit and without quotes.
pub(super) fn format_alone(x: &View<'_>, precision: Option<usize>) -> String {
    let number = |value| floats::alone(value, x.dtype().real(), precision);
    match (x.scalar_at(x.origin()), x.dtype()) {
        (Some(Scalar::Float(value)), _) => number(value),
        (Some(Scalar::Complex(z)), _) => {
            let sign = if z.im.is_sign_negative() && !z.im.is_nan() {
                ""
            } else {
                "+"
            };
            let whole = |value| number(value).trim_end_matches(".0").to_owned();
            format!("({}{sign}{}j)", whole(z.re), whole(z.im))
        }
        (_, DType::Unicode(_)) => text(item(x, x.origin())),
        _ => exact(x, x.origin())
            .trim_matches(|c| c == '\'' && matches!(x.dtype(), DType::DateTime(_)))
            .into(),
    }
}

fn parts(number: Scalar) -> (f64, f64) {
    match number {
        Scalar::Complex(z) => (z.re, z.im),
        Scalar::Float(value) => (value, 0.0),
        _ => (0.0, 0.0),
    }
}

fn item<'a>(x: &'a View<'_>, position: usize) -> &'a [u8] {
    x.values().slice(position..position + 1).bytes()
}

fn text(item: &[u8]) -> String {
    code_points(item)
        .map(|code| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// An element that is not floating-point.
fn exact(x: &View<'_>, position: usize) -> String {
    let item = item(x, position);
    let ticks = || bytemuck::pod_read_unaligned::<i64>(item);
    match (x.scalar_at(position), x.dtype()) {
        (Some(Scalar::Bool(value)), _) => if value { "True" } else { "False" }.into(),
        (Some(number), _) => number.to_string(),
        (_, DType::Unicode(_)) => format!("'{}'", text(item).escape_debug()),
        (_, DType::Bytes(_)) => format!("b'{}'", unpadded(item).escape_ascii()),
        _ if ticks() == NAT => "'NaT'".into(),
        (_, DType::DateTime(unit)) => {
            iso_8601(ticks(), unit).map_or_else(|| ticks().to_string(), |date| format!("'{date}'"))
        }
        _ => ticks().to_string(),
    }
}

/// The moment to the precision of its unit, unless it has no unit or is absurdly far away.
fn iso_8601(ticks: i64, unit: TimeUnit) -> Option<String> {
    let amount = i128::from(ticks)
        .checked_mul(unit.length())
        .filter(|_| !unit.is_generic())?;
    let year_month = |months: i128| (1970 + months.div_euclid(12), months.rem_euclid(12) + 1);
    if unit.is_calendar() {
        let (year, month) = year_month(amount);
        return Some(if unit.base() == TimeUnit::YEAR {
            format!("{year:04}")
        } else {
            format!("{year:04}-{month:02}")
        });
    }
    let (months, day) = months_and_day(amount.div_euclid(ATTOS_PER_DAY));
    let (year, month) = year_month(months);
    let (attos, step) = (amount.rem_euclid(ATTOS_PER_DAY), unit.base().length());
    let seconds = attos / ATTOS_PER_SECOND;
    let mut text = format!("{year:04}-{month:02}-{:02}", day + 1);
    for (mark, length, modulus) in [('T', 3600, 24), (':', 60, 60), (':', 1, 60)] {
        if step <= length * ATTOS_PER_SECOND {
            text += &format!("{mark}{:02}", seconds / length % modulus);
        }
    }
    if step < ATTOS_PER_SECOND {
        let digits = (ATTOS_PER_SECOND / step).ilog10() as usize;
        text += &format!(".{:0digits$}", attos % ATTOS_PER_SECOND / step);
    }
    Some(text)
}

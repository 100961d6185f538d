//! Floating-point numbers as NumPy prints them.

use half::{bf16, f16};

use crate::DType;
use crate::element::Number;

/// The most digits after the point in an array, unless the caller gives a precision.
const DIGITS: usize = 8;

/// The number with the fewest digits that rounds to `value` in `dtype`.
fn shortest(value: f64, dtype: DType) -> f64 {
    let stored = |candidate: f64| match dtype {
        DType::F16 => candidate.cast_to::<f16>().cast_to(),
        DType::BF16 => candidate.cast_to::<bf16>().cast_to(),
        _ => f64::from(candidate as f32),
    };
    let candidates = (0..9)
        .filter(|_| dtype != DType::F64)
        .filter_map(|digits| format!("{value:.digits$e}").parse().ok());
    { candidates }
        .find(|&candidate| stored(candidate) == value)
        .unwrap_or(value)
}

fn special(value: f64) -> Option<&'static str> {
    match value {
        f64::INFINITY => Some("inf"),
        f64::NEG_INFINITY => Some("-inf"),
        _ => value.is_nan().then_some("nan"),
    }
}

/// A finite number in pieces: before the point, after it, and the exponent.
struct Pieces {
    whole: String,
    fraction: String,
    exponent: i32,
}

impl Pieces {
    fn new(value: f64, scientific: bool, digits: Option<usize>) -> Self {
        let text = match (scientific, digits) {
            (true, Some(digits)) => format!("{value:.digits$e}"),
            (true, None) => format!("{value:e}"),
            (false, Some(digits)) => format!("{value:.digits$}"),
            (false, None) => format!("{value}"),
        };
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        Self {
            whole: whole.into(),
            fraction: fraction.into(),
            exponent: exponent.parse().unwrap_or(0),
        }
    }

    /// With as few digits as identify the value, and at most [`DIGITS`].
    fn brief(value: f64, dtype: DType, scientific: bool) -> Self {
        let exact = Self::new(shortest(value, dtype), scientific, None);
        let mut pieces = if exact.fraction.len() <= DIGITS {
            exact
        } else {
            Self::new(value, scientific, Some(DIGITS))
        };
        pieces
            .fraction
            .truncate(pieces.fraction.trim_end_matches('0').len());
        pieces
    }
}

/// Numbers that line up on their points, each with a sign if `signed`.
pub(super) fn column(
    values: &[f64],
    dtype: DType,
    precision: Option<usize>,
    signed: bool,
) -> Vec<String> {
    let sizes = || {
        values
            .iter()
            .map(|value| value.abs())
            .filter(|size| size.is_finite() && *size > 0.0)
    };
    let (least, most) = (
        sizes().fold(f64::INFINITY, f64::min),
        sizes().fold(0.0, f64::max),
    );
    let cutoff = match dtype {
        DType::F16 | DType::BF16 => 1e3,
        DType::F32 => 1e6,
        _ => 1e8,
    };
    let scientific = match precision {
        Some(_) => most >= 1e16,
        None => most >= cutoff || shortest(least, dtype) < 1e-4 || most / least > 1e3,
    };
    let sign = |text: &str| {
        if signed && !text.starts_with('-') {
            format!("+{text}")
        } else {
            text.into()
        }
    };
    let pieces = |&value: &f64| {
        let pieces = match precision {
            Some(_) => Pieces::new(value, scientific, precision),
            None => Pieces::brief(value, dtype, scientific),
        };
        special(value).map_or(
            Ok(Pieces {
                whole: sign(&pieces.whole),
                ..pieces
            }),
            |name| Err(sign(name)),
        )
    };
    let cells: Vec<Result<Pieces, String>> = values.iter().map(pieces).collect();
    let longest = |len: fn(&Pieces) -> usize| cells.iter().flatten().map(len).max().unwrap_or(0);
    let after = longest(|pieces| pieces.fraction.len());
    let exponent_width = 1 + longest(|pieces| pieces.exponent.abs().to_string().len()).max(2);
    let text = |cell: &Result<Pieces, String>| match cell {
        Ok(Pieces {
            whole,
            fraction,
            exponent,
        }) if scientific => format!("{whole}.{fraction:0<after$}e{exponent:+0exponent_width$}"),
        Ok(Pieces {
            whole, fraction, ..
        }) => format!("{whole}.{fraction:after$}"),
        Err(name) => name.clone(),
    };
    let texts: Vec<_> = cells.iter().map(text).collect();
    let width = texts.iter().map(String::len).max().unwrap_or(0);
    texts.iter().map(|text| format!("{text:>width$}")).collect()
}

/// A number by itself, as Python prints one.
pub(super) fn alone(value: f64, dtype: DType, precision: Option<usize>) -> String {
    if let Some(name) = special(value) {
        return name.into();
    }
    if let Some(digits) = precision {
        return format!("{value:.digits$}");
    }
    let value = shortest(value, dtype);
    let scientific = value != 0.0 && !(1e-4..1e16).contains(&value.abs());
    let Pieces {
        whole,
        fraction,
        exponent,
    } = Pieces::new(value, scientific, None);
    match (scientific, fraction.is_empty()) {
        (true, true) => format!("{whole}e{exponent:+03}"),
        (true, false) => format!("{whole}.{fraction}e{exponent:+03}"),
        (false, _) => format!("{whole}.{fraction:0<1}"),
    }
}

//! Turning a number as Rust spells it into the bytes of an element.

use std::str::FromStr;

use bytemuck::NoUninit;
use nd_core::{DType, bf16, f16};

/// Writes the element that a text spells, or returns `None` if it spells none.
pub(super) type Parse = fn(&str, &mut [u8]) -> Option<()>;

/// The parser for `dtype`, if it is numeric.
pub(super) fn parser(dtype: DType) -> Option<Parse> {
    Some(match dtype {
        DType::Bool => |text, out| store(boolean(text)?, out),
        DType::I8 => |text, out| store(integer::<i8>(text)?, out),
        DType::I16 => |text, out| store(integer::<i16>(text)?, out),
        DType::I32 => |text, out| store(integer::<i32>(text)?, out),
        DType::I64 => |text, out| store(integer::<i64>(text)?, out),
        DType::U8 => |text, out| store(integer::<u8>(text)?, out),
        DType::U16 => |text, out| store(integer::<u16>(text)?, out),
        DType::U32 => |text, out| store(integer::<u32>(text)?, out),
        DType::U64 => |text, out| store(integer::<u64>(text)?, out),
        DType::F16 => |text, out| store(f16::from_f32(round_to_odd(text.parse().ok()?)), out),
        DType::BF16 => |text, out| store(bf16::from_f32(round_to_odd(text.parse().ok()?)), out),
        DType::F32 => |text, out| store(text.parse::<f32>().ok()?, out),
        DType::F64 => |text, out| store(text.parse::<f64>().ok()?, out),
        DType::ComplexF32 => |text, out| store(complex::<f32>(text)?, out),
        DType::ComplexF64 => |text, out| store(complex::<f64>(text)?, out),
        _ => return None,
    })
}

#[inline]
fn store<T: NoUninit>(value: T, out: &mut [u8]) -> Option<()> {
    out.copy_from_slice(bytemuck::bytes_of(&value));
    Some(())
}

/// `value` as an `f32` that can be rounded again, to fewer bits, as if it were rounded once.
fn round_to_odd(value: f64) -> f32 {
    let near = value as f32;
    if !near.is_finite() || f64::from(near) == value {
        return near;
    }
    let toward_zero = near.to_bits() - u32::from(f64::from(near).abs() > value.abs());
    f32::from_bits(toward_zero | 1)
}

pub(super) fn boolean(text: &str) -> Option<bool> {
    match text {
        _ if text.eq_ignore_ascii_case("true") => Some(true),
        _ if text.eq_ignore_ascii_case("false") => Some(false),
        _ => integer::<i128>(text).map(|value| value != 0),
    }
}

/// Also takes whole numbers that are written as floats, such as `12.0` or `1.2e+01`, exactly.
fn integer<T: FromStr + TryFrom<i128>>(text: &str) -> Option<T> {
    text.parse()
        .ok()
        .or_else(|| whole_float(text)?.try_into().ok())
}

fn whole_float(text: &str) -> Option<i128> {
    text.parse::<f64>().ok().filter(|value| value.is_finite())?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let significant = digits.trim_end_matches('0');
    if !significant.ends_with(|c: char| c.is_ascii_digit()) {
        return Some(0);
    }
    let power =
        i64::from(exponent.parse::<i32>().ok()?) + whole.len() as i64 - significant.len() as i64;
    let scale = 10_i128.checked_pow(power.try_into().ok()?)?;
    significant.parse::<i128>().ok()?.checked_mul(scale)
}

/// `1.5`, `2j`, `1.5+2j` or any of them in brackets, as Python writes them, or with an `i`.
pub(super) fn complex<T: FromStr + Default>(text: &str) -> Option<[T; 2]> {
    let bracketed = text
        .strip_prefix('(')
        .and_then(|text| text.strip_suffix(')'));
    let Some(both) = bracketed.unwrap_or(text).strip_suffix(['j', 'i']) else {
        // An accountant's `(3)` is -3, so a real number takes no brackets.
        return Some([text.parse().ok()?, T::default()]);
    };
    let mut signs = both.match_indices(['+', '-']).map(|(at, _)| at);
    let Some(at) = signs.find(|&at| at > 0 && !both[..at].ends_with(['e', 'E'])) else {
        return Some([T::default(), both.parse().ok()?]);
    };
    // Old versions of NumPy wrote `1+-2j`.
    let imaginary = both[at..].strip_prefix('+').unwrap_or(&both[at..]);
    Some([both[..at].parse().ok()?, imaginary.parse().ok()?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_floats_are_exact_integers() {
        assert_eq!(
            integer("9.007199254740993e15"),
            Some(9_007_199_254_740_993_i64)
        );
        assert_eq!(integer("-1.200000000000000000e+01"), Some(-12_i8));
        assert_eq!(integer("-0.0"), Some(0_u8));
        assert_eq!(integer("1200e-2"), Some(12_u8));
        for text in [
            "1.5",
            "1.0000000000000000001",
            "256",
            "-1",
            "1e400",
            "nan",
            "",
            ".",
        ] {
            assert_eq!(integer::<u8>(text), None, "{text}");
        }
    }

    #[test]
    fn a_value_just_over_a_tie_rounds_up() {
        let tie = 1.0 + 2_f64.powi(-11);
        assert_eq!(f16::from_f32(round_to_odd(tie)), f16::ONE);
        assert_eq!(
            f16::from_f32(round_to_odd(tie + 1e-12)),
            f16::ONE + f16::EPSILON
        );
    }

    #[test]
    fn complex_numbers_are_spelled_as_in_python() {
        assert_eq!(complex("(1e-3-2E+1j)"), Some([1e-3, -20.0]));
        assert_eq!(complex("1+-2j"), Some([1.0, -2.0]));
        assert_eq!(complex("-2j"), Some([0.0, -2.0]));
        assert_eq!(complex::<f64>("(3)"), None);
    }
}

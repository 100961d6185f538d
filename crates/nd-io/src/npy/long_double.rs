//! Rounding C's `long double` to `f64`.

use nd_core::Result;
use nd_core::internal::error;

use crate::options::LongDouble;

/// Both formats have 15 bits of exponent.
const MAX_EXPONENT: i32 = 0x7FFF;
const BIAS: i32 = 16383;

/// The nearest `f64` to the number in `bytes`, which are 12 or 16.
pub(super) fn round(bytes: &[u8], is_big_endian: bool, format: LongDouble) -> Result<f64> {
    let mut padded = [0; 16];
    padded[..bytes.len()].copy_from_slice(bytes);
    if is_big_endian {
        padded[..bytes.len()].reverse();
    }
    let bits = u128::from_le_bytes(padded);
    // The significand is aligned so that its integer bit is the top bit.
    let (top, significand) = match format {
        LongDouble::X87 => ((bits >> 64) as u16, bits << 64),
        LongDouble::Quad => ((bits >> 112) as u16, bits << 15 | 1 << 127),
    };
    let exponent = i32::from(top) & MAX_EXPONENT;
    let is_valid = match format {
        LongDouble::X87 => exponent == 0 || significand >> 127 == 1,
        LongDouble::Quad => bytes.len() == 16,
    };
    if !is_valid {
        return Err(error!(
            Format,
            "the long doubles are not in the format `LongDouble::{format:?}`; try the other one"
        ));
    }
    let magnitude = match exponent {
        MAX_EXPONENT if significand << 1 != 0 => f64::NAN,
        _ => nearest(significand, exponent - BIAS),
    };
    Ok(if top >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    })
}

/// `significand / 2^127 * 2^power`, rounded once, with ties to even.
fn nearest(significand: u128, power: i32) -> f64 {
    if power > 1023 {
        return f64::INFINITY;
    }
    if power < -1075 {
        return 0.0;
    }
    // A subnormal result keeps fewer than 53 bits.
    let kept_bits = (power + 1075).min(53) as u32;
    let kept = significand.unbounded_shr(128 - kept_bits) as u64;
    let dropped = significand << kept_bits;
    let rounds_up = dropped > 1 << 127 || (dropped == 1 << 127 && kept & 1 == 1);
    // The integer bit, and any carry, add to the exponent field.
    let exponent = (power + 1022).max(0) as u64;
    f64::from_bits((exponent << 52) + kept + u64::from(rounds_up))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_formats_round_to_the_nearest_even_double() {
        const HALF_ULP: u64 = 1 << 10;
        let tiny = f64::from_bits(1);
        for (power, fraction, expected) in [
            (0, 0, 1.0),
            (1, 1 << 62, 3.0),
            (0, HALF_ULP, 1.0),
            (0, HALF_ULP + 1, 1.0 + f64::EPSILON),
            (0, 3 * HALF_ULP, 1.0 + 2.0 * f64::EPSILON),
            (0, u64::MAX >> 1, 2.0),
            (1023, u64::MAX >> 1, f64::INFINITY),
            (MAX_EXPONENT - BIAS, 0, f64::INFINITY),
            (-1022, 0, f64::MIN_POSITIVE),
            (-1023, u64::MAX >> 1, f64::MIN_POSITIVE),
            (-1074, 1 << 62, 2.0 * tiny),
            (-1075, 0, 0.0),
            (-1075, 1, tiny),
            (-BIAS, 0, 0.0),
        ] {
            let top = (power + BIAS) as u128 | 0x8000;
            let x87 = top << 64 | 1 << 63 | u128::from(fraction);
            let quad = top << 112 | u128::from(fraction) << 49;
            for (bits, format) in [(x87, LongDouble::X87), (quad, LongDouble::Quad)] {
                let value = round(&bits.to_le_bytes(), false, format).unwrap();
                assert_eq!(value.to_bits(), (-expected).to_bits(), "{power} {fraction}");
            }
        }
    }
}

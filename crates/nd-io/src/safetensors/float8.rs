//! Floats of 8 bits. Each of their values is also a `bf16`.

use nd_core::bf16;
use safetensors::Dtype;

/// The value of each byte, if `dtype` is a float of 8 bits.
pub(super) fn values(dtype: Dtype) -> Option<[bf16; 256]> {
    let decode: fn(u8) -> f32 = match dtype {
        Dtype::F8_E5M2 => |byte| nd_core::f16::from_bits(u16::from(byte) << 8).to_f32(),
        Dtype::F8_E4M3 => |byte| unless_nan(byte & 0x7F == 0x7F, finite(byte, 3, 7)),
        // These have one NaN, in the place of a negative zero.
        Dtype::F8_E4M3FNUZ => |byte| unless_nan(byte == 0x80, finite(byte, 3, 8)),
        Dtype::F8_E5M2FNUZ => |byte| unless_nan(byte == 0x80, finite(byte, 2, 16)),
        // A power of two, with no sign and no zero. The least is a subnormal `f32`.
        Dtype::F8_E8M0 => |byte| {
            let bits = (u32::from(byte) << 23).max(1 << 22);
            unless_nan(byte == 0xFF, f32::from_bits(bits))
        },
        _ => return None,
    };
    Some(std::array::from_fn(|byte| {
        bf16::from_f32(decode(byte as u8))
    }))
}

fn unless_nan(is_nan: bool, value: f32) -> f32 {
    if is_nan { f32::NAN } else { value }
}

/// A sign, an exponent with `bias`, and a fraction of `bits` bits.
fn finite(byte: u8, bits: u32, bias: u32) -> f32 {
    let (exponent, fraction) = (u32::from(byte & 0x7F) >> bits, byte % (1 << bits));
    let digits = fraction + (u8::from(exponent > 0) << bits);
    let scale = f32::from_bits((127 + exponent.max(1) - bias - bits) << 23);
    f32::from(digits) * if byte < 0x80 { scale } else { -scale }
}

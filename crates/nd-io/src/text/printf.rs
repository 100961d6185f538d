//! printf's formats, as Python's `%` operator and so `numpy.savetxt` apply them.

use std::fmt::{self, Write as _};

use nd_core::internal::{ensure, error};
use nd_core::{DType, Result, bf16, f16};

/// The largest width or precision. The exact digits of any `f64` take a quarter of it.
const MAX_FIELD: usize = 4096;

/// An element, in the widest type of its kind.
#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Bool(bool),
    Integer(i128),
    /// With the dtype that it came from, which decides how many digits `%s` gives it.
    Float(f64, DType),
    Text(&'a str),
}

/// A conversion such as `%+8.3f`, with the literal text around it.
#[derive(Clone, Debug, Default)]
pub(super) struct Field {
    before: String,
    after: String,
    is_left_aligned: bool,
    pads_with_zeros: bool,
    /// The flag `#`.
    is_alternate: bool,
    plus_sign: &'static str,
    width: usize,
    precision: Option<usize>,
    conversion: char,
}

/// The fields of `format`. Only the last has text after it.
pub(super) fn parse(format: &str) -> Result<Vec<Field>> {
    let (mut fields, mut literal, mut rest) = (Vec::new(), String::new(), format);
    while let Some((text, after)) = rest.split_once('%') {
        literal += text;
        rest = after;
        if let Some(after) = rest.strip_prefix('%') {
            literal.push('%');
            rest = after;
            continue;
        }
        let flags = take(&mut rest, |c| "-+ #0".contains(c));
        let width = size(&mut rest, format)?;
        let mut precision = None;
        if let Some(after) = rest.strip_prefix('.') {
            rest = after;
            precision = Some(size(&mut rest, format)?);
        }
        // C's length modifiers say nothing that the dtype does not.
        take(&mut rest, |c| "hlL".contains(c));
        let Some(conversion) = rest.chars().next().filter(|&c| "diuoxXeEfFgGs".contains(c)) else {
            return Err(error!(
                Value,
                "the format {format:?} is not valid: after `%` come flags, a width, a precision \
                 and one of d i u o x X e E f F g G s, as in \"%8.3f\""
            ));
        };
        rest = &rest[1..];
        let plus_sign = ["+", " "].into_iter().find(|sign| flags.contains(sign));
        fields.push(Field {
            before: std::mem::take(&mut literal),
            after: String::new(),
            is_left_aligned: flags.contains('-'),
            pads_with_zeros: flags.contains('0') && conversion != 's',
            is_alternate: flags.contains('#'),
            plus_sign: plus_sign.unwrap_or(""),
            width,
            precision,
            conversion,
        });
    }
    if let Some(last) = fields.last_mut() {
        last.after = literal + rest;
    }
    Ok(fields)
}

fn take<'a>(rest: &mut &'a str, is_wanted: impl Fn(char) -> bool) -> &'a str {
    let taken;
    (taken, *rest) = rest.split_at(rest.find(|c| !is_wanted(c)).unwrap_or(rest.len()));
    taken
}

fn size(rest: &mut &str, format: &str) -> Result<usize> {
    match take(rest, |c| c.is_ascii_digit()) {
        "" => Ok(0),
        digits => (digits.parse().ok().filter(|&size| size <= MAX_FIELD)).ok_or_else(|| {
            error!(
                Limit,
                "the format {format:?} has a width or precision over the limit of {MAX_FIELD}"
            )
        }),
    }
}

impl Field {
    /// Fails if the conversion means nothing for `dtype`.
    pub(super) fn check(&self, dtype: DType) -> Result<()> {
        let (fits, way_out) = match self.conversion {
            's' => (true, ""),
            _ if !dtype.is_numeric() => (false, "use \"%s\""),
            'o' | 'x' | 'X' => (!dtype.is_float() && !dtype.is_complex(), "cast to integers"),
            _ => (true, ""),
        };
        let conversion = self.conversion;
        ensure!(
            fits,
            DType,
            "\"%{conversion}\" cannot format {dtype}; {way_out}"
        );
        Ok(())
    }

    /// Roughly how many bytes the field adds to a number's own.
    pub(super) fn extra_len(&self) -> usize {
        self.before.len() + self.width + self.precision.unwrap_or(0) + self.after.len()
    }

    /// Appends the field to `text`. `body` is working memory.
    pub(super) fn push(
        &self,
        value: Value<'_>,
        decimal: char,
        body: &mut String,
        text: &mut String,
    ) {
        body.clear();
        let sign = self.convert(value, body).expect("a String takes any text");
        let prefix = match self.conversion {
            'o' if self.is_alternate => "0o",
            'x' if self.is_alternate => "0x",
            'X' if self.is_alternate => "0X",
            _ => "",
        };
        if self.conversion.is_ascii_uppercase() {
            body.make_ascii_uppercase();
        }
        if decimal != '.' && !matches!(value, Value::Text(_)) {
            *body = body.replace('.', decimal.encode_utf8(&mut [0; 4]));
        }
        let len = sign.len() + prefix.len() + body.chars().count();
        let padding = self.width.saturating_sub(len);
        let [left, zeros, right] = match (self.is_left_aligned, self.pads_with_zeros) {
            (true, _) => [0, 0, padding],
            (false, true) => [0, padding, 0],
            (false, false) => [padding, 0, 0],
        };
        *text += &self.before;
        text.extend(std::iter::repeat_n(' ', left));
        text.extend([sign, prefix]);
        text.extend(std::iter::repeat_n('0', zeros));
        *text += body;
        text.extend(std::iter::repeat_n(' ', right));
        *text += &self.after;
    }

    /// Writes the digits of `value` to `body`, and returns its sign.
    fn convert(&self, value: Value<'_>, body: &mut String) -> Result<&'static str, fmt::Error> {
        let digits = self.precision.unwrap_or(0);
        let is_negative = match (self.conversion, value) {
            ('s', _) | (_, Value::Text(_)) => {
                as_str(value, body)?;
                let end = self.precision.and_then(|len| body.char_indices().nth(len));
                body.truncate(end.map_or(body.len(), |(end, _)| end));
                return Ok("");
            }
            (_, Value::Bool(flag)) => return self.convert(Value::Integer(flag.into()), body),
            ('e' | 'E' | 'f' | 'F' | 'g' | 'G', Value::Integer(n)) => {
                return self.convert(Value::Float(n as f64, DType::F64), body);
            }
            (conversion, Value::Integer(n)) => {
                let size = n.unsigned_abs() as u64;
                match conversion {
                    'o' => write!(body, "{size:0digits$o}")?,
                    'x' | 'X' => write!(body, "{size:0digits$x}")?,
                    _ => write!(body, "{size:0digits$}")?,
                }
                n < 0
            }
            // Python refuses these under `%d`, but the words lose nothing.
            (_, Value::Float(x, _)) if !x.is_finite() => {
                *body += if x.is_nan() { "nan" } else { "inf" };
                x < 0.0
            }
            ('d' | 'i' | 'u', Value::Float(x, _)) => {
                fixed(x.abs().trunc(), 0, body)?;
                body.insert_str(0, &"0".repeat(digits.saturating_sub(body.len())));
                x <= -1.0
            }
            (_, Value::Float(x, _)) => {
                self.convert_float(x.abs(), body)?;
                x.is_sign_negative()
            }
        };
        Ok(if is_negative { "-" } else { self.plus_sign })
    }

    fn convert_float(&self, x: f64, body: &mut String) -> fmt::Result {
        let precision = self.precision.unwrap_or(6);
        let mut exponent = None;
        match self.conversion {
            'f' | 'F' => fixed(x, precision, body)?,
            'e' | 'E' => exponent = Some(mantissa(x, precision, body)?),
            _ => {
                let decimals = precision.saturating_sub(1);
                let power = mantissa(x, decimals, body)?;
                if (-4..=decimals as i32).contains(&power) {
                    shift_point(body, power);
                } else {
                    exponent = Some(power);
                }
                if !self.is_alternate && body.contains('.') {
                    body.truncate(body.trim_end_matches('0').trim_end_matches('.').len());
                }
            }
        }
        if self.is_alternate && !body.contains('.') {
            body.push('.');
        }
        exponent.map_or(Ok(()), |exponent| write!(body, "e{exponent:+03}"))
    }
}

/// Fills `body` with `x`, which is finite and not negative, rounded to `decimals`.
///
/// Where 128 bits hold the exact product, integers are several times faster than `{:.3}`.
fn fixed(x: f64, decimals: usize, body: &mut String) -> fmt::Result {
    // `x` is `significand / 2^shift`.
    let shift = 1075 - (x.to_bits() >> 52) as i32;
    if decimals > 19 || !(1..128).contains(&shift) {
        return write!(body, "{x:.decimals$}");
    }
    let significand = x.to_bits() & ((1 << 52) - 1) | 1 << 52;
    let exact = u128::from(significand) * u128::from(10_u64.pow(decimals as u32));
    // A tie goes to the even neighbour.
    let rounded = (exact + (1 << (shift - 1)) - 1 + (exact >> shift & 1)) >> shift;
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(rounded);
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    *body += if whole.is_empty() { "0" } else { whole };
    body.extend((decimals > 0).then_some('.'));
    body.extend(std::iter::repeat_n('0', decimals - fraction.len()));
    body.write_str(fraction)
}

/// Fills `body` with the mantissa of `x`, rounded to `decimals`, and returns the exponent.
fn mantissa(x: f64, decimals: usize, body: &mut String) -> Result<i32, fmt::Error> {
    write!(body, "{x:.decimals$e}")?;
    pop_exponent(body)
}

fn pop_exponent(body: &mut String) -> Result<i32, fmt::Error> {
    let at = body.rfind('e').ok_or(fmt::Error)?;
    let exponent = body[at + 1..].parse().map_err(|_| fmt::Error);
    body.truncate(at);
    exponent
}

/// Multiplies a mantissa such as `1.25` by ten to the `power`.
fn shift_point(body: &mut String, power: i32) {
    body.retain(|c| c != '.');
    match usize::try_from(power + 1) {
        Ok(whole @ 1..) if whole < body.len() => body.insert(whole, '.'),
        Ok(whole @ 1..) => body.extend(std::iter::repeat_n('0', whole - body.len())),
        _ => body.insert_str(0, &"0.000"[..(1 - power) as usize]),
    }
}

/// What `str` gives for a scalar of NumPy: the fewest digits that tell it from its neighbours.
fn as_str(value: Value<'_>, body: &mut String) -> fmt::Result {
    let (x, dtype) = match value {
        Value::Text(text) => return body.write_str(text),
        Value::Bool(flag) => return body.write_str(if flag { "True" } else { "False" }),
        Value::Integer(n) => return write!(body, "{n}"),
        Value::Float(x, _) if x.is_nan() => return body.write_str("nan"),
        Value::Float(x, _) if x.is_infinite() => return write!(body, "{x}"),
        Value::Float(x, dtype) => (x, dtype),
    };
    let size = x.abs();
    let reads_back = |text: &str| match dtype {
        DType::F16 => text
            .parse()
            .is_ok_and(|y| f16::from_f64(y).to_f64() == size),
        DType::BF16 => text
            .parse()
            .is_ok_and(|y| bf16::from_f64(y).to_f64() == size),
        DType::F32 | DType::ComplexF32 => text.parse() == Ok(size as f32),
        _ => text.parse() == Ok(size),
    };
    let (shortest, limit) = match dtype {
        DType::F16 | DType::BF16 => (None, 1e3),
        DType::F32 | DType::ComplexF32 => (Some(format!("{:e}", size as f32)), 1e6),
        _ => (Some(format!("{size:e}")), 1e16),
    };
    // Rust's shortest form breaks a tie upwards, and NumPy's to even, as a fixed precision does.
    let digits = shortest.as_ref().and_then(|text| text.find('e'));
    let decimals = digits.map_or(0..=4, |len| len.saturating_sub(2)..=len.saturating_sub(2));
    // A power of two has more room above it than below, so rounding up may save a digit.
    let above = size
        * (1.0
            + if dtype == DType::BF16 {
                1.0 / 1024.0
            } else {
                1.0 / 8192.0
            });
    let mut rounded =
        decimals.flat_map(|decimals| [size, above].map(|x| format!("{x:.decimals$e}")));
    *body += &(rounded.find(|text| reads_back(text)).or(shortest)).ok_or(fmt::Error)?;
    let power = pop_exponent(body)?;
    if size == 0.0 || (1e-4..limit).contains(&size) {
        shift_point(body, power);
        if !body.contains('.') {
            *body += ".0";
        }
    } else {
        write!(body, "e{power:+03}")?;
    }
    if x.is_sign_negative() {
        body.insert(0, '-');
    }
    Ok(())
}

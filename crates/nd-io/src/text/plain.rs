//! The fast way through a row of nothing but plain numbers, which most rows are.
//!
//! A number finds its own end as it is parsed, so the row is passed over only once.

use bytemuck::NoUninit;
use nd_core::DType;

use super::cells::Separator;

/// Fills the output from the row that begins the text, and returns the length of that row. `None`
/// leaves the row to the general parser.
pub(super) type PlainRow = fn(&[u8], Separator, &mut [u8]) -> Option<usize>;

pub(super) fn parser(dtype: DType) -> Option<PlainRow> {
    Some(match dtype {
        DType::F64 => |text, separator, out| row(text, separator, out, float::<f64>),
        DType::F32 => |text, separator, out| row(text, separator, out, float::<f32>),
        DType::I64 => |text, separator, out| row(text, separator, out, integer::<i64>),
        DType::I32 => |text, separator, out| row(text, separator, out, integer::<i32>),
        DType::U8 => |text, separator, out| row(text, separator, out, integer::<u8>),
        _ => return None,
    })
}

#[inline]
fn row<T: NoUninit>(
    text: &[u8],
    separator: Separator,
    out: &mut [u8],
    number: impl Fn(&[u8]) -> Option<(T, usize)>,
) -> Option<usize> {
    let (byte, blank) = match separator {
        Separator::Byte(byte) => (byte, b' '),
        Separator::Whitespace => (b' ', b'\t'),
    };
    let is_blank = |next: u8| next == b' ' || next == blank;
    let mut at = 0;
    for (index, slot) in out.chunks_exact_mut(size_of::<T>()).enumerate() {
        if index > 0 {
            let next = text[at];
            (next == byte || (next == blank && separator == Separator::Whitespace)).then_some(())?;
            at += 1;
        }
        while is_blank(text[at]) {
            at += 1;
        }
        let (value, len) = number(&text[at..])?;
        slot.copy_from_slice(bytemuck::bytes_of(&value));
        at += len;
    }
    while is_blank(text[at]) {
        at += 1;
    }
    (text[at] == b'\n').then_some(at + 1)
}

#[inline]
fn float<T: fast_float2::FastFloat>(text: &[u8]) -> Option<(T, usize)> {
    fast_float2::parse_partial(text).ok()
}

#[inline]
fn integer<T: TryFrom<i64>>(text: &[u8]) -> Option<(T, usize)> {
    // So many digits cannot overflow.
    const MAX_DIGITS: usize = 18;
    let sign_len = usize::from(text[0] == b'-');
    let digits = text[sign_len..]
        .iter()
        .take(MAX_DIGITS)
        .take_while(|byte| byte.is_ascii_digit());
    let (value, len) = digits.fold((0, 0), |(value, len), digit| {
        (10 * value + i64::from(digit - b'0'), len + 1)
    });
    let value = T::try_from(if sign_len == 1 { -value } else { value }).ok()?;
    (len > 0).then_some((value, sign_len + len))
}

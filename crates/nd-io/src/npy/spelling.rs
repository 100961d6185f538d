//! The ways to spell a dtype that `numpy.dtype` reads, though `numpy.save` writes only one.

use std::ffi::c_long;

use super::literal::Literal;

const ORDERS: [char; 4] = ['<', '>', '|', '='];

/// The size of C's `long double`.
const LONG_DOUBLE: usize = cfg_select! {
    any(windows, target_arch = "arm", all(target_vendor = "apple", target_arch = "aarch64")) => 8,
    target_arch = "x86" => 12,
    _ => 16,
};

/// Letters and names, with the kind and size that they mean. As in NumPy, C's types have the sizes
/// of the machine that reads the file.
const ALIASES: [(&[&str], char, usize); 27] = [
    (&["?", "bool", "bool_", "bool8"], 'b', 1),
    (&["b", "byte"], 'i', 1),
    (&["B", "ubyte"], 'u', 1),
    (&["h", "short"], 'i', 2),
    (&["H", "ushort"], 'u', 2),
    (&["i", "intc"], 'i', 4),
    (&["I", "uintc"], 'u', 4),
    (&["l", "long"], 'i', size_of::<c_long>()),
    (&["L", "ulong"], 'u', size_of::<c_long>()),
    (&["q", "longlong"], 'i', 8),
    (&["Q", "ulonglong"], 'u', 8),
    (&["n", "p", "int", "int_", "intp"], 'i', size_of::<usize>()),
    (&["N", "P", "uint", "uintp"], 'u', size_of::<usize>()),
    (&["e", "half"], 'f', 2),
    (&["f", "single"], 'f', 4),
    (&["d", "double", "float", "float_"], 'f', 8),
    (&["g", "longdouble"], 'f', LONG_DOUBLE),
    (&["F", "csingle"], 'c', 8),
    (&["D", "cdouble", "complex", "complex_"], 'c', 16),
    (&["G", "clongdouble"], 'c', 2 * LONG_DOUBLE),
    (&["c"], 'S', 1),
    (&["S", "a", "bytes", "bytes_", "string_"], 'S', 0),
    (&["U", "str", "str_", "unicode", "unicode_"], 'U', 0),
    (&["V", "void"], 'V', 0),
    (&["O", "T", "object", "object_"], 'O', 0),
    (&["M"], 'M', 8),
    (&["m"], 'm', 8),
];

/// The code that NumPy writes for the dtype `text`, without a byte order: `f8` for `<d`. Text that
/// is no other spelling stays as it is.
pub(super) fn usual(text: &str) -> String {
    let code = text.strip_prefix(ORDERS).unwrap_or(text);
    if let Some((_, kind, size)) = ALIASES.iter().find(|(names, ..)| names.contains(&code)) {
        return format!("{kind}{size}");
    }
    for (name, kind) in [
        ("int", 'i'),
        ("uint", 'u'),
        ("float", 'f'),
        ("complex", 'c'),
    ] {
        let bits = code.strip_prefix(name).and_then(|bits| bits.parse().ok());
        if let Some(bits) = bits.filter(|bits: &u32| bits.is_multiple_of(8)) {
            return format!("{kind}{}", bits / 8);
        }
    }
    for (name, kind) in [("datetime64", "M8"), ("timedelta64", "m8")] {
        if let Some(unit) = code.strip_prefix(name).or(code.strip_prefix(kind)) {
            let unit = unit.replace('μ', "u");
            return format!("{kind}{}", without_divisor(&unit).unwrap_or(unit));
        }
    }
    let (kind, size) = code.split_at_checked(1).unwrap_or_default();
    match size.trim_start().parse::<u32>() {
        Ok(size) => format!("{}{size}", if kind == "a" { "S" } else { kind }),
        Err(_) => code.into(),
    }
}

/// A fraction of a time unit in the first finer unit that it is a multiple of: `[16h]` for `[2D/3]`.
fn without_divisor(unit: &str) -> Option<String> {
    const FROM_SECONDS: [&str; 7] = ["s", "ms", "us", "ns", "ps", "fs", "as"];
    let (unit, divisor) = unit.strip_prefix('[')?.strip_suffix(']')?.split_once('/')?;
    let base = unit.trim_start_matches(|c: char| c.is_ascii_digit());
    let count = match &unit[..unit.len() - base.len()] {
        "" => 1,
        digits => u64::from(digits.parse::<u32>().ok()?),
    };
    let finer = match base {
        "Y" => vec![(12, "M"), (52, "W"), (365, "D")],
        "M" => vec![(4, "W"), (30, "D"), (720, "h")],
        "W" => vec![(7, "D"), (168, "h"), (10_080, "m")],
        "D" => vec![(24, "h"), (1_440, "m"), (86_400, "s")],
        "h" => vec![(60, "m"), (3_600, "s")],
        "m" => vec![(60, "s"), (60_000, "ms")],
        _ => {
            let below = FROM_SECONDS.into_iter().skip_while(|&known| known != base);
            [1_000, 1_000_000].into_iter().zip(below.skip(1)).collect()
        }
    };
    let divisor: u64 = divisor.parse().ok()?;
    let mut units = [(1_u64, base)].into_iter().chain(finer);
    let (ratio, name) = units.find(|(ratio, _)| ratio.is_multiple_of(divisor))?;
    Some(format!("[{}{name}]", count * ratio / divisor))
}

/// Whether `text` is a string or raw bytes, to which a number after it gives a width.
pub(super) fn lacks_width(text: &str) -> bool {
    matches!(&*usual(text), "S0" | "U0" | "V0")
}

pub(super) fn with_width(text: &str, width: i128) -> String {
    format!("{}{}{width}", order_of(text), &usual(text)[..1])
}

fn order_of(text: &str) -> &str {
    &text[..usize::from(text.starts_with(ORDERS))]
}

/// The list of fields that `f8,i4` stands for, or the pair of a dtype and a shape for `(2,3)f8`.
/// `None` if `text` is neither.
pub(super) fn expand(text: &str) -> Option<Literal> {
    let (mut items, mut rest) = (Vec::new(), text);
    loop {
        let (order, item) = rest.split_at(order_of(rest).len());
        let code = item.trim_start_matches(|c: char| c.is_ascii_digit() || "(), ".contains(c));
        let shape = item[..item.len() - code.len()].trim();
        let (code, after) = code
            .split_once(',')
            .map_or((code, None), |(a, b)| (a, Some(b)));
        if shape.is_empty() && after.is_none() && items.is_empty() {
            return None;
        }
        let code = code.trim_end();
        let order = if order == order_of(code) { "" } else { order };
        let mut parts = vec![Literal::Text(format!("{order}{code}"))];
        if !shape.is_empty() {
            parts.push(parse_shape(shape)?);
        }
        if after.is_none() && items.is_empty() {
            return (!code.is_empty()).then_some(Literal::Tuple(parts));
        }
        parts.insert(0, Literal::Text(format!("f{}", items.len())));
        items.push(Literal::Tuple(parts));
        rest = after.unwrap_or("").trim_start();
        if rest.is_empty() {
            return Some(Literal::List(items));
        }
    }
}

/// `3`, `2,3` or `(2,)`.
fn parse_shape(text: &str) -> Option<Literal> {
    let inner = text
        .strip_prefix('(')
        .and_then(|text| text.strip_suffix(')'));
    let inner = inner.unwrap_or(text).trim();
    let length = |text: &str| text.trim().parse().ok().map(Literal::Integer);
    length(inner).or_else(|| {
        let lengths = inner.split_terminator(',').map(length);
        lengths.collect::<Option<_>>().map(Literal::Tuple)
    })
}

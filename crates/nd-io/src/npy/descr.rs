//! NumPy's descriptions of dtypes, such as `'<f8'` or `[('x', '<i4', (3,))]`.

use std::collections::HashSet;

use nd_core::internal::{checked_size, ensure, error};
use nd_core::{DType, Error, Result, TimeUnit};

use super::literal::Literal;
use super::spelling;
use crate::errors::excerpt;

const NATIVE_ORDER: char = if cfg!(target_endian = "little") {
    '<'
} else {
    '>'
};

const NUMBERS: [(&str, DType); 14] = [
    ("b1", DType::Bool),
    ("i1", DType::I8),
    ("i2", DType::I16),
    ("i4", DType::I32),
    ("i8", DType::I64),
    ("u1", DType::U8),
    ("u2", DType::U16),
    ("u4", DType::U32),
    ("u8", DType::U64),
    ("f2", DType::F16),
    ("f4", DType::F32),
    ("f8", DType::F64),
    ("c8", DType::ComplexF32),
    ("c16", DType::ComplexF64),
];

/// What a file holds for each index of its shape, or a record for one of its fields.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub(super) kind: Kind,
    /// The shape of a sub-array. Without one, the item is a single element.
    pub(super) shape: Vec<usize>,
    /// The bytes of one element in the file, and of all of them.
    pub(super) element_size: usize,
    pub(super) size: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Value(Value),
    Record(Vec<Field>),
    /// Python objects, which make all of the data one pickle.
    Object,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    /// The dtype once it is loaded.
    pub(super) dtype: DType,
    pub(super) is_big_endian: bool,
    pub(super) is_long_double: bool,
}

impl Value {
    pub(super) fn is_swapped(self) -> bool {
        self.is_big_endian != cfg!(target_endian = "big") && self.dtype.alignment() > 1
    }
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub(super) name: String,
    pub(super) offset: usize,
    pub(super) item: Item,
}

impl Item {
    pub(super) fn parse(descr: &Literal) -> Result<Self> {
        match descr {
            Literal::Text(code) => match spelling::expand(code) {
                Some(descr) => Self::parse(&descr),
                None => Self::of_code(code),
            },
            Literal::List(fields) => Self::of_fields(fields),
            Literal::Tuple(parts) => Self::of_parts(parts),
            _ => Err(malformed()),
        }
    }

    /// Whether any part of the item is of a kind that `test` accepts.
    pub(super) fn holds(&self, test: fn(&Kind) -> bool) -> bool {
        match &self.kind {
            Kind::Record(fields) => fields.iter().any(|field| field.item.holds(test)),
            kind => test(kind),
        }
    }

    fn single(kind: Kind, size: usize) -> Self {
        Self {
            kind,
            shape: Vec::new(),
            element_size: size,
            size,
        }
    }

    fn repeated(self, shape: &[usize]) -> Result<Self> {
        let size = self
            .size
            .checked_mul(checked_size(shape)?)
            .ok_or_else(too_large)?;
        Ok(Self {
            shape: [shape, &self.shape].concat(),
            size,
            ..self
        })
    }

    /// A dtype, and perhaps the shape of a sub-array of it.
    fn of_parts(parts: &[Literal]) -> Result<Self> {
        match parts {
            [descr] => Self::parse(descr),
            [Literal::Text(code), Literal::Integer(width)] if spelling::lacks_width(code) => {
                Self::of_code(&spelling::with_width(code, *width))
            }
            [descr, shape] => Self::parse(descr)?.repeated(&parse_shape(shape)?),
            _ => Err(malformed()),
        }
    }

    fn of_code(text: &str) -> Result<Self> {
        let code = spelling::usual(text);
        let is_big_endian =
            text.starts_with('>') || (!text.starts_with('<') && NATIVE_ORDER == '>');
        let value = |dtype, size, is_long_double| {
            Self::single(
                Kind::Value(Value {
                    dtype,
                    is_big_endian,
                    is_long_double,
                }),
                size,
            )
        };
        let unknown = || {
            error!(
                Unsupported,
                "the dtype {} is not one that NumPy knows",
                excerpt(text)
            )
        };
        if let Some(&(_, dtype)) = NUMBERS.iter().find(|(known, _)| *known == code) {
            return Ok(value(dtype, dtype.itemsize(), false));
        }
        let (letter, rest) = code.split_at_checked(1).ok_or_else(unknown)?;
        let time = |name: &str| -> Option<DType> {
            format!("{name}{}", rest.strip_prefix('8')?).parse().ok()
        };
        Ok(match (letter, rest.parse::<u32>()) {
            ("f", Ok(size @ (12 | 16))) => value(DType::F64, size as usize, true),
            ("c", Ok(size @ (24 | 32))) => value(DType::ComplexF64, size as usize, true),
            ("S", Ok(width)) => value(DType::Bytes(width.max(1)), width as usize, false),
            ("U", Ok(width)) => value(
                DType::Unicode(width.max(1)),
                (width as usize).saturating_mul(4),
                false,
            ),
            ("V", Ok(width)) => value(DType::U8, 1, false).repeated(&[width as usize])?,
            ("M", _) => value(time("datetime64").ok_or_else(unknown)?, 8, false),
            ("m", _) => value(time("timedelta64").ok_or_else(unknown)?, 8, false),
            ("O", _) => Self::single(Kind::Object, 0),
            _ => return Err(unknown()),
        })
    }

    fn of_fields(descrs: &[Literal]) -> Result<Self> {
        let (mut fields, mut names, mut offset) = (Vec::new(), HashSet::new(), 0_usize);
        for descr in descrs {
            let (Literal::Tuple(parts) | Literal::List(parts)) = descr else {
                return Err(malformed());
            };
            let (label, parts) = parts.split_first().ok_or_else(malformed)?;
            let name = field_name(label).ok_or_else(malformed)?;
            let item = Self::of_parts(parts)?;
            let end = offset.checked_add(item.size).ok_or_else(too_large)?;
            let is_void = |code| spelling::usual(code).starts_with('V');
            let is_padding =
                name.is_empty() && matches!(parts, [Literal::Text(code), ..] if is_void(code));
            if !is_padding {
                ensure!(
                    names.insert(name),
                    Format,
                    "the dtype has two fields named {}",
                    excerpt(name)
                );
                fields.push(Field {
                    name: name.into(),
                    offset,
                    item,
                });
            }
            offset = end;
        }
        Ok(Self::single(Kind::Record(fields), offset))
    }
}

/// A field is labelled with its name, or with a title and its name.
fn field_name(label: &Literal) -> Option<&str> {
    match label {
        Literal::Text(name) => Some(name),
        Literal::Tuple(pair) if pair.len() == 2 => field_name(&pair[1]),
        _ => None,
    }
}

pub(super) fn parse_shape(shape: &Literal) -> Result<Vec<usize>> {
    let length = |length: &Literal| match *length {
        Literal::Integer(length) => usize::try_from(length).map_err(|_| {
            error!(
                Format,
                "the header is damaged: an axis cannot have length {length}"
            )
        }),
        _ => Err(error!(
            Format,
            "the header is damaged: a shape is not a tuple of integers"
        )),
    };
    match shape {
        Literal::Tuple(lengths) | Literal::List(lengths) => lengths.iter().map(length).collect(),
        other => Ok(vec![length(other)?]),
    }
}

fn malformed() -> Error {
    error!(
        Format,
        "the header is damaged: 'descr' does not describe a dtype"
    )
}

pub(super) fn too_large() -> Error {
    error!(
        Overflow,
        "the header declares more bytes than an address can count"
    )
}

/// How NumPy describes `dtype` in this machine's byte order.
pub(super) fn describe(dtype: DType) -> Result<String> {
    let time = |letter, unit| match unit {
        TimeUnit::GENERIC => format!("{letter}8"),
        _ => format!("{letter}8[{unit}]"),
    };
    let code = match dtype {
        DType::Bytes(width) => format!("S{}", width.max(1)),
        DType::Unicode(width) => format!("U{}", width.max(1)),
        DType::DateTime(unit) => time('M', unit),
        DType::TimeDelta(unit) => time('m', unit),
        _ => {
            let number = NUMBERS.iter().find(|&&(_, known)| known == dtype);
            let (code, _) = number.ok_or_else(|| {
                error!(
                    DType,
                    "NumPy's files have no {dtype}; use `save_safetensors`, or `astype` to float32"
                )
            })?;
            (*code).into()
        }
    };
    let order = if dtype.alignment() == 1 {
        '|'
    } else {
        NATIVE_ORDER
    };
    Ok(format!("{order}{code}"))
}

//! A tensor as its `dtype`, its `shape` and its `data` in row-major order.

use std::borrow::Cow;
use std::fmt;

use num_complex::Complex;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::element::with_dtype;
use crate::engine::output::Output;
use crate::error::{Result, ensure, error};
use crate::layout::checked_size;
use crate::{DType, Order, Scalar, Tensor};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Tensor", deny_unknown_fields)]
struct Record<Data> {
    dtype: DType,
    shape: Vec<usize>,
    data: Data,
}

/// A text format holds a list of elements, and a binary one their little-endian bytes.
impl Serialize for Tensor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (dtype, shape) = (self.dtype(), self.shape().to_vec());
        let dense = self.contiguous(Order::C).map_err(ser::Error::custom)?;
        if serializer.is_human_readable() {
            return Record {
                dtype,
                shape,
                data: Cells(&dense),
            }
            .serialize(serializer);
        }
        let mut bytes = Cow::Borrowed(dense.0.as_values().expect("it is contiguous").bytes());
        if cfg!(target_endian = "big") {
            swap_bytes(bytes.to_mut(), dtype);
        }
        Record {
            dtype,
            shape,
            data: Bytes(bytes),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Tensor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let tensor = match deserializer.is_human_readable() {
            true => from_cells(Record::deserialize(deserializer)?),
            false => from_bytes(Record::deserialize(deserializer)?),
        };
        tensor.map_err(de::Error::custom)
    }
}

fn swap_bytes(bytes: &mut [u8], dtype: DType) {
    bytes
        .chunks_exact_mut(dtype.alignment())
        .for_each(<[u8]>::reverse);
}

fn from_bytes(Record { dtype, shape, data }: Record<Bytes<'_>>) -> Result<Tensor> {
    let len = checked_size(&shape)?.checked_mul(dtype.itemsize());
    ensure!(
        len == Some(data.0.len()),
        Format,
        "{} bytes are not a {dtype} tensor of shape {shape:?}",
        data.0.len()
    );
    let stored = if dtype == DType::Bool {
        DType::U8
    } else {
        dtype
    };
    let tensor = Output::new(&shape, stored)?.allocate(|mut out| {
        let bytes = out.as_values().expect("a new tensor is contiguous").bytes();
        bytes.copy_from_slice(&data.0);
        if cfg!(target_endian = "big") {
            swap_bytes(bytes, dtype);
        }
        Ok(())
    })?;
    tensor.astype(dtype)
}

struct Bytes<'a>(Cow<'a, [u8]>);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl de::Visitor<'_> for Visitor {
            type Value = Vec<u8>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("the bytes of a tensor")
            }

            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Vec<u8>, E> {
                Ok(bytes.to_vec())
            }

            fn visit_byte_buf<E>(self, bytes: Vec<u8>) -> Result<Vec<u8>, E> {
                Ok(bytes)
            }
        }

        deserializer
            .deserialize_byte_buf(Visitor)
            .map(|bytes| Self(bytes.into()))
    }
}

/// One element in a text format. NaN and the infinities are strings, since JSON has no others.
#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Cell {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Float(f64),
    Text(String),
    /// The parts of a complex number, or the bytes of a byte string.
    List(Vec<Cell>),
}

impl Cell {
    fn of(number: Scalar) -> Self {
        match number {
            Scalar::Bool(value) => Self::Bool(value),
            Scalar::Int(value) => value
                .try_into()
                .map_or(Self::Unsigned(value as u64), Self::Signed),
            Scalar::Float(value) if value.is_finite() => Self::Float(value),
            Scalar::Float(value) => Self::Text(value.to_string()),
            Scalar::Complex(z) => Self::List(vec![Self::of(z.re.into()), Self::of(z.im.into())]),
        }
    }

    fn number(&self) -> Result<Scalar> {
        let refused = || error!(Format, "{self:?} is not a number");
        Ok(match self {
            Self::Bool(value) => (*value).into(),
            Self::Signed(value) => (*value).into(),
            Self::Unsigned(value) => (*value).into(),
            Self::Float(value) => (*value).into(),
            Self::Text(text) => text.parse::<f64>().map_err(|_| refused())?.into(),
            Self::List(parts) => match &parts[..] {
                [re, im] => Complex::<f64>::new(re.number()?.to()?, im.number()?.to()?).into(),
                _ => return Err(refused()),
            },
        })
    }

    /// Refuses to drop a fraction, unlike a cast.
    fn to<T: crate::Element>(&self) -> Result<T> {
        let number = self.number()?;
        let value = number.to::<T>()?;
        let is_exact =
            T::DTYPE.real().is_float() || value.cast_to::<f64>() == number.to::<f64>()?;
        ensure!(is_exact, Format, "{number} is not a value of {}", T::DTYPE);
        Ok(value)
    }
}

/// The elements of a contiguous tensor.
struct Cells<'a>(&'a Tensor);

impl Serialize for Cells<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let numbers = match self.0.dtype() {
            DType::Unicode(_) => {
                return self
                    .0
                    .to_strings()
                    .map_err(ser::Error::custom)?
                    .serialize(serializer);
            }
            DType::Bytes(_) => {
                return self
                    .0
                    .to_byte_strings()
                    .map_err(ser::Error::custom)?
                    .serialize(serializer);
            }
            DType::DateTime(_) | DType::TimeDelta(_) => self.0.0.reinterpret(DType::I64),
            _ => self.0.0.clone(),
        };
        let positions = numbers.origin()..numbers.origin() + numbers.size();
        serializer.collect_seq(positions.map(|position| numbers.scalar_at(position).map(Cell::of)))
    }
}

fn from_cells(Record { dtype, shape, data }: Record<Vec<Cell>>) -> Result<Tensor> {
    ensure!(
        checked_size(&shape)? == data.len(),
        Format,
        "{} elements do not fill shape {shape:?}",
        data.len()
    );
    let string = |cell: &Cell| match (cell, dtype) {
        (Cell::Text(text), DType::Unicode(_)) => Ok(text.clone().into_bytes()),
        (Cell::List(bytes), DType::Bytes(_)) => bytes.iter().map(Cell::to).collect(),
        _ => Err(error!(Format, "{cell:?} is not a value of {dtype}")),
    };
    let strings = || data.iter().map(string).collect::<Result<Vec<_>>>();
    let flat = with_dtype!(dtype, T in numeric => data.iter().map(Cell::to::<T>).collect::<Result<_>>()?, other => match other {
        DType::Unicode(_) => Tensor::from_strings(strings()?.iter().map(|text| String::from_utf8_lossy(text)))?,
        DType::Bytes(_) => Tensor::from_byte_strings(strings()?)?,
        _ => data.iter().map(Cell::to::<i64>).collect::<Result<_>>()?,
    });
    ensure!(
        flat.dtype().itemsize() <= dtype.itemsize(),
        Format,
        "a string is too long for {dtype}"
    );
    flat.astype(dtype)?.reshape(shape)
}

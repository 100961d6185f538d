//! Between tensors and the raw files through which workers exchange arrays.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use bytemuck::cast_slice;
use ndkit::{Complex, DType, Tensor};
use serde::Serialize;

use crate::input::{Drawn, Element};

/// A file of values in C order and native byte order.
#[derive(Debug, Serialize)]
pub struct ArrayFile {
    path: PathBuf,
    dtype: Element,
    shape: Vec<usize>,
}

impl ArrayFile {
    pub(crate) fn write(
        path: PathBuf,
        dtype: Element,
        shape: &[usize],
        bytes: &[u8],
    ) -> Result<Self> {
        std::fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
        let shape = shape.to_vec();
        Ok(Self { path, dtype, shape })
    }
}

/// Writes both conversions from one list of `Element = DType: type`. `bool` is apart, since not
/// every byte is one.
macro_rules! conversions {
    ($($element:ident = $dtype:ident: $type:ty,)*) => {
        fn from_bytes(drawn: &Drawn) -> ndkit::Result<Tensor> {
            let (bytes, shape) = (drawn.bytes(), &drawn.shape[..]);
            match drawn.element {
                Element::Bool => Tensor::from_vec(bytes.iter().map(|&byte| byte != 0).collect(), shape),
                $(Element::$element => Tensor::from_vec(cast_slice::<_, $type>(bytes).to_vec(), shape),)*
            }
        }

        /// Writes `tensor` to `path`.
        pub fn export(tensor: &Tensor, path: PathBuf) -> Result<ArrayFile> {
            let write = |element, bytes: &[u8]| ArrayFile::write(path, element, tensor.shape(), bytes);
            match tensor.dtype() {
                DType::Bool => write(Element::Bool, cast_slice(&tensor.to_vec::<bool>()?)),
                $(DType::$dtype => write(Element::$element, cast_slice(&tensor.to_vec::<$type>()?)),)*
                other => bail!("the peers cannot check a result of dtype {other:?}"),
            }
        }
    };
}

conversions! {
    Int8 = I8: i8,
    Int16 = I16: i16,
    Int32 = I32: i32,
    Int64 = I64: i64,
    Uint8 = U8: u8,
    Uint16 = U16: u16,
    Uint32 = U32: u32,
    Uint64 = U64: u64,
    Float16 = F16: half::f16,
    Float32 = F32: f32,
    Float64 = F64: f64,
    Complex64 = ComplexF32: Complex<f32>,
    Complex128 = ComplexF64: Complex<f64>,
}

/// A tensor in memory from ndkit's allocator, as a loaded or computed one would be. Like NumPy's,
/// and unlike a `Vec`'s, that memory is on huge pages.
pub fn build(drawn: &Drawn, permute: Option<&[usize]>) -> Result<Tensor> {
    let tensor = from_bytes(drawn)?.copy()?;
    Ok(match permute {
        Some(axes) => tensor.permute_dims(axes)?,
        None => tensor,
    })
}

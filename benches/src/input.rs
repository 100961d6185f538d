//! How a row describes an input, and the seeded values drawn for it.

use std::f64::consts::TAU;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use bytemuck::Pod;
use nd_kernel::alloc::Scratch;
use serde::{Deserialize, Serialize};

/// A dtype, under NumPy's name for it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Element {
    Bool,
    Int8,
    Int16,
    Int32,
    Int64,
    Uint8,
    Uint16,
    Uint32,
    Uint64,
    Float16,
    #[default]
    Float32,
    Float64,
    Complex64,
    Complex128,
}

/// One entry of a row's `inputs`; `benches/README.md` explains the keys.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    pub shape: Vec<usize>,
    #[serde(default)]
    pub dtype: Element,
    pub range: Option<[f64; 2]>,
    #[serde(default)]
    pub normal: bool,
    pub decimals: Option<i32>,
    pub infinite_every: Option<usize>,
    pub permute: Option<Vec<usize>>,
    #[serde(default)]
    pub csv: bool,
}

/// An input's values in C order.
#[derive(Debug)]
pub struct Drawn {
    pub element: Element,
    pub shape: Vec<usize>,
    bytes: Scratch<u8>,
}

impl Drawn {
    /// The values, starting on a cache line.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl Input {
    pub fn draw(&self, seed: u64) -> Result<Drawn> {
        let bytes = match self.dtype {
            Element::Bool => self.fill(seed, |x| [u8::from(x() > 0.0)]),
            Element::Int8 => self.fill(seed, |x| x().floor() as i8),
            Element::Int16 => self.fill(seed, |x| x().floor() as i16),
            Element::Int32 => self.fill(seed, |x| x().floor() as i32),
            Element::Int64 => self.fill(seed, |x| x().floor() as i64),
            Element::Uint8 => self.fill(seed, |x| x() as u8),
            Element::Uint16 => self.fill(seed, |x| x() as u16),
            Element::Uint32 => self.fill(seed, |x| x() as u32),
            Element::Uint64 => self.fill(seed, |x| x() as u64),
            Element::Float16 => self.fill(seed, |x| half::f16::from_f64(x())),
            Element::Float32 => self.fill(seed, |x| x() as f32),
            Element::Float64 => self.fill(seed, |x| x()),
            Element::Complex64 => self.fill(seed, |x| [x() as f32, x() as f32]),
            Element::Complex128 => self.fill(seed, |x| [x(), x()]),
        }?;
        Ok(Drawn {
            element: self.dtype,
            shape: self.shape.clone(),
            bytes,
        })
    }

    /// Writes the values as comma-separated text, one line for each lane of the last axis.
    pub fn write_csv(&self, seed: u64, path: &Path) -> Result<()> {
        let columns = self.shape.last().copied().unwrap_or(1);
        let mut file = BufWriter::new(File::create(path)?);
        let mut next = self.values(seed);
        for count in 1..=self.size(1)? {
            let end = if count % columns == 0 { '\n' } else { ',' };
            write!(file, "{}{end}", next())?;
        }
        Ok(file.flush()?)
    }

    fn size(&self, item_size: usize) -> Result<usize> {
        (self.shape.iter())
            .try_fold(item_size, |size, &length| size.checked_mul(length))
            .with_context(|| format!("the shape {:?} is too large", self.shape))
    }

    fn fill<T: Pod>(
        &self,
        seed: u64,
        item: fn(&mut dyn FnMut() -> f64) -> T,
    ) -> Result<Scratch<u8>> {
        let mut bytes = Scratch::new(self.size(size_of::<T>())?)?;
        let mut next = self.values(seed);
        for place in bytes.chunks_exact_mut(size_of::<T>()) {
            place.copy_from_slice(bytemuck::bytes_of(&item(&mut next)));
        }
        Ok(bytes)
    }

    fn values(&self, seed: u64) -> impl FnMut() -> f64 {
        let [low, high] = self.range.unwrap_or([-1.0, 1.0]);
        let scale = self.decimals.map(|decimals| 10f64.powi(decimals));
        let mut random = SplitMix64(seed);
        let mut count = 0_usize;
        move || {
            count += 1;
            if self.infinite_every.is_some_and(|n| count.is_multiple_of(n)) {
                return f64::INFINITY;
            }
            let value = if self.normal {
                random.normal()
            } else {
                low + (high - low) * random.uniform()
            };
            scale.map_or(value, |scale| (value * scale).round() / scale)
        }
    }
}

/// Not ndkit's generator: the harness needs the core alone, whichever family is built.
struct SplitMix64(u64);

impl SplitMix64 {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// The Box-Muller transform.
    fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn draw(spec: serde_json::Value, seed: u64) -> Vec<f64> {
        let drawn = Input::deserialize(spec).unwrap().draw(seed).unwrap();
        bytemuck::cast_slice(drawn.bytes()).to_vec()
    }

    #[test]
    fn values_follow_the_seed_and_fill_their_range() {
        let spec = || json!({ "shape": [10, 100], "dtype": "float64", "range": [2, 3] });
        let values = draw(spec(), 0);
        assert_eq!(values, draw(spec(), 0));
        assert_ne!(values, draw(spec(), 1));
        assert!(values.iter().all(|value| (2.0..3.0).contains(value)));
        assert!((values.iter().sum::<f64>() / 1000.0 - 2.5).abs() < 0.05);
    }

    #[test]
    fn rounded_normal_values_have_unit_variance() {
        let spec = json!({ "shape": [10000], "dtype": "float64", "normal": true, "decimals": 2 });
        let values = draw(spec, 0);
        assert!((values.iter().map(|x| x * x).sum::<f64>() / 1e4 - 1.0).abs() < 0.05);
        assert!(values.iter().all(|x| format!("{x:.2}").parse() == Ok(*x)));
    }
}

//! Reading a safetensors file, or the shards that an index names.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use nd_core::internal::{Context, ensure, error};
use nd_core::{Container, DType, Error, Node, Result, Tensor};
use safetensors::tensor::{Metadata, TensorInfo};

use super::index::Index;
use super::{DTYPES, MAX_HEADER_BYTES, SafetensorsHeader, float8};
use crate::errors::{in_member, listing, truncated};
use crate::format::{self, Format};
use crate::incoming::Incoming;
use crate::named;
use crate::options::{Budget, LoadBinary};
use crate::outgoing::blocks;
use crate::replace::folder_of;
use crate::source::{CACHED_BYTES, Source, read_path};

/// What a file turns out to be.
enum Start {
    Table(Metadata),
    Index(Index),
}

fn read_start(source: &mut dyn Source) -> Result<Start> {
    // The header's length, and its first byte.
    let mut start = source.take(9)?;
    let len = match start.split_first_chunk() {
        Some((len, b"{")) if len.contains(&0) => u64::from_le_bytes(*len),
        Some((len, _)) if Format::of(&start) == Format::Safetensors => u64::from_le_bytes(*len),
        _ => {
            start.extend(source.take(format::PREFIX)?);
            let found = Format::of(&start);
            if found != Format::Text || !start.trim_ascii_start().starts_with(b"{") {
                return Err(found.instead_of("a safetensors file"));
            }
            start.extend(source.take(MAX_HEADER_BYTES as usize)?);
            check_header_len(start.len() as u64)?;
            return Index::parse(&start).map(Start::Index);
        }
    };
    check_header_len(len)?;
    let mut json = source.take((len as usize).saturating_sub(1))?;
    json.insert(0, start[8]);
    if (json.len() as u64) < len {
        return Err(truncated("the header"));
    }
    // Parsing also checks that the tensors follow one another and that their sizes fit their shapes.
    let table = serde_json::from_slice(&json).map(Start::Table);
    table.map_err(|error| error!(Format, "the header is damaged: {error}"))
}

fn check_header_len(len: u64) -> Result<()> {
    ensure!(
        len <= MAX_HEADER_BYTES,
        Limit,
        "the header takes {len} bytes, over the limit of {MAX_HEADER_BYTES}"
    );
    Ok(())
}

/// The names in the order of their data. Empty tensors share an offset, and go by name.
fn in_order(table: &Metadata) -> Vec<(String, &TensorInfo)> {
    let mut tensors = Vec::from_iter(table.tensors());
    tensors.sort_unstable_by(|a, b| (a.1.data_offsets, &a.0).cmp(&(b.1.data_offsets, &b.0)));
    tensors
}

pub(super) fn header_at(path: &Path) -> Result<SafetensorsHeader> {
    read_path(path, header_of)
}

pub(super) fn header_of(source: &mut dyn Source) -> Result<SafetensorsHeader> {
    let (names, metadata) = match read_start(source)? {
        Start::Index(index) => (index.shards.into_keys().collect(), index.metadata),
        Start::Table(table) => {
            // Collecting would compile a sort.
            let mut metadata = BTreeMap::new();
            metadata.extend(table.metadata().clone().unwrap_or_default());
            let names = in_order(&table).into_iter().map(|(name, _)| name);
            (names.collect(), metadata)
        }
    };
    Ok(SafetensorsHeader { names, metadata })
}

pub(super) fn tensors_at(path: &Path, options: &LoadBinary) -> Result<Container> {
    read_path(path, |source| {
        Loader::new(options).load(source, Some(folder_of(path)))
    })
}

pub(super) fn tensors_of(source: &mut dyn Source, options: &LoadBinary) -> Result<Container> {
    Loader::new(options).load(source, None)
}

/// The tensors that one call has loaded so far.
struct Loader<'a> {
    budget: Budget<'a>,
    only: Option<HashSet<&'a str>>,
    tensors: Vec<(String, Tensor)>,
}

impl<'a> Loader<'a> {
    fn new(options: &'a LoadBinary) -> Self {
        let only = options.only.as_ref();
        Self {
            budget: Budget::new(options),
            only: only.map(|names| names.iter().map(String::as_str).collect()),
            tensors: Vec::new(),
        }
    }

    fn wants(&self, name: &str) -> bool {
        self.only.as_ref().is_none_or(|only| only.contains(name))
    }

    /// The first name that is asked for and that the file `lacks`.
    fn missing(&self, lacks: impl Fn(&str) -> bool) -> Option<&'a String> {
        let mut wanted = self.budget.options.only.iter().flatten();
        wanted.find(|name| lacks(name))
    }

    /// `folder` is where the shards are, should `source` be an index.
    fn load(mut self, source: &mut dyn Source, folder: Option<&Path>) -> Result<Container> {
        match (read_start(source)?, folder) {
            (Start::Table(table), _) => {
                if let Some(name) = self.missing(|name| table.info(name).is_none()) {
                    let names = in_order(&table);
                    return Err(no_tensor(name, &mut names.iter().map(|(name, _)| &**name)));
                }
                self.read_data(source, &table, &|_| true)?;
            }
            (Start::Index(index), Some(folder)) => self.read_shards(&index, folder)?,
            (Start::Index(_), None) => {
                return Err(error!(
                    Unsupported,
                    "this is the index of a sharded model; give its path, so that the shards are found"
                ));
            }
        }
        let leaves = self.tensors.iter();
        named::tree(Vec::from_iter(
            leaves.map(|(name, x)| (&**name, Node::Leaf(x.clone()))),
        ))
    }

    fn read_shards(&mut self, index: &Index, folder: &Path) -> Result<()> {
        if let Some(name) = self.missing(|name| !index.shards.contains_key(name)) {
            return Err(no_tensor(
                name,
                &mut index.shards.keys().map(String::as_str),
            ));
        }
        let mut needed = BTreeMap::<&str, Vec<&str>>::new();
        for (name, shard) in index.shards.iter().filter(|(name, _)| self.wants(name)) {
            needed.entry(shard).or_default().push(name);
        }
        for (shard, names) in needed {
            let read = |source: &mut dyn Source| {
                let Start::Table(table) = read_start(source)? else {
                    return Err(error!(Format, "it is an index itself"));
                };
                if let Some(name) = names.iter().find(|name| table.info(name).is_none()) {
                    return Err(error!(
                        Format,
                        "it lacks {name:?}, which the index puts there"
                    ));
                }
                // A tensor that the index leaves out is loaded all the same.
                let is_here = |name: &str| index.shards.get(name).is_none_or(|at| at == shard);
                self.read_data(source, &table, &is_here)
            };
            read_path(&folder.join(shard), read).about(format_args!("shard {shard:?}"))?;
        }
        Ok(())
    }

    /// Reads the wanted tensors that `is_here` accepts, and passes over the others.
    fn read_data(
        &mut self,
        source: &mut dyn Source,
        table: &Metadata,
        is_here: &dyn Fn(&str) -> bool,
    ) -> Result<()> {
        let len = table.data_len() as u64;
        source.require(len, "the data")?;
        if let Some(extra @ 1..) = source.remaining().map(|left| left - len) {
            return Err(error!(
                Format,
                "the file is damaged: {extra} bytes follow its last tensor"
            ));
        }
        let mut chosen = in_order(table);
        chosen.retain(|(name, _)| self.wants(name) && is_here(name));
        for (name, info) in &chosen {
            let dtype = in_member(name, || loaded_dtype(info))?;
            self.budget.spend(loaded_len(info, dtype))?;
        }
        let mut at = 0;
        for (name, info) in chosen {
            source.skip((info.data_offsets.0 - at) as u64, "the data")?;
            at = info.data_offsets.1;
            let tensor = in_member(&name, || read_tensor(source, info))?;
            self.tensors.push((name, tensor));
        }
        source.skip(len - at as u64, "the data")
    }
}

fn no_tensor(name: &str, names: &mut dyn Iterator<Item = &str>) -> Error {
    let names = listing(names);
    error!(Key, "there is no tensor {name:?}; the file has {names}")
}

fn loaded_dtype(info: &TensorInfo) -> Result<DType> {
    let known = DTYPES.iter().find(|(stored, _)| *stored == info.dtype);
    let dtype = known.map(|&(_, dtype)| dtype);
    let dtype = dtype.or_else(|| float8::values(info.dtype).map(|_| DType::BF16));
    dtype.ok_or_else(|| {
        error!(
            Unsupported,
            "no tensor holds the dtype {}; name the others in `LoadBinary::only`", info.dtype
        )
    })
}

fn loaded_len(info: &TensorInfo, dtype: DType) -> usize {
    let count = (info.data_offsets.1 - info.data_offsets.0) / (info.dtype.bitsize() / 8);
    count.saturating_mul(dtype.itemsize())
}

fn read_tensor(source: &mut dyn Source, info: &TensorInfo) -> Result<Tensor> {
    let (dtype, len) = (
        loaded_dtype(info)?,
        info.data_offsets.1 - info.data_offsets.0,
    );
    let mut incoming = Incoming::new(loaded_len(info, dtype), dtype, source)?;
    if let Some(values) = float8::values(info.dtype) {
        let mut buffer = vec![0; len.min(CACHED_BYTES)];
        for range in blocks(len, CACHED_BYTES) {
            let bytes = &mut buffer[..range.len()];
            source.fill_exact(bytes, "the data")?;
            let slots = incoming.extend(2 * bytes.len())?.as_chunks_mut().0;
            for (slot, byte) in slots.iter_mut().zip(bytes) {
                *slot = values[usize::from(*byte)].to_ne_bytes();
            }
        }
    } else {
        incoming.read(source, len)?;
        incoming.normalize(dtype, cfg!(target_endian = "big"));
    }
    incoming.into_row_major(dtype, &info.shape)
}

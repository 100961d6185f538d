//! Writing a safetensors file.

use std::io::Write;

use nd_core::Result;
use nd_core::internal::{ensure, error, view_of};
use serde_json::Value;

use super::{DTYPES, MAX_HEADER_BYTES, SaveSafetensors};
use crate::errors::in_member;
use crate::named::{Pair, check_distinct};
use crate::outgoing::Outgoing;

const METADATA_KEY: &str = "__metadata__";

/// A file, checked before any byte is written.
pub(super) struct Plan<'a> {
    header: Vec<u8>,
    data: Vec<Outgoing<'a>>,
    pub(super) len: u64,
}

impl<'a> Plan<'a> {
    pub(super) fn new(tensors: &[Pair<'a>], options: &SaveSafetensors) -> Result<Self> {
        ensure!(
            cfg!(target_endian = "little"),
            Unsupported,
            "safetensors cannot be saved on a big-endian machine"
        );
        check_distinct(tensors)?;
        let mut entries = vec![String::new(); tensors.len()];
        let (mut data, mut start) = (Vec::new(), 0_usize);
        for index in data_order(tensors) {
            let (name, tensor) = &tensors[index];
            in_member(name, || {
                let known = DTYPES.iter().find(|&&(_, dtype)| dtype == tensor.dtype());
                let &(dtype, _) = known.ok_or_else(|| {
                    error!(DType, "safetensors has no {}; use `savez`", tensor.dtype())
                })?;
                ensure!(
                    name != METADATA_KEY,
                    Key,
                    "the format reserves this name; rename it"
                );
                let bytes = Outgoing::new(view_of(tensor).clone())?;
                let end = start.checked_add(bytes.len()).ok_or_else(|| {
                    error!(Overflow, "the tensors have more bytes than a file can")
                })?;
                let shape = format!("{:?}", tensor.shape()).replace(' ', "");
                entries[index] = format!(
                    r#"{}:{{"dtype":"{dtype}","shape":{shape},"data_offsets":[{start},{end}]}}"#,
                    quoted(name)
                );
                data.push(bytes);
                start = end;
                Ok(())
            })?;
        }
        if !options.metadata.is_empty() {
            let pair = |(key, value): (&String, &String)| quoted(key) + ":" + &quoted(value);
            let pairs = Vec::from_iter(options.metadata.iter().map(pair)).join(",");
            entries.insert(0, format!(r#""{METADATA_KEY}":{{{pairs}}}"#));
        }
        let mut json = format!("{{{}}}", entries.join(",")).into_bytes();
        json.resize(json.len().next_multiple_of(8), b' ');
        let json_len = json.len() as u64;
        ensure!(
            json_len <= MAX_HEADER_BYTES,
            Limit,
            "the header takes {json_len} bytes, over the limit of {MAX_HEADER_BYTES}"
        );
        let header = [&json_len.to_le_bytes()[..], &json].concat();
        Ok(Self {
            len: (header.len() as u64).saturating_add(start as u64),
            header,
            data,
        })
    }

    pub(super) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        writer.write_all(&self.header)?;
        self.data.iter().try_for_each(|bytes| bytes.write(writer))
    }
}

/// The order given, if it aligns every tensor. The format allows no gaps, so otherwise the widest
/// come first.
fn data_order(tensors: &[Pair<'_>]) -> Vec<usize> {
    let (all, width) = (0..tensors.len(), |at: usize| {
        tensors[at].1.dtype().itemsize()
    });
    let end_if_aligned = all.clone().try_fold(0_usize, |start, at| {
        let end = start.wrapping_add(tensors[at].1.size().wrapping_mul(width(at)));
        start.is_multiple_of(width(at).max(1)).then_some(end)
    });
    if end_if_aligned.is_some() {
        return all.collect();
    }
    let mut order = Vec::new();
    for widths in [8..usize::MAX, 4..8, 2..4, 0..2] {
        order.extend(all.clone().filter(|&at| widths.contains(&width(at))));
    }
    order
}

fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

//! The options of the binary formats.

use std::sync::atomic::{AtomicU64, Ordering};

use nd_core::Result;
use nd_core::internal::{error, options};

/// Options for loading `.npy`, `.npz` and safetensors. By default there is no cap on bytes, and long
/// doubles and pickles are errors.
///
/// ```
/// use nd_io::{ErrorKind, LoadBinary, load_from, save_to, tensor};
///
/// let mut bytes = Vec::new();
/// save_to(&mut bytes, &tensor![1.0, 2.0, 3.0], ())?;
/// let error = load_from(&bytes[..], LoadBinary::new().max_bytes(16)).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Limit);
/// # Ok::<(), nd_io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LoadBinary {
    pub(crate) max_bytes: Option<u64>,
    pub(crate) long_double: Option<LongDouble>,
    pub(crate) skip_pickles: bool,
    pub(crate) only: Option<Vec<String>>,
}

impl LoadBinary {
    /// Refuses, before allocating them, arrays that take more than `bytes` in all once they are
    /// decompressed. Set it for files that you do not trust.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.max_bytes = Some(bytes);
        self
    }

    /// Rounds long doubles, which are stored in this `format`, to `f64`.
    pub fn long_double(mut self, format: LongDouble) -> Self {
        self.long_double = Some(format);
        self
    }

    /// Leaves out the members of an archive that hold Python objects, instead of failing.
    pub fn skip_pickles(mut self) -> Self {
        self.skip_pickles = true;
        self
    }

    /// Loads only the members of an archive, or the tensors of a safetensors file, that have these
    /// `names`. The others are not read. A name that the file lacks is an error.
    ///
    /// ```
    /// use nd_io::{LoadBinary, container, loadz_from, savez_to, tensor};
    ///
    /// let mut bytes = Vec::new();
    /// savez_to(&mut bytes, container! { "a/w" => tensor![1], "b" => tensor![2] }, ())?;
    /// let part = loadz_from(&bytes[..], LoadBinary::new().only(["a/w"]))?;
    /// assert_eq!(part, container! { "a/w" => tensor![1] });
    /// # Ok::<(), nd_io::Error>(())
    /// ```
    pub fn only(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.only = Some(names.into_iter().map(Into::into).collect());
        self
    }
}

/// The options of one call, with the bytes that it has allocated so far.
pub(crate) struct Budget<'a> {
    pub(crate) options: &'a LoadBinary,
    spent: AtomicU64,
}

impl<'a> Budget<'a> {
    pub(crate) fn new(options: &'a LoadBinary) -> Self {
        Self {
            options,
            spent: AtomicU64::new(0),
        }
    }

    pub(crate) fn spend(&self, bytes: usize) -> Result<()> {
        let before = self.spent.fetch_add(bytes as u64, Ordering::Relaxed);
        check_cap(before.saturating_add(bytes as u64), self.options.max_bytes)
    }
}

pub(crate) fn check_cap(bytes: u64, cap: Option<u64>) -> Result<()> {
    match cap {
        Some(cap) if bytes > cap => Err(error!(
            Limit,
            "the data takes at least {bytes} bytes, over the limit of {cap} set by `max_bytes`"
        )),
        _ => Ok(()),
    }
}

options!(LoadBinary);

/// How the machine that wrote a file stores `numpy.longdouble`. The file itself does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LongDouble {
    /// The 80-bit format of x86 and x86-64, padded to 12 or 16 bytes.
    X87,
    /// IEEE 754 quadruple precision, as on Linux for 64-bit ARM, RISC-V and s390x.
    Quad,
}

/// Options for saving `.npy` and `.npz`. By default a save survives a crash of the process, but is
/// not synced.
///
/// ```
/// use nd_io::{SaveBinary, load, save_with, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// save_with(&path, &tensor![1, 2], SaveBinary::new().durable())?;
/// assert_eq!(load(&path)?, tensor![1, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SaveBinary {
    pub(crate) durable: bool,
}

impl SaveBinary {
    /// Waits until the file and its name are on the disk, so that they survive a power cut. It has
    /// no effect on a writer.
    pub fn durable(mut self) -> Self {
        self.durable = true;
        self
    }
}

options!(SaveBinary);

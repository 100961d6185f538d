//! An open archive, whose members are read on demand.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use nd_core::internal::{Context, error};
use nd_core::{Container, DType, Node, Result, Tensor};
use nd_kernel::threads;

use super::directory::{Entry, Zip};
use super::member::Extent;
use crate::errors::{in_member, listing, on_path};
use crate::format::NPY_MAGIC;
use crate::incoming::Incoming;
use crate::named;
use crate::npy::data;
use crate::npy::header::NpyHeader;
use crate::options::{Budget, LoadBinary};
use crate::source::{self, BYTES_PER_NANO, Source};
use crate::store::{ReadSeek, SharedReader, Store};

/// Roughly how long it takes to find a member and parse its header.
const NANOS_PER_MEMBER: usize = 5_000;

/// A `.npz` archive whose members are read on demand. Tensors stay valid after it is dropped.
///
/// ```
/// use nd_io::{Npz, container, savez, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("data.npz");
/// savez(&path, &container! { "train/x" => tensor![[1.0, 2.0]], "labels" => tensor![7] })?;
///
/// let archive = Npz::open(&path)?;
/// assert_eq!(archive.names().collect::<Vec<_>>(), ["labels", "train/x"]);
/// assert_eq!(archive.header("train/x")?.shape(), [1, 2]);
/// assert_eq!(archive.load("labels")?, tensor![7]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Npz {
    pub(super) zip: Zip,
    entries: Vec<Entry>,
    index: HashMap<String, usize>,
    options: LoadBinary,
    path: Option<PathBuf>,
    /// What maps are made of.
    pub(super) file: Option<File>,
    pub(super) is_writable: bool,
}

impl Npz {
    /// Opens an archive and reads its list of members.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        on_path("Npz::open", path.as_ref(), |path| {
            Self::of_file(source::open(path)?, path, LoadBinary::new())
        })
    }

    /// Like [`open`](Self::open), with the right to change members through
    /// [`map_mut`](Self::map_mut).
    pub fn open_writable(path: impl AsRef<Path>) -> Result<Self> {
        on_path("Npz::open_writable", path.as_ref(), |path| {
            let file = OpenOptions::new().read(true).write(true).open(path)?;
            Ok(Self {
                is_writable: true,
                ..Self::of_file(file, path, LoadBinary::new())?
            })
        })
    }

    /// Opens the archive that `reader` holds at its present position, or else at its end.
    ///
    /// ```
    /// use nd_io::{Npz, savez_to, tensor};
    ///
    /// let mut bytes = Vec::new();
    /// savez_to(&mut bytes, [tensor![1, 2]], ())?;
    /// assert_eq!(Npz::from_reader(std::io::Cursor::new(bytes))?.load("arr_0")?, tensor![1, 2]);
    /// # Ok::<(), nd_io::Error>(())
    /// ```
    pub fn from_reader(reader: impl Read + Seek + Send + 'static) -> Result<Self> {
        Self::of_reader(Box::new(reader)).during("Npz::from_reader")
    }

    /// Sets the options of every later load. A cap on bytes holds for each call.
    #[must_use]
    pub fn with_options(mut self, options: impl Into<LoadBinary>) -> Self {
        self.options = options.into();
        self
    }

    /// The names of the members without `.npy`, in the order of the archive.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// Whether there is a member of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.entry(name).is_some()
    }

    /// The header of a member, without its data.
    pub fn header(&self, name: &str) -> Result<NpyHeader> {
        self.on_member("Npz::header", name, |entry| {
            self.zip.read(entry, Extent::Start, NpyHeader::read)
        })
    }

    /// Loads a member and verifies its checksum. As in NumPy, a member that is not a `.npy` file
    /// gives its bytes.
    pub fn load(&self, name: &str) -> Result<Tensor> {
        let budget = Budget::new(&self.options);
        self.on_member("Npz::load", name, |entry| {
            self.zip.read(entry, Extent::Whole, |source| {
                match read_start(entry, source, &budget)? {
                    Start::Array(header) => data::read_tensor(&header, source, &budget),
                    Start::Bytes(bytes) => Ok(bytes),
                }
            })
        })
    }

    /// Loads a structured member as a container of its fields, like
    /// [`load_structured`](crate::load_structured).
    pub fn load_structured(&self, name: &str) -> Result<Container> {
        let budget = Budget::new(&self.options);
        self.on_member("Npz::load_structured", name, |entry| {
            self.zip.read(entry, Extent::Whole, |source| {
                data::read_fields(&NpyHeader::read(source)?, source, &budget)
            })
        })
    }

    /// Loads every member, like [`loadz`](crate::loadz).
    pub fn load_all(&self) -> Result<Container> {
        self.named("Npz::load_all", || self.read_all())
    }

    pub(super) fn of_file(file: File, path: &Path, options: LoadBinary) -> Result<Self> {
        let metadata = file.metadata()?;
        let archive = if metadata.is_file() {
            let store = Box::new(file.try_clone()?);
            Self {
                file: Some(file),
                ..Self::new(store, 0, metadata.len())?.with_options(options)
            }
        } else {
            Self::of_stream(&mut &file, options)?
        };
        Ok(Self {
            path: Some(path.into()),
            ..archive
        })
    }

    /// An archive's directory is at its end, so a stream is first copied, to a temporary file
    /// unless it is small.
    pub(crate) fn of_stream(reader: &mut dyn Read, options: LoadBinary) -> Result<Self> {
        const IN_MEMORY: usize = 4 << 20;
        let mut spool = tempfile::spooled_tempfile(IN_MEMORY);
        // Headers and records take room too, and the exact check follows.
        let cap = options.max_bytes.map_or(u64::MAX, |bytes| {
            bytes.saturating_mul(2).saturating_add(IN_MEMORY as u64)
        });
        if io::copy(&mut reader.take(cap), &mut spool)? == cap {
            return Err(error!(
                Limit,
                "the archive takes at least {cap} bytes, far over the limit set by `max_bytes`"
            ));
        }
        spool.rewind()?;
        Ok(Self::of_reader(Box::new(spool))?.with_options(options))
    }

    fn of_reader(reader: Box<dyn ReadSeek>) -> Result<Self> {
        let store = SharedReader::new(reader)?;
        let (cut, len) = (store.start, store.len);
        Self::new(Box::new(store), cut, len)
    }

    fn new(store: Box<dyn Store>, cut: u64, len: u64) -> Result<Self> {
        let (zip, entries) = Zip::open(store, cut, len)?;
        let index = entries
            .iter()
            .enumerate()
            .map(|(index, entry)| (entry.name.clone(), index))
            .collect();
        let archive = Self {
            zip,
            entries,
            index,
            options: LoadBinary::new(),
            path: None,
            file: None,
            is_writable: false,
        };
        archive.refuse_other_zips()?;
        Ok(archive)
    }

    /// Workbooks and PyTorch's checkpoints are zip archives too.
    fn refuse_other_zips(&self) -> Result<()> {
        let is_array = |entry| {
            let magic = |source: &mut dyn Source| source.take(NPY_MAGIC.len());
            (self.zip.read(entry, Extent::Start, magic)).is_ok_and(|start| start == NPY_MAGIC)
        };
        if self.entries.is_empty()
            || self.entries.iter().any(|entry| entry.has_extension)
            || self.entries.iter().any(is_array)
        {
            return Ok(());
        }
        Err(if self.names().any(|name| name.ends_with("/data.pkl")) {
            error!(
                Format,
                "this is a PyTorch pickle, not a .npz archive; convert it to safetensors"
            )
        } else {
            error!(
                Format,
                "this zip archive has no .npy member; it holds {}",
                listing(&mut self.names())
            )
        })
    }

    pub(super) fn path(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new(""))
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        let index = self
            .index
            .get(name)
            .or_else(|| self.index.get(name.strip_suffix(".npy")?))?;
        Some(&self.entries[*index])
    }

    fn named<T>(&self, operation: &'static str, body: impl FnOnce() -> Result<T>) -> Result<T> {
        match &self.path {
            Some(path) => on_path(operation, path, |_| body()),
            None => body().during(operation),
        }
    }

    pub(super) fn on_member<T>(
        &self,
        operation: &'static str,
        name: &str,
        body: impl FnOnce(&Entry) -> Result<T>,
    ) -> Result<T> {
        self.named(operation, || {
            let entry = self.find(name)?;
            in_member(&entry.name, || body(entry))
        })
    }

    fn find(&self, name: &str) -> Result<&Entry> {
        self.entry(name).ok_or_else(|| {
            let names = listing(&mut self.names());
            error!(Key, "there is no member {name:?}; the archive has {names}")
        })
    }

    pub(super) fn read_all(&self) -> Result<Container> {
        let entries: Vec<_> = match &self.options.only {
            Some(names) => {
                let found = names.iter().map(|name| Ok(&*self.find(name)?.name));
                let wanted = found.collect::<Result<HashSet<_>>>()?;
                let is_wanted = |entry: &&Entry| wanted.contains(&*entry.name);
                self.entries.iter().filter(is_wanted).collect()
            }
            None => self.entries.iter().collect(),
        };
        let budget = Budget::new(&self.options);
        let nanos = entries.iter().map(|entry| self.nanos_to_read(entry));
        let nanos = nanos.fold(0, usize::saturating_add);
        let members = threads::try_map(entries.into_iter(), nanos, |entry| {
            let node = in_member(&entry.name, || self.read_node(entry, &budget))?;
            Result::<_>::Ok(node.map(|node| (&*entry.name, node)))
        })?;
        named::tree(members.into_iter().flatten().collect())
    }

    fn nanos_to_read(&self, entry: &Entry) -> usize {
        let len = usize::try_from(entry.len).unwrap_or(usize::MAX);
        let for_data = match self.zip.is_stored(entry) {
            true => len / BYTES_PER_NANO,
            false => len,
        };
        for_data.saturating_add(NANOS_PER_MEMBER)
    }

    /// `None` for a pickle that is to be skipped.
    fn read_node(&self, entry: &Entry, budget: &Budget<'_>) -> Result<Option<Node>> {
        self.zip.read(entry, Extent::Whole, |source| {
            match read_start(entry, source, budget)? {
                Start::Bytes(bytes) => Ok(Some(Node::Leaf(bytes))),
                Start::Array(header) if !header.is_pickled() => {
                    data::read_node(&header, source, budget).map(Some)
                }
                Start::Array(_) if self.options.skip_pickles => Ok(None),
                Start::Array(_) => Err(error!(
                    Unsupported,
                    "the array holds Python objects, stored as a pickle, which is never loaded; \
                 for the other members, set `LoadBinary::skip_pickles` or use `Npz::load`"
                )),
            }
        })
    }
}

impl fmt::Debug for Npz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.names());
        f.debug_struct("Npz")
            .field("path", &self.path)
            .field("names", &names)
            .finish_non_exhaustive()
    }
}

/// What the first bytes of a member turn out to begin.
enum Start {
    Array(NpyHeader),
    /// A file of another kind, which has been read whole.
    Bytes(Tensor),
}

fn read_start(entry: &Entry, source: &mut dyn Source, budget: &Budget<'_>) -> Result<Start> {
    if entry.has_extension {
        return NpyHeader::read(source).map(Start::Array);
    }
    let start = source.take(NPY_MAGIC.len())?;
    if start == NPY_MAGIC {
        return NpyHeader::read_after_magic(source).map(Start::Array);
    }
    let len = usize::try_from(entry.len).unwrap_or(usize::MAX);
    budget.spend(len)?;
    let mut bytes = Incoming::new(len, DType::U8, source)?;
    bytes.extend(start.len())?.copy_from_slice(&start);
    bytes.read(source, len - start.len())?;
    bytes.into_row_major(DType::U8, &[len]).map(Start::Bytes)
}

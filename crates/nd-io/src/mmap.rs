//! Tensors whose storage is a file.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::ops::{Deref, DerefMut, Range};
use std::path::{Path, PathBuf};
use std::ptr::NonNull;
use std::sync::Arc;

use memmap2::{MmapOptions, MmapRaw};
use nd_core::internal::{Foreign, aliased, checked_size, ensure, error};
use nd_core::{DType, Order, Result, Shape, Tensor};

use crate::errors::on_path;
use crate::npy::header::{self, NpyHeader};
use crate::replace::{Draft, with_extension};
use crate::source::{self, Region};
use crate::store::Store;
use crate::system;

/// Maps a `.npy` file, so that only the parts that are used are read. It may be larger than memory.
///
/// Every operation takes the tensor. Writing to it makes a copy first, and never changes the file.
/// Data that cannot be used where it lies, such as that of another byte order, is an error that
/// says why. Bools are read once, to check that they are 0 or 1.
///
/// # Safety
///
/// While the tensor or any view of it lives, nothing may write to the file or truncate it. ndkit's
/// saves to the same path are safe: they replace the file, and the map keeps the old one.
///
/// # Examples
///
/// ```
/// use nd_io::{load_mmap, s, save, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// save(&path, &tensor![[1, 2], [3, 4]])?;
/// // SAFETY: nothing writes to the file while it is mapped.
/// let x = unsafe { load_mmap(&path)? };
/// assert_eq!(x.slice(s![1])?, tensor![3, 4]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub unsafe fn load_mmap(path: impl AsRef<Path>) -> Result<Tensor> {
    on_path("load_mmap", path.as_ref(), |path| {
        let file = source::open(path)?;
        // SAFETY: promised by the caller.
        unsafe { map(&file, &Placement::of_file(&file)?) }
    })
}

/// Maps a `.npy` file for reading and writing. Changes go to the file in place, so unlike a save
/// they can be left half done by a crash.
///
/// # Safety
///
/// While the tensor or any view of it lives, nothing else may write to the file or truncate it,
/// and no other map of it may be read while this one is written.
///
/// # Examples
///
/// ```
/// use nd_io::{load, load_mmap_mut, s, save, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// save(&path, &tensor![1, 2, 3])?;
/// // SAFETY: nothing else uses the file while it is written.
/// let mut x = unsafe { load_mmap_mut(&path)? };
/// x.slice_mut(s![1..])?.assign(0)?;
/// x.flush()?;
/// assert_eq!(load(&path)?, tensor![1, 0, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub unsafe fn load_mmap_mut(path: impl AsRef<Path>) -> Result<MappedTensor> {
    on_path("load_mmap_mut", path.as_ref(), |path| {
        let file = OpenOptions::new().read(true).write(true).open(path)?;
        // SAFETY: promised by the caller.
        unsafe { map_mut(&file, path, &Placement::of_file(&file)?, None) }
    })
}

/// Creates a `.npy` file of zeros and maps it for writing, to fill an array that is larger than
/// memory. Like [`save`](crate::save), it adds the extension and replaces any file at `path`.
///
/// On Linux the disk space is claimed now, so a disk that is too small is an error here.
///
/// # Safety
///
/// As for [`load_mmap_mut`].
///
/// # Examples
///
/// ```
/// use nd_io::{DType, Order, create_mmap, load, s, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// // SAFETY: nothing else uses the file while it is written.
/// let mut x = unsafe { create_mmap(&path, [2, 2], DType::F32, Order::C)? };
/// x.slice_mut(s![1])?.assign([5, 6])?;
/// drop(x);
/// assert_eq!(load(&path)?, tensor![[0.0_f32, 0.0], [5.0, 6.0]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub unsafe fn create_mmap(
    path: impl AsRef<Path>,
    shape: impl Into<Shape>,
    dtype: DType,
    order: Order,
) -> Result<MappedTensor> {
    let (path, shape) = (with_extension(path.as_ref(), "npy"), shape.into());
    on_path("create_mmap", &path, |path| {
        let draft = draft_zeros(|| Draft::new(path), &shape, dtype, order)?;
        let placement = Placement::of_file(draft.file())?;
        // SAFETY: promised by the caller.
        let mapped = unsafe { map_mut(draft.file(), path, &placement, None) }?;
        draft.commit(false)?;
        Ok(mapped)
    })
}

/// Fills the draft that `create` makes with a `.npy` file of zeros.
pub(crate) fn draft_zeros(
    create: impl FnOnce() -> Result<Draft>,
    shape: &[usize],
    dtype: DType,
    order: Order,
) -> Result<Draft> {
    let size = checked_size(shape)?;
    let header = header::encode(dtype, shape, order)?;
    let len = size
        .checked_mul(dtype.itemsize())
        .and_then(|len| len.checked_add(header.len()));
    let len = len.ok_or_else(|| {
        error!(
            Overflow,
            "shape {shape:?} of {dtype} has more bytes than a file can"
        )
    })?;
    let draft = create()?;
    system::reserve(draft.file(), len as u64)?;
    draft.file().write_all(&header)?;
    draft.file().set_len(len as u64)?;
    Ok(draft)
}

/// A [`Tensor`] that writes through to a file. See [`load_mmap_mut`] and [`create_mmap`].
///
/// Write with [`Tensor::assign`] or [`Tensor::slice_mut`], or pass `&mut *mapped` as the `out` of
/// an `_into` function. Writing fails while a clone or a slice of the tensor lives. `*mapped = y`
/// only replaces the tensor, and writes nothing.
#[derive(Debug)]
pub struct MappedTensor {
    tensor: Tensor,
    mapping: Arc<Mapping>,
    path: PathBuf,
}

impl MappedTensor {
    /// Waits until every change is on the disk. Without it they reach the file all the same, but
    /// a failure to write them goes unreported.
    ///
    /// For a member of an archive, this fails if the tensor was replaced and still lives elsewhere.
    pub fn flush(&mut self) -> Result<()> {
        // While the tensor is borrowed here, no other that shares its storage can be written.
        let is_at_rest =
            Arc::get_mut(&mut self.mapping).is_some() || self.mapping.backs(&self.tensor);
        on_path("flush", &self.path, |_| {
            ensure!(
                is_at_rest || self.mapping.checksum.is_none(),
                Value,
                "the member's tensor was moved out of its map; put it back or drop it first"
            );
            // SAFETY: there is no checksum, or no tensor can be writing.
            unsafe { self.mapping.renew_checksum() };
            Ok(self.mapping.map.flush()?)
        })
    }

    /// The tensor, which goes on writing through to the file.
    pub fn into_tensor(self) -> Tensor {
        self.tensor
    }
}

impl Deref for MappedTensor {
    type Target = Tensor;

    fn deref(&self) -> &Tensor {
        &self.tensor
    }
}

impl DerefMut for MappedTensor {
    fn deref_mut(&mut self) -> &mut Tensor {
        &mut self.tensor
    }
}

/// Where in a file an array lies, and how.
pub(crate) struct Placement {
    data: Range<u64>,
    dtype: DType,
    shape: Vec<usize>,
    strides: Vec<isize>,
}

impl Placement {
    /// Reads the header of the `.npy` file in `range` of `store`.
    pub(crate) fn find(store: &dyn Store, range: Range<u64>) -> Result<Self> {
        let mut source = Region::new(store, range.clone());
        let header = NpyHeader::read(&mut source)?;
        let (dtype, strides) = header.in_place(&source, range.start)?;
        let start = range.start + header.data_offset();
        let data = start..start + header.data_len().unwrap_or(0);
        Ok(Self {
            data,
            dtype,
            shape: header.shape().to_vec(),
            strides,
        })
    }

    fn of_file(file: &File) -> Result<Self> {
        let metadata = file.metadata()?;
        ensure!(
            metadata.is_file(),
            Unsupported,
            "only a regular file can be mapped"
        );
        Self::find(file, 0..metadata.len())
    }

    /// # Safety
    ///
    /// The data must be used by nothing else, as [`Foreign::new`] asks.
    unsafe fn tensor(&self, file: &File, mapping: &Arc<Mapping>, writable: bool) -> Result<Tensor> {
        let memory = mapping.part(&self.data)?;
        // SAFETY: the memory lives as long as the mapping, and the caller vouches for the rest.
        let foreign = unsafe { Foreign::new(memory, writable, Arc::clone(mapping)) };
        let source = system::fingerprint(file, self.data.start)?;
        foreign
            .showing(Some(source))
            .into_tensor(self.dtype, &self.shape, &self.strides)
    }
}

/// The CRC-32 of an archive's member, which must follow its data.
#[derive(Debug)]
pub(crate) struct Checksum {
    pub(crate) of: Range<u64>,
    /// The offsets at which the archive stores it, all outside the member.
    pub(crate) copies: Vec<u64>,
}

/// A map of a whole file.
#[derive(Debug)]
struct Mapping {
    map: MmapRaw,
    checksum: Option<Checksum>,
}

impl Mapping {
    fn part(&self, range: &Range<u64>) -> Result<NonNull<[u8]>> {
        ensure!(
            range.end <= self.map.len() as u64,
            Format,
            "the file was truncated while it was open"
        );
        let start = NonNull::new(self.map.as_mut_ptr().wrapping_add(range.start as usize));
        Ok(NonNull::slice_from_raw_parts(
            start.expect("a map is never null"),
            (range.end - range.start) as usize,
        ))
    }

    fn backs(&self, tensor: &Tensor) -> bool {
        let (start, address) = (self.map.as_ptr().addr(), aliased::memory(tensor).addr());
        (start..start + self.map.len()).contains(&address.get())
    }

    /// # Safety
    ///
    /// If there is a checksum, no tensor may write to the map meanwhile.
    unsafe fn renew_checksum(&self) {
        let Some(Checksum { of, copies }) = &self.checksum else {
            return;
        };
        let Ok(member) = self.part(of) else { return };
        // SAFETY: the part lies in the map. The caller keeps writers away.
        let checksum = crc32fast::hash(unsafe { member.as_ref() }).to_le_bytes();
        for copy in copies
            .iter()
            .filter_map(|&offset| self.part(&(offset..offset + 4)).ok())
        {
            // SAFETY: the four bytes lie in the map, which is writable, and outside every tensor.
            unsafe { copy.cast().write(checksum) };
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: every tensor keeps the mapping alive, so the last is gone.
        unsafe { self.renew_checksum() };
    }
}

/// # Safety
///
/// As for [`load_mmap`].
pub(crate) unsafe fn map(file: &File, placement: &Placement) -> Result<Tensor> {
    let mapping = Mapping {
        map: MmapOptions::new().map_raw_read_only(file)?,
        checksum: None,
    };
    // SAFETY: promised by the caller.
    unsafe { placement.tensor(file, &Arc::new(mapping), false) }
}

/// # Safety
///
/// As for [`load_mmap_mut`].
pub(crate) unsafe fn map_mut(
    file: &File,
    path: &Path,
    placement: &Placement,
    checksum: Option<Checksum>,
) -> Result<MappedTensor> {
    let mapping = Arc::new(Mapping {
        map: MmapRaw::map_raw(file)?,
        checksum,
    });
    // SAFETY: promised by the caller.
    let tensor = unsafe { placement.tensor(file, &mapping, true) }?;
    Ok(MappedTensor {
        tensor,
        mapping,
        path: path.into(),
    })
}

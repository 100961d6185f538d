//! Mapping the stored members of an archive.

use std::fs::File;
use std::ops::Range;

use nd_core::internal::{ensure, error};
use nd_core::{Result, Tensor};

use super::Npz;
use super::directory::{CENTRAL_CRC, Entry, LOCAL_CRC};
use super::member::Extent;
use crate::mmap::{self, Checksum, MappedTensor, Placement};

/// The signature of the record that may follow a member.
const DESCRIPTOR: u32 = u32::from_le_bytes(*b"PK\x07\x08");

impl Npz {
    /// Maps a member that is not compressed, like [`load_mmap`](crate::load_mmap). Its checksum is
    /// not verified, since that would read all of it.
    ///
    /// [`savez`](crate::savez) aligns its members. NumPy does not, and one that is not aligned
    /// for its dtype is an error.
    ///
    /// # Safety
    ///
    /// As for [`load_mmap`](crate::load_mmap).
    ///
    /// # Examples
    ///
    /// ```
    /// use nd_io::{Npz, container, savez, tensor};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("data.npz");
    /// savez(&path, &container! { "x" => tensor![1.0, 2.0] })?;
    /// // SAFETY: nothing writes to the file while it is mapped.
    /// assert_eq!(unsafe { Npz::open(&path)?.map("x")? }, tensor![1.0, 2.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub unsafe fn map(&self, name: &str) -> Result<Tensor> {
        self.on_member("Npz::map", name, |entry| {
            let (file, _, placement) = self.place(entry)?;
            // SAFETY: promised by the caller.
            unsafe { mmap::map(file, &placement) }
        })
    }

    /// Maps a member for writing, like [`load_mmap_mut`](crate::load_mmap_mut), in an archive from
    /// [`open_writable`](Self::open_writable).
    ///
    /// The member is read once to verify its checksum, and again to renew that whenever the map is
    /// flushed or dropped. If the process dies in between, loading it reports a checksum mismatch.
    ///
    /// # Safety
    ///
    /// As for [`load_mmap_mut`](crate::load_mmap_mut), for the bytes of this member.
    ///
    /// # Examples
    ///
    /// ```
    /// use nd_io::{Npz, container, loadz, savez, tensor};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("data.npz");
    /// savez(&path, &container! { "x" => tensor![1.0, 2.0] })?;
    /// // SAFETY: nothing else uses the file while it is mapped.
    /// let mut x = unsafe { Npz::open_writable(&path)?.map_mut("x")? };
    /// x.assign(5)?;
    /// drop(x);
    /// assert_eq!(loadz(&path)?["x"], tensor![5.0, 5.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub unsafe fn map_mut(&self, name: &str) -> Result<MappedTensor> {
        self.on_member("Npz::map_mut", name, |entry| {
            ensure!(
                self.is_writable,
                Value,
                "the archive is read-only; use `Npz::open_writable`"
            );
            let (file, member, placement) = self.place(entry)?;
            // A new checksum would vouch for old damage.
            self.zip.read(entry, Extent::Whole, |_| Ok(()))?;
            let checksum = Checksum {
                copies: self.checksum_offsets(entry, &member)?,
                of: member,
            };
            // SAFETY: promised by the caller.
            unsafe { mmap::map_mut(file, self.path(), &placement, Some(checksum)) }
        })
    }

    fn place(&self, entry: &Entry) -> Result<(&File, Range<u64>, Placement)> {
        let file = self
            .file
            .as_ref()
            .ok_or_else(|| error!(Unsupported, "only a file can be mapped; use `Npz::open`"))?;
        let member = self.zip.locate(entry)?;
        ensure!(
            self.zip.is_stored(entry),
            Unsupported,
            "the data cannot be mapped because it is compressed; load it, or save it with `savez`"
        );
        let placement = Placement::find(&*self.zip.store, member.clone())?;
        Ok((file, member, placement))
    }

    /// The places that hold the member's checksum: the directory, and a record before or after it.
    fn checksum_offsets(&self, entry: &Entry, member: &Range<u64>) -> Result<Vec<u64>> {
        let word = |offset| self.zip.u32_at(offset);
        let central = entry.central_header + CENTRAL_CRC;
        let local = match self.zip.details(entry).flags().is_using_data_descriptor() {
            false => entry.local_header + LOCAL_CRC,
            // A descriptor's signature is optional.
            true if word(member.end)? == DESCRIPTOR => member.end + 4,
            true => member.end,
        };
        Ok(if word(local)? == word(central)? {
            vec![local, central]
        } else {
            vec![central]
        })
    }
}

//! Giving a new file the owner, permissions, access list and extended attributes of an old one.

use std::fs::File;
use std::io;

/// Makes `new`, which only its owner may open, as accessible as `old`, and at no step more so.
///
/// The owner and group are kept as far as this user may. Under another group, the old group's
/// members count as others and some others as the group, so both get only what both had.
#[cfg(unix)]
pub(crate) fn inherit(new: &File, old: &File) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let wanted = old.metadata()?;
    let _ = fchown(new, Some(wanted.uid()), Some(wanted.gid()))
        .or_else(|_| fchown(new, None, Some(wanted.gid())));
    let given = new.metadata()?;
    let keeps_group = given.gid() == wanted.gid();
    let mut mode = wanted.mode() & 0o7777;
    if given.uid() != wanted.uid() {
        mode &= !0o4000;
    }
    if !keeps_group {
        let shared = mode & (mode >> 3) & 0o7;
        mode = (mode & !0o2077) | (shared << 3) | shared;
    }
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    if attributes::copy(new, old, keeps_group)? {
        // An access list sets the permission bits itself.
        mode = (mode & !0o777) | (new.metadata()?.mode() & 0o777);
    }
    // File systems without permissions refuse to set even the ones that they report.
    if new.metadata()?.mode() & 0o7777 != mode {
        new.set_permissions(Permissions::from_mode(mode))?;
    }
    Ok(())
}

/// Elsewhere, the one permission is whether a file is read-only, and the old one was writable.
#[cfg(not(unix))]
pub(crate) fn inherit(_: &File, _: &File) -> io::Result<()> {
    Ok(())
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
mod attributes {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
    use rustix::io::{Errno, Result};

    use super::{File, io};

    const ACCESS_LIST: &[u8] = b"system.posix_acl_access";

    /// These vouch for the old contents, or describe how they were stored.
    const OF_THE_CONTENTS: [&[u8]; 4] = [
        b"security.capability",
        b"security.evm",
        b"security.ima",
        b"com.apple.decmpfs",
    ];

    /// Copies the attributes of `old`, and tells whether an access list was among them.
    pub(super) fn copy(new: &File, old: &File, keeps_group: bool) -> io::Result<bool> {
        let old_names = names(old)?;
        let mut list = None;
        for name in split(&old_names).filter(|name| !OF_THE_CONTENTS.contains(name)) {
            let value = fetch(|buffer| fgetxattr(old, name, buffer));
            if name == ACCESS_LIST {
                list = Some(value?);
                continue;
            }
            // Network file systems keep their own kinds of list here, which speak of "the group".
            if name.starts_with(b"system.") && !keeps_group {
                continue;
            }
            match value.and_then(|value| fsetxattr(new, name, &value, XattrFlags::empty())) {
                // Like the owner, some attributes are not for this user to set.
                Ok(()) | Err(Errno::PERM | Errno::ACCESS | Errno::NOTSUP) => {}
                Err(error) => return Err(error.into()),
            }
        }
        match &mut list {
            Some(list) => {
                if !keeps_group {
                    narrow(list);
                }
                fsetxattr(new, ACCESS_LIST, list, XattrFlags::empty())?;
            }
            // The folder's default list would come into force with the permission bits.
            None if split(&names(new)?).any(|name| name == ACCESS_LIST) => {
                fremovexattr(new, ACCESS_LIST)?;
            }
            None => {}
        }
        Ok(list.is_some())
    }

    fn names(file: &File) -> Result<Vec<u8>> {
        match fetch(|buffer| flistxattr(file, buffer)) {
            Err(Errno::NOTSUP | Errno::NOSYS) => Ok(Vec::new()),
            names => names,
        }
    }

    fn split(names: &[u8]) -> impl Iterator<Item = &[u8]> {
        let names = names.split(|&byte| byte == 0);
        names.filter(|name| !name.is_empty())
    }

    /// What `read` puts in a buffer, which grows until it is large enough.
    fn fetch(read: impl Fn(&mut [u8]) -> Result<usize>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; 256];
        loop {
            match read(&mut bytes) {
                Err(Errno::RANGE) if bytes.len() < 1 << 26 => bytes.resize(4 * bytes.len(), 0),
                len => return Ok(bytes[..len?].into()),
            }
        }
    }

    /// Leaves the owning group and the others only the rights that they and every group had.
    fn narrow(list: &mut [u8]) {
        const OWNING_GROUP: u8 = 0x04;
        const GROUP: u8 = 0x08;
        const MASK: u8 = 0x10;
        const OTHERS: u8 = 0x20;
        // After a version come entries of a tag, rights and an id, of 2, 2 and 4 little-endian bytes.
        let entries = list.get_mut(4..).unwrap_or_default().as_chunks_mut::<8>().0;
        let shared = entries.iter().fold(0o7, |shared, entry| match entry[0] {
            OWNING_GROUP | GROUP | MASK | OTHERS => shared & entry[2],
            _ => shared,
        });
        for entry in entries {
            if matches!(entry[0], OWNING_GROUP | OTHERS) {
                entry[2] = shared;
            }
        }
    }
}

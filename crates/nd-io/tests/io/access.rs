//! Who may open a file after a save.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;

use nd_io::*;
use rustix::fs::{XattrFlags, getxattr, removexattr, setxattr};

use crate::common::*;

const ACCESS: &str = "system.posix_acl_access";

/// An access list with these rights for the owner, user 4321, the group, the mask and the others.
fn list(rights: [u8; 5]) -> Vec<u8> {
    let entries = [1, 2, 4, 16, 32]
        .into_iter()
        .zip(rights)
        .map(|(tag, rights)| {
            let id = if tag == 2 { 4321 } else { u32::MAX };
            [[tag, 0, rights, 0], id.to_le_bytes()].concat()
        });
    [2, 0, 0, 0].into_iter().chain(entries.flatten()).collect()
}

fn attribute(path: &Path, name: &str) -> Option<Vec<u8>> {
    let mut value = [0; 2000];
    let len = getxattr(path, name, &mut value[..]).ok()?;
    Some(value[..len].into())
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().mode() & 0o7777
}

#[test]
#[ignore = "needs a temporary folder with access lists and extended attributes"]
fn lists_and_attributes_are_the_old_file_s_and_not_the_folder_s() -> Outcome {
    let (folder, flags) = (Folder::new(), XattrFlags::empty());
    setxattr(
        folder.path(""),
        "system.posix_acl_default",
        &list([7, 7, 7, 7, 5]),
        flags,
    )?;
    let path = folder.path("x.npy");
    let saves: [&dyn Fn() -> Result<()>; 2] = [
        &|| save(&path, tensor![1]),
        // SAFETY: the map is dropped at once.
        &|| unsafe { create_mmap(&path, [2], DType::U8, Order::C) }.map(drop),
    ];
    for save in saves {
        save()?;
        assert_eq!(attribute(&path, ACCESS), Some(list([6, 7, 7, 6, 4])));
        setxattr(&path, "user.origin", &[7; 1500], flags)?;
        setxattr(&path, "user.empty", b"", flags)?;
        setxattr(&path, ACCESS, &list([6, 4, 0, 4, 0]), flags)?;
        save()?;
        assert_eq!(attribute(&path, ACCESS), Some(list([6, 4, 0, 4, 0])));
        removexattr(&path, ACCESS)?;
        save()?;
        assert_eq!((attribute(&path, ACCESS), mode(&path)), (None, 0o640));
        assert_eq!(attribute(&path, "user.origin"), Some(vec![7; 1500]));
        assert_eq!(attribute(&path, "user.empty"), Some(Vec::new()));
        fs::remove_file(&path)?;
    }
    Ok(())
}

#[test]
#[ignore = "needs root, and a temporary folder with access lists"]
fn owners_are_kept_as_root_and_another_group_gains_nothing() -> Outcome {
    if let Some(path) = child_argument() {
        return Ok(save(path, tensor![1])?);
    }
    let folder = Folder::new();
    fs::set_permissions(folder.path(""), Permissions::from_mode(0o777))?;
    // The other user may have no way to where the tests were built.
    fs::copy(std::env::current_exe()?, folder.path("tests"))?;
    for (before, after, lists) in [
        (0o660, 0o600, None),
        (0o664, 0o644, None),
        (0o604, 0o600, None),
        (
            0o660,
            0o660,
            Some([[6, 6, 4, 6, 0], [6, 6, 0, 6, 0]].map(list)),
        ),
    ] {
        let path = folder.file("x.npy", "old");
        chown(&path, Some(5001), Some(5002))?;
        fs::set_permissions(&path, Permissions::from_mode(before))?;
        if let Some([before, _]) = &lists {
            setxattr(&path, ACCESS, before, XattrFlags::empty())?;
        }
        let state = || fs::metadata(&path).map(|file| (file.uid(), file.gid(), mode(&path)));
        save(&path, tensor![0])?;
        assert_eq!(state()?, (5001, 5002, before));

        let usual = child("", path.to_str().unwrap());
        let mut outsider = std::process::Command::new(folder.path("tests"));
        outsider
            .args(usual.get_args())
            .arg("--ignored")
            .uid(5001)
            .gid(5003);
        outsider.envs(usual.get_envs().map(|(key, value)| (key, value.unwrap())));
        assert!(outsider.output()?.status.success());
        assert_eq!(state()?, (5001, 5003, after));
        assert_eq!(attribute(&path, ACCESS), lists.map(|[_, after]| after));
        fs::remove_file(&path)?;
    }
    Ok(())
}

//! What a save does to the file that was there.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use nd_io::*;

use crate::common::*;

#[test]
fn permissions_are_kept_and_new_files_get_the_usual_ones() -> Outcome {
    let folder = Folder::new();
    let (plain, path) = (folder.file("plain", ""), folder.path("x.npy"));
    save(&path, tensor![1])?;
    assert_eq!(
        fs::metadata(&path)?.permissions(),
        fs::metadata(plain)?.permissions()
    );
    fs::set_permissions(&path, Permissions::from_mode(0o640))?;
    save_with(&path, tensor![2], SaveBinary::new().durable())?;
    assert_eq!(fs::metadata(&path)?.permissions().mode() & 0o777, 0o640);
    assert_eq!(folder.names(), ["plain", "x.npy"]);
    Ok(())
}

#[test]
fn links_are_followed_even_to_a_file_that_is_yet_to_be() -> Outcome {
    let folder = Folder::new();
    fs::create_dir(folder.path("store"))?;
    symlink("store/hop", folder.path("latest.npy"))?;
    symlink("real", folder.path("store/hop"))?;
    for x in [tensor![1], tensor![2]] {
        save(folder.path("latest.npy"), &x)?;
        assert!(folder.path("latest.npy").is_symlink() && folder.path("store/hop").is_symlink());
        assert_eq!(load(folder.path("store/real"))?, x);
    }
    symlink("loop.npy", folder.path("loop.npy"))?;
    assert_fails(
        save(folder.path("loop.npy"), tensor![1]),
        ErrorKind::Io,
        &["links"],
    );
    Ok(())
}

#[test]
fn a_pipe_is_written_and_read_as_a_stream() -> Outcome {
    let folder = Folder::new();
    let (path, arrays) = (
        folder.path("pipe.npz"),
        container! { "x" => noise(50_000, 1) },
    );
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&path)
            .status()?
            .success()
    );
    std::thread::scope(|scope| {
        scope.spawn(|| savez(&path, &arrays).unwrap());
        assert!(loadz(&path).unwrap() == arrays);
    });
    assert!(!path.is_file());
    Ok(())
}

#[test]
fn a_descriptor_is_written_where_it_stands() -> Outcome {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (folder, x) = (Folder::new(), tensor![1, 2]);
    for appends in [false, true] {
        let path = folder.file("log", "old");
        let mut log = fs::File::options()
            .write(true)
            .append(appends)
            .open(&path)?;
        let (name, link) = (format!("/dev/fd/{}", log.as_raw_fd()), folder.path("link"));
        symlink(&name, &link)?;
        log.write_all(b"<")?;
        save(&name, &x)?;
        save_with(&link, &x, SaveBinary::new().durable())?;
        log.write_all(b">")?;
        let start: &[u8] = if appends { b"old<" } else { b"<" };
        assert_eq!(
            fs::read(&path)?,
            [start, &bytes_of(&x).repeat(2), b">"].concat()
        );
        // SAFETY: no map is made.
        let mapped = unsafe { create_mmap(&link, [1], DType::U8, Order::C) };
        assert_fails(mapped, ErrorKind::Value, &["descriptor"]);
        assert_eq!(folder.names(), ["link", "log"]);
        fs::remove_file(link)?;
    }
    Ok(())
}

#[test]
fn a_missing_folder_is_named() {
    let folder = Folder::new();
    assert_fails(
        save(folder.path("absent/x"), tensor![1]),
        ErrorKind::Io,
        &["absent", "created first"],
    );
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[test]
fn more_than_the_disk_holds_fails_at_once() -> Outcome {
    let folder = Folder::new();
    let exabyte = tensor![1_u8].broadcast_to([1 << 60])?;
    assert_fails(save(folder.path("x"), &exabyte), ErrorKind::Io, &["free"]);
    assert_fails(
        savez(folder.path("x"), [&exabyte]),
        ErrorKind::Io,
        &["free"],
    );
    assert_fails(
        save(folder.path("x"), tensor![1.0].broadcast_to([1 << 62])?),
        ErrorKind::Overflow,
        &[],
    );
    assert!(folder.names().is_empty());
    Ok(())
}

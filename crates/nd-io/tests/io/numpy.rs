//! Files that pass through NumPy itself. These tests are ignored by default. They run the Python that
//! `NDKIT_PYTHON` names, or else `python3`, and fail if it has no NumPy.

use std::path::{Path, PathBuf};
use std::process::Command;

use nd_io::*;

use crate::common::*;

/// What NumPy reads from each of `files`.
fn echo(files: &[PathBuf]) -> Vec<Container> {
    let folder = Folder::new();
    let echoes = Vec::from_iter((0..files.len()).map(|index| folder.path(&format!("{index}.npz"))));
    let mut python = Command::new(std::env::var_os("NDKIT_PYTHON").unwrap_or("python3".into()));
    python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/io/echo.py"));
    let pairs = files.iter().zip(&echoes);
    python.args(pairs.flat_map(|(file, echo)| [file, echo]));
    assert!(python.status().expect("Python is installed").success());
    echoes.iter().map(|echo| loadz(echo).unwrap()).collect()
}

/// Compares dtypes, shapes, orders and bits.
fn is_same(a: &Container, b: &Container) -> bool {
    a.map(bytes_of) == b.map(bytes_of)
}

#[test]
#[ignore = "needs Python with NumPy"]
fn numpy_reads_every_dtype_order_and_kind_of_file() -> Outcome {
    let folder = Folder::new();
    let mut arrays = container! { "größe:0" => noise(100_000, 1) };
    let (mut files, mut expected) = (Vec::new(), Vec::new());
    for (index, x) in every_dtype().values().flat_map(every_layout).enumerate() {
        files.push(folder.path(&format!("{index}.npy")));
        save(&files[index], &x)?;
        arrays.insert(&format!("all/{index}"), x.clone())?;
        expected.push(container! { "arr_0" => x });
    }
    savez(folder.path("stored"), &arrays)?;
    savez_compressed(folder.path("compressed"), &arrays)?;
    savez(folder.path("empty"), Container::new())?;
    files.extend(["stored.npz", "compressed.npz", "empty.npz"].map(|name| folder.path(name)));
    expected.extend([arrays.clone(), arrays, Container::new()]);
    for (index, echo) in echo(&files).iter().enumerate() {
        assert!(is_same(echo, &expected[index]), "{:?}", files[index]);
    }
    Ok(())
}

#[test]
#[ignore = "needs Python with NumPy, 9 GB of disk and 5 GB of memory"]
fn members_over_4_gib_make_the_round_trip() -> Outcome {
    let row: Tensor = (0..1_000_003_u32).map(|i| i / 1000).collect();
    let arrays =
        container! { "big" => row.broadcast_to([1100, row.size()])?, "small" => tensor![1, 2] };
    for save in [savez, savez_compressed] {
        let folder = Folder::new();
        let path = folder.path("big.npz");
        save(path.clone(), &arrays)?;
        assert!(loadz(&path)? == arrays);
        assert!(echo(&[path])[0] == arrays);
    }
    Ok(())
}

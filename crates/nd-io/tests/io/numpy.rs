//! Files that pass through NumPy itself. These tests need the Python environment that
//! `cargo xtask conformance --fresh` sets up, and check nothing where there is none.

use std::path::{Path, PathBuf};
use std::process::Command;

use nd_io::*;

use crate::common::*;

fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

/// What NumPy reads from each of `files`, or `None` without Python.
fn echo(files: &[PathBuf]) -> Option<Vec<Container>> {
    let python = Some(in_workspace("target/venv/bin/python")).filter(|python| python.exists())?;
    let folder = Folder::new();
    let echoes = Vec::from_iter((0..files.len()).map(|index| folder.path(&format!("{index}.npz"))));
    let mut command = Command::new(python);
    command.arg(in_workspace("crates/nd-io/tests/io/echo.py"));
    command.args(
        files
            .iter()
            .zip(&echoes)
            .flat_map(|(file, echo)| [file, echo]),
    );
    assert!(command.status().unwrap().success());
    Some(echoes.iter().map(|echo| loadz(echo).unwrap()).collect())
}

/// Compares dtypes, shapes, orders and bits.
fn is_same(a: &Container, b: &Container) -> bool {
    a.map(bytes_of) == b.map(bytes_of)
}

#[test]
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
    for (index, echo) in echo(&files).unwrap_or_default().iter().enumerate() {
        assert!(is_same(echo, &expected[index]), "{:?}", files[index]);
    }
    Ok(())
}

#[test]
fn files_of_other_projects_load_as_in_numpy() -> Outcome {
    let (mut files, mut folders) = (Vec::new(), vec![in_workspace("../shared/data")]);
    while let Some(Ok(entries)) = folders.pop().map(std::fs::read_dir) {
        for path in entries.map(|entry| entry.unwrap().path()) {
            match path.extension().and_then(|extension| extension.to_str()) {
                _ if path.is_dir() => folders.push(path),
                _ if path.ends_with("pickle.npy") => {
                    assert_fails(load(path), ErrorKind::Unsupported, &["pickle"])
                }
                Some("npy" | "npz") => files.push(path),
                _ => {}
            }
        }
    }
    for (path, echo) in files.iter().zip(echo(&files).unwrap_or_default()) {
        let loaded = match load_header(path) {
            Ok(header) if header.is_structured() => {
                container! { "arr_0" => load_structured(path)? }
            }
            Ok(_) => container! { "arr_0" => load(path)? },
            Err(_) => loadz(path)?,
        };
        assert!(is_same(&loaded, &echo), "{path:?}");
    }
    println!("compared {} files", files.len());
    Ok(())
}

#[test]
#[ignore = "takes 9 GB of disk and 5 GB of memory"]
fn members_over_4_gib_make_the_round_trip() -> Outcome {
    let row: Tensor = (0..1_000_003_u32).map(|i| i / 1000).collect();
    let arrays =
        container! { "big" => row.broadcast_to([1100, row.size()])?, "small" => tensor![1, 2] };
    for save in [savez, savez_compressed] {
        let folder = Folder::new();
        let path = folder.path("big.npz");
        save(path.clone(), &arrays)?;
        assert!(loadz(&path)? == arrays);
        assert!(echo(&[path]).ok_or("Python is not set up")?[0] == arrays);
    }
    Ok(())
}

use std::io::Cursor;

use nd_io::ErrorKind::{Format, Key, Unsupported};
use nd_io::*;
use nd_kernel::testing::with_threads;

use crate::common::*;

/// `arrays` as a stored and as a compressed archive.
pub fn both_kinds(arrays: &Container) -> [Vec<u8>; 2] {
    let (mut stored, mut compressed) = (Vec::new(), Vec::new());
    savez_to(&mut stored, arrays, ()).unwrap();
    savez_compressed_to(&mut compressed, arrays, ()).unwrap();
    [stored, compressed]
}

#[test]
fn every_dtype_and_layout_comes_back() -> Outcome {
    let folder = Folder::new();
    let mut arrays = Container::new();
    for (dtype, x) in &every_dtype() {
        arrays.insert_node(&dtype, Node::Branch(Container::sequence(every_layout(x))))?;
    }
    for arrays in [arrays, Container::new()] {
        savez(folder.path("stored"), &arrays)?;
        savez_compressed(folder.path("compressed"), &arrays)?;
        for (name, bytes) in ["stored.npz", "compressed.npz"]
            .into_iter()
            .zip(both_kinds(&arrays))
        {
            assert!(std::fs::read(folder.path(name))? == bytes);
            assert_eq!(loadz(folder.path(name))?, arrays);
            assert_eq!(loadz_from(&bytes[..], ())?, arrays);
        }
    }
    Ok(())
}

#[test]
fn large_members_have_the_same_bytes_on_any_number_of_threads() -> Outcome {
    let ramp: Tensor = (0..1_200_000_i64).map(|i| i / 1000).collect();
    let arrays = container! {
        "ramp" => ramp.clone(),
        "one block" => ramp.slice(s![..32_768])?,
        "gaps" => noise(100_001, 1).slice(s![..;-2])?,
        "words" => Tensor::from_strings((0..30_000).map(|i| i.to_string()))?.flip(0)?,
    };
    let archives = with_threads(1, || both_kinds(&arrays));
    assert!(archives == with_threads(3, || both_kinds(&arrays)));
    assert!(archives[1].len() < archives[0].len() / 10);
    for bytes in archives {
        assert!(with_threads(3, || loadz_from(&bytes[..], ()))? == arrays);
    }
    Ok(())
}

#[test]
fn names_that_form_no_tree_stay_literal() -> Outcome {
    let names = [
        "",
        "../up",
        "/root",
        "a",
        "a/b",
        "c//d",
        "größe:0",
        "e/",
        "x",
        "x.npy",
        "back\\slash",
    ];
    let arrays = Container::unflatten(
        names
            .into_iter()
            .zip(0..)
            .map(|(name, i)| (name, tensor![i])),
    )?;
    for bytes in both_kinds(&arrays) {
        let loaded = loadz_from(&bytes[..], ())?;
        assert_eq!(loaded, arrays);
        assert!(loaded.keys().any(|key| key == "a/b"));
    }
    Ok(())
}

#[test]
fn names_that_would_lose_data_are_refused() -> Outcome {
    let mut twice = container! { "a/b" => tensor![1] };
    twice.insert_literal("a/b", Node::Leaf(tensor![2]))?;
    assert_fails(savez_to(Vec::new(), &twice, ()), Key, &["\"a/b\""]);
    assert_fails(
        savez_to(Vec::new(), container! { "a\0b" => tensor![1] }, ()),
        Key,
        &["NUL"],
    );
    assert_fails(
        savez_to(
            Vec::new(),
            container! { "n".repeat(70_000) => tensor![1] },
            (),
        ),
        ErrorKind::Limit,
        &["65535"],
    );
    assert_fails(
        savez_to(Vec::new(), container! { "w" => tensor![bf16::ONE] }, ()),
        ErrorKind::DType,
        &["\"w\"", "safetensors"],
    );
    Ok(())
}

#[test]
fn what_zip_tools_add_is_understood() -> Outcome {
    let (old, new) = (bytes_of(&tensor![1]), bytes_of(&tensor![2]));
    let bytes = zip(&[
        ("dir/", b""),
        ("dir/x.npy", &old),
        ("dir/.DS_Store", b"junk"),
        ("__MACOSX/dir/._x.npy", b"junk"),
        ("notes.txt", b"hi"),
        ("bare", &old),
        ("dir/x.npy", &new),
    ]);
    let expected = container! { "dir/x" => tensor![2], "notes.txt" => tensor![b'h', b'i'], "bare" => tensor![1] };
    assert_eq!(loadz_from(&bytes[..], ())?, expected);

    let member = (&b"gr\x94\xE1e.npy"[..], 0, &old[..], old.len() as u64);
    let legacy = raw_zip(&[member], 0, "repacked");
    assert_eq!(
        loadz_from(&legacy[..], ())?,
        container! { "größe" => tensor![1] }
    );
    Ok(())
}

#[test]
#[ignore = "needs Info-ZIP's `zip`"]
fn archives_packed_by_info_zip_load() -> Outcome {
    let folder = Folder::new();
    let arrays = container! { "model/größe" => noise(20_000, 1), "zeros" => tensor![0; 1000] };
    std::fs::create_dir(folder.path("model"))?;
    for (name, x) in &arrays {
        save(folder.path(&name), x)?;
    }
    // Stored, best, with Zip64, and with descriptors.
    for flag in ["-0", "-9", "-fz", "-fd"] {
        let archive = format!("by{flag}.npz");
        let mut zip = std::process::Command::new("zip");
        zip.current_dir(folder.path(""))
            .args(["-qr", flag, &archive, "model", "zeros.npy"]);
        let status = zip.status().expect("`zip` is installed");
        assert!(
            status.success() && loadz(folder.path(&archive))? == arrays,
            "{flag}"
        );
    }
    Ok(())
}

#[test]
fn more_members_than_16_bits_count() -> Outcome {
    let (mut bytes, arrays) = (Vec::new(), vec![tensor![7_u8]; 66_000]);
    savez_to(&mut bytes, &arrays, ())?;
    let archive = Npz::from_reader(Cursor::new(bytes))?;
    assert_eq!(
        (archive.names().len(), archive.load("arr_65999")?),
        (66_000, tensor![7_u8])
    );

    let (names, x) = (Vec::from_iter(archive.names()), bytes_of(&tensor![9]));
    let members = Vec::from_iter(names.iter().map(|&name| (name, &x[..])));
    let without_zip64 = Npz::from_reader(Cursor::new(zip(&members)))?;
    assert!(without_zip64.names().eq(names));
    assert_eq!(without_zip64.load("arr_65999")?, tensor![9]);
    Ok(())
}

#[test]
fn a_reader_is_read_from_its_position() -> Outcome {
    let [stored, _] = both_kinds(&container! { "x" => tensor![1] });
    let mut reader = Cursor::new([&b"prefix"[..], &stored].concat());
    reader.set_position(6);
    let archive = Npz::from_reader(reader)?;
    assert!(archive.contains("x") && archive.contains("x.npy") && !archive.contains("y"));
    assert_eq!(archive.load("x.npy")?, tensor![1]);
    assert_fails(archive.load("y"), Key, &["\"y\"", "[\"x\"]"]);
    Ok(())
}

#[test]
fn an_archive_is_found_among_other_data() -> Outcome {
    let (folder, x) = (Folder::new(), bytes_of(&tensor![4, 5]));
    let expected = container! { "x" => tensor![4, 5] };
    let other = zip(&[("y.npy", &x)]);
    for before in [&b"#!/bin/sh\n"[..], &bytes_of(&noise(20_000, 1)), &other] {
        for after in [&b""[..], b"\n", &vec![0; 700_000], &x, &other] {
            // Offsets count from the start of the archive, or of the file.
            for origin in [0, before.len()] {
                let archive = raw_zip(&[(b"x.npy", 0, &x, x.len() as u64)], origin, "");
                let whole = [before, &archive, after].concat();
                assert_eq!(loadz_from(&whole[before.len()..], ())?, expected);
                let mut reader = Cursor::new(whole.clone());
                reader.set_position(before.len() as u64);
                assert_eq!(Npz::from_reader(reader)?.load_all()?, expected);
                if before != other && after != other {
                    assert_eq!(loadz(folder.file("x", whole))?, expected);
                }
            }
        }
    }
    Ok(())
}

#[test]
fn an_archive_within_a_truncated_one_does_not_pass_for_it() {
    let inner = zip(&[("x.npy", &bytes_of(&tensor![1]))]);
    let outer = zip(&[("inner.npz", &inner), ("y.npy", &bytes_of(&tensor![2]))]);
    assert_fails(
        loadz_from(&outer[..outer.len() - 30], ()),
        Format,
        &["truncated"],
    );
}

#[test]
fn members_keep_their_order() -> Outcome {
    let list = Vec::from_iter((0..12).map(|i| tensor![i]));
    let names = ["z", "a/b", "10", "a", "9"];
    let named = NamedList::from_iter(names.into_iter().zip(&list));
    let (mut numbered, mut given) = (Vec::new(), Vec::new());
    savez_to(&mut numbered, &list, ())?;
    savez_compressed_to(&mut given, &named, ())?;
    let numbered = Npz::from_reader(Cursor::new(numbered))?;
    assert!(numbered.names().eq((0..12).map(|i| format!("arr_{i}"))));
    let given = Npz::from_reader(Cursor::new(given))?;
    assert!(given.names().eq(names));
    assert_eq!(
        (given.load("a/b")?, given.load("a")?),
        (tensor![1], tensor![3])
    );
    Ok(())
}

#[test]
fn stored_members_can_be_read_front_to_back() -> Outcome {
    let arrays = container! { "a" => noise(1000, 1), "b" => tensor![2] };
    let [stored, _] = both_kinds(&arrays);
    let mut rest = &stored[..];
    for x in arrays.values() {
        let mut member = ::zip::read::read_zipfile_from_stream(&mut rest)?.unwrap();
        let mut bytes = Vec::new();
        std::io::copy(&mut member, &mut bytes)?;
        assert_eq!(bytes, bytes_of(x));
    }
    Ok(())
}

#[test]
fn a_name_may_fill_its_record() -> Outcome {
    let longest = container! { "n".repeat(65_457) => tensor![1] };
    for bytes in both_kinds(&longest) {
        assert!(loadz_from(&bytes[..], ())? == longest);
    }
    let name = "n".repeat(65_531);
    let foreign = zip(&[(&format!("{name}.npy"), &bytes_of(&tensor![1]))]);
    assert_eq!(loadz_from(&foreign[..], ())?[&*name], tensor![1]);
    Ok(())
}

#[test]
fn a_pickle_is_refused_by_name_and_the_rest_loads() -> Outcome {
    let folder = Folder::new();
    let members = [
        ("meta.npy", &npy("'|O'", "()", b"\x80\x04.")[..]),
        ("x.npy", &bytes_of(&tensor![1])),
    ];
    let path = folder.file("mixed.npz", zip(&members));
    assert_fails(
        loadz(&path),
        Unsupported,
        &["mixed.npz", "\"meta\"", "pickle", "skip_pickles"],
    );
    assert_fails(
        Npz::open(&path)?.load("meta"),
        Unsupported,
        &["mixed.npz", "\"meta\"", "pickle"],
    );
    assert_eq!(Npz::open(&path)?.load("x")?, tensor![1]);
    let only = |name| loadz_with(&path, LoadBinary::new().only([name]));
    assert_eq!(only("x.npy")?, container! { "x" => tensor![1] });
    assert_fails(only("y"), Key, &["\"y\"", "\"meta\""]);
    assert_eq!(
        loadz_with(&path, LoadBinary::new().skip_pickles())?,
        container! { "x" => tensor![1] }
    );
    Ok(())
}

#[test]
fn damage_names_the_path_and_the_member() -> Outcome {
    let folder = Folder::new();
    for mut bytes in both_kinds(&container! { "big" => noise(100_000, 1), "small" => tensor![1] }) {
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        let path = folder.file("bad.npz", &bytes);
        assert_fails(loadz(&path), Format, &["bad.npz", "\"big\"", "damaged"]);
        assert_eq!(Npz::open(&path)?.load("small")?, tensor![1]);
        assert_eq!(Npz::open(&path)?.header("big")?.shape(), [100_000]);
    }
    Ok(())
}

#[test]
fn no_flipped_bit_changes_a_value_and_no_truncation_passes() {
    let x = tensor![1.5, 2.5];
    for whole in both_kinds(&container! { "x" => x.clone(), "y" => x.clone() }) {
        for bit in 0..8 * whole.len() {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            if let Ok(loaded) = loadz_from(&bytes[..], ()) {
                assert_eq!(
                    loaded,
                    container! { "x" => x.clone(), "y" => x.clone() },
                    "bit {bit}"
                );
            }
        }
        for len in 4..whole.len() {
            assert_fails(loadz_from(&whole[..len], ()), Format, &["truncated"]);
        }
    }
}

#[test]
fn other_formats_are_named() -> Outcome {
    let bzip2 = raw_zip(&[(b"x.npy", 12, b"BZh", 200)], 0, "");
    assert_fails(
        loadz_from(&bzip2[..], ()),
        Unsupported,
        &["\"x\"", "12", "deflate"],
    );
    for (bytes, cause) in [
        (bytes_of(&tensor![1]), "use `load`"),
        (zip(&[("model/data.pkl", b"\x80\x02")]), "PyTorch"),
        (zip(&[("xl/workbook.xml", b"<")]), "workbook.xml"),
        (
            b"version https://git-lfs.github.com/spec/v1\n".to_vec(),
            "Git LFS",
        ),
    ] {
        assert_fails(loadz_from(&bytes[..], ()), Format, &[cause]);
    }
    Ok(())
}

//! Declared sizes, documented limits, and the memory that loading and saving take.

use nd_io::ErrorKind::{Format, Limit, Overflow};
use nd_io::*;

use crate::common::*;
use crate::heap::peak_of;

#[test]
fn a_small_file_that_declares_a_terabyte_is_refused_under_a_memory_cap() {
    in_child(
        if cfg!(target_os = "linux") {
            "ulimit -v 262144"
        } else {
            ""
        },
        || {
            let folder = Folder::new();
            let mut plain = npy("'<f8'", "(137438953472,)", &[]);
            plain.resize(100, 0);
            let structured = npy("[('a', '<f4'), ('b', '<f4')]", "(137438953472,)", &[0; 8]);
            let deflated = raw_zip(&[(b"x.npy", 8, &plain, 1 << 40)], 0, "");
            let table =
                br#"{"x":{"dtype":"U8","shape":[1099511627776],"data_offsets":[0,1099511627776]}}"#;
            let safetensors = [&(table.len() as u64).to_le_bytes()[..], table].concat();

            let ((), peak) = peak_of(|| {
                assert_fails(
                    load(folder.file("x.npy", &plain)),
                    Format,
                    &["1099511627776 bytes"],
                );
                assert_fails(load_from(&plain[..], ()), Format, &["truncated"]);
                assert_fails(
                    load_structured(folder.file("x.npy", &structured)),
                    Format,
                    &["truncated"],
                );
                assert_fails(
                    load_structured_from(&structured[..], ()),
                    Format,
                    &["truncated"],
                );
                assert_fails(
                    loadz_from(&zip(&[("x.npy", &plain)])[..], ()),
                    Format,
                    &["\"x\"", "truncated"],
                );
                assert_fails(
                    loadz_from(&deflated[..], ()),
                    Format,
                    &["\"x\"", "cannot hold"],
                );
                assert_fails(
                    load_safetensors(folder.file("x", &safetensors)),
                    Format,
                    &["truncated"],
                );
                assert_fails(
                    load_safetensors_from(&safetensors[..], ()),
                    Format,
                    &["truncated"],
                );
            });
            assert!(peak < 1 << 20, "{peak}");
            Ok(())
        },
    );
}

#[test]
fn each_limit_is_named() {
    let rank = |rank| npy("'|u1'", &format!("({})", "1,".repeat(rank)), &[1]);
    assert!(load_from(&rank(64)[..], ()).is_ok());
    assert_fails(load_from(&rank(65)[..], ()), Limit, &["64"]);

    let nested = |depth| {
        npy(
            &format!("{}'|u1'{}", "[('a', ".repeat(depth), ")]".repeat(depth)),
            "()",
            &[1],
        )
    };
    assert_eq!(
        load_structured_from(&nested(128)[..], ()).unwrap().depth(),
        128
    );
    for depth in [129, 50_000] {
        assert_fails(
            load_structured_from(&nested(depth)[..], ()),
            Limit,
            &["128"],
        );
    }
    let deep = zip(&[(&format!("{}x.npy", "a/".repeat(128)), &rank(0))]);
    assert_fails(loadz_from(&deep[..], ()), Limit, &["128"]);

    assert_fails(
        load_from(&b"\x93NUMPY\x02\0\x01\0\x10\0"[..], ()),
        Limit,
        &["1 MiB"],
    );
    for shape in ["(4294967296, 4294967296)", "(4611686018427387904,)"] {
        assert_fails(load_from(&npy("'<f8'", shape, &[])[..], ()), Overflow, &[]);
    }
}

#[test]
fn a_cap_counts_all_that_a_call_loads() -> Outcome {
    let arrays = container! { "a" => tensor![0.0; 100], "b" => tensor![0.0; 100] };
    let [_, compressed] = crate::npz::both_kinds(&arrays);
    let mut safetensors = Vec::new();
    save_safetensors_to(&mut safetensors, &arrays, ())?;
    let cap = |bytes| LoadBinary::new().max_bytes(bytes);
    assert_eq!(loadz_from(&compressed[..], cap(1600))?, arrays);
    assert_fails(loadz_from(&compressed[..], cap(1599)), Limit, &["1599"]);
    assert_fails(
        loadz_from(std::io::repeat(0), cap(1599)),
        Limit,
        &["max_bytes"],
    );
    assert_eq!(load_safetensors_from(&safetensors[..], cap(1600))?, arrays);
    assert_fails(
        load_safetensors_from(&safetensors[..], cap(1599)),
        Limit,
        &["1599"],
    );
    assert_fails(
        loadtxt_from(&b"1 2 3"[..], LoadText::new().max_bytes(23)),
        Limit,
        &["23"],
    );
    assert_fails(
        loadtxt_from(std::io::repeat(b'1'), LoadText::new().max_bytes(23)),
        Limit,
        &["23"],
    );
    Ok(())
}

#[test]
fn no_load_or_save_holds_a_second_copy() {
    const BYTES: usize = 48 << 20;
    const SLACK: usize = BYTES / 2;
    in_child("", || {
        let folder = Folder::new();
        let x = Tensor::from_vec(vec![1.0; BYTES / 8], [BYTES / 64, 8])?.flip(0)?;
        let arrays = container! { "x" => x.clone() };
        let saves: [&dyn Fn() -> Result<()>; 5] = [
            &|| save(folder.path("x"), &x),
            &|| savez(folder.path("stored"), &arrays),
            &|| savez_compressed(folder.path("compressed"), &arrays),
            &|| save_safetensors(folder.path("x"), &arrays),
            &|| savetxt(folder.path("x.csv"), &x),
        ];
        for (index, save) in saves.into_iter().enumerate() {
            let (outcome, peak) = peak_of(save);
            assert!(outcome.is_ok() && peak < SLACK, "save {index}: {peak}");
        }
        let loads: [&dyn Fn() -> Result<usize>; 6] = [
            &|| Ok(load(folder.path("x.npy"))?.size()),
            &|| Ok(load_from(std::fs::File::open(folder.path("x.npy"))?, ())?.size()),
            &|| Ok(loadz_from(std::fs::File::open(folder.path("stored.npz"))?, ())?["x"].size()),
            &|| Ok(loadz(folder.path("compressed.npz"))?["x"].size()),
            &|| Ok(load_safetensors(folder.path("x.safetensors"))?["x"].size()),
            &|| Ok(loadtxt(folder.path("x.csv"))?.size()),
        ];
        for (index, load) in loads.into_iter().enumerate() {
            let (size, peak) = peak_of(load);
            assert!(
                size? == x.size() && peak < BYTES + SLACK,
                "load {index}: {peak}"
            );
        }
        Ok(())
    });
}

#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "each test has its files to itself"
)]

use nd_io::ErrorKind::{Format, Unsupported, Value};
use nd_io::*;

use crate::common::*;

#[test]
fn every_dtype_and_order_maps_alone_and_in_an_archive() -> Outcome {
    let folder = Folder::new();
    let arrays = Vec::from_iter(every_dtype().values().flat_map(every_layout));
    savez(folder.path("all"), &arrays)?;
    let archive = Npz::open(folder.path("all.npz"))?;
    for (index, x) in arrays.iter().enumerate() {
        save(folder.path("x"), x)?;
        assert_eq!(unsafe { load_mmap(folder.path("x.npy")) }?, *x);
        assert_eq!(unsafe { archive.map(&format!("arr_{index}")) }?, *x);
    }
    Ok(())
}

#[test]
fn a_read_only_map_never_changes_the_file_and_survives_a_save() -> Outcome {
    let folder = Folder::new();
    let path = folder.path("x.npy");
    save(&path, tensor![1, 2, 3])?;
    let mut written = unsafe { load_mmap(&path) }?;
    written.assign(0)?;
    let mapped = unsafe { load_mmap(&path) }?;
    save(&path, mapped.flip(0)?)?;
    assert_eq!(
        (written, mapped, load(&path)?),
        (tensor![0, 0, 0], tensor![1, 2, 3], tensor![3, 2, 1])
    );
    Ok(())
}

#[test]
fn a_new_map_is_filled_and_no_write_is_lost_to_a_copy() -> Outcome {
    let folder = Folder::new();
    for order in [Order::C, Order::F] {
        let mut x = unsafe { create_mmap(folder.path("x"), [2, 3], DType::I32, order) }?;
        x.slice_mut(s![.., 1])?.assign([7, 8])?;
        let row = x.slice(s![0])?;
        assert_fails(x.assign(1), Value, &["shared"]);
        drop(row);
        x.flush()?;
        x.into_tensor().slice_mut(s![0, 0])?.assign(5)?;
        let loaded = load(folder.path("x.npy"))?;
        assert!(loaded.is_contiguous(order));
        assert_eq!(loaded, tensor![[5, 7, 0], [0, 8, 0]]);
    }
    Ok(())
}

#[test]
fn writing_to_a_member_renews_every_copy_of_its_checksum() -> Outcome {
    let folder = Folder::new();
    let ours =
        |x: Tensor| crate::npz::both_kinds(&container! { "x" => x, "y" => tensor![9] })[0].clone();
    let theirs = |x: Tensor| zip(&[("x.npy", &bytes_of(&x))]);
    for archive in [ours as fn(Tensor) -> Vec<u8>, theirs] {
        let path = folder.file("a.npz", archive(tensor![1_u8, 2]));
        assert_fails(
            unsafe { Npz::open(&path)?.map_mut("x") },
            Value,
            &["open_writable"],
        );
        let open = Npz::open_writable(&path)?;
        let mut x = unsafe { open.map_mut("x") }?;
        x.assign(3)?;
        x.flush()?;
        assert_eq!(open.load("x")?, tensor![3_u8, 3]);
        x.assign(4)?;
        drop(x);
        assert_eq!(std::fs::read(&path)?, archive(tensor![4_u8, 4]));

        let mut damaged = archive(tensor![77_u8, 78]);
        let at = damaged
            .windows(2)
            .position(|pair| pair == [77, 78])
            .unwrap();
        damaged[at] = 0;
        let damaged = Npz::open_writable(folder.file("b.npz", damaged))?;
        assert_fails(
            unsafe { damaged.map_mut("x") },
            Format,
            &["b.npz", "\"x\"", "checksum mismatch"],
        );
    }
    Ok(())
}

#[test]
fn a_checksum_is_not_renewed_while_its_tensor_could_be_written_elsewhere() -> Outcome {
    let folder = Folder::new();
    let path = folder.path("a.npz");
    savez(&path, [tensor![1, 2]])?;
    let mut x = unsafe { Npz::open_writable(&path)?.map_mut("arr_0") }?;
    let mut moved = std::mem::replace(&mut *x, tensor![0]);
    assert_fails(x.flush(), Value, &["a.npz", "moved out"]);
    moved.assign(3)?;
    *x = moved;
    x.flush()?;
    assert_eq!(loadz(&path)?["arr_0"], tensor![3, 3]);
    *x = tensor![0];
    x.flush()?;
    assert_eq!(loadz(&path)?["arr_0"], tensor![3, 3]);
    Ok(())
}

#[test]
fn the_operators_of_a_container_write_through_its_maps() -> Outcome {
    let folder = Folder::new();
    let path = folder.path("x.npy");
    save(&path, tensor![1.0_f32, 2.0])?;
    let map = unsafe { load_mmap_mut(&path) }?.into_tensor();
    let plain = tensor![10.0];
    let mut model = container! { "map" => map, "plain/x" => plain.clone() };
    model += 1.0;
    model *= tensor![2.0_f64];
    model -= container! { "map" => tensor![1.0_f32, 0.0], "plain" => tensor![2.0] };
    assert_eq!(load(&path)?, tensor![3.0_f32, 6.0]);
    assert_eq!((&model["plain/x"], plain), (&tensor![20.0], tensor![10.0]));

    // The last leaf cannot take the result, so the first is not written.
    let too_long = std::panic::AssertUnwindSafe(|| model += tensor![1.0, 1.0]);
    assert!(std::panic::catch_unwind(too_long).is_err());
    assert_eq!(load(&path)?, tensor![3.0_f32, 6.0]);
    Ok(())
}

#[test]
fn what_cannot_be_mapped_says_why() -> Outcome {
    let folder = Folder::new();
    let foreign = if cfg!(target_endian = "little") {
        "'>f8'"
    } else {
        "'<f8'"
    };
    for (file, kind, why) in [
        (npy(foreign, "()", &[0; 8]), Unsupported, "byte order"),
        (npy("'=f8'", "()", &[0; 8]), Unsupported, "not aligned"),
        (npy("'=f16'", "()", &[0; 16]), Unsupported, "f16"),
        (npy("[('a', '|u1')]", "()", &[0]), Unsupported, "structured"),
        (npy("'|b1'", "()", &[2]), Unsupported, "bool"),
        (npy("'|u1'", "(2,)", &[0]), Format, "truncated"),
    ] {
        assert_fails(
            unsafe { load_mmap(folder.file("x.npy", file)) },
            kind,
            &["x.npy", why],
        );
    }
    savez_compressed(folder.path("z"), [tensor![1]])?;
    assert_fails(
        unsafe { Npz::open(folder.path("z.npz"))?.map("arr_0") },
        Unsupported,
        &["compressed"],
    );
    Ok(())
}

/// The file is sparse, so it takes no room.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
#[test]
fn a_terabyte_is_sliced_without_being_read() -> Outcome {
    let folder = Folder::new();
    let path = folder.file("huge.npy", npy("'|u1'", "(1048576, 1048576)", &[]));
    let file = std::fs::OpenOptions::new().write(true).open(&path)?;
    file.set_len(file.metadata()?.len() + (1 << 40))?;
    unsafe { load_mmap_mut(&path) }?
        .slice_mut(s![-1, -2..])?
        .assign([5_u8, 6])?;
    assert_eq!(
        unsafe { load_mmap(&path) }?.slice(s![-1, -3..])?,
        tensor![0_u8, 5, 6]
    );
    Ok(())
}

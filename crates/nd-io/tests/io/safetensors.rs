use nd_io::ErrorKind::{Format, Key, Unsupported};
use nd_io::*;

use crate::common::*;

fn file(table: &str, data: &[u8]) -> Vec<u8> {
    [
        &(table.len() as u64).to_le_bytes()[..],
        table.as_bytes(),
        data,
    ]
    .concat()
}

#[test]
fn the_format_s_own_library_reads_every_dtype_and_layout() -> Outcome {
    let mut tensors = Container::new();
    for dtype in DType::numeric().filter(|&dtype| dtype != DType::ComplexF64) {
        let layouts = every_layout(&tensor![[0, 1, 2], [3, 4, 5]].astype(dtype)?);
        tensors.insert_node(
            &dtype.to_string(),
            Node::Branch(Container::sequence(layouts)),
        )?;
    }
    let folder = Folder::new();
    save_safetensors(folder.path("model"), &tensors)?;
    assert_eq!(load_safetensors(folder.path("model.safetensors"))?, tensors);

    let bytes = std::fs::read(folder.path("model.safetensors"))?;
    let theirs = ::safetensors::SafeTensors::deserialize(&bytes)?;
    assert_eq!(theirs.len(), tensors.len());
    for (name, view) in theirs.iter() {
        let offset = view.data().as_ptr().addr() - bytes.as_ptr().addr();
        assert_eq!(
            (view.shape(), offset % tensors[name].dtype().itemsize()),
            (tensors[name].shape(), 0)
        );
    }
    let transposed = theirs.tensor("uint8/1")?;
    assert_eq!(
        (transposed.dtype(), transposed.data()),
        (::safetensors::Dtype::U8, &[0, 3, 1, 4, 2, 5][..])
    );
    assert_eq!(
        load_safetensors_from(&::safetensors::serialize(theirs.iter(), None)?[..], ())?,
        tensors
    );
    Ok(())
}

#[test]
fn unaligned_tensors_and_dotted_names_load() -> Outcome {
    let table = r#"{"fc.w":{"dtype":"BF16","shape":[1],"data_offsets":[1,3]},"on":{"dtype":"BOOL","shape":[],"data_offsets":[0,1]}}"#;
    let expected = container! { "fc.w" => tensor![bf16::ONE], "on" => Tensor::from(true) };
    assert_eq!(
        load_safetensors_from(&file(table, &[7, 0x80, 0x3F])[..], ())?,
        expected
    );
    Ok(())
}

#[test]
fn floats_of_eight_bits_widen_exactly() -> Outcome {
    // The least and greatest values, one and NaN, from the formats' definitions.
    let two = |power| 2_f64.powi(power);
    for (dtype, bytes, expected) in [
        ("F8_E4M3", [0x01, 0xFE, 0x38, 0x7F], [two(-9), -448.0, 1.0]),
        (
            "F8_E5M2",
            [0x01, 0xFB, 0x3C, 0x7E],
            [two(-16), -57344.0, 1.0],
        ),
        (
            "F8_E4M3FNUZ",
            [0x01, 0xFF, 0x40, 0x80],
            [two(-10), -240.0, 1.0],
        ),
        (
            "F8_E5M2FNUZ",
            [0x01, 0xFF, 0x40, 0x80],
            [two(-17), -57344.0, 1.0],
        ),
        (
            "F8_E8M0",
            [0x00, 0xFE, 0x7F, 0xFF],
            [two(-127), two(127), 1.0],
        ),
    ] {
        let table = format!(
            r#"{{"w":{{"dtype":"{dtype}","shape":[100000,4],"data_offsets":[0,400000]}}}}"#
        );
        let bytes = file(&table, &bytes.repeat(100_000));
        let w = &load_safetensors_from(&bytes[..], ())?["w"];
        let last = w.slice(s![-1])?.astype(DType::F64)?.to_vec::<f64>()?;
        assert!(
            w.dtype() == DType::BF16 && last[..3] == expected && last[3].is_nan(),
            "{dtype}"
        );
        let capped = load_safetensors_from(&bytes[..], LoadBinary::new().max_bytes(799_999));
        assert_fails(capped, ErrorKind::Limit, &["800000"]);
    }
    Ok(())
}

#[test]
fn one_tensor_loads_alone_from_behind_blanks() -> Outcome {
    let table = r#"{"odd":{"dtype":"F4","shape":[2],"data_offsets":[0,1]},
        "w":{"dtype":"U8","shape":[1],"data_offsets":[1,2]},
        "rest":{"dtype":"U8","shape":[2],"data_offsets":[2,4]}}"#;
    let only = |name| LoadBinary::new().only([name]).max_bytes(1);
    for blanks in ["", " ", "\n\t", &" ".repeat(300)] {
        let (folder, bytes) = (
            Folder::new(),
            file(&format!("{blanks}{table}"), &[1, 2, 3, 4]),
        );
        let (path, mut stream) = (folder.file("m", &bytes), &bytes[..]);
        let expected = container! { "w" => tensor![2_u8] };
        assert_eq!(load_safetensors_with(&path, only("w"))?, expected);
        assert_eq!(load_safetensors_from(&mut stream, only("w"))?, expected);
        assert!(stream.is_empty());
        assert_fails(
            load_safetensors_with(&path, only("v")),
            Key,
            &["\"v\"", "\"rest\""],
        );
    }
    Ok(())
}

#[test]
fn names_keep_their_order() -> Outcome {
    let names = ["z", "a/b", "10", "a", "9"];
    for dtypes in [[DType::U8; 2], [DType::U8, DType::F64]] {
        let tensors = (0..5).map(|i| tensor![i].astype(dtypes[i as usize % 2]).unwrap());
        let (tensors, mut bytes) = (Vec::from_iter(names.into_iter().zip(tensors)), Vec::new());
        save_safetensors_to(&mut bytes, NamedList::from_iter(tensors.clone()), ())?;
        let text = String::from_utf8_lossy(&bytes);
        assert!(
            names
                .map(|name| text.find(&format!("{name:?}")).unwrap())
                .is_sorted()
        );
        let has_same_order = load_safetensors_header_from(&bytes[..])?.names().eq(names);
        assert_eq!(has_same_order, dtypes[0] == dtypes[1]);
        assert_eq!(
            load_safetensors_from(&bytes[..], ())?,
            Container::unflatten(tensors)?
        );
    }
    Ok(())
}

#[test]
fn a_sharded_model_loads_by_its_index() -> Outcome {
    let folder = Folder::new();
    save_safetensors(
        folder.path("1"),
        container! { "a" => tensor![1], "b" => tensor![-1] },
    )?;
    save_safetensors(
        folder.path("2"),
        container! { "b" => tensor![2], "c" => tensor![3] },
    )?;
    let index = |shard: &str| {
        let map = format!(r#"{{"a": "1.safetensors", "b": {shard:?}}}"#);
        folder.file(
            "index.json",
            format!(r#" {{"metadata": {{"size": 8}}, "weight_map": {map}}}"#),
        )
    };
    let path = index("2.safetensors");
    let expected = container! { "a" => tensor![1], "b" => tensor![2], "c" => tensor![3] };
    assert_eq!(load_safetensors(&path)?, expected);
    assert_eq!(load_safetensors_metadata(&path)?["size"], "8");
    assert!(load_safetensors_header(&path)?.names().eq(["a", "b"]));
    let capped = load_safetensors_with(&path, LoadBinary::new().max_bytes(11));
    assert_fails(capped, ErrorKind::Limit, &["11"]);
    assert_fails(
        load_safetensors_from(std::fs::File::open(&path)?, ()),
        Unsupported,
        &["path"],
    );

    let first = load_safetensors_with(index("absent"), LoadBinary::new().only(["a"]))?;
    assert_eq!(first, container! { "a" => tensor![1] });
    save_safetensors(folder.path("3"), container! { "c" => tensor![3] })?;
    for (shard, kind, cause) in [
        ("absent", ErrorKind::Io, "shard \"absent\""),
        ("3.safetensors", Format, "lacks \"b\""),
        ("index.json", Format, "an index itself"),
        ("../2.safetensors", Format, "outside"),
        (
            folder.path("2.safetensors").to_str().unwrap(),
            Format,
            "outside",
        ),
    ] {
        assert_fails(load_safetensors(index(shard)), kind, &[cause]);
    }
    assert_fails(
        load_safetensors(folder.file("config.json", "{}")),
        Format,
        &["weight_map"],
    );
    Ok(())
}

#[test]
fn faults_are_named() {
    let folder = Folder::new();
    let one = |dtype, data: &[u8]| {
        file(
            &format!(r#"{{"w":{{"dtype":"{dtype}","shape":[2],"data_offsets":[0,2]}}}}"#),
            data,
        )
    };
    for (bytes, kind, cause) in [
        (
            file(
                r#"{"w":{"dtype":"F4","shape":[2],"data_offsets":[0,1]}}"#,
                &[0],
            ),
            Unsupported,
            "\"w\": no tensor holds the dtype F4",
        ),
        (one("F32", &[0; 2]), Format, "damaged"),
        (one("U8", &[0; 1]), Format, "truncated"),
        (one("U8", &[0; 3]), Format, "follow"),
        (
            b"version https://git-lfs.github.com/spec/v1\n".to_vec(),
            Format,
            "Git LFS",
        ),
        (bytes_of(&tensor![1]), Format, "use `load`"),
    ] {
        assert_fails(
            load_safetensors(folder.file("model", bytes)),
            kind,
            &["model", cause],
        );
    }
    let words = container! { "words" => Tensor::from_strings(["a"]).unwrap() };
    assert_fails(
        save_safetensors_to(Vec::new(), &words, ()),
        ErrorKind::DType,
        &["\"words\"", "savez"],
    );
    assert_fails(
        save_safetensors_to(Vec::new(), &container! { "__metadata__" => tensor![1] }, ()),
        Key,
        &["reserves"],
    );
}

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
            one("F8_E4M3", &[0; 2]),
            Unsupported,
            "\"w\": no tensor holds the dtype F8_E4M3",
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

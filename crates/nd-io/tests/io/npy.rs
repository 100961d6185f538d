use std::io::Read;

use nd_io::ErrorKind::{Format, Io, Unsupported};
use nd_io::*;
use nd_kernel::testing::with_threads;

use crate::common::*;

#[test]
fn every_dtype_and_layout_comes_back() -> Outcome {
    let folder = Folder::new();
    for x in every_dtype().values().flat_map(every_layout) {
        save(folder.path("x"), &x)?;
        for loaded in [
            load(folder.path("x.npy"))?,
            load_from(&bytes_of(&x)[..], ())?,
        ] {
            assert_eq!(loaded, x);
            assert!(loaded.is_contiguous(if x.is_contiguous(Order::F) {
                Order::F
            } else {
                Order::C
            }));
        }
    }
    Ok(())
}

#[test]
fn large_arrays_come_back_on_any_number_of_threads() -> Outcome {
    let folder = Folder::new();
    let words = Tensor::from_strings((0..701 * 131).map(|i| i.to_string()))?.reshape([701, 131])?;
    for x in [noise(701 * 403, 1).reshape([701, 403])?, words]
        .iter()
        .flat_map(every_layout)
    {
        save(folder.path("x"), &x)?;
        for threads in [1, 3] {
            assert!(with_threads(threads, || load(folder.path("x.npy")))? == x);
        }
        assert!(load_from(&bytes_of(&x)[..], ())? == x);
    }
    Ok(())
}

#[test]
fn native_arrays_and_the_highest_rank_are_saved() -> Outcome {
    let mut bytes = Vec::new();
    let deep = tensor![1_u8, 2].reshape([vec![1_isize; 63], vec![2]].concat())?;
    save_to(&mut bytes, ndarray::array![[1, 2], [3, 4]].t(), ())?;
    save_to(&mut bytes, &deep, ())?;
    let loaded = load_each_from(&bytes[..], ()).collect::<Result<Vec<_>>>()?;
    assert_eq!(loaded, [tensor![[1, 3], [2, 4]], deep]);
    Ok(())
}

#[test]
fn headers_of_other_writers_load() -> Outcome {
    for header in [
        "{'descr': '>i2', 'fortran_order': False, 'shape': (2L,), }\n",
        "{u'shape': (2,), u'fortran_order': True, u'descr': u'>i2'}",
        "{\"descr\":\">i2\",\"fortran_order\":False,\"shape\":(2,)}   \n",
    ] {
        assert_eq!(
            load_from(&npy_with_header(header, &[1, 0, 255, 254])[..], ())?,
            tensor![256_i16, -2]
        );
    }
    assert_eq!(
        load_from(&npy("'|b1'", "(3,)", &[0, 1, 200])[..], ())?,
        tensor![false, true, true]
    );
    assert_eq!(
        load_from(&npy("'|V2'", "(2,)", &[1, 2, 3, 4])[..], ())?,
        tensor![[1_u8, 2], [3, 4]]
    );
    assert_eq!(
        load_from(&npy("'<U0'", "(2,)", &[])[..], ())?,
        Tensor::from_strings(["", ""])?
    );
    Ok(())
}

#[test]
fn a_loaded_tensor_is_written_in_place() -> Outcome {
    let folder = Folder::new();
    save(folder.path("x"), noise(100, 1))?;
    let mut x = load(folder.path("x.npy"))?;
    let address = x.as_slice::<f64>()?.as_ptr();
    x.assign(1)?;
    assert_eq!(x.as_slice::<f64>()?.as_ptr(), address);
    Ok(())
}

#[test]
fn long_doubles_load_on_request() -> Outcome {
    let three = [0, 0, 0, 0, 0, 0, 0, 0xC0, 0, 0x40, 9, 9, 9, 9, 9, 9];
    let file = npy("'<f16'", "(1,)", &three);
    assert_fails(load_from(&file[..], ()), Unsupported, &["long_double"]);
    let x87 = LoadBinary::new().long_double(LongDouble::X87);
    assert_eq!(load_from(&file[..], x87.clone())?, tensor![3.0]);

    let quad = npy(
        "'>f16'",
        "(1,)",
        &(0xC000_8000_u128 << 96 | 1 << 64).to_be_bytes(),
    );
    let expected = tensor![-3.0 - 2_f64.powi(-47)];
    assert_eq!(
        load_from(&quad[..], LoadBinary::new().long_double(LongDouble::Quad))?,
        expected
    );
    assert_fails(load_from(&quad[..], x87), Format, &["X87"]);
    Ok(())
}

#[test]
fn other_formats_are_named_with_the_path() -> Outcome {
    let folder = Folder::new();
    let mut safetensors = Vec::new();
    save_safetensors_to(&mut safetensors, &container! { "x" => tensor![1] }, ())?;
    for (bytes, cause) in [
        (&zip(&[("x.npy", b"")])[..], "use `loadz`"),
        (&safetensors, "use `load_safetensors`"),
        (
            b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 5\n",
            "Git LFS pointer",
        ),
        (b"\x80\x04\x95\x05\0\0\0", "pickle"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"1,2\n", "use `loadtxt`"),
        (b"", "empty"),
    ] {
        assert_fails(
            load(folder.file("odd.npy", bytes)),
            Format,
            &["odd.npy", cause],
        );
    }
    let pickle = folder.file("objects.npy", npy("'|O'", "(2,)", b"\x80\x04"));
    assert_fails(load(&pickle), Unsupported, &["objects.npy", "pickle"]);
    assert!(load_header(&pickle)?.is_pickled());
    assert_fails(
        load(folder.path("objects")),
        Io,
        &["did you mean", "objects.npy"],
    );
    assert_fails(load(folder.path("")), Io, &[]);
    Ok(())
}

#[test]
fn every_truncation_is_reported() {
    let (folder, whole) = (Folder::new(), bytes_of(&tensor![1.0, 2.0]));
    for len in 1..whole.len() {
        assert_fails(
            load(folder.file("cut.npy", &whole[..len])),
            Format,
            &["cut.npy", "truncated"],
        );
        let stream = [&whole, &whole[..len]].concat();
        let mut arrays = load_each_from(&stream[..], ());
        assert!(arrays.next().unwrap().is_ok());
        assert_fails(arrays.next().unwrap(), Format, &["array 1", "truncated"]);
        assert!(arrays.next().is_none());
    }
}

#[test]
fn damaged_headers_are_reported() {
    for (file, cause) in [
        (npy("'<f8'", "(-1,)", &[]), "length -1"),
        (npy("'<f8'", "(1.5,)", &[]), "integers"),
        (npy("7", "()", &[]), "'descr'"),
        (npy("__import__('os')", "()", &[]), "expected a value"),
        (npy("'<f8'", "(), 'extra': 1", &[]), "4 keys"),
        (
            npy_with_header("{'descr': '<f8', 'shape': ()}", &[]),
            "'fortran_order'",
        ),
    ] {
        assert_fails(load_from(&file[..], ()), Format, &["damaged", cause]);
    }
    assert_fails(
        load_from(&npy("'<i3'", "()", &[])[..], ()),
        Unsupported,
        &["<i3"],
    );
    assert_fails(
        load_from(&b"\x93NUMPY\x04\0"[..], ()),
        Unsupported,
        &["4.0"],
    );
}

#[test]
fn bf16_is_sent_to_safetensors() {
    let folder = Folder::new();
    assert_fails(
        save(folder.path("x"), tensor![bf16::ONE]),
        ErrorKind::DType,
        &["safetensors"],
    );
    assert!(folder.names().is_empty());
}

#[test]
fn a_reader_may_be_slow_and_interrupted() -> Outcome {
    struct Trickle<'a>(&'a [u8], bool);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.1 = !self.1;
            if self.1 {
                Err(std::io::ErrorKind::Interrupted.into())
            } else {
                self.0.read(&mut buffer[..1])
            }
        }
    }
    assert_eq!(
        load_from(Trickle(&bytes_of(&tensor![1, 2]), false), ())?,
        tensor![1, 2]
    );
    Ok(())
}

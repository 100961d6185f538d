//! Feeds arbitrary bytes to each reader, for the mutation tests and for the fuzzers. An input may
//! be refused, but what loads must be consistent and survive a round trip.

use std::io::Cursor;

use nd_io::*;

/// A tensor's dtype, shape, order and bits. Strings of no width can be countless, and are left out.
fn encoded(x: &Tensor) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let is_small = x.size().saturating_mul(x.dtype().itemsize()) < 1 << 20;
    is_small.then(|| save_to(&mut bytes, x, ()).unwrap())?;
    Some(bytes)
}

fn check_round_trip(x: &Tensor) {
    if let Some(bytes) = encoded(x) {
        assert_eq!(encoded(&load_from(&bytes[..], ()).unwrap()), Some(bytes));
    }
}

fn options(bytes: &[u8]) -> LoadBinary {
    LoadBinary::new().long_double([LongDouble::X87, LongDouble::Quad][bytes.len() % 2])
}

pub fn npy(bytes: &[u8]) {
    let Ok(header) = load_header_from(bytes) else {
        return assert!(load_from(bytes, ()).is_err());
    };
    let mut rest = bytes;
    if header.is_structured() {
        let Ok(fields) = load_structured_from(&mut rest, options(bytes)) else {
            return;
        };
        assert!(
            fields
                .values()
                .all(|field| field.shape().starts_with(header.shape()))
        );
        fields.values().for_each(check_round_trip);
    } else {
        let Ok(x) = load_from(&mut rest, options(bytes)) else {
            return;
        };
        assert_eq!(
            (x.shape(), Some(x.dtype())),
            (header.shape(), header.dtype())
        );
        check_round_trip(&x);
    }
    let used = (bytes.len() - rest.len()) as u64;
    assert_eq!(used, header.data_offset() + header.data_len().unwrap());
}

pub fn npz(bytes: &[u8]) {
    let Ok(archive) = Npz::from_reader(Cursor::new(bytes.to_vec())) else {
        return;
    };
    let archive = archive.with_options(options(bytes).skip_pickles());
    let all = archive.load_all();
    for name in archive.names() {
        let Ok(x) = archive.load(name) else { continue };
        if let Ok(header) = archive.header(name) {
            assert_eq!(x.shape(), header.shape());
        }
        if let Ok(all) = &all {
            assert_eq!(encoded(&all[name]), encoded(&x));
        }
    }
}

pub fn safetensors(bytes: &[u8]) {
    let Ok(tensors) = load_safetensors_from(bytes, ()) else {
        return;
    };
    let mut saved = Vec::new();
    save_safetensors_to(&mut saved, &tensors, ()).unwrap();
    assert_eq!(
        load_safetensors_from(&saved[..], ()).unwrap().shapes(),
        tensors.shapes()
    );
}

/// The length of the text chooses the options.
pub fn text(bytes: &[u8]) {
    let plain = LoadText::new().ndmin(2);
    let chosen = match bytes.len() % 8 {
        0 => plain.clone().dtype(DType::I16).thousands(','),
        1 => plain.clone().dtype(DType::ComplexF32).comments("//"),
        2 => plain.clone().usecols([-1, 0, 0]).missing(["NA"]),
        3 => plain.clone().decimal(',').thousands(' ').skiprows(1),
        4 => plain.clone().delimiter(' ').max_rows(2).comments("§"),
        5 => plain
            .clone()
            .dtype(DType::Bool)
            .skip_titles(false)
            .comments(""),
        6 => plain
            .clone()
            .dtype(DType::F16)
            .thousands('.')
            .delimiter('\t'),
        _ => plain.clone().dtype(DType::U64).encoding("shift_jis"),
    };
    let written = |x: &Tensor| {
        let mut text = Vec::new();
        savetxt_to(&mut text, x, ()).unwrap();
        text
    };
    for options in [plain.clone(), chosen] {
        let Ok(x) = loadtxt_from(bytes, options) else {
            continue;
        };
        let text = written(&x);
        let again = loadtxt_from(&text[..], plain.clone().dtype(x.dtype())).unwrap();
        assert_eq!((again.shape(), written(&again)), (x.shape(), text));
    }
}

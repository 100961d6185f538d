//! Every file function on awkward arguments, seeded. A call gives an error, or a file that loads as
//! what was saved.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use nd_io::*;

use crate::common::{Folder, assert_fails, bytes_of, every_dtype, every_layout};

const COUNTS: [usize; 5] = [0, 1, 2, 1 << 48, usize::MAX];
const MARKS: [char; 10] = [',', '.', ';', ' ', '\t', '\n', '"', '-', 'e', '😀'];
const TEXTS: [&str; 9] = [
    "",
    "a",
    "a/b",
    "/",
    "..",
    "#",
    "1",
    "\0\n\"",
    "__metadata__",
];

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// Every dtype in every layout, at rank 64, and empty with a vast axis.
fn tensors() -> Vec<Tensor> {
    let halves = tensor![[1, 2, 3], [4, 5, 6]].astype(DType::BF16).unwrap();
    let forms = |x: &Tensor| {
        let one = x.slice(s![0, 1]).unwrap();
        let shapes = [&[1; 64][..], &[0, 1 << 48], &[1 << 48, 0], &[0]];
        let odd = shapes.map(|shape| one.broadcast_to(shape).unwrap());
        [every_layout(x), odd.into()].concat()
    };
    every_dtype()
        .values()
        .chain([&halves])
        .flat_map(forms)
        .collect()
}

fn load_options(rng: &mut Rng) -> LoadBinary {
    LoadBinary::new().max_bytes(pick(rng, &COUNTS) as u64)
}

#[test]
fn a_binary_format_refuses_a_tensor_or_gives_it_back() {
    let (folder, mut rng, mut saved) = (Folder::new(), Rng::with_seed(1), 0);
    let path = folder.path("x.npy");
    for x in tensors() {
        if save(&path, &x).is_ok() {
            assert_eq!(load(&path).unwrap(), x);
            // SAFETY: nothing writes to the file while it is mapped.
            assert_eq!(unsafe { load_mmap(&path) }.unwrap(), x);
            assert_eq!(load_header(&path).unwrap().shape(), x.shape());
            assert!(load_structured(&path).is_err());
            let capped = load_from(&bytes_of(&x)[..], load_options(&mut rng));
            assert!(capped.map_or_else(|error| error.kind() == ErrorKind::Limit, |y| y == x));
            saved += 1;
        }
        let mut arrays = Container::new();
        let name = pick(&mut rng, &TEXTS);
        arrays.insert_literal(name, Node::Leaf(x.clone())).unwrap();
        let mut files = [(); 3].map(|()| Vec::new());
        let [stored, deflated, safe] = &mut files;
        let loaded = [
            savez_to(&mut *stored, &arrays, ()).map(|()| loadz_from(&stored[..], ())),
            savez_compressed_to(&mut *deflated, &arrays, ())
                .map(|()| loadz_from(&deflated[..], ())),
            save_safetensors_to(&mut *safe, &arrays, ())
                .map(|()| load_safetensors_from(&safe[..], ())),
        ];
        for loaded in loaded.into_iter().flatten() {
            let leaves = loaded.unwrap().flatten();
            assert_eq!(leaves, [(name.to_string(), x.clone())]);
            saved += 1;
        }
    }
    assert!(saved > 500, "only {saved} were saved");
}

#[test]
fn text_options_give_a_table_or_an_error() {
    let (tensors, mut rng, mut loaded) = (tensors(), Rng::with_seed(2), 0);
    for _ in 0..5000 {
        let (x, mark, text) = (
            pick(&mut rng, &tensors),
            pick(&mut rng, &MARKS),
            pick(&mut rng, &TEXTS),
        );
        let plain = SaveText::new();
        let options = match rng.usize(..8) {
            0 => plain.delimiter(mark),
            1 => plain.decimal(mark),
            2 => plain.precision(rng.u8(..)),
            3 => plain.header([text; 3]),
            4 => plain.comment(text),
            _ => plain,
        };
        let mut table = Vec::new();
        if savetxt_to(&mut table, &x, options).is_err() {
            assert!(table.is_empty(), "{x:?} was refused after writing");
        }
        let options = (0..2).fold(LoadText::new(), |options, _| {
            let (count, mark) = (pick(&mut rng, &COUNTS), pick(&mut rng, &MARKS));
            match rng.usize(..12) {
                0 => options.dtype(pick(&mut rng, &tensors).dtype()),
                1 => options.delimiter(mark),
                2 => options.decimal(mark),
                3 => options.thousands(mark),
                4 => options.comments(text),
                5 => options.encoding(text),
                6 => options.missing([text]),
                7 => options.skiprows(count),
                8 => options.max_rows(count),
                9 => options.ndmin(count),
                10 => options.max_bytes(count as u64),
                _ => options.usecols([0, -1, isize::MIN, isize::MAX].into_iter().take(count % 5)),
            }
        });
        if let Ok(y) = loadtxt_from(&table[..], options) {
            assert!(y.ndim() <= 2 && y.size() <= table.len() * 4, "{y:?}");
            loaded += 1;
        }
    }
    assert!(loaded > 250, "only {loaded} were loaded");
}

#[test]
fn a_vast_tensor_stops_where_its_writer_is_full() {
    let vast = |len: usize| Tensor::from(1.5).broadcast_to([len, 2]).unwrap();
    let full = || Cursor::new([0; 4096]);
    let x = vast(1 << 48);
    for result in [
        save_to(full(), &x, ()),
        savez_compressed_to(full(), [&x], ()),
        save_safetensors_to(full(), [&x], ()),
        savetxt_to(full(), &x, ()),
    ] {
        assert_fails(result, ErrorKind::Io, &[]);
    }
    let (x, folder) = (vast(1 << 61), Folder::new());
    let path = folder.path("x");
    for result in [
        save(&path, &x),
        savez(&path, [&x]),
        savez_compressed(&path, [&x]),
        save_safetensors(&path, [&x]),
        // SAFETY: nothing else uses the folder.
        unsafe { create_mmap(&path, x.shape(), x.dtype(), Order::C) }.map(drop),
    ] {
        assert_fails(result, ErrorKind::Overflow, &["more bytes than a file can"]);
    }
    assert!(folder.names().is_empty());
}

#[test]
fn a_path_that_cannot_be_a_file_is_an_error() {
    let folder = Folder::new();
    let (file, long) = (folder.file("file", "1"), "x".repeat(5000));
    let unusable = [
        folder.path("no/x"),
        file.join("x"),
        folder.path("a\0b"),
        folder.path(&long),
    ];
    let x = tensor![1, 2];
    for path in unusable.iter().chain([&folder.path("")]) {
        let saves = [
            save(path, &x),
            savez(path, [&x]),
            savez_compressed(path, [&x]),
            save_safetensors(path, [&x]),
            savetxt(path, &x),
            // SAFETY: nothing else uses the folder.
            unsafe { create_mmap(path, 2, DType::U8, Order::C) }.map(drop),
        ];
        assert!(saves.iter().all(Result::is_err), "{path:?}: {saves:?}");
        assert_unreadable(path);
    }
    assert_unreadable(&PathBuf::new());
    for path in &unusable[1..] {
        assert!(Checkpoints::open(path).is_err(), "{path:?}");
    }
    assert_eq!(folder.names(), ["file"]);
}

fn assert_unreadable(path: &Path) {
    let loads = [
        load(path).map(drop),
        load_header(path).map(drop),
        load_structured(path).map(drop),
        loadz(path).map(drop),
        load_safetensors(path).map(drop),
        load_safetensors_metadata(path).map(drop),
        loadtxt(path).map(drop),
        Npz::open(path).map(drop),
        Npz::open_writable(path).map(drop),
        // SAFETY: there is no such file to change.
        unsafe { load_mmap(path) }.map(drop),
        // SAFETY: as above.
        unsafe { load_mmap_mut(path) }.map(drop),
    ];
    assert!(loads.iter().all(Result::is_err), "{path:?}: {loads:?}");
}

#[test]
fn checkpoints_take_any_step_and_an_empty_state() -> Result<()> {
    let folder = Folder::new();
    let checkpoints = Checkpoints::open(folder.path("run"))?.keep_last(usize::MAX);
    for step in [u64::MAX, 0] {
        checkpoints.save(step, Container::new())?;
    }
    assert_eq!(checkpoints.steps()?, [0, u64::MAX]);
    assert_eq!(checkpoints.latest()?, Some((u64::MAX, Container::new())));
    assert_fails(checkpoints.load(1), ErrorKind::Key, &["step 1"]);
    Ok(())
}

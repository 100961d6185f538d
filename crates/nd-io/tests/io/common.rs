//! Files built by hand, and assertions that several modules share.

use std::fmt::Debug;
use std::path::PathBuf;
use std::process::Command;

use nd_io::*;

pub type Outcome = Result<(), Box<dyn std::error::Error>>;

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&self.0).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }
}

/// Asserts that `result` is an error of `kind` whose message has all of `parts`.
#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, kind: ErrorKind, parts: &[&str]) {
    let error = result.unwrap_err();
    let has_parts = parts.iter().all(|part| error.to_string().contains(part));
    assert!(
        error.kind() == kind && has_parts,
        "expected {kind:?} with {parts:?}, got {error:?}"
    );
}

/// A file of version 2.0 whose header is `text`.
pub fn npy_with_header(text: &str, data: &[u8]) -> Vec<u8> {
    [
        b"\x93NUMPY\x02\0",
        &(text.len() as u32).to_le_bytes()[..],
        text.as_bytes(),
        data,
    ]
    .concat()
}

/// A row-major file. `descr` and `shape` are Python literals.
pub fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    npy_with_header(
        &format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}}}"),
        data,
    )
}

pub fn bytes_of(x: &Tensor) -> Vec<u8> {
    let mut bytes = Vec::new();
    save_to(&mut bytes, x, ()).unwrap();
    bytes
}

/// An archive from another writer, whose members are stored and followed by descriptors.
pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let stored = members.iter();
    let stored = stored.map(|&(name, bytes)| (name.as_bytes(), 0, bytes, bytes.len() as u64));
    raw_zip(&Vec::from_iter(stored), 0, "")
}

/// An archive of members with a name, a method, packed bytes and a declared size. Its offsets begin
/// at `origin`, and its count of members wraps around.
pub fn raw_zip(members: &[(&[u8], u16, &[u8], u64)], origin: usize, comment: &str) -> Vec<u8> {
    let u16 = |value: usize| (value as u16).to_le_bytes().to_vec();
    let u32 = |value: usize| (value as u32).to_le_bytes().to_vec();
    let (mut bytes, mut directory) = (Vec::new(), Vec::new());
    for &(name, method, packed, len) in members {
        let (offset, is_large) = (u32(origin + bytes.len()), len >= 1 << 32);
        let kind = [u16(45), u16(8), u16(method.into()), u16(0), u16(33)].concat();
        let checksum = crc32fast::hash(packed).to_le_bytes().to_vec();
        let short_len = u32(if is_large { usize::MAX } else { len as usize });
        let sizes = [checksum, u32(packed.len()), short_len].concat();
        let extra = [&[1, 0, 8, 0][..], &len.to_le_bytes()].concat();
        let extra = if is_large { &extra[..] } else { &[] };
        let name_len = u16(name.len());
        bytes.extend([b"PK\x03\x04", &kind[..], &[0; 12], &name_len, &[0; 2], name].concat());
        bytes.extend([packed, b"PK\x07\x08", &sizes].concat());
        directory.extend([b"PK\x01\x02\x2D\0", &kind[..], &sizes, &name_len].concat());
        directory.extend([&u16(extra.len())[..], &[0; 10], &offset, name, extra].concat());
    }
    let counts = u16(members.len()).repeat(2);
    let place = [u32(directory.len()), u32(origin + bytes.len())].concat();
    let end = [
        b"PK\x05\x06\0\0\0\0",
        &counts[..],
        &place,
        &u16(comment.len()),
    ]
    .concat();
    [bytes, directory, end, comment.into()].concat()
}

/// `len` numbers that hardly compress.
pub fn noise(len: usize, seed: u64) -> Tensor {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| rng.f64()).collect()
}

/// A tensor of shape `[2, 3]` for every dtype that NumPy has.
pub fn every_dtype() -> Container {
    let counts = tensor![[0_i64, 1, -2], [100, -50, 7]];
    let times = [
        "datetime64[ns]",
        "datetime64[D]",
        "timedelta64[25s]",
        "timedelta64",
    ]
    .map(|name| name.parse().unwrap());
    let dtypes = DType::numeric()
        .filter(|&dtype| dtype != DType::BF16)
        .chain(times);
    let words = ["", "a", "größe", "αβ", "😀", "longest"];
    let strings = [
        Tensor::from_strings(words),
        Tensor::from_byte_strings(words),
    ];
    let tensors = dtypes
        .map(|dtype| counts.astype(dtype))
        .chain(strings.map(|x| x?.reshape([2, 3])));
    Container::unflatten(
        tensors
            .map(Result::unwrap)
            .map(|x| (x.dtype().to_string(), x)),
    )
    .unwrap()
}

/// Views of `x`, which has two axes, in every kind of layout.
pub fn every_layout(x: &Tensor) -> Vec<Tensor> {
    let views = [
        Ok(x.clone()),
        Ok(x.transpose()),
        x.slice(s![..;-1, ..;2]),
        x.slice(s![1, 1]),
        x.slice(s![..0, ..]),
        x.slice(s![1.., ..]),
        x.broadcast_to([2, x.shape()[0], x.shape()[1]]),
    ];
    views.into_iter().map(Result::unwrap).collect()
}

const CHILD: &str = "ND_IO_TEST_CHILD";

/// In a process from [`child`], its argument.
pub fn child_argument() -> Option<String> {
    std::env::var(CHILD).ok()
}

/// A process that runs only the calling test, after the shell commands in `setup`.
pub fn child(setup: &str, argument: &str) -> Command {
    let program = std::env::current_exe().unwrap();
    let mut command = Command::new(if setup.is_empty() {
        program.as_path()
    } else {
        "sh".as_ref()
    });
    if !setup.is_empty() {
        command
            .args(["-c", &format!("{setup} && exec \"$0\" \"$@\"")])
            .arg(program);
    }
    command.args([
        "--exact",
        std::thread::current().name().unwrap(),
        "--nocapture",
    ]);
    command
        .env(CHILD, argument)
        .env("NDKIT_CACHE_MIB", "0")
        .env("RAYON_NUM_THREADS", "2");
    command
}

/// Runs `test` in a process of its own, for limits and counts that other tests would disturb.
pub fn in_child(setup: &str, test: impl FnOnce() -> Outcome) {
    if child_argument().is_some() {
        return test().unwrap();
    }
    let output = child(setup, "").output().unwrap();
    let has_passed = String::from_utf8_lossy(&output.stdout).contains("1 passed");
    assert!(
        has_passed,
        "{}: {}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
}

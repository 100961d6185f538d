//! Saves that are killed, or that run out of room.

use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use nd_io::*;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::common::*;

/// One tensor, saved in one of the formats.
struct Kind {
    file: &'static str,
    save: fn(&Path, &Tensor) -> Result<()>,
    save_to: fn(&mut dyn Write, &Tensor) -> Result<()>,
    load: fn(&Path) -> Result<Tensor>,
}

const KINDS: [Kind; 5] = [
    Kind {
        file: "x.npy",
        save: |path, x| save(path, x),
        save_to: |writer, x| save_to(writer, x, ()),
        load: |path| load(path),
    },
    Kind {
        file: "stored.npz",
        save: |path, x| savez(path, [x]),
        save_to: |writer, x| savez_to(writer, [x], ()),
        load: |path| Npz::open(path)?.load("arr_0"),
    },
    Kind {
        file: "compressed.npz",
        save: |path, x| savez_compressed(path, [x]),
        save_to: |writer, x| savez_compressed_to(writer, [x], ()),
        load: |path| Npz::open(path)?.load("arr_0"),
    },
    Kind {
        file: "x.safetensors",
        save: |path, x| save_safetensors(path, &container! { "x" => x.clone() }),
        save_to: |writer, x| save_safetensors_to(writer, &container! { "x" => x.clone() }, ()),
        load: |path| Ok(load_safetensors(path)?["x"].clone()),
    },
    Kind {
        file: "x.csv",
        save: |path, x| savetxt(path, x),
        save_to: |writer, x| savetxt_to(writer, x, ()),
        load: |path| loadtxt(path),
    },
];

/// The two tensors that a process saves in turn. They differ in length and in every value.
fn versions() -> [Tensor; 2] {
    [noise(9_000, 1), noise(12_000, 2)]
}

/// In a process from [`kill_repeatedly`], its folder and the number of the trial.
fn victim() -> Option<(PathBuf, usize)> {
    let argument = child_argument()?;
    let (trial, folder) = argument.split_once(' ')?;
    Some((folder.into(), trial.parse().ok()?))
}

/// The bound only ends a process whose parent has gone.
fn keep_saving(save: impl Fn(usize) -> Result<()>) {
    println!("\nsaving");
    (0..1_000_000).try_for_each(save).unwrap();
}

/// Runs the calling test in a process and kills that at a random moment, a hundred times.
fn kill_repeatedly(folder: &Folder, check: impl Fn(usize)) {
    let mut rng = fastrand::Rng::with_seed(6);
    for trial in 0..100 {
        let argument = format!("{trial} {}", folder.path("").display());
        let mut process = child("", &argument).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap() == "saving"));
        std::thread::sleep(Duration::from_micros(rng.u64(..12_000)));
        process.kill().unwrap();
        assert_eq!(
            process.wait().unwrap().code(),
            None,
            "the process was still saving"
        );
        check(trial);
    }
}

#[test]
fn a_killed_save_leaves_the_old_file_or_the_new() {
    let versions = versions();
    let kind = |trial: usize| &KINDS[trial % KINDS.len()];
    if let Some((folder, trial)) = victim() {
        return keep_saving(|round| {
            (kind(trial).save)(&folder.join(kind(trial).file), &versions[round % 2])
        });
    }
    let folder = Folder::new();
    for kind in &KINDS {
        (kind.save)(&folder.path(kind.file), &versions[0]).unwrap();
    }
    kill_repeatedly(&folder, |trial| {
        assert!(versions.contains(&(kind(trial).load)(&folder.path(kind(trial).file)).unwrap()));
    });
}

#[test]
fn a_killed_run_always_has_a_latest_checkpoint() {
    let states = versions().map(|x| container! { "w" => x });
    if let Some((folder, _)) = victim() {
        let checkpoints = Checkpoints::open(folder).unwrap().keep_last(1);
        let first = checkpoints.steps().unwrap().pop().unwrap() as usize + 1;
        return keep_saving(|round| {
            checkpoints.save((first + round) as u64, &states[(first + round) % 2])
        });
    }
    let folder = Folder::new();
    let checkpoints = Checkpoints::open(folder.path("")).unwrap();
    checkpoints.save(0, &states[0]).unwrap();
    kill_repeatedly(&folder, |_| {
        let (step, state) = checkpoints.latest().unwrap().unwrap();
        assert!(state == states[step as usize % 2]);
    });
}

/// Takes `room` bytes and then fails. With room to spare, it fails to flush.
struct Failing {
    room: usize,
}

impl Write for Failing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(self.room);
        self.room -= taken;
        if taken == 0 {
            Err(io::Error::other("no room"))
        } else {
            Ok(taken)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.room > 0 {
            Err(io::Error::other("no room"))
        } else {
            Ok(())
        }
    }
}

#[test]
fn a_writer_that_fails_at_any_offset_is_reported() -> Outcome {
    // The larger tensor does not fit in a buffer, so its failures come from other places.
    for (x, step) in [(noise(20, 1), 1), (noise(20_000, 1), 9_973)] {
        for kind in &KINDS {
            let mut whole = Vec::new();
            (kind.save_to)(&mut whole, &x)?;
            for room in (0..whole.len()).step_by(step).chain([whole.len() + 1]) {
                assert_fails(
                    (kind.save_to)(&mut Failing { room }, &x),
                    ErrorKind::Io,
                    &["no room"],
                );
            }
            (kind.save_to)(&mut Failing { room: whole.len() }, &x)?;
        }
    }
    Ok(())
}

#[test]
fn a_file_that_cannot_grow_past_any_offset_leaves_the_old_one() {
    in_child("trap '' XFSZ", || {
        let (old, new) = (tensor![1.0, 2.0], noise(20, 1));
        let unlimited = getrlimit(Resource::Fsize);
        for kind in &KINDS {
            let folder = Folder::new();
            let path = folder.path(kind.file);
            (kind.save)(&path, &new)?;
            let len = path.metadata()?.len();
            (kind.save)(&path, &old)?;
            for room in 0..len {
                setrlimit(
                    Resource::Fsize,
                    Rlimit {
                        current: Some(room),
                        ..unlimited
                    },
                )?;
                assert_fails((kind.save)(&path, &new), ErrorKind::Io, &[kind.file]);
                assert_eq!((kind.load)(&path)?, old);
                assert_eq!(folder.names(), [kind.file]);
            }
            setrlimit(Resource::Fsize, unlimited)?;
        }
        Ok(())
    });
}

//! A folder of numbered archives.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use nd_core::internal::{Context, ensure, error};
use nd_core::{Container, Result};

use crate::errors::{on_path, with_advice};
use crate::named::NamedArrays;
use crate::npz::{loadz, savez_compressed_with, savez_with};
use crate::options::SaveBinary;
use crate::replace::folder_of;
use crate::system;

/// A folder of containers that are saved under a step, as `checkpoint_STEP.npz`.
///
/// A checkpoint gets its name only once it is whole and on the disk, so a crash or a power cut
/// never leaves half of one. Other files in the folder are ignored and never deleted.
///
/// ```
/// use nd_io::{Checkpoints, container, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// let checkpoints = Checkpoints::open(folder.path().join("run"))?.keep_last(2);
/// assert_eq!(checkpoints.latest()?, None);
/// for step in [8, 9, 10] {
///     checkpoints.save(step, &container! { "weights" => tensor![step as f64] })?;
/// }
/// assert_eq!(checkpoints.steps()?, [9, 10]);
/// assert_eq!(checkpoints.load(9)?["weights"], tensor![9.0]);
/// assert_eq!(checkpoints.latest()?, Some((10, container! { "weights" => tensor![10.0] })));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checkpoints {
    folder: PathBuf,
    keep_last: Option<usize>,
    is_compressed: bool,
}

impl Checkpoints {
    /// Opens `folder`, creating it and its parents if need be.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        on_path("Checkpoints::open", folder.as_ref(), |folder| {
            // A later change of the working directory must not move the checkpoints.
            let folder = std::path::absolute(folder)?;
            let missing = Vec::from_iter(folder.ancestors().take_while(|path| !path.exists()));
            fs::create_dir_all(&folder)?;
            missing
                .into_iter()
                .try_for_each(|new| system::sync_folder(folder_of(new)))?;
            Ok(Self {
                folder,
                keep_last: None,
                is_compressed: false,
            })
        })
    }

    /// Makes each save delete all but the `count` highest steps, once it has succeeded. The step
    /// that was just saved is always kept, and a `count` of 0 makes saving an error.
    #[must_use]
    pub fn keep_last(mut self, count: usize) -> Self {
        self.keep_last = Some(count);
        self
    }

    /// Compresses the checkpoints that are saved from now on.
    #[must_use]
    pub fn compressed(mut self) -> Self {
        self.is_compressed = true;
        self
    }

    /// The file of `step`, whether or not it exists. It is an ordinary `.npz` archive.
    pub fn path(&self, step: u64) -> PathBuf {
        self.folder.join(file_name(step))
    }

    /// Saves `state` under `step`, replacing any checkpoint of that step, and syncs it.
    pub fn save(&self, step: u64, state: impl NamedArrays) -> Result<()> {
        let save = || {
            ensure!(
                self.keep_last != Some(0),
                Value,
                "`keep_last` is 0; keep at least one checkpoint"
            );
            let save = if self.is_compressed {
                savez_compressed_with
            } else {
                savez_with
            };
            save(self.path(step), &state, SaveBinary::new().durable())?;
            self.prune(step)
        };
        save().during("Checkpoints::save")
    }

    /// Loads the checkpoint of `step`.
    pub fn load(&self, step: u64) -> Result<Container> {
        let load = || {
            let steps = self.steps()?;
            if !steps.contains(&step) {
                let (folder, last) = (
                    self.folder.display(),
                    &steps[steps.len().saturating_sub(8)..],
                );
                return Err(error!(
                    Key,
                    "\"{folder}\" has no checkpoint of step {step}; its last steps are {last:?}"
                ));
            }
            loadz(self.path(step))
        };
        load().during("Checkpoints::load")
    }

    /// The steps that have a checkpoint, from the lowest to the highest.
    pub fn steps(&self) -> Result<Vec<u64>> {
        on_path("Checkpoints::steps", &self.folder, |folder| {
            let mut steps = Vec::new();
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                steps.extend(step_of(&entry.file_name()).filter(|_| !entry.path().is_dir()));
            }
            steps.sort_unstable();
            Ok(steps)
        })
    }

    /// The highest step and its checkpoint, or `None` if there is none.
    ///
    /// If that checkpoint is damaged, the error names it. To go back to an earlier one, choose it
    /// from [`steps`](Self::steps) and [`load`](Self::load) it.
    pub fn latest(&self) -> Result<Option<(u64, Container)>> {
        let latest = || loop {
            let Some(step) = self.steps()?.pop() else {
                return Ok(None);
            };
            match loadz(self.path(step)) {
                // Another process has saved a later step meanwhile, and deleted this one.
                Err(_) if !self.steps()?.contains(&step) => {}
                state => return Ok(Some((step, state?))),
            }
        };
        latest().during("Checkpoints::latest")
    }

    fn prune(&self, saved: u64) -> Result<()> {
        let Some(count) = self.keep_last else {
            return Ok(());
        };
        for step in self
            .steps()?
            .into_iter()
            .rev()
            .skip(count)
            .filter(|&step| step != saved)
        {
            on_path(
                "Checkpoints::save",
                &self.path(step),
                |path| match fs::remove_file(path) {
                    Err(error) if error.kind() != io::ErrorKind::NotFound => Err(with_advice(
                        error,
                        format_args!("step {saved} is saved, but this older one is not deleted"),
                    )),
                    _ => Ok(()),
                },
            )?;
        }
        Ok(())
    }
}

fn file_name(step: u64) -> String {
    format!("checkpoint_{step}.npz")
}

fn step_of(name: &OsStr) -> Option<u64> {
    let step = name
        .to_str()?
        .strip_prefix("checkpoint_")?
        .strip_suffix(".npz")?
        .parse()
        .ok()?;
    (*name == *file_name(step)).then_some(step)
}

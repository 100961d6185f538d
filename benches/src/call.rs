//! The closures that are timed.

use std::fmt;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use ndkit::Tensor;

/// What a family returns for a row: ndkit's call, and any others to show beside it.
#[derive(Debug)]
pub struct Call(Vec<Variant>);

impl Call {
    /// A call whose result is a tensor. Allocating and dropping it are part of the time.
    pub fn new(mut run: impl FnMut() -> ndkit::Result<Tensor> + 'static) -> Self {
        Self(vec![Variant::new("ndkit", move || run().map(Some))])
    }

    /// A call whose result is the file at `path`, which is removed, untimed, before each call.
    pub fn saving(
        path: PathBuf,
        mut run: impl FnMut(&Path) -> ndkit::Result<()> + 'static,
    ) -> Self {
        let file = Some(path.clone());
        let variant = Variant::new("ndkit", move || run(&path).map(|()| None));
        Self(vec![Variant { file, ..variant }])
    }

    /// Also times `run`, for information: it is neither checked nor part of the ratio.
    pub fn beside<T>(mut self, name: &'static str, mut run: impl FnMut() -> T + 'static) -> Self {
        self.0.push(Variant::new(name, move || {
            black_box(run());
            Ok(None)
        }));
        self
    }

    pub(crate) fn into_variants(self) -> Vec<Variant> {
        self.0
    }
}

/// One closure to time.
pub struct Variant {
    /// `"ndkit"`, or the name given to [`Call::beside`].
    pub name: &'static str,
    /// The file that the closure writes, if that is its result.
    pub file: Option<PathBuf>,
    run: Box<dyn FnMut() -> ndkit::Result<Option<Tensor>>>,
}

impl Variant {
    fn new(
        name: &'static str,
        run: impl FnMut() -> ndkit::Result<Option<Tensor>> + 'static,
    ) -> Self {
        let (file, run) = (None, Box::new(run));
        Self { name, file, run }
    }

    /// Makes one call, and returns its result if that is a tensor.
    pub fn run(&mut self) -> Result<Option<Tensor>> {
        Ok((self.run)()?)
    }

    /// The time that `calls` calls take in all.
    pub fn time(&mut self, calls: u64) -> Result<Duration> {
        if let Some(file) = &self.file {
            if calls != 1 {
                return (0..calls).map(|_| self.time(1)).sum();
            }
            if file.exists() {
                std::fs::remove_file(file)?;
            }
        }
        let start = Instant::now();
        for _ in 0..calls {
            let result = (self.run)();
            if black_box(&result).is_err() {
                result?;
            }
        }
        Ok(start.elapsed())
    }
}

impl fmt::Debug for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

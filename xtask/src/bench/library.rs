//! The libraries that compete, and the environment that each is started in.

use std::fmt;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::worker::Worker;
use crate::workspace;

/// A library that ndkit is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Peer {
    Numpy,
    Scipy,
    Torch,
    Jax,
    Onnxruntime,
    Fftw,
    Ducc0,
    Opencv,
    /// The build of ndkit that `--against` names.
    #[serde(skip)]
    Baseline,
}

impl Peer {
    pub fn title(self) -> &'static str {
        match self {
            Self::Numpy => "NumPy",
            Self::Scipy => "SciPy",
            Self::Torch => "PyTorch",
            Self::Jax => "JAX",
            Self::Onnxruntime => "ONNX Runtime",
            Self::Fftw => "FFTW",
            Self::Ducc0 => "ducc0",
            Self::Opencv => "OpenCV",
            Self::Baseline => "baseline",
        }
    }
}

/// How many threads every library may use.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Threads {
    #[value(name = "1")]
    One,
    All,
}

impl Threads {
    pub const BOTH: [Self; 2] = [Self::One, Self::All];

    pub fn count(self) -> usize {
        match self {
            Self::One => 1,
            Self::All => std::thread::available_parallelism().map_or(1, usize::from),
        }
    }
}

impl fmt::Display for Threads {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::One => "one thread",
            Self::All => "all threads",
        })
    }
}

/// An instruction set below the CPU's best.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Simd {
    Avx2,
}

/// The switches that hold a library to AVX2. ONNX Runtime and FFTW have none.
const AVX2_SWITCHES: [(&str, &str); 10] = [
    ("NDKIT_SIMD", "avx2"),
    ("ATEN_CPU_CAPABILITY", "avx2"),
    ("ONEDNN_MAX_CPU_ISA", "AVX2"),
    ("MKL_ENABLE_INSTRUCTIONS", "AVX2"),
    ("XLA_FLAGS", "--xla_cpu_max_isa=AVX2"),
    ("NPY_DISABLE_CPU_FEATURES", "X86_V4 AVX512_ICL AVX512_SPR"),
    ("OPENBLAS_CORETYPE", "Haswell"),
    ("OPENCV_CPU_DISABLE", "AVX512-SKX,AVX512-CLX"),
    ("OPENCV_IPP", "avx2"),
    ("DUCC0_MAX_PSABI_LEVEL", "3"),
];

const THREAD_SWITCHES: [&str; 5] = [
    "RAYON_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "DUCC0_NUM_THREADS",
];

/// Makes glibc keep a peer's freed memory for its next result, as ndkit keeps its own. By default
/// that depends on what was freed before, and an unlucky peer spends most of its time on page faults.
const KEEP_FREED_MEMORY: [(&str, &str); 3] = [
    ("MALLOC_MMAP_THRESHOLD_", "33554432"),
    ("MALLOC_TOP_PAD_", "67108864"),
    ("MALLOC_TRIM_THRESHOLD_", "134217728"),
];

/// Starts workers.
#[derive(Debug)]
pub struct Launcher {
    pub ndkit: PathBuf,
    pub baseline: Option<PathBuf>,
    /// Absent when no other library is timed.
    pub python: Option<PathBuf>,
    pub simd: Option<Simd>,
}

impl Launcher {
    /// Starts a peer's worker, or ndkit's for `None`.
    pub fn start(&self, library: Option<Peer>, threads: Threads) -> Result<Worker> {
        let mut command = match library {
            None => Command::new(&self.ndkit),
            Some(Peer::Baseline) => Command::new(self.baseline.as_ref().context("no baseline")?),
            Some(peer) => self.python_worker(peer, threads)?,
        };
        // A cap left in the caller's environment would handicap a library unnoticed.
        command.env_remove("OPENBLAS_L2_SIZE");
        for (switch, value) in AVX2_SWITCHES {
            match self.simd {
                Some(Simd::Avx2) => command.env(switch, value),
                None => command.env_remove(switch),
            };
        }
        for switch in THREAD_SWITCHES {
            command.env(switch, threads.count().to_string());
        }
        Worker::start(library.map_or("ndkit", Peer::title), command, threads)
    }

    fn python_worker(&self, peer: Peer, threads: Threads) -> Result<Command> {
        let mut command = Command::new(self.python.as_ref().context("peers need Python")?);
        command
            .current_dir(workspace::root().join("benches"))
            .args(["-m", "peers", &format!("{peer:?}").to_lowercase()])
            .arg(threads.count().to_string())
            .arg(super::folder())
            .env("JAX_PLATFORMS", "cpu")
            .envs(KEEP_FREED_MEMORY);
        Ok(command)
    }
}

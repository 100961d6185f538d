//! Files that released versions wrote, which every later version must open. Never write them anew.

use std::path::{Path, PathBuf};

use nd_io::*;

use crate::common::*;

fn written_by(version: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/released")
        .join(version)
        .join(name)
}

fn matrix() -> Tensor {
    tensor![[0.1, -2.0], [1e300, 4.5]]
}

fn weights() -> Container {
    container! { "layer/w" => matrix().transpose(), "layer/mask" => tensor![true, false] }
}

fn state(step: u64) -> Result<Container> {
    Ok(container! {
        "model" => weights(),
        "splits" => Tensor::from_strings(["train", "prüfen"])?,
        "started" => tensor![20_000_i64].astype(DType::DateTime(TimeUnit::DAY))?,
        "step" => Tensor::from(step),
    })
}

#[test]
fn files_of_version_0_1_open() -> Outcome {
    let path = |name| written_by("0.1", name);
    assert_eq!(load(path("matrix.npy"))?, matrix());
    assert_eq!(loadtxt(path("matrix.csv"))?, matrix());
    assert_eq!(loadz(path("stored.npz"))?, state(0)?);
    assert_eq!(loadz(path("compressed.npz"))?, state(0)?);
    assert_eq!(load_safetensors(path("weights.safetensors"))?, weights());
    // SAFETY: nothing writes to the file.
    let mapped = unsafe { Npz::open(path("stored.npz"))?.map("model/layer/w") }?;
    assert_eq!(mapped, weights()["layer/w"]);

    let checkpoints = Checkpoints::open(path("run"))?;
    assert_eq!(checkpoints.load(9)?, state(9)?);
    assert_eq!(checkpoints.latest()?, Some((10, state(10)?)));
    Ok(())
}

//! Trains a linear model, is killed halfway, and resumes from its latest checkpoint.
//!
//! ```sh
//! cargo run --release --example checkpoint            # the whole story, in a temporary folder
//! cargo run --release --example checkpoint -- my-run  # just train; press Ctrl-C and run it again
//! ```

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use ndkit::{self as nd, prelude::*};

const STEPS: u64 = 200;
const SAVE_EVERY: u64 = 20;
const LEARNING_RATE: f64 = 0.3;
const MOMENTUM: f64 = 0.9;

/// Stands in for the time that a step of a real model takes.
const PAUSE: Duration = Duration::from_millis(10);

fn main() -> Result<(), Box<dyn Error>> {
    if let Some(folder) = std::env::args_os().nth(1) {
        train(folder.as_ref(), PAUSE)?;
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path().join("interrupted");
    let checkpoints = nd::Checkpoints::open(&folder)?;

    let mut process = Command::new(std::env::current_exe()?)
        .arg(&folder)
        .spawn()?;
    while checkpoints.steps()?.last() < Some(&(STEPS / 2)) && process.try_wait()?.is_none() {
        std::thread::sleep(PAUSE);
    }
    process.kill()?;
    process.wait()?;
    println!("killed; the folder has steps {:?}\n", checkpoints.steps()?);

    let resumed = train(&folder, Duration::ZERO)?;
    println!("\nfor comparison, a run that is not interrupted:");
    assert_eq!(
        resumed,
        train(&scratch.path().join("whole"), Duration::ZERO)?
    );
    println!(
        "\nboth end with the same weights: {}",
        resumed["model/weights"]
    );
    Ok(())
}

/// Fits `y = 1 - 2t + 3t²` by gradient descent with momentum, and returns the last state.
fn train(folder: &Path, pause: Duration) -> nd::Result<Container> {
    let t = nd::linspace(-1.0, 1.0, 50, ())?;
    let features = nd::stack([&nd::ones_like(&t, ())?, &t, &(&t * &t)], 0)?;
    let targets = 1.0 - &t * 2.0 + &t * &t * 3.0;

    // The optimiser's state is saved too: without it, a resumed run would take another path.
    let checkpoints = nd::Checkpoints::open(folder)?.keep_last(3);
    let zeros = nd::zeros([3], ())?;
    let fresh = container! { "model/weights" => zeros.clone(), "optimizer/velocity" => zeros };
    let (done, mut state) = checkpoints.latest()?.unwrap_or((0, fresh));
    println!("starting after step {done}");

    for step in done + 1..=STEPS {
        let errors = state["model/weights"].matmul(&features)? - &targets;
        let gradient = (&features * &errors).mean(1)?;
        state["optimizer/velocity"] = &state["optimizer/velocity"] * MOMENTUM + gradient;
        state["model/weights"] =
            &state["model/weights"] - &state["optimizer/velocity"] * LEARNING_RATE;
        if step % SAVE_EVERY == 0 {
            checkpoints.save(step, &state)?;
            let loss = (&errors * &errors).mean(..)?.item::<f64>()?;
            println!("step {step:3}: loss {loss:.2e}");
        }
        std::thread::sleep(pause);
    }
    Ok(state)
}

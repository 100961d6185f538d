//! ndkit's side of `rows/io.toml`.

use anyhow::Result;

use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    let (x, inputs) = (case.input(0)?, case.inputs()?);
    let [npy, npz, csv] = ["ndkit.npy", "ndkit.npz", "ndkit.csv"].map(|name| case.path(name));
    Ok(match case.op() {
        "save" => Call::saving(npy, move |path| ndkit::save(path, &x)),
        "savez" => Call::saving(npz, move |path| ndkit::savez(path, &inputs)),
        "savez_compressed" => Call::saving(npz, move |path| ndkit::savez_compressed(path, &inputs)),
        "savetxt" => Call::saving(csv, move |path| ndkit::savetxt(path, &x)),
        "load" => {
            ndkit::save(&npy, &x)?;
            Call::new(move || ndkit::load(&npy))
        }
        "loadz" => {
            match case.param("compressed")? {
                Some(true) => ndkit::savez_compressed(&npz, &inputs)?,
                _ => ndkit::savez(&npz, &inputs)?,
            }
            Call::new(move || Ok(ndkit::loadz(&npz)?["arr_0"].clone()))
        }
        "loadtxt" => {
            let table = case.path("input0.csv");
            Call::new(move || ndkit::loadtxt(&table))
        }
        _ => return Err(case.unknown_op()),
    })
}

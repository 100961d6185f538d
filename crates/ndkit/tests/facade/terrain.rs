//! The `terrain` example, end to end.

use std::path::Path;

use ndkit::{self as nd, prelude::*};

#[allow(dead_code, reason = "its `main` is not called")]
#[path = "../../examples/terrain.rs"]
mod example;

fn results(input: Option<&Path>) -> Container {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("new/terrain.npz");
    example::run(input, &output).unwrap();
    nd::loadz(output).unwrap()
}

fn number(results: &Container, name: &str) -> f64 {
    results[name].get(()).unwrap().to().unwrap()
}

#[test]
fn a_plane_has_its_own_slope_and_volume() -> nd::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("plane.npz");
    let plane = nd::arange(0, 5, 1, ())?.expand_dims(1)? * 3 + nd::arange(0, 7, 1, ())? * 4;
    nd::savez(&path, container! { "a" => tensor![1], "grid" => plane })?;

    let results = results(Some(&path));
    assert_eq!(
        ["lowest", "highest", "mean", "volume"].map(|name| number(&results, name)),
        [0.0, 36.0, 18.0, 432.0]
    );
    assert_eq!(results["slope"], nd::full([3, 5], 5, DType::F32)?);
    // The fine cell (1, 1) lies a quarter of a cell from the corner along both axes.
    assert_eq!(results["upsampled"].get([1, 1])?.to::<f64>()?, 1.75);
    Ok(())
}

#[test]
fn the_made_up_hills_have_their_wavelength() {
    assert_eq!(number(&results(None), "wavelength"), 64.0);
}

//! Analyses an elevation grid, and saves what it derives.
//!
//! ```sh
//! cargo run --release --example terrain [FILE.npz|FILE.npy] [OUT.npz]
//! ```
//!
//! It takes the file's first 2-D array, or makes up some hills. Distances are in cells.

use std::error::Error;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use ndkit::{self as nd, prelude::*};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let mut paths = std::env::args_os().skip(1).map(PathBuf::from);
    let (input, output) = (paths.next(), paths.next());
    match run(
        input.as_deref(),
        &output.unwrap_or("target/terrain.npz".into()),
    ) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("terrain: {error}");
            ExitCode::FAILURE
        }
    }
}

pub(crate) fn run(input: Option<&Path>, output: &Path) -> Result<()> {
    let elevation = input.map_or_else(hills, first_grid)?;
    let &[rows @ (3..), columns @ (3..)] = elevation.shape() else {
        return Err(format!(
            "a grid has at least 3 x 3 cells, not {:?}",
            elevation.shape()
        )
        .into());
    };
    let (lowest, highest, mean) = (elevation.min(..)?, elevation.max(..)?, elevation.mean(..)?);
    let volume = elevation.trapz(())?.trapz(())?;

    // The strongest wave, once the mean is gone.
    let spectrum = (&elevation - &mean).rfftn(())?.abs()?;
    let frequencies = nd::hypot(
        nd::fftfreq(rows, ())?.expand_dims(1)?,
        nd::rfftfreq(columns, ())?,
    )?;
    let wavelength = 1.0 / frequencies.take(spectrum.argmax(..)?, ())?;

    // Sobel filters give the gradient along both axes, as two channels.
    let image = elevation.astype(DType::F32)?.expand_dims([0, -1])?;
    let sobel = tensor![[-1.0_f32, 0.0, 1.0], [-2.0, 0.0, 2.0], [-1.0, 0.0, 1.0]] / 8.0;
    let filters = nd::stack([&sobel, &sobel.transpose()], -1)?.expand_dims(2)?;
    let gradient = image.conv2d(&filters, Conv::valid())?;
    let slope = gradient.square()?.sum(-1)?.sqrt()?.squeeze(0)?;

    // Bilinear upsampling. Dividing by the sum of the weights keeps the borders from sinking.
    let taps = tensor![1.0_f32, 3.0, 3.0, 1.0];
    let bilinear = (taps.expand_dims(1)? * &taps).expand_dims([2, 3])?;
    let upsample = |x: &Tensor| x.conv2d_transpose(&bilinear, ConvTranspose::same().stride(2));
    let fine = (upsample(&image)? / upsample(&image.ones_like(())?)?).squeeze([0, -1])?;

    println!(
        "grid                 {rows} x {columns}, {}",
        elevation.dtype()
    );
    println!("lowest               {lowest}");
    println!("highest              {highest}");
    println!("mean height          {mean:.2}");
    println!("volume               {volume:.1}");
    println!("dominant wavelength  {wavelength:.1} cells");
    println!("steepest slope       {:.2} per cell", slope.max(..)?);
    println!("upsampled            {:?}", fine.shape());

    let results = container! {
        "elevation" => elevation,
        "lowest" => lowest,
        "highest" => highest,
        "mean" => mean,
        "volume" => volume,
        "wavelength" => wavelength,
        "slope" => slope,
        "upsampled" => fine,
    };
    output.parent().map(std::fs::create_dir_all).transpose()?;
    nd::savez_compressed(output, &results)?;
    println!("saved                {}", output.display());
    Ok(())
}

fn first_grid(path: &Path) -> Result<Tensor> {
    if path.extension().is_some_and(|extension| extension == "npy") {
        return Ok(nd::load(path)?);
    }
    let archive = nd::Npz::open(path)?;
    for name in archive.names() {
        if archive.header(name)?.shape().len() == 2 {
            return Ok(archive.load(name)?);
        }
    }
    Err(format!("{} has no 2-D array", path.display()).into())
}

/// Ridges 64 cells apart, crossed by longer and lower ones.
fn hills() -> Result<Tensor> {
    let y = nd::arange(0, 384, 1, ())?.expand_dims(1)?;
    let x = nd::arange(0, 512, 1, ())?;
    let ridges = nd::sin(&x * (TAU / 64.0))? * 200.0;
    let swell = nd::cos((&x + &y * 2) * (TAU / 256.0))? * 120.0;
    Ok((ridges + swell + 500.0).round()?.astype(DType::I16)?)
}

//! Draws the spectrogram of a signal: time runs to the right, frequency upwards from 0 to half the
//! sampling rate, and the colours span 80 dB below the loudest point.
//!
//! ```sh
//! cargo run --release --example spectrogram                       # a chirp, to spectrogram.png
//! cargo run --release --example spectrogram signal.npy out.png    # a 1-D array of real numbers
//! ```

use std::error::Error;
use std::f64::consts::TAU;
use std::path::Path;
use std::process::ExitCode;

use ndkit::ndarray::{Array2, Axis, Ix2};
use ndkit::{self as nd, Complex, prelude::*};

const FRAME: usize = 1024;
/// The picture is at most this wide. A column of a longer signal shows the loudest of its frames.
const WIDTH: usize = 1000;
const RANGE_DB: f32 = 80.0;
/// From silent to loud.
const PALETTE: [[f32; 3]; 5] = [
    [0., 0., 8.],
    [70., 20., 110.],
    [190., 55., 90.],
    [250., 145., 30.],
    [255., 255., 190.],
];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match run(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("spectrogram: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &[String]) -> Result<()> {
    let (signal, picture) = match args {
        [] => (chirp()?, "spectrogram.png"),
        [signal] => (nd::load(signal)?, "spectrogram.png"),
        [signal, picture] => (nd::load(signal)?, picture.as_str()),
        _ => return Err("the arguments are [SIGNAL.npy [PICTURE.png]]".into()),
    };
    if Path::new(picture)
        .extension()
        .is_none_or(|extension| !extension.eq_ignore_ascii_case("png"))
    {
        return Err(format!("the picture's name, {picture}, must end in .png").into());
    }
    if signal.ndim() != 1 || signal.dtype().is_complex() {
        let (shape, dtype) = (signal.shape(), signal.dtype());
        return Err(
            format!("the signal must be 1-D and real, but is {dtype} of shape {shape:?}").into(),
        );
    }
    let magnitudes = magnitudes(&signal)?;
    write_png(picture, &magnitudes).map_err(|error| format!("{picture}: {error}"))?;
    println!(
        "{} samples -> {picture}, {} x {}",
        signal.size(),
        magnitudes.ncols(),
        magnitudes.nrows()
    );
    Ok(())
}

/// Ten seconds at 16 kHz: a tone that sweeps ever faster from 200 Hz to 7.7 kHz, over a quieter one
/// that wavers around 5 kHz.
fn chirp() -> nd::Result<Tensor> {
    let sample = |index: u32| {
        let t = f64::from(index) / 16_000.0;
        let sweep = TAU * (200.0 * t + 25.0 * t.powi(3));
        let vibrato = TAU * 5000.0 * t + 300.0 * (TAU * t).sin();
        sweep.sin() + 0.05 * vibrato.sin()
    };
    Tensor::from_vec((0..160_000).map(sample).collect(), [160_000])
}

/// The magnitude of each bin in each column, relative to the largest.
fn magnitudes(signal: &Tensor) -> Result<Array2<f32>> {
    let hop = signal.size().div_ceil(WIDTH).clamp(1, FRAME / 2);
    let window = nd::blackman_window(FRAME, ())?;
    let options = Stft::new(FRAME)
        .hop_length(hop)
        .window(&window)
        .pad_mode(StftPad::Zeros);
    let spectra = signal.stft(options)?.astype(DType::ComplexF32)?;
    let spectra = spectra
        .view::<Complex<f32>>()?
        .into_dimensionality::<Ix2>()?;
    if !spectra.iter().all(|bin| bin.is_finite()) {
        return Err("the signal holds NaN, an infinity, or values too large to draw".into());
    }

    let frames_per_column = (spectra.ncols() - 1).div_ceil(WIDTH).max(1);
    let columns: Vec<_> = spectra
        .axis_chunks_iter(Axis(1), frames_per_column)
        .take(WIDTH)
        .collect();
    let magnitudes = Array2::from_shape_fn((spectra.nrows(), columns.len()), |(bin, column)| {
        columns[column]
            .row(bin)
            .fold(0.0, |loudest, value| value.norm().max(loudest))
    });
    let loudest = magnitudes.fold(f32::MIN_POSITIVE, |loudest, &value| value.max(loudest));
    Ok(magnitudes / loudest)
}

fn colour(magnitude: f32) -> [u8; 3] {
    let level = (1.0 + 20.0 * magnitude.log10() / RANGE_DB).clamp(0.0, 1.0);
    let position = level * (PALETTE.len() - 1) as f32;
    let below = (position as usize).min(PALETTE.len() - 2);
    let (low, high, share) = (PALETTE[below], PALETTE[below + 1], position - below as f32);
    std::array::from_fn(|channel| {
        (low[channel] + share * (high[channel] - low[channel])).round() as u8
    })
}

fn write_png(path: &str, magnitudes: &Array2<f32>) -> Result<()> {
    let pixels: Vec<u8> = magnitudes
        .slice(s![..;-1, ..])
        .iter()
        .copied()
        .flat_map(colour)
        .collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(
        &mut bytes,
        magnitudes.ncols() as u32,
        magnitudes.nrows() as u32,
    );
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(std::fs::write(path, bytes)?)
}

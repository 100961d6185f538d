//! Classifies an image with ResNet-18, using ndkit alone.
//!
//! Get the weights of `timm/resnet18.a1_in1k` (47 MB) from the Hugging Face hub, and run:
//!
//! ```sh
//! pip install huggingface_hub
//! hf download timm/resnet18.a1_in1k model.safetensors --local-dir target/resnet18
//! cargo run --release --example resnet -- target/resnet18/model.safetensors cat.npy
//! ```
//!
//! The image is RGB from 0 to 255, of shape `[height, width, 3]` and best 224 × 224: a `.npy` file,
//! or the member `image` of a `.npz` file. If that also has `logits`, they are compared with ours.
//! The five likeliest ImageNet classes are printed by number.

mod model;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use ndkit::{self as nd, prelude::*};

use crate::model::ResNet;

/// The statistics of ImageNet's colour channels, by which the network's input is normalised.
const MEAN: [f32; 3] = [0.485, 0.456, 0.406];
const DEVIATION: [f32; 3] = [0.229, 0.224, 0.225];

/// How far the logits may be from stored ones.
const TOLERANCE: f64 = 1e-3;

fn main() -> ExitCode {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [weights, image] = &paths[..] else {
        eprintln!("usage: resnet WEIGHTS.safetensors IMAGE.npy|IMAGE.npz");
        return ExitCode::from(2);
    };
    if let Err(error) = classify(weights, image) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn classify(weights: &Path, image: &Path) -> Result<(), Box<dyn Error>> {
    let (image, stored_logits) = read(image)?;
    if !matches!(image.shape(), [_, _, 3]) {
        let shape = image.shape();
        return Err(format!("the image has shape {shape:?}, not [height, width, 3]").into());
    }
    let network = ResNet::new(&nd::load_safetensors(weights)?)?;
    let normalised =
        (image.astype(DType::F32)? / 255.0 - Tensor::from(MEAN)) / Tensor::from(DEVIATION);
    let logits = network.logits(&normalised.expand_dims(0)?)?.squeeze(0)?;

    let classes = logits.argsort(Sort::new().descending())?.index(..5)?;
    let chances = logits.softmax(())?.take(&classes, ())?;
    for (class, chance) in classes
        .to_vec::<i64>()?
        .iter()
        .zip(chances.to_vec::<f32>()?)
    {
        println!("class {class:>3}: {:5.2}%", 100.0 * chance);
    }

    if let Some(stored) = stored_logits {
        let difference = nd::subtract(logits, stored.astype(DType::F64)?)?;
        let largest = difference.abs()?.max(..)?.item::<f64>()?;
        println!("largest difference from the stored logits: {largest:.1e}");
        if largest > TOLERANCE || largest.is_nan() {
            return Err(format!("the logits differ by more than {TOLERANCE}").into());
        }
    }
    Ok(())
}

/// The image, and the logits if the file has them.
fn read(path: &Path) -> Result<(Tensor, Option<Tensor>), Box<dyn Error>> {
    if path.extension().is_none_or(|extension| extension != "npz") {
        return Ok((nd::load(path)?, None));
    }
    let archive = nd::loadz(path)?;
    let image = archive
        .get("image")
        .ok_or("the archive has no member \"image\"")?;
    Ok((image.clone(), archive.get("logits").cloned()))
}

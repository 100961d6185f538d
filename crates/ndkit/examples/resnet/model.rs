//! ResNet-18 for inference, from weights with the names that timm and torchvision use.

use ndkit::{self as nd, ErrorKind, Result, prelude::*};

const BATCH_NORM_EPSILON: f64 = 1e-5;

/// The network, with every batch norm folded into the convolution before it.
pub struct ResNet {
    stem: PreparedConv,
    blocks: Vec<Block>,
    /// `[features, classes]`.
    class_weights: Tensor,
    class_bias: Tensor,
}

struct Block {
    first: PreparedConv,
    second: PreparedConv,
    /// Brings the input to the shape of the output, where they differ.
    downsample: Option<PreparedConv>,
}

impl ResNet {
    /// Builds the network from its state dictionary.
    pub fn new(weights: &Container) -> Result<Self> {
        let stem = folded(weights, "conv1", "bn1", 2)?;
        let mut blocks = Vec::new();
        for stage in 1..=4 {
            for block in 0..2 {
                let shrinks = stage > 1 && block == 0;
                let layer = |conv: &str, norm: &str, stride| {
                    let name = |part| format!("layer{stage}.{block}.{part}");
                    folded(weights, &name(conv), &name(norm), stride)
                };
                let downsample = shrinks.then(|| layer("downsample.0", "downsample.1", 2));
                blocks.push(Block {
                    first: layer("conv1", "bn1", if shrinks { 2 } else { 1 })?,
                    second: layer("conv2", "bn2", 1)?,
                    downsample: downsample.transpose()?,
                });
            }
        }
        Ok(Self {
            stem,
            blocks,
            class_weights: entry(weights, "fc", "weight")?.transpose(),
            class_bias: entry(weights, "fc", "bias")?,
        })
    }

    /// The `[batch, classes]` logits of normalised f32 images, `[batch, height, width, 3]`.
    pub fn logits(&self, images: &Tensor) -> Result<Tensor> {
        // The maximum commutes with the ReLU, and leaves it a quarter of the elements.
        let pool = Pool::new(3).stride(2).padding(1);
        let mut x = self.stem.run(images)?.max_pool2d(pool)?.relu()?;
        for block in &self.blocks {
            let residual = block.second.run(block.first.run(&x)?.relu()?)?;
            let shortcut = match &block.downsample {
                Some(downsample) => downsample.run(&x)?,
                None => x,
            };
            x = nd::add(residual, shortcut)?.relu()?;
        }
        nd::add(
            x.mean([1, 2])?.matmul(&self.class_weights)?,
            &self.class_bias,
        )
    }
}

/// One convolution that does the work of `conv` and of the batch norm `norm` after it.
fn folded(weights: &Container, conv: &str, norm: &str, stride: usize) -> Result<PreparedConv> {
    let statistic = |name| entry(weights, norm, name);
    let deviation = nd::add(statistic("running_var")?, BATCH_NORM_EPSILON)?.sqrt()?;
    let scale = nd::divide(statistic("weight")?, deviation)?;
    let bias = nd::subtract(
        statistic("bias")?,
        nd::multiply(statistic("running_mean")?, &scale)?,
    )?;
    // From `[out, in, height, width]` to `[height, width, in, out]`.
    let filters = entry(weights, conv, "weight")?.permute_dims([2, 3, 1, 0])?;
    let padding = filters.shape()[0] as isize / 2;
    let options = Conv::padded(padding).stride(stride).bias(bias);
    PreparedConv::new(nd::multiply(filters, scale)?, options)
}

fn entry(weights: &Container, layer: &str, name: &str) -> Result<Tensor> {
    let key = format!("{layer}.{name}");
    let missing = || {
        nd::Error::new(
            ErrorKind::Key,
            format!("the weights have no {key:?}; are they ResNet-18's?"),
        )
    };
    weights.get(&key).ok_or_else(missing)?.astype(DType::F32)
}

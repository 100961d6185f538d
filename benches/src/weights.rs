//! The names and shapes of a network's weights. Time does not depend on their being trained.

use serde::Deserialize;

use crate::input::Input;

/// A value of a row's `weights`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    Resnet18,
}

impl Model {
    /// The float entries of the model's state dictionary in timm.
    pub fn weights(self) -> Vec<(String, Input)> {
        match self {
            Self::Resnet18 => resnet18(),
        }
    }
}

fn resnet18() -> Vec<(String, Input)> {
    let mut weights = normalised_conv("", "conv1", "bn1", [64, 3, 7, 7]);
    let mut before = 64;
    for (stage, width) in (1..).zip([64, 128, 256, 512]) {
        for block in 0..2 {
            let at = &format!("layer{stage}.{block}.");
            weights.extend(normalised_conv(at, "conv1", "bn1", [width, before, 3, 3]));
            weights.extend(normalised_conv(at, "conv2", "bn2", [width, width, 3, 3]));
            if before != width {
                let shape = [width, before, 1, 1];
                weights.extend(normalised_conv(at, "downsample.0", "downsample.1", shape));
            }
            before = width;
        }
    }
    weights.push(("fc.weight".into(), filters(&[1000, 512])));
    weights.push(("fc.bias".into(), uniform(&[1000], [-0.1, 0.1])));
    weights
}

fn normalised_conv(at: &str, conv: &str, norm: &str, shape: [usize; 4]) -> Vec<(String, Input)> {
    let statistics = [
        ("weight", [0.5, 1.5]),
        ("bias", [-0.1, 0.1]),
        ("running_mean", [-0.1, 0.1]),
        ("running_var", [0.5, 1.5]),
    ];
    let mut weights = vec![(format!("{at}{conv}.weight"), filters(&shape))];
    for (name, range) in statistics {
        weights.push((format!("{at}{norm}.{name}"), uniform(&shape[..1], range)));
    }
    weights
}

/// Scaled to keep the variance, so that activations neither overflow nor become subnormal.
fn filters(shape: &[usize]) -> Input {
    let bound = (3.0 / shape[1..].iter().product::<usize>() as f64).sqrt();
    uniform(shape, [-bound, bound])
}

fn uniform(shape: &[usize], range: [f64; 2]) -> Input {
    Input {
        shape: shape.to_vec(),
        range: Some(range),
        ..Input::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resnet18_has_the_published_number_of_parameters() {
        let weights = resnet18();
        let learned = weights.iter().filter(|(name, _)| !name.contains("running"));
        let sizes = learned.map(|(_, input)| input.shape.iter().product::<usize>());
        assert_eq!(sizes.sum::<usize>(), 11_689_512);
    }
}

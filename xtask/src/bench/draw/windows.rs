//! Draws operations over sliding windows: convolutions, one-channel filters and pooling.

use std::ops::RangeInclusive;

use serde_json::json;

use super::dice::Dice;
use super::{Case, shape_text};

const RANKS: [usize; 4] = [1, 2, 2, 3];
const BATCHES: [u64; 3] = [1, 2, 8];
const CHANNELS: RangeInclusive<u64> = 3..=512;
/// The sides of a layer's input, by rank.
const LAYER_SIDES: [RangeInclusive<u64>; 3] = [64..=16_384, 7..=224, 7..=64];
const LAYER_MULTIPLY_ADDS: RangeInclusive<u64> = 1_000_000..=600_000_000;
/// The sides of a filtered signal, image or volume.
const FILTERED_SIDES: [RangeInclusive<u64>; 3] = [20_000..=4_000_000, 64..=2048, 16..=160];
const MOST_FILTER_MULTIPLY_ADDS: u64 = 8_000_000_000;
const FEWEST_ELEMENTS: u64 = 20_000;
const MOST_ELEMENTS: u64 = 8_000_000;

/// The input of a network's layer.
struct Layer {
    batch: u64,
    sides: Vec<u64>,
    channels: u64,
    channels_first: bool,
}

impl Layer {
    fn draw(dice: &mut Dice, rank: usize, batch: u64, channels_first: bool) -> Self {
        let sides = dice.sizes(rank, LAYER_SIDES[rank - 1].clone());
        let channels = dice.size(CHANNELS);
        Self {
            batch,
            sides,
            channels,
            channels_first,
        }
    }

    /// How many positions it has, with each side resized.
    fn positions(&self, resize: impl Fn(u64) -> u64) -> u64 {
        self.batch * self.sides.iter().copied().map(resize).product::<u64>()
    }

    fn elements(&self) -> u64 {
        self.shape().iter().product()
    }

    fn shape(&self) -> Vec<u64> {
        let mut shape = [&[self.batch], &self.sides[..]].concat();
        let at = if self.channels_first { 1 } else { shape.len() };
        shape.insert(at, self.channels);
        shape
    }

    fn format(&self) -> &'static str {
        if self.channels_first { "first" } else { "last" }
    }

    fn text(&self) -> String {
        let layout = if self.channels_first {
            ["NCW ", "NCHW ", "NCDHW "][self.sides.len() - 1]
        } else {
            ""
        };
        format!("{layout}{}", shape_text(&self.shape()))
    }
}

/// Of every five, one is depthwise and one transposed.
pub fn convolution(dice: &mut Dice, index: usize) -> Case {
    let (is_depthwise, is_transposed) = (index % 5 == 3, index % 5 == 4);
    let (rank, batch, channels_first) = (dice.pick(&RANKS), dice.pick(&BATCHES), dice.chance(0.4));
    let (kernel, stride) = (dice.pick(&[1_u64, 2, 3, 4, 5, 6, 7]), dice.pick(&[1, 2]));
    let (x, outputs, filter_channels) = loop {
        let x = Layer::draw(dice, rank, batch, channels_first);
        let outputs = if is_depthwise {
            x.channels
        } else {
            dice.size(CHANNELS)
        };
        let (windows, results, filter_channels) = if is_transposed {
            let results = x.positions(|side| side * stride);
            (x.positions(|side| side), results, [outputs, x.channels])
        } else {
            let results = x.positions(|side| side.div_ceil(stride));
            let inputs = if is_depthwise { 1 } else { x.channels };
            (results, results, [inputs, outputs])
        };
        let weights = kernel.pow(rank as u32) * filter_channels[0] * filter_channels[1];
        if LAYER_MULTIPLY_ADDS.contains(&(windows * weights))
            && x.elements().max(results * outputs) <= MOST_ELEMENTS
        {
            break (x, outputs, filter_channels);
        }
    };

    let mut filters = [vec![kernel; rank], filter_channels.into()].concat();
    if channels_first {
        filters.reverse();
    }
    let (groups, ending) = if is_depthwise {
        (x.channels, "depthwise".into())
    } else {
        (1, format!("o{outputs}"))
    };
    Case {
        op: format!(
            "conv{rank}d{}",
            if is_transposed { "_transpose" } else { "" }
        ),
        details: format!("{} k{kernel} s{stride} {ending}", x.text()),
        inputs: json!([{ "shape": x.shape() }, { "shape": filters }]),
        params: json!({
            "stride": stride,
            "groups": groups,
            "data_format": x.format(),
            "filter_format": x.format(),
        }),
    }
}

/// Of every five, three are filters, one of each rank, and two are poolings, one of each kind.
pub fn filter_or_pooling(dice: &mut Dice, index: usize) -> Case {
    let channels_first = index / 5 % 2 == 1;
    match index % 5 {
        3 => pooling(dice, "max", channels_first),
        4 => pooling(dice, "avg", channels_first),
        place => filter(dice, place + 1),
    }
}

fn filter(dice: &mut Dice, rank: usize) -> Case {
    let (kernel, sides) = loop {
        // Odd, so that every library centres it alike.
        let kernel = dice.size(2..=if rank == 1 { 4097 } else { 63 }) | 1;
        let range = FILTERED_SIDES[rank - 1].clone();
        let sides = dice.shape(rank, range, FEWEST_ELEMENTS..=MOST_ELEMENTS);
        let multiply_adds: u64 = sides.iter().map(|side| side * kernel).product();
        if multiply_adds <= MOST_FILTER_MULTIPLY_ADDS && sides.iter().all(|&side| side >= kernel) {
            break (kernel, sides);
        }
    };
    let shape = [&[1], &sides[..], &[1]].concat();
    let filters = [vec![kernel; rank], vec![1, 1]].concat();
    Case {
        op: format!("conv{rank}d"),
        details: format!("{} k{kernel} o1", shape_text(&shape)),
        inputs: json!([{ "shape": shape }, { "shape": filters }]),
        params: json!({}),
    }
}

fn pooling(dice: &mut Dice, kind: &str, channels_first: bool) -> Case {
    let (rank, batch, window) = (dice.pick(&RANKS), dice.pick(&BATCHES), dice.size(2..=7));
    let stride = dice.pick(&[1, 2, window]);
    let x = loop {
        let x = Layer::draw(dice, rank, batch, channels_first);
        if (FEWEST_ELEMENTS..=MOST_ELEMENTS).contains(&x.elements()) {
            break x;
        }
    };
    Case {
        op: format!("{kind}_pool{rank}d"),
        details: format!("{} k{window} s{stride}", x.text()),
        inputs: json!([{ "shape": x.shape() }]),
        params: json!({ "window": window, "stride": stride, "data_format": x.format() }),
    }
}

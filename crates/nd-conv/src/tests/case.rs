//! Random convolutions, and running them by a chosen algorithm.

use fastrand::Rng;
use nd_core::internal::{Held, Sink, Target, view_of};

use super::{random, scrambled};
use crate::call::{Kind, Layer};
use crate::options::Settings;
use crate::planner::Algorithm;
use crate::{Channels, DType, Padding, Tensor};

/// The options of one spatial axis.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub input: usize,
    pub kernel: usize,
    pub stride: usize,
    pub dilation: usize,
    pub input_dilation: usize,
    pub padding: (isize, isize),
    /// What a transposed output has beyond its least length.
    pub extra: usize,
}

impl Side {
    /// Padded to keep its length, at a stride of 1.
    pub fn same(input: usize, kernel: usize, stride: usize) -> Self {
        let padding = ((kernel as isize - 1) / 2, kernel as isize / 2);
        Self {
            input,
            kernel,
            stride,
            dilation: 1,
            input_dilation: 1,
            padding,
            extra: 0,
        }
    }

    pub fn output(&self, is_transposed: bool) -> isize {
        let span = ((self.kernel - 1) * self.dilation + 1) as isize;
        let padding = self.padding.0 + self.padding.1;
        if is_transposed {
            return ((self.input - 1) * self.stride + self.extra) as isize + span - padding;
        }
        let padded = ((self.input - 1) * self.input_dilation + 1) as isize + padding;
        (padded - span).div_euclid(self.stride as isize) + 1
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub is_transposed: bool,
    pub batch: usize,
    pub groups: usize,
    /// The input and output channels of a group.
    pub channels: [usize; 2],
    pub sides: Vec<Side>,
    pub formats: [Channels; 2],
    pub dtype: DType,
}

/// A case's arrays, channel-last.
#[derive(Clone)]
pub struct Arrays {
    pub x: Tensor,
    pub filters: Tensor,
    pub bias: Tensor,
}

impl Case {
    pub fn of(batch: usize, channels: [usize; 2], sides: &[Side]) -> Self {
        let (sides, formats) = (sides.to_vec(), [Channels::Last; 2]);
        Self {
            is_transposed: false,
            batch,
            groups: 1,
            channels,
            sides,
            formats,
            dtype: DType::F32,
        }
    }

    /// A case of at most `products` products.
    pub fn draw(rng: &mut Rng, dtype: DType, products: usize) -> Self {
        loop {
            let (rank, is_transposed) = (rng.usize(1..=3), rng.u8(..3) == 0);
            let mut sometimes = |most: usize| {
                if rng.u8(..3) == 0 {
                    rng.usize(1..=most)
                } else {
                    1
                }
            };
            let (batch, groups) = (sometimes(3), sometimes(4));
            let mut count = || {
                rng.choice([1, 1, 2, 3, 5, 7, 16, 19, 33, 48, 67, 130])
                    .unwrap()
            };
            let (groups, channels) = match [count(), count()] {
                [1, groups] if rng.bool() => (groups, [1, 1]),
                channels => (groups, channels),
            };
            let sides = (0..rank)
                .map(|_| draw_side(rng, rank, is_transposed))
                .collect();
            let formats = [(); 2].map(|()| rng.choice([Channels::First, Channels::Last]).unwrap());
            let case = Self {
                is_transposed,
                batch,
                groups,
                channels,
                sides,
                formats,
                dtype,
            };
            let taps = |side: &Side| {
                side.kernel * side.input.max(side.output(is_transposed).max(0) as usize)
            };
            let size = batch
                * groups
                * channels[0]
                * channels[1]
                * case.sides.iter().map(taps).product::<usize>();
            if size <= products && case.sides.iter().all(|side| side.output(is_transposed) > 0) {
                return case;
            }
        }
    }

    pub fn output_shape(&self) -> Vec<usize> {
        let lens = self
            .sides
            .iter()
            .map(|side| side.output(self.is_transposed) as usize);
        [self.batch]
            .into_iter()
            .chain(lens)
            .chain([self.groups * self.channels[1]])
            .collect()
    }

    pub fn arrays(&self, rng: &mut Rng) -> Arrays {
        let ([inputs, outputs], groups) = (self.channels, self.groups);
        let lens = self.sides.iter().map(|side| side.input);
        let x: Vec<_> = [self.batch]
            .into_iter()
            .chain(lens)
            .chain([groups * inputs])
            .collect();
        let channels = if self.is_transposed {
            [outputs, groups * inputs]
        } else {
            [inputs, groups * outputs]
        };
        let filters: Vec<_> = self
            .sides
            .iter()
            .map(|side| side.kernel)
            .chain(channels)
            .collect();
        let mut draw = |shape: &[usize]| random(rng, shape, self.dtype);
        Arrays {
            x: draw(&x),
            filters: draw(&filters),
            bias: draw(&[groups * outputs]),
        }
    }

    pub fn kind(&self) -> Kind {
        if self.is_transposed {
            Kind::Transposed
        } else {
            Kind::Forward
        }
    }

    pub fn settings(&self, bias: &Tensor) -> Settings {
        let each =
            |option: fn(&Side) -> usize| self.sides.iter().map(option).collect::<Vec<_>>().into();
        let padding: Vec<_> = self.sides.iter().map(|side| side.padding).collect();
        Settings {
            stride: each(|side| side.stride),
            dilation: each(|side| side.dilation),
            input_dilation: each(|side| side.input_dilation),
            output_shape: self
                .is_transposed
                .then(|| self.output_shape()[1..=self.sides.len()].into()),
            groups: self.groups,
            bias: Some(Held::new(bias)),
            data_format: self.formats[0],
            filter_format: self.formats[1],
            ..Settings::new(Padding::from(padding))
        }
    }

    /// Channel-last data, stored anew in the case's format.
    pub fn formatted(&self, x: &Tensor) -> Tensor {
        let rank = self.sides.len();
        let order: Vec<_> = [0, rank + 1].into_iter().chain(1..=rank).collect();
        reordered(x, order, self.formats[0])
    }

    pub fn formatted_filters(&self, filters: &Tensor) -> Tensor {
        let rank = self.sides.len();
        reordered(
            filters,
            [rank + 1, rank].into_iter().chain(0..rank).collect(),
            self.formats[1],
        )
    }

    /// The channel-last result and the algorithm that made it. `rng` picks the layouts in memory.
    pub fn run(
        &self,
        arrays: &Arrays,
        mut rng: Option<Rng>,
        wanted: &dyn Fn(Algorithm) -> bool,
    ) -> (Tensor, Algorithm) {
        let stale = Tensor::from_vec(vec![77], [])
            .unwrap()
            .astype(self.dtype)
            .unwrap();
        let out = stale
            .broadcast_to(self.output_shape())
            .unwrap()
            .contiguous(crate::Order::C)
            .unwrap();
        let mut laid_out = |x| match &mut rng {
            Some(rng) => scrambled(rng, x),
            None => x,
        };
        let x = laid_out(self.formatted(&arrays.x));
        let filters = laid_out(self.formatted_filters(&arrays.filters));
        let formatted = self.formatted(&out);
        drop((out, stale));
        let mut out = laid_out(formatted);

        let (settings, rank) = (self.settings(&arrays.bias), self.sides.len());
        let layer = Layer::new(self.kind(), rank, view_of(&filters), &settings).unwrap();
        let call = layer.call(view_of(&x)).unwrap();
        let output = nd_core::internal::Output::new(&call.shape(), call.dtype()).unwrap();
        let mut algorithm = None;
        let sink = Sink::Write(Target::Tensor(&mut out));
        sink.write(output, |out| {
            call.execute(out, None, wanted)
                .map(|ran| algorithm = Some(ran))
        })
        .unwrap();
        if self.formats[0] == Channels::First {
            out = out
                .permute_dims(
                    [0].into_iter()
                        .chain(2..rank + 2)
                        .chain([1])
                        .collect::<Vec<_>>(),
                )
                .unwrap();
        }
        (out, algorithm.unwrap())
    }
}

fn reordered(x: &Tensor, order: Vec<usize>, format: Channels) -> Tensor {
    match format {
        Channels::First => x
            .permute_dims(order)
            .unwrap()
            .contiguous(crate::Order::C)
            .unwrap(),
        Channels::Last => x.clone(),
    }
}

fn draw_side(rng: &mut Rng, rank: usize, is_transposed: bool) -> Side {
    let mut sometimes = |odds: u8, most: usize| {
        if rng.u8(..odds) == 0 {
            rng.usize(2..=most)
        } else {
            1
        }
    };
    let (stride, dilation, far) = (sometimes(3, 4), sometimes(5, 3), sometimes(20, 30));
    let input_dilation = if is_transposed { 1 } else { sometimes(6, 4) };
    let longest = if rank == 1 && rng.u8(..3) == 0 { 40 } else { 5 };
    let kernel = rng.usize(1..=longest);
    let most = (kernel * dilation * far) as isize;
    Side {
        input: rng.usize(1..=[300, 30, 11][rank - 1]),
        kernel,
        stride,
        dilation: dilation * far,
        input_dilation,
        padding: if rng.u8(..3) == 0 {
            (0, 0)
        } else {
            (rng.isize(-2..=most), rng.isize(-2..=most))
        },
        extra: rng.usize(..stride),
    }
}

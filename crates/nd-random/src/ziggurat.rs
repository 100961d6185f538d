//! Standard normal values by Marsaglia and Tsang's ziggurat.
//!
//! A draw picks a layer, a sign and a point along the layer. Nearly always the point lies under the
//! layer above and is accepted at once. Functions come from `libm`, not from the platform, so that
//! the values are the same everywhere.

use nd_kernel::process::PerProcess;

use crate::bits::Bits;
use crate::layers::EDGES;

/// Where the tail begins.
const TAIL: f64 = EDGES[255];

#[derive(Clone, Copy)]
struct Layer<T> {
    /// The distance between neighbouring points.
    step: T,
    /// The points that lie under the layer above.
    inner_points: u64,
    /// The density at the layer's edge.
    floor: T,
}

fn layers<T>(point_bits: u32, round: fn(f64) -> T) -> [Layer<T>; 256] {
    let points = (1_u64 << point_bits) as f64;
    std::array::from_fn(|index| {
        let edge = EDGES[index];
        let (inner_edge, floor) = match index {
            0 => (TAIL, 1.0),
            1 => (0.0, density(edge)),
            _ => (EDGES[index - 1], density(edge)),
        };
        Layer {
            step: round(edge / points),
            inner_points: (inner_edge / edge * points).round() as u64,
            floor: round(floor),
        }
    })
}

fn density(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

macro_rules! ziggurat {
    ($name:ident, $float:ty, $draw:ident, $point_bits:expr, $unit:ident, $log1p:path) => {
        pub(crate) fn $name(bits: &mut Bits, out: &mut [$float]) {
            static LAYERS: PerProcess<[Layer<$float>; 256]> =
                PerProcess::new(|| layers($point_bits, |x| x as $float));

            /// Decides on a point outside the inner rectangle of its layer.
            #[cold]
            fn outer(bits: &mut Bits, index: usize, point: u64, x: $float) -> Option<$float> {
                if index > 0 {
                    let layers = LAYERS.get();
                    let (floor, ceiling) = (layers[index].floor, layers[index - 1].floor);
                    let height = (ceiling - floor) * bits.$unit() + floor;
                    return (f64::from(height) < density(x.into())).then_some(x);
                }
                loop {
                    let beyond = -(TAIL.recip() as $float) * $log1p(-bits.$unit());
                    let exponential = -$log1p(-bits.$unit());
                    if 2.0 * exponential > beyond * beyond {
                        let x = TAIL as $float + beyond;
                        return Some(if point & 0x100 == 0 { x } else { -x });
                    }
                }
            }

            let layers = LAYERS.get();
            out.fill_with(|| {
                loop {
                    let draw = u64::from(bits.$draw());
                    let index = usize::from(draw as u8);
                    let point = (draw >> 9) & ((1 << $point_bits) - 1);
                    let sign = [1.0, -1.0][usize::from(draw & 0x100 != 0)];
                    let x = point as $float * layers[index].step * sign;
                    if point < layers[index].inner_points {
                        return x;
                    }
                    if let Some(x) = outer(bits, index, point, x) {
                        return x;
                    }
                }
            });
        }
    };
}

ziggurat!(fill_f64, f64, word, 52, unit_f64, libm::log1p);
ziggurat!(fill_f32, f32, half, 23, unit_f32, libm::log1pf);

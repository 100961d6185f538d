//! Estimates of running time, by which algorithms are chosen.
//!
//! Costs are in cycles of a core that starts two vector multiplications and two additions in each.
//! Only their ratios matter much.

use nd_kernel::simd::Level;

use super::batch::{MAX_RADIX, radices};
use super::factor::prime_factors;
use super::{FftReal, Kind, Pass, Transform};

/// Bringing one point of a tile in from memory and out again.
const TRANSFER: f64 = 8.0;
/// Copying one point of a tile within the cache.
const COPY: f64 = 5.0;
/// Moving one element that shares no vector with its neighbours.
const STRIDED_MOVE: f64 = 2.0;
/// Multiplying one point of a tile by the roots between the two passes of a four-step transform.
const TWIDDLE: f64 = 16.0;
/// The fixed cost of a line, or of a stage of a convolution.
const CALL: f64 = 100.0;
/// The points of a tile that a second-level cache holds with room to spare.
const CACHED_POINTS: usize = 4096;
/// The sizes of a line beyond which the four-step transform, which can use threads, overtakes
/// rustfft. It does so soonest for an odd real line, of whose work it saves half.
const LONG_BYTES: usize = 2 << 20;
const LONG_CONVOLUTION_BYTES: usize = 3 << 19;
const LONG_ODD_REAL_BYTES: usize = 512 << 10;
/// Below this length the four-step transform loses to rustfft, whatever the factors.
const MIN_FOUR_STEP_LEN: usize = 2048;
/// The longest line that gets a lane of its own, which bounds the memory for tiles.
const MAX_LANE_LEN: usize = 1 << 18;

/// The lines in a tile.
pub(super) fn lanes_of<T>(level: Level) -> usize {
    level.vector_bytes() / size_of::<T>()
}

/// How the blocks of a tile's first stage are transformed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Butterflies,
    /// A prime length, as a cyclic convolution that is one point shorter.
    Rader,
    /// Any length, as a convolution of this many points.
    Bluestein(usize),
}

/// One stage for each point, or infinity if the radix is too large.
fn stage_cycles(radix: usize) -> f64 {
    match radix {
        1 | 2 => 4.0,
        3 => 5.0,
        4 => 5.4,
        5 => 6.8,
        6 => 6.8,
        8 => 7.6,
        7 | 10 => 9.0,
        14 => 12.0,
        11 | 13 => 14.0,
        ..=MAX_RADIX => 10.0 + 0.6 * radix as f64,
        _ => f64::INFINITY,
    }
}

/// All the stages of `len` points.
fn chain_cycles(len: usize) -> f64 {
    len as f64 * radices(len).map(stage_cycles).sum::<f64>()
}

/// How much longer work takes on `points` points that overflow the second-level cache.
fn slowdown(points: usize) -> f64 {
    1.0 + 0.25 * (points as f64 / CACHED_POINTS as f64).max(1.0).log2()
}

/// The cheapest length of at least `points` that is a multiple of `unit`, a power of two.
fn convolution_len(points: usize, unit: usize) -> usize {
    let odd_parts = [1, 3, 5, 7, 9, 15, 21, 25, 27, 35, 45, 49, 63, 75, 105, 125];
    let lens = odd_parts.map(|odd| odd * points.div_ceil(odd).next_power_of_two().max(unit));
    let cheapest = lens.into_iter().min_by_key(|&len| chain_cycles(len) as u64);
    cheapest.expect("there are candidates")
}

/// The best length and method for the first stage of a tile of `len` points, and the cost of a
/// block. If it `is_half` and the only block, half of its outputs will do.
pub(super) fn first_stage(len: usize, is_half: bool) -> ((usize, Method), f64) {
    let largest = radices(len).next().unwrap_or(1);
    let large: usize = prime_factors(len)
        .filter(|&prime| prime > MAX_RADIX)
        .product();
    let radix = largest.max(large);
    let mut best = (Method::Butterflies, radix as f64 * stage_cycles(radix));
    if radix > 31 {
        let outputs = if is_half && radix == len {
            radix / 2 + 1
        } else {
            radix
        };
        let padded = convolution_len(radix + outputs - 1, 1);
        let mut consider = |method, points: usize| {
            let copies = COPY * (points + outputs) as f64;
            let cycles = (2.0 * chain_cycles(points) + copies) * slowdown(2 * points) + 4.0 * CALL;
            if cycles < best.1 {
                best = (method, cycles);
            }
        };
        consider(Method::Bluestein(padded), padded);
        if radix == largest {
            consider(Method::Rader, radix - 1);
        }
    }
    ((radix, best.0), best.1)
}

/// The arithmetic of a tile of `len` points, or of the real half of an odd number.
fn arithmetic_cycles(len: usize, is_half: bool) -> f64 {
    let ((radix, _), block) = first_stage(len, is_half);
    let blocks = len / radix;
    match is_half {
        true => blocks.div_ceil(2) as f64 * block + (radix / 2 + 1) as f64 * chain_cycles(blocks),
        false => blocks as f64 * block + radix as f64 * chain_cycles(blocks),
    }
}

/// Loading, transforming and storing a tile.
pub(super) fn tile_cycles(transform: Transform) -> f64 {
    let len = transform.complex_len();
    let moves = match transform.kind {
        Kind::Complex => TRANSFER,
        _ => TRANSFER + 2.0 * COPY,
    };
    (arithmetic_cycles(len, transform.is_odd_real()) + moves * len as f64) * slowdown(len)
}

/// One contiguous line of `len` points, with vectors of `lanes` scalars.
pub(super) fn line_cycles(len: usize, lanes: usize) -> f64 {
    CALL + (1.4 * arithmetic_cycles(len, false) + TRANSFER * len as f64) / lanes as f64
}

/// How a single line is transformed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineMethod {
    /// By rustfft, which has one thread and is best while the line stays in the cache.
    Rustfft,
    /// As a matrix of these many rows and columns.
    FourStep([usize; 2]),
    /// As a convolution, whose transforms use a matrix of this shape.
    Bluestein([usize; 2]),
}

pub(super) fn line_method<T>(transform: Transform, level: Level) -> LineMethod {
    let (len, lanes) = (transform.complex_len(), lanes_of::<T>(level));
    let fits = |len: usize, bytes: usize| len <= bytes / (2 * size_of::<T>());
    let long = if transform.is_odd_real() {
        LONG_ODD_REAL_BYTES
    } else {
        LONG_BYTES
    };
    // rustfft convolves whatever has a factor above 11.
    let is_smooth = prime_factors(len).all(|prime| prime <= 11);
    if len < MIN_FOUR_STEP_LEN || is_smooth && fits(len, long) {
        return LineMethod::Rustfft;
    }
    // A good share of twos gives the matrix of a long convolution whole vectors.
    let padded = convolution_len(2 * len - 1, 1 << (len.ilog2() / 2).min(8));
    let convolution = best_matrix(padded, lanes);
    let convolution_cycles = convolution.map_or(f64::INFINITY, |(_, cycles)| 2.0 * cycles);
    let by_rustfft = fits(padded, LONG_CONVOLUTION_BYTES);
    match (best_matrix(len, lanes), convolution) {
        (Some((matrix, cycles)), _)
            if cycles < convolution_cycles * if by_rustfft { 0.6 } else { 1.25 } =>
        {
            LineMethod::FourStep(matrix)
        }
        (_, Some((matrix, _))) if !by_rustfft => LineMethod::Bluestein(matrix),
        _ => LineMethod::Rustfft,
    }
}

/// The best matrix for a four-step transform of `len` points, and its cost.
fn best_matrix(len: usize, lanes: usize) -> Option<([usize; 2], f64)> {
    let tile_cycles = |len| (arithmetic_cycles(len, false) + TRANSFER * len as f64) * slowdown(len);
    let cycles = |[rows, columns]: [usize; 2]| {
        columns.div_ceil(lanes) as f64 * (tile_cycles(rows) + TWIDDLE * rows as f64)
            + rows.div_ceil(lanes) as f64 * tile_cycles(columns)
    };
    // Of equal costs the first wins, which is the squarest.
    (2..=len.isqrt())
        .rev()
        .filter(|&rows| len.is_multiple_of(rows))
        .map(|rows| [rows, len / rows])
        .map(|matrix| (matrix, cycles(matrix)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Whether a real line goes to realfft. It needs a copy of the line, and its last step is compiled
/// for the target's baseline, so with eight lanes or more our own is faster on all but short
/// lines.
pub(super) fn prefers_realfft<T>(transform: Transform, level: Level) -> bool {
    let ours_is_faster = transform.is_packed() && lanes_of::<T>(level) >= 8 && transform.len >= 64;
    !ours_is_faster && line_method::<T>(transform, level) == LineMethod::Rustfft
}

/// Whether rustfft or realfft beats a batch on lines that follow one another without gaps.
///
/// rustfft's AVX code has whole butterflies for the shortest lengths, and otherwise fills its
/// vectors from the factors 2 and 3. A batch must gather its lanes, but does not mind the factors.
/// Its lines compete for the same sets of a cache if they are a large power of two apart.
fn library_is_faster<T>(transform: Transform, level: Level) -> bool {
    let (len, is_single) = (transform.complex_len(), size_of::<T>() == 4);
    let is_complex = transform.kind == Kind::Complex;
    // Without AVX rustfft has no such lead.
    if level.vector_bytes() < 32 || !(is_complex || transform.is_packed()) {
        return is_complex && len <= 4;
    }
    let twos_and_threes: usize = prime_factors(len).take_while(|&prime| prime <= 3).product();
    let is_smooth = prime_factors(len).all(|prime| prime <= 11);
    if !is_complex {
        // A real line costs the library a pass of its own, which only a long one repays.
        return is_smooth && twos_and_threes >= 32 && len >= if is_single { 320 } else { 64 };
    }
    match len {
        7 | 11 | 13 => !is_single,
        ..=9 => true,
        _ => is_smooth && (twos_and_threes == 8 || twos_and_threes >= 12),
    }
}

pub(super) fn prefers_batch<T: FftReal>(pass: &Pass<T>, level: Level) -> bool {
    let (lines, len) = (pass.lines.size(), pass.transform.complex_len());
    if lines == 1 || len > MAX_LANE_LEN {
        return false;
    }
    if pass.dense_input().is_some() && library_is_faster::<T>(pass.transform, level) {
        return false;
    }
    let lanes = lanes_of::<T>(level);
    let strided_sides = pass.steps.iter().filter(|&&step| step != 1).count();
    // The more lines interleave, the less of each cache line is of use to one of them.
    let waste = (lines as f64 / 2.0).clamp(1.0, 4.0);
    let moves = (strided_sides * pass.transform.len) as f64 * STRIDED_MOVE * waste;
    lines.div_ceil(lanes) as f64 * tile_cycles(pass.transform)
        < lines as f64 * (line_cycles(len, lanes) + moves)
}

//! Estimates of running time, by which algorithms are chosen.
//!
//! Costs are in cycles of a core that starts one vector multiplication and one addition in each.
//! Only their ratios matter much.

use nd_kernel::simd::Level;

use super::batch::MAX_RADIX;
use super::factor::{next_smooth, prime_factors};
use super::{FftReal, Kind, Pass, Transform};

/// Moving one point of a tile in from memory and out again.
const TRANSFER: f64 = 16.0;
/// Moving one element that shares no vector with its neighbours.
const STRIDED_MOVE: f64 = 3.0;
/// Multiplying one point of a tile by the roots between the two passes of a four-step transform.
const TWIDDLE: f64 = 8.0;
/// The fixed cost of a line or a tile.
const CALL: f64 = 100.0;
/// The points of a tile of 64-byte vectors that a second-level cache holds with room to spare.
const CACHED_POINTS: usize = 4096;
/// The sizes of a line beyond which the four-step transform, which can use threads, overtakes
/// rustfft. It does so soonest for an odd real line, of whose work it saves half.
const LONG_BYTES: usize = 2 << 20;
const LONG_CONVOLUTION_BYTES: usize = 3 << 19;
const LONG_ODD_REAL_BYTES: usize = 512 << 10;
/// Below this length the four-step transform loses to rustfft, whatever the factors.
const MIN_FOUR_STEP_LEN: usize = 2048;
/// An input beyond this size comes from main memory, which a batch prefetches while it computes.
const UNCACHED_BYTES: usize = 4 << 20;
/// The longest line that gets a lane of its own, which bounds the memory for tiles.
const MAX_LANE_LEN: usize = 1 << 18;

pub(super) fn lanes_of<T>(level: Level) -> usize {
    level.vector_bytes() / size_of::<T>()
}

/// How a tile is transformed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// One stage of butterflies for each small factor.
    Radix,
    /// A prime length, as a cyclic convolution that is one point shorter.
    Rader,
    /// Any length, as a convolution of this many points.
    Bluestein(usize),
}

/// The butterflies of `len` points, or infinity if a factor is too large.
fn radix_cycles(len: usize) -> f64 {
    let per_point = |prime| match prime {
        2 => 2.0,
        3 => 4.5,
        5 => 6.5,
        7 => 9.0,
        11 | 13 => 16.0,
        ..=MAX_RADIX => 8.0 + 1.1 * prime as f64,
        _ => f64::INFINITY,
    };
    len as f64 * prime_factors(len).map(per_point).sum::<f64>()
}

/// The cheapest length that can hold the convolution of a chirp of `len` points.
fn convolution_len(len: usize) -> usize {
    // A good share of twos gives the matrix of a long convolution whole vectors.
    let unit = 1 << (len.ilog2() / 2).min(8);
    let smooth = |primes| unit * next_smooth((2 * len - 1).div_ceil(unit), primes).unwrap_or(0);
    [smooth(&[]), smooth(&[3]), smooth(&[3, 5])]
        .into_iter()
        .min_by_key(|&len| radix_cycles(len) as u64)
        .expect("there are three candidates")
}

/// The best method for a tile of `len` points, and its cost.
pub(super) fn tile_method(len: usize) -> (Method, f64) {
    let mut best = (Method::Radix, radix_cycles(len));
    let largest = prime_factors(len).last().unwrap_or(1);
    let mut consider = |method, convolved: usize, moves: f64| {
        let cycles = 2.0 * radix_cycles(convolved) + moves * convolved as f64;
        if cycles < best.1 {
            best = (method, cycles);
        }
    };
    if largest > 13 {
        let padded = convolution_len(len);
        consider(Method::Bluestein(padded), padded, 12.0);
        if largest == len {
            consider(Method::Rader, len - 1, 10.0);
        }
    }
    best
}

/// Loading, transforming and storing a tile of `len` points.
pub(super) fn tile_cycles(len: usize) -> f64 {
    let (method, arithmetic) = tile_method(len);
    let held = match method {
        Method::Radix => len,
        Method::Rader => 2 * len,
        Method::Bluestein(padded) => 2 * padded,
    };
    let overflow = (held as f64 / CACHED_POINTS as f64).log2().max(0.0);
    CALL + (arithmetic + TRANSFER * len as f64) * (1.0 + 0.25 * overflow)
}

/// One contiguous line of `len` points, with vectors of `lanes` scalars.
pub(super) fn line_cycles(len: usize, lanes: usize) -> f64 {
    CALL + (1.4 * tile_method(len).1 + 2.0 * TRANSFER * len as f64) / lanes as f64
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
    let padded = convolution_len(len);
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

/// Whether rustfft or realfft beats a batch on `lines` that follow one another without gaps.
///
/// rustfft's AVX code has whole butterflies for the shortest lengths, and otherwise fills its
/// vectors from the factors 2 and 3. A batch costs two transposes, but does not mind the factors.
fn library_is_faster<T>(transform: Transform, lines: usize, level: Level) -> bool {
    let (len, lanes) = (transform.complex_len(), lanes_of::<T>(level));
    let is_complex = transform.kind == Kind::Complex;
    let longest = match level.vector_bytes() {
        // Without AVX rustfft has no such lead, and with AVX-512 a batch is twice as wide.
        ..32 => 4 * usize::from(is_complex),
        32 => usize::MAX,
        _ => 128,
    };
    // realfft works line by line, and gives an odd length a full complex transform.
    let suits_realfft = lanes <= 4 && transform.is_packed() && len > 1;
    let bytes =
        lines.saturating_mul(transform.input_len() * transform.input_width() * size_of::<T>());
    let gains_by_prefetch = bytes > UNCACHED_BYTES && transform.len > 64;
    if len > longest || gains_by_prefetch || !(is_complex || suits_realfft) {
        return false;
    }
    let twos_and_threes: usize = prime_factors(len).take_while(|&prime| prime <= 3).product();
    let always_up_to = if is_complex && lanes <= 4 { 34 } else { 9 };
    len <= always_up_to
        || matches!(len, 11 | 13 | 17)
        || (twos_and_threes >= 8 && prime_factors(len).all(|prime| prime <= 11))
}

pub(super) fn prefers_batch<T: FftReal>(pass: &Pass<T>, level: Level) -> bool {
    let (lines, len) = (pass.lines.size(), pass.transform.complex_len());
    if lines == 1 || len > MAX_LANE_LEN {
        return false;
    }
    if pass.dense_input().is_some() && library_is_faster::<T>(pass.transform, lines, level) {
        return false;
    }
    let lanes = lanes_of::<T>(level);
    let strided_sides = pass.steps.iter().filter(|&&step| step != 1).count();
    // The more lines interleave, the less of each cache line is of use to one of them.
    let waste = (lines as f64 / 2.0).clamp(1.0, 4.0);
    let moves = (strided_sides * pass.transform.len) as f64 * STRIDED_MOVE * waste;
    lines.div_ceil(lanes) as f64 * tile_cycles(len)
        < lines as f64 * (line_cycles(len, lanes) + moves)
}

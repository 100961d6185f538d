//! The shape of tile that covers an input with the fewest transforms of a given length.

use crate::engine::windows::Windows;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    /// The windows of a tile along each axis.
    hops: [usize; 3],
    /// The room that it takes along each.
    pub sides: [usize; 3],
    /// Along which of batch, depth, height and width two neighbours share a transform.
    pub pair_axis: usize,
    pub pairs: f64,
}

/// The room for `hop` windows. If they are all, the padding before one row is also that after the
/// row before, and the padding before the first follows the last because a transform is cyclic.
fn side(axis: &Windows, hop: usize) -> usize {
    let reach = axis.reach(hop);
    if hop < axis.count {
        return reach;
    }
    let before = axis.start.min(0).unsigned_abs();
    let after = (reach as isize + axis.start - axis.inputs as isize).max(0) as usize;
    let starts = reach - (axis.span() - 1);
    reach
        .saturating_sub(before.min(after))
        .max(starts)
        .max(axis.span())
}

/// The fewest tiles along `axis` that have at most `room`, which must hold a window.
fn tiles_within(axis: &Windows, room: usize) -> usize {
    if side(axis, axis.count) <= room {
        return 1;
    }
    axis.count.div_ceil((room - axis.span()) / axis.stride + 1)
}

impl Tiling {
    /// `len` must hold the box that a window spans.
    pub fn new(len: usize, images: usize, windows: &[Windows; 3]) -> Self {
        let [depth, height, width] = windows;
        let mut best: Option<Self> = None;
        for planes in choices(len, &windows[..]) {
            let room = len / side(depth, depth.count.div_ceil(planes));
            for rows in choices(room, &windows[1..]) {
                let room = room / side(height, height.count.div_ceil(rows));
                let tiling = Self::of([images, planes, rows, tiles_within(width, room)], windows);
                if best.is_none_or(|best| tiling.pairs < best.pairs) {
                    best = Some(tiling);
                }
            }
        }
        best.expect("each axis has a choice")
    }

    /// With at most so many `tiles` along each axis.
    fn of(mut tiles: [usize; 4], windows: &[Windows; 3]) -> Self {
        let hops = [0, 1, 2].map(|axis| windows[axis].count.div_ceil(tiles[axis + 1]));
        for (axis, hop) in hops.into_iter().enumerate() {
            tiles[axis + 1] = windows[axis].count.div_ceil(hop);
        }
        let is_best = |axis: &usize| (tiles[*axis].is_multiple_of(2), tiles[*axis]);
        let pair_axis = (0..4).max_by_key(is_best).unwrap_or(0);
        tiles[pair_axis] = tiles[pair_axis].div_ceil(2);
        Self {
            hops,
            sides: [0, 1, 2].map(|axis| side(&windows[axis], hops[axis])),
            pair_axis,
            pairs: tiles.iter().map(|&count| count as f64).product(),
        }
    }

    /// The distances in a signal between planes, rows and columns.
    pub fn pitches(&self) -> [usize; 3] {
        [self.sides[1] * self.sides[2], self.sides[2], 1]
    }

    /// The images and windows of a tile.
    pub fn tile(&self) -> [usize; 4] {
        [1, self.hops[0], self.hops[1], self.hops[2]]
    }

    /// Those of two tiles that share a transform.
    pub fn pair(&self) -> [usize; 4] {
        let mut pair = self.tile();
        pair[self.pair_axis] *= 2;
        pair
    }
}

/// Promising numbers of tiles along the first of `axes`, which share `room` points.
fn choices(room: usize, axes: &[Windows]) -> impl Iterator<Item = usize> {
    let axis = &axes[0];
    let others: usize = axes[1..].iter().map(Windows::span).product();
    let fewest = tiles_within(axis, room / others);
    // Least is read twice if the sides are in the proportions of the window's.
    let growth = (room as f64 / (others * axis.span()) as f64).powf(1.0 / axes.len() as f64);
    let even = tiles_within(
        axis,
        axis.span().max((growth * axis.span() as f64) as usize),
    );
    // Short axes leave their room to this one.
    let whole = |rest: &[Windows]| {
        let sides = rest.iter().map(|axis| side(axis, axis.count));
        let left = sides.fold(room, |room, side| room / side);
        tiles_within(axis, left.max(axis.span()))
    };
    let whole = whole(&axes[1..]);
    let near = even.saturating_sub(2).max(fewest)..=(even + 2).max(fewest).min(axis.count);
    near.chain([fewest, whole.max(fewest)])
}

//! Transforming the products back, and storing them.

use std::ops::Range;

use nd_kernel::number::Real;

use super::Form;
use super::task::{Context, GATHERED, Worker};
use crate::algorithms::accuracy::{finite_peak, peak};
use crate::engine::destination::{Region, Sums};
use crate::engine::filters::Panel;
use crate::engine::windows::Branch;
use crate::kernels::transform::{Extras, Pass, Spacing, Transform};
use crate::kernels::vector::Accumulator;

impl<T: Real + Accumulator> Context<'_, T> {
    /// Transforms a row of tiles back, the first of which is `first_tile` among the products, and
    /// stores those of its outputs that exist.
    pub fn finish_row(
        &self,
        worker: &mut Worker<T>,
        first_tile: usize,
        ([image, depth, row], tiles): ([usize; 3], &Range<usize>),
        phases: Branch,
        panel: &Panel,
        region: &mut Region,
    ) {
        let [rows, columns] = self.forms;
        let [along_depth, along_height, along_width] = self.windows;
        let (width, together) = (panel.width, GATHERED.div_ceil(columns.outputs));
        let row_pitch = together * columns.outputs * width;
        let top = row * rows.outputs;
        let heights = along_height.active(&(top..top + rows.outputs), phases[1]);
        let at = |height, column| {
            let (height, column) = (
                along_height.output(height, phases[1]),
                along_width.output(column, phases[2]),
            );
            [
                image,
                along_depth.output(depth, phases[0]),
                height,
                column,
                panel.first_channel,
            ]
        };
        let columns_of = |tiles: Range<usize>| {
            along_width.active(
                &(tiles.start * columns.outputs..tiles.end * columns.outputs),
                phases[2],
            )
        };
        let products = |some: Range<usize>| {
            first_tile + some.start - tiles.start..first_tile + some.end - tiles.start
        };
        let is_whole = heights.len() == rows.outputs && panel.outputs.len() == width;

        let mut start = tiles.start;
        while start < tiles.end && !heights.is_empty() {
            let mut count = together;
            if let Some((values, place)) = region.pixels::<T>().filter(|_| is_whole) {
                let is_inside = |&tile: &usize| columns_of(tile..tile + 1).len() == columns.outputs;
                if is_inside(&start) {
                    // Only the first and the last tile of a row can reach past an edge.
                    let end = (start..tiles.end).rfind(is_inside).unwrap_or(start) + 1;
                    let to = Spacing {
                        line: place.strides[2] * along_height.period,
                        step: place.strides[3] * along_width.period,
                    };
                    let target = &mut values[place.offset(at(top, start * columns.outputs))..];
                    self.transform_back(worker, products(start..end), Some(target), to, panel);
                    start = end;
                    continue;
                }
                count = 1;
            }
            let group = start..tiles.end.min(start + count);
            let to = Spacing {
                line: row_pitch,
                step: width,
            };
            self.transform_back(worker, products(group.clone()), None, to, panel);
            let widths = columns_of(group.clone());
            for height in heights.clone().filter(|_| !widths.is_empty()) {
                let first =
                    (height - top) * row_pitch + (widths.start - start * columns.outputs) * width;
                let values = &worker.outputs[first..][..widths.len() * width];
                worker.largest_gathered = worker.largest_gathered.max(peak(values));
                let sums = Sums::pixels(values, widths.len(), panel.outputs.len(), width);
                region.write(at(height, widths.start), along_width.period, sums);
            }
            start = group.end;
        }
    }

    /// Transforms `tiles` of the products, which lie side by side, into `output` or else into the
    /// gathered outputs. Those may include outputs past the edge, whose size must not count.
    fn transform_back(
        &self,
        worker: &mut Worker<T>,
        tiles: Range<usize>,
        output: Option<&mut [T]>,
        to: Spacing,
        panel: &Panel,
    ) {
        let mut largest = worker.largest_products;
        self.run_passes(worker, tiles.clone(), output, to, panel);
        if peak(&worker.largest_products).is_finite() {
            return;
        }
        // Other products make gaps, which are computed again.
        for point in worker.products.chunks(self.product_pitch()) {
            for tile in tiles.clone() {
                let found = finite_peak(&point[tile * self.panels.width..][..panel.width]);
                largest[0] = largest[0].max(T::of(found.unwrap_or(0.0)));
            }
        }
        worker.largest_products = largest;
    }

    fn run_passes(
        &self,
        worker: &mut Worker<T>,
        tiles: Range<usize>,
        output: Option<&mut [T]>,
        to: Spacing,
        panel: &Panel,
    ) {
        let [rows, columns] = self.forms;
        let transform = |form: Form| Transform::Output {
            points: form.points,
            outputs: form.outputs,
        };
        let (len, point_pitch, advance) =
            (panel.width, self.product_pitch(), columns.outputs * to.step);
        let mut last_pass = Extras {
            read: None,
            bias: Some(&self.problem.bias[panel.first_channel..]),
            written: output.is_some().then_some(&mut worker.largest_outputs),
        };
        let target = output.unwrap_or(&mut worker.outputs);
        let products = |tile: usize| &worker.products[tile * self.panels.width..];
        let read = Some(&mut worker.largest_products);
        if rows.points == 1 {
            last_pass.read = read;
            return Pass {
                source: products(tiles.start),
                from: Spacing {
                    line: self.panels.width,
                    step: point_pitch,
                },
                target,
                to: Spacing {
                    line: advance,
                    ..to
                },
                lines: tiles.len(),
                len,
            }
            .apply_with(&transform(columns), &mut last_pass);
        }
        let mut first_pass = Extras {
            read,
            ..Extras::default()
        };
        let halfway_row = columns.points * len;
        for (index, tile) in tiles.enumerate() {
            Pass {
                source: products(tile),
                from: Spacing {
                    line: point_pitch,
                    step: columns.points * point_pitch,
                },
                target: &mut worker.halfway,
                to: Spacing {
                    line: len,
                    step: halfway_row,
                },
                lines: columns.points,
                len,
            }
            .apply_with(&transform(rows), &mut first_pass);
            Pass {
                source: &worker.halfway,
                from: Spacing {
                    line: halfway_row,
                    step: len,
                },
                target: &mut target[index * advance..],
                to,
                lines: rows.outputs,
                len,
            }
            .apply_with(&transform(columns), &mut last_pass);
        }
    }
}

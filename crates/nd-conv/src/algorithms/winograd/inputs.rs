//! Transforming the tiles of a patch.

use nd_kernel::number::Real;

use super::Spectra;
use super::task::{Context, SLICE, Worker};
use crate::engine::schedule::Task;
use crate::kernels::transform::{Pass, Spacing, Transform};
use crate::kernels::vector::Accumulator;

impl<T: Real + Accumulator> Context<'_, T> {
    pub fn transform_inputs(&self, worker: &mut Worker<T>, task: &Task) {
        let [images, depths, heights, widths, groups, _] = task.clone();
        let inputs = self.problem.geometry.inputs;
        let contents = [
            images,
            depths,
            heights,
            widths,
            groups.start * inputs..groups.end * inputs,
        ];
        if worker.patch.holds(&contents) {
            return;
        }
        let patch = worker
            .patch
            .load(self.layout, self.tiles, &self.problem.input, contents);
        for image in 0..task[0].len() {
            for plane in 0..self.spectra.planes {
                for row in 0..task[2].len() {
                    let from =
                        self.layout.window([image, 0, row, 0]) + plane * self.layout.axes[0].pitch;
                    let spectra = &mut worker.spectra[self.place(image, plane, row, 0)..];
                    self.transform_row(&patch[from..], task[3].len(), &mut worker.halfway, spectra);
                }
            }
        }
    }

    fn transform_row(&self, patch: &[T], tiles: usize, halfway: &mut [T], spectra: &mut [T]) {
        let [rows, columns] = self.forms;
        let Spectra {
            run,
            tile_pitch,
            point_pitch,
            ..
        } = *self.spectra;
        let advance = self.layout.axes[2].window_pitch();
        if rows.points == 1 {
            for part in 0..columns.parts {
                Pass {
                    source: &patch[part * columns.taps * run..],
                    from: Spacing {
                        line: advance,
                        step: run,
                    },
                    target: &mut spectra[part * run..],
                    to: Spacing {
                        line: tile_pitch,
                        step: point_pitch,
                    },
                    lines: tiles,
                    len: run,
                }
                .apply(Transform::Input {
                    points: columns.points,
                });
            }
            return;
        }
        for tile in 0..tiles {
            self.transform_tile(
                &patch[tile * advance..],
                halfway,
                &mut spectra[tile * tile_pitch..],
            );
        }
    }

    fn transform_tile(&self, tile: &[T], halfway: &mut [T], spectra: &mut [T]) {
        let [rows, columns] = self.forms;
        let Spectra {
            run, point_pitch, ..
        } = *self.spectra;
        let row_pitch = self.layout.axes[1].pitch;
        let halfway_row = columns.points * SLICE;
        let parts =
            (0..rows.filters()).flat_map(|row| (0..columns.parts).map(move |part| (row, part)));
        for (index, (row, part)) in parts.enumerate() {
            let origin = rows.origin(row) * row_pitch + part * columns.taps * run;
            for first in (0..run).step_by(SLICE) {
                let len = SLICE.min(run - first);
                Pass {
                    source: &tile[origin + first..],
                    from: Spacing {
                        line: run,
                        step: rows.residues * row_pitch,
                    },
                    target: &mut *halfway,
                    to: Spacing {
                        line: SLICE,
                        step: halfway_row,
                    },
                    lines: columns.points,
                    len,
                }
                .apply(Transform::Input {
                    points: rows.points,
                });
                Pass {
                    source: halfway,
                    from: Spacing {
                        line: halfway_row,
                        step: SLICE,
                    },
                    target: &mut spectra[index * run + first..],
                    to: Spacing {
                        line: columns.points * point_pitch,
                        step: point_pitch,
                    },
                    lines: rows.points,
                    len,
                }
                .apply(Transform::Input {
                    points: columns.points,
                });
            }
        }
    }
}

//! Cutting a convolution into tasks that fit in the cache and feed every thread.
//!
//! The cut may depend on the number of threads, because no algorithm lets it change the order of
//! the operations that make an output.

use std::ops::Range;

use nd_kernel::alloc::AllocError;
use nd_kernel::threads;

use super::filters::Panels;
use super::volume;
use super::windows::Windows;

/// Tasks for each thread, so that a thread which starts late delays the others little.
const TASKS_PER_THREAD: usize = 4;

/// Images, windows along the three axes, groups, and panels within a group.
pub(crate) type Extents = [usize; 6];

const GROUPS: usize = 4;
const PANELS: usize = 5;

/// A box of [`Extents`].
pub(crate) type Task = [Range<usize>; 6];

/// What an algorithm would like its tasks to be.
pub(crate) struct Wishes {
    /// The most groups and panels in a task.
    pub channels: [usize; 2],
    /// The proportions of depth, height and width.
    pub aspect: [usize; 3],
    /// The working memory to stay within.
    pub bytes: usize,
    /// The windows below which reading the filters takes too large a share of a task's time.
    pub fewest_windows: usize,
}

/// A grid of tasks.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    whole: Extents,
    /// The size of every task but the last along each axis.
    pub block: Extents,
    workers: usize,
}

impl Schedule {
    /// `bytes` gives the working memory of a block, and `nanos` is the time of all the work.
    pub fn new(
        whole: Extents,
        wishes: &Wishes,
        nanos: usize,
        bytes: &dyn Fn(Extents) -> Result<usize, AllocError>,
    ) -> Result<Self, AllocError> {
        let workers = threads::workers(nanos);
        let mut this = Self {
            whole,
            block: whole,
            workers,
        };
        for (axis, most) in [GROUPS, PANELS].into_iter().zip(wishes.channels) {
            this.block[axis] = whole[axis].div_ceil(whole[axis].div_ceil(most));
        }
        let is_roomy = |this: &Self| this.windows() >= 2 * wishes.fewest_windows;
        while is_roomy(&this) && bytes(this.block)? > wishes.bytes {
            this.halve_windows(wishes.aspect);
        }

        while workers > 1 && this.len() < workers * TASKS_PER_THREAD {
            if is_roomy(&this) {
                this.halve_windows(wishes.aspect);
            } else if let Some(axis) = [GROUPS, PANELS].into_iter().find(|&a| this.block[a] > 1) {
                this.block[axis] = this.block[axis].div_ceil(2);
            } else if this.len() < workers && this.windows() > 1 {
                this.halve_windows(wishes.aspect);
            } else {
                break;
            }
        }
        Ok(this)
    }

    fn halve_windows(&mut self, aspect: [usize; 3]) {
        let block = &mut self.block;
        let excess = |axis: usize| block[axis] as f64 / aspect[axis - 1] as f64;
        let axes = [3, 2, 1].into_iter().filter(|&axis| block[axis] > 1);
        let longest = axes.max_by(|&a, &b| excess(a).total_cmp(&excess(b)));
        let axis = longest.filter(|_| block[0] == 1).unwrap_or(0);
        block[axis] = block[axis].div_ceil(2);
    }

    /// The images and windows of a block.
    pub fn spatial(block: Extents) -> [usize; 4] {
        [block[0], block[1], block[2], block[3]]
    }

    /// The most windows in a task.
    pub fn windows(&self) -> usize {
        volume(Self::spatial(self.block))
    }

    /// Whether every task has all the windows, so that no two need the same filters.
    pub fn splits_only_channels(&self) -> bool {
        Self::spatial(self.block) == Self::spatial(self.whole)
    }

    fn count(&self, axis: usize) -> usize {
        self.whole[axis].div_ceil(self.block[axis])
    }

    pub fn len(&self) -> usize {
        volume((0..6).map(|axis| self.count(axis)))
    }

    /// The task at a row-major index in the grid.
    pub fn task(&self, mut index: usize) -> Task {
        let mut task = Task::default();
        for axis in (0..6).rev() {
            let start = index % self.count(axis) * self.block[axis];
            task[axis] = start..self.whole[axis].min(start + self.block[axis]);
            index /= self.count(axis);
        }
        task
    }

    /// The inputs of the task that the thread of task `index` will probably take next, if each
    /// group has `inputs` channels.
    pub fn next_inputs(
        &self,
        index: usize,
        windows: &[Windows; 3],
        inputs: usize,
    ) -> Option<[Range<usize>; 5]> {
        let next = Some(index + self.workers).filter(|&next| next < self.len())?;
        let [images, depths, heights, widths, groups, _] = self.task(next);
        Some([
            images,
            windows[0].inputs_under(&depths),
            windows[1].inputs_under(&heights),
            windows[2].inputs_under(&widths),
            groups.start * inputs..groups.end * inputs,
        ])
    }

    /// Along each axis of the output, where the tasks' parts begin, and where the last ends. One
    /// window of the schedule stands for `tile` of `windows`.
    pub fn cuts(
        &self,
        windows: &[Windows; 3],
        tile: [usize; 3],
        panels: Panels,
    ) -> [Vec<usize>; 5] {
        let starts = |axis: usize| (0..self.whole[axis]).step_by(self.block[axis]);
        let bounds = |axis: usize| starts(axis).chain([self.whole[axis]]);
        let outputs = |axis: usize| {
            let first = |start: usize| windows[axis].first_output(start * tile[axis]);
            bounds(axis + 1).map(first).collect()
        };
        let channels = starts(GROUPS)
            .flat_map(|group| starts(PANELS).map(move |at| panels.get(group, at).first_channel))
            .chain([self.whole[GROUPS] * panels.outputs]);
        [
            bounds(0).collect(),
            outputs(0),
            outputs(1),
            outputs(2),
            channels.collect(),
        ]
    }
}

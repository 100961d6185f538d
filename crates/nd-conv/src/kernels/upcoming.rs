//! Asking for memory early, so that waiting for it overlaps with arithmetic.

use std::ops::Range;

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::prefetch;
use nd_kernel::strided::{Axis, Loops};

/// More than this would leave the second-level cache before its turn.
const MOST_BYTES: usize = nd_kernel::machine::L2_BYTES;

/// Memory that a kernel asks for a little at a time.
#[derive(Default)]
pub(crate) struct Upcoming {
    /// Where the sums being computed will be stored.
    pub output: Runs,
    /// What the thread will probably read for its next task.
    pub input: Runs,
}

impl Upcoming {
    /// Asks for the next `lines` cache lines.
    #[inline(always)]
    pub fn request(&mut self, lines: usize) {
        let runs = if self.output.next < self.output.runs.len() {
            &mut self.output
        } else {
            &mut self.input
        };
        runs.request(lines);
    }
}

/// Ranges of addresses, and how many of them have been asked for.
#[derive(Default)]
pub(crate) struct Runs {
    runs: Vec<Range<usize>>,
    next: usize,
}

impl Runs {
    /// Starts over with a box of `[batch, depth, height, width, channel]`, given the address of its
    /// first element and the length and stride of each axis. Runs that are shorter than a cache
    /// line are not worth it.
    pub fn set(&mut self, first: usize, item_bytes: usize, mut axes: [(usize, isize); 5]) {
        self.runs.clear();
        self.next = 0;
        if axes[4].1 != 1 {
            axes.rotate_right(1);
        }
        let mut run = 1;
        for (len, stride) in axes.iter_mut().rev() {
            if *stride == run as isize {
                run *= std::mem::replace(len, 1);
            }
        }
        let loops = Loops::from_axes(axes.map(|(len, stride)| Axis {
            len,
            strides: [stride],
        }));
        let (bytes, [stride]) = (run * item_bytes, loops.inner().strides);
        if bytes < CACHE_LINE || loops.size().saturating_mul(bytes) > MOST_BYTES {
            return;
        }
        loops.for_each_run(0..loops.size(), |[offset], runs| {
            self.runs.extend((0..runs.len() as isize).map(|step| {
                let address =
                    first.wrapping_add_signed((offset + step * stride) * item_bytes as isize);
                address / CACHE_LINE * CACHE_LINE..address + bytes
            }));
        });
    }

    #[inline(always)]
    fn request(&mut self, mut lines: usize) {
        while let Some(run) = self.runs.get_mut(self.next) {
            let count = run.len().div_ceil(CACHE_LINE).min(lines);
            (0..count).for_each(|line| prefetch(run.start + line * CACHE_LINE));
            run.start += count * CACHE_LINE;
            lines -= count;
            if lines == 0 {
                return;
            }
            self.next += 1;
        }
    }
}

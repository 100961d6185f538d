//! Working memory is bounded by tiles. This is a binary of its own, to have the allocator to itself.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nd_conv::prelude::*;
use nd_conv::{Result, conv2d_into, conv2d_transpose_into, conv3d_into};
use nd_kernel::testing::with_threads;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is passed on to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            HELD.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The most bytes that `work` holds at once, on two threads.
fn peak_of(work: impl FnOnce() -> Result<()> + Send) -> Result<usize> {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    with_threads(2, work)?;
    Ok(PEAK.load(Relaxed) - before)
}

/// From a `Vec`, so that it leaves nothing for later allocations to recycle.
fn ones(shape: &[usize]) -> Result<Tensor> {
    Tensor::from_vec(vec![1.0_f32; shape.iter().product()], shape)
}

#[test]
fn working_memory_is_a_small_part_of_the_output() -> Result<()> {
    let shape = [10, 32, 32, 32, 32];
    let (x, w, mut y) = (ones(&shape)?, ones(&[3, 3, 3, 32, 32])?, ones(&shape)?);
    let peak = peak_of(|| conv3d_into(&x, &w, Conv::same(), &mut y))?;
    println!(
        "conv3d: {peak} bytes beside an input and an output of {} each",
        y.size() * 4
    );
    assert!(peak < y.size() * 4 / 10, "{peak} bytes");
    assert!((y.slice(s![9, 5, 5, 5, 0])?.item::<f32>()? - 864.0).abs() < 0.01);

    let (x, w, mut y) = (
        ones(&[1, 256, 256, 16])?,
        ones(&[4, 4, 16, 16])?,
        ones(&[1, 1024, 1024, 16])?,
    );
    let peak = peak_of(|| conv2d_transpose_into(&x, &w, ConvTranspose::same().stride(4), &mut y))?;
    assert!(peak < y.size() * 4 / 10, "{peak} bytes");

    let (image, blur, mut blurred) = (
        ones(&[1, 4096, 2048, 1])?,
        ones(&[63, 63, 1, 1])?,
        ones(&[1, 4096, 2048, 1])?,
    );
    let peak = peak_of(|| conv2d_into(&image, &blur, Conv::same(), &mut blurred))?;
    assert!(peak < blurred.size() * 4 / 5, "{peak} bytes");
    assert!((blurred.slice(s![0, 99, 0, 0])?.item::<f32>()? - 2016.0).abs() < 0.05);

    let layer = PreparedConv::new(ones(&[1, 1, 16, 16])?, ())?;
    let (x, mut out) = (y, ones(&[1, 1024, 1024, 16])?);
    let peak = peak_of(|| layer.run_into(&x, &mut out))?;
    assert!(peak < out.size() * 4 / 10, "{peak} bytes");
    assert_eq!(out.slice(s![0, 1000, 7, 3])?.item::<f32>()?, 256.0);
    Ok(())
}

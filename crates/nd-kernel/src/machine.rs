//! The typical core that every cost model assumes.
//!
//! An estimate is the time on one core, in nanoseconds. The figures are fixed rather than measured,
//! so that a shape gets the same algorithm, and so the same bits, on every machine of a SIMD level.

/// The bytes that a cache holds together.
pub const CACHE_LINE: usize = 64;
/// The first-level data cache.
pub const L1_BYTES: usize = 32 << 10;
/// The second-level cache.
pub const L2_BYTES: usize = 512 << 10;
/// The last-level cache.
pub const L3_BYTES: usize = 32 << 20;

/// What a loop that only reads gets from the outer caches.
pub const READ_BYTES_PER_NANO: usize = 64;
/// What a loop that also writes moves through them, reads and writes added up.
pub const MOVED_BYTES_PER_NANO: usize = 32;

/// The time to wake a sleeping thread.
pub const WAKE_NANOS: usize = 30_000;
/// The least work that repays handing it to a thread that is awake.
pub const HANDOVER_NANOS: usize = 8_000;

/// The time of `cycles`, for a model that counts instructions.
#[inline]
pub fn nanos(cycles: f64) -> usize {
    const CYCLES_PER_NANO: f64 = 3.25;
    (cycles / CYCLES_PER_NANO) as usize
}

//! Run-time choice of the instruction set.
//!
//! A kernel is an `#[inline(always)]` function, generic over [`Simd`], that is entered through
//! [`dispatch!`](crate::dispatch). Whatever it calls must be inlined into it too, closures
//! included, or that code is compiled for the baseline.

use std::cell::Cell;

pub use fearless_simd::{self as fearless, prelude::*};

use crate::process::PerProcess;

/// An instruction set that kernels are compiled for, with the proof that this CPU has it.
///
/// There are three rather than all that `fearless_simd` offers, since each costs compile time.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// What every CPU of the target has: SSE2 on x86-64, NEON on AArch64.
    Baseline,
    /// AVX2 with FMA.
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless::Avx2),
    /// AVX-512 as of Ice Lake and Zen 4.
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless::Avx512),
}

impl Level {
    /// Every level that this CPU has, the best last.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let extensions = {
            let best = fearless::Level::new();
            [
                best.as_avx2().map(Self::Avx2),
                best.as_avx512().map(Self::Avx512),
            ]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let extensions: [Option<Self>; 0] = [];
        let extensions = extensions.into_iter().flatten();
        std::iter::once(Self::Baseline).chain(extensions).collect()
    }

    /// The level that kernels run at on this thread: the best, unless `NDKIT_SIMD` names another
    /// that the CPU has or a [test](crate::testing) has chosen one.
    #[inline]
    pub fn current() -> Self {
        CHOSEN.get().unwrap_or_else(|| *DEFAULT.get())
    }

    /// This level, or AVX2 in place of AVX-512.
    #[inline]
    pub fn without_avx512(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Self::Avx512(token) = self {
            return token.level().as_avx2().map_or(self, Self::Avx2);
        }
        self
    }

    /// The name by which `NDKIT_SIMD` selects this level.
    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "baseline",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// The size of a vector register in bytes.
    pub fn vector_bytes(self) -> usize {
        crate::dispatch!(self, simd => vector_bytes(simd))
    }

    /// The number of vector registers.
    pub fn registers(self) -> usize {
        crate::dispatch!(self, simd => registers_of(simd))
    }
}

/// The levels that a kernel is compiled for. Each costs as much build time as the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Levels {
    /// All three.
    All,
    /// Not AVX-512: for loops that wait for memory or for a scalar operation, and for rare dtypes.
    UpToAvx2,
    /// The baseline alone: for code that seldom runs.
    Baseline,
}

/// The number of vector registers of `S`, which bounds the accumulators of a kernel.
pub const fn registers<S: Simd>() -> usize {
    if cfg!(target_arch = "aarch64") || S::u8s::LEN == 64 {
        32
    } else {
        16
    }
}

fn registers_of<S: Simd>(_: S) -> usize {
    registers::<S>()
}

fn vector_bytes<S: Simd>(_: S) -> usize {
    S::u8s::LEN
}

static DEFAULT: PerProcess<Level> = PerProcess::new(|| {
    let levels = Level::available();
    let wanted = std::env::var("NDKIT_SIMD").unwrap_or_default();
    let named = levels.iter().find(|level| level.name() == wanted);
    named.or(levels.last()).copied().unwrap_or(Level::Baseline)
});

thread_local! {
    pub(crate) static CHOSEN: Cell<Option<Level>> = const { Cell::new(None) };
}

/// Runs `kernel` at [`Level::Baseline`]. Inlined, it would be optimised again with each caller.
#[cfg(target_arch = "x86_64")]
#[inline(never)]
pub fn on_baseline<R>(kernel: impl FnOnce(fearless::Sse2) -> R) -> R {
    let token = fearless::Level::baseline().as_sse2();
    kernel(token.expect("SSE2 is part of x86-64"))
}

/// Evaluates an expression compiled for an instruction set, with `simd` bound to its token.
///
/// The level is [`Level::current`] unless one is given first. Plain loops are vectorised by the
/// compiler, so `dispatch!(_ => ..)` is useful too. A constant [`Levels`] and a semicolon may come
/// first instead, as in `dispatch!(UpToAvx2; _ => ..)`.
///
/// ```
/// use nd_kernel::simd::{Simd, SimdBase};
///
/// #[inline(always)]
/// fn total<S: Simd>(simd: S, values: &[f32; 16]) -> f32 {
///     let vectors = values.chunks_exact(S::f32s::LEN);
///     vectors.map(|chunk| S::f32s::from_slice(simd, chunk).reduce_sum()).sum()
/// }
///
/// assert_eq!(nd_kernel::dispatch!(simd => total(simd, &[0.5; 16])), 8.0);
/// ```
#[macro_export]
macro_rules! dispatch {
    (@enter $token:expr, $simd:pat => $body:expr) => {{
        let token = $token;
        let $simd = token;
        $crate::simd::Simd::vectorize(token, #[inline(always)] || $body)
    }};
    (@choose $level:expr, $levels:expr, $simd:pat => $body:expr) => {
        match $level {
            // The compiler skips an arm whose guard is a false constant.
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512(token) if const { matches!($levels, $crate::simd::Levels::All) } => {
                $crate::dispatch!(@enter token, $simd => $body)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2(token) if const { !matches!($levels, $crate::simd::Levels::Baseline) } => {
                $crate::dispatch!(@enter token, $simd => $body)
            }
            #[cfg(target_arch = "x86_64")]
            _ => $crate::simd::on_baseline(#[inline(always)] |$simd| $body),
            #[cfg(not(target_arch = "x86_64"))]
            $crate::simd::Level::Baseline => {
                $crate::simd::fearless::dispatch!($crate::simd::fearless::Level::new(), $simd => $body)
            }
        }
    };
    ($simd:pat => $body:expr) => {
        $crate::dispatch!($crate::simd::Level::current(), $simd => $body)
    };
    ($levels:expr; $simd:pat => $body:expr) => {{
        #[allow(unused_imports)]
        use $crate::simd::Levels::*;
        let level = $crate::simd::Level::current();
        let level = if const { matches!($levels, All) } { level } else { level.without_avx512() };
        $crate::dispatch!(@choose level, $levels, $simd => $body)
    }};
    ($level:expr, $simd:pat => $body:expr) => {
        $crate::dispatch!(@choose $level, $crate::simd::Levels::All, $simd => $body)
    };
}

/// `value`, of which the compiler then knows nothing. It costs no instruction.
///
/// In nested loops the compiler gives every address that it can foresee a counter of its own, and
/// spends more on updating those than a short inner loop takes.
#[inline(always)]
pub fn opaque(value: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    {
        let mut value = value;
        // SAFETY: the assembly is a comment.
        unsafe {
            std::arch::asm!("/* {0} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags));
        }
        value
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    value
}

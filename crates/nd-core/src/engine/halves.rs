//! Converting between f16 and f32 a vector at a time.

use half::f16;
use half::slice::HalfFloatSliceExt;
#[cfg(target_arch = "x86_64")]
use nd_kernel::simd::Level;

/// `half` makes a call for every eight elements unless the whole build assumes F16C.
macro_rules! conversion {
    ($name:ident, $from:ty => $to:ty, |$vector:ident| $convert:expr, |$source:ident, $target:ident| $portable:expr) => {
        pub(super) fn $name($source: &[$from], $target: &mut [$to]) {
            #[cfg(target_arch = "x86_64")]
            let ($source, $target) = {
                #[target_feature(enable = "avx,f16c")]
                fn vectors(from: &[[$from; 8]], to: &mut [[$to; 8]]) {
                    for (slot, &values) in to.iter_mut().zip(from) {
                        let $vector = bytemuck::cast(values);
                        *slot = bytemuck::cast($convert);
                    }
                }
                if let Level::Baseline = Level::current() {
                    ($source, $target)
                } else {
                    let ((from, rest), (to, remaining)) =
                        ($source.as_chunks(), $target.as_chunks_mut());
                    // SAFETY: every level above the baseline has both features.
                    unsafe { vectors(from, to) };
                    (rest, remaining)
                }
            };
            $portable;
        }
    };
}

conversion!(widen, f16 => f32, |halves| std::arch::x86_64::_mm256_cvtph_ps(halves), |from, to| from.convert_to_f32_slice(to));
// Mode 0 rounds to the nearest.
conversion!(narrow, f32 => f16, |singles| std::arch::x86_64::_mm256_cvtps_ph::<0>(singles), |from, to| to.convert_from_f32_slice(from));

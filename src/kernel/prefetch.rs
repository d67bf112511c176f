//! Asks for memory before it is needed.

use crate::Complex;

/// Starts to bring `samples` into the cache, so that other work hides the wait.
pub fn prefetch(level: super::Level, samples: &[Complex]) {
    cfg_select! {
        target_arch = "x86_64" => {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

            fearless_simd::kernel!(
                fn each_line(_simd: Sse2, samples: &[Complex]) {
                    for line in samples.chunks(64 / size_of::<Complex>()) {
                        _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast());
                    }
                }
            );
            level.as_sse2().into_iter().for_each(|simd| each_line(simd, samples));
        }
        _ => _ = (level, samples),
    }
}

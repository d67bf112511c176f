//! Asks for memory before it is needed.

/// Starts to bring `bytes` into the cache, so that other work hides the wait.
pub fn prefetch(level: super::Level, bytes: &[u8]) {
    cfg_select! {
        target_arch = "x86_64" => {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};

            fearless_simd::kernel!(
                fn each_line(_simd: Sse2, bytes: &[u8]) {
                    for line in bytes.chunks(64) {
                        _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast());
                    }
                }
            );
            level.as_sse2().into_iter().for_each(|simd| each_line(simd, bytes));
        }
        _ => _ = (level, bytes),
    }
}

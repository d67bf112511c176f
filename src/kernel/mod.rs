//! Vector kernels with run-time dispatch.
//!
//! A kernel is one portable function, compiled for every instruction level (SSE, AVX2, AVX-512,
//! NEON). Its caller passes the [`Level`], so tests can compare each level with a scalar twin.

pub(crate) mod aligned;
pub mod basis;
pub(crate) mod bits;
pub(crate) mod chips;
pub(crate) mod combine;
pub mod correlate;
pub(crate) mod demap;
pub mod equalise;
pub(crate) mod fourier;
pub(crate) mod gather;
pub(crate) mod lanes;
pub(crate) mod ldpc;
pub(crate) mod likeness;
pub(crate) mod map;
pub(crate) mod matrix;
pub(crate) mod points;
pub(crate) mod polyphase;
pub(crate) mod powers;
pub(crate) mod prefetch;
pub mod samples;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod trellis;

pub use fearless_simd::Level;

/// The widest instruction level of this processor.
pub fn level() -> Level {
    Level::new()
}

/// Every instruction level that this processor can run.
#[cfg(test)]
pub(crate) fn levels() -> Vec<Level> {
    let best = level();
    let mut levels = vec![Level::baseline(), best];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        use fearless_simd::Simd;
        levels.extend(best.as_sse4_2().map(Simd::level));
        levels.extend(best.as_avx2().map(Level::Avx2));
    }
    levels
}

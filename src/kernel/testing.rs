//! Seeded inputs and comparisons for the kernels' tests.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Complex;

/// Samples that fill the square from -1 to 1.
pub(crate) fn samples(seed: u64, count: usize) -> Vec<Complex> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut part = || rng.random_range(-1.0..1.0);
    (0..count).map(|_| Complex::new(part(), part())).collect()
}

/// Soft bits of every value.
pub(crate) fn soft_bits(seed: u64, count: usize) -> Vec<i8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| rng.random()).collect()
}

#[track_caller]
pub(crate) fn assert_close(got: &[Complex], wanted: &[Complex], tolerance: f32) {
    assert_eq!(got.len(), wanted.len());
    for (index, (got, wanted)) in got.iter().zip(wanted).enumerate() {
        assert!((got - wanted).norm() <= tolerance, "at {index}: {got}, not {wanted}");
    }
}

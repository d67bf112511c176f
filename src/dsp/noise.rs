//! White Gaussian noise in which every sample has an address.

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::Complex;

/// The samples drawn from one seeding of the generator.
const BLOCK: u64 = 256;

/// Circular complex Gaussian noise. A sample depends only on the seed, the stream and its index,
/// so a signal gets the same noise however it is cut into blocks.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    key: u64,
}

impl Noise {
    /// The streams of one seed are independent: give each receiver its own.
    pub fn new(seed: u64, stream: u64) -> Self {
        Self { key: mix(mix(seed) ^ stream) }
    }

    /// Adds noise of mean power `variance` to `samples`, the first of which has index `first_sample`.
    pub fn add(&self, first_sample: u64, variance: f32, mut samples: &mut [Complex]) {
        let deviation = (variance / 2.0).sqrt();
        let (mut block, mut skip) = (first_sample / BLOCK, (first_sample % BLOCK) as usize);
        while !samples.is_empty() {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(mix(self.key ^ block));
            let mut part = || -> f32 { StandardNormal.sample(&mut rng) };
            for _ in 0..2 * skip {
                part();
            }
            let run;
            (run, samples) = samples.split_at_mut(samples.len().min(BLOCK as usize - skip));
            for sample in run {
                *sample += Complex::new(part(), part()) * deviation;
            }
            (block, skip) = (block + 1, 0);
        }
    }
}

fn mix(value: u64) -> u64 {
    SplitMix64::seed_from_u64(value).next_u64()
}

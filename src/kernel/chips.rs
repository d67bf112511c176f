//! Correlation of complex samples with real chips.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, splat, store, to_samples};
use crate::Complex;

/// The lags that [`Sequences::correlate`] takes in one pass.
pub(crate) const LAG_RUN: usize = 2 * LANES;
/// The sequences that share a pass.
const BUNDLE: usize = 8;

/// The places at which the sequences of a bundle have the same signs, or all the opposite ones.
#[derive(Clone, Debug)]
struct Pattern {
    /// Bit `i` is set if sequence `i + 1` differs from the first.
    differences: usize,
    /// Each with the first sequence's chip.
    places: Vec<(u32, f32)>,
}

/// The working space of [`Sequences::correlate`].
#[derive(Clone)]
pub(crate) struct PatternSums(Vec<Run>);

impl Default for PatternSums {
    fn default() -> Self {
        Self(vec![Run::default(); 1 << (BUNDLE - 1)])
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Run([[f32; 2 * LANES]; 2]);

impl Run {
    #[inline(always)]
    fn get<S: Simd>(&self, simd: S) -> [f32x16<S>; 2] {
        [f32x16::load_array(simd, self.0[0]), f32x16::load_array(simd, self.0[1])]
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, [first, second]: [f32x16<S>; 2]) {
        self.0 = [first.to_array(), second.to_array()];
    }
}

/// Sequences of ±1, sorted by their patterns of signs. Eight sequences have only 128 patterns, so
/// each sample is added once, to the sum of its pattern, and not once for each sequence.
#[derive(Clone, Debug)]
pub(crate) struct Sequences {
    bundles: Vec<Vec<Pattern>>,
}

impl Sequences {
    /// Sorts sequences of one length.
    pub(crate) fn new(sequences: &[Vec<i8>]) -> Self {
        let sort = |bundle: &[Vec<i8>]| {
            let empty = |differences| Pattern { differences, places: Vec::new() };
            let mut patterns: Vec<Pattern> = (0..1 << (bundle.len() - 1)).map(empty).collect();
            for (place, &first) in bundle[0].iter().enumerate() {
                let bits = bundle[1..].iter().map(|chips| usize::from(chips[place] != first));
                let differences = bits.rfold(0, |higher, bit| higher << 1 | bit);
                patterns[differences].places.push((place as u32, first.into()));
            }
            // Loops of equal length in a row are easy to predict.
            patterns.sort_by_key(|pattern| pattern.places.len());
            patterns
        };
        Self { bundles: sequences.chunks(BUNDLE).map(sort).collect() }
    }

    /// `output[i·lags + k] = Σₙ sequence[i][n] · samples[n + k]`. The samples must reach as if
    /// `lags` were a multiple of [`LAG_RUN`].
    pub(crate) fn correlate(
        &self,
        level: Level,
        samples: &[Complex],
        lags: usize,
        sums: &mut PatternSums,
        output: &mut [Complex],
    ) {
        for (patterns, output) in self.bundles.iter().zip(output.chunks_mut(BUNDLE * lags)) {
            dispatch!(level, simd => correlate_bundle(simd, patterns, samples, lags, sums, output));
        }
    }
}

#[simd]
fn correlate_bundle<S: Simd>(
    simd: S,
    patterns: &[Pattern],
    samples: &[Complex],
    lags: usize,
    PatternSums(sums): &mut PatternSums,
    output: &mut [Complex],
) {
    let zero = [f32x16::splat(simd, 0.0); 2];
    for first in (0..lags).step_by(LAG_RUN) {
        let samples = &samples[first..];
        for pattern in patterns {
            let mut sum = zero;
            for &(place, sign) in &pattern.places {
                let run = &samples[place as usize..place as usize + LAG_RUN];
                sum[0] = load(simd, run).mul_add(sign, sum[0]);
                sum[1] = load(simd, &run[LANES..]).mul_add(sign, sum[1]);
            }
            sums[pattern.differences].set(sum);
        }
        // The last sequence takes the upper half of the patterns from the lower. The two halves are
        // alike to all the others, so they are then added up.
        for (sequence, output) in output.chunks_mut(lags).enumerate().rev() {
            let (lower, upper) = sums[..1 << sequence].split_at_mut((1 << sequence) / 2);
            let mut total = if sequence == 0 { upper[0].get(simd) } else { zero };
            for (kept, other) in lower.iter_mut().zip(&*upper) {
                let (same, other) = (kept.get(simd), other.get(simd));
                total = [total[0] + (same[0] - other[0]), total[1] + (same[1] - other[1])];
                kept.set([same[0] + other[0], same[1] + other[1]]);
            }
            for (output, half) in output[first..].chunks_mut(LANES).zip(total) {
                store(half, output);
            }
        }
    }
}

/// `output[k] = Σₙ weights[n] · samples[n·stride + k]`, with zeros beyond the samples.
pub(crate) fn weigh(
    level: Level,
    samples: &[Complex],
    stride: usize,
    weights: &[f32],
    output: &mut [Complex],
) {
    dispatch!(level, simd => weigh_runs(simd, samples, stride, weights, output));
}

#[simd]
fn weigh_runs<S: Simd>(
    simd: S,
    samples: &[Complex],
    stride: usize,
    weights: &[f32],
    output: &mut [Complex],
) {
    const VECTORS: usize = 4;
    const RUN: usize = VECTORS * LANES;
    for (index, run) in output.chunks_mut(RUN).enumerate() {
        let mut sums = [f32x16::splat(simd, 0.0); VECTORS];
        for (place, &weight) in weights.iter().enumerate() {
            let (start, edge): (_, [Complex; RUN]);
            start = index * RUN + place * stride;
            let near = match samples.get(start..).and_then(<[_]>::first_chunk::<RUN>) {
                Some(inside) => inside,
                None => {
                    edge = super::lanes::window(samples, start as i64);
                    &edge
                }
            };
            for (sum, near) in sums.iter_mut().zip(near.as_chunks::<LANES>().0) {
                *sum = load(simd, near).mul_add(weight, *sum);
            }
        }
        for (output, sum) in run.chunks_mut(LANES).zip(sums) {
            store(sum, output);
        }
    }
}

/// Copies `samples` less their mean into `output`, which is as long.
pub(crate) fn centre(level: Level, samples: &[Complex], output: &mut [Complex]) {
    dispatch!(level, simd => subtract_mean(simd, samples, output));
}

#[simd]
fn subtract_mean<S: Simd>(simd: S, samples: &[Complex], output: &mut [Complex]) {
    let (runs, rest) = samples.as_chunks::<LANES>();
    let mut sum = load(simd, rest);
    for run in runs {
        sum += load(simd, run);
    }
    let mean = splat(simd, to_samples(sum).iter().sum::<Complex>() / samples.len() as f32);
    let output = output.as_chunks_mut::<LANES>();
    for (output, run) in output.0.iter_mut().zip(runs) {
        store(load(simd, run) - mean, output);
    }
    store(load(simd, rest) - mean, output.1);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples, soft_bits};

    #[test]
    fn the_kernels_match_scalar_sums() {
        let x = samples(1, 300);
        let signs = |seed| soft_bits(seed, 70).iter().map(|bit| (bit | 1).signum()).collect();
        let sequences: Vec<Vec<i8>> = (0..11).map(signs).collect();
        let sum = |i: usize, stride: usize, lag: usize| -> Complex {
            x[lag..].iter().step_by(stride).zip(&sequences[i]).map(|(x, &s)| x * f32::from(s)).sum()
        };
        for level in levels() {
            let mut output = vec![Complex::ZERO; 11 * 21];
            Sequences::new(&sequences).correlate(
                level,
                &x,
                21,
                &mut PatternSums::default(),
                &mut output,
            );
            let wanted: Vec<_> = (0..11 * 21).map(|at| sum(at / 21, 1, at % 21)).collect();
            assert_close(&output, &wanted, 1e-4);

            let weights: Vec<f32> = sequences[0].iter().map(|&sign| sign.into()).collect();
            weigh(level, &x, 3, &weights, &mut output);
            assert_close(&output, &(0..231).map(|lag| sum(0, 3, lag)).collect::<Vec<_>>(), 1e-4);

            centre(level, &x[..231], &mut output);
            let mean = x[..231].iter().sum::<Complex>() / 231.0;
            assert_close(&output, &x[..231].iter().map(|x| x - mean).collect::<Vec<_>>(), 1e-5);
        }
    }
}

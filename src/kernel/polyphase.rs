//! A filter read at any position between samples.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, store, totals, window};
use crate::Complex;

/// The taps that one step of the kernel takes.
const GROUP: usize = 2 * LANES;

/// A group of taps at one phase, and their change up to the next phase.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Taps {
    value: [f32; GROUP],
    slope: [f32; GROUP],
}

/// An impulse response, tabulated at evenly spaced fractions of a sample.
#[derive(Clone, Debug)]
pub(crate) struct Polyphase {
    phases: usize,
    groups: usize,
    table: Vec<Taps>,
}

impl Polyphase {
    /// The least half length, in samples, that is no shorter than `wanted` and wastes no lane.
    pub(crate) fn round_reach(wanted: usize) -> usize {
        wanted.max(1).next_multiple_of(GROUP / 2)
    }

    /// Tabulates `response` for times from `-reach` to `reach` samples.
    pub(crate) fn new(reach: usize, phases: usize, response: impl Fn(f64) -> f64) -> Self {
        assert_eq!(reach, Self::round_reach(reach));
        let row = |phase: usize| -> Vec<f32> {
            let first = phase as f64 / phases as f64 + (reach - 1) as f64;
            (0..2 * reach).map(|tap| response(first - tap as f64) as f32).collect()
        };
        let rows: Vec<_> = (0..=phases).map(row).collect();
        let table = rows
            .windows(2)
            .flat_map(|pair| pair[0].as_chunks().0.iter().zip(pair[1].chunks(GROUP)))
            .map(|(&value, next)| Taps {
                value,
                slope: std::array::from_fn(|i| next[i] - value[i]),
            })
            .collect();
        Self { phases, groups: 2 * reach / GROUP, table }
    }

    /// Half the length of the response, in samples.
    pub(crate) fn reach(&self) -> usize {
        self.groups * GROUP / 2
    }

    /// Sets `output[i]` to the filtered input at `position(i)`, where `input[0]` lies at
    /// `input_start` and the input is zero outside the slice.
    pub(crate) fn filter(
        &self,
        level: Level,
        input: &[Complex],
        input_start: i64,
        position: impl Fn(usize) -> f64,
        output: &mut [Complex],
    ) {
        dispatch!(level, simd => filter(simd, self, input, input_start, &position, output));
    }
}

#[simd]
fn filter<S: Simd>(
    simd: S,
    bank: &Polyphase,
    input: &[Complex],
    input_start: i64,
    position: &impl Fn(usize) -> f64,
    output: &mut [Complex],
) {
    let mut sums = [f32x16::splat(simd, 0.0); LANES];
    let lead = input_start + bank.reach() as i64 - 1;
    for (index, run) in output.chunks_mut(LANES).enumerate() {
        for (lane, sum) in sums.iter_mut().enumerate().take(run.len()) {
            let position = position(index * LANES + lane);
            let whole = position.floor();
            let fine = (position - whole) * bank.phases as f64;
            let phase = (fine as u32).min(bank.phases as u32 - 1);
            let taps = &bank.table[phase as usize * bank.groups..][..bank.groups];
            let start = (whole as i64).saturating_sub(lead);
            *sum = weigh(simd, taps, (fine - f64::from(phase)) as f32, input, start);
        }
        store(totals(&sums), run);
    }
}

/// The products of the taps and the samples from `start` on, not yet added across lanes.
#[inline(always)]
fn weigh<S: Simd>(simd: S, taps: &[Taps], blend: f32, input: &[Complex], start: i64) -> f32x16<S> {
    let mut sums = [f32x16::splat(simd, 0.0); 2];
    let length = (taps.len() * GROUP) as i64;
    if start >= 0 && start <= input.len() as i64 - length {
        for (taps, samples) in taps.iter().zip(input[start as usize..].as_chunks().0) {
            accumulate(simd, taps, blend, samples, &mut sums);
        }
    } else if start > -length && start < input.len() as i64 {
        for (group, taps) in taps.iter().enumerate() {
            let samples = window(input, start + (group * GROUP) as i64);
            accumulate(simd, taps, blend, &samples, &mut sums);
        }
    }
    sums[0] + sums[1]
}

#[inline(always)]
fn accumulate<S: Simd>(
    simd: S,
    taps: &Taps,
    blend: f32,
    samples: &[Complex; GROUP],
    sums: &mut [f32x16<S>; 2],
) {
    let value = f32x16::load_array_ref(simd, &taps.value);
    let taps = f32x16::load_array_ref(simd, &taps.slope).mul_add(blend, value);
    let (first, second) = taps.interleave(taps);
    sums[0] = load(simd, samples).mul_add(first, sums[0]);
    sums[1] = load(simd, &samples[LANES..]).mul_add(second, sums[1]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    #[test]
    fn matches_a_scalar_convolution_in_and_around_the_input() {
        // Straight between the phases, so the table holds it exactly; lopsided, to show a reversal.
        let response =
            |t: f64| (1.0 - t.abs() / 16.0).max(0.0) * 0.1 + (1.0 - (t - 2.0).abs()).max(0.0);
        let bank = Polyphase::new(16, 4, response);
        let (input, start) = (samples(6, 90), 1000);
        let position = |index: usize| 970.2 + 0.77 * index as f64;
        let convolve = |index| {
            let tap = |n: usize| response(position(index) - (start + n as i64) as f64) as f32;
            input.iter().enumerate().map(|(n, x)| x * tap(n)).sum()
        };
        let wanted: Vec<Complex> = (0..203).map(convolve).collect();
        for level in levels() {
            let mut output = vec![Complex::ONE; wanted.len()];
            bank.filter(level, &input, start, position, &mut output);
            assert_close(&output, &wanted, 1e-5);
        }
    }
}

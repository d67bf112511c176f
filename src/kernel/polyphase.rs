//! A filter read at any position between samples.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, store, totals, window};
use crate::Complex;

/// The taps that one step of the kernel takes.
const GROUP: usize = 2 * LANES;
/// Positions are cut to so many binary places. The error lies 110 dB below the highest tone.
const FRACTION_BITS: u32 = 20;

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

    /// The taps of the phase below a fixed-point position, and how far it is on to the next.
    #[inline(always)]
    fn taps_at(&self, place: i64) -> (&[Taps], f32) {
        const ONE: u64 = 1 << FRACTION_BITS;
        let fine = place as u64 % ONE * self.phases as u64;
        let taps = &self.table[(fine / ONE) as usize * self.groups..][..self.groups];
        (taps, (fine % ONE) as f32 / ONE as f32)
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
    let (lead, length) = (input_start + bank.reach() as i64 - 1, bank.groups * GROUP);
    for (index, run) in output.chunks_mut(LANES).enumerate() {
        let mut places = [0; LANES];
        for (lane, place) in places.iter_mut().enumerate() {
            *place =
                (position(index * LANES + lane) * f64::from(1 << FRACTION_BITS)).floor() as i64;
        }
        for (sum, place) in sums.iter_mut().zip(places) {
            let (taps, blend) = bank.taps_at(place);
            let start = (place >> FRACTION_BITS) - lead;
            let mut halves = [f32x16::splat(simd, 0.0); 2];
            if let Some(inside) = input.get(start as usize..).filter(|rest| rest.len() >= length) {
                for (taps, samples) in taps.iter().zip(inside.as_chunks().0) {
                    accumulate(simd, taps, blend, samples, &mut halves);
                }
                *sum = halves[0] + halves[1];
            } else {
                *sum = weigh_at_edge(simd, taps, blend, input, start);
            }
        }
        store(totals(&sums), run);
    }
}

/// The same arithmetic for taps that overhang the input. It is apart, so that the main loop keeps
/// its sums in registers.
#[simd]
#[cold]
fn weigh_at_edge<S: Simd>(
    simd: S,
    taps: &[Taps],
    blend: f32,
    input: &[Complex],
    start: i64,
) -> f32x16<S> {
    let mut halves = [f32x16::splat(simd, 0.0); 2];
    for (start, taps) in (start..input.len() as i64).step_by(GROUP).zip(taps) {
        if start > -(GROUP as i64) {
            accumulate(simd, taps, blend, &window(input, start), &mut halves);
        }
    }
    halves[0] + halves[1]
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

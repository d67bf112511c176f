//! Reads the L-LTF and the signal symbols after it, in one sub-channel at 20 MS/s.

mod fields;
mod smoothing;

use std::f64::consts::TAU;
use std::ops::Range;

pub(super) use fields::FieldCoding;

use super::cache::Cache;
use super::data::{Modulation, Ramp, ToneMap, Unit, phase_ramp};
use super::legacy;
use crate::Complex;
use crate::coding::{Ending, Rate, Viterbi, bits};
use crate::dsp::{Fft, Signal};
use crate::kernel::points::{add_matched, axes, scale};
use crate::kernel::{self, samples::dot_conj, samples::rotate};
use crate::pilot::wifi::{DataPilots, l_ltf};

pub(super) const RATE_HZ: f64 = 20e6;
pub(super) const BODY: usize = 64;
pub(super) const SYMBOL: usize = 80;
/// Where the L-LTF starts.
pub(super) const LTF_START: usize = 160;
/// Where L-SIG starts.
pub(super) const SIGNAL_START: usize = 320;
/// The transforms start this much before the end of a guard, for paths that come early.
const ADVANCE: usize = 3;
/// The noise is taken to be at least this share of the signal.
const NOISE_FLOOR: f32 = 1e-9;
/// Above this SNR of a tone, the headers are read without smoothing the estimate.
const SMOOTHED_SNR: f32 = 30.0;
/// The soft value of a bit on a tone of the mean power.
const MEAN_SOFT: f32 = 24.0;

/// The bins of one symbol.
pub(super) type Bins = [Complex; BODY];

/// A frame's early fields. Symbols count from L-SIG, and are demodulated when first asked for.
pub(super) struct Preamble {
    /// The samples, which the caller fills before [`train`](Self::train).
    pub samples: Signal,
    start: usize,
    fft: Fft,
    sequence: [f32; BODY],
    /// For each receiver.
    channel: Vec<Bins>,
    /// The noise in a bin of each receiver.
    noise: Vec<f32>,
    /// The power of all 52 tones over the noise of one, summed over the receivers.
    total_snr: f32,
    removed_cfo_hz: f64,
    phase: Ramp,
    /// `[symbol, rx]`, free of the common phase.
    symbols: Vec<Bins>,
    /// For each symbol, whether its data lie on the imaginary axis.
    rotated: Vec<bool>,
    /// The symbols from this one on need not be BPSK, so only their pilots give the phase.
    first_qam_symbol: usize,
    field_maps: Cache<FieldCoding, ToneMap>,
    maps: Cache<&'static Unit, ToneMap>,
    viterbi: Viterbi,
    soft: Vec<i8>,
}

impl Preamble {
    pub fn new() -> Self {
        Self {
            samples: Signal::default(),
            start: 0,
            fft: Fft::forward(BODY),
            sequence: long_training_bins(),
            channel: Vec::new(),
            noise: Vec::new(),
            total_snr: 0.0,
            removed_cfo_hz: 0.0,
            phase: Ramp::default(),
            symbols: Vec::new(),
            rotated: Vec::new(),
            first_qam_symbol: usize::MAX,
            field_maps: Cache::new(4),
            maps: Cache::new(4),
            viterbi: Viterbi::new(),
            soft: Vec::new(),
        }
    }

    /// Measures carrier offset, channel and noise on the L-LTF of the frame at `start`. The offset
    /// must be under 156 kHz.
    pub fn train(&mut self, start: usize) {
        let (level, first) = (kernel::level(), start + SIGNAL_START - 2 * BODY - ADVANCE);
        let repeat =
            |x: &[Complex]| dot_conj(level, &x[first + BODY..][..BODY], &x[first..][..BODY]);
        let turn = self.samples.channels().map(repeat).sum::<Complex>().arg();
        let turns_per_sample = f64::from(turn) / (TAU * BODY as f64);

        self.channel.clear();
        self.noise.clear();
        let mut power = 0.0;
        for samples in self.samples.channels_mut() {
            rotate(level, &mut samples[first..], 0.0, -turns_per_sample);
            let mut periods = [[Complex::ZERO; BODY]; 2];
            self.fft.transform(&samples[first..][..2 * BODY], periods.as_flattened_mut());
            let (mut channel, mut noise) = ([Complex::ZERO; BODY], 0.0);
            for (bin, &sign) in self.sequence.iter().enumerate() {
                channel[bin] = (periods[0][bin] + periods[1][bin]) * (sign / 2.0);
                noise += ((periods[0][bin] - periods[1][bin]) * sign).norm_sqr();
            }
            let energy = kernel::samples::energy(level, &channel);
            if energy < SMOOTHED_SNR * noise / 2.0 {
                smoothing::smooth(&mut channel, noise / (4.0 * 52.0));
            }
            power += energy / 52.0;
            self.channel.push(channel);
            self.noise.push(noise / (2.0 * 52.0));
        }
        self.total_snr = 0.0;
        for (noise, channel) in self.noise.iter_mut().zip(&self.channel) {
            *noise = noise.max(NOISE_FLOOR * power).max(f32::MIN_POSITIVE);
            self.total_snr += kernel::samples::energy(level, channel) / *noise;
        }

        let error_hz = RATE_HZ / (TAU * BODY as f64 * f64::from(self.total_snr).max(1.0).sqrt());
        (self.start, self.removed_cfo_hz) = (start, turns_per_sample * RATE_HZ);
        self.phase = phase_ramp(0.0, error_hz);
        self.symbols.clear();
        self.rotated.clear();
        self.first_qam_symbol = usize::MAX;
    }

    /// The carrier offset of the samples as they were given, from all symbols read so far.
    pub fn cfo_hz(&self) -> f64 {
        self.removed_cfo_hz + self.phase.rate / TAU
    }

    /// The standard deviation of that.
    pub fn cfo_error_hz(&self) -> f64 {
        self.phase.rate_variance.sqrt() / TAU
    }

    /// The noise in a sample of each receiver.
    pub fn noise_power(&self) -> impl Iterator<Item = f32> + '_ {
        self.noise.iter().map(|noise| noise / BODY as f32)
    }

    /// The tones of `symbol`, each the sum over the receivers weighted by its SNR.
    pub fn points(&mut self, symbol: usize) -> Bins {
        self.demodulate_through(symbol);
        self.combined(symbol)
    }

    /// Whether `symbol` is QBPSK.
    pub fn is_rotated(&mut self, symbol: usize) -> bool {
        self.demodulate_through(symbol);
        self.rotated[symbol]
    }

    /// The power of `symbol` on the real axis over that on the imaginary one.
    pub fn axis_ratio(&mut self, symbol: usize) -> f32 {
        let [real, imaginary] = axes(kernel::level(), &self.points(symbol)).powers;
        real / imaginary
    }

    /// Whether the symbol after L-SIG is L-SIG again.
    pub fn repeats_l_sig(&mut self) -> bool {
        self.demodulate_through(1);
        let (first, second) = (self.combined(0), self.combined(1));
        let (mut agreeing, mut total) = (0.0, 0.0);
        for bin in legacy::UNIT.tones.data().map(bin_of) {
            agreeing += first[bin].re * second[bin].re;
            total += (first[bin].re * second[bin].re).abs();
        }
        !self.rotated[1] && agreeing > 0.65 * total
    }

    /// Learns the channel on tones that the L-LTF lacks, from their known values in `symbols`.
    pub fn train_tones(&mut self, symbols: Range<usize>, tones: &[(i32, f32)]) {
        self.demodulate_through(symbols.end - 1);
        let receivers = self.channel.len();
        for (rx, channel) in self.channel.iter_mut().enumerate() {
            for &(tone, value) in tones {
                let received =
                    symbols.clone().map(|n| self.symbols[n * receivers + rx][bin_of(tone)]);
                channel[bin_of(tone)] = received.sum::<Complex>() * value / symbols.len() as f32;
            }
        }
    }

    /// Decodes a signal field of at most 64 bits, which fills `symbols` on the tones of `unit`.
    pub fn decode(&mut self, symbols: Range<usize>, unit: &'static Unit) -> u64 {
        self.demodulate_through(symbols.end - 1);
        self.soft.clear();
        let scale = MEAN_SOFT * 52.0 / self.total_snr;
        for symbol in symbols {
            let (points, rotated) = (self.combined(symbol), self.rotated[symbol]);
            let map = || ToneMap::new(&legacy::user(unit, Modulation::BPSK_HALF, 0));
            let map = self.maps.get(unit, map);
            self.soft.extend(map.slots.iter().map(|&slot| {
                let point = points[bin_of(map.lowest_tone + slot as i32)];
                ((scale * if rotated { point.im } else { point.re }) as i8).max(-127)
            }));
        }
        let data = &mut [0; 64][..self.soft.len() / 2];
        self.viterbi.decode(&self.soft, Rate::Half, Ending::ZeroTail, data);
        bits::field(data, 0, data.len())
    }

    fn demodulate_through(&mut self, last: usize) {
        for symbol in self.rotated.len()..=last {
            let first = self.start + SIGNAL_START + (symbol + 1) * SYMBOL - BODY - ADVANCE;
            for samples in self.samples.channels() {
                let mut bins = [Complex::ZERO; BODY];
                self.fft.transform(&samples[first..][..BODY], &mut bins);
                self.symbols.push(bins);
            }
            // The channel holds for the middle of the L-LTF's two periods.
            let since = if symbol == 0 { SYMBOL + BODY / 2 } else { SYMBOL };
            self.phase.advance(since as f64 / RATE_HZ);
            self.follow_phase(symbol);
            let back = Complex::cis(-self.phase.value as f32);
            let bins = self.symbols[symbol * self.channel.len()..].as_flattened_mut();
            scale(kernel::level(), bins, back);
        }
    }

    /// Finds the symbol's axis by its pilots, then its phase by all of its tones.
    fn follow_phase(&mut self, symbol: usize) {
        let mut points = self.combined(symbol);
        let mut sum = Complex::ZERO;
        for (pilot, &tone) in legacy::UNIT.tones.pilots.iter().enumerate() {
            let point = std::mem::take(&mut points[bin_of(tone)]);
            sum += point * DataPilots::legacy(0).value(0, symbol, pilot);
        }
        let variance = 0.75 / f64::from(self.total_snr);
        let mut rough = self.phase;
        rough.correct((sum * Complex::cis(-rough.value as f32)).arg().into(), 13.0 * variance);
        if symbol >= self.first_qam_symbol {
            self.phase = rough;
            return self.rotated.push(false);
        }

        let back = Complex::cis(-rough.value as f32);
        scale(kernel::level(), &mut points, back);
        let axes = axes(kernel::level(), &points);
        let rotated = symbol > 0 && axes.powers[1] > axes.powers[0];
        let decided = if rotated { axes.folded[1] * -Complex::I } else { axes.folded[0] };
        let left = (decided + sum * back).arg();
        self.phase.correct(rough.value + f64::from(left) - self.phase.value, variance);
        self.rotated.push(rotated);
    }

    /// The tones of `symbol`, each the sum over the receivers weighted by its SNR.
    fn combined(&self, symbol: usize) -> Bins {
        let mut points = [Complex::ZERO; BODY];
        let received = &self.symbols[symbol * self.channel.len()..];
        for ((bins, channel), noise) in received.iter().zip(&self.channel).zip(&self.noise) {
            add_matched(kernel::level(), bins, channel, noise.recip(), &mut points);
        }
        points
    }
}

/// The L-LTF on each bin.
pub(super) fn long_training_bins() -> [f32; BODY] {
    std::array::from_fn(|bin| l_ltf((bin as i32 + 32) % 64 - 32))
}

pub(super) fn bin_of(tone: i32) -> usize {
    tone.rem_euclid(BODY as i32) as usize
}

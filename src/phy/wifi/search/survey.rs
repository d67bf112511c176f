//! Says in which 20 MHz of a wide stream, and when, an L-STF may lie.
//!
//! A band's correlation with itself 0.8 µs later is the sum of its power spectrum, each bin turned
//! by its frequency times 0.8 µs. So one transform gives it for all bands, at any sample rate.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::Complex;
use crate::dsp::{Fft, Signal};
use crate::kernel;
use crate::kernel::samples::multiply;
use crate::phy::Window;
use crate::phy::wifi::preamble::RATE_HZ;

/// The samples at 20 MS/s from one transform to the next: half an L-STF, and half a transform.
pub const HOP: i64 = 80;
/// Channels lie on a grid of this step, and the spectrum is summed in strips of this width.
pub const GRID_HZ: f64 = 5e6;
const STRIPS_IN_LANE: usize = 4;
const PERIOD_S: f64 = 0.8e-6;
/// The bins this near to DC are left out.
const NOTCH_HZ: f64 = 0.4e6;

/// The share of the power that must repeat. Noise reaches it in one transform of 1,500.
const MIN_LIKENESS: f32 = 0.3;
/// That which must not have repeated 8 µs before, as a steady tone did.
const MIN_CHANGE: f32 = 0.2;
/// Under this share of the stream's power, a lane holds only the images of stronger ones.
pub const MIN_SHARE: f32 = 3e-5;

#[derive(Clone, Copy, Default)]
struct Sums {
    repeating: Complex,
    power: f32,
}

/// A lane in which something repeats.
#[derive(Clone, Copy, Debug)]
pub struct Hint {
    /// The middle of the transform that shows it best, at 20 MS/s.
    pub time: i64,
    pub centre_hz: f64,
    /// The power that repeats.
    pub strength: f32,
    /// Whether the lane's power has doubled in 8 µs.
    pub rises: bool,
}

/// A band of 20 MHz that is watched.
struct Lane {
    centre_hz: f64,
    first_strip: usize,
    /// From the last three transforms, the newest first.
    history: [Sums; 3],
}

pub struct Survey {
    /// Input samples to one at 20 MS/s.
    step: f64,
    fft: Fft,
    taper: Vec<Complex>,
    /// For each bin its turn, and its power on all channels.
    turns: Vec<Complex>,
    powers: Vec<f32>,
    /// The bins of each strip, the lowest first, and its sums.
    strips: Vec<(Range<usize>, Sums)>,
    lanes: Vec<Lane>,
    /// The power of all strips in the transform before the newest.
    total: f32,
    edge: Signal,
    /// The tapered samples, whose end stays zero, and their bins.
    buffers: [Vec<Complex>; 2],
}

impl Survey {
    pub fn new(rate_hz: f64, centres_hz: &[f64]) -> Self {
        let step = rate_hz / RATE_HZ;
        let length = (2.0 * HOP as f64 * step).round() as usize;
        let size = [4, 5, 6].map(|odd| odd * length.div_ceil(odd).next_power_of_two());
        let size = size.into_iter().fold(usize::MAX, usize::min);
        let (bin_hz, half) = (rate_hz / size as f64, size as i64 / 2);
        let hann = |n| Complex::from((PI * (n as f64 + 0.5) / length as f64).sin().powi(2) as f32);
        let turn = |bin: i64| {
            let hz = ((bin + half) % size as i64 - half) as f64 * bin_hz;
            let (sin, cos) = (TAU * hz * PERIOD_S).sin_cos();
            Complex::new(cos as f32, sin as f32)
        };
        let each_side =
            centres_hz.iter().map(|hz| (hz / GRID_HZ).round().abs() as i64).max().unwrap_or(0)
                + STRIPS_IN_LANE as i64 / 2;
        let strip = |index: i64| {
            let side = if index < 0 { -1.0 } else { 1.0 };
            let [low, high] = [index, index + 1].map(|edge| {
                let hz = side * (edge as f64 * GRID_HZ).abs().max(NOTCH_HZ);
                let bin = ((hz / bin_hz).ceil() as i64).clamp(-half, half);
                (if index < 0 { bin + size as i64 } else { bin }) as usize
            });
            (low..high, Sums::default())
        };
        let lane = |&centre_hz: &f64| Lane {
            centre_hz,
            first_strip: ((centre_hz / GRID_HZ).round() as i64 + each_side) as usize
                - STRIPS_IN_LANE / 2,
            history: Default::default(),
        };
        Self {
            step,
            fft: Fft::forward(size),
            taper: (0..length).map(hann).collect(),
            turns: (0..size as i64).map(turn).collect(),
            powers: vec![0.0; size],
            strips: (-each_side..each_side).map(strip).collect(),
            lanes: centres_hz.iter().map(lane).collect(),
            total: 0.0,
            edge: Signal::default(),
            buffers: [(); 2].map(|()| vec![Complex::ZERO; size]),
        }
    }

    /// Adds to `hints` those around `position`, which is one hop after the last.
    pub fn step(&mut self, window: Window<'_>, position: i64, hints: &mut Vec<Hint>) {
        // Whether a lane peaks shows only in the transform after.
        self.measure(window, (position as f64 * self.step).round() as i64);
        for lane in &mut self.lanes {
            let mut newest = Sums::default();
            for (_, sums) in &self.strips[lane.first_strip..][..STRIPS_IN_LANE] {
                newest.repeating += sums.repeating;
                newest.power += sums.power;
            }
            let [now, before, earlier] = lane.history;
            lane.history = [newest, now, before];
            let likeness = |sum: Complex| (sum / now.power).norm_sqr();
            let own = likeness(now.repeating);
            if own > MIN_LIKENESS.powi(2)
                && own >= likeness(before.repeating)
                && own > likeness(newest.repeating)
                && likeness(now.repeating - earlier.repeating) > MIN_CHANGE.powi(2)
                && now.power > MIN_SHARE * self.total
            {
                let (strength, rises) = (own.sqrt() * now.power, now.power > 2.0 * earlier.power);
                hints.push(Hint { time: position, centre_hz: lane.centre_hz, strength, rises });
            }
        }
        self.total = self.strips.iter().map(|(_, sums)| sums.power).sum();
    }

    /// Fills the strips from the input that starts with sample `first`.
    fn measure(&mut self, window: Window<'_>, first: i64) {
        let (level, length) = (kernel::level(), self.taper.len());
        let start = first - window.first_sample as i64;
        let samples = if start >= 0 && start as usize + length <= window.samples.len() {
            window.samples.slice(start as usize..start as usize + length)
        } else {
            window.copy_span(first..first + length as i64, &mut self.edge);
            self.edge.view()
        };
        let [tapered, bins] = &mut self.buffers;
        self.powers.fill(0.0);
        for channel in samples.channels() {
            multiply(level, channel, &self.taper, &mut tapered[..length]);
            self.fft.transform(tapered, bins);
            self.powers.iter_mut().zip(&*bins).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        for (strip, sums) in &mut self.strips {
            let (mut repeating, mut power) = (Complex::ZERO, 0.0);
            for (own, turn) in self.powers[strip.clone()].iter().zip(&self.turns[strip.clone()]) {
                repeating += turn * own;
                power += own;
            }
            *sums = Sums { repeating, power };
        }
    }
}

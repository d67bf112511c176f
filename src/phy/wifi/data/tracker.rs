//! Follows phase and timing through the data symbols, on their pilots.

use std::f64::consts::TAU;

use super::{Ramp, Slip};
use crate::Complex;
use crate::kernel::{self, lanes::LANES, points::phasors};

/// The phase noise allowed for, in rad² a second: 1.1° in a symbol of 4 µs.
const PHASE_WANDER: f64 = 100.0;
/// How far a carrier may be pulled after the preamble that measured it.
const CARRIER_PULL_HZ: f64 = 1500.0;
/// The expected difference between two sampling clocks.
const CLOCK_SPREAD: f64 = 30e-6;
/// A sampling offset is reported once it is known this well.
const REPORTED_CLOCK_ERROR: f64 = 5e-6;
/// Leakage between the tones of data is removed once it is this share of the noise: 0.1 dB.
pub const TOLERATED_LEAKAGE: f64 = 0.025;

/// The common phase in radians, from a channel estimate on, for a carrier offset `cfo_hz` that is
/// known to `cfo_error_hz`.
pub fn phase_ramp(cfo_hz: f64, cfo_error_hz: f64) -> Ramp {
    Ramp {
        rate: TAU * cfo_hz,
        rate_variance: TAU * TAU * (cfo_error_hz.powi(2) + CARRIER_PULL_HZ.powi(2)),
        wander: PHASE_WANDER,
        ..Ramp::default()
    }
}

/// One pilot of one symbol, summed over the receivers and weighted by their noise.
#[derive(Clone, Copy, Debug)]
pub struct PilotReading {
    pub frequency_hz: f64,
    /// What was received times the conjugate of what the channel estimate predicts.
    pub product: Complex,
    /// The predicted power over the noise.
    pub snr: f32,
}

/// The phase and the delay that one oscillator's symbols have gained since the first estimate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tracker {
    /// In radians.
    pub phase: Ramp,
    /// In seconds.
    pub delay: Ramp,
    /// The phase and the delay that the latest estimate holds already.
    origin: (f64, f64),
    /// The mean SNR and the mean squared frequency of the last symbol's pilots.
    pilot_means: (f64, f64),
}

impl Tracker {
    pub fn new(phase: Ramp) -> Self {
        let delay = Ramp { rate_variance: CLOCK_SPREAD.powi(2), ..Ramp::default() };
        Self { phase, delay, ..Self::default() }
    }

    pub fn advance(&mut self, seconds: f64) {
        self.phase.advance(seconds);
        self.delay.advance(seconds);
    }

    /// Takes in that the channel was estimated anew at this moment. The rates stay known.
    pub fn restart(&mut self) {
        self.origin = (self.phase.value, self.delay.value);
        for ramp in [&mut self.phase, &mut self.delay] {
            (ramp.value_variance, ramp.covariance) = (0.0, 0.0);
        }
    }

    /// The turns that lead back to the latest estimate at `frequency_hz`, for a transform that
    /// starts `early_s` before its time.
    pub fn undoing_turns(&self, frequency_hz: f64, early_s: f64) -> f64 {
        frequency_hz * (self.delay.value - self.origin.1 + early_s)
            - (self.phase.value - self.origin.0) / TAU
    }

    /// Takes in the pilots of one symbol.
    pub fn correct(&mut self, pilots: &mut [PilotReading], early_s: f64) {
        self.undo(pilots, early_s);
        let (mut sum, mut snr, mut moment, mut squares) = (Complex::ZERO, 0.0, 0.0, 0.0);
        for pilot in pilots.iter() {
            sum += pilot.product;
            snr += f64::from(pilot.snr);
            moment += f64::from(pilot.snr) * pilot.frequency_hz;
            squares += pilot.frequency_hz.powi(2);
        }
        self.pilot_means = (snr / pilots.len() as f64, squares / pilots.len() as f64);

        // The slope of the phase about the pilots' centre of power is independent of its mean.
        let (centre_hz, back) = (moment / snr, sum.conj() / sum.norm());
        let (mut slope, mut spread) = (0.0, 0.0);
        for pilot in pilots.iter() {
            let lever = TAU * (pilot.frequency_hz - centre_hz);
            slope += lever * f64::from((pilot.product * back).im);
            spread += lever * lever * f64::from(pilot.snr);
        }
        let predicted_s = self.delay.value;
        self.delay.correct(-slope / spread, 0.5 / spread);
        let explained = -TAU * centre_hz * (self.delay.value - predicted_s);
        self.phase.correct(f64::from(sum.arg()) - explained, 0.5 / snr);
    }

    /// Turns `pilots` back by what is predicted.
    fn undo(&self, pilots: &mut [PilotReading], early_s: f64) {
        for pilots in pilots.chunks_mut(LANES) {
            let mut fractions = [0.0; LANES];
            for (fraction, pilot) in fractions.iter_mut().zip(&*pilots) {
                let turns = self.undoing_turns(pilot.frequency_hz, early_s);
                *fraction = (turns - (turns as i64) as f64) as f32;
            }
            for (pilot, phasor) in pilots.iter_mut().zip(phasors(kernel::level(), fractions)) {
                pilot.product *= phasor;
            }
        }
    }

    /// The rates that are known well enough to remove, if in a body of `body_s` they leak more than
    /// the `tolerated` share of the noise.
    pub fn slip(&self, body_s: f64, tolerated: f64) -> Option<Slip> {
        let known = |ramp: &Ramp| {
            if ramp.rate.powi(2) > 4.0 * ramp.rate_variance { ramp.rate } else { 0.0 }
        };
        let slip = Slip { phase_rate: known(&self.phase), delay_rate: known(&self.delay) };
        let (snr, squared_hz) = self.pilot_means;
        let squared_rate = slip.phase_rate.powi(2) + (TAU * slip.delay_rate).powi(2) * squared_hz;
        (snr * squared_rate * body_s.powi(2) / 12.0 > tolerated).then_some(slip)
    }

    /// How much faster the sender's clock runs than ours, if the frame was long enough to tell.
    pub fn sampling_offset_ppm(&self) -> Option<f64> {
        (self.delay.rate_variance < REPORTED_CLOCK_ERROR.powi(2)).then_some(-1e6 * self.delay.rate)
    }
}

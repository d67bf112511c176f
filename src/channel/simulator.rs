//! The streaming simulator: the channel, then the receiver's clocks, then its noise.

use std::f64::consts::TAU;

use super::branch::Branch;
use super::impairments::{MOST_OFFSET_PPM, within};
use super::phase_noise::Oscillators;
use super::taps::Interpolator;
use super::{Channel, Impairments, Intensity, Timeline};
use crate::dsp::{Noise, Signal, SignalView};
use crate::kernel::{self, samples::rotate};
use crate::{Complex, Error, Result};

/// The received samples that are finished at once. A fixed grid keeps them the same, bit for bit,
/// however the input is cut.
const BATCH: usize = 256;

/// Turns transmitted samples into received ones. Output sample n is taken at n sample periods of
/// the receiver's clock, and no sample depends on how the input is cut into pieces.
pub struct Simulator {
    /// One for each of the transmitters' clocks.
    branches: Vec<Branch>,
    /// Transmitted samples in a received one, by the common clock.
    step: f64,
    cfo_turns: f64,
    oscillators: Oscillators,
    /// The input with the transmitters' phase noise.
    on_air: Signal,
    intensity: Option<Intensity>,
    /// The share of its distance to the signal that the coupling capacitor closes in a sample.
    coupling: f64,
    /// For each receiver: the steady light, or what the capacitor holds beyond it.
    levels: Vec<f64>,
    noise: Vec<(Noise, f64)>,
    /// Received samples that are made but not yet given out.
    received: Signal,
    taken: u64,
    given: u64,
}

impl Simulator {
    /// Simulates `channel` on a band whose middle lies at `centre_hz` of its response. That is
    /// frequency 0 of complex samples. The frequency 0 of an intensity is that of the response.
    pub fn new(
        channel: &Channel,
        sample_rate_hz: f64,
        centre_hz: f64,
        impairments: &Impairments,
    ) -> Result<Self> {
        Self::following(&Timeline::fixed(channel.clone()), sample_rate_hz, centre_hz, impairments)
    }

    /// As [`new`](Self::new), for a channel that may change from frame to frame.
    #[doc(hidden)]
    pub fn following(
        timeline: &Timeline,
        sample_rate_hz: f64,
        centre_hz: f64,
        impairments: &Impairments,
    ) -> Result<Self> {
        impairments.check(sample_rate_hz)?;
        let (channel, receivers) = (timeline.first(), timeline.first().receivers());
        if receivers == 0 || channel.transmitters() == 0 {
            let problem = "the channel has no link";
            return Err(Error::setting("channel.receivers", problem, "use 1 or more"));
        }
        if channel.delay_range_s().start < 0.0 {
            let problem = "a path has a negative delay";
            return Err(Error::setting("channel", problem, "start them at 0"));
        }
        let mut clocks = timeline.clock_errors_ppm().to_vec();
        clocks.sort_by(f64::total_cmp);
        clocks.dedup();
        let taps = Interpolator::new(sample_rate_hz, centre_hz, impairments);
        let branch = |ppm| {
            within("ofe.clock_error", ppm, -MOST_OFFSET_PPM, MOST_OFFSET_PPM, "ppm")?;
            Branch::new(timeline, ppm, &taps, impairments)
        };
        let noise = |rx| (Noise::new(impairments.seed, rx as u64), impairments.noise_power);
        let corner_hz = impairments.intensity.map_or(0.0, |light| light.ac_coupling_hz);
        Ok(Self {
            branches: clocks.into_iter().map(branch).collect::<Result<_>>()?,
            step: 1.0 + impairments.sampling_offset_ppm * 1e-6,
            cfo_turns: impairments.cfo_hz / sample_rate_hz,
            oscillators: impairments.phase_noise.oscillators(
                channel.transmitters(),
                sample_rate_hz,
                impairments.seed,
            )?,
            on_air: Signal::default(),
            intensity: impairments.intensity,
            coupling: 1.0 - (-TAU * corner_hz / sample_rate_hz).exp(),
            levels: vec![0.0; receivers],
            noise: (0..receivers).map(noise).collect(),
            received: Signal::zeros(receivers, 0),
            taken: 0,
            given: 0,
        })
    }

    /// Gives each receiver its own noise power, in place of the common one.
    ///
    /// # Panics
    /// Unless there is one for each receiver.
    pub(crate) fn with_noise_powers(mut self, powers: &[f64]) -> Self {
        assert_eq!(powers.len(), self.noise.len());
        self.noise.iter_mut().zip(powers).for_each(|(noise, &power)| noise.1 = power);
        self
    }

    /// The number of channels that it gives out.
    pub fn receivers(&self) -> usize {
        self.noise.len()
    }

    /// Takes the next samples of every transmitter, and replaces `output` by the received samples
    /// that are ready, which may be none.
    pub fn process(&mut self, input: SignalView<'_>, output: &mut Signal) {
        if self.taken == 0 && !input.is_empty() {
            self.take_biases(input);
        }
        self.taken += input.len() as u64;
        let input = self.oscillators.transmit(input, &mut self.on_air);
        for branch in &mut self.branches {
            let mut rest = input;
            while !rest.is_empty() {
                rest = branch.filter.feed(rest);
                while branch.filter.is_ready() {
                    branch.advance();
                }
            }
        }
        self.give(output);
    }

    /// Ends the input, and replaces `output` by the rest. In all, the output lasts as long as the
    /// input did.
    pub fn finish(&mut self, output: &mut Signal) {
        let missing = self.owed().saturating_sub(self.received.len()).next_multiple_of(BATCH);
        for branch in &mut self.branches {
            while branch.received.len() < missing {
                branch.advance();
            }
        }
        self.give(output);
    }

    /// Passes a whole signal through.
    pub fn run(mut self, input: &Signal) -> Signal {
        let (mut output, mut rest) = (Signal::default(), Signal::default());
        self.process(input.view(), &mut output);
        self.finish(&mut rest);
        output.append(rest.view());
        output
    }

    fn take_biases(&mut self, input: SignalView<'_>) {
        let Some(light) = self.intensity else { return };
        self.levels.fill(light.ambient);
        self.branches.iter_mut().for_each(|b| b.filter.take_biases(input, &mut self.levels));
        if self.coupling > 0.0 {
            self.levels.fill(0.0);
        }
    }

    fn owed(&self) -> usize {
        ((self.taken as f64 / self.step).ceil() as u64 - self.given) as usize
    }

    fn give(&mut self, output: &mut Signal) {
        let done = self.received.len();
        self.sum_branches();
        self.oscillators.receive(&mut self.received, done);
        for start in (done..self.received.len()).step_by(BATCH) {
            self.impair(start);
        }
        let count = self.received.len().min(self.owed());
        output.resize(self.receivers(), 0);
        output.append(self.received.slice(0..count));
        self.received.discard(count);
        self.given += count as u64;
    }

    fn sum_branches(&mut self) {
        let ready = self.branches.iter().map(|branch| branch.received.len()).min().unwrap_or(0);
        let (done, count) = (self.received.len(), ready / BATCH * BATCH);
        self.received.resize(self.noise.len(), done + count);
        for branch in &mut self.branches {
            for (sums, samples) in self.received.channels_mut().zip(branch.received.channels()) {
                sums[done..].iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
            }
            branch.received.discard(count);
        }
    }

    /// Finishes the batch at `start` of the received samples.
    fn impair(&mut self, start: usize) {
        let (first, turns) = (self.given + start as u64, self.cfo_turns);
        // Dropping the imaginary part halves the noise.
        let share = self.intensity.map_or(1.0, |light| 2.0 * light.drive_gain.powi(2));
        let receivers = self.received.channels_mut().zip(&self.noise).zip(&mut self.levels);
        for ((samples, (noise, power)), level) in receivers {
            let samples = &mut samples[start..start + BATCH];
            if turns != 0.0 {
                rotate(kernel::level(), samples, (turns * first as f64).fract(), turns);
            }
            if self.coupling > 0.0 {
                high_pass(samples, level, self.coupling);
            }
            if *power > 0.0 {
                noise.add(first, (power * share) as f32, samples);
            }
            if self.intensity.is_some() {
                let steady = if self.coupling > 0.0 { 0.0 } else { *level as f32 };
                samples.iter_mut().for_each(|sample| *sample = (sample.re + steady).into());
            }
        }
    }
}

/// Takes away what a capacitor has `held`, midway through each sample, which keeps the gain at 1.
fn high_pass(samples: &mut [Complex], held: &mut f64, coupling: f64) {
    for sample in samples {
        let change = coupling * (f64::from(sample.re) - *held);
        sample.re -= (*held + change / 2.0) as f32;
        *held += change;
    }
}

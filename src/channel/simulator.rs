//! The streaming simulator: the channel, then the receiver's clocks, then its noise.

use super::Channel;
use super::filter::MatrixFilter;
use super::taps::Interpolator;
use crate::dsp::{Lowpass, Noise, Positions, Resampler, Signal, SignalView};
use crate::kernel::{self, samples::rotate};
use crate::{Error, Result};

const LONGEST_DELAY_S: f64 = 100e-6;
const MOST_OFFSET_PPM: f64 = 1000.0;

/// What is wrong with the receiver. All its channels share the delay and the clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Impairments {
    /// The power of white noise in a sample: see [`Channel::noise_power`].
    pub noise_power: f64,
    /// A delay on top of the channel's own, 0 to 100 µs.
    pub delay_s: f64,
    /// How far the received signal lies above its nominal frequency.
    pub cfo_hz: f64,
    /// How much faster the transmitter's sample clock runs than the receiver's.
    pub sampling_offset_ppm: f64,
    /// Fixes the noise.
    pub seed: u64,
}

impl Impairments {
    fn check(&self, sample_rate_hz: f64) -> Result<()> {
        let check = |key: &str, value: f64, low: f64, high: f64, unit: &str| {
            if (low..=high).contains(&value) {
                return Ok(());
            }
            let problem = format!("{value} {unit} cannot be simulated");
            Err(Error::setting(key, problem, format!("use {low} to {high} {unit}")))
        };
        if !(0.0..1e30).contains(&self.noise_power) {
            let problem = format!("it gives a noise power of {}", self.noise_power);
            return Err(Error::setting("channel.snr", problem, "use a ratio such as \"30 dB\""));
        }
        check("channel.delay", self.delay_s, 0.0, LONGEST_DELAY_S, "s")?;
        check("channel.cfo", self.cfo_hz, -sample_rate_hz / 2.0, sample_rate_hz / 2.0, "Hz")?;
        let most = MOST_OFFSET_PPM;
        check("channel.sampling_offset", self.sampling_offset_ppm, -most, most, "ppm")
    }
}

/// Turns transmitted samples into received ones. Output sample n is taken at n sample periods of
/// the receiver's clock, and no sample depends on how the input is cut into pieces.
pub struct Simulator {
    filter: MatrixFilter,
    /// There is none while the clocks agree.
    resampler: Option<Resampler>,
    /// Transmitted samples in a received one.
    step: f64,
    /// Moves the band's edge to half the sample rate for the resampler, in turns a sample.
    edge_shift: f64,
    cfo_turns: f64,
    noise_power: f32,
    noise: Vec<Noise>,
    /// The channel's output from `filtered_start` on.
    filtered: Signal,
    filtered_start: i64,
    /// Received samples that are made but not yet given out.
    received: Signal,
    taken: u64,
    given: u64,
}

impl Simulator {
    /// Simulates `channel` on samples whose frequency 0 stands for `centre_hz` of its response.
    pub fn new(
        channel: &Channel,
        sample_rate_hz: f64,
        centre_hz: f64,
        impairments: &Impairments,
    ) -> Result<Self> {
        impairments.check(sample_rate_hz)?;
        if channel.receivers() == 0 || channel.transmitters() == 0 {
            return Err(Error::setting(
                "channel.receivers",
                "the channel has no link",
                "use 1 or more",
            ));
        }
        if channel.delay_range_s().start < 0.0 {
            return Err(Error::setting(
                "channel",
                "a path has a negative delay",
                "start them at 0",
            ));
        }
        let taps = Interpolator::new(sample_rate_hz, centre_hz);
        let delay = impairments.delay_s * sample_rate_hz;
        let (pass, stop) = (0.5 - taps.edge.width / 2.0, 0.5 + taps.edge.width / 2.0);
        let resampler = (impairments.sampling_offset_ppm != 0.0)
            .then(|| Resampler::new(Lowpass { pass, stop, attenuation_db: 75.0 }));
        let receivers = channel.receivers();
        Ok(Self {
            filter: MatrixFilter::new(channel, &taps, sample_rate_hz, delay)?,
            step: 1.0 + impairments.sampling_offset_ppm * 1e-6,
            edge_shift: if resampler.is_some() { taps.edge.shift } else { 0.0 },
            resampler,
            cfo_turns: impairments.cfo_hz / sample_rate_hz,
            noise_power: impairments.noise_power as f32,
            noise: (0..receivers).map(|rx| Noise::new(impairments.seed, rx as u64)).collect(),
            filtered: Signal::zeros(receivers, 0),
            filtered_start: 0,
            received: Signal::zeros(receivers, 0),
            taken: 0,
            given: 0,
        })
    }

    /// The number of channels that it gives out.
    pub fn receivers(&self) -> usize {
        self.noise.len()
    }

    /// Takes the next samples of every transmitter, and replaces `output` by the received samples
    /// that are ready, which may be none.
    pub fn process(&mut self, mut input: SignalView<'_>, output: &mut Signal) {
        self.taken += input.len() as u64;
        while !input.is_empty() {
            input = self.filter.feed(input);
            while self.filter.is_ready() {
                self.advance();
            }
        }
        self.give(output);
    }

    /// Ends the input, and replaces `output` by the rest. In all, the output lasts as long as the
    /// input did.
    pub fn finish(&mut self, output: &mut Signal) {
        while self.received.len() < self.owed() {
            self.advance();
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

    fn owed(&self) -> usize {
        ((self.taken as f64 / self.step).ceil() as u64 - self.given) as usize
    }

    fn give(&mut self, output: &mut Signal) {
        let count = self.received.len().min(self.owed());
        output.resize(self.receivers(), 0);
        output.append(self.received.slice(0..count));
        self.received.discard(count);
        self.given += count as u64;
    }

    /// Makes the received samples of one more block of the filter.
    fn advance(&mut self) {
        let done = self.received.len();
        let first = self.given + done as u64;
        if self.resampler.is_some() {
            self.resample_block(first as i64);
        } else {
            self.received.append(self.filter.next_block());
        }
        let turns = self.cfo_turns + self.edge_shift * self.step;
        for (samples, noise) in self.received.channels_mut().zip(&mut self.noise) {
            if turns != 0.0 {
                rotate(
                    kernel::level(),
                    &mut samples[done..],
                    (turns * first as f64).fract(),
                    turns,
                );
            }
            if self.noise_power > 0.0 {
                noise.add(first, self.noise_power, &mut samples[done..]);
            }
        }
    }

    fn resample_block(&mut self, first: i64) {
        let Some(resampler) = &self.resampler else { return };
        let (old, done) = (self.filtered.len(), self.received.len());
        let block_start = self.filtered_start + old as i64;
        self.filtered.append(self.filter.next_block());
        let reach = resampler.reach() as i64 + 2;
        let usable = block_start + self.filter.hop() as i64 - reach;
        let count = ((usable as f64 / self.step) as i64 - first).max(0);
        self.received.resize(self.noise.len(), done + count as usize);
        for (input, output) in self.filtered.channels_mut().zip(self.received.channels_mut()) {
            let phase = (-self.edge_shift * block_start as f64).fract();
            rotate(kernel::level(), &mut input[old..], phase, -self.edge_shift);
            let at = Positions { origin: 0.0, step: self.step };
            resampler.resample(input, self.filtered_start, at, first, &mut output[done..]);
        }
        let spent = (usable - reach - self.filtered_start).max(0);
        self.filtered.discard(spent as usize);
        self.filtered_start += spent;
    }
}

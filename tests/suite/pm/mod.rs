//! The PM-PHY through the library.

mod accuracy;
mod frames;
mod pilots;
mod program;

use num_complex::Complex64;
use pilotwave::channel::{Channel, Impairments, Path, Simulator};
use pilotwave::dsp::Signal;
use pilotwave::phy::pm::{PmReceiver, PmSettings, PmTransmitter};
use pilotwave::phy::{Frame, ReceiveOptions, Stream, Transmitter, receive_all, transmit_frame};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const GAP: usize = 700;

fn settings(
    ocr_hz: f64,
    ofes: impl IntoIterator<Item = u32>,
    samples_per_chip: usize,
) -> PmSettings {
    let mut settings = PmSettings::default();
    (settings.ocr_hz, settings.samples_per_chip) = (ocr_hz, samples_per_chip);
    settings.ofes = ofes.into_iter().collect();
    settings
}

/// Links of `taps` random positive paths, a chip apart, each link scaled by `gain(tx)`.
fn chip_spaced(
    settings: &PmSettings,
    receivers: usize,
    taps: usize,
    gain: impl Fn(usize) -> f64,
) -> Channel {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    Channel::from_fn(receivers, settings.ofes.len(), |_, tx| {
        let path = |tap| Path {
            delay_s: tap as f64 / settings.ocr_hz,
            gain: Complex64::from(gain(tx) * random.random::<f64>().powi(3)),
        };
        (0..taps).map(path).collect()
    })
}

/// A transmitter, a channel and a receiver's faults.
struct Link {
    settings: PmSettings,
    transmitter: PmTransmitter,
    channel: Channel,
    impairments: Impairments,
    options: ReceiveOptions,
}

impl Link {
    fn new(settings: &PmSettings, channel: Channel, snr_db: f64) -> Self {
        let transmitter = PmTransmitter::new(settings).unwrap();
        let mut impairments = Impairments::default();
        impairments.noise_power =
            channel.chip_noise_power(transmitter.chip_plan().unwrap(), snr_db);
        Self {
            settings: settings.clone(),
            transmitter,
            channel,
            impairments,
            options: Default::default(),
        }
    }

    fn payload(&self) -> Vec<u8> {
        let mut payload = Vec::new();
        self.transmitter.test_payload(1, 0, &mut payload);
        payload
    }

    fn rate_hz(&self) -> f64 {
        self.transmitter.stream().sample_rate_hz
    }

    /// `frames` frames as they arrive.
    fn signal(&self, frames: usize) -> Signal {
        let frame = transmit_frame(&self.transmitter, &self.payload(), GAP).signal;
        let mut simulator =
            Simulator::new(&self.channel, self.rate_hz(), 0.0, &self.impairments).unwrap();
        let (mut signal, mut part) =
            (Signal::zeros(self.channel.receivers(), 0), Signal::default());
        for _ in 0..frames {
            simulator.process(frame.view(), &mut part);
            signal.append(part.view());
        }
        simulator.finish(&mut part);
        signal.append(part.view());
        signal
    }

    fn receiver(&self, sample_rate_hz: f64) -> pilotwave::Result<PmReceiver> {
        let stream = Stream { sample_rate_hz, channels: self.channel.receivers(), real: false };
        PmReceiver::new(&self.settings, stream, self.options)
    }

    fn receive(&self, signal: &Signal) -> Vec<Frame> {
        receive_all(&self.receiver(self.rate_hz()).unwrap(), signal).0
    }
}

/// Every `step`-th sample from `first` on.
fn decimated(signal: &Signal, first: usize, step: usize) -> Signal {
    let pick = |samples: &[_]| samples[first..].iter().step_by(step).copied().collect();
    Signal::from_channels(signal.channels().map(pick).collect())
}

/// What a detector gives: the real part, on top of ambient light.
fn lit(mut signal: Signal, ambient: f32) -> Signal {
    signal.channels_mut().flatten().for_each(|sample| *sample = (sample.re + ambient).into());
    signal
}

fn number(frame: &Frame, name: &str) -> f64 {
    match frame.details.get(name) {
        Some(pilotwave::phy::Value::Number(value)) => value,
        other => panic!("{name} is {other:?}"),
    }
}

//! The EDMG OFDM PHY.

mod loopback;
mod program;
mod search;
mod tracking;
mod transmitter;

use pilotwave::Complex;
use pilotwave::channel::{Channel, Impairments, Medium, Simulator};
use pilotwave::dsp::{Fft, Signal};
use pilotwave::phy::edmg::{EdmgReceiver, EdmgSettings, EdmgTransmitter};
use pilotwave::phy::{
    Burst, Frame, ReceiveOptions, Stream, Transmitter, Value, receive_all, transmit_frame,
};

const GAP: usize = 1001;

/// One frame between two gaps.
struct Sent {
    settings: EdmgSettings,
    transmitter: EdmgTransmitter,
    payload: Vec<u8>,
    burst: Burst,
}

fn settings(bonded_channels: usize, streams: usize, mcs: u8, payload_bytes: usize) -> EdmgSettings {
    let mut settings = EdmgSettings::default();
    (settings.bonded_channels, settings.streams) = (bonded_channels, streams);
    (settings.mcs, settings.payload_bytes) = (mcs, payload_bytes);
    settings
}

fn multipath(receivers: usize, streams: usize, seed: u64) -> Channel {
    Channel::multipath(Medium::Radio, receivers, streams, Some(1.5e-9), seed).unwrap()
}

impl Sent {
    fn new(settings: EdmgSettings) -> Self {
        let (transmitter, mut payload) = (EdmgTransmitter::new(&settings).unwrap(), Vec::new());
        transmitter.test_payload(7, 0, &mut payload);
        let burst = transmit_frame(&transmitter, &payload, GAP);
        Self { settings, transmitter, payload, burst }
    }

    fn rate_hz(&self) -> f64 {
        self.transmitter.stream().sample_rate_hz
    }

    fn field(&self, label: &str) -> std::ops::Range<usize> {
        self.burst.fields.iter().find(|field| field.label == label).unwrap().samples.clone()
    }

    fn noise(&self, channel: &Channel, snr_db: f64, seed: u64) -> Impairments {
        let mut impairments = Impairments::default();
        impairments.noise_power =
            channel.noise_power(self.transmitter.pilot_plan().unwrap(), snr_db);
        impairments.seed = seed;
        impairments
    }

    fn through(&self, channel: &Channel, impairments: &Impairments) -> Signal {
        Simulator::new(channel, self.rate_hz(), 0.0, impairments).unwrap().run(&self.burst.signal)
    }

    /// A receiver that is told the bonding alone.
    fn receiver(
        &self,
        channels: usize,
        oversampling: f64,
        options: ReceiveOptions,
    ) -> EdmgReceiver {
        let stream =
            Stream { sample_rate_hz: self.rate_hz() * oversampling, channels, real: false };
        EdmgReceiver::new(&settings(self.settings.bonded_channels, 1, 1, 0), stream, options)
            .unwrap()
    }

    fn receive(&self, signal: &Signal, options: ReceiveOptions) -> Frame {
        let (mut frames, funnel) =
            receive_all(&self.receiver(signal.channel_count(), 1.0, options), signal);
        assert_eq!(frames.len(), 1, "{:?} {funnel:?}", self.settings);
        frames.remove(0)
    }

    fn is_in(&self, frame: &Frame) -> bool {
        frame.psdus[0].ok && frame.psdus[0].bytes == self.payload
    }
}

fn detail(frame: &Frame, name: &str) -> f64 {
    let Some(Value::Number(value)) = frame.details.get(name) else { panic!("no {name}") };
    value
}

/// The value on each tone of one symbol's `body`.
fn spectrum(body: &[Complex]) -> impl Fn(i32) -> Complex + use<> {
    let mut bins = body.to_vec();
    Fft::forward(bins.len()).in_place(&mut bins);
    move |tone| bins[tone.rem_euclid(bins.len() as i32) as usize] / bins.len() as f32
}

//! Frames of several users, and their way through a channel.

use pilotwave::channel::{Score, Scorer};
use pilotwave::phy::Value;
use pilotwave::phy::wifi::{HeFormat, HeUser, Ru, RuSize};

use super::*;

/// Each size with the number of its units in 20, 40, 80 and 160 MHz.
pub const UNITS: [(RuSize, [usize; 4]); 7] = [
    (RuSize::Tones26, [9, 18, 37, 74]),
    (RuSize::Tones52, [4, 8, 16, 32]),
    (RuSize::Tones106, [2, 4, 8, 16]),
    (RuSize::Tones242, [1, 2, 4, 8]),
    (RuSize::Tones484, [0, 1, 2, 4]),
    (RuSize::Tones996, [0, 0, 1, 2]),
    (RuSize::Tones2x996, [0, 0, 0, 1]),
];

pub fn user(size: RuSize, index: usize, streams: usize) -> HeUser {
    let mut user = HeUser::default();
    (user.ru, user.streams) = (Some(Ru { size, index }), Some(streams));
    user
}

pub fn several(format: HeFormat, mhz: usize, users: Vec<HeUser>) -> HeSettings {
    let mut settings = he(mhz, 1, MODES[3], 1, 60);
    (settings.format, settings.users) = (format, users);
    settings
}

/// One frame through a channel, with a receiver that is told nothing unless `is_told`.
pub struct Link {
    pub transmitter: HeTransmitter,
    pub channel: Channel,
    pub impairments: Impairments,
    pub is_told: bool,
    pub options: ReceiveOptions,
}

impl Link {
    pub fn new(settings: &HeSettings, receivers: usize, seed: u64, snr_db: f64) -> Self {
        let transmitter = HeTransmitter::new(settings).unwrap();
        let chains = transmitter.stream().channels;
        let channel = Channel::multipath(Medium::Radio, receivers, chains, None, seed).unwrap();
        let mut impairments = Impairments::default();
        let soundings = transmitter.composition().unwrap().soundings.iter();
        let noise =
            soundings.map(|one| channel.mapped_noise_power(&one.plan, &one.mapping, snr_db));
        (impairments.noise_power, impairments.seed) = (noise.sum(), seed);
        Self {
            transmitter,
            channel,
            impairments,
            is_told: false,
            options: ReceiveOptions::default(),
        }
    }

    pub fn frame(&self) -> Result<Frame, String> {
        let rate_hz = self.transmitter.stream().sample_rate_hz;
        let simulator = Simulator::new(&self.channel, rate_hz, 0.0, &self.impairments).unwrap();
        last_frame_with(&self.transmitter, self.is_told, self.options, |sent| simulator.run(sent))
    }

    pub fn score(&self, frame: &Frame) -> Score {
        let mut total = Score::default();
        for (one, row) in
            self.transmitter.composition().unwrap().soundings.iter().zip(&*frame.estimates)
        {
            let mut scorer = Scorer::mapped(
                &self.channel,
                &one.plan,
                &one.mapping,
                self.impairments.noise_power,
            );
            total.merge(&scorer.add(&row.estimate).unwrap());
        }
        total
    }
}

pub fn payload_of(transmitter: &HeTransmitter) -> Vec<u8> {
    let mut payload = Vec::new();
    transmitter.test_payload(1, 0, &mut payload);
    payload
}

pub fn last_frame(
    transmitter: &HeTransmitter,
    is_told: bool,
    pass: impl FnOnce(&Signal) -> Signal,
) -> Result<Frame, String> {
    last_frame_with(transmitter, is_told, ReceiveOptions::default(), pass)
}

fn last_frame_with(
    transmitter: &HeTransmitter,
    is_told: bool,
    options: ReceiveOptions,
    pass: impl FnOnce(&Signal) -> Signal,
) -> Result<Frame, String> {
    let burst = transmit_frame(transmitter, &payload_of(transmitter), 400);
    assert_eq!(burst.signal.len(), transmitter.frame_samples() + 800);
    let signal = pass(&burst.signal);
    let stream = Stream { channels: signal.channel_count(), ..transmitter.stream() };
    let mut receiver = WifiReceiver::new(stream, options).unwrap();
    if is_told {
        receiver = receiver.expecting(transmitter).unwrap();
    }
    let (mut frames, funnel) = receive_all(&receiver, &signal);
    let format = transmitter.settings().format.name();
    frames.pop().filter(|frame| frame.format == format).ok_or(format!(
        "{:?}",
        funnel.rejections().iter().map(|(why, _)| why.reason).collect::<Vec<_>>()
    ))
}

/// Whether every user has its own payload, bit for bit.
pub fn delivers(transmitter: &HeTransmitter, frame: &Frame) -> bool {
    let (payload, users) = (payload_of(transmitter), &transmitter.settings().users);
    let mut rest = payload.as_slice();
    frame.psdus.len() == users.len()
        && users.iter().zip(&*frame.psdus).all(|(user, psdu)| {
            let own;
            (own, rest) = rest.split_at(user.payload_bytes.unwrap());
            psdu.ok && psdu.bytes.starts_with(own)
        })
}

pub fn number(value: Option<Value>) -> f64 {
    match value {
        Some(Value::Number(number)) => number,
        Some(Value::Integer(integer)) => integer as f64,
        other => panic!("{other:?}"),
    }
}

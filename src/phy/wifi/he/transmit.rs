//! Sending HE single-user frames and NDPs.

use std::f32::consts::FRAC_PI_4;
use std::sync::Arc;

use super::sig_a::SigA;
use super::su::SuFrame;
use super::units::ResourceUnit;
use super::{EDGE_TONES, HeSettings};
use crate::coding::Scrambler;
use crate::dsp::Signal;
use crate::phy::wifi::data::Encoder;
use crate::phy::wifi::layout::samples_in;
use crate::phy::wifi::legacy::{self, EarlyFields, LSig, render};
use crate::phy::wifi::{ht, mac};
use crate::phy::{Content, Framer, Grid, Stream, TRANSMIT_RMS, Transmitter};
use crate::pilot::wifi::{HE_SPACING_HZ, HeLtf, LEGACY_SPACING_HZ, STREAM_SHIFTS_NS, he_stf};
use crate::pilot::{PilotPlan, SymbolShape};
use crate::{Complex, Result};

/// Sends 802.11ax single-user frames, or NDPs if there is no payload. Each chain has the power
/// [`TRANSMIT_RMS`]².
///
/// Its framer takes any octets as the payload, up to [`psdu_bytes`](Self::psdu_bytes), pads them
/// as an A-MPDU, and panics if there are more.
#[derive(Clone, Debug)]
pub struct HeTransmitter {
    settings: HeSettings,
    frame: SuFrame,
    plan: Arc<PilotPlan>,
    /// The fields before the HE-LTF, which are the same in every frame.
    preamble: Vec<(&'static str, Arc<Signal>)>,
    extension: Arc<Signal>,
}

impl HeTransmitter {
    /// Checks the settings, and prepares all that does not depend on the payload.
    pub fn new(settings: &HeSettings) -> Result<Self> {
        let frame = settings.frame()?;
        let SigA { ltf, coding, .. } = frame.sig_a;
        let guard_s = Some(ltf.guard_ns as f64 / 1e9);
        Ok(Self {
            settings: HeSettings { guard_s, coding: Some(coding), ..settings.clone() },
            plan: Arc::new(ltf.plan(TRANSMIT_RMS)),
            preamble: preamble(&frame),
            extension: Arc::new(packet_extension(ltf, frame.extension_ns)),
            frame,
        })
    }

    /// Its settings, with the guard and the coding that it chose.
    pub fn settings(&self) -> &HeSettings {
        &self.settings
    }

    /// The length of the PSDU that a receiver returns: the payload and its padding.
    pub fn psdu_bytes(&self) -> usize {
        self.frame.data().map_or(0, |data| data.extent.psdu_bytes)
    }

    fn rate_mhz(&self) -> usize {
        self.frame.sig_a.ltf.bandwidth.mhz()
    }
}

impl Transmitter for HeTransmitter {
    fn stream(&self) -> Stream {
        let ltf = self.frame.sig_a.ltf;
        Stream { sample_rate_hz: ltf.bandwidth.hz(), channels: ltf.streams, real: false }
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        Some(&self.plan)
    }

    fn frame_samples(&self) -> usize {
        samples_in(self.frame.duration_ns(), self.rate_mhz())
    }

    fn payload_bytes(&self) -> usize {
        self.settings.payload_bytes
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        mac::test_aggregate(seed, index, self.settings.payload_bytes, payload);
    }

    fn data_bytes(&self) -> usize {
        mac::first_body(self.settings.payload_bytes).len()
    }

    fn carry(&self, index: u64, data: &[u8], payload: &mut Vec<u8>) {
        self.test_payload(0, index, payload);
        mac::replace_first_body(payload, data);
    }

    fn framer(&self) -> Box<dyn Framer> {
        let encoder = self.frame.data().map(|data| Encoder::new(data.user, data.extent));
        Box::new(HeFramer { transmitter: self.clone(), encoder, psdu: Vec::new() })
    }
}

struct HeFramer {
    transmitter: HeTransmitter,
    encoder: Option<Encoder>,
    psdu: Vec<u8>,
}

impl Framer for HeFramer {
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid) {
        let sender = &self.transmitter;
        assert!(payload.len() <= sender.psdu_bytes(), "the payload is longer than the PSDU");
        for (label, samples) in &sender.preamble {
            grid.add(label, Content::Samples(Arc::clone(samples)));
        }
        grid.add("he-ltf", Content::Pilots(Arc::clone(&sender.plan)));
        if let (Some(data), Some(encoder)) = (sender.frame.data(), &mut self.encoder) {
            self.psdu.clear();
            self.psdu.extend_from_slice(payload);
            mac::pad_aggregate(&mut self.psdu, data.extent.psdu_bytes);
            let scrambler_init = sender.settings.scrambler_init.unwrap_or((index % 127) as u8 + 1);
            let shape = data.shape(sender.rate_mhz());
            let field = grid.add_symbols("data", shape, data.extent.symbols, data.user.streams);
            encoder.encode(&self.psdu, scrambler_init.into(), field);
        }
        if !sender.extension.is_empty() {
            grid.add("packet-extension", Content::Samples(Arc::clone(&sender.extension)));
        }
    }
}

fn preamble(frame: &SuFrame) -> Vec<(&'static str, Arc<Signal>)> {
    let ltf @ HeLtf { bandwidth, streams: chains, .. } = frame.sig_a.ltf;
    // All early fields take the amplitude that gives the 56 tones of L-SIG the full power.
    let amplitude = TRANSMIT_RMS / (56.0 * bandwidth.subchannels() as f32).sqrt();
    let early = EarlyFields { bandwidth, chains, amplitude };
    let l_sig = |symbol| {
        let mut symbols =
            EarlyFields::encode(frame.l_sig().bits(), LSig::BITS, &legacy::UNIT, symbol);
        for (tone, value) in EDGE_TONES {
            symbols[0][(tone + 32) as usize] = value.into();
        }
        early.signal(&symbols)
    };
    let sig_a = EarlyFields::encode(frame.sig_a.bits(), SigA::BITS, &ht::UNIT_20, 2);
    vec![
        ("l-stf", early.l_stf()),
        ("l-ltf", early.l_ltf()),
        ("l-sig", l_sig(0)),
        ("rl-sig", l_sig(1)),
        ("he-sig-a", early.signal(&sig_a)),
        ("he-stf", Arc::new(short_training(ltf))),
    ]
}

/// The HE-STF. It lies on every 16th tone, so a symbol of the early fields' length holds it.
fn short_training(HeLtf { bandwidth, streams, .. }: HeLtf) -> Signal {
    let count = bandwidth.subchannels();
    let highest = 128 * count as i32;
    let tones: f32 = (-highest..highest).map(|tone| he_stf(bandwidth, tone).abs()).sum();
    let factor = Complex::from_polar(TRANSMIT_RMS / tones.sqrt(), FRAC_PI_4);
    let shape = SymbolShape { body: 64 * count, prefix: 16 * count };
    let value = |_, tone| factor * he_stf(bandwidth, 4 * tone);
    render(shape, 1, LEGACY_SPACING_HZ, &STREAM_SHIFTS_NS[..streams], value)
}

/// The standard asks only for the data's power and spectrum. Ours is the start of a symbol of
/// fixed pseudo-random signs.
fn packet_extension(HeLtf { bandwidth, streams, .. }: HeLtf, length_ns: usize) -> Signal {
    let used = &ResourceUnit::filling(bandwidth).unit.tones.used;
    let amplitude = TRANSMIT_RMS / (used.len() as f32).sqrt();
    let mut bits = vec![0; used.len()];
    Scrambler::eht(0x2b3).apply_bits(&mut bits);
    let value = |_, tone| match used.binary_search(&tone) {
        Ok(position) => Complex::from(amplitude * (1.0 - 2.0 * f32::from(bits[position]))),
        Err(_) => Complex::ZERO,
    };
    let count = bandwidth.subchannels();
    let shape = SymbolShape { body: 256 * count, prefix: 64 * count };
    let mut signal = render(shape, 1, HE_SPACING_HZ, &STREAM_SHIFTS_NS[..streams], value);
    signal.resize(streams, samples_in(length_ns, bandwidth.mhz()));
    signal
}

//! The sending side.

use std::sync::Arc;

use super::PmSettings;
use super::format::{self, ESTIMATION_END, HEADER_END, Opening, PREAMBLE_END};
use super::header::{Contents, Header};
use super::words::PAYLOAD_CODE;
use crate::phy::payload::{self, CHECKSUM_BYTES};
use crate::phy::{Content, Framer, Grid, Stream, TRANSMIT_RMS, Transmitter};
use crate::pilot::pm::{self, Ocr};
use crate::pilot::{ChipPlan, PilotPlan};
use crate::{Error, Result};

const MOST_SAMPLES_PER_CHIP: usize = 16;

/// Sends PM-PHY frames, one channel for each front end. A chip is ±[`TRANSMIT_RMS`].
#[derive(Clone, Debug)]
pub struct PmTransmitter {
    frame_samples: usize,
    framer: PmFramer,
}

impl PmTransmitter {
    /// Checks `settings` and prepares the fields.
    pub fn new(settings: &PmSettings) -> Result<Self> {
        let &PmSettings { samples_per_chip, payload_bytes, payload_prefix, .. } = settings;
        let (ocr, slots) = (Ocr::from_hz(settings.ocr_hz)?, pm::slots_needed(&settings.ofes)?);
        if !(1..=MOST_SAMPLES_PER_CHIP).contains(&samples_per_chip) {
            let problem = format!("a chip cannot be held for {samples_per_chip} samples");
            let cure = format!("use 1 to {MOST_SAMPLES_PER_CHIP}");
            return Err(Error::setting("waveform.samples_per_chip", problem, cure));
        }
        if (1..=CHECKSUM_BYTES).contains(&payload_bytes) || payload_bytes > u16::MAX.into() {
            let problem = format!("a PM-PHY frame cannot carry {payload_bytes} bytes");
            let cure = "use 0, or 5 to 65535, of which 4 are the checksum";
            return Err(Error::setting("waveform.payload_bytes", problem, cure));
        }
        let contents = Contents { ocr, slots, payload_bytes, payload_prefix };
        let plan = pm::plan(ocr, &settings.ofes, slots, settings.pilot_prefix.chips(ocr));
        let chips =
            HEADER_END * contents.chips_per_header_chip() + contents.chips(settings.pilot_prefix);
        let framer = PmFramer {
            contents,
            plan: Arc::new(ChipPlan { samples_per_chip, amplitude: TRANSMIT_RMS, ..plan }),
            opening: Opening::new().with(Header::new(contents)).to_vec(),
            estimation: format::estimation_bits(ocr),
            bits: Vec::new(),
            turns: settings.turns,
        };
        Ok(Self { frame_samples: chips * samples_per_chip, framer })
    }
}

impl Transmitter for PmTransmitter {
    fn stream(&self) -> Stream {
        let plan = &self.framer.plan;
        Stream {
            sample_rate_hz: plan.sample_rate_hz(),
            channels: plan.sequences.len(),
            real: false,
        }
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        None
    }

    fn chip_plan(&self) -> Option<&Arc<ChipPlan>> {
        Some(&self.framer.plan)
    }

    fn frame_samples(&self) -> usize {
        self.frame_samples
    }

    fn payload_bytes(&self) -> usize {
        self.framer.contents.payload_bytes
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        payload::test_payload(seed, index, self.payload_bytes(), payload);
    }

    fn framer(&self) -> Box<dyn Framer> {
        Box::new(self.framer.clone())
    }
}

#[derive(Clone, Debug)]
struct PmFramer {
    contents: Contents,
    plan: Arc<ChipPlan>,
    opening: Vec<f32>,
    estimation: Vec<u8>,
    bits: Vec<u8>,
    turns: u8,
}

impl Framer for PmFramer {
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid) {
        if self.turns > 0 {
            let header = Header::in_turn(self.contents, index, self.turns);
            self.opening.copy_from_slice(Opening::new().with(header));
        }
        let (held, shape) = (self.plan.samples_per_chip, self.contents.payload_shape());
        for (label, chips) in [
            ("preamble", 0..PREAMBLE_END),
            ("channel-estimation", PREAMBLE_END..ESTIMATION_END),
            ("header", ESTIMATION_END..HEADER_END),
        ] {
            let held = held * self.contents.chips_per_header_chip();
            add_chips(grid, label, chips.len(), held, self.opening[chips].iter().copied());
        }
        grid.add("mimo-pilots", Content::Chips(Arc::clone(&self.plan)));
        if self.contents.payload_bytes == 0 {
            return;
        }
        assert_eq!(payload.len(), self.contents.payload_bytes, "the header gives another length");
        PAYLOAD_CODE.encode(payload, &mut self.bits);
        for (label, bits) in [("payload-estimation", &self.estimation), ("data", &self.bits)] {
            let count = bits.len().div_ceil(shape.body) * shape.samples();
            add_chips(grid, label, count, held, format::blocks(bits, shape));
        }
    }
}

/// Adds a field of `count` chips, each held for `held` samples.
fn add_chips(
    grid: &mut Grid,
    label: &'static str,
    count: usize,
    held: usize,
    chips: impl Iterator<Item = f32>,
) {
    for (samples, chip) in grid.add_levels(label, count * held).chunks_exact_mut(held).zip(chips) {
        samples.fill((chip * TRANSMIT_RMS).into());
    }
}

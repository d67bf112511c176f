//! The payload's way from samples to octets.

use super::equaliser::Equaliser;
use super::format::payload_blocks;
use super::header::Contents;
use super::sampler::Sampler;
use super::words::PAYLOAD_CODE;
use crate::dsp::{Positions, Signal};
use crate::phy::Frame;
use crate::phy::payload::is_intact;
use crate::units::db_from_power;

/// The shares of a block's timing error that correct the time and the clock.
const TIME_GAIN: f64 = 0.1;
const CLOCK_GAIN: f64 = 0.002;

/// Decodes payloads.
#[derive(Default)]
pub(super) struct PayloadReader {
    block: Signal,
    /// The decisions on the last payload's chips, before any decoding.
    pub bits: Vec<u8>,
    sent_bits: Vec<u8>,
}

impl PayloadReader {
    /// Adds to `frame` the payload whose channel estimation starts at `at` in `samples`.
    pub fn read(
        &mut self,
        (sampler, samples): (&Sampler, &Signal),
        mut at: Positions,
        equaliser: &mut Equaliser,
        contents: Contents,
        frame: &mut Frame,
    ) {
        let length = equaliser.shape().samples();
        sampler.sample(samples, at, length, &mut self.block);
        equaliser.train(self.block.view());
        self.bits.clear();
        // Samples that are the chips themselves leave no timing to follow.
        let (follows, mut error) = (at.step != 1.0, 0.0);
        for _ in 0..payload_blocks(contents.ocr, contents.payload_bytes) {
            at.origin += length as f64 * at.step;
            sampler.sample(samples, at, length, &mut self.block);
            let first = self.bits.len();
            error += f64::from(equaliser.decide(self.block.view(), &mut self.bits));
            if first == 0 {
                frame.keep_points(equaliser.points(&self.bits));
            }
            if follows {
                let late_samples = equaliser.lateness().clamp(-0.5, 0.5) * at.step;
                at.origin -= TIME_GAIN * late_samples;
                at.step -= CLOCK_GAIN * late_samples / length as f64;
            }
        }
        frame.details.set("evm_db", db_from_power((error / self.bits.len() as f64).max(1e-15)));
        self.decode(contents.payload_bytes, frame);
    }

    fn decode(&mut self, bytes: usize, frame: &mut Frame) {
        let psdu = frame.psdus.add();
        psdu.bytes.resize(bytes, 0);
        let repairs = PAYLOAD_CODE.decode(&self.bits, &mut psdu.bytes);
        psdu.ok = is_intact(&psdu.bytes);
        frame.details.set("corrected_symbols", repairs.corrected_symbols);
        frame.details.set("failed_words", repairs.failed_words);
        if psdu.ok {
            PAYLOAD_CODE.encode(&psdu.bytes, &mut self.sent_bits);
            let wrong = self.sent_bits.iter().zip(&self.bits).filter(|(sent, got)| sent != got);
            frame.details.set("chip_errors", wrong.count());
        }
    }
}

//! From a frame's data symbols to its checked PSDU.

use std::f64::consts::TAU;

use crate::phy::Frame;
use crate::phy::wifi::data::{DataReception, Decoder, Demodulator};
use crate::phy::wifi::layout::DataField;
use crate::phy::wifi::mac::Verdict;
use crate::units::db_from_power;

/// Runs the data path for one user at a time.
pub struct PayloadReader {
    demodulator: Demodulator,
    decoder: Decoder,
    soft: Vec<i8>,
}

impl PayloadReader {
    pub fn new() -> Self {
        Self { demodulator: Demodulator::new(), decoder: Decoder::new(), soft: Vec::new() }
    }

    /// Adds the PSDU of `field`, and what decoding it showed, to `frame`.
    pub fn read(&mut self, field: &DataField, reception: &DataReception<'_>, frame: &mut Frame) {
        let tracker = self.demodulator.run(&field.user, reception, &mut self.soft);
        let psdu = frame.psdus.add();
        let scrambler_init =
            self.decoder.decode(&field.user, &field.extent, &self.soft, &mut psdu.bytes);
        let verdict = Verdict::of(&psdu.bytes, field.packing);
        psdu.ok = verdict.is_ok();

        frame.header.set("scrambler_init", scrambler_init);
        let error_power = f64::from(self.demodulator.error_power);
        frame.details.set("evm_db", db_from_power(error_power.max(1e-15)));
        frame.details.set("mpdus", verdict.mpdus);
        frame.details.set("mpdus_ok", verdict.good_mpdus);
        frame.details.set("residual_cfo_hz", (tracker.phase.rate - reception.phase.rate) / TAU);
        if let Some(ppm) = tracker.sampling_offset_ppm() {
            frame.details.set("sampling_offset_ppm", ppm);
        }
    }
}

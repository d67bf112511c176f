//! Says where a frame lies and what was removed from it, and makes its estimates agree.

use super::baseband::Baseband;
use super::origin;
use super::training::Trainer;
use crate::Complex;
use crate::phy::wifi::layout::Layout;
use crate::phy::{Frame, Source};
use crate::units::db_from_power;

#[derive(Default)]
pub struct Reporter {
    factors: Vec<Complex>,
}

impl Reporter {
    pub fn report(
        &mut self,
        layout: &Layout,
        baseband: &Baseband,
        trainer: &Trainer,
        frame: &mut Frame,
    ) {
        let (tracking, rate_hz, units) =
            (trainer.tracking, baseband.input_rate_hz, layout.resources.len());
        let is_sharp = layout.streams() == 1 && baseband.is_direct;
        let first_rows = frame.estimates[..units].iter().map(|row| &row.estimate);
        // The station with the most chains need not have sent where the frame was timed.
        // With no beam change the lead is only a guess.
        let is_unsure = layout.is_uplink || layout.same_beam.is_some();
        let slack_s = if is_unsure { layout.cyclic_lead_ns() as f64 * 1e-9 } else { 0.0 };
        let later = if is_sharp {
            0.0
        } else {
            (origin::small_delay_s(first_rows, slack_s) * rate_hz).round()
        };
        let start = baseband.origin + later as i64;
        frame.sample = start.max(0) as u64;
        frame.timing_offset_samples = start.min(0) as f64;
        frame.cfo_hz = baseband.cfo_hz + tracking.cfo_hz;

        let moved_s = (frame.sample as i64 - baseband.origin) as f64 / rate_hz;
        let moved_turns = (baseband.centre_hz + frame.cfo_hz) * moved_s;
        for (rows, start_ns) in frame.estimates.chunks_mut(units).zip(layout.training_starts_ns()) {
            let start_s = start_ns as f64 * 1e-9;
            let turns = moved_turns - tracking.cfo_hz * (start_s + trainer.middle_s);
            for row in rows {
                origin::shift(&mut row.estimate, later / rate_hz, turns, &mut self.factors);
                row.sample = start + (start_s * rate_hz).round() as i64;
            }
        }
        // An estimate from the data has the origin and the phase of the first training field's.
        let turns = moved_turns
            - tracking.cfo_hz * (layout.training_start_ns as f64 * 1e-9 + trainer.middle_s);
        let data_s = layout.data().map_or(0.0, |data| data.start_ns as f64 * 1e-9);
        for row in frame.estimates.iter_mut().filter(|row| row.source == Source::Data) {
            origin::shift(&mut row.estimate, later / rate_hz, turns, &mut self.factors);
            row.sample = start + (data_s * rate_hz).round() as i64;
        }

        frame.format = layout.format;
        frame.bandwidth_hz = layout.bandwidth().hz();
        frame.streams = layout.streams();
        frame.mcs = layout.mcs;
        frame.snr_db = tracking.snr_db + db_from_power(baseband.rate_mhz as f64 * 1e6 / rate_hz);
        if baseband.centre_hz != 0.0 {
            frame.details.set("band_offset_hz", baseband.centre_hz);
        }
    }
}

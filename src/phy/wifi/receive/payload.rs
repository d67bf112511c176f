//! From a frame's data symbols to its checked PSDUs.

use std::f64::consts::TAU;

use crate::estimate::Estimate;
use crate::phy::wifi::data::{DataReception, Decoded, Decoder, Demodulator, Refiner, Share, Slip};
use crate::phy::wifi::mac;
use crate::phy::{Frame, TrackPoint};
use crate::units::db_from_power;

/// What decoding one user showed.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub scrambler_init: u16,
    /// The second octet of SERVICE.
    pub service: u8,
    pub mpdus: usize,
    pub good_mpdus: usize,
    /// The mean squared distance of its points from the nearest of the constellation.
    pub evm_db: f64,
    /// The carrier offset that its pilots showed, beyond what the training did.
    pub residual_cfo_hz: f64,
    pub sampling_offset_ppm: Option<f64>,
}

/// A frame is read a second time once the leak between its training's tones is this share of the
/// noise: 1 dB.
const TOLERATED_TRAINING_LEAKAGE: f64 = 0.25;

/// Runs the data path for all users of a frame.
pub struct PayloadReader {
    demodulator: Demodulator,
    decoder: Decoder,
    refiner: Refiner,
    /// Room for a PSDU that is decoded again.
    spare: Vec<u8>,
    outcomes: Vec<Outcome>,
    /// The first space-time stream of each share.
    first_streams: Vec<usize>,
    /// The phase that the frame's own carrier offset explains at the first symbol, and its rate;
    /// `None` if nothing was tracked.
    explained: Option<(f64, f64)>,
}

impl PayloadReader {
    pub fn new() -> Self {
        Self {
            demodulator: Demodulator::new(),
            decoder: Decoder::default(),
            refiner: Refiner::new(),
            spare: Vec::new(),
            outcomes: Vec::new(),
            first_streams: Vec::new(),
            explained: None,
        }
    }

    /// Adds the PSDU of each share, and what decoding them showed, to `frame`.
    pub fn read(&mut self, shares: &[Share], reception: &DataReception<'_>, frame: &mut Frame) {
        self.outcomes.clear();
        if shares.is_empty() || reception.symbols == 0 {
            return;
        }
        self.demodulator.run(shares, reception, frame);
        let rate = reception.phase.rate;
        self.explained = (!reception.skip_tracking).then_some((rate * reception.lead_s, rate));
        self.first_streams.clear();
        for (index, share) in shares.iter().enumerate() {
            let (demapper, psdu) = (self.demodulator.demapper(index), frame.psdus.add());
            let service =
                self.decoder.decode(&share.user, &share.extent, &demapper.soft, &mut psdu.bytes);
            let verdict = mac::check(frame, share.packing);

            let tracker = self.demodulator.steps(index)[reception.symbols - 1].tracker;
            let trained = share.own_phase.unwrap_or(reception.phase);
            self.first_streams.push(share.user.first_stream);
            self.outcomes.push(Outcome {
                scrambler_init: service.scrambler_init,
                service: service.octet,
                mpdus: verdict.mpdus,
                good_mpdus: verdict.good_mpdus,
                evm_db: db_from_power(demapper.error_power().max(1e-15)),
                residual_cfo_hz: (tracker.phase.rate - trained.rate) / TAU,
                sampling_offset_ppm: tracker.sampling_offset_ppm(),
            });
        }
        self.describe(frame);
    }

    /// The slip that the last [`read`](Self::read) ended with, if it followed one oscillator and
    /// that spoils a training symbol of `body_s`.
    pub fn training_slip(&self, body_s: f64) -> Option<Slip> {
        let is_known = !self.outcomes.is_empty() && self.demodulator.clocks() == 1;
        let last = is_known.then(|| self.demodulator.steps(0).last())??;
        last.tracker.slip(body_s, TOLERATED_TRAINING_LEAKAGE)
    }

    /// What the last [`read`](Self::read) showed of a share.
    pub fn outcome(&self, share: usize) -> &Outcome {
        &self.outcomes[share]
    }

    /// Adds what the last [`read`](Self::read) tracked. Its first symbol starts at `first_sample`
    /// of the input, and `row` finds a share's first estimate among the frame's.
    pub fn add_tracks(
        &self,
        frame: &mut Frame,
        first_sample: i64,
        input_rate_hz: f64,
        row: impl Fn(usize) -> usize,
    ) {
        let Some((first_phase, rate)) = self.explained else { return };
        let clocks = self.demodulator.clocks().min(self.outcomes.len());
        for share in 0..clocks {
            let track =
                frame.add_track(row(share), (clocks > 1).then(|| self.first_streams[share]));
            track.points.extend(self.demodulator.steps(share).iter().map(|step| {
                let explained = first_phase + rate * step.time_s;
                TrackPoint {
                    sample: first_sample + (step.time_s * input_rate_hz + 0.5) as i64,
                    phase_rad: (step.tracker.phase.value - explained) as f32,
                    delay_samples: (step.tracker.delay.value * input_rate_hz) as f32,
                }
            }));
        }
    }

    /// Estimates the channel of the `index`-th share of the last [`read`](Self::read) from its data,
    /// whose checksums must hold. The training field had the energy of `training_symbols` data
    /// symbols. Returns whether there is such an estimate.
    pub fn estimate_from_data(
        &mut self,
        (index, share): (usize, &Share),
        reception: &DataReception<'_>,
        training_symbols: f32,
        estimate: &mut Estimate,
    ) -> bool {
        let soft = &self.demodulator.demapper(index).soft;
        if self.outcomes.len() > 1 {
            self.decoder.decode(&share.user, &share.extent, soft, &mut self.spare);
        }
        let (bits, steps) = (self.decoder.bits(), self.demodulator.steps(index));
        let trained = (reception.channel)(index, 0);
        let decoded = Decoded { share, bits, soft, steps, trained, training_symbols };
        self.refiner.run(decoded, reception, estimate)
    }

    /// Sums up all shares. The frame's EVM is that of its worst.
    fn describe(&self, frame: &mut Frame) {
        let (all, first) = (self.outcomes.iter(), self.outcome(0));
        if all.len() == 1 {
            frame.header.set("scrambler_init", u32::from(first.scrambler_init));
        }
        frame.details.set("evm_db", all.clone().map(|one| one.evm_db).fold(f64::MIN, f64::max));
        frame.details.set("mpdus", all.clone().map(|one| one.mpdus).sum::<usize>());
        frame.details.set("mpdus_ok", all.map(|one| one.good_mpdus).sum::<usize>());
        if self.demodulator.clocks() == 1 {
            frame.details.set("residual_cfo_hz", first.residual_cfo_hz);
            if let Some(ppm) = first.sampling_offset_ppm {
                frame.details.set("sampling_offset_ppm", ppm);
            }
        }
    }
}

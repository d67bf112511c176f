//! Received frames against those that were sent.

use super::schedule;
use crate::channel::{Score, Scorer};
use crate::config::Config;
use crate::estimate::Estimate;
use crate::phy::Frame;
use crate::units::db_from_power;

/// The power gain of each link, averaged over tones and frames.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkGains {
    /// The OFE index or space-time stream of each transmitter.
    pub transmitters: Vec<u32>,
    /// `[rx][tx]`; `None` where a link is weaker than the error of its own estimate. It is empty if
    /// no frame was found.
    pub gain_db: Vec<Vec<Option<f64>>>,
}

/// The sums of a loopback.
pub(super) struct Tally<'a> {
    pub frames_found: u64,
    pub payloads_right: u64,
    config: &'a Config,
    scorer: Scorer,
    last_found: Option<u64>,
    payload: Vec<u8>,
    /// `[rx, tx]`: the sums of the estimates' power and of their variance.
    links: Vec<(f64, f64)>,
}

impl<'a> Tally<'a> {
    pub fn new(config: &'a Config) -> Self {
        let noise_power = config.simulation.impairments.noise_power;
        Self {
            frames_found: 0,
            payloads_right: 0,
            config,
            scorer: Scorer::new(&config.simulation.truth, config.waveform.plan(), noise_power),
            last_found: None,
            payload: Vec::new(),
            links: Vec::new(),
        }
    }

    /// Counts a frame, and notes its own error in it. One found twice counts once.
    pub fn add(&mut self, frame: &mut Frame) {
        let Some(index) = self.index_when_sent(frame.sample) else { return };
        if self.last_found.replace(index) == Some(index) {
            return;
        }
        self.frames_found += 1;
        if let Some(psdu) = frame.psdus.iter().next() {
            self.config.transmitter().test_payload(self.config.seed(), index, &mut self.payload);
            self.payloads_right += u64::from(psdu.ok && psdu.bytes.starts_with(&self.payload));
        }
        if let Some(first) = frame.estimates.iter().next()
            && let Some(score) = self.scorer.add(&first.estimate)
        {
            self.add_gains(&first.estimate);
            frame.details.set("nmse_db", score.nmse_db());
        }
    }

    pub fn score(&self) -> Score {
        self.scorer.total()
    }

    pub fn gains(&self) -> LinkGains {
        let plan = self.config.waveform.plan();
        let frames = self.score().frames as f64;
        // An estimate's power includes its error's, so a link as strong as that gives twice as much.
        let gain_db = |&(power, variance): &(f64, f64)| {
            (power > 2.0 * variance).then(|| db_from_power(power / frames))
        };
        let rows = self.links.chunks(plan.sequences.len());
        LinkGains {
            transmitters: plan.sequences.iter().map(|sequence| sequence.transmitter).collect(),
            gain_db: rows.map(|row| row.iter().map(gain_db).collect()).collect(),
        }
    }

    fn add_gains(&mut self, estimate: &Estimate) {
        self.links.resize(estimate.variance.len(), (0.0, 0.0));
        for (link, (power, variance)) in self.links.iter_mut().enumerate() {
            let (rx, tx) = (link / estimate.transmitters(), link % estimate.transmitters());
            *power += estimate.link_power(rx, tx);
            *variance += f64::from(estimate.link_variance(rx, tx));
        }
    }

    /// The frame of the schedule that was received at `sample`, give or take a tenth of its length.
    fn index_when_sent(&self, sample: u64) -> Option<u64> {
        let (transmitter, schedule) = (self.config.transmitter(), schedule(self.config));
        let simulation = &self.config.simulation;
        let delay_s = simulation.impairments.delay_s + simulation.truth.delay_range_s().start;
        let sent_at = sample as f64 * (1.0 + simulation.impairments.sampling_offset_ppm * 1e-6)
            - delay_s * transmitter.stream().sample_rate_hz;
        let [first, second] = [0, 1].map(|index| schedule.frame_start(transmitter, index) as f64);
        let index = ((sent_at - first) / (second - first)).round() as u64;
        let miss = (sent_at - schedule.frame_start(transmitter, index) as f64).abs();
        (index < schedule.frames && miss < transmitter.frame_samples() as f64 / 10.0)
            .then_some(index)
    }
}

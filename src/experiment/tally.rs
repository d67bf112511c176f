//! Received frames against those that were sent.

use std::ops::Range;

use super::own_phases::turned_onto;
use super::payloads::BitErrors;
use super::schedule;
use super::scorers::AnyScorer;
use crate::analysis::is_above_noise;
use crate::channel::Score;
use crate::config::Config;
use crate::estimate::{Domain, Estimate};
use crate::layout::Turns;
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
    pub bit_errors: BitErrors,
    /// Whether each frame gets its truth, and not only the first.
    pub is_watched: bool,
    /// The frequencies on which errors count, if not all.
    pub band_hz: Option<Range<f64>>,
    config: &'a Config,
    scorers: Vec<AnyScorer>,
    score: Score,
    last_found: Option<u64>,
    payload: Vec<u8>,
    /// `[rx, tx]`: the sums of the estimates' power and of their variance, and their number.
    links: Vec<(f64, f64, f64)>,
}

impl<'a> Tally<'a> {
    pub fn new(config: &'a Config) -> Self {
        Self {
            frames_found: 0,
            payloads_right: 0,
            bit_errors: BitErrors::default(),
            is_watched: false,
            band_hz: None,
            config,
            scorers: match AnyScorer::of_rounds(config) {
                Some(scorer) => vec![scorer],
                None => AnyScorer::all(config, &config.simulation.truth),
            },
            score: Score::default(),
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
        let timeline = &self.config.simulation.timeline;
        if !timeline.is_fixed() && self.turns().is_none() {
            self.scorers = AnyScorer::all(self.config, &timeline.truth(index));
            frame.details.set("channel_time_s", timeline.moment(index).time_s);
        }
        if !frame.psdus.is_empty() {
            self.config.transmitter().test_payload(self.config.seed(), index, &mut self.payload);
            self.add_payloads(frame);
        }
        self.add_estimate(frame);
    }

    /// A frame's payload is right if that of every user is.
    fn add_payloads(&mut self, frame: &mut Frame) {
        let (whole, parts) = ([self.payload.len()], self.config.transmitter().composition());
        let (mut rest, mut errors) = (self.payload.as_slice(), 0);
        for (user, &bytes) in
            parts.map_or(&whole[..], |parts| &parts.payload_bytes).iter().enumerate()
        {
            let place = frame.users.get(user).map_or(Some(user), |user| user.psdu);
            let received = place.and_then(|place| frame.psdus.get(place));
            let sent;
            (sent, rest) = rest.split_at(bytes);
            errors += self.bit_errors.add(sent, received.map_or(&[], |psdu| &psdu.bytes));
        }
        self.payloads_right += u64::from(errors == 0 && frame.psdus.iter().all(|psdu| psdu.ok));
        frame.details.set("bit_errors", errors);
    }

    /// Scores the estimates of a frame's training field, whichever frame it is.
    pub fn add_estimate(&mut self, frame: &mut Frame) {
        if self.turns().is_some() {
            return self.add_round(frame);
        }
        let (mut total, mut first_column) = (Score::default(), 0);
        let rows = &frame.estimates[..self.scorers.len().min(frame.estimates.len())];
        // Uplink stations have chains of their own; otherwise every unit starts with stream 0.
        let columns = self.config.training().transmitters().len();
        let are_apart =
            rows.iter().map(|row| row.estimate.transmitters()).sum::<usize>() == columns;
        for (unit, row) in rows.iter().enumerate() {
            let Some(score) = self.score_unit(unit, &row.estimate) else { continue };
            if unit == 0 && (self.is_watched || self.links.is_empty()) {
                self.scorers[0].fitted_truth(&mut frame.truth);
            }
            self.add_gains(&row.estimate, first_column, columns);
            first_column += if are_apart { row.estimate.transmitters() } else { 0 };
            total.merge(&score);
        }
        if total.frames > 0 {
            total.frames = 1;
            self.score.merge(&total);
            frame.details.set("nmse_db", total.nmse_db());
        }
    }

    /// Scores a round's matrix, which follows the estimate of its last turn.
    fn add_round(&mut self, frame: &mut Frame) {
        let Some(row) = frame.estimates.get(1) else { return };
        let Some(score) = self.score_unit(0, &row.estimate) else { return };
        self.add_gains(&row.estimate, 0, row.estimate.transmitters());
        self.score.merge(&score);
        frame.details.set("nmse_db", score.nmse_db());
    }

    fn turns(&self) -> Option<&'a Turns> {
        self.config.layout().turns.as_ref()
    }

    pub fn score(&self) -> Score {
        self.score
    }

    pub fn gains(&self) -> LinkGains {
        let transmitters = match self.turns() {
            Some(turns) => turns.seats().iter().map(|(port, ..)| port.index).collect(),
            None => self.config.training().transmitters(),
        };
        let gain_db = |&(power, variance, count): &(f64, f64, f64)| {
            is_above_noise(power, variance).then(|| db_from_power(power / count))
        };
        let rows = self.links.chunks(transmitters.len());
        LinkGains {
            transmitters,
            gain_db: rows.map(|row| row.iter().map(gain_db).collect()).collect(),
        }
    }

    fn score_unit(&mut self, unit: usize, estimate: &Estimate) -> Option<Score> {
        let noise = self.config.simulation.impairments.phase_noise;
        if noise.tx_linewidth_hz == 0.0 || noise.shared_tx_oscillator {
            return self.scorers[unit].add(estimate, self.band_hz.as_ref());
        }
        let mut truth = Vec::new();
        self.scorers[unit].fitted_truth(&mut truth);
        self.scorers[unit].add(&turned_onto(&truth, estimate), self.band_hz.as_ref())
    }

    fn add_gains(&mut self, estimate: &Estimate, first_column: usize, columns: usize) {
        self.links.resize(estimate.receivers * columns, (0.0, 0.0, 0.0));
        for link in 0..estimate.variance.len() {
            let (rx, tx) = (link / estimate.transmitters(), link % estimate.transmitters());
            let (power, variance, count) = &mut self.links[rx * columns + first_column + tx];
            *count += 1.0;
            // The mean power of the tones is the sum of that of the taps.
            let is_taps = estimate.layout.domain == Domain::Delay;
            let entries = if is_taps { estimate.layout.axis.len() as f64 } else { 1.0 };
            *power += entries * estimate.link_power(rx, tx);
            *variance += entries * f64::from(estimate.link_variance(rx, tx));
        }
    }

    /// The frame of the schedule that was received at `sample`, give or take a tenth of its length.
    fn index_when_sent(&self, sample: u64) -> Option<u64> {
        let (transmitter, schedule) = (self.config.transmitter(), schedule(self.config));
        let simulation = &self.config.simulation;
        let delay_s = simulation.impairments.delay_s + simulation.truth.delay_range_s().start;
        let sent_at = sample as f64 * (1.0 + simulation.impairments.sampling_offset_ppm * 1e-6)
            - delay_s * transmitter.stream().sample_rate_hz;
        // A Trigger frame lies a whole lead too early to count.
        let lead = transmitter.composition().map_or(0, |parts| parts.lead_samples) as f64;
        let tenth = transmitter.frame_samples() as f64 / 10.0;
        let (sent_at, slack) =
            (sent_at - lead, if lead > 0.0 { tenth.min(lead / 2.0) } else { tenth });
        let [first, second] = [0, 1].map(|index| schedule.frame_start(transmitter, index) as f64);
        let index = ((sent_at - first) / (second - first)).round() as u64;
        let miss = (sent_at - schedule.frame_start(transmitter, index) as f64).abs();
        (index < schedule.frames && miss < slack).then_some(index)
    }
}

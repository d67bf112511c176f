//! Received frames against those that were sent.

use super::own_phases::turned_onto;
use super::payloads::BitErrors;
use super::schedule;
use crate::Complex;
use crate::analysis::is_above_noise;
use crate::channel::{Channel, Score, Scorer, TapScorer};
use crate::config::{Config, Training};
use crate::estimate::{Domain, Estimate};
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

/// The scorer for a config's kind of pilots.
enum AnyScorer {
    Tones(Box<Scorer>),
    Taps(TapScorer),
}

impl AnyScorer {
    fn new(config: &Config, truth: &Channel) -> Self {
        let noise_power = config.simulation.impairments.noise_power;
        match config.training() {
            Training::Tones(plan) => Self::Tones(Box::new(Scorer::new(truth, plan, noise_power))),
            Training::Chips(taps) => {
                Self::Taps(TapScorer::new(truth, taps.plan(), taps.stride(), noise_power))
            }
        }
    }

    fn add(&mut self, estimate: &Estimate) -> Option<Score> {
        match self {
            Self::Tones(scorer) => scorer.add(estimate),
            Self::Taps(scorer) => scorer.add(estimate),
        }
    }

    fn fitted_truth(&self, truth: &mut Vec<Complex>) {
        match self {
            Self::Tones(scorer) => scorer.fitted_truth(truth),
            Self::Taps(scorer) => scorer.fitted_truth(truth),
        }
    }

    fn total(&self) -> Score {
        match self {
            Self::Tones(scorer) => scorer.total(),
            Self::Taps(scorer) => scorer.total(),
        }
    }
}

/// The sums of a loopback.
pub(super) struct Tally<'a> {
    pub frames_found: u64,
    pub payloads_right: u64,
    pub bit_errors: BitErrors,
    /// Whether each frame gets its truth, and not only the first.
    pub is_watched: bool,
    config: &'a Config,
    scorer: AnyScorer,
    /// The score of the frames that had another truth.
    earlier: Score,
    last_found: Option<u64>,
    payload: Vec<u8>,
    /// `[rx, tx]`: the sums of the estimates' power and of their variance.
    links: Vec<(f64, f64)>,
}

impl<'a> Tally<'a> {
    pub fn new(config: &'a Config) -> Self {
        Self {
            frames_found: 0,
            payloads_right: 0,
            bit_errors: BitErrors::default(),
            is_watched: false,
            config,
            scorer: AnyScorer::new(config, &config.simulation.truth),
            earlier: Score::default(),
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
        if !timeline.is_fixed() {
            self.earlier = self.score();
            self.scorer = AnyScorer::new(self.config, &timeline.truth(index));
            frame.details.set("channel_time_s", timeline.moment(index).time_s);
        }
        if let Some(psdu) = frame.psdus.iter().next() {
            self.config.transmitter().test_payload(self.config.seed(), index, &mut self.payload);
            let errors = self.bit_errors.add(&self.payload, &psdu.bytes);
            self.payloads_right += u64::from(psdu.ok && errors == 0);
            frame.details.set("bit_errors", errors);
        }
        self.add_estimate(frame);
    }

    /// Scores a frame's first estimate, whichever frame it is.
    pub fn add_estimate(&mut self, frame: &mut Frame) {
        if let Some(first) = frame.estimates.iter().next()
            && let Some(score) = self.add_to_score(&first.estimate)
        {
            if self.is_watched || self.links.is_empty() {
                self.scorer.fitted_truth(&mut frame.truth);
            }
            self.add_gains(&first.estimate);
            frame.details.set("nmse_db", score.nmse_db());
        }
    }

    pub fn score(&self) -> Score {
        let mut score = self.earlier;
        score.merge(&self.scorer.total());
        score
    }

    pub fn gains(&self) -> LinkGains {
        let transmitters = self.config.training().transmitters();
        let frames = self.score().frames as f64;
        let gain_db = |&(power, variance): &(f64, f64)| {
            is_above_noise(power, variance).then(|| db_from_power(power / frames))
        };
        let rows = self.links.chunks(transmitters.len());
        LinkGains {
            transmitters,
            gain_db: rows.map(|row| row.iter().map(gain_db).collect()).collect(),
        }
    }

    fn add_to_score(&mut self, estimate: &Estimate) -> Option<Score> {
        let noise = self.config.simulation.impairments.phase_noise;
        if noise.tx_linewidth_hz == 0.0 || noise.shared_tx_oscillator {
            return self.scorer.add(estimate);
        }
        let mut truth = Vec::new();
        self.scorer.fitted_truth(&mut truth);
        self.scorer.add(&turned_onto(&truth, estimate))
    }

    fn add_gains(&mut self, estimate: &Estimate) {
        self.links.resize(estimate.variance.len(), (0.0, 0.0));
        for (link, (power, variance)) in self.links.iter_mut().enumerate() {
            let (rx, tx) = (link / estimate.transmitters(), link % estimate.transmitters());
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
        let [first, second] = [0, 1].map(|index| schedule.frame_start(transmitter, index) as f64);
        let index = ((sent_at - first) / (second - first)).round() as u64;
        let miss = (sent_at - schedule.frame_start(transmitter, index) as f64).abs();
        (index < schedule.frames && miss < transmitter.frame_samples() as f64 / 10.0)
            .then_some(index)
    }
}

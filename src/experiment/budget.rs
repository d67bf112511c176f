//! What each link can expect, from the simulated channel and the plan.

use serde::Serialize;

use super::pilots::measured_positions;
use crate::config::{Config, Training};
use crate::estimate::TapEstimator;
use crate::pilot::PilotPlan;
use crate::units::Unit::{PartsPerMillion, Second};
use crate::units::db_from_power;

/// Figures for each link in the first frame, as `[rx][tx]`; `None` where a link is dark.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct LinkBudget {
    /// The OFE index or space-time stream of each transmitter.
    pub transmitters: Vec<u32>,
    /// The power gain over the band.
    pub gain_db: Vec<Vec<Option<f64>>>,
    /// The received power of this transmitter's pilots, while it sends them, over the noise in the
    /// sample band.
    pub snr_db: Vec<Vec<Option<f64>>>,
    /// The error of least squares, over the link's own power.
    pub error_db: Vec<Vec<Option<f64>>>,
}

/// A link's power gain, the received power of its pilots, and its error in noise of power 1.
type Link = [f64; 3];

pub(super) fn of(config: &Config) -> LinkBudget {
    let transmitters = config.training().transmitters();
    let links = match config.training() {
        Training::Tones(plan) => tone_links(config, plan),
        Training::Chips(taps) => chip_links(config, taps),
    };
    let matrix = |figure: fn(Link, f64) -> f64| {
        let rows = links.chunks(transmitters.len()).zip(&config.simulation.noise_powers);
        let cell = |link: Link, noise| (link[0] > 0.0).then(|| db_from_power(figure(link, noise)));
        rows.map(|(row, &noise)| row.iter().map(|&link| cell(link, noise)).collect()).collect()
    };
    LinkBudget {
        gain_db: matrix(|[gain, ..], _| gain),
        snr_db: matrix(|[_, power, _], noise| power / noise),
        error_db: matrix(|[gain, _, error], noise| error * noise / gain),
        transmitters,
    }
}

fn tone_links(config: &Config, plan: &PilotPlan) -> Vec<Link> {
    let count = plan.sequences.len();
    let measured: Vec<Vec<usize>> =
        (0..count).map(|tx| measured_positions(plan, tx).collect()).collect();
    let responses = config.simulation.truth.on_tones(plan);
    let link = |(index, response): (usize, &[num_complex::Complex64])| {
        let (tx, tones) = (index % count, &measured[index % count]);
        let mean = |of: &dyn Fn(usize) -> f64| {
            tones.iter().map(|&at| of(at)).sum::<f64>() / tones.len() as f64
        };
        let sent = (0..plan.tones.len()).map(|at| plan.power(tx, at));
        let power = sent.zip(response).map(|(sent, gain)| sent * gain.norm_sqr()).sum();
        [mean(&|at| response[at].norm_sqr()), power, mean(&|at| plan.noise_gain(tx, at))]
    };
    responses.chunks(plan.tones.len()).enumerate().map(link).collect()
}

fn chip_links(config: &Config, taps: &TapEstimator) -> Vec<Link> {
    let (plan, truth) = (taps.plan(), &config.simulation.truth);
    let on_chips = truth.on_chip_grid(plan.chip_rate_hz, 0.0);
    let link = |index: usize| {
        let (rx, tx) = (index / truth.transmitters(), index % truth.transmitters());
        let mut sums = std::collections::BTreeMap::<i64, f64>::new();
        for path in on_chips.paths(rx, tx) {
            *sums.entry((path.delay_s * plan.chip_rate_hz).round() as i64).or_default() +=
                path.gain.re;
        }
        let gain: f64 = sums.values().map(|tap| tap * tap).sum();
        let error = taps.noise_gain(tx) * taps.taps() as f64 / plan.samples_per_chip as f64;
        [gain, gain * f64::from(plan.amplitude).powi(2), error]
    };
    (0..truth.receivers() * truth.transmitters()).map(link).collect()
}

/// The warning that the cables alone, or with the echoes, exceed what the plan can tell apart.
pub(super) fn unequal_cables(config: &Config) -> Option<String> {
    let cables = || config.layout().front_ends.iter().map(|one| one.cable_delay_s);
    let spread_s = cables().reduce(f64::max)? - cables().reduce(f64::min)?;
    let reach_s = match config.training() {
        Training::Tones(plan) => super::check::comb_reach_s(plan).min(config.training().prefix_s()),
        Training::Chips(taps) => super::chips::reach_s(taps),
    };
    let span_s = super::check::channel_span_s(config);
    (span_s > reach_s && (spread_s > reach_s || span_s - spread_s <= reach_s)).then(|| {
        format!(
            "the cables differ by {}, which with the echoes exceeds the plan's reach of {}; make \
             their lengths more alike",
            Second.format(spread_s),
            Second.format(reach_s),
        )
    })
}

/// The warning that front ends which sound together do not share a clock.
pub(super) fn free_running_clocks(config: &Config) -> Option<String> {
    let clocks = || config.layout().front_ends.iter().map(|one| one.clock_error_ppm);
    let spread_ppm = clocks().reduce(f64::max)? - clocks().reduce(f64::min)?;
    let transmitter = config.transmitter();
    let total_s =
        super::schedule(config).samples(transmitter) as f64 / transmitter.stream().sample_rate_hz;
    (spread_ppm > 0.0).then(|| {
        format!(
            "the front ends' clocks differ by {}: their pilots leak into each other, and they drift \
             {} apart during the run; give them one clock",
            PartsPerMillion.format(spread_ppm),
            Second.format(spread_ppm * 1e-6 * total_s),
        )
    })
}

//! What a plan can measure, worked out before any experiment.

use serde::Serialize;
use serde_json::Value;

use super::budget::{self, LinkBudget};
use super::design::{self, DesignFigures};
use super::pilots::{TransmitterPilots, comb_step, measured_positions, pilots};
use super::transmit::sample_bytes;
use super::{chips, schedule, warnings};
use crate::config::{Config, Training};
use crate::pilot::PilotPlan;
use crate::units::{db_from_power, power_from_db};
use crate::{Complex, Result};

/// The figures of a plan.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The waveform in a line.
    pub description: String,
    /// The number of receivers.
    pub receivers: usize,
    /// The air time of one frame.
    pub frame_s: f64,
    /// The part of it that the training field takes.
    pub pilots_s: f64,
    /// Frames a second, with their gaps.
    pub frame_rate_hz: f64,
    /// The length of the whole waveform.
    pub total_s: f64,
    /// The turns in a round, if the front ends take turns. Links are then those of the first turn.
    pub turns: Option<usize>,
    /// The least time that a round takes on a radio: for each turn the settling, the lead and the
    /// frame.
    pub round_s: Option<f64>,
    /// The prefix of a pilot symbol.
    pub prefix_s: f64,
    /// The span of delays that a transmitter's tones tell apart, or that its taps cover.
    pub comb_reach_s: f64,
    /// The longest echo that stays separable: for tones, the shorter of the two above.
    pub longest_echo_s: f64,
    /// The inverse of the band that is sounded.
    pub delay_resolution_s: f64,
    /// The time from the simulated channel's first path to its last.
    pub channel_span_s: f64,
    /// The error of least squares on the measured tones at the config's SNR, over the channel's
    /// power.
    pub expected_ls_error_db: f64,
    /// The SNR of all links together: the config's, or what its physics gives.
    pub snr_db: f64,
    /// What the training field costs.
    pub design: DesignFigures,
    /// What each link can expect.
    pub links: LinkBudget,
    /// The payload's bits a second, with the gaps.
    pub payload_bits_per_s: f64,
    /// The rate of the samples of all transmitters, as `tx` writes them.
    pub transmit_bytes_per_s: f64,
    /// The rate of the samples of all receivers, in the same type.
    pub capture_bytes_per_s: f64,
    /// The rate at which a run's `h.npy` grows.
    pub estimate_bytes_per_s: f64,
    /// What each transmitter sends.
    pub transmitters: Vec<TransmitterPilots>,
    /// Where the frames use a value of our own because the standard's is not known.
    pub stand_ins: Vec<&'static str>,
    /// What will limit the measurement, each with its cure.
    pub warnings: Vec<String>,
    /// The resolved config.
    pub config: Value,
}

/// Works out what a config can measure. If this succeeds, its loopback can start.
pub fn check(config: &Config) -> Result<Check> {
    config.simulator()?;
    let (transmitter, training) = (config.transmitter(), config.training());
    let (stream, receivers) = (transmitter.stream(), config.simulation.truth.receivers());
    let carried = config.radios.tx.iter().try_for_each(|tx| tx.check_carries(stream));
    carried.map_err(|error| config.document().locate(error))?;
    let seconds = |samples: u64| samples as f64 / stream.sample_rate_hz;
    let frame_samples = transmitter.frame_samples() as u64;
    let frame_rate_hz = 1.0 / seconds(frame_samples + config.waveform.gap_samples);
    let channel_bytes_per_s = stream.sample_rate_hz * sample_bytes(stream.real) as f64;
    let estimate_bytes =
        receivers * training.transmitters().len() * training.entries() * size_of::<Complex>();
    let snr = power_from_db(config.simulation.snr_db);
    let (reach_s, longest_echo_s, error) = match training {
        Training::Tones(plan) => {
            (comb_reach_s(plan), comb_reach_s(plan).min(training.prefix_s()), ls_error(plan, snr))
        }
        Training::Chips(taps) => {
            (chips::reach_s(taps), chips::reach_s(taps), chips::ls_error(taps, snr))
        }
    };
    let turns = config.layout().turns.as_ref().map(|turns| turns.count());
    let pause_s = config.switch.settle + config.radios.tx.as_ref().map_or(0.0, |tx| tx.lead);
    Ok(Check {
        turns,
        round_s: turns.map(|turns| turns as f64 * (pause_s + frame_rate_hz.recip())),
        description: config.waveform.phy.description.clone(),
        receivers,
        frame_s: seconds(frame_samples),
        pilots_s: training.duration_s(),
        frame_rate_hz,
        total_s: seconds(schedule(config).samples(transmitter)),
        prefix_s: training.prefix_s(),
        comb_reach_s: reach_s,
        longest_echo_s,
        delay_resolution_s: 1.0 / training.band_hz(),
        channel_span_s: channel_span_s(config),
        expected_ls_error_db: db_from_power(error),
        snr_db: config.simulation.snr_db,
        design: design::figures(config),
        links: budget::of(config),
        payload_bits_per_s: 8.0 * transmitter.payload_bytes() as f64 * frame_rate_hz,
        transmit_bytes_per_s: channel_bytes_per_s * stream.channels as f64,
        capture_bytes_per_s: channel_bytes_per_s * receivers as f64,
        estimate_bytes_per_s: estimate_bytes as f64 * frame_rate_hz,
        transmitters: pilots(config).transmitters,
        stand_ins: transmitter.stand_ins(),
        warnings: warnings::of(config),
        config: config.resolved().clone(),
    })
}

pub(super) fn comb_reach_s(plan: &PilotPlan) -> f64 {
    let widest = (0..plan.sequences.len()).map(|tx| comb_step(plan, tx)).max().unwrap_or(1);
    1.0 / (f64::from(widest) * plan.tone_spacing_hz)
}

pub(super) fn channel_span_s(config: &Config) -> f64 {
    let delays_s = config.simulation.truth.delay_range_s();
    delays_s.end - delays_s.start
}

/// The noise follows the received power, so every channel gives the error of a flat one.
fn ls_error(plan: &PilotPlan, snr: f64) -> f64 {
    let noise_power = plan.mean_power() * plan.sequences.len() as f64 / snr;
    let gains: Vec<f64> = (0..plan.sequences.len())
        .flat_map(|tx| measured_positions(plan, tx).map(move |at| plan.noise_gain(tx, at)))
        .collect();
    noise_power * gains.iter().sum::<f64>() / gains.len() as f64
}

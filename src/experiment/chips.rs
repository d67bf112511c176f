//! What `check` and `pilots` say of a plan of chips.

use std::io::{self, Write};

use super::check::channel_span_s;
use crate::Complex;
use crate::config::{Config, Training};
use crate::estimate::TapEstimator;
use crate::pilot::ChipPlan;
use crate::units::Unit::Second;

/// From the first tap to the last.
pub(super) fn reach_s(taps: &TapEstimator) -> f64 {
    (taps.taps() - 1) as f64 / taps.plan().chip_rate_hz
}

/// The error of joint least squares over the power of a channel that is flat across the band.
pub(super) fn ls_error(taps: &TapEstimator, snr: f64) -> f64 {
    let plan = taps.plan();
    let gains: f64 = (0..plan.sequences.len()).map(|tx| taps.noise_gain(tx)).sum();
    let noise =
        f64::from(plan.amplitude).powi(2) / (plan.slots * plan.samples_per_chip) as f64 / snr;
    noise * gains * taps.taps() as f64
}

/// The chips of the `tx`-th transmitter as the draft writes them: hexadecimal, with 0 for -1.
pub(super) fn hexadecimal(plan: &ChipPlan, tx: usize) -> String {
    let digit = |chips: &[i8]| chips.iter().fold(0, |digit, &chip| digit << 1 | u8::from(chip > 0));
    plan.sequences[tx].chips.chunks(4).map(|chips| format!("{:X}", digit(chips))).collect()
}

/// The values as they are sent, without the prefix: `[transmitter, slot, chip]`.
pub(super) fn values(plan: &ChipPlan) -> Vec<Complex> {
    let mut values = vec![Complex::ZERO; plan.sequences.len() * plan.slots * plan.shape.body];
    for (tx, sequence) in plan.sequences.iter().enumerate() {
        let own = values[(tx * plan.slots + sequence.slot) * plan.shape.body..].iter_mut();
        own.zip(plan.slot_values(tx).skip(plan.shape.prefix)).for_each(|(value, x)| value.re = x);
    }
    values
}

pub(super) fn write_csv(plan: &ChipPlan, output: &mut dyn Write) -> io::Result<()> {
    writeln!(output, "transmitter,slot,chip,value")?;
    for (tx, sequence) in plan.sequences.iter().enumerate() {
        for (chip, value) in plan.slot_values(tx).skip(plan.shape.prefix).enumerate() {
            writeln!(output, "{},{},{chip},{value}", sequence.transmitter, sequence.slot)?;
        }
    }
    Ok(())
}

pub(super) fn echoes_beyond_taps(config: &Config) -> Option<String> {
    let Training::Chips(taps) = config.training() else { return None };
    let span_s = channel_span_s(config);
    (span_s > reach_s(taps) * (1.0 + 1e-9)).then(|| {
        format!(
            "the channel's echoes spread over {}, but {} taps reach {}: the late ones set an error \
             floor; raise estimate.taps to {}, if need be with fewer front ends in a slot",
            Second.format(span_s),
            taps.taps(),
            Second.format(reach_s(taps)),
            (span_s * taps.plan().chip_rate_hz - 1e-9).ceil() + 1.0,
        )
    })
}

pub(super) fn odd_samples_a_chip(config: &Config) -> Option<String> {
    let held = config.transmitter().chip_plan()?.samples_per_chip;
    (held > 1 && held % 2 == 1).then(|| {
        format!(
            "a chip of {held} samples has power at half the sample rate, where fractional delays \
             ring beyond the taps and set an error floor; use an even waveform.samples_per_chip"
        )
    })
}

pub(super) fn offset_at_one_sample_a_chip(config: &Config) -> Option<String> {
    let is_coarse = config.transmitter().chip_plan()?.samples_per_chip == 1;
    (is_coarse && config.simulation.impairments.sampling_offset_ppm != 0.0).then(|| {
        "at one sample a chip a sampling offset cannot be taken out exactly, which sets an error \
         floor; use waveform.samples_per_chip = 2"
            .into()
    })
}

//! How strong the receivers' noise is: by `snr`, or by a model's own physics.

use crate::channel::Channel;
use crate::phy::{TRANSMIT_RMS, Transmitter};

/// An OFDM baseband stands for light that is biased at three times its RMS.
const OFDM_BIAS_OVER_RMS: f64 = 3.0;

/// The received power of the training field, averaged over the receivers.
pub fn training_power(channel: &Channel, transmitter: &dyn Transmitter) -> f64 {
    if let Some(parts) = transmitter.composition() {
        let units = parts.soundings.iter();
        return units.map(|one| channel.mapped_noise_power(&one.plan, &one.mapping, 0.0)).sum();
    }
    let tones = transmitter.pilot_plan().map(|plan| channel.noise_power(plan, 0.0));
    let chips = transmitter.chip_plan().map(|plan| channel.chip_noise_power(plan, 0.0));
    tones.or(chips).unwrap_or(0.0)
}

/// The RMS of the baseband that the plan describes.
pub fn baseband_rms(transmitter: &dyn Transmitter) -> f64 {
    transmitter.chip_plan().map_or(TRANSMIT_RMS, |plan| plan.amplitude).into()
}

/// The RMS of the samples without their bias, over that of the baseband.
pub fn drive_gain(transmitter: &dyn Transmitter) -> f64 {
    // An OFDM drive is the real part of its baseband, and so has half the power.
    let share = if transmitter.pilot_plan().is_some() { 0.5f64.sqrt() } else { 1.0 };
    transmitter.drive().map_or(1.0, |drive| f64::from(drive.gain.abs()) * share)
}

/// The baseband's noise power for a one-sided `density` that is counted in a front end's mean
/// power, squared.
pub fn power_of_density(density: f64, transmitter: &dyn Transmitter) -> f64 {
    let rate_hz = transmitter.stream().sample_rate_hz;
    let (bias, band_hz) = match (transmitter.drive(), transmitter.chip_plan()) {
        (Some(drive), _) => (f64::from(drive.bias) / drive_gain(transmitter), rate_hz / 2.0),
        (None, Some(_)) => (baseband_rms(transmitter), rate_hz),
        (None, None) => (OFDM_BIAS_OVER_RMS * baseband_rms(transmitter), rate_hz),
    };
    density * band_hz * bias * bias
}

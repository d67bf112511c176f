//! What is allowed in a config, yet will limit the measurement. Each rule is a function.

use super::check::{channel_span_s, comb_reach_s};
use super::chips;
use crate::config::Config;
use crate::units::Unit::Second;

const RULES: &[fn(&Config) -> Option<String>] = &[
    short_prefix,
    echoes_beyond_prefix,
    echoes_beyond_comb,
    chips::echoes_beyond_taps,
    chips::odd_samples_a_chip,
    chips::offset_at_one_sample_a_chip,
    super::budget::unequal_cables,
    super::budget::free_running_clocks,
    super::design::peak_beyond_full_scale,
    super::design::unmeasured_stretch,
    more_streams_than_receivers,
    transmitters_not_separated,
    delay_beyond_gap,
];

/// The warnings that apply to `config`.
pub fn of(config: &Config) -> Vec<String> {
    RULES.iter().filter_map(|rule| rule(config)).collect()
}

fn short_prefix(config: &Config) -> Option<String> {
    let plan = config.transmitter().pilot_plan()?;
    (plan.shape.prefix * 8 < plan.shape.body).then(|| {
        format!(
            "the pilots' prefix of {} is shorter than N/8, an eighth of a symbol: fractional delays \
             leak between symbols and set an error floor near -40 dB; to avoid it use {}",
            Second.format(config.training().prefix_s()),
            config.waveform.phy.longer_prefix,
        )
    })
}

fn echoes_beyond_prefix(config: &Config) -> Option<String> {
    // The estimator of chips needs no prefix.
    config.transmitter().pilot_plan()?;
    let (span_s, prefix_s) = (channel_span_s(config), config.training().prefix_s());
    (span_s > prefix_s).then(|| {
        format!(
            "the channel's echoes spread over {}, which exceeds the prefix of {}: the late ones \
             leak between symbols; use {}",
            Second.format(span_s),
            Second.format(prefix_s),
            config.waveform.phy.longer_prefix,
        )
    })
}

fn echoes_beyond_comb(config: &Config) -> Option<String> {
    let (span_s, reach_s) =
        (channel_span_s(config), comb_reach_s(config.transmitter().pilot_plan()?));
    (span_s > reach_s).then(|| {
        format!(
            "the channel's echoes spread over {}, which exceeds the comb's reach of {}: late ones \
             are taken for early ones; use pilots with closer tones",
            Second.format(span_s),
            Second.format(reach_s),
        )
    })
}

fn more_streams_than_receivers(config: &Config) -> Option<String> {
    let (streams, receivers) =
        (config.waveform.phy.payload_streams, config.simulation.truth.receivers());
    (streams > receivers).then(|| {
        format!(
            "the payload has more streams ({streams}) than there are receivers ({receivers}): the \
             channel can be estimated, but the payload not decoded; raise channel.receivers"
        )
    })
}

fn transmitters_not_separated(config: &Config) -> Option<String> {
    let transmitters = config.transmitter().stream().channels;
    let is_mapped = config.transmitter().composition().is_some();
    (!is_mapped && config.training().transmitters().len() < transmitters).then(|| {
        format!(
            "no pilots keep the {transmitters} transmitters apart, so only the sum of their \
             channels is estimated; send pilot symbols"
        )
    })
}

fn delay_beyond_gap(config: &Config) -> Option<String> {
    let gap_s = config.waveform.gap_samples as f64 / config.transmitter().stream().sample_rate_hz;
    let delay_s = config.simulation.impairments.delay_s;
    (delay_s > gap_s).then(|| {
        format!(
            "the channel's delay of {} exceeds the gap of {}, so the end of the waveform is cut \
             off; lengthen waveform.gap",
            Second.format(delay_s),
            Second.format(gap_s),
        )
    })
}

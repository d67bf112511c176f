//! From a model and the common keys to all that the simulator needs.

use serde_json::{Value, json};

use super::{Links, Model, noise, phase_noise};
use crate::channel::{Channel, Impairments, Intensity, Jitter, Pace, Timeline};
use crate::config::joined;
use crate::config::text::Section;
use crate::config::waveform::Waveform;
use crate::phy::{Transmitter, transmit_frame};
use crate::units::{Unit, db_from_power, power_from_db};
use crate::{Error, Result};

/// The simulated channel of a config.
pub(crate) struct Simulation {
    pub model: &'static str,
    pub timeline: Timeline,
    /// The channel at the start.
    pub truth: Channel,
    /// In turns, that from all front ends. The two above are then from the radio's channels.
    pub whole: Option<Channel>,
    pub snr_db: f64,
    /// Its noise power is the mean of `noise_powers`.
    pub impairments: Impairments,
    /// That of each receiver.
    pub noise_powers: Vec<f64>,
}

/// Reads the rest of the section, and gives it back with everything filled in.
pub(in crate::config) fn read(
    section: &Section<'_>,
    (name, model): (&'static str, Box<dyn Model>),
    links: &Links<'_>,
    waveform: &Waveform,
) -> Result<(Simulation, Value)> {
    let transmitter = &*waveform.phy.transmitter;
    let (mut impairments, keys) = impairments(section, links, transmitter)?;
    let (timeline, own) = model.build(links)?;
    let timeline = on_chips(with_front_ends(timeline, name, links)?, transmitter, &mut impairments);
    let is_split = transmitter.composition().is_some_and(|parts| parts.is_split);
    let timeline = if is_split { timeline.on_two_carriers() } else { timeline };
    let (timeline, whole) = in_turns(timeline, links, transmitter);
    let pace = pace(section, waveform, &timeline)?;
    let truth = timeline.first().clone();

    let signal_power = noise::training_power(&truth, transmitter);
    if signal_power <= 0.0 {
        let cure = "check the positions, directions, fields of view and bodies";
        return Err(section.refuse("model", "nothing reaches any receiver", cure));
    }
    let written_db = section.quantity("snr", Unit::Decibel, -60.0..=200.0)?;
    let densities = model.noise_densities(&truth, links.layout);
    let fixed_db = densities.is_none().then_some(written_db.unwrap_or(30.0));
    let noise_powers: Vec<f64> = match (densities, fixed_db) {
        (Some(all), _) => {
            all.iter().map(|&one| noise::power_of_density(one, transmitter)).collect()
        }
        (None, db) => vec![signal_power / power_from_db(db.unwrap_or(0.0)); links.receivers],
    };
    impairments.noise_power = noise_powers.iter().sum::<f64>() / links.receivers as f64;
    let snr_db = fixed_db.unwrap_or(db_from_power(signal_power / impairments.noise_power));

    let interval_s = section.has("frame_interval").then_some(pace.interval_s);
    let first = json!({ "model": name, "snr": fixed_db, "receivers": links.receivers, "frame_interval": interval_s });
    let timeline = timeline.with_pace(pace);
    let simulation =
        Simulation { model: name, timeline, truth, whole, snr_db, impairments, noise_powers };
    Ok((simulation, joined(joined(first, keys), own)))
}

/// All but the noise.
fn impairments(
    section: &Section<'_>,
    links: &Links<'_>,
    transmitter: &dyn Transmitter,
) -> Result<(Impairments, Value)> {
    let offset = |key, unit, range| section.quantity(key, unit, range).map(|x| x.unwrap_or(0.0));
    let nyquist_hz = transmitter.stream().sample_rate_hz / 2.0;
    let swing = noise::baseband_rms(transmitter) * noise::drive_gain(transmitter);
    let saturation_db = section.quantity("saturation", Unit::Decibel, -10.0..=60.0)?;
    let (phase_noise, oscillator_keys) = phase_noise::read(section, links.medium)?;
    let impairments = Impairments {
        delay_s: offset("delay", Unit::Second, 0.0..=100e-6)?,
        cfo_hz: offset("cfo", Unit::Hertz, -nyquist_hz..=nyquist_hz)?,
        sampling_offset_ppm: offset("sampling_offset", Unit::PartsPerMillion, -1e3..=1e3)?,
        saturation: saturation_db.map(|db| swing * power_from_db(db).sqrt()),
        intensity: intensity(section, transmitter)?,
        clock_scale: Some(transmitter.clock_scale()),
        phase_noise,
        seed: links.seed,
        ..Impairments::default()
    };
    if transmitter.chip_plan().is_some() && impairments.cfo_hz != 0.0 {
        return Err(section.refuse("cfo", "the PM-PHY has no carrier", "remove the key"));
    }
    let keys = json!({
        "delay": impairments.delay_s,
        "cfo": impairments.cfo_hz,
        "sampling_offset": impairments.sampling_offset_ppm,
        "saturation": saturation_db,
        "ambient": impairments.intensity.map(|light| light.ambient),
        "ac_coupling": impairments.intensity.map(|light| light.ac_coupling_hz),
    });
    Ok((impairments, joined(keys, oscillator_keys)))
}

fn intensity(section: &Section<'_>, transmitter: &dyn Transmitter) -> Result<Option<Intensity>> {
    if transmitter.drive().is_none() {
        let (problem, cure) =
            ("a baseband signal has no steady light", "use signal = \"intensity\"");
        let stray = ["ambient", "ac_coupling"].into_iter().find(|key| section.has(key));
        return stray.map_or(Ok(None), |key| Err(section.refuse_key(key, problem, cure)));
    }
    let highest_hz = transmitter.stream().sample_rate_hz / 20.0;
    Ok(Some(Intensity {
        drive_gain: noise::drive_gain(transmitter),
        ambient: section.number("ambient", 0.0..=1e3)?.unwrap_or(0.0),
        ac_coupling_hz: section
            .quantity("ac_coupling", Unit::Hertz, 0.0..=highest_hz)?
            .unwrap_or(0.0),
    }))
}

/// The front ends' cables and clocks apply with every model.
fn with_front_ends(timeline: Timeline, model: &str, links: &Links<'_>) -> Result<Timeline> {
    let moving = links.layout.detectors.iter().position(|one| !one.waypoints.is_empty());
    if let Some(place) = moving.filter(|_| model != super::room::ROOM.name) {
        let (problem, cure) = ("this model does not use positions", "use channel.model = \"room\"");
        return Err(Error::setting(format!("detector[{place}].waypoints"), problem, cure));
    }
    let front_ends = &links.layout.front_ends;
    if front_ends.is_empty() {
        return Ok(timeline);
    }
    Ok(timeline
        .with_cables(front_ends.iter().map(|one| one.cable_delay_s).collect())
        .with_clock_errors(front_ends.iter().map(|one| one.clock_error_ppm).collect()))
}

/// At one sample a chip, puts the paths on the chips. They take over the part of the common delay
/// that is no whole chip.
fn on_chips(timeline: Timeline, transmitter: &dyn Transmitter, with: &mut Impairments) -> Timeline {
    let Some(plan) = transmitter.chip_plan().filter(|plan| plan.samples_per_chip == 1) else {
        return timeline;
    };
    let rate_hz = plan.chip_rate_hz;
    let whole_s = (with.delay_s * rate_hz).floor() / rate_hz;
    let rest_s = (std::mem::replace(&mut with.delay_s, whole_s) - whole_s).max(0.0);
    timeline.mapped(2.0 / rate_hz, move |channel| channel.on_chip_grid(rate_hz, rest_s))
}

/// Puts the switches before the front ends, if there are any, and keeps the channel behind them.
fn in_turns(
    timeline: Timeline,
    links: &Links<'_>,
    transmitter: &dyn Transmitter,
) -> (Timeline, Option<Channel>) {
    let Some(turns) = links.layout.turns.clone() else { return (timeline, None) };
    let on_chips = transmitter.chip_plan().filter(|plan| plan.samples_per_chip == 1);
    let jitter = links.jitter_s.map(|longest_s| Jitter {
        longest_s,
        grid_s: on_chips.map(|plan| plan.chip_rate_hz.recip()),
        has_carrier: transmitter.drive().is_none(),
        seed: links.seed,
    });
    let whole = timeline.first().clone();
    (timeline.in_turns(turns, jitter), Some(whole))
}

fn pace(section: &Section<'_>, waveform: &Waveform, timeline: &Timeline) -> Result<Pace> {
    let transmitter = &*waveform.phy.transmitter;
    let rate_hz = transmitter.stream().sample_rate_hz;
    let gap_s = waveform.gap_samples as f64 / rate_hz;
    let period_s = (waveform.gap_samples + transmitter.frame_samples() as u64) as f64 / rate_hz;
    let interval_s =
        section.quantity("frame_interval", Unit::Second, period_s..=period_s.max(3600.0))?;
    let drifts = timeline.clock_errors_ppm().iter().any(|&ppm| ppm != 0.0);
    let pilots_at_s = if drifts { middle_of_pilots(transmitter) / rate_hz } else { 0.0 };
    Ok(Pace { period_s, gap_s, pilots_at_s, interval_s: interval_s.unwrap_or(period_s) })
}

/// In samples from the start of an optical frame.
fn middle_of_pilots(transmitter: &dyn Transmitter) -> f64 {
    let mut payload = Vec::new();
    transmitter.test_payload(0, 0, &mut payload);
    let fields = transmit_frame(transmitter, &payload, 0).fields;
    let pilots = fields.iter().find(|field| field.label == "mimo-pilots").or(fields.first());
    pilots.map_or(0.0, |field| (field.samples.start + field.samples.end) as f64 / 2.0)
}

//! From a config to its open radios.

use std::sync::Arc;

use super::{RadioReport, located};
use crate::channel::{Impairments, Intensity, Simulator, Timeline};
use crate::config::Config;
use crate::dsp::Signal;
use crate::phy::{Burst, Transmitter};
use crate::pipeline::{self, Schedule, Settings};
use crate::radio::{Direction, Drive, Emitter, Playback, Reader, Scene, Side, Station, Tap};
use crate::units::power_from_db;
use crate::{Error, Result};

/// A burst is about this long, or this large over all channels, unless one frame is more.
const BURST_S: f64 = 0.1;
const BURST_SAMPLES: u64 = 1 << 22;
const LARGEST_BURST_SAMPLES: u64 = 1 << 27;
/// The narrowest edge of a band, which bounds the length of a resampler.
const NARROWEST_EDGE: f64 = 1.0 / 256.0;

/// A station's parts, and what is known of it so far.
pub(super) struct Opened<T> {
    pub parts: T,
    pub report: RadioReport,
    pub warnings: Vec<String>,
}

fn side(config: &Config, direction: Direction) -> Result<&Side> {
    let side = match direction {
        Direction::Tx => &config.radios.tx,
        Direction::Rx => &config.radios.rx,
    };
    side.as_ref().ok_or_else(|| {
        let section = direction.section();
        let cure = format!("add [{section}], as `pilotwave init radio-sim` shows");
        Error::setting(section, "the config has no such section", cure)
    })
}

fn open<T>(
    config: &Config,
    (tx, rx): (Option<(&Side, Drive)>, Option<&Side>),
    scene: &dyn Fn() -> Result<Scene>,
    parts: impl FnOnce(Option<Emitter>, Option<(Reader, Tap)>) -> Option<T>,
) -> Result<Opened<T>> {
    let Station { emitter, receiver, setup, warnings } =
        Station::open(tx, rx, config.transmitter().stream(), scene).map_err(located(config))?;
    let parts = parts(emitter, receiver).expect("a station opens each side that it is given");
    Ok(Opened { parts, report: RadioReport { setup, counts: Default::default() }, warnings })
}

/// Opens the transmitter alone.
pub(super) fn open_tx(config: &Config) -> Result<Opened<Emitter>> {
    let (tx, drive) = (side(config, Direction::Tx)?, drive(config)?);
    open(config, (Some((tx, drive)), None), &|| Ok(scene(config, drive)), |emitter, _| emitter)
}

/// Opens the receiver alone. A simulated one hears the config's frames: once, or without end.
pub(super) fn open_rx(config: &Config, is_endless: bool) -> Result<Opened<(Reader, Tap)>> {
    let playing = || {
        let (transmitter, drive) = (config.transmitter(), drive(config)?);
        let whole = crate::experiment::schedule(config);
        let round = config.layout().turn_count().max(1) as u64;
        let lap =
            Schedule { frames: burst_frames(config).min(32).next_multiple_of(round), ..whole };
        let mut signal = render(transmitter, &lap)?;
        signal.resize(signal.channel_count(), signal.len() - lap.gap_samples as usize);
        // Half of the last gap, so that no further frame begins.
        let samples = whole.samples(transmitter) - whole.gap_samples / 2;
        let duration_s = (!is_endless).then(|| samples as f64 / drive.stream.sample_rate_hz);
        let playback = Some(Playback { signal: Arc::new(signal), drive, duration_s });
        Ok(Scene { playback, ..scene(config, drive) })
    };
    open(config, (None, Some(side(config, Direction::Rx)?)), &playing, |_, receiver| receiver)
}

/// Opens both sides. `scene` is the air between them if they are simulated.
pub(super) fn open_both(
    config: &Config,
    drive: Drive,
    scene: Scene,
) -> Result<Opened<(Emitter, (Reader, Tap))>> {
    let sides = (Some((side(config, Direction::Tx)?, drive)), Some(side(config, Direction::Rx)?));
    open(config, sides, &|| Ok(scene.clone()), Option::zip)
}

/// How the config's waveform drives a radio. Its first frames decide the scale.
pub(super) fn drive(config: &Config) -> Result<Drive> {
    let (transmitter, stream) = (config.transmitter(), config.transmitter().stream());
    let frames = if transmitter.payload_bytes() > 0 { 4 } else { 1 };
    let preview = render(transmitter, &Schedule::new(frames, 256, config.seed()))?;
    let (centre, edge_width) = match transmitter.pilot_plan() {
        Some(plan) if !stream.real => {
            let (lowest, highest) = (plan.tones[0], plan.tones[plan.tones.len() - 1]);
            let body = plan.shape.body as f64;
            (f64::from(lowest + highest) / 2.0 / body, 1.0 - f64::from(highest - lowest) / body)
        }
        _ => (0.0, 0.0),
    };
    let edge_width = edge_width.clamp(NARROWEST_EDGE, 0.1);
    let drive = Drive { stream, centre, edge_width, idle: preview.channel(0)[0].re, scale: 1.0 };
    let peak_db = config.radios.tx.as_ref().and_then(|tx| tx.peak).unwrap_or(-3.0);
    Ok(drive.with_peak(preview.view(), power_from_db(peak_db).sqrt()))
}

/// The config's channel as the air of a simulated radio, with the same SNR as in a loopback.
pub(super) fn scene(config: &Config, drive: Drive) -> Scene {
    let (truth, centre_hz) = (&config.simulation.truth, config.waveform.centre_hz());
    let timeline = match config.layout().turns {
        Some(_) => config.simulation.timeline.clone(),
        None => Timeline::fixed(truth.clone()),
    };
    let (receivers, power, quiet) = (truth.receivers(), config.noise_power(), quiet(config));
    Scene {
        channel: Arc::new(move |rate_hz| {
            Simulator::following(&timeline, rate_hz, centre_hz, &quiet)
        }),
        receivers,
        noise_density: power * f64::from(drive.scale).powi(2) / drive.stream.sample_rate_hz,
        seed: config.seed(),
        playback: None,
    }
}

/// The config's impairments, without the noise that a simulated receiver adds itself.
pub(super) fn quiet(config: &Config) -> Impairments {
    let impairments = config.simulation.impairments;
    // Steady light does not reach a radio: the bias is not sent, and a detector is AC-coupled.
    let intensity = impairments.intensity.map(|light| Intensity { ambient: 0.0, ..light });
    Impairments { noise_power: 0.0, intensity, ..impairments }
}

/// The frames that make a burst.
pub(super) fn burst_frames(config: &Config) -> u64 {
    let (transmitter, stream) = (config.transmitter(), config.transmitter().stream());
    let period = config.waveform.gap_samples + transmitter.frame_samples() as u64;
    let channels = stream.channels.max(config.simulation.truth.receivers()) as u64;
    let fitting = ((BURST_S * stream.sample_rate_hz) as u64).min(BURST_SAMPLES / channels) / period;
    let chosen = config.radios.tx.as_ref().and_then(|tx| tx.burst_frames);
    chosen.unwrap_or(fitting).clamp(1, config.waveform.frames)
}

/// The waveform of `schedule`, in memory.
pub(super) fn render(transmitter: &dyn Transmitter, schedule: &Schedule) -> Result<Signal> {
    let samples =
        schedule.samples(transmitter).saturating_mul(transmitter.stream().channels as u64);
    if samples > LARGEST_BURST_SAMPLES {
        let problem = "a burst of these frames and gaps takes more than 1 GiB";
        return Err(Error::setting("waveform.gap", problem, "shorten it, or the burst"));
    }
    let (mut burst, settings) = (Burst::default(), Settings { threads: 1, ..Settings::default() });
    pipeline::transmit(transmitter, schedule, &mut burst, &settings, &mut |_| {})?;
    Ok(burst.signal)
}

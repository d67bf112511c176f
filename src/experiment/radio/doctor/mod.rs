//! Tests a radio set-up, from the library to the delay of a frame.

mod findings;

use std::f64::consts::TAU;
use std::sync::atomic::AtomicBool;

use serde::Serialize;

pub use findings::{Finding, Verdict};

use super::station::{self, Opened};
use crate::capture::Source;
use crate::config::Config;
use crate::dsp::Signal;
use crate::experiment::{Options, schedule};
use crate::phy::{Frame, Stream, receive_all};
use crate::pipeline::{self, Schedule};
use crate::radio::{ChannelHealth, Echo, Listener, Sounder, image_db};
use crate::{Complex, Result};

/// The samples that are examined, of all that are received.
const EXAMINED_SAMPLES: usize = 1 << 20;
const TONE_SAMPLES: usize = 1 << 16;
const TEST_FRAMES: u64 = 4;

/// What [`doctor`] found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// Each test in the order in which it ran. None runs after one that leaves nothing to test.
    pub findings: Vec<Finding>,
    /// The arguments of the devices that were found, if a search was asked for.
    pub devices: Option<Vec<String>>,
}

/// Listens through `[radio.rx]` for `duration_s` seconds. If the config has `[radio.tx]`, it then
/// sends a tone and a few frames. Only with `lists` does it search for devices.
pub fn doctor(
    config: Option<&Config>,
    lists: bool,
    duration_s: f64,
    options: &Options,
) -> Result<Diagnosis> {
    let devices = lists.then(crate::radio::list_devices).transpose()?;
    let mut findings = vec![findings::library()];
    if let Some(config) = config {
        match examine(config, duration_s, &options.pipeline.stop, &mut findings) {
            Err(error @ crate::Error::Failed(_)) => findings.push(findings::failure(&error)),
            outcome => outcome?,
        }
        if config.radios.rx.as_ref().is_some_and(|rx| rx.is_simulated()) {
            findings.iter_mut().for_each(Finding::forget_full_scale);
        }
    }
    Ok(Diagnosis { findings, devices })
}

fn examine(
    config: &Config,
    duration_s: f64,
    stop: &AtomicBool,
    found: &mut Vec<Finding>,
) -> Result<()> {
    let (has_tx, has_rx) = (config.radios.tx.is_some(), config.radios.rx.is_some());
    if has_tx && !has_rx {
        let Opened { report, warnings, .. } = station::open_tx(config)?;
        found.extend(findings::settings(&report.setup, &warnings));
        return Ok(());
    }
    let (stream, signal) = listen(config, duration_s, stop, found)?;
    let health = health(&signal, stream);
    found.extend(findings::quiet(&health));
    if has_tx {
        return exchange(config, stop, found);
    }
    found.extend(findings::image(health.iter().map(|channel| channel.image_db), "the noise"));
    found.push(findings::clipping(&health));
    found.extend(findings::frames(&frames_in(config, stream, &signal)?, None, config));
    Ok(())
}

fn health(signal: &Signal, stream: Stream) -> Vec<ChannelHealth> {
    signal.channels().map(|samples| ChannelHealth::of(samples, stream.real)).collect()
}

fn frames_in(config: &Config, stream: Stream, signal: &Signal) -> Result<Vec<Frame>> {
    Ok(receive_all(&*config.receiver().receiver(stream, true)?, signal).0)
}

/// Sees whether the receiver holds its rate, and returns its first samples.
fn listen(
    config: &Config,
    duration_s: f64,
    stop: &AtomicBool,
    found: &mut Vec<Finding>,
) -> Result<(Stream, Signal)> {
    let Opened { parts: (reader, mut tap), report, warnings } = station::open_rx(config, true)?;
    found.extend(findings::settings(&report.setup, &warnings));
    let (stream, mut listener) = (tap.stream, Listener::new(&mut tap, Some(duration_s), stop));
    let kept = EXAMINED_SAMPLES.min(4 * EXAMINED_SAMPLES / stream.channels);
    let (mut signal, mut samples) = (Signal::zeros(stream.channels, kept + (1 << 14)), 0);
    pipeline::while_receiving(reader, || {
        while let Some(read) = listener.read(&mut signal, samples.min(kept)..kept + (1 << 14))? {
            samples += (read.end - read.start) as usize;
        }
        Ok(())
    })?;
    tap.failure().map_or(Ok(()), Err)?;
    found.push(findings::rate(stream, samples, tap.counts(), report.setup.has_time_stamps));
    signal.resize(stream.channels, samples.min(kept));
    Ok((stream, signal))
}

/// Sends a tone, whose image shows the IQ imbalance, and then frames.
fn exchange(config: &Config, stop: &AtomicBool, found: &mut Vec<Finding>) -> Result<()> {
    let (transmitter, drive) = (config.transmitter(), station::drive(config)?);
    let Opened { parts: (mut emitter, (reader, mut tap)), mut report, warnings } =
        station::open_both(config, drive, station::scene(config, drive))?;
    report.setup.rx.clear();
    let own: Vec<String> =
        warnings.into_iter().filter(|text| text.starts_with("radio.tx")).collect();
    found.extend(findings::settings(&report.setup, &own));

    let stream = tap.stream;
    let frames = station::burst_frames(config).min(TEST_FRAMES);
    let schedule = Schedule { frames, ..schedule(config) };
    let burst = station::render(transmitter, &schedule)?;
    let mut sounder = Sounder::new(&mut emitter, &mut tap, report.setup.shares_clock, stop);
    let mut echo = Echo::default();
    let is_done = pipeline::while_receiving(reader, || {
        if !stream.real && sounder.exchange(tone(&burst).view(), &mut echo)? {
            found.extend(findings::image(echo.signal.channels().map(image_db), "a tone"));
        }
        sounder.exchange(burst.view(), &mut echo)
    })?;
    if is_done {
        found.push(findings::bursts(sounder.counts()));
        found.push(findings::clipping(&health(&echo.signal, stream)));
        let gap = schedule.gap_samples as f64 * stream.sample_rate_hz / drive.stream.sample_rate_hz;
        let sent = echo.sent_at.map(|at| ((at - echo.first_sample) as f64 + gap, stream));
        found.extend(findings::frames(&frames_in(config, stream, &echo.signal)?, sent, config));
    }
    Ok(())
}

/// A tone at an eighth of the rate on the channels of `burst`, about as strong as its frames.
fn tone(burst: &Signal) -> Signal {
    let peak = burst.channel(0).iter().map(|sample| sample.norm()).fold(0.0, f32::max);
    let amplitude = peak / 3.0 / (burst.channel_count() as f32).sqrt();
    let sample = |n: usize| Complex::from_polar(amplitude, (TAU * (n % 8) as f64 / 8.0) as f32);
    Signal::from_channels(vec![(0..TONE_SAMPLES).map(sample).collect(); burst.channel_count()])
}

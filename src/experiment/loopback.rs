//! Transmit, pass through the simulated channel, receive, and compare with the truth.

use std::ops::Range;

use serde_json::json;

use super::expect::{self, Expectation};
use super::receive::{Census, Reception};
use super::tally::{LinkGains, Tally};
use super::{BitErrors, Options, schedule, warnings};
use crate::Result;
use crate::channel::Score;
use crate::config::Config;
use crate::phy::{Frame, Stream};
use crate::pipeline::{self, Observer, Progress, Sent};

/// How a loopback came out.
#[non_exhaustive]
pub struct Loopback {
    /// What the receiver found.
    pub reception: Reception,
    /// The frames that were sent.
    pub frames_sent: u64,
    /// Those of them that were found.
    pub frames_found: u64,
    /// The payloads that came back bit for bit; `None` if none were sent or decoded.
    pub payloads_right: Option<u64>,
    /// The wrong bits in the payloads of the frames that were found.
    pub bit_errors: BitErrors,
    /// The samples of all transmitters that the drive stage clipped; `None` without one.
    pub clipped_samples: Option<u64>,
    /// The error of the estimates.
    pub score: Score,
    /// The estimated gain of each link.
    pub gains: LinkGains,
    /// What is doubtful in the plan, and what went wrong in the run.
    pub warnings: Vec<String>,
    /// How each key of the config's `[expect]` came out.
    pub expectations: Vec<Expectation>,
}

impl Loopback {
    /// Fails if a key of `[expect]` was missed, and says which.
    pub fn require_expected(&self) -> Result<()> {
        expect::require(&self.expectations)
    }
}

/// Runs a config's frames through its simulated channel.
pub fn loopback(
    config: &Config,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Loopback> {
    loopback_within(config, options, None, progress)
}

/// A [`loopback`] whose errors count only within `band_hz`, if that is given.
pub(super) fn loopback_within(
    config: &Config,
    options: &Options,
    band_hz: Option<Range<f64>>,
    progress: &mut dyn FnMut(Progress),
) -> Result<Loopback> {
    let (transmitter, schedule) = (config.transmitter(), schedule(config));
    let stream = Stream { channels: config.simulation.truth.receivers(), ..transmitter.stream() };
    let mut simulator = config.simulator()?;
    let receiver = config.receiver().receiver(stream, options.skip_payload)?;
    let mut run = options.run_writer()?;
    run.set("config", config.resolved());
    run.set("seed", config.seed());
    let input = json!({
        "simulated": config.simulation.model,
        "sample_rate": stream.sample_rate_hz,
        "channels": stream.channels,
        "samples": schedule.samples(transmitter),
    });
    run.set("input", input);
    run.set("clock", config.receiver().clock(stream.sample_rate_hz));

    let census = Census::new(options, progress)?;
    let mut judge = Judge { tally: Tally::new(config), census, clipped_samples: 0 };
    judge.tally.band_hz = band_hz;
    judge.tally.is_watched = options.pipeline.monitor.is_some();
    let (receiver, settings) = (&*receiver, &options.pipeline);
    let mut received = pipeline::loopback(
        transmitter,
        &schedule,
        &mut simulator,
        receiver,
        &mut run,
        settings,
        &mut judge,
    )?;

    let Judge { tally, census, clipped_samples } = judge;
    census.conclude(&mut received, &mut run);
    let clipped_samples = transmitter.drive().map(|_| clipped_samples);
    let (score, gains) = (tally.score(), tally.gains());
    let has_payloads = transmitter.payload_bytes() > 0 && !options.skip_payload;
    let payloads_right = has_payloads.then_some(tally.payloads_right);
    let warnings = [warnings::of(config), received.warnings.clone()].concat();
    run.set("frames_sent", schedule.frames);
    run.set("frames_found", tally.frames_found);
    run.set("payloads_right", payloads_right);
    let (bit_errors, frame_errors) =
        (tally.bit_errors, payloads_right.map(|n| schedule.frames - n));
    run.set("frame_errors", frame_errors);
    run.set("frame_error_rate", frame_errors.map(|n| n as f64 / schedule.frames as f64));
    run.set("payload_bits", has_payloads.then_some(bit_errors.bits));
    run.set("bit_errors", has_payloads.then_some(bit_errors.errors));
    run.set("bit_error_rate", bit_errors.rate());
    run.set("clipped_samples", clipped_samples);
    run.set("nmse_db", score.nmse_db());
    run.set("ls_bound_db", score.ls_bound_db());
    run.set("measured_nmse_db", score.measured_nmse_db());
    run.set("reported_nmse_db", score.reported_nmse_db());
    run.set("link_gain_db", &gains.gain_db);
    let expectations = expect::judge(config, &score, tally.frames_found, frame_errors);
    run.set("expect", expect::summary(&expectations));
    run.set("warnings", &warnings);
    Ok(Loopback {
        reception: census.close(received, run)?,
        frames_sent: schedule.frames,
        frames_found: tally.frames_found,
        payloads_right,
        bit_errors,
        clipped_samples,
        score,
        gains,
        warnings,
        expectations,
    })
}

struct Judge<'a> {
    tally: Tally<'a>,
    census: Census<'a>,
    clipped_samples: u64,
}

impl Observer for Judge<'_> {
    fn frame(&mut self, index: u64, frame: &mut Frame) -> Result<()> {
        self.tally.add(frame);
        self.census.frame(index, frame)
    }

    fn progress(&mut self, progress: Progress) {
        self.census.progress(progress);
    }

    fn sent(&mut self, sent: &Sent) {
        self.clipped_samples = sent.clipped_samples;
    }
}

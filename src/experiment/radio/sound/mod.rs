//! Transmits and receives at once, in bursts that are checked before they are estimated.

mod bursts;

use super::listen::Marker;
use super::station::{self, Opened};
use super::turns::Rota;
use super::{RadioReport, draining};
use crate::Result;
use crate::channel::Score;
use crate::config::Config;
use crate::dsp::Signal;
use crate::experiment::calibrate::Correction;
use crate::experiment::receive::{Census, Reception};
use crate::experiment::tally::{LinkGains, Tally};
use crate::experiment::{Options, schedule};
use crate::phy::Frame;
use crate::pipeline::{self, Observer, Progress, Received, Schedule};
use crate::radio::{Drive, Emitter, Reader, Scene, Sounder, Tap};
use crate::run::RunWriter;
use bursts::{Bursts, Places};
pub(super) use bursts::{Planned, Programme};

/// How a sounding came out.
#[non_exhaustive]
pub struct Sounding {
    /// What the receiver found.
    pub reception: Reception,
    /// The frames of the bursts that got through.
    pub frames_sent: u64,
    /// The error against the config's channel and the gain of each link, if they were compared.
    pub comparison: Option<(Score, LinkGains)>,
    /// The radios.
    pub radio: RadioReport,
}

/// Sends the config's frames through `[radio.tx]` and receives them through `[radio.rx]`. With
/// `compares`, and always on the simulated radio, the estimates are scored against `[channel]`.
pub fn sound(
    config: &Config,
    compares: bool,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Sounding> {
    let correction = Correction::read(options, config.receiver().calibration.as_deref())?;
    sound_watched(config, compares, correction, options, progress, &mut |_| {})
}

/// As [`sound`]. `watch` sees each frame, and the score is taken, before the `correction`.
pub(in crate::experiment) fn sound_watched(
    config: &Config,
    compares: bool,
    correction: Option<Correction>,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
    watch: &mut dyn FnMut(&Frame),
) -> Result<Sounding> {
    let drive = station::drive(config)?;
    let (scene, mut programme): (_, Box<dyn Programme + '_>) =
        match Rota::open(config, &options.pipeline.stop)? {
            Some(rota) => (rota.scene(drive), Box::new(rota)),
            None => (
                station::scene(config, drive),
                Box::new(Repeats::new(config, config.waveform.frames)),
            ),
        };
    let session = Session::open(config, drive, scene)?;
    let is_simulated = config.radios.rx.as_ref().is_some_and(|rx| rx.is_simulated());
    let receivers = config.simulation.truth.receivers();
    let compares = (compares || is_simulated) && receivers == session.tap().stream.channels;

    let mut run =
        session.opened.report.start_run(config.resolved(), session.tap().stream, options)?;
    run.set("clock", config.receiver().clock(session.tap().stream.sample_rate_hz));
    run.set("seed", config.seed());
    let has_stamps = session.opened.report.setup.has_time_stamps;
    let mut census = Census::new(options, progress)?;
    census.correct(correction, config.resolved(), session.tap().stream, &mut run);
    let marker = Marker { census, has_stamps };
    let mut judge = Judge { tally: compares.then(|| Tally::new(config)), marker, watch };
    let Ending { received, frames_sent, report, failure } =
        session.run(config, &mut *programme, &mut run, options, &mut judge)?;

    run.set("frames_sent", frames_sent);
    let comparison = judge.tally.map(|tally| (tally.score(), tally.gains()));
    if let Some((score, gains)) = &comparison {
        run.set("nmse_db", score.nmse_db());
        run.set("measured_nmse_db", score.measured_nmse_db());
        run.set("reported_nmse_db", score.reported_nmse_db());
        run.set("link_gain_db", &gains.gain_db);
    }
    let reception = report.close_run(run, judge.marker.census, received, failure)?;
    Ok(Sounding { reception, frames_sent, comparison, radio: report })
}

/// Radios that are open for a sounding.
pub(super) struct Session {
    pub opened: Opened<(Emitter, (Reader, Tap))>,
    tx_scale: f32,
}

/// How a session ended.
pub(super) struct Ending {
    pub received: Received,
    pub frames_sent: u64,
    pub report: RadioReport,
    /// What ended it early, unless that was a stop.
    pub failure: Option<crate::Error>,
}

impl Session {
    /// Opens the config's radios. `scene` is the air between them if they are simulated.
    pub fn open(config: &Config, drive: Drive, scene: Scene) -> Result<Self> {
        Ok(Self { opened: station::open_both(config, drive, scene)?, tx_scale: drive.scale })
    }

    fn tap(&self) -> &Tap {
        &self.opened.parts.1.1
    }

    /// Sends the bursts of `programme` and receives them into `run`. Each frame that `observer`
    /// sees has its `burst`, counted from 0, among its details.
    pub fn run(
        self,
        config: &Config,
        programme: &mut dyn Programme,
        run: &mut RunWriter,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Ending> {
        let Opened { parts: (mut emitter, (reader, mut tap)), mut report, warnings } = self.opened;
        let receiver = config.receiver().receiver(tap.stream, options.skip_payload)?;
        let (places, rate_hz) = (Places::default(), tap.stream.sample_rate_hz);
        let stop = &options.pipeline.stop;
        let sounder = Sounder::new(&mut emitter, &mut tap, report.setup.shares_clock, stop);
        let mut bursts = Bursts::new(sounder, programme, &places, self.tx_scale);
        let mut locator = Locator { places: &places, rate_hz, observer };
        let mut received = pipeline::while_receiving(reader, || {
            pipeline::receive(&mut bursts, &*receiver, run, &draining(options), &mut locator)
        })?;

        let Bursts { sounder, frames_sent, is_complete, failure, .. } = bursts;
        report.counts = sounder.counts();
        run.set("start_time_ns", sounder.tap.time_ns(0));
        received.complete = is_complete;
        received.warnings.splice(..0, warnings);
        if received.frames < frames_sent {
            received.warnings.push(format!(
                "only {} of the {frames_sent} frames were found; `pilotwave doctor` looks for the \
                 cause",
                received.frames
            ));
        }
        Ok(Ending { received, frames_sent, report, failure })
    }
}

/// The same burst of the config's frames, until so many are sent.
pub(super) struct Repeats<'a> {
    config: &'a Config,
    frames_left: u64,
    /// The burst, and the frames in it.
    signal: Signal,
    frames: u64,
}

impl<'a> Repeats<'a> {
    pub fn new(config: &'a Config, frames: u64) -> Self {
        Self { config, frames_left: frames, signal: Signal::default(), frames: 0 }
    }
}

impl Programme for Repeats<'_> {
    fn next_burst(&mut self) -> Result<Option<Planned<'_>>> {
        let frames = station::burst_frames(self.config).min(self.frames_left);
        if frames == 0 {
            return Ok(None);
        }
        let transmitter = self.config.transmitter();
        let schedule = Schedule { frames, ..schedule(self.config) };
        if frames != self.frames {
            (self.signal, self.frames) = (station::render(transmitter, &schedule)?, frames);
        }
        self.frames_left -= frames;
        let rate_hz = transmitter.stream().sample_rate_hz;
        let [first_s, second_s] =
            [0, 1].map(|at| schedule.frame_start(transmitter, at) as f64 / rate_hz);
        let signal = self.signal.view();
        Ok(Some(Planned { signal, frames, first_frame_s: first_s, period_s: second_s - first_s }))
    }
}

struct Locator<'a> {
    places: &'a Places,
    rate_hz: f64,
    observer: &'a mut dyn Observer,
}

impl Observer for Locator<'_> {
    fn frame(&mut self, index: u64, frame: &mut Frame) -> Result<()> {
        self.places.locate(frame, self.rate_hz);
        self.observer.frame(index, frame)
    }

    fn progress(&mut self, progress: Progress) {
        self.observer.progress(progress);
    }
}

struct Judge<'a> {
    tally: Option<Tally<'a>>,
    marker: Marker<'a>,
    watch: &'a mut dyn FnMut(&Frame),
}

impl Observer for Judge<'_> {
    fn frame(&mut self, index: u64, frame: &mut Frame) -> Result<()> {
        self.tally.iter_mut().for_each(|tally| tally.add_estimate(frame));
        (self.watch)(frame);
        self.marker.frame(index, frame)
    }

    fn progress(&mut self, progress: Progress) {
        self.marker.progress(progress);
    }
}

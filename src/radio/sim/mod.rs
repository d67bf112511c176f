//! `driver=sim`: a radio whose air is a simulated channel, and whose clock is the wall's.
//!
//! Like hardware it loses the samples that are not read in time, and bursts that come late. Unlike
//! hardware, its clock stands still while the channel is computed.

mod input;
mod output;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::settings::argument;
use super::{Actual, ActualChannel, Drive, Radio, Side, Streams};
use crate::channel::Simulator;
use crate::dsp::Signal;
use crate::units::Unit;
use crate::{Error, Result};
use input::SimulatedInput;
use output::SimulatedOutput;

/// How much signal the radio holds in each direction, unless `buffer=` says otherwise.
const BUFFER_S: f64 = 0.1;
/// How long the simulated channel may ring: its longest delay, and echoes.
const RINGING_S: f64 = 150e-6;

/// The world of a simulated radio.
#[derive(Clone)]
pub struct Scene {
    /// Makes the channel, without noise, at a sample rate. It is called as each burst begins.
    pub channel: Arc<dyn Fn(f64) -> Result<Simulator> + Send + Sync>,
    pub receivers: usize,
    /// The noise power in a hertz, with full scale at 1.
    pub noise_density: f64,
    pub seed: u64,
    /// What is heard when the radio has no transmitter of its own.
    pub playback: Option<Playback>,
}

/// Frames that are played round and round.
#[derive(Clone)]
pub struct Playback {
    /// Whole periods of the waveform, and how they drive a transmitter.
    pub signal: Arc<Signal>,
    pub drive: Drive,
    /// The stream ends after this long, if ever.
    pub duration_s: Option<f64>,
}

pub(super) struct SimulatedRadio {
    name: String,
    buffer_s: f64,
    scene: Scene,
    air: Shared,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Air>>);

struct Air {
    epoch: Instant,
    /// The channel's output, each piece with the index of its first sample.
    arrivals: VecDeque<(i64, Signal)>,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Air> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now_ns(&self) -> i64 {
        self.lock().epoch.elapsed().as_nanos() as i64
    }
}

impl SimulatedRadio {
    pub fn new(name: &str, scene: Scene) -> Result<Self> {
        let buffer_s = argument(name, "buffer").map_or(Ok(BUFFER_S), |text| {
            let refuse = |problem| Error::setting("buffer=", problem, "write it as buffer=0.1s");
            Unit::Second.parse(text).map_err(|error| refuse(error.problem))
        })?;
        let air = Air { epoch: Instant::now(), arrivals: VecDeque::new() };
        Ok(Self { name: name.into(), buffer_s, scene, air: Shared(Arc::new(Mutex::new(air))) })
    }

    fn actual(&self, side: &Side, sample_rate: f64) -> Actual {
        let channel = |&channel| ActualChannel {
            channel,
            frequency_hz: side.frequency.unwrap_or(0.0),
            gain_db: side.gain,
            ..ActualChannel::default()
        };
        let (device, channels) = (self.name.clone(), side.channels.iter().map(channel).collect());
        Actual { device, hardware: "simulated".into(), sample_rate, channels, ..Actual::default() }
    }
}

impl Radio for SimulatedRadio {
    fn open(&self, tx: Option<&Side>, rx: Option<&Side>, least_rate_hz: f64) -> Result<Streams> {
        let rate_hz = rx.iter().chain(&tx).find_map(|side| side.rate).unwrap_or(least_rate_hz);
        let mut streams = Streams::default();
        if let Some(tx) = tx {
            // At 0 Hz it stands for a board that has no amplifier.
            if tx.gain.is_none() && tx.frequency != Some(0.0) {
                return Err(tx.missing_gain());
            }
            if tx.rate.is_some_and(|own| own != rate_hz) {
                let problem = "the simulated radio has one rate for both directions";
                return Err(tx.refuse("rate", problem, "make them equal"));
            }
            let output = SimulatedOutput::new(self, rate_hz, rx.is_some());
            streams.output = Some((Box::new(output), self.actual(tx, rate_hz)));
        }
        if let Some(rx) = rx {
            let (listed, simulated) = (rx.channels.len(), self.scene.receivers);
            if listed != simulated {
                let problem =
                    format!("it lists {listed}, and the simulated channel has {simulated}");
                return Err(rx.refuse("channels", problem, "list one for each receiver"));
            }
            streams.input =
                Some((Box::new(SimulatedInput::new(self, rate_hz)?), self.actual(rx, rate_hz)));
        }
        Ok(streams)
    }

    fn now_ns(&self) -> Result<Option<i64>> {
        Ok(Some(self.air.now_ns()))
    }

    fn last_pulse_ns(&self) -> Result<i64> {
        Err(no_pulse())
    }

    fn reset_at_next_pulse(&self) -> Result<()> {
        Err(no_pulse())
    }
}

fn no_pulse() -> Error {
    let problem = "the simulated radio is a single device";
    Error::setting("radio", problem, "name it once, and list as many channels as you like")
}

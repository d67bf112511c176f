//! Jobs on radios.

mod doctor;
mod listen;
mod send;
mod sound;
mod station;
mod turns;

use serde_json::{Value, json};

pub use doctor::{Diagnosis, Verdict, doctor};
pub use listen::{Recording, listen, record};
pub use send::send;
pub(super) use sound::sound_watched;
pub use sound::{Sounding, sound};

use super::Options;
use super::receive::{Census, Reception};
use crate::Error;
use crate::Result;
use crate::config::Config;
use crate::phy::Stream;
use crate::pipeline::{Received, Settings};
use crate::radio::{Counts, Setup};
use crate::run::RunWriter;

/// How the radios were set up, and what went wrong on the air.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct RadioReport {
    #[serde(flatten)]
    pub(crate) setup: Setup,
    /// The faults.
    #[serde(flatten)]
    pub counts: Counts,
}

impl RadioReport {
    /// Starts a run that is fed by a radio.
    fn start_run(&self, config: &Value, stream: Stream, options: &Options) -> Result<RunWriter> {
        let mut run = options.run_writer()?;
        run.set("config", config);
        let devices: Vec<&str> = self.setup.rx.iter().map(|actual| &*actual.device).collect();
        let input = json!({
            "radio": devices,
            "sample_rate": stream.sample_rate_hz,
            "channels": stream.channels,
            "frequency_hz": self.frequency_hz(),
        });
        run.set("input", input);
        run.set("radio", self);
        Ok(run)
    }

    /// Closes such a run. One that the radio's `failure` has ended is saved, and that returned.
    fn close_run(
        &self,
        mut run: RunWriter,
        census: Census<'_>,
        mut received: Received,
        failure: Option<Error>,
    ) -> Result<Reception> {
        received.warnings.extend(self.counts.warnings());
        run.set("radio", self);
        census.conclude(&mut received, &mut run);
        if !received.complete {
            run.interrupt();
        }
        match failure {
            None => census.close(received, run),
            Some(error) => {
                run.abandon(&error);
                Err(error)
            }
        }
    }

    fn frequency_hz(&self) -> Option<f64> {
        Some(self.setup.rx.first()?.channels.first()?.frequency_hz)
    }
}

/// The settings for a pipeline whose source hears the stop itself, and first gives what it has.
fn draining(options: &Options) -> Settings {
    Settings { stop: Default::default(), ..options.pipeline.clone() }
}

/// Points an error about a radio's key at its place in the config.
fn located(config: &Config) -> impl Fn(Error) -> Error {
    |error| config.document().locate(error)
}

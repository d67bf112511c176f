//! Whole jobs: a config in, a result out. Nothing here prints.

mod budget;
mod calibrate;
mod check;
mod chips;
mod data_pilots;
mod design;
mod expect;
mod export;
mod inspect;
mod long;
mod loopback;
pub(crate) mod output;
mod own_phases;
mod payloads;
mod pilots;
pub(crate) mod place;
mod radio;
mod receive;
mod refine;
mod replay;
mod rounds;
mod scorers;
pub(crate) mod sweep;
mod tally;
mod transmit;
mod warnings;

use std::path::PathBuf;

pub(crate) use budget::LinkBudget;
pub(crate) use calibrate::{calibrate, calibrate_from_run};
pub(crate) use check::Check;
#[doc(hidden)]
pub use check::check;
pub(crate) use data_pilots::{data_pilots, write_data_pilots};
pub(crate) use design::DesignFigures;
pub use expect::Expectation;
#[doc(hidden)]
pub use export::ExportFormat;
pub(crate) use export::{ExportOptions, Exported, export};
pub(crate) use inspect::{ChannelFigures, Inspection, inspect};
pub(crate) use long::{NamedCapture, name_captures};
pub use long::{Shard, merge};
pub use loopback::{Loopback, loopback};
pub use payloads::{BitErrors, ReceivedFile};
pub(crate) use pilots::{PilotMap, TransmitterPilots, pilots, write_pilots};
pub(crate) use radio::{
    Diagnosis, RadioReport, Recording, Sounding, Verdict, doctor, listen, record, send, sound,
};
pub use receive::{FormatTotal, Reception, receive};
pub(crate) use refine::{Refinement, refine};
pub use tally::LinkGains;
pub(crate) use transmit::transmit_as;
pub use transmit::{Transmission, transmit};

use crate::capture::Corrections;
use crate::config::Config;
use crate::pipeline::{Schedule, Settings};
use crate::run::RunWriter;
use crate::{Error, Result};

/// How a job is run, as opposed to what it measures.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The run folder. Without one, a run is only summed up.
    pub folder: Option<PathBuf>,
    /// Replaces output that exists.
    pub force: bool,
    /// Writes each payload's bytes into its frame's line.
    pub keep_payload: bool,
    /// Writes the phase and the timing of each data symbol into its frame's line.
    pub keep_tracking: bool,
    /// Estimates only, and leaves the payloads undecoded.
    pub skip_payload: bool,
    /// Where to write the file that the payloads carry.
    pub payload_out: Option<PathBuf>,
    /// The calibration to apply to a capture or a radio, in place of the config's.
    pub calibration: Option<PathBuf>,
    /// Goes on with a capture's run in `folder`, if there is one.
    pub resume: bool,
    /// Receives only this part of a capture.
    pub shard: Option<Shard>,
    /// How much is read before a shard or a resumed run, in place of the default. It may be infinite.
    pub lead_in_s: Option<f64>,
    /// What to do to the samples of a capture before they are searched.
    pub corrections: Corrections,
    /// Threads and blocks.
    pub pipeline: Settings,
}

impl Options {
    fn run_writer(&self) -> Result<RunWriter> {
        let mut run = match &self.folder {
            Some(folder) => RunWriter::new(folder, self.force)?,
            None if self.keep_payload => {
                let problem = "there is no run folder to keep the payloads in";
                return Err(Error::setting("--keep-payload", problem, "add -o FOLDER"));
            }
            None if self.keep_tracking => {
                let problem = "there is no run folder to keep the tracking in";
                return Err(Error::setting("--keep-tracking", problem, "add -o FOLDER"));
            }
            None => RunWriter::without_folder(),
        };
        run.keep_payload(self.keep_payload);
        run.keep_tracking(self.keep_tracking);
        Ok(run)
    }
}

fn schedule(config: &Config) -> Schedule {
    Schedule::new(config.waveform.frames, config.waveform.gap_samples, config.seed())
}

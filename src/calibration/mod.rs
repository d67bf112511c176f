//! A set-up's own response, measured back to back and divided out of later estimates.
//! `docs/calibration.md` describes the method and the file.

mod average;
mod correct;
mod settings;

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(crate) use average::Average;
pub(crate) use correct::Corrector;
pub(crate) use settings::settings_of;

use crate::estimate::Domain;
use crate::{Error, Result, text};

/// The `calibration_version` of the files that are written and read.
pub const VERSION: u64 = 1;

/// The end of the name of a set of corrected estimates.
pub(crate) const CALIBRATED_SUFFIX: &str = "-calibrated";

/// The response of every chain of a set-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The version of the file's format.
    pub calibration_version: u64,
    /// The estimates that were averaged.
    pub estimates: u64,
    /// The settings that shape the response, by their keys.
    pub settings: Map<String, Value>,
    /// From sending to the responses' time origin, if both ends shared a clock.
    pub latency_s: Option<f64>,
    /// What `axis` counts.
    pub domain: Domain,
    /// The frequency of each tone or the delay of each tap.
    pub axis: Vec<f64>,
    /// The OFE index or space-time stream of each transmitter.
    pub transmitters: Vec<u32>,
    /// `[rx, tx]`.
    pub chains: Vec<Chain>,
}

/// The way from one transmitter to one receiver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chain {
    /// The receiver's channel.
    pub rx: usize,
    /// The OFE index or space-time stream.
    pub tx: u32,
    /// Its mean power gain over the band.
    pub gain_db: f64,
    /// The one delay after the time origin that fits its response best.
    pub delay_s: f64,
    /// The expected squared error of an entry of `response`.
    pub variance: f32,
    /// The real and the imaginary part along the axis, with the gain and the delay in them.
    pub response: Vec<[f32; 2]>,
}

impl Calibration {
    /// Reads and checks a file.
    pub fn read(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            calibration_version: u64,
        }
        let (text, how) = (text::read_json_text(path)?, "make one with `pilotwave calibrate`");
        let refuse = |problem| Error::file(path, problem, how);
        match text::parse_json(&text, path, "calibration file", how)? {
            Versioned { calibration_version: VERSION } => {}
            Versioned { calibration_version: other } => {
                return Err(refuse(format!("its version is {other}, not {VERSION}")));
            }
        }
        let read: Self = text::parse_json(&text, path, "calibration file, or a damaged one", how)?;
        let is_whole = read.is_whole();
        is_whole.then_some(read).ok_or_else(|| refuse("its chains do not fit its axes".into()))
    }

    fn is_whole(&self) -> bool {
        let count = self.transmitters.len();
        let fits = |(link, chain): (usize, &Chain)| {
            (chain.rx, chain.tx) == (link / count, self.transmitters[link % count])
                && chain.response.len() == self.axis.len()
                && chain.response.iter().flatten().all(|part| part.is_finite())
                && (0.0..f32::INFINITY).contains(&chain.variance)
        };
        !(self.axis.is_empty() || self.chains.is_empty())
            && self.chains.len().is_multiple_of(count)
            && self.chains.iter().enumerate().all(fits)
    }
}

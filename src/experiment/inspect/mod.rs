//! What a capture holds, what is wrong with it, and why no frame was found in it.
//! `docs/faults.md` describes the measurements.

mod channels;
mod examined;
mod faults;
mod no_frames;
mod sample_type;
mod spectra;
mod survey;
mod trial;

use std::path::Path;

use serde::Serialize;

pub use channels::ChannelFigures;
pub(super) use examined::Examined;
pub use faults::Fault;

use super::Options;
use crate::capture::{Capture, CaptureOptions, Corrections, SampleFormat, Source};
use crate::{Error, Result};
use faults::Evidence;
use survey::{Extent, Survey};

/// Where the frames are not known, a channel is late beyond Wi-Fi's usual guard interval.
const GUARD_S: f64 = 0.8e-6;
const LEAST_GUARD_SAMPLES: f64 = 16.0;

/// What [`inspect`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The file of samples.
    pub path: String,
    /// The kind of file, such as `sigmf` or `raw`.
    pub container: &'static str,
    /// How the file was understood where it left a choice.
    pub notes: Vec<String>,
    /// The type that the samples were read as.
    pub format: SampleFormat,
    /// Whether nothing stated the type, so that the likely one was taken.
    pub format_is_guessed: bool,
    /// The type that the bytes of a raw file suggest, if one stands out.
    pub likely_format: Option<SampleFormat>,
    /// Samples a second on each channel, if anything states it.
    pub sample_rate: Option<f64>,
    /// The number of channels.
    pub channels: usize,
    /// Samples on each channel; unknown for a stream that was not read to its end.
    pub samples: Option<u64>,
    /// The centre frequency, if the file gives one.
    pub frequency_hz: Option<f64>,
    /// The samples on each channel that the figures come from.
    pub examined_samples: u64,
    /// Whether those are all that there are.
    pub is_whole: bool,
    /// The places at which the metadata says that samples were lost.
    pub gaps: usize,
    /// The samples that were lost there.
    pub lost_samples: u64,
    /// Those of the examined samples that were NaN or infinite.
    pub non_finite_samples: u64,
    /// Whether the data has the SHA-512 that its metadata lists. Only the whole is checked.
    pub checksum_holds: Option<bool>,
    /// The figures of each channel.
    pub by_channel: Vec<ChannelFigures>,
    /// What is wrong.
    pub faults: Vec<Fault>,
}

/// Measures the capture at `path`: with `is_whole` all of it, or else stretches spread over it. A
/// raw file needs neither type nor rate.
pub fn inspect(
    path: &Path,
    reading: &CaptureOptions,
    is_whole: bool,
    options: &Options,
) -> Result<Inspection> {
    let (mut capture, has_rate, format_is_guessed) = open_with_any_type(path, reading)?;
    let extent = if is_whole { Extent::WHOLE } else { Extent::SAMPLED };
    let (info, gaps) = (capture.info().clone(), capture.gaps().to_vec());
    let stop = &options.pipeline.stop;
    let is_stopped = || stop.load(std::sync::atomic::Ordering::Relaxed);
    let survey = Survey::of(&mut capture, extent, &is_stopped)?;
    let guard_samples = (GUARD_S * info.sample_rate).max(LEAST_GUARD_SAMPLES);
    let mut inspection = Inspection {
        likely_format: likely_format(&capture),
        format: info.format,
        format_is_guessed,
        sample_rate: has_rate.then_some(info.sample_rate),
        channels: info.channels,
        samples: if survey.is_whole { Some(survey.samples) } else { info.samples },
        frequency_hz: info.frequency_hz,
        examined_samples: survey.samples,
        is_whole: survey.is_whole,
        gaps: gaps.len(),
        lost_samples: gaps.iter().map(|gap| gap.1).sum(),
        non_finite_samples: capture.faults().non_finite_samples,
        by_channel: ChannelFigures::of_all(&survey, info.format, guard_samples),
        faults: Vec::new(),
        path: info.path,
        container: info.container,
        notes: info.notes,
        checksum_holds: if is_whole && !is_stopped() { capture.check_sha512()? } else { None },
    };
    inspection.faults = inspection.file_faults(&mut capture)?;
    let evidence = Evidence {
        channels: &inspection.by_channel,
        samples: survey.samples,
        rate_hz: inspection.sample_rate,
        guard_samples,
        corrections: &Corrections::default(),
    };
    inspection.faults.extend(evidence.faults());
    Ok(inspection)
}

impl Inspection {
    fn file_faults(&self, capture: &mut Capture) -> Result<Vec<Fault>> {
        let wrong_type = self.likely_format.filter(|&likely| likely != self.format);
        let mut faults = Vec::from_iter(wrong_type.map(|likely| wrong_format(likely, self.format)));
        faults.extend(silence(&self.by_channel));
        if capture.can_seek() {
            // A file shows that it is cut off only when it is read past its end.
            capture.skip_to(u64::MAX)?;
            capture.read_to_end()?;
        }
        faults.extend(capture.faults().warnings.into_iter().map(|text| Fault::new("file", text)));
        if self.checksum_holds == Some(false) {
            let text = "the data does not have the SHA-512 that its metadata lists; copy it again";
            faults.push(Fault::new("file", text));
        }
        if self.gaps > 0 {
            let text = format!(
                "the metadata marks gaps ({}), in which {} samples were lost; the frames across \
                 them are dropped",
                self.gaps, self.lost_samples
            );
            faults.push(Fault::new("gaps", text));
        }
        Ok(faults)
    }
}

fn wrong_format(likely: SampleFormat, stated: SampleFormat) -> Fault {
    Fault::new("sample_type", format!("the bytes look like {likely} samples, not {stated}; try"))
        .cured_by(format!("--format {likely}"))
}

fn silence(channels: &[ChannelFigures]) -> Option<Fault> {
    let text = "the capture is silent: its value never changes; check that the receiver was \
                streaming, and its gain";
    channels.iter().all(ChannelFigures::is_constant).then(|| Fault::new("silence", text))
}

/// The type that the bytes of `capture` suggest, if it is a raw file.
fn likely_format(capture: &Capture) -> Option<SampleFormat> {
    let is_plain = |(_, options): &(&Path, &CaptureOptions)| {
        capture.info().container == "raw" && options.iq.is_none()
    };
    let (path, options) = capture.origin().filter(is_plain)?;
    let options = CaptureOptions { format: Some(capture.info().format), ..options.clone() };
    sample_type::likely_format(path, &options)
}

/// Whether `error` asks for `flag`, and the file at `path` can be opened again with it.
fn asks_for(flag: &str, error: &Error, path: &Path) -> bool {
    let is_stream = path == Path::new("-") || path.exists() && !path.is_file();
    matches!(error, Error::Setting { key, .. } if key.contains(flag)) && !is_stream
}

/// The capture, and whether its rate is known. If not, it is 1.
fn open_at_any_rate(path: &Path, options: &CaptureOptions) -> Result<(Capture, bool)> {
    match Capture::open(path, options) {
        Err(error) if options.rate_hz.is_none() && asks_for("--rate", &error, path) => {
            let options = CaptureOptions { rate_hz: Some(1.0), ..options.clone() };
            Ok((Capture::open(path, &options)?, false))
        }
        opened => Ok((opened?, true)),
    }
}

/// As [`open_at_any_rate`], and whether the type had to be guessed.
fn open_with_any_type(path: &Path, options: &CaptureOptions) -> Result<(Capture, bool, bool)> {
    match open_at_any_rate(path, options) {
        Err(error) if options.format.is_none() && asks_for("--format", &error, path) => {
            let problem = "its bytes look like no type of sample: it may be silent, very short, \
                           compressed or no capture at all";
            let cure = "if it is raw samples, give --format";
            let likely = sample_type::likely_format(path, options);
            let format = Some(likely.ok_or_else(|| Error::file(path, problem, cure))?);
            let options = CaptureOptions { format, ..options.clone() };
            open_at_any_rate(path, &options).map(|(capture, has_rate)| (capture, has_rate, true))
        }
        opened => opened.map(|(capture, has_rate)| (capture, has_rate, false)),
    }
}

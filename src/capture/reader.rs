//! Reads the samples of a capture.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha512};

use super::describe::no_samples;
use super::format::zero_non_finite;
use super::origin::Origin;
use super::tracks::Tracks;
use super::{CaptureInfo, CaptureOptions, Faults, Source, containers};
use crate::Result;
use crate::dsp::Signal;
use crate::phy::Stream;

/// A file or a pipe of samples in any format that is known, open for reading.
pub struct Capture {
    info: CaptureInfo,
    path: PathBuf,
    tracks: Tracks,
    /// What it was opened with, unless it is a pipe.
    origin: Option<(PathBuf, CaptureOptions)>,
    can_seek: bool,
    position: u64,
    gaps: Vec<(u64, u64)>,
    /// How many of the gaps are past, and the samples lost in those.
    gaps_passed: usize,
    lost_samples: u64,
    promised_samples: u64,
    checksums: Vec<(Origin, String)>,
    warnings: Vec<String>,
    non_finite_samples: u64,
    has_ended: bool,
}

impl Capture {
    /// Opens a file, whose format is recognised by its content, or standard input (`-`). A SigMF
    /// recording is named by either file or by its stem.
    pub fn open(path: &Path, options: &CaptureOptions) -> Result<Self> {
        let layout = containers::describe(path, options)?;
        if let Some(track) = layout.tracks.iter().find(|track| track.samples() == Some(0)) {
            return Err(no_samples(&track.origin.path, track.origin.len.unwrap_or(0)));
        }
        let is_pipe = layout.tracks.iter().any(|track| track.origin.is_pipe);
        let origin = (!is_pipe).then(|| (path.to_owned(), options.clone()));
        let (samples, path) = (layout.samples(), layout.shown().to_owned());
        let info = CaptureInfo {
            path: layout.path.display().to_string(),
            container: layout.container,
            format: layout.format,
            sample_rate: layout.rate_hz.expect("a layout that is settled has a rate"),
            channels: layout.channels.len(),
            samples,
            frequency_hz: layout.frequency_hz,
            selection: options.selection(),
            notes: layout.notes,
        };
        Ok(Self {
            info,
            path,
            tracks: Tracks::open(&layout.tracks, layout.channels)?,
            origin,
            can_seek: layout.tracks.iter().all(|track| track.origin.can_seek),
            position: 0,
            gaps: layout.gaps,
            gaps_passed: 0,
            lost_samples: 0,
            promised_samples: layout.promised_samples.max(samples.unwrap_or(0)),
            checksums: layout.checksums,
            warnings: layout.warnings,
            non_finite_samples: 0,
            has_ended: false,
        })
    }

    /// What the capture holds.
    pub fn info(&self) -> &CaptureInfo {
        &self.info
    }

    /// What the capture was opened with, if it can be opened again: a pipe cannot.
    pub(crate) fn origin(&self) -> Option<(&Path, &CaptureOptions)> {
        self.origin.as_ref().map(|(path, options)| (path.as_path(), options))
    }

    /// Whether [`skip_to`](Self::skip_to) is quick.
    pub(crate) fn can_seek(&self) -> bool {
        self.can_seek
    }

    /// Each sample of the file before which some were lost, and how many.
    #[doc(hidden)]
    pub fn gaps(&self) -> &[(u64, u64)] {
        &self.gaps
    }

    /// The index just past the last sample, which counts lost samples too. It is unknown where
    /// [`CaptureInfo::samples`] is, until the end has been read or skipped to.
    #[doc(hidden)]
    pub fn end_index(&self) -> Option<u64> {
        let samples = self.info.samples.or(self.has_ended.then_some(self.position))?;
        let within = self.gaps.iter().filter(|gap| gap.0 < samples);
        Some(samples.saturating_add(within.map(|gap| gap.1).sum()))
    }

    /// Moves on, so that the next read starts at the first sample whose index is `index` or more.
    /// Indices stay those of the whole capture. It never moves back, and may move to the end.
    ///
    /// It seeks in plain files, and reads through pipes, text and compressed data.
    #[doc(hidden)]
    pub fn skip_to(&mut self, index: u64) -> Result<()> {
        while !self.has_ended {
            let to_gap = self.pass_gaps();
            let wanted = index.saturating_sub(self.position + self.lost_samples).min(to_gap);
            if wanted == 0 {
                break;
            }
            let skipped = self.tracks.skip(wanted)?;
            self.position += skipped;
            self.has_ended = skipped < wanted;
        }
        Ok(())
    }

    /// Whether the data has the `core:sha512` that its SigMF metadata lists, or `None` if it lists
    /// none or is a pipe. It reads the whole data again, and leaves the position as it is.
    #[doc(hidden)]
    pub fn check_sha512(&self) -> Result<Option<bool>> {
        for (origin, listed) in &self.checksums {
            let found = sha512(origin).map_err(|error| origin.explain(error))?;
            if !found.eq_ignore_ascii_case(listed.trim()) {
                return Ok(Some(false));
            }
        }
        Ok((!self.checksums.is_empty()).then_some(true))
    }

    /// Counts the gaps that have been reached, and returns the samples before the next.
    fn pass_gaps(&mut self) -> u64 {
        while let Some(&(sample, lost)) = self.gaps.get(self.gaps_passed) {
            if sample > self.position {
                return sample - self.position;
            }
            (self.gaps_passed, self.lost_samples) =
                (self.gaps_passed + 1, self.lost_samples + lost);
        }
        u64::MAX
    }

    /// Says how the capture was cut off, if it was.
    fn cut_warning(&self) -> Option<String> {
        let (path, samples) = (self.path.display(), self.position);
        if self.promised_samples <= samples {
            return self.tracks.end_warning(samples);
        }
        Some(format!(
            "{path} is cut off: it holds {samples} samples of the {} that its metadata describes, \
             and those were used; copy it again to get the rest",
            self.promised_samples
        ))
    }
}

fn sha512(origin: &Origin) -> io::Result<String> {
    let (mut input, mut hash, mut bytes) = (origin.open()?, Sha512::new(), vec![0; 1 << 16]);
    loop {
        match input.read(&mut bytes)? {
            0 => return Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()),
            count => hash.update(&bytes[..count]),
        }
    }
}

impl Source for Capture {
    fn stream(&self) -> Stream {
        let CaptureInfo { sample_rate, channels, format, .. } = self.info;
        Stream { sample_rate_hz: sample_rate, channels, real: format.is_real() }
    }

    fn total_samples(&self) -> Option<u64> {
        self.info.samples
    }

    fn is_live(&self) -> bool {
        self.origin.is_none()
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        let room = room.start..room.start + self.pass_gaps().min(room.len() as u64) as usize;
        let count = self.tracks.read(block, room.clone())?;
        if count == 0 {
            self.has_ended = true;
            return match self.position {
                0 => Err(no_samples(&self.path, self.tracks.spare_bytes() as u64)),
                _ => Ok(None),
            };
        }
        if self.tracks.may_be_non_finite() {
            for channel in block.channels_mut() {
                self.non_finite_samples += zero_non_finite(&mut channel[room.start..][..count]);
            }
        }
        let start = self.position + self.lost_samples;
        self.position += count as u64;
        Ok(Some(start..start + count as u64))
    }

    fn faults(&self) -> Faults {
        let count = self.non_finite_samples;
        let cure = match self.info.container {
            "csv" => "look for empty cells".to_owned(),
            _ => format!("check that the samples are {}", self.info.format),
        };
        let non_finite = (count > 0).then(|| {
            format!(
                "{}: NaN or infinite samples were read as zero ({count} in all); if there are \
                 many, {cure}",
                self.path.display()
            )
        });
        let cut = self.has_ended.then(|| self.cut_warning()).flatten();
        let warnings = self.warnings.iter().cloned().chain(cut).chain(non_finite).collect();
        Faults { non_finite_samples: count, warnings }
    }
}

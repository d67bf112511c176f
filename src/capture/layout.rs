//! Where the samples of a capture lie, in terms that are the same for every format.

use std::path::{Path, PathBuf};

use super::describe::{agree, lacks};
use super::limits::{channels_problem, listed, quoted, rate_problem};
use super::names::Hints;
use super::origin::{Origin, shown};
use super::{CaptureOptions, SampleFormat};
use crate::{Error, Result};

/// A run of bytes that holds samples of one type, with its columns interleaved.
pub(super) struct Track {
    pub origin: Origin,
    pub format: SampleFormat,
    pub columns: usize,
    pub scale: Scale,
}

/// What a stored sample stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    /// What its [`SampleFormat`] says.
    Full,
    /// That, times a factor.
    Times(f32),
    /// A magnitude, to be multiplied by a factor, and a phase in radians.
    Polar(f32),
    /// The number itself, even if it is an integer.
    Plain,
}

/// A column of a track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tap {
    pub track: usize,
    pub column: usize,
}

/// A channel of the capture: one column, or two real ones as I and Q.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub name: String,
    pub main: Tap,
    pub quadrature: Option<Tap>,
}

/// A capture whose metadata has been read.
pub(super) struct Layout {
    pub container: &'static str,
    pub path: PathBuf,
    pub format: SampleFormat,
    pub rate_hz: Option<f64>,
    pub frequency_hz: Option<f64>,
    pub tracks: Vec<Track>,
    pub channels: Vec<Channel>,
    /// The samples that the metadata speaks of.
    pub promised_samples: u64,
    /// Each sample before which some were lost, and how many.
    pub gaps: Vec<(u64, u64)>,
    /// Files, and the SHA-512 that each should have.
    pub checksums: Vec<(Origin, String)>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Track {
    pub fn new(origin: Origin, format: SampleFormat, columns: usize) -> Self {
        Self { origin, format, columns, scale: Scale::Full }
    }

    /// The size of one sample of all columns.
    pub fn sample_bytes(&self) -> usize {
        self.format.bytes() * self.columns
    }

    pub fn samples(&self) -> Option<u64> {
        self.origin.len.map(|bytes| bytes / self.sample_bytes() as u64)
    }
}

impl Layout {
    /// A capture whose channels are the columns of `tracks`, of which there is at least one.
    pub fn new(container: &'static str, tracks: Vec<Track>) -> Self {
        let taps = tracks.iter().enumerate().flat_map(|(track, stored)| {
            (0..stored.columns).map(move |column| Tap { track, column })
        });
        let channel = |main| Channel { name: String::new(), main, quadrature: None };
        Self {
            container,
            path: tracks[0].origin.path.clone(),
            format: tracks[0].format,
            rate_hz: None,
            frequency_hz: None,
            channels: taps.map(channel).collect(),
            tracks,
            promised_samples: 0,
            gaps: Vec::new(),
            checksums: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Checks the file's word against the user's, and fills in the rest from its name.
    pub fn settle(mut self, options: &CaptureOptions) -> Result<Self> {
        let path = &*self.path;
        if let Some(problem) = self.rate_hz.and_then(rate_problem) {
            return Err(Error::file(shown(path), problem, "correct its sample rate"));
        }
        agree("--format", options.format, Some(self.format), path)?;
        agree("--channels", options.channels, Some(self.channels.len()), path)?;
        self.rate_hz = agree("--rate", options.rate_hz, self.rate_hz, path)?;
        self.frequency_hz = self.frequency_hz.filter(|frequency_hz| frequency_hz.is_finite());
        if !self.container.starts_with("sigmf") {
            let hints = Hints::of(path);
            self.notes.extend(hints.fill(&mut self.rate_hz, &mut self.frequency_hz));
        }
        match self.rate_hz {
            Some(_) => Ok(self),
            None => Err(lacks(path, "sample rate", "--rate", "20e6")),
        }
    }

    /// Adds the channels of `other`, which was recorded at the same time.
    pub fn join(mut self, other: Self) -> Result<Self> {
        let first = shown(&self.path).display();
        let refuse = |problem: String| {
            Error::file(shown(&other.path), problem, "read the two one at a time")
        };
        if let Some((own, new)) = self.rate_hz.zip(other.rate_hz).filter(|(own, new)| own != new) {
            return Err(refuse(format!("its rate is {new}, but that of {first} is {own}")));
        }
        if self.format.is_real() != other.format.is_real() {
            return Err(refuse(format!("one of it and {first} is real, the other complex")));
        }
        if self.gaps != other.gaps {
            return Err(refuse(format!("it has lost other samples than {first}")));
        }
        if let Some(problem) = channels_problem((self.channels.len() + other.channels.len()) as u64)
        {
            return Err(refuse(problem));
        }
        let moved = |tap: Tap| Tap { track: tap.track + self.tracks.len(), ..tap };
        self.channels.extend(other.channels.into_iter().map(|channel| Channel {
            main: moved(channel.main),
            quadrature: channel.quadrature.map(moved),
            ..channel
        }));
        self.tracks.extend(other.tracks);
        self.promised_samples = self.promised_samples.max(other.promised_samples);
        self.checksums.extend(other.checksums);
        self.warnings.extend(other.warnings);
        for note in other.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        Ok(self)
    }

    /// Joins all of `layouts`, or gives `None` if there are none.
    pub fn joined(mut layouts: impl Iterator<Item = Result<Self>>) -> Result<Option<Self>> {
        let Some(first) = layouts.next().transpose()? else { return Ok(None) };
        layouts.try_fold(first, |all, next| all.join(next?)).map(Some)
    }

    /// Keeps the channels that `wanted` gives, all by name or all by number.
    pub fn select(&mut self, wanted: &[String]) -> Result<()> {
        let named = |name: &String| {
            self.channels.iter().find(|c| !c.name.is_empty() && c.name.eq_ignore_ascii_case(name))
        };
        let by_name = wanted.iter().all(|name| named(name).is_some());
        let find = |word: &String| match word.parse::<usize>() {
            Ok(index) if !by_name => self.channels.get(index),
            _ => named(word),
        };
        let chosen = wanted.iter().map(|word| find(word).cloned().ok_or_else(|| self.absent(word)));
        let chosen = chosen.collect::<Result<Vec<_>>>()?;
        if let Some(problem) = channels_problem(chosen.len() as u64) {
            return Err(Error::setting("--select", problem, "choose fewer"));
        }
        self.channels = chosen;
        Ok(())
    }

    fn absent(&self, word: &str) -> Error {
        let names = self.channels.iter().map(|c| c.name.as_str()).filter(|name| !name.is_empty());
        let mut cure = format!("give numbers from 0 to {}", self.channels.len() - 1);
        if names.clone().next().is_some() {
            cure += &format!(", or names out of {}", listed(names));
        }
        let problem = format!("{} has no channel {}", shown(&self.path).display(), quoted(word));
        Error::setting("--select", problem, cure)
    }

    /// Takes real channels two at a time as I and Q.
    pub fn pair(&mut self) -> Result<()> {
        let (pairs, []) = self.channels.as_chunks::<2>() else {
            let problem = format!("{} real channels do not pair up", self.channels.len());
            return Err(Error::setting("--iq", problem, "choose I and Q with --select"));
        };
        let pair = |[i, q]: &[Channel; 2]| Channel { quadrature: Some(q.main), ..i.clone() };
        self.channels = pairs.iter().map(pair).collect();
        self.format = self.format.with_real(false);
        Ok(())
    }

    /// The samples of the shortest track, if all lengths are known.
    pub fn samples(&self) -> Option<u64> {
        self.tracks.iter().map(Track::samples).min().flatten()
    }

    /// What messages call the capture.
    pub fn shown(&self) -> &Path {
        shown(&self.path)
    }
}

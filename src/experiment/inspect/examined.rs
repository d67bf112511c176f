//! A capture on its way into a run: corrected as the user asks, and looked at afterwards.

use std::ops::Range;

use super::channels::ChannelFigures;
use super::faults::{Evidence, Fault};
use super::no_frames::Inquiry;
use super::survey::{Extent, Survey};
use crate::Result;
use crate::capture::{Capture, Corrections, Corrector, Faults, Source};
use crate::config::ReceiverConfig;
use crate::dsp::Signal;
use crate::phy::Stream;
use crate::pipeline::Received;
use crate::run::RunWriter;

/// The channels that get a warning each for one kind of fault. `run.json` lists all.
const WARNED_CHANNELS: usize = 4;

/// The source of a run.
pub(in crate::experiment) struct Examined<'a> {
    capture: &'a mut Capture,
    corrections: &'a Corrections,
    corrector: Option<Corrector>,
    /// The first samples of a capture that cannot be opened again.
    head: Option<Signal>,
}

impl<'a> Examined<'a> {
    pub fn new(capture: &'a mut Capture, corrections: &'a Corrections) -> Result<Self> {
        let stream = capture.stream();
        let head = capture.origin().is_none().then(|| Signal::zeros(stream.channels, 0));
        Ok(Self { corrector: Corrector::new(corrections, stream)?, capture, corrections, head })
    }

    /// Notes the capture's faults, which are the same whichever part of it was received.
    pub fn note_faults(
        &self,
        config: &ReceiverConfig,
        received: &mut Received,
        run: &mut RunWriter,
    ) {
        let (info, signal) = (self.capture.info(), &config.resolved()["waveform"]["signal"]);
        if signal == "intensity" && info.container == "wav" && !info.format.is_real() {
            let warning = "each pair of the WAV file's channels is read as I and Q, and an intensity \
                           uses only I; if each channel is a detector, add --real";
            received.warnings.push(warning.into());
        }
        let Some((_, _, faults)) = self.look(config, Extent::GLANCE) else { return };
        for kind in faults.chunk_by(|a, b| a.kind == b.kind) {
            let (warned, rest) = kind.split_at(kind.len().min(WARNED_CHANNELS));
            received.warnings.extend(warned.iter().map(|fault| fault.text.clone()));
            received.warnings.extend(rest.first().map(|Fault { kind, .. }| {
                format!("further channels ({}) have this fault, {kind}; see run.json", rest.len())
            }));
        }
        run.set("faults", faults);
    }

    /// The likeliest reason why all of the capture has given no frame.
    pub fn why_no_frames(&self, config: &ReceiverConfig, received: &Received) -> Option<Fault> {
        let (survey, channels, faults) = &self.look(config, Extent::SEARCH)?;
        let (capture, corrections) = (&*self.capture, self.corrections);
        Some(Inquiry { capture, corrections, config, received, survey, channels, faults }.reason())
    }

    /// `None` if the capture can no longer be read, which must not cost the run its result.
    fn look(
        &self,
        config: &ReceiverConfig,
        extent: Extent,
    ) -> Option<(Survey, Vec<ChannelFigures>, Vec<Fault>)> {
        let stream = self.stream();
        let survey = match self.capture.origin() {
            Some((path, options)) => Capture::open(path, options)
                .and_then(|mut capture| Survey::of(&mut capture, extent, &|| false))
                .inspect_err(|error| tracing::info!("cannot look for faults: {error}"))
                .ok()?,
            None => Survey::of_signal(self.head.as_ref()?, stream),
        };
        let guard_samples = config.prefix_s.unwrap_or(super::GUARD_S) * stream.sample_rate_hz;
        let channels = ChannelFigures::of_all(&survey, self.capture.info().format, guard_samples);
        let evidence = Evidence {
            channels: &channels,
            samples: survey.samples,
            rate_hz: Some(stream.sample_rate_hz),
            guard_samples,
            corrections: self.corrections,
        };
        let faults = evidence.faults();
        Some((survey, channels, faults))
    }
}

impl Source for Examined<'_> {
    fn stream(&self) -> Stream {
        self.capture.stream()
    }

    fn total_samples(&self) -> Option<u64> {
        self.capture.total_samples()
    }

    fn is_live(&self) -> bool {
        self.capture.is_live()
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        let mut read = |block: &mut Signal, room: Range<usize>| -> Result<Option<Range<u64>>> {
            let read = self.capture.read(block, room.clone())?;
            if let (Some(head), Some(read)) = (&mut self.head, &read) {
                let wanted = Extent::SEARCH.stretch_samples(head.channel_count()) - head.len();
                let count = wanted.min((read.end - read.start) as usize);
                head.append(block.slice(room.start..room.start + count));
            }
            Ok(read)
        };
        match &mut self.corrector {
            Some(corrector) => corrector.read(&mut read, block, room),
            None => read(block, room),
        }
    }

    fn faults(&self) -> Faults {
        self.capture.faults()
    }
}

//! The two stages of every receiver: the correlator, which sees every sample, and the frame
//! worker, which sees one frame.

use std::hash::Hasher;
use std::ops::Range;
use std::sync::Arc;

use super::{Frame, Funnel, Rejection};
use crate::dsp::{Signal, SignalView};
use crate::estimate::{Method, TapRequest};
use crate::pilot::OwnPilots;

/// The samples that a receiver is built for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stream {
    /// Samples a second on each channel.
    pub sample_rate_hz: f64,
    /// One channel for each antenna or detector.
    pub channels: usize,
    /// Whether the imaginary parts are all zero.
    pub real: bool,
}

/// What every receiver can be told.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ReceiveOptions {
    /// How the channel is estimated.
    pub method: Method,
    /// The taps to estimate, where the pilots are chips.
    pub taps: TapRequest,
    /// Estimates only, and leaves the payloads undecoded.
    pub skip_payload: bool,
    /// Ignores the pilots of the data symbols, and keeps the preamble's phase and timing.
    pub skip_tracking: bool,
    /// Adds an estimate from the data symbols of each Wi-Fi payload whose checksums hold.
    pub data_estimates: bool,
    /// Looks only for Wi-Fi frames that cover this frequency, counted from the stream's centre.
    pub channel_offset_hz: Option<f64>,
}

/// A PHY's receiving side, built for one [`Stream`]. It makes the stages that threads then own.
pub trait Receiver: Send + Sync {
    /// A correlator at the start of the stream.
    #[doc(hidden)]
    fn correlator(&self) -> Box<dyn Correlator>;

    /// One of any number of frame workers.
    #[doc(hidden)]
    fn worker(&self) -> Box<dyn FrameWorker>;

    /// The stage after the workers, if a frame can say something about a later one.
    #[doc(hidden)]
    fn sequencer(&self) -> Option<Box<dyn Sequencer>> {
        None
    }

    /// Has its workers expect `own` in every field that those stand in for. A PHY with no pilots on
    /// tones has no such field.
    #[doc(hidden)]
    fn expect_pilots(&mut self, _own: &Arc<OwnPilots>) {}
}

/// Sees every frame in the order of the stream.
pub trait Sequencer: Send {
    /// Adds to `frame` what earlier frames said of it.
    fn follow(&mut self, frame: &mut Frame);

    /// Hashes all that it may yet add to frames that start at `sample` of the input or later.
    fn hash_memory(&self, sample: u64, hasher: &mut dyn Hasher);
}

/// The part of the stream that is at hand.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    /// The samples, all finite.
    pub samples: SignalView<'a>,
    /// The index of the first of them in the stream.
    pub first_sample: u64,
    /// Whether the stream ends with them.
    pub is_last: bool,
}

impl Window<'_> {
    /// The index after the last sample.
    pub fn end(&self) -> u64 {
        self.first_sample + self.samples.len() as u64
    }

    /// Copies `span` into `copy`, with zeros for what lies outside the window.
    pub fn copy_span(&self, span: Range<i64>, copy: &mut Signal) {
        let (channels, first) = (self.samples.channel_count(), self.first_sample as i64);
        let inside = |index: i64| (index - first).clamp(0, self.samples.len() as i64) as usize;
        let len = (span.end - span.start) as usize;
        copy.resize(channels, 0);
        copy.resize(channels, ((first - span.start).max(0) as usize).min(len));
        copy.append(self.samples.slice(inside(span.start)..inside(span.end)));
        copy.resize(channels, len);
    }
}

/// A frame that a correlator has found. Indices count the stream's own samples.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Candidate {
    /// The frame's first sample. It is negative if the stream began inside the preamble.
    pub start: i64,
    /// The stream must reach this far, or the frame is cut off.
    pub needed_end: i64,
    /// The samples that the worker wants, with its margins. What the stream lacks is zero.
    pub span: Range<i64>,
    /// The carrier offset, as far as it is known.
    pub cfo_hz: f64,
    /// Where in the stream's band the preamble was found, from the centre.
    pub band_offset_hz: f64,
    /// The header's bits, if the correlator decoded them, in a packing that is the PHY's own.
    pub header: [u64; 3],
}

/// Finds frames and their lengths. What it finds must not depend on how the stream is cut into
/// windows.
pub trait Correlator: Send {
    /// Searches as far as `window` allows, adds candidates to `found` in the order of their
    /// starts, and counts those that it rejects itself.
    ///
    /// Returns the first sample that it, or the span of a later candidate, may still need. The
    /// next window starts there or earlier, and ends later than this one.
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64;

    /// Readies a new correlator for windows that start at `sample`, and says whether it can do so.
    /// It must keep to the positions that a search from sample 0 looks at, so that the two agree
    /// once they have seen the same few frames.
    fn skip_to(&mut self, _sample: u64) -> bool {
        false
    }

    /// Hashes what steers its search from here on, beyond the samples and its recent candidates.
    fn hash_memory(&self, _hasher: &mut dyn Hasher) {}
}

/// Synchronises, estimates and decodes one frame at a time. A result must not depend on the
/// frames that the worker saw before.
pub trait FrameWorker: Send {
    /// Fills `frame`, which is empty, from `samples`, which holds the candidate's span and may be
    /// overwritten.
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection>;

    /// The same for a frame that lies in `window`. A worker that would change no sample can spare
    /// the `copy` of the span.
    fn receive_in(
        &mut self,
        candidate: &Candidate,
        window: Window<'_>,
        copy: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        window.copy_span(candidate.span.clone(), copy);
        self.receive(candidate, copy, frame)
    }
}

/// Receives every frame of a signal in memory, on the calling thread.
pub fn receive_all(receiver: &dyn Receiver, signal: &Signal) -> (Vec<Frame>, Funnel) {
    let window = Window { samples: signal.view(), first_sample: 0, is_last: true };
    let (mut candidates, mut funnel) = (Vec::new(), Funnel::default());
    receiver.correlator().search(window, &mut candidates, &mut funnel);

    let (mut worker, mut samples, mut frames) = (receiver.worker(), Signal::default(), Vec::new());
    let mut sequencer = receiver.sequencer();
    for candidate in candidates {
        if candidate.needed_end > window.end() as i64 {
            funnel.reject(Rejection::CUT_OFF);
            continue;
        }
        window.copy_span(candidate.span.clone(), &mut samples);
        let mut frame = Frame::default();
        match worker.receive(&candidate, &mut samples, &mut frame) {
            Ok(()) => {
                sequencer.iter_mut().for_each(|stage| stage.follow(&mut frame));
                funnel.accept(&frame);
                frames.push(frame);
            }
            Err(rejection) => funnel.reject(rejection),
        }
    }
    (frames, funnel)
}

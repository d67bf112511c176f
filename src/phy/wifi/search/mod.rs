//! The correlator: finds L-STFs, confirms and times their L-LTFs, and reads L-SIG for the length.
//!
//! It works on the stream at 20 MS/s, in chunks at fixed positions, so its results do not depend
//! on the windows that it is given.

mod gate;
pub(super) mod previous;
mod timing;

use std::ops::Range;

use super::band::Band;
use super::layout::samples_in;
use super::legacy::{self, LSig};
use super::offset::OffsetRemover;
use super::preamble::{BODY, LTF_START, Preamble, RATE_HZ, SIGNAL_START, SYMBOL};
use super::rejections::{BAD_L_SIG, CUT_OFF_IN_PREAMBLE, NO_LONG_TRAINING};
use super::tuner::{Excerpt, Tuner};
use crate::dsp::Signal;
use crate::kernel::{self, samples::rotate};
use crate::phy::{Candidate, Correlator, Funnel, Rejection, Window};
use gate::{BLOCK, Edge, Gate};
use previous::Previous;
use timing::{Timer, Timing};

/// The positions that the gate tests at once.
const CHUNK: i64 = 8192;
/// What confirming an edge needs before it: the L-STF, if the edge is a period late.
const BEFORE_EDGE: usize = LTF_START + BODY + 1;
/// What it needs after it: all up to the end of L-SIG, if the edge is a period early.
const AFTER_EDGE: usize = SIGNAL_START - LTF_START + SYMBOL + BODY + 1;
/// Inside a frame only a stronger one can be read. Asking for that spares a look at the frame's
/// own second STF, which is half as long.
const MIN_LIKENESS_IN_FRAME: f32 = 0.68;
/// How much more power the BPSK of L-SIG must have on its own axis than on the other.
const MIN_AXIS_RATIO: f32 = 1.3;
/// How far the end of a frame may seem to lie beyond its last sample.
const TIMING_SLACK: i64 = 8;

pub(super) struct WifiCorrelator {
    band: Band,
    tuner: Tuner,
    gate: Gate,
    timer: Timer,
    offset: OffsetRemover,
    preamble: Preamble,
    /// The first position that the gate has yet to test.
    next: i64,
    /// Edges before this position belong to the preamble last found.
    preamble_end: i64,
    /// The end of the frames found so far.
    frames_end: i64,
    previous: Previous,
    edges: Vec<Edge>,
    scratch: Signal,
}

impl WifiCorrelator {
    pub fn new(band: Band) -> Self {
        Self {
            tuner: band.subchannel.clone(),
            band,
            gate: Gate::default(),
            timer: Timer::new(),
            offset: OffsetRemover::new(BLOCK),
            preamble: Preamble::new(),
            next: 0,
            preamble_end: 0,
            frames_end: 0,
            previous: Previous::default(),
            edges: Vec::new(),
            scratch: Signal::default(),
        }
    }

    /// The input that the next chunk, and the start of its candidates' spans, depend on.
    fn needed(&self) -> Range<i64> {
        let before = BEFORE_EDGE.max(gate::LOOK_BACK) as i64;
        let after = AFTER_EDGE.max(gate::LOOK_AHEAD) as i64;
        let span = self.tuner.input_span(self.next - before..self.next + CHUNK + after);
        span.start - self.band.margin..span.end
    }

    /// Every frame around the stream's centre has L-STF tones in the middle 20 MHz.
    fn find_edges(&mut self, window: Window<'_>) {
        let samples =
            self.next - gate::LOOK_BACK as i64..self.next + CHUNK + gate::LOOK_AHEAD as i64;
        let first = window.first_sample as i64;
        let is_held = first <= samples.start && samples.end <= window.end() as i64;
        let view = if self.tuner.is_direct() && is_held {
            window.samples.slice((samples.start - first) as usize..(samples.end - first) as usize)
        } else {
            let excerpt = Excerpt { origin: 0, samples, centre_hz: 0.0 };
            self.tuner.take(window, &excerpt, &mut self.scratch);
            self.scratch.view()
        };
        self.gate.find(view, self.next, &mut self.edges);
    }

    /// Leaves the sub-channel with the clearest L-LTF in the preamble, and returns its centre.
    fn synchronise(&mut self, window: Window<'_>, edge: Edge) -> Option<(f64, Timing)> {
        let mut best: Option<(f64, Timing)> = None;
        for &centre_hz in self.band.subchannel_centres_hz() {
            let samples = edge.position - BEFORE_EDGE as i64..edge.position + AFTER_EDGE as i64;
            self.tuner.take(window, &Excerpt { origin: 0, samples, centre_hz }, &mut self.scratch);
            self.offset.remove(&mut self.scratch, BEFORE_EDGE - LTF_START);
            for channel in self.scratch.channels_mut() {
                rotate(kernel::level(), channel, 0.0, -edge.cfo_hz / RATE_HZ);
            }
            let Some(timing) = self.timer.find(&self.scratch, BEFORE_EDGE) else { continue };
            if best.is_none_or(|(_, best)| timing.compactness > best.compactness) {
                best = Some((centre_hz, timing));
                std::mem::swap(&mut self.scratch, &mut self.preamble.samples);
            }
        }
        best
    }

    fn confirm(&mut self, window: Window<'_>, edge: Edge) -> Result<Candidate, Rejection> {
        let (band_offset_hz, timing) = self.synchronise(window, edge).ok_or(NO_LONG_TRAINING)?;
        let start = (edge.position - LTF_START as i64) as f64 + timing.delay;
        self.preamble.train(((BEFORE_EDGE - LTF_START) as f64 + timing.delay).round() as usize);
        let step = self.tuner.step;
        let input_at = |samples: i64| ((start + samples as f64) * step).round() as i64;
        let header_end = (SIGNAL_START + SYMBOL) as i64;
        if input_at(header_end - TIMING_SLACK) > window.end() as i64 {
            return Err(CUT_OFF_IN_PREAMBLE);
        }

        let is_bpsk = self.preamble.axis_ratio(0) > MIN_AXIS_RATIO;
        let word = is_bpsk.then(|| self.preamble.decode(0..1, &legacy::UNIT));
        let l_sig = word.and_then(LSig::from_bits).ok_or(BAD_L_SIG)?;
        let length = samples_in(l_sig.duration_ns(), 20) as i64;
        self.preamble_end = start as i64 + header_end;
        self.frames_end = self.frames_end.max(start as i64 + length);
        // The later formats, which all signal the lowest rate, round their length up to a symbol.
        let slack = if l_sig.mcs == 0 { SYMBOL as i64 } else { TIMING_SLACK };
        let mut candidate = Candidate {
            start: input_at(0),
            needed_end: input_at(length - slack),
            span: input_at(0) - self.band.margin..input_at(length) + self.band.margin,
            cfo_hz: edge.cfo_hz + self.preamble.cfo_hz(),
            band_offset_hz,
            header: [l_sig.bits(), 0, 0],
        };
        self.previous.link(&mut candidate, input_at(length), l_sig.mcs == 0, self.band.rate_hz);
        Ok(candidate)
    }
}

impl Correlator for WifiCorrelator {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        let end = window.end() as i64;
        while self.needed().end <= end || (window.is_last && self.needed().start < end) {
            self.find_edges(window);
            for index in 0..self.edges.len() {
                let edge = self.edges[index];
                let in_frame = edge.position < self.frames_end;
                if edge.position < self.preamble_end
                    || (in_frame && edge.likeness < MIN_LIKENESS_IN_FRAME)
                {
                    continue;
                }
                match self.confirm(window, edge) {
                    Ok(candidate) => found.push(candidate),
                    Err(NO_LONG_TRAINING) if in_frame => {}
                    Err(rejection) => funnel.reject(rejection),
                }
            }
            self.next += CHUNK;
        }
        self.previous.needed_from(self.needed().start, self.band.rate_hz).clamp(0, end) as u64
    }
}

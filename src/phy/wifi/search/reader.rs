//! Reads one 20 MHz sub-channel: from the end of an L-STF to a candidate.

use std::ops::Range;

use super::Place;
use super::gate::{self, BLOCK, Edge, Gate};
use super::survey::MIN_SHARE;
use super::timing::{Timer, Timing};
use crate::Complex;
use crate::dsp::{Signal, SignalView};
use crate::kernel::{self, samples::dot_conj, samples::energy, samples::rotate};
use crate::phy::wifi::band::Band;
use crate::phy::wifi::layout::samples_in;
use crate::phy::wifi::legacy::{self, LSig};
use crate::phy::wifi::offset::OffsetRemover;
use crate::phy::wifi::preamble::{BODY, LTF_START, Preamble, RATE_HZ, SIGNAL_START, SYMBOL};
use crate::phy::wifi::rejections::{BAD_L_SIG, CUT_OFF_IN_PREAMBLE};
use crate::phy::wifi::tuner::Excerpt;
use crate::phy::{Candidate, Rejection, Window};

/// What confirming an edge needs before it: the L-STF, if the edge is a period late.
pub const BEFORE_EDGE: usize = LTF_START + BODY + 1;
/// From a frame's start to the end of L-SIG.
pub const HEADER_END: i64 = (SIGNAL_START + SYMBOL) as i64;
/// How much more power the BPSK of L-SIG must have on its own axis than on the other.
const MIN_AXIS_RATIO: f32 = 1.3;
/// How far the end of a frame may seem to lie beyond its last sample.
const TIMING_SLACK: i64 = 8;
/// The stream's DC gets through the filter of a sub-channel that is this near.
const DC_REACH_HZ: f64 = 11.2e6;

/// What is needed after an edge, if that is a period early, to read `symbols` from L-SIG on.
pub const fn after_edge(symbols: usize) -> usize {
    SIGNAL_START - LTF_START + symbols * SYMBOL + BODY + 1
}

/// A preamble whose L-SIG holds. Times count samples at 20 MS/s.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub start: f64,
    /// The centre of its sub-channel.
    pub found_hz: f64,
    pub cfo_hz: f64,
    pub l_sig: LSig,
    /// The power of its L-LTF.
    pub power: f32,
}

impl Sighting {
    pub fn length(&self) -> i64 {
        samples_in(self.l_sig.duration_ns(), 20) as i64
    }
}

pub struct Reader {
    pub band: Band,
    /// That of the last sighting.
    pub preamble: Preamble,
    /// The symbols that it takes from L-SIG on.
    symbols: usize,
    gate: Gate,
    timer: Timer,
    offset: OffsetRemover,
}

impl Reader {
    pub fn new(band: Band, symbols: usize) -> Self {
        let (gate, timer, offset) = (Gate::default(), Timer::new(), OffsetRemover::new(BLOCK));
        Self { band, preamble: Preamble::new(), symbols, gate, timer, offset }
    }

    /// Replaces `edges` with those at `positions` in the sub-channel around `centre_hz`.
    pub fn find_edges(
        &mut self,
        window: Window<'_>,
        centre_hz: f64,
        positions: Range<i64>,
        edges: &mut Vec<Edge>,
    ) {
        let samples =
            positions.start - gate::LOOK_BACK as i64..positions.end + gate::LOOK_AHEAD as i64;
        let (first, tuner) = (window.first_sample as i64, &mut self.band.subchannel);
        let is_held = first <= samples.start && samples.end <= window.end() as i64;
        let view = if tuner.is_direct() && is_held {
            window.samples.slice((samples.start - first) as usize..(samples.end - first) as usize)
        } else {
            let scratch = &mut self.preamble.samples;
            tuner.take(window, &Excerpt { origin: 0, samples, centre_hz }, scratch);
            if centre_hz != 0.0 && centre_hz.abs() < DC_REACH_HZ {
                remove_tone(scratch, -centre_hz);
            }
            scratch.view()
        };
        self.gate.find(view, positions.start, edges);
    }

    /// Looks for the L-LTF that starts near `edge` in the sub-channel around `centre_hz`.
    pub fn synchronise(
        &mut self,
        window: Window<'_>,
        edge: Edge,
        centre_hz: f64,
    ) -> Option<Timing> {
        let samples =
            edge.position - BEFORE_EDGE as i64..edge.position + after_edge(self.symbols) as i64;
        let taken = &mut self.preamble.samples;
        self.band.subchannel.take(window, &Excerpt { origin: 0, samples, centre_hz }, taken);
        if centre_hz == 0.0 {
            self.offset.remove(taken, BEFORE_EDGE - LTF_START);
        }
        for channel in taken.channels_mut() {
            rotate(kernel::level(), channel, 0.0, -edge.cfo_hz / RATE_HZ);
        }
        self.timer.find(taken, BEFORE_EDGE)
    }

    /// The power in the middle of the L-LTF, `delay` after the edge of the last `synchronise`.
    pub fn power(&self, delay: f64) -> f32 {
        let first = (BEFORE_EDGE as f64 + delay) as usize + BODY / 2;
        power(self.preamble.samples.slice(first..first + 3 * BODY / 2))
    }

    /// Whether that L-LTF is the sub-channel's own, and not what the filter leaves of another's.
    pub fn is_own(&self, window: Window<'_>, edge: Edge, timing: Timing) -> bool {
        let [first, end] = [BODY / 2, 2 * BODY].map(|samples| {
            let at = self.input_at(edge.position as f64 + timing.delay, samples as i64);
            (at - window.first_sample as i64).clamp(0, window.samples.len() as i64) as usize
        });
        timing.fills_band
            && self.power(timing.delay).min(timing.power)
                > MIN_SHARE * power(window.samples.slice(first..end))
    }

    /// The share of that L-LTF's power that repeats after one period.
    pub fn likeness(&self, timing: Timing) -> f32 {
        let (first, length) = ((BEFORE_EDGE as f64 + timing.delay) as usize, 3 * BODY / 2);
        let [early, late] =
            [first, first + BODY].map(|at| self.preamble.samples.slice(at..at + length));
        let products =
            early.channels().zip(late.channels()).map(|(a, b)| dot_conj(kernel::level(), a, b));
        products.sum::<Complex>().norm() / (length as f32 * (power(early) + power(late)) / 2.0)
    }

    /// Reads L-SIG, after `synchronise` has given `timing` for the same edge and centre.
    pub fn read(
        &mut self,
        window: Window<'_>,
        edge: Edge,
        found_hz: f64,
        timing: Timing,
    ) -> Result<Sighting, Rejection> {
        let start = (edge.position - LTF_START as i64) as f64 + timing.delay;
        if self.input_at(start, HEADER_END - TIMING_SLACK) > window.end() as i64 {
            return Err(CUT_OFF_IN_PREAMBLE);
        }
        self.preamble.train(((BEFORE_EDGE - LTF_START) as f64 + timing.delay).round() as usize);
        let is_bpsk = self.preamble.axis_ratio(0) > MIN_AXIS_RATIO;
        let word = is_bpsk.then(|| self.preamble.decode(0..1, &legacy::UNIT));
        let l_sig = word.and_then(LSig::from_bits).ok_or(BAD_L_SIG)?;
        let cfo_hz = edge.cfo_hz + self.preamble.cfo_hz();
        Ok(Sighting { start, found_hz, cfo_hz, l_sig, power: self.power(timing.delay) })
    }

    pub fn candidate(&self, sighting: &Sighting, place: Place) -> Candidate {
        let (length, margin) = (sighting.length(), self.band.margin);
        let input_at = |samples| self.input_at(sighting.start, samples);
        // The later formats, which all signal the lowest rate, round their length up to a symbol.
        let slack = if sighting.l_sig.mcs == 0 { SYMBOL as i64 } else { TIMING_SLACK };
        Candidate {
            start: input_at(0),
            needed_end: input_at(length - slack),
            span: input_at(0) - margin..input_at(length) + margin,
            cfo_hz: sighting.cfo_hz,
            band_offset_hz: sighting.found_hz,
            header: [place.word(sighting.l_sig), 0, 0],
        }
    }

    /// The input that `samples` at 20 MS/s, and the span of a frame that starts there, depend on.
    pub fn input_for(&self, samples: Range<i64>) -> Range<i64> {
        let span = self.band.subchannel.input_span(samples);
        span.start - self.band.margin..span.end
    }

    fn input_at(&self, start: f64, samples: i64) -> i64 {
        ((start + samples as f64) * self.band.subchannel.step).round() as i64
    }
}

fn power(samples: SignalView<'_>) -> f32 {
    let sum: f32 = samples.channels().map(|channel| energy(kernel::level(), channel)).sum();
    sum / samples.len().max(1) as f32
}

/// A steady tone repeats as an L-STF does, and a strong one would hide its end.
fn remove_tone(signal: &mut Signal, frequency_hz: f64) {
    for channel in signal.channels_mut() {
        rotate(kernel::level(), channel, 0.0, -frequency_hz / RATE_HZ);
        let mean = channel.iter().sum::<Complex>() / channel.len() as f32;
        channel.iter_mut().for_each(|sample| *sample -= mean);
        rotate(kernel::level(), channel, 0.0, frequency_hz / RATE_HZ);
    }
}

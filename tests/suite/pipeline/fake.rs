//! A PHY with no signal processing, whose frames say how the receiver should treat them.
//!
//! A frame's first sample is `MARK + j length`, its second an order to the worker, and the rest a
//! ramp. Its estimate holds the first sample of its span, the sum and the last.

use std::ops::Range;
use std::sync::Arc;

use pilotwave::capture::Source;
use pilotwave::dsp::Signal;
use pilotwave::estimate::EstimateLayout;
use pilotwave::phy::{
    Candidate, Correlator, Frame, FrameWorker, Framer, Funnel, Grid, Receiver, Rejection, Stage,
    Stream, Transmitter, Window,
};
use pilotwave::pilot::{PilotPlan, SymbolShape};
use pilotwave::pipeline::Settings;
use pilotwave::{Complex, Result};

pub const MARK: f32 = 100.0;
/// Marks that the correlator rejects, and that it panics at.
pub const FALSE_MARK: f32 = 101.0;
pub const FATAL_MARK: f32 = 102.0;
/// Orders to the worker.
pub const REJECT: f32 = -1.0;
pub const PANIC: f32 = -2.0;
pub const DAWDLE: f32 = -3.0;

const FALSE_START: Rejection =
    Rejection { reached: Stage::Detected, reason: "false_start", explanation: "" };
const ORDERED: Rejection =
    Rejection { reached: Stage::Supported, reason: "ordered", explanation: "" };
const MARGIN: i64 = 3;

pub fn settings(threads: usize, block_samples: Option<usize>) -> Settings {
    let mut settings = Settings::default();
    (settings.threads, settings.block_samples) = (threads, block_samples);
    settings
}

/// A frame of `length` samples, and then `gap` samples of silence.
pub fn frame(length: usize, order: f32, gap: usize) -> Vec<Complex> {
    let mut samples: Vec<_> = (0..length).map(|n| Complex::new(1.0, (n % 7) as f32)).collect();
    samples[0] = Complex::new(MARK, length as f32);
    samples[1].re = order;
    samples.resize(length + gap, Complex::ZERO);
    samples
}

pub fn layout(name: &str, transmitters: usize, entries: usize) -> Arc<EstimateLayout> {
    Arc::new(EstimateLayout {
        name: name.into(),
        axis: (0..entries).map(|entry| 1e3 * entry as f64).collect(),
        transmitters: (0..transmitters as u32).collect(),
        measured: (0..transmitters * entries).map(|cell| cell % 2 == 0).collect(),
        profile: vec![1.0; transmitters * entries],
        ..EstimateLayout::default()
    })
}

/// The receiver, and each of its workers.
#[derive(Clone)]
pub struct Fake(Arc<EstimateLayout>);

impl Fake {
    /// A receiver whose estimates have `entries` entries, at least 3.
    pub fn new(entries: usize) -> Self {
        Self(layout("fake", 1, entries))
    }
}

impl Receiver for Fake {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(MarkFinder::default())
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(self.clone())
    }
}

/// It also holds the pipeline to its promises about windows.
#[derive(Default)]
struct MarkFinder {
    next: u64,
    last_end: u64,
}

impl Correlator for MarkFinder {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        assert!(window.first_sample <= self.next.saturating_sub(MARGIN as u64));
        assert!(window.end() > self.last_end);
        self.last_end = window.end();
        let samples = window.samples.channel(0);
        while let Some(sample) = samples.get((self.next - window.first_sample) as usize) {
            assert!(sample.re != FATAL_MARK, "a fatal mark");
            if sample.re == MARK {
                let (start, end) = (self.next as i64, self.next as i64 + sample.im as i64);
                let span = start - MARGIN..end + MARGIN;
                found.push(Candidate { start, needed_end: end, span, ..Candidate::default() });
                self.next = end as u64;
                continue;
            }
            if sample.re == FALSE_MARK {
                funnel.reject(FALSE_START);
            }
            self.next += 1;
        }
        self.next.saturating_sub(MARGIN as u64)
    }
}

impl FrameWorker for Fake {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let span = samples.channel(samples.channel_count() - 1);
        match span[MARGIN as usize + 1].re {
            REJECT => return Err(ORDERED),
            PANIC => panic!("as ordered"),
            DAWDLE => std::thread::sleep(std::time::Duration::from_millis(3)),
            _ => {}
        }
        (frame.sample, frame.format) = (candidate.start as u64, "fake");
        frame.header.set("length", candidate.needed_end - candidate.start);
        let row = frame.estimates.add();
        row.sample = candidate.start + 2;
        row.estimate.reshape(&self.0, 1);
        row.estimate.h.fill(span.iter().sum());
        (row.estimate.h[0], row.estimate.h[2]) = (span[0], span[span.len() - 1]);
        Ok(())
    }
}

pub fn stream(channels: usize) -> Stream {
    Stream { sample_rate_hz: 20e6, channels, real: false }
}

/// A source that repeats `period`, and has only the samples in `stretches`.
pub struct Repeating {
    pub period: Vec<Complex>,
    pub stretches: Vec<Range<u64>>,
    pub is_live: bool,
    /// Runs before each read, with the index of its first sample.
    pub before_read: Box<dyn FnMut(u64) -> Result<()> + Send>,
}

impl Repeating {
    pub fn new(period: Vec<Complex>, periods: usize) -> Self {
        let stretches = Vec::from_iter(Some(0..(periods * period.len()) as u64));
        Self { period, stretches, is_live: false, before_read: Box::new(|_| Ok(())) }
    }
}

impl Source for Repeating {
    fn stream(&self) -> Stream {
        stream(1)
    }

    fn is_live(&self) -> bool {
        self.is_live
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        let Some(left) = self.stretches.iter_mut().find(|left| !left.is_empty()) else {
            return Ok(None);
        };
        (self.before_read)(left.start)?;
        let rest = &self.period[left.start as usize % self.period.len()..];
        let count = room.len().min(rest.len()).min((left.end - left.start) as usize);
        block.channel_mut(0)[room.start..][..count].copy_from_slice(&rest[..count]);
        left.start += count as u64;
        Ok(Some(left.start - count as u64..left.start))
    }
}

/// A transmitter, and its framer. Frame n is 2,000 samples of the constant n + 1 + j seed.
#[derive(Clone, Copy, Default)]
pub struct Counter {
    pub panic_at: Option<u64>,
}

impl Transmitter for Counter {
    fn stream(&self) -> Stream {
        stream(2)
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        None
    }

    fn frame_samples(&self) -> usize {
        2000
    }

    fn payload_bytes(&self) -> usize {
        1
    }

    fn test_payload(&self, seed: u64, _index: u64, payload: &mut Vec<u8>) {
        payload.push(seed as u8);
    }

    fn framer(&self) -> Box<dyn Framer> {
        Box::new(*self)
    }
}

impl Framer for Counter {
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid) {
        assert!(self.panic_at != Some(index), "as ordered");
        let field = grid.add_symbols("data", SymbolShape { body: 64, prefix: 16 }, 25, 1);
        for symbol in 0..25 {
            field.symbol_mut(0, symbol)[0] = Complex::new(index as f32 + 1.0, payload[0].into());
        }
    }
}

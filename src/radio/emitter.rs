//! Sends whole bursts through a stream whose writes are short and whose news is late.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::reader::{Patience, TIMEOUT};
use super::shaper::Shaper;
use super::{Counts, Drive, Event, Output, Radio, ns_of, samples_of};
use crate::capture::Sink;
use crate::dsp::{Signal, SignalView};
use crate::phy::Burst;
use crate::{Error, Result};

/// Silence before a burst, while the amplifiers settle, and after it, to empty the filters.
const PADDING_SAMPLES: usize = 1024;
/// A radio without a clock may ignore the end of a burst, and keep up to this much unsent. It
/// is also idle, and says so, until it has this much.
const FLUSHING_SAMPLES: usize = 1 << 17;
/// The most of the waveform that is shaped between two looks at the news.
const PIECE_SAMPLES: usize = 1 << 14;
/// Each late burst doubles the lead, up to this.
const LONGEST_LEAD_NS: i64 = 2_000_000_000;

/// The transmitting side of a station.
pub struct Emitter {
    output: Box<dyn Output>,
    radio: Arc<dyn Radio>,
    shaper: Shaper,
    pub rate_hz: f64,
    pub lead_ns: i64,
    /// Whether the radio has a clock at all, and one that runs without a receiver.
    has_clock: bool,
    has_free_clock: bool,
    is_started: bool,
    channels: usize,
    shaped: Signal,
    silence: Signal,
    burst: Option<OpenBurst>,
    counts: Counts,
}

struct OpenBurst {
    start_ns: Option<i64>,
    began: Instant,
    written: i64,
    fault: Option<Event>,
}

impl Emitter {
    pub(super) fn new(
        (output, radio): (Box<dyn Output>, Arc<dyn Radio>),
        drive: Drive,
        rate_hz: f64,
        lead_s: f64,
        has_free_clock: bool,
    ) -> Result<Self> {
        Ok(Self {
            has_clock: radio.now_ns()?.is_some(),
            output,
            radio,
            shaper: Shaper::new(drive, rate_hz),
            rate_hz,
            lead_ns: (lead_s * 1e9) as i64,
            has_free_clock,
            is_started: false,
            channels: drive.stream.channels,
            shaped: Signal::default(),
            silence: Signal::default(),
            burst: None,
            counts: Counts::default(),
        })
    }

    /// Its faults so far.
    pub fn counts(&self) -> Counts {
        Counts { limited_samples: self.shaper.limited_samples, ..self.counts }
    }

    /// Starts the stream, which may take a driver a while, and forgets old news.
    pub(super) fn prepare(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.is_started, true) {
            self.output.start()?;
        }
        self.poll(Duration::ZERO, false)
    }

    /// Begins a burst whose first sample after the padding leaves at `at_ns`, or as soon as it can.
    pub(super) fn begin(&mut self, at_ns: Option<i64>) -> Result<()> {
        let start_ns = at_ns.map(|at| at - ns_of(PADDING_SAMPLES as i64, self.rate_hz));
        self.burst = Some(OpenBurst { start_ns, began: Instant::now(), written: 0, fault: None });
        self.write_silence(PADDING_SAMPLES + self.flushing_samples(), false)?;
        self.poll(Duration::ZERO, false)?;
        // Not every driver tells of a late burst.
        if start_ns.is_some() && self.radio.now_ns()? > start_ns {
            self.note(Event::Late);
        }
        Ok(())
    }

    /// Adds samples of the waveform to the burst, unless that is spoilt already. `heard_ns` gives a
    /// time that has passed.
    pub(super) fn add(&mut self, signal: SignalView<'_>, heard_ns: &dyn Fn() -> i64) -> Result<()> {
        for start in (0..signal.len()).step_by(PIECE_SAMPLES) {
            if self.fault().is_some() {
                break;
            }
            let piece = signal.slice(start..signal.len().min(start + PIECE_SAMPLES));
            self.write_shaped(piece, false, heard_ns)?;
            self.poll(Duration::ZERO, true)?;
        }
        Ok(())
    }

    /// Ends the burst, and leaves the transmitter silent.
    pub(super) fn end(&mut self, heard_ns: &dyn Fn() -> i64) -> Result<()> {
        self.write_shaped(Signal::zeros(self.channels, 0).view(), true, heard_ns)?;
        self.poll(Duration::ZERO, true)?;
        self.write_silence(PADDING_SAMPLES + self.flushing_samples(), true)
    }

    fn flushing_samples(&self) -> usize {
        if self.has_clock { 0 } else { FLUSHING_SAMPLES }
    }

    /// The length of the burst so far, with its padding.
    pub(super) fn written_ns(&self) -> i64 {
        ns_of(self.burst.as_ref().map_or(0, |burst| burst.written), self.rate_hz)
    }

    /// Hears the last news of a burst that is over, and counts and returns its fault.
    pub(super) fn close(&mut self) -> Result<Option<Event>> {
        self.poll(Duration::from_millis(1), false)?;
        let fault = self.burst.take().and_then(|burst| burst.fault);
        match fault {
            Some(Event::Late) => {
                self.counts.late_bursts += 1;
                self.lead_ns = self.lead_ns.max((2 * self.lead_ns).min(LONGEST_LEAD_NS));
            }
            Some(Event::Underflow { .. }) => self.counts.underflows += 1,
            None => {}
        }
        Ok(fault)
    }

    fn fault(&self) -> Option<Event> {
        self.burst.as_ref()?.fault
    }

    fn note(&mut self, event: Event) {
        if let Some(burst) = &mut self.burst {
            burst.fault.get_or_insert(event);
        }
    }

    fn next_ns(&self) -> Option<i64> {
        Some(self.burst.as_ref()?.start_ns? + self.written_ns())
    }

    /// Takes in the news. An underflow without a time counts only while the burst is being written:
    /// some radios report one whenever they are idle.
    fn poll(&mut self, timeout: Duration, is_writing: bool) -> Result<()> {
        // The bound is for a driver that never runs out of news.
        for _ in 0..1 << 16 {
            match self.output.event(timeout)? {
                None => break,
                Some(Event::Underflow { time_ns: None }) if !is_writing => {}
                Some(event) => self.note(event),
            }
        }
        Ok(())
    }

    fn write_shaped(
        &mut self,
        piece: SignalView<'_>,
        is_last: bool,
        heard_ns: &dyn Fn() -> i64,
    ) -> Result<()> {
        let mut shaped = std::mem::take(&mut self.shaped);
        self.shaper.shape(piece, is_last, &mut shaped);
        let outcome = self.write_all(shaped.view(), false, heard_ns);
        self.shaped = shaped;
        outcome
    }

    fn write_silence(&mut self, samples: usize, ends_burst: bool) -> Result<()> {
        let mut silence = std::mem::take(&mut self.silence);
        silence.resize(self.channels, samples);
        let outcome = self.write_all(silence.view(), ends_burst, &|| i64::MIN);
        self.silence = silence;
        outcome
    }

    /// Every piece is stamped, since some radios send one without a stamp at once.
    fn write_all(
        &mut self,
        mut samples: SignalView<'_>,
        ends_burst: bool,
        heard_ns: &dyn Fn() -> i64,
    ) -> Result<()> {
        let mut patience = Patience::new(self.lead_ns);
        while !samples.is_empty() {
            let at_ns = self.next_ns();
            if at_ns.is_some_and(|at| at < heard_ns()) {
                self.note(Event::Underflow { time_ns: at_ns });
            }
            let count = self.output.write(samples, at_ns, ends_burst, TIMEOUT)?;
            if count > 0 {
                patience = Patience::new(self.lead_ns);
            } else if let Some(seconds) = patience.wait() {
                return Err(Error::Failed(format!(
                    "the transmitter stalled: it took no samples for {seconds:.1} s; check its \
                     cable and power"
                )));
            }
            samples = samples.slice(count..samples.len());
            self.burst.iter_mut().for_each(|burst| burst.written += count as i64);
        }
        Ok(())
    }

    /// Ends the burst, and waits until it is off the air: stopping the stream sooner would cut it.
    fn conclude(&mut self) -> Result<()> {
        self.end(&|| i64::MIN)?;
        let Some(OpenBurst { began, .. }) = self.burst else { return Ok(()) };
        let length = Duration::from_nanos(self.written_ns() as u64);
        let mut patience = Patience::new(self.lead_ns);
        while match self.next_ns() {
            Some(end_ns) => self.radio.now_ns()? < Some(end_ns),
            None => began.elapsed() < length + TIMEOUT,
        } {
            self.poll(TIMEOUT / 10, false)?;
            if patience.wait().is_some() {
                break;
            }
        }
        self.close().map(drop)
    }
}

/// A stream with no receiver beside it is one burst. After a fault it goes on in a new one, since
/// all that followed would be late.
impl Sink for Emitter {
    fn write(&mut self, burst: &Burst) -> Result<ControlFlow<()>> {
        if self.fault().is_some() {
            self.conclude()?;
        }
        if self.burst.is_none() {
            self.prepare()?;
            let now_ns = self.radio.now_ns()?.filter(|_| self.has_free_clock);
            let on_a_sample = |ns| ns_of(samples_of(ns, self.rate_hz), self.rate_hz);
            self.begin(now_ns.map(|now| on_a_sample(now + self.lead_ns)))?;
        }
        self.add(burst.signal.view(), &|| i64::MIN).inspect_err(|_| self.burst = None)?;
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        if self.burst.is_some() {
            self.conclude()?;
        }
        Ok(Vec::new())
    }
}

//! Sends one burst at a time, and cuts what was received of it out of the stream.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::tap::Next;
use super::{Counts, Emitter, Event, Tap, samples_of};
use crate::dsp::{Signal, SignalView};
use crate::{Error, Result};

/// Radios delay a signal by up to a few hundred samples, and a simulated channel by up to 100 µs.
const MARGIN_SAMPLES: i64 = 2048;
const MARGIN_S: f64 = 100e-6;
const TRIES: u32 = 6;

/// What was received of one burst: whole, and sent without a known fault.
#[derive(Default)]
pub struct Echo {
    pub signal: Signal,
    /// The index of its first sample in the receiver's stream.
    pub first_sample: i64,
    /// The index that bears the same time stamp as the burst's first sample. There is none unless
    /// both sides share a clock.
    pub sent_at: Option<i64>,
}

/// A transmitter and a receiver that work together.
pub struct Sounder<'a> {
    emitter: &'a mut Emitter,
    pub tap: &'a mut Tap,
    shares_clock: bool,
    stop: &'a AtomicBool,
    overflows: u64,
    repeated_bursts: u64,
}

enum Outcome {
    Good,
    Spoilt(&'static str),
    Stopped,
}

impl<'a> Sounder<'a> {
    /// From here on, the receiver keeps only the samples around a burst.
    pub fn new(
        emitter: &'a mut Emitter,
        tap: &'a mut Tap,
        shares_clock: bool,
        stop: &'a AtomicBool,
    ) -> Self {
        tap.shared.wanted_from.store(i64::MAX, Relaxed);
        Self { emitter, tap, shares_clock, stop, overflows: 0, repeated_bursts: 0 }
    }

    /// The faults of both sides so far. Only the overflows that hit a burst are among them.
    pub fn counts(&self) -> Counts {
        Counts {
            overflows: self.overflows,
            repeated_bursts: self.repeated_bursts,
            clipped_samples: self.tap.counts().clipped_samples,
            ..self.emitter.counts()
        }
    }

    /// Sends `burst`, which has the waveform's rate and level, until it gets through unspoilt, and
    /// fills `echo`. Returns false if the work is stopped first. The air is silent when it returns.
    pub fn exchange(&mut self, burst: SignalView<'_>, echo: &mut Echo) -> Result<bool> {
        let mut tries = 1;
        loop {
            let outcome = self.attempt(burst, echo);
            self.tap.shared.wanted_from.store(i64::MAX, Relaxed);
            match outcome? {
                Outcome::Good => return Ok(true),
                Outcome::Stopped => return Ok(false),
                Outcome::Spoilt(cause) if tries == TRIES => {
                    let text = format!("a burst failed {TRIES} times; the last time {cause}");
                    return Err(Error::Failed(text));
                }
                Outcome::Spoilt(cause) => tracing::info!("sending a burst again: {cause}"),
            }
            tries += 1;
            self.repeated_bursts += 1;
        }
    }

    fn attempt(&mut self, burst: SignalView<'_>, echo: &mut Echo) -> Result<Outcome> {
        self.wait_for(0)?;
        if self.stop.load(Relaxed) {
            return Ok(Outcome::Stopped);
        }
        self.emitter.prepare()?;
        let rate_hz = self.tap.stream.sample_rate_hz;
        let margin = MARGIN_SAMPLES + (MARGIN_S * rate_hz) as i64;
        let (now, lead) = (self.newest(), samples_of(self.emitter.lead_ns, rate_hz));
        echo.sent_at = self.shares_clock.then_some(now + lead + 2 * margin);
        echo.first_sample = echo.sent_at.map_or(now, |at| at - margin);
        self.tap.shared.wanted_from.store(echo.first_sample, Relaxed);
        if !self.shares_clock {
            // The burst may come at any time after it is written, so the window opens before that.
            echo.first_sample = echo.first_sample.max(self.newest());
            self.wait_for(echo.first_sample + margin)?;
        }

        let tap = &*self.tap;
        let heard_ns = || tap.time_ns(tap.shared.newest.load(Relaxed)).unwrap_or(i64::MIN);
        self.emitter.begin(echo.sent_at.and_then(|at| tap.time_ns(at)))?;
        self.emitter.add(burst, &heard_ns)?;
        self.emitter.end(&heard_ns)?;

        let start = echo.sent_at.unwrap_or(self.newest() + lead);
        let end = start + samples_of(self.emitter.written_ns(), rate_hz) + margin;
        let is_whole = self.collect(end, echo)?;
        self.overflows += u64::from(!is_whole);
        Ok(match self.emitter.close()? {
            Some(Event::Late) => Outcome::Spoilt("it was late; raise radio.tx.lead"),
            Some(Event::Underflow { .. }) => {
                Outcome::Spoilt("the transmitter ran out of samples; lower the rate or the load")
            }
            None if is_whole => Outcome::Good,
            None => Outcome::Spoilt("the receiver lost samples; lower the rate or the load"),
        })
    }

    fn newest(&self) -> i64 {
        self.tap.shared.newest.load(Relaxed)
    }

    fn wait_for(&self, sample: i64) -> Result<()> {
        while self.newest() < sample {
            self.tap.failure().map_or(Ok(()), Err)?;
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }

    /// Reads up to the sample `end`, and says whether none was missing.
    fn collect(&mut self, end: i64, echo: &mut Echo) -> Result<bool> {
        let (first, len) = (echo.first_sample, (end - echo.first_sample) as usize);
        echo.signal.resize(self.tap.stream.channels, len);
        let (mut position, mut is_whole) = (first, true);
        while position < end {
            match self.tap.next(position..end, &mut echo.signal, (position - first) as usize..len) {
                Next::Samples(read) => {
                    is_whole &= read.start == position;
                    position = read.end;
                }
                Next::NotYet => {}
                Next::End => {
                    let ended = || Error::Failed("the receiver ended inside a burst".into());
                    return Err(self.tap.failure().unwrap_or_else(ended));
                }
            }
        }
        Ok(is_whole)
    }
}

//! The work of the radio's thread: it moves samples into a queue, and never waits for room.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Input, Radio, Read, Tap, ns_of, samples_of};
use crate::dsp::Signal;
use crate::phy::Stream;
use crate::{Error, Result};

/// The start of a stream, which holds the radio's transients and is not numbered.
pub const SETTLING_S: f64 = 0.005;
/// The longest wait in one call to a driver, and so for a stop to be noticed.
pub(super) const TIMEOUT: Duration = Duration::from_millis(100);
/// A stream has stalled when this many calls, and the time of as many time-outs, bring nothing.
const STALL_CALLS: u32 = 20;
const STARTS: u32 = 4;
/// A block holds about a millisecond, within these bounds.
const BLOCK_SAMPLES: (usize, usize) = (1 << 10, 1 << 15);
const LARGEST_QUEUE_BYTES: usize = 1 << 30;

/// Tells a stream that has stalled from a slow one. A process that was suspended has not waited.
pub(super) struct Patience {
    since: Instant,
    calls: u32,
    lead: Duration,
}

impl Patience {
    pub fn new(lead_ns: i64) -> Self {
        Self { since: Instant::now(), calls: 0, lead: Duration::from_nanos(lead_ns as u64) }
    }

    /// Notes a call that brought nothing. Once it is a stall, returns its seconds.
    pub fn wait(&mut self) -> Option<f64> {
        self.calls += 1;
        if self.calls <= STALL_CALLS {
            return None;
        }
        // Some drivers return at once, whatever the time-out.
        std::thread::sleep(Duration::from_millis(1));
        let waited = self.since.elapsed();
        (waited > TIMEOUT * STALL_CALLS + self.lead).then_some(waited.as_secs_f64())
    }
}

/// Samples without a gap.
#[derive(Default)]
pub(super) struct Block {
    pub signal: Signal,
    pub first: i64,
    pub len: usize,
}

impl Block {
    pub fn end(&self) -> i64 {
        self.first + self.len as i64
    }
}

/// What a reader and its tap both see.
#[derive(Default)]
pub(super) struct Shared {
    /// The time of sample 0, if the radio has a clock.
    pub origin_ns: OnceLock<i64>,
    /// The index after the newest sample.
    pub newest: AtomicI64,
    /// Blocks that end before this are of no use.
    pub wanted_from: AtomicI64,
    /// The index at which the stream ends, if it has an end.
    pub limit: OnceLock<i64>,
    pub is_closing: AtomicBool,
    pub overflows: AtomicU64,
    pub dropped_blocks: AtomicU64,
    pub failure: OnceLock<String>,
}

/// The receiving side of a station.
pub struct Reader {
    input: Box<dyn Input>,
    radio: Arc<dyn Radio>,
    stream: Stream,
    lead_ns: i64,
    has_free_clock: bool,
    shared: Arc<Shared>,
    full: Sender<Block>,
    used: Receiver<Block>,
    block_samples: usize,
    unmade_blocks: usize,
    /// The newest samples. A gap may lie inside their last read, which only the next stamp shows.
    held: Block,
    last_read: usize,
}

impl Reader {
    /// A reader, and the other end of its queue, which holds up to `buffer_s` of signal.
    pub(super) fn new(
        (input, radio): (Box<dyn Input>, Arc<dyn Radio>),
        stream: Stream,
        lead_s: f64,
        buffer_s: f64,
        has_free_clock: bool,
    ) -> (Self, Tap) {
        let rate_hz = stream.sample_rate_hz;
        let block_samples = ((rate_hz / 1e3) as usize).clamp(BLOCK_SAMPLES.0, BLOCK_SAMPLES.1);
        let most = LARGEST_QUEUE_BYTES / (8 * block_samples * stream.channels);
        let blocks = ((buffer_s * rate_hz) as usize / block_samples).clamp(2, most.max(2));
        let (full, used) = (bounded(blocks + 2), bounded(blocks + 2));
        let shared = Arc::<Shared>::default();
        shared.newest.store(i64::MIN, Relaxed);
        let tap = Tap::new(stream, Arc::clone(&shared), full.1, used.0);
        let reader = Self {
            input,
            radio,
            stream,
            lead_ns: (lead_s * 1e9) as i64,
            has_free_clock,
            shared,
            full: full.0,
            used: used.1,
            block_samples,
            unmade_blocks: blocks,
            held: Block { signal: Signal::zeros(stream.channels, block_samples), first: 0, len: 0 },
            last_read: 0,
        };
        (reader, tap)
    }

    /// Something that ends [`run`](Self::run) when it is dropped.
    pub fn closer(&self) -> impl Drop + use<> {
        struct Closer(Arc<Shared>);
        impl Drop for Closer {
            fn drop(&mut self) {
                self.0.is_closing.store(true, Relaxed);
            }
        }
        Closer(Arc::clone(&self.shared))
    }

    /// Receives until it is closed or the radio fails. The tap then gets all that came before.
    pub fn run(mut self) {
        let outcome = self.read_all();
        // The radios whose clock needs a stream are those that hide gaps inside a read.
        if !self.has_free_clock && self.shared.origin_ns.get().is_some() {
            self.held.len -= self.last_read;
        }
        if self.held.len > 0 {
            self.full.send(self.held).ok();
        }
        if let Err(error) = outcome {
            self.shared.failure.get_or_init(|| error.to_string());
        }
    }

    fn read_all(&mut self) -> Result<()> {
        let mut fresh = Signal::zeros(self.stream.channels, self.block_samples);
        let (mut starts, mut is_announced) = (1, false);
        let mut patience = self.start()?;
        while !self.is_done() {
            if let Some(origin_ns) = self.shared.origin_ns.get() {
                let wanted = ns_of(self.shared.wanted_from.load(Relaxed), self.rate_hz());
                self.input.may_skip_to(origin_ns.saturating_add(wanted));
            }
            match self.input.read(&mut fresh, 0..self.block_samples, TIMEOUT)? {
                Read::Samples { count, stamp_ns } => {
                    self.take(&mut fresh, count, stamp_ns, std::mem::take(&mut is_announced))?;
                    patience = Patience::new(0);
                    continue;
                }
                Read::Timeout => {}
                Read::Overflow => is_announced = true,
                Read::LateStart if starts < STARTS => {
                    (starts, self.lead_ns) = (starts + 1, 2 * self.lead_ns);
                    patience = self.start()?;
                }
                Read::LateStart => {
                    let text = "the receiver missed its start again and again; raise radio.rx.lead";
                    return Err(Error::Failed(text.into()));
                }
                Read::End => break,
            }
            if let Some(seconds) = patience.wait() {
                return Err(Error::Failed(format!(
                    "the receiver stalled: it gave no samples for {seconds:.1} s; check its cable \
                     and power"
                )));
            }
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        let sure_end = self.held.end() - self.last_read as i64;
        let is_past = self.shared.limit.get().is_some_and(|&limit| sure_end >= limit);
        is_past || self.shared.is_closing.load(Relaxed)
    }

    fn rate_hz(&self) -> f64 {
        self.stream.sample_rate_hz
    }

    /// Several channels begin together only if they are given a time.
    fn start(&mut self) -> Result<Patience> {
        let now_ns = self.radio.now_ns()?.filter(|_| self.has_free_clock);
        let on_a_sample = |ns| ns_of(samples_of(ns, self.rate_hz()), self.rate_hz());
        self.input.start(now_ns.map(|now| on_a_sample(now + self.lead_ns)))?;
        Ok(Patience::new(self.lead_ns))
    }

    /// Numbers the samples of one read, and holds them.
    fn take(
        &mut self,
        fresh: &mut Signal,
        count: usize,
        stamp_ns: Option<i64>,
        is_announced: bool,
    ) -> Result<()> {
        let (rate_hz, settling) = (self.rate_hz(), (SETTLING_S * self.rate_hz()) as i64);
        let expected = self.shared.newest.load(Relaxed).max(-settling);
        let first = match stamp_ns {
            Some(stamp) => {
                let origin = self.shared.origin_ns.get_or_init(|| stamp + ns_of(settling, rate_hz));
                samples_of(stamp - origin, rate_hz)
            }
            // Nothing tells how many were lost, so one stands for them.
            None => expected + i64::from(is_announced),
        };
        if first < expected {
            return Err(Error::Failed(format!(
                "the receiver's clock went back by {} samples; see that nothing else sets its time",
                expected - first
            )));
        }
        if first > expected {
            if first > self.shared.wanted_from.load(Relaxed) {
                self.shared.overflows.fetch_add(1, Relaxed);
            }
            if !is_announced {
                self.held.len -= self.last_read;
            }
        }
        if first == self.held.end() && self.held.len + count <= self.block_samples {
            for (held, new) in self.held.signal.channels_mut().zip(fresh.channels()) {
                held[self.held.len..][..count].copy_from_slice(&new[..count]);
            }
            self.held.len += count;
        } else {
            self.publish();
            std::mem::swap(&mut self.held.signal, fresh);
            (self.held.first, self.held.len) = (first, count);
        }
        self.last_read = count;
        self.shared.newest.store(self.held.end(), Relaxed);
        Ok(())
    }

    /// Queues the held block if it is wanted and another can take its place.
    fn publish(&mut self) {
        if self.held.len == 0 || self.held.end() <= self.shared.wanted_from.load(Relaxed) {
            return;
        }
        let spare = self.used.try_recv().ok().or_else(|| {
            self.unmade_blocks = self.unmade_blocks.checked_sub(1)?;
            let signal = Signal::zeros(self.stream.channels, self.block_samples);
            Some(Block { signal, ..Block::default() })
        });
        match spare {
            Some(spare) => drop(self.full.send(std::mem::replace(&mut self.held, spare))),
            None => drop(self.shared.dropped_blocks.fetch_add(1, Relaxed)),
        }
    }
}

//! What a driver must offer. Times are nanoseconds on the device's clock.

use std::ops::Range;
use std::time::Duration;

use serde::Serialize;

use super::Side;
use crate::Result;
use crate::dsp::{Signal, SignalView};
use crate::units::Unit;

/// One open device.
pub trait Radio: Send + Sync {
    /// Applies the settings of each direction in use, reads them back, and opens the streams.
    /// Neither rate is below `least_rate_hz`.
    fn open(&self, tx: Option<&Side>, rx: Option<&Side>, least_rate_hz: f64) -> Result<Streams>;

    /// The time now, or `None` if the device has no clock.
    fn now_ns(&self) -> Result<Option<i64>>;

    /// The time of the last pulse per second.
    fn last_pulse_ns(&self) -> Result<i64>;

    /// Makes the next pulse per second the time 0.
    fn reset_at_next_pulse(&self) -> Result<()>;
}

/// The streams of a device, not yet started.
#[derive(Default)]
pub struct Streams {
    pub output: Option<(Box<dyn Output>, Actual)>,
    pub input: Option<(Box<dyn Input>, Actual)>,
    /// The settings that came out otherwise than they were asked for.
    pub warnings: Vec<String>,
}

/// The settings of one direction of one device, as they were read back.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Actual {
    pub device: String,
    pub hardware: String,
    pub sample_rate: f64,
    pub subdevice: Option<String>,
    pub clock_source: Option<String>,
    pub time_source: Option<String>,
    pub channels: Vec<ActualChannel>,
}

impl std::fmt::Display for Actual {
    fn fmt(&self, line: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let channels: Vec<usize> = self.channels.iter().map(|each| each.channel).collect();
        let rate = Unit::SamplesPerSecond.format(self.sample_rate);
        write!(line, "{}, channels {channels:?}, {rate}", self.hardware)?;
        let Some(first) = self.channels.first() else { return Ok(()) };
        write!(line, " at {}", Unit::Hertz.format(first.frequency_hz))?;
        first.gain_db.iter().try_for_each(|gain| write!(line, ", gain {gain} dB"))?;
        first.antenna.iter().try_for_each(|antenna| write!(line, ", antenna {antenna}"))
    }
}

/// The settings of one channel, as they were read back.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ActualChannel {
    pub channel: usize,
    pub frequency_hz: f64,
    pub lo_offset_hz: Option<f64>,
    pub gain_db: Option<f64>,
    pub bandwidth_hz: Option<f64>,
    pub antenna: Option<String>,
    pub dc_removal: Option<bool>,
}

/// The outcome of one read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Read {
    /// At least one sample, and the time of the first if the device has a clock.
    Samples { count: usize, stamp_ns: Option<i64> },
    /// Nothing came in time.
    Timeout,
    /// Samples were lost here.
    Overflow,
    /// The time of the start had passed, and nothing will come.
    #[cfg_attr(not(feature = "soapy"), expect(dead_code, reason = "only real radios are late"))]
    LateStart,
    /// The simulated radio has played all that it had.
    End,
}

/// A receive stream. Dropping it stops it.
pub trait Input: Send {
    /// Starts, or starts again, now or at a time.
    fn start(&mut self, at_ns: Option<i64>) -> Result<()>;

    /// Fills the start of `room` in each channel of `block`.
    fn read(&mut self, block: &mut Signal, room: Range<usize>, timeout: Duration) -> Result<Read>;

    /// Allows the stream to skip the samples before a time, if that saves it work.
    fn may_skip_to(&mut self, _time_ns: i64) {}
}

/// News from a transmitter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Samples came after their time and were not sent.
    Late,
    /// The radio ran out of samples or lost some. One without a time may only mean that it is idle.
    Underflow { time_ns: Option<i64> },
}

/// A transmit stream. Dropping it stops it.
pub trait Output: Send {
    /// Makes it ready to send.
    fn start(&mut self) -> Result<()>;

    /// Takes the start of `samples`, and returns how many: 0 after a time-out. The burst ends if
    /// `ends_burst` is set and all are taken.
    fn write(
        &mut self,
        samples: SignalView<'_>,
        at_ns: Option<i64>,
        ends_burst: bool,
        timeout: Duration,
    ) -> Result<usize>;

    /// The oldest news, if there is any.
    fn event(&mut self, timeout: Duration) -> Result<Option<Event>>;
}

/// The length of `samples` samples.
pub fn ns_of(samples: i64, rate_hz: f64) -> i64 {
    (samples as f64 * (1e9 / rate_hz)).round() as i64
}

/// The whole number of samples that is nearest to `ns`.
pub fn samples_of(ns: i64, rate_hz: f64) -> i64 {
    (ns as f64 * (rate_hz / 1e9)).round() as i64
}

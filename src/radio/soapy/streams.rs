//! SoapySDR's streams, and what their error codes mean.

use std::ops::Range;
use std::time::Duration;

use soapysdr::{ErrorCode, RxStream, TxStream};

use super::{describe, failed};
use crate::dsp::{Signal, SignalView};
use crate::radio::settings::MOST_CHANNELS;
use crate::radio::{Event, Input, Output, Read};
use crate::{Complex, Error, Result};

/// `SOAPY_SDR_HAS_TIME`.
const HAS_TIME: i32 = 1 << 2;

pub(super) struct SoapyInput {
    stream: RxStream<Complex>,
    /// The samples of a last channel that is open and not used.
    spare: Option<Vec<Complex>>,
    has_clock: bool,
    /// Whether it has been given a time, and no sample has come yet.
    awaits_start: bool,
}

impl SoapyInput {
    pub fn new(stream: RxStream<Complex>, has_spare: bool, has_clock: bool) -> Self {
        Self { stream, spare: has_spare.then(Vec::new), has_clock, awaits_start: false }
    }
}

fn lost(side: &str, error: &soapysdr::Error) -> Error {
    let cause = describe(error);
    Error::Failed(format!("the {side} failed: {cause}; it may be unplugged, or without power"))
}

impl Input for SoapyInput {
    fn start(&mut self, at_ns: Option<i64>) -> Result<()> {
        if self.stream.active() {
            self.stream.deactivate(None).map_err(failed("cannot stop the receiver"))?;
        }
        self.awaits_start = at_ns.is_some();
        self.stream.activate(at_ns).map_err(failed("cannot start the receiver"))
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>, timeout: Duration) -> Result<Read> {
        self.spare.iter_mut().for_each(|spare| spare.resize(room.len(), Complex::ZERO));
        let open = block.channel_count() + usize::from(self.spare.is_some());
        let used = block.channels_mut().map(|channel| &mut channel[room.clone()]);
        let mut all = used.chain(self.spare.as_deref_mut());
        let mut buffers = [(); MOST_CHANNELS].map(|()| all.next().unwrap_or_default());
        match self.stream.read(&mut buffers[..open], timeout.as_micros() as i64) {
            Ok(0) => Ok(Read::Timeout),
            Ok(count) => {
                self.awaits_start = false;
                Ok(Read::Samples { count, stamp_ns: self.has_clock.then(|| self.stream.time_ns()) })
            }
            Err(error) => match error.code {
                ErrorCode::Timeout => Ok(Read::Timeout),
                ErrorCode::Overflow | ErrorCode::Corruption => Ok(Read::Overflow),
                ErrorCode::StreamError | ErrorCode::TimeError if self.awaits_start => {
                    Ok(Read::LateStart)
                }
                _ => Err(lost("receiver", &error)),
            },
        }
    }
}

pub(super) struct SoapyOutput {
    stream: TxStream<Complex>,
    /// Zeros for a last channel that is open and not used.
    spare: Option<Vec<Complex>>,
}

impl SoapyOutput {
    pub fn new(stream: TxStream<Complex>, has_spare: bool) -> Self {
        Self { stream, spare: has_spare.then(Vec::new) }
    }
}

impl Output for SoapyOutput {
    fn start(&mut self) -> Result<()> {
        self.stream.activate(None).map_err(failed("cannot start the transmitter"))
    }

    fn write(
        &mut self,
        samples: SignalView<'_>,
        at_ns: Option<i64>,
        ends_burst: bool,
        timeout: Duration,
    ) -> Result<usize> {
        self.spare.iter_mut().for_each(|spare| spare.resize(samples.len(), Complex::ZERO));
        let open = samples.channel_count() + usize::from(self.spare.is_some());
        let mut all = samples.channels().chain(self.spare.as_deref());
        let buffers = [(); MOST_CHANNELS].map(|()| all.next().unwrap_or_default());
        match self.stream.write(&buffers[..open], at_ns, ends_burst, timeout.as_micros() as i64) {
            Err(error) if error.code == ErrorCode::Timeout => Ok(0),
            written => written.map_err(|error| lost("transmitter", &error)),
        }
    }

    fn event(&mut self, timeout: Duration) -> Result<Option<Event>> {
        loop {
            let (mut flags, mut time_ns, wait_us) = (0, 0, timeout.as_micros() as i64);
            // Success is the end of a burst, which is no news here.
            let Err(error) = self.stream.read_status(&mut 0, &mut flags, &mut time_ns, wait_us)
            else {
                continue;
            };
            return match error.code {
                ErrorCode::Timeout | ErrorCode::NotSupported => Ok(None),
                ErrorCode::TimeError => Ok(Some(Event::Late)),
                ErrorCode::Underflow => Ok(Some(Event::Underflow {
                    time_ns: (flags & HAS_TIME != 0).then_some(time_ns),
                })),
                ErrorCode::Corruption => Ok(Some(Event::Underflow { time_ns: Some(time_ns) })),
                _ => Err(lost("transmitter", &error)),
            };
        }
    }
}

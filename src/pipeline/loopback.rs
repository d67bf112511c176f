//! A transmitter joined to a receiver through a simulated channel.

use std::ops::{ControlFlow, Range};
use std::thread;

use crossbeam_channel::{Sender, bounded};

use super::stage::{Running, guard};
use super::{Observer, Received, Schedule, Settings, receive, transmit};
use crate::Result;
use crate::capture::{MemorySource, Sink, Source};
use crate::channel::Simulator;
use crate::dsp::Signal;
use crate::phy::{Burst, Receiver, Stream, Transmitter};
use crate::run::RunWriter;

/// The blocks that go round between the simulator and the receiver.
const BLOCKS: usize = 3;

/// Sends the frames of `schedule` through `simulator` and receives them as `receive` does.
pub fn loopback(
    transmitter: &dyn Transmitter,
    schedule: &Schedule,
    simulator: &mut Simulator,
    receiver: &dyn Receiver,
    run: &mut RunWriter,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Received> {
    let silence = Signal::zeros(simulator.receivers(), 0);
    // Only the receiver heeds the stop flag, so that it cannot take a stop for the stream's end.
    let sending = Settings { threads: settings.threads, ..Settings::default() };
    thread::scope(|scope| {
        let (full, empty) = (bounded(BLOCKS), bounded(BLOCKS));
        for _ in 1..BLOCKS {
            empty.0.send(Signal::default()).ok();
        }
        let mut input = ChannelInput { simulator, empty: empty.1, full: full.0 };
        let sender = Running::start(scope, "transmitter", move || {
            let send = || transmit(transmitter, schedule, &mut input, &sending, &mut |_| ());
            let sent = guard("channel simulator", send);
            Ok(sent.map_err(|error| input.full.send(Err(error)).ok()).ok())
        })?;
        let mut output = ChannelOutput {
            block: MemorySource::new(silence, transmitter.stream().sample_rate_hz),
            block_start: 0,
            total_samples: schedule.samples(transmitter),
            full: full.1,
            empty: empty.0,
        };
        let received = receive(&mut output, receiver, run, settings, observer);
        drop(output);
        if let Some(sent) = sender.join()? {
            observer.sent(&sent);
        }
        received
    })
}

/// The transmitter's end of the channel.
struct ChannelInput<'a> {
    simulator: &'a mut Simulator,
    empty: crossbeam_channel::Receiver<Signal>,
    full: Sender<Result<Signal>>,
}

impl ChannelInput<'_> {
    /// Sends the block that `fill` writes, unless the receiver has gone.
    fn send(&mut self, fill: impl FnOnce(&mut Simulator, &mut Signal)) -> Option<()> {
        let mut block = self.empty.recv().ok()?;
        fill(self.simulator, &mut block);
        self.full.send(Ok(block)).ok()
    }
}

impl Sink for ChannelInput<'_> {
    fn write(&mut self, burst: &Burst) -> Result<ControlFlow<()>> {
        let sent = self.send(|simulator, block| simulator.process(burst.signal.view(), block));
        Ok(sent.map_or(ControlFlow::Break(()), ControlFlow::Continue))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        self.send(Simulator::finish);
        Ok(Vec::new())
    }
}

/// The receiver's end of the channel.
struct ChannelOutput {
    block: MemorySource,
    block_start: u64,
    total_samples: u64,
    full: crossbeam_channel::Receiver<Result<Signal>>,
    empty: Sender<Signal>,
}

impl Source for ChannelOutput {
    fn stream(&self) -> Stream {
        self.block.stream()
    }

    fn total_samples(&self) -> Option<u64> {
        Some(self.total_samples)
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        loop {
            if let Some(read) = self.block.read(block, room.clone())? {
                return Ok(Some(self.block_start + read.start..self.block_start + read.end));
            }
            let Ok(next) = self.full.recv() else { return Ok(None) };
            let used = self.block.replace(next?);
            self.block_start += used.len() as u64;
            self.empty.send(used).ok();
        }
    }
}

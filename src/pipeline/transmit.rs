//! Framer, pilot inserter, modulator, sink.

use std::ops::ControlFlow;
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::parcel::{Packing, Parcel};
use super::stage::{Running, guard};
use super::{Progress, Schedule, Settings};
use crate::Result;
use crate::capture::Sink;
use crate::phy::{Burst, Transmitter};

/// What a transmitter has done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sent {
    /// The frames that the sink took.
    pub frames: u64,
    /// The samples that it took on each channel.
    pub samples: u64,
    /// The samples of all channels that the drive stage clipped.
    pub clipped_samples: u64,
    /// False if the work was stopped or the sink wanted no more.
    pub complete: bool,
    /// What the sink has to say.
    pub warnings: Vec<String>,
}

/// Sends the frames of `schedule` into `sink`, and finishes the sink even after a failure.
pub fn transmit(
    transmitter: &dyn Transmitter,
    schedule: &Schedule,
    sink: &mut dyn Sink,
    settings: &Settings,
    progress: &mut dyn FnMut(Progress),
) -> Result<Sent> {
    let is_threaded = settings.thread_count() > 1;
    let packing = Packing::new(transmitter, *schedule, is_threaded);
    let silence = Burst::default();
    let mut outlet = Outlet { packing, sink, settings, progress, silence, sent: Sent::default() };
    let outcome = guard("transmitter", || {
        let flow = if is_threaded { on_threads(&mut outlet) } else { in_turns(&mut outlet) }?;
        Ok(flow.is_continue() && outlet.write_silence(schedule.gap_samples)?.is_continue())
    });
    let warnings = outlet.sink.finish();
    Ok(Sent { complete: outcome?, warnings: warnings?, ..outlet.sent })
}

fn in_turns(outlet: &mut Outlet<'_>) -> Result<ControlFlow<()>> {
    let (mut frame, mut modulate) = (outlet.packing.framer(), outlet.packing.modulator());
    let (mut insert, mut parcel) = (outlet.packing.pilot_inserter(), Parcel::default());
    while frame(&mut parcel) {
        insert(&mut parcel);
        modulate(&mut parcel);
        if outlet.write_parcel(&parcel)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Parcels go round a ring of four stages, so the ring is also their pool.
fn on_threads(outlet: &mut Outlet<'_>) -> Result<ControlFlow<()>> {
    let packing = outlet.packing;
    thread::scope(|scope| {
        let [empty, framed, piloted, modulated] = [(); 4].map(|()| bounded(packing.parcels));
        for _ in 0..packing.parcels {
            empty.0.send(Parcel::default()).ok();
        }
        let insert = packing.pilot_inserter();
        let stages = [
            Running::start(scope, "framer", move || relay(empty.1, packing.framer(), framed.0))?,
            Running::start(scope, "pilot inserter", move || relay(framed.1, insert, piloted.0))?,
            Running::start(scope, "modulator", move || {
                relay(piloted.1, packing.modulator(), modulated.0)
            })?,
        ];
        let flow = guard("sink", || outlet.drain(modulated.1, empty.0));
        stages.map(Running::join).into_iter().collect::<Result<()>>().and(flow)
    })
}

/// Passes parcels on until `work` has no more to do or a neighbour has gone.
fn relay(
    input: Receiver<Parcel>,
    mut work: impl FnMut(&mut Parcel) -> bool,
    output: Sender<Parcel>,
) -> Result<()> {
    for mut parcel in input {
        if !work(&mut parcel) || output.send(parcel).is_err() {
            break;
        }
    }
    Ok(())
}

/// The last stage: it gives the sink the parcels and the long gaps.
struct Outlet<'a> {
    packing: Packing<'a>,
    sink: &'a mut dyn Sink,
    settings: &'a Settings,
    progress: &'a mut dyn FnMut(Progress),
    silence: Burst,
    sent: Sent,
}

impl Outlet<'_> {
    fn drain(&mut self, full: Receiver<Parcel>, empty: Sender<Parcel>) -> Result<ControlFlow<()>> {
        for parcel in full {
            if self.write_parcel(&parcel)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            empty.send(parcel).ok();
        }
        Ok(ControlFlow::Continue(()))
    }

    fn write_parcel(&mut self, parcel: &Parcel) -> Result<ControlFlow<()>> {
        let outer_gap = self.packing.schedule.gap_samples - self.packing.inner_gap_samples as u64;
        if self.write_silence(outer_gap)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        let flow = self.write(&parcel.burst, parcel.grids.len() as u64)?;
        self.sent.clipped_samples += if flow.is_continue() { parcel.clipped } else { 0 };
        Ok(flow)
    }

    fn write_silence(&mut self, mut samples: u64) -> Result<ControlFlow<()>> {
        let (mut silence, mut flow) =
            (std::mem::take(&mut self.silence), ControlFlow::Continue(()));
        while samples > 0 && flow.is_continue() {
            let piece = samples.min(self.packing.silence_samples);
            silence.signal.resize(self.packing.channels, piece as usize);
            if let Some(drive) = self.packing.transmitter.drive() {
                silence.signal.channels_mut().for_each(|channel| channel.fill(drive.bias.into()));
            }
            flow = self.write(&silence, 0)?;
            samples -= piece;
        }
        self.silence = silence;
        Ok(flow)
    }

    fn write(&mut self, burst: &Burst, frames: u64) -> Result<ControlFlow<()>> {
        if self.settings.is_stopped() || self.sink.write(burst)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        self.sent.frames += frames;
        self.sent.samples += burst.signal.len() as u64;
        let total_samples = Some(self.packing.schedule.samples(self.packing.transmitter));
        let Sent { frames, samples, .. } = self.sent;
        (self.progress)(Progress { samples, total_samples, frames });
        Ok(ControlFlow::Continue(()))
    }
}

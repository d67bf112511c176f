//! The unit of work of a transmitter: a few frames with the gaps before them.

use std::sync::Arc;

use super::Schedule;
use super::stage::sample_bytes;
use crate::dsp::Recycled;
use crate::phy::{Burst, Content, Grid, Modulator, Transmitter, insert_pilots};

/// The samples of a parcel that stays on one thread, and so in its cache.
const LOCAL_PARCEL_BYTES: usize = 1 << 17;
/// The samples of a parcel that travels between threads: enough to make a hand-over cheap.
const SHARED_PARCEL_BYTES: usize = 1 << 20;
const PARCEL_FRAMES: usize = 256;
/// The samples of all parcels, unless one frame is larger.
const POOL_BYTES: usize = 32 << 20;
/// One for each stage, and one in waiting.
const POOL_PARCELS: usize = 5;
/// A gap longer than this is no part of a parcel: the sink gets it in pieces of this size.
const SILENCE_BYTES: usize = 1 << 17;

/// Neighbouring frames that travel together.
#[derive(Default)]
pub(super) struct Parcel {
    pub grids: Recycled<Grid>,
    pub burst: Burst,
    /// The samples of the burst that the drive stage clipped.
    pub clipped: u64,
}

/// How a schedule is cut into parcels.
#[derive(Clone, Copy)]
pub(super) struct Packing<'a> {
    pub transmitter: &'a dyn Transmitter,
    pub schedule: Schedule,
    pub channels: usize,
    /// The longest silence that is held in memory.
    pub silence_samples: u64,
    /// The gap if it is that short, or else 0.
    pub inner_gap_samples: usize,
    frames_per_parcel: usize,
    pub parcels: usize,
}

impl<'a> Packing<'a> {
    pub fn new(transmitter: &'a dyn Transmitter, schedule: Schedule, is_threaded: bool) -> Self {
        let channels = transmitter.stream().channels;
        let silence_samples = SILENCE_BYTES.div_ceil(sample_bytes(channels, 1)) as u64;
        let is_short = schedule.gap_samples <= silence_samples;
        let inner_gap_samples = if is_short { schedule.gap_samples as usize } else { 0 };
        let frame_bytes = sample_bytes(channels, inner_gap_samples + transmitter.frame_samples());
        let parcel_bytes = if is_threaded { SHARED_PARCEL_BYTES } else { LOCAL_PARCEL_BYTES };
        let fitting = |bytes: usize, most: usize| (bytes / frame_bytes.max(1)).clamp(1, most);
        Self {
            transmitter,
            schedule,
            channels,
            silence_samples,
            inner_gap_samples,
            frames_per_parcel: if is_short { fitting(parcel_bytes, PARCEL_FRAMES) } else { 1 },
            parcels: fitting(POOL_BYTES, POOL_PARCELS),
        }
    }

    /// The stage that fills a parcel with the next frames, and says whether there were any.
    pub fn framer(self) -> impl FnMut(&mut Parcel) -> bool + use<'a> {
        let (mut framer, mut payload) = (self.transmitter.framer(), Vec::new());
        let mut indices = 0..self.schedule.frames;
        move |parcel| {
            parcel.grids.clear();
            for index in indices.by_ref().take(self.frames_per_parcel) {
                payload.clear();
                self.transmitter.test_payload(self.schedule.seed, index, &mut payload);
                let grid = parcel.grids.add();
                grid.fields.clear();
                framer.frame(index, &payload, grid);
            }
            !parcel.grids.is_empty()
        }
    }

    /// The stage that fills a parcel's training fields. One that repeats is modulated only once.
    pub fn pilot_inserter(self) -> impl FnMut(&mut Parcel) -> bool + use<'a> {
        // The last training field, and its samples.
        let mut last = (Content::Bins, Content::Bins);
        move |parcel| {
            for field in parcel.grids.iter_mut().flat_map(|grid| grid.fields.iter_mut()) {
                let is_known = match (&field.content, &last.0) {
                    (Content::Pilots(plan), Content::Pilots(known)) => Arc::ptr_eq(plan, known),
                    (Content::Chips(plan), Content::Chips(known)) => Arc::ptr_eq(plan, known),
                    (Content::Pilots(_) | Content::Chips(_), _) => false,
                    _ => continue,
                };
                if !is_known {
                    last = (field.content.clone(), self.samples_of(field.content.clone()));
                }
                field.content = last.1.clone();
            }
            true
        }
    }

    fn samples_of(self, training: Content) -> Content {
        let (mut grid, mut burst) = (Grid::default(), Burst::default());
        grid.add("", training);
        insert_pilots(&mut grid);
        burst.clear(self.channels);
        Modulator::default().modulate(&grid, &mut burst);
        Content::Samples(Arc::new(burst.signal))
    }

    /// The stage that turns a parcel's grids into its burst.
    pub fn modulator(self) -> impl FnMut(&mut Parcel) -> bool + use<'a> {
        let mut modulator = Modulator::default();
        move |Parcel { grids, burst, clipped }| {
            burst.clear(self.channels);
            for grid in grids.iter() {
                burst.add_silence(self.inner_gap_samples);
                modulator.modulate(grid, burst);
            }
            *clipped = self.transmitter.drive().map_or(0, |drive| drive.apply(&mut burst.signal));
            true
        }
    }
}

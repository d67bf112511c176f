//! The stages of every transmitter: framer, pilot inserter, modulator.

use std::ops::Range;
use std::sync::Arc;

use super::payload::{CHECKSUM_BYTES, seal};
use super::{Composition, Content, DataPilotTable, DriveStage, Field, Grid, Stream, insert_pilots};
use crate::Complex;
use crate::dsp::{Fft, Signal};
use crate::pilot::{ChipPlan, PilotPlan};

/// The root of the power of one transmitter's samples. It leaves 16.5 dB for the peaks of OFDM,
/// which a sample passes once in 10¹⁹.
pub const TRANSMIT_RMS: f32 = 0.15;

/// A PHY's sending side, built from checked settings.
pub trait Transmitter: Send + Sync {
    /// What it produces: one channel for each front end or transmit chain.
    fn stream(&self) -> Stream;

    /// The plan of its training field, if it has one.
    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>>;

    /// The plan of its training field, if that is chips and not tones.
    fn chip_plan(&self) -> Option<&Arc<ChipPlan>> {
        None
    }

    /// The pilots inside its data symbols, if it lists them.
    #[doc(hidden)]
    fn data_pilots(&self) -> Option<DataPilotTable> {
        None
    }

    /// Where its frames use a value of our own because the standard's is not known.
    fn stand_ins(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The parts of its frames, if they may have several users or map streams to chains.
    #[doc(hidden)]
    fn composition(&self) -> Option<&Composition> {
        None
    }

    /// The length of each frame.
    fn frame_samples(&self) -> usize;

    /// The length of the payload that its framer takes, checksums included; 0 for sounding alone.
    fn payload_bytes(&self) -> usize;

    /// Writes the test payload of frame `index`, with valid checksums. It depends on `seed` and
    /// `index` alone.
    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>);

    /// How many of a user's bytes one payload holds.
    fn data_bytes(&self) -> usize {
        self.payload_bytes().saturating_sub(CHECKSUM_BYTES)
    }

    /// Writes the payload of frame `index` around `data`, which is
    /// [`data_bytes`](Self::data_bytes) long and stays in one piece.
    fn carry(&self, _index: u64, data: &[u8], payload: &mut Vec<u8>) {
        payload.clear();
        payload.extend_from_slice(data);
        payload.resize(self.payload_bytes(), 0);
        seal(payload);
    }

    /// The stage that follows the modulator, if the waveform drives a light source.
    #[doc(hidden)]
    fn drive(&self) -> Option<DriveStage> {
        None
    }

    /// Its sample rate over the one that its standard gives.
    fn clock_scale(&self) -> f64 {
        1.0
    }

    /// A framer for a thread to own.
    #[doc(hidden)]
    fn framer(&self) -> Box<dyn Framer>;
}

/// Codes a payload and lays out its frame, all but the pilots.
pub trait Framer: Send {
    /// Adds the fields of frame `index` to `grid`, which is empty.
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid);
}

/// Where a field lies in a [`Burst`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldSpan {
    /// The field's name.
    pub label: &'static str,
    /// Its samples.
    pub samples: Range<usize>,
}

/// Transmitted samples, with the fields in them.
#[derive(Clone, Debug, Default)]
pub struct Burst {
    /// One channel for each transmitter.
    pub signal: Signal,
    /// The fields, in order.
    pub fields: Vec<FieldSpan>,
}

impl Burst {
    /// Empties the burst for reuse with `channels` transmitters.
    #[doc(hidden)]
    pub fn clear(&mut self, channels: usize) {
        self.signal.resize(channels, 0);
        self.fields.clear();
    }

    /// Adds silence at the end.
    #[doc(hidden)]
    pub fn add_silence(&mut self, samples: usize) {
        self.signal.resize(self.signal.channel_count(), self.signal.len() + samples);
    }
}

/// Turns grids into samples: an inverse transform and a prefix for each symbol, with no window.
#[derive(Default)]
pub struct Modulator {
    transforms: Vec<Fft>,
}

impl Modulator {
    /// Adds the frame in `grid`, whose pilots are inserted, to the end of `burst`.
    pub fn modulate(&mut self, grid: &Grid, burst: &mut Burst) {
        let frame_start = burst.signal.len();
        burst.add_silence(grid.samples());
        let mut start = frame_start;
        for field in grid.fields.iter() {
            let samples = start..start + field.samples();
            start = samples.end;
            for (tx, channel) in burst.signal.channels_mut().enumerate() {
                self.write_field(field, tx, &mut channel[samples.clone()]);
            }
            match burst.fields.last_mut() {
                Some(last) if last.label == field.label && last.samples.start >= frame_start => {
                    last.samples.end = samples.end;
                }
                _ => burst.fields.push(FieldSpan { label: field.label, samples }),
            }
        }
    }

    fn write_field(&mut self, field: &Field, tx: usize, output: &mut [Complex]) {
        match &field.content {
            Content::Samples(signal) => {
                output.copy_from_slice(signal.channel(tx.min(signal.channel_count() - 1)));
            }
            Content::Bins => {
                let (body, prefix) = (field.shape.body, field.shape.prefix);
                let first = tx.min(field.chains - 1) * field.symbols * body;
                let fft = self.transform(body);
                let symbols = output.chunks_exact_mut(prefix + body);
                for (symbol, bins) in symbols.zip(field.values[first..].chunks_exact(body)) {
                    let (guard, samples) = symbol.split_at_mut(prefix);
                    fft.transform(bins, samples);
                    for period in guard.rchunks_mut(body) {
                        period.copy_from_slice(&samples[body - period.len()..]);
                    }
                }
            }
            Content::Levels => {
                let first = tx.min(field.chains - 1) * output.len();
                output.copy_from_slice(&field.values[first..][..output.len()]);
            }
            Content::Pilots(_) | Content::Chips(_) => {
                unreachable!("the pilot inserter runs before the modulator")
            }
        }
    }

    fn transform(&mut self, size: usize) -> &mut Fft {
        let index =
            self.transforms.iter().position(|fft| fft.size() == size).unwrap_or_else(|| {
                self.transforms.push(Fft::inverse(size));
                self.transforms.len() - 1
            });
        &mut self.transforms[index]
    }
}

/// Makes one frame on the calling thread, between two gaps of `gap_samples` of silence.
pub fn transmit_frame(transmitter: &dyn Transmitter, payload: &[u8], gap_samples: usize) -> Burst {
    let mut grid = Grid::default();
    transmitter.framer().frame(0, payload, &mut grid);
    let mut burst = between_gaps(grid, transmitter.stream().channels, gap_samples);
    if let Some(drive) = transmitter.drive() {
        drive.apply(&mut burst.signal);
    }
    burst
}

/// Makes the training field of `plan` alone, with no frame around it, between two such gaps.
pub fn transmit_pilots(plan: &Arc<PilotPlan>, gap_samples: usize) -> Burst {
    let mut grid = Grid::default();
    grid.add("pilots", Content::Pilots(Arc::clone(plan)));
    between_gaps(grid, plan.sequences.len(), gap_samples)
}

fn between_gaps(mut grid: Grid, channels: usize, gap_samples: usize) -> Burst {
    let mut burst = Burst::default();
    insert_pilots(&mut grid);
    burst.clear(channels);
    burst.add_silence(gap_samples);
    Modulator::default().modulate(&grid, &mut burst);
    burst.add_silence(gap_samples);
    burst
}

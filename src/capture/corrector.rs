//! Applies [`Corrections`] to a stream.
//!
//! It works on blocks that are aligned to the stream's own indices, and looks only ahead. So from
//! the first whole block on, a sample's bits do not depend on where or how the stream is read.

use std::ops::Range;

use super::{Corrections, Imbalance};
use crate::dsp::{Notch, Signal};
use crate::kernel::{self, samples::rotate};
use crate::phy::Stream;
use crate::{Complex, Result};

/// Reading that starts at a multiple of this gives the samples that reading from 0 gives.
pub(crate) const CORRECTION_BLOCK_SAMPLES: usize = 1 << 13;

/// [`Source::read`](super::Source::read) of the uncorrected stream.
type Read<'a> = &'a mut dyn FnMut(&mut Signal, Range<usize>) -> Result<Option<Range<u64>>>;

pub(crate) struct Corrector {
    corrections: Corrections,
    stream: Stream,
    notch: Notch,
    /// The last read, with its indices until it joins `raw`.
    incoming: (Signal, Option<Range<u64>>),
    has_ended: bool,
    /// Samples with no gap among them, and the index of the first.
    raw: (Signal, u64),
    /// A corrected block, and the indices at its end that are still to be handed out.
    ready: (Signal, Range<u64>),
}

impl Corrector {
    /// `None` if there is nothing to correct.
    pub fn new(corrections: &Corrections, stream: Stream) -> Result<Option<Self>> {
        corrections.check(stream)?;
        Ok((*corrections != Corrections::default()).then(|| Self {
            corrections: corrections.clone(),
            stream,
            notch: Notch::default(),
            incoming: (Signal::zeros(stream.channels, CORRECTION_BLOCK_SAMPLES), None),
            has_ended: false,
            raw: (Signal::zeros(stream.channels, 0), 0),
            ready: (Signal::default(), 0..0),
        }))
    }

    /// As [`Source::read`](super::Source::read), which `source` stands for.
    pub fn read(
        &mut self,
        source: Read<'_>,
        block: &mut Signal,
        room: Range<usize>,
    ) -> Result<Option<Range<u64>>> {
        if self.ready.1.is_empty() {
            self.fill(source)?;
            self.take_block();
        }
        let (ready, left) = &mut self.ready;
        let waiting = (left.end - left.start) as usize;
        let (first, count) = (ready.len() - waiting, waiting.min(room.len()));
        for (target, channel) in block.channels_mut().zip(ready.channels()) {
            target[room.start..][..count].copy_from_slice(&channel[first..][..count]);
        }
        left.start += count as u64;
        Ok((count > 0).then_some(left.start - count as u64..left.start))
    }

    fn samples_to_block_end(&self) -> usize {
        CORRECTION_BLOCK_SAMPLES - (self.raw.1 % CORRECTION_BLOCK_SAMPLES as u64) as usize
    }

    /// Reads until `raw` holds a block and what late channels need after it, or meets a gap.
    fn fill(&mut self, source: Read<'_>) -> Result<()> {
        let ahead = self.corrections.advance.iter().map(|one| one.samples).max().unwrap_or(0);
        while !self.has_ended && self.raw.0.len() < self.samples_to_block_end() + ahead {
            // No more is read than is needed, so that the source's counts too follow from the index.
            let wanted = self.samples_to_block_end() + ahead - self.raw.0.len();
            let ((incoming, indices), (raw, first)) = (&mut self.incoming, &mut self.raw);
            if indices.is_none() {
                *indices = source(incoming, 0..wanted.min(CORRECTION_BLOCK_SAMPLES))?;
                self.has_ended = indices.is_none();
            }
            let follows = |read: &mut Range<u64>| read.start == *first + raw.len() as u64;
            let Some(read) = indices.take_if(|read| raw.is_empty() || follows(read)) else { break };
            raw.append(incoming.slice(0..(read.end - read.start) as usize));
            *first = read.end - raw.len() as u64;
        }
        Ok(())
    }

    fn take_block(&mut self) {
        let count = self.samples_to_block_end().min(self.raw.0.len());
        let (mut block, first) = (std::mem::take(&mut self.ready.0), self.raw.1);
        block.resize(self.stream.channels, 0);
        block.resize(self.stream.channels, count);
        for (channel, samples) in block.channels_mut().enumerate() {
            if !self.corrections.mute.contains(&channel) {
                self.correct(channel, samples);
            }
        }
        self.raw.0.discard(count);
        self.raw.1 += count as u64;
        self.ready = (block, first..self.raw.1);
    }

    fn correct(&mut self, channel: usize, samples: &mut [Complex]) {
        let Self { corrections, stream, raw: (raw, first), .. } = self;
        let advance = corrections.advance.iter().find(|one| one.channel == channel);
        let recorded = raw.channel(channel).iter().skip(advance.map_or(0, |one| one.samples));
        samples.iter_mut().zip(recorded).for_each(|(sample, value)| *sample = *value);
        if let Some(imbalance) = corrections.iq_imbalance.iter().find(|one| one.channel == channel)
        {
            balance(samples, imbalance);
        }
        for hz in &corrections.notch_hz {
            self.notch.remove(samples, hz / stream.sample_rate_hz, stream.real);
        }
        if corrections.swap_iq {
            samples.iter_mut().for_each(|sample| *sample = Complex::new(sample.im, sample.re));
        }
        let turns = -corrections.carrier_offset_hz / stream.sample_rate_hz;
        if turns != 0.0 {
            rotate(kernel::level(), samples, (turns * *first as f64).fract(), turns);
        }
        // Values near the largest float may have overflowed.
        super::format::zero_non_finite(samples);
    }
}

fn balance(samples: &mut [Complex], imbalance: &Imbalance) {
    let (gain, phase) = (10f64.powf(imbalance.gain_db / 20.0), imbalance.phase_deg.to_radians());
    let (of_q, of_i) = ((gain * phase.cos()).recip() as f32, -phase.tan() as f32);
    samples.iter_mut().for_each(|sample| sample.im = of_q * sample.im + of_i * sample.re);
}

//! The way from the transmitters that share a clock to the receiver's sampling instants.

use super::filter::MatrixFilter;
use super::taps::Interpolator;
use super::{Impairments, Timeline};
use crate::Result;
use crate::dsp::{Positions, Resampler, Signal};
use crate::kernel::{self, samples::rotate};

pub(super) struct Branch {
    pub filter: MatrixFilter,
    /// There is none while the clocks agree.
    resampler: Option<Resampler>,
    /// Transmitted samples in a received one.
    step: f64,
    /// Centres the band for the resampler, in turns a sample.
    shift: f64,
    /// The filter's output from `filtered_start` on.
    filtered: Signal,
    filtered_start: i64,
    /// Received samples that are made but not yet given out.
    pub received: Signal,
    /// The number of received samples made so far.
    made: i64,
}

impl Branch {
    /// The branch of the transmitters whose clocks are `clock_error_ppm` fast.
    pub fn new(
        timeline: &Timeline,
        clock_error_ppm: f64,
        taps: &Interpolator,
        impairments: &Impairments,
    ) -> Result<Self> {
        let errors = timeline.clock_errors_ppm();
        let members = (0..errors.len()).filter(|&tx| errors[tx] == clock_error_ppm).collect();
        let step = (1.0 + impairments.sampling_offset_ppm * 1e-6) * (1.0 + clock_error_ppm * 1e-6);
        let silence = Signal::zeros(timeline.first().receivers(), 0);
        Ok(Self {
            filter: MatrixFilter::new(timeline, members, taps.clone(), impairments)?,
            resampler: (step != 1.0).then(|| Resampler::new(taps.lowpass())),
            step,
            shift: taps.shift(),
            filtered: silence.clone(),
            filtered_start: 0,
            received: silence,
            made: 0,
        })
    }

    /// Makes the received samples of one more block of the filter.
    pub fn advance(&mut self) {
        let Some(resampler) = &self.resampler else {
            return self.received.append(self.filter.next_block());
        };
        let (old, done) = (self.filtered.len(), self.received.len());
        let block_start = self.filtered_start + old as i64;
        self.filtered.append(self.filter.next_block());
        let reach = resampler.reach() as i64 + 2;
        let usable = self.filtered_start + self.filtered.len() as i64 - reach;
        let count = ((usable as f64 / self.step) as i64 - self.made).max(0);
        self.received.resize(self.filtered.channel_count(), done + count as usize);
        let (level, back) = (kernel::level(), self.shift * self.step);
        for (input, output) in self.filtered.channels_mut().zip(self.received.channels_mut()) {
            let phase = (-self.shift * block_start as f64).fract();
            rotate(level, &mut input[old..], phase, -self.shift);
            let at = Positions { origin: 0.0, step: self.step };
            resampler.resample(input, self.filtered_start, at, self.made, &mut output[done..]);
            rotate(level, &mut output[done..], (back * self.made as f64).fract(), back);
        }
        self.made += count;
        let spent = (usable - reach - self.filtered_start).max(0);
        self.filtered.discard(spent as usize);
        self.filtered_start += spent;
    }
}

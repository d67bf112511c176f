//! From the stream's sample rate and clock to the waveform's.

use super::format::Format;
use crate::dsp::{Lowpass, Positions, Resampler, Signal, SignalView};
use crate::kernel::{self, samples::rotate};
use crate::pilot::hb::BandEdge;

/// Two resamplers: a short one for finding frames, which dims the outermost subcarriers, and a
/// long one for the pilots, whose whole edge lies among the masked subcarriers.
pub(super) struct Converter {
    /// The stream's samples in one of the waveform's.
    pub step: f64,
    /// There is none if the rates agree.
    rough: Option<Resampler>,
    exact: Resampler,
    edge: BandEdge,
    /// The stream's samples that a worker needs to each side of a frame.
    pub margin: i64,
}

impl Converter {
    pub fn new(format: Format, oversampling: f64) -> Self {
        let step = if oversampling < 1.0 + 1e-9 { 1.0 } else { oversampling };
        let lowpass = |width: f64, attenuation_db| {
            let (pass, stop) = ((0.5 - width / 2.0) / step, (0.5 + width / 2.0) / step);
            Resampler::new(Lowpass { pass, stop, attenuation_db })
        };
        let edge = BandEdge::at_rate(format.bandwidth_hz());
        let exact = lowpass(edge.width, 75.0);
        let margin = (format.period() as f64 * step) as i64 + exact.reach() as i64;
        Self { step, rough: (step != 1.0).then(|| lowpass(0.1, 50.0)), exact, edge, margin }
    }

    /// The stream's samples that [`rough`](Self::rough) reads to each side.
    pub fn rough_reach(&self) -> usize {
        self.rough.as_ref().map_or(0, |resampler| resampler.reach() + 1)
    }

    /// Adds `count` samples at the waveform's rate to `output`, from the `first`-th on. Sample 0
    /// lies at index 0 of the stream, and `input` starts at index `input_start`.
    pub fn rough(
        &self,
        input: SignalView<'_>,
        input_start: i64,
        first: i64,
        count: usize,
        output: &mut Signal,
    ) {
        let done = output.len();
        output.resize(input.channel_count(), done + count);
        for (input, output) in input.channels().zip(output.channels_mut()) {
            let (at, output) = (Positions { origin: 0.0, step: self.step }, &mut output[done..]);
            match &self.rough {
                Some(resampler) => resampler.resample(input, input_start, at, first, output),
                None => output.copy_from_slice(&input[(first - input_start) as usize..][..count]),
            }
        }
    }

    /// Fills `output` with the values of `input` at the positions `at`, and spoils `input`.
    pub fn exact(&self, input: &mut Signal, at: Positions, output: &mut Signal) {
        let (level, shift) = (kernel::level(), self.edge.shift / self.step);
        for (input, output) in input.channels_mut().zip(output.channels_mut()) {
            rotate(level, input, 0.0, -shift);
            self.exact.resample(input, 0, at, 0, output);
            rotate(level, output, shift * at.origin, shift * at.step);
        }
    }
}

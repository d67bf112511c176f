//! From the stream's sample rate and clock to the waveform's, and from real samples to complex.

use super::format::Format;
use crate::Complex;
use crate::dsp::{Lowpass, Positions, Resampler, Signal, SignalView};
use crate::kernel::{self, samples::rotate};
use crate::pilot::hb::BandEdge;

/// The share of the band, at each of its ends, that the short resampler dims.
pub(super) const ROUGH_EDGE: f64 = 0.05;

/// Two resamplers: a short one for finding frames, which dims the outermost subcarriers, and a
/// long one for the symbols, whose whole edge lies among the masked subcarriers.
pub(super) struct Converter {
    /// The stream's samples in one of the waveform's.
    pub step: f64,
    /// There is none if the rates agree.
    rough: Option<Resampler>,
    exact: Resampler,
    /// The middle of the long resampler's band, in cycles a sample of the stream.
    middle: f64,
    /// Real samples lose their mean over this many to each side; `None` for complex ones.
    mean_reach: Option<usize>,
    /// The stream's samples that a worker needs to each side of a frame.
    pub margin: i64,
}

impl Converter {
    pub fn new(format: Format, oversampling: f64) -> Self {
        let least = format.oversampling() as f64;
        let step = if oversampling < least + 1e-9 { least } else { oversampling };
        let lowpass = |width: f64, attenuation_db| {
            let (pass, stop) = ((0.5 - width / 2.0) / step, (0.5 + width / 2.0) / step);
            Resampler::new(Lowpass { pass, stop, attenuation_db })
        };
        let edge = BandEdge::at_rate(format.bandwidth_hz());
        let (exact, period) = (lowpass(edge.width, 75.0), format.period() as f64 * step);
        Self {
            step,
            rough: (step != 1.0).then(|| lowpass(2.0 * ROUGH_EDGE, 50.0)),
            middle: (edge.shift + if format.real { 0.5 } else { 0.0 }) / step,
            mean_reach: format.real.then_some(period as usize / 2),
            margin: period as i64 + exact.reach() as i64,
            exact,
        }
    }

    /// The stream's samples that [`rough`](Self::rough) reads to each side.
    pub fn rough_reach(&self) -> usize {
        self.rough.as_ref().map_or(0, |resampler| resampler.reach() + 1)
            + self.mean_reach.map_or(0, |reach| reach + 1)
    }

    /// Adds `count` samples of complex baseband at the waveform's rate to `output`, from the
    /// `first`-th on. Sample 0 lies at index 0 of the stream, and `input` starts at `input_start`.
    pub fn rough(
        &self,
        (input, input_start): (SignalView<'_>, i64),
        first: i64,
        count: usize,
        scratch: &mut Vec<Complex>,
        output: &mut Signal,
    ) {
        let done = output.len();
        output.resize(input.channel_count(), done + count);
        for (input, output) in input.channels().zip(output.channels_mut()) {
            let (at, output) = (Positions { origin: 0.0, step: self.step }, &mut output[done..]);
            let Some(resampler) = &self.rough else {
                output.copy_from_slice(&input[(first - input_start) as usize..][..count]);
                continue;
            };
            let Some(mean_reach) = self.mean_reach else {
                resampler.resample(input, input_start, at, first, output);
                continue;
            };
            let place = |index: i64, more: i64| {
                ((index as f64 * self.step) as i64 + more - input_start)
                    .clamp(0, input.len() as i64)
            };
            let reach = resampler.reach() as i64 + 1;
            let (from, to) = (place(first, -reach), place(first + count as i64, reach));
            without_mean(input, from as usize..to as usize, mean_reach, scratch);
            let (start, turns) = (input_start + from, -0.5 / self.step);
            rotate(kernel::level(), scratch, (turns * start as f64).fract(), turns);
            resampler.resample(scratch, start, at, first, output);
        }
    }

    /// Readies `samples` for [`exact`](Self::exact), and spoils them for all else.
    pub fn centre(&self, samples: &mut Signal) {
        samples
            .channels_mut()
            .for_each(|samples| rotate(kernel::level(), samples, 0.0, -self.middle));
    }

    /// Fills `output` with the band's part of the `centred` samples, at the positions `at`.
    pub fn exact(&self, centred: &[Complex], at: Positions, output: &mut [Complex]) {
        self.exact.resample(centred, 0, at, 0, output);
        rotate(kernel::level(), output, (self.middle * at.origin).fract(), self.middle * at.step);
    }
}

/// Twice the real part of `input[range]`, less its mean within `reach` of each sample. That removes
/// the bias and ambient light however strong they are; the factor makes up for the image.
fn without_mean(
    input: &[Complex],
    range: std::ops::Range<usize>,
    reach: usize,
    output: &mut Vec<Complex>,
) {
    let value = |index: usize| input.get(index).map_or(0.0, |sample| f64::from(sample.re));
    let mut sum: f64 = (range.start.saturating_sub(reach)..range.start + reach).map(value).sum();
    output.clear();
    output.extend(range.map(|index| {
        let (entering, leaving) = (value(index + reach), value(index.wrapping_sub(reach)));
        let count = (index + reach + 1).min(input.len()) - index.saturating_sub(reach);
        let mean = ((sum + entering) / count as f64) as f32;
        sum += entering - leaving;
        Complex::new(2.0 * (input[index].re - mean), 0.0)
    }));
}

//! Equalises and decodes the header, with all channels combined.

use super::format::Format;
use super::header::{CODED_BITS, HEADER_BITS, Header};
use crate::Complex;
use crate::coding::LdpcDecoder;
use crate::dsp::{Fft, SignalView};
use crate::phy::Rejection;

/// The channel is averaged over this many subcarriers to each side. Paths within 320 ns of the
/// mean delay keep 70% of their gain.
const SMOOTHING_REACH: usize = 3;
/// No channel counts as cleaner than this, so that one without noise has a weight.
const LEAST_NOISE_SHARE: f32 = 1e-2;
/// The mean magnitude of the soft bits.
const SOFT_LEVEL: f32 = 20.0;
const ITERATIONS: usize = 30;

pub(super) struct HeaderReader {
    format: Format,
    /// The conjugates of what multiplies each of the three symbols, at magnitude 1.
    known: [Vec<Complex>; 3],
    fft: Fft,
    decoder: LdpcDecoder,
    bins: Vec<Complex>,
    symbols: [Vec<Complex>; 3],
    /// The gain near each subcarrier, and the variance about it.
    channel: Vec<(Complex, f32)>,
    points: Vec<Complex>,
}

impl HeaderReader {
    pub fn new(format: Format) -> Self {
        let known =
            [format.estimation_values(), format.estimation_values(), format.header_factors()].map(
                |values| values.iter().map(|value| value.conj() / value.norm()).collect::<Vec<_>>(),
            );
        Self {
            format,
            fft: Fft::forward(format.subcarriers),
            decoder: LdpcDecoder::new(),
            bins: vec![Complex::ZERO; format.subcarriers],
            symbols: known.clone(),
            channel: vec![Default::default(); known[0].len()],
            points: known[0].clone(),
            known,
        }
    }

    /// Reads the header from `samples`, which start with the channel-estimation symbols as the
    /// mean delay places them, and have no carrier offset.
    pub fn read(&mut self, samples: SignalView<'_>) -> Result<Header, Rejection> {
        self.points.fill(Complex::ZERO);
        for samples in samples.channels() {
            self.demodulate(samples);
            self.combine();
        }
        let (soft, mut bits) = (self.soft_bits(), [0; HEADER_BITS]);
        self.decoder.decode(Header::code(), &soft, ITERATIONS, &mut bits);
        Header::from_decoded(bits)
    }

    fn demodulate(&mut self, samples: &[Complex]) {
        let shape = self.format.header_shape();
        for (index, (symbol, known)) in self.symbols.iter_mut().zip(&self.known).enumerate() {
            let start = index * shape.samples() + shape.prefix / 2;
            self.bins.copy_from_slice(&samples[start..start + shape.body]);
            self.bins.rotate_left(shape.prefix / 2);
            self.fft.in_place(&mut self.bins);
            for ((value, known), bin) in symbol.iter_mut().zip(known).zip(self.format.bins()) {
                *value = self.bins[bin] * known;
            }
        }
    }

    /// Adds one channel's points, each weighted by its gain over the disturbance near it. So a
    /// narrow interferer only erases the subcarriers that it covers.
    fn combine(&mut self) {
        let [first, second, header] = &self.symbols;
        for (tone, (gain, scatter)) in self.channel.iter_mut().enumerate() {
            let near =
                tone.saturating_sub(SMOOTHING_REACH)..first.len().min(tone + SMOOTHING_REACH + 1);
            let values = first[near.clone()].iter().chain(&second[near.clone()]);
            let count = 2.0 * near.len() as f32;
            *gain = values.clone().sum::<Complex>() / count;
            *scatter = values.map(|value| (value - *gain).norm_sqr()).sum::<f32>() / count
                + LEAST_NOISE_SHARE * gain.norm_sqr();
        }
        let roots: f32 = self.channel.iter().map(|(_, scatter)| scatter.sqrt()).sum();
        let usual = (roots / first.len() as f32).powi(2).max(f32::MIN_POSITIVE);
        for ((point, value), (gain, scatter)) in
            self.points.iter_mut().zip(header).zip(&self.channel)
        {
            *point += value * gain.conj() / usual.max(*scatter);
        }
    }

    /// Sums the copies of each coded bit. The first bit of a point is on I, and positive means 1.
    fn soft_bits(&self) -> [i8; CODED_BITS] {
        let mut sums = [0.0; CODED_BITS];
        for (tone, point) in self.points.iter().enumerate() {
            sums[Header::coded_bit(2 * tone)] += point.re;
            sums[Header::coded_bit(2 * tone + 1)] += point.im;
        }
        let mean = sums.iter().map(|sum| sum.abs()).sum::<f32>() / CODED_BITS as f32;
        sums.map(|sum| (sum / mean * SOFT_LEVEL).round().clamp(-127.0, 127.0) as i8)
    }
}

//! What the long preamble shows of the receiver: its carrier and sampling offsets and its noise.
//!
//! From symbol to symbol, a tone at frequency f turns by `carrier + sampling · f`. Both are fitted
//! to all tones of all channels by weighted least squares.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::converter::ROUGH_EDGE;
use super::format::{Format, PERIODS_PER_SYMBOL, sign};
use super::line::Line;
use super::preamble::fold;
use crate::Complex;
use crate::dsp::{Fft, SignalView};

/// The first period of each symbol's worth that is used. They keep two periods from the ends of
/// the preamble and from its change of sign.
pub(super) const STARTS: [usize; 12] = [2, 6, 10, 14, 18, 22, 26, 30, 34, 42, 46, 50];
const COUNT: f64 = STARTS.len() as f64;
/// The mean of [`STARTS`].
const MEAN_START: f64 = 25.0;
/// A sampling offset counts if it is this many standard deviations from 0.
const SIGNIFICANCE: f64 = 4.0;
/// An offset below this leaks less than -80 dB between the pilots.
const LEAST_SAMPLING_OFFSET: f64 = 1e-8;
/// Rounding leaves about this share of noise in a signal that has none.
const LEAST_NOISE_SHARE: f64 = 1e-12;

/// Where 0 Hz of a real signal lies in its complex baseband, in cycles a sample.
const REAL_DC: f64 = -0.5;

/// The receiver's offsets.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Offsets {
    /// In turns a sample.
    pub carrier: f64,
    /// How much faster the transmitter's clock runs; 0 unless that is significant.
    pub sampling: f64,
}

/// One tone of one channel through the preamble.
#[derive(Clone, Default)]
pub(super) struct Track {
    /// In cycles a sample.
    frequency: f64,
    /// The channel as each symbol shows it.
    values: [Complex64; STARTS.len()],
    /// Their mean, with the offsets taken out: the channel at the reference sample.
    pub mean: Complex64,
    /// Their variance about it.
    variance: f64,
    /// The sum of time times the phase error times `|mean|²`.
    drift: f64,
}

impl Track {
    fn fit(&mut self, offsets: Offsets, period: f64) {
        let (mut sum, mut moment, mut energy) = (Complex64::ZERO, Complex64::ZERO, 0.0);
        for (value, start) in self.steadied(offsets, period).into_iter().zip(STARTS) {
            sum += value;
            moment += value * (start as f64 - MEAN_START) * period;
            energy += value.norm_sqr();
        }
        self.mean = sum / COUNT;
        let scatter = (energy - COUNT * self.mean.norm_sqr()).max(LEAST_NOISE_SHARE * energy);
        self.variance = scatter / (COUNT - 1.0);
        self.drift = (moment * self.mean.conj()).im;
    }

    /// The values with `offsets` taken out.
    fn steadied(&self, offsets: Offsets, period: f64) -> [Complex64; STARTS.len()] {
        let turn = -TAU * (offsets.carrier + offsets.sampling * self.frequency) * period;
        let (step, mut at) = (Complex64::cis(turn * PERIODS_PER_SYMBOL as f64), STARTS[0]);
        let mut undo = Complex64::cis(turn * (at as f64 - MEAN_START));
        std::array::from_fn(|symbol| {
            while at < STARTS[symbol] {
                (undo, at) = (undo * step, at + PERIODS_PER_SYMBOL);
            }
            self.values[symbol] * undo
        })
    }

    /// The noise in a value, from second differences within S. They are blind to the leak between
    /// tones that a sampling offset causes, which changes slowly.
    fn noise(&self, offsets: Offsets, period: f64) -> f64 {
        let values = self.steadied(offsets, period);
        let positive = &values[..STARTS.partition_point(|&start| sign(start) > 0.0)];
        let bend = |v: &[Complex64]| (v[0] - v[1] * 2.0 + v[2]).norm_sqr() / 6.0;
        let noise = positive.windows(3).map(bend).sum::<f64>() / (positive.len() - 2) as f64;
        noise.max(LEAST_NOISE_SHARE * self.mean.norm_sqr())
    }

    /// The turn from one symbol to the next, at a magnitude below 1.
    fn turn(&self) -> Complex64 {
        let pairs = (1..STARTS.len()).filter(|&i| STARTS[i] - STARTS[i - 1] == PERIODS_PER_SYMBOL);
        let lagged: Complex64 = pairs.map(|i| self.values[i] * self.values[i - 1].conj()).sum();
        lagged / self.values.iter().map(Complex64::norm_sqr).sum::<f64>().max(f64::MIN_POSITIVE)
    }
}

pub(super) struct Clocks {
    real: bool,
    period: usize,
    tones: Vec<(usize, Complex)>,
    fft: Fft,
    folded: Vec<Complex>,
    /// `[channel, tone]`.
    tracks: Vec<Track>,
}

impl Clocks {
    pub fn new(format: Format) -> Self {
        let period = format.period();
        let (tones, folded) = (Self::tones(format), vec![Complex::ZERO; period]);
        Self {
            real: format.real,
            period,
            tones,
            fft: Fft::forward(period),
            folded,
            tracks: Vec::new(),
        }
    }

    /// The preamble's tones, but for those on which the image of a real signal falls.
    pub fn tones(format: Format) -> Vec<(usize, Complex)> {
        let mut tones = format.preamble_tones();
        let is_inner = |bin| frequency(bin, format.period()).abs() < 0.5 - ROUGH_EDGE;
        tones.retain(|&(bin, _)| !format.real || is_inner(bin));
        tones
    }

    /// The sample of the preamble at which the tracks' means hold.
    pub fn reference_sample(&self) -> f64 {
        (MEAN_START + PERIODS_PER_SYMBOL as f64 / 2.0) * self.period as f64
    }

    /// Measures the offsets that are left in `preamble`.
    pub fn measure(&mut self, preamble: SignalView<'_>) -> Offsets {
        self.demodulate(preamble);
        let (mut offsets, mut line) = (self.first_guess(), Line::default());
        for _ in 0..3 {
            line = self.drifts(offsets);
            let (carrier, sampling) = self.solve(&line);
            offsets = Offsets {
                carrier: offsets.carrier + carrier,
                sampling: offsets.sampling + sampling,
            };
        }
        let weight =
            if self.real { line.slope_weight_through(REAL_DC) } else { line.slope_weight() };
        let significant = offsets.sampling.powi(2) * weight > SIGNIFICANCE.powi(2);
        if significant && offsets.sampling.abs() > LEAST_SAMPLING_OFFSET {
            return offsets;
        }
        if self.real {
            return Offsets::default();
        }
        let centre = if line.slope_weight() > 0.0 { line.centre() } else { 0.0 };
        Offsets { carrier: offsets.carrier + offsets.sampling * centre, sampling: 0.0 }
    }

    /// Each channel's tones, in rising order.
    pub fn channels(&self) -> impl Iterator<Item = &[Track]> {
        self.tracks.chunks(self.tones.len())
    }

    /// The noise power in a sample of each channel, given the `offsets` that were measured.
    pub fn noise_powers(&self, offsets: Offsets) -> impl Iterator<Item = f32> {
        let count = (PERIODS_PER_SYMBOL * self.period * self.tones.len()) as f64;
        let noise = move |track: &Track| {
            if offsets.sampling == 0.0 {
                track.variance
            } else {
                track.noise(offsets, self.period as f64)
            }
        };
        self.channels().map(move |tracks| (tracks.iter().map(noise).sum::<f64>() / count) as f32)
    }

    fn demodulate(&mut self, preamble: SignalView<'_>) {
        let period = self.period;
        self.tracks.resize(preamble.channel_count() * self.tones.len(), Track::default());
        for (samples, tracks) in preamble.channels().zip(self.tracks.chunks_mut(self.tones.len())) {
            for (symbol, start) in STARTS.into_iter().enumerate() {
                fold(&samples[start * period..][..PERIODS_PER_SYMBOL * period], &mut self.folded);
                self.fft.in_place(&mut self.folded);
                for (track, &(bin, sent)) in tracks.iter_mut().zip(&self.tones) {
                    let value = self.folded[bin] * sent.conj() * sign(start);
                    track.values[symbol] = Complex64::new(value.re.into(), value.im.into());
                    track.frequency = frequency(bin, period);
                }
            }
        }
    }

    /// A real signal has no carrier: nothing turns at 0 Hz.
    fn solve(&self, line: &Line) -> (f64, f64) {
        if self.real { line.solve_through(REAL_DC) } else { line.solve() }
    }

    /// From neighbouring symbols alone, whose turn is never ambiguous.
    fn first_guess(&self) -> Offsets {
        let turns = self.tracks.iter().map(Track::turn);
        let common = if self.real { 0.0 } else { turns.sum::<Complex64>().arg() };
        let (undo, mut line) = (Complex64::cis(-common), Line::default());
        for track in &self.tracks {
            let turn = track.turn() * undo;
            line.add(track.frequency, turn.arg() * turn.norm_sqr(), turn.norm_sqr());
        }
        let ((carrier, sampling), turns) =
            (self.solve(&line), TAU * (PERIODS_PER_SYMBOL * self.period) as f64);
        Offsets { carrier: (common + carrier) / turns, sampling: sampling / turns }
    }

    /// Fits every track with `offsets`, and gives the line through the turns a sample that remain.
    fn drifts(&mut self, offsets: Offsets) -> Line {
        let (period, mut line) = (self.period as f64, Line::default());
        let lever: f64 = STARTS.iter().map(|&s| ((s as f64 - MEAN_START) * period).powi(2)).sum();
        for tracks in self.tracks.chunks_mut(self.tones.len()) {
            tracks.iter_mut().for_each(|track| track.fit(offsets, period));
            let usual = (tracks.iter().map(|t| t.variance.sqrt()).sum::<f64>()
                / tracks.len() as f64)
                .powi(2);
            for track in tracks.iter().filter(|_| usual > 0.0) {
                // A tone that scatters far more than the others lies under an interferer.
                let weight = 2.0 * TAU / usual.max(track.variance / 2.0);
                line.add(
                    track.frequency,
                    weight * track.drift,
                    weight * TAU * lever * track.mean.norm_sqr(),
                );
            }
        }
        line
    }
}

/// The frequency of a bin of one period's transform, in cycles a sample.
fn frequency(bin: usize, period: usize) -> f64 {
    (bin ^ (period / 2)) as f64 / period as f64 - 0.5
}

/// The variance of a track's mean, averaged over `tracks`.
pub(super) fn mean_error(tracks: &[Track]) -> f64 {
    tracks.iter().map(|track| track.variance).sum::<f64>() / tracks.len() as f64 / COUNT
}

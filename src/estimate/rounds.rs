//! Joins the estimates of a round's turns into one matrix. `docs/turns.md` gives the method.

use std::sync::Arc;

use super::{Estimate, EstimateLayout, Shift, Spectrum};
use crate::Complex;
use crate::layout::{Port, Turns};

/// The end of the name of a set of joined matrices, and of one of single turns.
pub(crate) const ROUNDS_SUFFIX: &str = "-rounds";
pub(crate) const TURNS_SUFFIX: &str = "-turns";

/// An anchor must have so many times the power of its own error.
const LEAST_ANCHOR_RATIO: f32 = 2.0;
/// A misfit of more than so many times the anchor's error is no noise.
const NOISE_MARGIN: f32 = 2.0;
/// Turns whose tie is wrong by more than this share of a link's power are not joined.
const MOST_SHARE: f32 = 0.25;

/// Joins rounds whose turns have one layout, with a transmitter for each radio channel.
pub(crate) struct Joiner {
    seats: Vec<(Port, usize, usize)>,
    layout: Arc<EstimateLayout>,
    spectrum: Spectrum,
    /// The bins in which the anchor is present.
    present: f32,
    /// `[turn, rx, bin]`, on the phase and time of the first turn.
    anchors: Vec<Complex>,
    /// `[rx, bin]`.
    mean: Vec<Complex>,
    weights: Vec<f32>,
    shifts: Vec<Shift>,
    /// For each turn, the error of its tie as a share of a link's power.
    shares: Vec<f32>,
    bins: Vec<Complex>,
}

impl Joiner {
    pub fn new(turns: &Turns, own: &EstimateLayout) -> Self {
        let (seats, entries, spectrum) = (turns.seats(), own.axis.len(), Spectrum::new(own));
        let cells =
            || seats.iter().flat_map(|&(_, channel, _)| (channel * entries..).take(entries));
        let layout = EstimateLayout {
            name: format!("{}{ROUNDS_SUFFIX}", own.name),
            transmitters: seats.iter().map(|(port, ..)| port.index).collect(),
            measured: cells().map(|cell| own.measured[cell]).collect(),
            profile: cells().map(|cell| own.profile[cell]).collect(),
            ..own.clone()
        };
        let absent = own.profile[..entries].iter().filter(|share| !share.is_finite()).count();
        Self {
            present: (spectrum.bins() - absent) as f32,
            seats,
            layout: Arc::new(layout),
            spectrum,
            anchors: Vec::new(),
            mean: Vec::new(),
            weights: Vec::new(),
            shifts: Vec::new(),
            shares: Vec::new(),
            bins: Vec::new(),
        }
    }

    /// Fills `matrix` from the estimate of each turn. Returns the largest error of a tie as a
    /// share of a link's power, or in a word why the turns cannot be tied.
    pub fn join(&mut self, turns: &[Estimate], matrix: &mut Estimate) -> Result<f32, &'static str> {
        self.align(turns);
        self.weigh_ties(turns)?;
        // The origin is the first path of any link, as in a frame.
        let latest_s = self.shifts.iter().map(|shift| shift.delay_s).fold(0.0, f64::max);
        let origin_s = self.spectrum.tap_s().map_or(latest_s, |tap| (latest_s / tap).round() * tap);
        let (count, entries, bins) =
            (self.seats.len(), self.layout.axis.len(), self.spectrum.bins());
        matrix.reshape(&self.layout, turns[0].receivers);
        for link in 0..matrix.variance.len() {
            let (rx, (_, channel, turn)) = (link / count, self.seats[link % count]);
            self.bins.clear();
            let (shift, variance, share) = if channel == 0 {
                self.bins.extend_from_slice(&self.mean[rx * bins..][..bins]);
                let squared = turns.len().pow(2) as f32;
                let variance: f32 = turns.iter().map(|turn| turn.link_variance(rx, 0)).sum();
                (Shift::default(), variance / squared, self.shares.iter().sum::<f32>() / squared)
            } else {
                self.spectrum.push(turns[turn].link(rx, channel), &mut self.bins);
                (self.shifts[turn], turns[turn].link_variance(rx, channel), self.shares[turn])
            };
            let shift = Shift { delay_s: shift.delay_s - origin_s, ..shift };
            self.spectrum.remove(shift, &mut self.bins);
            self.spectrum.restore(&self.bins, 0, &mut matrix.h[link * entries..][..entries]);
            matrix.variance[link] = variance + share * matrix.link_power(rx, link % count) as f32;
        }
        Ok(self.shares.iter().copied().fold(0.0, f32::max))
    }

    /// Lays each turn's anchor on the sum of those before it.
    fn align(&mut self, turns: &[Estimate]) {
        let receivers = turns[0].receivers;
        let noise = |rx| turns.iter().map(|turn| turn.link_variance(rx, 0)).sum::<f32>().max(1e-30);
        let least = (0..receivers).map(noise).fold(f32::INFINITY, f32::min);
        self.weights.clear();
        self.weights.extend((0..receivers).map(|rx| least / noise(rx)));
        self.anchors.clear();
        self.shifts.clear();
        self.mean.clear();
        self.mean.resize(receivers * self.spectrum.bins(), Complex::ZERO);
        for turn in turns {
            let start = self.anchors.len();
            (0..receivers).for_each(|rx| self.spectrum.push(turn.link(rx, 0), &mut self.anchors));
            let anchor = &mut self.anchors[start..];
            let shift = match start {
                0 => Shift::default(),
                _ => self.spectrum.fit(anchor, &self.mean, &self.weights),
            };
            self.spectrum.remove(shift, anchor);
            self.shifts.push(shift);
            let pairs = self.mean.iter_mut().zip(anchor.iter());
            pairs.for_each(|(mean, value)| *mean += value / turns.len() as f32);
        }
    }

    /// Noise that turns an anchor's phase or tilts it is as strong as noise that changes its gain.
    /// The gain is not fitted, so its scatter measures both, however the noise is correlated.
    fn weigh_ties(&mut self, turns: &[Estimate]) -> Result<(), &'static str> {
        let (bins, weights) = (self.spectrum.bins(), &self.weights);
        let product = |a: &[Complex], b: &[Complex]| {
            let terms = a.iter().zip(b).enumerate();
            terms.map(|(at, (a, b))| f64::from(weights[at / bins] * (a * b.conj()).re)).sum::<f64>()
        };
        let (energy, mut scatter, mut white) = (product(&self.mean, &self.mean), 0.0, 0f32);
        let freedom = (turns.len() - 1).max(1) as f64;
        self.shares.clear();
        for (turn, anchor) in turns.iter().zip(self.anchors.chunks(self.mean.len())) {
            let noises = weights.iter().enumerate().map(|(rx, w)| w * turn.link_variance(rx, 0));
            let noise = noises.sum::<f32>() * self.spectrum.noise_gain * self.present;
            let own = product(anchor, anchor);
            if own.is_nan() || own as f32 <= LEAST_ANCHOR_RATIO * noise {
                return Err("weak_anchor");
            }
            self.bins.clear();
            self.bins.extend(anchor.iter().zip(&self.mean).map(|(value, mean)| value - mean));
            scatter += (product(&self.bins, &self.mean) / energy).powi(2) / freedom;
            white = white.max(noise / (self.present * weights.len() as f32 * energy as f32));
            let misfit = (product(&self.bins, &self.bins) * turns.len() as f64 / freedom) as f32;
            let excess = if misfit > NOISE_MARGIN * noise { misfit - noise } else { 0.0 };
            self.shares.push(excess / energy as f32);
        }
        self.shares.iter_mut().for_each(|share| *share += white.max(2.0 * scatter as f32));
        let holds = self.shares.iter().all(|&share| share <= MOST_SHARE);
        holds.then_some(()).ok_or("anchor_changed")
    }
}

//! Impulse responses, and the delays that are read from them.

use super::{hann, is_above_noise, median_step, present_entries};
use crate::Complex;
use crate::dsp::Fft;
use crate::estimate::{Domain, EstimateLayout};

/// Points of an impulse response for each one that the band resolves, at least.
const OVERSAMPLING: usize = 4;
/// Delays are read down to 30 dB under the peak: just above the Hann window's first sidelobe.
const DYNAMIC_RANGE: f32 = 1e-3;
/// Noise passes this multiple of its mean power at one delay in 160,000.
const NOISE_MARGIN: f32 = 12.0;
/// A delay under this share of the mean error counts as empty.
const EMPTY: f32 = 0.1;
/// Holes up to so many tones, such as the nulls at DC, are bridged. Left empty, each would spread a
/// floor over all delays.
const WIDEST_BRIDGE: usize = 24;
const LARGEST_GRID: usize = 1 << 16;

/// The power of a link against delay. A lone path peaks at its own power gain.
pub struct ImpulseResponse {
    /// The delay of the first point.
    pub start_s: f64,
    /// The delay from each point to the next.
    pub step_s: f64,
    /// `|h|²` at each point.
    pub power: Vec<f32>,
    /// The expected squared error of a point, among the delays that the estimate occupies.
    pub noise: f32,
    /// Whether the points lie on a smooth curve, unlike taps.
    is_smooth: bool,
    /// The squared spread that the window alone gives to a lone path.
    pulse_spread_s2: f64,
    is_above_noise: bool,
}

/// When a link's power arrives.
#[derive(Clone, Copy, Debug)]
pub struct Delays {
    /// The delay of the strongest path.
    pub peak_s: f64,
    /// The root-mean-square delay spread.
    pub spread_s: f64,
    /// The first and the last delay that stand out.
    pub extent_s: [f64; 2],
}

impl ImpulseResponse {
    /// The delays; `None` for a link below the noise floor, whose peak would be one of the noise.
    pub fn delays(&self) -> Option<Delays> {
        let peak = self.peak()?;
        let least = (self.power[peak] * DYNAMIC_RANGE).max(self.noise * NOISE_MARGIN);
        let points = (0..self.power.len()).filter(|&at| self.power[at] > least);
        let points = points.map(|at| (self.delay_s(at as f64), f64::from(self.power[at])));
        let extent_s = [points.clone().next()?.0, points.clone().next_back()?.0];
        let total: f64 = points.clone().map(|(_, power)| power).sum();
        let mean_s = points.clone().map(|(delay, power)| delay * power).sum::<f64>() / total;
        let moment: f64 = points.map(|(delay, power)| (delay - mean_s).powi(2) * power).sum();
        let spread_s = (moment / total - self.pulse_spread_s2).max(0.0).sqrt();
        let peak_s = self.delay_s(peak as f64 + self.vertex(peak));
        self.is_above_noise.then_some(Delays { peak_s, spread_s, extent_s })
    }

    /// The delay of a point.
    pub fn delay_s(&self, point: f64) -> f64 {
        self.start_s + point * self.step_s
    }

    /// A smoothed estimate is empty outside a window of delays, so all its error lies inside. This is
    /// the window's share of the delays, if `noise` is the mean over all. White noise gives 1.
    fn occupied_share(&self) -> f32 {
        let occupied = self.power.iter().filter(|&&power| power > EMPTY * self.noise).count();
        (occupied.max(1) as f32 / self.power.len() as f32 * EMPTY.exp()).min(1.0)
    }

    fn peak(&self) -> Option<usize> {
        (0..self.power.len()).max_by(|&a, &b| self.power[a].total_cmp(&self.power[b]))
    }

    /// How far the top of a parabola through the logarithms lies from `peak`.
    fn vertex(&self, peak: usize) -> f64 {
        match self.power.get(peak.wrapping_sub(1)..peak + 2).filter(|_| self.is_smooth) {
            Some(&[before, top, after]) => {
                let [before, top, after] = [before, top, after].map(|power| f64::from(power).ln());
                let shift = 0.5 * (before - after) / (before - 2.0 * top + after);
                if shift.is_finite() { shift } else { 0.0 }
            }
            _ => 0.0,
        }
    }
}

/// One evenly spaced tone, made of the present entries on either side of it.
struct Node {
    bin: usize,
    entries: [usize; 2],
    weights: [f32; 2],
}

/// The tones of one transmitter.
#[derive(Default)]
struct Comb {
    nodes: Vec<Node>,
    /// The points after which its impulse response repeats.
    period: usize,
    noise_gain: f32,
    pulse_spread_s2: f64,
}

/// Makes the impulse responses of one layout's links.
pub struct DelayTransform {
    start_s: f64,
    step_s: f64,
    present: Vec<usize>,
    /// For each transmitter; none if the entries are taps already.
    combs: Vec<Comb>,
    fft: Fft,
    bins: Vec<Complex>,
}

impl DelayTransform {
    /// For estimates of `layout`.
    pub fn new(layout: &EstimateLayout) -> Self {
        Self::oversampled(layout, OVERSAMPLING)
    }

    /// With at least so many points for each that the band resolves.
    pub(super) fn oversampled(layout: &EstimateLayout, oversampling: usize) -> Self {
        let (axis, transmitters) = (&layout.axis, 0..layout.transmitters.len());
        let present: Vec<_> = transmitters.map(|tx| present_entries(layout, tx)).collect();
        let counts = present.iter().map(Vec::len).collect();
        let (first, step) =
            (axis.first().copied().unwrap_or(0.0), median_step(axis).unwrap_or(1.0));
        if layout.domain == Domain::Delay {
            let (combs, fft, bins) = (Vec::new(), Fft::inverse(1), Vec::new());
            return Self { start_s: first, step_s: step, present: counts, combs, fft, bins };
        }
        let steps = axis.windows(2).map(|pair| pair[1] - pair[0]);
        let spacing_hz = steps.filter(|&step| step > 0.0).fold(step, f64::min);
        let place = |hz: &f64| (((hz - first) / spacing_hz).round() as usize).min(LARGEST_GRID);
        let grid: Vec<usize> = axis.iter().map(place).collect();
        let size = (oversampling * (grid.iter().max().unwrap_or(&0) + 1)).next_power_of_two();
        let mut transform = Self {
            start_s: 0.0,
            step_s: 1.0 / (size as f64 * spacing_hz),
            present: counts,
            combs: present.iter().map(|entries| Comb::new(entries, &grid, size)).collect(),
            fft: Fft::inverse(size),
            bins: vec![Complex::ZERO; size],
        };
        let flat = vec![Complex::ONE; axis.len()];
        for tx in 0..present.len() {
            let pulse = transform.apply(&flat, tx, 0.0).delays();
            transform.combs[tx].pulse_spread_s2 = pulse.map_or(0.0, |own| own.spread_s.powi(2));
        }
        transform
    }

    /// The impulse response of a `link` from transmitter `tx`, whose entries have `variance`. That
    /// of tones covers the delays that they tell apart, a quarter of them before the time origin.
    pub fn apply(&mut self, link: &[Complex], tx: usize, variance: f32) -> ImpulseResponse {
        let energy: f64 = link.iter().map(|h| f64::from(h.norm_sqr())).sum();
        let mut response = ImpulseResponse {
            start_s: self.start_s,
            step_s: self.step_s,
            power: Vec::new(),
            noise: variance,
            is_smooth: !self.combs.is_empty(),
            pulse_spread_s2: 0.0,
            is_above_noise: is_above_noise(energy / self.present[tx] as f64, variance.into()),
        };
        let Some(comb) = self.combs.get(tx) else {
            return ImpulseResponse {
                power: link.iter().map(Complex::norm_sqr).collect(),
                ..response
            };
        };
        comb.transform(link, &mut self.fft, &mut self.bins);
        let lead = comb.period / 4;
        self.bins.rotate_right(lead);
        response.power = self.bins[..comb.period].iter().map(Complex::norm_sqr).collect();
        response.start_s = -(lead as f64) * self.step_s;
        response.noise *= comb.noise_gain;
        response.noise /= response.occupied_share();
        response.pulse_spread_s2 = comb.pulse_spread_s2;
        response
    }

    /// The delay from each point to the next, and the points that every transmitter tells apart.
    pub(super) fn grid(&self) -> (f64, usize) {
        let periods = self.combs.iter().map(|comb| comb.period).filter(|&period| period > 0);
        (self.step_s, periods.min().unwrap_or(1))
    }

    /// The complex response of a `link` of tones from delay 0 on, with the frequencies counted from
    /// the first tone's.
    pub(super) fn points(&mut self, link: &[Complex], tx: usize) -> &[Complex] {
        self.combs[tx].transform(link, &mut self.fft, &mut self.bins);
        &self.bins
    }

    /// The mean variance of those points over that of the link, whose entries have `shares` of it.
    pub(super) fn noise_gain(&self, tx: usize, shares: &[f32]) -> f32 {
        let terms =
            self.combs[tx].nodes.iter().flat_map(|node| node.entries.iter().zip(node.weights));
        terms.map(|(&entry, weight)| weight * weight * shares[entry]).sum()
    }
}

impl Comb {
    fn transform(&self, link: &[Complex], fft: &mut Fft, bins: &mut [Complex]) {
        bins.fill(Complex::ZERO);
        for Node { bin, entries, weights } in &self.nodes {
            bins[*bin] = link[entries[0]] * weights[0] + link[entries[1]] * weights[1];
        }
        fft.in_place(bins);
    }

    /// `grid` has the bin of each entry, in a transform of `size`.
    fn new(present: &[usize], grid: &[usize], size: usize) -> Self {
        let bins: Vec<f64> = present.iter().map(|&entry| grid[entry] as f64).collect();
        let Some(step) = median_step(&bins).map(|step| step as usize) else {
            return Self::default();
        };
        let (first, last) = (bins[0] as usize, bins[bins.len() - 1] as usize);
        let width = (last.abs_diff(first) + 2 * step) as f64;
        let node = |bin: usize| {
            let above = bins.partition_point(|&known| known < bin as f64).clamp(1, bins.len() - 1);
            let (low, high) = (bins[above - 1], bins[above]);
            let share = ((bin as f64 - low) / (high - low)) as f32;
            let is_known = share == 0.0 || share == 1.0 || high - low <= WIDEST_BRIDGE as f64;
            let window = hann((bin - first + step) as f64 / width);
            let weights = [window * (1.0 - share), window * share];
            is_known.then_some(Node { bin, entries: [present[above - 1], present[above]], weights })
        };
        let mut nodes: Vec<Node> = (first..=last).step_by(step).filter_map(node).collect();
        let sum: f32 = nodes.iter().flat_map(|node| node.weights).sum();
        nodes.iter_mut().flat_map(|node| &mut node.weights).for_each(|weight| *weight /= sum);
        let noise_gain = nodes.iter().flat_map(|node| node.weights).map(|w| w * w).sum();
        Self { nodes, period: size / step, noise_gain, pulse_spread_s2: 0.0 }
    }
}

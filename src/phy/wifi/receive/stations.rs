//! Finds the carrier offsets of uplink stations that share their tones, and takes them out of the
//! training field.
//!
//! An offset turns a station's cover code from symbol to symbol, so that the codes are no longer
//! orthogonal. Single-stream pilots show each station's turn directly. Under a mask, what leaks
//! from one stream into another keeps the mask's jumps, which no channel has.

use std::f64::consts::TAU;

use nalgebra::{SMatrix, SVector};

use super::spectra::Spectra;
use crate::Complex;
use crate::dsp::Signal;
use crate::estimate::Reception;
use crate::pilot::PilotPlan;
use crate::pilot::wifi::MAX_STREAMS;

/// The offsets that are expected. The standard asks stations to keep within 350 Hz.
pub const SPREAD_HZ: f64 = 1000.0;
/// The model is linear only near the answer.
const ROUNDS: usize = 2;

type Matrix = SMatrix<Complex, MAX_STREAMS, MAX_STREAMS>;
type Vector = SVector<Complex, MAX_STREAMS>;
/// One number for each station.
type Rates = SVector<f32, MAX_STREAMS>;

/// The training field of one resource unit.
pub struct SharedField<'a> {
    pub plan: &'a PilotPlan,
    pub reception: Reception<'a>,
    /// The station of each stream.
    pub owners: [usize; MAX_STREAMS],
}

/// The normal equations of a correction to the stations' rates.
#[derive(Default)]
struct Fit {
    curvature: SMatrix<f32, MAX_STREAMS, MAX_STREAMS>,
    gradient: Rates,
}

impl Fit {
    /// Takes in a `residual` of `variance`, and how each station's rate would move it.
    fn add(&mut self, residual: Complex, slopes: &Vector, variance: f32) {
        let (re, im) = (slopes.map(|slope| slope.re), slopes.map(|slope| slope.im));
        self.gradient += (re * residual.re + im * residual.im) * (2.0 / variance);
        self.curvature += (re * re.transpose() + im * im.transpose()) * (2.0 / variance);
    }
}

pub struct Separator {
    spectra: Spectra,
    /// The positions of the tones on which the streams are told apart.
    teeth: Vec<usize>,
    /// The channel of each stream on each of them, for one receiver.
    channel: Vec<Vector>,
}

impl Separator {
    pub fn new() -> Self {
        Self { spectra: Spectra::new(), teeth: Vec::new(), channel: Vec::new() }
    }

    /// Writes the field as it would be without offsets, but for its pilot tones, and returns each
    /// station's offset in hertz. The phases are those of the middle of the field.
    pub fn separate(&mut self, field: &SharedField<'_>, clean: &mut Signal) -> [f64; MAX_STREAMS] {
        let (plan, reception) = (field.plan, field.reception);
        self.spectra.read(reception.samples, plan.shape, reception.advance);
        self.teeth.clear();
        self.teeth.extend((0..plan.tones.len()).filter(|&at| plan.is_measured(0, at)));
        let hz_per_rate = plan.sample_rate_hz() / (TAU * plan.shape.samples() as f64);
        let prior = (hz_per_rate / SPREAD_HZ).powi(2) as f32;

        // In radians a symbol.
        let mut rates = Rates::zeros();
        for _ in 0..ROUNDS {
            let fit = self.fit(field, &rates);
            let curvature = fit.curvature + SMatrix::from_diagonal_element(prior);
            let step = curvature.cholesky().map(|root| root.solve(&(fit.gradient - rates * prior)));
            rates +=
                step.filter(|step| step.amax() < 1.0 && step.sum().is_finite()).unwrap_or_default();
        }
        let mixing = covers(field, &Rates::zeros()) * inverse(&covers(field, &rates));
        mix_symbols(field, &mixing, clean);
        rates.map(|rate| f64::from(rate) * hz_per_rate).into()
    }

    fn fit(&mut self, field: &SharedField<'_>, rates: &Rates) -> Fit {
        let (plan, mut fit) = (field.plan, Fit::default());
        let covers = covers(field, rates);
        let despread = inverse(&covers);
        let turning = Matrix::from_fn(|n, s| covers[(n, s)] * Complex::I * time(plan, n));
        let leaks = despread * turning;
        for (rx, noise) in field.reception.noise_power.iter().enumerate() {
            let noise = noise / plan.shape.body as f32;
            self.channel.clear();
            for &at in &self.teeth {
                let streams = despread * received(&self.spectra, plan, rx, at);
                let wipe = |y: Complex, x: Complex| if x == Complex::ZERO { x } else { y / x };
                self.channel.push(streams.zip_map(&sent(plan, at), wipe));
            }
            if !plan.shared.positions.is_empty() {
                self.fit_pilots(field, rates, (rx, noise), &mut fit);
            } else if is_masked(plan) {
                self.fit_mask(field, &leaks, noise, &mut fit);
            }
        }
        fit
    }

    /// A pilot tone holds the sum of the stations, whose channels its neighbours give.
    fn fit_pilots(
        &self,
        field: &SharedField<'_>,
        rates: &Rates,
        (rx, noise): (usize, f32),
        fit: &mut Fit,
    ) {
        let plan = field.plan;
        for &at in &plan.shared.positions {
            let above =
                self.teeth.partition_point(|&tooth| tooth < at).clamp(1, self.teeth.len() - 1);
            let channel = (self.channel[above - 1] + self.channel[above]).map(|h| h * 0.5);
            let (arriving, bins) =
                (channel.component_mul(&sent(plan, at)), received(&self.spectra, plan, rx, at));
            for (n, cover) in plan.shared.cover.iter().enumerate() {
                let (mut residual, mut slopes) = (bins[n] * cover.conj(), Vector::zeros());
                for (value, &owner) in arriving.iter().zip(&field.owners) {
                    let turned = value * Complex::cis(rates[owner] * time(plan, n));
                    residual -= turned;
                    slopes[owner] += turned * Complex::I * time(plan, n);
                }
                fit.add(residual, &slopes, noise);
            }
        }
    }

    /// The second difference across tones removes a stream's own channel, and leaves the leaks.
    fn fit_mask(&self, field: &SharedField<'_>, leaks: &Matrix, noise: f32, fit: &mut Fit) {
        let (plan, streams) = (field.plan, field.plan.sequences.len());
        for (teeth, channel) in self.teeth.windows(3).zip(self.channel.windows(3)) {
            if (plan.tones[teeth[2]] - plan.tones[teeth[0]]) as usize != 2 * plan.tones_per_bin {
                continue;
            }
            let sent = [0, 1, 2].map(|tooth| sent(plan, teeth[tooth]));
            for stream in 0..streams {
                let (mut residual, mut slopes) = (Complex::ZERO, Vector::zeros());
                for (tooth, factor) in [1.0, -2.0, 1.0].into_iter().enumerate() {
                    residual += channel[tooth][stream] * factor;
                    let wipe = sent[tooth][stream].inv() * factor;
                    for other in (0..streams).filter(|&other| other != stream) {
                        let arriving = channel[tooth][other] * sent[tooth][other];
                        slopes[field.owners[other]] += leaks[(stream, other)] * arriving * wipe;
                    }
                }
                // Neighbouring differences share their noise, which a mask's jumps meet in full.
                let variance = 12.0 * noise / (plan.symbols as f32 * sent[0][stream].norm_sqr());
                fit.add(residual, &slopes, variance);
            }
        }
    }
}

/// Whether the second stream's sequence jumps against the first, as no cyclic shift makes it.
fn is_masked(plan: &PilotPlan) -> bool {
    let ratios = plan.sequences[1].values.iter().zip(&plan.sequences[0].values);
    let ratios =
        ratios.map(|(second, first)| second * first.conj()).filter(|&x| x != Complex::ZERO);
    let steps = ratios.clone().zip(ratios.skip(1)).take(8);
    steps.map(|(before, after)| (after * before.conj()).re).any(|step| step < 0.0)
}

/// How far `symbol` lies after the middle of the field.
fn time(plan: &PilotPlan, symbol: usize) -> f32 {
    symbol as f32 - (plan.symbols - 1) as f32 / 2.0
}

/// `[symbol, stream]`: the covers as they arrive.
fn covers(field: &SharedField<'_>, rates: &Rates) -> Matrix {
    Matrix::from_fn(|symbol, stream| {
        let cover = field.plan.sequences.get(stream).and_then(|one| one.cover.get(symbol));
        let turn = Complex::cis(rates[field.owners[stream]] * time(field.plan, symbol));
        cover.map_or(Complex::ZERO, |cover| cover * turn)
    })
}

/// `[stream, symbol]`: the least-squares inverse of `covers`, whose unused columns are zero.
fn inverse(covers: &Matrix) -> Matrix {
    let gram = covers.ad_mul(covers) + Matrix::from_diagonal_element(1e-9.into());
    gram.cholesky().map_or_else(Matrix::zeros, |root| root.solve(&covers.adjoint()))
}

fn sent(plan: &PilotPlan, at: usize) -> Vector {
    Vector::from_fn(|stream, _| {
        plan.sequences.get(stream).map_or(Complex::ZERO, |one| one.values[at])
    })
}

fn received(spectra: &Spectra, plan: &PilotPlan, rx: usize, at: usize) -> Vector {
    let bin = plan.tones[at] / plan.tones_per_bin as i32;
    Vector::from_fn(|n, _| if n < plan.symbols { spectra.at(rx, n, bin) } else { Complex::ZERO })
}

/// The covers are the same on all tones, so symbols can be mixed as they are, in time.
fn mix_symbols(field: &SharedField<'_>, mixing: &Matrix, clean: &mut Signal) {
    let (samples, length) = (field.reception.samples, field.plan.shape.samples());
    clean.resize(samples.channel_count(), 0);
    clean.resize(samples.channel_count(), samples.len());
    for (input, output) in samples.channels().zip(clean.channels_mut()) {
        for (row, sums) in output.chunks_exact_mut(length).enumerate() {
            for (column, symbol) in input.chunks_exact(length).enumerate() {
                let factor = mixing[(row, column)];
                sums.iter_mut().zip(symbol).for_each(|(sum, sample)| *sum += sample * factor);
            }
        }
    }
}

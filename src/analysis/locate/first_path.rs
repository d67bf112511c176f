//! The delay and the gain of a link's first path, told from the reflections behind it.
//!
//! The reflections are a Gaussian process that starts at the path. Its level is not known, so the
//! path is fitted at each of a ladder of levels, and the fits are averaged by their evidence.

use std::array::from_fn;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::cells::{Cells, Response};
use super::pulse::{Column, LEAD, PHASES, Stencil, WIDTH, project};
use crate::analysis::is_above_noise;
use crate::estimate::Estimate;
use crate::units::LIGHT_SPEED_M_PER_S;

/// Noise passes this multiple of its power in one cell of nine million.
const NOISE_MARGIN: f64 = 16.0;
/// A first path has at least this share of the strongest cell's power; no side lobe has.
const LEAST_SHARE: f64 = 0.1;
/// The pulse is right to this share of its power, however low the noise.
const PULSE_ERROR: f64 = 1e-7;
/// The levels of the reflections over the noise: from -20 dB in steps of 5 dB.
const LEVELS: usize = 18;
const STEPS: usize = 4;
/// How far a path may lie from the cell in which it was found.
const MOST_SHIFT: f64 = 1.5;
/// A peak whose gain is less sure than this is a part of the reflections.
const MOST_GAIN_VARIANCE: f64 = 0.25 * 0.25;
/// The LEDs' lag is fitted to so many links, and must gain so many nats from most.
const LAG_LINKS: usize = 16;
const LAG_EVIDENCE: f64 = 3.0;

/// A figure with the two parts of its variance.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub value: f64,
    pub noise_variance: f64,
    pub echo_variance: f64,
}

/// What is known of the direct light of one link.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// Its way in metres from the time origin, and the logarithm of its gain, if it stands out.
    pub path: Option<[Measured; 2]>,
    /// The weakest gain that would stand out of the noise.
    pub least_gain: f64,
}

/// Finds the first paths in estimates of one layout.
pub struct PathFinder {
    cells: Cells,
    stencils: Vec<Stencil>,
    /// The LEDs' time constant, in cells.
    lag: f64,
    response: Response,
}

impl PathFinder {
    /// For estimates like `first`, which also shows how slow the LEDs are. `None` if it has too few
    /// entries to show a delay.
    pub fn new(first: &Estimate, samples_per_chip: usize) -> Option<Self> {
        let mut cells = Cells::new(&first.layout, samples_per_chip)?;
        let count = first.transmitters();
        let snr = |link: usize| {
            first.link_power(link / count, link % count) / f64::from(first.variance[link])
        };
        let mut links: Vec<_> = (0..first.variance.len()).map(|link| (link, snr(link))).collect();
        links.retain(|&(_, snr)| snr > NOISE_MARGIN);
        links.sort_by(|a, b| b.1.total_cmp(&a.1));
        // Each detector's best comes first, so that one in a corner does not speak for all.
        let mut taken = vec![0; first.receivers];
        let rank = |(link, _): (usize, f64)| {
            taken[link / count] += 1;
            (link, taken[link / count])
        };
        let mut links: Vec<(usize, usize)> = links.into_iter().map(rank).collect();
        links.sort_by_key(|&(_, rank)| rank);
        let response = |&(link, _): &(usize, usize)| {
            let (mut response, (rx, tx)) = (Response::default(), (link / count, link % count));
            cells.apply(first.link(rx, tx), tx, first.variance[link].into(), &mut response);
            response
        };
        let strongest: Vec<_> = links.iter().take(LAG_LINKS).map(response).collect();
        let lag = best_lag(&cells, &strongest);
        Some(Self {
            stencils: cells.pulse.stencils(lag),
            cells,
            lag,
            response: Response::default(),
        })
    }

    /// The corner of the first-order low-pass that all links share, if they show one.
    pub fn led_bandwidth_hz(&self) -> Option<f64> {
        (self.lag > 0.0).then(|| 1.0 / (TAU * self.lag * self.cells.step_s))
    }

    /// The direct light from transmitter `tx` at receiver `rx`.
    pub fn arrival(&mut self, estimate: &Estimate, rx: usize, tx: usize) -> Arrival {
        let variance = f64::from(estimate.link_variance(rx, tx));
        self.cells.apply(estimate.link(rx, tx), tx, variance, &mut self.response);
        let is_heard = is_above_noise(estimate.link_power(rx, tx), variance);
        let peak = is_heard.then(|| fit(&self.stencils, &self.response)).flatten();
        let cell_m = self.cells.step_s * LIGHT_SPEED_M_PER_S;
        let path = peak.map(|Peak { path: [delay, gain], .. }| {
            let way = Measured {
                value: (delay.value + self.response.start) * cell_m,
                noise_variance: delay.noise_variance * cell_m * cell_m,
                echo_variance: delay.echo_variance * cell_m * cell_m,
            };
            [way, gain]
        });
        let is_direct = |[way, gain]: &[Measured; 2]| {
            (way.value + way.noise_variance + way.echo_variance + gain.value).is_finite()
                && gain.noise_variance + gain.echo_variance < MOST_GAIN_VARIANCE
        };
        // A slow LED spreads a path's gain over its time constant.
        let least_gain = (NOISE_MARGIN * self.response.noise).sqrt() * (1.0 + 3.0 * self.lag);
        Arrival { path: path.filter(is_direct), least_gain }
    }
}

/// The time constant under which the `responses` are likeliest; 0 unless most of them show it.
fn best_lag(cells: &Cells, responses: &[Response]) -> f64 {
    let costs = |lag: f64| -> Vec<f64> {
        let stencils = cells.pulse.stencils(lag);
        responses.iter().filter_map(|response| Some(fit(&stencils, response)?.cost)).collect()
    };
    let cost = |lag: f64| (lag, costs(lag).iter().sum::<f64>());
    let better = |a: (f64, f64), b: (f64, f64)| if b.1 < a.1 { b } else { a };
    let mut best = (1..8).map(|octave| cost(0.1 * 2f64.powi(octave))).fold(cost(0.1), better);
    for ratio in (1..6).map(|halving| 2f64.powf(0.5f64.powi(halving))) {
        best = [best.0 * ratio, best.0 / ratio].map(cost).into_iter().fold(best, better);
    }
    // A near wall looks like a slow LED too, but only on some links.
    let pairs = costs(best.0).into_iter().zip(costs(0.0));
    let gaining = pairs.filter(|(slow, fast)| slow + LAG_EVIDENCE < *fast).count();
    if 3 * gaining > 2 * responses.len() { best.0 } else { 0.0 }
}

struct Peak {
    /// The delay in cells from the first sample, and the logarithm of the gain.
    path: [Measured; 2],
    /// The negative logarithm of its evidence.
    cost: f64,
}

/// The earliest path that stands out of the noise.
fn fit(stencils: &[Stencil], Response { samples, noise, .. }: &Response) -> Option<Peak> {
    let power = |cell: usize| samples.get(cell).map_or(0.0, Complex64::norm_sqr);
    let strongest = (0..samples.len()).map(power).fold(0.0, f64::max);
    let least = (LEAST_SHARE * strongest).max(NOISE_MARGIN * noise);
    let first = (0..samples.len()).find(|&cell| power(cell) > least)?;
    let top = first + usize::from(power(first + 1) > power(first));
    let [before, at, after] = [top.wrapping_sub(1), top, top + 1].map(|cell| power(cell).sqrt());
    let (noise, top) = (noise + PULSE_ERROR * strongest, top as f64);

    let (mut delay, mut peak) = (top + (after - before) / (at + after.max(before)), None);
    for _ in 0..STEPS {
        let point = (delay * PHASES as f64).round() as isize + PHASES as isize / 2;
        let stencil = &stencils[point.rem_euclid(PHASES as isize) as usize];
        let start = point.div_euclid(PHASES as isize) - LEAD as isize;
        let sample = |cell| samples.get(start.wrapping_add_unsigned(cell) as usize).copied();
        let cells = project(&stencil.rows, &from_fn(|cell| sample(cell).unwrap_or_default()));
        let mut found = average(&from_fn(|level| at_level(stencil, &cells, noise, level)));
        let step = found.path[0].value.clamp(-0.5, 0.5);
        delay =
            (point as f64 / PHASES as f64 - 0.5 + step).clamp(top - MOST_SHIFT, top + MOST_SHIFT);
        found.path[0].value = delay;
        peak = Some(found);
        if step.abs() * (PHASES as f64) < 1.0 {
            break;
        }
    }
    peak.filter(|peak| peak.cost.is_finite())
}

/// The fit at one level: the step in delay and the logarithm of the gain, and their variances.
struct Rung {
    values: [f64; 2],
    variances: [f64; 2],
    cost: f64,
}

/// Generalised least squares for a complex gain and a small step in delay.
fn at_level(stencil: &Stencil, cells: &Column, noise: f64, level: usize) -> Rung {
    let echo = 1e-2 * 10f64.sqrt().powi(level as i32);
    let spreads = stencil.echo.map(|share| 1.0 + echo * share);
    let weights = spreads.map(|spread| (noise * spread).recip());
    let dot = |a: &Column, b: &Column| -> Complex64 {
        (0..WIDTH).map(|row| a[row].conj() * b[row] * weights[row]).sum()
    };
    let Stencil { path, slope, .. } = stencil;
    let energy = dot(path, path).re;
    let (gain, overlap) = (dot(path, cells) / energy, dot(path, slope) / energy);
    let curvature = gain.norm_sqr() * (dot(slope, slope).re - overlap.norm_sqr() * energy);
    let pull = (gain.conj() * (dot(slope, cells) - overlap.conj() * gain * energy)).re;
    let (step, explained) = (pull / curvature, gain.norm_sqr() * energy);
    let volume = spreads.iter().product::<f64>() * energy * curvature.sqrt();
    Rung {
        values: [step, (gain * (1.0 - overlap * step)).norm_sqr().ln() / 2.0],
        variances: [0.5 / curvature, 0.5 / explained + overlap.re.powi(2) * 0.5 / curvature],
        cost: dot(cells, cells).re - explained - pull * step + volume.ln(),
    }
}

/// The mean by evidence. The lowest rung has noise alone, so the rest of a variance is the echoes'.
fn average(rungs: &[Rung; LEVELS]) -> Peak {
    let least = rungs.iter().map(|rung| rung.cost).fold(f64::INFINITY, f64::min);
    let odds = rungs.each_ref().map(|rung| (least - rung.cost).exp());
    let total: f64 = odds.iter().sum();
    let mean = |of: &dyn Fn(&Rung) -> f64| {
        rungs.iter().zip(odds).map(|(rung, odds)| of(rung) * odds).sum::<f64>() / total
    };
    let figure = |at: usize| {
        let (value, noise_variance) = (mean(&|rung| rung.values[at]), rungs[0].variances[at]);
        let variance = mean(&|rung| rung.variances[at] + (rung.values[at] - value).powi(2));
        Measured { value, noise_variance, echo_variance: (variance - noise_variance).max(0.0) }
    };
    Peak { path: [0, 1].map(figure), cost: least - total.ln() }
}

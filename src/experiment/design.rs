//! The figures by which pilot designs are compared on paper.

use serde::Serialize;

use super::pilots::{comb_step, measured_positions};
use crate::Complex;
use crate::config::{Config, Training};
use crate::dsp::Fft;
use crate::pilot::PilotPlan;
use crate::units::db_from_power;

/// Peaks between the samples are sought at so many points a sample.
const OVERSAMPLING: usize = 4;

/// What a training field costs. The first two are those of its worst transmitter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DesignFigures {
    /// The noise of least squares over that of orthogonal pilots with the same energy, spread
    /// evenly over the same tones or chips.
    pub noise_gain_db: f64,
    /// The highest power of the envelope over its mean in the whole field.
    pub peak_to_average_db: f64,
    /// The share of a frame that the field takes.
    pub overhead: f64,
    /// Whether the transmitters are separated by least squares on each tone, and not by one sum
    /// for each cover.
    pub is_solved_by_tone: bool,
}

pub(super) fn figures(config: &Config) -> DesignFigures {
    let (transmitter, training) = (config.transmitter(), config.training());
    let worst = |figure: &mut dyn FnMut(usize) -> f64| {
        db_from_power((0..training.transmitters().len()).map(figure).fold(1.0, f64::max))
    };
    let (noise_gain_db, peak_to_average_db) = match training {
        Training::Tones(plan) => {
            let mut fft = transform(plan);
            let mut ratio = |tx| peak_power(plan, tx, &mut fft) / power(plan, tx);
            (worst(&mut |tx| noise_gain(plan, tx)), worst(&mut ratio))
        }
        Training::Chips(taps) => {
            let plan = taps.plan();
            let energy =
                (plan.shape.body / taps.stride()) as f64 * f64::from(plan.amplitude).powi(2);
            (worst(&mut |tx| taps.noise_gain(tx) * energy), db_from_power(plan.slots as f64))
        }
    };
    let frame_s = transmitter.frame_samples() as f64 / transmitter.stream().sample_rate_hz;
    DesignFigures {
        noise_gain_db,
        peak_to_average_db,
        overhead: training.duration_s() / frame_s,
        is_solved_by_tone: transmitter.pilot_plan().is_some_and(|plan| plan.has_tone_covers()),
    }
}

/// The warning that a user's own pilots reach full scale.
pub(super) fn peak_beyond_full_scale(config: &Config) -> Option<String> {
    let plan = own_plan(config)?;
    let mut fft = transform(plan);
    let peak =
        (0..plan.sequences.len()).map(|tx| peak_power(plan, tx, &mut fft)).fold(0.0, f64::max);
    (peak >= 1.0).then(|| {
        format!(
            "the grid's peak lies {:.1} dB over full scale, so a converter or a lamp will clip it; \
             scramble the phases of its tones",
            db_from_power(peak)
        )
    })
}

/// The warning that a user's own pilots leave a hole far wider than their comb, which `auto` fills.
pub(super) fn unmeasured_stretch(config: &Config) -> Option<String> {
    let plan = own_plan(config).filter(|_| config.resolved()["estimate"]["method"] != "ls")?;
    plan.sequences.iter().enumerate().find_map(|(tx, sequence)| {
        let measured: Vec<bool> =
            (0..plan.tones.len()).map(|at| plan.is_measured(tx, at)).collect();
        let widest = measured.split(|&is_measured| is_measured).map(<[bool]>::len).max()?;
        (widest > (plan.tones.len() / 8).max(2 * comb_step(plan, tx) as usize)).then(|| {
            format!(
                "transmitter {} has no pilot on {widest} tones in a row, where its estimate is a \
                 guess; spread its tones over the band, or use estimate.method = \"ls\"",
                sequence.transmitter
            )
        })
    })
}

fn own_plan(config: &Config) -> Option<&PilotPlan> {
    config.resolved()["waveform"]["pilot_grid"].as_str()?;
    config.transmitter().pilot_plan().map(|plan| &**plan)
}

fn transform(plan: &PilotPlan) -> Fft {
    Fft::forward(OVERSAMPLING * plan.shape.body)
}

fn power(plan: &PilotPlan, tx: usize) -> f64 {
    (0..plan.tones.len()).map(|at| plan.power(tx, at)).sum()
}

fn noise_gain(plan: &PilotPlan, tx: usize) -> f64 {
    let mean = |of: &dyn Fn(usize) -> f64| {
        measured_positions(plan, tx).map(of).sum::<f64>()
            / measured_positions(plan, tx).count() as f64
    };
    let gathered = (plan.symbols * plan.shape.body) as f64;
    mean(&|at| plan.noise_gain(tx, at)) * mean(&|at| plan.power(tx, at)) * gathered
}

/// The forward transform gives the symbol backwards in time, which has the same peak.
fn peak_power(plan: &PilotPlan, tx: usize, fft: &mut Fft) -> f64 {
    let (size, mut peak) = (fft.size(), 0f32);
    for symbol in 0..plan.symbols {
        let mut bins = vec![Complex::ZERO; size];
        for (at, tone) in plan.tones.iter().enumerate().filter(|&(at, _)| plan.bin(at).is_some()) {
            let bin = (tone / plan.tones_per_bin as i32).rem_euclid(size as i32);
            bins[bin as usize] = plan.value(tx, symbol, at);
        }
        fft.in_place(&mut bins);
        peak = bins.iter().map(Complex::norm_sqr).fold(peak, f32::max);
    }
    peak.into()
}

//! Beamforming matrices from a measured channel.

use nalgebra::SMatrix;

use crate::estimate::{Domain, Estimate};
use crate::pilot::PilotPlan;
use crate::pilot::wifi::MAX_STREAMS;
use crate::{Complex, Error, Result};

type Matrix = SMatrix<Complex, MAX_STREAMS, MAX_STREAMS>;

/// The rounds of orthogonal iteration on the first tone, and on each later one, which starts from
/// its neighbour's vectors and so keeps their phases.
const ROUNDS: [usize; 2] = [200, 8];
/// The share of a tone's power that keeps its matrices regular.
const LOADING: f32 = 1e-5;

/// `[chain, stream, tone]` for the tones of `plan`. The strongest chain keeps the usual power.
pub fn matrix(channel: &Estimate, plan: &PilotPlan, is_shared: bool) -> Result<Vec<Complex>> {
    let (chains, streams, tones) = (channel.transmitters(), plan.sequences.len(), plan.tones.len());
    let unfit = |problem: &str, cure: &str| Error::setting("waveform.beamform_from", problem, cure);
    if channel.receivers < streams {
        return Err(unfit(
            "the run has fewer receivers than there are streams",
            "send fewer streams",
        ));
    }
    let mut mapping = vec![Complex::ZERO; chains * streams * tones];
    // Any start serves that is not orthogonal to the answer.
    let mut beams = Matrix::from_fn(|chain, stream| {
        Complex::from_polar(f32::from(chain < chains), ((chain + 1) * (chain + stream * 3)) as f32)
    });
    for at in 0..tones {
        let entry = entry_at(channel, plan.frequency_hz(at)).ok_or_else(|| {
            let cure = "name a run of an NDP of this bandwidth, with estimate.method = \"auto\"";
            unfit("the run's estimate lacks some of these tones", cure)
        })?;
        let gain = |rx: usize, chain: usize| {
            if chain < chains { channel.link(rx, chain)[entry] } else { Complex::ZERO }
        };
        let heard = if is_shared { streams } else { channel.receivers };
        let gram =
            Matrix::from_fn(|a, b| (0..heard).map(|rx| gain(rx, a).conj() * gain(rx, b)).sum());
        let power = gram.trace().re.max(f32::MIN_POSITIVE);
        let gram = gram.map(|x| x / power) + Matrix::from_diagonal_element(LOADING.into());
        if is_shared {
            let matched = Matrix::from_fn(|chain, rx| gain(rx.min(heard - 1), chain).conj());
            beams = gram.cholesky().map_or(matched, |root| root.solve(&matched));
            (0..streams).for_each(|stream| normalise(&mut beams, stream));
        } else {
            (0..ROUNDS[at.min(1)]).for_each(|_| beams = orthonormal(gram * beams, streams));
        }
        for (link, weights) in mapping.chunks_exact_mut(tones).enumerate() {
            weights[at] = beams[(link / streams, link % streams)];
        }
    }
    let energy = |chain: &[Complex]| chain.iter().map(Complex::norm_sqr).sum::<f32>();
    let strongest = mapping.chunks_exact(streams * tones).map(energy).fold(0.0, f32::max);
    if !strongest.is_normal() {
        return Err(unfit("the run's channel is silent", "name another run"));
    }
    Ok(mapping.iter().map(|weight| weight * (tones as f32 / strongest).sqrt()).collect())
}

/// The entry of `channel` at `frequency_hz`, or at a neighbouring tone: a unit's edge may lie where
/// the full band has none.
fn entry_at(channel: &Estimate, frequency_hz: f64) -> Option<usize> {
    let layout = &channel.layout;
    let entry = layout
        .axis
        .partition_point(|&hz| hz < frequency_hz - 1.0)
        .min(layout.axis.len().checked_sub(1)?);
    let is_present =
        layout.profile[entry..].iter().step_by(layout.axis.len()).all(|x| x.is_finite());
    let is_near =
        layout.domain == Domain::Frequency && (layout.axis[entry] - frequency_hz).abs() < 1e6;
    (is_present && is_near).then_some(entry)
}

/// Gram and Schmidt on the first `streams` columns. The others become zero.
fn orthonormal(mut beams: Matrix, streams: usize) -> Matrix {
    for stream in 0..streams {
        for earlier in 0..stream {
            let along = beams.column(earlier) * beams.column(earlier).dotc(&beams.column(stream));
            beams.set_column(stream, &(beams.column(stream) - along));
        }
        normalise(&mut beams, stream);
    }
    Matrix::from_fn(|chain, stream| beams[(chain, stream)] * f32::from(stream < streams))
}

fn normalise(beams: &mut Matrix, stream: usize) {
    let length = beams.column(stream).norm().max(f32::MIN_POSITIVE);
    beams.column_mut(stream).unscale_mut(length);
}

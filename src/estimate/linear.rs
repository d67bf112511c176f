//! Straight lines between the measured tones, for a channel that need not be smooth.

use super::comb::Comb;
use crate::Complex;

/// For each wanted tone, the measured teeth on either side and how far it lies towards the second.
/// Beyond the last tooth the channel is held.
fn neighbours(comb: &Comb) -> impl Iterator<Item = (usize, usize, f32)> + '_ {
    let mut later = comb.measured_tones().peekable();
    let mut below = 0;
    comb.wanted_tones().map(move |tone| {
        while let Some(passed) = later.next_if(|&measured| measured <= tone) {
            below = passed;
        }
        let above = later.peek().copied().filter(|_| tone > below).unwrap_or(below);
        let share =
            if above == below { 0.0 } else { (tone - below) as f32 / (above - below) as f32 };
        (below as usize / comb.step, above as usize / comb.step, share)
    })
}

fn noise_share(share: f32) -> f32 {
    share * share + (1.0 - share) * (1.0 - share)
}

/// Writes the variance of each wanted tone for noise 1.
pub(super) fn predict(comb: &Comb, variances: &mut [f32]) {
    for (variance, (_, _, share)) in variances.iter_mut().zip(neighbours(comb)) {
        *variance = noise_share(share);
    }
}

/// Writes the wanted tones and returns their variance: the noise, and what the lines miss of a
/// channel that bends as the teeth do.
pub(super) fn interpolate(comb: &Comb, teeth: &[Complex], noise: f32, h: &mut [Complex]) -> f32 {
    let (slope, bend) = (
        roughness(comb, teeth, &[1.0, -1.0], noise),
        roughness(comb, teeth, &[1.0, -2.0, 1.0], noise),
    );
    let mut variance = 0.0;
    for ((value, tone), (below, above, share)) in
        h.iter_mut().zip(comb.wanted_tones()).zip(neighbours(comb))
    {
        *value = teeth[below] + (teeth[above] - teeth[below]) * share;
        let distance = tone as f32 / comb.step as f32 - below as f32;
        let missed = if above == below {
            slope * distance.powi(2)
        } else {
            bend * (distance * ((above - below) as f32 - distance) / 2.0).powi(2)
        };
        variance += noise * noise_share(share) + missed;
    }
    variance / h.len() as f32
}

/// The mean power over the noise of a difference between neighbouring teeth.
fn roughness(comb: &Comb, teeth: &[Complex], difference: &[f32], noise: f32) -> f32 {
    let runs = teeth.windows(difference.len()).zip(comb.measured.windows(difference.len()));
    let (sum, count) = runs.filter(|(_, measured)| !measured.contains(&false)).fold(
        (0.0, 0.0),
        |(sum, count), (run, _)| {
            let value: Complex =
                run.iter().zip(difference).map(|(tooth, factor)| tooth * factor).sum();
            (sum + value.norm_sqr(), count + 1.0)
        },
    );
    let noise = noise * difference.iter().map(|factor| factor * factor).sum::<f32>();
    f32::max(sum / f32::max(count, 1.0) - noise, 0.0)
}

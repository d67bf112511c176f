//! Which front ends send a payload, and with which weights. The draft has all send alike, so this
//! is our own.

use serde::{Deserialize, Serialize};

use super::Allocation;
use crate::pilot::hb::FIRST_SUBCARRIER;
use crate::{Complex, Error, Result};

/// The `precoder_version` of the files that are written and read.
pub(crate) const PRECODER_VERSION: u64 = 1;
/// Weights that just reach the limit are not refused for their rounding.
const MOST_POWER: f32 = 1.001;
const MOST_STREAMS: usize = 64;

/// Streams that are sent at once, as in the file of `waveform.precoder`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Precoder {
    pub precoder_version: u64,
    /// The first carries the payload. The others carry random points, as other users' data would.
    pub streams: Vec<Vec<Sender>>,
}

/// One front end's part in a stream.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sender {
    pub ofe: u32,
    /// The real and the imaginary part: one for all unmasked subcarriers, or one for each.
    pub weights: Vec<[f32; 2]>,
}

/// For each channel, the streams that it sends, each with its weight on every unmasked subcarrier.
pub(super) type Mix = Vec<Vec<(usize, Vec<Complex>)>>;

impl Precoder {
    /// The front ends `ofes` send alike, and the others do not.
    pub fn serving(ofes: impl Iterator<Item = u32>) -> Self {
        let senders = ofes.map(|ofe| Sender { ofe, weights: vec![[1.0, 0.0]] });
        Self { precoder_version: PRECODER_VERSION, streams: vec![senders.collect()] }
    }

    /// The mix of the channels that feed `ofes`, if no front end then passes its usual power.
    pub(super) fn mix(&self, ofes: &[u32], subcarriers: usize, loaded: &Allocation) -> Result<Mix> {
        let refuse =
            |problem: String, cure: &str| Error::setting("waveform.precoder", problem, cure);
        if self.streams.first().is_none_or(Vec::is_empty) || self.streams.len() > MOST_STREAMS {
            let cure = format!("give 1 to {MOST_STREAMS} streams, with a front end in the first");
            return Err(refuse("its streams cannot be sent".into(), &cure));
        }
        let (tones, mut mix) = (subcarriers - FIRST_SUBCARRIER, vec![Vec::new(); ofes.len()]);
        for (stream, senders) in self.streams.iter().enumerate() {
            for Sender { ofe, weights } in senders {
                let cure = "make it from a run of these front ends at this bandwidth";
                let absent = || refuse(format!("there is no front end {ofe}"), cure);
                let channel = ofes.iter().position(|known| known == ofe).ok_or_else(absent)?;
                if ![1, tones].contains(&weights.len()) {
                    let problem = format!("{} weights are not 1 or {tones}", weights.len());
                    return Err(refuse(problem, cure));
                } else if mix[channel].iter().any(|&(known, _)| known == stream) {
                    let problem = format!("front end {ofe} is twice in one stream");
                    return Err(refuse(problem, "name it once"));
                }
                let weights = weights.iter().cycle().take(tones);
                mix[channel]
                    .push((stream, weights.map(|&[re, im]| Complex::new(re, im)).collect()));
            }
        }
        for (parts, ofe) in mix.iter().zip(ofes) {
            let power = power(parts, subcarriers, loaded);
            if power.is_nan() || power > MOST_POWER {
                let problem = format!("front end {ofe} would send {power:.3} times its power");
                return Err(refuse(problem, "scale the weights down, or load other subcarriers"));
            }
        }
        Ok(mix)
    }
}

/// A channel's power over the usual: in the payload, or in the fields of the first stream alone.
fn power(parts: &[(usize, Vec<Complex>)], subcarriers: usize, loaded: &Allocation) -> f32 {
    let used = || (FIRST_SUBCARRIER..subcarriers).filter(|&index| loaded.bits(index) > 0);
    let (mut payload, mut header) = (0.0, 0.0);
    for (stream, weights) in parts {
        payload += used().map(|index| weights[index - FIRST_SUBCARRIER].norm_sqr()).sum::<f32>();
        if *stream == 0 {
            header = weights.iter().map(Complex::norm_sqr).sum::<f32>() / weights.len() as f32;
        }
    }
    header.max(payload / used().count() as f32)
}

/// Writes into `mixed` what a channel of these `parts` sends, given the points `[stream, tone]`.
/// Streams beyond those are silent.
pub(super) fn blend(parts: &[(usize, Vec<Complex>)], points: &[Complex], mixed: &mut [Complex]) {
    mixed.fill(Complex::ZERO);
    for (stream, weights) in parts {
        let own = points.chunks(weights.len()).nth(*stream).unwrap_or_default();
        for (sum, (point, weight)) in mixed.iter_mut().zip(own.iter().zip(weights)) {
            *sum += point * weight;
        }
    }
}

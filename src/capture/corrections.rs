//! Faults of a recording that can be undone before it is searched.

use serde::Serialize;

use crate::phy::Stream;
use crate::units::Unit::Hertz;
use crate::{Error, Result};

const MOST_ADVANCE_SAMPLES: usize = 1 << 16;
const MOST_GAIN_DB: f64 = 20.0;
const MOST_PHASE_DEG: f64 = 60.0;

/// What is done to the samples, in the order of the fields. The default does nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Corrections {
    /// Channels that were recorded late.
    pub advance: Vec<Advance>,
    /// Channels to read as zero.
    pub mute: Vec<usize>,
    /// Channels whose I and Q differ.
    pub iq_imbalance: Vec<Imbalance>,
    /// The frequencies of steady tones to take out, from the centre.
    pub notch_hz: Vec<f64>,
    /// Exchanges I and Q, which mirrors the spectrum.
    pub swap_iq: bool,
    /// Moves this frequency to the centre. The shift has phase 0 at the capture's sample 0.
    pub carrier_offset_hz: f64,
}

/// A channel that is to be read earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Advance {
    /// Counted from 0.
    pub channel: usize,
    /// How late it was recorded.
    pub samples: usize,
}

/// A receiver that recorded `gain·(Q·cos phase + I·sin phase)` in place of Q.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Imbalance {
    /// Counted from 0.
    pub channel: usize,
    /// The gain of Q over that of I.
    pub gain_db: f64,
    /// How far Q leans towards I.
    pub phase_deg: f64,
}

impl Corrections {
    /// Refuses what cannot be done to `stream`.
    pub(super) fn check(&self, stream: Stream) -> Result<()> {
        check_channels("--advance", self.advance.iter().map(|one| one.channel), stream)?;
        check_channels("--mute", self.mute.iter().copied(), stream)?;
        check_channels("--iq-imbalance", self.iq_imbalance.iter().map(|one| one.channel), stream)?;
        if self.mute.len() == stream.channels {
            return Err(Error::setting("--mute", "no channel is left", "keep at least one"));
        }
        if self.advance.iter().any(|one| one.samples > MOST_ADVANCE_SAMPLES) {
            let problem = format!("the limit is {MOST_ADVANCE_SAMPLES} samples");
            return Err(Error::setting("--advance", problem, "cut the start off that channel"));
        }
        let is_mild = |one: &Imbalance| {
            one.gain_db.abs() <= MOST_GAIN_DB && one.phase_deg.abs() <= MOST_PHASE_DEG
        };
        if !self.iq_imbalance.iter().all(is_mild) {
            let problem = format!("the limits are {MOST_GAIN_DB} dB and {MOST_PHASE_DEG} degrees");
            return Err(Error::setting("--iq-imbalance", problem, "see `pilotwave inspect`"));
        }
        self.notch_hz.iter().try_for_each(|&hz| check_frequency("--notch", hz, stream))?;
        check_frequency("--carrier-offset", self.carrier_offset_hz, stream)?;
        let needs_q = [
            ("--iq-imbalance", !self.iq_imbalance.is_empty()),
            ("--swap-iq", self.swap_iq),
            ("--carrier-offset", self.carrier_offset_hz != 0.0),
        ];
        match needs_q.iter().find(|(_, is_given)| *is_given && stream.real) {
            Some((flag, _)) => Err(Error::setting(*flag, "the samples are real", "leave it out")),
            None => Ok(()),
        }
    }
}

fn check_channels(flag: &str, channels: impl Iterator<Item = usize>, stream: Stream) -> Result<()> {
    let mut is_named = vec![false; stream.channels];
    for channel in channels {
        let Some(was_named) = is_named.get_mut(channel) else {
            let cure = format!("its channels are 0 to {}", stream.channels - 1);
            return Err(Error::setting(
                flag,
                format!("the capture has no channel {channel}"),
                cure,
            ));
        };
        if std::mem::replace(was_named, true) {
            return Err(Error::setting(
                flag,
                format!("channel {channel} stands twice"),
                "keep one",
            ));
        }
    }
    Ok(())
}

fn check_frequency(flag: &str, hz: f64, stream: Stream) -> Result<()> {
    let most_hz = stream.sample_rate_hz / 2.0;
    if hz.abs() <= most_hz {
        return Ok(());
    }
    let cure = format!("count from the centre, up to {} either way", Hertz.format(most_hz));
    Err(Error::setting(flag, format!("{} is outside the capture", Hertz.format(hz)), cure))
}

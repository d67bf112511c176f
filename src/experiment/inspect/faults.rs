//! From the figures of a capture to its faults, each with its cure. Each rule is a function.

use serde::Serialize;

use super::channels::ChannelFigures;
use crate::capture::Corrections;
use crate::dsp::{NOISELESS_SHARE, NOTCH_REACH};
use crate::units::Unit::Hertz;

/// Our own limits. A stronger image than the range's is a real signal, and no imbalance.
const FAULTY_IMAGE_DB: std::ops::Range<f64> = -30.0..-6.0;
/// A channel without bursts is dead if another's stand this high, or another is this much louder.
const CLEAR_BURST_DB: f64 = 15.0;
const DEAD_BELOW_DB: f64 = 30.0;

/// Something that is wrong with a capture.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// `clipping`, `dead_channel`, `swapped_iq` and so on; `docs/faults.md` lists them.
    pub kind: &'static str,
    /// The channel, if it concerns one.
    pub channel: Option<usize>,
    /// What was seen and what to do, in words.
    pub text: String,
    /// The arguments of `rx` that correct it, if any do.
    pub flag: Option<String>,
}

impl Fault {
    pub(super) fn new(kind: &'static str, text: impl Into<String>) -> Self {
        Self { kind, channel: None, text: text.into(), flag: None }
    }

    /// Ends the text with `flag`.
    pub(super) fn cured_by(self, flag: String) -> Self {
        Self { text: format!("{} {flag}", self.text), flag: Some(flag), ..self }
    }
}

/// A frequency as an argument.
pub(super) fn frequency_argument(hz: f64) -> String {
    Hertz.format(hz).replace(' ', "")
}

/// What the rules judge.
pub(super) struct Evidence<'a> {
    pub channels: &'a [ChannelFigures],
    pub samples: u64,
    pub rate_hz: Option<f64>,
    pub guard_samples: f64,
    /// What these correct is no fault.
    pub corrections: &'a Corrections,
}

impl Evidence<'_> {
    /// The faults, those of one kind together.
    pub fn faults(&self) -> Vec<Fault> {
        let rules =
            [Self::dead, Self::late, Self::clipping, Self::spur, Self::imbalance, Self::dropouts];
        let mut faults = Vec::new();
        for rule in rules {
            for channel in (0..self.channels.len()).filter(|c| !self.corrections.mute.contains(c)) {
                faults.extend(rule(self, channel).map(|fault| Fault {
                    channel: Some(channel),
                    text: format!("channel {channel} {}", fault.text),
                    ..fault
                }));
            }
        }
        faults
    }

    fn dead(&self, channel: usize) -> Option<Fault> {
        let own = &self.channels[channel];
        if own.is_constant() {
            let text = "is dead: its value never changes; check its port and the channel count";
            let is_alone = !self.channels.iter().all(ChannelFigures::is_constant);
            return is_alone.then(|| Fault::new("dead_channel", text));
        }
        let is_alive = |other: &ChannelFigures| match other.contrast_db() {
            Some(contrast_db) => contrast_db >= CLEAR_BURST_DB,
            None => other.level_db >= own.level_db + DEAD_BELOW_DB,
        };
        let alive = self.channels.iter().position(is_alive).filter(|_| own.bursts == 0)?;
        let text = format!(
            "shows nothing of the signal on channel {alive}; check its antenna, cable and gain, \
             or leave its noise out with"
        );
        Some(Fault::new("dead_channel", text).cured_by(format!("--mute {channel}")))
    }

    fn late(&self, channel: usize) -> Option<Fault> {
        let lag = self.channels[channel].lag_samples?;
        let advance = self.corrections.advance.iter().find(|one| one.channel == channel);
        let left = lag.saturating_sub(advance.map_or(0, |one| one.samples));
        let text = format!(
            "comes {lag} samples late, beyond the guard interval, which can spoil the estimates \
             of all channels; start the channels together, or give"
        );
        let fault = Fault::new("late_channel", text).cured_by(format!("--advance {channel}={lag}"));
        (left as f64 > self.guard_samples).then_some(fault)
    }

    fn clipping(&self, channel: usize) -> Option<Fault> {
        let clipped = self.channels[channel].clipped_values;
        let text = format!(
            "clips: {clipped} values in {} samples lie on its limits, which distorts the \
             estimates; lower the gain",
            self.samples
        );
        (clipped > 0).then(|| Fault::new("clipping", text))
    }

    /// A tone that several channels share is named once.
    fn spur(&self, channel: usize) -> Option<Fault> {
        let own = &self.channels[channel];
        let (turns, level_db) = own.spur_frequency.zip(own.spur_db)?;
        let is_same = |other: f64| (other - turns).abs() <= NOTCH_REACH;
        if self.channels[..channel].iter().any(|other| other.spur_frequency.is_some_and(is_same)) {
            return None;
        }
        let text = format!("has a steady tone of {level_db:.1} dB at");
        let Some(rate_hz) = self.rate_hz else {
            return Some(Fault::new("spur", format!("{text} {turns:.4} of the sample rate")));
        };
        let text = format!("{text} {}; take it out with", Hertz.format(turns * rate_hz));
        let flag = format!("--notch {}", frequency_argument(turns * rate_hz));
        let is_notched = self.corrections.notch_hz.iter().any(|hz| is_same(hz / rate_hz));
        (!is_notched).then(|| Fault::new("spur", text).cured_by(flag))
    }

    /// Only between bursts is the floor known to be noise, whose I and Q are alike.
    fn imbalance(&self, channel: usize) -> Option<Fault> {
        let own = Some(&self.channels[channel]).filter(|own| own.bursts > 0)?;
        let image_db = own.image_db.filter(|image_db| FAULTY_IMAGE_DB.contains(image_db))?;
        let (gain_db, phase_deg) = own.iq_gain_db.zip(own.iq_phase_deg)?;
        let text = format!(
            "has an IQ imbalance that leaks each tone into its mirror image at {image_db:.1} dB; \
             undo it with"
        );
        let flag = format!("--iq-imbalance {channel}={gain_db:.2}dB,{phase_deg:.2}deg");
        let is_undone = self.corrections.iq_imbalance.iter().any(|one| one.channel == channel);
        (!is_undone).then(|| Fault::new("iq_imbalance", text).cured_by(flag))
    }

    fn dropouts(&self, channel: usize) -> Option<Fault> {
        let own = &self.channels[channel];
        let is_rare = own.constant_share > 0.0 && own.constant_share <= NOISELESS_SHARE;
        let has_noise = own.bursts > 0 && 1.0 - own.burst_share > 4.0 * own.constant_share;
        let text = format!(
            "stands still for {:.0} of {} samples, as where a driver fills in for lost ones; lower \
             the rate or the load when recording",
            own.constant_share * self.samples as f64,
            self.samples
        );
        (is_rare && has_noise).then(|| Fault::new("dropouts", text))
    }
}

//! The settings of an HE transmitter, and their checks.

use super::sig_a::{LTF_MODES, SigA};
use super::su::{SuFrame, allows_bcc};
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::mac::MIN_AGGREGATE_BYTES;
use crate::pilot::wifi::{Bandwidth, HeLtf, LtfSize, MAX_STREAMS};
use crate::{Error, Result};

/// The longest PSDU of 802.11ax.
const MAX_PSDU_BYTES: usize = 6_500_631;

/// What an [`HeTransmitter`](super::HeTransmitter) sends.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeSettings {
    /// 20, 40, 80 or 160 MHz. It is the sample rate too.
    pub bandwidth_hz: f64,
    /// From 1 to 8. Each stream goes to a transmit chain of its own.
    pub streams: usize,
    /// The length of an HE-LTF symbol.
    pub ltf: LtfSize,
    /// The guard interval: 0.8 µs with any LTF, 1.6 µs with 2x, 3.2 µs with 4x. `None` takes
    /// 3.2 µs with 4x and 0.8 µs otherwise.
    pub guard_s: Option<f64>,
    /// From 0 to 11.
    pub mcs: u8,
    /// `None` takes BCC where the standard allows it, and LDPC elsewhere.
    pub coding: Option<Coding>,
    /// The length of the A-MPDU, which the framer pads to fill the symbols. 0 sends an NDP.
    pub payload_bytes: usize,
    /// The scrambler's first seven bits, the first lowest: 1 to 127. `None` counts through them
    /// from frame to frame.
    pub scrambler_init: Option<u8>,
    /// The nominal packet padding, which sets the packet extension: 0, 8 or 16 µs.
    pub nominal_padding_s: f64,
    /// From 0 to 63.
    pub bss_color: u8,
}

impl Default for HeSettings {
    fn default() -> Self {
        Self {
            bandwidth_hz: 20e6,
            streams: 1,
            ltf: LtfSize::X4,
            guard_s: None,
            mcs: 0,
            coding: None,
            payload_bytes: 0,
            scrambler_init: None,
            nominal_padding_s: 0.0,
            bss_color: 0,
        }
    }
}

impl HeSettings {
    /// The frame that they describe.
    pub(super) fn frame(&self) -> Result<SuFrame> {
        within("streams", self.streams, 1, MAX_STREAMS)?;
        within("mcs", self.mcs.into(), 0, 11)?;
        within("bss_color", self.bss_color.into(), 0, 63)?;
        within("scrambler_init", self.scrambler_init.unwrap_or(1).into(), 1, 127)?;
        let ltf = HeLtf {
            bandwidth: self.bandwidth()?,
            streams: self.streams,
            size: self.ltf,
            guard_ns: self.guard_ns()?,
        };
        let mut sig_a = SigA::plain(ltf, self.mcs, Coding::Ldpc, self.bss_color);
        sig_a.coding = self.checked_coding(allows_bcc(&sig_a))?;
        self.fit_payload(sig_a, self.nominal_padding_ns()?)
    }

    fn bandwidth(&self) -> Result<Bandwidth> {
        let matches = |bandwidth: &Bandwidth| (bandwidth.hz() - self.bandwidth_hz).abs() < 1.0;
        Bandwidth::ALL.into_iter().find(matches).ok_or_else(|| {
            let problem = format!("802.11ax has no channel of {} MHz", self.bandwidth_hz / 1e6);
            Error::setting("waveform.bandwidth", problem, "use 20, 40, 80 or 160 MHz")
        })
    }

    fn guard_ns(&self) -> Result<usize> {
        let Some(guard_s) = self.guard_s else {
            return Ok(if self.ltf == LtfSize::X4 { 3200 } else { 800 });
        };
        let allowed = LTF_MODES.iter().filter(|mode| mode.0 == self.ltf).map(|mode| mode.1);
        allowed.clone().find(|&ns| is_ns(guard_s, ns)).ok_or_else(|| {
            let guards: Vec<_> = allowed.map(|ns| format!("{} us", ns as f64 / 1e3)).collect();
            let other = LTF_MODES.iter().find(|mode| is_ns(guard_s, mode.1));
            let other = other.map(|mode| format!(", or set ltf = \"{}\"", mode.0.name()));
            let (ltf, guard_us) = (self.ltf.name(), (guard_s * 1e6) as f32);
            Error::setting(
                "waveform.guard",
                format!("a single-user frame with a {ltf} HE-LTF has no guard of {guard_us} us"),
                format!("use {}{}", guards.join(" or "), other.unwrap_or_default()),
            )
        })
    }

    fn checked_coding(&self, allows_bcc: bool) -> Result<Coding> {
        match self.coding {
            Some(Coding::Bcc) if !allows_bcc && self.payload_bytes > 0 => Err(Error::setting(
                "waveform.coding",
                format!(
                    "BCC serves up to 20 MHz, 4 streams and MCS 9, and this frame has {} MHz, \
                     streams = {} and MCS {}",
                    self.bandwidth_hz / 1e6,
                    self.streams,
                    self.mcs
                ),
                "use \"ldpc\"",
            )),
            coding => Ok(coding.unwrap_or(Coding::from_bit(!allows_bcc))),
        }
    }

    fn nominal_padding_ns(&self) -> Result<usize> {
        [0, 8000, 16_000].into_iter().find(|&ns| is_ns(self.nominal_padding_s, ns)).ok_or_else(
            || {
                let padding_us = (self.nominal_padding_s * 1e6) as f32;
                let problem = format!("802.11ax has no nominal packet padding of {padding_us} us");
                Error::setting("waveform.nominal_padding", problem, "use 0, 8 or 16 us")
            },
        )
    }

    fn fit_payload(&self, sig_a: SigA, nominal_padding_ns: usize) -> Result<SuFrame> {
        let (key, bytes) = ("waveform.payload_bytes", self.payload_bytes);
        if (1..MIN_AGGREGATE_BYTES).contains(&bytes) {
            let problem = format!("{bytes} leaves no room for a delimiter, data and a checksum");
            let cure = format!("use at least {MIN_AGGREGATE_BYTES}, or 0 for an NDP");
            return Err(Error::setting(key, problem, cure));
        }
        let frame = |bytes| SuFrame::for_payload(sig_a, bytes, nominal_padding_ns);
        let fits =
            |bytes| bytes <= MAX_PSDU_BYTES && frame(bytes).l_sig().length <= LSig::MAX_LENGTH;
        if fits(bytes) {
            return Ok(frame(bytes));
        }
        let most = (0..=MAX_PSDU_BYTES.ilog2())
            .rev()
            .fold(0, |most, bit| if fits(most | 1 << bit) { most | 1 << bit } else { most });
        Err(Error::setting(
            key,
            format!("{bytes} bytes do not fit in the longest frame, which lasts 5.484 ms"),
            format!("use at most {most}, or raise mcs, streams or bandwidth"),
        ))
    }
}

fn is_ns(seconds: f64, ns: usize) -> bool {
    (seconds * 1e9 - ns as f64).abs() < 0.5
}

fn within(key: &str, value: usize, least: usize, most: usize) -> Result<()> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    let problem = format!("802.11ax does not allow {value}");
    Err(Error::setting(format!("waveform.{key}"), problem, format!("use {least} to {most}")))
}

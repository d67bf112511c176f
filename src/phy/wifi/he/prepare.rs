//! From settings to the frame that they describe.

use std::cmp::Reverse;

use super::checks::{self, Fault, allows_bcc};
use super::frame::{Assignment, Common, HeFormat};
use super::padding::Quarters;
use super::sig_b::{self, SigB};
use super::{HeSettings, HeUser, timing};
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::legacy::{LSig, SYMBOL_NS};
use crate::phy::wifi::mac::MIN_AGGREGATE_BYTES;
use crate::phy::wifi::send::{SpatialMapping, StationOffsets};
use crate::pilot::wifi::{Bandwidth, LtfSize, MAX_STREAMS, Ru, ltf_symbols};
use crate::{Error, Result};

/// The longest PSDU of 802.11ax.
const MAX_PSDU_BYTES: usize = 6_500_631;
/// A delimiter, a MAC header and a checksum.
const BARE_FRAME_BYTES: usize = 34;

/// A frame that can be sent. Its lists are in the order of the users' units and streams.
pub struct Prepared {
    pub common: Common,
    pub users: Vec<Assignment>,
    /// The place of each in the settings.
    pub listed: Vec<usize>,
    pub payload_bytes: Vec<usize>,
    /// `None` for an NDP.
    pub length: Option<Quarters>,
    pub extension_ns: usize,
    pub l_sig: LSig,
}

impl HeSettings {
    pub(super) fn prepare(&self) -> Result<Prepared> {
        self.check_ranges()?;
        let mut common = self.common()?;
        let (listed, users) = self.assignments(&common)?;
        let most = users.iter().map(|one| common.streams_through(one)).max().unwrap_or(1);
        common.ltf_symbols = self.ltf_symbols.unwrap_or(ltf_symbols(most));
        let bytes = listed.iter().map(|&place| self.checked_bytes(place));
        let payload_bytes = bytes.collect::<Result<Vec<_>>>()?;
        checks::frame(&common, &users, payload_bytes[0] > 0).map_err(
            |Fault { user, key, rule, cure }| {
                Error::setting(self.key(user.map(|user| listed[user]), key), rule, cure)
            },
        )?;
        self.check_options(&common, &users)?;
        if self.format == HeFormat::MultiUser {
            let is_full_band = users[0].ru == Ru::filling(common.bandwidth);
            common.sig_b.full_band_users = is_full_band.then_some(users.len());
            let longest = sig_b::write(&common, &users).iter().map(Vec::len).max().unwrap_or(0);
            common.sig_b.symbols = common.sig_b.coding().symbols_for(longest);
        }
        let l_sig = LSig { mcs: 0, length: 0 };
        let frame =
            Prepared { common, users, listed, payload_bytes, length: None, extension_ns: 0, l_sig };
        self.fit_payloads(frame)
    }

    pub(super) fn user(&self, place: usize) -> HeUser {
        self.users.get(place).copied().unwrap_or_default()
    }

    /// The config's name of a key, which is the user's own if the user has such a key.
    pub(super) fn key(&self, user: Option<usize>, key: &str) -> String {
        let is_common = ["stbc", "midamble", "ltf_symbols"].contains(&key);
        match user.filter(|_| !self.users.is_empty() && !is_common) {
            Some(place) => format!("waveform.user[{place}].{key}"),
            None => format!("waveform.{key}"),
        }
    }

    fn common(&self) -> Result<Common> {
        let matches = |bandwidth: &Bandwidth| (bandwidth.hz() - self.bandwidth_hz).abs() < 1.0;
        let bandwidth = Bandwidth::ALL.into_iter().take(4).find(matches).ok_or_else(|| {
            let problem = format!("802.11ax has no channel of {} MHz", self.bandwidth_hz / 1e6);
            Error::setting("waveform.bandwidth", problem, "use 20, 40, 80 or 160 MHz")
        })?;
        Ok(Common {
            ltf: (self.ltf, self.guard_ns()?),
            mask: self.ltf_mask,
            stbc: self.stbc,
            midamble_period: self.midamble_period,
            sig_b: SigB { mcs: self.sig_b_mcs.into(), dcm: self.sig_b_dcm, ..SigB::default() },
            beam_change: self.beam_change,
            uplink: self.uplink,
            bss_color: self.bss_color.into(),
            spatial_reuse: self.spatial_reuse.into(),
            txop: self.txop.into(),
            ..Common::plain(self.format, bandwidth)
        })
    }

    fn guard_ns(&self) -> Result<usize> {
        let (modes, format, ltf) = (self.format.ltf_modes(), self.format.name(), self.ltf.name());
        let allowed = modes.iter().filter(|mode| mode.0 == self.ltf).map(|mode| mode.1);
        let Some(shortest) = allowed.clone().min() else {
            let problem = format!("an {format} frame has no {ltf} HE-LTF");
            return Err(Error::setting("waveform.ltf", problem, "use \"2x\" or \"4x\""));
        };
        let Some(guard_s) = self.guard_s else {
            return Ok(if self.ltf == LtfSize::X4 { 3200 } else { shortest });
        };
        allowed.clone().find(|&ns| is_ns(guard_s, ns)).ok_or_else(|| {
            let guards: Vec<_> = allowed.map(|ns| format!("{} us", ns as f64 / 1e3)).collect();
            let other = modes.iter().find(|mode| is_ns(guard_s, mode.1));
            let other = other.map(|mode| format!(", or set ltf = \"{}\"", mode.0.name()));
            let guard_us = (guard_s * 1e6) as f32;
            Error::setting(
                "waveform.guard",
                format!("an {format} frame with a {ltf} HE-LTF has no guard of {guard_us} us"),
                format!("use {}{}", guards.join(" or "), other.unwrap_or_default()),
            )
        })
    }

    /// The users in the frame's order, and the place of each in the settings.
    fn assignments(&self, common: &Common) -> Result<(Vec<usize>, Vec<Assignment>)> {
        let listed =
            (0..self.users.len().max(1)).map(|place| Ok((place, self.assignment(common, place)?)));
        let mut listed = listed.collect::<Result<Vec<_>>>()?;
        // HE-SIG-B can only say that those with more streams come first.
        let rank = |one: &Assignment| one.streams * usize::from(self.format == HeFormat::MultiUser);
        listed.sort_by_key(|(_, one)| (one.ru.slots().start, one.ru.size, Reverse(rank(one))));
        for at in 1..listed.len() {
            let before = listed[at - 1].1;
            if before.ru == listed[at].1.ru {
                listed[at].1.first_stream = common.streams_through(&before);
            }
        }
        Ok(listed.into_iter().unzip())
    }

    fn assignment(&self, common: &Common, place: usize) -> Result<Assignment> {
        let user = self.user(place);
        let mut one = Assignment {
            id: user.id.unwrap_or(place as u16 + 1),
            ru: user.ru.or(self.ru).unwrap_or(Ru::filling(common.bandwidth)),
            first_stream: 0,
            streams: user.streams.unwrap_or(self.streams),
            mcs: user.mcs.unwrap_or(self.mcs),
            coding: Coding::Ldpc,
            dcm: user.dcm.unwrap_or(self.dcm),
            beamformed: matches!(self.mapping, SpatialMapping::Steered(_)),
        };
        one.coding = user.coding.or(self.coding).unwrap_or(Coding::from_bit(!allows_bcc(&one)));
        let key = |key| self.key(Some(place), key);
        within(key("id"), one.id.into(), 1, 2007)?;
        within(key("streams"), one.streams, 1, MAX_STREAMS)?;
        within(key("mcs"), one.mcs.into(), 0, 11)?;
        match one.ru.size.count_in(common.bandwidth) {
            0 => {
                let problem = format!(
                    "{} MHz hold no unit of {} tones",
                    common.bandwidth.mhz(),
                    one.ru.size.name()
                );
                Err(Error::setting(key("ru"), problem, "use a smaller one, or raise bandwidth"))
            }
            count => within(key("ru_index"), one.ru.index, 1, count).map(|()| one),
        }
    }

    fn checked_bytes(&self, place: usize) -> Result<usize> {
        match self.user(place).payload_bytes.unwrap_or(self.payload_bytes) {
            0 if self.format != HeFormat::SingleUser => Ok(BARE_FRAME_BYTES),
            bytes @ 1..MIN_AGGREGATE_BYTES => {
                let problem =
                    format!("{bytes} leaves no room for a delimiter, data and a checksum");
                let cure = format!("use at least {MIN_AGGREGATE_BYTES}, or 0 for an NDP");
                Err(Error::setting(self.key(Some(place), "payload_bytes"), problem, cure))
            }
            bytes => Ok(bytes),
        }
    }

    fn fit_payloads(&self, mut frame: Prepared) -> Result<Prepared> {
        let is_nominal = |ns: &usize| is_ns(self.nominal_padding_s, *ns);
        let nominal_ns = [0, 8000, 16_000].into_iter().find(is_nominal).ok_or_else(|| {
            let padding_us = (self.nominal_padding_s * 1e6) as f32;
            let problem = format!("802.11ax has no nominal packet padding of {padding_us} us");
            Error::setting("waveform.nominal_padding", problem, "use 0, 8 or 16 us")
        })?;
        let longest = frame.payload_bytes.iter().copied().max().unwrap_or(0);
        let mut fits = |most: usize| most <= MAX_PSDU_BYTES && frame.fit(most, nominal_ns);
        if fits(longest) {
            return Ok(frame);
        }
        let most = (0..=MAX_PSDU_BYTES.ilog2())
            .rev()
            .fold(0, |most, bit| if fits(most | 1 << bit) { most | 1 << bit } else { most });
        Err(Error::setting(
            "waveform.payload_bytes",
            format!("{longest} bytes do not fit in the longest frame, which lasts 5.484 ms"),
            format!("use at most {most}, or raise mcs, streams or bandwidth"),
        ))
    }

    pub(super) fn offsets(&self, listed: &[usize]) -> Vec<StationOffsets> {
        listed.iter().map(|&place| self.user(place).offsets).collect()
    }
}

impl Prepared {
    /// Sets the lengths for payloads cut to `most` octets, and says whether L-SIG can give them.
    fn fit(&mut self, most: usize, nominal_padding_ns: usize) -> bool {
        let (mut symbols, common) = (0, &mut self.common);
        self.extension_ns = SYMBOL_NS;
        if most > 0 {
            let users = self.users.iter().zip(&self.payload_bytes);
            let (length, extra) = Quarters::holding(
                users.map(|(one, &bytes)| (common.user(one, 1), bytes.min(most))),
            );
            (common.ldpc_extra, common.padding_factor) = (extra, length.factor());
            (self.length, symbols) = (Some(length), length.symbols() << u8::from(common.stbc));
            self.extension_ns = timing::extension_ns(nominal_padding_ns, length.factor());
        }
        (self.l_sig, common.pe_disambiguity) = common.timing().signal(symbols, self.extension_ns);
        self.l_sig.length <= LSig::MAX_LENGTH
    }
}

fn is_ns(seconds: f64, ns: usize) -> bool {
    (seconds * 1e9 - ns as f64).abs() < 0.5
}

pub(super) fn within(key: String, value: usize, least: usize, most: usize) -> Result<()> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    let problem = format!("802.11ax does not allow {value} here");
    Err(Error::setting(key, problem, format!("use {least} to {most}")))
}

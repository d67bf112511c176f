//! From settings to the frame that they describe.

use std::cmp::Reverse;

use super::checks::{self, Fault, allows_bcc};
use super::content::UserSig;
use super::padding::Quarters;
use super::{Assignment, Common, HeFormat, HeSettings, HeUser};
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::eht::{self, DCM_MCS, puncturing, u_sig};
use crate::phy::wifi::he::sig_b;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::send::{SpatialMapping, StationOffsets};
use crate::pilot::wifi::{Bandwidth, LtfSize, MAX_STREAMS, Ru, RuSize, ltf_symbols};
use crate::{Error, Result};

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
        let is_full_band = users.iter().all(|one| Some(one.ru) == whole_band(&common));
        let has_ndp = self.format == HeFormat::SingleUser
            || self.format == HeFormat::EhtMultiUser && is_full_band && users.len() == 1;
        let bytes = listed.iter().map(|&place| self.checked_bytes(place, has_ndp));
        let payload_bytes = bytes.collect::<Result<Vec<_>>>()?;
        checks::frame(&common, &users, payload_bytes[0] > 0).map_err(
            |Fault { user, key, rule, cure }| {
                Error::setting(self.key(user.map(|user| listed[user]), key), rule, cure)
            },
        )?;
        self.check_options(&common, &users)?;
        if self.format.is_eht() {
            self.check_eht_options(&users, !is_full_band)?;
        }
        if self.format.names_users() {
            common.user_sig.full_band_users = is_full_band.then_some(users.len());
            common.user_sig = self.user_sig(&common, &users, payload_bytes[0] == 0)?;
        }
        let l_sig = LSig { mcs: 0, length: 0 };
        let frame =
            Prepared { common, users, listed, payload_bytes, length: None, extension_ns: 0, l_sig };
        self.fit_payloads(frame)
    }

    /// The coding and the length of HE-SIG-B or EHT-SIG.
    fn user_sig(&self, common: &Common, users: &[Assignment], is_ndp: bool) -> Result<UserSig> {
        let sig = common.user_sig;
        if !self.format.is_eht() {
            return Ok(UserSig { symbols: sig.symbols_for(&sig_b::write(common, users)), ..sig });
        } else if is_ndp && self.eht_sig_mcs.is_some_and(|mcs| mcs != 0) {
            let problem = "the EHT-SIG of an NDP is sent at MCS 0";
            return Err(Error::setting("waveform.sig_mcs", problem, "remove the key"));
        } else if is_ndp {
            return Ok(UserSig { symbols: 1, ..sig });
        }
        let channels = eht::sig::write(common, users).map_err(|subchannel| {
            let problem =
                format!("EHT-SIG has no code for the units in sub-channel {}", subchannel + 1);
            let cure =
                "put only units of 52 tones beside a 52+26 that holds the middle of its 20 MHz";
            Error::setting("waveform.user", problem, cure)
        })?;
        let sized = |mcs| {
            let sig = u_sig::with_sig_mcs(sig, mcs);
            Some(UserSig { symbols: sig.symbols_for(&channels), ..sig })
                .filter(|sig| sig.symbols <= u_sig::MAX_SIG_SYMBOLS)
        };
        self.eht_sig_mcs
            .map_or_else(|| u_sig::SIG_MCS.into_iter().find_map(sized), sized)
            .ok_or_else(|| {
                let problem = "at this MCS the users do not fit in the 32 symbols of EHT-SIG";
                Error::setting("waveform.sig_mcs", problem, "remove the key")
            })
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
        let amendment = self.format.amendment();
        let bandwidth = amendment.bandwidths().iter().copied().find(matches).ok_or_else(|| {
            let (name, mhz) = (amendment.name(), self.bandwidth_hz / 1e6);
            let cures = ["use 20, 40, 80 or 160 MHz", "use 20, 40, 80, 160 or 320 MHz"];
            let problem = format!("{name} has no channel of {mhz} MHz");
            Error::setting("waveform.bandwidth", problem, cures[amendment as usize])
        })?;
        if self.punctured != 0
            && (bandwidth < Bandwidth::Mhz80 || self.punctured > bandwidth.mask())
        {
            let problem = format!("{} MHz cannot leave out these sub-channels", bandwidth.mhz());
            let cure = "count 20 MHz from 1 at the lowest, in a frame of 80 MHz or more";
            return Err(Error::setting("waveform.punctured", problem, cure));
        }
        Ok(Common {
            punctured: self.punctured,
            ltf: (self.ltf, self.guard_ns()?),
            mask: self.ltf_mask,
            stbc: self.stbc,
            midamble_period: self.midamble_period,
            user_sig: UserSig {
                mcs: self.sig_b_mcs.into(),
                dcm: self.sig_b_dcm,
                ..UserSig::default()
            },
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
        let field = if self.format.is_eht() { "EHT-LTF" } else { "HE-LTF" };
        let allowed = modes.iter().filter(|mode| mode.0 == self.ltf).map(|mode| mode.1);
        let Some(shortest) = allowed.clone().min() else {
            let problem = format!("an {format} frame has no {ltf} {field}");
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
                format!("an {format} frame with a {ltf} {field} has no guard of {guard_us} us"),
                format!("use {}{}", guards.join(" or "), other.unwrap_or_default()),
            )
        })
    }

    /// The users in the frame's order, and the place of each in the settings.
    fn assignments(&self, common: &Common) -> Result<(Vec<usize>, Vec<Assignment>)> {
        let listed =
            (0..self.users.len().max(1)).map(|place| Ok((place, self.assignment(common, place)?)));
        let mut listed = listed.collect::<Result<Vec<_>>>()?;
        // HE-SIG-B and EHT-SIG can only say that those with more streams come first.
        let rank = |one: &Assignment| one.streams * usize::from(self.format.names_users());
        listed.sort_by_key(|(_, one)| (one.ru.rank(), Reverse(rank(one))));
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
        let ru = user.ru.or(self.ru).or(whole_band(common)).ok_or_else(|| {
            let problem = "no resource unit fills what remains of the band";
            let cure = "leave out 20 MHz of 80 or 160, an aligned 40 MHz of 160 or 320, an aligned \
                        80 MHz of 320, or its outer 80 MHz and another 40; or give each user a ru";
            Error::setting("waveform.punctured", problem, cure)
        })?;
        let mut one = Assignment {
            id: user.id.unwrap_or(place as u16 + 1),
            ru,
            first_stream: 0,
            streams: user.streams.unwrap_or(self.streams),
            mcs: user.mcs.unwrap_or(self.mcs),
            coding: Coding::Ldpc,
            dcm: user.dcm.unwrap_or(self.dcm),
            beamformed: matches!(self.mapping, SpatialMapping::Steered(_)),
        };
        let is_eht = self.format.is_eht();
        one.dcm |= is_eht && one.mcs == DCM_MCS;
        one.coding = user.coding.or(self.coding).unwrap_or(Coding::from_bit(!allows_bcc(&one)));
        let key = |key| self.key(Some(place), key);
        // A Trigger frame of 802.11be takes 2007 for itself.
        self.within(key("id"), one.id.into(), 1, 2007 - usize::from(is_eht))?;
        self.within(key("streams"), one.streams, 1, MAX_STREAMS)?;
        self.within(key("mcs"), one.mcs.into(), 0, if is_eht { 15 } else { 11 })?;
        match one.ru.size.count_in(common.bandwidth) {
            _ if !is_eht && !RuSize::HE.contains(&ru.size) => {
                let problem = format!("802.11ax has no unit of {} tones", ru.size.name());
                Err(Error::setting(key("ru"), problem, "use another, or phy = \"eht\""))
            }
            0 => {
                let problem = format!(
                    "{} MHz hold no unit of {} tones",
                    common.bandwidth.mhz(),
                    one.ru.size.name()
                );
                Err(Error::setting(key("ru"), problem, "use a smaller one, or raise bandwidth"))
            }
            count => self.within(key("ru_index"), one.ru.index, 1, count).map(|()| one),
        }
    }

    pub(super) fn offsets(&self, listed: &[usize]) -> Vec<StationOffsets> {
        listed.iter().map(|&place| self.user(place).offsets).collect()
    }
}

/// The unit that fills all that is not punctured, if there is one.
fn whole_band(common: &Common) -> Option<Ru> {
    puncturing::remaining(common.bandwidth, common.punctured).map(|(_, ru)| ru)
}

pub fn is_ns(seconds: f64, ns: usize) -> bool {
    (seconds * 1e9 - ns as f64).abs() < 0.5
}

//! Refuses settings that are out of range, or that the frame's format has no use for.

use super::{Assignment, Common, HeFormat, HeSettings, by_unit};
use crate::phy::wifi::eht::{puncturing, u_sig};
use crate::phy::wifi::send::StationOffsets;
use crate::pilot::wifi::{Bandwidth, LtfSize, RuSize};
use crate::{Error, Result};

/// Eight on each 106-tone unit of 160 MHz, and one on each 26-tone unit between them.
const MAX_HE_USERS: usize = 138;
/// One on each 26-tone unit of 320 MHz.
const MAX_EHT_USERS: usize = 144;

impl HeSettings {
    pub(super) fn check_ranges(&self) -> Result<()> {
        let key = |key| self.key(None, key);
        self.within(key("bss_color"), self.bss_color.into(), 0, 63)?;
        self.within(key("spatial_reuse"), self.spatial_reuse.into(), 0, 15)?;
        self.within(key("txop"), self.txop.into(), 0, 127)?;
        self.within(key("sig_b_mcs"), self.sig_b_mcs.into(), 0, 5)?;
        let (most, states) = match self.format {
            HeFormat::SingleUser | HeFormat::ExtendedRange => (1, 127),
            HeFormat::MultiUser | HeFormat::TriggerBased => (MAX_HE_USERS, 127),
            HeFormat::EhtMultiUser | HeFormat::EhtTriggerBased => (MAX_EHT_USERS, 2047),
        };
        self.within(key("scrambler_init"), self.scrambler_init.unwrap_or(1).into(), 1, states)?;
        self.check_amendment()?;
        if self.users.len() > most {
            let problem =
                format!("an {} frame cannot have {} users", self.format.name(), self.users.len());
            return Err(Error::setting(
                key("user"),
                problem,
                "use fewer, or format \"mu\" or \"tb\"",
            ));
        }
        (0..self.users.len()).try_for_each(|place| self.check_offsets(place))
    }

    pub(super) fn within(
        &self,
        key: String,
        value: usize,
        least: usize,
        most: usize,
    ) -> Result<()> {
        if (least..=most).contains(&value) {
            return Ok(());
        }
        let problem = format!("{} does not allow {value} here", self.format.amendment().name());
        Err(Error::setting(key, problem, format!("use {least} to {most}")))
    }

    /// Refuses the options of the other amendment.
    fn check_amendment(&self) -> Result<()> {
        let he_only = [
            (self.split_segments, "bandwidth"),
            (self.dcm || self.users.iter().any(|user| user.dcm == Some(true)), "dcm"),
            (self.ltf_mask.is_some(), "ltf_mode"),
            (self.stbc, "stbc"),
            (self.midamble_period.is_some(), "midamble"),
            (!self.beam_change, "beam_change"),
        ];
        let eht_only =
            [(self.punctured != 0, "punctured"), (self.eht_sig_mcs.is_some(), "sig_mcs")];
        let foreign: &[_] = if self.format.is_eht() { &he_only } else { &eht_only };
        foreign.iter().find(|(is_set, _)| *is_set).map_or(Ok(()), |(_, key)| {
            let problem =
                format!("{} frames are not sent with this", self.format.amendment().name());
            Err(Error::setting(self.key(None, key), problem, "remove the key"))
        })
    }

    /// `is_ofdma` is false where all users share all that is not punctured.
    #[rustfmt::skip]
    pub(super) fn check_eht_options(&self, users: &[Assignment], is_ofdma: bool) -> Result<()> {
        let names_users = self.format.names_users();
        self.refuse_first(&[
            (is_ofdma && !puncturing::suits_ofdma(self.punctured), "punctured",
                "OFDMA leaves out of each 80 MHz one sub-channel, two neighbours, all or none", "use one of those"),
            (is_ofdma && users.iter().any(|one| one.ru.size == RuSize::Tones996And484And242), "ru",
                "996+484+242 tones are only what remains of a punctured frame", "set punctured to its gap, and remove the key"),
            (is_ofdma && self.ltf == LtfSize::X1, "ltf",
                "a 1x EHT-LTF serves only stations that share the whole band", "use \"2x\" or \"4x\""),
            (self.uplink && names_users && (is_ofdma || users.len() > 1), "uplink",
                "an eht-mu frame to an access point has one user on the whole band", "remove the key, or set format = \"tb\""),
            (self.eht_sig_mcs.is_some() && !names_users, "sig_mcs",
                "a trigger-based frame has no EHT-SIG", "remove the key"),
            (self.eht_sig_mcs.is_some_and(|mcs| !u_sig::SIG_MCS.contains(&mcs)), "sig_mcs",
                "EHT-SIG is sent at MCS 0, 1, 3 or 15", "use one of those"),
        ])
    }

    /// Each rule is whether it is broken, the key to blame, the problem and the cure.
    fn refuse_first(&self, rules: &[(bool, &str, &str, &str)]) -> Result<()> {
        let broken = rules.iter().find(|rule| rule.0);
        broken.map_or(Ok(()), |&(_, key, rule, cure)| {
            Err(Error::setting(self.key(None, key), rule, cure))
        })
    }

    fn check_offsets(&self, place: usize) -> Result<()> {
        let StationOffsets { cfo_hz, delay_s, power_db } = self.users[place].offsets;
        let ranges = [
            ("cfo", cfo_hz, -20e3..=20e3, "use -20 to 20 kHz"),
            ("delay", delay_s, 0.0..=3.2e-6, "use 0 to 3.2 us"),
            ("power", power_db, -60.0..=0.0, "use -60 to 0 dB"),
        ];
        for (key, value, range, cure) in ranges {
            let refuse =
                |problem, cure| Err(Error::setting(self.key(Some(place), key), problem, cure));
            if !range.contains(&value) {
                return refuse("this is not in range", cure);
            } else if value != 0.0 && (!self.format.is_triggered() || self.split_segments) {
                let problem =
                    "only the stations of a trigger-based frame in one segment have offsets";
                return refuse(problem, "remove the key");
            }
        }
        Ok(())
    }

    #[rustfmt::skip]
    pub(super) fn check_options(&self, common: &Common, users: &[Assignment]) -> Result<()> {
        let several = self.format.has_several_users();
        let is_triggered = self.format == HeFormat::TriggerBased;
        let is_shared = by_unit(users).any(|sharing| sharing.len() > 1);
        let allowed_symbols: &[usize] = if self.midamble_period.is_some() { &[1, 2, 4] } else { &[1, 2, 4, 6, 8] };
        let is_repeated = |(at, one): (usize, &Assignment)| users[..at].iter().any(|other| other.id == one.id);
        self.refuse_first(&[
            (self.split_segments && common.bandwidth != Bandwidth::Mhz160, "bandwidth",
                "only 160 MHz are sent as two segments", "use \"80+80 MHz\""),
            (self.ltf_symbols.is_some() && !several, "ltf_symbols",
                "the streams of a single user set the number of HE-LTF symbols", "remove the key"),
            (!allowed_symbols.contains(&common.ltf_symbols), "ltf_symbols",
                "the LTF has 1, 2, 4, 6 or 8 symbols, and at most 4 with midambles", "use one of those"),
            (self.ltf_mask.is_some() && !(is_triggered && is_shared && self.ltf != LtfSize::X1), "ltf_mode",
                "a mask serves a 2x or 4x HE-LTF on a unit that uplink stations share", "remove the key"),
            (self.midamble_period.is_some_and(|period| period != 10 && period != 20), "midamble",
                "midambles come every 10 or 20 symbols", "use one of those"),
            (!self.beam_change && several, "beam_change",
                "only a frame for a single user can keep its beam", "remove the key"),
            (!self.beam_change && common.ltf_symbols > 2, "beam_change",
                "a frame of more than two streams must change its beam", "remove the key, or use 1 or 2 streams"),
            (!several && common.ltf_code() == 4 && (self.stbc || users[0].dcm), "guard",
                "a 4x HE-LTF with 0.8 us is signalled by the bits of STBC and DCM, so has neither", "use 3.2 us"),
            (self.format != HeFormat::MultiUser && (self.sig_b_mcs != 0 || self.sig_b_dcm), "sig_b_mcs",
                "only a multi-user frame has HE-SIG-B", "remove the key, and sig_b_dcm"),
            (!common.user_sig.is_valid(), "sig_b_dcm", "DCM serves MCS 0, 1, 3 and 4", "change sig_b_mcs"),
            (users.iter().enumerate().any(is_repeated), "user", "two users have the same id", "give each its own"),
        ])
    }
}

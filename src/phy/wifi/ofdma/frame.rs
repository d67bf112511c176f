//! An HE or EHT frame of any format: what its users have in common, and what each is assigned.

use std::f32::consts::SQRT_2;

use super::content::UserSig;
use super::padding::{Padding, Quarters};
use super::timing::Timing;
use super::{HeFormat, units};
use crate::phy::TRANSMIT_RMS;
use crate::phy::wifi::data::{Coding, Modulation, User};
use crate::phy::wifi::eht::DCM_MCS;
use crate::phy::wifi::layout::{DataField, Layout, Midamble, Payload, Resource};
use crate::phy::wifi::legacy::{PREAMBLE_NS, SYMBOL_NS};
use crate::phy::wifi::mac::Packing;
use crate::phy::wifi::send::EarlyFields;
use crate::pilot::wifi::{Bandwidth, DataPilots, HeLtf, LtfMask, LtfPilots, LtfSize, Ru, Training};

/// One user's place and coding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub id: u16,
    pub ru: Ru,
    /// Among the space-time streams of the unit.
    pub first_stream: usize,
    /// Spatial streams, before STBC.
    pub streams: usize,
    pub mcs: u8,
    pub coding: Coding,
    pub dcm: bool,
    pub beamformed: bool,
}

impl Assignment {
    /// One stream at MCS 0.
    pub fn plain(ru: Ru) -> Self {
        let coding = Coding::Ldpc;
        Self {
            id: 0,
            ru,
            first_stream: 0,
            streams: 1,
            mcs: 0,
            coding,
            dcm: false,
            beamformed: false,
        }
    }

    /// 802.11be has no bit for dual carrier modulation, but an MCS.
    pub fn with_eht_mcs(self, mcs: u8) -> Self {
        Self { mcs, dcm: mcs == DCM_MCS, ..self }
    }
}

/// What holds for all users of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Common {
    pub format: HeFormat,
    pub bandwidth: Bandwidth,
    /// A bit for each sub-channel that an EHT frame leaves out.
    pub punctured: u16,
    /// The LTF's size, and the guard in ns.
    pub ltf: (LtfSize, usize),
    pub ltf_symbols: usize,
    /// For the units that uplink stations share.
    pub mask: Option<LtfMask>,
    pub stbc: bool,
    pub midamble_period: Option<usize>,
    pub ldpc_extra: bool,
    /// From 1 to 4.
    pub padding_factor: usize,
    pub pe_disambiguity: bool,
    pub user_sig: UserSig,
    pub beam_change: bool,
    pub uplink: bool,
    pub bss_color: usize,
    pub spatial_reuse: usize,
    pub txop: usize,
}

impl Common {
    /// That of an NDP of one stream with no options.
    pub fn plain(format: HeFormat, bandwidth: Bandwidth) -> Self {
        Self {
            format,
            bandwidth,
            punctured: 0,
            ltf: (LtfSize::X4, 3200),
            ltf_symbols: 1,
            mask: None,
            stbc: false,
            midamble_period: None,
            ldpc_extra: false,
            padding_factor: 4,
            pe_disambiguity: false,
            user_sig: UserSig::default(),
            beam_change: true,
            uplink: format.is_triggered(),
            bss_color: 0,
            spatial_reuse: 0,
            txop: 0,
        }
    }

    /// Whether the frame's line lists its users, and so has no MCS of its own.
    pub fn lists_users(&self) -> bool {
        self.format.has_several_users()
            && !(self.format.is_eht() && self.user_sig.full_band_users == Some(1))
    }

    /// An NDP of 802.11be is known by an EHT-SIG that is too short for a user.
    pub fn is_eht_ndp(&self) -> bool {
        let shortest = UserSig { mcs: 0, dcm: false, symbols: 1, full_band_users: Some(1) };
        self.format.is_eht() && self.user_sig == shortest
    }

    /// The amplitude of the training fields over that of the rest.
    pub fn boost(&self) -> f32 {
        if self.format == HeFormat::ExtendedRange { SQRT_2 } else { 1.0 }
    }

    pub fn stf_ns(&self) -> usize {
        if self.format.is_triggered() { 2 * SYMBOL_NS } else { SYMBOL_NS }
    }

    /// The symbols from L-SIG to the last signal field.
    fn signal_symbols(&self) -> usize {
        if self.format == HeFormat::ExtendedRange { 6 } else { 4 + self.user_sig.symbols }
    }

    fn training_start_ns(&self) -> usize {
        PREAMBLE_NS + (self.signal_symbols() - 1) * SYMBOL_NS + self.stf_ns()
    }

    pub fn timing(&self) -> Timing {
        let (size, guard_ns) = self.ltf;
        let length_ns = self.ltf_symbols * (3200 * size as usize + guard_ns);
        let field = DataField {
            start_ns: self.training_start_ns() + length_ns,
            guard_ns,
            body_ns: 12_800,
            symbols: 0,
            midamble: self.midamble_period.map(|period| Midamble { period, length_ns }),
        };
        let length_mark = match self.format {
            HeFormat::EhtMultiUser | HeFormat::EhtTriggerBased => 0,
            HeFormat::MultiUser | HeFormat::ExtendedRange => 1,
            HeFormat::SingleUser | HeFormat::TriggerBased => 2,
        };
        Timing { field, length_mark }
    }

    /// The space-time streams of a unit that ends with the user `last`.
    pub fn streams_through(&self, last: &Assignment) -> usize {
        last.first_stream + (last.streams << u8::from(self.stbc))
    }

    /// How `one` is sent by a chain that spreads its power over `sent_tones`.
    pub fn user(&self, one: &Assignment, sent_tones: usize) -> User {
        let (psi, first_polarity) = (one.ru.size.psi(), self.signal_symbols());
        let pilots = DataPilots { psi, rotates: true, first_polarity };
        let unit = units::unit(self.format.amendment(), self.bandwidth, one.ru);
        let modulation = Modulation::BY_MCS[usize::from(one.mcs % DCM_MCS)];
        User {
            first_stream: one.first_stream,
            stbc: self.stbc.into(),
            dcm: one.dcm,
            long_scrambler: self.format.is_eht(),
            amplitude: TRANSMIT_RMS / (sent_tones as f32).sqrt(),
            ..User::new(unit, one.streams, modulation, one.coding, pilots)
        }
    }

    /// Fills `layout` for `users`, which have passed the checks, and data of `length`. That fails
    /// if the data are too short for someone.
    pub fn lay_out(
        &self,
        users: &[Assignment],
        length: Option<Quarters>,
        layout: &mut Layout,
    ) -> Option<()> {
        let several = self.lists_users();
        layout.begin(
            self.format.name(),
            (!several && !self.is_eht_ndp()).then_some(users[0].mcs),
            self.training_start_ns(),
        );
        (layout.lists_users, layout.is_uplink) = (several, self.format.is_triggered());
        let amplitude = self.boost() * EarlyFields::amplitude(self.bandwidth.subchannels());
        layout.same_beam = (!self.beam_change && self.ltf_symbols <= 2).then_some(amplitude);

        let all_tones = by_unit(users).map(|sharing| sharing[0].ru.size.tones()).sum();
        for sharing in by_unit(users) {
            let ru = sharing[0].ru;
            let sent_tones = if layout.is_uplink { ru.size.tones() } else { all_tones };
            layout.add_resource(Resource {
                training: Training::He(self.training(sharing, sent_tones)),
                smooth: !sharing[0].beamformed,
                unit: Some((ru.size.name(), ru.index)),
            });
            let Some(length) = length else { continue };
            for one in sharing {
                let user = self.user(one, sent_tones);
                let extent = Padding(user).extent(length, self.ldpc_extra)?;
                layout.add_station(one.id, one.mcs, user, extent, Packing::Aggregate);
                layout.payload = Payload::Data(self.timing().data(extent.symbols));
            }
        }
        Some(())
    }

    fn training(&self, sharing: &[Assignment], sent_tones: usize) -> HeLtf {
        let (size, guard_ns) = self.ltf;
        let is_shared_uplink = self.format.is_triggered() && sharing.len() > 1;
        HeLtf {
            amendment: self.format.amendment(),
            bandwidth: self.bandwidth,
            ru: sharing[0].ru,
            streams: self.streams_through(&sharing[sharing.len() - 1]),
            symbols: self.ltf_symbols,
            size,
            guard_ns,
            pilots: match self.mask {
                _ if size == LtfSize::X1 && (is_shared_uplink || self.format.is_eht()) => {
                    LtfPilots::Absent
                }
                Some(mask) if is_shared_uplink => LtfPilots::Masked(mask),
                _ => LtfPilots::SingleStream,
            },
            sent_tones,
            is_boosted: self.format == HeFormat::ExtendedRange,
        }
    }
}

/// The users of each resource unit.
pub fn by_unit(users: &[Assignment]) -> impl Iterator<Item = &[Assignment]> {
    users.chunk_by(|one, next| one.ru == next.ru)
}

/// Puts users in the order of their units' frequencies, and of their streams.
pub fn sort(users: &mut [Assignment]) {
    users.sort_by_key(|one| (one.ru.rank(), one.first_stream));
}

//! An HE frame of any format: what its users have in common, and what each is assigned.

use std::f32::consts::SQRT_2;

use super::padding::{Padding, Quarters};
use super::sig_b::SigB;
use super::timing::Timing;
use super::units;
use crate::phy::TRANSMIT_RMS;
use crate::phy::wifi::data::{Coding, Modulation, User};
use crate::phy::wifi::layout::{DataField, Layout, Midamble, Payload, Resource};
use crate::phy::wifi::legacy::{PREAMBLE_NS, SYMBOL_NS};
use crate::phy::wifi::mac::Packing;
use crate::phy::wifi::send::EarlyFields;
use crate::pilot::wifi::{
    Bandwidth, DataPilots, HeLtf, LtfMask, LtfPilots, LtfSize, PSI_4, PSI_8, Ru, RuSize, Training,
};

/// The four kinds of HE frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum HeFormat {
    /// For one user, or an NDP.
    #[default]
    SingleUser,
    /// For one distant user.
    ExtendedRange,
    /// From an access point to several users.
    MultiUser,
    /// From several stations at once, in answer to a Trigger frame.
    TriggerBased,
}

impl HeFormat {
    /// Its name in a frame's line: `he-su`, `he-er-su`, `he-mu` or `he-tb`.
    pub fn name(self) -> &'static str {
        ["he-su", "he-er-su", "he-mu", "he-tb"][self as usize]
    }

    pub(crate) fn has_several_users(self) -> bool {
        matches!(self, Self::MultiUser | Self::TriggerBased)
    }

    /// Its LTF sizes with their guards in ns, by their code. A fifth has the code of the fourth,
    /// with both DCM and STBC set.
    pub(super) fn ltf_modes(self) -> &'static [(LtfSize, usize)] {
        use LtfSize::{X1, X2, X4};
        match self {
            Self::MultiUser => &[(X4, 800), (X2, 800), (X2, 1600), (X4, 3200)],
            Self::TriggerBased => &[(X1, 1600), (X2, 1600), (X4, 3200)],
            _ => &[(X1, 800), (X2, 800), (X2, 1600), (X4, 3200), (X4, 800)],
        }
    }
}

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

/// What holds for all users of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Common {
    pub format: HeFormat,
    pub bandwidth: Bandwidth,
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
    pub sig_b: SigB,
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
            ltf: (LtfSize::X4, 3200),
            ltf_symbols: 1,
            mask: None,
            stbc: false,
            midamble_period: None,
            ldpc_extra: false,
            padding_factor: 4,
            pe_disambiguity: false,
            sig_b: SigB::default(),
            beam_change: true,
            uplink: format == HeFormat::TriggerBased,
            bss_color: 0,
            spatial_reuse: 0,
            txop: 0,
        }
    }

    /// The code of its LTF size and guard.
    pub fn ltf_code(&self) -> usize {
        let code = self.format.ltf_modes().iter().position(|&mode| mode == self.ltf);
        code.expect("the settings allow only the format's modes")
    }

    /// The amplitude of the training fields over that of the rest.
    pub fn boost(&self) -> f32 {
        if self.format == HeFormat::ExtendedRange { SQRT_2 } else { 1.0 }
    }

    pub fn stf_ns(&self) -> usize {
        if self.format == HeFormat::TriggerBased { 2 * SYMBOL_NS } else { SYMBOL_NS }
    }

    /// The symbols from L-SIG to the last signal field.
    fn signal_symbols(&self) -> usize {
        if self.format == HeFormat::ExtendedRange { 6 } else { 4 + self.sig_b.symbols }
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
        let is_short = matches!(self.format, HeFormat::MultiUser | HeFormat::ExtendedRange);
        Timing { field, length_mark: 2 - usize::from(is_short) }
    }

    /// The space-time streams of a unit that ends with the user `last`.
    pub fn streams_through(&self, last: &Assignment) -> usize {
        last.first_stream + (last.streams << u8::from(self.stbc))
    }

    /// How `one` is sent by a chain that spreads its power over `sent_tones`.
    pub fn user(&self, one: &Assignment, sent_tones: usize) -> User {
        let psi: &[&[i8]] = match one.ru.size {
            RuSize::Tones26 => &[&[1, -1]],
            RuSize::Tones52 | RuSize::Tones106 => &[PSI_4],
            _ => &[PSI_8],
        };
        let pilots = DataPilots { psi, rotates: true, first_polarity: self.signal_symbols() };
        let (unit, modulation) =
            (units::unit(self.bandwidth, one.ru), Modulation::BY_MCS[usize::from(one.mcs)]);
        User {
            first_stream: one.first_stream,
            stbc: self.stbc.into(),
            dcm: one.dcm,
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
        let several = self.format.has_several_users();
        layout.begin(
            self.format.name(),
            (!several).then_some(users[0].mcs),
            self.training_start_ns(),
        );
        (layout.lists_users, layout.is_uplink) = (several, self.format == HeFormat::TriggerBased);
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
        let is_shared_uplink = self.format == HeFormat::TriggerBased && sharing.len() > 1;
        HeLtf {
            bandwidth: self.bandwidth,
            ru: sharing[0].ru,
            streams: self.streams_through(&sharing[sharing.len() - 1]),
            symbols: self.ltf_symbols,
            size,
            guard_ns,
            pilots: match self.mask {
                _ if is_shared_uplink && size == LtfSize::X1 => LtfPilots::Absent,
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
    users.sort_by_key(|one| (one.ru.slots().start, one.ru.size, one.first_stream));
}

//! HE-SIG-A of a single-user frame, in the order of IEEE 802.11ax-2021. The draft's table is an
//! earlier one, with no bit positions.

use crate::phy::Fields;
use crate::phy::wifi::data::{Coding, Modulation};
use crate::phy::wifi::subfield::Subfield;
use crate::pilot::wifi::{Bandwidth, HeLtf, LtfSize};

pub const IS_SINGLE_USER: Subfield = Subfield::new(0, 1);
const BEAM_CHANGE: Subfield = Subfield::new(1, 1);
const UPLINK: Subfield = Subfield::new(2, 1);
const MCS: Subfield = Subfield::new(3, 4);
const DCM: Subfield = Subfield::new(7, 1);
const BSS_COLOR: Subfield = Subfield::new(8, 6);
const SPATIAL_REUSE: Subfield = Subfield::new(15, 4);
const BANDWIDTH: Subfield = Subfield::new(19, 2);
const GUARD_AND_LTF: Subfield = Subfield::new(21, 2);
const STREAMS: Subfield = Subfield::new(23, 3);
const TXOP: Subfield = Subfield::new(26, 7);
const LDPC: Subfield = Subfield::new(33, 1);
const LDPC_EXTRA: Subfield = Subfield::new(34, 1);
const STBC: Subfield = Subfield::new(35, 1);
const BEAMFORMED: Subfield = Subfield::new(36, 1);
const PADDING_FACTOR: Subfield = Subfield::new(37, 2);
const PE_DISAMBIGUITY: Subfield = Subfield::new(39, 1);
const DOPPLER: Subfield = Subfield::new(41, 1);
pub const CRC: Subfield = Subfield::new(42, 4);
const RESERVED_ONES: u64 = 1 << 14 | 1 << 40;

/// The LTF sizes with their guards in ns, by their code. The last has the code of the one before
/// it, with both DCM and STBC set.
pub const LTF_MODES: [(LtfSize, usize); 5] = [
    (LtfSize::X1, 800),
    (LtfSize::X2, 800),
    (LtfSize::X2, 1600),
    (LtfSize::X4, 3200),
    (LtfSize::X4, 800),
];

/// The content of the field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SigA {
    pub ltf: HeLtf,
    pub mcs: u8,
    pub coding: Coding,
    pub ldpc_extra: bool,
    /// From 1 to 4.
    pub padding_factor: usize,
    pub pe_disambiguity: bool,
    pub bss_color: u8,
    pub beam_change: bool,
    pub beamformed: bool,
    pub uplink: bool,
    pub dcm: bool,
    pub stbc: bool,
    pub doppler: bool,
    pub spatial_reuse: usize,
    pub txop: usize,
}

impl SigA {
    pub const BITS: usize = 52;

    /// That of an NDP with no options.
    pub fn plain(ltf: HeLtf, mcs: u8, coding: Coding, bss_color: u8) -> Self {
        Self {
            ltf,
            mcs,
            coding,
            ldpc_extra: false,
            padding_factor: 4,
            pe_disambiguity: false,
            bss_color,
            beam_change: true,
            beamformed: false,
            uplink: false,
            dcm: false,
            stbc: false,
            doppler: false,
            spatial_reuse: 0,
            // No duration is given.
            txop: 127,
        }
    }

    /// Reads the field, unless its MCS is reserved.
    pub fn from_bits(word: u64) -> Option<Self> {
        Modulation::BY_MCS.get(MCS.get(word))?;
        let escaped = GUARD_AND_LTF.get(word) == 3 && DCM.is_set(word) && STBC.is_set(word);
        let (size, guard_ns) = LTF_MODES[GUARD_AND_LTF.get(word) + usize::from(escaped)];
        let doppler = DOPPLER.is_set(word);
        // With midambles the highest bit gives their period.
        let streams = STREAMS.get(word) % if doppler { 4 } else { 8 } + 1;
        Some(Self {
            ltf: HeLtf { bandwidth: Bandwidth::ALL[BANDWIDTH.get(word)], streams, size, guard_ns },
            mcs: MCS.get(word) as u8,
            coding: Coding::from_bit(LDPC.is_set(word)),
            ldpc_extra: LDPC.is_set(word) && LDPC_EXTRA.is_set(word),
            padding_factor: (PADDING_FACTOR.get(word) + 3) % 4 + 1,
            pe_disambiguity: PE_DISAMBIGUITY.is_set(word),
            bss_color: BSS_COLOR.get(word) as u8,
            beam_change: BEAM_CHANGE.is_set(word),
            beamformed: BEAMFORMED.is_set(word),
            uplink: UPLINK.is_set(word),
            dcm: DCM.is_set(word) && !escaped,
            stbc: STBC.is_set(word) && !escaped,
            doppler,
            spatial_reuse: SPATIAL_REUSE.get(word),
            txop: TXOP.get(word),
        })
    }

    pub fn bits(&self) -> u64 {
        let mode = LTF_MODES.iter().position(|&mode| mode == (self.ltf.size, self.ltf.guard_ns));
        let mode = mode.expect("the settings allow only these modes");
        let word = RESERVED_ONES
            | IS_SINGLE_USER.with(true)
            | BEAM_CHANGE.with(self.beam_change)
            | UPLINK.with(self.uplink)
            | MCS.with(self.mcs)
            | DCM.with(self.dcm || mode == 4)
            | BSS_COLOR.with(self.bss_color)
            | SPATIAL_REUSE.with(self.spatial_reuse)
            | BANDWIDTH.with(self.ltf.bandwidth as usize)
            | GUARD_AND_LTF.with(mode.min(3))
            | STREAMS.with(self.ltf.streams - 1)
            | TXOP.with(self.txop)
            | LDPC.with(self.coding == Coding::Ldpc)
            | LDPC_EXTRA.with(self.ldpc_extra || self.coding == Coding::Bcc)
            | STBC.with(self.stbc || mode == 4)
            | BEAMFORMED.with(self.beamformed)
            | PADDING_FACTOR.with(self.padding_factor % 4)
            | PE_DISAMBIGUITY.with(self.pe_disambiguity)
            | DOPPLER.with(self.doppler);
        word | CRC.with_crc_of(word)
    }

    pub fn describe(&self, header: &mut Fields) {
        header.set("ltf", self.ltf.size.name());
        header.set("guard_us", self.ltf.guard_ns as f64 / 1e3);
        header.set("coding", self.coding.name());
        header.set("ldpc_extra", self.ldpc_extra);
        header.set("pre_fec_factor", self.padding_factor);
        header.set("pe_disambiguity", self.pe_disambiguity);
        header.set("bss_color", self.bss_color);
        header.set("beam_change", self.beam_change);
        header.set("beamformed", self.beamformed);
        header.set("uplink", self.uplink);
        header.set("dcm", self.dcm);
        header.set("stbc", self.stbc);
        header.set("doppler", self.doppler);
        header.set("spatial_reuse", self.spatial_reuse);
        header.set("txop", self.txop);
    }
}

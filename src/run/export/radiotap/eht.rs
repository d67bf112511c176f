//! The U-SIG and EHT items of a radiotap header (radiotap.org, types 33 and 34).

use super::{Content, Radiotap};
use crate::phy::wifi::RuSize;

pub const U_SIG: u16 = 33;
pub const EHT: u16 = 34;

/// A key of the header, the bit that says it is known, and the first bit and width of its value.
type Subfield = (&'static str, u32, u32, u32);

/// In the first word of data. An NDP has only the first.
const COMMON: [Subfield; 4] = [
    ("spatial_reuse", 1, 3, 4),
    ("ldpc_extra", 5, 14, 1),
    ("pre_fec_factor", 6, 15, 2),
    ("pe_disambiguity", 7, 17, 1),
];
const USER: [Subfield; 4] =
    [("id", 0, 8, 11), ("mcs", 1, 20, 4), ("coding", 2, 19, 1), ("beamformed", 5, 29, 1)];

impl Radiotap<'_> {
    /// The bits that every generation has, then all later ones as they came, and their mask.
    pub(super) fn u_sig(&self) -> Option<[u32; 3]> {
        let word = self.line["header"]["u_sig"].as_u64()?;
        Some([0x1f | (word as u32) << 12, (word >> 20) as u32, u32::MAX])
    }

    /// What is known, nine words of data, and the word of the packet's user.
    pub(super) fn eht(&self) -> Vec<u32> {
        let is_ndp = matches!(self.content, Content::Ndp);
        let (mut known, mut data) = (0, [0; 9]);
        let mut set = |bit: u32, word: usize, value: u32| {
            known |= 1 << bit;
            data[word] |= value;
        };
        for (bit, value) in self.subfields(if is_ndp { &COMMON[..1] } else { &COMMON }) {
            set(bit, 0, value);
        }
        if let Some((guard, size)) = self.guard_code().zip(self.ltf_code()) {
            set(2, 0, u32::from(guard) << 7);
            set(3, 0, u32::from(size) << 9);
            set(4, 0, u32::from(self.bits("ltf_symbols", 4) / 2) << 11);
        }
        let streams = u32::from(self.bits("streams", 4).saturating_sub(1));
        if is_ndp {
            set(17, 7, streams << 12);
            set(18, 7, u32::from(self.bits("beamformed", 1)) << 16);
            return [&[known], &data[..]].concat();
        }
        if let Some(size) = RuSize::ALL.iter().position(|size| self.find("ru") == size.name()) {
            set(22, 1, size as u32);
            set(23, 1, u32::from(self.bits("ru_index", 8)) << 5);
        }
        if self.line["header"]["ofdma"] == false {
            let users = self.line["users"].as_array().map_or(0, Vec::len);
            set(19, 7, (users.saturating_sub(1) as u32 % 8) << 17);
        }
        // Its streams are known, and the packet is this user's.
        let user = self
            .subfields(&USER)
            .fold(0x90 | streams << 24, |all, (bit, value)| all | 1 << bit | value);
        [&[known], &data[..], &[user]].concat()
    }

    /// The bit that says so, and the value in its place, of each that the line has.
    fn subfields(&self, all: &[Subfield]) -> impl Iterator<Item = (u32, u32)> {
        all.iter().filter_map(|&(key, bit, first, width)| {
            Some((bit, u32::from(self.get(key, width)?) << first))
        })
    }
}

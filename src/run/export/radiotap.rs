//! The radiotap header of a packet, from its frame's line.

mod eht;

use std::time::Duration;

use serde_json::Value;

const TIME: u32 = 0;
const FLAGS: u32 = 1;
const RATE: u32 = 2;
const CHANNEL: u32 = 3;
const SIGNAL_DB: u32 = 12;
const NOISE_DB: u32 = 13;
const HT: u32 = 19;
const AGGREGATE: u32 = 20;
const VHT: u32 = 21;
const HE: u32 = 23;
const NO_PSDU: u32 = 26;
/// Items with a type and a length follow the fields.
const ITEMS: u32 = 28;

/// The formats of 802.11ax, in the order of their codes.
const HE_FORMATS: [&str; 4] = ["he-su", "he-er-su", "he-mu", "he-tb"];

/// A key of the header, the word and bit that say it is known, and the word and bit of its value,
/// with its width. Words count from 0.
type HeField = (&'static str, (usize, u32), (usize, u32), u32);
const HE_FIELDS: [HeField; 14] = [
    ("bss_color", (0, 2), (2, 0), 6),
    ("beam_change", (0, 3), (2, 6), 1),
    ("uplink", (0, 4), (2, 7), 1),
    ("mcs", (0, 5), (2, 8), 4),
    ("dcm", (0, 6), (2, 12), 1),
    ("coding", (0, 7), (2, 13), 1),
    ("ldpc_extra", (0, 8), (2, 14), 1),
    ("stbc", (0, 9), (2, 15), 1),
    ("spatial_reuse", (0, 10), (3, 0), 4),
    ("doppler", (0, 15), (5, 4), 1),
    ("pre_fec_factor", (1, 3), (4, 12), 2),
    ("beamformed", (1, 4), (4, 14), 1),
    ("pe_disambiguity", (1, 5), (4, 15), 1),
    ("txop", (1, 6), (5, 8), 7),
];

/// The flags of the VHT field, from its lowest bit up.
const VHT_FLAGS: [&str; 6] = [
    "stbc",
    "txop_ps_not_allowed",
    "short_gi",
    "short_gi_disambiguation",
    "ldpc_extra",
    "beamformed",
];

/// What follows the header.
#[derive(Clone, Copy)]
pub enum Content {
    /// An MPDU with its FCS. `is_last` is `None` outside an A-MPDU.
    Mpdu { ok: bool, is_last: Option<bool> },
    /// Nothing, since the frame has no data field.
    Ndp,
    /// Nothing, since no MPDU was found in it.
    Lost,
}

/// What is known of one packet.
pub struct Radiotap<'a> {
    pub line: &'a Value,
    /// The place of its PSDU among the frame's.
    pub user: usize,
    pub content: Content,
    pub timestamp: Duration,
    pub carrier_hz: Option<f64>,
}

/// A header whose fields are added in the order of their bits.
struct Header {
    present: u32,
    bytes: Vec<u8>,
}

impl Header {
    fn add(&mut self, bit: u32, alignment: usize, field: &[u8]) {
        self.present |= 1 << bit;
        self.bytes.resize(self.bytes.len().next_multiple_of(alignment), 0);
        self.bytes.extend_from_slice(field);
    }

    fn add_words(&mut self, bit: u32, alignment: usize, words: &[u16]) {
        let field: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        self.add(bit, alignment, &field);
    }

    fn add_item(&mut self, kind: u16, words: &[u32]) {
        self.add_words(ITEMS, 4, &[kind, 4 * words.len() as u16]);
        self.bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn finish(mut self) -> Vec<u8> {
        let length = self.bytes.len() as u16;
        self.bytes[2..4].copy_from_slice(&length.to_le_bytes());
        self.bytes[4..8].copy_from_slice(&self.present.to_le_bytes());
        self.bytes
    }
}

impl Radiotap<'_> {
    pub fn bytes(&self) -> Vec<u8> {
        let mut header = Header { present: 0, bytes: vec![0; 8] };
        let format = self.line["format"].as_str().unwrap_or_default();
        header.add(TIME, 8, &(self.timestamp.as_micros() as u64).to_le_bytes());
        if let Content::Mpdu { ok, .. } = self.content {
            // The FCS is included, and may be marked as bad.
            header.add(FLAGS, 1, &[if ok { 0x10 } else { 0x50 }]);
        }
        if let Some(mbps) = self.line["header"]["rate_mbps"].as_f64() {
            header.add(RATE, 1, &[(2.0 * mbps * (self.mhz() / 20.0).min(1.0)) as u8]);
        }
        if let Some(channel) = self.channel() {
            header.add_words(CHANNEL, 2, &channel);
        }
        if let Some(snr_db) = self.line["snr_db"].as_f64() {
            header.add(SIGNAL_DB, 1, &[snr_db.round() as u8]);
            header.add(NOISE_DB, 1, &[0]);
        }
        if format == "ht" {
            header.add(HT, 1, &self.ht());
        }
        if let Content::Mpdu { is_last: Some(is_last), .. } = self.content {
            let index = self.line["index"].as_u64().unwrap_or(0);
            let flags = 0x4 | u16::from(is_last) << 3;
            header.add_words(AGGREGATE, 4, &[index as u16, (index >> 16) as u16, flags, 0]);
        }
        if format == "vht" {
            header.add_words(VHT, 2, &self.vht());
        }
        if let Some(code) = HE_FORMATS.iter().position(|name| *name == format) {
            header.add_words(HE, 2, &self.he(code as u16));
        }
        match self.content {
            Content::Mpdu { .. } => {}
            Content::Ndp => header.add(NO_PSDU, 1, &[0]),
            Content::Lost => header.add(NO_PSDU, 1, &[1]),
        }
        if let Some(u_sig) = self.u_sig() {
            header.add_item(eht::U_SIG, &u_sig);
            header.add_item(eht::EHT, &self.eht());
        }
        header.finish()
    }

    /// The user's own value of `key`, or else the frame's.
    fn find(&self, key: &str) -> &Value {
        let users = self.line["users"].as_array().into_iter().flatten();
        let user = users.filter(|user| !user["psdu"].is_null()).nth(self.user);
        let user = user.unwrap_or(&self.line["users"][0]);
        let own =
            [&user[key], &self.line["header"][key]].into_iter().find(|value| !value.is_null());
        own.unwrap_or(&self.line[key])
    }

    /// The lowest `width` bits of that.
    fn get(&self, key: &str, width: u32) -> Option<u16> {
        let code = match self.find(key) {
            Value::Bool(flag) => u64::from(*flag),
            Value::String(coding) => u64::from(coding == "ldpc"),
            number => number.as_u64()?,
        };
        Some((code % (1 << width)) as u16)
    }

    fn bits(&self, key: &str, width: u32) -> u16 {
        self.get(key, width).unwrap_or(0)
    }

    fn mhz(&self) -> f64 {
        self.line["bandwidth_hz"].as_f64().unwrap_or(20e6) / 1e6
    }

    /// 0 to 3 for 20 to 160 MHz.
    fn width_code(&self) -> u16 {
        ((self.mhz() / 20.0).log2().round() as u16).min(3)
    }

    fn channel(&self) -> Option<[u16; 2]> {
        let mhz = (self.carrier_hz? + self.line["band_offset_hz"].as_f64().unwrap_or(0.0)) / 1e6;
        let band = if mhz < 3000.0 { 0x80 } else { 0x100 };
        let clock = match self.mhz() as u32 {
            10 => 0x4000,
            5 => 0x8000,
            _ => 0,
        };
        (mhz >= 1.0).then_some([mhz.round() as u16, 0x40 | band | clock])
    }

    fn ht(&self) -> [u8; 3] {
        let extension = self.bits("extension_streams", 2);
        let flags = self.width_code().min(1)
            | self.bits("short_gi", 1) << 2
            | self.bits("coding", 1) << 4
            | self.bits("stbc", 2) << 5
            | (extension & 1) << 7;
        [0x7f | (extension >> 1) << 7, flags, self.bits("mcs", 7)].map(|value| value as u8)
    }

    fn vht(&self) -> [u16; 6] {
        let flags: u16 = (0..).zip(VHT_FLAGS).map(|(bit, key)| self.bits(key, 1) << bit).sum();
        let width = [0, 1, 4, 11][usize::from(self.width_code())];
        let streams = self.bits("streams", 4) >> self.bits("stbc", 1);
        let user = self.get("mcs", 4).map_or(0, |mcs| mcs << 4 | streams);
        let aid = self.get("partial_aid", 9);
        let known = 0xff | u16::from(aid.is_some()) << 8;
        let coding_and_group = self.bits("coding", 1) | self.bits("group_id", 6) << 8;
        [known, flags | width << 8, user, 0, coding_and_group, aid.unwrap_or(0)]
    }

    fn he(&self, format: u16) -> [u16; 6] {
        let mut words = [format | 1 << 14, 0, 0, 0, self.width_code(), self.bits("streams", 4)];
        for (key, known, place, width) in HE_FIELDS {
            if let Some(value) = self.get(key, width) {
                words[known.0] |= 1 << known.1;
                words[place.0] |= value << place.1;
            }
        }
        if let Some(guard) = self.guard_code() {
            words[1] |= 1 << 1;
            words[4] |= guard << 4;
        }
        words[4] |= self.ltf_code().unwrap_or(0) << 6;
        words
    }

    /// 0 to 2 for 0.8 to 3.2 µs.
    fn guard_code(&self) -> Option<u16> {
        let guard_us = self.line["header"]["guard_us"].as_f64()?;
        Some(((guard_us / 0.8).log2().round() as u16).min(2))
    }

    /// 1 to 3 for 1x to 4x.
    fn ltf_code(&self) -> Option<u16> {
        let size =
            ["1x", "2x", "4x"].iter().position(|name| self.line["header"]["ltf"] == *name)?;
        Some(size as u16 + 1)
    }
}

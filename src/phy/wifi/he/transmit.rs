//! Sending HE frames.

use std::sync::Arc;

use super::frame::{Assignment, HeFormat, by_unit};
use super::prepare::Prepared;
use super::{EDGE_TONES, HeSettings, HeUser, sig_a, sig_b, trigger};
use crate::coding::{Rate, bcc, bits};
use crate::phy::wifi::ht;
use crate::phy::wifi::layout::Layout;
use crate::phy::wifi::legacy::{self, LSig};
use crate::phy::wifi::send::{
    Antennas, Assembly, EarlyFields, Outline, ShortTraining, Subchannel, encode_field, encode_word,
};
use crate::phy::{Composition, DataPilotTable, Field, Framer, Stream, Transmitter};
use crate::pilot::PilotPlan;
use crate::pilot::wifi::{he_stf, he_triggered_stf};
use crate::{Complex, Result};

/// Sends 802.11ax frames. A chain that sends on all of the frame's tones has the power
/// [`TRANSMIT_RMS`](crate::phy::TRANSMIT_RMS)².
///
/// Its framer takes the payloads of all users, one after the other in the order of
/// [`settings`](Self::settings), and pads each as an A-MPDU. The last may be any octets up to
/// [`psdu_bytes`](Self::psdu_bytes); the framer panics if there are more.
#[derive(Clone, Debug)]
pub struct HeTransmitter {
    settings: HeSettings,
    assembly: Assembly,
    trigger: Option<Vec<u8>>,
}

impl HeTransmitter {
    /// Checks the settings, and prepares all that does not depend on the payload.
    pub fn new(settings: &HeSettings) -> Result<Self> {
        let (frame, mut layout) = (settings.prepare()?, Layout::default());
        let Prepared { common, users, .. } = &frame;
        common.lay_out(users, frame.length, &mut layout).expect("the length holds the payloads");
        let antennas = Antennas::new(&layout, &settings.mapping, &settings.offsets(&frame.listed))?;
        let units: Vec<_> = by_unit(users).map(|sharing| sharing[0].ru).collect();
        let (bandwidth, is_triggered) = (common.bandwidth, layout.is_uplink);
        let mask = |unit: usize| {
            if is_triggered { units[unit].subchannel_mask(bandwidth) } else { u16::MAX }
        };
        let stf = if is_triggered { he_triggered_stf } else { he_stf };
        let trigger = is_triggered.then(|| trigger::write(common, users, frame.l_sig));
        let assembly = Assembly::new(Outline {
            early: early_fields(&frame, &antennas.early_fields(&layout, mask)),
            payload_bytes: frame.payload_bytes[..layout.stations.len()].to_vec(),
            layout,
            antennas,
            stf: ShortTraining {
                label: "he-stf",
                length_ns: common.stf_ns(),
                sign: &|tone| common.boost() * stf(bandwidth, tone),
            },
            ltf_label: "he-ltf",
            extension_ns: frame.extension_ns,
            scrambler_init: settings.scrambler_init.map(u16::from),
            trigger: trigger.as_deref().filter(|_| settings.sends_trigger),
            is_split: settings.split_segments,
        });
        Ok(Self { settings: resolved(settings, &frame), assembly, trigger })
    }

    /// Its settings with every choice made, and all users in the order of their units and streams.
    pub fn settings(&self) -> &HeSettings {
        &self.settings
    }

    /// The length of the last user's PSDU as a receiver returns it: the payload and its padding.
    pub fn psdu_bytes(&self) -> usize {
        self.assembly.layout().stations.last().map_or(0, |station| station.share.extent.psdu_bytes)
    }

    /// The Trigger frame that asks for its trigger-based frames, with its checksum.
    pub fn trigger(&self) -> Option<&[u8]> {
        self.trigger.as_deref()
    }
}

fn resolved(settings: &HeSettings, frame: &Prepared) -> HeSettings {
    let user = |(place, one): (usize, &Assignment)| HeUser {
        id: Some(one.id),
        ru: Some(one.ru),
        streams: Some(one.streams),
        mcs: Some(one.mcs),
        coding: Some(one.coding),
        dcm: Some(one.dcm),
        payload_bytes: Some(frame.payload_bytes[place]),
        offsets: settings.user(frame.listed[place]).offsets,
    };
    let several = settings.format.has_several_users();
    HeSettings {
        users: frame.users.iter().enumerate().map(user).collect(),
        guard_s: Some(frame.common.ltf.1 as f64 / 1e9),
        coding: if several { settings.coding } else { Some(frame.users[0].coding) },
        ltf_symbols: several.then_some(frame.common.ltf_symbols),
        ..settings.clone()
    }
}

fn early_fields(frame: &Prepared, early: &EarlyFields) -> Vec<Field> {
    let Prepared { common, users, .. } = frame;
    let mut fields = early.training(common.boost()).to_vec();
    for (symbol, label) in ["l-sig", "rl-sig"].into_iter().enumerate() {
        let mut symbols = encode_word(frame.l_sig.bits(), LSig::BITS, &legacy::UNIT, symbol);
        for (tone, value) in EDGE_TONES {
            symbols[0][(tone + 32) as usize] = (value * common.boost()).into();
        }
        fields.push(early.signal(label, |_| &symbols));
    }
    let word = sig_a::write(common, &users[0]);
    let symbols = match common.format {
        HeFormat::ExtendedRange => repeated(word),
        _ => encode_word(word, sig_a::BITS, &ht::UNIT_20, 2),
    };
    fields.push(early.signal("he-sig-a", |_| &symbols));
    if common.format == HeFormat::MultiUser {
        let (coding, symbols) = (common.sig_b.coding(), common.sig_b.symbols);
        let encode = |bits: &Vec<u8>| encode_field(bits, coding, symbols, sig_b::FIRST_SYMBOL);
        let channels: Vec<_> = sig_b::write(common, users).iter().map(encode).collect();
        fields.push(early.signal("he-sig-b", |subchannel| &channels[subchannel % 2]));
    }
    fields
}

/// HE-SIG-A for extended range: each symbol again without interleaving, the first time as QBPSK.
fn repeated(word: u64) -> Vec<Subchannel> {
    let (mut data, mut coded) = ([0; sig_a::BITS], Vec::new());
    bits::unpack(&word.to_le_bytes(), &mut data);
    bcc::encode(&data, Rate::Half, &mut coded);
    let symbol = |place: usize| {
        let half = place / 2;
        let mut values = encode_word(word, sig_a::BITS, &ht::UNIT_20, 2 + place - half)[half];
        let axis = if place == 1 { Complex::I } else { Complex::ONE };
        let plain = ht::UNIT_20.tones.data().zip(&coded[half * coded.len() / 2..]);
        for (tone, &bit) in plain.filter(|_| place % 2 == 1) {
            values[(tone + 32) as usize] = axis * (2.0 * f32::from(bit) - 1.0);
        }
        values
    };
    (0..4).map(symbol).collect()
}

impl Transmitter for HeTransmitter {
    fn stream(&self) -> Stream {
        self.assembly.stream()
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        self.assembly.pilot_plan()
    }

    fn composition(&self) -> Option<&Composition> {
        self.assembly.composition()
    }

    fn data_pilots(&self) -> Option<DataPilotTable> {
        self.assembly.data_pilots()
    }

    fn frame_samples(&self) -> usize {
        self.assembly.frame_samples()
    }

    fn payload_bytes(&self) -> usize {
        self.assembly.payload_bytes()
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        self.assembly.test_payload(seed, index, payload);
    }

    fn data_bytes(&self) -> usize {
        self.assembly.data_bytes()
    }

    fn carry(&self, index: u64, data: &[u8], payload: &mut Vec<u8>) {
        self.assembly.carry(index, data, payload);
    }

    fn framer(&self) -> Box<dyn Framer> {
        self.assembly.framer()
    }
}

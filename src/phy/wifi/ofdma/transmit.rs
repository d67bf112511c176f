//! Sending HE and EHT frames.

use std::sync::Arc;

use super::early::early_fields;
use super::prepare::Prepared;
use super::{Assignment, HeFormat, HeSettings, HeUser, by_unit};
use crate::Result;
use crate::phy::wifi::layout::Layout;
use crate::phy::wifi::send::{Antennas, Assembly, Outline, ShortTraining};
use crate::phy::wifi::{eht, he};
use crate::phy::{Composition, DataPilotTable, Framer, Stream, Transmitter};
use crate::pilot::PilotPlan;
use crate::pilot::wifi::{he_stf, he_triggered_stf};

/// Sends 802.11ax and 802.11be frames. A chain that sends on all of the frame's tones has the power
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
    stand_ins: Vec<&'static str>,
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
            if is_triggered { units[unit].subchannel_mask() } else { !common.punctured }
        };
        let stf = if is_triggered { he_triggered_stf } else { he_stf };
        let (write_trigger, stf_label, ltf_label): (fn(_, _, _) -> _, _, _) =
            if common.format.is_eht() {
                (eht::trigger::write, "eht-stf", "eht-ltf")
            } else {
                (he::trigger::write, "he-stf", "he-ltf")
            };
        let trigger = is_triggered.then(|| write_trigger(common, users, frame.l_sig));
        let assembly = Assembly::new(Outline {
            early: early_fields(&frame, &antennas.early_fields(&layout, mask)),
            payload_bytes: frame.payload_bytes[..layout.stations.len()].to_vec(),
            layout,
            antennas,
            stf: ShortTraining {
                label: stf_label,
                length_ns: common.stf_ns(),
                sign: &|tone| common.boost() * stf(bandwidth, tone),
            },
            ltf_label,
            extension_ns: frame.extension_ns,
            scrambler_init: settings.scrambler_init,
            trigger: trigger.as_deref().filter(|_| settings.sends_trigger),
            punctured: common.punctured,
            is_split: settings.split_segments,
        });
        let has_eht_sig = common.format == HeFormat::EhtMultiUser;
        let stand_ins = if has_eht_sig { eht::sig::stand_ins(users) } else { Vec::new() };
        Ok(Self { settings: resolved(settings, &frame), assembly, trigger, stand_ins })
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
        dcm: Some(one.dcm).filter(|_| !settings.format.is_eht()),
        payload_bytes: Some(frame.payload_bytes[place]),
        offsets: settings.user(frame.listed[place]).offsets,
    };
    let several = settings.format.has_several_users();
    HeSettings {
        users: frame.users.iter().enumerate().map(user).collect(),
        guard_s: Some(frame.common.ltf.1 as f64 / 1e9),
        coding: if several { settings.coding } else { Some(frame.users[0].coding) },
        ltf_symbols: several.then_some(frame.common.ltf_symbols),
        eht_sig_mcs: (settings.format == HeFormat::EhtMultiUser)
            .then(|| eht::u_sig::sig_mcs(frame.common.user_sig)),
        ..settings.clone()
    }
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

    fn stand_ins(&self) -> Vec<&'static str> {
        self.stand_ins.clone()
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

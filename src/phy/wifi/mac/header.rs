//! Who sent an MPDU, to whom, and what it is (IEEE 802.11-2020, 9.2.4 and table 9-1).

use crate::phy::filter::{RECEIVER_ADDRESS, TRANSMITTER_ADDRESS};
use crate::phy::{Address, Fields, Ssid};

pub(super) const FRAME_TYPE: &str = "frame_type";
pub(super) const NDP_ANNOUNCEMENT: &str = "ndp_announcement";

const MANAGEMENT: u8 = 0;
const CONTROL: u8 = 1;
const DATA: u8 = 2;

/// Adds what the header of `mpdu`, which is without its FCS, says to `details`.
pub(super) fn describe(mpdu: &[u8], details: &mut Fields) {
    let address = |at: usize| mpdu.get(at..)?.first_chunk().copied().map(Address);
    let Some(receiver) = address(4).filter(|_| mpdu[0] & 3 == 0) else { return };
    let (kind, subtype) = (mpdu[0] >> 2 & 3, mpdu[0] >> 4);
    let has_sequence = matches!(kind, MANAGEMENT | DATA);
    let sequence = mpdu.get(22..24).filter(|_| has_sequence);
    if kind != CONTROL && sequence.is_none() {
        return;
    }
    details.set(FRAME_TYPE, name(kind, subtype));
    // A wrapper, a CTS and an acknowledgement name no sender.
    let names_sender = has_sequence || !matches!(subtype, 7 | 12 | 13);
    if let Some(mut transmitter) = address(10).filter(|_| names_sender) {
        // A control frame may use the group bit to say that it signals its bandwidth.
        transmitter.0[0] &= !u8::from(kind == CONTROL);
        details.set(TRANSMITTER_ADDRESS, transmitter);
    }
    details.set(RECEIVER_ADDRESS, receiver);
    if let Some(&[low, high]) = sequence {
        details.set("sequence_number", u32::from(u16::from_le_bytes([low, high]) >> 4));
    }
    if let Some(ssid) = ssid(mpdu, subtype).filter(|_| kind == MANAGEMENT) {
        details.set("ssid", ssid);
    }
}

/// The first element of the management frames that name a network (9.3.3).
fn ssid(mpdu: &[u8], subtype: u8) -> Option<Ssid> {
    let fixed_octets = match subtype {
        0 => 4,
        2 => 10,
        4 => 0,
        5 | 8 => 12,
        _ => return None,
    };
    let (is_protected, has_ht_control) = (mpdu[1] & 0x40 != 0, mpdu[1] & 0x80 != 0);
    match mpdu.get(24 + 4 * usize::from(has_ht_control) + fixed_octets..)? {
        [0, length, rest @ ..] if !is_protected => Ssid::new(rest.get(..usize::from(*length))?),
        _ => None,
    }
}

fn name(kind: u8, subtype: u8) -> &'static str {
    match (kind, subtype) {
        (MANAGEMENT, 0) => "association_request",
        (MANAGEMENT, 1) => "association_response",
        (MANAGEMENT, 2) => "reassociation_request",
        (MANAGEMENT, 3) => "reassociation_response",
        (MANAGEMENT, 4) => "probe_request",
        (MANAGEMENT, 5) => "probe_response",
        (MANAGEMENT, 8) => "beacon",
        (MANAGEMENT, 10) => "disassociation",
        (MANAGEMENT, 11) => "authentication",
        (MANAGEMENT, 12) => "deauthentication",
        (MANAGEMENT, 13) => "action",
        (MANAGEMENT, 14) => "action_no_ack",
        (MANAGEMENT, _) => "management",
        (CONTROL, 2) => "trigger",
        (CONTROL, 4) => "beamforming_report_poll",
        (CONTROL, 5) => NDP_ANNOUNCEMENT,
        (CONTROL, 8) => "block_ack_request",
        (CONTROL, 9) => "block_ack",
        (CONTROL, 10) => "ps_poll",
        (CONTROL, 11) => "rts",
        (CONTROL, 12) => "cts",
        (CONTROL, 13) => "ack",
        (CONTROL, 14 | 15) => "cf_end",
        (CONTROL, _) => "control",
        (_, 4) => "null",
        (_, 8..=11) => "qos_data",
        (_, 12..) => "qos_null",
        _ => "data",
    }
}

//! The layout of an HE single-user frame, from a payload's length or from its signal fields.

use super::padding::{Padding, Quarters};
use super::sig_a::SigA;
use super::units::ResourceUnit;
use crate::phy::Fields;
use crate::phy::wifi::data::{Coding, Modulation, User};
use crate::phy::wifi::layout::{DataField, Layout, Payload};
use crate::phy::wifi::legacy::{LSig, PREAMBLE_NS, SYMBOL_NS};
use crate::phy::wifi::mac::Packing;
use crate::pilot::wifi::{DataPilots, PSI_8, Training, ltf_symbols};

/// After RL-SIG, HE-SIG-A and the HE-STF.
const TRAINING_START_NS: usize = PREAMBLE_NS + 4 * SYMBOL_NS;
/// What L-SIG's length lacks to a multiple of 3, which marks the format.
const LENGTH_MARK: usize = 2;

/// A single-user frame or an NDP.
#[derive(Clone, Copy, Debug)]
pub struct SuFrame {
    pub sig_a: SigA,
    pub payload: Payload,
    /// The packet extension.
    pub extension_ns: usize,
}

impl SuFrame {
    /// The frame that carries `payload_bytes`, with the padding fields of `sig_a` filled in.
    pub fn for_payload(mut sig_a: SigA, payload_bytes: usize, nominal_padding_ns: usize) -> Self {
        if payload_bytes == 0 {
            return Self { sig_a, payload: Payload::None, extension_ns: SYMBOL_NS };
        }
        let padding = padding(&sig_a);
        let initial = padding.length_for(payload_bytes);
        sig_a.ldpc_extra = padding.needs_extra(initial);
        sig_a.padding_factor = Quarters(initial.0 + usize::from(sig_a.ldpc_extra)).factor();
        let data = data_field(&sig_a, initial).expect("the length was chosen to hold the payload");
        // Each quarter that the last symbol leaves empty gives the receiver 4 µs already.
        let extension_ns =
            nominal_padding_ns.saturating_sub((4 - sig_a.padding_factor) * SYMBOL_NS);
        let signalled_ns = (data.end_ns() + extension_ns).next_multiple_of(SYMBOL_NS);
        sig_a.pe_disambiguity = signalled_ns - data.end_ns() >= symbol_ns(&sig_a);
        Self { sig_a, payload: Payload::Data(data), extension_ns }
    }

    /// The frame that two signal fields describe, if there is one.
    pub fn from_signal_fields(sig_a: SigA, l_sig: LSig) -> Option<Self> {
        let rest_ns = l_sig.duration_ns().checked_sub(data_start_ns(&sig_a))?;
        let symbols =
            (rest_ns / symbol_ns(&sig_a)).checked_sub(usize::from(sig_a.pe_disambiguity))?;
        let payload = match sig_a {
            _ if symbols == 0 => Payload::None,
            SigA { doppler: true, .. } => Payload::Undecodable("midambles"),
            SigA { stbc: true, .. } => Payload::Undecodable("stbc"),
            SigA { dcm: true, .. } => Payload::Undecodable("dcm"),
            SigA { coding: Coding::Bcc, .. } if !allows_bcc(&sig_a) => return None,
            _ => {
                let sent = Quarters::new(symbols, sig_a.padding_factor);
                Payload::Data(data_field(&sig_a, Quarters(sent.0 - usize::from(sig_a.ldpc_extra)))?)
            }
        };
        let extension_ns = (rest_ns - symbols * symbol_ns(&sig_a)) / SYMBOL_NS * SYMBOL_NS;
        Some(Self { sig_a, payload, extension_ns })
    }

    pub fn data(&self) -> Option<&DataField> {
        if let Payload::Data(data) = &self.payload { Some(data) } else { None }
    }

    pub fn duration_ns(&self) -> usize {
        self.data().map_or(data_start_ns(&self.sig_a), DataField::end_ns) + self.extension_ns
    }

    /// Its L-SIG, whose length may be more than the field can hold.
    pub fn l_sig(&self) -> LSig {
        let symbols = (self.duration_ns() - PREAMBLE_NS).div_ceil(SYMBOL_NS);
        LSig { mcs: 0, length: 3 * symbols - 3 - LENGTH_MARK }
    }

    pub fn describe(&self, header: &mut Fields) {
        self.sig_a.describe(header);
        if !self.sig_a.doppler {
            header.set("pe_us", self.extension_ns / 1000);
        }
    }

    pub fn layout(&self) -> Layout {
        Layout {
            format: "he-su",
            mcs: Some(self.sig_a.mcs),
            training: Training::He(self.sig_a.ltf),
            training_start_ns: TRAINING_START_NS,
            smooth: !self.sig_a.beamformed,
            payload: self.payload,
        }
    }
}

/// BCC serves units of up to 242 tones, 4 streams and MCS 9.
pub fn allows_bcc(sig_a: &SigA) -> bool {
    let unit = &ResourceUnit::filling(sig_a.ltf.bandwidth).unit;
    unit.allows_bcc() && sig_a.ltf.streams <= 4 && sig_a.mcs <= 9
}

fn symbol_ns(sig_a: &SigA) -> usize {
    12_800 + sig_a.ltf.guard_ns
}

fn data_start_ns(SigA { ltf, .. }: &SigA) -> usize {
    TRAINING_START_NS + ltf_symbols(ltf.streams) * (3200 * ltf.size as usize + ltf.guard_ns)
}

fn padding(sig_a: &SigA) -> Padding {
    let unit = &ResourceUnit::filling(sig_a.ltf.bandwidth).unit;
    let modulation = Modulation::BY_MCS[usize::from(sig_a.mcs)];
    let pilots = DataPilots { psi: &[PSI_8], rotates: true, first_polarity: 4 };
    let user = User::new(unit, sig_a.ltf.streams, modulation, sig_a.coding, pilots);
    Padding { user, short_tones: user.short_tones() }
}

fn data_field(sig_a: &SigA, initial: Quarters) -> Option<DataField> {
    let padding = padding(sig_a);
    Some(DataField {
        start_ns: data_start_ns(sig_a),
        guard_ns: sig_a.ltf.guard_ns,
        user: padding.user,
        extent: padding.extent(initial, sig_a.ldpc_extra)?,
        packing: Packing::Aggregate,
    })
}

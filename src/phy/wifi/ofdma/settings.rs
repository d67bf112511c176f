//! The settings of a transmitter of HE or EHT frames.

use super::HeFormat;
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::send::{SpatialMapping, StationOffsets};
use crate::pilot::wifi::{LtfMask, LtfSize, Ru};

/// What an [`HeTransmitter`](super::HeTransmitter) sends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeSettings {
    /// The kind of frame, and with it the amendment.
    pub format: HeFormat,
    /// 20, 40, 80 or 160 MHz, or for EHT 320 MHz. It is the sample rate too.
    pub bandwidth_hz: f64,
    /// Sends 160 MHz as 80+80: at 80 MS/s, with all chains of the lower segment and then all of
    /// the upper.
    pub split_segments: bool,
    /// The sub-channels that an EHT frame leaves out: a bit for each 20 MHz, from the lowest.
    pub punctured: u16,
    /// Each user's spatial streams, from 1 to 8.
    pub streams: usize,
    /// Each user's resource unit. `None` is the whole band, less what is punctured.
    pub ru: Option<Ru>,
    /// From 0 to 11, or for EHT from 0 to 13 and 15.
    pub mcs: u8,
    /// `None` takes BCC where the standard allows it, and LDPC elsewhere.
    pub coding: Option<Coding>,
    /// Dual carrier modulation of an HE frame. EHT has MCS 15 for that.
    pub dcm: bool,
    /// The length of each user's A-MPDU, which the framer pads to fill the symbols. 0 sends an NDP;
    /// the frames that have none then send a MAC header alone.
    pub payload_bytes: usize,
    /// The users, with what each has of its own. An empty list stands for one user.
    pub users: Vec<HeUser>,
    /// The length of an HE-LTF symbol.
    pub ltf: LtfSize,
    /// The guard interval. `None` takes 3.2 µs with a 4x LTF, and otherwise the shortest that the
    /// format allows.
    pub guard_s: Option<f64>,
    /// The HE-LTF symbols of a frame of several users: 1, 2, 4, 6 or 8. `None` takes the fewest.
    pub ltf_symbols: Option<usize>,
    /// Masks the HE-LTF where uplink stations share a unit. `None` sends single-stream pilots.
    pub ltf_mask: Option<LtfMask>,
    /// Sends each user's one stream as two.
    pub stbc: bool,
    /// The data symbols between midambles: 10 or 20.
    pub midamble_period: Option<usize>,
    /// From streams to transmit chains.
    pub mapping: SpatialMapping,
    /// False maps the early fields as the first HE-LTF symbol is, for at most two streams.
    pub beam_change: bool,
    /// Sends the Trigger frame before each trigger-based frame, on the first chain.
    pub sends_trigger: bool,
    /// The MCS of HE-SIG-B, from 0 to 5.
    pub sig_b_mcs: u8,
    /// Dual carrier modulation for HE-SIG-B.
    pub sig_b_dcm: bool,
    /// The MCS of EHT-SIG: 0, 1, 3 or 15. `None` takes the lowest of the first three that holds it.
    pub eht_sig_mcs: Option<u8>,
    /// The scrambler's first bits, the first lowest: 1 to 127, or for EHT to 2047. `None` counts
    /// from 1 to 127, from frame to frame.
    pub scrambler_init: Option<u16>,
    /// The nominal packet padding, which sets the packet extension: 0, 8 or 16 µs, or for EHT 20.
    pub nominal_padding_s: f64,
    /// From 0 to 63.
    pub bss_color: u8,
    /// Says that the frame goes to an access point.
    pub uplink: bool,
    /// The signal fields' code for spatial reuse, from 0 (none) to 15.
    pub spatial_reuse: u8,
    /// Their code for the rest of the transmit opportunity, up to 127 (not given).
    pub txop: u8,
}

impl Default for HeSettings {
    fn default() -> Self {
        Self {
            format: HeFormat::default(),
            bandwidth_hz: 20e6,
            split_segments: false,
            punctured: 0,
            streams: 1,
            ru: None,
            mcs: 0,
            coding: None,
            dcm: false,
            payload_bytes: 0,
            users: Vec::new(),
            ltf: LtfSize::X4,
            guard_s: None,
            ltf_symbols: None,
            ltf_mask: None,
            stbc: false,
            midamble_period: None,
            mapping: SpatialMapping::default(),
            beam_change: true,
            sends_trigger: true,
            sig_b_mcs: 0,
            sig_b_dcm: false,
            eht_sig_mcs: None,
            scrambler_init: None,
            nominal_padding_s: 0.0,
            bss_color: 0,
            uplink: false,
            spatial_reuse: 0,
            txop: 127,
        }
    }
}

/// One user of a frame. Where a value is `None`, that of the [`HeSettings`] holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HeUser {
    /// Its station's identifier, from 1 to 2007, or for EHT to 2006. `None` is its place in the list, from 1.
    pub id: Option<u16>,
    /// Its resource unit. Users of the same one share it by MU-MIMO.
    pub ru: Option<Ru>,
    /// Its spatial streams.
    pub streams: Option<usize>,
    /// Its MCS.
    pub mcs: Option<u8>,
    /// Its code.
    pub coding: Option<Coding>,
    /// Whether it takes dual carrier modulation.
    pub dcm: Option<bool>,
    /// The length of its A-MPDU.
    pub payload_bytes: Option<usize>,
    /// What it gets wrong as the station of a trigger-based frame.
    pub offsets: StationOffsets,
}

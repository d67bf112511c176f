//! EHT-SIG, which gives the training and the padding of an MU frame, and names its users.
//!
//! Without OFDMA each content channel opens with a block of the common bits and its first user.
//! With OFDMA it opens with one or two blocks of the common bits and the allocation codes.

mod read;
mod write;

pub use read::read;
pub use write::{stand_ins, write};

use crate::phy::wifi::subfield::Subfield;

const SPATIAL_REUSE: Subfield = Subfield::new(0, 4);
const GUARD_AND_LTF: Subfield = Subfield::new(4, 2);
const LTF_SYMBOLS: Subfield = Subfield::new(6, 3);
const LDPC_EXTRA: Subfield = Subfield::new(9, 1);
const PADDING: Subfield = Subfield::new(10, 3);
const DISREGARD: u64 = 0xf << 13;
/// Those bits, which the allocation codes follow.
const COMMON_BITS: usize = 17;
/// The most codes in the first block.
const FIRST_CODES: usize = 2;

/// Without OFDMA.
const USERS: Subfield = Subfield::new(17, 3);
const FIRST_USER: Subfield = Subfield::new(20, user::BITS as u32);
const FULL_BAND_BITS: usize = 20 + user::BITS;

/// An NDP has these after the number of its LTF symbols, and no user field.
mod ndp {
    use super::Subfield;
    pub const BITS: usize = 16;
    pub const STREAMS: Subfield = Subfield::new(9, 4);
    pub const BEAMFORMED: Subfield = Subfield::new(13, 1);
    pub const DISREGARD: u64 = 0b11 << 14;
}

mod user {
    use super::Subfield;
    pub const BITS: usize = 22;
    pub const ID: Subfield = Subfield::new(0, 11);
    pub const MCS: Subfield = Subfield::new(11, 4);
    pub const RESERVED_ONE: u64 = 1 << 15;
    pub const STREAMS: Subfield = Subfield::new(16, 4);
    pub const BEAMFORMED: Subfield = Subfield::new(20, 1);
    pub const LDPC: Subfield = Subfield::new(21, 1);
    /// In a shared unit, in the place of the four above.
    pub const SHARED_LDPC: Subfield = Subfield::new(15, 1);
    pub const CONFIGURATION: Subfield = Subfield::new(16, 6);
}

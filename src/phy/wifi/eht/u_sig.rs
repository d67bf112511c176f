//! U-SIG, which every later generation is to begin with too. It is sent as HE-SIG-A is.

use super::{DCM_MCS, puncturing};
use crate::phy::Rejection;
use crate::phy::wifi::ht;
use crate::phy::wifi::ofdma::content::UserSig;
use crate::phy::wifi::ofdma::{self, Common, HeFormat};
use crate::phy::wifi::preamble::Preamble;
use crate::phy::wifi::rejections::{IMPOSSIBLE_HEADER, LATER_GENERATION};
use crate::phy::wifi::subfield::Subfield;
use crate::pilot::wifi::Bandwidth;

pub const BITS: usize = 52;
/// The MCS of EHT-SIG, by its code.
pub const SIG_MCS: [u8; 4] = [0, 1, 3, DCM_MCS];
/// The most symbols of EHT-SIG.
pub const MAX_SIG_SYMBOLS: usize = 32;

const VERSION: Subfield = Subfield::new(0, 3);
/// 320 MHz has two codes, for its two sets of channels.
const BANDWIDTH: Subfield = Subfield::new(3, 3);
const UPLINK: Subfield = Subfield::new(6, 1);
const BSS_COLOR: Subfield = Subfield::new(7, 6);
const TXOP: Subfield = Subfield::new(13, 7);
const TYPE: Subfield = Subfield::new(26, 2);
const CRC: Subfield = Subfield::new(42, 4);

/// The types. In the uplink the first is a trigger-based frame.
const OFDMA: usize = 0;
const ONE_USER: usize = 1;
const MU_MIMO: usize = 2;

mod mu {
    use super::Subfield;
    pub const PUNCTURING: Subfield = Subfield::new(29, 5);
    pub const SIG_MCS: Subfield = Subfield::new(35, 2);
    pub const SIG_SYMBOLS: Subfield = Subfield::new(37, 5);
    /// A receiver must give up where one of these is 0.
    pub const VALIDATE: u64 = 1 << 25 | 1 << 28 | 1 << 34;
    pub const DISREGARD: u64 = 0x1f << 20;
}

mod tb {
    use super::Subfield;
    pub const SPATIAL_REUSE: Subfield = Subfield::new(29, 8);
    pub const ONES: u64 = 0x3f << 20 | 1 << 28 | 0x1f << 37;
}

/// The field of the `block`-th 80 MHz from below, with its CRC.
pub fn write(common: &Common, block: usize) -> u64 {
    let own = match common.format {
        HeFormat::EhtTriggerBased => tb::ONES | tb::SPATIAL_REUSE.with(common.spatial_reuse * 0x11),
        _ => write_multi_user(common, block),
    };
    let word = own
        | BANDWIDTH.with(common.bandwidth as usize)
        | UPLINK.with(common.uplink || common.format.is_triggered())
        | BSS_COLOR.with(common.bss_color)
        | TXOP.with(common.txop);
    word | CRC.with_crc_of(word)
}

fn write_multi_user(common: &Common, block: usize) -> u64 {
    let (kind, puncturing) = match common.user_sig.full_band_users {
        // A bit for each sub-channel of this 80 MHz that is sent, and a 1.
        None => (OFDMA, usize::from(!(common.punctured >> (4 * block) & 0xf) & 0x1f)),
        Some(users) => {
            let remaining = puncturing::remaining(common.bandwidth, common.punctured);
            let (code, _) = remaining.expect("its users' unit is what remains");
            (if users == 1 { ONE_USER } else { MU_MIMO }, code)
        }
    };
    let mcs_code = SIG_MCS.partition_point(|&mcs| mcs < sig_mcs(common.user_sig));
    mu::VALIDATE
        | mu::DISREGARD
        | TYPE.with(kind)
        | mu::PUNCTURING.with(puncturing)
        | mu::SIG_MCS.with(mcs_code)
        | mu::SIG_SYMBOLS.with(common.user_sig.symbols - 1)
}

pub fn sig_mcs(sig: UserSig) -> u8 {
    if sig.dcm { DCM_MCS } else { sig.mcs as u8 }
}

pub fn with_sig_mcs(sig: UserSig, mcs: u8) -> UserSig {
    UserSig { mcs: usize::from(mcs % DCM_MCS), dcm: mcs == DCM_MCS, ..sig }
}

/// The field in `preamble`, if its CRC holds.
pub fn decode(preamble: &mut Preamble) -> Option<u64> {
    ofdma::train_edges(preamble);
    Some(preamble.decode(2..4, &ht::UNIT_20)).filter(|&word| CRC.crc_holds(word))
}

/// The width that the field gives. A reserved code reads as the widest.
pub fn bandwidth(word: u64) -> Bandwidth {
    Bandwidth::ALL[BANDWIDTH.get(word).min(Bandwidth::Mhz320 as usize)]
}

/// The sub-channels that the field, heard in the `subchannel`-th, says are left out.
pub fn punctured(word: u64, subchannel: usize) -> u16 {
    let (bandwidth, code) = (bandwidth(word), mu::PUNCTURING.get(word));
    match TYPE.get(word) {
        _ if VERSION.is_set(word) || bandwidth < Bandwidth::Mhz80 => 0,
        OFDMA if UPLINK.is_set(word) => 0,
        OFDMA => (!code as u16 & 0xf) << (subchannel / 4 * 4),
        _ => {
            puncturing::units(bandwidth).nth(code).map_or(0, |ru| puncturing::beside(ru, bandwidth))
        }
    }
}

/// Whether two fields are those of one frame, whose 80 MHz may differ in their puncturing.
pub fn agree(word: u64, other: u64) -> bool {
    (word ^ other) & !(mu::PUNCTURING.with(0x1f_u8) | CRC.with(0xf_u8)) == 0
}

/// What the field says of the frame. For MU-MIMO, EHT-SIG may yet tell of more than two users, and
/// for OFDMA it gives the puncturing.
pub fn read(word: u64) -> Result<Common, Rejection> {
    let (kind, uplink, bandwidth) = (TYPE.get(word), UPLINK.is_set(word), bandwidth(word));
    let is_triggered = uplink && kind == OFDMA;
    let format = if is_triggered { HeFormat::EhtTriggerBased } else { HeFormat::EhtMultiUser };
    let common = Common {
        uplink,
        bss_color: BSS_COLOR.get(word),
        txop: TXOP.get(word),
        ..Common::plain(format, bandwidth)
    };
    let has_unit = || puncturing::units(bandwidth).nth(mu::PUNCTURING.get(word)).is_some();
    if VERSION.is_set(word) || !is_triggered && word & mu::VALIDATE != mu::VALIDATE {
        return Err(LATER_GENERATION);
    } else if BANDWIDTH.get(word) > 5 || kind > MU_MIMO || kind != OFDMA && !has_unit() {
        return Err(IMPOSSIBLE_HEADER);
    } else if is_triggered {
        return Ok(Common { spatial_reuse: tb::SPATIAL_REUSE.get(word) % 16, ..common });
    }
    let user_sig = UserSig {
        symbols: mu::SIG_SYMBOLS.get(word) + 1,
        full_band_users: (kind != OFDMA).then_some(kind),
        ..with_sig_mcs(UserSig::default(), SIG_MCS[mu::SIG_MCS.get(word)])
    };
    Ok(Common { user_sig, punctured: if kind == OFDMA { 0 } else { punctured(word, 0) }, ..common })
}

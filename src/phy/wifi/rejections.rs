//! Why a Wi-Fi candidate may go no further.

use crate::phy::{Rejection, Stage};

const fn after(reached: Stage, reason: &'static str, explanation: &'static str) -> Rejection {
    Rejection { reached, reason, explanation }
}

/// A format that the receiver knows by name and does not read.
const fn unread(reason: &'static str, explanation: &'static str) -> Rejection {
    after(Stage::HeaderValid, reason, explanation)
}

pub const NO_LONG_TRAINING: Rejection = after(
    Stage::Detected,
    "no_l_ltf",
    "something repeats as an L-STF does, but no L-LTF follows; if no frame is found at all, check \
     the sample rate and whether I and Q are swapped",
);
pub const CUT_OFF_IN_PREAMBLE: Rejection =
    after(Stage::Synchronised, "cut_off_in_preamble", "the input ends before the end of L-SIG");
pub const BAD_L_SIG: Rejection =
    after(Stage::Synchronised, "bad_l_sig", "L-SIG fails its checks: too weak, or a collision");
pub const BAD_HT_SIG: Rejection = after(Stage::Synchronised, "bad_ht_sig", "HT-SIG fails its CRC");
pub const BAD_VHT_SIG_A: Rejection =
    after(Stage::Synchronised, "bad_vht_sig_a", "VHT-SIG-A fails its CRC");
pub const BAD_HE_SIG_A: Rejection =
    after(Stage::Synchronised, "bad_he_sig_a", "HE-SIG-A fails its CRC");
pub const BAD_HE_SIG_B: Rejection =
    after(Stage::Synchronised, "bad_he_sig_b", "a block of HE-SIG-B fails its CRC");
pub const BAD_U_SIG: Rejection = after(Stage::Synchronised, "bad_u_sig", "U-SIG fails its CRC");
pub const BAD_EHT_SIG: Rejection =
    after(Stage::Synchronised, "bad_eht_sig", "a block of EHT-SIG fails its CRC");
pub const IMPOSSIBLE_HEADER: Rejection = after(
    Stage::Synchronised,
    "impossible_header",
    "the signal fields pass their checks, but describe no frame that the standard allows",
);

pub const TOO_WIDE: Rejection = unread(
    "wider_than_capture",
    "the frame does not lie inside the captured band; record around its centre, at a rate of at \
     least its bandwidth",
);
pub const NO_TRIGGER: Rejection = unread(
    "no_trigger",
    "a trigger-based frame does not describe itself, and no Trigger frame that fits was decoded \
     just before it; give its settings with --config",
);
pub const EHT_DUPLICATE: Rejection =
    unread("eht_duplicate", "802.11be frames of MCS 14, the duplicate mode, are not read");
pub const LATER_GENERATION: Rejection =
    unread("later_generation", "U-SIG says that the frame follows a later amendment than 802.11be");

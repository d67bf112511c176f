//! The keys of the IEEE 802.11 PHYs.

use std::sync::Arc;

use super::{MakeReceiver, Reader};
use crate::Error;
use crate::config::text::Variant;

pub const HE: Variant<Reader> = Variant { name: "he", keys: &[], reader: None };

pub const EHT: Variant<Reader> = Variant { name: "eht", keys: &[], reader: None };

pub const EDMG: Variant<Reader> =
    Variant { name: "edmg", keys: &["bonded_channels"], reader: None };

/// The receiver of every Wi-Fi frame: they describe themselves.
pub fn any_receiver() -> MakeReceiver {
    Arc::new(|_, _| Err(Error::setting("--phy", "wifi is not in this version", "use --config")))
}

//! The keys of the IEEE 802.11 PHYs.

mod eht;
mod frames;
mod he;
mod mapping;
mod users;

use std::sync::Arc;

use super::{MakeReceiver, Reader};
use crate::channel::Medium;
use crate::config::text::Variant;
use crate::phy::wifi::{Coding, LtfSize, WifiReceiver};

pub const HE: Variant<Reader> = Variant {
    name: "he",
    keys: he::KEYS,
    reader: Some(Reader { medium: Medium::Radio, read: he::read }),
};

pub const EHT: Variant<Reader> = Variant {
    name: "eht",
    keys: eht::KEYS,
    reader: Some(Reader { medium: Medium::Radio, read: eht::read }),
};

const LTF_SIZES: &[(&str, LtfSize)] =
    &[("1x", LtfSize::X1), ("2x", LtfSize::X2), ("4x", LtfSize::X4)];

const CODINGS: &[(&str, Coding)] = &[("bcc", Coding::Bcc), ("ldpc", Coding::Ldpc)];

/// The receiver of every Wi-Fi frame: they describe themselves.
pub fn any_receiver() -> MakeReceiver {
    Arc::new(|stream, options| Ok(Box::new(WifiReceiver::new(stream, options)?)))
}

/// The word that means `meaning`.
fn word_for<T: PartialEq>(words: &[(&'static str, T)], meaning: &T) -> &'static str {
    words.iter().find(|(_, known)| known == meaning).map_or("", |(word, _)| word)
}

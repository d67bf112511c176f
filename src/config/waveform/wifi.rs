//! The keys of the IEEE 802.11 PHYs.

use std::sync::Arc;

use serde_json::json;

use super::{MakeReceiver, Phy, Reader, bandwidth_hz};
use crate::Result;
use crate::channel::Medium;
use crate::config::text::{Section, Variant};
use crate::layout::Layout;
use crate::phy::wifi::{Coding, HeSettings, HeTransmitter, LtfSize, WifiReceiver};
use crate::units::Unit;

pub const HE: Variant<Reader> = Variant {
    name: "he",
    keys: &[
        "bandwidth",
        "format",
        "streams",
        "ltf",
        "guard",
        "mcs",
        "coding",
        "scrambler_init",
        "nominal_padding",
        "bss_color",
    ],
    reader: Some(Reader { medium: Medium::Radio, read: read_he }),
};

pub const EHT: Variant<Reader> = Variant { name: "eht", keys: &[], reader: None };

const LTF_SIZES: &[(&str, LtfSize)] =
    &[("1x", LtfSize::X1), ("2x", LtfSize::X2), ("4x", LtfSize::X4)];

const CODINGS: &[(&str, Coding)] = &[("bcc", Coding::Bcc), ("ldpc", Coding::Ldpc)];

/// The receiver of every Wi-Fi frame: they describe themselves.
pub fn any_receiver() -> MakeReceiver {
    Arc::new(|stream, options| Ok(Box::new(WifiReceiver::new(stream, options)?)))
}

fn read_he(section: &Section<'_>, _: &Layout, payload_bytes: usize) -> Result<Phy> {
    section.word_but_not("format", &[("su", ())], &["er-su", "mu", "tb"])?;
    let default = HeSettings::default();
    let transmitter = HeTransmitter::new(&HeSettings {
        bandwidth_hz: bandwidth_hz(section)?.unwrap_or(default.bandwidth_hz),
        streams: section.count("streams", 1..=8)?.unwrap_or(default.streams),
        ltf: section.word("ltf", LTF_SIZES)?.unwrap_or(default.ltf),
        guard_s: section.quantity("guard", Unit::Second, 0.8e-6..=3.2e-6)?,
        mcs: section.count("mcs", 0..=11)?.unwrap_or(default.mcs),
        coding: section.word("coding", CODINGS)?,
        payload_bytes,
        scrambler_init: section.count("scrambler_init", 1..=127)?,
        nominal_padding_s: section
            .quantity("nominal_padding", Unit::Second, 0.0..=16e-6)?
            .unwrap_or(default.nominal_padding_s),
        bss_color: section.count("bss_color", 0..=63)?.unwrap_or(default.bss_color),
        ..default
    })?;
    let settings = transmitter.settings().clone();
    Ok(Phy {
        transmitter: Box::new(transmitter),
        receiver: any_receiver(),
        description: describe_he(&settings),
        transmitter_noun: "stream",
        assignments: (1..=settings.streams).map(|row| vec![("p_row", row)]).collect(),
        payload_streams: if payload_bytes > 0 { settings.streams } else { 0 },
        longer_prefix: "a longer guard",
        resolved: json!({
            "bandwidth": settings.bandwidth_hz,
            "format": "su",
            "streams": settings.streams,
            "ltf": settings.ltf,
            "guard": settings.guard_s,
            "mcs": settings.mcs,
            "coding": settings.coding,
            "scrambler_init": settings.scrambler_init,
            "nominal_padding": settings.nominal_padding_s,
            "bss_color": settings.bss_color,
        }),
    })
}

fn describe_he(settings: &HeSettings) -> String {
    let ltf = LTF_SIZES.iter().find(|(_, size)| *size == settings.ltf).map_or("", |(name, _)| name);
    let payload = match (settings.payload_bytes, settings.coding) {
        (0, _) => "NDP".to_owned(),
        (_, Some(Coding::Ldpc)) => format!("MCS {}, LDPC", settings.mcs),
        _ => format!("MCS {}, BCC", settings.mcs),
    };
    format!(
        "802.11ax HE SU, {}, {ltf} HE-LTF, guard {}, {payload}",
        Unit::Hertz.format(settings.bandwidth_hz),
        Unit::Second.format(settings.guard_s.unwrap_or_default()),
    )
}

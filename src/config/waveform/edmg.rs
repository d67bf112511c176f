//! The keys of the IEEE 802.11ay EDMG OFDM PHY.

use std::sync::Arc;

use serde_json::json;

use super::{Phy, Reader};
use crate::Result;
use crate::channel::Medium;
use crate::config::text::{Section, Variant};
use crate::layout::Layout;
use crate::phy::edmg::{EdmgGuard, EdmgReceiver, EdmgSettings, EdmgTransmitter};

pub const EDMG: Variant<Reader> = Variant {
    name: "edmg",
    keys: &["bonded_channels", "streams", "guard", "mcs"],
    reader: Some(Reader { medium: Medium::Radio, read }),
};

fn read(section: &Section<'_>, _: &Layout, payload_bytes: usize) -> Result<Phy> {
    let (default, guards) = (EdmgSettings::default(), EdmgGuard::ALL.map(|g| (g.name(), g)));
    let settings = EdmgSettings {
        bonded_channels: section
            .count("bonded_channels", 1..=4)?
            .unwrap_or(default.bonded_channels),
        streams: section.count("streams", 1..=8)?.unwrap_or(default.streams),
        mcs: section.count("mcs", 1..=20)?.unwrap_or(default.mcs),
        guard: section.word("guard", &guards)?.unwrap_or(default.guard),
        payload_bytes,
    };
    Ok(Phy {
        transmitter: Box::new(EdmgTransmitter::new(&settings)?),
        description: describe(&settings),
        transmitter_noun: "stream",
        assignments: (1..=settings.streams).map(|row| vec![("p_row", row)]).collect(),
        payload_streams: if payload_bytes > 0 { settings.streams } else { 0 },
        longer_prefix: "a shorter channel or a lower clock_scale",
        resolved: json!({
            "bonded_channels": settings.bonded_channels,
            "streams": settings.streams,
            "guard": settings.guard.name(),
            "mcs": settings.mcs,
        }),
        receiver: Arc::new(move |stream, options| {
            Ok(Box::new(EdmgReceiver::new(&settings, stream, options)?))
        }),
    })
}

fn describe(settings: &EdmgSettings) -> String {
    let payload = match settings.payload_bytes {
        0 => "no payload".to_owned(),
        bytes => format!("{bytes} bytes at MCS {}, {} guard", settings.mcs, settings.guard.name()),
    };
    format!("802.11ay EDMG OFDM, {:.2} GHz, {payload}", 2.16 * settings.bonded_channels as f64)
}

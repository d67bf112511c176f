//! The keys of the IEEE 802.15.13 PHYs.

mod payload;
mod serving;

use std::sync::Arc;

use serde_json::json;

use super::{Phy, Reader, bandwidth_hz, grid, light};
use crate::Result;
use crate::channel::Medium;
use crate::config::joined;
use crate::config::text::{Section, Variant};
use crate::layout::Layout;
use crate::phy::Drive;
use crate::phy::hb::{HbReceiver, HbSettings, HbTransmitter};
use crate::pilot::hb::ScramblerAdvance;
use crate::units::Unit;

pub const HB: Variant<Reader> = Variant {
    name: "hb",
    keys: &[
        "bandwidth",
        "comb_spacing",
        "pilot_symbols",
        "prefix_id",
        "scrambler_advance",
        "block_size",
        "fec_rate",
        "bits",
        "bits_from",
        "margin",
        "serving",
        "precoder",
        "for_detector",
        "signal",
        "bias",
        "back_off",
        "polarity",
    ],
    reader: Some(Reader { medium: Medium::Light, read: read_hb }),
};

const SCRAMBLER_ADVANCES: &[(&str, ScramblerAdvance)] = &[
    ("every-index", ScramblerAdvance::EveryIndex),
    ("unmasked", ScramblerAdvance::Unmasked),
    ("occupied", ScramblerAdvance::Occupied),
];

fn read_hb(section: &Section<'_>, layout: &Layout, payload_bytes: usize) -> Result<Phy> {
    let drive = light::read(section, Drive::default().back_off_db)?;
    let default = HbSettings::default();
    let mut settings = HbSettings {
        bandwidth_hz: bandwidth_hz(section)?.unwrap_or(default.bandwidth_hz),
        ofes: layout.pilot_indices(),
        turns: layout.turn_count() as u8,
        comb_spacing: section.count("comb_spacing", 1..=1024)?,
        pilot_symbols: section
            .count("pilot_symbols", 0..=8)?
            .or(grid::symbols(section, &[2, 4, 8])?),
        prefix_id: section.count("prefix_id", 1..=7)?,
        scrambler_advance: section
            .word("scrambler_advance", SCRAMBLER_ADVANCES)?
            .unwrap_or(default.scrambler_advance),
        payload_bytes,
        real: drive.is_some(),
        ..default
    };
    let serving_keys = serving::read(section, &mut settings)?;
    let payload_keys = joined(payload::read(section, &mut settings, drive)?, serving_keys);
    let pilots = settings.pilots()?;
    let assignment = |&ofe: &u32| {
        vec![("comb_shift", pilots.comb_shift(ofe)), ("hadamard_row", pilots.hadamard_row(ofe) + 1)]
    };
    let pilot_keys = json!({
        "bandwidth": settings.bandwidth_hz,
        "comb_spacing": pilots.comb_spacing,
        "pilot_symbols": pilots.symbols,
        "prefix_id": pilots.prefix_id,
        "scrambler_advance": settings.scrambler_advance,
    });
    let waveform_rms = settings.real_rms();
    let phy = Phy {
        transmitter: Box::new(HbTransmitter::new(&settings)?),
        description: format!(
            "802.15.13 HB-PHY, {}, {} pilot symbols, comb spacing {}",
            Unit::Hertz.format(settings.bandwidth_hz),
            pilots.symbols,
            pilots.comb_spacing,
        ),
        transmitter_noun: "front end",
        assignments: settings.ofes.iter().filter(|_| pilots.symbols > 0).map(assignment).collect(),
        payload_streams: usize::from(payload_bytes > 0),
        longer_prefix: "a higher prefix_id, with a comb_spacing of at most 32 / prefix_id",
        resolved: joined(pilot_keys, payload_keys),
        receiver: Arc::new(move |stream, options| {
            Ok(Box::new(HbReceiver::new(&settings, stream, options)?))
        }),
    };
    Ok(light::driven(phy, drive, waveform_rms))
}

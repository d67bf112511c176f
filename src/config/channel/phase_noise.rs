//! The keys of the oscillators' phase noise, which serve every radio PHY.

use serde_json::{Value, json};

use crate::Result;
use crate::channel::{Medium, PhaseNoise};
use crate::config::text::Section;
use crate::units::Unit;

const OSCILLATORS: &[(&str, bool)] = &[("independent", false), ("shared", true)];

/// Reads the keys, and gives them back with every default filled in.
pub(super) fn read(section: &Section<'_>, medium: Medium) -> Result<(PhaseNoise, Value)> {
    if medium == Medium::Light {
        let keys = ["tx_linewidth", "rx_linewidth", "pll_bandwidth", "tx_oscillators"];
        return match keys.into_iter().find(|key| section.has(key)) {
            Some(key) => Err(section.refuse_key(key, "light has no carrier phase", "remove it")),
            None => Ok((PhaseNoise::default(), json!({}))),
        };
    }
    let hertz = |key| section.quantity(key, Unit::Hertz, 0.0..=1e8).map(|hz| hz.unwrap_or(0.0));
    let noise = PhaseNoise {
        tx_linewidth_hz: hertz("tx_linewidth")?,
        rx_linewidth_hz: hertz("rx_linewidth")?,
        pll_bandwidth_hz: hertz("pll_bandwidth")?,
        shared_tx_oscillator: section.word("tx_oscillators", OSCILLATORS)?.unwrap_or(false),
    };
    let resolved = json!({
        "tx_linewidth": noise.tx_linewidth_hz,
        "rx_linewidth": noise.rx_linewidth_hz,
        "pll_bandwidth": noise.pll_bandwidth_hz,
        "tx_oscillators": OSCILLATORS[usize::from(noise.shared_tx_oscillator)].0,
    });
    Ok((noise, resolved))
}

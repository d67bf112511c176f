//! The sections of a config, and keys that have strayed from theirs.

use super::text::{Section, Variant};
use super::{channel, estimate, expect, layout, radio, turns, waveform};
use crate::Result;

/// Each section, with the keys that it always has.
pub(super) const SECTIONS: &[(&str, &[&str])] = &[
    ("waveform", waveform::KEYS),
    ("ofe", layout::OFE_KEYS),
    ("ofe_grid", layout::GRID_KEYS),
    ("detector", layout::DETECTOR_KEYS),
    ("channel", channel::KEYS),
    ("estimate", estimate::KEYS),
    ("expect", expect::KEYS),
    ("radio", radio::KEYS),
    ("turns", turns::KEYS),
];

/// Refuses a key that belongs in another section, and a section that is not known.
pub(super) fn refuse_strays(root: &Section<'_>) -> Result<()> {
    let names: Vec<&str> = SECTIONS.iter().map(|&(name, _)| name).collect();
    refuse_keys_of_others(root, &names)?;
    root.allow(&names)?;
    // The keys of a radio lie a level deeper, and share names with others.
    for name in names.into_iter().filter(|&name| name != "radio") {
        // A section of the wrong shape is refused by its own reader.
        let tables = root.section(name).map(|table| vec![table]).or_else(|_| root.sections(name));
        for table in tables.unwrap_or_default() {
            refuse_keys_of_others(&table, &all_keys(name))?;
        }
    }
    Ok(())
}

fn refuse_keys_of_others(table: &Section<'_>, own: &[&str]) -> Result<()> {
    for key in table.keys().filter(|key| !own.contains(key)) {
        if let Some((home, _)) = SECTIONS.iter().find(|(name, _)| all_keys(name).contains(&key)) {
            let cure = format!("did you mean `{home}.{key}`?");
            return Err(table.refuse_key(key, "this key belongs in another section", cure));
        }
    }
    Ok(())
}

/// The keys that a section has with any PHY or model.
fn all_keys(section: &str) -> Vec<&'static str> {
    let common = SECTIONS.iter().find(|(name, _)| *name == section).map_or(&[][..], |s| s.1);
    match section {
        "waveform" => Variant::all_keys(common, waveform::PHYS),
        "channel" => Variant::all_keys(common, channel::MODELS),
        _ => common.to_vec(),
    }
}

//! The commented configs that are built into the program.

use super::text::suggest;
use crate::{Error, Result};

/// A file of `configs/`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Example {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! examples {
    ($($name:literal,)*) => {
        &[$(Example { name: $name, text: include_str!(concat!("../../configs/", $name, ".toml")) }),*]
    };
}

/// One line for each file, in the order in which they are listed to users.
pub(crate) const EXAMPLES: &[Example] = examples![
    "ceiling-64",
    "desk",
    "office",
    "hall-64",
    "hb-small",
    "pm-ceiling",
    "he-sounding",
    "he-payload",
    "he-ofdma",
    "he-uplink",
    "eht-sounding",
    "eht-tracking",
    "eht-ofdma",
    "eht-uplink",
    "edmg-sounding",
    "edmg-phase-noise",
    "radio-sim",
    "radio-turns",
    "radio-b210",
    "radio-x310",
    "radio-n210-leds",
    "radio-lime",
];

impl Example {
    /// The example of this name, with or without `.toml`.
    pub fn named(name: &str) -> Result<Self> {
        let stem = name.strip_suffix(".toml").unwrap_or(name);
        EXAMPLES.iter().copied().find(|example| example.name == stem).ok_or_else(|| {
            let names: Vec<&str> = EXAMPLES.iter().map(|example| example.name).collect();
            Error::setting(name, "there is no such example", suggest(stem, &names))
        })
    }

    /// The comment in its first line.
    pub fn summary(self) -> &'static str {
        self.text.lines().next().unwrap_or("").trim_start_matches("# ")
    }
}

//! The name of a Wi-Fi network.

use std::fmt::{self, Write};

const MOST_OCTETS: usize = 32;

/// Up to 32 octets that anyone may have chosen. They are shown as UTF-8, with `\xNN` for each octet
/// that is not printable text, and with a backslash doubled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ssid {
    octets: [u8; MOST_OCTETS],
    length: u8,
}

impl Ssid {
    /// `None` if there are too many `octets`.
    pub(crate) fn new(octets: &[u8]) -> Option<Self> {
        let mut ssid = Self { octets: [0; MOST_OCTETS], length: octets.len() as u8 };
        ssid.octets.get_mut(..octets.len())?.copy_from_slice(octets);
        Some(ssid)
    }
}

impl fmt::Display for Ssid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escape = |formatter: &mut fmt::Formatter<'_>, octets: &[u8]| {
            octets.iter().try_for_each(|octet| write!(formatter, "\\x{octet:02x}"))
        };
        for chunk in self.octets[..self.length.into()].utf8_chunks() {
            for symbol in chunk.valid().chars() {
                // These break lines, or turn the direction of the text that follows.
                let steers = matches!(symbol, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
                match symbol {
                    '\\' => formatter.write_str("\\\\")?,
                    _ if symbol.is_control() || steers => {
                        escape(formatter, symbol.encode_utf8(&mut [0; 4]).as_bytes())?;
                    }
                    _ => formatter.write_char(symbol)?,
                }
            }
            escape(formatter, chunk.invalid())?;
        }
        Ok(())
    }
}

impl serde::Serialize for Ssid {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

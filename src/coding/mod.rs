//! Bits: scramblers, checksums, error-correcting codes and constellations.

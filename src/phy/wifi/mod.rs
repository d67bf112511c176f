//! IEEE 802.11 frames.

//! IEEE 802.11 training fields and pilots.

//! Sending a frame of any generation, from its layout and its early fields.

mod antennas;
mod assembly;
mod early;
mod fields;
mod framer;
mod steering;
mod uplink;

pub(super) use antennas::Antennas;
pub use antennas::SpatialMapping;
pub(super) use assembly::{Assembly, Outline};
pub(super) use early::{EarlyFields, Subchannel, encode_field, encode_word};
pub(super) use fields::ShortTraining;
pub use uplink::StationOffsets;

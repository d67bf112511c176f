//! Quantities and their units.

mod quantity;

pub use quantity::{QuantityError, Unit};

/// The speed of light.
pub const LIGHT_SPEED_M_PER_S: f64 = 299_792_458.0;

/// A power ratio in decibels.
pub fn db_from_power(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The power ratio that a number of decibels stands for.
pub fn power_from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

//! The noise of a photodiode and its amplifier.

const ELECTRON_C: f64 = 1.602_176_634e-19;

/// What turns light into a current, and adds noise to it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Photodiode {
    /// The current for a watt of light.
    pub responsivity_a_per_w: f64,
    /// The amplifier's noise at its input.
    pub thermal_a_per_root_hz: f64,
    /// Daylight and other lamps, on the detector.
    pub background_w_per_m2: f64,
}

impl Default for Photodiode {
    fn default() -> Self {
        Self { responsivity_a_per_w: 0.5, thermal_a_per_root_hz: 5e-12, background_w_per_m2: 1.0 }
    }
}

impl Photodiode {
    /// The one-sided density of shot and thermal noise, as the light that would give it, in W²/Hz,
    /// for a detector that gathers a mean of `received_w` from the front ends.
    pub fn noise_density(&self, received_w: f64, area_m2: f64) -> f64 {
        let current_a =
            self.responsivity_a_per_w * (received_w + self.background_w_per_m2 * area_m2);
        (2.0 * ELECTRON_C * current_a + self.thermal_a_per_root_hz.powi(2))
            / self.responsivity_a_per_w.powi(2)
    }
}

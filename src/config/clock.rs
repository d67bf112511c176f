//! How a receiver's sample rate comes to differ from the standard's.

use serde_json::{Value, json};

use super::ReceiverConfig;

impl ReceiverConfig {
    /// Which of clock scaling, resampling and a lower OCR are used on samples at `input_rate_hz`.
    pub(crate) fn clock(&self, input_rate_hz: f64) -> Value {
        let waveform = &self.resolved["waveform"];
        let scale = waveform["clock_scale"].as_f64().unwrap_or(1.0);
        let is_below = |rate_hz: f64| input_rate_hz < rate_hz * (1.0 - 1e-9);
        let lower_ocr = waveform["ocr"].as_f64().is_some_and(|ocr_hz| is_below(ocr_hz * scale));
        let differs = |rate_hz: f64| (input_rate_hz / rate_hz - 1.0).abs() > 1e-9;
        json!({
            "clock_scale": scale,
            // Without a config each frame has a rate of its own.
            "resampling": self.sent_rate_hz.map(|rate_hz| differs(rate_hz) && !lower_ocr),
            "lower_ocr": lower_ocr,
            "sent_rate_hz": self.sent_rate_hz,
            "input_rate_hz": input_rate_hz,
        })
    }
}

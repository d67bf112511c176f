//! The keys that adapt a PHY to a laboratory: its drive signal and its clock scale.

use std::sync::Arc;

use serde_json::json;

use super::Phy;
use crate::Result;
use crate::config::joined;
use crate::config::text::Section;
use crate::phy::{Adapted, AdaptedReceiver, Drive, Stream};
use crate::units::Unit;

const DRIVE_KEYS: [&str; 3] = ["bias", "back_off", "polarity"];

/// The drive stage, if `signal` asks for one.
pub fn read(section: &Section<'_>, default_back_off_db: f64) -> Result<Option<Drive>> {
    if section.word("signal", &[("baseband", false), ("intensity", true)])? != Some(true) {
        let (problem, cure) =
            ("a baseband signal has no drive stage", "add signal = \"intensity\"");
        let stray = DRIVE_KEYS.into_iter().find(|key| section.has(key));
        return stray.map_or(Ok(None), |key| Err(section.refuse_key(key, problem, cure)));
    }
    let bias = section.number("bias", 0.001..=0.9)?;
    let back_off_db = section.quantity("back_off", Unit::Decibel, -10.0..=60.0)?;
    let inverted = section.word("polarity", &[("normal", false), ("inverted", true)])?;
    Ok(Some(Drive {
        bias: bias.map_or(Drive::default().bias, |bias| bias as f32),
        back_off_db: back_off_db.unwrap_or(default_back_off_db),
        inverted: inverted.unwrap_or(false),
    }))
}

/// `phy`, whose real part has the RMS `waveform_rms`, behind its drive stage if it has one.
pub fn driven(phy: Phy, drive: Option<Drive>, waveform_rms: f32) -> Phy {
    let Some(drive) = drive else {
        let keys =
            json!({ "signal": "baseband", "bias": null, "back_off": null, "polarity": null });
        return Phy { resolved: joined(phy.resolved, keys), ..phy };
    };
    let (stage, make) = (drive.stage(waveform_rms), phy.receiver);
    let keys = json!({
        "signal": "intensity",
        "bias": (f64::from(drive.bias) * 1e6).round() / 1e6,
        "back_off": drive.back_off_db,
        "polarity": if drive.inverted { "inverted" } else { "normal" },
    });
    Phy {
        transmitter: Box::new(Adapted::new(phy.transmitter).driving(stage)),
        receiver: Arc::new(move |stream, options| {
            let inner = make(Stream { real: true, ..stream }, options)?;
            Ok(Box::new(AdaptedReceiver::driven(inner, stage)))
        }),
        description: format!("{}, intensity", phy.description),
        resolved: joined(phy.resolved, keys),
        ..phy
    }
}

/// `phy` at the clock scale of `section`.
pub fn clocked(phy: Phy, section: &Section<'_>) -> Result<Phy> {
    let scale = section.number("clock_scale", 1e-6..=100.0)?.unwrap_or(1.0);
    if scale == 1.0 {
        return Ok(phy);
    }
    let make = phy.receiver;
    Ok(Phy {
        transmitter: Box::new(Adapted::new(phy.transmitter).with_clock_scale(scale)),
        receiver: Arc::new(move |stream, options| {
            // To the millihertz, so that rates which should agree do so exactly.
            let sample_rate_hz = (stream.sample_rate_hz / scale * 1e3).round() / 1e3;
            let inner = make(Stream { sample_rate_hz, ..stream }, options)?;
            Ok(Box::new(AdaptedReceiver::with_clock_scale(inner, scale)))
        }),
        description: format!("{}, clock scale {scale}", phy.description),
        ..phy
    })
}

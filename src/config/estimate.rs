//! `[estimate]`.

use serde_json::{Value, json};

use super::text::Section;
use crate::Result;
use crate::estimate::{Method, TapEstimator, TapRequest};
use crate::phy::{ReceiveOptions, Transmitter};
use crate::units::Unit;

pub(super) const KEYS: &[&str] = &["method", "tracking", "data", "taps", "ocr", "calibration"];

const METHODS: &[(&str, Method)] =
    &[("auto", Method::Auto), ("ls", Method::LeastSquares), ("correlate", Method::Correlate)];

const SWITCH: &[(&str, bool)] = &[("off", false), ("on", true)];

/// Reads the section, and gives it back with everything filled in. If the `transmitter`'s pilots
/// are chips, it also gives their estimator.
pub(super) fn read(
    section: &Section<'_>,
    transmitter: Option<&dyn Transmitter>,
    is_wifi: bool,
) -> Result<(ReceiveOptions, Option<TapEstimator>, Value)> {
    section.allow(KEYS)?;
    let method = section.word("method", METHODS)?.unwrap_or_default();
    let name = METHODS.iter().find(|(_, known)| *known == method).map(|(name, _)| name);
    let tracks = section.word("tracking", SWITCH)?.unwrap_or(true);
    let tracking = SWITCH[usize::from(tracks)].0;
    let data_estimates = section.word("data", SWITCH)?.unwrap_or(false);
    if data_estimates && !is_wifi {
        let problem = "only Wi-Fi frames give estimates from their data";
        return Err(section.refuse("data", problem, "remove it, or leave out --data-estimates"));
    }
    let options = ReceiveOptions {
        method,
        skip_tracking: !tracks,
        data_estimates,
        ..ReceiveOptions::default()
    };
    let Some((plan, scale)) = transmitter.and_then(|tx| Some((tx.chip_plan()?, tx.clock_scale())))
    else {
        let problem = "applies only to the PM-PHY, whose estimates are taps";
        return match ["taps", "ocr"].into_iter().find(|key| section.has(key)) {
            Some(key) => Err(section.refuse_key(key, problem, "remove it")),
            None if method == Method::Correlate => {
                Err(section.refuse("method", problem, "use \"ls\""))
            }
            None => {
                let data = SWITCH[usize::from(data_estimates)].0;
                Ok((options, None, json!({ "method": name, "tracking": tracking, "data": data })))
            }
        };
    };
    if section.has("tracking") {
        return Err(section.refuse_key(
            "tracking",
            "the PM-PHY's data have no pilots",
            "remove it",
        ));
    }
    let count = section.count("taps", 1..=1_000_000)?;
    let rate_hz = section.quantity("ocr", Unit::Hertz, 1e6..=10e9)?;
    let request = TapRequest::new(count, rate_hz.map(|rate_hz| rate_hz * scale));
    let taps = TapEstimator::new(plan.clone(), request)?;
    let ocr_hz = (plan.chip_rate_hz / scale / taps.stride() as f64).round();
    let resolved = json!({ "method": name, "taps": taps.taps(), "ocr": ocr_hz });
    Ok((ReceiveOptions { taps: TapRequest::new(count, rate_hz), ..options }, Some(taps), resolved))
}

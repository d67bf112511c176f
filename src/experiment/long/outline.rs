//! What the totals of a run need of a frame, from its line.

use serde_json::Value as Json;

use crate::layout::TURN_FIELDS;
use crate::phy::{Frame, Value};
use crate::pipeline::ROUND_STATE;
use crate::run::funnel::interned;

/// A frame with the format, SNR, EVM, checksums and turn of `line`, and nothing else.
pub fn outline(line: &Json) -> Frame {
    let mut frame = Frame {
        format: interned(line["format"].as_str().unwrap_or_default()),
        snr_db: line["snr_db"].as_f64().unwrap_or(f64::INFINITY),
        ..Frame::default()
    };
    for psdu in line["psdus"].as_array().into_iter().flatten() {
        frame.psdus.add().ok = psdu["ok"] == true;
    }
    for (name, ..) in TURN_FIELDS {
        line["header"][name].as_i64().into_iter().for_each(|value| frame.header.set(name, value));
    }
    if let Some(evm_db) = line["evm_db"].as_f64() {
        frame.details.set("evm_db", evm_db);
    }
    if let Some(state) = line[ROUND_STATE].as_str() {
        frame.details.set(ROUND_STATE, Value::Word(interned(state)));
    }
    frame
}

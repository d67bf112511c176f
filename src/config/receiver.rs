//! The part of a config that receiving needs.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::text::{Document, Section};
use super::waveform::{MakeReceiver, any_wifi_receiver};
use super::{estimate, sections};
use crate::layout::Turns;
use crate::phy::{ReceiveOptions, Receiver, Stream};
use crate::pipeline::InTurns;
use crate::{Error, Result};

/// Which frames to look for, and how to estimate their channels.
#[derive(Clone)]
pub struct ReceiverConfig {
    pub(super) document: Document,
    pub(super) make: MakeReceiver,
    pub(super) options: ReceiveOptions,
    pub(crate) sent_rate_hz: Option<f64>,
    /// The prefix of the pilots, where only one kind of frame is expected.
    pub(crate) prefix_s: Option<f64>,
    pub(super) resolved: Value,
    pub(super) turns: Option<Turns>,
    /// The file that `estimate.calibration` names.
    pub(crate) calibration: Option<PathBuf>,
}

impl ReceiverConfig {
    /// Any Wi-Fi frames, from anyone. The `document` may be empty, and holds `[estimate]` at most.
    pub fn any_wifi(document: Document) -> Result<Self> {
        let root = Section::root(&document);
        sections::refuse_strays(&root)?;
        if let Some(name) = root.keys().find(|&name| name != "estimate") {
            let cure = "Wi-Fi frames describe themselves, so only [estimate] can be set";
            return Err(root.refuse_key(name, "does not apply to --phy wifi", cure));
        }
        let (options, _, estimate) = estimate::read(&root.section("estimate")?, None, true)?;
        let mut resolved = json!({ "waveform": { "phy": "wifi" }, "estimate": estimate });
        let calibration = calibration(&document, &mut resolved)?;
        Ok(Self {
            turns: None,
            calibration,
            document,
            sent_rate_hz: None,
            prefix_s: None,
            make: any_wifi_receiver(),
            options,
            resolved,
        })
    }

    /// Looks only for the Wi-Fi frames that cover `offset_hz` from the centre, if that is given.
    pub fn on_channel(mut self, offset_hz: Option<f64>) -> Result<Self> {
        let Some(offset_hz) = offset_hz else { return Ok(self) };
        if !matches!(self.resolved["waveform"]["phy"].as_str(), Some("wifi" | "he" | "eht")) {
            let problem = "only Wi-Fi frames are looked for beside the centre";
            return Err(Error::setting("--channel-offset", problem, "leave it out"));
        }
        self.options.channel_offset_hz = Some(offset_hz);
        self.resolved["channel_offset_hz"] = offset_hz.into();
        Ok(self)
    }

    /// A receiver for `stream`, which with `skip_payload` only estimates.
    pub fn receiver(&self, stream: Stream, skip_payload: bool) -> Result<Box<dyn Receiver>> {
        let options = ReceiveOptions { skip_payload, ..self.options };
        let inner = (self.make)(stream, options).map_err(|error| self.document.locate(error))?;
        Ok(match self.turns.clone() {
            Some(turns) => Box::new(InTurns { inner, turns }),
            None => inner,
        })
    }

    /// The config with every default and choice filled in, and quantities in their base units.
    pub fn resolved(&self) -> &Value {
        &self.resolved
    }
}

/// Reads `estimate.calibration`, and adds it to the `resolved` config. The file need not exist:
/// `calibrate` may be about to write it.
pub(super) fn calibration(document: &Document, resolved: &mut Value) -> Result<Option<PathBuf>> {
    let section = Section::root(document).section("estimate")?;
    let Some(written) = section.text("calibration")? else { return Ok(None) };
    resolved["estimate"]["calibration"] = written.into();
    let beside = || document.path().parent().unwrap_or(Path::new("")).join(written);
    Ok(Some(section.file("calibration").ok().flatten().unwrap_or_else(beside)))
}

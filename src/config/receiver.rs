//! The part of a config that receiving needs.

use serde_json::{Value, json};

use super::text::{Document, Section};
use super::waveform::{MakeReceiver, any_wifi_receiver};
use super::{estimate, sections};
use crate::Result;
use crate::phy::{ReceiveOptions, Receiver, Stream};

/// Which frames to look for, and how to estimate their channels.
#[derive(Clone)]
pub struct ReceiverConfig {
    pub(super) document: Document,
    pub(super) make: MakeReceiver,
    pub(super) options: ReceiveOptions,
    pub(super) sent_rate_hz: Option<f64>,
    pub(super) resolved: Value,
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
        let (options, _, estimate) = estimate::read(&root.section("estimate")?, None)?;
        let resolved = json!({ "waveform": { "phy": "wifi" }, "estimate": estimate });
        Ok(Self { document, sent_rate_hz: None, make: any_wifi_receiver(), options, resolved })
    }

    /// A receiver for `stream`, which with `skip_payload` only estimates.
    pub fn receiver(&self, stream: Stream, skip_payload: bool) -> Result<Box<dyn Receiver>> {
        let options = ReceiveOptions { skip_payload, ..self.options };
        (self.make)(stream, options).map_err(|error| self.document.locate(error))
    }

    /// The config with every default and choice filled in, and quantities in their base units.
    pub fn resolved(&self) -> &Value {
        &self.resolved
    }
}

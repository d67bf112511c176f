//! A config whose frames carry a user's file.

use super::Config;
use crate::Result;
use crate::phy::Adapted;

/// What a config of sounding frames is given, so that they have room.
const DEFAULT_PAYLOAD: &str = "waveform.payload_bytes=1500";

impl Config {
    /// The config that sends `bytes` in as many frames as they need, whatever `frames` says.
    pub fn carrying(self, bytes: Vec<u8>) -> Result<Self> {
        let (mut document, seed) = (self.document().clone(), self.seed);
        if self.transmitter().payload_bytes() == 0 {
            document.set(DEFAULT_PAYLOAD)?;
        }
        let adapted = Adapted::new(Self::new(&document, seed)?.waveform.phy.transmitter);
        let (transmitter, frames) = adapted.carrying(bytes).map_err(|e| document.locate(e))?;
        document.set(&format!("waveform.frames={frames}"))?;
        let mut config = Self::new(&document, seed)?;
        config.waveform.phy.transmitter = Box::new(transmitter);
        Ok(config)
    }
}

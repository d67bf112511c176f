//! Hands VHT-SIG-B, which lies between the training and the data, to its reader.

use super::baseband::Baseband;
use super::spectra::Spectra;
use crate::phy::Frame;
use crate::phy::wifi::layout::{Layout, samples_in};
use crate::phy::wifi::legacy::{GUARD_NS, SYMBOL_NS};
use crate::phy::wifi::vht::SigBReader;
use crate::pilot::SymbolShape;

pub struct SigBStage {
    spectra: Spectra,
    reader: SigBReader,
}

impl SigBStage {
    pub fn new() -> Self {
        Self { spectra: Spectra::new(), reader: SigBReader::new() }
    }

    /// Adds the field, if the frame has one, to the header. `service` is what SERVICE says of it.
    pub fn read(
        &mut self,
        layout: &Layout,
        baseband: &Baseband,
        service: Option<u8>,
        frame: &mut Frame,
    ) {
        let Some(field) = layout.sig_b else { return };
        let [body, prefix] =
            [SYMBOL_NS - GUARD_NS, GUARD_NS].map(|ns| samples_in(ns, baseband.rate_mhz));
        let symbol = baseband.stretch(field.start_ns, prefix + body);
        self.spectra.read(symbol, SymbolShape { body, prefix }, baseband.advance(layout, prefix));
        let bin = |rx, tone| self.spectra.at(rx, 0, tone);
        let word = self.reader.read(field, &frame.estimates[0].estimate, bin, &mut frame.header);
        if let Some(service) = service {
            frame.header.set("sig_b_ok", service == field.crc(word));
        }
    }
}

//! The lengths of a frame that is to be sent.

use super::padding::Quarters;
use super::prepare::{Prepared, is_ns};
use super::{HeSettings, timing};
use crate::phy::wifi::legacy::{LSig, SYMBOL_NS};
use crate::phy::wifi::mac::MIN_AGGREGATE_BYTES;
use crate::pilot::wifi::Bandwidth;
use crate::{Error, Result};

/// The longest PSDU of 802.11ax, and of 802.11be.
const MAX_PSDU_BYTES: [usize; 2] = [6_500_631, 15_523_200];
/// A delimiter, a MAC header and a checksum.
const BARE_FRAME_BYTES: usize = 34;

impl HeSettings {
    pub(super) fn checked_bytes(&self, place: usize, has_ndp: bool) -> Result<usize> {
        match self.user(place).payload_bytes.unwrap_or(self.payload_bytes) {
            0 if !has_ndp => Ok(BARE_FRAME_BYTES),
            bytes @ 1..MIN_AGGREGATE_BYTES => {
                let problem =
                    format!("{bytes} leaves no room for a delimiter, data and a checksum");
                let cure = format!("use at least {MIN_AGGREGATE_BYTES}, or 0 for an NDP");
                Err(Error::setting(self.key(Some(place), "payload_bytes"), problem, cure))
            }
            bytes => Ok(bytes),
        }
    }

    pub(super) fn fit_payloads(&self, mut frame: Prepared) -> Result<Prepared> {
        let is_nominal = |ns: &usize| is_ns(self.nominal_padding_s, *ns);
        let amendment = self.format.amendment();
        let mut paddings_ns = [0, 8000, 16_000, 20_000].into_iter().take(3 + amendment as usize);
        let nominal_ns = paddings_ns.find(is_nominal).ok_or_else(|| {
            let padding_us = (self.nominal_padding_s * 1e6) as f32;
            let problem =
                format!("{} has no nominal packet padding of {padding_us} us", amendment.name());
            let cure = ["use 0, 8 or 16 us", "use 0, 8, 16 or 20 us"][amendment as usize];
            Error::setting("waveform.nominal_padding", problem, cure)
        })?;
        let longest = frame.payload_bytes.iter().copied().max().unwrap_or(0);
        let limit = MAX_PSDU_BYTES[amendment as usize];
        let mut fits = |most: usize| most <= limit && frame.fit(most, nominal_ns);
        if fits(longest) {
            return Ok(frame);
        }
        let most = (0..=limit.ilog2())
            .rev()
            .fold(0, |most, bit| if fits(most | 1 << bit) { most | 1 << bit } else { most });
        Err(Error::setting(
            "waveform.payload_bytes",
            format!("{longest} bytes do not fit in the longest frame, which lasts 5.484 ms"),
            format!("use at most {most}, or raise mcs, streams or bandwidth"),
        ))
    }
}

impl Prepared {
    /// Sets the lengths for payloads cut to `most` octets, and says whether L-SIG can give them.
    fn fit(&mut self, most: usize, nominal_padding_ns: usize) -> bool {
        let (mut symbols, common) = (0, &mut self.common);
        // That of an NDP.
        self.extension_ns = SYMBOL_NS << u8::from(common.bandwidth == Bandwidth::Mhz320);
        if most > 0 {
            let users = self.users.iter().zip(&self.payload_bytes);
            let (length, extra) = Quarters::holding(
                users.map(|(one, &bytes)| (common.user(one, 1), bytes.min(most))),
            );
            (common.ldpc_extra, common.padding_factor) = (extra, length.factor());
            (self.length, symbols) = (Some(length), length.symbols() << u8::from(common.stbc));
            self.extension_ns = timing::extension_ns(nominal_padding_ns, length.factor());
        }
        (self.l_sig, common.pe_disambiguity) = common.timing().signal(symbols, self.extension_ns);
        self.l_sig.length <= LSig::MAX_LENGTH
    }
}

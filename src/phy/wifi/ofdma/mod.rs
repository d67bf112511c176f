//! What 802.11ax and 802.11be share: frames of resource units, from their settings and from their
//! signal fields. `he` and `eht` add those fields.

mod checks;
mod codes;
pub(super) mod content;
mod early;
mod format;
mod frame;
mod length;
mod options;
mod padding;
mod prepare;
mod settings;
mod timing;
mod transmit;
mod units;

pub use format::HeFormat;
pub(super) use frame::{Assignment, Common, by_unit, sort};
pub use settings::{HeSettings, HeUser};
pub use transmit::HeTransmitter;

use super::classify::Headers;
use super::preamble::Preamble;
use super::rejections::IMPOSSIBLE_HEADER;
use crate::phy::Rejection;
use padding::Quarters;

/// The tones that L-SIG and RL-SIG gain, with their values.
const EDGE_TONES: [(i32, f32); 4] = [(-28, -1.0), (-27, -1.0), (27, -1.0), (28, 1.0)];

/// Learns the channel on the four tones that the fields after RL-SIG have beyond the L-LTF's.
pub(super) fn train_edges(preamble: &mut Preamble) {
    preamble.train_tones(0..2, &EDGE_TONES);
}

/// Lays out a received frame, whose length L-SIG gives, and writes what all formats say.
pub(super) fn finish(
    common: &Common,
    users: &[Assignment],
    headers: &mut Headers<'_>,
) -> Result<(), Rejection> {
    let (symbols, extension_ns) =
        common.timing().read(headers.l_sig, common.pe_disambiguity).ok_or(IMPOSSIBLE_HEADER)?;
    let step = 1 + usize::from(common.stbc);
    let is_misfit = symbols % step != 0 || common.is_eht_ndp() && symbols > 0;
    if is_misfit || checks::frame(common, users, symbols > 0).is_err() {
        return Err(IMPOSSIBLE_HEADER);
    }
    let length = (symbols > 0).then(|| Quarters::new(symbols / step, common.padding_factor));
    common.lay_out(users, length, headers.layout).ok_or(IMPOSSIBLE_HEADER)?;

    let header = &mut *headers.fields;
    header.set("ltf", common.ltf.0.name());
    header.set("guard_us", common.ltf.1 as f64 / 1e3);
    header.set("ltf_symbols", common.ltf_symbols);
    header.set("ldpc_extra", common.ldpc_extra);
    header.set("pre_fec_factor", common.padding_factor);
    header.set("pe_disambiguity", common.pe_disambiguity);
    header.set("pe_us", extension_ns / 1000);
    header.set("bss_color", common.bss_color);
    header.set("uplink", common.uplink);
    header.set("spatial_reuse", common.spatial_reuse);
    header.set("txop", common.txop);
    Ok(())
}

//! Limits on what the keys of a config multiply to, each of which may be in its own range.

use crate::phy::Transmitter;
use crate::{Error, Result};

/// The samples of one frame on all channels of one end: 512 MiB.
const MOST_FRAME_SAMPLES: usize = 1 << 26;
/// The entries of one estimate: 128 MiB.
const MOST_ESTIMATE_ENTRIES: usize = 1 << 24;

/// Refuses frames that are too large to hold, at the transmitter or at so many `receivers`.
pub(super) fn check(transmitter: &dyn Transmitter, receivers: usize) -> Result<()> {
    let (samples, chains) = (transmitter.frame_samples(), transmitter.stream().channels);
    let channels = chains.max(receivers);
    if samples.saturating_mul(channels) > MOST_FRAME_SAMPLES {
        let problem = format!(
            "a frame of {samples} samples on {channels} channels passes the limit of \
             {MOST_FRAME_SAMPLES} samples in all"
        );
        let cure = "send fewer bytes in a frame, or use fewer transmitters or receivers";
        return Err(Error::setting("waveform.payload_bytes", problem, cure));
    }
    let tones = transmitter.pilot_plan().map_or(0, |plan| plan.tones.len());
    if receivers * chains * tones > MOST_ESTIMATE_ENTRIES {
        let problem = format!(
            "an estimate of {receivers} x {chains} links and {tones} tones passes the limit of \
             {MOST_ESTIMATE_ENTRIES} entries"
        );
        let cure = "use fewer receivers or transmitters, or a narrower band";
        return Err(Error::setting("channel.receivers", problem, cure));
    }
    Ok(())
}

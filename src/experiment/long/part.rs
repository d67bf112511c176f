//! Which samples a shard or a resumed run reads.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::capture::{CORRECTION_BLOCK_SAMPLES, Capture};
use crate::config::ReceiverConfig;
use crate::experiment::Options;
use crate::phy::Receiver;
use crate::pipeline::{Checkpoint, Part};
use crate::{Error, Result};

/// The default lead-in is the longer of these: four of the longest Wi-Fi frames, and room for
/// frames whose length counts in samples, however slow the clock.
const LEAD_IN_S: f64 = 25e-3;
const LEAD_IN_SAMPLES: u64 = 1 << 22;
const BLOCK_SAMPLES: u64 = CORRECTION_BLOCK_SAMPLES as u64;

/// One of several equal parts of a capture, written `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub(super) index: u64,
    pub(super) count: u64,
}

impl Shard {
    /// Part `index` of `count`, counted from 0.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        (index < count).then_some(Self { index, count }).ok_or_else(|| {
            let problem = format!("there is no shard {index} of {count}");
            Error::setting("--shard", problem, "count from 0: the shards of 4 are 0/4 to 3/4")
        })
    }

    /// Its positions in a capture of `samples`.
    fn positions(self, samples: Option<u64>) -> Result<Range<u64>> {
        let Self { index, count } = self;
        let samples = samples.ok_or_else(|| {
            let problem = "the length of a pipe or a compressed file is not known beforehand";
            Error::setting("--shard", problem, "save the samples as a plain file")
        })?;
        if count > samples {
            let problem = format!("{samples} samples cannot be cut into {count} shards");
            return Err(Error::setting("--shard", problem, "use fewer"));
        }
        let start = |index| (u128::from(samples) * u128::from(index) / u128::from(count)) as u64;
        Ok(start(index)..if index + 1 == count { u64::MAX } else { start(index + 1) })
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::setting("--shard", "it is not I/N", "write the first of 4 as 0/4")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

/// Moves `capture` to the lead-in of what is left to do after the `earlier` work.
pub fn go_to_part(
    capture: &mut Capture,
    (config, receiver): (&ReceiverConfig, &dyn Receiver),
    options: &Options,
    earlier: Option<Checkpoint>,
) -> Result<Part> {
    let info = capture.info();
    let mut own = options.shard.map_or(Ok(0..u64::MAX), |shard| shard.positions(info.samples))?;
    if let Some(seam) = earlier.as_ref().and_then(|earlier| earlier.seams.end) {
        own.start = seam.position.min(own.end);
    }
    let samples_in = |seconds: f64| (seconds * info.sample_rate).ceil() as u64;
    let lead_in = match options.lead_in_s {
        _ if !receiver.correlator().skip_to(0) => u64::MAX,
        Some(seconds) => samples_in(seconds).max(1),
        // A switch may take any time between the turns of a round.
        None if config.resolved().get("turns").is_some() => u64::MAX,
        None => samples_in(LEAD_IN_S).max(LEAD_IN_SAMPLES),
    };
    let (skipped, skipped_stretch) = place(own.start.saturating_sub(lead_in), capture.gaps());
    if skipped > 0 {
        capture.skip_to(skipped_stretch.end)?;
    }
    Ok(Part { skipped, skipped_stretch, own, earlier })
}

/// Where to start so as to read `position`, and the indices from the last of `gaps` to there.
fn place(position: u64, gaps: &[(u64, u64)]) -> (u64, Range<u64>) {
    let past = &gaps[..gaps.partition_point(|gap| gap.0 <= position)];
    let lost: u64 = past.iter().map(|gap| gap.1).sum();
    let first = past.iter().rfind(|gap| gap.1 > 0).map_or(0, |gap| gap.0 + lost);
    let index = ((position + lost) / BLOCK_SAMPLES * BLOCK_SAMPLES).max(first);
    (index - lost, first..index)
}

//! Radios: SoapySDR's and a simulated one. `docs/radios.md` describes their use.
//!
//! A `Radio` is one device as its driver presents it, faults and all. A `Station` opens those of
//! a config and gives an `Emitter` and a `Reader`, which turn short calls, time stamps and late
//! news into whole bursts and numbered samples. A `Sounder` works the two together.

mod device;
mod emitter;
mod gang;
mod health;
mod reader;
mod settings;
mod shaper;
mod sim;
#[cfg(feature = "soapy")]
mod soapy;
mod sounder;
mod station;
mod switch;
mod tap;

pub(crate) use device::*;
pub(crate) use emitter::Emitter;
pub(crate) use health::{ChannelHealth, image_db};
pub(crate) use reader::{Reader, SETTLING_S};
pub(crate) use settings::{Direction, Radios, Side, argument};
pub(crate) use shaper::Drive;
pub(crate) use sim::{Playback, Scene};
pub(crate) use sounder::{Echo, Sounder};
pub(crate) use station::{Setup, Station, list_devices};
pub(crate) use switch::{Switch, SwitchSettings};
pub(crate) use tap::{Listener, Tap};

/// The cure for a build without the feature.
pub(crate) const HOW_TO_GET_SOAPY: &str = "install the library (on Debian: apt-get install \
    libsoapysdr-dev pkg-config) and build with `cargo install --path . --features soapy`";

/// What went wrong on the air, and how often.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// The places at which the radio or its driver lost received samples.
    pub overflows: u64,
    /// The blocks that were received, and dropped because the later stages were behind.
    pub dropped_blocks: u64,
    /// The bursts in which the transmitter ran out of samples, or lost some on the way.
    pub underflows: u64,
    /// The bursts that reached the radio after their time.
    pub late_bursts: u64,
    /// The bursts that were sent again for one of those reasons.
    pub repeated_bursts: u64,
    /// The samples that would have passed the transmitter's full scale, and were limited.
    pub limited_samples: u64,
    /// The received samples that reach full scale.
    pub clipped_samples: u64,
}

impl Counts {
    /// Each kind of fault that occurred, with its cure.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        [
            (self.overflows, "overflows", "lower the sample rate or the load"),
            (self.dropped_blocks, "blocks dropped unread", "raise radio.rx.buffer, or do less"),
            (self.underflows, "underflows", "lower the sample rate or the load"),
            (self.late_bursts, "late bursts", "raise radio.tx.lead"),
            (self.limited_samples, "samples limited to full scale", "lower radio.tx.peak"),
            (self.clipped_samples, "received samples clipped", "lower a gain, or attenuate"),
        ]
        .into_iter()
        .filter(|&(count, ..)| count > 0)
        .map(|(count, what, cure)| format!("{what}: {count}; {cure}"))
    }
}

//! The training field of any generation, as a small value that names its plan.

use super::ht::ht_ltf_plan;
use super::legacy::l_ltf_plan;
use super::{Bandwidth, HeLtf};
use crate::pilot::PilotPlan;

/// The field from which a frame's channel is estimated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Training {
    Legacy,
    Ht { streams: usize },
    He(HeLtf),
}

impl Training {
    /// Its plan, in which each stream has the power `rms`².
    pub fn plan(self, rms: f32) -> PilotPlan {
        match self {
            Self::Legacy => l_ltf_plan(rms),
            Self::Ht { streams } => ht_ltf_plan(streams, rms),
            Self::He(field) => field.plan(rms),
        }
    }

    pub fn bandwidth(self) -> Bandwidth {
        match self {
            Self::Legacy | Self::Ht { .. } => Bandwidth::Mhz20,
            Self::He(field) => field.bandwidth,
        }
    }

    /// The number of space-time streams.
    pub fn streams(self) -> usize {
        match self {
            Self::Legacy => 1,
            Self::Ht { streams } => streams,
            Self::He(field) => field.streams,
        }
    }
}

//! The training field of any generation, as a small value that names its plan.

use super::ht::{ht_ltf_plan, vht_ltf_plan};
use super::legacy::l_ltf_plan;
use super::{Bandwidth, HeLtf};
use crate::pilot::PilotPlan;

/// The field from which a frame's channel is estimated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Training {
    Legacy(Bandwidth),
    Ht { bandwidth: Bandwidth, streams: usize },
    Vht { bandwidth: Bandwidth, streams: usize },
    He(HeLtf),
}

impl Training {
    /// Its plan, in which each stream has the power `rms`².
    pub fn plan(self, rms: f32) -> PilotPlan {
        match self {
            Self::Legacy(bandwidth) => l_ltf_plan(bandwidth, rms),
            Self::Ht { bandwidth, streams } => ht_ltf_plan(bandwidth, streams, rms),
            Self::Vht { bandwidth, streams } => vht_ltf_plan(bandwidth, streams, rms),
            Self::He(field) => field.plan(rms),
        }
    }

    pub fn bandwidth(self) -> Bandwidth {
        match self {
            Self::Legacy(bandwidth) | Self::Ht { bandwidth, .. } | Self::Vht { bandwidth, .. } => {
                bandwidth
            }
            Self::He(field) => field.bandwidth,
        }
    }

    /// The number of space-time streams.
    pub fn streams(self) -> usize {
        match self {
            Self::Legacy(_) => 1,
            Self::Ht { streams, .. } | Self::Vht { streams, .. } => streams,
            Self::He(field) => field.streams,
        }
    }
}

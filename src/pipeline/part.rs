//! Cuts a receiver's work between two samples, so that another process can take it up.
//!
//! The work before a cut is all that the stages have given out once the search has been shown the
//! samples before it. So a frame belongs to the part in which it ends. A part first runs over a
//! lead-in and discards what it finds there. If the stages then hold what those of the part before
//! held at its end, the two give what one would have given, and a [`Seam`] is the check of that.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::phy::Funnel;

/// The gaps that are listed one by one. All are counted.
const LISTED_GAPS: usize = 1000;

/// The part of an input to receive. Positions count the samples that it holds, and no lost ones.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    /// The position at which the source stands.
    pub skipped: u64,
    /// The indices of the skipped samples that follow the last gap.
    pub skipped_stretch: Range<u64>,
    /// The positions after the lead-in. They end at `u64::MAX` where the input ends them.
    pub own: Range<u64>,
    /// The work that it continues, whose seam lies at the start of `own`.
    pub earlier: Option<Checkpoint>,
}

/// A cut, and a hash of all that the stages remember there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seam {
    pub position: u64,
    pub fingerprint: u32,
}

/// Where a part begins and ends. It has no seam at either end of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seams {
    pub start: Option<Seam>,
    pub end: Option<Seam>,
}

/// How far a run had come at a cut.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub frames: u64,
    pub seams: Seams,
    pub totals: Totals,
}

/// What the search hands on at a cut, for the last stage to complete.
pub(super) struct Cut {
    pub position: u64,
    pub memory: crc32fast::Hasher,
    /// No later frame starts before this sample of the input.
    pub earliest_start: u64,
    pub totals: Totals,
    /// Whether the part ends here.
    pub is_last: bool,
}

/// Samples that the source lost.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Gap {
    pub sample: u64,
    pub lost_samples: u64,
}

/// The counts that add up from part to part, under their keys in `run.json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub(super) samples: u64,
    pub(super) seconds: f64,
    pub(super) non_finite_samples: u64,
    pub(super) gaps: u64,
    pub(super) lost_samples: u64,
    pub(super) first_gaps: Vec<Gap>,
    #[serde(flatten, with = "crate::run::funnel")]
    pub(super) funnel: Funnel,
}

impl Totals {
    /// Adds those of the part that follows.
    pub fn add(&mut self, later: &Self) {
        self.samples = self.samples.saturating_add(later.samples);
        self.seconds += later.seconds;
        self.non_finite_samples = self.non_finite_samples.saturating_add(later.non_finite_samples);
        self.gaps = self.gaps.saturating_add(later.gaps);
        self.lost_samples = self.lost_samples.saturating_add(later.lost_samples);
        self.first_gaps.extend(&later.first_gaps);
        self.first_gaps.truncate(LISTED_GAPS);
        self.funnel.merge(&later.funnel);
    }

    pub(super) fn add_gap(&mut self, gap: Gap) {
        self.gaps += 1;
        self.lost_samples += gap.lost_samples;
        if self.first_gaps.len() < LISTED_GAPS {
            self.first_gaps.push(gap);
        }
    }

    /// The gaps in words, if there are any.
    pub fn gap_warning(&self) -> Option<String> {
        let Self { gaps, lost_samples, .. } = *self;
        (gaps > 0).then(|| {
            let places = if gaps == 1 { "place" } else { "places" };
            format!(
                "the source lost {lost_samples} samples in {gaps} {places}, and the frames there; \
                 lower the sample rate or the load"
            )
        })
    }
}

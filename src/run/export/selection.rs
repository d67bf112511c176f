//! The part of a run that is exported.

use std::ops::Range;
use std::str::FromStr;

use serde_json::Value;

use crate::run::{Run, list};
use crate::{Error, Result};

/// The frames from one index up to, but not including, another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameRange(pub Range<u64>);

impl Default for FrameRange {
    fn default() -> Self {
        Self(0..u64::MAX)
    }
}

impl FromStr for FrameRange {
    type Err = Error;

    /// Reads `100..200`, `100..`, `..200` or `150`.
    fn from_str(text: &str) -> Result<Self> {
        let bound = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
        let range = match text.split_once("..") {
            Some((first, end)) => bound(first, 0).zip(bound(end, u64::MAX)),
            None => text.parse().ok().map(|index: u64| (index, index.saturating_add(1))),
        };
        range.filter(|(first, end)| first < end).map(|(first, end)| Self(first..end)).ok_or_else(
            || {
                let cure = "write one index, or 100..200 for the frames 100 to 199";
                Error::setting("--frames", format!("{text:?} names no frames"), cure)
            },
        )
    }
}

/// What to take from a run. By default it is everything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The names of the sets; all if there are none.
    pub sets: Vec<String>,
    /// The frames.
    pub frames: FrameRange,
}

impl Selection {
    /// Refuses sets and frames that `run` does not have.
    pub(crate) fn check(&self, run: &Run) -> Result<()> {
        let known = run.set_names();
        if let Some(name) = self.sets.iter().find(|name| !known.contains(&name.as_str())) {
            let cure = format!("choose from [{}]", known.join(", "));
            return Err(Error::setting("--sets", format!("the run has no set {name:?}"), cure));
        }
        let (first, count) = (self.frames.0.start, run.summary()["frames"].as_u64().unwrap_or(0));
        if first > 0 && first >= count {
            let problem = format!("the run has {count} frames, so no frame {first}");
            return Err(Error::setting("--frames", problem, "count them from 0"));
        }
        Ok(())
    }

    pub(super) fn has_set(&self, name: &str) -> bool {
        self.sets.is_empty() || self.sets.iter().any(|wanted| wanted == name)
    }

    /// The lines of the chosen frames. If sets are named, those with no row in one are left out.
    pub(super) fn lines<'a>(
        &'a self,
        run: &Run,
    ) -> Result<impl Iterator<Item = Result<Value>> + use<'a>> {
        let [first, end] = [self.frames.0.start, self.frames.0.end]
            .map(|index| usize::try_from(index).unwrap_or(usize::MAX));
        let is_chosen = |place: &Value| place["set"].as_str().is_some_and(|set| self.has_set(set));
        let is_kept = move |line: &Value| {
            self.sets.is_empty() || list(&line["estimates"]).iter().any(is_chosen)
        };
        let lines = run.frames()?.take(end).skip(first);
        Ok(lines.filter(move |line| line.as_ref().map_or(true, is_kept)))
    }
}

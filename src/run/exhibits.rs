//! The small, bounded parts of a run that exist to be looked at: equalised points and the truth.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{DRAFT_ARRAY, POINTS, TRUTH, npy};
use crate::phy::Frame;
use crate::{Complex, Error, Result};

/// The length of a row of `points.npy`, and the most rows that it has.
pub(super) const POINTS_IN_ROW: usize = 2048;
const MOST_ROWS: usize = 16;

/// Equalised points of frames that share a format and a modulation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Constellation {
    pub format: String,
    pub mcs: Option<u8>,
    #[serde(skip)]
    pub points: Vec<Complex>,
}

impl Constellation {
    /// Adds what fits of a frame's points to the right one of `all`, and says whether any did.
    pub fn gather(all: &mut Vec<Self>, frame: &Frame) -> bool {
        if frame.points.is_empty() {
            return false;
        }
        let is_own = |known: &Self| known.format == frame.format && known.mcs == frame.mcs;
        if !all.iter().any(is_own) && all.len() < MOST_ROWS {
            let points = Vec::with_capacity(POINTS_IN_ROW);
            all.push(Self { format: frame.format.to_owned(), mcs: frame.mcs, points });
        }
        all.iter_mut().find(|known| is_own(known)).is_some_and(|Self { points, .. }| {
            let room = POINTS_IN_ROW - points.len();
            points.extend(frame.points.iter().take(room));
            room > 0
        })
    }
}

/// Keeps the first points of each constellation and the first truth.
#[derive(Default)]
pub(super) struct Exhibits {
    constellations: Vec<Constellation>,
    has_new_points: bool,
    committed_rows: usize,
    truth_frame: Option<u64>,
}

impl Exhibits {
    /// Takes what it lacks from frame `index` of the run in `folder`.
    pub fn add(&mut self, index: u64, frame: &Frame, folder: &Path) -> Result<()> {
        self.has_new_points |= Constellation::gather(&mut self.constellations, frame);
        if let (None, Some(first)) = (self.truth_frame, frame.estimates.iter().next())
            && !frame.truth.is_empty()
        {
            let estimate = &first.estimate;
            let shape = [estimate.receivers, estimate.transmitters(), estimate.layout.axis.len()];
            npy::write_npy(&folder.join(TRUTH), &shape, &frame.truth)?;
            self.truth_frame = Some(index);
        }
        Ok(())
    }

    /// Takes what it lacks from a constellation that a run has saved.
    pub fn append(&mut self, saved: &Constellation) {
        let (format, points) = (super::funnel::interned(&saved.format), saved.points.clone());
        let frame = Frame { format, mcs: saved.mcs, points, ..Frame::default() };
        self.has_new_points |= Constellation::gather(&mut self.constellations, &frame);
    }

    /// Notes that `points.npy` has a row for each constellation, as in a run that is taken up.
    pub fn count_as_committed(&mut self) {
        self.committed_rows = self.constellations.len();
    }

    /// The number of points in each constellation.
    pub fn lengths(&self) -> Vec<usize> {
        self.constellations.iter().map(|one| one.points.len()).collect()
    }

    /// Replaces `points.npy` in one step, if there is more to put in it.
    pub fn commit(&mut self, folder: &Path) -> Result<()> {
        if !std::mem::take(&mut self.has_new_points) {
            return Ok(());
        }
        let shape = [self.constellations.len(), POINTS_IN_ROW];
        let mut rows = vec![Complex::new(f32::NAN, f32::NAN); shape[0] * shape[1]];
        for (row, Constellation { points, .. }) in
            rows.chunks_mut(shape[1]).zip(&self.constellations)
        {
            row[..points.len()].copy_from_slice(points);
        }
        let (draft, path) = (folder.join(DRAFT_ARRAY), folder.join(POINTS));
        npy::write_npy(&draft, &shape, &rows)?;
        std::fs::rename(&draft, &path).map_err(Error::io("write", &path))?;
        self.committed_rows = shape[0];
        Ok(())
    }

    /// Adds its keys to `run.json`, as far as the files vouch for them.
    pub fn describe(&self, summary: &mut Value) {
        if self.committed_rows > 0 {
            summary["constellations"] = json!(self.constellations[..self.committed_rows]);
        }
        if let Some(index) = self.truth_frame {
            summary["truth_frame"] = index.into();
        }
    }
}

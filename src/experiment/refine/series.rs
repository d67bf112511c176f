//! The successive rows of one sender.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{Refinement, Sender};
use crate::Result;
use crate::analysis::{Aligner, Impulses, Mean};
use crate::estimate::{Domain, Estimate, EstimateLayout};
use crate::run::{Place, RefinedWriter, Run};

/// A row that is less like the earlier ones than this shares under half its power with them.
const POOR_COHERENCE: f32 = 0.7;

pub(super) struct Series {
    average: u64,
    /// The row at hand, with the layout of the new set.
    estimate: Estimate,
    aligner: Option<Aligner>,
    mean: Mean,
    /// The sums of the samples and of the times of the rows in the mean.
    moments: (i128, f64),
    impulses: Option<(Impulses, Estimate)>,
    /// The new sets, once they have rows: that of the estimates, then that of their impulses.
    sets: Vec<String>,
    rows: u64,
    poor_rows: u64,
}

impl Series {
    /// For rows like `estimate`.
    pub fn new(mut estimate: Estimate, sender: &Sender, refinement: Refinement) -> Self {
        let layout = EstimateLayout { name: sender.name(), ..(*estimate.layout).clone() };
        let has_impulses = refinement.impulse && layout.domain == Domain::Frequency;
        let impulses = || Impulses::new(&layout, format!("{}-impulse", layout.name));
        let impulses = has_impulses.then(|| (impulses(), Estimate::default()));
        let aligner = refinement.align.then(|| Aligner::new(&layout));
        estimate.layout = Arc::new(layout);
        Self {
            average: refinement.average,
            estimate,
            aligner,
            mean: Mean::default(),
            moments: (0, 0.0),
            impulses,
            sets: Vec::new(),
            rows: 0,
            poor_rows: 0,
        }
    }

    /// Takes the raw row at `place`, and adds the rows that it completes to `written`. Returns what
    /// became of it, as an item of `sources`.
    pub fn add(
        &mut self,
        run: &Run,
        place: &Place,
        writer: &mut RefinedWriter<'_>,
        written: &mut Vec<Place>,
    ) -> Result<Value> {
        run.read_row(&place.set, place.row, &mut self.estimate)?;
        let removed = self.aligner.as_mut().map(|aligner| aligner.align(&mut self.estimate));
        self.poor_rows += u64::from(removed.is_some_and(|own| own.coherence < POOR_COHERENCE));
        let mut source = removed.map_or_else(|| json!({}), |removed| json!(removed));
        (source["set"], source["row"]) = (json!(place.set), place.row.into());
        (source["into_set"], source["into_row"]) =
            (json!(self.estimate.layout.name), self.rows.into());

        self.mean.add(&self.estimate);
        self.moments.0 += i128::from(place.sample);
        self.moments.1 += place.time_s.unwrap_or_default();
        if self.mean.count == self.average {
            self.write(&place.source, writer, written)?;
        }
        Ok(source)
    }

    fn write(
        &mut self,
        source: &str,
        writer: &mut RefinedWriter<'_>,
        written: &mut Vec<Place>,
    ) -> Result<()> {
        self.mean.take(&mut self.estimate);
        let (samples, times_s) = std::mem::take(&mut self.moments);
        let sample = (samples / i128::from(self.average)) as i64;
        let time_s = Some(times_s / self.average as f64);
        let taps = self.impulses.as_mut().map(|(impulses, taps)| {
            impulses.apply(&self.estimate, taps);
            &*taps
        });
        for estimate in [&self.estimate].into_iter().chain(taps) {
            let (set, row) = writer.add_row(estimate)?;
            self.sets.extend((self.rows == 0).then(|| set.to_owned()));
            written.push(Place { set: set.into(), row, source: source.into(), sample, time_s });
        }
        self.rows += 1;
        Ok(())
    }

    /// The raw rows that are in its rows.
    pub fn used_rows(&self) -> u64 {
        self.rows * self.average
    }

    /// Each of its sets, with what it was made from.
    pub fn describe(&self, sender: &Sender) -> impl Iterator<Item = (String, Value)> {
        self.sets.iter().enumerate().map(move |(position, name)| {
            let mut set = json!(sender);
            (set["rows"], set["is_impulse"]) = (self.rows.into(), (position > 0).into());
            (name.clone(), set)
        })
    }

    /// Says if it has many rows that no delay and phase lay on the others.
    pub fn warning(&self) -> Option<String> {
        let (poor, all) = (self.poor_rows, self.used_rows() + self.mean.count);
        (self.rows > 0 && 10 * poor > all).then(|| {
            format!(
                "{poor} of {all} rows in {} are unlike those before them: they are weak, the channel \
                 changes fast, or they come from several senders",
                self.estimate.layout.name
            )
        })
    }
}

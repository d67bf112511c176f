//! A run as one HTML page that works offline. The live page shares its views.
//!
//! Rust boils the run down to a model of bounded size, and the scripts in `assets` only draw that.

mod links;
mod motion;
pub(crate) mod pack;
pub(crate) mod page;
mod place;
pub(crate) mod set;
pub(crate) mod timeline;
mod waterfall;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::estimate::{Estimate, ROUNDS_SUFFIX, TURNS_SUFFIX};
use crate::run::{Constellation, Run};
use crate::{Complex, Error, Result};
use pack::pack;
use set::{Extent, SetView, Snapshot};
use timeline::{Clock, Timeline};

/// The sets that are drawn, those with most rows first.
const MOST_SETS: usize = 12;

/// The page of `run`. It reads the run as a stream, and neither its size nor the memory that it
/// takes grows with the number of frames.
pub fn html(run: &Run, title: &str) -> Result<String> {
    Ok(page::report(&model(run, title)?))
}

/// What the report needs of a frame's line.
#[derive(Deserialize)]
struct Line {
    index: u64,
    sample: u64,
    snr_db: Option<f64>,
    channel_time_s: Option<f64>,
    estimates: Vec<Place>,
}

impl Line {
    fn clock(&self, rate_hz: f64) -> Clock {
        Clock::new(self.sample, self.channel_time_s, rate_hz)
    }
}

#[derive(Deserialize)]
struct Place {
    set: String,
    row: u64,
    sample: i64,
}

/// What a first pass over the lines learns of a set.
struct Survey {
    extent: Extent,
    /// The row that the link views show, its frame, and that frame's SNR.
    shown: (u64, u64, Option<f64>),
    has_truth: bool,
}

fn model(run: &Run, title: &str) -> Result<Value> {
    let rate_hz = run.summary()["input"]["sample_rate"].as_f64();
    let rate_hz = rate_hz.ok_or_else(|| damaged("its run.json lacks input.sample_rate"))?;
    let (surveys, timeline) = survey(run, rate_hz)?;
    let mut chosen: Vec<_> = surveys.iter().collect();
    // The columns of single turns are radio channels, which the views would take for front ends.
    if chosen.iter().any(|(name, _)| name.contains(ROUNDS_SUFFIX)) {
        chosen.retain(|(name, _)| !name.contains(TURNS_SUFFIX));
    }
    chosen.sort_by_key(|(_, survey)| (!survey.has_truth, Reverse(survey.extent.rows)));
    chosen.truncate(MOST_SETS);

    let mut views = Vec::new();
    for &(name, survey) in &chosen {
        let shown = run.estimate(name, survey.shown.0)?;
        if !shown.h.is_empty() {
            let view = SetView::new(&shown, survey.extent, 1.0 / chosen.len() as f64, None);
            views.push((name, view, shown));
        }
    }
    let mut row = Estimate::default();
    for line in lines(run)? {
        let (line, _) = line?;
        for place in &line.estimates {
            if let Some((_, view, shown)) = views.iter_mut().find(|(name, ..)| **name == place.set)
            {
                row.reshape(&shown.layout, shown.receivers);
                run.read_row(&place.set, place.row, &mut row)?;
                view.add(line.clock(rate_hz).time_s(place.sample), &row);
            }
        }
    }
    let finish = |(name, view, shown): (&String, SetView, Estimate)| {
        let Survey { shown: (_, frame, snr_db), has_truth, .. } = surveys[name];
        let truth = if has_truth { run.truth(shown.h.len())? } else { Vec::new() };
        Ok(view.finish(name, &Snapshot { frame, snr_db, estimate: &shown, truth: &truth }))
    };
    Ok(json!({
        "title": title,
        "run": run.summary(),
        "timeline": timeline.finish(),
        "constellations": constellations(&run.constellations()?),
        "place": place::model(run)?,
        "sets_left_out": surveys.len() - views.len(),
        "sets": views.into_iter().map(finish).collect::<Result<Value>>()?,
    }))
}

/// Finds each set's extent and the row to show: that with the truth, or else the best received.
fn survey(run: &Run, rate_hz: f64) -> Result<(BTreeMap<String, Survey>, Timeline)> {
    let mut surveys = BTreeMap::new();
    let mut timeline = Timeline::new(run.summary()["frames"].as_u64().unwrap_or(0));
    for line in lines(run)? {
        let (line, whole) = line?;
        let clock = line.clock(rate_hz);
        timeline.add(clock.start_s, |key| whole[key].as_f64());
        for (position, place) in line.estimates.into_iter().enumerate() {
            let (time_s, shown) =
                (clock.time_s(place.sample), (place.row, line.index, line.snr_db));
            let extent = Extent { rows: 0, first_s: time_s, last_s: time_s };
            let survey =
                surveys.entry(place.set).or_insert(Survey { extent, shown, has_truth: false });
            survey.extent.rows += 1;
            survey.extent.last_s = time_s;
            let has_truth = position == 0 && run.summary()["truth_frame"] == line.index;
            if has_truth || (!survey.has_truth && line.snr_db > survey.shown.2) {
                (survey.shown, survey.has_truth) = (shown, has_truth);
            }
        }
    }
    Ok((surveys, timeline))
}

fn lines(run: &Run) -> Result<impl Iterator<Item = Result<(Line, Value)>>> {
    Ok(run.frames()?.map(|whole| {
        let whole = whole?;
        let line = Line::deserialize(&whole).map_err(|e| damaged(&format!("frames.jsonl: {e}")))?;
        Ok((line, whole))
    }))
}

fn damaged(problem: &str) -> Error {
    Error::Failed(format!("the run is damaged: {problem}; copy it again"))
}

/// The model of some constellations.
pub(crate) fn constellations(all: &[Constellation]) -> Value {
    let one = |Constellation { format, mcs, points }: &Constellation| {
        // A few wild points must not take the resolution from the rest.
        let parts = points.iter().flat_map(|point: &Complex| [point.re, point.im]);
        json!({ "format": format, "mcs": mcs, "points": pack(parts.map(|x| x.clamp(-8.0, 8.0))) })
    };
    all.iter().map(one).collect()
}

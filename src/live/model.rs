//! The report's model, made of the latest frames for the one link that a page shows.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};

use super::board::{Board, Posted};
use crate::estimate::{Estimate, ROUNDS_SUFFIX};
use crate::phy::{self, Frame, FrameEstimate};
use crate::report::set::{Extent, SetView, Snapshot, powers};
use crate::report::{
    constellations,
    timeline::{Clock, Timeline},
};
use crate::run::Constellation;

/// The estimates in the waterfall and the Doppler spectrum.
const SHOWN_ROWS: usize = 256;

/// What a page has selected. By default it is the set with most rows, and its strongest link.
#[derive(Deserialize)]
pub struct Selection {
    set: Option<String>,
    link: Option<usize>,
}

/// The rows at hand that have one shape and axis.
struct Set<'a> {
    name: String,
    rows: Vec<(&'a Posted, &'a FrameEstimate)>,
}

/// The model of the page.
pub fn model(board: &Board, selection: &Selection) -> Value {
    let (results, stream) = (board.results(), board.stream());
    let rate_hz = stream.map_or(1.0, |stream| stream.sample_rate_hz);
    let frames = || results.latest.iter().map(|posted| &**posted);
    let (mut timeline, mut points) = (Timeline::new(0), Vec::new());
    for Posted { frame, .. } in frames() {
        timeline.add(clock(frame, rate_hz).start_s, |key| measurement(frame, key));
    }
    for posted in frames().rev() {
        Constellation::gather(&mut points, &posted.frame);
    }
    points.sort_by(|a, b| (&a.format, a.mcs).cmp(&(&b.format, b.mcs)));
    let sets = sets(frames());
    let selected = sets.iter().find(|set| Some(&set.name) == selection.set.as_ref());
    let shown = selected
        .or(sets.iter().max_by_key(|set| (set.name.contains(ROUNDS_SUFFIX), set.rows.len())));
    json!({
        "title": board.title,
        "run": &*results.summary,
        "live": {
            "is_finished": results.is_finished,
            "frames": results.frames,
            "skipped_frames": results.skipped_frames,
            "samples": results.progress.samples,
            "input": stream.map(|stream| board.input().model(stream)),
            "set_names": sets.iter().map(|set| &*set.name).collect::<Value>(),
        },
        "timeline": timeline.finish(),
        "constellations": constellations(&points),
        "sets": shown.iter().map(|set| set.model(selection.link, rate_hz)).collect::<Value>(),
    })
}

fn measurement(frame: &Frame, key: &str) -> Option<f64> {
    match (key, frame.details.get(key)) {
        ("snr_db", _) => Some(frame.snr_db),
        ("cfo_hz", _) => Some(frame.cfo_hz),
        (_, Some(phy::Value::Number(number))) => Some(number),
        _ => None,
    }
}

fn clock(frame: &Frame, rate_hz: f64) -> Clock {
    Clock::new(frame.sample, measurement(frame, "channel_time_s"), rate_hz)
}

/// Whether two estimates belong to one set.
pub fn are_alike(a: &Estimate, b: &Estimate) -> bool {
    a.receivers == b.receivers && (Arc::ptr_eq(&a.layout, &b.layout) || a.layout == b.layout)
}

fn sets<'a>(frames: impl Iterator<Item = &'a Posted>) -> Vec<Set<'a>> {
    let mut sets: Vec<Set<'a>> = Vec::new();
    for (posted, row) in frames.flat_map(|p| p.frame.estimates.iter().map(move |row| (p, row))) {
        let stem = &row.estimate.layout.name;
        if let Some(set) = sets.iter_mut().find(|s| are_alike(&s.rows[0].1.estimate, &row.estimate))
        {
            set.rows.push((posted, row));
        } else if !row.estimate.h.is_empty() {
            let name =
                match sets.iter().filter(|s| s.rows[0].1.estimate.layout.name == *stem).count() {
                    0 => stem.clone(),
                    namesakes => format!("{stem}-{}", namesakes + 1),
                };
            sets.push(Set { name, rows: vec![(posted, row)] });
        }
    }
    sets.sort_by(|a, b| a.name.cmp(&b.name));
    sets
}

impl Set<'_> {
    fn model(&self, link: Option<usize>, rate_hz: f64) -> Value {
        let rows = &self.rows[self.rows.len().saturating_sub(SHOWN_ROWS)..];
        let (first, newest @ (Posted { index, frame }, last)) = (rows[0], rows[rows.len() - 1]);
        let time_s = |(posted, row): (&Posted, &FrameEstimate)| {
            clock(&posted.frame, rate_hz).time_s(row.sample)
        };
        let extent =
            Extent { rows: rows.len() as u64, first_s: time_s(first), last_s: time_s(newest) };
        let estimate = &last.estimate;
        let strongest = || powers(estimate).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let link = link.filter(|&link| link < estimate.variance.len());
        let mut view = SetView::new(estimate, extent, 1.0, link.or_else(|| Some(strongest()?.0)));
        for &(posted, row) in rows {
            // Someone who aims a detector wants the gains of now.
            view.forget_gains();
            view.add(time_s((posted, row)), &row.estimate);
        }
        let is_first = frame.estimates.iter().next().is_some_and(|row| std::ptr::eq(row, last));
        let truth = if is_first { &*frame.truth } else { &[] };
        view.finish(
            &self.name,
            &Snapshot { frame: *index, snr_db: Some(frame.snr_db), estimate, truth },
        )
    }
}

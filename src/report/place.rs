//! What the floor plan shows of `locate` and `select`, with their default settings.

use serde_json::{Value, json};

use super::pack::pack;
use crate::Result;
use crate::experiment::place::{
    Follower, LocateRequest, Located, Locator, Matrices, SelectRequest, Service,
};
use crate::run::Run;

/// The frames that are looked at, and their links together. These bound the size and the time.
const MOST_FRAMES: u64 = 400;
const MOST_LINKS: u64 = 64_000;
const MOST_POINTS: u64 = 4_000;

/// One detector in the frames that are looked at.
#[derive(Default)]
struct Track {
    positions: Vec<Option<Located>>,
    services: Vec<Option<Service>>,
}

/// The model, or null for a run that has no floor plan. Either half is left out where the run
/// does not allow it.
pub fn model(run: &Run) -> Result<Value> {
    let mut front_ends = run.summary()["config"]["ofe"].as_array().into_iter().flatten();
    let has_plan = front_ends.any(|ofe| ofe["position"].is_array());
    let Some(matrices) = Matrices::new(run).ok().filter(|_| has_plan) else {
        return Ok(Value::Null);
    };
    let (where_from, what_for) = (LocateRequest::default(), SelectRequest::default());
    let mut locator =
        Locator::new(&matrices, &where_from).ok().filter(|_| matrices.follows_geometry());
    let mut follower = Follower::new(&matrices, &what_for).ok();

    let (links, detectors) = (matrices.first.variance.len() as u64, matrices.first.receivers);
    let most = MOST_FRAMES.min(MOST_LINKS / links).min(MOST_POINTS / detectors as u64).max(1);
    let step = matrices.rows.div_ceil(most);
    let mut tracks: Vec<_> = (0..detectors).map(|_| Track::default()).collect();
    let mut frames = Vec::new();
    for moment in matrices.moments()? {
        let moment = moment?;
        if !moment.row.is_multiple_of(step) {
            continue;
        }
        frames.push(moment.frame);
        let found = locator.as_mut().map(|locator| locator.locate(&moment)).transpose()?;
        let served = follower.as_mut().and_then(|follower| follower.follow(&moment).ok());
        let (mut found, mut served) = (found.into_iter().flatten(), served.into_iter().flatten());
        for track in &mut tracks {
            track.positions.push(found.next().and_then(Result::ok));
            track.services.push(served.next());
        }
    }
    Ok(json!({
        "set": matrices.set,
        "frames": frames,
        "step": step,
        "is_located": locator.is_some(),
        "tracks": tracks.iter().map(Track::model).collect::<Value>(),
        "handovers": follower.map(|follower| follower.handovers).unwrap_or_default(),
    }))
}

impl Track {
    fn model(&self) -> Value {
        let column = |of: fn(&Located) -> f64| {
            pack(
                self.positions
                    .iter()
                    .map(|one| one.as_ref().map_or(f32::NAN, |one| of(one) as f32)),
            )
        };
        let rate =
            |one: &Option<Service>| one.as_ref().map_or(f32::NAN, |one| one.rate_bit_per_s as f32);
        json!({
            "x": column(|one| one.position[0]),
            "y": column(|one| one.position[1]),
            "z": column(|one| one.position[2]),
            "major": column(|one| one.ellipse.semi_major_m),
            "minor": column(|one| one.ellipse.semi_minor_m),
            "angle": column(|one| one.ellipse.angle_deg),
            "rate": pack(self.services.iter().map(rate)),
            "serving": self.services.iter().map(|one| json!(one.as_ref().map(|one| &one.front_ends))).collect::<Value>(),
        })
    }
}

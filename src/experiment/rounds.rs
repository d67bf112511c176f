//! What became of the rounds of a run in turns.

use serde::Serialize;

use crate::phy::{Frame, Value};
use crate::pipeline::{ROUND_STATE, turn_of};

/// The `rounds` of `run.json`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(super) struct Rounds {
    /// The rounds of which any frame was found, and those that gave a matrix.
    seen: u64,
    joined: u64,
    weak_anchor: u64,
    anchor_changed: u64,
    /// The frames whose turns are not those of the config.
    frames_of_other_plans: u64,
    /// The round and the turn of the last frame.
    #[serde(skip)]
    last: Option<(usize, usize)>,
}

impl Rounds {
    pub fn add(&mut self, frame: &Frame) {
        match (turn_of(frame), frame.details.get(ROUND_STATE)) {
            (None, None) => {}
            (Some([turn, _, round]), Some(Value::Word(state))) if state != "other_plan" => {
                let last = self.last.replace((round, turn));
                self.seen += u64::from(last.is_none_or(|last| last.0 != round || last.1 >= turn));
                self.joined += u64::from(state == "joined");
                self.weak_anchor += u64::from(state == "weak_anchor");
                self.anchor_changed += u64::from(state == "anchor_changed");
            }
            _ => self.frames_of_other_plans += 1,
        }
    }

    /// Each reason for which there are fewer matrices than rounds, with its cure.
    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let unfinished = self.seen - self.joined - self.weak_anchor - self.anchor_changed;
        [
            (unfinished, "rounds that lack a turn, and have no matrix", "see the funnel"),
            (
                self.weak_anchor,
                "rounds whose anchor is lost in the noise, and that have no matrix",
                "choose a turns.anchor that the detectors see well",
            ),
            (
                self.anchor_changed,
                "rounds in which the anchor's channel changed, and that have no matrix",
                "keep the anchor and the detectors still, and the gains fixed",
            ),
            (
                self.frames_of_other_plans,
                "frames whose turns are not the config's, and that are not joined",
                "give the [turns] and the front ends that they were sent with",
            ),
        ]
        .into_iter()
        .filter(|&(count, ..)| count > 0)
        .map(|(count, what, cure)| format!("{what}: {count}; {cure}"))
    }
}

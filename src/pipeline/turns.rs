//! Gathers the frames of each round of turns, and gives the last of them the round's matrix.

use std::hash::Hasher;
use std::sync::Arc;

use crate::dsp::Recycled;
use crate::estimate::{Estimate, EstimateLayout, Joiner, TURNS_SUFFIX};
use crate::layout::{TURN_FIELDS, Turns};
use crate::phy::{Correlator, Frame, FrameWorker, Receiver, Sequencer, Source, Value};
use crate::units::db_from_power;

/// The detail of a frame that says what became of its round: `open`, `joined`, or a fault.
pub(crate) const ROUND_STATE: &str = "round_state";

/// A receiver whose frames are sent in turns.
pub(crate) struct InTurns {
    pub inner: Box<dyn Receiver>,
    pub turns: Turns,
}

impl Receiver for InTurns {
    fn correlator(&self) -> Box<dyn Correlator> {
        self.inner.correlator()
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        self.inner.worker()
    }

    fn sequencer(&self) -> Option<Box<dyn Sequencer>> {
        let (turns, gathered) = (self.turns.clone(), Recycled::default());
        Some(Box::new(Gatherer { turns, gathered, round: 0, known: None }))
    }
}

/// The turn, the turns and the round in a frame's header, if it is sent in turns.
pub(crate) fn turn_of(frame: &Frame) -> Option<[usize; 3]> {
    let [turn, turns, round] = TURN_FIELDS.map(|(name, ..)| match frame.header.get(name) {
        Some(Value::Integer(value)) => Some(value as usize),
        _ => None,
    });
    Some([turn?, turns?, round?])
}

struct Gatherer {
    turns: Turns,
    /// The turns of `round` from the first on, with none missing.
    gathered: Recycled<Estimate>,
    round: usize,
    known: Option<Known>,
}

/// The layout that the workers give, that under which a turn is saved, and their joiner.
struct Known {
    own: Arc<EstimateLayout>,
    renamed: Arc<EstimateLayout>,
    joiner: Joiner,
}

impl Gatherer {
    fn gather(&mut self, frame: &mut Frame) -> Result<&'static str, &'static str> {
        let count = self.turns.count();
        let [turn, _, round] =
            turn_of(frame).filter(|mark| mark[1] == count).ok_or("other_plan")?;
        let is_ours = |own: &Estimate| own.transmitters() == self.turns.channels.len();
        let row = frame.estimates.first_mut().filter(|row| is_ours(&row.estimate));
        let row = row.ok_or("other_plan")?;
        let own = Arc::clone(&row.estimate.layout);
        if self.known.take_if(|known| known.own != own).is_some() || turn == 0 {
            self.gathered.clear();
            self.round = round;
        }
        let known = self.known.get_or_insert_with(|| {
            let name = format!("{}{TURNS_SUFFIX}", own.name);
            let renamed = Arc::new(EstimateLayout { name, ..EstimateLayout::clone(&own) });
            Known { joiner: Joiner::new(&self.turns, &own), own, renamed }
        });
        row.estimate.layout = Arc::clone(&known.renamed);
        if (round, turn) != (self.round, self.gathered.len()) {
            return Err("missed_turn");
        }
        let kept = self.gathered.add();
        kept.reshape(&known.renamed, row.estimate.receivers);
        kept.h.copy_from_slice(&row.estimate.h);
        kept.variance.copy_from_slice(&row.estimate.variance);
        if turn + 1 < count {
            return Ok("open");
        }
        let (sample, rows) = (row.sample, frame.estimates.len());
        let matrix = frame.estimates.add();
        (matrix.source, matrix.sample) = (Source::Pilots, sample);
        let joined = known.joiner.join(&self.gathered, &mut matrix.estimate);
        let share = joined.inspect_err(|_| frame.estimates.truncate(rows))?;
        frame.details.set("anchor_error_db", db_from_power(share.into()));
        Ok("joined")
    }
}

impl Sequencer for Gatherer {
    fn follow(&mut self, frame: &mut Frame) {
        let (Ok(state) | Err(state)) = self.gather(frame);
        if state != "open" {
            self.gathered.clear();
        }
        frame.details.set(ROUND_STATE, state);
    }

    fn hash_memory(&self, _: u64, hasher: &mut dyn Hasher) {
        for turn in self.gathered.iter() {
            hasher.write_usize(self.round);
            hasher.write(bytemuck::cast_slice(&turn.h));
        }
    }
}

//! A funnel as the keys `funnel` and `rejections` of `run.json`, and back.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::phy::{Funnel, Rejection, Stage};

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    pub funnel: Value,
    pub rejections: Vec<Reason>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reason {
    reason: String,
    after: String,
    count: u64,
    explanation: String,
}

impl Saved {
    pub fn of(counts: &Funnel) -> Self {
        let (mut funnel, mut rejections) = (json!({}), Vec::new());
        for stage in Stage::ALL {
            funnel[stage.name()] = counts.reached(stage).into();
        }
        funnel["rejected"] = json!({});
        for &(Rejection { reached, reason, explanation }, count) in counts.rejections() {
            let total = &mut funnel["rejected"][reason];
            *total = (total.as_u64().unwrap_or(0) + count).into();
            let [reason, after, explanation] =
                [reason, reached.name(), explanation].map(Into::into);
            rejections.push(Reason { reason, after, count, explanation });
        }
        Self { funnel, rejections }
    }

    fn funnel(&self) -> Option<Funnel> {
        let mut reached = [0; Stage::ALL.len()];
        for (count, stage) in reached.iter_mut().zip(Stage::ALL) {
            *count = self.funnel[stage.name()].as_u64()?;
        }
        let rejection = |saved: &Reason| {
            let reached = Stage::ALL.into_iter().find(|stage| stage.name() == saved.after)?;
            let (reason, explanation) = (interned(&saved.reason), interned(&saved.explanation));
            Some((Rejection { reached, reason, explanation }, saved.count))
        };
        let rejections = self.rejections.iter().map(rejection).collect::<Option<_>>()?;
        Some(Funnel::from_counts(reached, rejections))
    }
}

pub(crate) fn serialize<S: Serializer>(funnel: &Funnel, output: S) -> Result<S::Ok, S::Error> {
    Saved::of(funnel).serialize(output)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Funnel, D::Error> {
    Saved::deserialize(input)?.funnel().ok_or_else(|| D::Error::custom("the funnel is damaged"))
}

/// A word that was read from a run, as the constant that it was. Each is kept once, for good.
pub(crate) fn interned(word: &str) -> &'static str {
    static WORDS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut words = WORDS.lock().unwrap_or_else(PoisonError::into_inner);
    words.get(word).copied().unwrap_or_else(|| {
        let word = &*String::from(word).leak();
        words.insert(word);
        word
    })
}

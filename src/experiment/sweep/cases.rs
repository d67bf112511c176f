//! Each design with each choice of values: its config, or why there is none.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{Budget, Sweep};
use crate::config::{Config, Document, Training};
use crate::experiment::warnings;
use crate::pipeline::{Settings, in_parallel};
use crate::units::Unit::Hertz;
use crate::{Error, Result};

/// One design with one value of each axis.
pub struct Case {
    pub design: usize,
    /// The place of each axis's value.
    pub choice: Vec<usize>,
    pub facts: Result<Facts>,
    /// The first accepted case of the same scene, whose budget this one gets.
    pub reference: usize,
}

/// What an accepted config says before it is run.
pub struct Facts {
    pub transmitters: usize,
    pub pilots_s: f64,
    pub warnings: Vec<String>,
    /// Its `[channel]`, resolved.
    channel: Value,
    /// Of all its keys, and of the files that they name.
    fingerprint: Vec<u8>,
}

impl Sweep {
    /// Checks every case. The first design comes first, and the last axis runs fastest.
    pub(super) fn cases(&self, settings: &Settings) -> Result<Vec<Case>> {
        let mut choices: Vec<(usize, Vec<usize>)> =
            (0..self.designs.len()).map(|one| (one, Vec::new())).collect();
        for axis in &self.axes {
            let longer = |(design, choice): &(usize, Vec<usize>)| {
                let with = |place| (*design, [&choice[..], &[place]].concat());
                (0..axis.values.len()).map(with).collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(longer).collect();
        }
        // The list of cases is whole even if the sweep is stopped.
        let (settings, mut all) =
            (Settings { threads: settings.threads, ..Settings::default() }, Vec::new());
        let check = |(design, choice): &(usize, Vec<usize>)| Ok(self.facts(*design, choice));
        in_parallel(&choices, &settings, check, |place, facts| {
            let (design, choice) = choices[place].clone();
            all.push(Case { design, choice, facts, reference: place });
            Ok(())
        })?;
        all.sort_by_key(|case| case.reference);
        for place in 0..all.len() {
            let is_peer =
                |other: &Case| other.facts.is_ok() && self.share_a_scene(other, &all[place]);
            all[place].reference = all.iter().position(is_peer).unwrap_or(place);
        }
        Ok(all)
    }

    /// The config of a design with a `choice` of values.
    pub(super) fn config(&self, design: usize, choice: &[usize], seed: u64) -> Result<Config> {
        let mut document: Document = self.designs[design].document.clone();
        for (axis, &place) in self.axes.iter().zip(choice) {
            if axis.values[place].is_empty() {
                // Only a key that is there can be removed.
                document.set(&format!("{}=0", axis.key))?;
            }
            document.set(&format!("{}={}", axis.key, axis.values[place]))?;
        }
        Config::new(&document, seed)
    }

    /// The warnings of all cases, each kind once, and of designs that meet different channels.
    pub(super) fn warnings(&self, cases: &[Case]) -> Vec<String> {
        let (mut all, mut kinds) = (Vec::new(), BTreeSet::new());
        for case in cases {
            let (Ok(facts), Ok(first)) = (&case.facts, &cases[case.reference].facts) else {
                continue;
            };
            let has_rival = case.design != cases[case.reference].design;
            let unlike = difference(facts, first, self.budgets.contains(&Budget::None))
                .filter(|_| has_rival);
            let unlike = unlike.map(|key| format!("it differs from the first design in {key}, so the two do not meet the same channel"));
            for text in facts.warnings.iter().chain(&unlike) {
                let kind: String = text.chars().take_while(|c| !c.is_ascii_digit()).collect();
                if kinds.insert((case.design, kind)) {
                    all.push(format!("{}: {text}", self.name(case.design, &case.choice, 0)));
                }
            }
        }
        all
    }

    /// The design if there are several, and the values of the axes from `first_axis` on.
    pub(super) fn name(&self, design: usize, choice: &[usize], first_axis: usize) -> String {
        let axes = self.axes.iter().zip(choice).skip(first_axis);
        let mut parts: Vec<String> =
            axes.map(|(axis, &at)| format!("{} = {}", axis.short_key(), axis.label(at))).collect();
        if self.designs.len() > 1 || parts.is_empty() {
            parts.insert(0, self.designs[design].name.clone());
        }
        parts.join(", ")
    }

    fn share_a_scene(&self, one: &Case, other: &Case) -> bool {
        let pairs = one.choice.iter().zip(&other.choice);
        self.axes.iter().zip(pairs).all(|(axis, (a, b))| a == b || axis.is_of_design())
    }

    fn facts(&self, design: usize, choice: &[usize]) -> Result<Facts> {
        let config = self.config(design, choice, self.seed_of(0))?;
        self.band_hz.iter().try_for_each(|band_hz| require_band(&config, band_hz))?;
        let mut hash = Sha256::new_with_prefix(config.resolved().to_string());
        let folder = config.document().path().parent().unwrap_or(Path::new(""));
        for file in named_files(config.resolved(), folder) {
            hash.update(std::fs::read(&file).map_err(Error::io("read", &file))?);
        }
        Ok(Facts {
            transmitters: config
                .layout()
                .front_ends
                .len()
                .max(config.training().transmitters().len()),
            pilots_s: config.training().duration_s(),
            warnings: warnings::of(&config),
            channel: config.resolved()["channel"].clone(),
            fingerprint: hash.finalize().to_vec(),
        })
    }
}

/// One text that changes with any config, or any file that a config names.
pub fn fingerprint(cases: &[Case]) -> String {
    let mut hash = Sha256::new();
    cases
        .iter()
        .for_each(|case| hash.update(case.facts.as_ref().map_or(&[0][..], |f| &f.fingerprint)));
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What would give two designs different channels. A budget makes their noise the same.
fn difference(one: &Facts, other: &Facts, has_own_noise: bool) -> Option<String> {
    let differs = |(key, value): &(&String, &Value)| {
        let theirs = &other.channel[key];
        !value.is_null()
            && !theirs.is_null()
            && *value != theirs
            && (has_own_noise || *key != "snr")
    };
    let key =
        one.channel.as_object()?.iter().find(differs).map(|(key, _)| format!("channel.{key}"));
    key.or((one.transmitters != other.transmitters).then(|| "its number of transmitters".into()))
}

fn named_files(value: &Value, folder: &Path) -> Vec<PathBuf> {
    match value {
        Value::Object(entries) => {
            entries.values().flat_map(|one| named_files(one, folder)).collect()
        }
        Value::String(text) => [folder.join(text), text.into()]
            .into_iter()
            .find(|path| path.is_file())
            .into_iter()
            .collect(),
        _ => Vec::new(),
    }
}

fn require_band(config: &Config, band_hz: &Range<f64>) -> Result<()> {
    let (sounded, has_tone) = match config.training() {
        Training::Tones(plan) => {
            let (half, last) = (plan.tone_spacing_hz / 2.0, plan.tones.len() - 1);
            let has_tone = (0..=last).any(|at| band_hz.contains(&plan.frequency_hz(at)));
            (plan.frequency_hz(0) - half..plan.frequency_hz(last) + half, has_tone)
        }
        Training::Chips(taps) => (0.0..taps.plan().chip_rate_hz / 2.0, true),
    };
    if has_tone && sounded.start <= band_hz.start && band_hz.end <= sounded.end {
        return Ok(());
    }
    let [low, high] = [sounded.start, sounded.end].map(|hz| Hertz.format(hz));
    Err(Error::setting(
        "--band",
        format!("this design sounds {low} to {high}"),
        "name a band within that",
    ))
}

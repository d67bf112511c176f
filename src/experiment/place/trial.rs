//! Writes the config that tries a choice of front ends.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Value, json};

use super::budget::{Budget, snr_db};
use super::matrices::stated_position;
use super::select::Selection;
use crate::analysis::select::{Beam, plain_beam, weight_on};
use crate::experiment::output::{create, write_file};
use crate::phy::hb::{BitTable, FecRate, HbCode, PRECODER_VERSION, Precoder, Sender};
use crate::pilot::hb::FIRST_SUBCARRIER;
use crate::run::Run;
use crate::{Error, Result};

/// The SNR that the bit table keeps in reserve.
const MARGIN_DB: f64 = 3.0;
/// The payload, where the run had none.
const PAYLOAD_BYTES: u64 = 5000;

/// Who is served while a detector's payload is tried.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    /// That detector alone, by its best front ends
    Alone,
    /// All users, each by its own front ends
    Assignment,
    /// All users, with weights that keep them apart
    ZeroForcing,
}

/// Which prediction to try, and where to write its config.
pub struct TrialRequest<'a> {
    pub detector: usize,
    pub scheme: Scheme,
    pub path: &'a Path,
    pub force: bool,
}

/// A config that was written.
#[derive(Serialize)]
pub struct Trial {
    pub path: String,
    pub precoder: Option<String>,
    pub detector: usize,
    pub scheme: Scheme,
    /// The `--seed` that gives the run's channel again.
    pub seed: u64,
    /// What its frames should measure.
    pub payload_snr_db: f64,
    /// What its bit table and code carry during the payload.
    pub bits_per_symbol: f64,
}

/// Writes the run's config with a payload that is sent as `selection` chose.
pub fn write_trial(run: &Run, selection: &Selection, request: &TrialRequest<'_>) -> Result<Trial> {
    let TrialRequest { detector, scheme, path, force } = *request;
    let (moment, budget) = &selection.basis;
    let mut config = held_still(&run.summary()["config"], moment.time_s, budget);
    let beams = beams(selection, request)?;
    let waveform = &mut config["waveform"];
    let code = code(waveform);
    let Loading { table, scale, snr_db } = Loading::new(budget, detector, &beams, code)?;
    waveform["bits"] = table.to_string().into();
    waveform["for_detector"] = detector.into();
    waveform["payload_bytes"] = waveform["payload_bytes"]
        .as_u64()
        .filter(|&bytes| bytes > 0)
        .unwrap_or(PAYLOAD_BYTES)
        .into();

    let beside = (scheme != Scheme::Alone).then(|| precoder_path(path)).transpose()?;
    waveform["serving"] =
        json!(beside.is_none().then(|| &selection.detectors[detector].front_ends));
    waveform["precoder"] = json!(beside.as_ref().and_then(|file| file.file_name()?.to_str()));
    let seed = run.summary()["seed"].as_u64().unwrap_or(0);
    let keys = toml::to_string(&without_nulls(&config))
        .map_err(|cause| Error::file(run.folder(), cause.to_string(), "copy the run again"))?;
    if let Some(beside) = &beside {
        // The weights of a config that stays must stay too.
        if path.is_dir() || (path.is_file() && !force) {
            create(path, false)?;
        }
        let precoder = precoder(&beams, &budget.estimate.layout.transmitters, scale);
        write_file(beside, force, |output| Ok(serde_json::to_writer(output, &precoder)?))?;
    }
    write_file(path, force, |output| {
        writeln!(output, "# Sends payloads to detector {detector}, as `pilotwave select` chose.")?;
        writeln!(output, "# Its frames should measure a payload_snr_db of {snr_db:.1}.")?;
        writeln!(output, "# A random channel is the run's again with --seed {seed}.\n\n{keys}")
    })?;
    let tones = FIRST_SUBCARRIER..FIRST_SUBCARRIER + budget.estimate.layout.axis.len();
    let coded_bits: usize = tones.map(|subcarrier| table.bits(subcarrier)).sum();
    Ok(Trial {
        path: path.display().to_string(),
        precoder: beside.map(|path| path.display().to_string()),
        detector,
        scheme,
        seed,
        payload_snr_db: snr_db,
        bits_per_symbol: (coded_bits * code.block_bits) as f64 / code.sent_bits() as f64,
    })
}

/// The beams that are sent, with that of the detector first.
fn beams(selection: &Selection, request: &TrialRequest<'_>) -> Result<Vec<Beam>> {
    let absent = |cure: String| {
        Error::setting("--detector", format!("detector {} is not served", request.detector), cure)
    };
    let together = match request.scheme {
        Scheme::Alone => {
            let own = selection.detectors.get(request.detector);
            let own =
                own.ok_or_else(|| absent(format!("use 0 to {}", selection.detectors.len() - 1)))?;
            let indices = &selection.basis.1.estimate.layout.transmitters;
            let places = (0..indices.len()).filter(|&tx| own.front_ends.contains(&indices[tx]));
            return Ok(vec![plain_beam(&places.collect::<Vec<_>>())]);
        }
        Scheme::Assignment => &selection.assignment,
        Scheme::ZeroForcing => &selection.zero_forcing,
    };
    let no_users =
        || Error::setting("--scheme", "it is for several users", "name them with --users");
    let together = together.as_ref().ok_or_else(no_users)?;
    let own = together.users.iter().position(|user| user.detector == request.detector);
    let mut beams = together.beams.clone();
    beams.swap(0, own.ok_or_else(|| absent("name one of --users".into()))?);
    Ok(beams)
}

/// The bits on each subcarrier, and what follows from them.
struct Loading {
    table: BitTable,
    /// What the weights are multiplied by, to keep each light's limit on the loaded subcarriers.
    scale: f32,
    snr_db: f64,
}

impl Loading {
    fn new(budget: &Budget, detector: usize, beams: &[Beam], code: HbCode) -> Result<Self> {
        let gains = budget.gains(usize::MAX);
        let levels = gains.levels(detector, beams, 0);
        let snrs: Vec<_> = budget.levels(levels.clone(), 1.0).iter().map(|[a, b]| a / b).collect();
        let table = BitTable::for_snrs(&snrs, code, MARGIN_DB);
        let used: Vec<_> =
            (0..gains.tones).filter(|tone| table.bits(FIRST_SUBCARRIER + tone) > 0).collect();
        if used.is_empty() {
            return Err(Error::Failed(format!(
                "detector {detector} would not get one bit on any subcarrier; try another \
                 --detector or --scheme, or more --front-ends"
            )));
        }
        let mut powers = vec![0.0; gains.transmitters];
        for (tx, weights) in beams.iter().flatten() {
            let energy: f32 = used.iter().map(|&tone| weight_on(weights, tone).norm_sqr()).sum();
            powers[*tx] += energy / used.len() as f32;
        }
        let most = powers.into_iter().fold(1.0, f32::max);
        // The loaded subcarriers share the power of all.
        let boost = gains.tones as f64 / used.len() as f64 / f64::from(most);
        let levels = budget.levels(used.iter().map(|&tone| levels[tone]).collect(), boost);
        Ok(Self { table, scale: most.sqrt().recip(), snr_db: snr_db(&levels) })
    }
}

/// The code of a resolved `waveform`.
fn code(waveform: &Value) -> HbCode {
    let mut code = HbCode::default();
    let rate = FecRate::ALL.into_iter().find(|(name, _)| waveform["fec_rate"] == *name);
    code.rate = rate.map_or(code.rate, |(_, rate)| rate);
    code.block_bits = HbCode::BLOCK_BITS
        .into_iter()
        .find(|&bits| waveform["block_size"] == bits)
        .unwrap_or(code.block_bits);
    code
}

/// The `resolved` config with its detectors where they were at `time_s`, all front ends sending at
/// once, and the noise as it was.
fn held_still(resolved: &Value, time_s: f64, budget: &Budget) -> Value {
    let (mut config, mut has_moved) = (resolved.clone(), false);
    for (rx, keys) in entries(&mut config["detector"]).enumerate() {
        let position = json!(stated_position(resolved, rx, time_s));
        has_moved |= keys["position"] != position;
        keys["position"] = position;
        clear(keys, &["waypoints", "speed"]);
    }
    let is_in_turns = !config["turns"].is_null();
    if is_in_turns {
        entries(&mut config["ofe"]).for_each(|keys| clear(keys, &["channel", "port"]));
        clear(&mut config["waveform"], &["comb_spacing", "pilot_symbols", "prefix_id"]);
        clear(&mut config, &["turns", "radio"]);
    }
    // `snr` is relative to the pilots' power, which the choice of front ends leaves as it is.
    if (has_moved || is_in_turns) && config["channel"]["snr"].is_number() {
        config["channel"]["snr"] = ((budget.pilot_snr_db() * 100.0).round() / 100.0).into();
    }
    // A payload may outlast the interval, and a calibration's path was from another folder.
    clear(&mut config["channel"], &["frame_interval"]);
    clear(&mut config["estimate"], &["calibration"]);
    config
}

fn entries(list: &mut Value) -> impl Iterator<Item = &mut Value> {
    list.as_array_mut().into_iter().flatten().filter(|entry| entry.is_object())
}

fn clear(section: &mut Value, keys: &[&str]) {
    for key in keys {
        section.get_mut(key).map(Value::take);
    }
}

/// TOML has no null: a key that is not set is left out.
fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        Value::Object(keys) => {
            let set = keys.iter().filter(|(_, value)| !value.is_null());
            Value::Object(set.map(|(key, value)| (key.clone(), without_nulls(value))).collect())
        }
        other => other.clone(),
    }
}

/// Where the weights of the config at `path` go.
fn precoder_path(path: &Path) -> Result<PathBuf> {
    let is_stream = path == Path::new("-") || (path.exists() && !path.is_file() && !path.is_dir());
    if is_stream || path.file_name().and_then(|name| name.to_str()).is_none() {
        let problem = "the weights go into a file beside the config, which names it";
        return Err(Error::setting("-o", problem, "name a file, in UTF-8"));
    }
    Ok(path.with_extension("precoder.json"))
}

fn precoder(beams: &[Beam], indices: &[u32], scale: f32) -> Precoder {
    let stream = |beam: &Beam| {
        let senders = beam.iter().map(|(tx, weights)| Sender {
            ofe: indices[*tx],
            weights: weights.iter().map(|weight| [weight.re * scale, weight.im * scale]).collect(),
        });
        senders.collect()
    };
    Precoder { precoder_version: PRECODER_VERSION, streams: beams.iter().map(stream).collect() }
}

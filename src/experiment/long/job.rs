//! All that decides the frames of a run. Only runs of one job may be joined.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::capture::{Capture, CaptureOptions, Corrections, files_of};
use crate::config::ReceiverConfig;
use crate::experiment::Options;
use crate::phy::Filter;
use crate::run::{Run, RunWriter};

/// The keys of `run.json` that describe a job.
const KEYS: [&str; 7] =
    ["pilotwave_version", "input", "config", "corrections", "filter", "job", "shard"];
/// The keys of `input` that change when a capture is moved.
const PLACE_KEYS: [&str; 2] = ["path", "notes"];
/// A file is known by its length and by so many pieces of it, spread evenly.
const PIECES: u64 = 16;
const PIECE_BYTES: u64 = 4096;

/// Those keys, with their values.
pub struct Job(Value);

impl Job {
    pub fn new(capture: &Capture, config: &ReceiverConfig, options: &Options) -> Self {
        let path = Path::new(&capture.info().path);
        let files = files_of(path, &CaptureOptions::default()).unwrap_or_else(|| vec![path.into()]);
        let calibration = options.calibration.as_ref().or(config.calibration.as_ref());
        let filter = &options.pipeline.filter;
        let level = format!("{:?}", crate::kernel::level());
        Self(json!({
            "pilotwave_version": env!("CARGO_PKG_VERSION"),
            "config": config.resolved(),
            "input": capture.info(),
            "corrections": Some(&options.corrections).filter(|&all| *all != Corrections::default()),
            "filter": (*filter != Filter::default()).then_some(filter),
            "shard": options.shard,
            "job": {
                "input_digest": digest(&files).filter(|_| path != Path::new("-")),
                "calibration_digest": calibration.and_then(|path| digest(std::slice::from_ref(path))),
                "keep_payload": options.keep_payload,
                "keep_tracking": options.keep_tracking,
                "no_payload": options.skip_payload,
                "instructions": level.split('(').next().map(str::to_lowercase),
            },
        }))
    }

    /// The job of which `run` is the whole or a shard.
    pub fn of_whole(run: &Run) -> Self {
        let keys = KEYS.into_iter().filter(|&key| key != "shard");
        Self(keys.map(|key| (key, run.summary()[key].clone())).collect())
    }

    /// Notes it in `run`.
    pub fn record(&self, run: &mut RunWriter) {
        let entries = self.0.as_object().into_iter().flatten();
        entries.filter(|(_, value)| !value.is_null()).for_each(|(key, value)| run.set(key, value));
    }

    /// The first thing in which the job of `summary` differs: `KEY is THEIRS, not OURS`.
    pub fn difference(&self, summary: &Value) -> Option<String> {
        let keys = KEYS.into_iter().filter(|&key| key != "shard" || self.0.get(key).is_some());
        keys.into_iter().find_map(|key| difference(key, &summary[key], &self.0[key]))
    }
}

fn difference(path: &str, theirs: &Value, ours: &Value) -> Option<String> {
    match (theirs, ours) {
        (Value::Object(a), Value::Object(b)) => {
            let keys = a.keys().chain(b.keys());
            keys.filter(|key| path != "input" || !PLACE_KEYS.contains(&key.as_str()))
                .find_map(|key| difference(&format!("{path}.{key}"), &theirs[key], &ours[key]))
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => (a.iter().zip(b).enumerate())
            .find_map(|(place, (a, b))| difference(&format!("{path}[{place}]"), a, b)),
        // Reading a number back may change its last bit.
        (Value::Number(a), Value::Number(b)) if is_near(a.as_f64()?, b.as_f64()?) => None,
        _ => (theirs != ours).then(|| format!("{path} is {}, not {}", brief(theirs), brief(ours))),
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
}

fn brief(value: &Value) -> String {
    match value {
        Value::Null => "absent".to_owned(),
        _ => console::truncate_str(&value.to_string(), 60, "...").into_owned(),
    }
}

/// There is none for a pipe, which can be read only once.
fn digest(files: &[PathBuf]) -> Option<String> {
    let mut hasher = crc32fast::Hasher::new();
    for path in files {
        hasher.update(&path.is_file().then(|| pieces(path))?.ok()?);
    }
    Some(format!("{:08x}", hasher.finalize()))
}

fn pieces(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len();
    let mut bytes = length.to_le_bytes().to_vec();
    for piece in 0..PIECES {
        file.seek(SeekFrom::Start(length.saturating_sub(PIECE_BYTES) / (PIECES - 1) * piece))?;
        file.by_ref().take(PIECE_BYTES).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

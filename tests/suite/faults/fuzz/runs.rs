//! Damaged run folders, through the commands that read them.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use pilotwave::experiment::ExportFormat;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::*;
use crate::faults::bench::{Folder, PM, WIFI};

#[derive(Clone, Debug)]
enum Damage {
    /// A value of `run.json`, or of a line of `frames.jsonl`, is replaced.
    Summary(Index, Value),
    Line(Index, Value),
    /// A file is cut, has a byte of its start changed, ends in one repeated byte, or is missing.
    Cut(Index, Index),
    Byte(Index, usize, u8),
    Fill(Index, u8),
    Missing(Index),
}

fn damage() -> impl Strategy<Value = Damage> {
    let values = json!([
        null, true, 0, 1, 3, -1, 0.5, 1e-300, 1e300, -1e300, 100_000_000, 1u64 << 40, u64::MAX,
        i64::MIN, "", "é", "../..", "delay", "frequency", [], [0], [[]], {}, { "a": 1 }
    ]);
    let (place, value) = (any::<Index>, || select(values.as_array().unwrap().clone()));
    prop_oneof![
        6 => (place(), value()).prop_map(|(at, value)| Damage::Summary(at, value)),
        6 => (place(), value()).prop_map(|(at, value)| Damage::Line(at, value)),
        1 => (place(), place()).prop_map(|(file, at)| Damage::Cut(file, at)),
        2 => (place(), 0..160usize, any::<u8>()).prop_map(|(file, at, to)| Damage::Byte(file, at, to)),
        3 => (place(), select(vec![0u8, 0x01, 0x7f, 0xfe, 0xff])).prop_map(|(file, to)| Damage::Fill(file, to)),
        1 => place().prop_map(Damage::Missing),
    ]
}

fn files_in(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else { return vec![path.to_owned()] };
    let mut files: Vec<_> = entries.flat_map(|entry| files_in(&entry.unwrap().path())).collect();
    files.sort();
    files
}

/// The JSON pointer of every value within `value`.
fn pointers(value: &Value, at: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(all) => all.iter().map(|(key, one)| (format!("{at}/{key}"), one)).collect(),
        Value::Array(all) => {
            (0..4).zip(all).map(|(key, one)| (format!("{at}/{key}"), one)).collect()
        }
        _ => Vec::new(),
    };
    children.into_iter().flat_map(|(at, one)| pointers(one, &at).into_iter().chain([at])).collect()
}

/// Replaces a value in a file of one or more JSON documents, unless that is damaged already.
fn replace(file: &Path, place: &Index, value: &Value) -> Option<()> {
    let text = fs::read(file).ok()?;
    let documents = serde_json::Deserializer::from_slice(&text).into_iter::<Value>();
    let mut all = Value::Array(documents.collect::<Result<_, _>>().ok()?);
    let pointers = Some(pointers(&all, "")).filter(|all| !all.is_empty())?;
    println!("{} = {value}", place.get(&pointers));
    *all.pointer_mut(&pointers[place.index(pointers.len())])? = value.clone();
    let lines: Vec<String> = all.as_array()?.iter().map(|one| format!("{one}\n")).collect();
    fs::write(file, lines.concat()).ok()
}

impl Damage {
    fn apply(&self, run: &Path, files: &[PathBuf]) -> Option<()> {
        let edit = |file: &Index, change: &dyn Fn(&mut Vec<u8>)| {
            let mut bytes = fs::read(file.get(files)).ok().filter(|bytes| !bytes.is_empty())?;
            println!("{}", file.get(files).display());
            change(&mut bytes);
            fs::write(file.get(files), bytes).ok()
        };
        match self {
            Self::Summary(place, value) => replace(&run.join("run.json"), place, value),
            Self::Line(place, value) => replace(&run.join("frames.jsonl"), place, value),
            Self::Cut(file, at) => edit(file, &|bytes| bytes.truncate(at.index(bytes.len()))),
            Self::Byte(file, at, to) => {
                edit(file, &|bytes| bytes.iter_mut().skip(*at).take(1).for_each(|byte| *byte = *to))
            }
            Self::Fill(file, to) => {
                edit(file, &|bytes| bytes.iter_mut().skip(128).for_each(|byte| *byte = *to))
            }
            Self::Missing(file) => fs::remove_file(file.get(files)).ok(),
        }
    }
}

fn commands() -> Vec<String> {
    let name = |format: &ExportFormat| format.to_possible_value().unwrap().get_name().to_owned();
    let exports =
        ExportFormat::value_variants().iter().map(|to| format!("export run --to {}", name(to)));
    exports.chain(["report run", "report run", "calibrate run"].map(String::from)).collect()
}

fn fuzz_run(keys: &str) {
    let folder = Folder::new();
    folder.write("sent.toml", format!("waveform = {{ {keys}, frames = 3 }}"));
    folder.summary("loopback sent.toml -o run --keep-payload --keep-tracking");
    let (files, mut statuses) = (files_in(&folder.path("run")), [0; 3]);
    let sound: Vec<Vec<u8>> = files.iter().map(|file| fs::read(file).unwrap()).collect();
    fuzz(
        60,
        (proptest::collection::vec(damage(), 1..4), select(commands())),
        |(damages, command)| {
            files.iter().zip(&sound).for_each(|(file, bytes)| fs::write(file, bytes).unwrap());
            for damage in &damages {
                damage.apply(&folder.path("run"), &files);
            }
            let output = folder.capped(&format!("{command} -o out --force"));
            let message = String::from_utf8_lossy(&output.stderr);
            let status = output.status.code().filter(|&status| status < 3);
            assert!(
                status.is_some() && !message.contains("panicked"),
                "{}: {message}",
                output.status
            );
            statuses[status.unwrap() as usize] += 1;
        },
    );
    assert!(statuses[0] > 0 && statuses[1] > 0, "{statuses:?}");
}

#[test]
fn of_tones() {
    fuzz_run(WIFI);
}

#[test]
fn of_taps() {
    fuzz_run(PM);
}

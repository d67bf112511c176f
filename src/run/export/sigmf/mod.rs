//! A second set of SigMF metadata for a run's capture, with an annotation for each frame.

mod original;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Selection;
use crate::run::{Run, list};
use crate::{Error, Result};
use original::{Original, START, pair};

/// It marks our annotations, so that a later export replaces them.
const GENERATOR: &str = "pilotwave export";
const COPIED: [&str; 9] = [
    "format",
    "set",
    "row",
    "mcs",
    "snr_db",
    "cfo_hz",
    "transmitter_address",
    "receiver_address",
    "ssid",
];

/// A run whose capture has been found.
pub(crate) struct Annotated<'a> {
    run: &'a Run,
    selection: &'a Selection,
    original: Original,
    losses: Vec<(u64, u64)>,
    rate_hz: f64,
}

impl<'a> Annotated<'a> {
    /// `capture` says where the capture is, if not where the run read it.
    pub fn new(run: &'a Run, selection: &'a Selection, capture: Option<&Path>) -> Result<Self> {
        let (original, rate_hz) = (Original::find(run, capture)?, run.sample_rate_hz()?);
        Ok(Self { run, selection, losses: original.losses(), original, rate_hz })
    }

    /// The metadata file that `path` names, and the link to the samples that must be made beside
    /// it, if any. Neither may take the place of a recording.
    pub fn files(&self, path: &Path, force: bool) -> Result<(PathBuf, Option<PathBuf>)> {
        let [meta, data] = pair(path);
        let is_same = |a: &Path, b: &Path| {
            a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
        };
        if self.original.meta.as_deref().is_some_and(|own| is_same(own, &meta)) {
            let problem = "this is the capture's own metadata, which is never replaced";
            return Err(Error::file(&meta, problem, "choose another name"));
        }
        if is_same(&data, &self.original.data) {
            return Ok((meta, None));
        }
        if data.is_symlink() && !force {
            return Err(Error::file(&data, "it exists", "choose another name, or give --force"));
        }
        if data.exists() && !data.is_symlink() {
            return Err(Error::file(&data, "it holds other samples", "choose another name"));
        }
        Ok((meta, Some(data)))
    }

    /// Makes `link` lead to the samples. Viewers look for them under the metadata's name.
    pub fn link(&self, link: &Path) -> Result<()> {
        #[cfg(not(unix))]
        use std::fs::hard_link as make_link;
        #[cfg(unix)]
        use std::os::unix::fs::symlink as make_link;

        let make = || {
            let data = self.original.data.canonicalize()?;
            // Beside the samples, it still holds after their folder is moved.
            let folder = std::path::absolute(link)?.with_file_name("").canonicalize()?;
            let near = data.strip_prefix(folder).ok().filter(|_| cfg!(unix));
            if link.is_symlink() {
                fs::remove_file(link)?;
            }
            make_link(near.unwrap_or(&data), link)
        };
        make().map_err(Error::io("create", link))
    }

    /// Writes the capture's metadata with ours merged in, and returns the number of ours.
    pub fn write(&self, output: &mut dyn Write) -> io::Result<u64> {
        let head = format!("{:#}", self.head());
        write!(output, "{},\n  \"annotations\": [", head.strip_suffix("\n}").unwrap_or(&head))?;
        let mut separator = "";
        let mut put = |annotation: &Value| {
            write!(output, "{}\n    {annotation}", std::mem::replace(&mut separator, ","))
        };
        let lines = self.selection.lines(self.run).map_err(io::Error::other)?;
        let mut ours = lines.map(|line| line.map(|line| self.annotation(&line))).peekable();
        let mut count = 0;
        // Both lists are in the order of their starts, as the format demands.
        let mut merge = |theirs: Option<&Value>| {
            let limit = theirs.and_then(|theirs| theirs[START].as_f64());
            let is_due = |own: &Value| limit.is_none() || own[START].as_f64() <= limit;
            while let Some(own) = ours.next_if(|own| own.as_ref().map_or(true, is_due)) {
                put(&own.map_err(io::Error::other)?)?;
                count += 1;
            }
            theirs.map_or(Ok(()), &mut put)
        };
        self.original.annotations(&mut |theirs| {
            if theirs["core:generator"] == GENERATOR { Ok(()) } else { merge(Some(&theirs)) }
        })?;
        merge(None)?;
        writeln!(output, "\n  ]\n}}").map(|()| count)
    }

    fn head(&self) -> Value {
        let mut head = self.original.head.clone();
        let mut extensions = list(&head["global"]["core:extensions"]).to_vec();
        if extensions.iter().all(|extension| extension["name"] != "pilotwave") {
            extensions.push(json!({ "name": "pilotwave", "version": "1.0.0", "optional": true }));
        }
        head["global"]["core:extensions"] = extensions.into();
        if let Some(global) = head["global"].as_object_mut() {
            global.shift_remove("core:dataset");
        }
        head
    }

    fn annotation(&self, line: &Value) -> Value {
        let sample = line["sample"].as_u64().unwrap_or(0);
        let segment = self.losses.partition_point(|&(first, _)| first <= sample).saturating_sub(1);
        let start = sample.saturating_sub(self.losses[segment].1);
        // A line with no length vouches only for the part before its pilots.
        let known = || Some(line["estimates"][0]["sample"].as_u64()?.saturating_sub(sample));
        let length = line["length_samples"].as_u64().or_else(known).unwrap_or(1);
        let samples = self.run.summary()["input"]["samples"].as_u64().unwrap_or(u64::MAX);
        let [lower_hz, upper_hz] = self.edges_hz(line, segment);
        let word = |key: &str| line[key].as_str();
        let words = ["frame_type", "transmitter_address", "ssid"].into_iter().filter_map(word);
        let snr = line["snr_db"].as_f64().map(|db| format!("SNR {db:.1} dB"));
        let is_bad = list(&line["psdus"]).iter().any(|psdu| psdu["ok"] == false);
        let comment: Vec<&str> = snr
            .as_deref()
            .into_iter()
            .chain(words)
            .chain(is_bad.then_some("bad checksum"))
            .collect();
        let mut annotation = json!({
            START: start.saturating_add(self.original.offset()),
            "core:sample_count": length.min(samples.saturating_sub(start)),
            "core:label": format!("{} {}", word("format").unwrap_or("frame"), line["index"]),
            // Viewers show a comment as a tooltip, which may be read as markup.
            "core:comment": comment.join(", ").replace('<', "\\x3c").replace('&', "\\x26"),
            "core:generator": GENERATOR,
            "core:freq_lower_edge": lower_hz,
            "core:freq_upper_edge": upper_hz,
            "pilotwave:frame": line["index"],
        });
        for key in COPIED.into_iter().filter(|&key| !line[key].is_null()) {
            annotation[format!("pilotwave:{key}")] = line[key].clone();
        }
        annotation
    }

    fn edges_hz(&self, line: &Value, segment: usize) -> [f64; 2] {
        let number = |value: &Value| value.as_f64().unwrap_or(0.0);
        let centre_hz = number(&self.original.head["captures"][segment]["core:frequency"]);
        let (offset_hz, band_hz) = (number(&line["band_offset_hz"]), number(&line["bandwidth_hz"]));
        let format = self.run.summary()["input"]["format"].as_str();
        let is_real = format.is_some_and(|format| format.starts_with('r'));
        let edges_hz = if is_real { [0.0, band_hz] } else { [-band_hz / 2.0, band_hz / 2.0] };
        let half_hz = self.rate_hz / 2.0;
        edges_hz.map(|hz| centre_hz + (offset_hz + hz).clamp(-half_hz, half_hz))
    }
}

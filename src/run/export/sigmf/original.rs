//! The capture that a run was made from, and its own metadata, which is only ever read.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::Deserializer;
use serde::de::{DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value, json};

use crate::capture::is_packed;
use crate::run::{Run, list};
use crate::{Error, Result};

pub(super) const START: &str = "core:sample_start";

const NAME_A_PLAIN_COPY: &str = "name that capture, as SigMF or raw samples, with --capture PATH";

/// A file of plain samples.
pub(super) struct Original {
    pub data: PathBuf,
    /// A raw file has none.
    pub meta: Option<PathBuf>,
    /// All of the metadata but the annotations.
    pub head: Value,
}

impl Original {
    /// The capture at `named`, or else where `run` says that it was.
    pub fn find(run: &Run, named: Option<&Path>) -> Result<Self> {
        let input = &run.summary()["input"];
        let Some(recorded) = input["path"].as_str() else {
            let problem = "it was not made from a capture, so there is nothing to annotate";
            return Err(Error::file(
                run.folder(),
                problem,
                "save the samples, and use `rx` on them",
            ));
        };
        let path = named.unwrap_or(Path::new(recorded));
        let container = input["container"].as_str().filter(|_| named.is_none());
        if let Some(container) = container.filter(|own| !["sigmf", "raw"].contains(own)) {
            let problem =
                format!("SigMF cannot describe the samples inside a file of type {container}");
            return Err(Error::file(path, problem, NAME_A_PLAIN_COPY));
        }
        let [meta, conforming] = pair(path);
        // The metadata of a file with a name of its own has another extension.
        let meta =
            [meta, path.with_extension("sigmf-meta")].into_iter().find(|meta| meta.is_file());
        let mut original = Self { data: path.to_owned(), meta: None, head: json!({}) };
        if let Some(meta) = meta {
            let head = read(&meta, &mut |_| Ok(())).map_err(Error::io("read", &meta))?;
            let dataset = head["global"]["core:dataset"].as_str().map(Path::new);
            let dataset = dataset.and_then(Path::file_name).map(|name| meta.with_file_name(name));
            let data = dataset.unwrap_or(conforming);
            if path == meta || path == data || !path.is_file() {
                original = Self { data, meta: Some(meta), head };
            }
        }
        original.complete(input);
        original.check(input)?;
        Ok(original)
    }

    /// Fills in what only the run knows, as for a raw file.
    fn complete(&mut self, input: &Value) {
        let global = &mut self.head["global"];
        if !global.is_object() {
            *global = json!({});
        }
        let known = [
            ("core:datatype", &input["format"]),
            ("core:sample_rate", &input["sample_rate"]),
            ("core:num_channels", &input["channels"]),
            ("core:version", &json!("1.2.0")),
        ];
        for (key, value) in known {
            if global[key].is_null() {
                global[key] = value.clone();
            }
        }
        if list(&self.head["captures"]).is_empty() {
            self.head["captures"] = json!([{ START: 0 }]);
        }
    }

    /// Refuses a file that cannot be the run's, or whose samples are packed.
    fn check(&self, input: &Value) -> Result<()> {
        let Some(bytes) =
            self.data.metadata().ok().filter(|own| own.is_file()).map(|own| own.len())
        else {
            let cure = "say where it is now with --capture PATH";
            return Err(Error::file(&self.data, "the run's capture is not here", cure));
        };
        if is_packed(&self.data) {
            return Err(Error::file(
                &self.data,
                "SigMF cannot describe compressed samples",
                NAME_A_PLAIN_COPY,
            ));
        }
        let format = input["format"].as_str().unwrap_or_default();
        let bits =
            format.trim_matches(|symbol: char| !symbol.is_ascii_digit()).parse().unwrap_or(8);
        let parts =
            input["channels"].as_u64().unwrap_or(1) * (1 + u64::from(format.starts_with('c')));
        let extra = [
            &self.head["captures"][0]["core:header_bytes"],
            &self.head["global"]["core:trailing_bytes"],
        ];
        let bytes =
            extra.iter().filter_map(|bytes| bytes.as_u64()).fold(bytes, u64::saturating_sub);
        let samples = bytes / (parts * bits / 8_u64).max(1);
        match input["samples"].as_u64() {
            Some(read) if read != samples => {
                let problem =
                    format!("as plain samples it holds {samples}, and the run read {read}");
                Err(Error::file(&self.data, problem, NAME_A_PLAIN_COPY))
            }
            _ => Ok(()),
        }
    }

    /// For each segment, the run's count at its start, and the samples that were lost up to there.
    /// A run counts lost samples, and the file does not.
    pub fn losses(&self) -> Vec<(u64, u64)> {
        let (mut lead, mut lost) = (None, 0.0);
        let segment = |segment: &Value| {
            let start = segment[START].as_f64().unwrap_or(0.0);
            let now = segment["core:global_index"].as_f64().map(|index| index - start);
            lost += lead.zip(now).map_or(0.0, |(before, now): (f64, f64)| (now - before).max(0.0));
            lead = now.or(lead).or(Some(0.0));
            ((start - self.offset() as f64 + lost) as u64, lost as u64)
        };
        list(&self.head["captures"]).iter().map(segment).collect()
    }

    /// The index that the metadata gives to the file's first sample.
    pub fn offset(&self) -> u64 {
        self.head["global"]["core:offset"].as_f64().unwrap_or(0.0) as u64
    }

    /// Gives `take` each of its own annotations.
    pub fn annotations(&self, take: Take<'_>) -> io::Result<()> {
        self.meta.as_deref().map_or(Ok(()), |meta| read(meta, take).map(drop))
    }
}

/// The metadata file and the data file that `path` names, by either or by their stem.
pub(super) fn pair(path: &Path) -> [PathBuf; 2] {
    let is_suffix = |own| ["sigmf-meta", "sigmf-data", "sigmf"].iter().any(|suffix| own == *suffix);
    let stem = match path.extension() {
        Some(own) if is_suffix(own) => path.with_extension(""),
        _ => path.to_owned(),
    };
    ["sigmf-meta", "sigmf-data"].map(|suffix| stem.with_added_extension(suffix))
}

type Take<'a> = &'a mut dyn FnMut(Value) -> io::Result<()>;

/// Returns the metadata without its annotations, which go to `take` and are not held.
fn read(meta: &Path, take: Take<'_>) -> io::Result<Value> {
    let mut file = BufReader::new(File::open(meta)?);
    let mark = "\u{feff}".as_bytes();
    if file.fill_buf()?.starts_with(mark) {
        file.consume(mark.len());
    }
    let mut reading = Reading { take, failure: None };
    let head = serde_json::Deserializer::from_reader(file).deserialize_map(&mut reading);
    reading.failure.map_or_else(|| Ok(head?), Err)
}

struct Reading<'a> {
    take: Take<'a>,
    failure: Option<io::Error>,
}

impl<'de> Visitor<'de> for &mut Reading<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("SigMF metadata")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let mut head = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            if key == "annotations" {
                entries.next_value_seed(&mut *self)?;
            } else {
                head.insert(key, entries.next_value()?);
            }
        }
        Ok(head.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        while let Some(item) = items.next_element()? {
            if let Err(error) = (self.take)(item) {
                self.failure = Some(error);
                return Err(serde::de::Error::custom("stopped"));
            }
        }
        Ok(Value::Null)
    }
}

impl<'de> DeserializeSeed<'de> for &mut Reading<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, list: D) -> Result<Value, D::Error> {
        list.deserialize_seq(self)
    }
}

//! Reads the metadata of a SigMF recording.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::{Error, Result};

/// The largest metadata file that is read or written.
pub(super) const METADATA_LIMIT_BYTES: u64 = 256 << 20;
/// Metadata up to this size is parsed in memory, which is several times as fast as a stream.
const IN_MEMORY_BYTES: u64 = 16 << 20;

/// The two files of a recording.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub meta: PathBuf,
    pub data: PathBuf,
}

impl Pair {
    /// The recording that `path` names, by either file or by its stem.
    pub fn named(path: &Path) -> Self {
        let stem = match path.extension().and_then(|extension| extension.to_str()) {
            Some("sigmf-meta" | "sigmf-data" | "sigmf") => path.with_extension(""),
            _ => path.to_owned(),
        };
        let with = |suffix: &str| {
            let mut name = stem.clone().into_os_string();
            name.push(suffix);
            PathBuf::from(name)
        };
        Self { meta: with(".sigmf-meta"), data: with(".sigmf-data") }
    }
}

/// What a receiver needs of the metadata.
#[derive(Debug, Deserialize)]
pub(super) struct Metadata {
    pub global: Global,
    #[serde(default, deserialize_with = "fold::<Segment, _, _>")]
    pub captures: Segments,
    #[serde(default, deserialize_with = "fold::<Annotation, _, _>")]
    pub annotations: Annotated,
}

#[derive(Debug, Deserialize)]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub datatype: Option<String>,
    #[serde(rename = "core:sample_rate")]
    pub sample_rate_hz: Option<f64>,
    #[serde(rename = "core:num_channels")]
    pub channels: Option<usize>,
    #[serde(rename = "core:dataset")]
    pub dataset: Option<PathBuf>,
    #[serde(rename = "core:offset", default)]
    pub first_index: f64,
    #[serde(rename = "core:trailing_bytes", default)]
    pub trailing_bytes: u64,
}

#[derive(Deserialize)]
struct Segment {
    #[serde(rename = "core:sample_start")]
    start: Option<f64>,
    #[serde(rename = "core:global_index")]
    global_index: Option<f64>,
    #[serde(rename = "core:frequency")]
    frequency_hz: Option<f64>,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
}

/// What the capture segments say together.
#[derive(Debug, Default)]
pub(super) struct Segments {
    count: u64,
    /// The centre frequency of the first.
    pub frequency_hz: Option<f64>,
    /// The bytes before the first sample.
    pub header_bytes: u64,
    /// Whether there are headers between the samples too.
    pub has_inner_headers: bool,
    /// Each sample before which some were lost, and how many.
    pub gaps: Vec<(f64, f64)>,
    /// How far the source's index was ahead of the file's in the last segment.
    lead: Option<f64>,
}

#[derive(Deserialize)]
struct Annotation {
    #[serde(rename = "core:sample_start")]
    start: Option<f64>,
    #[serde(rename = "core:sample_count")]
    count: Option<f64>,
}

/// How far the annotations reach, which shows whether the data is cut off.
#[derive(Debug, Default)]
pub(super) struct Annotated {
    pub end: f64,
}

/// A summary of a list, made without holding the list.
trait Summary<Item>: Default {
    fn add(&mut self, item: Item);
}

impl Summary<Segment> for Segments {
    fn add(&mut self, segment: Segment) {
        if self.count == 0 {
            (self.frequency_hz, self.header_bytes) = (segment.frequency_hz, segment.header_bytes);
        } else {
            self.has_inner_headers |= segment.header_bytes > 0;
        }
        self.count += 1;
        let start = segment.start.unwrap_or(0.0);
        let lead = segment.global_index.map(|index| index - start);
        if let Some((before, now)) = self.lead.zip(lead).filter(|(before, now)| now > before) {
            self.gaps.push((start, now - before));
        }
        self.lead = lead.or(self.lead).or(Some(0.0));
    }
}

impl Summary<Annotation> for Annotated {
    fn add(&mut self, annotation: Annotation) {
        self.end = self.end.max(annotation.start.unwrap_or(0.0) + annotation.count.unwrap_or(0.0));
    }
}

fn fold<'de, Item: Deserialize<'de>, S: Summary<Item>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<S, D::Error> {
    struct Fold<Item, S>(PhantomData<(Item, S)>);

    impl<'de, Item: Deserialize<'de>, S: Summary<Item>> Visitor<'de> for Fold<Item, S> {
        type Value = S;

        fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<S, A::Error> {
            let mut summary = S::default();
            while let Some(item) = items.next_element()? {
                summary.add(item);
            }
            Ok(summary)
        }
    }

    deserializer.deserialize_seq(Fold(PhantomData))
}

impl Metadata {
    /// Reads the `.sigmf-meta` file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(Error::io("read", path))?;
        let bytes = file.metadata().map_err(Error::io("read", path))?.len();
        let refuse = |problem: String| {
            let cure = "restore it, or name the data file and give --format and --rate";
            Error::file(path, problem, cure)
        };
        if bytes == 0 {
            return Err(refuse("the metadata is empty".into()));
        }
        if bytes > METADATA_LIMIT_BYTES {
            let problem = format!("{bytes} bytes of metadata pass the limit of 256 MiB");
            let cure = "remove annotations, or name the data file and give --format and --rate";
            return Err(Error::file(path, problem, cure));
        }
        parse(file, bytes).map_err(|error| match error.classify() {
            serde_json::error::Category::Io => Error::io("read", path)(error.into()),
            serde_json::error::Category::Eof => {
                refuse(format!("the metadata is cut off after {bytes} bytes"))
            }
            _ => refuse(format!("this is not SigMF metadata ({error})")),
        })
    }
}

fn parse(file: File, bytes: u64) -> serde_json::Result<Metadata> {
    const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
    let mut reader = BufReader::with_capacity(1 << 16, file);
    if reader.fill_buf().map_err(serde_json::Error::io)?.starts_with(BYTE_ORDER_MARK) {
        reader.consume(BYTE_ORDER_MARK.len());
    }
    if bytes > IN_MEMORY_BYTES {
        return serde_json::from_reader(reader);
    }
    let mut text = Vec::with_capacity(bytes as usize);
    reader.read_to_end(&mut text).map_err(serde_json::Error::io)?;
    serde_json::from_slice(&text)
}

//! What a receiver needs of a `.sigmf-meta` or `.sigmf-collection` file.

use std::fmt;

use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::json::{Number, Summary, fold};
use crate::capture::limits::{BREAK_LIMIT, CHANNEL_LIMIT};

/// No file system has longer paths.
const NAME_LIMIT_BYTES: usize = 4096;

/// The metadata of a recording, which has `global`, or of a collection.
#[derive(Debug, Deserialize)]
#[serde(expecting = "an object with the key \"global\"")]
pub(super) struct Metadata {
    pub global: Option<Global>,
    pub collection: Option<Collection>,
    #[serde(default, deserialize_with = "fold")]
    pub captures: Segments,
    #[serde(default, deserialize_with = "fold")]
    pub annotations: Annotated,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "an object of global fields")]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub datatype: Option<String>,
    #[serde(rename = "core:sample_rate")]
    pub sample_rate_hz: Number,
    #[serde(rename = "core:num_channels")]
    pub channels: Number,
    #[serde(rename = "core:dataset")]
    pub dataset: Option<String>,
    #[serde(rename = "core:sha512")]
    pub sha512: Option<String>,
    #[serde(rename = "core:offset")]
    pub first_index: Number,
    #[serde(rename = "core:trailing_bytes")]
    pub trailing_bytes: Number,
}

#[derive(Default, Deserialize)]
#[serde(default, expecting = "a capture segment")]
pub(super) struct Segment {
    #[serde(rename = "core:sample_start")]
    start: Number,
    #[serde(rename = "core:global_index")]
    global_index: Number,
    #[serde(rename = "core:frequency")]
    frequency_hz: Number,
    #[serde(rename = "core:header_bytes")]
    header_bytes: Number,
}

/// What the capture segments say together.
#[derive(Debug, Default)]
pub(super) struct Segments {
    /// The start of the last.
    start: f64,
    /// The first centre frequency.
    pub frequency_hz: Option<f64>,
    /// The first sample that has another.
    pub retuned_at: Option<f64>,
    /// Each sample before which there is a header, and its size.
    pub headers: Vec<(f64, u64)>,
    /// Each sample before which some were lost, and how many.
    pub gaps: Vec<(f64, f64)>,
    /// How far the source's index was ahead of the file's in the last segment.
    lead: Option<f64>,
}

impl Summary for Segments {
    type Item = Segment;

    fn add(&mut self, segment: Segment) -> Result<(), String> {
        let (start, header_bytes) =
            (segment.start.or_zero(), segment.header_bytes.or_zero() as u64);
        let lead = segment.global_index.0.map(|index| index - start);
        let lost = self.lead.zip(lead).map(|(before, now)| now - before).filter(|&lost| lost > 0.0);
        if start < self.start && (header_bytes > 0 || lost.is_some()) {
            return Err("the captures are not in the order of core:sample_start".into());
        }
        self.headers.extend((header_bytes > 0).then_some((start, header_bytes)));
        self.gaps.extend(lost.map(|lost| (start, lost)));
        if self.headers.len() + self.gaps.len() > BREAK_LIMIT {
            return Err(format!("its gaps and headers pass the limit of {BREAK_LIMIT}"));
        }
        self.frequency_hz = self.frequency_hz.or(segment.frequency_hz.0);
        if segment.frequency_hz.0.is_some_and(|now| Some(now) != self.frequency_hz) {
            self.retuned_at.get_or_insert(start);
        }
        (self.start, self.lead) = (self.start.max(start), lead.or(self.lead).or(Some(0.0)));
        Ok(())
    }
}

#[derive(Default, Deserialize)]
#[serde(default, expecting = "an annotation")]
pub(super) struct Annotation {
    #[serde(rename = "core:sample_start")]
    start: Number,
    #[serde(rename = "core:sample_count")]
    count: Number,
}

/// How far the annotations reach, which shows whether the data is cut off.
#[derive(Debug, Default)]
pub(super) struct Annotated {
    pub end: f64,
}

impl Summary for Annotated {
    type Item = Annotation;

    fn add(&mut self, annotation: Annotation) -> Result<(), String> {
        self.end = self.end.max(annotation.start.or_zero() + annotation.count.or_zero());
        Ok(())
    }
}

#[derive(Debug, Deserialize)]
pub(super) struct Collection {
    #[serde(rename = "core:streams", default, deserialize_with = "fold")]
    pub streams: Streams,
}

/// The names of the recordings of a collection.
#[derive(Debug, Default)]
pub(super) struct Streams(pub Vec<String>);

impl Summary for Streams {
    type Item = StreamName;

    fn add(&mut self, StreamName(name): StreamName) -> Result<(), String> {
        if self.0.len() == CHANNEL_LIMIT {
            return Err(format!("its streams pass the limit of {CHANNEL_LIMIT} channels"));
        }
        if name.len() > NAME_LIMIT_BYTES {
            return Err(format!("a name passes the limit of {NAME_LIMIT_BYTES} bytes"));
        }
        self.0.push(name);
        Ok(())
    }
}

/// A stream is an object with a name and a hash, or in SigMF 1.0 a list of the two.
pub(super) struct StreamName(String);

impl<'de> Deserialize<'de> for StreamName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(String::new()))
    }
}

impl<'de> Visitor<'de> for StreamName {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the name and the hash of a recording")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        let name = items.next_element()?.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        IgnoredAny.visit_seq(items).map(|_| Self(name))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Self, A::Error> {
        #[derive(Deserialize)]
        struct Named {
            name: String,
        }
        Named::deserialize(de::value::MapAccessDeserializer::new(fields)).map(|it| Self(it.name))
    }
}

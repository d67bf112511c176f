//! Writes SigMF metadata as the recording grows.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use serde_json::{Value, json};

use super::limits::METADATA_LIMIT_BYTES;
use super::{RecorderOptions, SampleFormat};
use crate::phy::{FieldSpan, Stream};

const CLOSING: &[u8] = b"\n  ]\n}\n";
const FLUSH_BYTES: usize = 1 << 16;

/// A `.sigmf-meta` file. Each flush closes the document and the next overwrites that ending, so a
/// recording that is interrupted can still be read.
pub(super) struct MetadataWriter {
    file: File,
    global: Value,
    segments: Vec<Value>,
    pending: Vec<u8>,
    written_bytes: u64,
    limit_bytes: u64,
    is_first: bool,
    /// The first sample that was not annotated for want of room.
    full_at: Option<u64>,
}

impl MetadataWriter {
    /// Starts the metadata of `stream` in `file`.
    pub fn new(
        file: File,
        stream: Stream,
        format: SampleFormat,
        options: &RecorderOptions,
    ) -> io::Result<Self> {
        let mut global = json!({
            "core:datatype": format,
            "core:sample_rate": stream.sample_rate_hz,
            "core:num_channels": stream.channels,
            "core:version": "1.2.0",
            "core:recorder": concat!("pilotwave ", env!("CARGO_PKG_VERSION")),
        });
        if let Some(description) = &options.description {
            global["core:description"] = Value::from(description.as_str());
        }
        let mut segment = json!({ "core:sample_start": 0 });
        if let Some(frequency_hz) = options.frequency_hz {
            segment["core:frequency"] = frequency_hz.into();
        }
        let mut writer = Self {
            file,
            global,
            segments: vec![segment],
            pending: Vec::new(),
            written_bytes: 0,
            limit_bytes: METADATA_LIMIT_BYTES,
            is_first: true,
            full_at: None,
        };
        writer.write_opening()?;
        Ok(writer)
    }

    /// Sets a global field of our own extension. This and [`add_segment`](Self::add_segment) are for
    /// recordings without annotations.
    pub fn describe(&mut self, key: &str, value: Value) -> io::Result<()> {
        self.global["core:extensions"] =
            json!([{ "name": "pilotwave", "version": "1.0.0", "optional": true }]);
        self.global[format!("pilotwave:{key}")] = value;
        self.write_opening()
    }

    /// Notes that the file's `sample` is the stream's `index`, since samples were lost before it.
    pub fn add_segment(&mut self, sample: u64, index: u64) -> io::Result<()> {
        let mut segment = self.segments[0].clone();
        (segment["core:sample_start"], segment["core:global_index"]) =
            (sample.into(), index.into());
        if sample == 0 {
            self.segments.clear();
        }
        self.segments.push(segment);
        // Writing all of them again at each of very many gaps would cause further gaps.
        let count = self.segments.len();
        if count.is_multiple_of(1 + count / 100) { self.write_opening() } else { Ok(()) }
    }

    fn write_opening(&mut self) -> io::Result<()> {
        assert!(self.is_first, "the opening cannot change once annotations follow it");
        let global = format!("{:#}", self.global).replace('\n', "\n  ");
        let segments: Vec<String> = self.segments.iter().map(Value::to_string).collect();
        let segments = segments.join(",\n    ");
        let opening = format!(
            "{{\n  \"global\": {global},\n  \"captures\": [{segments}],\n  \"annotations\": ["
        );
        (self.pending, self.written_bytes) = (opening.into_bytes(), 0);
        self.flush()?;
        self.file.set_len(self.written_bytes + CLOSING.len() as u64)
    }

    /// Annotates the fields of a burst that starts at `first_sample`.
    pub fn annotate(&mut self, first_sample: u64, fields: &[FieldSpan]) -> io::Result<()> {
        for field in fields {
            if self.full_at.is_some() {
                break;
            }
            let (start, before) = (first_sample + field.samples.start as u64, self.pending.len());
            self.add(start, field)?;
            if self.written_bytes + (self.pending.len() + CLOSING.len()) as u64 > self.limit_bytes {
                self.pending.truncate(before);
                self.full_at = Some(start);
            }
        }
        if self.pending.len() >= FLUSH_BYTES { self.flush() } else { Ok(()) }
    }

    fn add(&mut self, start: u64, field: &FieldSpan) -> io::Result<()> {
        let text = &mut self.pending;
        if !std::mem::take(&mut self.is_first) {
            text.push(b',');
        }
        text.extend_from_slice(b"\n    {\"core:sample_start\":");
        serde_json::to_writer(&mut *text, &start)?;
        text.extend_from_slice(b",\"core:sample_count\":");
        serde_json::to_writer(&mut *text, &field.samples.len())?;
        text.extend_from_slice(b",\"core:label\":");
        serde_json::to_writer(&mut *text, field.label)?;
        text.push(b'}');
        Ok(())
    }

    /// Makes the file a whole document with every annotation so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.written_bytes))?;
        self.written_bytes += self.pending.len() as u64;
        self.pending.extend_from_slice(CLOSING);
        let outcome = self.file.write_all(&self.pending);
        self.pending.clear();
        outcome
    }

    /// Says where the annotations stop, if they do.
    pub fn warning(&self) -> Option<String> {
        self.full_at.map(|sample| {
            format!(
                "the annotations stop at sample {sample}, where the metadata reaches its limit of \
                 256 MiB; every sample is written"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn annotations_stop_at_the_limit_and_the_document_stays_whole() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let stream = Stream { sample_rate_hz: 1e6, channels: 1, real: false };
        let options = RecorderOptions::default();
        let mut writer =
            MetadataWriter::new(file.reopen().unwrap(), stream, SampleFormat::CF32, &options)
                .unwrap();
        writer.limit_bytes = 100_000;
        for frame in 0..2_000 {
            writer.annotate(10 * frame, &[FieldSpan { label: "data", samples: 0..10 }]).unwrap();
        }
        writer.flush().unwrap();

        let text = std::fs::read(file.path()).unwrap();
        assert!((99_900..=100_000).contains(&text.len()));
        let metadata: Value = serde_json::from_slice(&text).unwrap();
        let end = 10 * metadata["annotations"].as_array().unwrap().len();
        assert!(writer.warning().unwrap().contains(&format!("sample {end},")));
    }
}

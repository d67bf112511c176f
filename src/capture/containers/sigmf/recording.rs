//! One SigMF recording: its metadata applied to its data.

use std::ops::Range;
use std::path::Path;

use super::metadata::{Global, Metadata};
use crate::capture::describe::{agree, lacks};
use crate::capture::layout::{Layout, Track};
use crate::capture::limits::{LONGEST_GAP_SAMPLES, channels_problem, quoted, rate_problem};
use crate::capture::origin::Origin;
use crate::capture::{CaptureOptions, SampleFormat};
use crate::{Error, Result};

/// Describes the recording whose `metadata` was read from `meta`. `open` gives its data, by the
/// name in `core:dataset` if there is one.
pub(super) fn describe(
    meta: &Path,
    metadata: Metadata,
    options: &CaptureOptions,
    open: impl FnOnce(Option<&str>) -> Result<Origin>,
) -> Result<Layout> {
    let dataset = metadata.dataset().map(str::to_owned);
    let Metadata { global: Some(global), captures, annotations, .. } = metadata else {
        let problem = "this is not SigMF metadata (it has no \"global\" object)";
        return Err(Error::file(meta, problem, "name a capture"));
    };
    let (format, rate_hz, channels) = shape(&global, meta, options)?;
    let data = open(dataset.as_deref())?;
    let first_index = global.first_index.or_zero();
    let sample = |index: f64| (index - first_index) as u64;
    let end = match (global.trailing_bytes.or_zero() as u64, data.len) {
        (0, _) => u64::MAX,
        (trailing, Some(len)) => len.saturating_sub(trailing),
        _ => {
            let problem = "core:trailing_bytes needs a data file whose length is known";
            return Err(Error::file(meta, problem, "unpack the data, or save it to a file"));
        }
    };
    let sample_bytes = (format.bytes() * channels) as u64;
    let headers = captures
        .headers
        .iter()
        .map(|&(at, bytes)| (sample(at).saturating_mul(sample_bytes), bytes));
    let samples = data.pieces(between(headers, end));

    let mut layout = Layout::new("sigmf", vec![Track::new(samples, format, channels)]);
    (layout.rate_hz, layout.frequency_hz) = (Some(rate_hz), captures.frequency_hz);
    layout.promised_samples = sample(annotations.end);
    let gap = |(at, lost): (f64, f64)| (sample(at), lost.min(LONGEST_GAP_SAMPLES) as u64);
    layout.gaps = captures.gaps.into_iter().map(gap).collect();
    layout.checksums.extend(global.sha512.filter(|_| !data.is_pipe).map(|mut hash| {
        hash.truncate(hash.floor_char_boundary(256));
        hash.shrink_to_fit();
        (data, hash)
    }));
    let retuned = |at| format!("the centre frequency changes at sample {}", sample(at));
    layout.notes.extend(captures.retuned_at.map(retuned));
    Ok(layout)
}

impl Metadata {
    /// The name of the data file, without any folder, if that is not the usual one.
    pub fn dataset(&self) -> Option<&str> {
        let name = self.global.as_ref()?.dataset.as_deref()?.rsplit(['/', '\\']).next()?;
        (!name.is_empty()).then_some(name)
    }
}

/// The stretches of a file up to `end` that lie between `headers`, each of which has the bytes of
/// samples before it and its own size.
fn between(headers: impl Iterator<Item = (u64, u64)>, end: u64) -> Vec<Range<u64>> {
    let (mut ranges, mut start, mut header_bytes) = (Vec::new(), 0, 0u64);
    for (before, bytes) in headers {
        let place = before.saturating_add(header_bytes).max(start);
        ranges.push(start..place.min(end));
        (start, header_bytes) = (place.saturating_add(bytes), header_bytes.saturating_add(bytes));
    }
    ranges.push(start..end);
    ranges
}

/// The sample type, the rate and the channels, from the metadata and the user together.
fn shape(
    global: &Global,
    meta: &Path,
    options: &CaptureOptions,
) -> Result<(SampleFormat, f64, usize)> {
    let wrong = |key: &str, problem| Error::file(meta, format!("{key}: {problem}"), "correct it");
    let format = global.datatype.as_deref().map(|name| datatype(name, meta)).transpose()?;
    if let Some(problem) = global.sample_rate_hz.0.and_then(rate_problem) {
        return Err(wrong("core:sample_rate", problem));
    }
    if let Some(problem) = global.channels.0.and_then(|count| match count.fract() {
        0.0 if count >= 0.0 => channels_problem(count as u64),
        _ => Some(format!("{count} is not a count")),
    }) {
        return Err(wrong("core:num_channels", problem));
    }
    let channels = global.channels.0.map(|count| count as usize);
    let format = agree("--format", options.format, format, meta)?;
    let rate_hz = agree("--rate", options.rate_hz, global.sample_rate_hz.0, meta)?;
    Ok((
        format.ok_or_else(|| lacks(meta, "core:datatype", "--format", "cf32"))?,
        rate_hz.ok_or_else(|| lacks(meta, "core:sample_rate", "--rate", "20e6"))?,
        agree("--channels", options.channels, channels, meta)?.unwrap_or(1),
    ))
}

fn datatype(name: &str, meta: &Path) -> Result<SampleFormat> {
    name.parse().map_err(|_| {
        let problem = format!("core:datatype {} is not a SigMF sample type", quoted(name));
        Error::file(meta, problem, "correct it to one such as cf32_le, ci16_le or cu8")
    })
}

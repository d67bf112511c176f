//! A frame's line in `frames.jsonl`.

use serde::Serialize;

use crate::phy::{Fields, Frame, Mpdu, Psdu, Track, TrackPoint, Value};

/// The keys of every line, which a frame's details cannot take.
const FIXED_KEYS: [&str; 16] = [
    "index",
    "sample",
    "format",
    "bandwidth_hz",
    "streams",
    "mcs",
    "set",
    "row",
    "cfo_hz",
    "snr_db",
    "timing_offset_samples",
    "header",
    "psdus",
    "estimates",
    "users",
    "tracking",
];

/// The bulky parts that a line holds only on request.
#[derive(Clone, Copy, Default)]
pub(super) struct Kept {
    pub payload: bool,
    pub tracking: bool,
}

/// Adds the line of frame `index` to `text`. `rows` has the set and the row of each estimate.
pub(super) fn write_line<'a>(
    text: &mut Vec<u8>,
    index: u64,
    frame: &Frame,
    rows: impl Iterator<Item = (&'a str, u64)> + Clone,
    kept: Kept,
) {
    let first = rows.clone().next();
    let mut line = Json(text);
    line.put("{\"index\":", index);
    line.put(",\"sample\":", frame.sample);
    line.put(",\"format\":", frame.format);
    line.put(",\"bandwidth_hz\":", frame.bandwidth_hz);
    line.put(",\"streams\":", frame.streams);
    line.put(",\"mcs\":", frame.mcs);
    line.put(",\"set\":", first.map(|(set, _)| set));
    line.put(",\"row\":", first.map(|(_, row)| row));
    line.put(",\"cfo_hz\":", frame.cfo_hz);
    line.put(",\"snr_db\":", frame.snr_db);
    line.put(",\"timing_offset_samples\":", frame.timing_offset_samples);
    for (name, value) in frame.details.iter().filter(|(name, _)| !FIXED_KEYS.contains(name)) {
        line.field(",", name, value);
    }
    line.header(&frame.header);
    line.raw(",\"psdus\":[");
    for (position, psdu) in frame.psdus.iter().enumerate() {
        line.raw(separator(position));
        line.psdu(psdu, frame.mpdus.iter().filter(|mpdu| mpdu.psdu == position), kept.payload);
    }
    line.raw("],\"estimates\":[");
    for (position, (estimate, (set, row))) in frame.estimates.iter().zip(rows).enumerate() {
        line.raw(separator(position));
        line.put("{\"set\":", set);
        line.put(",\"row\":", row);
        line.put(",\"source\":", estimate.source);
        line.put(",\"sample\":", estimate.sample);
        line.raw("}");
    }
    for (position, user) in frame.users.iter().enumerate() {
        line.raw(if position == 0 { "],\"users\":[" } else { "," });
        line.put("{\"estimate\":", user.estimate);
        user.fields.iter().for_each(|(name, value)| line.field(",", name, value));
        line.raw(",\"psdu\":");
        match user.psdu {
            Some(place) => {
                let mpdus = frame.mpdus.iter().filter(|mpdu| mpdu.psdu == place);
                line.psdu(&frame.psdus[place], mpdus, kept.payload);
            }
            None => line.raw("null"),
        }
        line.raw("}");
    }
    if kept.tracking {
        line.raw("],\"tracking\":[");
        for (position, track) in frame.tracks.iter().enumerate() {
            line.raw(separator(position));
            line.track(track);
        }
    }
    line.raw("]}\n");
}

fn separator(position: usize) -> &'static str {
    if position == 0 { "" } else { "," }
}

/// JSON text whose punctuation and fixed keys are written as they stand.
struct Json<'a>(&'a mut Vec<u8>);

impl Json<'_> {
    fn raw(&mut self, text: &str) {
        self.0.extend_from_slice(text.as_bytes());
    }

    /// Writes `value` after `before`. A number that is not finite becomes `null`.
    fn put(&mut self, before: &str, value: impl Serialize) {
        self.raw(before);
        serde_json::to_writer(&mut *self.0, &value).expect("numbers and words can be written");
    }

    fn field(&mut self, before: &str, name: &str, value: Value) {
        self.put(before, name);
        match value {
            Value::Bool(flag) => self.put(":", flag),
            Value::Integer(integer) => self.put(":", integer),
            Value::Number(number) => self.put(":", number),
            Value::Word(word) => self.put(":", word),
            Value::Address(address) => self.put(":", address),
            Value::Ssid(ssid) => self.put(":", ssid),
        }
    }

    fn header(&mut self, fields: &Fields) {
        self.raw(",\"header\":{");
        for (position, (name, value)) in fields.iter().enumerate() {
            self.field(separator(position), name, value);
        }
        self.raw("}");
    }

    fn track(&mut self, track: &Track) {
        self.put("{\"estimate\":", track.estimate);
        self.put(",\"stream\":", track.stream);
        self.column(",\"sample\":[", track, |point| point.sample);
        self.column("],\"phase_rad\":[", track, |point| point.phase_rad);
        self.column("],\"delay_samples\":[", track, |point| point.delay_samples);
        self.raw("]}");
    }

    fn column<T: Serialize>(&mut self, before: &str, track: &Track, part: fn(&TrackPoint) -> T) {
        self.raw(before);
        for (position, point) in track.points.iter().enumerate() {
            self.put(separator(position), part(point));
        }
    }

    fn psdu<'a>(&mut self, psdu: &Psdu, mpdus: impl Iterator<Item = &'a Mpdu>, keep_payload: bool) {
        self.put("{\"length\":", psdu.bytes.len());
        self.put(",\"ok\":", psdu.ok);
        let mut listed = 0;
        for mpdu in mpdus {
            self.put(if listed == 0 { ",\"mpdus\":[" } else { "," }, mpdu);
            listed += 1;
        }
        self.raw(if listed > 0 { "]" } else { "" });
        if keep_payload {
            let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
            self.raw(",\"hex\":\"");
            self.0.extend(psdu.bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
            self.raw("\"");
        }
        self.raw("}");
    }
}

//! What a receiver learns from one frame.

use super::{Address, Ssid};
use crate::Complex;
use crate::dsp::Recycled;
use crate::estimate::Estimate;

/// The equalised points that a frame keeps.
const KEPT_POINTS: usize = 256;

/// The value of a named field.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A flag.
    Bool(bool),
    /// A count or a code.
    Integer(i64),
    /// A measurement, whose unit ends the field's name.
    Number(f64),
    /// One of a fixed set of words.
    Word(&'static str),
    /// A station.
    Address(Address),
    /// A network.
    Ssid(Ssid),
}

macro_rules! value_from {
    ($($source:ty => $variant:ident as $target:ty),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value as $target)
            }
        }
    )*};
}
value_from!(bool => Bool as bool, u8 => Integer as i64, u32 => Integer as i64,
    usize => Integer as i64, i64 => Integer as i64, f64 => Number as f64,
    &'static str => Word as &'static str, Address => Address as Address, Ssid => Ssid as Ssid);

/// Named values in the order in which they were set.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields(Vec<(&'static str, Value)>);

impl Fields {
    /// Sets a field, replacing an earlier value.
    pub fn set(&mut self, name: &'static str, value: impl Into<Value>) {
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some(field) => field.1 = value.into(),
            None => self.0.push((name, value.into())),
        }
    }

    /// The value of a field.
    pub fn get(&self, name: &str) -> Option<Value> {
        self.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// Every field in turn.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Value)> + '_ {
        self.0.iter().copied()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut (&'static str, Value)> {
        self.0.iter_mut()
    }

    /// Removes all fields.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// A payload as it was decoded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Psdu {
    /// Its octets, checksums and padding included.
    pub bytes: Vec<u8>,
    /// Whether every checksum in it holds.
    pub ok: bool,
}

/// One packet inside a payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Mpdu {
    /// The place of its payload among the frame's.
    #[serde(skip)]
    pub psdu: usize,
    /// Its first octet in that payload.
    pub offset: usize,
    /// Its octets, with the checksum.
    pub length: usize,
    /// Whether its checksum holds.
    pub ok: bool,
}

/// The part of a frame that an estimate was made from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// The training field.
    #[default]
    Pilots,
    /// Training repeated between data symbols.
    Midamble,
    /// The data symbols, once decoded.
    Data,
}

/// One estimate of a frame: a row of the run.
#[derive(Clone, Debug, Default)]
pub struct FrameEstimate {
    /// What it was made from.
    pub source: Source,
    /// The first sample of that field in the input.
    pub sample: i64,
    /// The channel.
    pub estimate: Estimate,
}

/// Where a receiver found one data symbol. Tone `f` of the symbol is the estimated channel times
/// `exp(j·phase_rad - j2π·f·delay_samples / sample rate)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrackPoint {
    /// The symbol's first sample in the input, as the frame's start and the nominal rate place it.
    pub sample: i64,
    /// Its phase in the centre of the band, beyond the frame's `cfo_hz`. It does not wrap.
    pub phase_rad: f32,
    /// How much later than that it came, in the input's samples.
    pub delay_samples: f32,
}

/// The phase and the timing that were followed through a frame's data symbols.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Track {
    /// The place, among the frame's estimates, of the one that it starts from.
    pub estimate: usize,
    /// The transmitter of that estimate that it follows, or `None` for all of them.
    pub stream: Option<usize>,
    /// One for each symbol.
    pub points: Vec<TrackPoint>,
}

/// One user of a frame that has several.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FrameUser {
    /// Its station's id, resource unit, streams, MCS, carrier offset and so on.
    pub fields: Fields,
    /// The place of its resource unit's first estimate among the frame's.
    pub estimate: usize,
    /// The place of its payload among the frame's, if that was decoded.
    pub psdu: Option<usize>,
}

/// A received frame. One value is reused for many frames, so its lists keep their memory.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Its first sample, counted in the input's own samples; 0 if it began before the input.
    pub sample: u64,
    /// The time origin of its estimates after `sample`, in the input's samples.
    pub timing_offset_samples: f64,
    /// `hb`, `legacy`, `ht`, `he-su` and so on.
    pub format: &'static str,
    /// The bandwidth that it occupies.
    pub bandwidth_hz: f64,
    /// Its space-time streams, or the front ends that were separated.
    pub streams: usize,
    /// Its modulation and coding scheme, where the format has one.
    pub mcs: Option<u8>,
    /// The carrier offset that was removed. The correction has phase 0 at `sample`.
    pub cfo_hz: f64,
    /// The power of the training field over the noise in the sample band.
    pub snr_db: f64,
    /// The decoded fields of its headers.
    pub header: Fields,
    /// Further measurements and corrections, which stand at the top level of the frame's line.
    pub details: Fields,
    /// Its payloads.
    pub psdus: Recycled<Psdu>,
    /// The packets in those, where the format has any.
    pub mpdus: Vec<Mpdu>,
    /// Its estimates, the training field's first.
    pub estimates: Recycled<FrameEstimate>,
    /// Its users, if its format can have several.
    pub users: Recycled<FrameUser>,
    /// What was tracked through its data symbols.
    pub tracks: Recycled<Track>,
    /// The first equalised points of its payloads, scaled to a constellation of unit mean power.
    pub points: Vec<Complex>,
    /// In some frames of a loopback, the true channel in the shape of the first estimate's `h`,
    /// with that estimate's time origin, gain and phase. Otherwise it is empty.
    pub truth: Vec<Complex>,
}

impl Frame {
    /// Adds a track that has no points yet.
    pub(crate) fn add_track(&mut self, estimate: usize, stream: Option<usize>) -> &mut Track {
        let track = self.tracks.add();
        (track.estimate, track.stream) = (estimate, stream);
        track.points.clear();
        track
    }

    /// Forgets what was read after the headers, so that it can be read again.
    pub(crate) fn clear_body(&mut self) {
        self.estimates.clear();
        self.psdus.clear();
        self.mpdus.clear();
        self.tracks.clear();
        self.points.clear();
    }

    /// Adds to [`points`](Self::points) while there is room, and leaves the rest unread.
    pub(crate) fn keep_points(&mut self, points: impl IntoIterator<Item = Complex>) {
        let room = KEPT_POINTS.saturating_sub(self.points.len());
        self.points.extend(points.into_iter().take(room));
    }

    /// Empties the frame for reuse.
    pub fn clear(&mut self) {
        let Self {
            mut header,
            mut details,
            mut psdus,
            mut mpdus,
            mut estimates,
            mut users,
            mut tracks,
            mut points,
            mut truth,
            ..
        } = std::mem::take(self);
        header.clear();
        details.clear();
        psdus.clear();
        mpdus.clear();
        estimates.clear();
        users.clear();
        tracks.clear();
        points.clear();
        truth.clear();
        *self = Self {
            header,
            details,
            psdus,
            mpdus,
            estimates,
            users,
            tracks,
            points,
            truth,
            ..Self::default()
        };
    }
}

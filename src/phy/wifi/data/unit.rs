//! A set of tones that carries data.

use std::ops::Range;
use std::sync::OnceLock;

use super::segment::Segment;
use crate::Complex;
use crate::kernel::equalise::LANES;
use crate::pilot::wifi::{
    Bandwidth, DataPilots, HE_SPACING_HZ, LEGACY_SPACING_HZ, MAX_STREAMS, STREAM_SHIFTS_NS, Tones,
    cyclic_shift,
};

/// A whole band or a resource unit.
///
/// One stream of a symbol is held as a *row*, with a *place* for every tone from the unit's lowest
/// to its highest, pilots and nulls included, so that the kernels run over it without gaps.
#[derive(Debug)]
pub struct Unit {
    pub tones: Tones,
    pub spacing_hz: f64,
    /// The lowest first.
    pub(super) segments: Vec<Segment>,
    /// The places in a row: a whole number of vectors.
    pub(super) places: usize,
    /// The runs of places that are used.
    pub(super) spans: Vec<Range<usize>>,
    /// The band whose rotation γ the data take.
    rotated_band: Option<Bandwidth>,
    /// The number of pilots and the values Ψ of each member, if they have their own.
    pilot_parts: Vec<(usize, &'static [i8])>,
    phasors: [OnceLock<Vec<Complex>>; MAX_STREAMS],
}

impl Unit {
    /// The tones of 802.11a.
    pub fn legacy(tones: Tones) -> Self {
        Self::new(tones, LEGACY_SPACING_HZ, vec![Segment::classic(48)])
    }

    /// A band of 802.11n, which has no tone mapper.
    pub fn ht(tones: Tones, bandwidth: Bandwidth) -> Self {
        let mut unit = Self::vht(tones, bandwidth);
        unit.segments[0].plain.distance = 1;
        unit
    }

    /// A band of 802.11ac, or one sub-channel of it. Each 80 MHz has 234 data tones.
    pub fn vht(tones: Tones, bandwidth: Bandwidth) -> Self {
        let count = tones.data().count().div_ceil(234);
        let segments = vec![Segment::classic(tones.data().count() / count); count];
        Self { rotated_band: Some(bandwidth), ..Self::new(tones, LEGACY_SPACING_HZ, segments) }
    }

    /// A resource unit of 802.11ax or be, with `sizes` tones in each 80 MHz from the lowest up.
    pub fn resource(tones: Tones, sizes: &[usize]) -> Self {
        Self::new(tones, HE_SPACING_HZ, sizes.iter().copied().map(Segment::resource).collect())
    }

    /// Gives each member of a multiple unit, from the lowest up, its number of pilots and its Ψ.
    #[cfg(test)]
    pub fn with_pilot_parts(self, pilot_parts: Vec<(usize, &'static [i8])>) -> Self {
        assert_eq!(pilot_parts.iter().map(|part| part.0).sum::<usize>(), self.tones.pilots.len());
        Self { pilot_parts, ..self }
    }

    fn new(tones: Tones, spacing_hz: f64, segments: Vec<Segment>) -> Self {
        let data_tones: usize = segments.iter().map(|segment| segment.plain.tones).sum();
        assert_eq!(data_tones, tones.data().count());
        let place = |tone: i32| (tone - tones.used[0]) as usize;
        let spans: Vec<_> = (tones.used.chunk_by(|low, high| high - low == 1))
            .map(|run| place(run[0])..place(run[0]) + run.len())
            .collect();
        Self {
            places: spans[spans.len() - 1].end.next_multiple_of(LANES),
            spans,
            tones,
            spacing_hz,
            segments,
            rotated_band: None,
            pilot_parts: Vec::new(),
            phasors: Default::default(),
        }
    }

    /// N_SD without DCM.
    pub fn data_tones(&self) -> usize {
        self.tones.used.len() - self.tones.pilots.len()
    }

    /// The tone at place 0.
    pub(super) fn lowest_tone(&self) -> i32 {
        self.tones.used[0]
    }

    pub(super) fn place(&self, tone: i32) -> usize {
        (tone - self.lowest_tone()) as usize
    }

    /// Each run of used places with its bins in a transform of `body` points. None crosses DC.
    pub(super) fn runs(&self, body: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.spans.iter().map(move |span| {
            let first = bin(self.lowest_tone() + span.start as i32, body);
            (span.clone(), first..first + span.len())
        })
    }

    /// The row of what a space-time stream is turned by: its cyclic shift and γ.
    pub(super) fn phasors(&self, stream: usize) -> &[Complex] {
        self.phasors[stream].get_or_init(|| {
            let mut row = vec![Complex::ZERO; self.places];
            for &tone in &self.tones.used {
                let shift =
                    cyclic_shift(STREAM_SHIFTS_NS[stream], f64::from(tone) * self.spacing_hz);
                row[self.place(tone)] = shift * self.rotation(tone);
            }
            row
        })
    }

    fn rotation(&self, tone: i32) -> Complex {
        self.rotated_band.map_or(Complex::ONE, |band| band.rotation(tone))
    }

    /// The `pilot`-th pilot from below in `symbol` of a space-time stream, before its phasor.
    pub fn pilot(&self, of: DataPilots, stream: usize, symbol: usize, pilot: usize) -> f32 {
        let mut within = pilot;
        for &(count, psi) in &self.pilot_parts {
            if within < count {
                let polarity = DataPilots { psi: &[&[1]], ..of }.value(0, symbol, 0);
                return polarity * f32::from(psi[(within + symbol) % psi.len()]);
            }
            within -= count;
        }
        of.value(stream, symbol, pilot)
    }
}

/// Each unit exists once, in its generation's table.
impl PartialEq for Unit {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// The bin of `tone` in a transform of `body` points.
pub fn bin(tone: i32, body: usize) -> usize {
    if tone < 0 { body - tone.unsigned_abs() as usize } else { tone as usize }
}

//! Which sub-channels a frame fills, beside the one in which it was found.
//!
//! The signal fields give a width but no place, and those of a duplicate 802.11a frame not even
//! that. So the neighbours are asked whether they hold the same preamble.

use std::ops::Range;

use super::gate::Edge;
use super::reader::{Reader, Sighting};
use super::width::Width;
use super::{Place, Scope};
use crate::Complex;
use crate::phy::Window;
use crate::phy::wifi::band::SUBCHANNEL_HZ;
use crate::phy::wifi::classify::Generation;
use crate::phy::wifi::legacy;
use crate::phy::wifi::preamble::{BODY, Bins, LTF_START, bin_of};

/// The symbols from L-SIG on that hold the width of every format.
pub const SYMBOLS: usize = 4;
/// The most sub-channels of a duplicate frame, and those of one segment of 80+80 MHz.
const WIDEST_DUPLICATE: usize = 8;
const SEGMENT: usize = 4;
/// The sub-channels on each side that a frame of 320 MHz may fill, and all of those.
const REACH: usize = 15;
const NEIGHBOURHOOD: usize = 2 * REACH + 1;
/// A sub-channel with this share of the power is as good to read.
const EQUAL_SHARE: f32 = 0.5;
/// The sub-channels of one frame start within a guard interval.
const MAX_SKEW: f64 = 16.0;
/// A weaker neighbour than this may be the frame's image in the filter.
const MIN_POWER_SHARE: f32 = 0.01;
/// Under this share, one with no preamble is not just hidden by noise or another frame.
const SILENT_SHARE: f32 = 0.15;
/// Unrelated symbols agree to about 0.1.
const MIN_AGREEMENT: f32 = 0.45;

/// Where a frame lies.
pub struct Spread {
    /// The sub-channel that a worker is to read, and its place.
    pub sighting: Sighting,
    pub place: Place,
    /// All that it fills, from the stream's centre.
    pub band_hz: Range<f64>,
}

/// What a sub-channel holds, and how much that speaks for its being the frame's.
#[derive(Clone, Copy, PartialEq)]
enum Neighbour {
    Other = 0,
    Unknown = 2,
    Same = 5,
}

/// Places the frame whose preamble `reader` holds.
pub fn measure(
    reader: &mut Reader,
    window: Window<'_>,
    sighting: &Sighting,
    scope: Scope,
) -> Spread {
    let generation = Generation::of(&mut reader.preamble, sighting.l_sig);
    let mut asker = Asker { reader, window, sighting, copies: [None; NEIGHBOURHOOD] };
    let (place, filled) = if generation == Generation::Legacy {
        asker.duplicates()
    } else {
        let width = Width::signalled(generation, &mut asker.reader.preamble, sighting.l_sig);
        let subchannels =
            if scope.is_split { width.subchannels.min(SEGMENT) } else { width.subchannels };
        let place = asker.best_place(subchannels, width);
        (place, -(place.index as i32)..(subchannels - place.index) as i32)
    };
    let edge_hz = |steps: i32| sighting.found_hz + (f64::from(steps) - 0.5) * SUBCHANNEL_HZ;
    let (read, place) = asker.innermost(place);
    Spread { sighting: read, place, band_hz: edge_hz(filled.start)..edge_hz(filled.end) }
}

struct Asker<'a> {
    reader: &'a mut Reader,
    window: Window<'a>,
    sighting: &'a Sighting,
    /// The neighbours that were found to hold the same preamble, the lowest first.
    copies: [Option<Sighting>; NEIGHBOURHOOD],
}

impl Asker<'_> {
    /// The place that covers most neighbours with the same preamble, and has none of them in
    /// a gap. Of equals, one that the stream holds wins, and then the one nearest its centre.
    fn best_place(&mut self, subchannels: usize, width: Width) -> Place {
        let (reach, found_hz) = (subchannels - 1, self.sighting.found_hz);
        let mut votes = [0; NEIGHBOURHOOD];
        for (at, vote) in votes[..=2 * reach].iter_mut().enumerate().filter(|(at, _)| *at != reach)
        {
            let neighbour = self.ask(at as i32 - reach as i32);
            *vote = if width.may_have_gaps && neighbour != Neighbour::Same {
                0
            } else {
                neighbour as u32
            };
        }
        let merit = |place: &Place| {
            let centre_hz = place.centre_hz(found_hz);
            let is_sent = |&at: &usize| width.gaps(place.index) >> at & 1 == 0;
            let sent = (0..subchannels).filter(is_sent);
            let votes: u32 = sent.map(|at| votes[reach - place.index + at]).sum();
            (is_sent(&place.index), votes, -(centre_hz.abs() as i64))
        };
        let places = (0..subchannels).map(|index| Place { subchannels, index });
        places.max_by_key(merit).unwrap_or(Place::ALONE)
    }

    /// The strong sub-channel nearest the frame's centre. A sampling offset of 40 ppm moves the
    /// carrier offset of one by 40 Hz for each MHz from there.
    fn innermost(&self, place: Place) -> (Sighting, Place) {
        let strong = (0..place.subchannels).filter_map(|index| {
            let copy = self.copies[REACH + index - place.index]?;
            (copy.power > EQUAL_SHARE * self.sighting.power)
                .then_some((copy, Place { index, ..place }))
        });
        let distance = |place: Place| (2 * place.index + 1).abs_diff(place.subchannels);
        strong.fold((*self.sighting, place), |best, one| {
            if distance(one.1) < distance(best.1) { one } else { best }
        })
    }

    /// The run of neighbours that carry the same data, and the widest frame in it.
    fn duplicates(&mut self) -> (Place, Range<i32>) {
        let own = self.data_phases();
        let mut count = |side: i32| {
            let is_copy = |&steps: &i32| {
                self.ask(side * steps) == Neighbour::Same
                    && agreement(&own, &self.data_phases()) > MIN_AGREEMENT
            };
            (1..2 * WIDEST_DUPLICATE as i32).take_while(is_copy).count()
        };
        let (below, above) = (count(-1), count(1));
        let widths = (0..=(below + 1 + above).min(WIDEST_DUPLICATE).ilog2()).rev().map(|n| 1 << n);
        let mut places = widths
            .map(|subchannels: usize| Place { subchannels, index: below.min(subchannels - 1) });
        let is_held = |place: &Place| {
            self.reader.band.holds(place.centre_hz(self.sighting.found_hz), place.width_hz())
        };
        (places.find(is_held).unwrap_or(Place::ALONE), -(below as i32)..above as i32 + 1)
    }

    /// Looks `steps` sub-channels above the sighting, and leaves that preamble in the reader.
    fn ask(&mut self, steps: i32) -> Neighbour {
        let own = self.sighting;
        let centre_hz = own.found_hz + f64::from(steps) * SUBCHANNEL_HZ;
        if !self.reader.band.holds(centre_hz, SUBCHANNEL_HZ) {
            return Neighbour::Unknown;
        }
        let position = own.start.round() as i64 + LTF_START as i64;
        let edge = Edge { position, likeness: 1.0, cfo_hz: own.cfo_hz };
        let timing = self.reader.synchronise(self.window, edge, centre_hz);
        let share = self.reader.power(timing.map_or(0.0, |timing| timing.delay)) / own.power;
        let timing = timing.filter(|_| share > MIN_POWER_SHARE);
        match timing.map(|timing| self.reader.read(self.window, edge, centre_hz, timing)) {
            Some(Ok(other))
                if other.l_sig == own.l_sig && (other.start - own.start).abs() < MAX_SKEW =>
            {
                self.copies[(REACH as i32 + steps) as usize] = Some(other);
                Neighbour::Same
            }
            Some(Ok(_)) => Neighbour::Other,
            None if share < SILENT_SHARE => Neighbour::Other,
            _ => Neighbour::Unknown,
        }
    }

    /// The phase of each data tone in the first symbols of an 802.11a frame, and 0 elsewhere.
    fn data_phases(&mut self) -> [Bins; SYMBOLS - 1] {
        let mut phases = [[Complex::ZERO; BODY]; SYMBOLS - 1];
        for (symbol, phases) in (1..=self.sighting.l_sig.data().1.symbols).zip(&mut phases) {
            let points = self.reader.preamble.points(symbol);
            for bin in legacy::UNIT.tones.data().map(bin_of) {
                phases[bin] = points[bin] / points[bin].norm().max(f32::MIN_POSITIVE);
            }
        }
        phases
    }
}

/// From 0 for unrelated symbols to 1 for equal ones, whatever the phase of each.
fn agreement(own: &[Bins], other: &[Bins]) -> f32 {
    let product =
        |(a, b): (&Bins, &Bins)| a.iter().zip(b).map(|(a, b)| a * b.conj()).sum::<Complex>().norm();
    let whole: f32 = own.iter().zip(own).map(product).sum();
    own.iter().zip(other).map(product).sum::<f32>() / whole
}

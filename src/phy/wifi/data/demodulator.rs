//! From the samples of the data symbols to one user's soft bits.

use super::tone_map::bin;
use super::tracker::{PilotReading, Tracker};
use super::{Ramp, ToneMap, User};
use crate::Complex;
use crate::coding::Constellation;
use crate::dsp::{Fft, SignalView};
use crate::estimate::Estimate;
use crate::kernel::{self, equalise::Equaliser, samples::rotate};
use crate::phy::wifi::cache::Cache;
use crate::pilot::SymbolShape;

/// The mean confidence, in nats, that a bit next to a decision boundary is given at most. A
/// strong signal would otherwise saturate all soft bits, and hide which tones have faded.
const MAX_MEAN_CONFIDENCE: f32 = 16.0;

/// The data symbols of a frame, and what its training has shown.
pub struct DataReception<'a> {
    /// Samples that hold the symbols, with room on both sides for the timing to drift.
    pub samples: SignalView<'a>,
    /// Where in them the first prefix starts.
    pub start: usize,
    pub shape: SymbolShape,
    pub symbols: usize,
    /// How many samples before the end of its prefix a transform starts.
    pub advance: usize,
    /// The channel of the user's streams on all of its tones.
    pub channel: &'a Estimate,
    /// The noise in a sample of each receiver.
    pub noise_power: &'a [f32],
    /// The common phase at the moment for which `channel` holds.
    pub phase: Ramp,
    /// The time from that moment to the middle of the first symbol.
    pub lead_s: f64,
}

/// Transforms, tracks, equalises and demaps any user.
pub struct Demodulator {
    maps: Cache<User, ToneMap>,
    transforms: Cache<usize, Fft>,
    work: Workspace,
    /// The mean squared distance of the first symbol's points from the nearest of the
    /// constellation, in the last run.
    pub error_power: f32,
}

#[derive(Default)]
struct Workspace {
    equaliser: Equaliser,
    /// `[rx, stream, place]`: from a constellation point to its bin.
    channel: Vec<Complex>,
    /// `[rx]`: the noise in a bin.
    noise: Vec<f32>,
    /// `[stream, place]`.
    weights: Vec<f32>,
    /// `[rx, bin]` of one symbol.
    bins: Vec<Complex>,
    pilots: Vec<PilotReading>,
    /// `[rx, place]` of one symbol.
    received: Vec<Complex>,
    /// `[stream, place]` of one symbol.
    points: Vec<Complex>,
    /// `[stream, place, bit]` of one symbol.
    labels: Vec<i8>,
}

impl Demodulator {
    pub fn new() -> Self {
        Self {
            maps: Cache::new(32),
            transforms: Cache::new(16),
            work: Workspace::default(),
            error_power: 0.0,
        }
    }

    /// Replaces `soft` with the user's coded bits, and returns the tracker as the last symbol
    /// left it.
    pub fn run(&mut self, user: &User, data: &DataReception<'_>, soft: &mut Vec<i8>) -> Tracker {
        let (map, work) = (&*self.maps.get(*user, || ToneMap::new(user)), &mut self.work);
        let SymbolShape { body, prefix } = data.shape;
        let fft = self.transforms.get(body, || Fft::forward(body));
        let rate_hz = user.unit.spacing_hz * body as f64;
        work.prepare(user, map, data);
        soft.resize(data.symbols * map.slots.len(), 0);

        let mut tracker = Tracker::new(data.phase);
        for (symbol, soft) in soft.chunks_exact_mut(map.slots.len()).enumerate() {
            let symbol_s = data.shape.samples() as f64 / rate_hz;
            tracker.advance(if symbol == 0 { data.lead_s } else { symbol_s });
            let due = (data.start + symbol * data.shape.samples() + prefix) as f64;
            let drifted = due + tracker.delay.value * rate_hz - data.advance as f64;
            let start = ((drifted + 0.5) as usize).min(data.samples.len() - body);
            for (samples, bins) in data.samples.channels().zip(work.bins.chunks_exact_mut(body)) {
                fft.transform(&samples[start..start + body], bins);
            }

            let early_s = (due - start as f64) / rate_hz;
            work.read_pilots(user, map, symbol, body);
            tracker.correct(&mut work.pilots, early_s);
            work.undo_drift(map, body, |tone| {
                tracker.undoing_turns(f64::from(tone) * user.unit.spacing_hz, early_s)
            });
            work.demap(user, map, soft);
            if symbol == 0 {
                self.error_power = work.error_power(user, map);
            }
        }
        tracker
    }
}

impl Workspace {
    fn prepare(&mut self, user: &User, map: &ToneMap, data: &DataReception<'_>) {
        let (receivers, body) = (data.samples.channel_count(), data.shape.body);
        self.channel.clear();
        self.channel.resize(receivers * map.gains.len(), Complex::ZERO);
        for (link, row) in self.channel.chunks_exact_mut(map.places).enumerate() {
            let (rx, stream) = (link / user.streams, link % user.streams);
            let gains = &map.gains[stream * map.places..];
            for (&tone, h) in user.unit.tones.used.iter().zip(data.channel.link(rx, stream)) {
                row[map.place(tone)] = h * gains[map.place(tone)] * body as f32;
            }
        }
        self.noise.clear();
        self.noise.extend(data.noise_power.iter().map(|power| power * body as f32));
        self.equaliser.design(kernel::level(), &self.channel, &self.noise, user.streams);
        self.set_weights(user, map);

        self.bins.resize(receivers * body, Complex::ZERO);
        self.received.clear();
        self.received.resize(receivers * map.places, Complex::ZERO);
        self.points.resize(map.gains.len(), Complex::ZERO);
        self.labels.resize(map.gains.len() * user.modulation.bits_per_tone, 0);
    }

    fn set_weights(&mut self, user: &User, map: &ToneMap) {
        let squared_distance = match user.modulation.bits_per_tone {
            1 => 4.0,
            bits => 6.0 / ((1 << bits) - 1) as f32,
        };
        let sinr = self.equaliser.sinr();
        let totals = sinr.chunks_exact(map.places).map(|stream| stream.iter().sum::<f32>());
        let weakest = totals.fold(f32::INFINITY, f32::min) / user.unit.tones.used.len() as f32;
        let scale = (MAX_MEAN_CONFIDENCE / (weakest * squared_distance)).min(1.0);
        self.weights.clear();
        self.weights.extend(sinr.iter().map(|sinr| sinr * scale));
    }

    fn read_pilots(&mut self, user: &User, map: &ToneMap, symbol: usize, body: usize) {
        self.pilots.clear();
        for (pilot, &tone) in user.unit.tones.pilots.iter().enumerate() {
            let (mut product, mut snr) = (Complex::ZERO, 0.0);
            for (rx, noise) in self.noise.iter().enumerate() {
                let links = &self.channel[rx * map.gains.len() + map.place(tone)..];
                let sent = |s| links[s * map.places] * user.pilots.value(s, symbol, pilot);
                let expected: Complex = (0..user.streams).map(sent).sum();
                let weighted = expected.conj() * noise.recip();
                product += self.bins[rx * body + bin(tone, body)] * weighted;
                snr += (expected * weighted).re;
            }
            let frequency_hz = f64::from(tone) * user.unit.spacing_hz;
            self.pilots.push(PilotReading { frequency_hz, product, snr });
        }
    }

    /// Moves the bins to their places, each turned by `turns` of its tone, which is linear.
    fn undo_drift(&mut self, map: &ToneMap, body: usize, turns: impl Fn(i32) -> f64) {
        let (level, step) = (kernel::level(), turns(1) - turns(0));
        let rows = self.received.chunks_exact_mut(map.places);
        for (symbol, row) in self.bins.chunks_exact(body).zip(rows) {
            for (places, bins) in map.runs(body) {
                row[places].copy_from_slice(&symbol[bins]);
            }
            rotate(level, row, turns(map.lowest_tone), step);
        }
    }

    fn error_power(&self, user: &User, map: &ToneMap) -> f32 {
        let bits = user.modulation.bits_per_tone;
        let constellation = Constellation::wifi(bits);
        let rows = self.points.chunks_exact(map.places);
        let points = rows.flat_map(|row| map.data_places.iter().map(|&place| row[place]));
        let total: f32 =
            points.map(|point| (point - constellation.nearest(point)).norm_sqr()).sum();
        total * bits as f32 / map.slots.len() as f32
    }

    fn demap(&mut self, user: &User, map: &ToneMap, soft: &mut [i8]) {
        self.equaliser.apply(kernel::level(), &self.received, &mut self.points);
        let labels = self.labels.as_mut_slice();
        let constellation = Constellation::wifi(user.modulation.bits_per_tone);
        constellation.demap(&self.points, &self.weights, labels);
        for (soft, &slot) in soft.iter_mut().zip(&map.slots) {
            *soft = labels[slot as usize];
        }
    }
}

//! VHT-SIG-B: one symbol across the whole band, which only the channel estimate makes readable.

use std::ops::Range;

use crate::Complex;
use crate::coding::{Ending, Rate, Viterbi, bits};
use crate::estimate::Estimate;
use crate::phy::Fields;
use crate::phy::wifi::cache::Cache;
use crate::phy::wifi::data::{Coding, Modulation, ToneMap, User};
use crate::phy::wifi::subfield::Subfield;
use crate::pilot::wifi::{Bandwidth, DataPilots, Training, vht_ltf};

const TAIL_BITS: usize = 6;
const MOST_BITS: usize = 29;
/// The coded bits of 80 MHz, which 160 MHz sends twice.
const SEGMENT_BITS: usize = 234;
/// The soft value of a bit of the mean strength.
const MEAN_SOFT: f32 = 24.0;

/// `[stream][used tone]`.
type Weights = Vec<Vec<Complex>>;

/// Where a frame has the field, and for whom.
#[derive(Clone, Copy, Debug)]
pub struct SigB {
    pub start_ns: usize,
    pub bandwidth: Bandwidth,
    /// The space-time streams of each user position.
    pub user_streams: [usize; 4],
    pub is_multi_user: bool,
}

impl SigB {
    /// The bits before the tail, and how many of them hold the length.
    pub(super) fn bits(self) -> (usize, u32) {
        let (bits, single, multiple) = match self.bandwidth {
            Bandwidth::Mhz20 => (20, 17, 16),
            Bandwidth::Mhz40 => (21, 19, 17),
            _ => (23, 21, 19),
        };
        (bits, if self.is_multi_user { multiple } else { single })
    }

    /// The CRC of `word`, as the second octet of SERVICE holds it.
    pub fn crc(self, word: u64) -> u8 {
        let place = Subfield::new(self.bits().0 as u32, 8);
        place.get(place.with_crc_of(word)) as u8
    }

    pub(super) fn map(self) -> ToneMap {
        let (unit, pilots) = (super::unit(self.bandwidth), DataPilots::legacy(3));
        ToneMap::new(&User::new(unit, 1, Modulation::BPSK_HALF, Coding::Bcc, pilots))
    }

    /// What a value of 1 becomes. That is the first LTF without its signs.
    pub(super) fn weights(self, rms: f32) -> Weights {
        let Self { bandwidth, user_streams, .. } = self;
        let plan = Training::Vht { bandwidth, streams: user_streams.iter().sum() }.plan(rms);
        let stream = |stream: usize| {
            let weight = |(at, &tone)| plan.value(stream, 0, at) * vht_ltf(bandwidth, tone);
            plan.tones.iter().enumerate().map(weight).collect()
        };
        (0..plan.sequences.len()).map(stream).collect()
    }

    pub(super) fn streams_of(self, user: usize) -> Range<usize> {
        let first = self.user_streams[..user].iter().sum();
        first..first + self.user_streams[user]
    }
}

/// Decodes the field.
pub struct SigBReader {
    /// By width and streams.
    tables: Cache<(Bandwidth, usize), (ToneMap, Weights)>,
    viterbi: Viterbi,
    values: Vec<f32>,
}

impl SigBReader {
    pub fn new() -> Self {
        Self { tables: Cache::new(8), viterbi: Viterbi::new(), values: Vec::new() }
    }

    /// Reads that of the user who is heard best from `bin(rx, tone)`, and returns its bits.
    pub fn read(
        &mut self,
        field: SigB,
        channel: &Estimate,
        bin: impl Fn(usize, i32) -> Complex,
        header: &mut Fields,
    ) -> u64 {
        let power = |&user: &usize| -> f64 {
            let of_stream =
                |tx| (0..channel.receivers).map(|rx| channel.link_power(rx, tx)).sum::<f64>();
            field.streams_of(user).map(of_stream).sum()
        };
        let users = 0..if field.is_multi_user { field.user_streams.len() } else { 1 };
        let user = users.max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0);
        let word = self.decode(field, field.streams_of(user), channel, bin);
        let length_bits = field.bits().1;
        header.set("sig_b_length", Subfield::new(0, length_bits).get(word));
        if field.is_multi_user {
            header.set("sig_b_user", user);
            header.set("sig_b_mcs", Subfield::new(length_bits, 4).get(word));
        }
        word
    }

    fn decode(
        &mut self,
        field: SigB,
        streams: Range<usize>,
        channel: &Estimate,
        bin: impl Fn(usize, i32) -> Complex,
    ) -> u64 {
        let key = (field.bandwidth, channel.transmitters());
        let (map, weights) = self.tables.get(key, || (field.map(), field.weights(1.0)));
        self.values.clear();
        self.values.resize(map.places, 0.0);
        for rx in 0..channel.receivers {
            for (at, &tone) in super::unit(field.bandwidth).tones.used.iter().enumerate() {
                let joint: Complex =
                    streams.clone().map(|tx| channel.link(rx, tx)[at] * weights[tx][at]).sum();
                self.values[(tone - map.lowest_tone) as usize] += (bin(rx, tone) * joint.conj()).re;
            }
        }

        // The tail brings the encoder back, so each repetition has the same coded bits.
        let length = field.bits().0 + TAIL_BITS;
        let mut sums = [0.0; 2 * MOST_BITS];
        for copy in map.slots.chunks(SEGMENT_BITS).flat_map(|half| half.chunks_exact(2 * length)) {
            sums.iter_mut().zip(copy).for_each(|(sum, &slot)| *sum += self.values[slot as usize]);
        }
        let scale = MEAN_SOFT * (2 * length) as f32 / sums.iter().map(|sum| sum.abs()).sum::<f32>();
        let (soft, data) =
            (sums.map(|sum| ((sum * scale) as i8).max(-127)), &mut [0; MOST_BITS][..length]);
        self.viterbi.decode(&soft, Rate::Half, Ending::ZeroTail, data);
        bits::field(data, 0, length - TAIL_BITS)
    }
}

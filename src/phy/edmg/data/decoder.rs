//! From equalised points to a payload.

use super::{WORD_BITS, copy_groups, scrambler};
use crate::Complex;
use crate::coding::{LdpcDecoder, bits::pack};
use crate::phy::edmg::format::Format;
use crate::phy::{Psdu, payload};

const MOST_ITERATIONS: usize = 20;

/// Decodes each word as soon as its last symbol is there.
#[derive(Default)]
pub struct Decoder {
    ldpc: LdpcDecoder,
    stream_soft: Vec<i8>,
    /// The soft bits that wait for the rest of their word.
    soft: Vec<i8>,
    data: Vec<u8>,
    /// The summed squared distance to the nearest points, and their number.
    error: f64,
    points: usize,
}

impl Decoder {
    pub fn start(&mut self, format: &Format) {
        self.stream_soft.resize(format.stream_bits(), 0);
        self.soft.clear();
        self.data.clear();
        (self.error, self.points) = (0.0, 0);
    }

    /// Takes a symbol's `points` and their `weights`, both `[stream, padded tone]`.
    pub fn add_symbol(&mut self, format: &Format, points: &[Complex], weights: &[f32]) {
        let (modulation, tones) = (format.mcs.modulation(), format.bonding.data_tone_count());
        let (width, constellation) = (modulation.bits_per_tone(), modulation.constellation());
        let (waiting, row) = (self.soft.len(), points.len() / format.streams);
        self.soft.resize(waiting + format.streams * format.stream_bits(), 0);
        for stream in 0..format.streams {
            let points = &points[stream * row..][..tones];
            modulation.demap(points, &weights[stream * row..][..tones], &mut self.stream_soft);
            let merged = &mut self.soft[waiting + stream * width..];
            copy_groups(width, (&self.stream_soft, 1), (merged, format.streams));
            let errors =
                points.iter().map(|&point| (point - constellation.nearest(point)).norm_sqr());
            self.error += f64::from(errors.sum::<f32>());
            self.points += tones;
        }
        self.decode_words(format);
    }

    /// The mean squared distance from each point to the nearest of the constellation.
    pub fn error_power(&self) -> f64 {
        self.error / self.points as f64
    }

    pub fn finish(&mut self, format: &Format, psdu: &mut Psdu) {
        psdu.bytes.resize(format.payload_bytes, 0);
        pack(&self.data[..8 * format.payload_bytes], &mut psdu.bytes);
        scrambler().apply_octets(&mut psdu.bytes);
        psdu.ok = payload::is_intact(&psdu.bytes);
    }

    fn decode_words(&mut self, format: &Format) {
        let (code, sent_bits) = (format.mcs.code(), format.mcs.sent_bits());
        let (data_bits, mut word) = (code.data_bits(), [0; WORD_BITS]);
        let left = format.codewords() - self.data.len() / data_bits;
        for sent in self.soft.chunks_exact(sent_bits).take(left) {
            word[..data_bits].copy_from_slice(&sent[..data_bits]);
            word[data_bits + format.mcs.punctured_bits()..].copy_from_slice(&sent[data_bits..]);
            let done = self.data.len();
            self.data.resize(done + data_bits, 0);
            self.ldpc.decode(code, &word, MOST_ITERATIONS, &mut self.data[done..]);
        }
        self.soft.drain(..self.soft.len() / sent_bits * sent_bits);
    }
}

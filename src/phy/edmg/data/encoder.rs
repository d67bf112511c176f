//! From a payload to the bins of the data symbols.

use super::scrambler;
use crate::Complex;
use crate::coding::bits::unpack;
use crate::phy::edmg::format::Format;
use crate::phy::{Field, TRANSMIT_RMS};
use crate::pilot::edmg::{common_shift, sequence};

/// Codes the payloads of one format.
pub struct Encoder {
    format: Format,
    data_bins: Vec<usize>,
    data: Vec<u8>,
    coded: Vec<u8>,
    stream_bits: Vec<u8>,
    points: Vec<Complex>,
}

impl Encoder {
    pub fn new(format: Format) -> Self {
        let bonding = format.bonding;
        Self {
            format,
            data_bins: bonding.data_tones().map(|tone| bonding.bin(tone)).collect(),
            data: Vec::new(),
            coded: Vec::new(),
            stream_bits: vec![0; format.stream_bits()],
            points: vec![Complex::ZERO; bonding.data_tone_count()],
        }
    }

    /// Fills the silent `field` with `payload` and the pilots.
    pub fn encode(&mut self, payload: &[u8], field: &mut Field) {
        self.code(payload);
        let Format { bonding, streams, mcs, .. } = self.format;
        let (amplitude, width) =
            (bonding.amplitude(TRANSMIT_RMS), mcs.modulation().bits_per_tone());
        for (symbol, coded) in self.coded.chunks_exact(streams * self.stream_bits.len()).enumerate()
        {
            for stream in 0..streams {
                super::copy_groups(
                    width,
                    (&coded[stream * width..], streams),
                    (&mut self.stream_bits, 1),
                );
                mcs.modulation().map(&self.stream_bits, &mut self.points);
                let bins = field.symbol_mut(stream, symbol);
                for (&bin, point) in self.data_bins.iter().zip(&self.points) {
                    bins[bin] = point * amplitude;
                }
                let shift = common_shift(streams, stream, symbol) * amplitude;
                for (tone, sign) in bonding.pilot_tones().zip(sequence(bonding, stream)) {
                    bins[bonding.bin(tone)] = shift * sign;
                }
            }
        }
    }

    /// Zeros fill the last code word and the last symbol, and are scrambled like the payload.
    fn code(&mut self, payload: &[u8]) {
        let (format, code, mut scrambler) = (&self.format, self.format.mcs.code(), scrambler());
        let (data_bits, payload) =
            (code.data_bits(), &payload[..payload.len().min(format.payload_bytes)]);
        self.data.clear();
        self.data.resize(format.codewords() * data_bits, 0);
        unpack(payload, &mut self.data[..8 * payload.len()]);
        scrambler.apply_bits(&mut self.data);

        self.coded.clear();
        let mut word = [0; super::WORD_BITS];
        for data in self.data.chunks_exact(data_bits) {
            word[..data_bits].copy_from_slice(data);
            code.encode(&mut word);
            self.coded.extend_from_slice(data);
            self.coded.extend_from_slice(&word[data_bits + format.mcs.punctured_bits()..]);
        }
        let coded_bits = self.coded.len();
        self.coded.resize(format.data_symbols() * format.streams * format.stream_bits(), 0);
        scrambler.apply_bits(&mut self.coded[coded_bits..]);
    }
}

//! The signal fields that are more than plain BPSK: those that repeat, and those with an MCS.

use super::{MEAN_SOFT, Preamble, bin_of};
use crate::Complex;
use crate::coding::{Constellation, Ending, Rate, bits};
use crate::phy::wifi::data::{Modulation, ToneMap, User};
use crate::phy::wifi::{ht, legacy};

/// The data tones of a symbol.
const TONES: usize = 52;
/// At most this many places lie in a row of its tone map.
const PLACES: usize = 64;
/// A stronger signal counts as this SNR, so that soft bits still show which tones have faded.
const MAX_MEAN_SNR: f32 = 4.0;

/// How HE-SIG-B or EHT-SIG is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldCoding {
    pub modulation: Modulation,
    pub dcm: bool,
}

impl FieldCoding {
    /// Its one stream, from the `symbol`-th after the L-LTF on.
    pub fn user(self, symbol: usize) -> User {
        User { dcm: self.dcm, ..legacy::user(&ht::UNIT_20, self.modulation, symbol) }
    }

    /// The symbols that hold `bits`.
    pub fn symbols_for(self, bits: usize) -> usize {
        bits.div_ceil(self.user(0).data_bits_per_symbol())
    }

    /// Each data tone with its sign, which lowers the peaks of a field of like users.
    pub fn signed_tones(self) -> impl Iterator<Item = (i32, f32)> {
        let alternates = !(self.dcm && self.modulation.bits_per_tone == 1);
        let sign = move |m: usize| if alternates && m >= 26 && m % 2 == 1 { -1.0 } else { 1.0 };
        ht::UNIT_20.tones.data().enumerate().map(move |(m, tone)| (tone, sign(m)))
    }
}

impl Preamble {
    /// Decodes two symbols that are each sent again without interleaving, from `first` on.
    pub fn decode_repeated(&mut self, first: usize) -> u64 {
        self.demodulate_through(first + 3);
        let (mut soft, scale) = ([0; 2 * TONES], MEAN_SOFT * 26.0 / self.total_snr);
        for (pair, soft) in soft.chunks_exact_mut(TONES).enumerate() {
            let (once, again) =
                (self.combined(first + 2 * pair), self.combined(first + 2 * pair + 1));
            let axis = if pair == 0 { -Complex::I } else { Complex::ONE };
            let map = || ToneMap::new(&legacy::user(&ht::UNIT_20, Modulation::BPSK_HALF, 0));
            let map = self.maps.get(&ht::UNIT_20, map);
            for ((soft, &slot), tone) in
                soft.iter_mut().zip(&map.slots).zip(ht::UNIT_20.tones.data())
            {
                let sum = once[bin_of(map.lowest_tone + slot as i32)] + again[bin_of(tone)] * axis;
                *soft = ((scale * sum.re) as i8).max(-127);
            }
        }
        let mut data = [0; TONES];
        self.viterbi.decode(&soft, Rate::Half, Ending::ZeroTail, &mut data);
        bits::field(&data, 0, TONES)
    }

    /// Fills `bits`, which end with a tail, from the field that starts with the symbol `first`.
    pub fn decode_field(&mut self, first: usize, coding: FieldCoding, bits: &mut [u8]) {
        let (user, symbols) = (coding.user(first), coding.symbols_for(bits.len()));
        self.first_qam_symbol = first;
        self.demodulate_through(first + symbols - 1);
        let (width, per_symbol) = (coding.modulation.bits_per_tone, user.coded_bits_per_symbol());
        let scale = (MAX_MEAN_SNR * (1 << width) as f32 * 26.0 / self.total_snr).min(1.0);
        self.soft.resize(symbols * per_symbol, 0);
        for symbol in 0..symbols {
            let combined = self.combined(first + symbol);
            let map = self.field_maps.get(coding, || ToneMap::new(&user));
            let (mut points, mut weights) = ([Complex::ZERO; PLACES], [0.0; PLACES]);
            for (tone, sign) in coding.signed_tones() {
                let links = self.channel.iter().zip(&self.noise);
                let snr: f32 = links.map(|(h, noise)| h[bin_of(tone)].norm_sqr() / noise).sum();
                let place = (tone - map.lowest_tone) as usize;
                points[place] = combined[bin_of(tone)] * (sign / snr.max(1e-20));
                weights[place] = snr * scale;
            }
            let labels = &mut [0; 8 * PLACES][..width * map.places];
            Constellation::wifi(width).demap(&points[..map.places], &weights[..map.places], labels);
            map.collect(labels, &mut self.soft[symbol * per_symbol..][..per_symbol]);
        }
        self.viterbi.decode(&self.soft, coding.modulation.rate, Ending::ZeroTail, bits);
    }
}

//! The fields before a format's own STF, which have the 64 tones of 802.11a in every 20 MHz.

use std::f32::consts::FRAC_PI_4;

use super::fields::silent;
use crate::Complex;
use crate::coding::{bcc, bits};
use crate::phy::wifi::data::{Encoder, Modulation, ToneMap, Unit, User};
use crate::phy::wifi::legacy::{self, LSig};
use crate::phy::wifi::preamble::FieldCoding;
use crate::phy::{Field, TRANSMIT_RMS};
use crate::pilot::SymbolShape;
use crate::pilot::wifi::{
    Bandwidth, LEGACY_SPACING_HZ, cyclic_shift, l_ltf, l_stf, legacy_shifts_ns,
};

/// The values of one symbol on the tones -32 to 31 of a sub-channel.
pub type Subchannel = [Complex; 64];

/// Makes the early fields of one kind of frame.
#[derive(Clone, Debug)]
pub struct EarlyFields {
    pub bandwidth: Bandwidth,
    /// `[chain][tone]`, from the lowest tone: what a value of 1 becomes.
    pub weights: Vec<Vec<Complex>>,
}

impl EarlyFields {
    /// For one sender with `chains` chains, in the sub-channels that have a bit in `mask`.
    pub fn new(bandwidth: Bandwidth, chains: usize, mask: u16) -> Self {
        let sent = (0..bandwidth.subchannels()).filter(|index| mask >> index & 1 == 1).count();
        let chain = |&shift_ns: &i32| {
            let subchannel = move |(index, (centre, gamma)): (usize, (i32, Complex))| {
                let factor = gamma * Self::amplitude(sent) * f32::from(mask >> index & 1);
                let shift = move |tone| cyclic_shift(shift_ns, f64::from(tone) * LEGACY_SPACING_HZ);
                (centre - 32..centre + 32).map(move |tone| factor * shift(tone))
            };
            bandwidth.rotations().enumerate().flat_map(subchannel).collect()
        };
        Self { bandwidth, weights: legacy_shifts_ns(chains).iter().map(chain).collect() }
    }

    /// That of a tone, which gives the 56 tones of a signal field in `subchannels` the full power.
    pub fn amplitude(subchannels: usize) -> f32 {
        TRANSMIT_RMS / (56.0 * subchannels as f32).sqrt()
    }

    /// The L-STF and the L-LTF, with `gain` times the amplitude.
    pub fn training(&self, gain: f32) -> [Field; 2] {
        // The L-STF's 12 tones have the power of the L-LTF's 52.
        let factor = Complex::from_polar(gain * (52.0_f32 / 12.0).sqrt(), FRAC_PI_4);
        let short = [std::array::from_fn(|at| factor * l_stf(at as i32 - 32))];
        let long = [std::array::from_fn(|at| (gain * l_ltf(at as i32 - 32)).into())];
        [self.field("l-stf", 96, |_| &short), self.field("l-ltf", 96, |_| &long)]
    }

    /// A signal field with `symbols(n)` in the `n`-th sub-channel from below.
    pub fn signal<'a>(
        &self,
        label: &'static str,
        symbols: impl Fn(usize) -> &'a [Subchannel],
    ) -> Field {
        self.field(label, 16, symbols)
    }

    /// A whole 802.11a frame of 6 Mb/s in every sub-channel.
    pub fn legacy_frame(&self, mpdu: &[u8]) -> Vec<Field> {
        let l_sig = LSig { mcs: 0, length: mpdu.len() };
        let (user, extent) = l_sig.data();
        let mut data = silent("", SymbolShape { body: 64, prefix: 16 }, extent.symbols, 1);
        Encoder::new(User { amplitude: 1.0, ..user }, extent).encode(mpdu, 1, &mut data);
        let mut symbols = encode_word(l_sig.bits(), LSig::BITS, &legacy::UNIT, 0);
        let centred = |bins: &[Complex]| std::array::from_fn(|at| bins[(at + 32) % 64]);
        symbols.extend(data.values.chunks_exact(64).map(centred));
        self.training(1.0).into_iter().chain([self.signal("", |_| &symbols)]).collect()
    }

    /// `prefix` counts samples at 20 MS/s.
    fn field<'a>(
        &self,
        label: &'static str,
        prefix: usize,
        symbols: impl Fn(usize) -> &'a [Subchannel],
    ) -> Field {
        let count = self.bandwidth.subchannels();
        let shape = SymbolShape { body: 64 * count, prefix: prefix * count };
        let mut field = silent(label, shape, symbols(0).len(), self.weights.len());
        for (chain, weights) in self.weights.iter().enumerate() {
            for symbol in 0..field.symbols {
                let bins = field.symbol_mut(chain, symbol);
                for (at, (bin, weight)) in bins.iter_mut().zip(weights).enumerate() {
                    *bin = symbols(at / 64)[symbol][at % 64] * weight;
                }
                bins.rotate_left(shape.body / 2);
            }
        }
        field
    }
}

/// The symbols of a BPSK field of `length` bits on `unit`, the first of them the
/// `first_symbol`-th after the L-LTF.
pub fn encode_word(
    word: u64,
    length: usize,
    unit: &'static Unit,
    first_symbol: usize,
) -> Vec<Subchannel> {
    let mut data = vec![0; length];
    bits::unpack(&word.to_le_bytes(), &mut data);
    encode(&data, &legacy::user(unit, Modulation::BPSK_HALF, first_symbol))
}

/// The same for a field with an MCS, which zeros fill up to `symbols` symbols.
pub fn encode_field(
    bits: &[u8],
    coding: FieldCoding,
    symbols: usize,
    first_symbol: usize,
) -> Vec<Subchannel> {
    let (user, mut padded) = (coding.user(first_symbol), bits.to_vec());
    padded.resize(symbols * user.data_bits_per_symbol(), 0);
    let mut symbols = encode(&padded, &user);
    for values in &mut symbols {
        coding.signed_tones().for_each(|(tone, sign)| values[(tone + 32) as usize] *= sign);
    }
    symbols
}

fn encode(bits: &[u8], user: &User) -> Vec<Subchannel> {
    let (map, mut coded) = (ToneMap::new(user), Vec::new());
    bcc::encode(bits, user.modulation.rate, &mut coded);
    let symbol = |(symbol, coded): (usize, &[u8])| {
        let (mut points, mut values) = (vec![Complex::ZERO; map.places], [Complex::ZERO; 64]);
        map.modulate(coded, &mut points);
        for tone in user.unit.tones.data() {
            values[(tone + 32) as usize] = points[(tone - map.lowest_tone) as usize];
        }
        for (pilot, tone) in user.unit.tones.pilots.iter().enumerate() {
            values[(tone + 32) as usize].re = user.pilots.value(0, symbol, pilot);
        }
        values
    };
    coded.chunks(user.coded_bits_per_symbol()).enumerate().map(symbol).collect()
}

//! Sending the fields before a format's own STF, which repeat in every 20 MHz.

use std::f32::consts::FRAC_PI_4;
use std::sync::Arc;

use crate::Complex;
use crate::coding::{Rate, bcc, bits};
use crate::dsp::Signal;
use crate::phy::wifi::data::{Modulation, ToneMap, Unit};
use crate::phy::{Burst, Grid, Modulator};
use crate::pilot::SymbolShape;
use crate::pilot::wifi::{
    Bandwidth, LEGACY_SPACING_HZ, cyclic_shift, l_ltf, l_stf, legacy_shifts_ns,
};

/// The values of one symbol on the tones -32 to 31 of a sub-channel.
pub type Subchannel = [Complex; 64];

/// Renders the early fields of one kind of frame.
#[derive(Clone, Copy, Debug)]
pub struct EarlyFields {
    pub bandwidth: Bandwidth,
    pub chains: usize,
    /// The amplitude of a tone of the L-LTF and the signal fields.
    pub amplitude: f32,
}

impl EarlyFields {
    pub fn l_stf(self) -> Arc<Signal> {
        // Its 12 tones have the power of the L-LTF's 52.
        let factor = Complex::from_polar((52.0_f32 / 12.0).sqrt(), FRAC_PI_4);
        self.repeat(96, &[std::array::from_fn(|at| factor * l_stf(at as i32 - 32))])
    }

    pub fn l_ltf(self) -> Arc<Signal> {
        self.repeat(96, &[std::array::from_fn(|at| l_ltf(at as i32 - 32).into())])
    }

    /// The symbols of a signal field of `length` bits on `unit`, the first of them the
    /// `first_symbol`-th after the L-LTF.
    pub fn encode(
        word: u64,
        length: usize,
        unit: &'static Unit,
        first_symbol: usize,
    ) -> Vec<Subchannel> {
        let user = super::user(unit, Modulation::BPSK_HALF, first_symbol);
        let (map, mut data, mut coded) = (ToneMap::new(&user), vec![0; length], Vec::new());
        bits::unpack(&word.to_le_bytes(), &mut data);
        bcc::encode(&data, Rate::Half, &mut coded);
        let symbol = |(symbol, coded): (usize, &[u8])| {
            let mut values = [Complex::ZERO; 64];
            for (&slot, &bit) in map.slots.iter().zip(coded) {
                values[(slot as i32 + map.lowest_tone + 32) as usize].re = f32::from(bit) * 2. - 1.;
            }
            for (pilot, tone) in unit.tones.pilots.iter().enumerate() {
                values[(tone + 32) as usize].re = user.pilots.value(0, symbol, pilot);
            }
            values
        };
        coded.chunks(map.slots.len()).enumerate().map(symbol).collect()
    }

    /// The samples of a signal field.
    pub fn signal(self, symbols: &[Subchannel]) -> Arc<Signal> {
        self.repeat(16, symbols)
    }

    /// `symbols` in every sub-channel, each behind `prefix` samples at 20 MS/s.
    fn repeat(self, prefix: usize, symbols: &[Subchannel]) -> Arc<Signal> {
        let count = self.bandwidth.subchannels();
        let shape = SymbolShape { body: 64 * count, prefix: prefix * count };
        let rotations: Vec<_> = self.bandwidth.rotations().collect();
        let value = |symbol: usize, tone: i32| {
            let (centre, gamma) = rotations[(tone + 32 * count as i32) as usize / 64];
            symbols[symbol][(tone - centre + 32) as usize] * gamma * self.amplitude
        };
        let shifts_ns = legacy_shifts_ns(self.chains);
        Arc::new(render(shape, symbols.len(), LEGACY_SPACING_HZ, shifts_ns, value))
    }
}

/// The samples of a field with `value(symbol, tone)` on one chain for each cyclic shift.
pub fn render(
    shape: SymbolShape,
    symbols: usize,
    spacing_hz: f64,
    shifts_ns: &[i32],
    value: impl Fn(usize, i32) -> Complex,
) -> Signal {
    let (mut grid, mut burst) = (Grid::default(), Burst::default());
    let field = grid.add_symbols("", shape, symbols, shifts_ns.len());
    let body = shape.body as i32;
    for (chain, &shift_ns) in shifts_ns.iter().enumerate() {
        for symbol in 0..symbols {
            let bins = field.symbol_mut(chain, symbol);
            for tone in -body / 2..body / 2 {
                bins[tone.rem_euclid(body) as usize] =
                    value(symbol, tone) * cyclic_shift(shift_ns, f64::from(tone) * spacing_hz);
            }
        }
    }
    burst.clear(shifts_ns.len());
    Modulator::default().modulate(&grid, &mut burst);
    burst.signal
}

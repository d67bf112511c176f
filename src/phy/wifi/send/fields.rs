//! The fields from a format's own STF on that are the same in every frame.

use std::f32::consts::FRAC_PI_4;

use super::Antennas;
use crate::Complex;
use crate::coding::Scrambler;
use crate::dsp::Signal;
use crate::phy::wifi::layout::{Layout, samples_in};
use crate::phy::{Burst, Field, Grid, Modulator, TRANSMIT_RMS};
use crate::pilot::wifi::{STREAM_SHIFTS_NS, cyclic_shift};
use crate::pilot::{PilotPlan, SymbolShape};

/// A format's own STF: five periods.
pub struct ShortTraining<'a> {
    pub label: &'static str,
    pub length_ns: usize,
    /// Its sign on a tone, before the factor (1 + j)/√2; larger than 1 where it is boosted.
    pub sign: &'a dyn Fn(i32) -> f32,
}

/// A field of silent symbols.
pub fn silent(label: &'static str, shape: SymbolShape, symbols: usize, chains: usize) -> Field {
    let values = vec![Complex::ZERO; chains * symbols * shape.body];
    Field { label, shape, symbols, chains, values, ..Field::default() }
}

/// The samples of `field`.
pub fn modulate(field: &Field) -> Signal {
    let (mut grid, mut burst) = (Grid::default(), Burst::default());
    *grid.fields.add() = field.clone();
    burst.clear(field.chains);
    Modulator::default().modulate(&grid, &mut burst);
    burst.signal
}

/// Adds `field` of 160 MHz to `grid` as two segments of 80 MHz, each around its own carrier: all
/// chains of the lower one, then all of the upper.
pub fn split_segments(field: &Field, grid: &mut Grid) {
    let shape = SymbolShape { body: field.shape.body / 2, prefix: field.shape.prefix / 2 };
    let split = grid.add_symbols(field.label, shape, field.symbols, 2 * field.chains);
    for (row, bins) in field.values.chunks_exact(field.shape.body).enumerate() {
        let (upper, lower) = bins.split_at(shape.body);
        for (first_chain, half) in [(0, lower), (field.chains, upper)] {
            let own = split.symbol_mut(first_chain + row / field.symbols, row % field.symbols);
            own.copy_from_slice(half);
            own.rotate_left(shape.body / 2);
        }
    }
}

impl Antennas {
    pub fn short_training(&self, layout: &Layout, stf: &ShortTraining<'_>) -> Field {
        let period = samples_in(stf.length_ns / 5, layout.bandwidth().mhz());
        let amplitudes = self.amplitudes(layout, |tone| (stf.sign)(tone) != 0.0);
        let shape = SymbolShape { body: 4 * period, prefix: period };
        self.map(stf.label, shape, 1, |resource, plan, stream, _, at| {
            let value =
                Complex::from_polar(amplitudes[resource], FRAC_PI_4) * (stf.sign)(plan.tones[at]);
            value * shift(plan, stream, at)
        })
    }

    pub fn long_training(&self, label: &'static str) -> Field {
        let PilotPlan { shape, symbols, .. } = *self.routes[0].plan;
        self.map(label, shape, symbols, |_, plan, stream, symbol, at| {
            plan.value(stream, symbol, at)
        })
    }

    /// A symbol, of which the packet extension is the start. The standard asks only for the data's
    /// power and spectrum; ours has fixed pseudo-random signs.
    pub fn packet_extension(&self, layout: &Layout) -> Field {
        let body = 256 * layout.bandwidth().subchannels();
        let (mut bits, amplitudes) = (vec![0; body], self.amplitudes(layout, |_| true));
        Scrambler::eht(0x2b3).apply_bits(&mut bits);
        let shape = SymbolShape { body, prefix: body * 3 / 4 };
        self.map("packet-extension", shape, 1, |resource, plan, stream, _, at| {
            let bit = bits[plan.tones[at].rem_euclid(body as i32) as usize];
            shift(plan, stream, at) * amplitudes[resource] * (1.0 - 2.0 * f32::from(bit))
        })
    }

    /// For each resource, what gives its sender the full power on the tones that are `filled`.
    fn amplitudes(&self, layout: &Layout, filled: impl Fn(i32) -> bool) -> Vec<f32> {
        let count = |plan: &PilotPlan| plan.tones.iter().filter(|&&tone| filled(tone)).count();
        let counts: Vec<usize> = self.routes.iter().map(|route| count(&route.plan)).collect();
        let sent = |&own: &usize| if layout.is_uplink { own } else { counts.iter().sum() };
        counts.iter().map(|own| TRANSMIT_RMS / (sent(own).max(1) as f32).sqrt()).collect()
    }

    /// The field with `value(resource, its plan, stream, symbol, position)` before the mapping.
    fn map(
        &self,
        label: &'static str,
        shape: SymbolShape,
        symbols: usize,
        value: impl Fn(usize, &PilotPlan, usize, usize, usize) -> Complex,
    ) -> Field {
        let mut field = silent(label, shape, symbols, self.chains);
        for (resource, route) in self.routes.iter().enumerate() {
            let (plan, streams) = (&*route.plan, route.plan.sequences.len());
            let step = (plan.shape.body * plan.tones_per_bin / shape.body) as i32;
            for (chain, stream) in
                (0..self.chains * streams).map(|link| (link / streams, link % streams))
            {
                let weights = plan.tones.iter().zip(route.weights(chain, stream)).enumerate();
                for (at, (tone, weight)) in
                    weights.filter(|(_, (k, q))| *k % step == 0 && **q != Complex::ZERO)
                {
                    let bin = (tone / step).rem_euclid(shape.body as i32) as usize;
                    for symbol in 0..symbols {
                        field.symbol_mut(chain, symbol)[bin] +=
                            weight * value(resource, plan, stream, symbol, at);
                    }
                }
            }
        }
        field
    }
}

fn shift(plan: &PilotPlan, stream: usize, at: usize) -> Complex {
    cyclic_shift(STREAM_SHIFTS_NS[stream], plan.frequency_hz(at))
}

//! A data field behind a channel whose every detail is known.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::*;
use crate::Complex;
use crate::dsp::{Fft, Noise, Signal};
use crate::estimate::{Estimate, EstimateLayout};
use crate::phy::wifi::mac::Packing;
use crate::phy::{Frame, Grid};
use crate::pilot::SymbolShape;

const MARGIN: usize = 64;

/// A data field on its way. Each link is one path, and changes with each midamble.
pub struct Scene {
    pub shares: Vec<Share>,
    pub shape: SymbolShape,
    pub receivers: usize,
    /// The noise in a sample.
    pub noise_power: f32,
    pub midambles: Option<Midambles>,
    /// For each share, its carrier offset.
    pub cfo_hz: Vec<f64>,
    /// The phase noise in each sample, in radians; empty for none.
    pub wander: Vec<f32>,
}

impl Scene {
    pub fn new(users: &[User], symbols: usize, receivers: usize) -> Self {
        let share = |&user: &User| {
            let extent = Extent::of_symbols(&user, symbols, false).unwrap();
            Share { user, extent, packing: Packing::Single, own_phase: None }
        };
        let highest = users.iter().flat_map(|user| &user.unit.tones.used).map(|k| k.abs()).max();
        let body = (2 * highest.unwrap() as usize + 1).next_power_of_two();
        Self {
            shares: users.iter().map(share).collect(),
            shape: SymbolShape { body, prefix: body / 8 },
            receivers,
            noise_power: 1e-8,
            midambles: None,
            cfo_hz: vec![300.0; users.len()],
            wander: Vec::new(),
        }
    }

    fn symbols(&self) -> usize {
        self.shares[0].extent.symbols
    }

    fn rate_hz(&self) -> f64 {
        self.shares[0].user.unit.spacing_hz * self.shape.body as f64
    }

    /// The midambles before `symbol`, and its first sample.
    pub fn position(&self, symbol: usize) -> (usize, usize) {
        let Midambles { period, samples } =
            self.midambles.unwrap_or(Midambles { period: 10_000, samples: 0 });
        let count = (self.symbols() - 1).div_ceil(period).max(1) - 1;
        let stretch = (symbol / period).min(count);
        (stretch, MARGIN + symbol * self.shape.samples() + stretch * samples)
    }

    fn lead_s(&self) -> f64 {
        self.shape.samples() as f64 / self.rate_hz()
    }

    /// The phase of a share's oscillator at a sample. It is 0 at the first estimate.
    fn phasor(&self, share: usize, sample: usize) -> Complex {
        let since = sample as f64 - (MARGIN + self.shape.prefix + self.shape.body / 2) as f64;
        Complex::cis((TAU * self.cfo_hz[share] * (since / self.rate_hz() + self.lead_s())) as f32)
    }

    fn link(&self, rx: usize, stream: usize, stretch: usize, tone: i32) -> Complex {
        let delay = f64::from(tone) * (rx + stream) as f64 / 4.0 / self.shape.body as f64;
        let turns =
            0.37 * (stretch * (stream + 1)) as f64 + 0.21 * (rx + 2 * stream) as f64 - delay;
        let gain = if rx == stream % self.receivers { 1.0 } else { 0.15 };
        Complex::from_polar(gain, (TAU * turns) as f32)
    }

    fn psdu(&self, share: usize) -> Vec<u8> {
        random_bytes(share as u64, self.shares[share].extent.psdu_bytes)
    }

    fn samples(&self) -> Signal {
        let SymbolShape { body, prefix } = self.shape;
        let mut signal = Signal::zeros(self.receivers, self.position(self.symbols()).1 + MARGIN);
        let mut fft = Fft::inverse(body);
        for (index, Share { user, extent, .. }) in self.shares.iter().enumerate() {
            let mut grid = Grid::default();
            let field = grid.add_symbols("", self.shape, extent.symbols, 8);
            Encoder::new(*user, *extent).encode(&self.psdu(index), 93, field);
            for (rx, samples) in signal.channels_mut().enumerate() {
                for symbol in 0..extent.symbols {
                    let ((stretch, start), mut bins) =
                        (self.position(symbol), vec![Complex::ZERO; body]);
                    for stream in (user.first_stream..).take(user.space_time_streams()) {
                        for &tone in &user.unit.tones.used {
                            let bin = unit::bin(tone, body);
                            bins[bin] += field.symbol_mut(stream, symbol)[bin]
                                * self.link(rx, stream, stretch, tone);
                        }
                    }
                    fft.in_place(&mut bins);
                    for (at, value) in (start..).zip(bins[body - prefix..].iter().chain(&bins)) {
                        let wander = Complex::cis(self.wander.get(at).copied().unwrap_or(0.0));
                        samples[at] += value * self.phasor(index, at) * wander;
                    }
                }
            }
        }
        for (rx, samples) in signal.channels_mut().enumerate() {
            Noise::new(5, rx as u64).add(0, self.noise_power, samples);
        }
        signal
    }

    /// The true channel of a share's unit, with the oscillators' phases at the moment of training.
    pub fn estimate(&self, share: usize, stretch: usize) -> Estimate {
        let unit = self.shares[share].user.unit;
        let of_unit = self.shares.iter().enumerate().filter(|(_, other)| other.user.unit == unit);
        let owners: Vec<_> = of_unit
            .flat_map(|(index, other)| vec![index; other.user.space_time_streams()])
            .collect();
        let layout = EstimateLayout {
            axis: unit.tones.used.iter().map(|&tone| f64::from(tone) * unit.spacing_hz).collect(),
            transmitters: (0..owners.len() as u32).collect(),
            profile: vec![1.0; owners.len() * unit.tones.used.len()],
            ..EstimateLayout::default()
        };
        let first = self.position(stretch * self.midambles.map_or(0, |m| m.period)).1;
        let moment = first + self.shape.prefix + self.shape.body / 2;
        let mut estimate = Estimate::default();
        estimate.reshape(&Arc::new(layout), self.receivers);
        for (link, row) in estimate.h.chunks_mut(unit.tones.used.len()).enumerate() {
            let (rx, stream) = (link / owners.len(), link % owners.len());
            let phasor = self.phasor(owners[stream], moment)
                * self.phasor(owners[stream], self.position(0).1 + moment - first).conj();
            for (h, &tone) in row.iter_mut().zip(&unit.tones.used) {
                *h = self.link(rx, stream, stretch, tone) * phasor;
            }
        }
        estimate
    }

    /// Gives `inspect` the demodulator after its run.
    pub fn demodulate<T>(
        &self,
        skip_tracking: bool,
        estimate: impl Fn(usize, usize) -> Estimate,
        inspect: impl FnOnce(&Demodulator, &DataReception<'_>) -> T,
    ) -> T {
        let (samples, stretches) = (self.samples(), self.position(self.symbols()).0 + 1);
        let estimates: Vec<_> = (0..self.shares.len() * stretches)
            .map(|n| estimate(n / stretches, n % stretches))
            .collect();
        let reception = DataReception {
            samples: samples.view(),
            start: MARGIN,
            shape: self.shape,
            symbols: self.symbols(),
            advance: self.shape.prefix / 4,
            channel: &|share, stretch| &estimates[share * stretches + stretch],
            noise_power: &vec![self.noise_power; self.receivers],
            phase: phase_ramp(0.0, 100.0),
            lead_s: self.lead_s(),
            midambles: self.midambles,
            skip_tracking,
        };
        let mut demodulator = Demodulator::new();
        demodulator.run(&self.shares, &reception, &mut Frame::default());
        inspect(&demodulator, &reception)
    }

    /// For each share, whether its PSDU comes through, and its oscillator is found within 30 Hz.
    pub fn results(&self, skip_tracking: bool) -> Vec<(bool, bool)> {
        let exact = |share, stretch| self.estimate(share, stretch);
        self.demodulate(skip_tracking, exact, |demodulator, _| {
            let result = |(index, share): (usize, &Share)| {
                let (soft, mut psdu) = (&demodulator.demapper(index).soft, vec![]);
                Decoder::default().decode(&share.user, &share.extent, soft, &mut psdu);
                let rate = demodulator.steps(index).last().unwrap().tracker.phase.rate;
                (psdu == self.psdu(index), (rate / TAU - self.cfo_hz[index]).abs() < 30.0)
            };
            self.shares.iter().enumerate().map(result).collect()
        })
    }

    pub fn assert_needs_tracking_and_decodes(&self, name: &str) {
        assert_eq!(self.results(false), vec![(true, true); self.shares.len()], "{name}");
        assert!(self.results(true).iter().any(|result| !result.1), "{name}");
    }
}

//! Separates the streams of all users of one unit.

use std::ops::Range;

use super::spectrum::Spectrum;
use super::tracker::PilotReading;
use super::unit::bin;
use super::{Share, Unit, User};
use crate::Complex;
use crate::estimate::Estimate;
use crate::kernel::{self, equalise::Equaliser, samples::multiply};

/// The channel and the equaliser of one unit.
///
/// With STBC a pair of symbols is one system of twice the size: the second symbol, conjugated,
/// acts as further receivers, and its points, conjugated, as further streams.
#[derive(Default)]
pub struct Separator {
    /// The unit's users among the frame's.
    pub shares: Range<usize>,
    /// The space-time streams of the unit, known users' or not.
    streams: usize,
    /// `[rx, space-time stream, place]`: from a constellation point to its bin.
    channel: Vec<Complex>,
    /// The same for a pair of symbols.
    paired: Vec<Complex>,
    /// The noise in a bin of each receiver, for each symbol of a step.
    noise: Vec<f32>,
    equaliser: Equaliser,
    /// `[symbol of a step, rx, place]`.
    received: Vec<Complex>,
    /// `[symbol of a step, stream, place]`.
    pub points: Vec<Complex>,
}

impl Separator {
    /// Prepares for the unit's `shares`, with `noise_power` in a sample of each receiver.
    pub fn design(
        &mut self,
        shares: &[Share],
        estimate: &Estimate,
        noise_power: &[f32],
        body: usize,
    ) {
        let (user, level) = (&shares[0].user, kernel::level());
        self.set_channel(shares, estimate, body);
        self.noise.clear();
        for _ in 0..user.symbol_step() {
            self.noise.extend(noise_power.iter().map(|power| power * body as f32));
        }
        if user.stbc > 0 {
            self.pair(user);
            self.equaliser.design(level, &self.paired, &self.noise, 2 * user.streams);
        } else {
            self.equaliser.design(level, &self.channel, &self.noise, self.streams);
        }
        self.received.clear();
        self.received.resize(self.noise.len() * user.unit.places, Complex::ZERO);
        self.points.resize(self.equaliser.sinr().len(), Complex::ZERO);
    }

    fn set_channel(&mut self, shares: &[Share], estimate: &Estimate, body: usize) {
        let unit = shares[0].user.unit;
        self.streams = estimate.transmitters();
        self.channel.clear();
        self.channel.resize(estimate.receivers * self.streams * unit.places, Complex::ZERO);
        for (link, row) in self.channel.chunks_exact_mut(unit.places).enumerate() {
            let (rx, stream) = (link / self.streams, link % self.streams);
            let (h, phasors) = (estimate.link(rx, stream), unit.phasors(stream));
            for (places, entries) in entries(unit, estimate) {
                multiply(kernel::level(), &h[entries], &phasors[places.clone()], &mut row[places]);
            }
            let owner = shares.iter().rfind(|share| share.user.first_stream <= stream);
            let scale = owner.unwrap_or(&shares[0]).user.amplitude * body as f32;
            row.iter_mut().for_each(|value| *value *= scale);
        }
    }

    fn pair(&mut self, user: &User) {
        let (places, receivers) = (user.unit.places, self.noise.len() / 2);
        self.paired.clear();
        self.paired.resize(4 * receivers * user.streams * places, Complex::ZERO);
        for (index, row) in self.paired.chunks_exact_mut(places).enumerate() {
            let (equation, unknown) = (index / (2 * user.streams), index % (2 * user.streams));
            let (second_symbol, second_point) = (equation >= receivers, unknown >= user.streams);
            let (plain, added) = user.carriers(unknown % user.streams);
            let carrier = if second_symbol == second_point { Some(plain) } else { added };
            let Some(carrier) = carrier else { continue };
            let link = &self.channel[(equation % receivers * self.streams + carrier) * places..];
            for (value, h) in row.iter_mut().zip(link) {
                *value = match (second_symbol, second_point) {
                    (false, false) => *h,
                    (false, true) => -h,
                    (true, _) => h.conj(),
                };
            }
        }
    }

    /// The SINR of each entry of `points`.
    pub fn sinr(&self) -> &[f32] {
        self.equaliser.sinr()
    }

    /// Adds the pilots of all streams together, as they stand in `spectrum`.
    pub fn read_pilots(
        &self,
        user: &User,
        symbol: usize,
        spectrum: &Spectrum,
        readings: &mut Vec<PilotReading>,
    ) {
        let (unit, body) = (user.unit, spectrum.body);
        let receivers = spectrum.bins.chunks_exact(body).enumerate();
        for (pilot, &tone) in unit.tones.pilots.iter().enumerate() {
            let (mut product, mut snr) = (Complex::ZERO, 0.0);
            for (rx, bins) in receivers.clone() {
                let links = &self.channel[rx * self.streams * unit.places + unit.place(tone)..];
                let sent = |s| links[s * unit.places] * unit.pilot(user.pilots, s, symbol, pilot);
                let expected: Complex = (0..self.streams).map(sent).sum();
                let weighted = expected.conj() * self.noise[rx].recip();
                product += bins[bin(tone, body)] * weighted;
                snr += (expected * weighted).re;
            }
            let frequency_hz = f64::from(tone) * unit.spacing_hz;
            readings.push(PilotReading { frequency_hz, product, snr });
        }
    }

    /// Adds the pilots of one user, as they stand in `points`.
    pub fn read_own_pilots(&self, user: &User, symbol: usize, readings: &mut Vec<PilotReading>) {
        let unit = user.unit;
        for stream in user.first_stream..user.first_stream + user.streams {
            for (pilot, &tone) in unit.tones.pilots.iter().enumerate() {
                let at = stream * unit.places + unit.place(tone);
                let snr = self.sinr()[at];
                let product =
                    self.points[at] * snr * unit.pilot(user.pilots, stream, symbol, pilot);
                let frequency_hz = f64::from(tone) * unit.spacing_hz;
                readings.push(PilotReading { frequency_hz, product, snr });
            }
        }
    }

    /// Takes in `symbol`, turned by `turns` of each frequency. Returns whether that completes a
    /// step, whose `points` are then ready.
    pub fn take(
        &mut self,
        user: &User,
        symbol: usize,
        spectrum: &Spectrum,
        turns: impl Fn(f64) -> f64,
    ) -> bool {
        let (step, half) = (user.symbol_step(), self.received.len() / 2);
        let within = symbol % step;
        spectrum.fill_rows(user.unit, turns, &mut self.received[within * half..]);
        if within + 1 < step {
            return false;
        }
        let conjugate_second = |rows: &mut [Complex]| {
            let second = rows.len() / step;
            rows[second..].iter_mut().for_each(|value| value.im = -value.im);
        };
        conjugate_second(&mut self.received);
        self.equaliser.apply(kernel::level(), &self.received, &mut self.points);
        conjugate_second(&mut self.points);
        true
    }
}

/// Each run of the unit's used places, with its entries in `estimate`, which may span more tones.
pub fn entries(
    unit: &Unit,
    estimate: &Estimate,
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let (axis, mut next) = (&estimate.layout.axis, 0);
    unit.spans.iter().map(move |span| {
        if axis.len() != unit.tones.used.len() {
            let below = f64::from(unit.lowest_tone() + span.start as i32) - 0.5;
            next = axis.partition_point(|&hz| hz < below * unit.spacing_hz);
        }
        next += span.len();
        (span.clone(), next - span.len()..next)
    })
}

//! From the samples of a payload to its octets, with all receivers combined.
//!
//! The payload has no pilots. Each word is encoded again once it is decoded, and the symbols that
//! it completes then serve as pilots for those to come. That holds at SNRs where the nearest point
//! of a large constellation is mostly the wrong one.

use std::f64::consts::TAU;

use super::tracker::{Drift, Tracker};
use super::{Mapping, Payload, with_edge_leak};
use crate::Complex;
use crate::coding::{LdpcDecoder, SOFT_PER_NAT, bits};
use crate::dsp::Signal;
use crate::estimate::Estimate;
use crate::kernel::{self, samples};
use crate::phy::hb::demodulator::Demodulator;
use crate::phy::hb::format::Format;
use crate::phy::hb::line::Line;
use crate::phy::{Frame, Psdu, payload};
use crate::pilot::hb::FIRST_SUBCARRIER;
use crate::units::db_from_power;

const ITERATIONS: usize = 20;
/// Soft bits of a cleaner signal would all be at their limit, however near to a boundary. This is
/// the SNR of a point over the size of its constellation.
const MOST_SNR_PER_POINT: f32 = 4.0;
/// Without a code only the signs count, and none must be rounded away.
const UNCODED_WEIGHT: f32 = 1e7 * SOFT_PER_NAT;

/// What the receiver knows when it comes to the payload.
pub struct Link<'a> {
    pub samples: &'a Signal,
    /// The sum of all front ends' channels, as transmitter 0.
    pub channel: &'a Estimate,
    /// In a sample of each receiver.
    pub noise_power: &'a [f32],
    /// The one receiver that counts, if not all do.
    pub detector: Option<usize>,
    /// The payload's first sample in the frame.
    pub start: usize,
    /// How far before its body a symbol's transform starts.
    pub advance: usize,
}

pub struct Decoder {
    format: Format,
    mapping: Mapping,
    ldpc: LdpcDecoder,
    /// `[rx, tone]`: their sum with the subcarriers is the point that was sent.
    combiner: Vec<Complex>,
    /// The SNR of each tone's point, and the weight of its soft bits.
    snrs: Vec<f32>,
    weights: Vec<f32>,
    /// `[symbol, tone]`, for the symbols that are not yet known, and the drift taken out of each.
    points: Vec<Complex>,
    drifts: Vec<Drift>,
    /// The soft bits that wait for the rest of their word.
    soft: Vec<i8>,
    soft_word: Vec<i8>,
    word: Vec<u8>,
    /// The bits that were sent, as far as they are known and not yet used.
    known: Vec<u8>,
    sent_points: Vec<Complex>,
    /// The drift of each symbol that is known.
    measured: Vec<Drift>,
}

impl Decoder {
    pub fn new(format: Format, payload: &Payload) -> Self {
        let mapping = Mapping::new(format, &payload.allocation);
        Self {
            format,
            sent_points: vec![Complex::ZERO; mapping.factors.len()],
            mapping,
            ldpc: LdpcDecoder::new(),
            combiner: Vec::new(),
            snrs: Vec::new(),
            weights: Vec::new(),
            points: Vec::new(),
            drifts: Vec::new(),
            soft: Vec::new(),
            soft_word: Vec::new(),
            word: Vec::new(),
            known: Vec::new(),
            measured: Vec::new(),
        }
    }

    /// The phase and the delay of each symbol of the last payload.
    pub fn drifts(&self) -> impl Iterator<Item = (f64, f64)> {
        self.measured.iter().map(|drift| (drift.phase, drift.delay))
    }

    /// Adds the payload, its EVM and its SNR to `frame`.
    pub fn decode(
        &mut self,
        payload: &Payload,
        link: &Link<'_>,
        demodulator: &mut Demodulator,
        frame: &mut Frame,
    ) {
        self.prepare(payload, link);
        let mut bytes = std::mem::take(&mut frame.psdus.add().bytes);
        bytes.clear();
        let (length, symbols) = (payload.shape.samples(), payload.symbols());
        let body_start =
            |symbol: usize| (link.start + symbol * length + payload.shape.prefix) as f64;
        let origin = self.format.estimation_middle();
        let time = |symbol: usize| (body_start(symbol) - origin) / length as f64;
        let (mut tracker, mut error, mut noise) = (Tracker::new(), 0.0, 0.0);
        for symbol in 0..symbols {
            self.equalise(link, demodulator, body_start(symbol), tracker.predict(time(symbol)));
            let points = &self.points[self.points.len() - self.snrs.len()..];
            frame.keep_points(
                self.mapping.runs.iter().flat_map(|run| &points[run.tones.clone()]).copied(),
            );
            self.decode_words(payload, &mut bytes);
            if symbol + 1 == symbols {
                self.known.extend(self.soft.iter().map(|&soft| u8::from(soft > 0)));
            }
            while self.known.len() >= self.mapping.symbol_bits {
                let (drift, [after, before]) = self.compare_oldest();
                tracker.add(time(self.measured.len()), drift);
                self.measured.push(drift);
                error += after;
                // The padding of the last symbol is not coded, so its error would read too low.
                if self.measured.len() < symbols.max(2) {
                    noise += before;
                }
            }
        }
        bytes.truncate(payload.bytes);
        payload.scrambler().apply_octets(&mut bytes);
        frame.psdus[0] = Psdu { ok: payload::is_intact(&bytes), bytes };
        let used: usize = self.mapping.runs.iter().map(|run| run.tones.len()).sum();
        frame.details.set("evm_db", db_from_power((error / (used * symbols) as f64).max(1e-15)));
        let noise = (noise / (used * (symbols.max(2) - 1)) as f64).max(1e-15);
        let snrs = self.mapping.runs.iter().flat_map(|run| &self.snrs[run.tones.clone()]);
        let signal = f64::from(snrs.sum::<f32>()) / used as f64;
        frame.details.set("payload_snr_db", db_from_power(signal / noise));
    }

    /// Works out the maximum-ratio combiner, and forgets the last frame.
    fn prepare(&mut self, payload: &Payload, link: &Link<'_>) {
        if self.mapping.allocation != payload.allocation {
            self.mapping = Mapping::new(self.format, &payload.allocation);
        }
        let tones = self.mapping.factors.len();
        self.combiner.clear();
        self.snrs.clear();
        self.snrs.resize(tones, 0.0);
        for (rx, &noise) in link.noise_power.iter().enumerate() {
            let counts = noise.is_normal() && link.detector.is_none_or(|only| only == rx);
            let precision = if counts { self.format.subcarriers as f32 / noise } else { 0.0 };
            let gains = link.channel.link(rx, 0).iter().zip(&self.mapping.factors);
            for (gain, snr) in gains.map(|(h, factor)| h * factor).zip(&mut self.snrs) {
                *snr += gain.norm_sqr() * precision;
                self.combiner.push(gain.conj() * precision);
            }
        }
        for (tap, &snr) in self.combiner.iter_mut().zip(self.snrs.iter().cycle()) {
            *tap = if snr.is_normal() { *tap / snr } else { Complex::ZERO };
        }
        let weight = |(tone, &snr): (usize, &f32)| with_edge_leak(snr.into(), tone, tones) as f32;
        self.weights.clear();
        self.weights.extend(self.snrs.iter().enumerate().map(weight));
        for run in &self.mapping.runs {
            let most = MOST_SNR_PER_POINT * (1 << run.constellation.bits()) as f32;
            let weights = &mut self.weights[run.tones.clone()];
            match payload.code.mother() {
                Some(_) => weights.iter_mut().for_each(|weight| *weight = weight.min(most)),
                None => weights.fill(UNCODED_WEIGHT),
            }
        }
        self.word.resize(payload.code.word_bits(), 0);
        self.points.clear();
        self.drifts.clear();
        self.soft.clear();
        self.known.clear();
        self.measured.clear();
    }

    /// Adds the points and the soft bits of the symbol whose body starts at `start`.
    fn equalise(
        &mut self,
        link: &Link<'_>,
        demodulator: &mut Demodulator,
        start: f64,
        drift: Drift,
    ) {
        let (tones, done) = (self.snrs.len(), self.points.len());
        self.points.resize(done + tones, Complex::ZERO);
        let points = &mut self.points[done..];
        for (samples, taps) in link.samples.channels().zip(self.combiner.chunks(tones)) {
            let values = demodulator.subcarriers(samples, start + drift.delay, link.advance);
            for ((point, value), tap) in
                points.iter_mut().zip(&values[FIRST_SUBCARRIER..]).zip(taps)
            {
                *point += value * tap;
            }
        }
        samples::rotate(kernel::level(), points, -drift.phase / TAU, 0.0);
        self.drifts.push(drift);
        let waiting = self.soft.len();
        self.soft.resize(waiting + self.mapping.symbol_bits, 0);
        self.mapping.demap(points, &self.weights, &mut self.soft[waiting..]);
    }

    /// Decodes each word that is complete, and adds its data to `octets`.
    fn decode_words(&mut self, payload: &Payload, octets: &mut Vec<u8>) {
        let (code, mut used) = (payload.code, 0);
        let (sent_bits, block_bytes) = (code.sent_bits(), code.block_bits / 8);
        while octets.len() < payload.bytes && used + sent_bits <= self.soft.len() {
            let received = &self.soft[used..used + sent_bits];
            let data = &mut self.word[..code.block_bits];
            let holds = match code.mother() {
                Some(mother) => {
                    code.depuncture(received, &mut self.soft_word);
                    self.ldpc.decode(mother, &self.soft_word, ITERATIONS, data)
                }
                None => {
                    data.iter_mut()
                        .zip(received)
                        .for_each(|(bit, &soft)| *bit = u8::from(soft > 0));
                    true
                }
            };
            let done = octets.len();
            octets.resize(done + block_bytes, 0);
            bits::pack(data, &mut octets[done..]);
            if holds {
                code.encode(&mut self.word, &mut self.known);
            } else {
                self.known.extend(received.iter().map(|&soft| u8::from(soft > 0)));
            }
            used += sent_bits;
        }
        self.soft.drain(..used);
    }

    /// Compares the oldest waiting symbol with what was sent: its whole drift, and its summed
    /// squared error after the equaliser and before it, in units of the noise that was expected.
    fn compare_oldest(&mut self) -> (Drift, [f64; 2]) {
        self.mapping.map(&self.known, &mut self.sent_points);
        let (mut line, mut error) = (Line::default(), [0.0; 2]);
        let first = self.format.first_tone() + FIRST_SUBCARRIER as f64;
        for tone in self.mapping.runs.iter().flat_map(|run| run.tones.clone()) {
            let (point, sent, snr) = (self.points[tone], self.sent_points[tone], self.snrs[tone]);
            let (turn, weight) = ((point * sent.conj()).im * snr, sent.norm_sqr() * snr);
            line.add(first + tone as f64, turn.into(), weight.into());
            let squared = (point - sent).norm_sqr();
            error = [error[0] + f64::from(squared), error[1] + f64::from(squared * snr)];
        }
        // Light has no carrier, so its phase at 0 Hz cannot drift.
        let (phase, slope) = if self.format.real { line.solve_through(0.0) } else { line.solve() };
        self.known.drain(..self.mapping.symbol_bits);
        self.points.drain(..self.snrs.len());
        let removed = self.drifts.remove(0);
        let delay = removed.delay - slope / TAU * self.format.subcarriers as f64;
        (Drift { phase: removed.phase + phase, delay }, error)
    }
}

//! Builds 802.11a, n and ac frames for the tests; the product sends none.

use crate::Complex;
use crate::coding::{Rate, bcc, bits};
use crate::dsp::{Noise, Signal};
use crate::kernel::{self, samples::rotate};
use crate::phy::wifi::data::Encoder;
use crate::phy::wifi::layout::Layout;
use crate::phy::wifi::legacy::{self, LSig};
use crate::phy::wifi::send::{EarlyFields, encode_word};
use crate::phy::wifi::{WifiReceiver, ht};
use crate::phy::{
    Burst, Field, Frame, Funnel, Grid, Modulator, ReceiveOptions, Stream, TRANSMIT_RMS, Value,
    receive_all,
};
use crate::pilot::wifi::Bandwidth;

/// The L-SIG of a later format's frame that ends at `end_ns`.
pub fn l_sig_for(end_ns: usize) -> LSig {
    LSig { mcs: 0, length: 3 * (end_ns - 20_000).div_ceil(4000) - 3 }
}

/// `body` with its FCS.
pub fn with_fcs(body: &[u8]) -> Vec<u8> {
    [body, &crc32fast::hash(body).to_le_bytes()].concat()
}

/// An 802.11a frame of 6 Mb/s in every sub-channel.
pub fn legacy_frame(bandwidth: Bandwidth, mpdu: &[u8]) -> Signal {
    let mut grid = Grid::default();
    let fields = EarlyFields::new(bandwidth, 1, u16::MAX).legacy_frame(mpdu);
    fields.into_iter().for_each(|field| *grid.fields.add() = field);
    modulate(&grid, 1)
}

/// The frame of `layout`, with `word` before its CRC and `sig_b` for each user of 802.11ac.
pub fn frame(layout: &Layout, l_sig: LSig, word: u64, sig_b: &[u64], psdu: &[u8]) -> Signal {
    let (plan, chains) = (layout.resources[0].training.plan(TRANSMIT_RMS), layout.streams());
    let mut grid = early_fields(layout, l_sig, word | ht::CRC.with_crc_of(word));
    let training = grid.add_symbols("", plan.shape, plan.symbols, chains);
    for (chain, symbol) in (0..chains * plan.symbols).map(|n| (n / plan.symbols, n % plan.symbols))
    {
        for at in 0..plan.tones.len() {
            training.symbol_mut(chain, symbol)[plan.bin(at).unwrap()] =
                plan.value(chain, symbol, at);
        }
    }
    if layout.format == "vht" {
        write_sig_b(layout, sig_b, grid.add_symbols("", plan.shape, 1, chains));
    }
    if let Some(data) = layout.data() {
        let share = layout.stations[0].share;
        let mut encoder = Encoder::new(share.user, share.extent);
        encoder.service = layout.sig_b.map_or(0, |field| field.crc(sig_b[0]));
        let shape = data.shape(layout.bandwidth().mhz());
        encoder.encode(psdu, 93, grid.add_symbols("", shape, data.symbols, chains));
    }
    modulate(&grid, chains)
}

fn early_fields(layout: &Layout, l_sig: LSig, word: u64) -> Grid {
    let early = EarlyFields::new(layout.bandwidth(), layout.streams(), u16::MAX);
    let mut symbols = encode_word(l_sig.bits(), LSig::BITS, &legacy::UNIT, 0);
    symbols.extend(encode_word(word, 48, &legacy::UNIT, 1));
    for values in &mut symbols[if layout.format == "ht" { 1 } else { 2 }..] {
        legacy::UNIT.tones.data().for_each(|tone| values[(tone + 32) as usize] *= Complex::I);
    }
    let [short, long] = early.training(1.0);
    let mut own_short = short.clone();
    own_short.shape.prefix /= 6;
    let mut grid = Grid::default();
    for field in [short, long, early.signal("", |_| &symbols), own_short] {
        *grid.fields.add() = field;
    }
    grid
}

fn write_sig_b(layout: &Layout, words: &[u64], symbol: &mut Field) {
    let Some(field) = layout.sig_b else { return };
    let (map, weights, body) = (field.map(), field.weights(TRANSMIT_RMS), symbol.shape.body as i32);
    for (user, &word) in words.iter().enumerate() {
        let (mut once, mut coded) = (Vec::new(), Vec::new());
        bits::push_field(&mut once, word, field.bits().0 + 6);
        let mut segment = once.repeat(field.bandwidth.subchannels().min(4));
        segment.resize((map.slots.len() / 2).min(117), 0);
        bcc::encode(
            &segment.repeat(field.bandwidth.subchannels().div_ceil(4)),
            Rate::Half,
            &mut coded,
        );
        let mut points = vec![Complex::ZERO; map.places];
        map.modulate(&coded, &mut points);
        for chain in field.streams_of(user) {
            for (tone, weight) in
                super::unit(field.bandwidth).tones.used.iter().zip(&weights[chain])
            {
                let point = points[(tone - map.lowest_tone) as usize];
                symbol.symbol_mut(chain, 0)[tone.rem_euclid(body) as usize] = point * weight;
            }
        }
    }
}

fn modulate(grid: &Grid, chains: usize) -> Signal {
    let mut burst = Burst::default();
    burst.clear(chains);
    Modulator::default().modulate(grid, &mut burst);
    burst.signal
}

/// The gain from chain `tx` to antenna `rx` of [`over_the_air`]: a unitary matrix.
pub fn gain(rx: usize, tx: usize, chains: usize) -> Complex {
    let turns = (rx * tx) as f32 / chains as f32;
    Complex::from_polar((chains as f32).sqrt().recip(), std::f32::consts::TAU * turns + tx as f32)
}

/// Receives `sent` on as many antennas, with a carrier offset and 45 dB over the noise.
pub fn over_the_air(sent: &Signal, bandwidth: Bandwidth) -> Frame {
    let chains = sent.channel_count();
    let mut heard = Signal::zeros(chains, sent.len() + 30 * bandwidth.mhz());
    for (rx, samples) in heard.channels_mut().enumerate() {
        for (tx, chain) in sent.channels().enumerate() {
            let (sums, gain) = (samples[5 * bandwidth.mhz()..].iter_mut(), gain(rx, tx, chains));
            sums.zip(chain).for_each(|(sum, sample)| *sum += sample * gain);
        }
        rotate(kernel::level(), samples, 0.0, 70e3 / bandwidth.hz());
        Noise::new(1, rx as u64).add(0, 3e-5 * TRANSMIT_RMS.powi(2), samples);
    }
    let (mut frames, funnel) = receive(&heard, bandwidth.hz(), None);
    assert_eq!((frames.len(), funnel.rejections()), (1, &[][..]), "{chains} at {bandwidth:?}");
    frames.remove(0)
}

pub fn receiver(
    channels: usize,
    sample_rate_hz: f64,
    channel_offset_hz: Option<f64>,
) -> WifiReceiver {
    let options = ReceiveOptions { channel_offset_hz, ..ReceiveOptions::default() };
    WifiReceiver::new(Stream { sample_rate_hz, channels, real: false }, options).unwrap()
}

pub fn receive(signal: &Signal, rate_hz: f64, offset_hz: Option<f64>) -> (Vec<Frame>, Funnel) {
    receive_all(&receiver(signal.channel_count(), rate_hz, offset_hz), signal)
}

/// Whether the estimate is the matrix of [`over_the_air`] on every tone, up to one phase.
pub fn is_true(frame: &Frame) -> bool {
    let (estimate, chains) = (&frame.estimates[0].estimate, frame.streams);
    let phase = estimate.link(0, 0).iter().sum::<Complex>();
    (0..chains * chains).map(|link| (link / chains, link % chains)).all(|(rx, tx)| {
        let truth = gain(rx, tx, chains) * phase / phase.norm();
        estimate.link(rx, tx).iter().all(|h| (h - truth).norm() < 0.04)
    })
}

pub fn integer(value: usize) -> Option<Value> {
    Some(value.into())
}

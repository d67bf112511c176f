//! Packet errors in white noise: the whole receiver beside a data path that knows the channel.

use std::sync::Arc;

use super::*;
use crate::Complex;
use crate::dsp::{Noise, Signal};
use crate::estimate::{Estimate, EstimateLayout};
use crate::kernel::{self, samples::rotate};
use crate::phy::wifi::mac::Packing;
use crate::phy::wifi::{HeSettings, HeTransmitter, LtfSize, WifiReceiver};
use crate::phy::{
    Burst, Frame, Grid, Modulator, ReceiveOptions, TRANSMIT_RMS, Transmitter, receive_all,
    transmit_frame,
};
use crate::pilot::SymbolShape;
use crate::pilot::wifi::Bandwidth;
use crate::pilot::wifi::{Amendment, Ru};

const SHAPE: SymbolShape = SymbolShape { body: 256, prefix: 16 };
/// For each MCS, an SNR in dB at which hardly a frame comes through.
const FLOORS_DB: [f64; 12] = [-3.0, 0.0, 2.0, 5.0, 8.0, 12.0, 13.0, 15.0, 18.0, 20.0, 23.0, 25.0];
/// The different payloads that are sent in turn.
const PAYLOADS: usize = 10;

fn noise_power(snr_db: f64) -> f32 {
    TRANSMIT_RMS.powi(2) * 10f32.powf(-snr_db as f32 / 10.0)
}

/// HE frames of 20 MHz whose payload, 1,000 octets or a little more, just fills its symbols.
fn share(mcs: usize, coding: Coding) -> Share {
    let unit = Box::leak(Box::new(Unit::resource(
        Ru::of_subchannel(0).tones(Amendment::Ax, Bandwidth::Mhz20),
        &[242],
    )));
    let user = user(unit, 1, mcs, coding);
    let (mut extent, extra) = Extent::holding(&user, 1000);
    if extra {
        // HE adds a quarter of a symbol where VHT adds a whole one.
        extent.last_symbol_bits = user.coded_bits_on(user.short_tones());
        let sent = (extent.symbols - 1) * user.coded_bits_per_symbol() + extent.last_symbol_bits;
        extent.codewords = extent.codewords.map(|words| words.sent_in(sent));
    }
    Share { user, extent, packing: Packing::Single, own_phase: None }
}

/// The share of frames that are lost when timing, carrier, channel and noise are known.
fn informed(share: Share, frames: usize) -> impl FnMut(f64) -> f64 {
    let Share { user, extent, .. } = share;
    let send = |seed: usize| {
        let (psdu, mut grid) = (random_bytes(seed as u64, extent.psdu_bytes), Grid::default());
        Encoder::new(user, extent).encode(
            &psdu,
            93,
            grid.add_symbols("", SHAPE, extent.symbols, 1),
        );
        let mut burst = Burst::default();
        burst.clear(1);
        Modulator::default().modulate(&grid, &mut burst);
        (psdu, burst.signal)
    };
    let sent: Vec<_> = (0..PAYLOADS).map(send).collect();
    let layout =
        EstimateLayout { axis: vec![0.0; 242], transmitters: vec![0], ..Default::default() };
    let (layout, h) = (Arc::new(layout), vec![Complex::ONE; 242]);
    let channel = Estimate { layout, receivers: 1, h, variance: vec![0.0] };
    let (mut demodulator, mut decoder) = (Demodulator::new(), Decoder::default());
    move |snr_db| {
        let is_lost = |index: &usize| {
            let ((psdu, mut samples), mut found) = (sent[index % PAYLOADS].clone(), vec![]);
            Noise::new(1, *index as u64).add(0, noise_power(snr_db), samples.channel_mut(0));
            let reception = DataReception {
                samples: samples.view(),
                start: 0,
                shape: SHAPE,
                symbols: extent.symbols,
                advance: 0,
                channel: &|_, _| &channel,
                noise_power: &[noise_power(snr_db)],
                phase: Ramp::default(),
                lead_s: 0.0,
                midambles: None,
                skip_tracking: true,
            };
            demodulator.run(&[share], &reception, &mut Frame::default());
            decoder.decode(&user, &extent, &demodulator.demapper(0).soft, &mut found);
            found != psdu
        };
        (0..frames).filter(is_lost).count() as f64 / frames as f64
    }
}

/// The share that the receiver loses, which is told nothing, with a carrier 50 kHz off.
fn real(share: Share, mcs: usize, frames: usize) -> impl FnMut(f64) -> f64 {
    let mut settings = HeSettings::default();
    (settings.bandwidth_hz, settings.streams, settings.ltf) = (20e6, 1, LtfSize::X2);
    (settings.guard_s, settings.coding) = (Some(0.8e-6), Some(share.user.coding));
    (settings.mcs, settings.payload_bytes) = (mcs as u8, share.extent.psdu_bytes);
    let (transmitter, mut payload) = (HeTransmitter::new(&settings).unwrap(), Vec::new());
    let mut clean = Signal::zeros(1, 0);
    for index in 0..PAYLOADS {
        transmitter.test_payload(1, index as u64, &mut payload);
        clean.append(transmit_frame(&transmitter, &payload, 160 + index).signal.view());
    }
    let mut clean = Signal::from_channels(vec![clean.channel(0).repeat(frames / PAYLOADS)]);
    rotate(kernel::level(), clean.channel_mut(0), 0.0, 50e3 / 20e6);
    let receiver = WifiReceiver::new(transmitter.stream(), ReceiveOptions::default()).unwrap();
    let mut samples = clean.clone();
    move |snr_db| {
        samples.channel_mut(0).copy_from_slice(clean.channel(0));
        Noise::new(2, 0).add(0, noise_power(snr_db), samples.channel_mut(0));
        let (found, _) = receive_all(&receiver, &samples);
        let good = found.iter().filter(|frame| frame.psdus.iter().any(|psdu| psdu.ok)).count();
        1.0 - good as f64 / frames as f64
    }
}

/// The SNR at which the losses fall to each of `levels`, between steps of 0.5 dB from `snr_db` up.
fn crossings<const N: usize>(
    mut losses: impl FnMut(f64) -> f64,
    mut snr_db: f64,
    levels: [f64; N],
) -> [f64; N] {
    let (mut before, mut after) = (1.0, losses(snr_db));
    assert!(after > levels[0]);
    levels.map(|level| {
        while after > level {
            assert!(snr_db < 40.0);
            snr_db += 0.5;
            (before, after) = (after, losses(snr_db));
        }
        snr_db - 0.5 * (level - after) / (before - after)
    })
}

/// Prints the rows of the table in docs/wifi-sensitivity.md, and checks the column of 10%.
fn compare<const N: usize>(frames: usize, levels: [f64; N], cases: &[(usize, Coding)]) {
    let tenth = levels.iter().position(|&level| level == 0.1).unwrap();
    let mut missed = vec![];
    for &(mcs, coding) in cases {
        let share = share(mcs, coding);
        let best = crossings(informed(share, frames), FLOORS_DB[mcs], levels);
        let ours = crossings(real(share, mcs, frames), best[0] - 0.5, levels);
        let cells = |row: [f64; N]| row.map(|db| format!("{db:.1}")).join(" | ");
        let loss_db = ours[tenth] - best[tenth];
        println!(
            "| {mcs} | {} | {} | {} | {loss_db:.1} |",
            coding.name(),
            cells(ours),
            cells(best)
        );
        missed.extend((loss_db > 1.5).then_some((mcs, coding, loss_db)));
    }
    assert_eq!(missed, []);
}

#[test]
fn each_mcs_needs_under_1_5_db_more_than_with_a_known_channel() {
    let cases: Vec<_> =
        (0..12).map(|mcs| (mcs, Coding::from_bit(mcs % 2 == 1 || mcs > 9))).collect();
    compare(60, [0.1], &cases);
}

#[test]
#[ignore = "takes over a minute"]
fn the_full_curves() {
    let bcc = (0..10).map(|mcs| (mcs, Coding::Bcc));
    let cases: Vec<_> = bcc.chain((0..12).map(|mcs| (mcs, Coding::Ldpc))).collect();
    compare(500, [0.9, 0.5, 0.1, 0.01], &cases);
}

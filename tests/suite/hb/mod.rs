//! The HB-PHY.

mod files;
mod light;
mod loopback;
mod payload;
mod receiver;
mod reference;
mod search;
mod transmitter;

use std::path::Path;

use pilotwave::config::{Config, Document};
use pilotwave::dsp::Signal;
use pilotwave::estimate::Method;
use pilotwave::experiment::{self, Loopback};
use pilotwave::phy::hb::{HbReceiver, HbSettings, HbTransmitter};
use pilotwave::phy::{ReceiveOptions, Stream, transmit_frame};

fn settings(bandwidth_hz: f64, ofes: impl IntoIterator<Item = u32>) -> HbSettings {
    let mut settings = HbSettings::default();
    (settings.bandwidth_hz, settings.ofes) = (bandwidth_hz, ofes.into_iter().collect());
    settings
}

fn with_plan(mut settings: HbSettings, comb_spacing: usize, symbols: usize) -> HbSettings {
    (settings.comb_spacing, settings.pilot_symbols) = (Some(comb_spacing), Some(symbols));
    settings
}

/// A config at 50 MHz with the `overrides`, whose section is `waveform` unless they name one.
fn config(overrides: &str) -> Config {
    let text = "[waveform]\nphy = \"hb\"\nbandwidth = 50e6\n";
    let mut document = Document::parse(text, Path::new("hb.toml")).unwrap();
    for assignment in overrides.split_whitespace() {
        let has_section = assignment.split('=').next().unwrap().contains('.');
        document
            .set(&format!("{}{assignment}", if has_section { "" } else { "waveform." }))
            .unwrap();
    }
    Config::new(&document, 1).unwrap()
}

fn loop_back(overrides: &str) -> Loopback {
    experiment::loopback(&config(overrides), &Default::default(), &mut |_| ()).unwrap()
}

/// `frames` frames, with `gap` samples before each and after the last.
fn transmit(settings: &HbSettings, frames: usize, gap: usize) -> Signal {
    let frame = transmit_frame(&HbTransmitter::new(settings).unwrap(), &[], 0).signal;
    let silence = Signal::zeros(frame.channel_count(), gap);
    let mut signal = silence.clone();
    for _ in 0..frames {
        signal.append(frame.view());
        signal.append(silence.view());
    }
    signal
}

/// A receiver that estimates by least squares, so that its errors are the synchroniser's.
fn receiver(settings: &HbSettings, sample_rate_hz: f64, channels: usize) -> HbReceiver {
    let options = ReceiveOptions { method: Method::LeastSquares, ..Default::default() };
    HbReceiver::new(settings, Stream { sample_rate_hz, channels, real: false }, options).unwrap()
}

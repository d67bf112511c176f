//! The HB-PHY.

mod loopback;
mod receiver;
mod reference;
mod search;
mod transmitter;

use pilotwave::dsp::Signal;
use pilotwave::estimate::Method;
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

//! `[radio.tx]` and `[radio.rx]`. What only a transmission needs is asked for when one begins.

use super::layout::MAX_CHANNELS;
use super::text::Section;
use crate::Result;
use crate::phy::Stream;
use crate::radio::{Direction, Radios, Side};
use crate::units::Unit::{Decibel, Hertz, SamplesPerSecond, Second};

pub(super) const KEYS: &[&str] = &["tx", "rx"];

const SIDE_KEYS: &[&str] = &[
    "device",
    "channels",
    "frequency",
    "gain",
    "rate",
    "bandwidth",
    "antenna",
    "subdevice",
    "lo_offset",
    "stream_args",
    "clock_source",
    "time_source",
    "lead",
];
const TX_KEYS: &[&str] = &["peak", "burst_frames"];
const RX_KEYS: &[&str] = &["dc_removal", "buffer"];

/// The receivers that `[radio.rx]` has, if it lists its channels.
pub(super) fn receivers(section: &Section<'_>) -> Result<Option<usize>> {
    let rx = section.section("rx")?;
    let devices = rx.texts("device")?.map_or(1, |devices| devices.len());
    Ok(channels(&rx)?.map(|channels| (channels.len() * devices).min(MAX_CHANNELS as usize)))
}

/// Reads both directions, for a waveform of `stream` that is meant for so many `receivers`.
pub(super) fn read(section: &Section<'_>, stream: Stream, receivers: usize) -> Result<Radios> {
    if let Some(key) = section.keys().find(|key| SIDE_KEYS.contains(key)) {
        let cure = "put it under [radio.tx] or [radio.rx]";
        return Err(section.refuse_key(key, "this key belongs to one direction", cure));
    }
    section.allow(KEYS)?;
    let (tx_keys, rx_keys) = (section.section("tx")?, section.section("rx")?);
    let mut radios = Radios::default();
    if tx_keys.exists() {
        tx_keys.allow(&[SIDE_KEYS, TX_KEYS].concat())?;
        radios.tx = Some(Side {
            peak: Some(tx_keys.quantity("peak", Decibel, -80.0..=0.0)?.unwrap_or(-3.0)),
            burst_frames: tx_keys.count("burst_frames", 1..=1_000_000)?,
            ..side(&tx_keys, Direction::Tx, stream.channels)?
        });
    }
    if rx_keys.exists() {
        rx_keys.allow(&[SIDE_KEYS, RX_KEYS].concat())?;
        let common = side(&rx_keys, Direction::Rx, receivers)?;
        radios.rx = Some(Side {
            frequency: common.frequency.or(radios.tx.as_ref().and_then(|tx| tx.frequency)),
            dc_removal: rx_keys.flag("dc_removal")?,
            buffer: rx_keys.quantity("buffer", Second, 1e-3..=60.0)?,
            ..common
        });
    }
    Ok(radios)
}

/// The keys of both directions. Unless they are listed, `wanted_channels` are spread over the
/// devices.
fn side(section: &Section<'_>, direction: Direction, wanted_channels: usize) -> Result<Side> {
    let devices = devices(section)?;
    let each = wanted_channels.div_ceil(devices.len());
    let side = Side {
        direction,
        devices,
        channels: channels(section)?.unwrap_or_else(|| (0..each).collect()),
        frequency: section.quantity("frequency", Hertz, 0.0..=1e12)?,
        gain: section.quantity("gain", Decibel, -200.0..=200.0)?,
        rate: section.quantity("rate", SamplesPerSecond, 1e3..=20e9)?,
        bandwidth: section.quantity("bandwidth", Hertz, 1e3..=20e9)?,
        antenna: word(section, "antenna")?,
        subdevice: word(section, "subdevice")?,
        lo_offset: section.quantity("lo_offset", Hertz, -1e9..=1e9)?,
        stream_args: word(section, "stream_args")?,
        clock_source: word(section, "clock_source")?,
        time_source: word(section, "time_source")?,
        lead: section.quantity("lead", Second, 1e-3..=2.0)?.unwrap_or(0.1),
        dc_removal: None,
        buffer: None,
        peak: None,
        burst_frames: None,
    };
    side.stream_args.iter().try_for_each(|text| check_arguments(section, "stream_args", text))?;
    let shares_reference = side.clock_source.as_deref().is_some_and(|source| source != "internal");
    if side.devices.len() > 1 && !(shares_reference && side.follows_pulse()) {
        let problem = "several devices make one radio only on a common 10 MHz and PPS";
        let cure = "set clock_source and time_source to \"external\"";
        return Err(section.refuse("device", problem, cure));
    }
    Ok(side)
}

fn devices(section: &Section<'_>) -> Result<Vec<String>> {
    let cure = "name one, as in \"driver=uhd,serial=31A92F0\" or \"driver=sim\"";
    let devices = section.texts("device")?.unwrap_or_default();
    if devices.is_empty() {
        return Err(section.refuse("device", "this key is required", cure));
    }
    for (place, device) in devices.iter().enumerate() {
        if crate::radio::argument(device, "driver").is_none_or(str::is_empty) {
            let problem = "it has no driver=, so every driver would search and the first find win";
            return Err(section.refuse("device", problem, cure));
        }
        if devices[..place].contains(device) {
            return Err(section.refuse("device", "a device is named twice", "add its serial="));
        }
        check_arguments(section, "device", device)?;
    }
    Ok(devices.into_iter().map(str::to_owned).collect())
}

/// SoapySDR would drop an argument without `=` in silence, and take the last of two.
fn check_arguments(section: &Section<'_>, key: &str, text: &str) -> Result<()> {
    let mut names = Vec::new();
    for argument in text.split(',').filter(|argument| !argument.trim().is_empty()) {
        let name = argument.split_once('=').map(|(name, _)| name.trim());
        if name.is_none() || names.contains(&name) || argument.contains(char::is_control) {
            let problem = format!("{argument:?} is no key=value, or repeats a key");
            return Err(section.refuse(key, problem, "write key=value,key=value"));
        }
        names.push(name);
    }
    Ok(())
}

fn channels(section: &Section<'_>) -> Result<Option<Vec<usize>>> {
    let channels = section.counts("channels", 0..=MAX_CHANNELS - 1)?;
    let repeats = |all: &[usize]| (1..all.len()).any(|at| all[..at].contains(&all[at]));
    if channels.as_deref().is_some_and(|all| all.is_empty() || repeats(all)) {
        let problem = "it is empty, or has a channel twice";
        return Err(section.refuse("channels", problem, "list each once, as in [0, 1]"));
    }
    Ok(channels)
}

fn word(section: &Section<'_>, key: &str) -> Result<Option<String>> {
    match section.text(key)? {
        Some(text) if text.contains(char::is_control) => {
            Err(section.refuse(key, "it holds a control character", "remove that"))
        }
        text => Ok(text.map(str::to_owned)),
    }
}

//! Applies settings and reads each back: a driver may round or ignore one without a word.

use soapysdr::Device;

use super::{describe, way};
use crate::radio::reader::Patience;
use crate::radio::settings::MOST_CHANNELS;
use crate::radio::{Actual, ActualChannel, Direction, Side};
use crate::units::Unit::{self, Decibel, Hertz, SamplesPerSecond};
use crate::{Error, Result};

/// A frequency that is further off than this was not rounded, but out of reach.
const FREQUENCY_TOLERANCE_HZ: f64 = 1e3;
const GAIN_TOLERANCE_DB: f64 = 1.0;

pub(super) struct Tuner<'a> {
    device: &'a Device,
    name: &'a str,
    least_rate_hz: f64,
    pub warnings: Vec<String>,
}

/// Blames `key` for a call that the driver refuses.
fn refused<'a>(side: &'a Side, key: &'a str) -> impl FnOnce(soapysdr::Error) -> Error + 'a {
    move |error| {
        let problem = format!("the radio refuses it ({})", describe(&error));
        side.refuse(key, problem, "see its manual for what it can do")
    }
}

/// The refusal of a word that did not stick.
fn confirm(
    side: &Side,
    key: &str,
    asked: &Option<String>,
    got: &str,
    known: &[String],
) -> Result<()> {
    match asked {
        Some(asked) if asked != got => {
            let problem = format!("the radio was asked for {asked:?} and has {got:?}");
            let cure = match known {
                [] => "leave it out".to_owned(),
                known => format!("use one of {known:?}"),
            };
            Err(side.refuse(key, problem, cure))
        }
        _ => Ok(()),
    }
}

/// Waits for a sensor to say `true`.
fn locks(read: impl Fn() -> Result<String, soapysdr::Error>) -> bool {
    let mut patience = Patience::new(0);
    while read().is_ok_and(|value| value != "true") {
        if patience.wait().is_some() {
            return false;
        }
    }
    true
}

impl<'a> Tuner<'a> {
    pub fn new(device: &'a Device, name: &'a str, least_rate_hz: f64) -> Self {
        Self { device, name, least_rate_hz, warnings: Vec::new() }
    }

    /// Sets what decides the channels and the clocks.
    pub fn prepare(&self, side: &Side) -> Result<()> {
        let device = self.device;
        if let Some(mapping) = side.subdevice.as_deref() {
            device.set_frontend_mapping(way(side), mapping).map_err(refused(side, "subdevice"))?;
        }
        let count = device.num_channels(way(side)).map_err(refused(side, "channels"))?;
        if let Some(channel) = side.channels.iter().find(|&&at| at >= count.min(MOST_CHANNELS)) {
            let problem = format!("the radio has no channel {channel}, but {count} in all");
            return Err(side.refuse("channels", problem, "count from 0, and check the subdevice"));
        }
        if side.direction == Direction::Tx && side.gain.is_none() && self.has_gain(side) {
            return Err(side.missing_gain());
        }
        if let Some(source) = side.clock_source.as_deref() {
            device.set_clock_source(source).map_err(refused(side, "clock_source"))?;
        }
        if let Some(source) = side.time_source.as_deref() {
            device.set_time_source(source).map_err(refused(side, "time_source"))?;
        }
        Ok(())
    }

    pub fn tune(&mut self, side: &Side) -> Result<()> {
        side.channels.iter().try_for_each(|&channel| self.tune_channel(side, channel))
    }

    /// Tunes a channel that must be open and is not used, at its lowest gain.
    pub fn tune_spare(&mut self, side: &Side, channel: usize) -> Result<()> {
        let lowest = self.device.gain_range(way(side), channel).ok().map(|range| range.minimum);
        self.tune_channel(&Side { gain: lowest, ..side.clone() }, channel)
    }

    fn has_gain(&self, side: &Side) -> bool {
        // A radio that cannot say is taken to have one.
        let range = self.device.gain_range(way(side), side.channels[0]);
        range.ok().is_none_or(|range| range.maximum > range.minimum)
    }

    fn tune_channel(&self, side: &Side, channel: usize) -> Result<()> {
        let (device, way) = (self.device, way(side));
        self.set_rate(side, channel)?;
        self.set_frequency(side, channel).map_err(refused(side, "frequency"))?;
        if let Some(hertz) = side.bandwidth {
            device.set_bandwidth(way, channel, hertz).map_err(refused(side, "bandwidth"))?;
        }
        if let Some(name) = side.antenna.as_deref() {
            device.set_antenna(way, channel, name).map_err(refused(side, "antenna"))?;
        }
        // A gain that moves within a frame would spoil its estimate.
        if device.has_gain_mode(way, channel).unwrap_or(false) {
            device.set_gain_mode(way, channel, false).map_err(refused(side, "gain"))?;
        }
        if let Some(gain) = side.gain {
            let range = device.gain_range(way, channel).map_err(refused(side, "gain"))?;
            if !(range.minimum..=range.maximum).contains(&gain) {
                let (least, most) = (range.minimum, range.maximum);
                let problem = format!("the radio's gain goes from {least} to {most} dB");
                let cure = if most > least { "stay within that" } else { "leave it out" };
                return Err(side.refuse("gain", problem, cure));
            }
            device.set_gain(way, channel, gain).map_err(refused(side, "gain"))?;
        }
        if let Some(is_on) = side.dc_removal
            && device.has_dc_offset_mode(way, channel).unwrap_or(false)
        {
            device.set_dc_offset_mode(way, channel, is_on).map_err(refused(side, "dc_removal"))?;
        }
        Ok(())
    }

    /// With no rate named, asks for more and more until the radio rounds to one that is enough.
    fn set_rate(&self, side: &Side, channel: usize) -> Result<()> {
        let (device, way) = (self.device, way(side));
        if let Some(rate_hz) = side.rate {
            return device.set_sample_rate(way, channel, rate_hz).map_err(refused(side, "rate"));
        }
        for step in 0..32 {
            let rate_hz = self.least_rate_hz * 1.05f64.powi(step);
            let is_set = device.set_sample_rate(way, channel, rate_hz).is_ok();
            if is_set && device.sample_rate(way, channel).is_ok_and(|rate| self.is_enough(rate)) {
                break;
            }
        }
        Ok(())
    }

    fn is_enough(&self, rate_hz: f64) -> bool {
        rate_hz >= self.least_rate_hz * (1.0 - 1e-9)
    }

    /// Where `OFFSET` is ignored, the oscillator and the digital mixer are tuned one by one.
    fn set_frequency(&self, side: &Side, channel: usize) -> Result<(), soapysdr::Error> {
        let (device, way, hertz) = (self.device, way(side), side.frequency.unwrap_or(0.0));
        let Some(offset) = side.lo_offset else {
            return device.set_frequency(way, channel, hertz, ());
        };
        device.set_frequency(way, channel, hertz, format!("OFFSET={offset}").as_str())?;
        let oscillator = || device.component_frequency(way, channel, "RF");
        if (oscillator()? - hertz - offset).abs() > offset.abs() / 2.0 {
            device.set_component_frequency(way, channel, "RF", hertz + offset, ())?;
            device.set_component_frequency(way, channel, "BB", hertz - oscillator()?, ())?;
        }
        Ok(())
    }

    /// What the radio has made of the settings. What is far off is refused.
    pub fn read_back(&mut self, side: &Side) -> Result<Actual> {
        let (device, some) = (self.device, |text: String| (!text.is_empty()).then_some(text));
        let subdevice = device.frontend_mapping(way(side)).unwrap_or_default();
        confirm(side, "subdevice", &side.subdevice, &subdevice, &[])?;
        let clock = device.get_clock_source().unwrap_or_default();
        let clocks = device.list_clock_sources().unwrap_or_default();
        confirm(side, "clock_source", &side.clock_source, &clock, &clocks)?;
        let time = device.get_time_source().unwrap_or_default();
        let times = device.list_time_sources().unwrap_or_default();
        confirm(side, "time_source", &side.time_source, &time, &times)?;
        let has_sensor = device.list_sensors().is_ok_and(|all| all.contains(&"ref_locked".into()));
        let is_external = side.clock_source.as_deref().is_some_and(|source| source != "internal");
        if is_external && has_sensor && !locks(|| device.read_sensor("ref_locked")) {
            let name = self.name;
            let text = format!("{name:?} does not lock to its reference; check the 10 MHz cable");
            return Err(Error::Failed(text));
        }
        Ok(Actual {
            device: self.name.into(),
            hardware: device.hardware_key().unwrap_or_default(),
            sample_rate: self.read_rate(side)?,
            subdevice: some(subdevice),
            clock_source: some(clock),
            time_source: some(time),
            channels: side
                .channels
                .iter()
                .map(|&at| self.read_channel(side, at))
                .collect::<Result<_>>()?,
        })
    }

    fn read_rate(&mut self, side: &Side) -> Result<f64> {
        let read =
            |&at: &usize| self.device.sample_rate(way(side), at).map_err(refused(side, "rate"));
        let rates: Vec<f64> = side.channels.iter().map(read).collect::<Result<_>>()?;
        let [got, least] = [rates[0], self.least_rate_hz].map(|rate| SamplesPerSecond.format(rate));
        if rates.iter().any(|&rate| rate != rates[0]) {
            return Err(side.refuse("rate", "the channels have different rates", "name another"));
        }
        if !self.is_enough(rates[0]) {
            let problem = format!("the radio gives {got}, and the waveform needs {least}");
            let cure = "use a narrower waveform, scale its clock, or use fewer channels";
            return Err(side.refuse("rate", problem, cure));
        }
        let asked = side.rate.unwrap_or(self.least_rate_hz);
        self.note(side, "rate", SamplesPerSecond, (asked, rates[0]), "; the waveform is resampled");
        Ok(rates[0])
    }

    fn read_channel(&mut self, side: &Side, channel: usize) -> Result<ActualChannel> {
        let (device, way, asked_hz) = (self.device, way(side), side.frequency.unwrap_or(0.0));
        let frequency_hz = device.frequency(way, channel).map_err(refused(side, "frequency"))?;
        self.compare(side, "frequency", Hertz, (asked_hz, frequency_hz), FREQUENCY_TOLERANCE_HZ)?;
        let oscillator = side.lo_offset.and(device.component_frequency(way, channel, "RF").ok());
        let lo_offset_hz = oscillator.map(|hertz| hertz - frequency_hz);
        if let Some(pair) = side.lo_offset.zip(lo_offset_hz) {
            self.compare(
                side,
                "lo_offset",
                Hertz,
                pair,
                pair.0.abs() / 2.0 + FREQUENCY_TOLERANCE_HZ,
            )?;
        }
        let gain_db = device.gain(way, channel).ok().filter(|_| self.has_gain(side));
        if let Some(pair) = side.gain.zip(gain_db) {
            self.compare(side, "gain", Decibel, pair, GAIN_TOLERANCE_DB)?;
        }
        let bandwidth_hz = device.bandwidth(way, channel).ok().filter(|&hertz| hertz > 0.0);
        if let Some(asked) = side.bandwidth {
            self.note(side, "bandwidth", Hertz, (asked, bandwidth_hz.unwrap_or(0.0)), "");
        }
        let antenna = device.antenna(way, channel).unwrap_or_default();
        let antennas = device.antennas(way, channel).unwrap_or_default();
        confirm(side, "antenna", &side.antenna, &antenna, &antennas)?;
        let has_mode = device.has_dc_offset_mode(way, channel).unwrap_or(false);
        let dc_removal = device.dc_offset_mode(way, channel).ok().filter(|_| has_mode);
        if side.dc_removal.is_some_and(|asked| asked != dc_removal.unwrap_or(false)) {
            return Err(side.refuse("dc_removal", "the radio cannot change it", "leave it out"));
        }
        let sensors = device.list_channel_sensors(way, channel).unwrap_or_default();
        if sensors.contains(&"lo_locked".into())
            && !locks(|| device.read_channel_sensor(way, channel, "lo_locked"))
        {
            return Err(side.refuse("frequency", "the oscillator does not lock", "try another"));
        }
        let antenna = (!antenna.is_empty()).then_some(antenna);
        Ok(ActualChannel {
            channel,
            frequency_hz,
            lo_offset_hz,
            gain_db,
            bandwidth_hz,
            antenna,
            dc_removal,
        })
    }

    /// Refuses a value that is further than `tolerance` from what was asked, and notes any other.
    fn compare(
        &mut self,
        side: &Side,
        key: &str,
        unit: Unit,
        pair: (f64, f64),
        tolerance: f64,
    ) -> Result<()> {
        if (pair.0 - pair.1).abs() > tolerance {
            let (asked, got) = (unit.format(pair.0), unit.format(pair.1));
            let problem = format!("the radio was asked for {asked} and has {got}");
            return Err(side.refuse(key, problem, "stay within its range"));
        }
        self.note(side, key, unit, pair, "");
        Ok(())
    }

    /// Warns of a rounding that shows in four digits.
    fn note(&mut self, side: &Side, key: &str, unit: Unit, pair: (f64, f64), consequence: &str) {
        let (asked, got) = (unit.format(pair.0), unit.format(pair.1));
        let section = side.direction.section();
        let warning = format!("{section}.{key}: the radio made {got} of {asked}{consequence}");
        if asked != got && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

//! What is asked of the radios.

use serde::Serialize;

use crate::Error;

/// The most channels of one real device.
#[cfg(feature = "soapy")]
pub(super) const MOST_CHANNELS: usize = 16;

/// Sending or receiving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Tx,
    Rx,
}

impl Direction {
    /// Its section of a config.
    pub fn section(self) -> &'static str {
        match self {
            Self::Tx => "radio.tx",
            Self::Rx => "radio.rx",
        }
    }
}

/// One direction. Its fields bear the names of the config's keys, in base units; `None` leaves a
/// setting to the driver.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Side {
    #[serde(skip)]
    pub direction: Direction,
    /// The arguments of each device, with `driver=`.
    #[serde(rename = "device")]
    pub devices: Vec<String>,
    /// The channels that are used of each device.
    pub channels: Vec<usize>,
    pub frequency: Option<f64>,
    pub gain: Option<f64>,
    /// By default the lowest that the device has and that carries the waveform.
    pub rate: Option<f64>,
    pub bandwidth: Option<f64>,
    pub antenna: Option<String>,
    pub subdevice: Option<String>,
    pub lo_offset: Option<f64>,
    pub stream_args: Option<String>,
    pub clock_source: Option<String>,
    pub time_source: Option<String>,
    /// How far ahead a burst, or the start of the receiver, is scheduled.
    pub lead: f64,
    /// The receiver's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dc_removal: Option<bool>,
    /// The receiver's: how much signal may wait for the later stages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub buffer: Option<f64>,
    /// The transmitter's: where the waveform's peak is put, in decibels from full scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak: Option<f64>,
    /// The transmitter's: the most frames in one burst of a sounding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub burst_frames: Option<u64>,
}

impl Side {
    /// Refuses to send a `stream` that has not one transmitter for each channel.
    pub fn check_carries(&self, stream: crate::phy::Stream) -> crate::Result<()> {
        let (has, needs) = (self.channel_count(), stream.channels);
        let problem = format!("the waveform has {needs} transmitters, and the radio {has}");
        let cure = "list one channel for each transmitter, or add [turns] to sound them in turns";
        if has == needs { Ok(()) } else { Err(self.refuse("channels", problem, cure)) }
    }

    /// The channels of all its devices.
    pub fn channel_count(&self) -> usize {
        self.devices.len() * self.channels.len()
    }

    /// Whether it is the simulated radio.
    pub fn is_simulated(&self) -> bool {
        self.devices.iter().all(|device| argument(device, "driver") == Some("sim"))
    }

    /// Whether its devices take their time from a pulse that others can share.
    pub fn follows_pulse(&self) -> bool {
        self.time_source.as_deref().is_some_and(|source| !["internal", "none"].contains(&source))
    }

    /// An error that blames one of its keys.
    pub fn refuse(&self, key: &str, problem: impl Into<String>, cure: impl Into<String>) -> Error {
        Error::setting(format!("{}.{key}", self.direction.section()), problem, cure)
    }

    /// The refusal to transmit at a gain that nobody chose.
    pub(super) fn missing_gain(&self) -> Error {
        let problem = "nothing is transmitted until the config names a gain";
        self.refuse("gain", problem, "start low, as in gain = \"0 dB\"")
    }
}

/// The radios of a config.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Radios {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tx: Option<Side>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rx: Option<Side>,
}

/// The value of `key` among `key=value,key=value`.
pub fn argument<'a>(arguments: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = arguments.split(',').filter_map(|pair| pair.split_once('='));
    pairs.find(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
}

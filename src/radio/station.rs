//! Opens the devices of a config, under the rules that keep a transmitter from doing harm.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use super::gang::{self, Inputs, Outputs};
use super::sim::SimulatedRadio;
use super::{Actual, Drive, Emitter, Input, Output, Radio, Reader, Scene, Side, Tap};
use crate::phy::Stream;
use crate::units::Unit::SamplesPerSecond;
use crate::{Error, Result};

const DEFAULT_BUFFER_S: f64 = 0.5;
/// The queue of a sounding must hold a whole burst. It grows only as far as that needs.
const SOUNDING_BUFFER_S: f64 = 10.0;

/// The open radios of a config. Nothing has been started.
pub struct Station {
    pub emitter: Option<Emitter>,
    pub receiver: Option<(Reader, Tap)>,
    pub setup: Setup,
    pub warnings: Vec<String>,
}

/// How the radios turned out.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Setup {
    /// The settings of each device, as they were read back.
    pub tx: Vec<Actual>,
    pub rx: Vec<Actual>,
    /// The factor from the waveform to the transmitter's full scale.
    pub tx_scale: Option<f32>,
    /// Whether received samples bear time stamps, without which a gap may go unseen.
    pub has_time_stamps: bool,
    /// Whether transmitter and receiver count the same time.
    pub shares_clock: bool,
}

impl Station {
    /// Opens the sides that are given, for a waveform of `stream`. `scene` is called if the radio is
    /// the simulated one.
    pub fn open(
        tx: Option<(&Side, Drive)>,
        rx: Option<&Side>,
        stream: Stream,
        scene: &dyn Fn() -> Result<Scene>,
    ) -> Result<Self> {
        let (tx, drive) = tx.unzip();
        check(tx, rx, stream)?;
        let mut names: Vec<&String> = Vec::new();
        for name in tx.iter().chain(&rx).flat_map(|side| &side.devices) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let (mut radios, mut warnings, mut setup) = (Vec::new(), Vec::new(), Setup::default());
        let (mut outputs, mut inputs) = (Vec::new(), Vec::new());
        for name in &names {
            let [tx, rx] = [tx, rx].map(|side| side.filter(|side| side.devices.contains(name)));
            let radio = connect(name, tx.or(rx).is_some_and(Side::is_simulated), scene)?;
            let streams = radio.open(tx, rx, stream.sample_rate_hz)?;
            outputs.extend(streams.output.map(|(to, actual)| (to, Arc::clone(&radio), actual)));
            inputs.extend(streams.input.map(|(from, actual)| (from, Arc::clone(&radio), actual)));
            warnings.extend(streams.warnings);
            radios.push(radio);
        }
        let follow_pulse = tx.iter().chain(&rx).all(|side| side.follows_pulse());
        if radios.len() > 1 && follow_pulse {
            gang::synchronise(&radios)?;
        } else {
            synchronise_within(tx, &outputs)?;
            synchronise_within(rx, &inputs)?;
        }

        let (mut emitter, mut receiver) = (None, None);
        if let (Some(side), Some(drive)) = (tx, drive) {
            let (mut outputs, radio, rate_hz) = gather(side, outputs, &mut setup.tx)?;
            let output: Box<dyn Output> = match outputs.len() {
                1 => outputs.remove(0),
                _ => Box::new(Outputs::new(outputs, rate_hz)),
            };
            let is_free = has_free_clock(&*radio)?;
            emitter = Some(Emitter::new((output, radio), drive, rate_hz, side.lead, is_free)?);
            setup.tx_scale = Some(drive.scale);
        }
        if let Some(side) = rx {
            let (mut inputs, radio, sample_rate_hz) = gather(side, inputs, &mut setup.rx)?;
            let input: Box<dyn Input> = match inputs.len() {
                1 => inputs.remove(0),
                _ => Box::new(Inputs::new(inputs, side.channels.len(), sample_rate_hz)),
            };
            setup.has_time_stamps = radio.now_ns()?.is_some();
            let stream = Stream { sample_rate_hz, channels: side.channel_count(), ..stream };
            let buffer_s = side.buffer.unwrap_or(DEFAULT_BUFFER_S);
            let buffer_s = if tx.is_some() { buffer_s.max(SOUNDING_BUFFER_S) } else { buffer_s };
            let is_free = has_free_clock(&*radio)?;
            let (reader, mut tap) =
                Reader::new((input, radio), stream, side.lead, buffer_s, is_free);
            tap.has_full_scale = !side.is_simulated();
            receiver = Some((reader, tap));
            if !setup.has_time_stamps {
                warnings.push(NO_STAMPS.into());
            }
        }
        setup.shares_clock =
            tx.is_some() && setup.has_time_stamps && (radios.len() == 1 || follow_pulse);
        Ok(Self { emitter, receiver, setup, warnings })
    }
}

const NO_STAMPS: &str = "the receiver has no time stamps, so lost samples may go unseen and times \
                         are not absolute; its frames are marked `unverified`";

/// What can be refused before any device is touched.
fn check(tx: Option<&Side>, rx: Option<&Side>, stream: Stream) -> Result<()> {
    if let (Some(tx), Some(rx)) = (tx, rx)
        && (tx.is_simulated() || rx.is_simulated())
        && tx.devices != rx.devices
    {
        let problem = "the simulated radio hears only itself";
        return Err(rx.refuse("device", problem, "name the same device in both sections"));
    }
    if let Some(tx) = tx {
        if tx.frequency.is_none() {
            let problem = "nothing is transmitted until the config names a frequency";
            return Err(tx.refuse("frequency", problem, "name one that you may use"));
        }
        tx.check_carries(stream)?;
    }
    for side in tx.into_iter().chain(rx) {
        match side.frequency {
            _ if side.is_simulated() => {}
            None => return Err(side.refuse("frequency", "this key is required", "name one")),
            Some(frequency) if stream.real && frequency != 0.0 => {
                let problem = "a real waveform drives a light source directly, with no carrier";
                return Err(side.refuse("frequency", problem, "set it to 0"));
            }
            Some(_) => {}
        }
        if side.rate.is_some_and(|rate| rate < stream.sample_rate_hz * (1.0 - 1e-9)) {
            let least = SamplesPerSecond.format(stream.sample_rate_hz);
            let problem = format!("it is below the waveform's {least}");
            return Err(side.refuse("rate", problem, "raise it, or leave it out"));
        }
    }
    Ok(())
}

fn connect(
    name: &str,
    is_simulated: bool,
    scene: &dyn Fn() -> Result<Scene>,
) -> Result<Arc<dyn Radio>> {
    if is_simulated {
        return Ok(Arc::new(SimulatedRadio::new(name, scene()?)?));
    }
    #[cfg(feature = "soapy")]
    return Ok(Arc::new(super::soapy::SoapyRadio::connect(name)?));
    #[cfg(not(feature = "soapy"))]
    Err(without_soapy(&format!("open {name:?}")))
}

/// The arguments of every device that SoapySDR finds. Its drivers search USB and the network.
pub fn list_devices() -> Result<Vec<String>> {
    #[cfg(feature = "soapy")]
    return super::soapy::list_devices();
    #[cfg(not(feature = "soapy"))]
    Err(without_soapy("list devices"))
}

#[cfg(not(feature = "soapy"))]
fn without_soapy(action: &str) -> Error {
    Error::Failed(format!(
        "cannot {action}: this build has no SoapySDR; {}; \"driver=sim\" needs neither",
        super::HOW_TO_GET_SOAPY
    ))
}

type Opened<S> = (S, Arc<dyn Radio>, Actual);

fn synchronise_within<S>(side: Option<&Side>, opened: &[Opened<S>]) -> Result<()> {
    if side.is_none() || opened.len() < 2 {
        return Ok(());
    }
    gang::synchronise(&opened.iter().map(|(_, radio, _)| Arc::clone(radio)).collect::<Vec<_>>())
}

/// The streams of a side in the order of its devices, the first radio, and the rate of them all.
fn gather<S>(
    side: &Side,
    mut opened: Vec<Opened<S>>,
    actuals: &mut Vec<Actual>,
) -> Result<(Vec<S>, Arc<dyn Radio>, f64)> {
    opened.sort_by_key(|(.., actual)| side.devices.iter().position(|name| *name == actual.device));
    let Some((_, radio, Actual { sample_rate, .. })) = opened.first() else {
        return Err(Error::Failed("the radio opened no stream".into()));
    };
    let (radio, rate_hz) = (Arc::clone(radio), *sample_rate);
    if opened.iter().any(|(.., actual)| (actual.sample_rate / rate_hz - 1.0).abs() > 1e-9) {
        let problem = "the devices round it to different rates";
        return Err(side.refuse("rate", problem, "name a rate that all of them have"));
    }
    actuals.extend(opened.iter().map(|(.., actual)| actual.clone()));
    Ok((opened.into_iter().map(|(stream, ..)| stream).collect(), radio, rate_hz))
}

/// Whether the clock runs with no stream. A LimeSDR's does not, so its receiver starts untimed.
fn has_free_clock(radio: &dyn Radio) -> Result<bool> {
    let before = radio.now_ns()?;
    std::thread::sleep(Duration::from_millis(1));
    Ok(radio.now_ns()? > before)
}

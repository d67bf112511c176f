//! Radios through SoapySDR. Quirks are told by behaviour, never by a driver's name.

mod streams;
mod tuning;

use soapysdr::{Device, Direction as Way};

use super::{Direction, Radio, Side, Streams};
use crate::{Complex, Error, Result};
use streams::{SoapyInput, SoapyOutput};
use tuning::Tuner;

pub(super) struct SoapyRadio {
    name: String,
    device: Device,
    has_clock: bool,
}

pub(super) fn list_devices() -> Result<Vec<String>> {
    let found = soapysdr::enumerate("").map_err(failed("cannot list devices"))?;
    Ok(found.iter().map(ToString::to_string).collect())
}

/// A driver's error may have no text, so its code is shown too.
fn failed(what: &str) -> impl FnOnce(soapysdr::Error) -> Error + use<'_> {
    move |error| Error::Failed(format!("{what}: {}", describe(&error)))
}

fn describe(error: &soapysdr::Error) -> String {
    match error.message.trim() {
        "" => format!("the driver says {:?}", error.code),
        message => message.to_owned(),
    }
}

fn way(side: &Side) -> Way {
    match side.direction {
        Direction::Tx => Way::Tx,
        Direction::Rx => Way::Rx,
    }
}

impl SoapyRadio {
    /// Opens the device that `name` selects. It has a `driver=`, so no other driver searches.
    pub fn connect(name: &str) -> Result<Self> {
        let device = Device::new(name).map_err(|error| {
            Error::Failed(format!(
                "cannot open {name:?}: {}; check its cable and that SoapySDR's module for this \
                 driver is installed (`pilotwave doctor --list` searches for devices)",
                describe(&error)
            ))
        })?;
        let has_clock = device.has_hardware_time(None).map_err(failed("cannot ask for a clock"))?;
        Ok(Self { name: name.into(), device, has_clock })
    }

    /// Both streams are opened before either starts: opening one may stop the other.
    fn open_streams(
        &self,
        tx: Option<(&Side, &[usize])>,
        rx: Option<(&Side, &[usize])>,
    ) -> Result<(Option<SoapyOutput>, Option<SoapyInput>), soapysdr::Error> {
        let arguments =
            |side: &Side| soapysdr::Args::from(side.stream_args.as_deref().unwrap_or(""));
        let input = rx.map(|(side, all)| {
            let stream = self.device.rx_stream_args::<Complex, _>(all, arguments(side))?;
            Ok(SoapyInput::new(stream, all.len() > side.channels.len(), self.has_clock))
        });
        let input = input.transpose()?;
        let output = tx.map(|(side, all)| {
            let stream = self.device.tx_stream_args::<Complex, _>(all, arguments(side))?;
            Ok(SoapyOutput::new(stream, all.len() > side.channels.len()))
        });
        Ok((output.transpose()?, input))
    }

    /// A B210 streams on one or two channels each way, but not on three in all. So the side that
    /// uses one gets the other as a spare, on which silence is sent or nothing kept.
    fn with_spare(&self, tuner: &mut Tuner<'_>, side: &Side) -> Result<Vec<usize>> {
        let mut all = side.channels.clone();
        if let ([used], Ok(2)) = (&side.channels[..], self.device.num_channels(way(side))) {
            tuner.tune_spare(side, 1 - used)?;
            all.push(1 - used);
        }
        Ok(all)
    }
}

impl Radio for SoapyRadio {
    fn open(&self, tx: Option<&Side>, rx: Option<&Side>, least_rate_hz: f64) -> Result<Streams> {
        let mut tuner = Tuner::new(&self.device, &self.name, least_rate_hz);
        let sides = || tx.into_iter().chain(rx);
        sides().try_for_each(|side| tuner.prepare(side))?;
        if let (Some(tx), Some(rx)) = (tx, rx)
            && self.device.full_duplex(Way::Tx, tx.channels[0]).is_ok_and(|full| !full)
        {
            let problem = "this radio cannot send and receive at once";
            return Err(rx.refuse("device", problem, "receive with a second one"));
        }
        sides().try_for_each(|side| tuner.tune(side))?;

        let [plain_tx, plain_rx] = [tx, rx].map(|side| side.map(|side| (side, &side.channels[..])));
        let opened = match (self.open_streams(plain_tx, plain_rx), tx, rx) {
            (Err(_), Some(tx), Some(rx)) if tx.channels.len() + rx.channels.len() == 3 => {
                let all = (self.with_spare(&mut tuner, tx)?, self.with_spare(&mut tuner, rx)?);
                self.open_streams(Some((tx, &all.0)), Some((rx, &all.1)))
            }
            (opened, ..) => opened,
        };
        let (output, input) = opened.map_err(failed("cannot open the radio's streams"))?;

        // Opening a stream can change the rate, so everything is read back only now.
        let mut streams = Streams::default();
        if let (Some(output), Some(side)) = (output, tx) {
            streams.output = Some((Box::new(output), tuner.read_back(side)?));
        }
        if let (Some(input), Some(side)) = (input, rx) {
            streams.input = Some((Box::new(input), tuner.read_back(side)?));
        }
        // This also aligns the two halves of an X310, whose clocks start apart.
        let has_pulse = self.device.has_hardware_time(Some("PPS")).unwrap_or(false);
        let is_wide = sides().any(|side| side.channels.len() > 1);
        if has_pulse && is_wide && !sides().any(Side::follows_pulse) {
            let set = self.device.set_hardware_time(Some("UNKNOWN_PPS"), 0);
            set.or_else(|_| self.device.set_hardware_time(None, 0))
                .map_err(failed("cannot set the radio's time"))?;
        }
        Ok(Streams { warnings: tuner.warnings, ..streams })
    }

    fn now_ns(&self) -> Result<Option<i64>> {
        let now = self.has_clock.then(|| self.device.get_hardware_time(None));
        now.transpose().map_err(failed("the radio does not tell its time; is it unplugged?"))
    }

    fn last_pulse_ns(&self) -> Result<i64> {
        self.device
            .get_hardware_time(Some("PPS"))
            .map_err(failed("cannot read the time of the PPS"))
    }

    fn reset_at_next_pulse(&self) -> Result<()> {
        self.device.set_hardware_time(Some("PPS"), 0).map_err(failed("cannot set the radio's time"))
    }
}

//! From measurements to verdicts, each with its cure.

use serde::Serialize;

use crate::Error;
use crate::config::Config;
use crate::phy::{Frame, Stream};
use crate::radio::{ChannelHealth, Counts, Setup};
use crate::units::Unit::{Hertz, SamplesPerSecond, Second};

/// Our own limits, in decibels from full scale, or from the signal for the image and the SNR.
const MOST_DC_DB: f64 = -30.0;
const MOST_NOISE_DB: f64 = -30.0;
const LEAST_NOISE_DB: f64 = -120.0;
const MOST_IMAGE_DB: f64 = -30.0;
const LEAST_SNR_DB: f64 = 10.0;
/// Two good crystals differ by less.
const MOST_OFFSET_PPM: f64 = 10.0;

/// How a test came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Nothing to do.
    Ok,
    /// It limits the measurement.
    Warning,
    /// It prevents the measurement.
    Failed,
}

/// One test.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was tested.
    pub test: &'static str,
    /// How it came out.
    pub verdict: Verdict,
    /// What was seen, in words.
    pub text: String,
    /// The figures in that, in base units: one, or one for each channel.
    pub values: Vec<f64>,
    /// What to do, unless all is well.
    pub cure: Option<&'static str>,
}

impl Finding {
    fn new(test: &'static str, text: impl Into<String>, values: Vec<f64>) -> Self {
        Self { test, verdict: Verdict::Ok, text: text.into(), values, cure: None }
    }

    fn levels(test: &'static str, values: Vec<f64>, of_what: &str) -> Self {
        let each: Vec<String> = values.iter().map(|level| format!("{level:.1}")).collect();
        Self::new(test, format!("{} dB {of_what}", each.join(", ")), values)
    }

    /// No level is too high or too low for the simulated radio, which has no converter.
    pub(super) fn forget_full_scale(&mut self) {
        if self.test == "clipping" {
            *self = Self::new(self.test, "the simulated radio cannot clip", vec![]);
        } else if ["dc", "noise floor"].contains(&self.test) {
            (self.verdict, self.cure) = (Verdict::Ok, None);
        }
    }

    fn warn_if(self, is_bad: bool, cure: &'static str) -> Self {
        if is_bad { Self { verdict: Verdict::Warning, cure: Some(cure), ..self } } else { self }
    }

    fn warn_if_any(self, is_bad: impl Fn(f64) -> bool, cure: &'static str) -> Self {
        let is_any_bad = self.values.iter().copied().any(is_bad);
        self.warn_if(is_any_bad, cure)
    }

    fn fail_if(self, is_bad: bool, cure: &'static str) -> Self {
        if is_bad { Self { verdict: Verdict::Failed, cure: Some(cure), ..self } } else { self }
    }
}

pub(super) fn library() -> Finding {
    let has_soapy = cfg!(feature = "soapy");
    let text = if has_soapy { "SoapySDR is loaded" } else { "no SoapySDR: only driver=sim works" };
    Finding::new("library", text, vec![]).warn_if(!has_soapy, crate::radio::HOW_TO_GET_SOAPY)
}

pub(super) fn failure(error: &Error) -> Finding {
    Finding { verdict: Verdict::Failed, ..Finding::new("radio", error.to_string(), vec![]) }
}

/// Each device as it was read back, and what it has rounded.
pub(super) fn settings(setup: &Setup, warnings: &[String]) -> Vec<Finding> {
    let sides = [("transmitter", &setup.tx), ("receiver", &setup.rx)];
    let devices = sides.into_iter().flat_map(|(test, devices)| {
        devices.iter().map(move |actual| Finding::new(test, actual.to_string(), vec![]))
    });
    let rounded = warnings.iter().map(|text| Finding {
        verdict: Verdict::Warning,
        ..Finding::new("settings", text, vec![])
    });
    devices.chain(rounded).collect()
}

pub(super) fn rate(stream: Stream, samples: usize, counts: Counts, has_stamps: bool) -> Finding {
    let (rate_hz, losses) = (stream.sample_rate_hz, counts.overflows + counts.dropped_blocks);
    let (rate, time) = (SamplesPerSecond.format(rate_hz), Second.format(samples as f64 / rate_hz));
    let text = match (losses, has_stamps) {
        (0, true) => format!("{time} at {rate} with no sample lost"),
        (0, false) => format!("{time} at {rate} with no loss reported"),
        _ => format!("{time} at {rate}, with losses: {losses}"),
    };
    let cure = "lower the rate, use USB 3 or 10 GbE, close other programs, or enlarge the driver's \
                buffers";
    Finding::new("rate", text, vec![losses as f64]).fail_if(losses > 0, cure)
}

/// The DC and the noise floor.
pub(super) fn quiet(health: &[ChannelHealth]) -> [Finding; 2] {
    let levels = |test, level: fn(&ChannelHealth) -> f64| {
        Finding::levels(test, health.iter().map(level).collect(), "from full scale")
    };
    let dc_cure = "set radio.rx.lo_offset to over half the bandwidth, or dc_removal = true";
    let dc = levels("dc", |channel| channel.dc_db).warn_if_any(|dc| dc > MOST_DC_DB, dc_cure);
    let noise = levels("noise floor", |channel| channel.noise_floor_db)
        .warn_if_any(|noise| noise > MOST_NOISE_DB, "lower radio.rx.gain, or find a quieter band")
        .warn_if_any(|noise| noise < LEAST_NOISE_DB, "a channel is dead; raise radio.rx.gain");
    [dc, noise]
}

pub(super) fn image(images_db: impl Iterator<Item = Option<f64>>, of: &str) -> Option<Finding> {
    let cure = "set lo_offset in both sections to over half the bandwidth, or run the maker's IQ \
                calibration";
    let images_db = images_db.collect::<Option<_>>()?;
    let finding = Finding::levels("iq imbalance", images_db, &format!("in the image of {of}"));
    Some(finding.warn_if_any(|image| image > MOST_IMAGE_DB, cure))
}

pub(super) fn clipping(health: &[ChannelHealth]) -> Finding {
    let clipped: u64 = health.iter().map(|channel| channel.clipped_samples).sum();
    let peaks = health.iter().map(|channel| channel.peak_db).collect();
    Finding::levels("clipping", peaks, &format!("at the peak; samples clipped: {clipped}"))
        .fail_if(clipped > 0, "lower radio.rx.gain or radio.tx.gain, or add attenuation")
}

pub(super) fn bursts(counts: Counts) -> Finding {
    let Counts { late_bursts, underflows, overflows, repeated_bursts, .. } = counts;
    let text = format!("{late_bursts} late, {underflows} ran dry, {overflows} hit by an overflow");
    Finding::new("bursts", text, vec![repeated_bursts as f64])
        .warn_if(repeated_bursts > 0, "raise radio.tx.lead, or lower the rate or the load")
}

/// The SNR, the carrier offset and the delay. `sent` is the sample at which the first frame left.
pub(super) fn frames(
    frames: &[Frame],
    sent: Option<(f64, Stream)>,
    config: &Config,
) -> Vec<Finding> {
    let Some(first) = frames.first() else {
        let none = Finding::new("frames", "none was found", vec![]);
        let cure = "check the cables, the antenna ports and both frequencies; then raise the gains";
        return vec![match config.radios.tx {
            Some(_) => none.fail_if(true, cure),
            None => none.warn_if(true, "start the transmitter, on this frequency"),
        }];
    };
    let mean = |of: fn(&Frame) -> f64| frames.iter().map(of).sum::<f64>() / frames.len() as f64;
    let (snr_db, cfo_hz) = (mean(|frame| frame.snr_db), mean(|frame| frame.cfo_hz));
    let text = format!("{} found, at an SNR of {snr_db:.1} dB", frames.len());
    let found = Finding::new("frames", text, vec![snr_db])
        .warn_if(snr_db < LEAST_SNR_DB, "raise the gains, or remove attenuation");

    let carrier_hz = config.radios.rx.as_ref().and_then(|rx| rx.frequency).filter(|&hz| hz > 0.0);
    let ppm = carrier_hz.map(|carrier_hz| cfo_hz / carrier_hz * 1e6);
    let text = Hertz.format(cfo_hz) + &ppm.map_or(String::new(), |ppm| format!(", {ppm:.2} ppm"));
    let cure = "give both radios one 10 MHz reference, and set clock_source = \"external\"";
    let offset = Finding::new("carrier offset", text, vec![cfo_hz])
        .warn_if(ppm.is_some_and(|ppm| ppm.abs() > MOST_OFFSET_PPM), cure);

    let delay = match sent {
        Some((sent, stream)) => {
            let samples = first.sample as f64 + first.timing_offset_samples - sent;
            let seconds = samples / stream.sample_rate_hz;
            let text =
                format!("{}, or {samples:.1} samples, from TX to RX", Second.format(seconds));
            Finding::new("delay", text, vec![seconds])
        }
        None => Finding::new("delay", "not known: the two ends share no clock", vec![]),
    };
    vec![found, offset, delay]
}

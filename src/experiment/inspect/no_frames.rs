//! Why a capture has given no frame. A setting is blamed when changing it brings frames out of a
//! short stretch.

use std::f64::consts::TAU;
use std::path::Path;

use super::channels::ChannelFigures;
use super::faults::{Fault, frequency_argument};
use super::survey::{Extent, Survey};
use super::trial::{Rating, Trial};
use super::{likely_format, silence, wrong_format};
use crate::capture::{Capture, CaptureOptions, Corrections, Source};
use crate::config::{Config, Document, ReceiverConfig};
use crate::dsp::Moments;
use crate::phy::{Stage, Stream};
use crate::pipeline::Received;
use crate::units::Unit::{Hertz, SamplesPerSecond};

/// The rates that radios and instruments are often set to, in millions of samples a second.
const USUAL_RATES: [f64; 24] = [
    2.0, 4.0, 5.0, 8.0, 10.0, 12.5, 15.36, 16.0, 20.0, 23.04, 25.0, 30.72, 40.0, 46.08, 50.0, 56.0,
    61.44, 80.0, 100.0, 122.88, 160.0, 200.0, 245.76, 250.0,
];
const RATE_FACTORS: [f64; 4] = [0.25, 0.5, 2.0, 4.0];
/// Carrier offsets are tried this many steps to each side of the centre.
const OFFSET_STEPS: i32 = 12;
/// The `[waveform]` keys of the frames that only a config can name.
const OTHER_WAVEFORMS: [&str; 11] = [
    r#"phy = "pm""#,
    r#"phy = "hb", bandwidth = "50 MHz""#,
    r#"phy = "hb", bandwidth = "100 MHz""#,
    r#"phy = "hb", bandwidth = "200 MHz""#,
    r#"phy = "hb", bandwidth = "50 MHz", signal = "intensity""#,
    r#"phy = "hb", bandwidth = "100 MHz", signal = "intensity""#,
    r#"phy = "hb", bandwidth = "200 MHz", signal = "intensity""#,
    r#"phy = "edmg", bonded_channels = 1"#,
    r#"phy = "edmg", bonded_channels = 2"#,
    r#"phy = "edmg", bonded_channels = 3"#,
    r#"phy = "edmg", bonded_channels = 4"#,
];

/// A run that found nothing, and a look at its capture.
pub(super) struct Inquiry<'a> {
    pub capture: &'a Capture,
    pub corrections: &'a Corrections,
    pub config: &'a ReceiverConfig,
    pub received: &'a Received,
    pub survey: &'a Survey,
    pub channels: &'a [ChannelFigures],
    pub faults: &'a [Fault],
}

impl Inquiry<'_> {
    /// The first reason that holds: those that cost no trial come first.
    pub fn reason(&self) -> Fault {
        let reasons = [
            Self::rejected,
            Self::sample_type,
            |this: &Self| silence(this.channels),
            Self::only_noise,
            Self::swapped,
            Self::hidden,
            Self::layout,
            Self::other_waveform,
            Self::rate,
            Self::carrier_offset,
        ];
        reasons.iter().find_map(|reason| reason(self)).unwrap_or_else(|| self.unexplained())
    }

    /// The loudest stretch, received as the run was.
    fn trial(&self) -> Trial<'_> {
        let (signal, stream) = (&self.survey.loudest_stretch.signal, self.survey.stream);
        Trial { signal, stream, corrections: self.corrections.clone(), config: self.config }
    }

    fn rejected(&self) -> Option<Fault> {
        let funnel = &self.received.funnel;
        let late = funnel.rejections().iter().filter(|(why, _)| why.reached >= Stage::HeaderValid);
        let (why, count) = late.max_by_key(|(_, count)| *count)?;
        let text = format!("frames are there ({count}), but {}", why.explanation);
        (2 * funnel.reached(Stage::HeaderValid) > funnel.reached(Stage::Synchronised))
            .then(|| Fault::new("rejected", text))
    }

    fn sample_type(&self) -> Option<Fault> {
        let stated = self.capture.info().format;
        let likely = likely_format(self.capture).filter(|&likely| likely != stated)?;
        Some(wrong_format(likely, stated))
    }

    /// Frames back to back have no bursts either, but whatever is wrong, their preambles repeat.
    fn only_noise(&self) -> Option<Fault> {
        let is_flat = self.channels.iter().all(|one| one.bursts == 0 && one.spur_db.is_none());
        let is_calm = self.received.funnel.reached(Stage::Detected) <= self.received.samples >> 20;
        let floor_db = self.channels.iter().map(|one| one.level_db).fold(f64::MIN, f64::max);
        let text = format!(
            "there is only steady noise, at {floor_db:.1} dB, in the {} samples that were looked \
             at; check the transmitter, the frequency, the antenna port and the gain",
            self.survey.samples
        );
        let clips = self.faults.iter().any(|fault| fault.kind == "clipping");
        (is_flat && is_calm && !clips).then(|| Fault::new("only_noise", text))
    }

    fn swapped(&self) -> Option<Fault> {
        self.trial().correcting(|all| all.swap_iq = !all.swap_iq).run()?;
        Some(if self.corrections.swap_iq {
            Fault::new("swapped_iq", "I and Q are right as recorded; leave out --swap-iq")
        } else {
            proven("swapped_iq", "I and Q are swapped", "--swap-iq".into())
        })
    }

    /// A tone, or the noise of a dead channel, may drown the frames.
    fn hidden(&self) -> Option<Fault> {
        let rate_hz = self.survey.stream.sample_rate_hz;
        ["spur", "dead_channel"].into_iter().find_map(|kind| {
            let faults = self.faults.iter().filter(|one| one.kind == kind && one.flag.is_some());
            let trial = self.trial().correcting(|all| {
                for channel in faults.clone().filter_map(|fault| fault.channel) {
                    match self.channels[channel].spur_frequency.filter(|_| kind == "spur") {
                        Some(turns) => all.notch_hz.push(turns * rate_hz),
                        None => all.mute.push(channel),
                    }
                }
            });
            let flags: Vec<&str> = faults.filter_map(|fault| fault.flag.as_deref()).collect();
            flags.first().and_then(|_| trial.run())?;
            let cause = if kind == "spur" { "a steady tone" } else { "a channel's noise" };
            Some(proven(kind, &format!("{cause} hides the frames"), flags.join(" ")))
        })
    }

    /// Real samples that were taken for complex ones or the reverse, or another number of channels.
    fn layout(&self) -> Option<Fault> {
        let ((path, given), info) = (self.capture.origin()?, self.capture.info());
        let name = info.format.to_string();
        let twin = format!("{}{}", if info.format.is_real() { 'c' } else { 'r' }, &name[1..]);
        let counts = [1, 2, 3, 4, 8].into_iter().filter(|&count| count != info.channels);
        let mut layouts = std::iter::once((format!("--format {twin}"), &twin, info.channels))
            .chain(counts.map(|count| (format!("--channels {count}"), &name, count)));
        layouts.find_map(|(flag, format, channels)| {
            let (format, channels) = (format.parse().ok(), Some(channels));
            let options = CaptureOptions { format, channels, ..given.clone() };
            let mut capture = Capture::open(path, &options).ok()?;
            let survey = Survey::of(&mut capture, Extent::SEARCH, &|| false).ok()?;
            let (signal, stream) = (&survey.loudest_stretch.signal, capture.stream());
            let found = Trial { signal, stream, ..self.trial() }.run()?;
            // Like channels, read as one, pass for a higher rate. A count that the user has given
            // stands if another rate does better.
            let rival = given.channels.and_then(|_| self.best_rate());
            let rival = rival.filter(|(_, rival)| *rival > found.rating());
            let laid_out = || proven("layout", "the samples are laid out otherwise", flag);
            Some(rival.map_or_else(laid_out, |(rate_hz, _)| self.wrong_rate(rate_hz)))
        })
    }

    fn other_waveform(&self) -> Option<Fault> {
        let finds = |config: &ReceiverConfig| Trial { config, ..self.trial() }.run().is_some();
        let document = |text: &str| Document::parse(text, Path::new("")).ok();
        if ReceiverConfig::any_wifi(document("")?).is_ok_and(|any| finds(&any)) {
            return Some(proven("other_waveform", "the capture holds Wi-Fi", "--phy wifi".into()));
        }
        let keys = OTHER_WAVEFORMS.iter().find(|keys| {
            let document = document(&format!("waveform = {{ {keys} }}"));
            let config = document.and_then(|document| Config::new(&document, 0).ok());
            config.is_some_and(|config| finds(config.receiver()))
        })?;
        let text = format!("the capture holds other frames; give a --config that has {keys}");
        Some(Fault::new("other_waveform", text))
    }

    fn rate(&self) -> Option<Fault> {
        Some(self.wrong_rate(self.best_rate()?.0))
    }

    fn best_rate(&self) -> Option<(f64, Rating)> {
        let stream = self.survey.stream;
        let usual = USUAL_RATES.iter().map(|millions| (millions * 1e6).round());
        let scaled = RATE_FACTORS.iter().map(|factor| factor * stream.sample_rate_hz);
        let sent = self.config.sent_rate_hz.into_iter().flat_map(|hz| [hz, 2.0 * hz]);
        let rated = usual.chain(scaled).chain(sent).filter_map(|sample_rate_hz| {
            let trial = Trial { stream: Stream { sample_rate_hz, ..stream }, ..self.trial() };
            Some((sample_rate_hz, trial.run()?.rating()))
        });
        rated.reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    fn wrong_rate(&self, rate_hz: f64) -> Fault {
        let cause = format!("the sample rate seems to be {}", SamplesPerSecond.format(rate_hz));
        let flag = format!("--rate {}e6", rate_hz / 1e6);
        let options =
            |given: &CaptureOptions| CaptureOptions { rate_hz: Some(rate_hz), ..given.clone() };
        match self.capture.origin().map(|(path, given)| Capture::open(path, &options(given))) {
            Some(Err(_)) => Fault::new("sample_rate", cause + "; correct the file's metadata"),
            _ => proven("sample_rate", &cause, flag),
        }
    }

    /// Tries the middle of the spectrum's power, and then a grid as fine as the preamble needs.
    fn carrier_offset(&self) -> Option<Fault> {
        let waveform = &self.config.resolved()["waveform"];
        let step_hz = waveform["clock_scale"].as_f64().unwrap_or(1.0)
            * match waveform["phy"].as_str()? {
                "pm" => return None,
                "hb" => 350e3,
                "edmg" => 16e6,
                _ => 1e6,
            };
        let grid = |around_hz: f64, steps: i32| {
            let places = (0..=steps).flat_map(|place| [place, -place]).skip(1);
            places.map(move |place| around_hz + f64::from(place) * step_hz)
        };
        let offset_hz =
            grid(self.centroid_hz(), 2).chain(grid(0.0, OFFSET_STEPS)).find_map(|hz| {
                let found = self.trial().correcting(|all| all.carrier_offset_hz = hz).run()?;
                Some(hz + found.mean(|frame| frame.cfo_hz))
            })?;
        let cause = format!("the carrier lies {} from the centre", Hertz.format(offset_hz));
        let flag = format!("--carrier-offset {}", frequency_argument(offset_hz));
        Some(proven("carrier_offset", &cause, flag))
    }

    /// The mean frequency of the loudest window, from the turn between neighbouring samples.
    fn centroid_hz(&self) -> f64 {
        let clearest = ChannelFigures::clearest(self.channels).unwrap_or(0);
        let window = self.survey.loudest_window.signal.channels().nth(clearest).unwrap_or(&[]);
        let mean = Moments::of(window).mean();
        let centred = |at: usize| {
            num_complex::Complex64::new(window[at].re.into(), window[at].im.into()) - mean
        };
        let turn: num_complex::Complex64 =
            (1..window.len()).map(|at| centred(at) * centred(at - 1).conj()).sum();
        let sign = if self.corrections.swap_iq { -1.0 } else { 1.0 };
        sign * turn.arg() / TAU * self.survey.stream.sample_rate_hz
    }

    fn unexplained(&self) -> Fault {
        let grave = ["clipping", "spur", "late_channel"];
        let known = grave.iter().find_map(|kind| self.faults.iter().find(|one| one.kind == *kind));
        known.cloned().unwrap_or_else(|| {
            let text = "there is a signal, but no frame in it, nor with I and Q swapped or with \
                        another rate, carrier offset or waveform; it may be too weak, or of another \
                        kind, or have two of those faults; see `pilotwave inspect`";
            Fault::new("unknown", text)
        })
    }
}

fn proven(kind: &'static str, cause: &str, flag: String) -> Fault {
    Fault::new(kind, format!("{cause}: a short stretch gives frames with")).cured_by(flag)
}

//! A clean capture of each PHY on two channels, to be damaged and given to the program.

use std::f64::consts::TAU;
use std::path::Path;
use std::process::{Command, Output};

use pilotwave::Complex;
use pilotwave::config::{Config, Document};
use pilotwave::dsp::{Noise, Signal};
use pilotwave::phy::{Frame, Funnel, Stream, TRANSMIT_RMS, receive_all, transmit_frame};
use serde_json::Value;

pub const WIFI: &str = r#"phy = "he", payload_bytes = 300, mcs = 3"#;
pub const HB: &str = r#"phy = "hb", bandwidth = "50 MHz", payload_bytes = 300"#;
pub const PM: &str = r#"phy = "pm", ocr = "25 MHz", payload_bytes = 100, samples_per_chip = 2"#;
pub const EDMG: &str = r#"phy = "edmg", streams = 1, payload_bytes = 300"#;
pub const PHYS: [&str; 4] = [WIFI, HB, PM, EDMG];

pub const FRAMES: usize = 4;
/// The silence on each side of a frame.
pub const GAP: usize = 2000;
/// The two channels.
pub const GAINS: [f32; 2] = [1.0, -0.7];
/// 30 dB below the frames of channel 0.
pub const NOISE_POWER: f32 = TRANSMIT_RMS * TRANSMIT_RMS * 1e-3;

pub fn config(keys: &str) -> Config {
    Config::new(&Document::parse(&config_text(keys), Path::new("")).unwrap(), 0).unwrap()
}

fn config_text(keys: &str) -> String {
    format!("waveform = {{ {keys} }}")
}

crate::desk::own_desk!(pub Folder);

impl Folder {
    pub fn new() -> Self {
        Self(crate::desk::Desk::empty())
    }

    /// Runs the program with 500 MB of memory and a minute of processor time.
    pub fn capped(&self, line: &str) -> Output {
        let script = r#"ulimit -v 500000; ulimit -t 60; exec "$0" "$@""#;
        let mut shell = Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_pilotwave")]).args(line.split_whitespace());
        shell.args(["--threads", "1"]).current_dir(self.root()).output().unwrap()
    }

    /// Asserts that a command is refused within the cap, with a message that holds `cause`.
    pub fn refuses(&self, line: &str, cause: &str) {
        let output = self.capped(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(1 | 2)), "{line} ({cause}): {message}");
        assert!(message.contains(cause), "{line} ({cause}): {message}");
    }
}

pub struct Bench {
    pub folder: Folder,
    pub config: Config,
    pub rate_hz: f64,
    pub frame_samples: usize,
    pub clean: Signal,
}

impl Bench {
    pub fn new(keys: &str) -> Self {
        let (folder, config, mut payload) = (Folder::new(), config(keys), Vec::new());
        folder.write("sent.toml", config_text(keys));
        let transmitter = config.transmitter();
        let mut sent = Vec::new();
        for index in 0..FRAMES {
            transmitter.test_payload(1, index as u64, &mut payload);
            sent.extend(transmit_frame(transmitter, &payload, GAP).signal.channel(0));
        }
        let channels =
            GAINS.map(|gain| sent.iter().map(|sample: &Complex| sample * gain).collect());
        let clean = with_noise(Signal::from_channels(channels.into()), NOISE_POWER);
        let (rate_hz, frame_samples) =
            (transmitter.stream().sample_rate_hz, transmitter.frame_samples());
        Self { folder, config, rate_hz, frame_samples, clean }
    }

    pub fn frame_start(&self, index: usize) -> usize {
        GAP + index * (self.frame_samples + 2 * GAP)
    }

    /// The clean capture with each sample changed by its channel, its index and its value.
    pub fn damaged(&self, change: impl Fn(usize, usize, Complex) -> Complex) -> Signal {
        let channel = |(channel, samples): (usize, &[Complex])| {
            samples.iter().enumerate().map(|(at, &sample)| change(channel, at, sample)).collect()
        };
        Signal::from_channels(self.clean.channels().enumerate().map(channel).collect())
    }

    pub fn receive(&self, signal: &Signal) -> (Vec<Frame>, Funnel) {
        let stream =
            Stream { sample_rate_hz: self.rate_hz, channels: signal.channel_count(), real: false };
        receive_all(&*self.config.receiver().receiver(stream, false).unwrap(), signal)
    }

    /// Saves `signal` as raw samples, and returns the arguments that read it.
    pub fn save(&self, signal: &Signal) -> String {
        self.folder.write("capture.bin", encoded(signal, f32::to_le_bytes));
        format!(
            "capture.bin --format cf32 --rate {} --channels {}",
            self.rate_hz,
            signal.channel_count()
        )
    }

    /// The `run.json` of `signal`, whose run is kept in the folder `run`.
    pub fn rx(&self, signal: &Signal, flags: &str) -> Value {
        let capture = self.save(signal);
        self.folder.json(&format!("rx {capture} --config sent.toml -o run --force {flags}"))
    }

    pub fn inspect(&self, signal: &Signal) -> Value {
        self.folder.json(&format!("inspect {}", self.save(signal)))
    }
}

pub fn with_noise(mut signal: Signal, power: f32) -> Signal {
    for (channel, samples) in signal.channels_mut().enumerate() {
        Noise::new(1, channel as u64).add(0, power, samples);
    }
    signal
}

/// The bytes of I and Q, with the channels interleaved.
pub fn encoded<const N: usize>(signal: &Signal, part: impl Fn(f32) -> [u8; N]) -> Vec<u8> {
    let samples =
        (0..signal.len()).flat_map(|at| signal.channels().map(move |channel| channel[at]));
    samples.flat_map(|sample| [sample.re, sample.im]).flat_map(part).collect()
}

/// Sample `at` of a tone of amplitude 1.
pub fn tone(turns: f64, at: usize) -> Complex {
    Complex::cis((TAU * (turns * at as f64).fract()) as f32)
}

pub fn swapped(sample: Complex) -> Complex {
    Complex::new(sample.im, sample.re)
}

/// Q is 1 dB too strong, and leans 8 degrees towards I: an image of -20.9 dB.
pub fn imbalanced(sample: Complex) -> Complex {
    let (sin, cos) = 8f32.to_radians().sin_cos();
    Complex::new(sample.re, 10f32.powf(0.05) * (sample.im * cos + sample.re * sin))
}

/// The kind and the channel of each fault in a summary.
pub fn faults(summary: &Value) -> Vec<(&str, Option<u64>)> {
    let all = summary["faults"].as_array().unwrap().iter();
    all.map(|fault| (fault["kind"].as_str().unwrap(), fault["channel"].as_u64())).collect()
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let is_near = value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance);
    assert!(is_near, "{value} is not {expected} within {tolerance}");
}

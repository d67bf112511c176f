//! What two cores hold in real time, and how the cost of a frame grows.

use std::io::Write;
use std::path::Path;

use pilotwave::Complex;
use pilotwave::config::Config;
use pilotwave::dsp::Noise;
use pilotwave::phy::transmit_frame;
use serde_json::Value;

use crate::measure::{run, whole_process};
use crate::table::Row;

/// A capture has about so many samples on all its channels.
const SAMPLES: usize = 32 << 20;
/// The silence on each side of a frame when they come back to back.
const GUARD_SAMPLES: usize = 200;
/// A frame rate that is not held is lowered by this factor, so many times at most.
const STEP: f64 = 0.8;
const TRIES: usize = 8;

/// One sounding frame, as the receivers hear it at 30 dB.
struct Sounding<'a> {
    folder: &'a Path,
    config: Config,
    receivers: usize,
    interleaved: Vec<Complex>,
}

impl<'a> Sounding<'a> {
    /// For the PHY called `phy`, with so many transmitters and receivers. `mhz` is its bandwidth or
    /// optical clock rate.
    fn new(folder: &'a Path, phy: &str, mhz: usize, [transmitters, receivers]: [usize; 2]) -> Self {
        let lamps = "[[ofe]]\n".repeat(transmitters);
        let keys = match phy {
            "hb" => format!("bandwidth = {mhz}e6\n{lamps}"),
            "pm" => format!("ocr = {mhz}e6\n{lamps}"),
            "edmg" => format!("bonded_channels = {}\nstreams = {transmitters}", mhz / 2160),
            _ => format!("bandwidth = {mhz}e6\nstreams = {transmitters}"),
        };
        let channel = format!("model = 'multipath'\nsnr = 30\nreceivers = {receivers}");
        let (path, text) = (
            folder.join("plan.toml"),
            format!("[waveform]\nphy = '{phy}'\n{keys}\n[channel]\n{channel}"),
        );
        std::fs::write(&path, text).expect("a config");
        let config = Config::read(&path).expect("a plan");
        let burst = transmit_frame(config.transmitter(), &[], GUARD_SAMPLES);
        let air = config.simulator().expect("a channel").run(&burst.signal);
        let sample = |index: usize| air.channel(index % receivers)[index / receivers];
        let interleaved = (0..receivers * air.len()).map(sample).collect();
        Self { folder, config, receivers, interleaved }
    }

    fn rate_hz(&self) -> f64 {
        self.config.transmitter().stream().sample_rate_hz
    }

    /// The frames a second when they come back to back.
    fn densest_hz(&self) -> f64 {
        self.rate_hz() * self.receivers as f64 / self.interleaved.len() as f64
    }

    /// Writes a capture of about so many frames a second. Returns the command that receives it, and
    /// the number of frames.
    fn write(&self, frames_hz: f64) -> (String, usize) {
        let period = (self.rate_hz() / frames_hz) as usize * self.receivers;
        let mut samples = self.interleaved.clone();
        samples.resize(period.max(samples.len()), Complex::ZERO);
        let silence = &mut samples[self.interleaved.len()..];
        Noise::new(1, 0).add(0, self.config.noise_power() as f32, silence);
        let frames = SAMPLES.div_ceil(samples.len());
        let mut file = std::fs::File::create(self.folder.join("air.cf32")).expect("a capture");
        (0..frames)
            .for_each(|_| file.write_all(bytemuck::cast_slice(&samples)).expect("disk space"));
        let shape = format!("--rate {} --channels {}", self.rate_hz(), self.receivers);
        // Noise that repeats can pass for an IQ imbalance, so the warnings are turned off.
        (format!("rx air.cf32 {shape} --config plan.toml -o run --force -q"), frames)
    }

    /// How many times faster than real time two threads receive so many frames a second.
    fn realtime_factor(&self, frames_hz: f64) -> f64 {
        let (command, frames) = self.write(frames_hz);
        let factor = |summary: Value| {
            assert_eq!(summary["frames"], frames);
            summary["realtime_factor"].as_f64().expect("a factor")
        };
        (0..3)
            .map(|_| factor(run(self.folder, &format!("{command} --threads 2"))))
            .fold(0.0, f64::max)
    }

    /// The cells of the highest frame rate that was seen to hold, and of its factor. The first try
    /// is what the factors of the `search` and of dense frames predict.
    fn most_held(&self, search: f64) -> Option<String> {
        if search < 1.0 {
            return None;
        }
        let (densest_hz, dense) = (self.densest_hz(), self.realtime_factor(self.densest_hz()));
        if dense >= 1.0 {
            return Some(format!("{densest_hz:.0}, back to back | {dense:.2}"));
        }
        let share = (1.0 - 1.0 / search) / (1.0 / dense - 1.0 / search);
        let tries = std::iter::successors(Some(share * densest_hz), |hz| Some(hz * STEP));
        let mut tries = tries.take(TRIES).map(|hz| (hz, self.realtime_factor(hz)));
        let (frames_hz, factor) = tries.find(|&(_, factor)| factor >= 1.0)?;
        Some(format!("{frames_hz:.0} | {factor:.2}"))
    }

    /// Frames a CPU second, back to back, for the whole process.
    fn frames_per_cpu_s(&self) -> f64 {
        let (command, frames) = self.write(self.densest_hz());
        let (time, summary) = whole_process(self.folder, &format!("{command} --threads 1"));
        assert_eq!(summary["frames"], frames);
        frames as f64 / time.cpu_s
    }
}

/// The rows of the main table: 64 front ends beside 8.
pub fn front_ends(folder: &Path) -> Vec<Row> {
    let row = |phy: &str| {
        let rate = |lamps| Sounding::new(folder, phy, 200, [lamps, 4]).frames_per_cpu_s();
        let work = format!("`rx` of {} soundings, 64 x 4", phy.to_uppercase());
        Row::new(work, rate(64), "frames/s").beside("8 x 4", rate(8)).goal(0.1)
    };
    vec![row("hb"), row("pm")]
}

/// Prints a table of its own.
pub fn real_time(folder: &Path) -> Vec<Row> {
    println!("\n| PHY | Links | Band | Search alone | Frames a second | At that rate |");
    println!("|---|---|--:|--:|--:|--:|");
    let cases: [(_, _, &[usize]); 5] = [
        ("hb", [64, 1], &[50, 100, 200]),
        ("pm", [64, 1], &[25, 50, 100, 200]),
        ("he", [2, 2], &[20, 40, 80, 160]),
        ("eht", [2, 2], &[20, 80, 320]),
        ("edmg", [1, 1], &[2160]),
    ];
    for (phy, links, bands) in cases {
        for &mhz in bands {
            let sounding = Sounding::new(folder, phy, mhz, links);
            let rarest_hz = sounding.rate_hz() * links[1] as f64 / (SAMPLES / 4) as f64;
            let search = sounding.realtime_factor(rarest_hz);
            let held = sounding.most_held(search).unwrap_or("none |".into());
            let [transmitters, receivers] = links;
            let phy = phy.to_uppercase();
            println!("| {phy} | {transmitters} x {receivers} | {mhz} MHz | {search:.2} | {held} |");
        }
    }
    Vec::new()
}

/// Prints a table of its own.
pub fn growth(folder: &Path) -> Vec<Row> {
    println!(
        "\n| PHY | What grows | From case to case | CPU time of a frame, µs |\n|---|---|---|---|"
    );
    let print =
        |phy: &str, what: &str, values: &[usize], case: &dyn Fn(usize) -> (usize, [usize; 2])| {
            let cost = |&value: &usize| {
                let (mhz, links) = case(value);
                format!("{:.0}", 1e6 / Sounding::new(folder, phy, mhz, links).frames_per_cpu_s())
            };
            let costs = values.iter().map(cost).collect::<Vec<_>>().join(", ");
            let values = values.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
            println!("| {} | {what} | {values} | {costs} |", phy.to_uppercase());
        };
    for phy in ["hb", "pm"] {
        print(phy, "front ends, x 4 at 200 MHz", &[8, 16, 32, 64], &|count| (200, [count, 4]));
        print(phy, "receivers, 64 x at 200 MHz", &[1, 2, 8], &|count| (200, [64, count]));
        print(phy, "MHz, 64 x 4", &[50, 100], &|mhz| (mhz, [64, 4]));
    }
    print("he", "streams, x 4 at 80 MHz", &[1, 2, 4, 8], &|count| (80, [count, 4]));
    print("he", "receivers, 4 x at 80 MHz", &[1, 2, 8], &|count| (80, [4, count]));
    print("he", "MHz, 4 x 4", &[20, 40, 160], &|mhz| (mhz, [4, 4]));
    Vec::new()
}

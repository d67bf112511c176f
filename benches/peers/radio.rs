//! `rx --radio` in real time, on the simulated radio, which loses samples by the wall clock.

use std::path::Path;

use nix::sys::resource::UsageWho;

use crate::measure::{cpu_s, run};
use crate::table::Row;

const SECONDS: f64 = 60.0;
const RATE_HZ: f64 = 30.72e6;
/// Sounding frames of 72 µs, one each millisecond.
const CONFIG: &str = r#"
[waveform]
phy = "he"
bandwidth = "20 MHz"
streams = 2
ltf = "4x"
guard = "3.2 us"
gap = "928 us"
frames = 32

[channel]
model = "multipath"
cfo = "10 kHz"

[radio.rx]
device = "driver=sim"
channels = [0, 1]
rate = "30.72 MS/s"
"#;

pub fn real_time(folder: &Path) -> Vec<Row> {
    std::fs::write(folder.join("live.toml"), CONFIG).expect("a config");
    let before_s = cpu_s(UsageWho::RUSAGE_CHILDREN);
    let summary = run(folder, &format!("rx --radio live.toml --duration {SECONDS} -o run"));
    let load = (cpu_s(UsageWho::RUSAGE_CHILDREN) - before_s) / SECONDS;
    let count = |key: &str| summary[key].as_f64().expect("a count");
    let work = "`rx --radio`, 2 x 30.72 MS/s of HE sounding for a minute";
    vec![
        Row::new(format!("{work}: frames"), count("frames") / SECONDS, "a second"),
        Row::new("the same: samples lost", SECONDS * RATE_HZ - count("samples"), "samples"),
        Row::new("the same: load", 100.0 * load, "% of a core"),
    ]
}

//! The jobs that time the whole program, with its input in the page cache. A rate for each CPU
//! second is taken on one thread, as liquid-dsp's is.

use std::path::Path;

use crate::measure::{run, whole_process};
use crate::peer::Peers;
use crate::table::Row;

const FRAMES: u64 = 10_000;
const PAYLOAD_MBIT: f64 = FRAMES as f64 * 8e-3;
/// 1,000-byte HE frames at MCS 3, a short interframe space apart.
const PACKETS: &str = r#"
[waveform]
phy = "he"
bandwidth = "20 MHz"
streams = 1
ltf = "2x"
guard = "0.8 us"
mcs = 3
coding = "bcc"
payload_bytes = 1000
gap = "16 us"
"#;

fn write_config(folder: &Path) {
    std::fs::write(folder.join("packets.toml"), format!("{PACKETS}frames = {FRAMES}\n"))
        .expect("a config");
}

/// Writes `air.cf32`: the packets at 30 dB and 10 kHz off, as the peers' modems get theirs.
fn write_dense_capture(folder: &Path) {
    use pilotwave::capture::{Capture, CaptureOptions, Source};
    use pilotwave::channel::{Channel, Impairments, Medium, Simulator};

    write_config(folder);
    run(folder, "tx packets.toml -o clean");
    let mut capture =
        Capture::open(&folder.join("clean"), &CaptureOptions::default()).expect("the waveform");
    let mut impairments = Impairments::default();
    impairments.noise_power = f64::from(pilotwave::phy::TRANSMIT_RMS).powi(2) * 1e-3;
    impairments.cfo_hz = 10e3;
    let simulator = Simulator::new(&Channel::ideal(Medium::Radio, 1, 1), 20e6, 0.0, &impairments);
    let air = simulator.expect("a channel").run(&capture.read_to_end().expect("samples"));
    std::fs::write(folder.join("air.cf32"), bytemuck::cast_slice(air.channel(0)))
        .expect("a capture");
}

const RECEIVE: &str = "rx air.cf32 --format cf32 --rate 20e6 --phy wifi -o run --force";

pub fn search(folder: &Path) -> Vec<Row> {
    let file = folder.join("air.cf32");
    let file = file.to_str().expect("a path in UTF-8");
    Peers::run(&["capture", file]);
    let peers = Peers::run(&["search", file]);
    let rate = |peer| peers.figure(peer, "search", "msamples_per_cpu_s");
    let (time, summary) = whole_process(folder, &format!("{RECEIVE} --no-payload --threads 1"));
    let found = peers.figure("gnuradio-autocorr", "search", "found");
    assert_eq!(summary["funnel"]["synchronised"].as_f64(), Some(found));

    let ours = peers.figure("volk-energy", "search", "samples") / 1e6 / time.cpu_s;
    let row = || Row::new("`rx --no-payload`: search for preambles", ours, "MS/s");
    vec![
        row().beside("GNU Radio autocorrelation", rate("gnuradio-autocorr")).goal(8.0),
        row().beside("reading the file", rate("volk-energy")).goal(0.6),
    ]
}

pub fn receive(folder: &Path) -> Vec<Row> {
    write_dense_capture(folder);
    let peer = Peers::run(&["ofdm-rx"]).figure("liquid-ofdmflexframe", "ofdm-rx", "mbit_per_cpu_s");
    let (time, summary) = whole_process(folder, &format!("{RECEIVE} --threads 1"));
    assert_eq!(summary["funnel"]["checksum_good"], FRAMES);
    let row =
        Row::new("`rx`: 1,000-byte HE frames, MCS 3, BCC", PAYLOAD_MBIT / time.cpu_s, "Mbit/s");
    vec![row.beside("liquid-dsp, uncoded", peer).goal(8.0)]
}

pub fn transmit(folder: &Path) -> Vec<Row> {
    write_config(folder);
    let peer = Peers::run(&["ofdm-tx"]).figure("liquid-ofdmflexframe", "ofdm-tx", "mbit_per_cpu_s");
    let (time, summary) = whole_process(folder, "tx packets.toml -o /dev/null --threads 1");
    assert_eq!(summary["frames"], FRAMES);
    let row = Row::new("`tx`: the same frames", PAYLOAD_MBIT / time.cpu_s, "Mbit/s");
    vec![row.beside("liquid-dsp, uncoded", peer).goal(5.0)]
}

pub fn threads(folder: &Path) -> Vec<Row> {
    write_dense_capture(folder);
    let rate = |threads: usize| {
        let (time, summary) = whole_process(folder, &format!("{RECEIVE} --threads {threads}"));
        assert_eq!(summary["funnel"]["checksum_good"], FRAMES);
        PAYLOAD_MBIT / time.wall_s
    };
    let row = Row::new("`rx` of those frames on two threads, by the clock", rate(2), "Mbit/s");
    vec![row.beside("one thread", rate(1)).goal(1.7)]
}

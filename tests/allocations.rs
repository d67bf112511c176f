//! The pipelines' use of memory. It is one test in a program of its own, since the allocator counts
//! over all threads.

#[allow(dead_code)]
#[path = "suite/pipeline/fake.rs"]
mod fake;

use std::alloc::System;
use std::ops::ControlFlow;
use std::time::Duration;

use fake::{Counter, Fake, Repeating, frame, settings};
use pilotwave::Result;
use pilotwave::capture::{MemorySource, Recorder, Sink};
use pilotwave::config::{Config, Document};
use pilotwave::phy::{Burst, Frame, Transmitter, transmit_frame};
use pilotwave::pipeline::{Observer, Schedule, receive, transmit};
use pilotwave::run::RunWriter;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Reads the allocator at every frame or burst.
struct Meter {
    /// The allocations so far, at each reading.
    counts: Vec<usize>,
    start_bytes: usize,
    peak_bytes: usize,
    /// A pause at each reading, which lets every queue fill.
    pause: Duration,
}

fn live_bytes() -> usize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated.saturating_sub(stats.bytes_deallocated)
}

impl Meter {
    fn new(pause: Duration) -> Self {
        Self {
            counts: Vec::with_capacity(100_000),
            start_bytes: live_bytes(),
            peak_bytes: 0,
            pause,
        }
    }

    fn read(&mut self) {
        let stats = ALLOCATOR.stats();
        self.counts.push(stats.allocations + stats.reallocations);
        self.peak_bytes = self.peak_bytes.max(live_bytes().saturating_sub(self.start_bytes));
        std::thread::sleep(self.pause);
    }

    /// The fewest allocations in any twentieth of the work. The others may hold a buffer's growth or
    /// a rewrite of run.json.
    fn steady_allocations(&self) -> usize {
        let parts = self.counts.chunks_exact(self.counts.len() / 20);
        parts.map(|part| part[part.len() - 1] - part[0]).min().unwrap()
    }
}

impl Observer for Meter {
    fn frame(&mut self, _: u64, _: &mut Frame) -> Result<()> {
        self.read();
        Ok(())
    }
}

impl Sink for Meter {
    fn write(&mut self, _: &Burst) -> Result<ControlFlow<()>> {
        self.read();
        Ok(ControlFlow::Continue(()))
    }
}

fn receiving_allocates_nothing_in_the_steady_state(threads: usize) {
    let (folder, mut meter) = (tempfile::tempdir().unwrap(), Meter::new(Duration::ZERO));
    let mut run = RunWriter::new(folder.path(), false).unwrap();
    let mixed = [frame(100, 0.0, 50), frame(1500, 0.0, 0), frame(20, fake::REJECT, 400)].concat();
    let (mut source, settings) = (Repeating::new(mixed, 20_000), settings(threads, None));
    receive(&mut source, &Fake::new(52), &mut run, &settings, &mut meter).unwrap();
    assert_eq!((meter.counts.len(), meter.steady_allocations()), (40_000, 0));
}

fn recording_allocates_nothing_in_the_steady_state(threads: usize) {
    let (folder, mut meter) = (tempfile::tempdir().unwrap(), Meter::new(Duration::ZERO));
    let (counter, path) = (Counter::default(), folder.path().join("recording"));
    let mut recorder = Recorder::create(&path, counter.stream(), &Default::default()).unwrap();
    let (schedule, settings) = (Schedule::new(2_600, 10, 0), settings(threads, None));
    transmit(&counter, &schedule, &mut recorder, &settings, &mut |_| meter.read()).unwrap();
    assert_eq!(meter.steady_allocations(), 0);
}

const HB: &str = "phy = 'hb'\nbandwidth = 50e6\npayload_bytes = 600\nclock_scale = 0.5";
const HE: &str = "phy = 'he'\nbandwidth = 20e6";

fn config(waveform: &str, more: &str) -> Config {
    let text = format!("[waveform]\n{waveform}\n{more}");
    Config::new(&Document::parse(&text, "test.toml".as_ref()).unwrap(), 0).unwrap()
}

fn a_phy_allocates_nothing_in_the_steady_state(config: &Config) {
    let (transmitter, settings) = (config.transmitter(), settings(1, None));
    let mut meter = Meter::new(Duration::ZERO);
    transmit(transmitter, &Schedule::new(400, 10, 0), &mut meter, &settings, &mut |_| ()).unwrap();
    assert_eq!(meter.steady_allocations(), 0);

    let (stream, mut payload) = (transmitter.stream(), Vec::new());
    transmitter.test_payload(0, 0, &mut payload);
    let frame = transmit_frame(transmitter, &payload, 500).signal;
    let mut frames = frame.clone();
    (1..400).for_each(|_| frames.append(frame.view()));
    let mut source = MemorySource::new(frames, stream.sample_rate_hz);
    let receiver = config.receiver().receiver(stream, false).unwrap();
    let (mut run, mut meter) = (RunWriter::without_folder(), Meter::new(Duration::ZERO));
    receive(&mut source, &*receiver, &mut run, &settings, &mut meter).unwrap();
    assert_eq!((meter.counts.len(), meter.steady_allocations()), (400, 0));
}

fn the_longest_wifi_frames_take_under_200_mb() {
    let config = config(HE, "streams = 1\nguard = 0.8e-6\nmcs = 11\npayload_bytes = 95000");
    let (transmitter, mut payload) = (config.transmitter(), Vec::new());
    transmitter.test_payload(0, 0, &mut payload);
    let frame = transmit_frame(transmitter, &payload, 200).signal;
    assert!(frame.len() > 105_000);
    let mut source = Repeating::new(frame.channel(0).to_vec(), 300);
    let receiver = config.receiver().receiver(transmitter.stream(), false).unwrap();
    let (mut run, mut meter) = (RunWriter::without_folder(), Meter::new(Duration::from_millis(2)));
    receive(&mut source, &*receiver, &mut run, &settings(16, None), &mut meter).unwrap();
    println!("the longest Wi-Fi frames: {} MB", meter.peak_bytes / 1_000_000);
    assert!(meter.counts.len() == 300 && meter.peak_bytes < 200_000_000);
}

fn a_long_gap_takes_no_memory() {
    let (mut meter, schedule) = (Meter::new(Duration::ZERO), Schedule::new(2, 200_000_000, 0));
    transmit(&Counter::default(), &schedule, &mut meter, &settings(2, None), &mut |_| ()).unwrap();
    assert!(meter.peak_bytes < 1 << 20, "{} bytes", meter.peak_bytes);
}

fn memory_is_bounded_on_64_threads(frame_samples: usize, entries: usize) {
    let mut source = Repeating::new(frame(frame_samples, 0.0, 100), 300);
    let (receiver, mut meter) = (Fake::new(entries), Meter::new(Duration::from_millis(1)));
    let mut run = RunWriter::without_folder();
    receive(&mut source, &receiver, &mut run, &settings(64, None), &mut meter).unwrap();
    println!(
        "frames of {frame_samples} samples and {entries} entries: {} MB",
        meter.peak_bytes / 1_000_000
    );
    assert!(meter.peak_bytes < 100_000_000);
}

#[test]
fn memory_is_bounded_and_reused() {
    for threads in [1, 3] {
        receiving_allocates_nothing_in_the_steady_state(threads);
        recording_allocates_nothing_in_the_steady_state(threads);
    }
    for (waveform, more) in [
        (HB, "signal = 'baseband'"),
        (HB, "signal = 'intensity'"),
        (HE, "streams = 1\nmcs = 3\ncoding = 'bcc'\npayload_bytes = 1000"),
        (
            HE,
            "streams = 2\nmcs = 7\ncoding = 'ldpc'\npayload_bytes = 3000\n[estimate]\ndata = 'on'",
        ),
    ] {
        a_phy_allocates_nothing_in_the_steady_state(&config(waveform, more));
    }
    the_longest_wifi_frames_take_under_200_mb();
    a_long_gap_takes_no_memory();
    // Frames of 5.5 ms at 20 MS/s, and the 2 MB estimates of 64 front ends and 4 detectors.
    memory_is_bounded_on_64_threads(110_000, 256);
    memory_is_bounded_on_64_threads(50_000, 64 * 4 * 1024);
}

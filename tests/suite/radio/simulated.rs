//! `driver=sim`, the safety rules and Ctrl-C. The buffers are too long for any load to overflow.

use std::io::Read;
use std::process::Stdio;
use std::time::Duration;

use super::bench::{Bench, HE, Started, finding, number, wait_until};

const RX: &str = "[radio.rx]\ndevice = 'driver=sim,buffer=100s'\nbuffer = '60 s'\n";
const TX: &str = "[radio.tx]\ndevice = 'driver=sim,buffer=100s'\nfrequency = '2.4 GHz'\ngain = 0\n";
const CHANNEL: &str = "[channel]\nmodel = 'multipath'\nsnr = '20 dB'\nreceivers = 2\n";

#[test]
fn sounding_has_the_error_of_the_loopback_at_any_rate() {
    let hb = "[waveform]\nphy = 'hb'\nbandwidth = '50 MHz'\nclock_scale = 0.2\n";
    for (waveform, rate) in [(HE, "20e6"), (HE, "30.72e6"), (hb, "12.5e6")] {
        let bench = Bench::new(&format!("{waveform}frames = 200\n{CHANNEL}{TX}{RX}rate = {rate}"));
        let (file, air) = (bench.json("loopback c.toml"), bench.json("sound c.toml"));
        assert_eq!((&air["frames"], &air["complete"]), (&200.into(), &true.into()), "{air}");
        let excess_db = number(&air["nmse_db"]) - number(&file["nmse_db"]);
        assert!(excess_db.abs() < 1.0, "{excess_db} dB at {rate}");
    }
}

#[test]
fn frames_tell_their_burst_and_their_delay() {
    let bench = Bench::new(&format!(
        "{HE}frames = 5\n[channel]\ndelay = '2 us'\n{TX}burst_frames = 2\n{RX}"
    ));
    bench.json("sound c.toml -o run");
    let frames = bench.frames();
    assert_eq!(
        frames.iter().map(|frame| number(&frame["burst"])).collect::<Vec<_>>(),
        [0., 0., 1., 1., 2.]
    );
    for frame in &frames {
        assert!((number(&frame["delay_s"]) - 2e-6).abs() < 50e-9, "{frame}");
    }
    // Bursts are a lead of 0.1 s apart, by the radio's own count.
    assert!(number(&frames[2]["sample"]) - number(&frames[1]["sample"]) > 2e6);
}

#[test]
fn a_receiver_alone_hears_the_frames_of_its_config() {
    let bench = Bench::new(&format!("{HE}frames = 40\npayload_bytes = 100\n{CHANNEL}{RX}"));
    let live = bench.json("rx --radio --config c.toml");
    assert_eq!((&live["funnel"]["checksum_good"], &live["complete"]), (&40.into(), &true.into()));
    assert_eq!(bench.json("record c.toml -o air")["samples"], live["samples"]);
    assert_eq!(bench.json("rx air --config c.toml")["funnel"], live["funnel"]);
    assert_eq!(bench.json("rx c.toml --radio --duration 20ms")["samples"], 400_000);
}

#[test]
fn a_radio_that_is_not_read_in_time_loses_samples() {
    let bench = Bench::new(&format!(
        "{HE}clock_scale = 0.01\nframes = 100000\n[radio.rx]\ndevice = 'driver=sim'"
    ));
    let program = bench.start("record c.toml -o air --json");
    wait_until("it records", || {
        bench.path("air.sigmf-data").metadata().is_ok_and(|file| file.len() > 0)
    });
    program.signal("STOP");
    std::thread::sleep(Duration::from_millis(400));
    program.signal("CONT");
    wait_until("the gap is saved", || bench.read("air.sigmf-meta").contains("core:global_index"));
    program.signal("INT");
    bench.finish(program, 0);
    let recording = bench.read_json("stdout");
    assert!(
        number(&recording["radio"]["overflows"]) >= 1.0 && number(&recording["lost_samples"]) > 2e4
    );
    assert_eq!(bench.read_json("air.sigmf-meta")["global"]["pilotwave:radio"], recording["radio"]);
}

#[test]
fn a_slow_consumer_costs_whole_blocks_which_are_counted() {
    let bench = Bench::new(&format!("{HE}{}", RX.replace("60 s", "1 ms")));
    let mut command = bench.command("record c.toml -o - --duration 0.2s");
    let mut program = Started(command.stdout(Stdio::piped()).spawn().unwrap());
    let mut pipe = program.0.stdout.take().unwrap();
    pipe.read_exact(&mut [0]).unwrap();
    std::thread::sleep(Duration::from_millis(300));
    let bytes = std::io::copy(&mut pipe, &mut std::io::sink()).unwrap();
    assert!(bench.finish(program, 0).contains("blocks dropped unread"));
    assert!(bytes < 8 * 4_000_000 - 1);
}

#[test]
fn doctor_measures_what_the_channel_was_given() {
    let channel = "[channel]\ncfo = '50 kHz'\ndelay = '1 us'\nsnr = '25 dB'\n";
    let diagnosis =
        Bench::new(&format!("{HE}{channel}{TX}{RX}")).json("doctor c.toml --duration 20ms");
    let value = |test| number(&finding(&diagnosis, test)["values"][0]);
    assert!((value("carrier offset") - 50e3).abs() < 500.0);
    assert_eq!(finding(&diagnosis, "carrier offset")["verdict"], "warning");
    assert!((value("delay") - 1e-6).abs() < 50e-9 && (value("frames") - 25.0).abs() < 1.5);
    assert!(value("dc") < -55.0 && value("iq imbalance") < -40.0, "{diagnosis}");
}

#[test]
fn the_example_of_the_simulated_radio_has_no_fault() {
    let bench = Bench::new(include_str!("../../../configs/radio-sim.toml"));
    let roomy =
        "--set radio.tx.device=driver=sim,buffer=100s --set radio.rx.device=driver=sim,buffer=100s";
    let diagnosis = bench.json(&format!("doctor c.toml --duration 20ms {roomy}"));
    assert_eq!(finding(&diagnosis, "frames")["verdict"], "ok");
    let run = bench.json(&format!("sound c.toml {roomy}"));
    assert_eq!((&run["frames"], &run["radio"]["clipped_samples"]), (&100.into(), &0.into()));
}

#[test]
fn nothing_is_sent_without_a_driver_a_frequency_and_a_gain() {
    let bench = Bench::new(&format!("{HE}{TX}{RX}"));
    for command in ["tx --radio", "sound"] {
        for (assignment, cause) in [
            ("device=", "radio.tx.device: this key is required"),
            ("device=serial=31A92F0", "no driver="),
            ("device=driver=sim,fast", "no key=value"),
            ("frequency=", "until the config names a frequency"),
            ("gain=", "until the config names a gain"),
            ("channels=[0,1]", "one channel for each transmitter"),
            ("rate=10e6", "below the waveform's 20 MS/s"),
        ] {
            bench.refuses(&format!("{command} c.toml --set radio.tx.{assignment}"), 2, cause);
        }
    }
    Bench::new(HE).refuses("tx c.toml --radio", 2, "add [radio.tx]");
}

#[test]
#[cfg(not(feature = "soapy"))]
fn a_build_without_the_feature_says_how_to_get_it() {
    let bench = Bench::new(&format!("{HE}{TX}{RX}frequency = 1e9").replace("=sim", "=virtual"));
    for line in ["sound", "tx --radio", "rx --radio --config", "record -o air", "doctor"] {
        bench.refuses(&format!("{line} c.toml"), 1, "--features soapy");
    }
}

#[test]
fn ctrl_c_closes_the_files_of_every_command() {
    let bench = Bench::new(&format!("{HE}frames = 1000000000\n{TX}burst_frames = 3\n{RX}"));
    for (line, status) in [("loopback", 130), ("sound", 130), ("rx --radio --config", 0)] {
        std::fs::remove_dir_all(bench.path("run")).ok();
        let run = bench.interrupt(&format!("{line} c.toml -o run"), "run/frames.jsonl", status);
        assert_eq!(
            (&run["complete"], &run["frames"]),
            (&false.into(), &bench.frames().len().into())
        );
        assert_eq!(bench.read_json("run/run.json"), run);
        assert!(line != "sound" || run["frames"] == run["frames_sent"], "{run}");
    }
    let sent = bench.interrupt("tx c.toml -o air", "air.sigmf-data", 130);
    assert_eq!(bench.json("rx air --config c.toml")["frames"], sent["frames"]);
}

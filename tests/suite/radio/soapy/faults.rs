//! No fault hangs, yields a wrong estimate unmarked, or loses a finished frame.

use pilotwave::run::Run;

use super::{bench, both, section};
use crate::radio::bench::{Bench, HE, number, wait_until};

const GAP: u64 = 1000;
/// An NDP of one stream: 36 µs up to its HE-LTF, 16 µs of that, and 4 µs after it.
const PERIOD: u64 = 2 * GAP + 1120;
/// From the start of a frame to the middle of its HE-LTF.
const IN_PILOTS: u64 = 880;

/// Checks that the run has `count` frames, each with the flat response of the virtual air.
#[track_caller]
fn assert_right_frames(bench: &Bench, count: usize) {
    let (run, frames) = (Run::open(&bench.path("run")).unwrap(), bench.frames());
    assert_eq!(frames.len(), count, "{}", run.summary());
    for frame in frames {
        let row = run.estimate(frame["set"].as_str().unwrap(), frame["row"].as_u64().unwrap());
        let h = row.unwrap().h;
        let is_flat = h.iter().all(|entry| (entry.norm() / h[0].norm() - 1.0).abs() < 0.1);
        assert!(is_flat && number(&frame["snr_db"]) > 30.0, "{frame}");
    }
}

/// A receiver that hears a frame in each period, and the duration that holds twenty of them.
fn listening(arguments: &str) -> (Bench, String) {
    let radio = section("rx", &format!("{arguments},play=air.sigmf-data,longest=500"));
    let bench = bench(&format!("{HE}frames = 1\n{radio}"));
    assert_eq!(bench.json("tx c.toml -o air")["samples"], PERIOD);
    (bench, format!("--duration {}", 0.005 + 20.0 * PERIOD as f64 / 20e6))
}

/// A sounding of twelve frames in three bursts.
fn sounding(arguments: &str) -> Bench {
    let radios = both(arguments).replace("[radio.tx]", "[radio.tx]\nburst_frames = 4");
    bench(&format!("{HE}frames = 12\n{radios}"))
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn short_calls_time_outs_and_a_late_start_lose_nothing() {
    for profile in ["b210,late_starts=2", "lime"] {
        let bench = sounding(&format!("{profile},longest=97,timeout_every=2"));
        bench.json("sound c.toml -o run");
        assert_right_frames(&bench, 12);
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn an_overflow_costs_the_frame_that_it_hits_whether_it_is_told_or_not() {
    for profile in ["b210", "lime", "hackrf,dc=0"] {
        let at = 5 * PERIOD + GAP + IN_PILOTS;
        let (bench, duration) = listening(&format!("{profile},overflow_at={at},lost=40"));
        let live = bench.json(&format!("rx --radio c.toml -o run {duration}"));
        assert_eq!((&live["radio"]["overflows"], &live["gaps"]), (&1.into(), &1.into()), "{live}");
        assert_eq!(bench.frames().len(), 19);
        if profile.starts_with("hackrf") {
            assert!(bench.frames().iter().all(|frame| frame["unverified"] == true));
            continue;
        }
        assert_right_frames(&bench, 19);
        assert_eq!(bench.frames()[18]["sample"], 100_000 + 19 * PERIOD + GAP);

        bench.json(&format!("record c.toml -o saved {duration}"));
        assert_eq!(
            bench.read_json("saved.sigmf-meta")["global"]["pilotwave:radio"]["overflows"],
            1
        );
        assert_eq!(bench.json("rx saved --config c.toml -o run")["first_gaps"], live["first_gaps"]);
        assert_right_frames(&bench, 19);
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_radio_that_cannot_show_its_gaps_marks_every_frame() {
    let (bench, duration) = listening(&format!("pluto,overflow_at={}", GAP + IN_PILOTS));
    let run = bench.json(&format!("rx --radio c.toml -o run {duration}"));
    assert!(run["warnings"][0].as_str().unwrap().contains("no time stamps"));
    assert!(
        bench.frames().len() >= 19
            && bench.frames().iter().all(|frame| frame["unverified"] == true)
    );
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_spoilt_burst_is_counted_and_sent_again() {
    let in_pilots = 1024 + GAP + IN_PILOTS;
    for (fault, count) in [
        ("late_burst=2".to_owned(), "late_bursts"),
        ("late_burst=2,no_status=1".to_owned(), "late_bursts"),
        (format!("underflow_at={in_pilots}"), "underflows"),
        (format!("overflow_at={in_pilots}"), "overflows"),
    ] {
        for profile in ["b210", "lime"] {
            let bench = sounding(&format!("{profile},{fault}"));
            let radio = &bench.json("sound c.toml -o run")["radio"];
            assert!(
                number(&radio[count]) >= 1.0 && number(&radio["repeated_bursts"]) >= 1.0,
                "{fault}: {radio}"
            );
            assert_right_frames(&bench, 12);
        }
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_sounding_that_cannot_go_on_keeps_its_finished_bursts() {
    for (fault, cause) in [
        ("late_burst=2,late_bursts=99", "raise radio.tx.lead"),
        ("tx_unplug_at=15000", "LIBUSB_ERROR_NO_DEVICE"),
        ("tx_stall_at=15000", "the transmitter stalled"),
        ("unplug_at=500000", "LIBUSB_ERROR_NO_DEVICE"),
    ] {
        let bench = sounding(&format!("b210,longest=2000,{fault}"));
        bench.refuses("sound c.toml -o run", 1, cause);
        assert_right_frames(&bench, 4);
        assert!(bench.read_json("run/run.json")["error"].as_str().unwrap().contains(cause));
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_receiver_that_vanishes_or_stalls_ends_the_run_with_everything_saved() {
    for (fault, cause) in [("b210,unplug_at", "unplugged"), ("lime,stall_at", "stalled")] {
        let (bench, _) = listening(&format!("{fault}={}", 10 * PERIOD + GAP + IN_PILOTS));
        bench.refuses("rx --radio c.toml -o run", 1, cause);
        assert_right_frames(&bench, 10);
        assert_eq!(bench.read_json("run/run.json")["complete"], false);

        bench.refuses("record c.toml -o saved", 1, cause);
        assert!(bench.read("saved.sigmf-meta").contains(cause));
        assert_eq!(bench.json("rx saved --config c.toml")["frames"], 10);
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_transmitter_alone_sends_one_burst_and_never_hides_a_fault() {
    let bench = sounding("b210");
    assert_eq!(bench.json("tx c.toml --radio")["complete"], true);
    let whole = format!("tx end {}\ntx deactivate idle", 12 * (PERIOD - GAP) + GAP + 2048);
    assert!(bench.read("calls").contains(&whole), "{}", bench.read("calls"));
    for (fault, count) in [("late_burst=1", "late_bursts"), ("underflow_at=5000", "underflows")] {
        let sent = sounding(&format!("b210,{fault}")).json_with_status("tx c.toml --radio", 1);
        assert_eq!((&sent["complete"], &sent["radio"][count]), (&false.into(), &1.into()));
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn ctrl_c_and_kill_end_the_burst_and_stop_the_transmitter() {
    for (line, signal) in [("tx --radio", "INT"), ("tx --radio", "TERM"), ("sound -o run", "INT")] {
        let bench = sounding("b210");
        let program =
            bench.start(&format!("{line} c.toml --json --set waveform.frames=1000000000"));
        wait_until("it transmits", || bench.read("calls").contains("tx burst"));
        program.signal(signal);
        bench.finish(program, 130);
        assert!(bench.read("calls").contains("tx deactivate idle\ntx close"));
        if let Some(sent) = bench.read_json("stdout")["frames_sent"].as_u64() {
            assert_right_frames(&bench, sent as usize);
        }
    }
}

//! Settings are read back, and `doctor` finds what a radio was given.

use super::{bench, both, section};
use crate::radio::bench::{HE, finding, number};

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_setting_that_does_not_stick_is_refused_before_anything_is_sent() {
    for (profile, assignments, status, cause) in [
        ("b210", "radio.tx.gain=", 2, "until the config names a gain"),
        ("b210", "radio.tx.gain=90", 2, "from 0 to 70 dB"),
        ("b210", "radio.rx.antenna=LNAW", 2, "\"RX2\", \"TX/RX\""),
        ("b210", "radio.tx.frequency=7GHz", 2, "asked for 7 GHz"),
        ("b210", "radio.rx.channels=[2]", 2, "no channel 2"),
        ("b210", "waveform.streams=2 waveform.bandwidth=40MHz", 2, "gives 30.72 MS/s"),
        ("b210,no_reference=1", "radio.rx.clock_source=external", 1, "10 MHz"),
        ("b210,absent=1", "waveform.frames=1", 1, "no device answers"),
        ("lime", "radio.rx.frequency=5.18GHz", 2, "radio.rx.frequency"),
        ("lime", "radio.tx.time_source=external", 2, "radio.tx.time_source"),
        ("n210-lf", "radio.tx.gain=10", 2, "leave it out"),
        ("hackrf", "waveform.frames=1", 2, "cannot send and receive at once"),
    ] {
        let bench = bench(&format!("{HE}{}", both(profile)));
        let overrides = assignments.replace(' ', " --set ");
        bench.refuses(&format!("sound c.toml --set {overrides}"), status, cause);
        assert!(!bench.read("calls").contains("activate"), "{assignments}");
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn the_run_holds_the_settings_as_they_were_read_back() {
    let keys = "gain = 20.2\nlo_offset = '12 MHz'\nbandwidth = '60 MHz'\nantenna = 'LNAH'\nstream_args = 'alignPhase=true'";
    let radios = section("tx", "lime") + &section("rx", "lime").replace("gain = 20", keys);
    let bench = bench(&format!("{HE}{radios}"));
    let run = bench.json("sound c.toml");
    let channel = &run["radio"]["rx"][0]["channels"][0];
    let expected = serde_json::json!({
        "channel": 0, "frequency_hz": 2.4e9, "lo_offset_hz": 12e6, "gain_db": 20.0,
        "bandwidth_hz": 56e6, "antenna": "LNAH", "dc_removal": true,
    });
    assert_eq!(channel, &expected);
    assert!(run["warnings"].to_string().contains("the radio made 56 MHz of 60 MHz"));
    assert!(bench.read("calls").contains("rx open 1 alignPhase=true"));
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_rate_that_rounds_down_is_raised_and_resampled() {
    let bench = bench(&format!("{}{}", HE.replace("20 MHz", "80 MHz"), both("x310")));
    let run = bench.json("sound c.toml");
    assert_eq!(
        (&run["radio"]["tx"][0]["sample_rate"], &run["frames"]),
        (&100e6.into(), &10.into())
    );
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_b210_gets_a_silent_spare_when_three_channels_are_asked_for() {
    let bench = bench(&format!("{HE}{}channels = [0, 1]", both("b210")));
    assert_eq!(bench.json("sound c.toml")["frames"], 10);
    assert!(bench.read("calls").contains("tx gain 1 0\nrx open 2 \ntx open 2"));
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_device_that_misses_the_pulse_is_named() {
    let devices = "['driver=virtual', 'driver=virtual,port=2,no_pps=1']";
    let keys = "frequency = 1e9\nclock_source = 'external'\ntime_source = 'external'";
    let bench = bench(&format!("{HE}[radio.rx]\ndevice = {devices}\n{keys}"));
    bench.refuses("rx --radio c.toml --duration 1ms", 1, "radio 2 did not take the pulse");
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn doctor_finds_each_fault_that_the_radio_was_given() {
    let faulty = bench(&format!("{HE}{}", both("b210,dc=0.1,image=0.05,cfo=60000,noise=1e-5")));
    let diagnosis = faulty.json("doctor c.toml --duration 20ms");
    for (test, expected, tolerance, verdict) in [
        ("dc", -20.0, 0.1, "warning"),
        ("noise floor", -50.0, 0.2, "ok"),
        ("iq imbalance", -26.0, 0.5, "warning"),
        ("carrier offset", 60e3, 1e3, "warning"),
        ("delay", 160.0 / 20e6, 50e-9, "ok"),
    ] {
        let found = finding(&diagnosis, test);
        assert!((number(&found["values"][0]) - expected).abs() < tolerance, "{found}");
        assert_eq!(
            (&found["verdict"], found["cure"].is_null()),
            (&verdict.into(), verdict == "ok")
        );
    }
    for (fault, test) in
        [("paths=0:0:0:5:0", "clipping"), ("paths=0:0:0:0:0", "frames"), ("absent=1", "radio")]
    {
        let bench = bench(&format!("{HE}{}", both(&format!("b210,{fault}"))));
        let diagnosis = bench.json_with_status("doctor c.toml --duration 5ms", 1);
        assert_eq!(finding(&diagnosis, test)["verdict"], "failed");
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn devices_are_listed_only_when_that_is_asked_for() {
    assert!(bench("").json("doctor")["devices"].is_null());
    let devices = &bench("").json("doctor --list")["devices"];
    assert!(
        devices.as_array().unwrap().len() == 1 && devices[0].to_string().contains("driver=virtual")
    );
}

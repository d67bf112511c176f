//! What the names of raw files say.

use super::{Folder, assert_refused};

#[test]
fn the_usual_names_give_type_rate_and_frequency() {
    for (name, format, rate_hz, frequency_hz) in [
        ("gqrx_20240131_120000_2412000000_20000000_fc.raw", "cf32_le", 20e6, Some(2412e6)),
        ("g001_433.92M_250k.cu8", "cu8", 250e3, Some(433.92e6)),
        ("baseband_868300000Hz_2.4Msps.cs16", "ci16_le", 2.4e6, Some(868.3e6)),
        ("SDRSharp_20240131_120000Z_7100kHz_IQ_2p5MSps.cs8", "ci8", 2.5e6, Some(7.1e6)),
        ("HackRF-20240131_120000-433_92MHz-2_5MSps-2MHz.complex16s", "ci8", 2.5e6, Some(433.92e6)),
        ("name-f2.412000e+09-s2.000000e+07-t20240131120000.cfile", "cf32_le", 20e6, Some(2412e6)),
        ("WIFI_20MHz_40MSPS.SC16", "ci16_le", 40e6, None),
        ("run 7 5.18GHz 1Gsps.fc32", "cf32_le", 1e9, Some(5.18e9)),
        ("diode_500ksps.ri16_be", "ri16_be", 500e3, None),
    ] {
        let info = Folder::new().read(name, [0; 8], "").unwrap().info;
        let got = (info.format.to_string(), info.sample_rate, info.frequency_hz);
        assert_eq!(got, (format.to_owned(), rate_hz, frequency_hz), "{name}");
        assert_eq!(info.notes.len(), 2 + usize::from(frequency_hz.is_some()), "{info:?}");
    }
}

#[test]
fn flags_win_over_the_name() {
    let info = Folder::new().read("a_1Msps.cu8", [0; 8], "--format ci16 --rate 2e6").unwrap().info;
    assert_eq!((info.format.to_string(), info.sample_rate), ("ci16_le".into(), 2e6));
    assert!(info.notes.is_empty());
}

#[test]
fn a_number_that_could_be_anything_is_no_rate() {
    for name in ["a_100k.cf32", "a_20M.cf32", "a_20MHz.cf32", "a_1Msps_2Msps.cf32", "s2.cf32"] {
        assert_refused(Folder::new().read(name, [0; 8], ""), "--rate: ");
    }
}

#[test]
fn quiet_unsigned_samples_are_not_taken_for_text() {
    let quiet: Vec<u8> = (0..2000).map(|n| [123, 126, 128, 122, 130][n % 5]).collect();
    assert_eq!(Folder::new().read("a_1Msps.cu8", &quiet, "").unwrap().signal.len(), 1000);
    assert_refused(Folder::new().read("a.bin", &quiet, ""), "--format and --rate: ");
}

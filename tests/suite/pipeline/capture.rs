//! Reading captures: every sample type, the ways to name one, and each fault's message.

use std::fs;
use std::path::{Path, PathBuf};

use pilotwave::capture::{Capture, CaptureOptions, Faults, Source};
use pilotwave::dsp::Signal;
use pilotwave::{Complex, Result};
use serde_json::{Value, json};

pub fn options(
    format: Option<&str>,
    rate_hz: Option<f64>,
    channels: Option<usize>,
) -> CaptureOptions {
    let mut options = CaptureOptions::default();
    options.format = format.map(|name| name.parse().unwrap());
    (options.rate_hz, options.channels) = (rate_hz, channels);
    options
}

pub fn read(path: &Path, options: &CaptureOptions) -> Result<(Signal, Faults)> {
    let mut capture = Capture::open(path, options)?;
    Ok((capture.read_to_end()?, capture.faults()))
}

fn metadata(datatype: &str, channels: usize) -> Value {
    json!({ "global": {
        "core:datatype": datatype, "core:sample_rate": 1e6, "core:num_channels": channels,
    }})
}

fn record(folder: &Path, name: &str, metadata: impl ToString, data: &[u8]) -> PathBuf {
    fs::write(folder.join(format!("{name}.sigmf-meta")), metadata.to_string()).unwrap();
    fs::write(folder.join(format!("{name}.sigmf-data")), data).unwrap();
    folder.join(name)
}

#[test]
fn every_sample_type_has_the_same_full_scale() {
    const VALUES: [f32; 4] = [-1.0, 0.5, 0.0, -0.25];
    macro_rules! stored {
        ($($type:ty: $values:expr),*) => {
            [$((stringify!($type), $values.map(|value: $type| value.to_le_bytes().to_vec()))),*]
        };
    }
    let types = stored!(
        f64: [-1.0, 0.5, 0.0, -0.25], f32: VALUES,
        i32: [i32::MIN, 1 << 30, 0, -(1 << 29)], u32: [0, 3 << 30, 1 << 31, 3 << 29],
        i16: [-32768, 16384, 0, -8192], u16: [0, 49152, 32768, 24576],
        i8: [-128, 64, 0, -32], u8: [0, 192, 128, 96]
    );
    let folder = tempfile::tempdir().unwrap();
    for (scalar, little) in types {
        let big = little.clone().map(|bytes| bytes.into_iter().rev().collect::<Vec<_>>());
        for (order, scalars) in [("le", little), ("be", big)] {
            for (kind, parts, channels) in [('c', 2, 1), ('c', 2, 3), ('r', 1, 1), ('r', 1, 3)] {
                let name = format!("{kind}{scalar}_{order}");
                let data = scalars.concat().repeat(9_000);
                let stem = record(folder.path(), &name, metadata(&name, channels), &data);
                let (signal, faults) = read(&stem, &CaptureOptions::default()).unwrap();
                assert_eq!((signal.len(), faults), (36_000 / parts / channels, Faults::default()));
                for n in 0..signal.len() * channels {
                    let im = if parts == 2 { VALUES[(2 * n + 1) % 4] } else { 0.0 };
                    let expected = Complex::new(VALUES[parts * n % 4], im);
                    assert_eq!(signal.channel(n % channels)[n / channels], expected, "{name}");
                }
            }
        }
    }
}

#[test]
fn a_recording_is_named_by_either_file_or_its_stem() {
    let folder = tempfile::tempdir().unwrap();
    let marked = format!("\u{feff}{}", metadata("ci8", 1));
    record(folder.path(), "at 2.4 GHz", marked, &[64, 0]);
    for name in ["at 2.4 GHz", "at 2.4 GHz.sigmf-meta", "at 2.4 GHz.sigmf-data"] {
        let (signal, _) = read(&folder.path().join(name), &CaptureOptions::default()).unwrap();
        assert_eq!(signal.channel(0), [Complex::new(0.5, 0.0)]);
    }
}

#[test]
fn bytes_around_the_samples_of_another_dataset_are_skipped() {
    let (folder, mut meta) = (tempfile::tempdir().unwrap(), metadata("ri8", 1));
    meta["global"]["core:dataset"] = "scope.bin".into();
    meta["global"]["core:trailing_bytes"] = 1.into();
    meta["captures"] = json!([{ "core:sample_start": 0, "core:header_bytes": 2 }]);
    fs::write(folder.path().join("scope.bin"), [1, 1, 64, 1]).unwrap();
    let stem = record(folder.path(), "scope", meta, &[]);
    let (signal, _) = read(&stem, &CaptureOptions::default()).unwrap();
    assert_eq!(signal.channel(0), [Complex::new(0.5, 0.0)]);
}

#[test]
fn long_metadata_is_streamed_and_shows_that_the_data_is_cut() {
    let folder = tempfile::tempdir().unwrap();
    let comment = "x".repeat(1 << 20);
    let annotation =
        |n| json!({ "core:sample_start": n, "core:sample_count": 1, "core:comment": comment });
    let mut meta = metadata("ri8", 1);
    meta["annotations"] = (0..17).map(annotation).collect();
    let stem = record(folder.path(), "cut", meta, &[0; 10]);
    let (signal, faults) = read(&stem, &CaptureOptions::default()).unwrap();
    assert_eq!((signal.len(), faults.warnings.len()), (10, 1));
    assert!(faults.warnings[0].contains("10 samples of the 17"), "{faults:?}");
}

#[test]
fn a_partial_last_sample_and_non_finite_samples_are_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut parts) = (folder.path().join("raw"), [f32::MAX; 201]);
    (parts[2], parts[71], parts[199]) = (f32::NAN, f32::INFINITY, f32::NEG_INFINITY);
    fs::write(&path, parts.map(f32::to_le_bytes).concat()).unwrap();
    let (signal, faults) = read(&path, &options(Some("cf32"), Some(1e6), None)).unwrap();
    let zeros = (0..signal.len()).filter(|&n| signal.channel(0)[n] == Complex::ZERO);
    assert_eq!((signal.len(), zeros.collect()), (100, vec![1, 35, 99]));
    assert_eq!((faults.non_finite_samples, faults.warnings.len()), (3, 2));
    assert!(faults.warnings[0].contains("inside a sample (4 of 8 bytes)"), "{faults:?}");
}

#[test]
fn each_bad_capture_gets_a_message_that_names_its_fault() {
    let temporary = tempfile::tempdir().unwrap();
    let (folder, good) = (temporary.path(), metadata("cf32_le", 1).to_string());
    record(folder, "good", &good, &[0; 8]);
    record(folder, "empty", &good, &[]);
    record(folder, "short", &good, &[0; 5]);
    record(folder, "blank", "", &[0; 8]);
    record(folder, "cut", &good[..30], &[0; 8]);
    record(folder, "text", "hello", &[0; 8]);
    record(folder, "type", metadata("cf16_le", 1), &[0; 8]);
    record(folder, "wide", metadata("cf32_le", 257), &[0; 8]);
    record(folder, "slow", good.replace("1000000.0", "0"), &[0; 8]);
    record(folder, "rateless", json!({ "global": { "core:datatype": "ci8" } }), &[0; 8]);
    fs::write(folder.join("lonely.sigmf-meta"), &good).unwrap();
    fs::write(folder.join("orphan.sigmf-data"), [0; 8]).unwrap();
    fs::write(folder.join("raw.bin"), [0; 8]).unwrap();
    fs::write(folder.join("nothing"), []).unwrap();

    let (none, raw) = (CaptureOptions::default(), options(Some("cf32"), Some(1e6), None));
    for (name, options, words) in [
        ("missing", &none, "no such file"),
        ("", &raw, "this is a folder"),
        ("empty", &none, "the capture is empty"),
        ("nothing", &none, "the capture is empty"),
        ("nothing", &raw, "the capture is empty"),
        ("short", &none, "cut off after 5 bytes"),
        ("blank", &none, "the metadata is empty"),
        ("cut", &none, "the metadata is cut off"),
        ("text", &none, "not SigMF metadata"),
        ("type", &none, "\"cf16_le\" is not a SigMF sample type"),
        ("wide", &none, "1 to 256 channels, not 257"),
        ("slow", &none, "core:sample_rate: 0 is not"),
        ("rateless", &none, "has no core:sample_rate; give it, as in --rate"),
        ("lonely", &none, "samples of this recording are missing"),
        ("orphan", &none, "metadata of this recording is missing"),
        ("raw.bin", &none, "--format and --rate: "),
        ("raw.bin", &options(Some("cf32"), None, None), "sample rate;"),
        ("raw.bin", &options(Some("cf32"), Some(f64::NAN), None), "not a positive rate"),
        ("raw.bin", &options(Some("cf32"), Some(1e6), Some(0)), "channels, not 0"),
        ("good", &options(None, Some(2e6), None), "--rate: 2000000 contradicts"),
        ("good", &options(None, None, Some(2)), "--channels: 2 contradicts"),
        ("good", &options(Some("ci16"), None, None), "--format: ci16_le contradicts"),
    ] {
        let message = read(&folder.join(name), options).unwrap_err().to_string();
        assert!(message.contains(words), "{name}: {message}");
    }
    for cured in ["cut.sigmf-data", "orphan.sigmf-data", "raw.bin", "good"] {
        assert_eq!(read(&folder.join(cured), &raw).unwrap().0.len(), 1, "{cured}");
    }
}

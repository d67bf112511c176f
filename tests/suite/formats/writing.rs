//! What `tx` writes besides SigMF floats.

use pilotwave::Complex;
use pilotwave::capture::{Container, Recorder, RecorderOptions, Sink};
use pilotwave::dsp::Signal;
use pilotwave::phy::{Burst, Stream};

use super::frames::desk;
use super::{Folder, read};

/// The file and the warnings of `samples` that are written with `options`.
fn record(
    folder: &Folder,
    samples: &[Complex],
    options: &RecorderOptions,
) -> (Vec<u8>, Vec<String>) {
    let stream = Stream { sample_rate_hz: 1e6, channels: 1, real: false };
    let mut recorder = Recorder::create(&folder.path("out"), stream, options).unwrap();
    let burst = Burst { signal: Signal::from_channels(vec![samples.to_vec()]), fields: vec![] };
    assert!(recorder.write(&burst).unwrap().is_continue());
    let warnings = recorder.finish().unwrap();
    (std::fs::read(folder.path("out")).unwrap(), warnings)
}

#[test]
fn integers_are_rounded_and_clipped_and_never_wrap() {
    let samples = [Complex::new(1.0, -1.0), Complex::new(7.0, -7.0), Complex::new(0.499_999, 0.0)];
    for (format, wanted) in [
        ("ci8", vec![127, 128, 127, 128, 64, 0]),
        ("cu8", vec![255, 0, 255, 0, 192, 128]),
        ("ci16_be", [32767, -32768, 32767, -32768, 16384, 0].map(i16::to_be_bytes).concat()),
        ("cu16_le", [65535, 0, 65535, 0, 49152, 32768].map(u16::to_le_bytes).concat()),
    ] {
        let mut options = RecorderOptions::default();
        (options.container, options.format) = (Some(Container::Raw), Some(format.parse().unwrap()));
        let (bytes, warnings) = record(&Folder::new(), &samples, &options);
        assert_eq!(bytes, wanted, "{format}");
        assert!(warnings[0].starts_with("2 values lay beyond the full scale"), "{warnings:?}");
    }
}

#[test]
fn a_wav_file_that_was_to_pass_4_gib_is_rf64_of_its_true_length() {
    let (folder, mut options) = (Folder::new(), RecorderOptions::default());
    (options.container, options.samples) = (Some(Container::Wav), Some(1 << 30));
    let (bytes, _) = record(&folder, &[Complex::new(0.5, -0.25)], &options);
    assert_eq!(
        bytes,
        [
            b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0",
            &[76, 4, 1].map(u64::to_le_bytes).concat()[..],
            &bytes[44..]
        ]
        .concat()
    );
    let got = read(&folder.path("out"), "").unwrap();
    assert_eq!((got.signal.channel(0), got.warnings), (&[Complex::new(0.5, -0.25)][..], vec![]));
}

#[test]
fn what_cannot_be_written_is_refused_before_any_file_is_made() {
    let folder = desk();
    folder.write("kept.wav", "mine");
    for (flags, cause) in [
        ("-o a.sc16 --format cf32", "contradicts the ending .sc16"),
        ("-o a.bin --format ri16", "no room for Q"),
        ("-o a.wav --format ci8", "not a type that WAV has"),
        ("-o a.csv --format ci16", "not for CSV"),
        ("-o a.mat", ".mat files are not written"),
        ("-o - --to sigmf", "two files"),
        ("-o kept.wav", "give --force"),
    ] {
        let output = folder.run(&format!("tx wifi.toml {flags}"), &[]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(cause), "{flags}: {message}");
    }
    assert_eq!(folder.root().read_dir().unwrap().count(), 2);
    assert_eq!(std::fs::read(folder.path("kept.wav")).unwrap(), b"mine");
}

#[test]
fn each_output_is_read_back_from_a_pipe() {
    let folder = desk();
    for (sending, reading) in [
        ("--to wav", ""),
        ("--to csv", ""),
        ("--format cu8", "--format cu8 --rate 20e6 --channels 2"),
    ] {
        let samples = folder.output(&format!("tx wifi.toml -o - {sending}"), &[]);
        let run = folder.output(&format!("rx - --phy wifi --json {reading}"), &samples);
        let run: serde_json::Value = serde_json::from_slice(&run).unwrap();
        assert_eq!(run["funnel"]["checksum_good"], 2, "{sending}");
    }
}

#[test]
#[ignore = "needs python3 with numpy, scipy and sigmf"]
fn numpy_scipy_and_wave_read_what_tx_writes() {
    let folder = desk();
    for output in [
        "x",
        "a.wav",
        "b.wav --format cf32",
        "c.wav --format ci24",
        "a.csv",
        "a.sc16",
        "a.cu8",
        "a.bin --format cf64_be",
        "a --format ci16",
    ] {
        folder.output(&format!("tx wifi.toml -o {output}"), &[]);
    }
    folder.python(
        r#"
import wave, numpy as np, scipy.io.wavfile as wavfile, sigmf
x = np.fromfile("x.sigmf-data", "<f4").reshape(-1, 4)
def close(y, step): assert np.abs(y.reshape(x.shape) - x).max() <= step / 2
with wave.open("a.wav") as w:
    assert (w.getframerate(), w.getnchannels(), w.getnframes()) == (20e6, 4, len(x))
    close(np.frombuffer(w.readframes(len(x)), "<i2") / 2**15, 2**-15)
close(wavfile.read("b.wav")[1], 0)
close(wavfile.read("c.wav")[1] / 2**31, 2**-23)
table = np.loadtxt("a.csv", delimiter=",", skiprows=1)
assert open("a.csv").readline() == "time,i0,q0,i1,q1\n"
assert (table[:, 0] == np.arange(len(x)) / 20e6).all()
close(table[:, 1:].astype("f4"), 0)
close(np.fromfile("a.sc16", "<i2") / 2**15, 2**-15)
close(np.fromfile("a.cu8", "u1") / 128 - 1, 2**-7)
close(np.fromfile("a.bin", ">f8"), 0)
recording = sigmf.fromfile("a.sigmf-meta")
recording.validate()
close(recording.read_samples().view("f4"), 2**-15)
"#,
    );
}

//! Writing recordings.

use std::fs;
use std::path::Path;

use pilotwave::Complex;
use pilotwave::capture::{CaptureOptions, Recorder, RecorderOptions, Sink};
use pilotwave::dsp::Signal;
use pilotwave::phy::{Burst, FieldSpan, Stream};

use super::capture::read;
use super::fake::stream;
use crate::support::python;

/// Sample n of channel c is n + c/4 - j(c + 1).
fn burst(channels: usize) -> Burst {
    let sample = |c: usize, n: usize| Complex::new(n as f32 + c as f32 / 4.0, -1.0 - c as f32);
    let channel = |c| (0..10_000).map(|n| sample(c, n)).collect();
    let field = |n: usize| FieldSpan { label: "data", samples: 10 * n..10 * n + 8 };
    let signal = Signal::from_channels((0..channels).map(channel).collect());
    Burst { signal, fields: (0..1000).map(field).collect() }
}

/// Writes three bursts, and leaves the recording unfinished.
fn start(path: &Path, stream: Stream) -> Recorder {
    let mut options = RecorderOptions::default();
    (options.description, options.frequency_hz) = (Some("a \"b\"\nc".into()), Some(2.4e9));
    let mut recorder = Recorder::create(path, stream, &options).unwrap();
    for _ in 0..3 {
        assert!(recorder.write(&burst(stream.channels)).unwrap().is_continue());
    }
    recorder
}

#[test]
fn a_recording_can_be_read_even_if_it_was_never_finished() {
    let folder = tempfile::tempdir().unwrap();
    for (channels, real) in [(1, false), (1, true), (3, false), (3, true)] {
        let path = folder.path().join(format!("new/{channels}.{real}"));
        drop(start(&path, Stream { real, ..stream(channels) }));
        let (signal, faults) = read(&path, &CaptureOptions::default()).unwrap();
        let mut expected = burst(channels).signal;
        expected.channels_mut().flatten().filter(|_| real).for_each(|sample| sample.im = 0.0);
        assert!(signal.channels().eq(expected.channels().map(|once| once.repeat(3))));
        assert!(faults.warnings.is_empty());
    }
}

#[test]
fn nothing_is_overwritten_without_force() {
    for existing in ["old.sigmf-meta", "old.sigmf-data"] {
        let (folder, mut options) = (tempfile::tempdir().unwrap(), RecorderOptions::default());
        let (path, existing) = (folder.path().join("old"), folder.path().join(existing));
        fs::write(&existing, "mine".repeat(100_000)).unwrap();
        let error = Recorder::create(&path, stream(1), &options).err().unwrap();
        assert!(error.to_string().contains("--force"));
        assert_eq!(fs::read(&existing).unwrap().len(), 400_000);
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);

        options.force = true;
        let mut recorder = Recorder::create(&path, stream(1), &options).unwrap();
        assert!(recorder.write(&burst(1)).unwrap().is_continue());
        recorder.finish().unwrap();
        assert_eq!(read(&path, &CaptureOptions::default()).unwrap().0, burst(1).signal);
    }
}

#[cfg(unix)]
#[test]
fn a_pipe_gets_bare_samples_and_may_close() {
    use std::io::Read;
    use std::os::fd::AsRawFd;

    let (mut reader, writer) = std::io::pipe().unwrap();
    let path = format!("/dev/fd/{}", writer.as_raw_fd());
    let mut recorder = Recorder::create(path.as_ref(), stream(2), &Default::default()).unwrap();
    assert!(recorder.files().is_none());
    let head = std::thread::spawn(move || {
        let mut bytes = [0; 16];
        reader.read_exact(&mut bytes).map(|()| bytes)
    });
    assert!((0..100).any(|_| recorder.write(&burst(2)).unwrap().is_break()));
    let expected = [0.0, -1.0, 0.25, -2.0].map(f32::to_le_bytes).concat();
    assert_eq!(head.join().unwrap().unwrap()[..], expected);
}

#[test]
#[ignore = "needs python3 with sigmf"]
fn the_sigmf_package_validates_and_reads_a_recording() {
    let folder = tempfile::tempdir().unwrap();
    start(&folder.path().join("complex"), stream(3)).finish().unwrap();
    start(&folder.path().join("real"), Stream { real: true, ..stream(1) }).finish().unwrap();
    let script = r#"
import sigmf
for name, shape, second in [("complex", (30000, 3), [1-1j, 1.25-2j, 1.5-3j]), ("real", (30000,), 1)]:
    recording = sigmf.fromfile(name + ".sigmf-meta")
    recording.validate()
    samples, annotations = recording.read_samples(), recording.get_annotations()
    assert samples.shape == shape and (samples[1] == second).all(), samples
    assert recording.get_global_field("core:sample_rate") == 20e6
    assert recording.get_global_field("core:description") == 'a "b"\nc'
    assert [a["core:sample_start"] for a in annotations] == list(range(0, 30000, 10))
    assert {(a["core:label"], a["core:sample_count"]) for a in annotations} == {("data", 8)}
"#;
    python(folder.path(), script);
}

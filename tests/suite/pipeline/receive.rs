//! The receive pipeline: order, determinism, gaps, back-pressure and every way to end.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pilotwave::capture::{MemorySource, Source};
use pilotwave::dsp::Signal;
use pilotwave::phy::{Frame, receive_all};
use pilotwave::pipeline::{Observer, Progress, Received, Settings, receive};
use pilotwave::run::{Run, RunWriter};
use pilotwave::{Complex, Error, Result};
use serde_json::json;

use super::fake::*;

fn receive_into(
    folder: &Path,
    source: &mut dyn Source,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Received> {
    let mut run = RunWriter::new(folder, true)?;
    let received = receive(source, &Fake::new(3), &mut run, settings, observer)?;
    run.finish()?;
    Ok(received)
}

fn saved_starts(folder: &Path) -> Vec<u64> {
    let frames = Run::open(folder).unwrap().frames().unwrap();
    frames.map(|line| line.unwrap()["sample"].as_u64().unwrap()).collect()
}

/// Frames at sample 0, back to back, slow, rejected, longer than a batch, and cut by the end.
fn awkward_signal() -> Signal {
    let mut samples = Vec::new();
    for n in 0..400 {
        let length = if n == 200 { 70_000 } else { 2 + n * 37 % 300 };
        let order = [DAWDLE, REJECT].get(n % 130).copied().unwrap_or(0.0);
        samples.extend(frame(length, order, n % 5));
        samples.extend((n % 50 == 7).then_some(Complex::new(FALSE_MARK, 0.0)));
    }
    samples.extend(&frame(50, 0.0, 0)[..49]);
    let second = samples.iter().map(Complex::conj).collect();
    Signal::from_channels(vec![samples, second])
}

#[test]
fn any_threads_and_blocks_give_what_one_pass_over_the_whole_signal_gives() {
    let (signal, folder) = (awkward_signal(), tempfile::tempdir().unwrap());
    let (expected, funnel) = receive_all(&Fake::new(3), &signal);
    let reasons: Vec<_> = funnel.rejections().iter().map(|(why, n)| (why.reason, *n)).collect();
    assert_eq!(reasons, [("false_start", 8), ("cut_off", 1), ("ordered", 4)]);
    assert_eq!(expected.len(), 396);

    let mut first_files = None;
    for threads in [1, 2, 7] {
        for block in [None, Some(1), Some(2), Some(97), Some(usize::MAX)] {
            let (mut source, mut frames) = (MemorySource::new(signal.clone(), 1e6), Vec::new());
            let settings = settings(threads, block);
            let received =
                receive_into(folder.path(), &mut source, &settings, &mut frames).unwrap();
            assert_eq!(received.funnel, funnel);
            assert_eq!((received.samples, received.complete), (signal.len() as u64, true));
            let key = |frame: &Frame| (frame.sample, frame.estimates[0].estimate.h.clone());
            assert!(frames.iter().map(key).eq(expected.iter().map(key)), "{settings:?}");
            let files = ["frames.jsonl", "sets/fake/h.npy"]
                .map(|name| std::fs::read(folder.path().join(name)).unwrap());
            assert!(*first_files.get_or_insert(files.clone()) == files, "{settings:?}");
        }
    }
}

#[test]
fn a_frame_that_ends_on_the_last_sample_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let mut source = Repeating::new(frame(10, 0.0, 0), 3);
    receive_into(folder.path(), &mut source, &settings(2, Some(10)), &mut ()).unwrap();
    assert_eq!(saved_starts(folder.path()), [0, 10, 20]);
}

#[test]
fn a_gap_is_recorded_and_drops_only_the_frames_across_it() {
    let folder = tempfile::tempdir().unwrap();
    let far = 1 << 40;
    for (threads, block) in [(1, Some(1)), (3, None)] {
        let mut source = Repeating::new(frame(100, 0.0, 28), 0);
        source.stretches = vec![0..300, 310..630, far..far + 128];
        let mut frames = Vec::new();
        receive_into(folder.path(), &mut source, &settings(threads, block), &mut frames).unwrap();

        assert_eq!(saved_starts(folder.path()), [0, 128, 384, 512, far]);
        assert_eq!(frames[4].estimates[0].sample, far as i64 + 2);
        let summary = Run::open(folder.path()).unwrap().summary().clone();
        assert_eq!(summary["funnel"]["rejected"], json!({ "across_gap": 1 }));
        assert_eq!(summary["first_gaps"][0], json!({ "sample": 300, "lost_samples": 10 }));
        assert_eq!((&summary["gaps"], &summary["lost_samples"]), (&json!(2), &json!(far - 620)));
        assert!(summary["warnings"][0].as_str().unwrap().contains("in 2 places"));
    }
}

struct OnFrame<F>(F);

impl<F: FnMut(u64) -> Result<()>> Observer for OnFrame<F> {
    fn frame(&mut self, index: u64, _: &mut Frame) -> Result<()> {
        self.0(index)
    }
}

/// Checks that an endless run ends with `cause`, closed, and with its first 500 frames saved.
fn assert_fails_at_frame_500(
    cause: &str,
    spoil: impl Fn(&mut Repeating),
    observer: &mut dyn Observer,
) {
    for threads in [1, 2, 6] {
        let folder = tempfile::tempdir().unwrap();
        let mut source = Repeating::new(frame(90, 0.0, 10).repeat(1000), 1 << 40);
        spoil(&mut source);
        let settings = settings(threads, Some(100));
        let error = receive_into(folder.path(), &mut source, &settings, observer).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        let run = Run::open(folder.path()).unwrap();
        assert_eq!(run.summary()["complete"], false);
        assert_eq!(run.summary()["error"], error.to_string());
        assert_eq!(saved_starts(folder.path()), Vec::from_iter((0..500).map(|n| 100 * n)));
        assert!(run.estimate("fake", 499).is_ok());
    }
}

#[test]
fn a_stage_that_panics_ends_the_run_with_its_name() {
    let in_worker = |source: &mut Repeating| source.period[50_001].re = PANIC;
    assert_fails_at_frame_500("frame worker panicked: as ordered", in_worker, &mut ());
    let in_correlator = |source: &mut Repeating| source.period[50_000].re = FATAL_MARK;
    assert_fails_at_frame_500("correlator panicked: a fatal mark", in_correlator, &mut ());
    let in_source = |source: &mut Repeating| {
        source.before_read = Box::new(|n| if n < 50_000 { Ok(()) } else { panic!("at {n}") });
    };
    assert_fails_at_frame_500("source panicked: at 50000", in_source, &mut ());
    let mut observer = OnFrame(|index| if index < 500 { Ok(()) } else { panic!("watching") });
    assert_fails_at_frame_500("panicked: watching", |_| (), &mut observer);
}

#[test]
fn a_stage_that_fails_ends_the_run_with_its_cause() {
    let until = |end| move |n| if n < end { Ok(()) } else { Err(Error::Failed("gone".into())) };
    assert_fails_at_frame_500(
        "gone",
        |source| source.before_read = Box::new(until(50_000)),
        &mut (),
    );
    assert_fails_at_frame_500("gone", |_| (), &mut OnFrame(until(500)));
}

#[test]
fn a_source_that_fails_at_once_leaves_nothing_and_destroys_nothing() {
    let parent = tempfile::tempdir().unwrap();
    let (old, new) = (parent.path().join("old"), parent.path().join("new"));
    let source = || Repeating::new(frame(10, 0.0, 0), 2);
    receive_into(&old, &mut source(), &settings(1, None), &mut ()).unwrap();
    for (folder, threads) in [(&old, 1), (&old, 2), (&new, 1), (&new, 2)] {
        let before_read = Box::new(|_| Err(Error::Failed("empty".into())));
        let mut source = Repeating { before_read, ..source() };
        receive_into(folder, &mut source, &settings(threads, None), &mut ()).unwrap_err();
    }
    assert_eq!(saved_starts(&old), [0, 10]);
    assert_eq!(parent.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_stop_saves_every_frame_that_was_read() {
    for threads in [1, 3] {
        let (folder, settings) = (tempfile::tempdir().unwrap(), settings(threads, None));
        let mut source = Repeating::new(frame(90, 0.0, 10), 1 << 40);
        let mut observer = OnFrame(|index| {
            settings.stop.store(index >= 300, Ordering::Relaxed);
            Ok(())
        });
        let received = receive_into(folder.path(), &mut source, &settings, &mut observer).unwrap();
        assert!(received.frames > 300 && !received.complete);
        assert_eq!(saved_starts(folder.path()).len() as u64, received.samples / 100);
        assert_eq!(Run::open(folder.path()).unwrap().summary()["complete"], false);
    }
}

#[test]
fn a_slow_last_stage_holds_the_source_back() {
    let position = Arc::new(AtomicU64::new(0));
    let (mut source, shared) = (Repeating::new(frame(70_000, 0.0, 0), 100), Arc::clone(&position));
    source.before_read = Box::new(move |sample| {
        shared.store(sample, Ordering::Relaxed);
        Ok(())
    });
    let mut observer = OnFrame(|index| {
        std::thread::sleep(Duration::from_millis(2));
        assert!(position.load(Ordering::Relaxed) / 70_000 <= index + 7);
        Ok(())
    });
    let (mut run, settings) = (RunWriter::without_folder(), settings(2, None));
    let received = receive(&mut source, &Fake::new(3), &mut run, &settings, &mut observer);
    assert_eq!(received.unwrap().frames, 100);
}

#[test]
fn the_frames_of_a_live_source_are_saved_while_it_stalls() {
    let folder = tempfile::tempdir().unwrap();
    let (resume, resumed) = mpsc::channel::<()>();
    let mut source = Repeating { is_live: true, ..Repeating::new(frame(90, 0.0, 10), 4) };
    source.before_read = Box::new(move |sample| {
        if sample == 300 {
            resumed.recv().ok();
        }
        Ok(())
    });
    std::thread::scope(|scope| {
        scope.spawn(|| receive_into(folder.path(), &mut source, &settings(1, None), &mut ()));
        let is_saved = (0..3000).any(|_| {
            std::thread::sleep(Duration::from_millis(20));
            Run::open(folder.path()).is_ok_and(|run| run.summary()["frames"] == 3)
        });
        drop(resume);
        assert!(is_saved);
    });
    assert_eq!(saved_starts(folder.path()).len(), 4);
}

#[test]
fn progress_rises_to_the_total() {
    struct Log(Vec<Progress>);
    impl Observer for Log {
        fn progress(&mut self, progress: Progress) {
            self.0.push(progress);
        }
    }
    let (signal, mut log) = (awkward_signal(), Log(Vec::new()));
    let (total, mut source) = (signal.len() as u64, MemorySource::new(signal, 1e6));
    let mut run = RunWriter::without_folder();
    receive(&mut source, &Fake::new(3), &mut run, &settings(3, None), &mut log).unwrap();
    assert!(log.0.len() > 3 && log.0.is_sorted_by_key(|progress| progress.samples));
    let last = log.0.last().unwrap();
    assert_eq!((last.samples, last.total_samples, last.frames), (total, Some(total), 396));
}

//! The transmit pipeline: frames and gaps in their places, and every way to end.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;

use pilotwave::capture::Sink;
use pilotwave::phy::Burst;
use pilotwave::pipeline::{Schedule, Sent, transmit};
use pilotwave::{Complex, Error, Result};

use super::fake::{Counter, settings};

#[test]
fn each_frame_follows_its_gap_for_any_number_of_threads() {
    for (frames, gap) in [(0, 5), (1, 0), (200, 0), (200, 13), (7, 20_001)] {
        let (schedule, mut expected) = (Schedule::new(frames, gap, 9), Vec::new());
        for index in 0..frames {
            expected.extend(vec![Complex::ZERO; gap as usize]);
            expected.extend([Complex::new(index as f32 + 1.0, 9.0); 2000]);
        }
        expected.extend(vec![Complex::ZERO; gap as usize]);

        for threads in [1, 4] {
            let (mut all, mut reported, counter) = (Burst::default(), 0, Counter::default());
            let settings = settings(threads, None);
            let sent = transmit(&counter, &schedule, &mut all, &settings, &mut |progress| {
                reported = progress.samples;
            });
            let (sent, total) = (sent.unwrap(), expected.len() as u64);
            assert_eq!((sent.frames, sent.samples, sent.complete), (frames, total, true));
            assert_eq!((reported, schedule.samples(&counter)), (total, total));
            assert!(all.signal.channel(0) == expected && all.signal.channel(1) == expected);
            let starts = all.fields.iter().map(|field| field.samples.start as u64);
            assert!(starts.eq((0..frames).map(|index| schedule.frame_start(&counter, index))));
        }
    }
}

/// Takes three bursts, and then does as it is told.
struct Fickle {
    bursts: usize,
    then: fn() -> Result<ControlFlow<()>>,
    is_finished: bool,
}

impl Sink for Fickle {
    fn write(&mut self, _: &Burst) -> Result<ControlFlow<()>> {
        self.bursts += 1;
        if self.bursts <= 3 { Ok(ControlFlow::Continue(())) } else { (self.then)() }
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        self.is_finished = true;
        Ok(Vec::new())
    }
}

/// Sends without end, on one thread and on several, until something ends it.
fn endless(
    counter: Counter,
    stop_at_frame: u64,
    then: fn() -> Result<ControlFlow<()>>,
) -> [Result<Sent>; 2] {
    [1, 4].map(|threads| {
        let (settings, schedule) = (settings(threads, None), Schedule::new(u64::MAX, 10, 0));
        let mut sink = Fickle { bursts: 0, then, is_finished: false };
        let outcome = transmit(&counter, &schedule, &mut sink, &settings, &mut |progress| {
            settings.stop.store(progress.frames >= stop_at_frame, Ordering::Relaxed);
        });
        assert!(sink.is_finished);
        outcome
    })
}

#[test]
fn a_stop_or_a_sink_that_wants_no_more_is_a_normal_end() {
    let stopped = endless(Counter::default(), 100, || Ok(ControlFlow::Continue(())));
    let closed = endless(Counter::default(), u64::MAX, || Ok(ControlFlow::Break(())));
    for sent in stopped.into_iter().chain(closed).map(Result::unwrap) {
        assert!(sent.frames > 0 && !sent.complete);
        assert_eq!(sent.samples, sent.frames * 2010);
    }
}

#[test]
fn a_stage_that_fails_or_panics_stops_the_others() {
    let (sound, flawed) = (Counter::default(), Counter { panic_at: Some(150) });
    for (outcomes, cause) in [
        (endless(flawed, u64::MAX, || Ok(ControlFlow::Continue(()))), "panicked: as ordered"),
        (endless(sound, u64::MAX, || Err(Error::Failed("disk full".into()))), "disk full"),
        (endless(sound, u64::MAX, || panic!("in the sink")), "panicked: in the sink"),
    ] {
        for error in outcomes.map(Result::unwrap_err) {
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}

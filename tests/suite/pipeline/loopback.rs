//! Real PHYs through the pipelines.

use std::sync::atomic::Ordering;

use pilotwave::capture::{Capture, CaptureOptions, Recorder, Sink, Source};
use pilotwave::channel::{Channel, Impairments, Medium, Simulator};
use pilotwave::phy::hb::{HbReceiver, HbSettings, HbTransmitter};
use pilotwave::phy::{Burst, Frame, ReceiveOptions, Receiver, Stream, Transmitter, receive_all};
use pilotwave::pipeline::{Observer, Progress, Schedule, Settings, loopback, receive, transmit};
use pilotwave::run::RunWriter;

use super::fake::{Counter, Fake, settings};

fn simulator(transmitter: &dyn Transmitter, medium: Medium) -> Simulator {
    let (stream, plan) = (transmitter.stream(), transmitter.pilot_plan().unwrap());
    let channel = Channel::multipath(medium, 2, stream.channels, None, 5).unwrap();
    let mut impairments = Impairments::default();
    impairments.noise_power = channel.noise_power(plan, 30.0);
    Simulator::new(&channel, stream.sample_rate_hz, plan.centre_hz, &impairments).unwrap()
}

/// Checks that a loopback, and a recording of the same signal, give bit for bit what the stages
/// give without a pipeline.
fn assert_same_frames(transmitter: &dyn Transmitter, receiver: &dyn Receiver, medium: Medium) {
    let (schedule, mut burst) = (Schedule::new(12, 700, 3), Burst::default());
    transmit(transmitter, &schedule, &mut burst, &settings(1, None), &mut |_| ()).unwrap();
    burst.signal = simulator(transmitter, medium).run(&burst.signal);
    let (expected, funnel) = receive_all(receiver, &burst.signal);
    assert_eq!(expected.len(), 12);
    let essence = |frame: &Frame| {
        let estimate = frame.estimates[0].estimate.clone();
        (
            frame.sample,
            frame.cfo_hz,
            frame.snr_db,
            frame.psdus.to_vec(),
            estimate.h,
            estimate.variance,
        )
    };

    let folder = tempfile::tempdir().unwrap();
    let (path, stream) =
        (folder.path().join("air"), Stream { channels: 2, ..transmitter.stream() });
    let mut recorder = Recorder::create(&path, stream, &Default::default()).unwrap();
    assert!(recorder.write(&burst).unwrap().is_continue());

    for settings in [settings(1, None), settings(2, Some(1)), settings(5, Some(777))] {
        let (mut looped, mut read, mut run) = (Vec::new(), Vec::new(), RunWriter::without_folder());
        let mut channel = simulator(transmitter, medium);
        loopback(transmitter, &schedule, &mut channel, receiver, &mut run, &settings, &mut looped)
            .unwrap();
        assert!(looped.iter().map(essence).eq(expected.iter().map(essence)), "{settings:?}");

        let mut capture = Capture::open(&path, &CaptureOptions::default()).unwrap();
        assert_eq!(capture.stream(), stream);
        let received = receive(&mut capture, receiver, &mut run, &settings, &mut read).unwrap();
        assert!(read.iter().map(essence).eq(expected.iter().map(essence)), "{settings:?}");
        assert_eq!(received.funnel, funnel);
    }
}

fn hb() -> (HbTransmitter, HbReceiver) {
    let mut hb = HbSettings::default();
    (hb.bandwidth_hz, hb.ofes) = (50e6, vec![0, 1, 2]);
    let transmitter = HbTransmitter::new(&hb).unwrap();
    let stream = Stream { channels: 2, ..transmitter.stream() };
    (transmitter, HbReceiver::new(&hb, stream, ReceiveOptions::default()).unwrap())
}

#[test]
fn hb_frames_do_not_depend_on_threads_or_blocks() {
    let (transmitter, receiver) = hb();
    assert_same_frames(&transmitter, &receiver, Medium::Light);
}

#[test]
fn a_stop_ends_both_sides() {
    struct Impatient<'a>(&'a Settings);
    impl Observer for Impatient<'_> {
        fn progress(&mut self, progress: Progress) {
            self.0.stop.store(progress.frames > 0, Ordering::Relaxed);
        }
    }
    let ((transmitter, receiver), settings) = (hb(), settings(2, None));
    let (schedule, mut run) = (Schedule::new(u64::MAX, 700, 0), RunWriter::without_folder());
    let (mut channel, mut observer) =
        (simulator(&transmitter, Medium::Light), Impatient(&settings));
    let outcome = loopback(
        &transmitter,
        &schedule,
        &mut channel,
        &receiver,
        &mut run,
        &settings,
        &mut observer,
    );
    assert!(outcome.unwrap().frames > 0);
    assert_eq!(run.finish().unwrap()["complete"], false);
}

#[test]
fn a_failure_of_the_transmitter_is_no_end_of_the_stream() {
    let (counter, schedule) = (Counter { panic_at: Some(40) }, Schedule::new(50, 10, 0));
    let ideal = Channel::ideal(Medium::Radio, 1, 2);
    let mut channel = Simulator::new(&ideal, 20e6, 0.0, &Impairments::default()).unwrap();
    let (mut run, settings) = (RunWriter::without_folder(), settings(2, None));
    let outcome =
        loopback(&counter, &schedule, &mut channel, &Fake::new(3), &mut run, &settings, &mut ());
    assert!(outcome.unwrap_err().to_string().contains("framer panicked: as ordered"));
}

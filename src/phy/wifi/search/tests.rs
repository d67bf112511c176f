use crate::Complex;
use crate::dsp::{Lowpass, Noise, Positions, Resampler, Signal};
use crate::kernel::{self, samples::rotate};
use crate::phy::wifi::vht::framer::{legacy_frame, receive, receiver, with_fcs};
use crate::phy::wifi::vht::tests::single_user;
use crate::phy::{Address, Frame, Funnel, Receiver, Stage, TRANSMIT_RMS, Value, Window};
use crate::pilot::wifi::Bandwidth::{self, Mhz20, Mhz40, Mhz80, Mhz160};

/// A capture of 600 µs, to which frames are added.
struct Air {
    signal: Signal,
    rate_hz: f64,
}

impl Air {
    /// A frame of 20 MHz and gain 1 has `snr_db` in its own band.
    fn new(rate_mhz: f64, snr_db: f32) -> Self {
        let mut signal = Signal::zeros(1, (600.0 * rate_mhz) as usize);
        let variance = TRANSMIT_RMS.powi(2) * 10_f32.powf(-snr_db / 10.0) * rate_mhz as f32 / 20.0;
        Noise::new(5, 0).add(0, variance, signal.channel_mut(0));
        Self { signal, rate_hz: rate_mhz * 1e6 }
    }

    /// Adds `frame`, whose samples come at `own_hz`, at `us` microseconds and `mhz` from the centre.
    fn add(&mut self, frame: &Signal, own_hz: f64, (us, mhz): (f64, f64), gain: f32) {
        let step = own_hz / self.rate_hz;
        let filter = Resampler::new(Lowpass { pass: 0.48, stop: 0.52, attenuation_db: 70.0 });
        let mut moved = vec![Complex::ZERO; self.signal.len()];
        filter.resample(
            frame.channel(0),
            0,
            Positions { origin: -us * 1e-6 * own_hz, step },
            0,
            &mut moved,
        );
        rotate(kernel::level(), &mut moved, 0.0, (mhz * 1e6 + 30e3) / self.rate_hz);
        self.signal
            .channel_mut(0)
            .iter_mut()
            .zip(moved)
            .for_each(|(sum, sample)| *sum += sample * gain);
    }

    fn add_legacy(&mut self, width: Bandwidth, tag: u8, place: (f64, f64), gain: f32) {
        self.add(&legacy_frame(width, &with_fcs(&[tag; 30])), width.hz(), place, gain);
    }

    fn add_vht(&mut self, width: Bandwidth, bytes: usize, place: (f64, f64), gain: f32) {
        self.add(&single_user(width, (1, 1), 0, bytes).unwrap().0, width.hz(), place, gain);
    }

    /// The start in µs, and the centre and the width in MHz, of each frame. All must be sound.
    fn found(&self, offset_mhz: Option<f64>) -> Vec<(f64, f64, f64)> {
        let (frames, funnel) = receive(&self.signal, self.rate_hz, offset_mhz.map(|mhz| mhz * 1e6));
        assert!(frames.is_sorted_by_key(|frame| (frame.sample as f64 / self.rate_hz * 1e6).round() as u64));
        let mut all: Vec<_> = frames.iter().map(|frame| self.place(frame)).collect();
        all.sort_by(|a, b| a.partial_cmp(b).unwrap());
        assert_eq!(funnel.rejections(), [], "at {} MS/s, beside {all:?}", self.rate_hz / 1e6);
        all
    }

    fn place(&self, frame: &Frame) -> (f64, f64, f64) {
        assert!((frame.cfo_hz - 30e3).abs() < 8e3, "{} Hz", frame.cfo_hz);
        let centre_hz = match frame.details.get("band_offset_hz") {
            Some(Value::Number(hz)) => hz,
            _ => 0.0,
        };
        (
            (frame.sample as f64 / self.rate_hz * 1e6).round(),
            centre_hz / 1e6,
            frame.bandwidth_hz / 1e6,
        )
    }
}

#[test]
fn a_narrow_frame_is_found_once_anywhere() {
    for rate_mhz in [25.0, 30.72, 40.0, 61.44, 100.0] {
        let steps = rate_mhz as i32 - 20;
        let centres: Vec<_> = (-steps..=steps).map(|step| f64::from(step) / 2.0).collect();
        for (round, group) in centres.chunks(6).enumerate() {
            let mut air = Air::new(rate_mhz, [60.0, 12.0][round % 2]);
            let places: Vec<_> =
                (0..).zip(group).map(|(n, &mhz)| (f64::from(n * 93), mhz, 20.0)).collect();
            // Nearer than this to the grid, an offset counts as the carrier's.
            let places: Vec<_> =
                places.into_iter().filter(|at| ![0.5, 4.5].contains(&(at.1.abs() % 5.0))).collect();
            places.iter().for_each(|&(us, mhz, _)| air.add_legacy(Mhz20, 7, (us, mhz), 1.0));
            assert_eq!(air.found(None), places, "at {rate_mhz} MS/s");
        }
    }
}

#[test]
fn frames_side_by_side_are_told_apart_and_one_can_be_picked() {
    let mut air = Air::new(80.0, 35.0);
    for (tag, mhz) in [(1, -30.0), (2, -10.0), (3, 10.0), (4, 30.0)] {
        air.add_legacy(Mhz20, tag * 37, (20.0, mhz), 1.0);
        air.add_vht(Mhz20, 100, (150.0, mhz), 1.0 / f32::from(tag));
    }
    air.add_vht(Mhz40, 300, (300.0, -20.0), 1.0);
    air.add_vht(Mhz20, 60, (330.0, 30.0), 0.3);
    let all = air.found(None);
    let row = |us| [-30.0, -10.0, 10.0, 30.0].map(|mhz| (us, mhz, 20.0));
    assert_eq!(
        all,
        [&row(20.0)[..], &row(150.0), &[(300.0, -20.0, 40.0), (330.0, 30.0, 20.0)]].concat()
    );
    assert_eq!(air.found(Some(-10.0)), [all[1], all[5], all[8]]);
    assert_eq!(air.found(Some(-20.0)), [all[8]]);
}

#[test]
fn a_wide_frame_is_found_once_with_its_true_width() {
    for (rate_mhz, width, mhz) in [
        (40.0, Mhz40, 0.0),
        (80.0, Mhz40, 20.0),
        (80.0, Mhz40, -5.0),
        (80.0, Mhz80, 0.0),
        (200.0, Mhz80, -43.0),
        (200.0, Mhz160, 0.0),
    ] {
        let mut air = Air::new(rate_mhz, 25.0);
        air.add_legacy(width, 9, (10.0, mhz), 1.0);
        air.add_vht(width, 500, (200.0, mhz), 1.0);
        assert_eq!(air.found(None), [10.0, 200.0].map(|us| (us, mhz, width.mhz() as f64)));
    }
}

#[test]
fn a_frame_that_reaches_beyond_the_capture_is_not_estimated() {
    let mut air = Air::new(160.0, 40.0);
    air.add_vht(Mhz40, 100, (10.0, 20.0), 1.0);
    let filter = Resampler::new(Lowpass { pass: 0.12, stop: 0.13, attenuation_db: 60.0 });
    let mut narrow = Signal::zeros(1, air.signal.len() / 4);
    filter.resample(
        air.signal.channel(0),
        0,
        Positions { origin: 0.0, step: 4.0 },
        0,
        narrow.channel_mut(0),
    );
    let (frames, funnel) = receive(&narrow, 40e6, None);
    let reasons: Vec<_> =
        funnel.rejections().iter().map(|(why, count)| (why.reason, *count)).collect();
    assert_eq!((frames.len(), reasons), (0, vec![("wider_than_capture", 1)]));
}

#[test]
fn frames_a_sifs_apart_may_differ_by_30_db() {
    for (rate_mhz, width) in [(20.0, Mhz20), (30.72, Mhz20), (80.0, Mhz20), (80.0, Mhz80)] {
        for gains in [[1.0, 0.0316, 1.0], [0.0316, 1.0, 0.0316]] {
            let mut air = Air::new(rate_mhz, 50.0);
            let (signal, _) = single_user(width, (1, 1), 0, 120).unwrap();
            let second_us = 10.0 + 72.0 + 16.0;
            let third_us = second_us + (signal.len() / width.mhz()) as f64 + 16.0;
            air.add_legacy(width, 1, (10.0, 0.0), gains[0]);
            air.add(&signal, width.hz(), (second_us, 0.0), gains[1]);
            air.add_legacy(width, 2, (third_us, 0.0), gains[2]);
            assert_eq!(
                air.found(None),
                [10.0, second_us, third_us].map(|us| (us, 0.0, width.mhz() as f64))
            );
        }
    }
}

#[test]
fn slow_clocks_are_tried_in_a_narrow_capture() {
    let frame = legacy_frame(Mhz20, &with_fcs(&[3; 10]));
    for rate_mhz in [5.0, 7.68, 10.0, 15.36] {
        let mut air = Air::new(rate_mhz, 30.0);
        let frames = [(4.0, 0.0, 5.0), (230.0, 0.0, 10.0), (380.0, 0.0, 5.0)];
        let frames: Vec<_> = frames.into_iter().filter(|frame| frame.2 <= rate_mhz).collect();
        frames.iter().for_each(|&(us, _, mhz)| air.add(&frame, mhz * 1e6, (us, 0.0), 1.0));
        assert_eq!(air.found(None), frames, "at {rate_mhz} MS/s");
    }
}

#[test]
fn a_dc_offset_hides_no_frame_and_a_tone_makes_none() {
    let mut air = Air::new(40.0, 30.0);
    air.signal.channel_mut(0).iter_mut().for_each(|sample| *sample += 0.3);
    air.add_legacy(Mhz20, 1, (0.0, 0.0), 1.0);
    air.add_vht(Mhz40, 100, (100.0, 0.0), 1.0);
    air.add_legacy(Mhz20, 1, (200.0, 0.0), 1.0);
    air.add_legacy(Mhz20, 1, (400.0, -10.0), 1.0);
    assert_eq!(
        air.found(None),
        [(0.0, 0.0, 20.0), (100.0, 0.0, 40.0), (200.0, 0.0, 20.0), (400.0, -10.0, 20.0)]
    );

    let mut air = Air::new(80.0, 30.0);
    (0..)
        .zip(air.signal.channel_mut(0))
        .for_each(|(n, sample)| *sample += Complex::cis(n as f32 * 0.75));
    assert_eq!(receive(&air.signal, 80e6, None).1.reached(Stage::Synchronised), 0);
}

#[test]
fn the_windows_do_not_matter() {
    for (rate_mhz, own_hz, mhz) in [(61.44, 20e6, 15.0), (12.0, 10e6, 0.0)] {
        let mut air = Air::new(rate_mhz, 20.0);
        for (us, side) in [(0.0, 1.0), (176.0, 1.0), (352.0, -1.0), (560.0, 1.0)] {
            air.add(&legacy_frame(Mhz20, &with_fcs(&[1; 30])), own_hz, (us, side * mhz), 1.0);
        }
        let search = |block: usize| {
            let (mut correlator, mut first) = (receiver(1, air.rate_hz, None).correlator(), 0);
            let (mut found, mut funnel, length) = (Vec::new(), Funnel::default(), air.signal.len());
            for end in (block..length).step_by(block).chain([length]) {
                let (samples, known) = (air.signal.slice(first as usize..end), found.len());
                let window = Window { samples, first_sample: first, is_last: end == length };
                let needed = correlator.search(window, &mut found, &mut funnel);
                assert!(found[known..].iter().all(|one| one.span.start.max(0) >= first as i64));
                first = first.max(needed);
            }
            (found, funnel)
        };
        let whole = search(1 << 20);
        assert!(
            whole.0.len() >= 3 && [1, 333, 5000].into_iter().all(|block| search(block) == whole)
        );
    }
}

#[test]
fn an_ndp_takes_its_addresses_from_the_announcement_in_its_channel() {
    let mut air = Air::new(80.0, 30.0);
    let (ndp, _) = single_user(Mhz20, (1, 0), 0, 0).unwrap();
    for (station, mhz) in [(2, -30.0), (4, 10.0)] {
        // The sender sets the group bit, as it does to signal its bandwidth.
        let body =
            [&[0x54, 0, 0, 0][..], &[0xff; 6], &[station + 1, 0, 0, 0, 0, 9], &[4, 0, 0]].concat();
        air.add(
            &legacy_frame(Mhz20, &with_fcs(&body)),
            20e6,
            (10.0 + f64::from(station), mhz),
            1.0,
        );
        air.add(&ndp, 20e6, (86.0 + f64::from(station), mhz), 1.0);
    }
    air.add(&ndp, 20e6, (146.0, 10.0), 1.0);
    let (frames, _) = receive(&air.signal, air.rate_hz, None);
    let senders: Vec<_> =
        frames.iter().map(|frame| frame.details.get("transmitter_address")).collect();
    let [first, second] =
        [2, 4].map(|station| Some(Value::Address(Address([station, 0, 0, 0, 0, 9]))));
    assert_eq!(senders, [first, second, first, second, None]);
}

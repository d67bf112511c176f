//! Sounding, the place of a punctured frame, and the settings that are refused.

use pilotwave::dsp::Fft;
use pilotwave::estimate::Method;
use pilotwave::phy::Value;
use pilotwave::phy::wifi::HeUser;

use super::*;

#[test]
fn an_ndp_of_320_mhz_and_8_streams_meets_the_least_squares_bound() {
    let mut link = Link::new(&eht(320, 8, 0, 0), 8, 1, 25.0);
    (link.impairments.cfo_hz, link.options.method) = (60e3, Method::LeastSquares);
    let frame = link.frame().unwrap();
    assert_eq!((frame.streams, frame.mcs, frame.header.get("ndp")), (8, None, Some(true.into())));
    assert_eq!(number(frame.header.get("pe_us")), 8.0);
    let score = link.score(&frame);
    println!("{:.2} dB, bound {:.2} dB", score.nmse_db(), score.ls_bound_db());
    assert!((score.nmse_db() - score.ls_bound_db()).abs() < 0.5);
}

#[test]
fn smoothing_gains_on_a_punctured_ndp_too() {
    for (mhz, punctured, ltf, tones) in [
        (80, 0b10, LtfSize::X4, 726),
        (160, 0b1100, LtfSize::X2, 1480),
        (320, 0xf030, LtfSize::X4, 2476),
    ] {
        let mut settings = eht(mhz, 2, 0, 0);
        (settings.punctured, settings.ltf, settings.guard_s) = (punctured, ltf, None);
        settings.ltf_symbols = Some(4);
        let link = Link::new(&settings, 2, 3, 25.0);
        let frame = link.frame().unwrap();
        assert_eq!(frame.estimates[0].estimate.layout.axis.len(), tones);
        let score = link.score(&frame);
        println!("{mhz} MHz: {:.2} dB, bound {:.2} dB", score.nmse_db(), score.ls_bound_db());
        assert!(score.nmse_db() < score.ls_bound_db() - 5.0);
    }
}

#[test]
fn a_frame_that_lacks_an_edge_is_placed_by_its_u_sig() {
    let resampler = Resampler::new(Lowpass { pass: 0.49, stop: 0.51, attenuation_db: 60.0 });

    for (punctured, is_ofdma, offset_hz) in
        [(1, false, -20e6), (8, false, 40e6), (1, false, 20e6), (3, true, -40e6), (12, true, 20e6)]
    {
        let mut settings = if is_ofdma {
            on_unit(80, Tones242, 1 + 2 * usize::from(punctured == 3), &[1])
        } else {
            eht(80, 1, 3, 200)
        };
        settings.punctured = punctured;
        let (payload, burst) = send(&settings, 400);
        let mut samples = vec![Complex::ZERO; 2 * burst.signal.len()];
        resampler.resample(
            burst.signal.channel(0),
            0,
            Positions { origin: 0.0, step: 0.5 },
            0,
            &mut samples,
        );
        for (n, sample) in samples.iter_mut().enumerate() {
            *sample *=
                Complex::cis(std::f32::consts::TAU * (n as f64 * offset_hz / 160e6).fract() as f32);
        }
        Noise::new(1, 0).add(0, 1e-5, &mut samples);
        let (frames, funnel) = receive(&Signal::from_channels(vec![samples]), 160e6);
        assert!(
            frames.len() == 1 && holds(&frames[0], &payload),
            "{punctured} at {offset_hz}: {funnel:?}"
        );
        assert_eq!(number(frames[0].details.get("band_offset_hz")), offset_hz);
    }
}

#[test]
fn users_that_only_one_80_mhz_names_are_all_found() {
    let station = |id: u16, index| {
        let mut one = user(Tones996, index, 1);
        one.id = Some(id);
        one
    };
    let frame_of = |users| several(EhtMultiUser, 160, users);
    let both = frame_of(vec![station(5, 1), station(6, 2)]);
    // Each 80 MHz takes the EHT-SIG of a frame that has only the other's user.
    let parts = [station(6, 2), station(5, 1)].map(|one| send(&frame_of(vec![one]), 400).1);
    let frame = last_frame(&HeTransmitter::new(&both).unwrap(), false, |signal| {
        let mut signal = signal.clone();
        for start in field(&parts[0], "eht-sig").step_by(640) {
            let [lower, mut bins] = [&parts[0], &parts[1]].map(|part| {
                let mut bins = part.signal.channel(0)[start + 128..][..512].to_vec();
                Fft::forward(512).in_place(&mut bins);
                bins
            });
            bins[256..].copy_from_slice(&lower[256..]);
            Fft::inverse(512).in_place(&mut bins);
            let symbol = signal.channel_mut(0)[start..][..640].iter_mut();
            symbol
                .zip(bins.iter().cycle().skip(384))
                .for_each(|(sample, new)| *sample = new / 512.0);
        }
        signal
    });
    let frame = frame.unwrap();
    assert!(delivers(&HeTransmitter::new(&both).unwrap(), &frame));
    assert_eq!(frame.users[1].fields.get("id"), Some(Value::Integer(6)));
}

#[test]
fn a_trigger_based_frame_needs_its_trigger_or_its_config() {
    let mut settings =
        several(EhtTriggerBased, 320, vec![user(Tones26, 148, 1), user(Tones3x996, 4, 1)]);
    let source = |settings: &HeSettings, is_told| {
        let link = Link { is_told, ..Link::new(settings, 1, 1, 40.0) };
        let frame = link.frame().inspect(|frame| assert!(delivers(&link.transmitter, frame)));
        frame.map(|frame| frame.details.get("trigger"))
    };
    assert_eq!(source(&settings, false), Ok(Some(Value::Word("capture"))));
    settings.sends_trigger = false;
    assert_eq!(source(&settings, true), Ok(Some(Value::Word("config"))));
    assert!(source(&settings, false).unwrap_err().contains("no_trigger"));
}

#[test]
fn settings_that_802_11be_forbids_are_refused_by_their_key() {
    type Change = fn(&mut HeSettings);
    let cases: [(usize, Change, &str); 20] = [
        (640, |_| (), "bandwidth"),
        (40, |s| s.punctured = 1, "punctured"),
        (80, |s| s.punctured = 16, "punctured"),
        (80, |s| s.punctured = 0b0011, "punctured"),
        (80, |s| (s.punctured, s.users) = (0b1010, vec![user(Tones242, 1, 1)]), "punctured"),
        (80, |s| (s.punctured, s.users) = (1, vec![user(Tones26, 2, 1)]), "user[0].ru"),
        (80, |s| s.users = vec![user(Tones26, 19, 1)], "user[0].ru_index"),
        (
            80,
            |s| {
                s.users =
                    vec![user(Tones484And242, 2, 1), user(Tones26, 10, 1), user(Tones26, 37, 1)]
            },
            "user[2].ru",
        ),
        (160, |s| s.users = vec![user(Tones996And484And242, 1, 1)], "ru"),
        (20, |s| s.users = vec![user(Tones106, 1, 1); 2], "user[0].ru"),
        (20, |s| s.users = vec![user(Tones52And26, 2, 1), user(Tones26, 1, 1)], "user"),
        (
            160,
            |s| {
                (s.users, s.eht_sig_mcs) =
                    ((1..33).map(|at| user(Tones52, at, 1)).collect(), Some(15))
            },
            "sig_mcs",
        ),
        (20, |s| s.mcs = 14, "mcs"),
        (20, |s| (s.mcs, s.streams) = (15, 2), "mcs"),
        (20, |s| s.ltf = LtfSize::X1, "ltf"),
        (20, |s| s.stbc = true, "stbc"),
        (20, |s| s.eht_sig_mcs = Some(2), "sig_mcs"),
        (20, |s| (s.uplink, s.users) = (true, vec![HeUser::default(); 2]), "uplink"),
        (20, |s| (s.format, s.streams) = (EhtTriggerBased, 5), "streams"),
        (20, |s| (s.format, s.punctured) = (Default::default(), 1), "punctured"),
    ];
    for (mhz, change, key) in cases {
        let mut settings = eht(mhz, 1, 0, 100);
        change(&mut settings);
        let message = HeTransmitter::new(&settings).err().map(|error| error.to_string());
        assert!(
            message.as_ref().is_some_and(|text| text.contains(&format!("waveform.{key}:"))),
            "{key}: {message:?}"
        );
    }
}

//! The transmitted samples against the draft, and the plans that are chosen and refused.

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::phy::hb::{HbSettings, HbTransmitter};
use pilotwave::phy::{Transmitter, transmit_frame};
use pilotwave::pilot::hb::ScramblerAdvance;
use rustfft::FftPlanner;

use super::reference::{BODY_S, Plan, Symbol, quarter_turns};
use super::{settings, transmit, with_plan};
use crate::support::shared_json;

/// Checks that `samples` are exactly `symbols`: each prefix, and each body by its subcarriers.
fn assert_symbols(planner: &mut FftPlanner<f64>, mut samples: &[Complex], symbols: &[Symbol]) {
    for Symbol { prefix_s, values } in symbols {
        let n = values.len();
        let prefix = (prefix_s / BODY_S * n as f64).round() as usize;
        assert_eq!(samples[..prefix], samples[n..n + prefix]);
        let widen = |x: &Complex| Complex64::new(x.re.into(), x.im.into()) / n as f64;
        let mut bins: Vec<Complex64> = samples[prefix..prefix + n].iter().map(widen).collect();
        planner.plan_fft_forward(n).process(&mut bins);
        bins.rotate_left(n / 2);
        assert!(bins.iter().zip(values).all(|(sent, drafted)| (sent - drafted).norm_sqr() < 1e-14));
        samples = &samples[prefix + n..];
    }
    assert!(samples.is_empty());
}

#[test]
fn every_front_end_of_every_plan_sends_what_the_draft_says() {
    let mut planner = FftPlanner::new();
    let plans = [1, 2, 4, 8, 16, 32].into_iter().flat_map(|comb| [2, 4, 8].map(|s| (comb, s)));
    for (index, (comb, symbols)) in plans.enumerate() {
        for n in [256, 512, 1024] {
            let plan = Plan { n, comb, symbols, k: 1 + (index + n / 512) % 7.min(32 / comb) };
            let all = settings(n as f64 / BODY_S, 0..(comb * symbols) as u32);
            let mut settings = with_plan(all, comb, symbols);
            settings.prefix_id = Some(plan.k);
            let (signal, start) = (transmit(&settings, 1, 0), 14 * n + 15 * n / 4);
            assert_symbols(&mut planner, &signal.channel(0)[..start], &plan.common());
            for (a, cs) in (1..=symbols).flat_map(|a| (0..comb).map(move |cs| (a, cs))) {
                let (common, pilots) = signal.channel((a - 1) * comb + cs).split_at(start);
                assert!(common == &signal.channel(0)[..start]);
                assert!(signal.channel((a - 1) * comb + cs).iter().all(|x| x.norm_sqr() < 1.0));
                assert_symbols(&mut planner, pilots, &plan.pilots(a, cs));
            }
        }
    }
}

#[test]
fn channels_follow_the_order_of_the_settings_and_fields_are_labelled() {
    let transmitter = HbTransmitter::new(&with_plan(settings(50e6, [13, 2]), 4, 4)).unwrap();
    let burst = transmit_frame(&transmitter, &[], 0);
    let fields: Vec<_> = burst.fields.iter().map(|f| (f.label, f.samples.end)).collect();
    let expected =
        [("preamble", 3584), ("channel-estimation", 4224), ("header", 4544), ("mimo-pilots", 5696)];
    assert_eq!(fields, expected);
    assert_eq!(transmitter.frame_samples(), 5696);
    let (plan, planner) = (Plan { n: 256, comb: 4, symbols: 4, k: 4 }, &mut FftPlanner::new());
    assert_symbols(planner, &burst.signal.channel(0)[4544..], &plan.pilots(4, 1));
    assert_symbols(planner, &burst.signal.channel(1)[4544..], &plan.pilots(1, 2));

    let no_pilots = transmit(&with_plan(settings(50e6, [13, 2]), 4, 0), 1, 0);
    assert_symbols(planner, no_pilots.channel(1), &Plan { symbols: 0, ..plan }.common());
}

#[test]
fn the_scrambler_advances_as_it_is_set() {
    let turns = quarter_turns(0x16E6, 256);
    assert_eq!(turns[..16], [2, 3, 2, 0, 3, 1, 2, 1, 2, 0, 2, 1, 3, 2, 3, 0]);
    let cases: [(_, Vec<u32>); 2] = [
        (ScramblerAdvance::Unmasked, turns[2..245].iter().copied().step_by(4).collect()),
        (ScramblerAdvance::Occupied, turns[..61].to_vec()),
    ];
    for (advance, expected) in cases {
        let mut settings = with_plan(settings(50e6, [1]), 4, 2);
        settings.scrambler_advance = advance;
        let plan = settings.pilots().unwrap().plan(&[1]);
        let sent = plan.sequences[0].values.iter().filter(|value| value.norm() > 0.0);
        let quarter =
            |value: &Complex| (value.arg().to_degrees() / 90.0).round().rem_euclid(4.0) as u32;
        assert_eq!(sent.map(quarter).collect::<Vec<_>>(), expected);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_reference_scrambler_equals_the_table() {
    let table = shared_json("tables/hb_scramblers.json");
    for seed in [0x16E6, 0x1105, 0x1FFF] {
        let digits: String = quarter_turns(seed, 1024).iter().map(u32::to_string).collect();
        assert_eq!(table["constellation"]["quarter_turns"][format!("0x{seed:04X}")], digits);
    }
}

#[test]
fn what_is_left_out_is_chosen() {
    let chosen = |count, comb, symbols, prefix| {
        let mut settings = settings(200e6, 0..count);
        (settings.comb_spacing, settings.pilot_symbols, settings.prefix_id) =
            (comb, symbols, prefix);
        let pilots = settings.pilots().unwrap();
        (pilots.comb_spacing, pilots.symbols, pilots.prefix_id)
    };
    assert_eq!(chosen(1, None, None, None), (1, 2, 4));
    assert_eq!(chosen(17, None, None, None), (16, 2, 2));
    assert_eq!(chosen(64, None, None, None), (32, 2, 1));
    assert_eq!(chosen(65, None, None, None), (32, 4, 1));
    assert_eq!(chosen(64, Some(8), None, None), (8, 8, 4));
    assert_eq!(chosen(64, None, Some(4), None), (16, 4, 2));
    assert_eq!(chosen(20, None, None, Some(7)), (4, 8, 7));
}

#[test]
fn a_wrong_plan_is_refused_with_one_that_works() {
    type Change = fn(&mut HbSettings);
    let refusal = |change: Change| {
        let mut settings = with_plan(settings(200e6, 0..64), 8, 8);
        change(&mut settings);
        HbTransmitter::new(&settings).unwrap_err().to_string()
    };
    let cases: [(Change, &str); 11] = [
        (
            |s| s.comb_spacing = Some(4),
            "OFE index 63 needs 64; use comb_spacing = 8, pilot_symbols = 8",
        ),
        (
            |s| s.pilot_symbols = Some(2),
            "use comb_spacing = 32, pilot_symbols = 2 and prefix_id = 1",
        ),
        (
            |s| s.prefix_id = Some(5),
            "N/N_CP = 1024/160; use comb_spacing = 8, pilot_symbols = 8 and prefix_id = 4",
        ),
        (|s| s.comb_spacing = Some(0), "waveform.comb_spacing: the HB-PHY does not allow 0"),
        (|s| s.pilot_symbols = Some(3), "waveform.pilot_symbols"),
        (|s| s.prefix_id = Some(0), "waveform.prefix_id"),
        (|s| s.bandwidth_hz = f64::NAN, "use 50, 100 or 200 MHz"),
        (|s| s.ofes = vec![3, 1, 3], "two front ends have index 3"),
        (|s| s.ofes = vec![u32::MAX], "use at most 256 front ends"),
        (|s| s.ofes.clear(), "no front end"),
        (|s| s.payload_bytes = 1, "waveform.payload_bytes"),
    ];
    for (change, expected) in cases {
        assert!(refusal(change).contains(expected), "{}", refusal(change));
    }
}

//! Fair comparisons, against closed formulas.

use super::{FLAT, assert_near, column, db, desk};

const PM: &str = "
[waveform]
phy = 'pm'
ocr = '100 MHz'
frames = 8
gap = '5 us'
signal = 'intensity'
[ofe_grid]
columns = 16
[channel]
snr = '20 dB'
[estimate]
taps = 8
";

#[test]
fn four_times_the_symbols_gain_6_db_only_at_equal_power() {
    let designs = "--vary waveform.pilot_symbols=2,8 --set waveform.comb_spacing=2";
    let sweep =
        desk().json(&format!("sweep flat.toml {designs} --equal power,energy,airtime --trials 2"));
    let (bounds, errors) = (column(&sweep, "ls_bound_db"), column(&sweep, "nmse_db"));
    // Each of 4 front ends has a quarter of the power on 122.5 tones, for 2 symbols of 256 samples.
    let first = db(4.0 * 122.5 / 512.0) - 20.0;
    for (place, gain) in [1.0, 4.0, 1.0, 1.0, 1.0, 1.0].into_iter().enumerate() {
        assert_near(bounds[place], first - db(gain), 0.01);
        assert_near(errors[place], bounds[place], 0.5);
    }
}

/// Least squares has the noise density over the energy for each unknown: a tone, or at any
/// frequency all taps together.
#[test]
fn taps_and_tones_meet_the_same_noise_density() {
    let desk = desk();
    desk.write("pm.toml", PM);
    let light = "frames = 4\npilot_symbols = 4\nsignal = 'intensity'\nback_off = '14 dB'";
    desk.write("hb.toml", FLAT.replace("columns = 4", "columns = 16").replace("frames = 4", light));
    let sweep =
        desk.json("sweep hb.toml pm.toml --equal energy,airtime --band 5MHz..45MHz --trials 2");
    let (bounds, errors) = (column(&sweep, "ls_bound_db"), column(&sweep, "nmse_db"));
    let check = desk.json("check pm.toml");
    let slot_s = super::number(&check["pilots_s"]) / 2.0;
    let (tones, hb_body_share, pm_body_share) = (245.0 / 4.0, 8.0 / 9.0, 1.0 - 1.28e-6 / slot_s);
    // A tone is a complex unknown, and a tap a real one with half the noise.
    let expected = db(8.0 / 2.0 / pm_body_share) - db(tones / hb_body_share);
    assert_near(bounds[1] - bounds[0], expected, 0.02);
    // A PM front end is on in one of two slots.
    assert_near(bounds[3] - bounds[1], db(2.0), 0.01);
    errors.iter().zip(&bounds).for_each(|(error, bound)| assert_near(*error, bound + 0.3, 1.0));
    assert_eq!(sweep["warnings"], serde_json::json!([]));

    desk.write("pm.toml", PM.replace("[channel]", "[channel]\nmodel = 'multipath'"));
    let unlike = desk.json("sweep hb.toml pm.toml --trials 1")["warnings"].to_string();
    assert!(unlike.contains("differs from the first design in channel.model"), "{unlike}");
}

/// Parseval's theorem, with true taps beyond those that are estimated.
#[test]
fn the_whole_band_has_the_error_of_the_whole_estimate() {
    let desk = desk();
    desk.write("pm.toml", PM);
    let echoes =
        "--set channel.model=multipath --set channel.delay_spread=25ns --set channel.snr=40";
    for (config, band) in [("pm", "0..50MHz"), ("flat", "2.1MHz..49.9MHz")] {
        let line = format!("sweep {config}.toml {echoes} --trials 1");
        let [whole, within] =
            [line.clone(), format!("{line} --band {band}")].map(|line| desk.json(&line));
        for name in ["nmse_db", "ls_bound_db", "reported_nmse_db"] {
            assert_near(column(&within, name)[0], column(&whole, name)[0], 0.1);
        }
    }
}

#[test]
fn each_part_of_the_error_follows_its_cause() {
    let (desk, line) = (desk(), "sweep flat.toml --split --trials 2 --set channel.model=multipath");
    let clipped =
        desk.json(&format!("{line} --set channel.saturation=6dB --vary channel.snr=10,20"));
    let (noise, leakage) = (column(&clipped, "noise_db"), column(&clipped, "leakage_db"));
    noise
        .iter()
        .zip(column(&clipped, "ls_bound_db"))
        .for_each(|(noise, bound)| assert_near(*noise, bound, 1.0));
    assert!(leakage[0] > -40.0 && (leakage[0] - leakage[1]).abs() < 0.1, "{leakage:?}");
    assert!(
        clipped["points"][0]["interpolation_db"].is_null(),
        "least squares interpolates nothing"
    );

    // A comb of 16 has 15 tones, which cannot follow these echoes.
    let wide = "--set estimate.method=auto --set channel.delay_spread=20ns --set channel.snr=40";
    let combs = desk.json(&format!("{line} {wide} --vary waveform.comb_spacing=2,16 -o out"));
    let interpolation =
        |place: usize| combs["points"][place]["interpolation_db"].as_f64().unwrap_or(-99.0);
    assert!(interpolation(1) > interpolation(0) + 10.0, "{combs}");
    assert!(desk.path("out/parts.svg").exists());
}

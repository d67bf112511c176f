//! The models' statistics, and channel files.

use pilotwave::channel::{Channel, Medium, Path};

use crate::support::shared;

fn spread_s<'a>(paths: impl Iterator<Item = &'a Path> + Clone, weight: fn(&Path) -> f64) -> f64 {
    let moment =
        |order| paths.clone().map(|path| weight(path) * path.delay_s.powi(order)).sum::<f64>();
    (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt()
}

fn read(text: &str) -> pilotwave::Result<Channel> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), text).unwrap();
    Channel::from_file(file.path())
}

#[test]
fn ideal_radio_chains_are_wired_one_to_one() {
    let gains = |medium, receivers, transmitters| -> Vec<u8> {
        let channel = Channel::ideal(medium, receivers, transmitters);
        let gain = |i| channel.response(i / transmitters, i % transmitters, 1e6).re as u8;
        (0..receivers * transmitters).map(gain).collect()
    };
    assert_eq!(gains(Medium::Radio, 2, 2), [1, 0, 0, 1]);
    assert_eq!(gains(Medium::Radio, 3, 2), [1, 0, 0, 1, 1, 0]);
    assert_eq!(gains(Medium::Radio, 2, 3), [1, 0, 1, 0, 1, 0]);
    assert_eq!(gains(Medium::Light, 2, 2), [1; 4]);
}

#[test]
fn light_has_positive_paths_a_line_of_sight_and_the_spread_asked_for() {
    let room = |seed| Channel::multipath(Medium::Light, 4, 64, Some(11e-9), seed).unwrap();
    let channel = room(1);
    assert!(channel == room(1) && channel != room(2));
    let mut gains = Vec::new();
    for paths in (0..256).map(|link| channel.paths(link / 64, link % 64)) {
        assert!(paths.iter().all(|path| path.gain.re > 0.0 && path.gain.im == 0.0));
        assert!(
            paths[1..].iter().all(|p| p.delay_s > paths[0].delay_s && p.gain.re < paths[0].gain.re)
        );
        assert!((spread_s(paths.iter(), |path| path.gain.re) / 11e-9 - 1.0).abs() < 1e-9);
        gains.push(20.0 * paths[0].gain.re.log10());
    }
    gains.sort_by(f64::total_cmp);
    assert!((25.0..50.0).contains(&(gains[255] - gains[0])));
    assert!(Channel::multipath(Medium::Light, 1, 1, Some(-1e-9), 0).is_err());
}

#[test]
fn radio_links_fade_as_rayleigh_with_the_spread_asked_for() {
    let channel = Channel::multipath(Medium::Radio, 64, 64, Some(50e-9), 1).unwrap();
    let paths = (0..4096).flat_map(|link| channel.paths(link / 64, link % 64));
    assert!((spread_s(paths, |path| path.gain.norm_sqr()) / 50e-9 - 1.0).abs() < 0.02);
    let powers: Vec<f64> =
        (0..4096).map(|i| channel.response(i / 64, i % 64, 3e6).norm_sqr()).collect();
    for level in [0.1f64, 1.0, 3.0] {
        let above = powers.iter().filter(|&&power| power > level).count() as f64 / 4096.0;
        assert!((above - (-level).exp()).abs() < 0.025);
    }
}

#[test]
fn a_file_gives_its_taps_and_any_part_of_it_can_be_selected() {
    let links = r#"[{"tx": 1, "rx": 0, "h": [0, 3e-7, 1e-7]}, {"tx": 0, "rx": 0, "h": []}]"#;
    let channel = read(&format!(r#"{{"tap_spacing_ns": 2.5, "links": {links}}}"#)).unwrap();
    let swapped = channel.select(1, &[1, 0]).unwrap();
    // At 100 MHz the taps are a quarter and half a turn late.
    assert!((swapped.response(0, 0, 100e6) - num_complex::c64(-1e-7, -3e-7)).norm() < 1e-20);
    assert!(swapped.paths(0, 1).is_empty());
    assert!(channel.select(2, &[0]).is_err() && channel.select(1, &[2]).is_err());
}

#[test]
fn a_wrong_file_is_refused_with_its_fault() {
    let file = |links: &str| format!(r#"{{"tap_spacing_ns": 1, "links": [{links}]}}"#);
    let link = |tx, h| format!(r#"{{"tx": {tx}, "rx": 0, "h": [{h}]}}"#);
    let cases = [
        (String::new(), "no channel file"),
        (r#"{"links": []}"#.into(), "tap_spacing_ns"),
        (file(""), "no link carries any light"),
        (file(&link(1, 1)), "from tx 0 to rx 0 is missing"),
        (file(&link(0, -1)), "not decibels"),
        (file(&link(256, 1)), "limit of 256"),
        (file(&[link(0, 1), link(0, 1)].join(",")), "stands twice"),
    ];
    for (text, fault) in cases {
        let error = read(&text).unwrap_err().to_string();
        assert!(error.contains(fault), "{error}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_reference_rooms_have_their_published_gains() {
    for (room, shape, gain) in
        [("conference", (10, 10), 2.06362e-5), ("industrial", (6, 8), 1.45715e-7)]
    {
        let channel = Channel::from_file(&shared(&format!("channels/tgbb_{room}.json"))).unwrap();
        assert_eq!((channel.transmitters(), channel.receivers()), shape);
        assert!((channel.response(0, 0, 0.0).re / gain - 1.0).abs() < 1e-5);
    }
}

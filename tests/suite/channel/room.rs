//! The room against closed formulas.

use std::f64::consts::PI;

use num_complex::Complex64;
use pilotwave::channel::{Body, Channel, Pace, Photodiode, Room};
use pilotwave::layout::{Detector, FrontEnd, Layout, Position};

const C: f64 = 299_792_458.0;
const AREA: f64 = 1e-4;
const UP: [f64; 3] = [0.0, 0.0, 1.0];

fn room(size_m: [f64; 3], [wall, floor, ceiling]: [f64; 3]) -> Room {
    let mut room = Room::new(size_m);
    (room.wall_reflectance, room.floor_reflectance, room.ceiling_reflectance) =
        (wall, floor, ceiling);
    room
}

fn layout(light: Position, detectors: &[(Position, [f64; 3])]) -> Layout {
    let mut layout = Layout::default();
    layout.front_ends.push(FrontEnd::new(0));
    layout.front_ends[0].position = Some(light);
    for &(position, direction) in detectors {
        let mut detector = Detector::default();
        (detector.position, detector.direction) = (Some(position), direction);
        layout.detectors.push(detector);
    }
    layout
}

fn channel(room: &Room, layout: &Layout) -> Channel {
    room.timeline(layout).unwrap().first().clone()
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    println!("{found:e} for {expected:e}: {:+.3}%", 100.0 * (found / expected - 1.0));
    assert!((found / expected - 1.0).abs() < tolerance, "{found:e} is not {expected:e}");
}

#[test]
fn the_line_of_sight_follows_the_lambertian_formula() {
    let black = room([5.0, 5.0, 3.0], [0.0; 3]);
    let mut layout =
        layout([1.0, 1.0, 3.0], &[([1.0, 1.0, 1.0], UP), ([2.5, 1.0, 1.0], [-1.0, 0.0, 1.0])]);
    let straight = channel(&black, &layout);
    assert_near(straight.dc_gain(0, 0), 7.958e-6, 1e-4);
    assert_near(straight.paths(0, 0)[0].delay_s, 6.671e-9, 1e-4);

    // A triangle of 1.5, 2 and 2.5 m, between a light tilted by 20° and a detector tilted by 45°.
    let (tilt, slant) = (20f64.to_radians(), 0.75f64.atan());
    layout.front_ends[0].direction = [tilt.sin(), 0.0, -tilt.cos()];
    for half_angle_deg in [10.0, 30.0, 75.0] {
        layout.front_ends[0].half_angle_deg = half_angle_deg;
        let order = 0.5f64.log(half_angle_deg.to_radians().cos());
        let cosines = (slant - tilt).cos().powf(order) * (PI / 4.0 - slant).cos();
        let expected = (order + 1.0) * AREA / (2.0 * PI * 6.25) * cosines;
        assert_near(channel(&black, &layout).dc_gain(1, 0), expected, 1e-9);
    }
    for (field_of_view_deg, paths) in [(8.2, 1), (8.0, 0)] {
        layout.detectors[1].field_of_view_deg = field_of_view_deg;
        assert_eq!(channel(&black, &layout).paths(1, 0).len(), paths);
    }
}

#[test]
fn one_bounce_follows_the_integral_over_a_plane() {
    // Side by side and facing a wide floor: ∫ (h² / π d⁴)² ρ A dS = ρ A / 3π h², at a mean of 12h / 5c.
    let layout = layout([50.0, 50.0, 2.0], &[([50.03, 50.0, 2.0], [0.0, 0.0, -1.0])]);
    let channel = channel(&room([100.0, 100.0, 3.0], [0.0, 0.7, 0.0]), &layout);
    let gain = channel.dc_gain(0, 0);
    assert_near(gain, 0.7 * AREA / (3.0 * PI * 4.0), 2e-3);
    let moment: f64 = channel.paths(0, 0).iter().map(|path| path.gain.re * path.delay_s).sum();
    assert_near(moment / gain, 2.4 * 2.0 / C, 2e-3);
}

#[test]
fn all_bounces_add_up_to_the_integrating_sphere() {
    // On the walls of any closed room, reflected light averages ρ / (1 - ρ) over their area.
    let mut places = Vec::new();
    for (axis, far, cell) in (0..6 * 36).map(|i| (i / 72, i / 36 % 2, i % 36)) {
        let (mut at, mut normal) = ([0.0; 3], [0.0; 3]);
        (at[axis], normal[axis]) = (3.0 * far as f64, 1.0 - 2.0 * far as f64);
        at[(axis + 1) % 3] = 0.25 + 0.5 * (cell / 6) as f64;
        at[(axis + 2) % 3] = 0.25 + 0.5 * (cell % 6) as f64;
        places.push((at, normal));
    }
    let layout = layout([1.4, 1.7, 2.0], &places);
    let mean = |reflectance| {
        let channel = channel(&room([3.0; 3], [reflectance; 3]), &layout);
        (0..places.len()).map(|rx| channel.dc_gain(rx, 0)).sum::<f64>() / places.len() as f64
    };
    for reflectance in [0.3, 0.8] {
        let expected = AREA / 54.0 * reflectance / (1.0 - reflectance);
        assert_near(mean(reflectance) - mean(0.0), expected, 0.02);
    }
}

#[test]
fn a_body_blocks_only_what_passes_through_it() {
    let layout = layout([1.0, 1.0, 3.0], &[([3.0, 1.0, 1.0], UP)]);
    let blocked = |reflectance, y, height_m| {
        let mut room = room([5.0, 5.0, 3.0], [reflectance; 3]);
        room.bodies.push(Body { position_m: [2.3, y], radius_m: 0.2, height_m });
        channel(&room, &layout)
    };
    // The ray is lowest, at 1.5 m, where it leaves the body.
    for (y, height_m, paths) in [(1.0, 1.51, 0), (1.0, 1.49, 1), (1.19, 3.0, 0), (1.21, 3.0, 1)] {
        assert_eq!(blocked(0.0, y, height_m).paths(0, 0).len(), paths, "{y} {height_m}");
    }
    assert!(blocked(0.6, 1.0, 1.8).delay_range_s().start > 1.1 * 8f64.sqrt() / C);
}

#[test]
fn an_led_is_a_first_order_low_pass() {
    let (mut room, layout) =
        (Room::new([4.0, 4.0, 3.0]), layout([1.0, 1.0, 3.0], &[([2.0, 1.0, 1.0], UP)]));
    let fast = channel(&room, &layout);
    room.led_bandwidth_hz = Some(20e6);
    let slow = channel(&room, &layout);
    for (hz, tolerance) in [(0.0, 2e-4), (20e6, 1e-3), (100e6, 6e-3), (200e6, 0.025)] {
        let ratio = slow.response(0, 0, hz) / fast.response(0, 0, hz);
        let miss = (ratio * Complex64::new(1.0, hz / 20e6) - 1.0).norm();
        assert!(miss < tolerance, "{miss} at {hz} Hz");
    }
}

#[test]
fn a_moving_detector_sees_what_one_standing_there_does() {
    let (room, light) = (Room::new([4.0, 4.0, 3.0]), [1.0, 1.0, 3.0]);
    let mut moving = layout(light, &[([1.0, 1.0, 1.0], UP)]);
    moving.detectors[0].waypoints = vec![[3.0, 1.0, 1.0], [3.0, 3.0, 1.0]];
    let mut pace = Pace::default();
    pace.interval_s = 0.5;
    let timeline = room.timeline(&moving).unwrap().with_pace(pace);
    for (frame, at) in [(2, [2.0, 1.0, 1.0]), (5, [3.0, 1.5, 1.0]), (99, [3.0, 3.0, 1.0])] {
        assert!(timeline.truth(frame) == channel(&room, &layout(light, &[(at, UP)])));
    }
}

#[test]
fn noise_is_shot_and_thermal() {
    // 1 mA has a shot noise of 17.9 pA/√Hz.
    let mut diode = Photodiode::default();
    (diode.background_w_per_m2, diode.thermal_a_per_root_hz) = (10.0, 10e-12);
    assert_near(diode.noise_density(1e-3, AREA).sqrt() * 0.5, 17.9e-12f64.hypot(10e-12), 1e-3);
}

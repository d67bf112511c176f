use pilotwave::Complex;
use pilotwave::coding::bits::push_field;
use pilotwave::coding::{Constellation, SOFT_PER_NAT};
use pilotwave::dsp::Noise;

use super::{differences, digits, normal_tail, random_bits};
use crate::support::shared_json;

fn mapped(constellation: &Constellation, bits: &[u8]) -> Vec<Complex> {
    let mut points = vec![Complex::ZERO; bits.len() / constellation.bits()];
    constellation.map(bits, &mut points);
    points
}

fn all_points(width: usize) -> Vec<Complex> {
    let mut bits = Vec::new();
    (0..1 << width).for_each(|label| push_field(&mut bits, label, width));
    mapped(Constellation::hb(width), &bits)
}

#[test]
fn labels_are_those_of_802_11() {
    assert_eq!(mapped(Constellation::wifi(1), &[0, 1]), [-Complex::ONE, Complex::ONE]);
    let points = mapped(Constellation::wifi(6), &digits("000 001 011 010 110 111 101 100"));
    for (point, (re, im)) in points.iter().zip([(-7., -5.), (-3., -1.), (1., 3.), (5., 7.)]) {
        assert!((point * 42f32.sqrt() - Complex::new(re, im)).norm() < 1e-5);
    }
}

#[test]
fn every_size_has_unit_power_and_finds_its_nearest_point() {
    for width in 1..=12 {
        let points = all_points(width);
        let power = points.iter().map(Complex::norm_sqr).sum::<f32>() / points.len() as f32;
        assert!((power - 1.0).abs() < 1e-4);
        let mut probes = [Complex::ZERO; 100];
        Noise::new(1, 0).add(0, 2.0, &mut probes);
        for probe in probes {
            let distance = |point: &&Complex| (*point - probe).norm_sqr().to_bits();
            let wanted = points.iter().min_by_key(distance).unwrap();
            assert_eq!(Constellation::hb(width).nearest(probe), *wanted);
        }
    }
}

#[test]
fn soft_bits_are_log_likelihood_ratios() {
    let mut soft = [0; 2];
    Constellation::wifi(1).demap(&[0.5.into(), (-1.0).into()], &[3.0, 0.5], &mut soft);
    assert_eq!(soft.map(f32::from), [6.0 * SOFT_PER_NAT, -2.0 * SOFT_PER_NAT]);
}

#[test]
fn bit_error_rates_are_those_of_gray_qam() {
    for width in 1..=12usize {
        let (constellation, count) = (Constellation::hb(width), 200_000);
        let bits = random_bits(2, count * width);
        let mut points = mapped(constellation, &bits);
        // The noise on an axis is a 2.2th of the way from a level to its threshold.
        let unit = points.iter().map(|point| point.re.abs()).fold(1.0, f32::min);
        let variance = 2.0 * (unit / 2.2).powi(2);
        Noise::new(3, 0).add(0, variance, &mut points);
        let mut soft = vec![0; bits.len()];
        constellation.demap(&points, &vec![100.0 / variance; count], &mut soft);
        let decided: Vec<u8> = soft.iter().map(|&value| u8::from(value > 0)).collect();
        let neighbours = |bits: usize| 2.0 - 2.0 / f64::from(1 << bits);
        let per_point = (neighbours(width / 2) + neighbours(width.div_ceil(2))) * normal_tail(2.2);
        let ratio = differences(&bits, &decided) as f64 / (per_point * count as f64);
        assert!((ratio - 1.0).abs() < 0.06, "{width} bits: {ratio} of theory");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn hb_labels_are_the_tabulated_ones() {
    let table = shared_json("tables/hb_constellations.json");
    for (width, entry) in (1..).zip(table["constellations"].as_array().unwrap()) {
        let [real, imaginary] = ["i_bits", "q_bits"].map(|key| entry[key].as_u64().unwrap());
        let scale = entry["mean_energy"].as_f64().unwrap().sqrt() as f32;
        let level = |bits: u64, label: usize| match bits {
            0 => 0.0,
            _ => table["levels"][bits.to_string()][label % (1 << bits)].as_f64().unwrap() as f32,
        };
        for (label, point) in all_points(width).iter().enumerate() {
            let wanted = Complex::new(level(real, label), level(imaginary, label >> real));
            assert!((point * scale - wanted).norm() < 1e-4, "{width} bits, label {label}");
        }
    }
}

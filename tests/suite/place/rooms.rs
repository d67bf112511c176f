//! `select` in the rooms of IEEE 802.11bb, against trying everything on their true responses.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Desk, assert_holds, indices, list, number, numbers};
use crate::support::{shared, shared_json};

/// Every eighth subcarrier of 200 MHz.
const TONES: usize = 127;

/// `[rx][tx][tone]`, in units of the noise.
struct Truth(Vec<Vec<Vec<Complex64>>>);

impl Truth {
    fn new(file: &str, snr: f64) -> Self {
        let mut h = Vec::<Vec<Vec<Complex64>>>::new();
        for link in list(&shared_json(file)["links"]) {
            let (rx, taps) = (number(&link["rx"]) as usize, numbers(&link["h"]));
            let response = |tone: usize| {
                let turn = Complex64::cis(-TAU * (14 + 8 * tone) as f64 * 195_312.5e-9);
                taps.iter().rfold(Complex64::ZERO, |sum, tap| sum * turn + tap)
            };
            h.resize(h.len().max(rx + 1), Vec::new());
            h[rx].push((0..TONES).map(response).collect());
        }
        let power: f64 = h.iter().flatten().flatten().map(Complex64::norm_sqr).sum();
        let scale = (snr * 1024.0 / 1013.0 * (h.len() * TONES) as f64 / power).sqrt();
        h.iter_mut().flatten().flatten().for_each(|gain| *gain *= scale);
        Self(h)
    }

    /// In bit/s at `rx`, which takes `sets[own]` while the other sets disturb it.
    fn rate(&self, rx: usize, sets: &[Vec<usize>], own: usize) -> f64 {
        let bits = |tone: usize| {
            let power = |set: &Vec<usize>| {
                set.iter().map(|&tx| self.0[rx][tx][tone]).sum::<Complex64>().norm_sqr()
            };
            let all = 1.0 + sets.iter().map(power).sum::<f64>();
            (all / (all - power(&sets[own]))).log2()
        };
        (0..TONES).map(bits).sum::<f64>() / TONES as f64 * 1013.0 * 195_312.5
    }

    /// The geometric mean of the users' rates.
    fn fair_rate(&self, users: &[usize], sets: &[Vec<usize>]) -> f64 {
        let rates = users.iter().enumerate().map(|(own, &rx)| self.rate(rx, sets, own));
        rates.product::<f64>().powf(1.0 / users.len() as f64)
    }

    /// The best of that, over every way to give each further user one to `most` free front ends.
    fn exhaust(&self, users: &[usize], most: u32, taken: u32, sets: &mut Vec<Vec<usize>>) -> f64 {
        if sets.len() == users.len() {
            return self.fair_rate(users, sets);
        }
        let (count, mut best) = (self.0[0].len(), 0.0);
        for mask in (1u32..1 << count).filter(|mask| mask & taken == 0 && mask.count_ones() <= most)
        {
            sets.push((0..count).filter(|tx| mask >> tx & 1 == 1).collect());
            best = self.exhaust(users, most, taken | mask, sets).max(best);
            sets.pop();
        }
        best
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_choice_is_within_2_percent_of_the_best_and_its_snr_comes_true() {
    let desk = Desk::new();
    for (room, users, shared_most) in [
        ("conference", vec![0, 4, 8], 2),
        ("industrial", vec![1, 3, 5, 6], 3),
        ("residential", vec![0, 3, 7], 2),
        ("hospital", vec![2, 9], 2),
    ] {
        let file = format!("channels/tgbb_{room}.json");
        desk.write("a 'room\".json", std::fs::read(shared(&file)).unwrap());
        let waveform = "[waveform]\nphy = \"hb\"\nframes = 1\npilot_symbols = 8\n";
        desk.write(
            "room.toml",
            format!("{waveform}[channel]\npath = \"a 'room\\\".json\"\nsnr = 30\n"),
        );
        desk.summary(&format!("loopback room.toml -o {room}"));
        let truth = Truth::new(&file, 1e3);

        let (mut worst, mut misjudged) = (1f64, 0f64);
        for most in [1, 2, 4, 10].into_iter().filter(|&most| most < 10 || room != "hospital") {
            let chosen = desk.json(&format!("select {room} -k {most} --users 0"));
            for (rx, one) in list(&chosen["detectors"]).iter().enumerate() {
                let set = indices(&one["front_ends"]);
                assert!(set.len() <= most as usize);
                let rate = truth.rate(rx, &[set], 0);
                worst = worst.min(rate / truth.exhaust(&[rx], most, 0, &mut Vec::new()));
                misjudged = misjudged.max((number(&one["rate_bit_per_s"]) / rate - 1.0).abs());
            }
        }
        let named = users.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        let options = format!("-k {shared_most} --users {named}");
        let chosen = desk.json(&format!("select {room} {options}"));
        let sets =
            list(&chosen["assignment"]["users"]).iter().map(|one| indices(&one["front_ends"]));
        let together = truth.fair_rate(&users, &sets.collect::<Vec<_>>())
            / truth.exhaust(&users, shared_most, 0, &mut Vec::new());
        println!(
            "{room}: {worst:.4} of the best alone, {together:.4} together; rates within {misjudged:.4}"
        );
        assert!(worst > 0.98 && together > 0.98 && misjudged < 0.05);

        for detector in &users[..2] {
            assert_holds(&desk, room, &format!("{options} --detector {detector}"));
        }
        assert_holds(&desk, room, &format!("{options} --scheme zero-forcing"));
    }
}

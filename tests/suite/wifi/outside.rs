//! Against the draft's tables and other people's waveforms.

use pilotwave::capture::{Capture, CaptureOptions, Source};
use pilotwave::dsp::{Fft, Signal};
use pilotwave::phy::Value as Field;
use serde_json::Value;

use super::*;
use crate::support::{shared, shared_json};

fn entries(folder: &str) -> Vec<Value> {
    shared_json(&format!("{folder}/MANIFEST.json"))["entries"].as_array().unwrap().clone()
}

pub fn read(folder: &str, entry: &Value) -> (Signal, f64) {
    let (mut options, rate_hz) = (CaptureOptions::default(), number(&entry["sample_rate"]));
    if entry["args"].is_array() {
        (options.format, options.rate_hz) = (Some("ci16".parse().unwrap()), Some(rate_hz));
    }
    let path = shared(&format!("{folder}/{}", entry["file"].as_str().unwrap()));
    (Capture::open(&path, &options).unwrap().read_to_end().unwrap(), rate_hz)
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn psdu_of(entry: &Value) -> Vec<u8> {
    let name = entry["file"].as_str().unwrap().replace("sigmf-meta", "psdu");
    std::fs::read(shared(&format!("vectors/{name}"))).unwrap()
}

pub fn named(folder: &str, parts: &[&str]) -> Vec<Value> {
    let is_named = |e: &Value| parts.iter().any(|p| e["file"].as_str().unwrap().contains(p));
    entries(folder).into_iter().filter(is_named).collect()
}

pub fn spectrum(samples: &[Complex]) -> impl Fn(i32) -> Complex + use<> {
    let mut bins = samples.to_vec();
    Fft::forward(bins.len()).in_place(&mut bins);
    move |tone| bins[tone.rem_euclid(bins.len() as i32) as usize] / bins.len() as f32
}

#[test]
#[ignore = "reads ../shared"]
fn every_known_frame_of_the_captures_decodes() {
    let (mut missed, mut known) = (Vec::new(), 0);
    for entry in named("captures", &["openofdm", "_ht20", "annex_g"]) {
        let (signal, rate_hz) = read("captures", &entry);
        let (frames, _) = receive(&signal, rate_hz);
        for truth in entry["truth"]["frame_list"].as_array().unwrap() {
            if truth["fcs_ok"] != true && entry["kind"] != "generated" {
                continue;
            }
            known += 1;
            let is_it = |frame: &Frame, psdu: &pilotwave::phy::Psdu| {
                (frame.sample as f64 - number(&truth["start"])).abs() <= 6.0
                    && truth["format"] == frame.format
                    && truth["fcs_ok"] == psdu.ok
                    && truth["psdu_len"] == psdu.bytes.len()
                    && truth["psdu_crc32"] == format!("{:08x}", crc32fast::hash(&psdu.bytes))
            };
            if !frames.iter().any(|frame| frame.psdus.iter().any(|psdu| is_it(frame, psdu))) {
                missed.push(format!("{} at {}", entry["file"], truth["start"]));
            }
        }
    }
    println!("{known} frames are known");
    assert!(known > 100 && missed.is_empty(), "of {known}: {missed:#?}");
}

#[test]
#[ignore = "reads ../shared"]
fn the_he_vectors_give_their_bits() {
    for entry in named("vectors", &["ni_he"]) {
        let ((signal, rate_hz), truth) =
            (read("vectors", &entry), &entry["truth"]["frame_list"][0]);
        let (frames, funnel) = receive(&signal, rate_hz);
        assert_eq!(frames.len(), 1, "{}: {funnel:?}", entry["file"]);
        assert!(frames[0].psdus[0].ok && frames[0].psdus[0].bytes == psdu_of(&entry));
        assert!((frames[0].sample as f64 - number(&truth["start"])).abs() <= 2.0);
        assert_eq!(frames[0].header.get("scrambler_init"), Some(Field::Integer(54)));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn our_frames_equal_the_vectors_tone_by_tone() {
    for entry in named("vectors", &["ni_he80"]) {
        let ((theirs, rate_hz), truth) =
            (read("vectors", &entry), &entry["truth"]["frame_list"][0]);
        let mut settings = he(80, 1, MODES[3], number(&truth["mcs"]) as u8, 0);
        settings.payload_bytes = number(&truth["apep_length"]) as usize;
        (settings.scrambler_init, settings.bss_color) = (Some(54), 63);
        settings.uplink = truth["sig_bits"]["he_sig_a"].as_str().unwrap().as_bytes()[2] == b'1';
        settings.nominal_padding_s = 16e-6;
        let ours = transmit_frame(&HeTransmitter::new(&settings).unwrap(), &psdu_of(&entry), 0);

        // The start and length of each transform in µs, clear of the edges that they window.
        let full = number(&truth["data_symbols"]) as usize - usize::from(truth["mcs"] == 11);
        let early = (0..9).map(|symbol| (4.0 * f64::from(symbol) + 0.4, 3.2));
        let late = (0..=full).map(|symbol| (36.0 + 16.0 * symbol as f64 + 1.6, 12.8));
        let mut gain = None;
        for (start_us, length_us) in early.chain(late) {
            let window = |signal: &Signal, first: f64, per_us: f64| {
                let first = (first + start_us * per_us).round() as usize;
                spectrum(&signal.channel(0)[first..][..(length_us * per_us).round() as usize])
            };
            let a = window(&theirs, number(&truth["start"]), rate_hz / 1e6);
            let b = window(&ours.signal, 0.0, 80.0);
            let tones = || (-40.0 * length_us) as i32..(40.0 * length_us) as i32;
            let power: f32 = tones().map(|k| b(k).norm_sqr()).sum();
            let fit = tones().map(|k| a(k) * b(k).conj()).sum::<Complex>() / power;
            let gain = *gain.get_or_insert(fit);
            let error: f32 = tones().map(|k| (a(k) / gain - b(k)).norm_sqr()).sum();
            assert!(error < 1e-6 * power, "at {start_us} us: {} {}", error / power, fit / gain);
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_transmitted_ltf_follows_the_tables() {
    let (draft, units) =
        (shared_json("tables/draft_he_ltf.json"), shared_json("tables/wifi_ru.json"));
    let tables = shared_json("tables/wifi_sequences.json");
    let shifts = &shared_json("tables/wifi_legacy.json")["shift_stream_ns"]["values"];
    let p = |symbols: usize, row: usize, n: usize| match symbols {
        6 => Complex::new(
            number(&tables["P6"]["re"][row][n]) as f32,
            number(&tables["P6"]["im"][row][n]) as f32,
        ),
        _ => Complex::from(
            number(&tables[if symbols == 8 { "P8" } else { "P4" }]["rows"][row][n]) as f32
        ),
    };
    for (mhz, unit, tones) in
        [(20, "242", 242.0), (40, "484", 484.0), (80, "996", 996.0), (160, "2x996", 1992.0_f32)]
    {
        let pilots = units["he_pilots"][mhz.to_string()][unit][0].as_array().unwrap();
        for (mode, streams) in MODES.into_iter().flat_map(|m| (1..=8).map(move |s| (m, s))) {
            let key = format!("{mhz}_{}", mode.0.name());
            let (values, first, step) = match (&draft["sequences"][&key], &tables["he_ltf"][&key]) {
                (Value::Array(values), _) => (values, -(values.len() as i32 / 2), 1),
                (_, t) => (
                    t["values"].as_array().unwrap(),
                    number(&t["first"]) as i32,
                    number(&t["step"]) as i32,
                ),
            };
            let (_, burst) = send(&he(mhz, streams, mode, 0, 0), 0);
            let field = &burst.fields.iter().find(|f| f.label == "he-ltf").unwrap().samples;
            let (body, guard) =
                (mhz * mode.0 as usize * 16 / 5, (mode.1 * mhz as f64).round() as usize);
            let (symbols, per_bin) = ([1, 2, 4, 4, 6, 6, 8, 8][streams - 1], 4 / mode.0 as i32);
            assert_eq!(field.len(), symbols * (body + guard));
            let amplitude = TRANSMIT_RMS * (per_bin as f32 / tones).sqrt();
            for (stream, n) in (0..streams).flat_map(|s| (0..symbols).map(move |n| (s, n))) {
                let start = field.start + n * (body + guard) + guard;
                let found = spectrum(&burst.signal.channel(stream)[start..][..body]);
                for bin in -(body as i32) / 2..body as i32 / 2 {
                    let tone = bin * per_bin;
                    let sign =
                        values.get((tone - first).div_euclid(step) as usize).map_or(0.0, number);
                    let row = if pilots.contains(&tone.into()) { 0 } else { stream };
                    let turns = -f64::from(tone) * 78_125e-9 * number(&shifts[stream]);
                    let shift = Complex::cis((std::f64::consts::TAU * turns.fract()) as f32);
                    let expected = p(symbols, row, n) * shift * sign as f32;
                    assert!((found(bin) / amplitude - expected).norm() < 1e-3, "{key} {tone}");
                }
            }
        }
    }
}

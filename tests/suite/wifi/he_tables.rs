//! The transmitted samples of the multi-user HE formats against the tables.

use pilotwave::phy::wifi::{HeFormat, LtfMask, RuSize};
use serde_json::Value;

use super::link::{UNITS, several, user};
use super::outside::{number, spectrum};
use super::*;
use crate::support::shared_json;

pub fn integers(list: &Value) -> Vec<i32> {
    list.as_array().unwrap().iter().map(|value| number(value) as i32).collect()
}

pub fn sign_at(table: &Value, tone: i32) -> f32 {
    let (offset, step) = (tone - number(&table["first"]) as i32, number(&table["step"]) as i32);
    let value = table["values"].get((offset / step) as usize).filter(|_| offset % step == 0);
    value.map_or(0.0, number) as f32
}

/// The tones of the `symbol`-th symbol of a field with the 3.2 µs guard.
pub fn symbol(
    burst: &Burst,
    label: &str,
    mhz: usize,
    chain: usize,
    symbol: usize,
) -> impl Fn(i32) -> Complex + use<> {
    let start = burst.fields.iter().find(|field| field.label == label).unwrap().samples.start;
    spectrum(
        &burst.signal.channel(chain)[start + 16 * mhz * symbol + 16 * mhz / 5..][..64 * mhz / 5],
    )
}

#[test]
#[ignore = "reads ../shared"]
fn every_unit_has_the_tones_pilots_and_training_of_the_tables() {
    let (units, sequences) =
        (shared_json("tables/wifi_ru.json"), shared_json("tables/wifi_sequences.json"));
    // The polarity from the fifth symbol on.
    let polarity = [-1.0, -1.0, -1.0, 1.0];
    for (width, (size, counts)) in (0..4).flat_map(|width| UNITS.map(|unit| (width, unit))) {
        let (mhz, name, edge) = (20 << width, size.name(), 128 << width);
        for index in 0..counts[width] {
            let mut settings = several(HeFormat::TriggerBased, mhz, vec![user(size, index + 1, 1)]);
            (settings.mcs, settings.payload_bytes) = (0, size.tones() / 2);
            let burst = send(&settings, 0).1;
            let ranges = units["he_tones"][mhz.to_string()][name][index].as_array().unwrap().iter();
            let tones: Vec<i32> =
                ranges.map(integers).flat_map(|range| range[0]..=range[1]).collect();
            let amplitude = TRANSMIT_RMS / (tones.len() as f32).sqrt();
            let (ltf, data) =
                (symbol(&burst, "he-ltf", mhz, 0, 0), symbol(&burst, "data", mhz, 0, 0));
            let stf_start =
                burst.fields.iter().find(|field| field.label == "he-stf").unwrap().samples.start;
            let stf = spectrum(&burst.signal.channel(0)[stf_start + 8 * mhz / 5..][..32 * mhz / 5]);
            for tone in -edge..edge {
                let inside = f32::from(tones.binary_search(&tone).is_ok());
                let sign = sign_at(&sequences["he_ltf"][format!("{mhz}_4x")], tone);
                assert!(
                    (ltf(tone) / amplitude - inside * sign).norm() < 1e-3,
                    "{mhz} {name} {index} {tone}"
                );
                assert!(
                    (data(tone).norm() / amplitude - inside).abs() < 1e-3,
                    "{mhz} {name} {index} {tone}"
                );
                let short = stf(tone.div_euclid(2)) * f32::from(tone % 2 == 0);
                let found = if short.norm() < 1e-4 { 0.0 } else { short.re.signum() };
                assert_eq!(found, inside * sign_at(&sequences["he_stf_tb"][mhz.to_string()], tone));
            }
            let (pilots, psi) = (
                integers(&units["he_pilots"][mhz.to_string()][name][index]),
                integers(&units["psi"][name]),
            );
            for (n, polarity) in polarity.into_iter().enumerate() {
                let data = symbol(&burst, "data", mhz, 0, n);
                for (m, &tone) in pilots.iter().enumerate() {
                    let expected = psi[(m + n) % psi.len()] as f32 * polarity;
                    assert!(
                        (data(tone) / amplitude - expected).norm() < 1e-3,
                        "{mhz} {name} {index} {tone}"
                    );
                }
            }
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn uplink_stations_send_their_rows_of_p_with_pilots_or_a_mask() {
    let sequences = shared_json("tables/wifi_sequences.json");
    let shifts = integers(&shared_json("tables/wifi_legacy.json")["shift_stream_ns"]["values"]);
    let p8 = |row: usize, column: i32| {
        number(&sequences["P8"]["rows"][row][column.rem_euclid(8) as usize]) as f32
    };
    for mask in [None, Some(LtfMask::Standard), Some(LtfMask::Draft)] {
        let mut settings =
            several(HeFormat::TriggerBased, 20, vec![user(RuSize::Tones242, 1, 2); 3]);
        (settings.ltf_mask, settings.ltf_symbols) = (mask, Some(8));
        let burst = send(&settings, 0).1;
        for (stream, n) in (0..6).flat_map(|stream| (0..8).map(move |n| (stream, n))) {
            let found = symbol(&burst, "he-ltf", 20, stream, n as usize);
            for tone in -128..128_i32 {
                let cover = match mask {
                    None if [22, 48, 90, 116].contains(&tone.abs()) => p8(0, n),
                    None => p8(stream, n),
                    Some(LtfMask::Standard) => p8(stream, n) * p8(stream, tone - 1),
                    Some(LtfMask::Draft) => p8(stream, n) * p8(stream, tone + 122),
                };
                let shift = Complex::cis(
                    -std::f32::consts::TAU * (tone * shifts[stream]) as f32 / 12_800.0,
                );
                let expected = shift * cover * sign_at(&sequences["he_ltf"]["20_4x"], tone);
                assert!(
                    (found(tone) / TRANSMIT_RMS * 242_f32.sqrt() - expected).norm() < 1e-3,
                    "{mask:?} {tone}"
                );
            }
        }
    }
}

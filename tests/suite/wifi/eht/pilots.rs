//! The transmitted samples against the draft's tables of pilots, and the tables of the training.

use std::f64::consts::TAU;

use serde_json::Value;

use super::super::he_tables::{integers, sign_at, symbol};
use super::super::outside::spectrum;
use super::*;
use crate::support::shared_json;

/// More than the 8 after which the values repeat.
const SYMBOLS: usize = 9;

struct Tables {
    draft: Value,
    units: Value,
    sequences: Value,
    polarity: Vec<i32>,
}

/// A unit that is no multiple one: its size's name, and its index from 1.
type Member = (String, usize);

impl Tables {
    fn read() -> Self {
        Self {
            draft: shared_json("tables/draft_eht_pilots.json"),
            units: shared_json("tables/wifi_ru.json"),
            sequences: shared_json("tables/wifi_sequences.json"),
            polarity: integers(&shared_json("tables/wifi_legacy.json")["polarity"]["values"]),
        }
    }

    /// The draft's pilots of each index of a size, by its rule for the wider bands.
    fn pilots(&self, mhz: usize, size: &str) -> Vec<Option<Vec<i32>>> {
        let listed = |table: &Value| {
            let rows = table.as_array().into_iter().flatten();
            rows.map(|row| row.is_array().then(|| integers(row))).collect()
        };
        let own_mhz = [("2x996", 160), ("4x996", 320)]
            .iter()
            .find(|(name, _)| *name == size)
            .map_or(80, |one| one.1);
        if mhz < 80 {
            listed(&self.units["he_pilots"][mhz.to_string()][size])
        } else if mhz <= own_mhz {
            listed(if mhz == own_mhz { &self.draft["indices"][size] } else { &Value::Null })
        } else {
            let moved = |by: i32| {
                let rows = self.pilots(mhz / 2, size).into_iter();
                rows.map(move |row| Some(row?.iter().map(|tone| tone + by).collect()))
            };
            let by = (mhz * 16 / 5) as i32;
            moved(-by).chain(moved(by)).collect()
        }
    }

    /// The members of each index of a size; none where it is not defined.
    fn members(&self, mhz: usize, size: &str) -> Vec<Vec<Member>> {
        let Some(rows) = self.units["eht_mru"][mhz.to_string()][size].as_array() else {
            let rows = self.pilots(mhz, size).into_iter().zip(1..);
            return rows
                .map(|(row, index)| row.iter().map(|_| (size.to_owned(), index)).collect())
                .collect();
        };
        let member = |pair: &Value| {
            (pair[0].as_str().unwrap().to_owned(), pair[1].as_u64().unwrap() as usize)
        };
        rows.iter().map(|row| row.as_array().into_iter().flatten().map(member).collect()).collect()
    }

    fn tones(&self, mhz: usize, members: &[Member]) -> Vec<i32> {
        let plan = &self.units[if mhz < 80 { "he_tones" } else { "eht_tones" }][mhz.to_string()];
        let ranges =
            members.iter().flat_map(|(size, index)| plan[size][index - 1].as_array().unwrap());
        ranges.map(integers).flat_map(|range| range[0]..=range[1]).collect()
    }

    /// Each pilot's tone and its value in the `n`-th symbol, before the polarity.
    fn values(&self, mhz: usize, size: RuSize, members: &[Member], n: usize) -> Vec<(i32, i32)> {
        let own = |(size, index): &Member| self.pilots(mhz, size)[index - 1].clone().unwrap();
        let rotated = |tones: Vec<i32>, psi: &Value| -> Vec<(i32, i32)> {
            tones.into_iter().zip(integers(psi).into_iter().cycle().skip(n)).collect()
        };
        if [Tones52And26, Tones106And26].contains(&size) {
            rotated(members.iter().flat_map(own).collect(), &self.draft["small_mru_psi"])
        } else {
            members.iter().flat_map(|one| rotated(own(one), &self.units["psi"][&one.0])).collect()
        }
    }

    fn training(&self, field: &str, mhz: usize, suffix: &str) -> &Value {
        &self.sequences[format!("{}_{field}", if mhz == 320 { "eht" } else { "he" })]
            [format!("{mhz}{suffix}")]
    }
}

/// What undoes the cyclic shift of the second stream, -400 ns.
fn unshift(stream: usize, tone: i32) -> Complex {
    Complex::cis((-TAU * (stream as f64 * f64::from(tone) / 32.0).fract()) as f32)
}

/// Checks a frame of two streams of QPSK, in which only the pilots lie on the real axis.
fn check_unit(tables: &Tables, mhz: usize, size: RuSize, index: usize, members: &[Member]) {
    let mut settings = on_unit(mhz, size, index, &[2]);
    settings.payload_bytes = SYMBOLS * size.tones() / 4;
    let (burst, tones) = (send(&settings, 0).1, tables.tones(mhz, members));
    let (amplitude, edge) = (TRANSMIT_RMS / (tones.len() as f32).sqrt(), (mhz * 32 / 5) as i32);
    let case = format!("{mhz} MHz, {} {index}", size.name());
    let first_polarity = 4 + field(&burst, "eht-sig").len() / (4 * mhz);
    for n in 0..SYMBOLS {
        let polarity = tables.polarity[first_polarity + n];
        let wanted = tables.values(mhz, size, members, n);
        for stream in 0..2 {
            let (data, mut found) = (symbol(&burst, "data", mhz, stream, n), Vec::new());
            for &tone in &tones {
                let value = data(tone) * unshift(stream, tone) / amplitude;
                assert!((value.norm_sqr() - 1.0).abs() < 1e-2, "{case}: {tone}");
                if value.im.abs() < 1e-2 {
                    found.push((tone, value.re.round() as i32 * polarity));
                }
            }
            assert_eq!(found, wanted, "{case}, symbol {n}, stream {stream}");
        }
    }
    // The second stream's second symbol has 1 from P, and -1 from R on the pilot tones.
    let (ltf, pilots) =
        (symbol(&burst, "eht-ltf", mhz, 1, 1), tables.values(mhz, size, members, 0));
    let (data, sequence) = (symbol(&burst, "data", mhz, 0, 0), tables.training("ltf", mhz, "_4x"));
    for tone in -edge..edge {
        if tones.binary_search(&tone).is_ok() {
            let cover = if pilots.iter().any(|pilot| pilot.0 == tone) { -1.0 } else { 1.0 };
            let error = ltf(tone) * unshift(1, tone) / amplitude - cover * sign_at(sequence, tone);
            assert!(error.norm() < 1e-2, "{case}: {tone}");
        } else {
            assert!(ltf(tone).norm() + data(tone).norm() < 1e-2 * amplitude, "{case}: {tone}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn every_index_and_value_of_the_draft_is_in_the_samples() {
    let (tables, mut units) = (Tables::read(), 0);
    for (mhz, size) in
        [20, 40, 80, 160, 320].into_iter().flat_map(|mhz| RuSize::ALL.map(|size| (mhz, size)))
    {
        // The index after the last is not defined either.
        for (members, index) in
            tables.members(mhz, size.name()).into_iter().chain([vec![]]).zip(1..)
        {
            if members.is_empty() {
                let refusal = HeTransmitter::new(&on_unit(mhz, size, index, &[1]));
                assert!(refusal.is_err(), "{mhz} MHz, {size:?} {index}");
            } else {
                check_unit(&tables, mhz, size, index, &members);
                units += 1;
            }
        }
    }
    assert_eq!(units, 21 + 43 + 83 + 179 + 367);
}

#[test]
#[ignore = "reads ../shared"]
fn the_short_training_and_each_size_of_ltf_follow_the_tables() {
    let tables = Tables::read();
    let modes = [
        (EhtMultiUser, LtfSize::X2),
        (EhtTriggerBased, LtfSize::X2),
        (EhtTriggerBased, LtfSize::X1),
    ];
    for ((format, ltf), (mhz, size)) in modes.into_iter().flat_map(|mode| {
        [(20, "242"), (40, "484"), (80, "996"), (160, "2x996"), (320, "4x996")]
            .map(|band| (mode, band))
    }) {
        let mut settings = eht(mhz, 2, 0, 50);
        (settings.format, settings.ltf, settings.guard_s) = (format, ltf, Some(1.6e-6));
        let (burst, edge) = (send(&settings, 0).1, (mhz * 32 / 5) as i32);
        // The signs of the last `body` samples of a field on the second chain.
        let signs = |label, body: usize| {
            let (end, step) = (field(&burst, label).end, 2 * edge / body as i32);
            let on_bin = spectrum(&burst.signal.channel(1)[end - body..end]);
            move |tone: i32| match on_bin(tone / step) * unshift(1, tone) {
                value if tone % step == 0 && value.norm() > 1e-4 => value.re.signum(),
                _ => 0.0,
            }
        };
        let (short, long) = (
            signs("eht-stf", field(&burst, "eht-stf").len() * 4 / 5),
            signs("eht-ltf", ltf as usize * mhz * 16 / 5),
        );
        let stf = tables.training(if format == EhtMultiUser { "stf" } else { "stf_tb" }, mhz, "");
        let sequence = tables.training("ltf", mhz, &format!("_{}", ltf.name()));
        let pilots = tables.pilots(mhz, size).remove(0).unwrap();
        for tone in tables.tones(mhz, &[(size.to_owned(), 1)]) {
            // The 1x LTF has no pilots.
            let cover = if ltf == LtfSize::X2 && pilots.contains(&tone) { -1.0 } else { 1.0 };
            let wanted = (sign_at(stf, tone), cover * sign_at(sequence, tone));
            assert_eq!((short(tone), long(tone)), wanted, "{format:?} {ltf:?} {mhz} MHz: {tone}");
        }
    }
}

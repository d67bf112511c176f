//! Tables with a row for each transmitter.

use super::{Page, short_name};
use crate::config::Config;
use crate::experiment::TransmitterPilots;

type Cells = Vec<(String, String)>;

/// Adds the numbers that keep each transmitter apart, in the standard's own terms.
pub fn assignments(page: &mut Page, config: &Config, transmitters: &[TransmitterPilots]) {
    // A user's own pilots have no such numbers.
    if config.resolved()["waveform"]["pilot_grid"].is_string() {
        return pilot_table(page, config, transmitters);
    }
    table(page, config, transmitters, assignment);
}

fn assignment(pilots: &TransmitterPilots) -> Cells {
    let cell = |(name, number): (&&str, &usize)| {
        (capitalised(&name.replace('_', " ")), number.to_string())
    };
    pilots.assignment.iter().map(cell).collect()
}

/// Adds each transmitter's tones, and its cover across the symbols.
pub fn pilot_table(page: &mut Page, config: &Config, transmitters: &[TransmitterPilots]) {
    table(page, config, transmitters, |pilots| {
        let Some(pilots) = &pilots.tones else {
            let first = pilots.chips.as_deref().unwrap_or("").chars().take(16).collect();
            return [assignment(pilots), vec![("First 64 chips".into(), first)]].concat();
        };
        vec![
            ("Tones".into(), format!("{} to {}", pilots.first_tone, pilots.last_tone)),
            ("Step".into(), pilots.tone_step.to_string()),
            ("Measured".into(), pilots.measured_tones.to_string()),
            ("Cover by symbol".into(), cover(&pilots.cover)),
        ]
    });
}

/// A cover code as signs, or where it has other factors as their angles. Silence is a dot.
pub fn cover(factors: &[[f32; 2]]) -> String {
    if factors.is_empty() {
        return "one for each tone".into();
    }
    let degrees = |&[re, im]: &[f32; 2]| (im.atan2(re).to_degrees().round() as i32).rem_euclid(360);
    let is_real = factors.iter().all(|factor| degrees(factor) % 180 == 0);
    let word = |factor: &[f32; 2]| match degrees(factor) {
        _ if *factor == [0.0; 2] => if is_real { "." } else { "   ." }.to_owned(),
        0 if is_real => "+".to_owned(),
        _ if is_real => "-".to_owned(),
        angle => format!("{angle:3}\u{b0}"),
    };
    factors.iter().map(word).collect::<Vec<_>>().join(" ")
}

fn table(
    page: &mut Page,
    config: &Config,
    transmitters: &[TransmitterPilots],
    own_cells: impl Fn(&TransmitterPilots) -> Cells,
) {
    let noun = config.waveform.phy.transmitter_noun;
    let is_named = transmitters.iter().any(|pilots| pilots.name.is_some());
    let mut rows: Vec<Vec<String>> = Vec::new();
    for pilots in transmitters {
        let mut cells = vec![(capitalised(noun), pilots.transmitter.to_string())];
        if is_named {
            cells.push(("Name".into(), short_name(pilots.name.as_deref().unwrap_or(""))));
        }
        let (head, row) = cells.into_iter().chain(own_cells(pilots)).unzip();
        rows.extend(rows.is_empty().then_some(head));
        rows.push(row);
    }
    page.table(&rows);
}

fn capitalised(words: &str) -> String {
    words[..1].to_uppercase() + &words[1..]
}

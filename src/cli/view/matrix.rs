//! The matrix of link gains: a number for each link, on a colour where there are colours.

use console::{Alignment, Style, measure_text_width, pad_str, style};

use super::page::WIDTH;
use super::{Page, receiver_noun, short_name};
use crate::config::Config;
use crate::experiment::{LinkBudget, LinkGains};

/// Of the 256 terminal colours, those from dark violet to yellow. They grow lighter all the way, so
/// that they read without colour vision too.
const SHADES: [u8; 10] = [53, 54, 60, 61, 31, 37, 72, 113, 149, 227];
/// Shades from this one on are light, and take black text.
const FIRST_LIGHT_SHADE: usize = 5;
/// The least range of gains that the shades cover, so that equal links look alike.
const MIN_RANGE_DB: f64 = 20.0;
const UNDER_NOISE: &str = ".";
const MAX_RECEIVERS: usize = 16;

/// Adds a row for each receiver and a column for each transmitter, in as many blocks as it takes.
pub fn link_gains(page: &mut Page, config: &Config, gains: &LinkGains) {
    matrix(page, config, "Link gains in dB", gains, "is under its own noise");
}

/// Adds the SNR and the error that each link can expect.
pub fn link_budget(page: &mut Page, config: &Config, budget: &LinkBudget) {
    for (title, figures) in [
        ("Expected SNR of each link in dB", &budget.snr_db),
        ("Expected error of least squares in dB, over the link's own power", &budget.error_db),
    ] {
        let cells =
            LinkGains { transmitters: budget.transmitters.clone(), gain_db: figures.clone() };
        matrix(page, config, title, &cells, "carries nothing");
    }
}

fn matrix(page: &mut Page, config: &Config, title: &str, gains: &LinkGains, absent: &str) {
    if gains.gain_db.is_empty() {
        return;
    }
    let noun = receiver_noun(config);
    let label = |rx: usize| {
        let name = config.layout().detectors.get(rx).and_then(|detector| detector.name.as_deref());
        name.map_or_else(|| format!("{noun} {rx}"), short_name)
    };
    let labels: Vec<String> = (0..gains.gain_db.len().min(MAX_RECEIVERS)).map(label).collect();
    page.line(title);
    let corner = match gains.transmitters.len().cmp(&config.simulation.truth.transmitters()) {
        std::cmp::Ordering::Less => "sum of all",
        std::cmp::Ordering::Equal => config.waveform.phy.transmitter_noun,
        std::cmp::Ordering::Greater => "front end",
    };
    draw(page, corner, &labels, gains, absent);
}

fn draw(page: &mut Page, corner: &str, labels: &[String], gains: &LinkGains, absent: &str) {
    let links = || gains.gain_db.iter().flatten().copied();
    let strongest = links().flatten().fold(f64::MIN, f64::max);
    let weakest = links().flatten().fold(strongest - MIN_RANGE_DB, f64::min);
    let count = gains.transmitters.len();
    let decimals = usize::from(count <= 10);
    let text = |gain: Option<f64>| gain.map_or(UNDER_NOISE.into(), |gain| rounded(gain, decimals));
    let width = 1 + links().map(|gain| text(gain).len()).fold(3, usize::max);
    let margin =
        labels.iter().map(|label| measure_text_width(label)).fold(corner.len(), usize::max);
    let room = (WIDTH - margin - 1) / width;
    let columns = if count <= room { count } else { room / 4 * 4 };

    let lead = |label: &str| pad_str(label, margin + 1, Alignment::Left, None).into_owned();
    let cell = |&gain: &Option<f64>| {
        let look =
            gain.map_or(Style::new(), |gain| shade((gain - weakest) / (strongest - weakest)));
        look.apply_to(format!("{:>width$}", text(gain))).to_string()
    };
    for first in (0..count).step_by(columns) {
        let block = first..count.min(first + columns);
        let indices = gains.transmitters[block.clone()].iter().map(|tx| format!("{tx:width$}"));
        page.line(style(lead(corner) + &indices.collect::<String>()).dim().to_string());
        for (label, row) in labels.iter().zip(&gains.gain_db) {
            page.line(lead(label) + &row[block.clone()].iter().map(cell).collect::<String>());
        }
        if block.end < count {
            page.gap();
        }
    }
    if links().any(|gain| gain.is_none()) {
        page.line(format!("{UNDER_NOISE} marks a link that {absent}"));
    }
    if labels.len() < gains.gain_db.len() {
        page.line(format!("--json has all {} rows", gains.gain_db.len()));
    }
    page.gap();
}

/// The number without a sign before zero.
fn rounded(number: f64, decimals: usize) -> String {
    let scale = 10f64.powi(decimals as i32);
    format!("{:.decimals$}", (number * scale).round() / scale + 0.0)
}

/// The look of a link whose `strength` runs from 0 to 1.
fn shade(strength: f64) -> Style {
    let step = (strength * (SHADES.len() - 1) as f64).round() as usize;
    Style::new().on_color256(SHADES[step]).color256(if step < FIRST_LIGHT_SHADE { 231 } else { 16 })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(gain_db: Vec<Vec<Option<f64>>>) -> String {
        let labels: Vec<String> = (0..gain_db.len()).map(|rx| format!("detector {rx}")).collect();
        let gains = LinkGains { transmitters: (0..gain_db[0].len() as u32).collect(), gain_db };
        let mut page = Page::default();
        draw(&mut page, "front end", &labels, &gains, "is under its own noise");
        console::strip_ansi_codes(page.text()).into_owned()
    }

    #[test]
    fn marks_links_under_their_noise() {
        assert_eq!(
            drawn(vec![vec![Some(-0.01), None, Some(-12.34)]]),
            "front end       0     1     2\n\
             detector 0    0.0     . -12.3\n\
             . marks a link that is under its own noise\n\n"
        );
    }

    #[test]
    fn the_weakest_optical_links_fit_80_columns() {
        let text = drawn(vec![vec![Some(-145.0); 64]; 4]);
        assert!(text.lines().all(|line| line.len() <= 80));
        assert_eq!(text.matches(" -145").count(), 256);
    }
}

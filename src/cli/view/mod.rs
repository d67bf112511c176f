//! The parts of which summaries are made. They fit 80 columns, and need no colour.

mod data_pilots;
mod funnel;
mod matrix;
mod page;
mod payloads;
mod pilots;
mod place;
mod radio;

use std::fmt::Display;
use std::path::Path;

pub use data_pilots::data_pilots;
pub use funnel::funnel;
pub use matrix::{link_budget, link_gains};
pub use page::Page;
pub use payloads::{clipping, payloads};
pub use pilots::{assignments, cover, pilot_table};
pub use place::{detector_label, indices};
pub use radio::radio;

use crate::config::Config;
use crate::estimate::Domain;
use crate::experiment::Reception;
use crate::run::SetInfo;
use crate::units::Unit;

/// The waveform, and what its simulated channel joins.
pub fn heading(page: &mut Page, config: &Config) {
    let (phy, simulation) = (&config.waveform.phy, &config.simulation);
    page.title(&phy.description);
    page.line(format!(
        "{} to {}, channel \"{}\", SNR {}",
        counted(simulation.truth.transmitters(), phy.transmitter_noun),
        counted(simulation.truth.receivers(), receiver_noun(config)),
        simulation.model,
        Unit::Decibel.format(simulation.snr_db),
    ));
    page.gap();
}

/// The last lines of a run: its sets, its speed, and where it went.
pub fn run_ending(page: &mut Page, reception: &Reception, folder: Option<&Path>) {
    let describe = |set: &SetInfo| {
        let SetInfo { name, layout, receivers, rows, .. } = set;
        let (transmitters, entries) = (layout.transmitters.len(), layout.axis.len());
        let entry = if layout.domain == Domain::Delay { "taps" } else { "tones" };
        format!("{rows} of {receivers} rx x {transmitters} tx x {entries} {entry} in {name}")
    };
    page.list("Estimates", reception.sets.iter().map(describe));
    super::refining::describe(page, &reception.summary[crate::run::REFINED]);
    let (seconds, factor) = (reception.received.seconds, reception.received.realtime_factor);
    let pace = match factor {
        1.0.. => format!("{factor:.1} times faster than real time"),
        _ => format!("{:.1} times slower than real time", 1.0 / factor),
    };
    // A radio sets the pace itself.
    let pace =
        if reception.summary.get("radio").is_some() { String::new() } else { format!(", {pace}") };
    page.field("Took", Unit::Second.format(seconds) + &pace);
    match folder {
        Some(folder) => page.field("Saved", format!("in the run folder {}", folder.display())),
        None => page.field("Saved", "nothing; add -o FOLDER to keep the frames and estimates"),
    }
}

/// The shape and the duration of a signal.
pub fn samples(samples: u64, channels: usize, rate_hz: f64) -> String {
    format!(
        "{samples} samples x {} at {} ({})",
        counted(channels, "channel"),
        Unit::SamplesPerSecond.format(rate_hz),
        Unit::Second.format(samples as f64 / rate_hz),
    )
}

/// `1 frame`, `2 frames`.
pub fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Someone's text without the characters that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn receiver_noun(config: &Config) -> &'static str {
    if config.layout().detectors.is_empty() { "antenna" } else { "detector" }
}

/// A name from the config, cut to fit a column.
fn short_name(name: &str) -> String {
    console::truncate_str(&printable(name), 12, "~").into_owned()
}

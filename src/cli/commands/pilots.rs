//! `pilotwave pilots`.

use std::path::PathBuf;

use crate::Result;
use crate::cli::options::Common;
use crate::cli::view::{self, Page, counted};
use crate::config::Config;
use crate::experiment::{self, PilotMap};
use crate::units::Unit::{Hertz, Second};

/// Show which transmitter sends what, where and when
#[derive(clap::Args)]
#[command(
    after_help = "-o FILE.npy writes the values as complex64 [transmitter, symbol, tone or chip].\n\
                        -o FILE.csv or -o - writes a line for each value that is not zero."
)]
pub struct Arguments {
    /// The config; `pilotwave init` lists examples
    config: PathBuf,
    /// Show the pilots inside the data symbols, and not the training field
    #[arg(long)]
    data: bool,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let config = common.config(&self.config)?;
        if self.data {
            return show_data_pilots(&config, common);
        }
        if let Some(path) = common.output_file()? {
            experiment::write_pilots(&config, path, common.force)?;
        }
        let map = experiment::pilots(&config);
        common.report(&map, || summary(&config, &map, common))
    }
}

fn show_data_pilots(config: &Config, common: &Common) -> Result<()> {
    let table = experiment::data_pilots(config)?;
    if let Some(path) = common.output_file()? {
        experiment::write_data_pilots(&table, path, common.force)?;
    }
    common.report(&table, || {
        let mut page = Page::default();
        page.title(&config.waveform.phy.description);
        page.gap();
        view::data_pilots(&mut page, &table);
        values(&mut page, [table.streams, table.symbols, table.tones.len()], common);
        page
    })
}

fn summary(config: &Config, map: &PilotMap, common: &Common) -> Page {
    let mut page = Page::default();
    page.title(&config.waveform.phy.description);
    if common.output.is_none() {
        page.gap();
        view::pilot_table(&mut page, config, &map.transmitters);
    }
    let (symbols, length) = (counted(map.symbols, "symbol"), Second.format(map.symbol_s));
    let slots = counted(map.symbols, "slot");
    page.field(
        "When",
        match map.chips {
            Some(chips) => format!("{slots} of {length}: a prefix and {chips} chips"),
            None => format!("{symbols} of {length}, all transmitters at once"),
        },
    );
    if let Some(start_s) = map.start_s {
        page.field("", format!("from {} after the start of the frame", Second.format(start_s)));
    }
    if let [first, .., last] = map.tones[..] {
        let [lowest, highest, spacing] =
            [first, last, 1].map(|tone| Hertz.format(f64::from(tone) * map.tone_spacing_hz));
        page.field("Where", format!("{} tones from {first} to {last}", map.tones.len()));
        page.field("", format!("{lowest} to {highest}, {spacing} apart"));
    }
    if !map.shared_tones.is_empty() {
        let tones: Vec<String> = map.shared_tones.iter().map(i32::to_string).collect();
        let cover = view::cover(&map.shared_cover);
        page.field("Shared tones", tones.join(" "));
        page.field("", format!("on these every transmitter has the cover {cover}"));
    }
    let shape = [map.transmitters.len(), map.symbols, map.chips.unwrap_or(map.tones.len())];
    values(&mut page, shape, common);
    if config.transmitter().data_pilots().is_some_and(|table| table.symbols > 0) {
        page.field("Data", "add --data to see the pilots inside the data symbols");
    }
    page
}

fn values(page: &mut Page, shape: [usize; 3], common: &Common) {
    match &common.output {
        Some(path) => page.field("Written", format!("{}, for {shape:?} values", path.display())),
        None => page.field("Values", "add -o FILE.npy or -o FILE.csv to write them"),
    }
}

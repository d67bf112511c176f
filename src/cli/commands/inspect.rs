//! `pilotwave inspect`.

use std::path::PathBuf;

use crate::Result;
use crate::cli::input::Reading;
use crate::cli::options::{Common, write_json};
use crate::cli::view::{self, Page, counted};
use crate::experiment::{self, ChannelFigures, Inspection};
use crate::units::Unit;

const HEAD: [&str; 9] =
    ["channel", "level", "peak", "floor", "DC", "image", "clipped", "bursts", "busy"];

/// Describe a capture and its faults
#[derive(clap::Args)]
#[command(after_help = "A raw file needs no --format or --rate. -o FILE saves the result as JSON.")]
pub struct Arguments {
    /// A capture, or - for standard input
    input: PathBuf,
    /// Read every sample, and not only stretches spread over a long capture, and check its SHA-512
    #[arg(long)]
    whole: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let (output, reading) = (common.output_file()?, self.reading.options()?);
        let inspection = experiment::inspect(&self.input, &reading, self.whole, &common.options())?;
        output.map(|path| write_json(path, common.force, &inspection)).transpose()?;
        common.report(&inspection, || summary(&inspection))
    }
}

fn summary(inspection: &Inspection) -> Page {
    let Inspection { path, format, examined_samples, .. } = inspection;
    let mut page = Page::default();
    page.title(if path == "-" { "standard input" } else { path });
    page.line(format!("{}, {format}, {}", shape(inspection), inspection.container));
    page.gap();
    let figures = inspection.by_channel.iter().enumerate().map(row);
    page.table(&std::iter::once(HEAD.map(String::from).into()).chain(figures).collect::<Vec<_>>());
    page.field("Levels", "in dB from full scale; the image in dB from its signal");
    if inspection.format_is_guessed {
        let doubt = "bytes do not tell real from complex, nor the number of channels";
        page.field("Type", format!("likely {format}; {doubt}"));
    } else if inspection.likely_format == Some(*format) {
        page.field("Type", format!("the bytes look like {format} too"));
    }
    page.list("Notes", inspection.notes.iter().cloned());
    page.list("Checksum", inspection.checksum_holds.filter(|&holds| holds).map(|_| "holds".into()));
    page.list("Centre", inspection.frequency_hz.map(|hz| Unit::Hertz.format(hz)));
    if !inspection.is_whole {
        page.field("Examined", format!("only {examined_samples} samples; --whole reads all"));
    }
    page.list("Faults", inspection.faults.iter().map(|fault| format!("- {}", fault.text)));
    if inspection.faults.is_empty() {
        page.field("Faults", "none found");
    }
    page
}

fn shape(inspection: &Inspection) -> String {
    let &Inspection { samples, channels, sample_rate, .. } = inspection;
    if let (Some(samples), Some(rate_hz)) = (samples, sample_rate) {
        return view::samples(samples, channels, rate_hz);
    }
    let length = samples.map_or("a stream".into(), |samples| counted(samples, "sample"));
    let rate = sample_rate.map_or("an unknown rate".into(), |hz| Unit::SamplesPerSecond.format(hz));
    format!("{length} x {} at {rate}", counted(channels, "channel"))
}

fn row((channel, figures): (usize, &ChannelFigures)) -> Vec<String> {
    let level = |db: f64| if db == -200.0 { "none".into() } else { format!("{db:.1}") };
    vec![
        channel.to_string(),
        level(figures.level_db),
        level(figures.peak_db),
        level(figures.noise_floor_db),
        level(figures.dc_db),
        figures.image_db.map_or("-".into(), level),
        figures.clipped_values.to_string(),
        figures.bursts.to_string(),
        format!("{:.1}%", 100.0 * figures.burst_share),
    ]
}

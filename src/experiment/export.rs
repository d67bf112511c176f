//! A run into another program's format.

use std::path::Path;

use super::output::write_file;
use crate::Result;
use crate::run::Run;
use crate::run::export::Pcapng;

/// What a run can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ExportFormat {
    /// The packets of a Wi-Fi run with radiotap headers, for Wireshark
    Pcapng,
}

/// What an export wrote.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// The number of items.
    pub count: u64,
    /// What one item is called, such as `packet`.
    pub item: &'static str,
}

/// Writes `run` to `path`, or to standard output for `-`. Only with `force` is a file replaced.
pub fn export(run: &Run, format: ExportFormat, path: &Path, force: bool) -> Result<Exported> {
    match format {
        ExportFormat::Pcapng => {
            let (pcapng, mut count) = (Pcapng::new(run)?, 0);
            write_file(path, force, |output| pcapng.write(output).map(|written| count = written))?;
            Ok(Exported { count, item: "packet" })
        }
    }
}

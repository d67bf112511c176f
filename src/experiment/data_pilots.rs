//! The pilots inside the data symbols.

use std::io::{self, Write};
use std::path::Path;

use super::output::{create, write_file};
use super::pilots::{ValueFile, pair};
use crate::config::Config;
use crate::phy::DataPilotTable;
use crate::run::write_npy;
use crate::{Error, Result};

/// The pilots of a config's data symbols.
pub fn data_pilots(config: &Config) -> Result<DataPilotTable> {
    match config.transmitter().data_pilots() {
        Some(table) if table.symbols > 0 => Ok(table),
        Some(_) => {
            let problem = "these frames have no data symbols";
            Err(Error::setting("--data", problem, "set waveform.payload_bytes"))
        }
        None => {
            let problem = "this PHY lists no pilots in its data symbols";
            Err(Error::setting("--data", problem, "leave it out to see the training field"))
        }
    }
}

/// Writes `table` as [`write_pilots`](super::write_pilots) does a training field.
pub fn write_data_pilots(table: &DataPilotTable, path: &Path, force: bool) -> Result<()> {
    match ValueFile::named(path)? {
        ValueFile::Npy => {
            create(path, force)?;
            write_npy(path, &[table.streams, table.symbols, table.tones.len()], &table.values)
        }
        ValueFile::Csv => write_file(path, force, |output| write_csv(table, output)),
    }
}

fn write_csv(table: &DataPilotTable, output: &mut dyn Write) -> io::Result<()> {
    writeln!(output, "transmitter,symbol,tone,real,imaginary")?;
    for (row, values) in table.values.chunks(table.tones.len()).enumerate() {
        let (stream, symbol) = (row / table.symbols, row % table.symbols);
        for (tone, [re, im]) in table.tones.iter().zip(values.iter().copied().map(pair)) {
            writeln!(output, "{stream},{symbol},{tone},{re},{im}")?;
        }
    }
    Ok(())
}

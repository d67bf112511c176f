//! One table with a line for each entry of each estimate.

use std::io::{self, Write};

use super::csv_text;
use super::table::{INTEGERS, NUMBERS, SetRows, TEXTS, Table};
use crate::estimate::{Domain, Estimate};

/// A line has the first so many of `NUMBERS`: its row, frame, sample and time.
const FRAME_NUMBERS: usize = INTEGERS + 1;
const ENTRY: &str = "rx,receiver_name,tx,transmitter,transmitter_name,frequency_hz,delay_s,real,imaginary,measured,variance";

/// Writes the entries of `table` that are present.
pub(crate) fn write_csv(table: &Table<'_>, output: &mut dyn Write) -> io::Result<()> {
    writeln!(output, "set,{},{},{ENTRY}", NUMBERS[..FRAME_NUMBERS].join(","), TEXTS.join(","))?;
    table.sets.iter().try_for_each(|set| write_set(table, set, output))
}

fn write_set(table: &Table<'_>, set: &SetRows, output: &mut dyn Write) -> io::Result<()> {
    let layout = &set.example.layout;
    let [receivers, transmitters] =
        table.names(set).map(|names| names.into_iter().map(cell).collect::<Vec<_>>());
    let place = |at: &f64| match layout.domain {
        Domain::Frequency => format!("{at},"),
        Domain::Delay => format!(",{at:e}"),
    };
    let axis: Vec<String> = layout.axis.iter().map(place).collect();
    let mut estimate: Estimate = set.example.clone();
    table.records(set, |record| {
        let row = record.number("row") as u64;
        table.run.read_row(&set.name, row, &mut estimate).map_err(io::Error::other)?;
        let numbers = record.numbers[..FRAME_NUMBERS].iter().map(f64::to_string);
        let texts = (0..TEXTS.len()).map(|column| cell(record.text(column)));
        let frame = [cell(&set.name)].into_iter().chain(numbers).chain(texts);
        let frame = frame.collect::<Vec<_>>().join(",");
        for (link, h) in estimate.h.chunks(axis.len()).enumerate() {
            let (rx, tx) = (link / transmitters.len(), link % transmitters.len());
            let (index, first) = (layout.transmitters[tx], tx * axis.len());
            let ends = format!("{frame},{rx},{},{tx},{index},{}", receivers[rx], transmitters[tx]);
            for (entry, (h, place)) in (first..).zip(h.iter().zip(&axis)) {
                let (share, measured) = (layout.profile[entry], u8::from(layout.measured[entry]));
                if share.is_finite() {
                    let variance = estimate.variance[link] * share;
                    writeln!(
                        output,
                        "{ends},{place},{:e},{:e},{measured},{variance:e}",
                        h.re, h.im
                    )?;
                }
            }
        }
        Ok(())
    })
}

/// Quoted, since some spreadsheets also split at semicolons and spaces.
fn cell(text: &str) -> String {
    if text.is_empty() {
        return String::new();
    }
    format!("\"{}\"", csv_text(text).replace('"', "\"\""))
}

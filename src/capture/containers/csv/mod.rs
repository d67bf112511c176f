//! Tables of text, as oscilloscopes and spreadsheets save them: one sample a row.

mod heading;
mod lines;
mod table;
mod trend;

use std::io::{self, Read};

use heading::Heading;
use lines::Lines;
use table::{Table, is_comment};
use trend::Trend;

use super::labels::iq_order;
use crate::capture::layout::{Layout, Track};
use crate::capture::limits::{channel_count, flaw, listed, misuse};
use crate::capture::origin::{Bytes, Origin, REPLAY_BYTES};
use crate::capture::{CaptureOptions, SampleFormat};
use crate::units::Unit;

/// Two rates that differ by less than this fraction are taken for the same.
const SAME_RATE: f64 = 1e-2;

/// Whether a text holds a table of numbers.
pub(in crate::capture) fn has_rows(origin: &Origin) -> bool {
    let is_named_so = origin.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
    let is_long = |table: Table| {
        let text = origin.text()?;
        let mut rows = Rows::new(&text, &table)?;
        (0..trend::FEWEST_ROWS).try_fold(true, |all, _| io::Result::Ok(all && rows.advance()?))
    };
    let table = origin.text().and_then(|text| Table::find(&text));
    table.is_ok_and(|table| is_named_so || is_long(table).unwrap_or(false))
}

pub(super) fn describe(origin: &Origin, options: &CaptureOptions) -> io::Result<Layout> {
    let text = origin.text()?;
    let table = Table::find(&text)?;
    let (headings, (trends, rows)) = (table.headings(), survey(&text, &table)?);
    let is_axis = |&n: &usize| headings[n].is_time || headings[n].is_index || trends[n].is_axis();
    let (axes, mut data): (Vec<usize>, Vec<usize>) = (0..headings.len()).partition(is_axis);
    if data.is_empty() {
        return Err(flaw("its only columns are times or row numbers", "save the samples too"));
    }
    let names: Vec<&str> = data.iter().map(|&n| headings[n].name.as_str()).collect();
    let order = iq_order(&names).filter(|_| options.iq != Some(false) && options.select.is_empty());
    let format = SampleFormat::CF32.with_real(order.is_none());
    let channels = channel_count(data.len() as u64 / if order.is_some() { 2 } else { 1 })?;
    if let Some(order) = order {
        data = order.iter().map(|&place| data[place]).collect();
    }

    let columns: Vec<(usize, f64)> = data.iter().map(|&n| (n, headings[n].factor)).collect();
    let mut samples = samples_of(&text, table.clone(), columns);
    samples.len = rows.map(|rows| rows * (channels * format.bytes()) as u64);
    let mut layout = Layout::new("csv", vec![Track::new(samples, format, channels)]);
    for (channel, name) in layout.channels.iter_mut().zip(names).filter(|_| format.is_real()) {
        channel.name = name.to_owned();
    }
    if data.iter().all(|&n| !headings[n].name.is_empty()) {
        let names = listed(data.iter().map(|&n| headings[n].name.as_str()));
        layout.notes.push(format!("the columns of samples are {names}"));
    }
    let settings = table.settings();
    layout.frequency_hz = settings.frequency_hz;
    let axis = axes.iter().find(|&&n| headings[n].is_time).or(axes.last());
    let axis = axis.map(|&n| (&headings[n], &trends[n]));
    layout.rate_hz = rate(axis, settings.rate_hz(), options.rate_hz, &mut layout)?;
    Ok(layout)
}

/// The rate that the user gives, or else the preamble if the time column bears it out, or else
/// the time column.
fn rate(
    axis: Option<(&Heading, &Trend)>,
    stated_hz: Option<f64>,
    given_hz: Option<f64>,
    layout: &mut Layout,
) -> io::Result<Option<f64>> {
    let show = |rate_hz: f64| Unit::SamplesPerSecond.format(rate_hz);
    let agree = |a: f64, b: f64| (a / b - 1.0).abs() < SAME_RATE;
    let uneven = axis.and_then(|(_, trend)| trend.uneven_line());
    if let Some(line) = uneven {
        let path = layout.shown().display();
        let problem = format!("the rows of {path} are not evenly spaced in time at line {line}");
        let cure = "if rows are missing or out of order, export it again; if the times are only \
                    rounded, give --rate";
        match given_hz.or(stated_hz) {
            None => return Err(misuse("--rate", problem, cure)),
            Some(_) => layout.warnings.push(format!("{problem}; they were read as if they were")),
        }
    }
    let timed =
        axis.filter(|(heading, trend)| heading.is_time || !(heading.is_index || trend.counts()));
    let timed_hz =
        timed.filter(|_| uneven.is_none()).and_then(|(h, trend)| trend.rate_hz(h.factor));
    let stated_hz = stated_hz.filter(|&stated| timed_hz.is_none_or(|timed| agree(stated, timed)));
    match (given_hz, stated_hz, timed_hz) {
        (Some(given), Some(own), _) | (Some(given), _, Some(own)) if !agree(given, own) => {
            layout.notes.push(format!("--rate replaces the file's {}", show(own)));
        }
        (None, None, Some(own)) => {
            layout.notes.push(format!("the rate, {}, is taken from the time column", show(own)));
        }
        _ => {}
    }
    Ok(given_hz.or(stated_hz).or(timed_hz))
}

/// Reads every row, so that a fault is found before any work. Of a pipe it reads only the start,
/// and so cannot count the rows.
fn survey(text: &Origin, table: &Table) -> io::Result<(Vec<Trend>, Option<u64>)> {
    let (mut rows, mut trends) =
        (Rows::new(text, table)?, vec![Trend::default(); table.columns.len()]);
    let (mut count, mut bytes) = (0, 0);
    while rows.advance()? {
        for (trend, &value) in trends.iter_mut().zip(&rows.values) {
            trend.add(value, rows.lines.number);
        }
        (count, bytes) = (count + 1, bytes + rows.lines.text.len() as u64 + 2);
        if text.is_pipe && bytes > REPLAY_BYTES / 4 {
            return Ok((trends, None));
        }
    }
    Ok((trends, Some(count)))
}

/// The rows of a table, one at a time.
struct Rows {
    lines: Lines,
    table: Table,
    values: Vec<f64>,
}

impl Rows {
    fn new(text: &Origin, table: &Table) -> io::Result<Self> {
        Ok(Self { lines: Lines::new(text.open()?), table: table.clone(), values: Vec::new() })
    }

    fn advance(&mut self) -> io::Result<bool> {
        while self.lines.advance()? {
            if self.lines.number >= self.table.first_line && !is_comment(&self.lines.text) {
                return self.table.parse(&self.lines, &mut self.values).map(|()| true);
            }
        }
        Ok(false)
    }
}

/// The `columns` of a table, each times its factor, as interleaved floats.
fn samples_of(text: &Origin, table: Table, columns: Vec<(usize, f64)>) -> Origin {
    text.through(4, move |input, _| {
        let rows = Rows { lines: Lines::new(input), table: table.clone(), values: Vec::new() };
        Ok(Box::new(Floats { rows, columns: columns.clone(), ready: io::Cursor::default() }))
    })
}

struct Floats {
    rows: Rows,
    columns: Vec<(usize, f64)>,
    ready: io::Cursor<Vec<u8>>,
}

impl Read for Floats {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.ready.set_position(0);
            let ready = self.ready.get_mut();
            ready.clear();
            while (ready.is_empty()
                || ready.len() < bytes.len() && self.rows.lines.has_more_ready())
                && self.rows.advance()?
            {
                for &(column, factor) in &self.columns {
                    ready.extend(((self.rows.values[column] * factor) as f32).to_le_bytes());
                }
            }
        }
        self.ready.read(bytes)
    }
}

impl Bytes for Floats {}

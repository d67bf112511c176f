//! Points and trials as rows, for JSON and CSV.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::Sweep;
use super::point::Point;
use crate::Result;
use crate::experiment::output::write_file;
use crate::run::export::csv_text;

/// Cells by the names of their columns.
pub type Row = Map<String, Value>;

impl Sweep {
    /// The design, the value of each axis in its base unit, the budget, and then the figures.
    pub(super) fn row(&self, point: &Point) -> Row {
        let mut row = Row::from_iter([("design".into(), json!(self.designs[point.design].name))]);
        for (axis, &place) in self.axes.iter().zip(&point.choice) {
            let value = axis.number(place).map_or_else(|| json!(axis.label(place)), |x| json!(x));
            row.insert(axis.key.clone(), value);
        }
        row.insert("equal".into(), json!(point.budget));
        row.extend(json!(point.figures).as_object().cloned().unwrap_or_default());
        row
    }

    /// The row of a point of one trial, whose number and seed stand in place of the intervals.
    pub(super) fn trial_row(&self, point: &Point, trial: u64) -> Row {
        let mut row = self.row(point);
        row.retain(|name, _| {
            name != "trials" && !name.contains("_low") && !name.contains("_high")
                || name.contains('.')
        });
        row.extend([("trial".into(), json!(trial)), ("seed".into(), json!(self.seed_of(trial)))]);
        row
    }
}

/// Writes `rows` under the names of the first. What is not known is an empty cell.
pub fn write_csv(path: &Path, rows: impl Iterator<Item = Row>) -> Result<()> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => csv_text(text).into_owned(),
        Value::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        other => other.to_string(),
    };
    write_file(path, true, |output| {
        let mut table = csv::Writer::from_writer(output);
        for (place, row) in rows.enumerate() {
            if place == 0 {
                table.write_record(row.keys().map(|name| csv_text(name).into_owned()))?;
            }
            table.write_record(row.values().map(cell))?;
        }
        table.flush()
    })
}

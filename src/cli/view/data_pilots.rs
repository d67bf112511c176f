//! The pilots of the first data symbols.

use super::{Page, counted};
use crate::Complex;
use crate::phy::DataPilotTable;

/// The symbols that are shown of each stream.
const SHOWN_SYMBOLS: usize = 4;

/// Adds the pilots of each stream and symbol as one phase times a row of signs.
pub fn data_pilots(page: &mut Page, table: &DataPilotTable) {
    let head = ["Stream", "Symbol", "Phase", "Signs from the lowest tone"];
    let mut rows = vec![head.map(String::from).to_vec()];
    for stream in 0..table.streams {
        for symbol in 0..table.symbols.min(SHOWN_SYMBOLS) {
            let values = table.row(stream, symbol);
            let degrees = (values[0].arg().to_degrees().round() as i32).rem_euclid(180);
            let back = Complex::cis(-(degrees as f32).to_radians());
            let signs = values.iter().map(|value| if (value * back).re > 0.0 { '+' } else { '-' });
            let phase = format!("{degrees}\u{b0}");
            rows.push(vec![stream.to_string(), symbol.to_string(), phase, signs.collect()]);
        }
    }
    page.table(&rows);
    let tones: Vec<String> = table.tones.iter().map(i32::to_string).collect();
    page.field("When", format!("in {} of each frame", counted(table.symbols, "data symbol")));
    page.field("Where", tones.join(" "));
}

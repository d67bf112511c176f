//! The pilots inside a frame's data symbols, as a table for people.

use serde::{Serialize, Serializer};

use crate::Complex;

/// What each stream sends on each pilot tone of each data symbol.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DataPilotTable {
    /// The pilot tones, rising, counted from the centre of the band.
    pub tones: Vec<i32>,
    /// The number of space-time streams.
    pub streams: usize,
    /// The number of data symbols.
    pub symbols: usize,
    /// `[stream, symbol, tone]`, of magnitude 1 and before any cyclic shift. In JSON each is its
    /// real and its imaginary part.
    #[serde(serialize_with = "pairs")]
    pub values: Vec<Complex>,
}

impl DataPilotTable {
    /// The pilots of one symbol of one stream.
    pub fn row(&self, stream: usize, symbol: usize) -> &[Complex] {
        &self.values[(stream * self.symbols + symbol) * self.tones.len()..][..self.tones.len()]
    }
}

fn pairs<S: Serializer>(values: &[Complex], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(values.iter().map(|value| [value.re + 0.0, value.im + 0.0]))
}

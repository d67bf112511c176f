//! The sending side.

use std::f32::consts::TAU;
use std::sync::Arc;

use super::EdmgSettings;
use super::data::Encoder;
use super::format::{Format, STF_PERIODS, period};
use super::header::Header;
use super::header_field::{header_values, known_values};
use crate::phy::{
    Burst, Content, DataPilotTable, Framer, Grid, Modulator, Stream, TRANSMIT_RMS, Transmitter,
    payload,
};
use crate::pilot::edmg::{common_shift, sequence, stf_value};
use crate::pilot::{PilotPlan, SymbolShape};
use crate::{Complex, Result};

/// Each chain sends the header later than the one before by 4 chips: this share of a symbol.
const CYCLIC_SHIFT: f32 = 6.0 / 512.0;

/// Sends EDMG OFDM frames, one channel for each stream.
#[derive(Clone, Debug)]
pub struct EdmgTransmitter {
    format: Format,
    plan: Arc<PilotPlan>,
    preamble: Preamble,
    stand_ins: Vec<&'static str>,
}

/// The fields before the data, which are the same in every frame.
type Preamble = [(&'static str, Content); 3];

impl EdmgTransmitter {
    /// Checks `settings` and prepares the fields.
    pub fn new(settings: &EdmgSettings) -> Result<Self> {
        let format = settings.format()?;
        let plan = Arc::new(format.cef());
        let preamble = [
            ("edmg-stf", stf(&format)),
            ("header", header(&format)),
            ("edmg-cef", Content::Pilots(Arc::clone(&plan))),
        ];
        Ok(Self { format, plan, preamble, stand_ins: settings.stand_ins() })
    }
}

impl Transmitter for EdmgTransmitter {
    fn stream(&self) -> Stream {
        let sample_rate_hz = self.format.bonding.sample_rate_hz();
        Stream { sample_rate_hz, channels: self.format.streams, real: false }
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        Some(&self.plan)
    }

    fn data_pilots(&self) -> Option<DataPilotTable> {
        let (Format { bonding, streams, .. }, symbols) = (self.format, self.format.data_symbols());
        let row = |row: usize| {
            let (stream, symbol) = (row / symbols, row % symbols);
            sequence(bonding, stream).map(move |sign| common_shift(streams, stream, symbol) * sign)
        };
        let values = (0..streams * symbols).flat_map(row).collect();
        Some(DataPilotTable { tones: bonding.pilot_tones().collect(), streams, symbols, values })
    }

    fn stand_ins(&self) -> Vec<&'static str> {
        self.stand_ins.clone()
    }

    fn frame_samples(&self) -> usize {
        self.format.samples()
    }

    fn payload_bytes(&self) -> usize {
        self.format.payload_bytes
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        payload::test_payload(seed, index, self.format.payload_bytes, payload);
    }

    fn framer(&self) -> Box<dyn Framer> {
        let (format, preamble) = (self.format, self.preamble.clone());
        Box::new(EdmgFramer { format, preamble, encoder: Encoder::new(format) })
    }
}

struct EdmgFramer {
    format: Format,
    preamble: Preamble,
    encoder: Encoder,
}

impl Framer for EdmgFramer {
    fn frame(&mut self, _index: u64, payload: &[u8], grid: &mut Grid) {
        for (label, content) in &self.preamble {
            grid.add(label, content.clone());
        }
        let format = &self.format;
        if format.payload_bytes > 0 {
            let field = grid.add_symbols(
                "data",
                format.data_shape(),
                format.data_symbols(),
                format.streams,
            );
            self.encoder.encode(payload, field);
        }
    }
}

/// One period on every fourth tone, whose prefix is the other 29.
fn stf(format: &Format) -> Content {
    let (bonding, body) = (format.bonding, period(format.bonding));
    let tones = bonding.tones().filter(|tone| tone % 4 == 0);
    let amplitude = TRANSMIT_RMS / (tones.clone().count() as f32).sqrt();
    let shape = SymbolShape { body, prefix: (STF_PERIODS - 1) * body };
    modulated(format, shape, 1, |stream, _, bins| {
        for tone in tones.clone() {
            bins[bonding.bin(tone) / 4] = stf_value(bonding, stream, tone) * amplitude;
        }
    })
}

fn header(format: &Format) -> Content {
    let (bonding, amplitude) = (format.bonding, format.bonding.amplitude(TRANSMIT_RMS));
    let symbols = [known_values(bonding), header_values(bonding, Header::of(format))];
    modulated(format, bonding.long_symbol(), symbols.len(), |chain, symbol, bins| {
        for (tone, value) in bonding.tones().zip(&symbols[symbol]) {
            let turns = (CYCLIC_SHIFT * chain as f32 * tone as f32).fract();
            bins[bonding.bin(tone)] = value * Complex::from_polar(amplitude, -TAU * turns);
        }
    })
}

/// The samples of a field whose bins `fill` writes for each chain and symbol.
fn modulated(
    format: &Format,
    shape: SymbolShape,
    symbols: usize,
    fill: impl Fn(usize, usize, &mut [Complex]),
) -> Content {
    let (mut grid, mut burst) = (Grid::default(), Burst::default());
    let field = grid.add_symbols("", shape, symbols, format.streams);
    for chain in 0..format.streams {
        (0..symbols).for_each(|symbol| fill(chain, symbol, field.symbol_mut(chain, symbol)));
    }
    burst.clear(format.streams);
    Modulator::default().modulate(&grid, &mut burst);
    Content::Samples(Arc::new(burst.signal))
}

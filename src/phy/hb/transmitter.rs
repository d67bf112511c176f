//! The sending side.

use std::sync::Arc;

use super::HbSettings;
use super::format::{Format, PERIODS_PER_SYMBOL, PREAMBLE_PERIODS, sign};
use super::header::Header;
use crate::coding::Constellation;
use crate::phy::{Burst, Content, Framer, Grid, Modulator, Stream, Transmitter};
use crate::pilot::{PilotPlan, SymbolShape};
use crate::{Complex, Error, Result};

/// Sends HB-PHY sounding frames, one channel for each front end.
#[derive(Clone, Debug)]
pub struct HbTransmitter {
    stream: Stream,
    plan: Arc<PilotPlan>,
    frame_samples: usize,
    framer: HbFramer,
}

impl HbTransmitter {
    /// Checks `settings` and prepares the fields.
    pub fn new(settings: &HbSettings) -> Result<Self> {
        if settings.payload_bytes > 0 {
            let problem = "HB-PHY frames are sent without a payload";
            return Err(Error::setting("waveform.payload_bytes", problem, "set it to 0"));
        }
        let pilots = settings.pilots()?;
        let format =
            Format { subcarriers: pilots.subcarriers, scrambler_advance: pilots.scrambler_advance };
        let plan = Arc::new(format.training(&pilots, &settings.ofes).0);
        let (shape, header) = (format.header_shape(), Header::sounding(format, &pilots));
        let mut fields = vec![
            ("preamble", preamble(format)),
            (
                "channel-estimation",
                modulated(format, shape, &format.estimation_values(), &[1.0; 2]),
            ),
            ("header", modulated(format, shape, &header_values(format, &header), &[1.0])),
        ];
        if pilots.symbols > 0 {
            fields.push(("mimo-pilots", Content::Pilots(Arc::clone(&plan))));
        }
        let channels = settings.ofes.len();
        Ok(Self {
            stream: Stream { sample_rate_hz: format.bandwidth_hz(), channels, real: false },
            plan,
            frame_samples: format.pilots_end(&pilots),
            framer: HbFramer { fields },
        })
    }
}

impl Transmitter for HbTransmitter {
    fn stream(&self) -> Stream {
        self.stream
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        Some(&self.plan)
    }

    fn frame_samples(&self) -> usize {
        self.frame_samples
    }

    fn payload_bytes(&self) -> usize {
        0
    }

    fn test_payload(&self, _seed: u64, _index: u64, payload: &mut Vec<u8>) {
        payload.clear();
    }

    fn framer(&self) -> Box<dyn Framer> {
        Box::new(self.framer.clone())
    }
}

/// All sounding frames of a plan are alike.
#[derive(Clone, Debug)]
struct HbFramer {
    fields: Vec<(&'static str, Content)>,
}

impl Framer for HbFramer {
    fn frame(&mut self, _index: u64, _payload: &[u8], grid: &mut Grid) {
        for (label, content) in &self.fields {
            grid.add(label, content.clone());
        }
    }
}

fn preamble(format: Format) -> Content {
    let signs: Vec<f32> = (0..PREAMBLE_PERIODS).step_by(PERIODS_PER_SYMBOL).map(sign).collect();
    let shape = SymbolShape { body: format.subcarriers, prefix: 0 };
    modulated(format, shape, &format.preamble_values(), &signs)
}

/// The codeword, repeated to fill the symbol at two bits a subcarrier.
fn header_values(format: Format, header: &Header) -> Vec<Complex> {
    let (word, factors) = (header.codeword(), format.header_factors());
    let bits: Vec<u8> = (0..2 * factors.len()).map(|bit| word[Header::coded_bit(bit)]).collect();
    let mut points = vec![Complex::ZERO; factors.len()];
    Constellation::hb(2).map(&bits, &mut points);
    points.iter().zip(factors).map(|(point, factor)| point * factor).collect()
}

/// One symbol of `values` for each of `signs`, the same from every front end.
fn modulated(format: Format, shape: SymbolShape, values: &[Complex], signs: &[f32]) -> Content {
    let (mut grid, mut burst) = (Grid::default(), Burst::default());
    let field = grid.add_symbols("", shape, signs.len(), 1);
    for (symbol, sign) in signs.iter().enumerate() {
        let bins = field.symbol_mut(0, symbol);
        format.bins().zip(values).for_each(|(bin, value)| bins[bin] = value * sign);
    }
    burst.clear(1);
    Modulator::default().modulate(&grid, &mut burst);
    Content::Samples(Arc::new(burst.signal))
}

//! The sending side.

use std::sync::Arc;

use super::HbSettings;
use super::format::{Format, PERIODS_PER_SYMBOL, PREAMBLE_PERIODS, sign};
use super::header::Header;
use super::payload::{Encoder, Payload};
use super::precoder::{Mix, blend};
use crate::coding::Constellation;
use crate::phy::{Burst, Content, Framer, Grid, Modulator, Stream, Transmitter, payload};
use crate::pilot::{PilotPlan, SymbolShape};
use crate::{Complex, Result};

/// Sends HB-PHY frames, one channel for each front end.
#[derive(Clone, Debug)]
pub struct HbTransmitter {
    stream: Stream,
    plan: Arc<PilotPlan>,
    frame_samples: usize,
    payload_bytes: usize,
    framer: HbFramer,
}

impl HbTransmitter {
    /// Checks `settings` and prepares the fields.
    pub fn new(settings: &HbSettings) -> Result<Self> {
        let (pilots, format) = (settings.pilots()?, settings.format(settings.real)?);
        let payload = settings.payload(format, &pilots)?;
        let plan = Arc::new(format.training(&pilots, &settings.ofes).0);
        let header = Header::new(format, &pilots, payload.as_ref());
        let mix = settings
            .precoder
            .as_ref()
            .map(|precoder| precoder.mix(&settings.ofes, format.subcarriers, &settings.allocation));
        let (shape, mix) = (format.header_shape(), mix.transpose()?.unwrap_or_default());
        let mut fields = vec![
            ("preamble", preamble(format)),
            (
                "channel-estimation",
                modulated(format, shape, &format.estimation_values(), &[1.0; 2], &mix),
            ),
            ("header", modulated(format, shape, &header_values(format, &header), &[1.0], &mix)),
        ];
        if pilots.symbols > 0 {
            fields.push(("mimo-pilots", Content::Pilots(Arc::new(format.sent_plan(&plan)))));
        }
        let sample_rate_hz = format.bandwidth_hz() * format.oversampling() as f64;
        let samples = format.pilots_end(&pilots) + payload.as_ref().map_or(0, Payload::samples);
        Ok(Self {
            stream: Stream { sample_rate_hz, channels: settings.ofes.len(), real: false },
            plan,
            frame_samples: samples * format.oversampling(),
            payload_bytes: settings.payload_bytes,
            framer: HbFramer {
                fields,
                turns: (settings.turns > 0).then_some((format, header, settings.turns)),
                encoder: payload.map(|payload| Encoder::new(format, payload, mix)),
            },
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
        self.payload_bytes
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        payload::test_payload(seed, index, self.payload_bytes, payload);
    }

    fn framer(&self) -> Box<dyn Framer> {
        Box::new(self.framer.clone())
    }
}

/// The frames of a plan differ in their payloads and their turns alone.
#[derive(Clone, Debug)]
struct HbFramer {
    fields: Vec<(&'static str, Content)>,
    /// What makes each frame's own header, with the turns in a round.
    turns: Option<(Format, Header, u8)>,
    encoder: Option<Encoder>,
}

impl Framer for HbFramer {
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid) {
        for (label, content) in &self.fields {
            let content = match &self.turns {
                Some((format, header, turns)) if *label == "header" => {
                    let values = header_values(*format, &header.in_turn(index, *turns));
                    modulated(*format, format.header_shape(), &values, &[1.0], &Mix::new())
                }
                _ => content.clone(),
            };
            grid.add(label, content);
        }
        if let Some(encoder) = &mut self.encoder {
            encoder.add_field(payload, grid);
        }
    }
}

fn preamble(format: Format) -> Content {
    let signs: Vec<f32> = (0..PREAMBLE_PERIODS).step_by(PERIODS_PER_SYMBOL).map(sign).collect();
    let shape = SymbolShape { body: format.subcarriers, prefix: 0 };
    modulated(format, shape, &format.preamble_values(), &signs, &Mix::new())
}

/// The codeword, repeated to fill the symbol at two bits a subcarrier.
fn header_values(format: Format, header: &Header) -> Vec<Complex> {
    let (word, factors) = (header.codeword(), format.header_factors());
    let bits: Vec<u8> = (0..2 * factors.len()).map(|bit| word[Header::coded_bit(bit)]).collect();
    let mut points = vec![Complex::ZERO; factors.len()];
    Constellation::hb(2).map(&bits, &mut points);
    points.iter().zip(factors).map(|(point, factor)| point * factor).collect()
}

/// One symbol of `values` for each of `signs`, as the first stream of `mix`, or else the same
/// from every front end.
fn modulated(
    format: Format,
    shape: SymbolShape,
    values: &[Complex],
    signs: &[f32],
    mix: &Mix,
) -> Content {
    let (mut grid, mut burst) = (Grid::default(), Burst::default());
    let (channels, mut mixed) = (mix.len().max(1), values.to_vec());
    let field = grid.add_symbols("", format.sent_shape(shape), signs.len(), channels);
    for channel in 0..channels {
        if let Some(parts) = mix.get(channel) {
            blend(parts, values, &mut mixed);
        }
        for (symbol, sign) in signs.iter().enumerate() {
            format.place(mixed.iter().map(|value| value * sign), field.symbol_mut(channel, symbol));
        }
    }
    burst.clear(channels);
    Modulator::default().modulate(&grid, &mut burst);
    Content::Samples(Arc::new(burst.signal))
}

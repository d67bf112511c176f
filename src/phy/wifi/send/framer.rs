//! Puts payloads into an assembled frame.

use std::ops::Range;
use std::sync::Arc;

use super::assembly::{Fixed, Parts};
use super::fields::split_segments;
use crate::phy::wifi::data::Encoder;
use crate::phy::wifi::layout::{DataField, samples_in};
use crate::phy::wifi::mac;
use crate::phy::{Burst, Content, Field, Framer, Grid, Modulator, Sounding, insert_pilots};
use crate::pilot::SymbolShape;

pub struct WifiFramer {
    parts: Arc<Parts>,
    /// One for each station.
    encoders: Vec<Encoder>,
    psdu: Vec<u8>,
    /// The data before the spatial mapping, and before the segments are split.
    unmapped: Grid,
    unsplit: Grid,
    /// An uplink frame before its stations' offsets.
    exact: Grid,
    modulator: Modulator,
    burst: Burst,
}

impl WifiFramer {
    pub fn new(parts: Arc<Parts>) -> Self {
        let shares = parts.layout.stations.iter().map(|station| station.share);
        Self {
            encoders: shares.map(|share| Encoder::new(share.user, share.extent)).collect(),
            parts,
            psdu: Vec::new(),
            unmapped: Grid::default(),
            unsplit: Grid::default(),
            exact: Grid::default(),
            modulator: Modulator::default(),
            burst: Burst::default(),
        }
    }

    /// Encodes each station's part of `payload`. The last takes all that is left.
    fn load(&mut self, index: u64, mut payload: &[u8]) {
        let Parts { layout, composition, scrambler_init, .. } = &*self.parts;
        for (user, (encoder, station)) in self.encoders.iter_mut().zip(&layout.stations).enumerate()
        {
            let room = station.share.extent.psdu_bytes;
            let bytes = if user + 1 == layout.stations.len() {
                room
            } else {
                composition.payload_bytes[user]
            };
            let own;
            (own, payload) = payload.split_at(bytes.min(payload.len()));
            self.psdu.clear();
            self.psdu.extend_from_slice(own);
            mac::pad_aggregate(&mut self.psdu, room);
            let counted = ((index % 127) as usize + user) % 127 + 1;
            encoder.load(&self.psdu, scrambler_init.unwrap_or(counted as u16));
        }
        assert!(payload.is_empty(), "the payload is longer than the PSDU");
    }

    fn add_fields(&mut self, grid: &mut Grid) {
        let parts = Arc::clone(&self.parts);
        parts.preamble.iter().chain([&parts.training]).for_each(|fixed| add(fixed, grid));
        if let Some(data) = parts.layout.data() {
            let period = data.midamble.map_or(0, |midamble| midamble.period);
            for run in 0..data.midambles() {
                self.add_data(data, run * period..(run + 1) * period, grid);
                grid.add("midamble", parts.training.1.clone());
            }
            self.add_data(data, data.midambles() * period..data.symbols, grid);
        }
        parts.extension.iter().for_each(|fixed| add(fixed, grid));
    }

    fn add_data(&mut self, data: &DataField, symbols: Range<usize>, grid: &mut Grid) {
        let Parts { layout, antennas, is_split, .. } = &*self.parts;
        let shape = data.shape(layout.bandwidth().mhz());
        self.unsplit.fields.clear();
        let target = if *is_split { &mut self.unsplit } else { &mut *grid };
        let field = target.add_symbols("data", shape, symbols.len(), antennas.chains);
        let encoders = self.encoders.iter_mut().zip(&layout.stations);
        if let Some(first_chains) = &antennas.first_chains {
            for (encoder, station) in encoders {
                let chain = first_chains[station.resource] + station.share.user.first_stream;
                encoder.write(symbols.clone(), field, chain);
            }
        } else {
            self.unmapped.fields.clear();
            let streams = self.unmapped.add_symbols("", shape, symbols.len(), layout.streams());
            for (encoder, station) in encoders {
                encoder.write(symbols.clone(), streams, station.share.user.first_stream);
            }
            antennas.routes.iter().for_each(|route| map_streams(route, streams, field));
        }
        self.unsplit.fields.iter().for_each(|field| split_segments(field, grid));
    }

    /// Offsets act on samples, so such a frame is modulated here.
    fn add_with_offsets(&mut self, grid: &mut Grid) {
        let mut exact = std::mem::take(&mut self.exact);
        exact.fields.clear();
        self.add_fields(&mut exact);
        insert_pilots(&mut exact);
        let (parts, burst) = (&*self.parts, &mut self.burst);
        burst.clear(parts.channels());
        self.modulator.modulate(&exact, burst);
        self.exact = exact;

        burst.add_silence(parts.tail_samples());
        let start = samples_in(parts.layout.training_start_ns, parts.rate_mhz());
        let middle = start + (parts.plan.samples() + parts.plan.shape.prefix) / 2;
        parts.antennas.senders.iter().for_each(|sender| sender.apply(&mut burst.signal, middle));
        if let Some(last) = burst.fields.last_mut() {
            last.samples.end = burst.signal.len();
        }
        for span in &burst.fields {
            let shape = SymbolShape { body: span.samples.len(), prefix: 0 };
            let field = grid.add_symbols(span.label, shape, 1, parts.channels());
            field.content = Content::Levels;
            for (chain, samples) in burst.signal.slice(span.samples.clone()).channels().enumerate()
            {
                field.symbol_mut(chain, 0).copy_from_slice(samples);
            }
        }
    }
}

impl Framer for WifiFramer {
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid) {
        self.load(index, payload);
        self.parts.trigger.iter().for_each(|fixed| add(fixed, grid));
        if self.parts.antennas.senders.iter().all(|sender| sender.is_exact()) {
            self.add_fields(grid);
        } else {
            self.add_with_offsets(grid);
        }
    }
}

fn add((label, content): &Fixed, grid: &mut Grid) {
    grid.add(label, content.clone());
}

/// Adds one resource's tones of `streams` to the chains of `field`.
fn map_streams(route: &Sounding, streams: &mut Field, field: &mut Field) {
    let (count, body) = (route.plan.sequences.len(), field.shape.body as i32);
    for (chain, stream) in (0..field.chains * count).map(|link| (link / count, link % count)) {
        for symbol in 0..field.symbols {
            let (input, output) =
                (streams.symbol_mut(stream, symbol), field.symbol_mut(chain, symbol));
            for (&tone, weight) in route.plan.tones.iter().zip(route.weights(chain, stream)) {
                let bin = if tone < 0 { tone + body } else { tone } as usize;
                output[bin] += input[bin] * weight;
            }
        }
    }
}

//! A frame before modulation, and the pilot inserter that completes it.

use std::sync::Arc;

use crate::Complex;
use crate::dsp::{Recycled, Signal};
use crate::pilot::{ChipPlan, PilotPlan, SymbolShape};

/// What a field holds.
#[derive(Clone, Debug, Default)]
pub enum Content {
    /// OFDM symbols, whose bins are the field's `values`.
    #[default]
    Bins,
    /// A training field that [`insert_pilots`] has yet to fill.
    Pilots(Arc<PilotPlan>),
    /// Plain samples in time, which are the field's `values`: one symbol with no prefix.
    Levels,
    /// Slots of chips that [`insert_pilots`] has yet to fill.
    Chips(Arc<ChipPlan>),
    /// Samples that are the same in every frame: one channel for each transmitter, or one for all.
    Samples(Arc<Signal>),
}

/// A run of like symbols.
#[derive(Clone, Debug, Default)]
pub struct Field {
    /// Its name in a recording. Neighbouring fields of one label are annotated as one.
    pub label: &'static str,
    /// What it holds.
    pub content: Content,
    /// The timing of its symbols.
    pub shape: SymbolShape,
    /// The number of symbols.
    pub symbols: usize,
    /// One for each transmitter, or 1 if all send the same.
    pub chains: usize,
    /// `[chain, symbol, bin]`.
    pub values: Vec<Complex>,
}

impl Field {
    /// The bins of one symbol of one chain.
    pub fn symbol_mut(&mut self, chain: usize, symbol: usize) -> &mut [Complex] {
        &mut self.values[(chain * self.symbols + symbol) * self.shape.body..][..self.shape.body]
    }

    /// Its length on the air.
    pub fn samples(&self) -> usize {
        match &self.content {
            Content::Bins | Content::Levels => self.symbols * self.shape.samples(),
            Content::Pilots(plan) => plan.samples(),
            Content::Chips(plan) => plan.samples(),
            Content::Samples(signal) => signal.len(),
        }
    }

    fn make_levels(&mut self, samples: usize, chains: usize) {
        self.make_silent(SymbolShape { body: samples, prefix: 0 }, 1, chains);
        self.content = Content::Levels;
    }

    fn insert_chips(&mut self, plan: &ChipPlan) {
        self.make_levels(plan.samples(), plan.sequences.len());
        for (tx, sequence) in plan.sequences.iter().enumerate() {
            let held = self.symbol_mut(tx, 0).chunks_exact_mut(plan.samples_per_chip);
            let own = held.skip(sequence.slot * plan.shape.samples());
            own.zip(plan.slot_values(tx)).for_each(|(chip, value)| chip.fill(value.into()));
        }
    }

    fn make_silent(&mut self, shape: SymbolShape, symbols: usize, chains: usize) {
        (self.content, self.shape, self.symbols, self.chains) =
            (Content::Bins, shape, symbols, chains);
        self.values.clear();
        self.values.resize(chains * symbols * shape.body, Complex::ZERO);
    }
}

/// The fields of one frame, in the order sent. One grid is reused for many frames.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    /// The fields.
    pub fields: Recycled<Field>,
}

impl Grid {
    /// Adds a field of silent symbols for the framer to fill.
    pub fn add_symbols(
        &mut self,
        label: &'static str,
        shape: SymbolShape,
        symbols: usize,
        chains: usize,
    ) -> &mut Field {
        let field = self.add(label, Content::Bins);
        field.make_silent(shape, symbols, chains);
        field
    }

    /// Adds silent samples, the same from every transmitter, for the framer to fill.
    pub fn add_levels(&mut self, label: &'static str, samples: usize) -> &mut [Complex] {
        let field = self.add(label, Content::Levels);
        field.make_levels(samples, 1);
        &mut field.values
    }

    /// Adds a training field or ready samples.
    pub fn add(&mut self, label: &'static str, content: Content) -> &mut Field {
        let field = self.fields.add();
        (field.label, field.content) = (label, content);
        field
    }

    /// The length of the frame.
    pub fn samples(&self) -> usize {
        self.fields.iter().map(Field::samples).sum()
    }
}

/// The pilot inserter: fills each training field from its plan.
pub fn insert_pilots(grid: &mut Grid) {
    for field in grid.fields.iter_mut() {
        if let Content::Chips(plan) = field.content.clone() {
            field.insert_chips(&plan);
        }
        let Content::Pilots(plan) = field.content.clone() else { continue };
        field.make_silent(plan.shape, plan.symbols, plan.sequences.len());
        for position in 0..plan.tones.len() {
            let Some(bin) = plan.bin(position) else { continue };
            for (tx, sequence) in plan.sequences.iter().enumerate() {
                let value = sequence.values[position];
                if value == Complex::ZERO {
                    continue;
                }
                for (symbol, factor) in plan.cover(tx, position).iter().enumerate() {
                    field.symbol_mut(tx, symbol)[bin] = value * factor;
                }
            }
        }
    }
}

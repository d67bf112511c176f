//! The bins of a few symbols, for what must be done to a training field before it is estimated.

use crate::Complex;
use crate::dsp::{Fft, SignalView};
use crate::phy::wifi::cache::Cache;
use crate::pilot::SymbolShape;

/// Symbols in the frequency domain, scaled so that a bin reads what was sent times the channel.
pub struct Spectra {
    transforms: Cache<usize, Fft>,
    /// `[rx, symbol, bin]`.
    bins: Vec<Complex>,
    symbols: usize,
    body: usize,
}

impl Spectra {
    pub fn new() -> Self {
        Self { transforms: Cache::new(8), bins: Vec::new(), symbols: 0, body: 0 }
    }

    /// Transforms each symbol of `field` from `advance` samples before the end of its prefix.
    pub fn read(&mut self, field: SignalView<'_>, shape: SymbolShape, advance: usize) {
        (self.symbols, self.body) = (field.len() / shape.samples(), shape.body);
        let fft = self.transforms.get(shape.body, || Fft::forward(shape.body));
        self.bins.clear();
        for symbol in field.channels().flat_map(|samples| samples.chunks_exact(shape.samples())) {
            // The samples taken from the prefix go to the end, which keeps the time origin.
            let (early, rest) = symbol[shape.prefix - advance..][..shape.body].split_at(advance);
            let first = self.bins.len();
            self.bins.extend(rest.iter().chain(early).map(|sample| sample / shape.body as f32));
            fft.in_place(&mut self.bins[first..]);
        }
    }

    /// The bin `bin`, which counts from DC to both sides.
    pub fn at(&self, rx: usize, symbol: usize, bin: i32) -> Complex {
        let bin = bin.rem_euclid(self.body as i32) as usize;
        self.bins[(rx * self.symbols + symbol) * self.body + bin]
    }
}

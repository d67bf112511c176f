//! The pilot plan: what each transmitter sends, where and when.

use crate::Complex;

/// The timing of an OFDM symbol, in samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SymbolShape {
    /// The length of the transform.
    pub body: usize,
    /// The cyclic prefix. It may be longer than the body, which then repeats.
    pub prefix: usize,
}

impl SymbolShape {
    /// Prefix and body together.
    pub fn samples(self) -> usize {
        self.prefix + self.body
    }
}

/// What one transmitter sends: a value for each tone, times a cover code across the symbols.
#[derive(Clone, Debug, PartialEq)]
pub struct PilotSequence {
    /// The OFE index or the space-time stream.
    pub transmitter: u32,
    /// One value for each of the plan's tones, zero where this transmitter is silent. It includes
    /// the amplitude, any cyclic shift and any sub-band rotation, so that an ideal channel reads 1.
    pub values: Vec<Complex>,
    /// One factor for each symbol, of mean power 1.
    ///
    /// Where covers differ from tone to tone or are not orthogonal, it is `[tone, symbol]`. `values`
    /// then holds only the amplitude that least squares can use, and the cover all the rest.
    pub cover: Vec<Complex>,
}

/// Tones on which all transmitters use one cover code. They show only the sum of the channels,
/// which lets a receiver follow the phase from symbol to symbol.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SharedTones {
    /// Rising positions in the plan's `tones`.
    pub positions: Vec<usize>,
    /// One factor of magnitude 1 for each symbol.
    pub cover: Vec<Complex>,
}

/// A training field of OFDM symbols that several transmitters send at once.
///
/// Two transmitters that use the same tone must have orthogonal covers, unless each tone has
/// [covers of its own](Self::has_tone_covers). The body of a symbol is the unscaled inverse
/// transform of its values.
#[derive(Clone, Debug, PartialEq)]
pub struct PilotPlan {
    /// Names the set of a run that holds its estimates: lower case, digits and `-`.
    pub name: String,
    /// The timing of each symbol.
    pub shape: SymbolShape,
    /// The number of symbols.
    pub symbols: usize,
    /// The tones on which the channel is wanted, rising, counted from the centre of the band.
    pub tones: Vec<i32>,
    /// The distance between neighbouring tones.
    pub tone_spacing_hz: f64,
    /// Tones to a bin of the transform: 4 for a 1x HE-LTF, which fills every fourth tone and is a
    /// quarter as long. Values on other tones are zero.
    pub tones_per_bin: usize,
    /// What the axis of an estimate reads at tone 0.
    pub centre_hz: f64,
    /// What each transmitter sends.
    pub sequences: Vec<PilotSequence>,
    /// The tones that keep no transmitter apart.
    pub shared: SharedTones,
}

impl PilotPlan {
    /// The rate at which `shape` counts samples.
    pub fn sample_rate_hz(&self) -> f64 {
        self.tone_spacing_hz * (self.tones_per_bin * self.shape.body) as f64
    }

    /// The length of the whole field.
    pub fn samples(&self) -> usize {
        self.symbols * self.shape.samples()
    }

    /// The frequency of the tone at `position`.
    pub fn frequency_hz(&self, position: usize) -> f64 {
        self.centre_hz + f64::from(self.tones[position]) * self.tone_spacing_hz
    }

    /// The bin of the transform that holds the tone at `position`, if one does.
    pub fn bin(&self, position: usize) -> Option<usize> {
        let (tone, step) = (self.tones[position], self.tones_per_bin as i32);
        (tone % step == 0).then(|| (tone / step).rem_euclid(self.shape.body as i32) as usize)
    }

    /// Whether all transmitters use one cover on the tone at `position`.
    pub fn is_shared(&self, position: usize) -> bool {
        self.shared.positions.binary_search(&position).is_ok()
    }

    /// Whether each tone has covers of its own, which need only be linearly independent.
    pub fn has_tone_covers(&self) -> bool {
        self.sequences.iter().any(|sequence| sequence.cover.len() > self.symbols)
    }

    /// The `tx`-th transmitter's factor for each symbol on the tone at `position`.
    pub fn cover(&self, tx: usize, position: usize) -> &[Complex] {
        let own = &self.sequences[tx].cover;
        if self.is_shared(position) {
            &self.shared.cover
        } else if own.len() > self.symbols {
            &own[position * self.symbols..][..self.symbols]
        } else {
            own
        }
    }

    /// What the `tx`-th transmitter sends in `symbol` on the tone at `position`.
    pub fn value(&self, tx: usize, symbol: usize, position: usize) -> Complex {
        self.sequences[tx].values[position] * self.cover(tx, position)[symbol]
    }

    /// The power that the `tx`-th transmitter sends on the tone at `position`, averaged over the
    /// symbols.
    pub fn power(&self, tx: usize, position: usize) -> f64 {
        let cover: f32 = self.cover(tx, position).iter().map(Complex::norm_sqr).sum();
        f64::from(self.sequences[tx].values[position].norm_sqr() * cover) / self.symbols as f64
    }

    /// The power in a sample of a transmitter, averaged over all of them and the whole field.
    pub fn mean_power(&self) -> f64 {
        let (count, tones) = (self.sequences.len(), self.tones.len());
        (0..count * tones).map(|i| self.power(i / tones, i % tones)).sum::<f64>() / count as f64
    }

    /// Whether the `tx`-th transmitter can be told from all others on the tone at `position`.
    pub fn is_measured(&self, tx: usize, position: usize) -> bool {
        let sends = |sequence: &PilotSequence| sequence.values[position] != Complex::ZERO;
        sends(&self.sequences[tx])
            && (!self.is_shared(position)
                || self.sequences.iter().filter(|s| sends(s)).count() == 1)
    }

    /// The variance of a least-squares estimate of one measured tone, for white noise of power 1
    /// in each sample.
    pub fn noise_gain(&self, tx: usize, position: usize) -> f64 {
        let energy = f64::from(self.sequences[tx].values[position].norm_sqr());
        1.0 / (energy * (self.symbols * self.shape.body) as f64)
    }
}

//! Code rates.

/// The share of the coded bits that is data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rate {
    /// 1/2
    Half,
    /// 2/3
    TwoThirds,
    /// 3/4
    ThreeQuarters,
    /// 5/6
    FiveSixths,
}

impl Rate {
    /// The numerator and the denominator.
    pub const fn fraction(self) -> (usize, usize) {
        match self {
            Self::Half => (1, 2),
            Self::TwoThirds => (2, 3),
            Self::ThreeQuarters => (3, 4),
            Self::FiveSixths => (5, 6),
        }
    }
}

//! Front ends, detectors and where they are.

/// A point in the room, in metres: x and y along the floor, z above it.
pub type Position = [f64; 3];

/// An optical front end (OFE) that transmits.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrontEnd {
    /// The OFE index, which selects its pilots.
    pub index: u32,
    /// Where it is, if that is known.
    pub position: Option<Position>,
    /// What its user calls it.
    pub name: Option<String>,
}

impl FrontEnd {
    /// A front end of which only the index is known.
    pub fn new(index: u32) -> Self {
        Self { index, ..Self::default() }
    }
}

/// A photodetector: one channel of a capture.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Detector {
    /// Where it is, if that is known.
    pub position: Option<Position>,
    /// What its user calls it.
    pub name: Option<String>,
}

/// The front ends in the order of a waveform's channels, and the detectors in that of a capture's.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// The front ends.
    pub front_ends: Vec<FrontEnd>,
    /// The detectors.
    pub detectors: Vec<Detector>,
}

/// Front ends on a ceiling, each in the middle of a square cell. The first cell has its corner at
/// the origin; a row runs along x, and the indices count row by row.
pub fn ceiling_grid(rows: u32, columns: u32, pitch_m: f64, height_m: f64) -> Vec<FrontEnd> {
    // To the nanometre, so that a pitch of 0.6 m gives 0.9 and not 0.8999999999999999.
    let middle = |cell: u32| ((f64::from(cell) + 0.5) * pitch_m * 1e9).round() / 1e9;
    let front_end = |index| FrontEnd {
        position: Some([middle(index % columns), middle(index / columns), height_m]),
        ..FrontEnd::new(index)
    };
    (0..rows * columns).map(front_end).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_grid_counts_row_by_row() {
        let grid = super::ceiling_grid(2, 3, 0.6, 3.0);
        assert_eq!(grid.len(), 6);
        assert_eq!(grid[1].position, Some([0.9, 0.3, 3.0]));
        assert_eq!((grid[5].index, grid[5].position), (5, Some([1.5, 0.9, 3.0])));
    }
}

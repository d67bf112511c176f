//! Front ends, detectors and where they are.

mod turns;

pub(crate) use turns::{Port, TURN_FIELDS, Turns, turn_values};

/// A point in the room, in metres: x and y along the floor, z above it.
pub type Position = [f64; 3];

/// An optical front end (OFE) that transmits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrontEnd {
    /// The OFE index, which selects its pilots.
    pub index: u32,
    /// Where it is, if that is known.
    pub position: Option<Position>,
    /// What its user calls it.
    pub name: Option<String>,
    /// Where it points, as a vector of any length.
    pub direction: [f64; 3],
    /// The angle from that direction at which its intensity has halved.
    pub half_angle_deg: f64,
    /// The delay of its cable.
    pub cable_delay_s: f64,
    /// How much faster its clock runs than the one that the others share.
    pub clock_error_ppm: f64,
}

impl Default for FrontEnd {
    fn default() -> Self {
        Self {
            index: 0,
            position: None,
            name: None,
            direction: [0.0, 0.0, -1.0],
            half_angle_deg: 60.0,
            cable_delay_s: 0.0,
            clock_error_ppm: 0.0,
        }
    }
}

impl FrontEnd {
    /// A front end of which only the index is known.
    pub fn new(index: u32) -> Self {
        Self { index, ..Self::default() }
    }
}

/// A photodetector: one channel of a capture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detector {
    /// Where it is, if that is known.
    pub position: Option<Position>,
    /// What its user calls it.
    pub name: Option<String>,
    /// Where it looks, as a vector of any length.
    pub direction: [f64; 3],
    /// Its active area.
    pub area_m2: f64,
    /// The widest angle from its direction at which it takes light.
    pub field_of_view_deg: f64,
    /// The points to which it moves in turn, in straight lines. It stays at the last.
    pub waypoints: Vec<Position>,
    /// How fast it moves.
    pub speed_m_per_s: f64,
}

impl Default for Detector {
    fn default() -> Self {
        Self {
            position: None,
            name: None,
            direction: [0.0, 0.0, 1.0],
            area_m2: 1e-4,
            field_of_view_deg: 90.0,
            waypoints: Vec::new(),
            speed_m_per_s: 1.0,
        }
    }
}

impl Detector {
    /// Where it is `time_s` after it sets out, if that is known.
    pub fn position_at(&self, time_s: f64) -> Option<Position> {
        let (mut from, mut left_m) = (self.position?, self.speed_m_per_s * time_s.max(0.0));
        for &to in &self.waypoints {
            let leg_m = (to[0] - from[0]).hypot(to[1] - from[1]).hypot(to[2] - from[2]);
            if left_m < leg_m {
                return Some([0, 1, 2].map(|i| from[i] + (to[i] - from[i]) * left_m / leg_m));
            }
            (from, left_m) = (to, left_m - leg_m);
        }
        Some(from)
    }
}

/// The front ends in the order of a waveform's channels, and the detectors in that of a capture's.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// The front ends.
    pub front_ends: Vec<FrontEnd>,
    /// The detectors.
    pub detectors: Vec<Detector>,
    /// How the front ends share a radio's channels, if they do.
    pub(crate) turns: Option<Turns>,
}

impl Layout {
    /// The index that selects the pilots of each channel of the waveform: the front end's, or in
    /// turns the channel's own.
    pub(crate) fn pilot_indices(&self) -> Vec<u32> {
        match &self.turns {
            Some(turns) => (0..turns.channels.len() as u32).collect(),
            None => self.front_ends.iter().map(|front_end| front_end.index).collect(),
        }
    }

    /// The turns in a round, or 0 if all front ends send at once.
    pub(crate) fn turn_count(&self) -> usize {
        self.turns.as_ref().map_or(0, Turns::count)
    }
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

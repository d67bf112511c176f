//! The power of links over time and frequency.

use serde_json::{Value, json};

use super::pack::{db, pack, pack_coarse_db};
use super::set::Extent;
use crate::analysis::present_entries;
use crate::estimate::{Estimate, EstimateLayout};

const MOST_COLUMNS: usize = 400;
const MOST_BANDS: usize = 128;

/// Mean powers in cells of equal duration and width. A time without estimates stays empty.
pub struct Waterfall {
    extent: Extent,
    bands: usize,
    /// For each transmitter, its present entries with their bands.
    cells: Vec<Vec<(usize, usize)>>,
    /// For each column, the estimates in it.
    counts: Vec<u32>,
    /// For each link that is shown, `[column, band]`.
    sums: Vec<Vec<f32>>,
}

impl Waterfall {
    /// With about `most_cells` cells for all `links` together.
    pub fn new(layout: &EstimateLayout, extent: Extent, links: usize, most_cells: usize) -> Self {
        let present: Vec<_> =
            (0..layout.transmitters.len()).map(|tx| present_entries(layout, tx)).collect();
        let each = (most_cells / links).max(16);
        let columns = (extent.rows as usize).clamp(1, MOST_COLUMNS).min(each.isqrt() * 3 / 2);
        let fewest_tones = present.iter().map(Vec::len).filter(|&count| count > 0).min();
        let bands = fewest_tones.unwrap_or(1).min(MOST_BANDS).min(each / columns);
        let (low_hz, high_hz) = (layout.axis[0], layout.axis[layout.axis.len() - 1]);
        let cell = |&entry: &usize| {
            let place = (layout.axis[entry] - low_hz) / (high_hz - low_hz);
            (entry, ((place * (bands - 1) as f64).round() as usize).min(bands - 1))
        };
        Self {
            extent,
            bands,
            cells: present.iter().map(|entries| entries.iter().map(cell).collect()).collect(),
            counts: vec![0; columns],
            sums: vec![vec![0.0; columns * bands]; links],
        }
    }

    /// Adds an estimate. `links` are those that are shown, as places in `[rx, tx]`.
    pub fn add(&mut self, time_s: f64, tones: &Estimate, links: &[usize]) {
        let (Extent { first_s, last_s, .. }, last) = (self.extent, self.counts.len() - 1);
        let column =
            (((time_s - first_s) / (last_s - first_s) * last as f64).round() as usize).min(last);
        self.counts[column] += 1;
        for (sums, link) in self.sums.iter_mut().zip(links) {
            let (rx, tx) = (link / self.cells.len(), link % self.cells.len());
            let (h, sums) = (tones.link(rx, tx), &mut sums[column * self.bands..]);
            self.cells[tx].iter().for_each(|&(entry, band)| sums[band] += h[entry].norm_sqr());
        }
    }

    /// The model of the link at `place` among those shown, which comes from transmitter `tx`.
    pub fn model(&self, place: usize, tx: usize) -> Value {
        let mut tones = vec![0.0; self.bands];
        self.cells[tx].iter().for_each(|&(_, band)| tones[band] += 1.0);
        let columns = self.sums[place].chunks(self.bands).zip(&self.counts);
        let means = columns.clone().flat_map(|(sums, &count)| {
            sums.iter().zip(&tones).map(move |(sum, tones)| sum / (tones * count as f32))
        });
        let gain_db = |(sums, &count): (&[f32], &u32)| {
            db(sums.iter().sum::<f32>() / (self.cells[tx].len() as f32 * count as f32))
        };
        json!({
            "bands": self.bands,
            "power_db": pack_coarse_db(means),
            "gain_db": pack(columns.map(gain_db)),
        })
    }
}

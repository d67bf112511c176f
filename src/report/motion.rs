//! The Doppler spectra of a set's links, averaged over blocks of successive estimates.

use serde_json::Value;

use super::pack::pack_coarse_db;
use crate::Complex;
use crate::analysis::{DopplerTransform, Steadier, present_entries};
use crate::estimate::{Estimate, EstimateLayout};

const BLOCK_ROWS: u64 = 256;
const MOST_FREQUENCIES: usize = 2 * BLOCK_ROWS as usize + 1;
/// The tones of one link whose spectra are averaged, and those of all links and blocks together.
const MOST_TONES: usize = 16;
const MOST_SERIES: usize = 4096;

/// Gathers the blocks.
pub struct Motion {
    steadier: Steadier,
    /// One block in so many is used.
    block_stride: u64,
    rows: u64,
    times_s: Vec<f64>,
    links: Vec<Link>,
    frequencies_hz: Vec<f64>,
    blocks: usize,
}

struct Link {
    /// The place of its first entry in `h`.
    start: usize,
    /// Some of its tones, each with its values in this block.
    series: Vec<(usize, Vec<Complex>)>,
    power: Vec<f32>,
}

impl Motion {
    /// For `rows` estimates of `layout`. `links` are places in `[rx, tx]`.
    pub fn new(layout: &EstimateLayout, rows: u64, links: &[usize]) -> Self {
        let tones = (MOST_SERIES / 4 / links.len()).clamp(2, MOST_TONES);
        let link = |link: &usize| {
            let present = present_entries(layout, link % layout.transmitters.len());
            let step = present.len().div_ceil(tones).max(1);
            let series = present.iter().skip(step / 2).step_by(step).map(|&e| (e, Vec::new()));
            Link { start: link * layout.axis.len(), series: series.collect(), power: Vec::new() }
        };
        let most_blocks = (MOST_SERIES / (tones * links.len())).max(1) as u64;
        Self {
            steadier: Steadier::new(layout),
            block_stride: (rows / BLOCK_ROWS).div_ceil(most_blocks).max(1),
            rows: 0,
            times_s: Vec::new(),
            links: links.iter().map(link).collect(),
            frequencies_hz: Vec::new(),
            blocks: 0,
        }
    }

    /// Adds the next estimate.
    pub fn add(&mut self, time_s: f64, tones: &Estimate) {
        let block = self.rows / BLOCK_ROWS;
        self.rows += 1;
        if !block.is_multiple_of(self.block_stride) {
            return;
        }
        let turns = self.steadier.fit(tones);
        for Link { start, series, .. } in &mut self.links {
            series.iter_mut().for_each(|(e, values)| values.push(tones.h[*start + *e] * turns[*e]));
        }
        self.times_s.push(time_s);
        if self.rows.is_multiple_of(BLOCK_ROWS) {
            self.end_block();
        }
    }

    /// The frequencies of the spectra, once all estimates are added. A last block that is not full
    /// would blur the others, so it counts only when it is alone.
    pub fn finish(&mut self) -> &[f64] {
        if self.blocks == 0 {
            self.end_block();
        }
        &self.frequencies_hz
    }

    /// The spectrum of the link at `place` among those shown.
    pub fn model(&self, place: usize) -> Value {
        let Link { series, power, .. } = &self.links[place];
        pack_coarse_db(power.iter().map(|sum| sum / (series.len() * self.blocks) as f32))
    }

    fn end_block(&mut self) {
        if self.frequencies_hz.is_empty() {
            self.frequencies_hz = DopplerTransform::frequencies_hz(&self.times_s, MOST_FREQUENCIES);
        }
        let transform = (!self.frequencies_hz.is_empty())
            .then(|| DopplerTransform::new(&self.times_s, &self.frequencies_hz));
        for Link { series, power, .. } in &mut self.links {
            power.resize(self.frequencies_hz.len(), 0.0);
            for (_, values) in series {
                transform.iter().for_each(|transform| transform.add(values, power));
                values.clear();
            }
        }
        self.blocks += usize::from(transform.is_some());
        self.times_s.clear();
        self.steadier.restart();
    }
}

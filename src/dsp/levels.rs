//! The noise floor, the bursts and the clipping of one channel, from any number of samples in
//! constant memory.

use super::moments::{Moments, level_db};
use crate::Complex;

/// Powers are taken over blocks that are short enough to fit between two frames.
pub(crate) const LEVEL_BLOCK_SAMPLES: usize = 128;
/// Blocks are sorted into bins of a decibel, from this level up. Bin 0 holds the constant ones.
const LOWEST_DB: f64 = -300.0;
const BINS: usize = 600;
/// Counted from the bin of the quietest hundredth: the last bin of noise, and that which starts a
/// burst. A burst ends `2 * SLACK_BINS` lower.
const QUIET_BINS: usize = 3;
const BURST_BINS: usize = 7;
const SLACK_BINS: usize = 2;
/// With more constant blocks than this share, they are the gaps of a signal that has no noise.
pub(crate) const NOISELESS_SHARE: f64 = 0.05;

/// Takes the samples of one channel, a stretch at a time.
#[derive(Clone, Debug)]
pub(crate) struct LevelMeter {
    is_real: bool,
    bins: Vec<Moments>,
    /// The level, following each block's with some slack, and how often it rose into each bin.
    /// That counts bursts for every threshold, so the floor need not be known beforehand.
    follower: usize,
    rises: Vec<u64>,
    rails: [Rail; 2],
    peak_power: f32,
}

/// What a [`LevelMeter`] has seen.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    pub all: Moments,
    /// The blocks between any bursts, and the most power that one of them has.
    pub quiet: Moments,
    pub most_quiet_power: f64,
    /// The blocks within bursts.
    pub loud: Moments,
    pub bursts: u64,
    /// The blocks in which the value does not change.
    pub constant: Moments,
    /// Whether those are the quiet ones.
    pub is_noiseless: bool,
    pub peak_power: f64,
    /// The highest values of I and Q, and the lowest, negated.
    pub rails: [Rail; 2],
}

/// The two highest values, each with how often it came.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rail {
    pub top: (f32, u64),
    next: (f32, u64),
}

impl LevelMeter {
    pub fn new(is_real: bool) -> Self {
        let unseen = (f32::NEG_INFINITY, 0);
        Self {
            is_real,
            bins: vec![Moments::default(); BINS],
            follower: 0,
            rises: vec![0; BINS],
            rails: [Rail { top: unseen, next: unseen }; 2],
            peak_power: 0.0,
        }
    }

    /// Adds `samples`, and returns their energy about the means of their blocks.
    pub fn add(&mut self, samples: &[Complex]) -> f64 {
        // The power of a short last block is too uncertain to be sorted with the others.
        let blocks = samples.chunks_exact(LEVEL_BLOCK_SAMPLES.min(samples.len()).max(1));
        blocks.map(|block| self.add_block(block)).sum()
    }

    /// Notes that the next samples do not follow the last.
    pub fn interrupt(&mut self) {
        self.follower = 0;
    }

    fn add_block(&mut self, block: &[Complex]) -> f64 {
        let moments = Moments::of(block);
        let is_constant = block.iter().all(|&sample| sample == block[0]);
        let level = (level_db(moments.power()) - LOWEST_DB) as usize;
        let bin = if is_constant { 0 } else { level.clamp(1 + SLACK_BINS, BINS - 1) };
        self.bins[bin] = self.bins[bin].with(&moments);
        let follower = self.follower.clamp(bin.saturating_sub(SLACK_BINS), bin + SLACK_BINS);
        (self.follower + 1..=follower).for_each(|passed| self.rises[passed] += 1);
        self.follower = if is_constant { 0 } else { follower };

        // Powers rank as their bits do, and integers are compared several at a time.
        let peak = block.iter().map(|sample| sample.norm_sqr().to_bits() as i32).fold(0, i32::max);
        let peak_power = f32::from_bits(peak as u32);
        self.peak_power = self.peak_power.max(peak_power);
        let reach = self.rails[0].next.0.min(self.rails[1].next.0);
        // Only what may reach a rail needs a look, and of a constant one sample.
        let is_inside = reach > 0.0 && peak_power < reach * reach;
        let outer = match (is_inside, is_constant) {
            (true, _) => &[],
            (false, true) => &block[..1],
            (false, false) => block,
        };
        let parts = if self.is_real { 1 } else { 2 };
        for sample in outer {
            for &part in &[sample.re, sample.im][..parts] {
                self.rails[0].add(part);
                self.rails[1].add(-part);
            }
        }
        moments.power() * moments.count
    }

    pub fn levels(&self) -> Levels {
        let sum = |bins: &[Moments]| bins.iter().fold(Moments::default(), Moments::with);
        let (all, constant) = (sum(&self.bins), self.bins[0]);
        let is_noiseless = constant.count > NOISELESS_SHARE * all.count;
        let mut below = 0.0;
        let is_floor = |bin: &usize| {
            below += self.bins[*bin].count;
            below > (all.count - constant.count) / 100.0
        };
        let (quiet, burst) = match (1..BINS - BURST_BINS).find(is_floor) {
            Some(floor) if !is_noiseless => (1..floor + QUIET_BINS + 1, floor + BURST_BINS),
            _ => (0..1, 1 + SLACK_BINS),
        };
        Levels {
            all,
            most_quiet_power: crate::units::power_from_db(quiet.end as f64 + LOWEST_DB),
            quiet: if is_noiseless { Moments::default() } else { sum(&self.bins[quiet]) },
            loud: sum(&self.bins[burst..]),
            bursts: self.rises[burst - SLACK_BINS],
            constant,
            is_noiseless,
            peak_power: self.peak_power.into(),
            rails: self.rails,
        }
    }
}

impl Levels {
    /// The power of the constant between bursts.
    pub fn dc_power(&self) -> f64 {
        if self.is_noiseless { self.constant } else { self.quiet }.mean().norm_sqr()
    }

    /// Whether no block varies.
    pub fn is_constant(&self) -> bool {
        self.constant.count == self.all.count
    }
}

impl Rail {
    /// Whether values pile up on it, as clipping at any scale makes them. Noise that spans only a
    /// few steps of a converter, about `mean`, does so too, and is told by the size of the step.
    pub fn is_piled_up(&self, mean: f32) -> bool {
        let (Self { top, next }, least) = (self, 8 + 2 * self.next.1);
        top.1 >= least && top.0 != 0.0 && top.0 - mean > 4.0 * (top.0 - next.0)
    }

    fn add(&mut self, value: f32) {
        if value < self.next.0 {
        } else if value == self.top.0 {
            self.top.1 += 1;
        } else if value == self.next.0 {
            self.next.1 += 1;
        } else if value > self.top.0 {
            self.next = std::mem::replace(&mut self.top, (value, 1));
        } else {
            self.next = (value, 1);
        }
    }
}

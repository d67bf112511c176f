//! Follows each detector's front ends through a run.

use serde::Serialize;

use super::budget::Budget;
use super::matrices::{Matrices, Moment};
use super::select::{SEARCH_TONES, SelectRequest, Service};
use crate::Result;
use crate::analysis::select::{best_front_ends, plain_beam};
use crate::units::power_from_db;

/// A change of a detector's front ends.
#[derive(Serialize)]
pub struct Handover {
    pub frame: u64,
    pub time_s: f64,
    pub detector: usize,
    /// The OFE indices.
    pub from: Vec<u32>,
    pub to: Vec<u32>,
    /// What each set gives in that frame.
    pub rate_before_bit_per_s: f64,
    pub rate_after_bit_per_s: f64,
}

/// Keeps a detector on its front ends until others are better by a margin.
pub struct Follower<'a> {
    matrices: &'a Matrices<'a>,
    request: &'a SelectRequest,
    /// Each detector's front ends, by their place in the set; none before the first frame.
    held: Vec<Vec<usize>>,
    /// For each detector, the summed rates of those and of the best.
    sums: Vec<[f64; 2]>,
    frames: u64,
    pub handovers: Vec<Handover>,
}

impl<'a> Follower<'a> {
    /// Refuses a set from which no rate follows.
    pub fn new(matrices: &'a Matrices<'a>, request: &'a SelectRequest) -> Result<Self> {
        Budget::check(matrices)?;
        let count = matrices.first.receivers;
        let (held, sums) = (vec![Vec::new(); count], vec![[0.0; 2]; count]);
        Ok(Self { matrices, request, held, sums, frames: 0, handovers: Vec::new() })
    }

    /// Takes the next frame, and says what each detector then gets.
    pub fn follow(&mut self, moment: &Moment) -> Result<Vec<Service>> {
        let budget = Budget::read(self.matrices, moment)?;
        let gains = budget.gains(SEARCH_TONES);
        // The SNR of a flat channel that gives the same rate.
        let flat_snr = |one: &Service| (one.rate_bit_per_s / budget.band_hz()).exp2() - 1.0;
        let (mut services, margin) = (Vec::new(), power_from_db(self.request.hysteresis_db));
        for (rx, (held, sums)) in self.held.iter_mut().zip(&mut self.sums).enumerate() {
            let best = best_front_ends(&gains, rx, self.request.front_ends);
            if held.is_empty() {
                held.clone_from(&best);
            }
            let [mut now, offered] =
                [&*held, &best].map(|set| budget.service(&gains, rx, &[plain_beam(set)], 0));
            if flat_snr(&offered) > margin * flat_snr(&now) {
                self.handovers.push(Handover {
                    frame: moment.frame,
                    time_s: moment.time_s,
                    detector: rx,
                    from: now.front_ends,
                    to: offered.front_ends.clone(),
                    rate_before_bit_per_s: now.rate_bit_per_s,
                    rate_after_bit_per_s: offered.rate_bit_per_s,
                });
                (*held, now) = (best, offered.clone());
            }
            *sums = [sums[0] + now.rate_bit_per_s, sums[1] + offered.rate_bit_per_s];
            services.push(now);
        }
        self.frames += 1;
        Ok(services)
    }

    /// Each detector's mean rate so far, and what it would have been with no hysteresis.
    pub fn mean_rates(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|kind| self.sums.iter().map(|sums| sums[kind] / self.frames as f64).collect())
    }
}

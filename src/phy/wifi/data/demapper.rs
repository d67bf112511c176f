//! From one user's equalised points to its soft bits.

use std::ops::Range;
use std::sync::Arc;

use super::{ToneMap, User};
use crate::Complex;
use crate::kernel::{self, equalise::slicing_error, gather::ROWS};
use crate::phy::Frame;

/// The mean confidence, in nats, that a bit next to a decision boundary is given at most. A
/// strong signal would otherwise saturate all soft bits, and hide which tones have faded.
const MAX_MEAN_CONFIDENCE: f32 = 16.0;

/// Gathers the soft bits of one user, and the error of its points.
pub struct Demapper {
    pub user: User,
    map: Arc<ToneMap>,
    /// `[symbol of a step, stream, place]`.
    weights: Vec<f32>,
    /// `[symbol, stream, place, bit]` of the symbols that wait to be put in order together.
    labels: Vec<i8>,
    words: Vec<[u8; ROWS]>,
    /// `[symbol, bit]`.
    pub soft: Vec<i8>,
    squared_error: f64,
    points: usize,
}

impl Demapper {
    pub fn new(user: User, map: Arc<ToneMap>) -> Self {
        Self {
            user,
            map,
            weights: vec![],
            labels: vec![],
            words: vec![],
            soft: vec![],
            squared_error: 0.0,
            points: 0,
        }
    }

    /// Serves another user from now on.
    pub fn change(&mut self, user: User, map: Arc<ToneMap>) {
        (self.user, self.map) = (user, map);
    }

    /// Starts a frame of `symbols` symbols.
    pub fn start(&mut self, symbols: usize) {
        let user = &self.user;
        self.soft.clear();
        self.soft.resize(symbols * self.map.slots.len(), 0);
        self.labels
            .resize(ROWS * user.streams * self.map.places * user.modulation.bits_per_tone, 0);
        (self.squared_error, self.points) = (0.0, 0);
    }

    /// The user's part of the rows of its unit, for all symbols of a step.
    pub fn rows(&self) -> Range<usize> {
        let (user, places) = (&self.user, self.map.places);
        user.first_stream * places..(user.first_stream + user.symbol_step() * user.streams) * places
    }

    /// Takes in the SINR of all rows of its unit.
    pub fn set_weights(&mut self, sinr: &[f32]) {
        let squared_distance = match self.user.modulation.bits_per_tone {
            1 => 4.0,
            bits => 6.0 / ((1 << bits) - 1) as f32,
        };
        let sinr = &sinr[self.rows()];
        let totals = sinr.chunks_exact(self.map.places).map(|stream| stream.iter().sum::<f32>());
        let weakest = totals.fold(f32::INFINITY, f32::min) / self.user.unit.tones.used.len() as f32;
        let scale = (MAX_MEAN_CONFIDENCE / (weakest * squared_distance)).min(1.0);
        self.weights.clear();
        self.weights.extend(sinr.iter().map(|sinr| sinr * scale));
    }

    /// Demaps the step that ends with `last_symbol`, from all rows of its unit.
    pub fn demap(&mut self, points: &[Complex], last_symbol: usize, frame: &mut Frame) {
        let (rows, map) = (self.rows(), &*self.map);
        let (size, first) =
            (self.user.streams * map.places, last_symbol + 1 - self.user.symbol_step());
        let symbols = points[rows].chunks_exact(size).zip(self.weights.chunks_exact(size));
        let (labels, bits) = (self.labels.len() / ROWS, map.slots.len());
        for (symbol, (points, weights)) in (first..).zip(symbols) {
            let (waiting, end) = (symbol % ROWS + 1, (symbol + 1) * bits);
            let held = &mut self.labels[..waiting * labels];
            map.constellation.demap(points, weights, &mut held[(waiting - 1) * labels..]);
            if waiting == ROWS || end == self.soft.len() {
                map.collect_symbols(
                    held,
                    &mut self.words,
                    &mut self.soft[end - waiting * bits..end],
                );
            }
            for row in points.chunks_exact(map.places) {
                let shape = map.constellation.shape();
                let error = slicing_error(kernel::level(), shape, row, &map.data_mask);
                self.squared_error += f64::from(error);
                self.points += self.user.unit.data_tones();
                let on_data = (0..map.places).filter(|&place| map.data_mask[place].re > 0.0);
                frame.keep_points(on_data.map(|place| row[place]));
            }
        }
    }

    /// The mean squared distance of the points so far from the nearest of the constellation.
    pub fn error_power(&self) -> f64 {
        self.squared_error / self.points.max(1) as f64
    }
}

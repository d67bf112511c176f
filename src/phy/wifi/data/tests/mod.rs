//! The transmitting tables against a plain, bit-by-bit reading of the standard's formulas, and the
//! receiver against a channel that is computed here.

mod plain;
mod receiving;
mod refining;
mod scene;
mod sensitivity;

use super::*;
use crate::pilot::wifi::{DataPilots, PSI_8, Tones};

/// A made-up unit from `lowest` up, with `sizes` tones in its segments.
fn resource(lowest: i32, sizes: &[usize]) -> &'static Unit {
    let count = |size: &usize| size - segment::Segment::resource(*size).plain.tones;
    let (total, pilots) = (sizes.iter().sum::<usize>(), sizes.iter().map(count).sum::<usize>());
    let used: Vec<i32> = (lowest..).filter(|&tone| tone != 0).take(total).collect();
    let pilots = (0..pilots).map(|m| used[(2 * m + 1) * total / (2 * pilots)]).collect();
    Box::leak(Box::new(Unit::resource(Tones { used, pilots }, sizes)))
}

/// A made-up band of 802.11ac.
fn band(bandwidth: crate::pilot::wifi::Bandwidth) -> &'static Unit {
    let (half, pilots) = [(28, 4), (57, 6), (121, 8), (242, 16)][bandwidth as usize];
    let used: Vec<i32> = (-half..=half).filter(|&tone| tone != 0).collect();
    let pilots = (0..pilots).map(|m| used[(2 * m + 1) * used.len() / (2 * pilots)]).collect();
    Box::leak(Box::new(Unit::vht(Tones { used, pilots }, bandwidth)))
}

fn user(unit: &'static Unit, streams: usize, mcs: usize, coding: Coding) -> User {
    let pilots = DataPilots { psi: &[PSI_8], rotates: true, first_polarity: 4 };
    User::new(unit, streams, Modulation::BY_MCS[mcs], coding, pilots)
}

fn random_bytes(seed: u64, count: usize) -> Vec<u8> {
    use rand::{Rng, SeedableRng};
    let mut bytes = vec![0; count];
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

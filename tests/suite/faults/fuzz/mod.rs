//! Seeded fuzzing. `PILOTWAVE_FUZZ=100` runs a hundred times as many cases.

mod headers;
mod runs;
mod wifi;

use pilotwave::dsp::Signal;
use pilotwave::phy::{Frame, Funnel, ReceiveOptions, Receiver, Stream, receive_all};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Runs `test` on values of `strategy`, and on failure reports the simplest that fails.
fn fuzz<S: Strategy>(cases: u32, strategy: S, test: impl FnMut(S::Value)) {
    let factor: u32 = std::env::var("PILOTWAVE_FUZZ").map_or(1, |text| text.parse().unwrap());
    let config = Config {
        cases: cases * factor,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 40,
        ..Config::default()
    };
    let test = std::cell::RefCell::new(test);
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test.borrow_mut()(value);
        Ok(())
    });
    outcome.unwrap();
}

/// A generator for the bits that need no shrinking.
fn random() -> impl Strategy<Value = Random> {
    any::<u64>().prop_map(Random::seed_from_u64).no_shrink()
}

/// Bits with few or many ones: sparse ones make headers that are possible more often.
fn random_bits(random: &mut Random, length: usize) -> Vec<u8> {
    let density = [0.05, 0.15, 0.3, 0.5][random.random_range(0..4)];
    (0..length).map(|_| random.random_bool(density).into()).collect()
}

fn wifi_receiver(channels: usize, sample_rate_hz: f64) -> impl Receiver {
    let stream = Stream { sample_rate_hz, channels, real: false };
    pilotwave::phy::wifi::WifiReceiver::new(stream, ReceiveOptions::default()).unwrap()
}

/// The formats and the reasons for rejection that have come up, to show how far the cases reach.
#[derive(Debug, Default)]
struct Outcomes(std::collections::BTreeMap<&'static str, u64>);

impl Outcomes {
    /// Asserts that `signal` gives a frame with finite estimates, or a rejection.
    fn receive(&mut self, receiver: &dyn Receiver, signal: &Signal) -> Vec<Frame> {
        let (frames, funnel): (Vec<Frame>, Funnel) = receive_all(receiver, signal);
        assert!(!frames.is_empty() || !funnel.rejections().is_empty());
        let mut rows = frames.iter().flat_map(|frame| frame.estimates.iter());
        assert!(rows.all(|row| row.estimate.h.iter().all(|h| h.is_finite())));
        let reasons = funnel.rejections().iter().map(|(why, _)| why.reason);
        for name in frames.iter().map(|frame| frame.format).chain(reasons) {
            *self.0.entry(name).or_default() += 1;
        }
        frames
    }

    /// The `rare` reasons are failed checksums, which only noise behind a header can cause.
    #[track_caller]
    fn assert_reached(&self, reached: &[&str], rare: &[&str]) {
        println!("{:?}", self.0);
        assert!(reached.iter().all(|name| self.0.contains_key(name)), "{:?}", self.0);
        let failed: u64 = rare.iter().filter_map(|name| self.0.get(name)).sum();
        assert!(20 * failed < self.0.values().sum(), "{:?}", self.0);
    }
}

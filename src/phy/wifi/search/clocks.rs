//! Half- and quarter-clocked frames, of 10 and 5 MHz: each is an ordinary frame in a stream that
//! is taken to be two or four times as fast.

use std::hash::{Hash, Hasher};

use crate::dsp::Signal;
use crate::phy::{
    AdaptedReceiver, Candidate, Correlator, Frame, FrameWorker, Funnel, Receiver, Rejection, Stage,
    Window,
};

/// The bit of a candidate's first word from which on it names its clock.
const CLOCK_BIT: u32 = 56;

/// One receiver for each clock, the fastest first.
pub struct SlowClocks(pub Vec<AdaptedReceiver>);

impl SlowClocks {
    /// The clocks that are tried, as shares of the full one.
    pub const SCALES: [f64; 2] = [0.5, 0.25];
}

impl Receiver for SlowClocks {
    fn correlator(&self) -> Box<dyn Correlator> {
        let searches = self.0.iter().map(|clock| (clock.correlator(), Funnel::default())).collect();
        Box::new(Searches { searches, pending: Vec::new() })
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(Workers(self.0.iter().map(Receiver::worker).collect()))
    }
}

struct Searches {
    searches: Vec<(Box<dyn Correlator>, Funnel)>,
    /// Candidates before which another clock may yet find one.
    pending: Vec<Candidate>,
}

impl Correlator for Searches {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        let mut needed = window.end();
        for (clock, (search, own)) in (0..).zip(&mut self.searches) {
            let known = self.pending.len();
            let counts = if clock == 0 { &mut *funnel } else { &mut *own };
            needed = needed.min(search.search(window, &mut self.pending, counts));
            self.pending[known..].iter_mut().for_each(|one| one.header[0] |= clock << CLOCK_BIT);
            // A faster L-STF repeats after a slower one's period too, so that alone says nothing.
            for &(rejection, count) in std::mem::take(own).rejections() {
                let count = if rejection.reached > Stage::Detected { count } else { 0 };
                (0..count).for_each(|_| funnel.reject(rejection));
            }
        }
        self.pending
            .sort_unstable_by_key(|one| (one.start, one.header[0], one.band_offset_hz as i64));
        let ready = self.pending.partition_point(|one| window.is_last || one.start < needed as i64);
        found.extend(self.pending.drain(..ready));
        self.pending.iter().map(|one| one.span.start.max(0) as u64).fold(needed, u64::min)
    }

    fn skip_to(&mut self, sample: u64) -> bool {
        self.searches.iter_mut().all(|(search, _)| search.skip_to(sample))
    }

    fn hash_memory(&self, mut hasher: &mut dyn Hasher) {
        self.searches.iter().for_each(|(search, _)| search.hash_memory(hasher));
        self.pending.iter().for_each(|one| (one.start, one.header).hash(&mut hasher));
    }
}

struct Workers(Vec<Box<dyn FrameWorker>>);

impl FrameWorker for Workers {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        self.0[(candidate.header[0] >> CLOCK_BIT) as usize].receive(candidate, samples, frame)
    }
}

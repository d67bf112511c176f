//! From the samples of the data symbols to the soft bits of every user.

use std::sync::Arc;

use super::demapper::Demapper;
use super::separator::Separator;
use super::spectrum::{Spectrum, turn_row};
use super::tracker::{PilotReading, TOLERATED_LEAKAGE, Tracker};
use super::{DataReception, Share, Slip, ToneMap, User};
use crate::dsp::Recycled;
use crate::phy::Frame;
use crate::phy::wifi::cache::Cache;

/// How one symbol was found.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Its start after that of the first symbol.
    pub time_s: f64,
    /// The tracker as it left the symbol.
    pub tracker: Tracker,
}

/// One oscillator: the access point's, or an uplink station's.
#[derive(Default)]
struct Clock {
    tracker: Tracker,
    steps: Vec<Step>,
}

/// Transforms, tracks, equalises and demaps all users of a frame.
pub struct Demodulator {
    maps: Cache<User, Arc<ToneMap>>,
    spectrum: Spectrum,
    /// One for all shares, or in the uplink one for each.
    clocks: Recycled<Clock>,
    /// One for each unit.
    separators: Recycled<Separator>,
    /// One for each share, and spare ones after them.
    demappers: Vec<Demapper>,
    readings: Vec<PilotReading>,
}

impl Demodulator {
    pub fn new() -> Self {
        Self {
            maps: Cache::new(32),
            spectrum: Spectrum::new(),
            clocks: Recycled::default(),
            separators: Recycled::default(),
            demappers: Vec::new(),
            readings: Vec::new(),
        }
    }

    /// Demodulates `shares`, at least one, and gives `frame` its sample of points.
    pub fn run(&mut self, shares: &[Share], data: &DataReception<'_>, frame: &mut Frame) {
        self.prepare(shares, data);
        let mut now_s = 0.0;
        for symbol in 0..data.symbols {
            let time_s = data.offset(symbol) as f64 / self.spectrum.rate_hz;
            if symbol == 0 || data.stretch(symbol) != data.stretch(symbol - 1) {
                self.restart(shares, data, data.stretch(symbol), time_s - now_s);
            } else {
                self.clocks.iter_mut().for_each(|clock| clock.tracker.advance(time_s - now_s));
            }
            now_s = time_s;

            self.spectrum.take(data, symbol, self.clocks[0].tracker.delay.value);
            if self.clocks.len() == 1 && !data.skip_tracking {
                self.follow_all(data, symbol);
            }
            for unit in 0..self.separators.len() {
                self.demodulate(unit, data, symbol, frame);
            }
            for clock in self.clocks.iter_mut() {
                clock.steps.push(Step { time_s, tracker: clock.tracker });
            }
        }
    }

    /// What the last run gathered for a share.
    pub fn demapper(&self, share: usize) -> &Demapper {
        &self.demappers[share]
    }

    /// The oscillators that the last run followed: one, or one for each share.
    pub fn clocks(&self) -> usize {
        self.clocks.len()
    }

    /// How the last run found each symbol of a share.
    pub fn steps(&self, share: usize) -> &[Step] {
        &self.clocks[share.min(self.clocks.len() - 1)].steps
    }

    fn prepare(&mut self, shares: &[Share], data: &DataReception<'_>) {
        self.spectrum.prepare(data, shares[0].user.unit.spacing_hz);
        self.clocks.clear();
        let is_uplink = shares.iter().any(|share| share.own_phase.is_some());
        for share in if is_uplink { shares } else { &shares[..1] } {
            let clock = self.clocks.add();
            clock.tracker = Tracker::new(share.own_phase.unwrap_or(data.phase));
            clock.steps.clear();
        }
        self.separators.clear();
        let mut first = 0;
        for of_unit in shares.chunk_by(|a, b| a.user.unit == b.user.unit) {
            self.separators.add().shares = first..first + of_unit.len();
            first += of_unit.len();
        }
        for (index, &Share { user, .. }) in shares.iter().enumerate() {
            let mut map = || Arc::clone(self.maps.get(user, || Arc::new(ToneMap::new(&user))));
            match self.demappers.get_mut(index) {
                Some(demapper) if demapper.user == user => {}
                Some(demapper) => demapper.change(user, map()),
                None => self.demappers.push(Demapper::new(user, map())),
            }
            self.demappers[index].start(data.symbols);
        }
    }

    /// Goes on with the estimates after `stretch` midambles, at a symbol `gap_s` after the last.
    fn restart(&mut self, shares: &[Share], data: &DataReception<'_>, stretch: usize, gap_s: f64) {
        for Clock { tracker, .. } in self.clocks.iter_mut() {
            if stretch > 0 {
                tracker.advance(gap_s - data.lead_s);
                tracker.restart();
            }
            tracker.advance(data.lead_s);
        }
        for separator in self.separators.iter_mut() {
            let own = separator.shares.clone();
            let estimate = (data.channel)(own.start, stretch);
            separator.design(&shares[own.clone()], estimate, data.noise_power, data.shape.body);
            self.demappers[own].iter_mut().for_each(|user| user.set_weights(separator.sinr()));
        }
    }

    /// Follows the only oscillator, on the pilots of all units.
    fn follow_all(&mut self, data: &DataReception<'_>, symbol: usize) {
        let predicted = self.clocks[0].tracker;
        // The first symbol is read twice, since nothing before it shows the sampling offset.
        let known = if symbol == 0 { self.corrected(predicted, symbol) } else { predicted };
        if let Some(slip) = self.slip(&known) {
            self.spectrum.straighten(data, slip);
        }
        self.clocks[0].tracker = self.corrected(predicted, symbol);
    }

    fn slip(&self, tracker: &Tracker) -> Option<Slip> {
        tracker.slip(self.spectrum.body as f64 / self.spectrum.rate_hz, TOLERATED_LEAKAGE)
    }

    fn corrected(&mut self, mut tracker: Tracker, symbol: usize) -> Tracker {
        self.readings.clear();
        for separator in self.separators.iter() {
            let user = &self.demappers[separator.shares.start].user;
            separator.read_pilots(user, symbol, &self.spectrum, &mut self.readings);
        }
        tracker.correct(&mut self.readings, self.spectrum.early_s);
        tracker
    }

    fn demodulate(
        &mut self,
        unit: usize,
        data: &DataReception<'_>,
        symbol: usize,
        frame: &mut Frame,
    ) {
        let (separator, early_s) = (&mut self.separators[unit], self.spectrum.early_s);
        let shares = separator.shares.clone();
        let (user, is_uplink) = (self.demappers[shares.start].user, self.clocks.len() > 1);
        if is_uplink && shares.len() > 1 {
            separator.take(&user, symbol, &self.spectrum, |_| 0.0);
            shares.clone().for_each(|share| self.follow_station(unit, share, data, symbol));
        } else {
            let tracker = &mut self.clocks[if is_uplink { shares.start } else { 0 }].tracker;
            if is_uplink && !data.skip_tracking {
                self.readings.clear();
                separator.read_pilots(&user, symbol, &self.spectrum, &mut self.readings);
                tracker.correct(&mut self.readings, early_s);
            }
            let turns = |hz| tracker.undoing_turns(hz, early_s);
            if !separator.take(&user, symbol, &self.spectrum, turns) {
                return;
            }
        }
        for demapper in &mut self.demappers[shares] {
            demapper.demap(&self.separators[unit].points, symbol, frame);
        }
    }

    /// Follows one of several stations on a unit. Their pilots lie on top of each other, so they
    /// are read behind the equaliser, which a station's phase passes unchanged.
    fn follow_station(
        &mut self,
        unit: usize,
        share: usize,
        data: &DataReception<'_>,
        symbol: usize,
    ) {
        let (separator, early_s) = (&mut self.separators[unit], self.spectrum.early_s);
        let (demapper, tracker) = (&self.demappers[share], &mut self.clocks[share].tracker);
        if !data.skip_tracking {
            self.readings.clear();
            separator.read_own_pilots(&demapper.user, symbol, &mut self.readings);
            tracker.correct(&mut self.readings, early_s);
        }
        let unit = demapper.user.unit;
        for row in separator.points[demapper.rows()].chunks_exact_mut(unit.places) {
            turn_row(unit, |hz| tracker.undoing_turns(hz, early_s), row);
        }
    }
}

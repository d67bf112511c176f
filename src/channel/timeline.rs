//! A channel over time. It stands still during a frame and changes in the gap after it, so that
//! each frame has one exact truth.

use std::sync::Arc;

use super::{Channel, Path};

/// When the frames are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pace {
    /// From the start of one frame to that of the next.
    pub period_s: f64,
    /// The silence before each frame.
    pub gap_s: f64,
    /// From the start of a frame to the middle of its training field.
    pub pilots_at_s: f64,
    /// How much the channel ages from one frame to the next. More than the period stands for a
    /// pause that need not be simulated.
    pub interval_s: f64,
}

/// The frame for which a channel is wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moment {
    /// Its index.
    pub frame: u64,
    /// The age of the channel, 0 in the first frame.
    pub time_s: f64,
}

type Change = Arc<dyn Fn(Moment) -> Channel + Send + Sync>;

/// The channel of every frame, and the transmitters' own clocks.
#[derive(Clone)]
pub struct Timeline {
    first: Arc<Channel>,
    change: Option<Change>,
    latest_s: f64,
    clock_errors_ppm: Vec<f64>,
    pace: Pace,
}

impl Timeline {
    /// A channel that never changes.
    pub fn fixed(channel: Channel) -> Self {
        Self {
            latest_s: channel.delay_range_s().end,
            clock_errors_ppm: vec![0.0; channel.transmitters()],
            first: Arc::new(channel),
            change: None,
            pace: Pace::default(),
        }
    }

    /// The channel `at` each moment, always of one size. Paths outside 0 to `latest_s` are dropped.
    pub fn changing(latest_s: f64, at: impl Fn(Moment) -> Channel + Send + Sync + 'static) -> Self {
        let change = move |moment| {
            let mut channel = at(moment);
            channel.edit(|_, _, paths| paths.retain(|p| (0.0..=latest_s).contains(&p.delay_s)));
            channel
        };
        let first = Self::fixed(change(Moment::default()));
        Self { change: Some(Arc::new(change)), latest_s, ..first }
    }

    /// The same, with `edit` applied at each moment. It may add paths up to `latest_s`.
    pub(super) fn edited(
        self,
        latest_s: f64,
        edit: impl Fn(Moment, &mut Channel) + Send + Sync + 'static,
    ) -> Self {
        let (pace, clock_errors_ppm) = (self.pace, self.clock_errors_ppm.clone());
        let edited = Self::changing(latest_s, move |moment| {
            let mut channel = self.at(moment);
            edit(moment, &mut channel);
            channel
        });
        Self { pace, clock_errors_ppm, ..edited }
    }

    /// Puts a cable of the given delay before each transmitter.
    ///
    /// # Panics
    /// Unless there is one for each transmitter.
    pub fn with_cables(self, delays_s: Vec<f64>) -> Self {
        assert_eq!(delays_s.len(), self.first.transmitters());
        self.mapped(delays_s.iter().copied().fold(0.0, f64::max), move |mut channel| {
            channel.edit(|_, tx, paths| paths.iter_mut().for_each(|p| p.delay_s += delays_s[tx]));
            channel
        })
    }

    /// Lets each half of the transmitters reach only its own half of the receivers, as on two
    /// carriers.
    pub(crate) fn on_two_carriers(self) -> Self {
        self.mapped(0.0, |mut channel| {
            let (receivers, transmitters) = (channel.receivers(), channel.transmitters());
            channel.edit(|rx, tx, paths| {
                paths.retain(|_| 2 * rx / receivers == 2 * tx / transmitters)
            });
            channel
        })
    }

    /// Passes the channel of every frame through `map`, which delays no path by more than `most_s`.
    pub(crate) fn mapped(
        self,
        most_s: f64,
        map: impl Fn(Channel) -> Channel + Send + Sync + 'static,
    ) -> Self {
        let (first, latest_s) = (Arc::new(map(self.first().clone())), self.latest_s + most_s);
        let change = self.change.map(|change| Arc::new(move |at| map(change(at))) as Change);
        Self { first, latest_s, change, ..self }
    }

    /// Sets when the frames are sent. Without it, the first frame lasts for ever.
    pub fn with_pace(self, pace: Pace) -> Self {
        Self { pace, ..self }
    }

    /// Gives each transmitter a free-running clock that is so much faster than the common one.
    ///
    /// # Panics
    /// Unless there is one for each transmitter.
    pub fn with_clock_errors(self, clock_errors_ppm: Vec<f64>) -> Self {
        assert_eq!(clock_errors_ppm.len(), self.first.transmitters());
        Self { clock_errors_ppm, ..self }
    }

    /// The channel at the start.
    pub fn first(&self) -> &Channel {
        &self.first
    }

    /// Whether all frames have the same truth.
    pub fn is_fixed(&self) -> bool {
        !self.changes() && self.clock_errors_ppm.iter().all(|&ppm| ppm == 0.0)
    }

    /// The moment of a frame.
    pub fn moment(&self, frame: u64) -> Moment {
        Moment { frame, time_s: frame as f64 * self.pace.interval_s }
    }

    /// What a perfect estimate of `frame` reads: its channel, with each transmitter as early as
    /// its clock has made it by the middle of the training field.
    pub fn truth(&self, frame: u64) -> Channel {
        let Pace { period_s, gap_s, pilots_at_s, .. } = self.pace;
        let sent_s = frame as f64 * period_s + gap_s + pilots_at_s;
        let mut channel = self.at(self.moment(frame));
        channel.edit(|_, tx, paths| {
            let lead_s = sent_s * (1.0 - 1.0 / (1.0 + self.clock_errors_ppm[tx] * 1e-6));
            paths.iter_mut().for_each(|Path { delay_s, .. }| *delay_s -= lead_s);
        });
        channel
    }

    pub(super) fn at(&self, moment: Moment) -> Channel {
        self.change.as_ref().map_or_else(|| self.first().clone(), |change| change(moment))
    }

    pub(super) fn changes(&self) -> bool {
        self.change.is_some()
    }

    /// No path of any frame is later.
    pub(super) fn latest_s(&self) -> f64 {
        self.latest_s
    }

    pub(crate) fn clock_errors_ppm(&self) -> &[f64] {
        &self.clock_errors_ppm
    }

    /// When the channel of `frame` gives way to the next: in the middle of the gap.
    pub(super) fn end_s(&self, frame: u64) -> f64 {
        if !self.changes() || self.pace.period_s <= 0.0 {
            return f64::INFINITY;
        }
        (frame + 1) as f64 * self.pace.period_s + self.pace.gap_s / 2.0
    }
}

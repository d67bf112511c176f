//! A look at the samples of a capture: all of them, or stretches spread over it.

use std::ops::Range;

use crate::Result;
use crate::capture::{Capture, Source};
use crate::dsp::{LevelMeter, Levels, Signal};
use crate::phy::Stream;

/// The samples from which a spectrum or a correlation is taken.
pub(super) const WINDOW_SAMPLES: usize = 1 << 14;
/// The most samples in a stretch, over all channels.
const LARGEST_STRETCH: usize = 1 << 22;

/// How much of a capture is looked at.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The length of a stretch, where there are few channels.
    stretch_samples: usize,
    /// The samples of all stretches and channels.
    total_samples: u64,
}

impl Extent {
    /// A few milliseconds of work, which every run can afford.
    pub const GLANCE: Self = Self { stretch_samples: 1 << 15, total_samples: 1 << 19 };
    /// Stretches that hold whole frames.
    pub const SEARCH: Self = Self { stretch_samples: 1 << 18, total_samples: 1 << 22 };
    pub const SAMPLED: Self = Self { total_samples: 1 << 25, ..Self::SEARCH };
    pub const WHOLE: Self = Self { total_samples: u64::MAX, ..Self::SEARCH };

    pub fn stretch_samples(self, channels: usize) -> usize {
        self.stretch_samples.min(LARGEST_STRETCH / channels.next_power_of_two())
    }
}

/// The levels of the stretches, and the excerpts that further measurements need.
pub(super) struct Survey {
    pub stream: Stream,
    meters: Vec<LevelMeter>,
    /// The samples that were looked at on each channel.
    pub samples: u64,
    /// Whether those are all that there are.
    pub is_whole: bool,
    pub loudest_stretch: Excerpt,
    pub loudest_window: Excerpt,
    pub quietest_window: Excerpt,
}

/// The samples that have rated highest so far.
#[derive(Default)]
pub(super) struct Excerpt {
    pub signal: Signal,
    rating: Option<f64>,
}

impl Survey {
    /// Reads `capture`. One that cannot seek is looked at from its start.
    pub fn of(
        capture: &mut Capture,
        extent: Extent,
        is_stopped: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let mut survey = Self::new(capture.stream());
        let channels = survey.stream.channels;
        let length = extent.stretch_samples(channels);
        let count = (extent.total_samples / (length * channels) as u64).max(2);
        let is_long = |&end: &u64| capture.can_seek() && end / length as u64 >= count;
        let step =
            capture.end_index().filter(is_long).map(|end| (end - length as u64) / (count - 1));
        let mut stretch = Signal::default();
        for place in (0..count).take_while(|_| !is_stopped()) {
            if let Some(step) = step {
                capture.skip_to(place * step)?;
                survey.meters.iter_mut().for_each(LevelMeter::interrupt);
            }
            read_stretch(capture, length, &mut stretch)?;
            survey.add(&stretch);
            if stretch.len() < length {
                survey.is_whole = step.is_none();
                break;
            }
        }
        survey.is_whole |= capture.total_samples() == Some(survey.samples);
        Ok(survey)
    }

    /// Looks at samples that were kept.
    pub fn of_signal(signal: &Signal, stream: Stream) -> Self {
        let mut survey = Self::new(stream);
        survey.add(signal);
        survey
    }

    pub fn levels(&self) -> Vec<Levels> {
        self.meters.iter().map(LevelMeter::levels).collect()
    }

    fn new(stream: Stream) -> Self {
        Self {
            stream,
            meters: vec![LevelMeter::new(stream.real); stream.channels],
            samples: 0,
            is_whole: false,
            loudest_stretch: Excerpt::default(),
            loudest_window: Excerpt::default(),
            quietest_window: Excerpt::default(),
        }
    }

    fn add(&mut self, stretch: &Signal) {
        let mut total = 0.0;
        for start in (0..stretch.len()).step_by(WINDOW_SAMPLES) {
            let window = start..stretch.len().min(start + WINDOW_SAMPLES);
            let channels = self.meters.iter_mut().zip(stretch.channels());
            let energy: f64 = channels.map(|(meter, all)| meter.add(&all[window.clone()])).sum();
            self.loudest_window.offer(stretch, window.clone(), energy);
            if window.len() == WINDOW_SAMPLES || self.samples == 0 {
                self.quietest_window.offer(stretch, window.clone(), -energy);
            }
            self.samples += window.len() as u64;
            total += energy;
        }
        self.loudest_stretch.offer(stretch, 0..stretch.len(), total);
    }
}

impl Excerpt {
    fn offer(&mut self, signal: &Signal, part: Range<usize>, rating: f64) {
        if self.rating.is_none_or(|best| rating > best) {
            self.rating = Some(rating);
            self.signal.resize(signal.channel_count(), 0);
            self.signal.append(signal.slice(part));
        }
    }
}

/// Makes `stretch` the next `length` samples, or as many as are left, closing up any gaps.
fn read_stretch(capture: &mut Capture, length: usize, stretch: &mut Signal) -> Result<()> {
    let (channels, mut filled) = (capture.stream().channels, 0);
    stretch.resize(channels, length);
    while filled < length {
        let Some(read) = capture.read(stretch, filled..length)? else { break };
        filled += (read.end - read.start) as usize;
    }
    stretch.resize(channels, filled);
    Ok(())
}

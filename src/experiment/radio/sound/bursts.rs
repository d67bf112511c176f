//! A sounding as a source: the echoes of its bursts, one after the other.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::capture::Source;
use crate::dsp::{Signal, SignalView};
use crate::phy::{Frame, Stream};
use crate::radio::{Echo, Sounder};
use crate::{Error, Result};

/// Decides what a sounding sends.
pub(in crate::experiment) trait Programme: Send {
    /// The next burst, if there is one. The air is silent during this call, so it is the place to
    /// work a switch. A burst that is spoilt is sent again without another call.
    fn next_burst(&mut self) -> Result<Option<Planned<'_>>>;
}

/// A burst of evenly spaced frames, at the waveform's rate and level.
pub(in crate::experiment) struct Planned<'a> {
    pub signal: SignalView<'a>,
    pub frames: u64,
    /// From its start to the first frame, and from one frame to the next.
    pub first_frame_s: f64,
    pub period_s: f64,
}

/// Where a burst's echo lies, in the source and in the radio's stream.
#[derive(Clone, Copy)]
struct Placed {
    index: u64,
    in_source: u64,
    in_radio: i64,
    /// When its first frame was sent, in samples of the radio's stream.
    first_frame: Option<f64>,
    period_s: f64,
}

/// The bursts whose frames may still be with the workers.
#[derive(Default)]
pub(super) struct Places(Mutex<VecDeque<Placed>>);

impl Places {
    /// Makes a frame's samples those of the radio's stream, and notes its burst and its delay.
    /// Frames must come in order.
    pub fn locate(&self, frame: &mut Frame, rate_hz: f64) {
        let mut places = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        while places.get(1).is_some_and(|next| next.in_source <= frame.sample) {
            places.pop_front();
        }
        let Some(&place) = places.front() else { return };
        let shift = place.in_radio - place.in_source as i64;
        frame.sample = frame.sample.saturating_add_signed(shift);
        frame.estimates.iter_mut().for_each(|row| row.sample += shift);
        frame.details.set("burst", place.index as i64);
        if let Some(sent) = place.first_frame {
            let after_s = (frame.sample as f64 + frame.timing_offset_samples - sent) / rate_hz;
            // The time origin of an estimate may lie a little before the frame's first path.
            let early_s = place.period_s / 8.0;
            frame.details.set("delay_s", (after_s + early_s).rem_euclid(place.period_s) - early_s);
        }
    }
}

/// Sends a burst whenever the echo of the last is used up. If the radio fails it ends, and keeps
/// the cause.
pub(super) struct Bursts<'a> {
    pub sounder: Sounder<'a>,
    programme: &'a mut dyn Programme,
    places: &'a Places,
    /// Undoes the transmitter's scale, so that an estimate does not depend on the waveform's peak.
    gain: f32,
    echo: Echo,
    unread: Range<usize>,
    position: u64,
    bursts: u64,
    pub frames_sent: u64,
    pub is_complete: bool,
    pub failure: Option<Error>,
}

impl<'a> Bursts<'a> {
    pub fn new(
        sounder: Sounder<'a>,
        programme: &'a mut dyn Programme,
        places: &'a Places,
        tx_scale: f32,
    ) -> Self {
        Self {
            sounder,
            programme,
            places,
            gain: 1.0 / tx_scale,
            echo: Echo::default(),
            unread: 0..0,
            position: 0,
            bursts: 0,
            frames_sent: 0,
            is_complete: false,
            failure: None,
        }
    }

    fn send_next(&mut self) -> Result<bool> {
        let rate_hz = self.stream().sample_rate_hz;
        let Some(planned) = self.programme.next_burst()? else {
            self.is_complete = true;
            return Ok(false);
        };
        if !self.sounder.exchange(planned.signal, &mut self.echo)? {
            return Ok(false);
        }
        self.places.0.lock().unwrap_or_else(PoisonError::into_inner).push_back(Placed {
            index: self.bursts,
            in_source: self.position,
            in_radio: self.echo.first_sample,
            first_frame: self.echo.sent_at.map(|at| at as f64 + planned.first_frame_s * rate_hz),
            period_s: planned.period_s,
        });
        self.bursts += 1;
        self.frames_sent += planned.frames;
        self.unread = 0..self.echo.signal.len();
        Ok(true)
    }
}

impl Source for Bursts<'_> {
    fn stream(&self) -> Stream {
        self.sounder.tap.stream
    }

    fn is_live(&self) -> bool {
        true
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        if self.unread.is_empty() {
            match self.send_next() {
                Ok(true) => {}
                end => {
                    self.failure = end.err();
                    return Ok(None);
                }
            }
        }
        let count = self.unread.len().min(room.len());
        for (to, from) in block.channels_mut().zip(self.echo.signal.channels()) {
            let pairs = to[room.start..][..count].iter_mut().zip(&from[self.unread.clone()]);
            pairs.for_each(|(to, from)| *to = from * self.gain);
        }
        self.unread.start += count;
        self.position += count as u64;
        Ok(Some(self.position - count as u64..self.position))
    }
}

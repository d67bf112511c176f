//! Several devices on one clock as one stream with all their channels.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::reader::Patience;
use super::{Event, Input, Output, Radio, Read, ns_of, samples_of};
use crate::dsp::{Signal, SignalView};
use crate::{Error, Result};

/// Gives the radios one time. They are all reset just after a pulse, so that all take the next.
pub(super) fn synchronise(radios: &[Arc<dyn Radio>]) -> Result<()> {
    let no_pulse = |what: &str| {
        Error::Failed(format!("{what}; check the PPS cables, and the time_source of the radios"))
    };
    let await_pulse = || {
        let (last, mut patience) = (radios[0].last_pulse_ns()?, Patience::new(0));
        // A clock that is reset at each of two pulses shows the same time for both.
        let (mut before, mut now) = (None, radios[0].now_ns()?);
        while radios[0].last_pulse_ns()? == last && before <= now {
            if patience.wait().is_some() {
                return Err(no_pulse("no pulse per second reaches the first radio"));
            }
            (before, now) = (now, radios[0].now_ns()?);
        }
        Ok(())
    };
    await_pulse()?;
    radios.iter().try_for_each(|radio| radio.reset_at_next_pulse())?;
    await_pulse()?;
    for (place, radio) in radios.iter().enumerate() {
        let is_reset = radio.now_ns()?.is_some_and(|now| (0..900_000_000).contains(&now));
        if radio.last_pulse_ns()?.abs() > 1000 || !is_reset {
            return Err(no_pulse(&format!("radio {} did not take the pulse", place + 1)));
        }
    }
    Ok(())
}

/// The receivers. Only the times for which all have samples are passed on.
pub(super) struct Inputs {
    members: Vec<Member>,
    rate_hz: f64,
}

struct Member {
    input: Box<dyn Input>,
    buffer: Signal,
    /// What is unread of the buffer, and the time of the buffer's start.
    unread: Range<usize>,
    stamp_ns: i64,
}

impl Inputs {
    pub fn new(inputs: Vec<Box<dyn Input>>, channels_each: usize, rate_hz: f64) -> Self {
        let buffer = Signal::zeros(channels_each, 1 << 14);
        let member = |input| Member { input, buffer: buffer.clone(), unread: 0..0, stamp_ns: 0 };
        Self { members: inputs.into_iter().map(member).collect(), rate_hz }
    }
}

impl Input for Inputs {
    fn start(&mut self, at_ns: Option<i64>) -> Result<()> {
        self.members.iter_mut().try_for_each(|member| {
            member.unread = 0..0;
            member.input.start(at_ns)
        })
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>, timeout: Duration) -> Result<Read> {
        let rate_hz = self.rate_hz;
        let time_ns =
            |member: &Member| member.stamp_ns + ns_of(member.unread.start as i64, rate_hz);
        loop {
            for member in self.members.iter_mut().filter(|member| member.unread.is_empty()) {
                let whole = 0..member.buffer.len();
                match member.input.read(&mut member.buffer, whole, timeout)? {
                    Read::Samples { count, stamp_ns } => {
                        (member.unread, member.stamp_ns) = (0..count, stamp_ns.unwrap_or(0));
                    }
                    other => return Ok(other),
                }
            }
            let latest_ns = self.members.iter().map(time_ns).fold(i64::MIN, i64::max);
            for member in &mut self.members {
                let behind = samples_of(latest_ns - time_ns(member), rate_hz) as usize;
                member.unread.start += behind.min(member.unread.len());
            }
            let count = self.members.iter().map(|m| m.unread.len()).fold(room.len(), usize::min);
            if count == 0 {
                continue;
            }
            let mut targets = block.channels_mut();
            for Member { buffer, unread, .. } in &mut self.members {
                for (from, to) in buffer.channels().zip(&mut targets) {
                    to[room.start..][..count].copy_from_slice(&from[unread.start..][..count]);
                }
                unread.start += count;
            }
            return Ok(Read::Samples { count, stamp_ns: Some(latest_ns) });
        }
    }
}

/// The transmitters.
pub(super) struct Outputs {
    /// Each with the samples that it has taken beyond those that all have.
    members: Vec<(Box<dyn Output>, usize)>,
    rate_hz: f64,
}

impl Outputs {
    pub fn new(outputs: Vec<Box<dyn Output>>, rate_hz: f64) -> Self {
        Self { members: outputs.into_iter().map(|output| (output, 0)).collect(), rate_hz }
    }
}

impl Output for Outputs {
    fn start(&mut self) -> Result<()> {
        self.members.iter_mut().try_for_each(|(output, _)| output.start())
    }

    fn write(
        &mut self,
        samples: SignalView<'_>,
        at_ns: Option<i64>,
        ends_burst: bool,
        timeout: Duration,
    ) -> Result<usize> {
        let each = samples.channel_count() / self.members.len();
        for (place, (output, ahead)) in self.members.iter_mut().enumerate() {
            let own = samples.select(place * each..(place + 1) * each).slice(*ahead..samples.len());
            let at_ns = at_ns.map(|at| at + ns_of(*ahead as i64, self.rate_hz));
            if !own.is_empty() {
                *ahead += output.write(own, at_ns, ends_burst, timeout)?;
            }
        }
        let common = self.members.iter().map(|&(_, ahead)| ahead).min().unwrap_or(0);
        self.members.iter_mut().for_each(|(_, ahead)| *ahead -= common);
        Ok(common)
    }

    fn event(&mut self, timeout: Duration) -> Result<Option<Event>> {
        self.members
            .iter_mut()
            .find_map(|(output, _)| output.event(timeout).transpose())
            .transpose()
    }
}

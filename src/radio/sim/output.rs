//! The simulated transmitter.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{BUFFER_S, RINGING_S, Scene, Shared, SimulatedRadio};
use crate::Result;
use crate::channel::Simulator;
use crate::dsp::{Signal, SignalView};
use crate::radio::{Event, Output, samples_of};

pub(super) struct SimulatedOutput {
    air: Shared,
    /// There is none if nobody listens.
    scene: Option<Scene>,
    rate_hz: f64,
    buffer: i64,
    burst: Option<Flight>,
    events: VecDeque<Event>,
}

/// A burst under way.
struct Flight {
    start: i64,
    sent: i64,
    arrived: i64,
    channel: Option<Simulator>,
    is_lost: bool,
}

impl SimulatedOutput {
    pub fn new(radio: &SimulatedRadio, rate_hz: f64, is_heard: bool) -> Self {
        Self {
            air: radio.air.clone(),
            scene: is_heard.then(|| radio.scene.clone()),
            rate_hz,
            buffer: (radio.buffer_s.max(BUFFER_S) * rate_hz) as i64,
            burst: None,
            events: VecDeque::new(),
        }
    }
}

impl Output for SimulatedOutput {
    fn start(&mut self) -> Result<()> {
        Ok(())
    }

    fn write(
        &mut self,
        samples: SignalView<'_>,
        at_ns: Option<i64>,
        ends_burst: bool,
        timeout: Duration,
    ) -> Result<usize> {
        let now = samples_of(self.air.now_ns(), self.rate_hz);
        let queued = self.burst.as_ref().map_or(0, |b| b.start + b.sent - now.max(b.start));
        if queued > self.buffer {
            std::thread::sleep(timeout / 20);
            return Ok(0);
        }
        let (mut air, began) = (self.air.lock(), Instant::now());
        let now = samples_of(air.epoch.elapsed().as_nanos() as i64, self.rate_hz);
        let burst = match &mut self.burst {
            Some(burst) => burst,
            none => none.insert(Flight {
                start: at_ns.map_or(now, |at| samples_of(at, self.rate_hz)),
                sent: 0,
                arrived: 0,
                channel: self.scene.as_ref().map(|s| (s.channel)(self.rate_hz)).transpose()?,
                is_lost: false,
            }),
        };
        if burst.start + burst.sent < now && !std::mem::replace(&mut burst.is_lost, true) {
            let dry = Event::Underflow { time_ns: at_ns };
            self.events.push_back(if burst.sent == 0 { Event::Late } else { dry });
        }
        burst.sent += samples.len() as i64;
        if let (Some(channel), false) = (&mut burst.channel, burst.is_lost) {
            let (mut heard, mut rest) = (Signal::default(), Signal::default());
            channel.process(samples, &mut heard);
            if ends_burst {
                let echoes = (RINGING_S * self.rate_hz) as usize;
                channel.process(Signal::zeros(samples.channel_count(), echoes).view(), &mut rest);
                heard.append(rest.view());
                channel.finish(&mut rest);
                heard.append(rest.view());
            }
            let first = burst.start + burst.arrived;
            burst.arrived += heard.len() as i64;
            air.arrivals.push_back((first, heard));
            air.epoch += began.elapsed();
        }
        if ends_burst {
            self.burst = None;
        }
        Ok(samples.len())
    }

    fn event(&mut self, timeout: Duration) -> Result<Option<Event>> {
        if self.events.is_empty() {
            std::thread::sleep(timeout);
        }
        Ok(self.events.pop_front())
    }
}

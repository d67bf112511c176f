//! The simulated receiver.

use std::ops::Range;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::{Playback, RINGING_S, Scene, Shared, SimulatedRadio};
use crate::dsp::{Noise, Signal};
use crate::radio::shaper::Shaper;
use crate::radio::{Input, Read, SETTLING_S, ns_of, samples_of};
use crate::{Complex, Result};

/// Noise is cut from a table at random places, which costs no more than a copy.
const NOISE_SAMPLES: usize = 1 << 17;
const LONGEST_READ: usize = 1 << 15;

pub(super) struct SimulatedInput {
    air: Shared,
    rate_hz: f64,
    buffer: i64,
    noise: Vec<Complex>,
    places: SplitMix64,
    played: Signal,
    length: Option<i64>,
    play_start: i64,
    cursor: i64,
    skip_to: i64,
}

impl SimulatedInput {
    pub fn new(radio: &SimulatedRadio, rate_hz: f64) -> Result<Self> {
        let Scene { noise_density, seed, playback, channel, .. } = &radio.scene;
        let mut noise = vec![Complex::ZERO; NOISE_SAMPLES + LONGEST_READ];
        Noise::new(*seed, 0).add(0, (noise_density * rate_hz) as f32, &mut noise);
        let (mut played, mut length) = (Signal::default(), None);
        if let Some(Playback { signal, drive, duration_s }) = playback {
            let mut shaped = Signal::default();
            Shaper::new(*drive, rate_hz).shape(signal.view(), true, &mut shaped);
            let period = signal.len() as f64 * rate_hz / drive.stream.sample_rate_hz;
            // What the channel delays beyond the end comes round to the start.
            shaped.resize(shaped.channel_count(), shaped.len() + (RINGING_S * rate_hz) as usize);
            let heard = channel(rate_hz)?.run(&shaped);
            played.resize(heard.channel_count(), period.round() as usize);
            for (to, from) in played.channels_mut().zip(heard.channels()) {
                from.chunks(to.len()).for_each(|lap| add(lap, to));
            }
            length = duration_s.map(|seconds| (seconds * rate_hz).ceil() as i64);
        }
        Ok(Self {
            air: radio.air.clone(),
            rate_hz,
            buffer: (radio.buffer_s * rate_hz) as i64,
            noise,
            places: SplitMix64::seed_from_u64(*seed),
            played,
            length,
            play_start: 0,
            cursor: 0,
            skip_to: i64::MIN,
        })
    }

    fn render(&mut self, block: &mut Signal, room: Range<usize>) {
        let (first, end) = (self.cursor, self.cursor + room.len() as i64);
        let mut air = self.air.lock();
        air.arrivals.retain(|(start, signal)| start + signal.len() as i64 > first);
        for (channel, out) in block.channels_mut().enumerate() {
            let out = &mut out[room.clone()];
            let noise = &self.noise[self.places.next_u32() as usize % NOISE_SAMPLES..][..out.len()];
            if self.played.is_empty() || first < self.play_start {
                out.copy_from_slice(noise);
            } else {
                let from = (first - self.play_start) as usize % self.played.len();
                let played = &self.played.channel(channel)[from..];
                for ((out, noise), played) in out.iter_mut().zip(noise).zip(played) {
                    *out = noise + played;
                }
            }
            for (start, signal) in air.arrivals.iter().take_while(|(start, _)| *start < end) {
                let from = &signal.channel(channel)[(first - start).max(0) as usize..];
                add(from, &mut out[(start - first).max(0) as usize..]);
            }
        }
    }

    /// The samples until the playback begins, comes round or ends.
    fn samples_to_boundary(&self) -> i64 {
        let (played, period) = (self.cursor - self.play_start, self.played.len() as i64);
        match played {
            _ if period == 0 => i64::MAX,
            ..0 => -played,
            _ => (period - played % period).min(self.length.unwrap_or(i64::MAX) - played),
        }
    }
}

impl Input for SimulatedInput {
    fn start(&mut self, at_ns: Option<i64>) -> Result<()> {
        self.cursor = samples_of(at_ns.unwrap_or(self.air.now_ns()), self.rate_hz);
        self.play_start = self.cursor + (SETTLING_S * self.rate_hz) as i64;
        Ok(())
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>, timeout: Duration) -> Result<Read> {
        let now = samples_of(self.air.now_ns(), self.rate_hz);
        let is_idle = self.skip_to > now;
        if is_idle {
            std::thread::sleep(Duration::from_micros(500));
        }
        self.cursor = self.cursor.max(self.skip_to.min(now).saturating_sub(1));
        // The first read sets the reader's origin, so the playback must not get ahead of it.
        if now - self.cursor > self.buffer && self.cursor >= self.play_start {
            self.cursor = now;
            return Ok(Read::Overflow);
        }
        let most = if is_idle { 1 } else { room.len().min(LONGEST_READ) };
        let count = self.samples_to_boundary().min(most as i64);
        if count <= 0 {
            return Ok(Read::End);
        }
        let wait =
            Duration::from_nanos(ns_of((self.cursor + count - now).max(0), self.rate_hz) as u64);
        std::thread::sleep(wait.min(timeout));
        if samples_of(self.air.now_ns(), self.rate_hz) < self.cursor + count {
            return Ok(Read::Timeout);
        }
        self.render(block, room.start..room.start + count as usize);
        let stamp_ns = Some(ns_of(self.cursor, self.rate_hz));
        self.cursor += count;
        Ok(Read::Samples { count: count as usize, stamp_ns })
    }

    fn may_skip_to(&mut self, time_ns: i64) {
        self.skip_to = samples_of(time_ns, self.rate_hz);
    }
}

fn add(from: &[Complex], to: &mut [Complex]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += from);
}

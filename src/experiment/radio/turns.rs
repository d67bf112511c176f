//! Frames on the air one at a time, with the switch worked between them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::sound::{Planned, Programme};
use super::{located, station};
use crate::capture::Sink;
use crate::channel::Simulator;
use crate::config::Config;
use crate::layout::Turns;
use crate::phy::{Burst, Framer, Grid, Modulator, insert_pilots};
use crate::pipeline::{Progress, Sent};
use crate::radio::{Drive, Emitter, Scene, Switch};
use crate::{Error, Result};

/// The turns of a config, round after round.
pub(super) struct Rota<'a> {
    config: &'a Config,
    turns: &'a Turns,
    switch: Switch<'a>,
    stop: &'a AtomicBool,
    framer: Box<dyn Framer>,
    modulator: Modulator,
    burst: Burst,
    next: u64,
    /// The frame for which the switch is set, which a simulated channel follows.
    current: Arc<AtomicU64>,
}

impl<'a> Rota<'a> {
    /// Opens the switch, if the config has turns.
    pub fn open(config: &'a Config, stop: &'a AtomicBool) -> Result<Option<Self>> {
        let Some(turns) = &config.layout().turns else { return Ok(None) };
        let (settings, tx) = (&config.switch, config.radios.tx.as_ref());
        let is_worked = settings.command.is_some() || settings.serial.is_some();
        if !is_worked && turns.count() > 1 && tx.is_some_and(|tx| !tx.is_simulated()) {
            let problem = "nothing works the switch, so every turn would sound the same front end";
            let cure = "give turns.command or turns.serial";
            return Err(located(config)(Error::setting("turns", problem, cure)));
        }
        Ok(Some(Self {
            config,
            turns,
            switch: Switch::open(settings).map_err(located(config))?,
            stop,
            framer: config.transmitter().framer(),
            modulator: Modulator::default(),
            burst: Burst::default(),
            next: 0,
            current: Arc::default(),
        }))
    }

    /// The air of a simulated radio, with the front ends that the switch has chosen.
    pub fn scene(&self, drive: Drive) -> Scene {
        let (timeline, current) = (self.config.simulation.timeline.clone(), self.current.clone());
        let (centre_hz, quiet) = (self.config.waveform.centre_hz(), station::quiet(self.config));
        let channel = move |rate_hz| {
            Simulator::new(&timeline.truth(current.load(Relaxed)), rate_hz, centre_hz, &quiet)
        };
        Scene { channel: Arc::new(channel), ..station::scene(self.config, drive) }
    }

    /// Sends every frame as a burst, which is off the air before the switch moves.
    pub fn send(
        mut self,
        emitter: &mut Emitter,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Sent> {
        let (mut sent, frames) = (Sent::default(), self.config.waveform.frames);
        while self.advance()? && !self.stop.load(Relaxed) {
            let written = emitter.write(&self.burst);
            written.and(emitter.finish())?;
            let (length, frames_sent) = (self.burst.signal.len() as u64, sent.frames + 1);
            (sent.frames, sent.samples) = (frames_sent, frames_sent * length);
            let total_samples = Some(frames * length);
            progress(Progress { samples: sent.samples, total_samples, frames: frames_sent });
        }
        Ok(Sent { complete: sent.frames == frames, ..sent })
    }

    /// Sets the switch for the next frame and makes its burst, if there is one.
    fn advance(&mut self) -> Result<bool> {
        if self.next == self.config.waveform.frames {
            return Ok(false);
        }
        let turn = (self.next % self.turns.count() as u64) as usize;
        let switched = self.turns.channels.iter().enumerate().skip(1);
        let ports = switched.filter_map(|(at, ports)| Some((at, ports.get(turn)?.number)));
        // Ctrl-C also ends the user's command, and nothing is sent after it.
        if !self.stop.load(Relaxed)
            && let Err(error) = self.switch.select(turn, ports)
            && !self.stop.load(Relaxed)
        {
            return Err(error);
        }
        self.current.store(self.next, Relaxed);
        self.render();
        self.next += 1;
        Ok(true)
    }

    fn render(&mut self) {
        let (transmitter, gap) = (self.config.transmitter(), self.config.waveform.gap_samples);
        let (mut payload, mut grid) = (Vec::new(), Grid::default());
        transmitter.test_payload(self.config.seed(), self.next, &mut payload);
        self.framer.frame(self.next, &payload, &mut grid);
        insert_pilots(&mut grid);
        self.burst.clear(transmitter.stream().channels);
        self.burst.add_silence(gap as usize);
        self.modulator.modulate(&grid, &mut self.burst);
        self.burst.add_silence(gap as usize);
        if let Some(drive) = transmitter.drive() {
            drive.apply(&mut self.burst.signal);
        }
    }
}

impl Programme for Rota<'_> {
    fn next_burst(&mut self) -> Result<Option<Planned<'_>>> {
        if !self.advance()? {
            return Ok(None);
        }
        let rate_hz = self.config.transmitter().stream().sample_rate_hz;
        Ok(Some(Planned {
            signal: self.burst.signal.view(),
            frames: 1,
            first_frame_s: self.config.waveform.gap_samples as f64 / rate_hz,
            period_s: self.burst.signal.len() as f64 / rate_hz,
        }))
    }
}

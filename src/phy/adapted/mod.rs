//! What a laboratory adds to any PHY: a drive stage, a scaled clock, its own pilots, a file to carry.

mod framer;
mod receiver;

use std::sync::Arc;

pub use receiver::AdaptedReceiver;

use super::{Composition, DataPilotTable, DriveStage, Framer, PayloadFile, Stream, Transmitter};
use crate::Result;
use crate::pilot::{ChipPlan, OwnPilots, PilotPlan};
use framer::OwnFramer;

/// A transmitter as a laboratory runs it. Its rates and plans are those on the air.
pub struct Adapted {
    inner: Box<dyn Transmitter>,
    stream: Stream,
    pilot_plan: Option<Arc<PilotPlan>>,
    chip_plan: Option<Arc<ChipPlan>>,
    composition: Option<Composition>,
    clock_scale: f64,
    drive: Option<DriveStage>,
    own_pilots: Option<Arc<OwnPilots>>,
    file: Option<PayloadFile>,
}

impl Adapted {
    /// `inner` as it is.
    pub fn new(inner: Box<dyn Transmitter>) -> Self {
        Self {
            stream: inner.stream(),
            pilot_plan: inner.pilot_plan().cloned(),
            chip_plan: inner.chip_plan().cloned(),
            composition: inner.composition().cloned(),
            clock_scale: inner.clock_scale(),
            drive: inner.drive(),
            own_pilots: None,
            file: None,
            inner,
        }
    }

    /// Sends the real part through `stage`.
    pub fn driving(mut self, stage: DriveStage) -> Self {
        (self.drive, self.stream.real) = (Some(stage), true);
        self
    }

    /// Sends the same samples at `scale` times the rate.
    pub fn with_clock_scale(mut self, scale: f64) -> Self {
        self.clock_scale *= scale;
        self.stream.sample_rate_hz *= scale;
        for plan in self.pilot_plans() {
            plan.tone_spacing_hz *= scale;
            plan.centre_hz *= scale;
        }
        if let Some(plan) = self.chip_plan.as_mut().map(Arc::make_mut) {
            plan.chip_rate_hz *= scale;
        }
        self
    }

    /// Sends `own` in every field that those stand in for.
    pub fn with_pilots(mut self, own: Arc<OwnPilots>) -> Self {
        self.pilot_plans().for_each(|plan| *plan = own.applied_to(plan.clone()));
        self.own_pilots = Some(own);
        self
    }

    /// Sends `bytes` in place of test payloads. Returns the number of frames that they need, too.
    pub fn carrying(mut self, bytes: Vec<u8>) -> Result<(Self, u64)> {
        let file = PayloadFile::new(bytes, &*self.inner)?;
        let frames = file.frames();
        self.file = Some(file);
        Ok((self, frames))
    }

    fn pilot_plans(&mut self) -> impl Iterator<Item = &mut PilotPlan> {
        let soundings = self.composition.iter_mut().flat_map(|parts| &mut parts.soundings);
        soundings.map(|sounding| &mut sounding.plan).chain(&mut self.pilot_plan).map(Arc::make_mut)
    }
}

impl Transmitter for Adapted {
    fn stream(&self) -> Stream {
        self.stream
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        self.pilot_plan.as_ref()
    }

    fn chip_plan(&self) -> Option<&Arc<ChipPlan>> {
        self.chip_plan.as_ref()
    }

    fn data_pilots(&self) -> Option<DataPilotTable> {
        self.inner.data_pilots()
    }

    fn stand_ins(&self) -> Vec<&'static str> {
        self.inner.stand_ins()
    }

    fn composition(&self) -> Option<&Composition> {
        self.composition.as_ref()
    }

    fn frame_samples(&self) -> usize {
        self.inner.frame_samples()
    }

    fn payload_bytes(&self) -> usize {
        self.inner.payload_bytes()
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        match &self.file {
            Some(file) => self.carry(index, &file.piece(index), payload),
            None => self.inner.test_payload(seed, index, payload),
        }
    }

    fn data_bytes(&self) -> usize {
        self.inner.data_bytes()
    }

    fn carry(&self, index: u64, data: &[u8], payload: &mut Vec<u8>) {
        self.inner.carry(index, data, payload);
    }

    fn drive(&self) -> Option<DriveStage> {
        self.drive
    }

    fn clock_scale(&self) -> f64 {
        self.clock_scale
    }

    fn framer(&self) -> Box<dyn Framer> {
        match &self.own_pilots {
            Some(own) => Box::new(OwnFramer::new(self.inner.framer(), Arc::clone(own))),
            None => self.inner.framer(),
        }
    }
}

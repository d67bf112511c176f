//! Takes a drive stage's gain out of the estimates, and puts a clock scale into their axes.

use std::sync::Arc;

use crate::dsp::Signal;
use crate::estimate::{Domain, EstimateLayout};
use crate::phy::{
    Candidate, Correlator, DriveStage, Frame, FrameWorker, Receiver, Rejection, Sequencer, Value,
};
use crate::pilot::OwnPilots;

/// More layouts than any capture alternates between.
const KEPT_LAYOUTS: usize = 64;

/// The receiver of an [`Adapted`](super::Adapted) transmitter.
pub struct AdaptedReceiver {
    inner: Box<dyn Receiver>,
    gain: f32,
    clock_scale: f64,
}

impl AdaptedReceiver {
    /// Estimates the channel behind `stage`, so that an ideal one reads 1.
    pub fn driven(inner: Box<dyn Receiver>, stage: DriveStage) -> Self {
        Self { inner, gain: stage.gain, clock_scale: 1.0 }
    }

    /// Gives physical times and frequencies. `inner` is built for the stream's rate over `scale`.
    pub fn with_clock_scale(inner: Box<dyn Receiver>, scale: f64) -> Self {
        Self { inner, gain: 1.0, clock_scale: scale }
    }
}

impl Receiver for AdaptedReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        self.inner.correlator()
    }

    fn sequencer(&self) -> Option<Box<dyn Sequencer>> {
        self.inner.sequencer()
    }

    fn expect_pilots(&mut self, own: &Arc<OwnPilots>) {
        self.inner.expect_pilots(own);
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        let Self { gain, clock_scale, .. } = *self;
        Box::new(Worker { inner: self.inner.worker(), gain, clock_scale, layouts: Vec::new() })
    }
}

struct Worker {
    inner: Box<dyn FrameWorker>,
    gain: f32,
    clock_scale: f64,
    /// Each layout that was met, with its scaled twin.
    layouts: Vec<[Arc<EstimateLayout>; 2]>,
}

impl Worker {
    fn remove_gain(&self, frame: &mut Frame) {
        let inverse = self.gain.recip();
        for row in frame.estimates.iter_mut() {
            row.estimate.h.iter_mut().for_each(|h| *h *= inverse);
            row.estimate.variance.iter_mut().for_each(|variance| *variance *= inverse * inverse);
        }
    }

    fn scale_clock(&mut self, frame: &mut Frame) {
        let scale = self.clock_scale;
        frame.bandwidth_hz *= scale;
        frame.cfo_hz *= scale;
        let users = frame.users.iter_mut().flat_map(|user| user.fields.iter_mut());
        for (name, value) in frame.details.iter_mut().chain(users) {
            match value {
                Value::Number(number) if name.ends_with("_hz") => *number *= scale,
                Value::Number(number) if name.ends_with("_s") => *number /= scale,
                _ => {}
            }
        }
        for row in frame.estimates.iter_mut() {
            row.estimate.layout = self.scaled(&row.estimate.layout);
        }
    }

    fn scaled(&mut self, layout: &Arc<EstimateLayout>) -> Arc<EstimateLayout> {
        if let Some([_, twin]) = self.layouts.iter().find(|[own, _]| Arc::ptr_eq(own, layout)) {
            return Arc::clone(twin);
        }
        let factor = match layout.domain {
            Domain::Frequency => self.clock_scale,
            Domain::Delay => self.clock_scale.recip(),
        };
        let axis = layout.axis.iter().map(|entry| entry * factor).collect();
        let twin = Arc::new(EstimateLayout { axis, ..EstimateLayout::clone(layout) });
        self.layouts.drain(..self.layouts.len().saturating_sub(KEPT_LAYOUTS - 1));
        self.layouts.push([Arc::clone(layout), Arc::clone(&twin)]);
        twin
    }
}

impl FrameWorker for Worker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        self.inner.receive(candidate, samples, frame)?;
        if self.gain != 1.0 {
            self.remove_gain(frame);
        }
        if self.clock_scale != 1.0 {
            self.scale_clock(frame);
        }
        Ok(())
    }
}

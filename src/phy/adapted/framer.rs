//! Hands the pilot inserter a user's own pilots.

use std::sync::Arc;

use crate::phy::{Content, Framer, Grid};
use crate::pilot::{OwnPilots, PilotPlan};

pub(super) struct OwnFramer {
    inner: Box<dyn Framer>,
    own: Arc<OwnPilots>,
    /// The field as it is sent, which is the same in every frame.
    sent: Option<Arc<PilotPlan>>,
}

impl OwnFramer {
    pub fn new(inner: Box<dyn Framer>, own: Arc<OwnPilots>) -> Self {
        Self { inner, own, sent: None }
    }
}

impl Framer for OwnFramer {
    fn frame(&mut self, index: u64, payload: &[u8], grid: &mut Grid) {
        self.inner.frame(index, payload, grid);
        for field in grid.fields.iter_mut() {
            if let Content::Pilots(plan) = &mut field.content
                && self.own.replaces(plan)
            {
                let make = || Arc::new(self.own.applied_to(PilotPlan::clone(plan)));
                *plan = Arc::clone(self.sent.get_or_insert_with(make));
            }
        }
    }
}

//! Bounds the memory of the batches between the correlator and the run writer.

use crossbeam_channel::Receiver;

use super::batch::Batch;

/// The memory that batches may keep, unless the fewest that keep the stages busy need more.
const BUDGET_BYTES: usize = 32 << 20;
const FEWEST_BATCHES: usize = 3;

/// Hands out batches: used ones if there are any, new ones while the budget allows, and otherwise
/// it waits. That wait is how slow workers or a slow disk hold the source back.
pub(super) struct Pool {
    used: Receiver<Batch>,
    most_batches: usize,
    batches: usize,
    booked_bytes: usize,
    /// The size of a batch with its frames. Only one that has come back can tell it.
    recent_bytes: Option<usize>,
}

impl Pool {
    /// A pool of at most `most_batches`, of which the caller has the first. They come back through
    /// `used`.
    pub fn new(used: Receiver<Batch>, most_batches: usize) -> Self {
        Self { used, most_batches, batches: 1, booked_bytes: 0, recent_bytes: None }
    }

    /// Books a batch that is about to leave, with room for the frames that it will get.
    pub fn book(&mut self, batch: &mut Batch) {
        let room = self.recent_bytes.unwrap_or(BUDGET_BYTES / FEWEST_BATCHES);
        self.rebook(batch, batch.kept_bytes().max(if batch.jobs.is_empty() { 0 } else { room }));
    }

    /// An empty batch, or `None` if the last stage has gone.
    pub fn take(&mut self) -> Option<Batch> {
        loop {
            let mut batch = match self.used.try_recv() {
                Ok(batch) => batch,
                Err(error) if error.is_disconnected() => return None,
                Err(_) if self.can_grow() => {
                    self.batches += 1;
                    return Some(Batch::default());
                }
                Err(_) => self.used.recv().ok()?,
            };
            let bytes = batch.kept_bytes();
            self.rebook(&mut batch, bytes);
            if !batch.jobs.is_empty() {
                self.recent_bytes = Some(bytes);
            }
            if self.booked_bytes <= BUDGET_BYTES || self.batches <= FEWEST_BATCHES {
                batch.clear();
                return Some(batch);
            }
            self.batches -= 1;
            self.booked_bytes -= bytes;
        }
    }

    fn can_grow(&self) -> bool {
        let fits = self.booked_bytes + self.recent_bytes.unwrap_or(0) <= BUDGET_BYTES;
        self.batches < FEWEST_BATCHES || (fits && self.batches < self.most_batches)
    }

    fn rebook(&mut self, batch: &mut Batch, bytes: usize) {
        self.booked_bytes = self.booked_bytes + bytes - batch.booked_bytes;
        batch.booked_bytes = bytes;
    }
}

//! The radio's thread.

use std::thread;

use super::stage::Running;
use crate::Result;
use crate::radio::Reader;

/// Does `work` while `reader` receives on a thread of its own, and then stops the receiver.
pub(crate) fn while_receiving<T>(reader: Reader, work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread::scope(|scope| {
        let closer = reader.closer();
        let running = Running::start(scope, "radio reader", move || {
            reader.run();
            Ok(())
        })?;
        let outcome = work();
        drop(closer);
        running.join().and(outcome)
    })
}

//! Runs a stage so that a panic in it becomes an error that names it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use crate::{Complex, Error, Result};

/// The memory of `samples` samples on each of `channels` channels.
pub(super) fn sample_bytes(channels: usize, samples: usize) -> usize {
    channels.saturating_mul(samples).saturating_mul(size_of::<Complex>())
}

/// Does the `work` of the stage called `name` on this thread.
pub(super) fn guard<T>(name: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(panicked(name, &*panic)))
}

/// A stage on a thread of its own. Its channels close when it ends, however it ends, and that
/// stops its neighbours.
pub(super) struct Running<'scope, T> {
    name: &'static str,
    thread: ScopedJoinHandle<'scope, Result<T>>,
}

impl<'scope, T: Send + 'scope> Running<'scope, T> {
    /// Starts the stage called `name`.
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        name: &'static str,
        work: impl FnOnce() -> Result<T> + Send + 'scope,
    ) -> Result<Self> {
        match Builder::new().name(name.into()).spawn_scoped(scope, work) {
            Ok(thread) => Ok(Self { name, thread }),
            Err(error) => Err(Error::Failed(format!(
                "cannot start a thread for the {name}: {error}; try fewer --threads"
            ))),
        }
    }

    /// Waits for it to end.
    pub fn join(self) -> Result<T> {
        self.thread.join().unwrap_or_else(|panic| Err(panicked(self.name, &*panic)))
    }
}

fn panicked(name: &str, panic: &(dyn Any + Send)) -> Error {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    let message = formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Error::Failed(format!("the {name} panicked: {message}; this is a bug, please report it"))
}

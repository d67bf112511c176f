//! Independent jobs on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::Settings;
use super::stage::Running;
use crate::Result;

/// Does `work` on each of `jobs`, and hands each result with its job's place to `done`, on the
/// calling thread and as they finish. No more jobs are started after an error or a stop.
pub(crate) fn in_parallel<J: Sync, T: Send>(
    jobs: &[J],
    settings: &Settings,
    work: impl Fn(&J) -> Result<T> + Sync,
    mut done: impl FnMut(usize, T) -> Result<()>,
) -> Result<()> {
    let (next, work) = (&AtomicUsize::new(0), &work);
    thread::scope(|scope| {
        let (sender, results) = crossbeam_channel::bounded(0);
        let start = |_| {
            let sender = sender.clone();
            Running::start(scope, "parallel job", move || {
                while !settings.is_stopped() {
                    let place = next.fetch_add(1, Ordering::Relaxed);
                    let Some(job) = jobs.get(place) else { break };
                    if sender.send((place, work(job))).is_err() {
                        break;
                    }
                }
                Ok(())
            })
        };
        let workers: Vec<_> = (0..settings.thread_count().min(jobs.len())).map(start).collect();
        drop(sender);
        let outcome = results.into_iter().try_for_each(|(place, result)| done(place, result?));
        let ends: Vec<_> = workers.into_iter().map(|worker| worker?.join()).collect();
        ends.into_iter().try_for_each(|end| end).and(outcome)
    })
}

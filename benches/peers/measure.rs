//! CPU time, of this process and of the program.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde_json::Value;

/// A figure is the best of this many runs, as the peers' figures are.
const RUNS: usize = 3;

#[derive(Clone, Copy)]
pub struct Time {
    /// User and system time of all threads.
    pub cpu_s: f64,
    pub wall_s: f64,
}

pub fn cpu_s(who: UsageWho) -> f64 {
    let usage = getrusage(who).expect("the resource usage");
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 * 1e-6
}

fn best_of(who: UsageWho, mut work: impl FnMut()) -> Time {
    let mut best = Time { cpu_s: f64::INFINITY, wall_s: f64::INFINITY };
    for _ in 0..RUNS {
        let (wall, cpu) = (Instant::now(), cpu_s(who));
        work();
        best.cpu_s = best.cpu_s.min(cpu_s(who) - cpu);
        best.wall_s = best.wall_s.min(wall.elapsed().as_secs_f64());
    }
    best
}

/// The CPU seconds of `work`.
pub fn in_memory(work: impl FnMut()) -> f64 {
    best_of(UsageWho::RUSAGE_SELF, work).cpu_s
}

/// Runs the program in `folder` and returns its JSON. `arguments` are split at spaces.
pub fn run(folder: &Path, arguments: &str) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pilotwave"));
    command.current_dir(folder).args(arguments.split(' ')).arg("--json").stderr(Stdio::inherit());
    let output = command.output().expect("the program starts");
    assert!(output.status.success(), "`pilotwave {arguments}` failed");
    serde_json::from_slice(&output.stdout).expect("one JSON document")
}

/// The time of the whole process, and its JSON.
pub fn whole_process(folder: &Path, arguments: &str) -> (Time, Value) {
    let mut summary = Value::Null;
    let time = best_of(UsageWho::RUSAGE_CHILDREN, || summary = run(folder, arguments));
    (time, summary)
}

//! Ctrl-C: the first asks the work to stop and save, and the second ends the program.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IS_THE_USUAL_END: AtomicBool = AtomicBool::new(false);

/// The flag that Ctrl-C sets from now on. Where no handler can be set, Ctrl-C just kills.
pub fn stop_flag() -> Arc<AtomicBool> {
    static HANDLERS: std::sync::Once = std::sync::Once::new();
    HANDLERS.call_once(|| {
        flag::register_conditional_default(SIGINT, Arc::clone(&STOP)).ok();
        flag::register(SIGINT, Arc::clone(&STOP)).ok();
    });
    Arc::clone(&STOP)
}

/// For a command that drives a radio, which `kill` too must leave silent. If it `is_endless`, a
/// stop is how it succeeds.
pub fn guard_radio(is_endless: bool) {
    flag::register(SIGTERM, Arc::clone(&STOP)).ok();
    IS_THE_USUAL_END.store(is_endless, Relaxed);
}

/// Once the work is done: unless it was stopped, calls `announce` and waits for Ctrl-C.
pub fn wait(announce: impl FnOnce()) {
    if !stop_flag().load(Relaxed) {
        IS_THE_USUAL_END.store(true, Relaxed);
        announce();
    }
    while !STOP.load(Relaxed) {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}

/// Whether the work was stopped before its end.
pub fn has_cut_short() -> bool {
    STOP.load(Relaxed) && !IS_THE_USUAL_END.load(Relaxed)
}

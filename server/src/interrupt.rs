//! Holds Ctrl-C back for the moment in which a draft file exists. At any other time it ends the program at once.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag::{register_conditional_default, register_usize};
use signal_hook::low_level::emulate_default_handler;

struct Signals {
    act_at_once: Arc<AtomicBool>,
    /// The number of a signal that was held back, or 0.
    held_back: Arc<AtomicUsize>,
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals { act_at_once: Arc::new(true.into()), held_back: Arc::default() };
    for signal in [SIGINT, SIGTERM] {
        // If this fails, the signal keeps its usual effect.
        if register_conditional_default(signal, signals.act_at_once.clone()).is_ok() {
            register_usize(signal, signals.held_back.clone(), signal as usize).ok();
        }
    }
    signals
});

/// Does `work`, which must be short, before a signal to stop takes effect.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    SIGNALS.act_at_once.store(false, SeqCst);
    let result = work();
    SIGNALS.act_at_once.store(true, SeqCst);
    if let signal @ 1.. = SIGNALS.held_back.load(SeqCst) {
        emulate_default_handler(signal as i32).ok();
    }
    result
}

//! Places in long computations at which their host can pause or abandon them.
//!
//! This is a part of `pinnbound-engine`, not a public interface: any release may change it.
//!
//! The inner loops call [`checkpoint`]. It returns nothing, so it cannot change a result. The host's watcher may block,
//! which pauses the work, or unwind, which abandons the work together with all that it had half made.
#![warn(missing_docs)]

use std::cell::Cell;

/// The watcher is called after about so many multiply-adds, which is a fraction of a millisecond.
const WORK_BETWEEN_CALLS: usize = 200_000;

type Watcher = Box<dyn FnMut()>;

thread_local! {
    static WORK: Cell<usize> = const { Cell::new(0) };
    static WATCHER: Cell<Option<Watcher>> = const { Cell::new(None) };
}

/// Notes work of about so many multiply-adds. Do not call it while holding a lock.
#[inline]
pub fn checkpoint(work: usize) {
    let done = WORK.get().saturating_add(work);
    WORK.set(done);
    if done >= WORK_BETWEEN_CALLS {
        call_watcher();
    }
}

#[cold]
fn call_watcher() {
    WORK.set(0);
    if let Some(mut watcher) = WATCHER.take() {
        watcher();
        WATCHER.set(Some(watcher));
    }
}

/// Does `work` on this thread, and calls `watcher` at its checkpoints.
pub fn watched<T>(watcher: impl FnMut() + 'static, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Watcher>);
    impl Drop for Restore {
        fn drop(&mut self) {
            WATCHER.set(self.0.take());
        }
    }
    let _restore = Restore(WATCHER.replace(Some(Box::new(watcher))));
    work()
}

#[cfg(test)]
mod tests {
    use std::panic::{catch_unwind, resume_unwind};

    use super::*;

    #[test]
    fn a_watcher_can_end_endless_work_and_is_gone_afterwards() {
        let endless = || loop {
            checkpoint(1000);
        };
        let cause = catch_unwind(|| watched::<()>(|| resume_unwind(Box::new("enough")), endless)).unwrap_err();
        assert_eq!(cause.downcast_ref(), Some(&"enough"));

        watched(|| panic!("called after its work had ended"), || ());
        checkpoint(usize::MAX);
    }
}

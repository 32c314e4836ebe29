//! Counts the memory that each run really holds.
//!
//! The allocator marks every block with the group that was entered when it was made, and takes it off that group's
//! count when it is freed, on whichever thread. So nothing is estimated, and a proof under way is counted too.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, Once};

use mimalloc::MiMalloc;
use tracking_allocator::{AllocationGroupId, AllocationGroupToken, AllocationRegistry, AllocationTracker, Allocator};

use super::lock;

/// glibc's allocator keeps what many threads have freed, which after a few large proofs is a gigabyte.
#[global_allocator]
static ALLOCATOR: Allocator<MiMalloc> = Allocator::from_allocator(MiMalloc);

/// Each run takes one group for each of its jobs that are under way at once. Work beyond that many is not counted.
const GROUPS: usize = 1 << 16;

/// A group is used again once it holds less than this. Some blocks outlive their run, such as a table's first use.
const LEFTOVERS: usize = 64 << 10;

/// On a cache line of its own, as each core is busy with another.
#[repr(align(64))]
struct Count(AtomicUsize);

static COUNTS: [Count; GROUPS] = [const { Count(AtomicUsize::new(0)) }; GROUPS];
static UNUSED: Mutex<Vec<AllocationGroupToken>> = Mutex::new(Vec::new());

/// What is still held of all that was allocated within [`Memory::counting`].
#[derive(Default)]
pub struct Memory(Mutex<Groups>);

#[derive(Default)]
struct Groups {
    counts: Vec<&'static AtomicUsize>,
    idle: Vec<AllocationGroupToken>,
}

/// A group while one job uses it.
struct Borrowed<'a> {
    owner: &'a Memory,
    token: Option<AllocationGroupToken>,
}

struct Tracker;

impl Memory {
    /// Counts what `work` allocates on this thread. Within another count, only this one holds.
    pub fn counting<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut group = Borrowed { owner: self, token: self.take_group() };
        let _entered = group.token.as_mut().map(AllocationGroupToken::enter);
        work()
    }

    pub fn bytes(&self) -> usize {
        lock(&self.0).counts.iter().map(|count| count.load(Relaxed)).sum()
    }

    fn take_group(&self) -> Option<AllocationGroupToken> {
        let mut groups = lock(&self.0);
        groups.idle.pop().or_else(|| {
            let token = unused_group()?;
            groups.counts.extend(count_of(token.id()));
            Some(token)
        })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        lock(&UNUSED).append(&mut lock(&self.0).idle);
    }
}

impl Drop for Borrowed<'_> {
    fn drop(&mut self) {
        lock(&self.owner.0).idle.extend(self.token.take());
    }
}

fn unused_group() -> Option<AllocationGroupToken> {
    // The command line never gets here, and so does not pay for the counting.
    static TRACKING: Once = Once::new();
    TRACKING.call_once(|| {
        AllocationRegistry::set_global_tracker(Tracker).ok();
        AllocationRegistry::enable_tracking();
    });
    // Under the lock, as two registrations at once can fail.
    let mut unused = lock(&UNUSED);
    let is_empty =
        |token: &AllocationGroupToken| count_of(token.id()).is_some_and(|count| count.load(Relaxed) < LEFTOVERS);
    unused.iter().rposition(is_empty).map(|index| unused.swap_remove(index)).or_else(AllocationGroupToken::register)
}

fn count_of(group: AllocationGroupId) -> Option<&'static AtomicUsize> {
    COUNTS.get(group.as_usize().get()).filter(|_| group != AllocationGroupId::ROOT).map(|count| &count.0)
}

impl AllocationTracker for Tracker {
    fn allocated(&self, _address: usize, _size: usize, with_mark: usize, group: AllocationGroupId) {
        if let Some(count) = count_of(group) {
            count.fetch_add(with_mark, Relaxed);
        }
    }

    fn deallocated(
        &self,
        _address: usize,
        _size: usize,
        with_mark: usize,
        owner: AllocationGroupId,
        _: AllocationGroupId,
    ) {
        if let Some(count) = count_of(owner) {
            count.fetch_sub(with_mark, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::serve::options::MB;

    #[test]
    fn counts_what_is_held_wherever_it_is_freed() {
        let (outer, inner) = (Memory::default(), Memory::default());
        let (own, other) = outer.counting(|| {
            drop(std::hint::black_box(vec![1_u8; 90 * MB]));
            (vec![1_u8; 30 * MB], inner.counting(|| vec![1_u8; 50 * MB]))
        });
        // A group that is used again may still hold some small leftovers.
        assert_eq!([&outer, &inner].map(|memory| memory.bytes() / (10 * MB)), [3, 5]);
        std::thread::spawn(move || drop((own, other))).join().unwrap();
        assert_eq!([&outer, &inner].map(|memory| memory.bytes() / (10 * MB)), [0, 0]);
    }
}

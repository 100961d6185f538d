//! The plans used last, shared by all threads.

use std::any::{Any, TypeId};
use std::sync::{Arc, Mutex, MutexGuard};

use nd_kernel::alloc::AllocError;
use nd_kernel::process::{PerProcess, lock};
use nd_kernel::simd::Level;

use super::Transform;

const MAX_PLANS: usize = 64;
const MAX_BYTES: usize = 256 << 20;

static PLANS: PerProcess<Cache> = PerProcess::new(|| Cache::new(MAX_PLANS, MAX_BYTES));

/// Tables that depend only on the transform and the instruction set.
pub(super) trait Planned: Any + Send + Sync + Sized {
    fn new(transform: Transform, level: Level) -> Result<Self, AllocError>;

    /// About how much memory the tables take.
    fn bytes(&self) -> usize;
}

/// The stored plan, or a new one.
pub(super) fn plan<P: Planned>(transform: Transform, level: Level) -> Result<Arc<P>, AllocError> {
    PLANS.get().plan(transform, level)
}

struct Entry {
    key: (Transform, TypeId, usize),
    bytes: usize,
    plan: Arc<dyn Any + Send + Sync>,
}

struct Cache {
    /// The most recently used comes first.
    entries: Mutex<Vec<Entry>>,
    max_plans: usize,
    max_bytes: usize,
}

impl Cache {
    const fn new(max_plans: usize, max_bytes: usize) -> Self {
        Self {
            entries: Mutex::new(Vec::new()),
            max_plans,
            max_bytes,
        }
    }

    fn entries(&self) -> MutexGuard<'_, Vec<Entry>> {
        lock(&self.entries)
    }

    fn plan<P: Planned>(&self, transform: Transform, level: Level) -> Result<Arc<P>, AllocError> {
        let key = (transform, TypeId::of::<P>(), level.vector_bytes());
        let mut entries = self.entries();
        if let Some(index) = entries.iter().position(|entry| entry.key == key) {
            entries[..=index].rotate_right(1);
            let plan = Arc::clone(&entries[0].plan);
            return Ok(plan.downcast().expect("the key holds the type"));
        }
        // Planning can take long, and can run on the thread pool.
        drop(entries);
        let plan = Arc::new(P::new(transform, level)?);
        self.insert(Entry {
            key,
            bytes: plan.bytes(),
            plan: plan.clone(),
        });
        Ok(plan)
    }

    fn insert(&self, new: Entry) {
        if new.bytes > self.max_bytes {
            return;
        }
        let mut entries = self.entries();
        entries.retain(|entry| entry.key != new.key);
        entries.insert(0, new);
        entries.truncate(self.max_plans);
        let mut total = 0;
        entries.retain(|entry| {
            total += entry.bytes;
            total <= self.max_bytes
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Direction, Kind};

    struct Table(usize);

    impl Planned for Table {
        fn new(transform: Transform, _: Level) -> Result<Self, AllocError> {
            Ok(Self(transform.len))
        }

        fn bytes(&self) -> usize {
            self.0
        }
    }

    fn get(cache: &Cache, len: usize) -> Arc<Table> {
        let transform = Transform {
            kind: Kind::Complex,
            len,
            direction: Direction::Forward,
        };
        cache.plan(transform, Level::Baseline).unwrap()
    }

    fn sizes(cache: &Cache) -> Vec<usize> {
        cache.entries().iter().map(|entry| entry.bytes).collect()
    }

    #[test]
    fn threads_share_a_plan() {
        let cache = Cache::new(3, 100);
        let theirs = std::thread::scope(|scope| scope.spawn(|| get(&cache, 7)).join().unwrap());
        assert!(Arc::ptr_eq(&theirs, &get(&cache, 7)));
    }

    #[test]
    fn the_least_recently_used_plans_make_room() {
        let cache = Cache::new(3, 100);
        for len in [1, 2, 3, 1, 4] {
            get(&cache, len);
        }
        assert_eq!(sizes(&cache), [4, 1, 3]);
        get(&cache, 96);
        assert_eq!(sizes(&cache), [96, 4]);
        assert_eq!(get(&cache, 101).0, 101);
        assert_eq!(sizes(&cache), [96, 4]);
    }
}

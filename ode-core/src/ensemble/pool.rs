//! Threads for an ensemble that asks for a number of them.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// The pool that was made last. Threads that run already start sooner.
static LAST: Mutex<Option<Arc<ThreadPool>>> = Mutex::new(None);

/// A pool of `count` threads. None if the caller is in such a pool, or if none can be had.
pub fn with_threads(count: usize) -> Option<Arc<ThreadPool>> {
    // Outside a pool, asking for the number of threads would start the global one.
    if rayon::current_thread_index().is_some() && rayon::current_num_threads() == count {
        return None;
    }
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.as_ref().is_none_or(|pool| pool.current_num_threads() != count) {
        *last = ThreadPoolBuilder::new().num_threads(count).build().ok().map(Arc::new);
    }
    last.clone()
}

//! Work shared among the cores.
//!
//! Scoped threads, not a work-stealing pool: a task that holds one table's lock must never pick up a task that
//! waits for another's.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::bytes::next_line;

/// More threads than this only add to the heap that sorting needs.
const MOST_THREADS: usize = 8;

/// How many threads share a piece of work: one for each core, up to a limit.
pub fn threads() -> usize {
    static THREADS: OnceLock<usize> = OnceLock::new();
    *THREADS.get_or_init(|| std::thread::available_parallelism().map_or(1, |count| count.get().min(MOST_THREADS)))
}

/// `items.map(work)` on all cores. The results are in the order of the items.
pub fn map<T: Send, R: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    if items.len() < 2 {
        return items.into_iter().map(work).collect();
    }
    let helper_count = threads().min(items.len()) - 1;
    let queue = Mutex::new(items.into_iter().enumerate());
    let mut results = std::thread::scope(|scope| {
        let mut helpers = Vec::new();
        for _ in 0..helper_count {
            // If the system refuses a thread, the others do its share.
            if let Ok(helper) = std::thread::Builder::new().spawn_scoped(scope, || work_through(&queue, &work)) {
                helpers.push(helper);
            }
        }
        let mut results = work_through(&queue, &work);
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Like [`map`], if the work is about so many `bytes` that it takes longer than starting a thread.
pub fn map_if_large<T: Send, R: Send>(
    bytes: usize,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    const WORTH_A_THREAD: usize = 64 << 10;
    if bytes < WORTH_A_THREAD {
        return items.into_iter().map(work).collect();
    }
    map(items, work)
}

/// Does two different things at the same time. Only `aside` need be fit for another thread.
pub fn join<A: Send, B>(aside: impl Fn() -> A + Sync, here: impl FnOnce() -> B) -> (A, B) {
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().spawn_scoped(scope, &aside);
        let of_here = here();
        let of_aside = match helper {
            Ok(helper) => helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => aside(),
        };
        (of_aside, of_here)
    })
}

/// Takes numbered items from `queue` until it is empty. Each result has the number of its item.
fn work_through<T, R>(queue: &Mutex<impl Iterator<Item = (usize, T)>>, work: &impl Fn(T) -> R) -> Vec<(usize, R)> {
    let mut results = Vec::new();
    loop {
        // A statement of its own, so that the lock is released before the work starts.
        let next = lock(queue).next();
        let Some((index, item)) = next else { return results };
        results.push((index, work(item)));
    }
}

/// Cuts `text` into ranges of whole lines, each of about `size` bytes.
pub fn line_chunks(text: &[u8], size: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        if start == text.len() {
            return None;
        }
        let last_byte = (start + size - 1).min(text.len());
        let chunk = start..next_line(text, last_byte);
        start = chunk.end;
        Some(chunk)
    })
}

/// Locks `mutex`, even if a thread has panicked while it held it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Threads, cancellation and progress.
//!
//! Work is cut into pieces that depend on the data alone, and the pieces' results are combined in
//! order, so results are bit-identical for any number of threads. Outside [`Workers`]
//! everything stays on the calling thread: rayon's global pool is never used, because it hangs in
//! a forked child.
//!
//! rayon is given only `dyn` closures. A copy of its machinery for each of some hundreds of callers
//! would make the core much slower to compile.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::lanes::LANES;
use crate::{Cause, Result};

const LEAST_CHUNK: usize = 4096;
const LONGEST_WAIT_AWAKE: Duration = Duration::from_micros(500);

/// What the calling thread and its workers tell each other.
#[derive(Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The finished share of the current [`map_with_progress`], if one has started.
    pub fn share_done(&self) -> Option<f64> {
        let total = self.total.load(Relaxed);
        (total > 0).then(|| self.done.load(Relaxed) as f64 / total as f64)
    }
}

thread_local! {
    static MONITOR: OnceCell<Arc<Monitor>> = const { OnceCell::new() };
    /// The pool that helps this thread, during [`Workers::assist`].
    static HELPERS: RefCell<Option<Arc<rayon::ThreadPool>>> = const { RefCell::new(None) };
}

fn with_monitor<T>(read: impl FnOnce(&Monitor) -> T) -> Option<T> {
    MONITOR.with(|cell| cell.get().map(|monitor| read(monitor)))
}

fn on_worker() -> bool {
    with_monitor(|_| ()).is_some()
}

/// A pool of threads whose work can be watched and cancelled.
pub struct Workers {
    pool: Arc<rayon::ThreadPool>,
    monitor: Arc<Monitor>,
}

impl Workers {
    pub fn new(threads: usize) -> Result<Self> {
        let monitor = Arc::new(Monitor::default());
        let shared = Arc::clone(&monitor);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(8 << 20)
            .start_handler(move |_| {
                MONITOR.with(|cell| {
                    cell.get_or_init(|| Arc::clone(&shared));
                })
            })
            .build()
            .map_err(|error| {
                Cause::Limit.error(format!(
                    "Could not start {threads} threads ({error}). Lower `options(veribias.threads = )`."
                ))
            })?;
        Ok(Self { pool: Arc::new(pool), monitor })
    }

    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Runs `job` on the pool. The calling thread calls `watch` ten times a second until it ends.
    pub fn run<T: Send>(
        &self,
        job: impl FnOnce() -> Result<T> + Send,
        mut watch: impl FnMut(&Monitor),
    ) -> Result<T> {
        let mut result = None;
        self.run_watched(Box::new(|| result = Some(job())), &mut watch);
        // A job may have counted a cancelled step as an ordinary failure and carried on.
        result
            .filter(|_| !self.monitor.cancelled.load(Relaxed))
            .unwrap_or_else(|| Err(interrupted()))
    }

    /// Runs a short `job` on the calling thread, which shares its outermost parallel steps with the pool. That
    /// spares waiting for threads to wake, but nothing watches the job.
    pub fn assist<T>(&self, job: impl FnOnce() -> T) -> T {
        self.monitor.cancelled.store(false, Relaxed);
        HELPERS.set((self.threads() > 1).then(|| Arc::clone(&self.pool)));
        let result = catch_unwind(AssertUnwindSafe(job));
        HELPERS.set(None);
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }

    fn run_watched(&self, job: Box<dyn FnOnce() + Send + '_>, watch: &mut dyn FnMut(&Monitor)) {
        self.monitor.cancelled.store(false, Relaxed);
        self.monitor.total.store(0, Relaxed);
        // A channel would park this thread, and on macOS a thread's parker does not survive `fork()`.
        let (outcome, finished) = (Mutex::new(None), Condvar::new());
        let lock = || outcome.lock().unwrap_or_else(PoisonError::into_inner);
        let result = self.pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let result = catch_unwind(AssertUnwindSafe(job));
                *lock() = Some(result);
                finished.notify_one();
            });
            loop {
                let pause = Duration::from_millis(100);
                let waited = finished.wait_timeout_while(lock(), pause, |found| found.is_none());
                let found = waited.unwrap_or_else(PoisonError::into_inner).0.take();
                match found {
                    Some(result) => return result,
                    None => watch(&self.monitor),
                }
            }
        });
        result.unwrap_or_else(|panic| resume_unwind(panic));
    }
}

fn interrupted() -> crate::Error {
    Cause::Interrupted.error("Interrupted.")
}

/// Fails if the user has asked to stop. Every `map` below calls it; a long serial loop should too.
pub fn checkpoint() -> Result<()> {
    match with_monitor(|monitor| monitor.cancelled.load(Relaxed)) {
        Some(true) => Err(interrupted()),
        _ => Ok(()),
    }
}

fn for_each(items: usize, work: &(dyn Fn(usize) + Sync)) -> Result<()> {
    let step = |item| checkpoint().map(|()| work(item));
    if items > 1 && on_worker() {
        return (0..items).into_par_iter().try_for_each(step);
    }
    let Some(pool) = (items > 1).then(|| HELPERS.take()).flatten() else {
        return (0..items).try_for_each(step);
    };
    let next = AtomicUsize::new(0);
    let share = || {
        let claimed = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        claimed.take_while(|&item| item < items).for_each(work)
    };
    beside(pool, Box::new(share), share);
    Ok(())
}

/// Does its `own` job while the `pool` does the `other`, and hands the pool back to [`HELPERS`].
fn beside<T>(
    pool: Arc<rayon::ThreadPool>,
    other: Box<dyn FnOnce() + Send + '_>,
    own: impl FnOnce() -> T,
) -> T {
    let ended = AtomicBool::new(false);
    let found = pool.in_place_scope(|scope| {
        scope.spawn(|_| {
            other();
            ended.store(true, Relaxed);
        });
        let (found, started) = (own(), Instant::now());
        // To sleep and be woken takes longer than the rest of the other job usually does.
        while !ended.load(Relaxed) && started.elapsed() < LONGEST_WAIT_AWAKE {
            std::thread::yield_now();
        }
        std::thread::yield_now();
        found
    });
    HELPERS.set(Some(pool));
    found
}

/// Applies `work` to each of `0..items`, in parallel where threads are at hand, keeping the order.
pub fn map<T: Send>(items: usize, work: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
    map_dyn(items, &work)
}

fn map_dyn<T: Send>(items: usize, work: &(dyn Fn(usize) -> T + Sync)) -> Result<Vec<T>> {
    let slots: Vec<_> = (0..items).map(|_| Mutex::new(None)).collect();
    for_each(items, &|item| {
        let result = work(item);
        *slots[item].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    })?;
    Ok(slots.iter().map(take).collect())
}

fn take<T>(slot: &Mutex<Option<T>>) -> T {
    slot.lock().unwrap_or_else(PoisonError::into_inner).take().expect("each item is visited once")
}

/// [`map`] over any items.
pub fn map_items<I: Send, T: Send>(items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Result<Vec<T>> {
    map_items_dyn(items, &work)
}

fn map_items_dyn<I: Send, T: Send>(
    items: Vec<I>,
    work: &(dyn Fn(I) -> T + Sync),
) -> Result<Vec<T>> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    map_dyn(slots.len(), &|item| work(take(&slots[item])))
}

/// [`map`] for the outermost loop of a long job, which reports how far it has come.
pub fn map_with_progress<T: Send>(
    items: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>> {
    with_monitor(|monitor| {
        monitor.done.store(0, Relaxed);
        monitor.total.store(items, Relaxed);
    });
    map(items, |item| {
        let result = work(item);
        with_monitor(|monitor| monitor.done.fetch_add(1, Relaxed));
        result
    })
}

/// Runs two jobs, side by side where threads are at hand.
pub fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if on_worker() {
        return rayon::join(a, b);
    }
    let Some(pool) = HELPERS.take() else { return (a(), b()) };
    let mut second = None;
    let first = beside(pool, Box::new(|| second = Some(b())), a);
    (first, second.expect("a scope ends after its jobs"))
}

/// Consecutive ranges that cover `0..rows`: whole blocks, and at most 256 ranges.
pub fn chunks(rows: usize) -> Vec<Range<usize>> {
    cut(rows, LEAST_CHUNK)
}

/// [`chunks`] for rows that each add to `width` totals. Few rows are then worth two threads.
pub fn wide_chunks(rows: usize, width: usize) -> Vec<Range<usize>> {
    cut(rows, if rows * width > 1 << 17 { LEAST_CHUNK.min(rows.div_ceil(2)) } else { LEAST_CHUNK })
}

fn cut(rows: usize, least: usize) -> Vec<Range<usize>> {
    let size = rows.div_ceil(256).max(least).next_multiple_of(LANES);
    (0..rows).step_by(size).map(|start| start..rows.min(start + size)).collect()
}

/// Applies `work` to each of the [`chunks`] of `0..rows`.
pub fn map_chunks<T: Send>(rows: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Result<Vec<T>> {
    map_items(chunks(rows), work)
}

/// Each chunk's rows of `table`, which is row-major with `width` columns.
pub fn pieces<V>(mut table: &mut [V], width: usize) -> Vec<(Range<usize>, &mut [V])> {
    let mut pieces = Vec::new();
    for rows in chunks(table.len() / width.max(1)) {
        let (piece, rest) = table.split_at_mut(rows.len() * width);
        pieces.push((rows, piece));
        table = rest;
    }
    pieces
}

/// Lets `work` write each of the [`pieces`] of `table`.
pub fn fill_chunks<V: Send, T: Send>(
    table: &mut [V],
    width: usize,
    work: impl Fn(Range<usize>, &mut [V]) -> T + Sync,
) -> Result<Vec<T>> {
    map_items(pieces(table, width), |(rows, piece)| work(rows, piece))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_bit_identical_for_any_number_of_threads() {
        let job = || {
            let parts = map_chunks(100_000, |rows| rows.map(|i| (i as f64).sin()).sum::<f64>())?;
            Ok(parts.iter().sum::<f64>().to_bits())
        };
        for threads in [1, 3] {
            let workers = Workers::new(threads).unwrap();
            assert_eq!(workers.run(job, |_| ()), job());
            assert_eq!(workers.assist(|| join(job, job)), (job(), job()));
            assert_eq!(workers.assist(job), job());
        }
    }

    #[test]
    fn cancelling_stops_the_job_and_leaves_the_pool_usable() {
        let workers = Workers::new(2).unwrap();
        let slow = || map_with_progress(10_000, |_| std::thread::sleep(Duration::from_millis(5)));
        let stopped = workers.run(slow, |monitor| {
            assert!(monitor.share_done().map_or(true, |share| share < 1.0));
            monitor.cancel();
        });
        assert_eq!(stopped.unwrap_err().cause, Cause::Interrupted);
        assert_eq!(workers.run(|| map(3, |i| i * 2), |_| ()).unwrap(), [0, 2, 4]);
    }
}

//! Running a job on threads while R's own thread watches for Ctrl-C or a time limit, and shows progress.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char, c_int};
use std::rc::Rc;
use std::sync::Once;
use std::time::Instant;

use veribias_core::Result;
use veribias_core::numeric::parallel::{Monitor, Workers};

/// Below this many row visits, waking the threads costs more than it saves.
const SMALL_JOB: usize = 5000;
/// Below this many, R's thread does not wait for them, but works beside them.
const SHORT_JOB: usize = 15_000;

extern "C" {
    /// In entrypoint.c. It holds R's jump, which `call_core()` resumes once the job has stopped.
    fn veribias_poll() -> c_int;
    fn REprintf(format: *const c_char, ...);
}

thread_local! {
    /// The number of threads, and whether to show progress.
    static SETTINGS: Cell<(usize, bool)> = const { Cell::new((1, false)) };
    /// The pool, and the process that made it. It is never dropped at exit: in a forked child its
    /// threads do not exist.
    static POOL: RefCell<Option<(u32, std::mem::ManuallyDrop<Rc<Workers>>)>> = const { RefCell::new(None) };
}

pub fn configure(threads: usize, progress: bool) {
    // A panic's message reaches the user as an R error; it should not be printed as well.
    static QUIET: Once = Once::new();
    QUIET.call_once(|| std::panic::set_hook(Box::new(|_| ())));
    SETTINGS.set((threads, progress));
}

/// Runs `job`, which must not touch R. `work` is its rough size: rows, times any replicates.
pub fn run<T: Send>(work: usize, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if work < SMALL_JOB {
        return job();
    }
    let (threads, progress) = SETTINGS.get();
    if work < SHORT_JOB {
        return workers(threads)?.assist(job);
    }
    let (started, mut shown, mut leaving) = (Instant::now(), false, false);
    let result = workers(threads)?.run(job, |monitor| {
        // SAFETY: called on R's thread, and no jump of R's gets past it.
        if !leaving && unsafe { veribias_poll() } != 0 {
            leaving = true;
            monitor.cancel();
        }
        let seconds = started.elapsed().as_secs();
        if progress && seconds >= 2 {
            show_progress(monitor, seconds);
            shown = true;
        }
    });
    if shown {
        print_to_console(&format!("\r{:40}\r", ""));
    }
    result
}

fn workers(threads: usize) -> Result<Rc<Workers>> {
    POOL.with_borrow_mut(|slot| {
        let process = std::process::id();
        let own = slot.take().filter(|(maker, _)| *maker == process);
        let workers = match own.map(|(_, pool)| std::mem::ManuallyDrop::into_inner(pool)) {
            Some(pool) if pool.threads() == threads => pool,
            _ => Rc::new(Workers::new(threads)?),
        };
        *slot = Some((process, std::mem::ManuallyDrop::new(Rc::clone(&workers))));
        Ok(workers)
    })
}

fn show_progress(monitor: &Monitor, seconds: u64) {
    let state = match monitor.share_done() {
        Some(share) => format!("{:3.0}% done", 100.0 * share),
        None => "working".to_owned(),
    };
    print_to_console(&format!("\rveribias: {state}, {seconds} s  "));
}

fn print_to_console(text: &str) {
    if let Ok(text) = CString::new(text) {
        // SAFETY: called on R's thread, with one C string for the one `%s`.
        unsafe { REprintf(c"%s".as_ptr(), text.as_ptr()) }
    }
}

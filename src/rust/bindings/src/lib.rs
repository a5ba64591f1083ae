//! The bridge to R: convert, call the core, convert back. One file per topic.
//!
//! R has a single entry point, which finds a routine by name. Errors and panics travel back as
//! values, because extendr would hand their text to C as a format string.

mod arguments;
mod effect;
mod frame;
mod objects;
mod record;
mod runtime;
mod selection;
mod working;

mod roc;

mod confusion;

mod hazards;

mod misclass;

mod read;

mod regress;

mod subtypes;

use std::panic::{AssertUnwindSafe, catch_unwind};

use extendr_api::{GetSexp, List, Robj, extendr, extendr_module};
use veribias_core::{Cause, Result};

use arguments::Arguments;
use objects::Object;
use record::Record;

/// What R can call, by name.
type Routines = &'static [(&'static str, fn(&Arguments) -> Result<Record>)];

const TOPICS: &[Routines] = &[
    frame::ROUTINES,
    effect::ROUTINES,
    working::ROUTINES,
    selection::ROUTINES,
    roc::ROUTINES,
    confusion::ROUTINES,
    hazards::ROUTINES,
    misclass::ROUTINES,
    read::ROUTINES,
    regress::ROUTINES,
    subtypes::ROUTINES,
];

/// Returns `list(value = )`, or `list(cause = , message = )`.
#[extendr]
fn run_routine(name: &str, arguments: List, threads: i32, progress: bool) -> Robj {
    runtime::configure(threads.max(1) as usize, progress);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let (_, routine) = (TOPICS.iter().copied().flatten())
            .find(|(known, _)| *known == name)
            .ok_or_else(|| Cause::Internal.error(format!("There is no routine `{name}`.")))?;
        // SAFETY: the list outlives this call.
        let list = Arguments::new(unsafe { Object::new(arguments.get()) });
        routine(&list.ok_or_else(|| Cause::Internal.error("The arguments are no list."))?)
    }));
    let outcome = outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(Cause::Internal.error(format!("`{name}` failed inside veribias: {text}")))
    });
    let reply = match outcome {
        Ok(value) => Record::new().with("value", value),
        Err(error) => {
            Record::new().with("cause", error.cause.name()).with("message", error.message)
        }
    };
    // SAFETY: nothing is allocated before the new list is protected.
    unsafe { Robj::from_sexp(reply.into_r().0) }
}

extendr_module! {
    mod veribias;
    fn run_routine;
}

//! Routines that every family needs before it fits anything.

use veribias_core::Result;
use veribias_core::numeric::ranking;

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::Record;
use crate::runtime::run;

pub const ROUTINES: Routines = &[("frame_tie_times", tie_times), ("available_threads", threads)];

fn tie_times(arguments: &Arguments) -> Result<Record> {
    let times = arguments.doubles("times")?;
    run(times.len(), || Ok(Record::new().with("times", ranking::tie_close(times)?)))
}

/// Unlike a count of the cores, this heeds the process's affinity and its container's quota.
fn threads(_: &Arguments) -> Result<Record> {
    Ok(Record::new().with("count", std::thread::available_parallelism().map_or(1, usize::from)))
}

//! Routines of the `read` topic.

use std::fs::File;

use veribias_core::{Cause, Result, read};

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::Record;

pub const ROUTINES: Routines = &[("read_has_errors", has_errors)];

fn has_errors(arguments: &Arguments) -> Result<Record> {
    let allow_na = arguments.flag("allow_na")?;
    let found = File::open(arguments.text("path")?)
        .and_then(|file| read::has_spreadsheet_error(file, allow_na))
        .map_err(|error| Cause::BadArgument.error(format!("Cannot read the file: {error}.")))?;
    Ok(Record::new().with("found", found))
}

//! Routines of the `read` topic.

use extendr_api::CanBeNA;
use veribias_core::Result;
use veribias_core::read::{Column, Grid, Outline, Request, Spelt};

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime;

pub const ROUTINES: Routines = &[("read_split", split), ("read_outline", outline)];

/// Leaves `columns` out if they would have more than `most_cells`, or outnumber `most_columns`.
fn split(arguments: &Arguments) -> Result<Record> {
    let marks = arguments.text("marks")?.lines().map(str::as_bytes).collect();
    let request = Request {
        separator: arguments.size("sep")? as u8,
        spelt: Spelt { margin: arguments.size("margin")?, marks },
        only: arguments.optional("only", Arguments::size)?.map(|position| position - 1),
        most_columns: arguments.size("most_columns")?,
        most_cells: arguments.size("most_cells")?,
    };
    let text = arguments.bytes("bytes")?;
    // Even a small file is split on our own pool, which is safe after a fork.
    let Grid { lines, positions, columns } =
        runtime::run(usize::MAX, || Ok(Grid::split(text, &request)))?;
    let columns: Option<Vec<_>> = columns.map(|all| all.into_iter().map(column).collect());
    Ok(Record::new()
        .with("columns", columns)
        .with("positions", Value::positions(&positions))
        .with("lines", lines.numbers)
        .with("fields", lines.fields)
        .with("unpaired", lines.unpaired)
        .with("line_count", lines.count))
}

fn column(mut column: Column) -> Record {
    let gaps = column.numbers.iter_mut().flatten().filter(|number| number.is_nan());
    gaps.for_each(|number| *number = f64::na());
    Record::new()
        .with("ascii", column.values.is_ascii())
        .with("values", Value::Bytes(column.values))
        .with("stands", column.stands)
        .with("index", column.index)
        .with("numbers", column.numbers)
}

fn outline(arguments: &Arguments) -> Result<Record> {
    let outline = Outline::of_sheet(&String::from_utf8_lossy(arguments.bytes("xml")?));
    Ok(Record::new()
        .with("errors", Value::positions(&outline.errors))
        .with("styles", outline.styles)
        .with("merged", outline.merged)
        .with("rows", outline.rows)
        .with("columns", outline.columns))
}

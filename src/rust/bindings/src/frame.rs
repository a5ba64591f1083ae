//! Routines that every family needs before it fits anything.

use veribias_core::Result;
use veribias_core::inference::{cluster_scales, spread};
use veribias_core::numeric::lanes::Lane;
use veribias_core::numeric::ranking;
use veribias_core::numeric::sample::Block;

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::Record;
use crate::runtime::run;
use crate::working::Recipe;

pub const ROUTINES: Routines = &[
    ("frame_tie_times", tie_times),
    ("frame_few_numbers", few_numbers),
    ("frame_variance", variance),
    ("frame_cluster_scales", scales),
    ("available_threads", threads),
];

fn tie_times(arguments: &Arguments) -> Result<Record> {
    let times = arguments.doubles("times")?;
    run(times.len(), || Ok(Record::new().with("times", ranking::tie_close(times)?)))
}

fn few_numbers(arguments: &Arguments) -> Result<Record> {
    let found = ranking::few_values(arguments.doubles("values")?, arguments.size("most")?);
    Ok(Record::new().with("values", found))
}

/// The covariance of totals to which each subject of a row adds its values in the `columns`.
fn variance(arguments: &Arguments) -> Result<Record> {
    let (sample, columns) = (arguments.sample()?, arguments.columns("columns")?);
    let load = |block: &Block, (): &mut (), out: &mut [Lane]| {
        out.iter_mut().zip(&columns).for_each(|(own, column)| block.load_into(column, own))
    };
    run(sample.rows(), || {
        Ok(Record::new()
            .with("covariance", spread(&sample, columns.len(), || (), load)?.covariance))
    })
}

/// The allowance for each cluster's leverage in a `model` of the `rows` that are 1.
fn scales(arguments: &Arguments) -> Result<Record> {
    let (sample, known) = (arguments.sample()?, arguments.integers("rows")?);
    let (recipe, many) = (Recipe::new(arguments.list("model")?)?, arguments.number("many")?);
    run(sample.rows(), || {
        let rows = sample.select(|row| known[row] == 1);
        let sample = sample.with_subset(&rows);
        Ok(Record::new().with("scales", cluster_scales(&recipe.design(&sample)?, &sample, many)?))
    })
}

/// Unlike a count of the cores, this heeds the process's affinity and its container's quota.
fn threads(_: &Arguments) -> Result<Record> {
    Ok(Record::new().with("count", std::thread::available_parallelism().map_or(1, usize::from)))
}

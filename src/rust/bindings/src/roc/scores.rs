//! Markers that are computed from others, and the planning of verification.

use veribias_core::Result;
use veribias_core::likelihood::Design;
use veribias_core::roc::{self, ClassWeights, Location};

use super::read::{self, Plan};
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;

/// Calls `then` with the class weights, the design of `columns` and a marker's `values`.
fn on_covariates(
    arguments: &Arguments,
    then: impl FnOnce(&ClassWeights, &Design, &[f64]) -> Result<Record> + Send,
) -> Result<Record> {
    let plan = Plan::new(arguments)?;
    let (values, columns) = (arguments.doubles("values")?, arguments.columns("columns")?);
    run(plan.sample.rows(), || {
        let (weighting, fitted) = plan.restore()?;
        let weights = weighting.class_weights(&weighting.sample, &fitted)?;
        then(&weights, &Design::new(columns, &weighting.sample)?, values)
    })
}

/// A marker's residuals from its regression in the lowest class.
pub fn residuals(arguments: &Arguments) -> Result<Record> {
    on_covariates(arguments, |weights, design, values| {
        Ok(Record::new().with("residuals", Location::new(weights, design, values, 0)?.residuals))
    })
}

pub fn spread_test(arguments: &Arguments) -> Result<Record> {
    on_covariates(arguments, |weights, design, values| {
        let test = roc::spread_test(weights, design, values)?;
        let record = Record::new().with("statistic", test.statistic).with("change", test.change);
        Ok(record.with("df", design.width() - 1))
    })
}

pub fn combine(arguments: &Arguments) -> Result<Record> {
    let (plan, folds) = (Plan::new(arguments)?, arguments.integers("folds")?);
    let markers = arguments.lists("markers")?.into_iter().map(read::marker);
    let markers = markers.collect::<Result<Vec<_>>>()?;
    run(plan.sample.rows() * 100, || {
        let (weighting, fitted) = plan.restore()?;
        let weights = weighting.class_weights(&weighting.sample, &fitted)?;
        let found = roc::cross_validate(&weights, &markers, folds)?;
        let [combined, single] = found.ranks;
        Ok(Record::new()
            .with("coefficients", found.coefficients)
            .with("kept", Value::positions(&found.kept))
            .with("best", found.best_alone + 1)
            .with("combined", combined)
            .with("single", single))
    })
}

pub fn influence_moments(arguments: &Arguments) -> Result<Record> {
    let (plan, terms) = (Plan::new(arguments)?, arguments.size("terms")?);
    let summary = read::summary(arguments.list("summary")?)?;
    run(plan.sample.rows(), || {
        let (weighting, fitted) = plan.restore()?;
        let table = roc::influence_moments(&weighting, &fitted, &summary, terms)?;
        Ok(Record::new().with("table", Value::table(&table, 2)))
    })
}

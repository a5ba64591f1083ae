//! Fitting the working models and sorting the markers.

use veribias_core::Result;
use veribias_core::neighbours::{self, Imputation};
use veribias_core::numeric::ranking::{self, Ranking};
use veribias_core::roc::{self, Marker};
use veribias_core::working::Chances;

use super::horizon::followed_record;
use super::read::{self, Plan};
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;
use crate::selection::chances_record;
use crate::working::basis_record;

/// Loans that R has `given` are not sent back.
fn imputation_record(found: Imputation, given: bool) -> Record {
    let record = Record::new().with("probabilities", found.probabilities.into_owned());
    if given {
        return record;
    }
    record
        .with("borrowers", found.borrowers.into_owned())
        .with("lenders", found.lenders.into_owned())
        .with("shares", found.shares.into_owned())
        .with("sets", found.sets.into_owned())
        .with("residual_scales", found.residual_scales.into_owned())
}

pub fn fit(arguments: &Arguments) -> Result<Record> {
    let (mut plan, typed) = (Plan::new(arguments)?, arguments.flag("typed")?);
    run(plan.sample.rows() * if plan.joint { 10 } else { 6 }, || {
        let neighbours = plan.take_imputation();
        let given = neighbours.is_some();
        let mut weighting = plan.build()?;
        let [disease, verification] = weighting.models.designs();
        if let Some(design) = disease.filter(|_| typed) {
            let verified = weighting.sample.select(|row| weighting.classes[row] >= 1);
            let unidentified = design.aliased_on(&weighting.sample.with_subset(&verified))?;
            if !unidentified.is_empty() {
                return Ok(Record::new().with("unidentified", Value::positions(&unidentified)));
            }
        }
        let mut fitted = weighting.fit_with(neighbours)?;
        let models = weighting.coefficients(&fitted)?.into_iter().zip(&fitted.models);
        let models = models.map(|(coefficients, model)| {
            Record::new()
                .with("coefficients", coefficients)
                .with("convergence", &model.maximum)
                .with("inverse", model.maximum.curvature.inverse.clone())
                .with("flat", model.maximum.curvature.flat.clone())
                .with("ignorable_log_likelihood", model.ignorable_log_likelihood)
                .with("rival_gap", model.rival_gap)
        });
        let bases = Record::new()
            .with("disease", disease.map(basis_record))
            .with("verification", verification.map(basis_record));
        let (sample, codes) = (&weighting.sample, weighting.classes);
        let selection = weighting.selection().map(|own| match (&fitted.chances, own.model()) {
            (None, Some(model)) => {
                let last = fitted.models[fitted.models.len() - 1].maximum.clone();
                let found = model.chances(sample, codes, (last, 1.0))?;
                Ok(chances_record(own, &found, sample, codes)?.with("stacked", true))
            }
            (found, _) => {
                chances_record(own, found.as_ref().unwrap_or(&Chances::default()), sample, codes)
            }
        });
        let record = Record::new().with("models", models.collect::<Vec<_>>()).with("bases", bases);
        let record = record.with("selection", selection.transpose()?);
        weighting.flatten(&mut fitted);
        let diagnostics = roc::diagnose(&weighting, &fitted)?;
        Ok(record
            .with("followed", fitted.followed.map(|found| followed_record(&weighting, found)))
            .with("totals", diagnostics.totals)
            .with("squares", diagnostics.squares)
            .with("chances", diagnostics.chances.to_vec())
            .with("smallest_verified_chances", diagnostics.smallest_verified_chances)
            .with("imputation", fitted.imputation.map(|found| imputation_record(found, given))))
    })
}

/// Sorts a marker, and places each class's verified subjects on it.
pub fn rank(arguments: &Arguments) -> Result<Record> {
    let (values, sample) = (arguments.doubles("values")?, arguments.sample()?);
    let (classes, verified) = (arguments.integers("classes")?, arguments.doubles("verified")?);
    run(values.len(), || {
        let entries = ranking::rank(values)?;
        let marker = Marker { values, ranking: Ranking(&entries) };
        let positions = roc::class_positions(&marker, &sample, classes, verified)?;
        Ok(Record::new()
            .with("medians", positions.iter().map(|position| position[0]).collect::<Vec<_>>())
            .with("mean_ranks", positions.iter().map(|position| position[1]).collect::<Vec<_>>())
            .with("ranking", entries))
    })
}

/// Every row's class probabilities from its `k` nearest verified neighbours.
pub fn neighbours(arguments: &Arguments) -> Result<Record> {
    let (search, sample) = (read::search(arguments.list("search")?)?, arguments.sample()?);
    let (classes, k) =
        ((arguments.integers("classes")?, arguments.size("class_count")?), arguments.size("k")?);
    run(sample.rows() * k, || {
        let found = neighbours::impute(&search, &sample, classes, k, true)?;
        Ok(Record::new().with("probabilities", Value::table(&found.probabilities, classes.1)))
    })
}

/// The loss of each number of neighbours up to `k`.
pub fn cross_validate(arguments: &Arguments) -> Result<Record> {
    let (search, sample) = (read::search(arguments.list("search")?)?, arguments.sample()?);
    let (classes, k) =
        ((arguments.integers("classes")?, arguments.size("class_count")?), arguments.size("k")?);
    run(sample.rows() * k, || {
        Ok(Record::new().with("losses", neighbours::cross_validate(&search, &sample, classes, k)?))
    })
}

pub fn lambda_intervals(arguments: &Arguments) -> Result<Record> {
    let (plan, critical) = (Plan::new(arguments)?, arguments.number("critical")?);
    run(plan.sample.rows() * 50, || {
        let (weighting, fitted) = plan.restore()?;
        let intervals = roc::lambda_intervals(&weighting, &fitted, critical)?;
        Ok(Record::new().with("limits", Value::table(intervals.as_flattened(), 2)))
    })
}

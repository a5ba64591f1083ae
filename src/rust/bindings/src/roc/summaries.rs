//! Questions put to a fit.

use veribias_core::neighbours::{impute, verification_by_runs};
use veribias_core::roc::{self, Distribution, Unseen, Variance};
use veribias_core::{Cause, Result};

use super::read::{self, Plan};
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;

const MAX_DRAWS: usize = 100_000_000;

pub fn weights(arguments: &Arguments) -> Result<Record> {
    let plan = Plan::new(arguments)?;
    run(plan.sample.rows, || {
        let (weighting, fitted) = plan.restore()?;
        let table = roc::subject_weights(&weighting, &fitted)?;
        Ok(Record::new().with("table", Value::table(&table, 2 * weighting.class_count + 1)))
    })
}

/// The summaries' estimates with their covariance, or with their value in each bootstrap replicate
/// that succeeded.
pub fn analyse(arguments: &Arguments) -> Result<Record> {
    let plan = Plan::new(arguments)?;
    let summaries = arguments.lists("summaries")?.into_iter().map(read::summary);
    let summaries = summaries.collect::<Result<Vec<_>>>()?;
    let pairs = arguments.optional("differences", Arguments::integers)?.unwrap_or_default();
    let differences: Vec<[usize; 2]> =
        pairs.chunks_exact(2).map(|pair| [pair[0] as usize - 1, pair[1] as usize - 1]).collect();
    let shared = arguments.list("weighting")?.optional("shared_leverage", Arguments::flag)?;
    let kinds = [
        ("adjusted", Some(shared.map_or(Variance::AdjustedBySums, |_| Variance::Adjusted))),
        ("sandwich", Some(Variance::Sandwich)),
        ("bootstrap", None),
        ("none", None),
    ];
    let variance = arguments.choice("inference", &kinds)?;
    let seed = arguments.optional("seed", Arguments::number)?;
    let replicates = seed.map_or(Ok(0), |_| arguments.size("replicates"))?;
    let refit = seed.is_some() && arguments.flag("refit")?;
    run(plan.sample.rows * (1 + replicates), || {
        let (weighting, fitted) = if refit { plan.restore_to_refit()? } else { plan.restore()? };
        let found = roc::analyse(&weighting, &fitted, &summaries, &differences, variance)?;
        let terms = found.estimates.len();
        if terms * replicates > MAX_DRAWS {
            return Err(Cause::Limit.error(format!(
                "{replicates} `replicates` of {terms} estimates are past the limit of {MAX_DRAWS} \
                 values. Ask for fewer."
            )));
        }
        let mut record = Record::new().with("estimates", found.estimates);
        if let Some(spread) = found.spread {
            record =
                record.with("covariance", spread.covariance).with("df", spread.degrees_of_freedom);
        }
        if let Some(unseen) = found.unseen {
            let each = |read: fn(&Unseen) -> f64| unseen.iter().map(read).collect::<Vec<_>>();
            let columns = Record::new()
                .with("fall", each(|term| term.effects[0]))
                .with("rise", each(|term| term.effects[1]))
                .with("plausible_fall", each(|term| term.plausible.unwrap_or(term.effects)[0]))
                .with("plausible_rise", each(|term| term.plausible.unwrap_or(term.effects)[1]))
                .with("own", each(|term| term.own_effect))
                .with("empty", unseen.iter().map(|term| term.empty).collect::<Vec<_>>());
            record = record.with("unseen", columns);
        }
        if let Some(seed) = seed {
            let draws =
                roc::resample(&weighting, &fitted, &summaries, replicates, seed as u64, refit)?;
            let draws: Vec<f64> = draws.into_iter().flatten().flatten().collect();
            record = record.with("draws", Value::table(&draws, terms));
        }
        Ok(record)
    })
}

/// Each class's share below the given `cuts`, or below at most `points` cuts of the core's choosing.
pub fn distribution(arguments: &Arguments) -> Result<Record> {
    let (plan, marker) = (Plan::new(arguments)?, read::marker(arguments)?);
    let (cuts, monotone) =
        (arguments.optional("cuts", Arguments::doubles)?, arguments.flag("monotone")?);
    let points = arguments.optional("points", Arguments::size)?.unwrap_or(usize::MAX);
    run(plan.sample.rows, || {
        let (weighting, fitted) = plan.restore()?;
        let found =
            Distribution::new(&weighting.class_weights(&weighting.sample, &fitted)?, &marker);
        let steps = match cuts {
            Some(cuts) => cuts.iter().map(|&cut| found.step_at(cut)).collect(),
            None => found.spaced_steps(points),
        };
        let shares = (0..weighting.class_count).map(|class| {
            let shares = found.shares(class, monotone);
            Value::Doubles(steps.iter().map(|&step| shares[step]).collect())
        });
        Ok(Record::new()
            .with("below", Value::List(shares.collect()))
            .with("cuts", steps.iter().map(|&step| found.cut_at(step)).collect::<Vec<_>>()))
    })
}

pub fn published_scale(arguments: &Arguments) -> Result<Record> {
    let plan = Plan::new(arguments)?;
    run(plan.sample.rows, || {
        let (weighting, fitted) = plan.restore()?;
        let weights = weighting.class_weights(&weighting.sample, &fitted)?;
        Ok(Record::new().with("scale", roc::published_scale(&weights, weighting.estimator)))
    })
}

pub fn published_covariance(arguments: &Arguments) -> Result<Record> {
    let (plan, marker, cuts) =
        (Plan::new(arguments)?, read::marker(arguments)?, arguments.doubles("cuts")?);
    let model = arguments.list("weighting")?.list("disease")?;
    let (search, k) = (read::search(model)?, model.size("k")?);
    run(plan.sample.rows, || {
        let (weighting, fitted) = plan.restore()?;
        let weights = weighting.class_weights(&weighting.sample, &fitted)?;
        let from_two = impute(&search, &weighting.sample, (weighting.classes, 3), 2, true)?;
        let chances = verification_by_runs(&search, weighting.classes)?;
        let local = (&from_two.probabilities[..], &chances[..]);
        Ok(Record::new()
            .with("covariance", roc::neighbour_covariance(&weights, marker, cuts, k, local)?))
    })
}

//! Questions put to a fit.

use veribias_core::neighbours::{impute, verification_by_runs};
use veribias_core::numeric::parallel;
use veribias_core::roc::{self, Distribution, Fitted, Summary, Unseen, Variance, Weighting};
use veribias_core::{Cause, Error, Result};

use super::read::{self, Plan};
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;

const MAX_DRAWS: usize = 100_000_000;

pub fn weights(arguments: &Arguments) -> Result<Record> {
    let plan = Plan::new(arguments)?;
    run(plan.sample.rows(), || {
        let (weighting, fitted) = plan.restore()?;
        let table = roc::subject_weights(&weighting, &fitted)?;
        Ok(Record::new().with("table", Value::table(&table, 2 * weighting.class_count + 1)))
    })
}

/// What `analyse` and `at_lambdas` are asked.
struct Request<'a> {
    summaries: Vec<Summary<'a>>,
    differences: Vec<[usize; 2]>,
    variance: Option<Variance>,
    replicates: usize,
    /// Of the bootstrap, which may `refit` the working models.
    seed: Option<f64>,
    refit: bool,
}

impl<'a> Request<'a> {
    fn new(arguments: &'a Arguments) -> Result<Self> {
        let summaries = arguments.lists("summaries")?.into_iter().map(read::summary);
        let pairs = arguments.optional("differences", Arguments::integers)?.unwrap_or_default();
        let pair = |pair: &[i32]| [pair[0] as usize - 1, pair[1] as usize - 1];
        let summed = arguments.optional("summed_leverage", Arguments::flag)?.unwrap_or(false);
        let kinds = [
            ("adjusted", Some(if summed { Variance::AdjustedBySums } else { Variance::Adjusted })),
            ("sandwich", Some(Variance::Sandwich)),
            ("bootstrap", None),
            ("none", None),
        ];
        let seed = arguments.optional("seed", Arguments::number)?;
        Ok(Self {
            summaries: summaries.collect::<Result<_>>()?,
            differences: pairs.chunks_exact(2).map(pair).collect(),
            variance: arguments.choice("inference", &kinds)?,
            replicates: seed.map_or(Ok(0), |_| arguments.size("replicates"))?,
            seed,
            refit: seed.is_some() && arguments.flag("refit")?,
        })
    }

    /// The summaries' estimates with their covariance, or with their value in each bootstrap replicate
    /// that succeeded.
    fn answer(&self, weighting: &Weighting, fitted: &Fitted) -> Result<Record> {
        let Self { summaries, replicates, .. } = self;
        let found = roc::analyse(weighting, fitted, summaries, &self.differences, self.variance)?;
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
        if let Some(seed) = self.seed {
            let draws =
                roc::resample(weighting, fitted, summaries, *replicates, seed as u64, self.refit)?;
            let draws: Vec<f64> = draws.into_iter().flatten().flatten().collect();
            record = record.with("draws", Value::table(&draws, terms));
        }
        Ok(record)
    }
}

pub fn analyse(arguments: &Arguments) -> Result<Record> {
    let (plan, request) = (Plan::new(arguments)?, Request::new(arguments)?);
    let passes = if request.variance.is_some() { 5 } else { 1 };
    run(plan.sample.rows() * (passes + request.replicates), || {
        let (weighting, fitted) =
            if request.refit { plan.restore_to_refit()? } else { plan.restore()? };
        request.answer(&weighting, &fitted)
    })
}

pub fn influence(arguments: &Arguments) -> Result<Record> {
    let (plan, summaries) = (Plan::new(arguments)?, arguments.lists("summaries")?);
    let summaries = summaries.into_iter().map(read::summary).collect::<Result<Vec<_>>>()?;
    let rows = arguments.list("weighting")?.integers("classes")?.len();
    run(rows, || {
        let (weighting, fitted) = plan.restore()?;
        let values = roc::influence(&weighting, &fitted, &summaries)?;
        Ok(Record::new().with("influence", Value::table(&values, values.len() / rows)))
    })
}

/// [`analyse`] of a joint model at each of the `lambdas`, with its `log_likelihood`. A point with no fit is `NULL`.
pub fn at_lambdas(arguments: &Arguments) -> Result<Record> {
    let (plan, request) = (Plan::new(arguments)?, Request::new(arguments)?);
    let lambdas = arguments.columns("lambdas")?;
    run(plan.sample.rows() * lambdas.len() * (2 + request.replicates), || {
        let (weighting, fitted) = plan.restore_to_refit()?;
        let at = |point: usize| {
            let (weighting, fitted) = weighting.at_lambda(lambdas[point], &fitted)?;
            let maximum = &fitted.models[0].maximum;
            let found =
                maximum.termination.reached_maximum().then(|| request.answer(&weighting, &fitted));
            Result::Ok(
                found.transpose()?.map(|own| own.with("log_likelihood", maximum.evaluation.value)),
            )
        };
        let points =
            parallel::map_with_progress(lambdas.len(), at)?.into_iter().map(|found| match found {
                Err(Error { cause: Cause::NotIdentified | Cause::NoConvergence, .. }) => {
                    Ok(Value::Null)
                }
                found => found.map(Value::from),
            });
        Ok(Record::new().with("points", Value::List(points.collect::<Result<_>>()?)))
    })
}

/// Each class's share below the given `cuts`, or below at most `points` cuts of the core's choosing.
pub fn distribution(arguments: &Arguments) -> Result<Record> {
    let (plan, marker) = (Plan::new(arguments)?, read::marker(arguments)?);
    let (cuts, monotone) =
        (arguments.optional("cuts", Arguments::doubles)?, arguments.flag("monotone")?);
    let points = arguments.optional("points", Arguments::size)?.unwrap_or(usize::MAX);
    run(plan.sample.rows(), || {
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
    run(plan.sample.rows(), || {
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
    run(plan.sample.rows(), || {
        let (weighting, fitted) = plan.restore()?;
        let weights = weighting.class_weights(&weighting.sample, &fitted)?;
        let from_two = impute(&search, &weighting.sample, (weighting.classes, 3), 2, true)?;
        let chances = verification_by_runs(&search, weighting.classes)?;
        let local = (&from_two.probabilities[..], &chances[..]);
        Ok(Record::new()
            .with("covariance", roc::neighbour_covariance(&weights, marker, cuts, k, local)?))
    })
}

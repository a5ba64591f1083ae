//! Routines of the `misclass` topic.

use veribias_core::Result;
use veribias_core::likelihood::{Design, Family};
use veribias_core::misclass::{
    Columns, ErrorColumns, Layout, Measure, Outcomes, Records, Study, plan,
};

use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::{Routines, runtime};

pub const ROUTINES: Routines = &[
    ("misclass_fit", fit),
    ("misclass_profile", profile),
    ("misclass_scores", scores),
    ("misclass_plan", planning),
    ("misclass_misfit", misfit),
    ("misclass_rates", rates),
];

fn columns(arguments: &Arguments) -> Result<Columns<'_>> {
    let columns = arguments.list("columns")?;
    let error = match columns.optional("base", Arguments::columns)? {
        Some(base) => Some(ErrorColumns { base, shift: columns.columns("shift")? }),
        None => None,
    };
    Ok(Columns { truth: columns.columns("truth")?, error })
}

/// Runs `job` on the study that R describes. `passes` is about how often it visits each row.
fn with_study(
    arguments: &Arguments,
    passes: usize,
    job: impl FnOnce(&Study) -> Result<Record> + Send,
) -> Result<Record> {
    let (columns, sample) = (columns(arguments)?, arguments.sample()?);
    let outcomes =
        Outcomes { truth: arguments.integers("truth")?, recorded: arguments.integers("recorded")? };
    runtime::run(sample.rows() * passes, || job(&Study::new(columns, outcomes, sample)?))
}

/// Estimates `contrasts` of the coefficients, or by default the coefficients themselves.
fn fit(arguments: &Arguments) -> Result<Record> {
    let strata = arguments.integers("strata")?;
    let contrasts = arguments.optional("contrasts", Arguments::small_matrix)?;
    with_study(arguments, 1, |study| {
        let fit = study.fit(strata)?;
        let natural = &study.layout.to_coefficients;
        let rows = contrasts.map_or_else(|| natural.clone(), |contrasts| contrasts * natural);
        Ok(Record::new()
            .with("coefficients", natural * &fit.maximum.parameters)
            .with("kept", Value::positions(&study.layout.kept))
            .with("contrasts", fit.model_based(&rows))
            .with("robust", fit.robust_covariance(&rows))
            .with("identified", fit.identified(&rows))
            .with("convergence", &fit.maximum))
    })
}

/// The intervals of the `contrasts`. A table's log risk ratio and risk difference follow, if there is a
/// critical value for those `measures`.
fn profile(arguments: &Arguments) -> Result<Record> {
    let coefficients = arguments.small_vector("coefficients")?;
    let (contrasts, critical) =
        (arguments.small_matrix("contrasts")?, arguments.doubles("critical")?);
    let measures = arguments.optional("measures", Arguments::number)?;
    with_study(arguments, 50 * critical.len(), |study| {
        let mut ends = study.profile(&coefficients, &contrasts, critical)?;
        if let Some(critical) = measures {
            let both = [Measure::LogRatio, Measure::Difference];
            ends.extend(study.profile_measures(&coefficients, &both, critical)?);
        }
        Ok(Record::new().with("ends", Value::table(ends.as_flattened(), 2)))
    })
}

fn scores(arguments: &Arguments) -> Result<Record> {
    let coefficients = arguments.small_vector("coefficients")?;
    let rows = arguments.sample()?.rows();
    with_study(arguments, 1, |study| {
        let scores = study.efficient_scores(&coefficients)?;
        Ok(Record::new().with("scores", Value::table(&scores, scores.len() / rows)))
    })
}

fn planning(arguments: &Arguments) -> Result<Record> {
    let (columns, sample) = (columns(arguments)?, arguments.sample()?);
    let coefficients = arguments.small_vector("coefficients")?;
    runtime::run(sample.rows(), || {
        let layout = Layout::new(columns, &sample)?;
        let found = plan(&layout, sample, &coefficients)?;
        Ok(Record::new()
            .with("kept", Value::positions(&layout.kept))
            .with("to_coefficients", layout.to_coefficients)
            .with("records", found.records)
            .with("events", found.events)
            .with("non_events", found.non_events)
            .with("recorded_events", found.recorded_events)
            .with("false_positives", found.false_positives)
            .with("false_negatives", found.false_negatives))
    })
}

fn misfit(arguments: &Arguments) -> Result<Record> {
    let coefficients = arguments.small_vector("coefficients")?;
    with_study(arguments, 1, |study| {
        let (statistic, rank) = study.score_test(&coefficients)?;
        Ok(Record::new().with("statistic", statistic).with("rank", rank))
    })
}

/// The fit at the first of the `outcomes`, each of which has a value for every cell, and the
/// coefficients at the others.
fn rates(arguments: &Arguments) -> Result<Record> {
    let (columns, sample) = (arguments.columns("columns")?, arguments.sample()?);
    let (cells, mut outcomes) = (arguments.integers("cells")?, arguments.columns("outcomes")?);
    let robust = arguments.flag("robust")?;
    let feedback = arguments.optional("feedback", Arguments::small_matrix)?;
    let family = if arguments.flag("log_link")? { Family::Poisson } else { Family::Binomial };
    runtime::run(sample.rows() * outcomes.len(), || {
        let records = Records { design: Design::new(columns, &sample)?, family, cells, sample };
        let (found, maximum) = records.fit(outcomes.remove(0), robust, feedback.as_ref())?;
        let others = records.refit(outcomes, &maximum)?;
        Ok(Record::new()
            .with("kept", Value::positions(records.design.kept()))
            .with("found", found)
            .with("convergence", &maximum)
            .with("others", others.iter().flatten().copied().collect::<Vec<_>>()))
    })
}

//! Routines of the `hazards` topic.

use veribias_core::Result;
use veribias_core::hazards::{
    Baseline, Borrowed, ChoiceModel, Choices, Classification, Correction, CoxHazards, Fit,
    FollowUp, Hazards, Incidence, Misses, Predictions, PredictiveValues, Profiles, Quantity,
    Search, Shares, Sharing, Validation, predict_classification, predict_hazards, residual_tests,
    robust_shares,
};
use veribias_core::numeric::linear::Matrix;

use crate::Routines;
use crate::arguments::Arguments;
use crate::effect::effect;
use crate::record::{Record, Value};
use crate::runtime::run;
use crate::working::Recipe;

pub const ROUTINES: Routines = &[
    ("hazards_unsupported", unsupported),
    ("hazards_classification", classification),
    ("hazards_fit", fit),
    ("hazards_predict", predict),
    ("hazards_predict_classification", probabilities),
    ("hazards_residuals", residuals),
    ("hazards_incidence", incidence),
    ("hazards_shares", shared_events),
    ("hazards_cox", cox),
    ("hazards_cox_predict", cox_predict),
    ("hazards_cox_effect", cox_effect),
    ("hazards_cox_trend", cox_trend),
];

fn validation(arguments: &Arguments) -> Result<Validation<'_>> {
    Ok(Validation {
        sample: arguments.sample()?,
        recorded: arguments.integers("recorded")?,
        truth: arguments.integers("truth")?,
    })
}

fn follow_up(arguments: &Arguments) -> Result<FollowUp<'_>> {
    Ok(FollowUp {
        sample: arguments.sample()?,
        entry: arguments.optional("entry", Arguments::doubles)?,
        exit: arguments.doubles("exit")?,
        recorded: arguments.integers("recorded")?,
        causes: arguments.size("causes")?,
    })
}

fn baseline(arguments: &Arguments) -> Result<Baseline> {
    Ok(match arguments.optional("knots", Arguments::doubles)? {
        Some(knots) => Baseline::Spline(knots.to_vec()),
        None if arguments.flag("exponential")? => Baseline::Exponential,
        None => Baseline::Weibull,
    })
}

/// The `outcomes` and `columns` of a model for one cause given another.
type Specification<'a> = (Choices, Vec<&'a [f64]>);

fn specification<'a>(arguments: &'a Arguments, name: &str) -> Result<Specification<'a>> {
    let model = arguments.list(name)?;
    let codes = |codes: &[f64]| codes.iter().map(|&code| code as i32).collect();
    let outcomes = model.columns("outcomes")?.into_iter().map(codes).collect();
    Ok((Choices::new(outcomes), model.columns("columns")?))
}

fn classification_model<'a>(arguments: &'a Arguments, name: &str) -> Result<Classification<'a>> {
    let (choices, columns) = specification(arguments, name)?;
    Ok(Classification { study: validation(arguments)?, choices, columns })
}

fn given_model<'a>(arguments: &'a Arguments, name: &str) -> Result<ChoiceModel<'a>> {
    let (choices, columns) = specification(arguments, name)?;
    Ok(ChoiceModel::given(choices, columns, arguments.list(name)?.small_vector("coefficients")?))
}

fn borrowed<'a>(arguments: &'a Arguments, name: &str) -> Result<Borrowed<'a>> {
    Ok(Borrowed {
        model: given_model(arguments, name)?,
        recorded: arguments.integers("recorded")?,
        influence: arguments.list(name)?.optional("influence", Arguments::columns)?,
        outside: arguments.list(name)?.optional("outside", Arguments::small_matrix)?,
    })
}

/// The predictive-value model, ready to be fitted away from R's thread.
fn predictive<'a>(
    arguments: &'a Arguments,
    name: &str,
) -> Result<impl FnOnce() -> Result<PredictiveValues<'a>> + Send + 'a> {
    let (study, (choices, columns)) = (validation(arguments)?, specification(arguments, name)?);
    Ok(move || PredictiveValues::fit(study, choices, &columns))
}

fn fit_record(fit: Fit) -> Record {
    let width = fit.kept.len();
    Record::new()
        .with("coefficients", fit.coefficients)
        .with("kept", Value::positions(&fit.kept))
        .with("root", fit.root)
        .with("rival", fit.rival)
        .with("inverse_information", fit.inverse_information)
        .with("convergence", &fit.maximum)
        .with("influence", fit.influence.map(|table| Value::table(&table, width)))
}

fn staged_record(fit: Fit, predictive: Option<&PredictiveValues>) -> Result<Record> {
    let first = predictive.map(PredictiveValues::summary).transpose()?;
    Ok(fit_record(fit).with("predictive", first.map(fit_record)))
}

fn unsupported(arguments: &Arguments) -> Result<Record> {
    let (study, columns) = (validation(arguments)?, arguments.columns("columns")?);
    let code = arguments.size("code")? as i32;
    let found = run(study.sample.rows(), || study.unsupported(&columns, code))?;
    Ok(Record::new().with("columns", Value::positions(&found)))
}

fn classification(arguments: &Arguments) -> Result<Record> {
    let model = classification_model(arguments, "classification")?;
    let first = arguments.optional("predictive", predictive)?;
    let causes = arguments.optional("cause_columns", Arguments::columns)?;
    let influence = arguments.flag("influence")?;
    run(model.study.sample.rows(), || {
        let first = first.map(|fit| fit()).transpose()?;
        let fit = match (&first, causes) {
            (Some(first), _) => model.pseudo(first, influence),
            (None, Some(columns)) => model.maximum_likelihood(&columns, influence),
            (None, None) => model.validated(influence),
        };
        staged_record(fit?, first.as_ref())
    })
}

fn fit(arguments: &Arguments) -> Result<Record> {
    let search = match arguments.optional("start", Arguments::doubles)? {
        None => Search::Fresh,
        Some(start) if arguments.flag("one_step")? => Search::OneStep(start),
        Some(start) => Search::From(start),
    };
    let hazards = Hazards {
        follow_up: follow_up(arguments)?,
        baseline: baseline(arguments)?,
        columns: arguments.columns("columns")?,
        intercept: arguments.flag("intercept")?,
        shape_columns: arguments
            .optional("shape_columns", Arguments::columns)?
            .unwrap_or(vec![&[1.0]]),
        search,
    };
    let first = arguments.optional("predictive", predictive)?;
    let borrowed = arguments.optional("borrowed", borrowed)?;
    let classification = arguments.optional("classification", classification_model)?;
    let columns = arguments.optional("missed_columns", Arguments::columns)?;
    let rates = arguments.optional("missed_rates", Arguments::integers)?;
    let missed = columns.as_deref().zip(rates).map(|(columns, rates)| Misses { columns, rates });
    let influence = arguments.flag("influence")?;
    run(hazards.follow_up.sample.rows(), || {
        let first = first.map(|fit| fit()).transpose()?;
        let correction = match (&first, &borrowed, &classification) {
            (Some(first), ..) => Correction::Predictive(first),
            (_, Some(borrowed), _) => Correction::PlugIn(borrowed),
            (.., Some(classification)) => Correction::Joint { classification, missed },
            _ => Correction::None,
        };
        staged_record(hazards.fit(correction, influence)?, first.as_ref())
    })
}

fn prediction_record(found: Predictions) -> Record {
    Record::new().with("table", Value::table(&found.table, found.width))
}

fn predict(arguments: &Arguments) -> Result<Record> {
    let quantities = [
        ("hazard", Quantity::Hazard),
        ("cuminc", Quantity::Incidence),
        ("survival", Quantity::TotalCumulativeHazard),
    ];
    let (quantity, loadings) = (arguments.choice("type", &quantities)?, arguments.flag("joint")?);
    let (baseline, rows) =
        (baseline(arguments)?, (arguments.columns("columns")?, arguments.doubles("times")?));
    let fit = (&arguments.small_vector("coefficients")?, &arguments.small_matrix("root")?);
    run(10 * rows.1.len(), || predict_hazards(&baseline, rows, fit, quantity, loadings))
        .map(prediction_record)
}

/// P(recorded | true) at each row.
fn probabilities(arguments: &Arguments) -> Result<Record> {
    let (model, rows) = (given_model(arguments, "model")?, arguments.size("rows")?);
    let root = arguments.optional("root", Arguments::small_matrix)?;
    let (root, loadings) = (root.unwrap_or_else(|| Matrix::zeros(0, 0)), arguments.flag("joint")?);
    run(rows, || predict_classification(&model, rows, &root, loadings)).map(prediction_record)
}

fn residuals(arguments: &Arguments) -> Result<Record> {
    let (first, columns) =
        (predictive(arguments, "predictive")?, specification(arguments, "predictive")?.1);
    let (replicates, seed) = (arguments.size("replicates")?, arguments.number("seed")? as u64);
    let work = arguments.sample()?.rows() * replicates;
    let tests = run(work, || residual_tests(&first()?, &columns, replicates, seed))?;
    let records = tests.into_iter().map(|test| {
        Record::new()
            .with("predictor", test.predictor + 1)
            .with("column", test.column.map_or(0, |column| column + 1))
            .with("statistic", test.statistic)
            .with("p_value", test.p_value)
            .with("paths", test.paths)
    });
    Ok(Record::new().with("tests", records.collect::<Vec<_>>()))
}

fn incidence(arguments: &Arguments) -> Result<Record> {
    let (data, groups) = (follow_up(arguments)?, arguments.integers("groups")?);
    let borrowed = arguments.optional("borrowed", borrowed)?;
    let (times, joint) = (arguments.doubles("times")?, arguments.flag("joint")?);
    let shares = arguments.optional("shares", shares)?;
    let sharing = match (&shares, &borrowed) {
        (Some(shares), _) => Sharing::Robust(shares),
        (_, Some(borrowed)) => Sharing::Inverted(borrowed),
        _ => Sharing::AsRecorded,
    };
    run(data.sample.rows(), || {
        let found = Incidence::new(data, groups, sharing)?;
        let covariance: Value =
            if joint { found.covariance(times)?.into() } else { found.variances(times)?.into() };
        let record = Record::new()
            .with("estimates", found.estimates(times))
            .with("covariance", covariance)
            .with("largest_share", found.largest_share());
        let curves = found.steps.into_iter().map(|steps| {
            Record::new()
                .with("times", steps.times)
                .with("incidence", Value::table(&steps.incidence, data.causes))
                .with("end", steps.end)
                .with("emptied", steps.emptied)
        });
        Ok(record.with("curves", curves.collect::<Vec<_>>()))
    })
}

fn shares<'a>(arguments: &'a Arguments, name: &str) -> Result<Shares<'a>> {
    let shares = arguments.list(name)?;
    Ok(Shares {
        values: shares.columns("values")?,
        for_variance: shares.optional("for_variance", Arguments::columns)?,
        unseen: shares.optional("unseen", Arguments::columns)?,
    })
}

/// The doubly robust shares of the events of one recorded cause.
fn shared_events(arguments: &Arguments) -> Result<Record> {
    let (sample, weights) = (arguments.sample()?, arguments.doubles("weights")?);
    let classes = (arguments.integers("classes")?, arguments.size("class_count")?);
    let recipe = Recipe::new(arguments.list("model")?)?;
    run(sample.rows(), || {
        let (table, maximum) = robust_shares(&recipe.design(&sample)?, &sample, classes, weights)?;
        Ok(Record::new()
            .with("table", Value::table(&table, 3 * classes.1))
            .with("convergence", &maximum))
    })
}

fn cox_hazards(arguments: &Arguments) -> Result<CoxHazards<'_>> {
    Ok(CoxHazards {
        follow_up: follow_up(arguments)?,
        strata: arguments.optional("strata", Arguments::integers)?,
        columns: arguments.columns("columns")?,
        shares: shares(arguments, "shares")?,
    })
}

fn cox(arguments: &Arguments) -> Result<Record> {
    let (model, influence) = (cox_hazards(arguments)?, arguments.flag("influence")?);
    run(model.follow_up.sample.rows(), || {
        // A table of influence values must keep the order of the rows.
        if influence { model.fit(true) } else { model.sorted(|model| model.fit(false)) }
    })
    .map(fit_record)
}

fn cox_predict(arguments: &Arguments) -> Result<Record> {
    let (model, new) = (cox_hazards(arguments)?, arguments.list("profiles")?);
    let profiles = Profiles {
        columns: new.columns("columns")?,
        strata: new.integers("strata")?,
        times: new.doubles("times")?,
        total: new.flag("total")?,
    };
    let work =
        model.follow_up.sample.rows() * (1 + profiles.strata.len() * profiles.times.len() / 10);
    let joint = arguments.flag("joint")?;
    let found = run(work, || model.sorted(|model| model.predict(&profiles, joint)))?;
    Ok(Record::new()
        .with("estimates", found.estimates)
        .with("variances", found.variances)
        .with("covariance", found.covariance))
}

fn cox_effect(arguments: &Arguments) -> Result<Record> {
    let (model, effect) = (cox_hazards(arguments)?, effect(arguments, "effect")?);
    let (estimates, covariance) =
        run(10 * model.follow_up.sample.rows(), || model.standardise(&effect))?;
    Ok(Record::new().with("estimates", estimates).with("covariance", covariance))
}

fn cox_trend(arguments: &Arguments) -> Result<Record> {
    let (model, cuts) = (cox_hazards(arguments)?, arguments.doubles("cuts")?);
    let tests =
        run(model.follow_up.sample.rows(), || model.sorted(|model| model.proportionality(cuts)))?;
    let records = tests
        .iter()
        .map(|test| Record::new().with("statistic", test.statistic).with("df", test.df));
    Ok(Record::new().with("tests", records.collect::<Vec<_>>()))
}

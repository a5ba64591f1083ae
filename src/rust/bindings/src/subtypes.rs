//! Routines of the `subtypes` topic.

use veribias_core::Result;
use veribias_core::inference::Coefficients;
use veribias_core::subtypes::{self, Added, Exposures, Method, Model, TraitModel, Traits};
use veribias_core::working::ScoreTest;

use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::{Routines, runtime};

pub const ROUTINES: Routines = &[
    ("subtypes_fit", fit),
    ("subtypes_varying", varying),
    ("subtypes_missingness_tests", missingness_tests),
    ("subtypes_interactions", interactions),
    ("subtypes_matching", matching),
    ("subtypes_scan", scan),
];

fn model(arguments: &Arguments) -> Result<Model<'_>> {
    let pairs = arguments.integers("covariate")?.iter().zip(arguments.integers("contrast")?);
    Ok(Model {
        columns: arguments.columns("columns")?,
        contrasts: arguments.small_matrix("contrasts")?,
        coefficients: pairs.map(|(&j, &c)| (j as usize - 1, c as usize - 1)).collect(),
    })
}

/// The model of the cases' traits, if the fit is by mean score.
fn imputation(arguments: &Arguments) -> Result<Option<Model<'_>>> {
    let Some(own) = arguments.optional("imputation", Arguments::list)? else { return Ok(None) };
    Ok(Some(model(arguments)?.widened(own.columns("columns")?, &own.small_matrix("contrasts")?)))
}

fn traits(arguments: &Arguments) -> Result<Traits<'_>> {
    Ok(Traits {
        levels: arguments.integers("levels")?,
        observed: arguments.integers("observed")?,
        groups: arguments.integers("groups")?,
    })
}

fn varying(arguments: &Arguments) -> Result<Record> {
    let (columns, traits) = (arguments.columns("columns")?, traits(arguments)?);
    let sample = arguments.sample()?;
    let found = runtime::run(sample.rows(), || traits.varying_columns(&columns, &sample))?;
    Ok(Record::new()
        .with("columns", Value::List(found.iter().map(|own| Value::positions(own)).collect())))
}

fn tests(tests: &[ScoreTest]) -> Record {
    let each = |read: fn(&ScoreTest) -> f64| tests.iter().map(read).collect::<Vec<_>>();
    Record::new()
        .with("statistic", each(|test| test.statistic))
        .with("df", each(|test| test.df as f64))
}

fn missingness_tests(arguments: &Arguments) -> Result<Record> {
    let (columns, traits) = (arguments.columns("columns")?, traits(arguments)?);
    let sample = arguments.sample()?;
    runtime::run(sample.rows(), || {
        Ok(tests(&subtypes::test_missingness(&columns, traits, &sample)?))
    })
}

fn interactions(arguments: &Arguments) -> Result<Record> {
    let model = imputation(arguments)?.map_or_else(|| model(arguments), Ok)?;
    let (traits, sample) = (traits(arguments)?, arguments.sample()?);
    let (columns, contrasts) = (arguments.columns("exposures")?, arguments.small_matrix("tested")?);
    let covariates = Exposures { columns, rows: None, contrasts };
    runtime::run(sample.rows() * model.contrasts.nrows(), || {
        let found = subtypes::score_interactions(model, traits, sample, &covariates)?;
        let record = |own: Added| {
            Record::new().with("score", own.score).with("information", own.information)
        };
        Ok(Record::new().with("added", found.into_iter().map(record).collect::<Vec<_>>()))
    })
}

fn matching(arguments: &Arguments) -> Result<Record> {
    Ok(tests(&[subtypes::test_matching(traits(arguments)?, &arguments.sample()?)]))
}

fn scan(arguments: &Arguments) -> Result<Record> {
    let (model, traits, sample) = (model(arguments)?, traits(arguments)?, arguments.sample()?);
    let exposures = Exposures {
        columns: arguments.doubles("exposures")?.chunks_exact(arguments.size("height")?).collect(),
        rows: Some(arguments.integers("places")?),
        contrasts: arguments.small_matrix("tested")?,
    };
    runtime::run(sample.rows() * exposures.columns.len().max(model.contrasts.nrows()), || {
        let found = subtypes::scan(model, traits, sample, exposures)?;
        Ok(Record::new()
            .with("association", tests(&found.association))
            .with("heterogeneity", tests(&found.heterogeneity))
            .with("convergence", &found.maximum))
    })
}

fn trait_model(model: TraitModel) -> Record {
    Record::new()
        .with("trait", model.position + 1)
        .with("kept", Value::positions(&model.kept))
        .with("coefficients", model.coefficients)
        .with("convergence", &model.maximum)
}

/// By pseudo-conditional likelihood if there is a list of `missingness` columns, even an empty one,
/// and by mean score if there is an `imputation`.
fn fit(arguments: &Arguments) -> Result<Record> {
    let (model, traits, sample) = (model(arguments)?, traits(arguments)?, arguments.sample()?);
    let method = (arguments.optional("missingness", Arguments::columns)?)
        .map_or(Method::Likelihood, |missingness| Method::Conditional { missingness });
    let method =
        imputation(arguments)?.map_or(method, |imputation| Method::MeanScore { imputation });
    let with_influence = arguments.flag("influence")?;
    let further = arguments.optional("further", Arguments::small_matrix)?;
    runtime::run(sample.rows() * model.contrasts.nrows(), || {
        let found = subtypes::fit(model, further, traits, method, sample, with_influence)?;
        let (natural, curvature) = (&found.to_natural, &found.maximum.curvature);
        let units: Vec<f64> = natural.row_iter().map(|row| row.norm()).collect();
        Ok(Record::new()
            .with("kept", Value::positions(&found.kept))
            .with("coefficients", Coefficients::new(natural, &found.maximum, &found.covariance))
            .with("bread", natural * curvature.inverse.symmetric_part() * natural.transpose())
            .with("flat", natural * &curvature.flat)
            .with("units", units)
            .with("determined", found.determined)
            .with("association", found.association.map(|test| tests(&[test])))
            .with("convergence", &found.maximum)
            .with(
                "influence",
                found.influence.map(|table| Value::table(&table, table.len() / sample.rows())),
            )
            .with(
                "missingness",
                found.missingness.into_iter().map(trait_model).collect::<Vec<_>>(),
            ))
    })
}

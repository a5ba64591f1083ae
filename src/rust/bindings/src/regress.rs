//! Routines of the `regress` topic.

use veribias_core::Result;
use veribias_core::cox::Times;
use veribias_core::inference::Coefficients;
use veribias_core::likelihood::Family;
use veribias_core::numeric::linear::Matrix;
use veribias_core::numeric::sample::Sample;
use veribias_core::regress::{
    Data, Departure, Estimate, Kind, Method, Place, Review, Separate, Standard, Study, Weighted,
};
use veribias_core::working::Units;

use crate::arguments::Arguments;
use crate::effect::effect;
use crate::record::{Record, Value};
use crate::selection::{SelectionPlan, chances_record, strata};
use crate::working::Recipe;
use crate::{Routines, runtime};

pub const ROUTINES: Routines = &[("regress_fit", fit), ("regress_bootstrap", bootstrap)];

const FAMILIES: [(&str, Family); 3] =
    [("gaussian", Family::Gaussian), ("binomial", Family::Binomial), ("poisson", Family::Poisson)];

fn data(arguments: &Arguments) -> Result<Data<'_>> {
    let kind = match arguments.optional("times", Arguments::list)? {
        Some(times) => Kind::Cox(Times {
            exit: times.doubles("exit")?,
            entry: times.optional("entry", Arguments::doubles)?,
            strata: times.optional("strata", Arguments::integers)?,
            events: times.integers("events")?,
        }),
        None => Kind::Glm(arguments.choice("family", &FAMILIES)?),
    };
    let (columns, outcome) = (arguments.columns("columns")?, arguments.doubles("outcome")?);
    Ok(Data { kind, columns, outcome, offset: arguments.optional("offset", Arguments::doubles)? })
}

/// R numbers the columns from 1, and the outcome, exit and entry 0, -1 and -2.
fn place(&number: &i32) -> Place {
    match number {
        0 => Place::Outcome,
        -1 => Place::Exit,
        -2 => Place::Entry,
        _ => Place::Column(number as usize - 1),
    }
}

fn standard<'a>(holder: &'a Arguments, name: &str) -> Result<Standard<'a>> {
    let over_validated = holder.list(name)?.flag("over_validated")?;
    Ok(Standard { effect: effect(holder, name)?, over_validated })
}

/// A `lambda` at a `place`, or else the shifted data.
fn departure<'a>(holder: &'a Arguments, name: &str) -> Result<Departure<'a>> {
    let own = holder.list(name)?;
    Ok(match own.optional("lambda", Arguments::number)? {
        Some(lambda) => Departure::Odds { place: place(&(own.number("place")? as i32)), lambda },
        None => Departure::Shifted(data(own)?),
    })
}

type Builder<'a, T> = Box<dyn FnOnce(&Sample<'a>) -> Result<T> + Send + 'a>;

fn review<'a>(holder: &'a Arguments, name: &str) -> Result<Builder<'a, Review<'a>>> {
    let own = holder.list(name)?;
    let (values, codes) = (own.doubles("values")?, own.integers("codes")?);
    let (selection, truth) =
        (SelectionPlan::new(own, "sampling")?, Recipe::new(own.list("truth")?)?);
    Ok(Box::new(move |sample| {
        let truth = truth.flexible(&sample.with_subset(&sample.select(|row| codes[row] >= 1)))?;
        Ok(Review { values, codes, selection: selection.build(sample)?, truth })
    }))
}

/// Read on R's thread, and built away from it.
fn separate<'a>(holder: &'a Arguments, name: &str) -> Result<Builder<'a, Separate<'a>>> {
    let own = holder.list(name)?;
    let (exposure, outcome) = (review(own, "exposure")?, review(own, "outcome")?);
    let both = own.optional("both", Arguments::list)?;
    let both = both
        .map(|own| Ok((SelectionPlan::new(own, "sampling")?, own.integers("codes")?)))
        .transpose()?;
    let columns = [own.columns("unexposed")?, own.columns("exposed")?];
    Ok(Box::new(move |sample| {
        let both = both.map(|(plan, codes)| Ok((plan.build(sample)?, codes))).transpose()?;
        Ok(Separate { reviews: [exposure(sample)?, outcome(sample)?], both, columns })
    }))
}

/// Runs `job` on the study that R describes. `passes` is about how many fits it makes.
fn with_study(
    arguments: &Arguments,
    passes: usize,
    job: impl FnOnce(&Study, &Sample) -> Result<Record> + Send,
) -> Result<Record> {
    let (data, sample, codes) =
        (data(arguments)?, arguments.sample()?, arguments.integers("codes")?);
    let strata = arguments.optional("strata", strata)?;
    let selection = arguments.optional("sampling", SelectionPlan::new)?;
    let members = arguments.optional("members", Arguments::integers)?;
    let shares = arguments.optional("shares", Arguments::doubles)?;
    let impute_cohort = arguments.optional("impute_cohort", Arguments::flag)?.unwrap_or(false);
    let truth = arguments.optional("truth", Arguments::list)?.map(Recipe::new).transpose()?;
    let partial = arguments.integers("partial")?.iter().map(place).collect();
    let hazards_at = arguments.optional("hazards_at", Arguments::small_matrix)?;
    let hazards_at: Vec<_> = hazards_at
        .iter()
        .flat_map(Matrix::row_iter)
        .map(|at| (at[0] as usize - 1, at[1]))
        .collect();
    let separate = arguments.optional("separate", separate)?;
    let standard = arguments.optional("effect", standard)?;
    let departure = arguments.optional("departure", departure)?;
    let start = arguments.optional("start", Arguments::doubles)?;
    let passes = if standard.is_some() { 10 * passes } else { passes };
    runtime::run(sample.rows() * passes, || {
        let validated = sample.select(|row| codes[row] >= 1);
        let counts = shares.map(|shares| sample.counts_times(shares));
        let validated = sample.with_subset(&validated).with_any_counts(counts.as_deref());
        let method = match (separate, selection) {
            (Some(build), _) => Method::Separate(Box::new(build(&sample)?)),
            (_, None) => Method::Plain,
            (_, Some(selection)) => Method::Weighted(Box::new(Weighted {
                selection: selection.build(&sample)?,
                units: members.map(|members| Units::new(members, &sample)),
                shares,
                strata,
                truth: truth.map(|model| model.flexible(&validated)).transpose()?,
                partial,
                impute_cohort,
            })),
        };
        let study = Study::new(data, codes, method, &sample, &hazards_at)?.with_start(start);
        job(&study.with_standard(standard).with_departure(departure), &sample)
    })
}

fn matrix(columns: &[Vec<f64>]) -> Option<Value> {
    columns.first().map(|first| Value::Matrix(columns.concat(), first.len()))
}

/// With `by_row`, also what is known of each row, which a fit does not keep.
fn fit(arguments: &Arguments) -> Result<Record> {
    let (by_row, few) = (arguments.flag("by_row")?, arguments.size("few_clusters")?);
    let (model_based, codes) = (arguments.flag("model_based")?, arguments.integers("codes")?);
    with_study(arguments, 3, |study, sample| {
        let record = Record::new()
            .with("kept", Value::positions(study.kept()))
            .with("unidentified", Value::positions(&study.unidentified(sample)?));
        if study.kept().is_empty() {
            return Ok(record);
        }
        let found = study.estimate(sample, by_row || !model_based)?;
        let covariance = match found.influence.as_ref().filter(|_| !model_based) {
            Some(influence) => study.covariance(sample, &found.values, influence, few)?,
            None => study.model_covariance(sample, &found),
        };
        let Estimate { values, maximum, chances, weights, raked_to, augmented, influence } = found;
        let natural = Coefficients::new(&study.to_natural(), &maximum, &maximum.curvature.inverse);
        let selection = (study.selection().zip(chances))
            .map(|(selection, found)| chances_record(selection, &found, sample, codes));
        let rows = influence.filter(|_| by_row).map(|own| {
            Record::new()
                .with("influence", matrix(&own.columns))
                .with("full", matrix(&own.full))
                .with("residuals", matrix(&own.residuals))
                .with("raked_to", Value::List(raked_to.into_iter().map(Value::Doubles).collect()))
        });
        let validated =
            weights.map(|own| own.into_iter().filter(|&weight| weight > 0.0).collect::<Vec<_>>());
        Ok(record
            .with("estimates", values)
            .with("covariance", covariance)
            .with("determined", natural.determined)
            .with("inverse_information", natural.covariance)
            .with("convergence", &maximum)
            .with("augmented", augmented)
            .with("weights", validated)
            .with("selection", selection.transpose()?)
            .with("centre", study.centre(sample))
            .with("rows", rows))
    })
}

/// The estimates of each replicate that has them, one after another.
fn bootstrap(arguments: &Arguments) -> Result<Record> {
    let (replicates, seed) = (arguments.size("replicates")?, arguments.number("seed")? as u64);
    with_study(arguments, replicates, |study, sample| {
        let draws = study.bootstrap(sample, replicates, seed)?;
        Ok(Record::new().with("draws", draws.iter().flatten().copied().collect::<Vec<_>>()))
    })
}

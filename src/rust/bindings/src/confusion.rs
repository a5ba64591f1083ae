//! Routines for confusion matrices. Each reads the `problem` of R's `confusion_problem()`.

use veribias_core::Result;
use veribias_core::confusion::{self, Cells, Classifier, Fitted, Labels, Term, Unseen};
use veribias_core::inference::bootstrap;
use veribias_core::numeric::sample::Sample;

use crate::Routines;
use crate::arguments::Arguments;
use crate::record::{Record, Value};
use crate::runtime::run;
use crate::selection::SelectionPlan;
use crate::working::Recipe;

pub const ROUTINES: Routines = &[
    ("confusion_fit", fit),
    ("confusion_bootstrap", resample),
    ("confusion_weights", weights),
    ("confusion_slopes", slopes),
];

/// The labels, and what builds the classifiers away from R's thread.
fn read<'a>(
    arguments: &'a Arguments,
) -> Result<(Labels<'a>, impl FnOnce() -> Result<Vec<Classifier<'a>>> + Send)> {
    let problem = arguments.list("problem")?;
    let (sample, truth, classes) =
        (problem.sample()?, problem.integers("truth")?, problem.size("classes")?);
    let plans = problem.lists("classifiers")?.into_iter().map(|own| {
        let axes = own.lists("axes")?.into_iter().map(|axis| axis.integers("codes"));
        let recipe = own.optional("model", Arguments::list)?.map(Recipe::new).transpose()?;
        Ok((own.integers("guesses")?, axes.collect::<Result<Vec<_>>>()?, recipe))
    });
    let plans = plans.collect::<Result<Vec<_>>>()?;
    let build = move || {
        let each = plans.into_iter().map(|(guesses, axes, recipe)| {
            let cells = Cells::new(guesses, classes + 1, &axes, &sample, truth);
            Ok(Classifier {
                guesses,
                cells,
                design: recipe.map(|own| own.design(&sample)).transpose()?,
            })
        });
        each.collect()
    };
    let chances = problem.optional("chances", Arguments::doubles)?;
    Ok((Labels { sample, truth, classes, chances }, build))
}

fn fit_all<'a>(classifiers: &'a [Classifier], labels: &'a Labels) -> Result<Vec<Fitted<'a>>> {
    classifiers.iter().map(|own| own.fit(labels)).collect()
}

/// Those of the classes, if they are ordered.
fn ranks(arguments: &Arguments) -> Result<Option<&[f64]>> {
    arguments.list("problem")?.optional("ranks", Arguments::doubles)
}

fn all_terms(fits: &[Fitted], ranks: Option<&[f64]>) -> Vec<Vec<Term>> {
    let each = |fit: &Fitted| {
        let ordinal = ranks.map(|ranks| confusion::weighted_kappa(&fit.table, ranks));
        fit.terms().into_iter().chain(ordinal).collect()
    };
    fits.iter().map(each).collect()
}

fn estimates(terms: &[Vec<Term>]) -> Vec<f64> {
    terms.iter().flatten().map(|term| term.estimate).collect()
}

fn fit(arguments: &Arguments) -> Result<Record> {
    let ((labels, build), adjusted) = (read(arguments)?, arguments.flag("adjusted")?);
    let ranks = ranks(arguments)?;
    run(labels.sample.rows(), || {
        let classifiers = build()?;
        let fits = fit_all(&classifiers, &labels)?;
        let terms = all_terms(&fits, ranks);
        let unseen: Vec<_> =
            fits.iter().zip(&terms).flat_map(|(fit, own)| confusion::unseen(fit, own)).collect();
        let each = |read: fn(&Unseen) -> f64| unseen.iter().map(read).collect::<Vec<_>>();
        let unseen = Record::new()
            .with("fall", each(|own| own.effects[0]))
            .with("rise", each(|own| own.effects[1]))
            .with("doubted_fall", each(|own| own.doubted[0]))
            .with("doubted_rise", each(|own| own.doubted[1]))
            .with("own", each(|own| own.own_effect));
        Ok(Record::new()
            .with("tables", Value::List(fits.iter().map(|own| own.table.clone().into()).collect()))
            .with("estimate", estimates(&terms))
            .with("covariance", confusion::covariance(&fits, &terms, adjusted)?)
            .with("unseen", unseen))
    })
}

/// A row of `draws` for each replicate that succeeded. Each repeats any `selection`, and keeps the cells.
fn resample(arguments: &Arguments) -> Result<Record> {
    let (labels, build) = read(arguments)?;
    let (replicates, seed) = (arguments.size("replicates")?, arguments.number("seed")? as u64);
    let (plan, ranks) = (arguments.optional("selection", SelectionPlan::new)?, ranks(arguments)?);
    run(labels.sample.rows() * replicates, || {
        let classifiers = build()?;
        let selection = plan.map(|plan| plan.build(&labels.sample)).transpose()?;
        let estimate = |sample: &Sample| {
            let found = selection
                .as_ref()
                .map(|own| own.chances(sample, labels.truth, None))
                .transpose()?;
            let labels = Labels {
                sample: *sample,
                chances: found.as_ref().map(|own| &own.values[..]),
                ..labels
            };
            Ok(estimates(&all_terms(&fit_all(&classifiers, &labels)?, ranks)))
        };
        let draws: Vec<_> =
            bootstrap(&labels.sample, replicates, seed, estimate)?.into_iter().flatten().collect();
        Ok(Record::new()
            .with("draws", Value::table(&draws.concat(), draws.first().map_or(1, Vec::len))))
    })
}

/// The first classifier's weights, as a column for each class.
fn weights(arguments: &Arguments) -> Result<Record> {
    let (labels, build) = read(arguments)?;
    run(labels.sample.rows(), || {
        let classifiers = build()?;
        let fitted = classifiers[0].fit(&labels)?;
        let columns = (0..labels.classes).map(|class| fitted.class_weights(class).into());
        Ok(Record::new().with("columns", Value::List(columns.collect())))
    })
}

/// For each label of a `table`, a matrix of each term's slope (columns) in each class (rows).
fn slopes(arguments: &Arguments) -> Result<Record> {
    let table = arguments.small_matrix("table")?;
    let (classes, seen) = (table.ncols(), vec![1.0; table.nrows()]);
    let terms = confusion::summarise(&table, &seen, &seen);
    let of_label = |label: usize| {
        let values =
            terms.iter().flat_map(|term| (0..classes).map(move |class| term.slope(label, class)));
        Value::Matrix(values.collect(), classes)
    };
    Ok(Record::new().with("labels", Value::List((0..table.nrows()).map(of_label).collect())))
}

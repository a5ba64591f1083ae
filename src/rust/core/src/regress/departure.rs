//! Validation that is missing not at random: the unvalidated differ from the like validated by a stated amount.
//!
//! A validated subject stands for itself and for w - 1 others, and only those others change. For two values they are
//! reweighted, which with predictions that move alike is the doubly robust estimator of Scharfstein, Rotnitzky and
//! Robins (1999). For a number they are a second copy of the row, which holds the shifted value.

use super::model::{Data, Kind, Model, Place};
use super::phases::{Influence, Phases};
use super::prediction::Prediction;
use super::rake::Raked;
use crate::Result;
use crate::cox::{RiskSets, Times};
use crate::likelihood::{Design, Maximum, Part};
use crate::numeric::sample::Sample;

pub enum Departure<'a> {
    /// The log odds of the higher of the two values at a place are greater by `lambda`.
    Odds { place: Place, lambda: f64 },
    /// The data as each row would have them if it were not validated. Only the columns and the outcome differ.
    Shifted(Data<'a>),
}

/// Moves the `prediction` of these `values` by `lambda`, and the `weights` with it.
pub(super) fn tilt(
    prediction: &mut Prediction,
    values: &[f64],
    lambda: f64,
    validated: &Sample,
    weights: &mut [f64],
) -> Result<()> {
    let Some([low, high]) = prediction.ends else { return Ok(()) };
    let predicted = prediction.values(&Sample::new(validated.rows()))?;
    for row in (0..validated.visited()).map(|position| validated.row(position)) {
        let mean = 1.0 + lambda.exp_m1() * (predicted[row] - low) / (high - low);
        let own = if values[row] == high { lambda.exp() } else { 1.0 };
        weights[row] = 1.0 + (weights[row] - 1.0) * own / mean;
    }
    prediction.lambda = lambda;
    Ok(())
}

/// The validated rows' `own` values, and then their `others`. A single value is a constant.
fn twice<T: Copy>(phases: &Phases, own: &[T], others: &[T]) -> Vec<T> {
    let at = |values: &[T], row: usize| values[row.min(values.len() - 1)];
    let first = phases.rows().map(|row| at(own, row));
    first.chain(phases.rows().map(|row| at(others, row))).collect()
}

/// The fit to the validated and to their `shifted` copies, with its influence if that is `wanted`.
pub(super) fn shifted_fit(
    raked: &Raked,
    shifted: &Data,
    predictions: &[(Place, Prediction)],
    wanted: bool,
) -> Result<(Maximum, Option<Influence>)> {
    let (phases, raked_weights) = (raked.phases, &raked.raking.weights);
    let (Model { data, design, .. }, validated) = (phases.model, phases.validated);
    let both = data.columns.iter().zip(&shifted.columns);
    let columns: Vec<_> = both.map(|(own, others)| twice(phases, own, others)).collect();
    let outcome = twice(phases, data.outcome, shifted.outcome);
    let times = if let Kind::Cox(times) = data.kind { Some(times) } else { None };
    let [offset, exit, entry] =
        [data.offset, times.map(|own| own.exit), times.and_then(|own| own.entry)]
            .map(|own| own.map(|own| twice(phases, own, own)));
    let [events, strata] = [times.map(|own| own.events), times.and_then(|own| own.strata)]
        .map(|own| own.map(|own| twice(phases, own, own)));
    // The two copies share out their row's count, so that they are no tie of two subjects.
    let counts = |share: fn(f64) -> f64| {
        phases.rows().map(move |row| validated.unweighted_count(row) * share(raked_weights[row]))
    };
    let counts: Vec<_> = counts(|w| 1.0 / w).chain(counts(|w| 1.0 - 1.0 / w)).collect();
    let weights: Vec<_> =
        phases.rows().map(|row| validated.weight(row) * raked_weights[row]).collect();
    let (weights, sample) = (weights.repeat(2), Sample::new(counts.len()).with_counts(&counts));

    let times = exit.as_deref().zip(events.as_deref()).map(|(exit, events)| Times {
        exit,
        events,
        entry: entry.as_deref(),
        strata: strata.as_deref(),
    });
    let columns: Vec<_> = columns.iter().map(Vec::as_slice).collect();
    let parts = columns.iter().map(|&own| Part::from(own)).collect();
    let kind = times.map_or(data.kind, Kind::Cox);
    let model = Model {
        data: Data { kind, columns, outcome: &outcome, offset: offset.as_deref() },
        design: Design::with_basis(parts, design.basis().clone()),
        sets: times.map(|times| RiskSets::new(times, &sample)).transpose()?,
        slots: Vec::new(),
    };
    let fitted = model.fit(sample, Some(&weights), None)?;
    if !wanted {
        return Ok((fitted.maximum, None));
    }
    let (count, mut own) = (validated.visited(), fitted.influence()?);
    let others = own.iter_mut().map(|column| column.split_off(count)).collect();
    let mut found =
        raked.spread_out(others, fitted.leverages()?.split_off(count), predictions, 1.0)?;
    for ((column, own), others) in found.columns.iter_mut().zip(&own).zip(&found.full) {
        for (at, row) in phases.rows().enumerate() {
            column[row] += validated.weight(row) * (own[at] - others[at]);
        }
    }
    Ok((fitted.maximum, Some(found)))
}

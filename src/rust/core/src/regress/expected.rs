//! Each subject's expected score, given what is known of everyone. Weights are raked to these.
//!
//! Any function of the fully known variables would be valid, and the true expectation is the most
//! precise. A score is linear in the outcome, and in the covariates but for the mean at the linear
//! predictor. That mean is averaged over two values of each partly known column in turn: its only two, or a
//! standard deviation either side of the prediction.

use super::model::{Data, Kind, Place};
use super::study::Phases;
use super::tables::{Columns, by_position};
use super::working::Prediction;
use crate::Result;
use crate::cox::{Baseline, Cox, RiskSets, Times};
use crate::likelihood::{Design, Family, Part};
use crate::numeric::lanes::{Lane, ZERO, add_product, add_scaled, lane, mix};
use crate::numeric::linear::Vector;
use crate::numeric::sample::Block;

/// A partly known column.
struct Uncertain<'a> {
    predicted: &'a [f64],
    /// Its two values, if it has no more, and else its errors' standard deviation.
    ends: Option<[f64; 2]>,
    deviation: f64,
    coefficient: f64,
    /// What a unit of it adds to each parameter's column.
    direction: Vec<f64>,
}

/// The expected mean at `linear`. Writes its covariance with each parameter's column.
fn average(
    family: Family,
    uncertain: &[Uncertain],
    block: &Block,
    linear: &Lane,
    out: &mut [Lane],
) -> Lane {
    let central = family.mean_and_slope(linear).0;
    let mut mean = central;
    out.fill(ZERO);
    for column in uncertain {
        let predicted = block.load(column.predicted);
        let (chance, gap) = match column.ends {
            Some([low, high]) => (lane(|i| (predicted[i] - low) / (high - low)), high - low),
            None => (lane(|_| 0.5), 2.0 * column.deviation),
        };
        let step = gap * column.coefficient;
        let low = family.mean_and_slope(&lane(|i| linear[i] - chance[i] * step)).0;
        let high = family.mean_and_slope(&lane(|i| linear[i] + (1.0 - chance[i]) * step)).0;
        mean = lane(|i| mean[i] + low[i] + chance[i] * (high[i] - low[i]) - central[i]);
        let covariance = lane(|i| chance[i] * (1.0 - chance[i]) * gap * (high[i] - low[i]));
        out.iter_mut()
            .zip(&column.direction)
            .for_each(|(out, &unit)| add_scaled(out, unit, &covariance));
    }
    mean
}

/// A column for each parameter, at the `parameters` of a first fit.
pub(super) fn expected_scores(
    phases: &Phases,
    predictions: &[(Place, Prediction)],
    parameters: &Vector,
) -> Result<Columns> {
    let (model, sample, size) = (phases.model, phases.everyone, parameters.len());
    let predicted = predictions.iter().map(|(_, prediction)| prediction.values(&sample));
    let predicted = predicted.collect::<Result<Columns>>()?;
    let values = |place: Place| match predictions.iter().position(|(own, _)| *own == place) {
        Some(j) => &predicted[j][..],
        None => model.data.values(place),
    };
    let Data { kind, offset, ref columns, .. } = model.data;
    let parts = (0..columns.len()).map(|j| Part::from(values(Place::Column(j)))).collect();
    let (design, natural) =
        (Design::with_basis(parts, model.design.basis().clone()), model.to_natural());
    let uncertain = predictions.iter().filter_map(|(place, prediction)| {
        let kept = model.kept().iter().position(|&j| Place::Column(j) == *place)?;
        Some(Uncertain {
            predicted: values(*place),
            ends: prediction.ends,
            deviation: prediction.dispersion.sqrt(),
            coefficient: (&natural * parameters)[kept],
            direction: natural.row(kept).iter().copied().collect(),
        })
    });
    let (uncertain, outcome): (Vec<_>, _) = (uncertain.collect(), values(Place::Outcome));
    let times = match kind {
        Kind::Cox(times) => times,
        Kind::Glm(family) => {
            let glm = model.glm(outcome, sample).model;
            return by_position(
                &sample,
                size,
                || vec![ZERO; size],
                |block, x, out| {
                    design.load(block, x);
                    let linear = glm.shifted(block, &mix(x, parameters.as_slice()));
                    let (mean, y) =
                        (average(family, &uncertain, block, &linear, out), block.load(outcome));
                    for (out, x) in out.iter_mut().zip(x) {
                        *out = lane(|i| x[i] * (y[i] - mean[i]) - out[i]);
                    }
                },
            );
        }
    };
    let (exit, events): (_, Vec<i32>) =
        (values(Place::Exit), outcome.iter().map(|&y| i32::from(y > 0.0)).collect());
    // A predicted exit may come before the entry.
    let entry = times.entry.map(|_| {
        let before = |(entry, exit): (&f64, &f64)| entry.min(exit - 1e-9 * exit.abs() - 1e-300);
        values(Place::Entry).iter().zip(exit).map(before).collect::<Vec<_>>()
    });
    let sets =
        &RiskSets::new(Times { exit, entry: entry.as_deref(), events: &events, ..times }, &sample)?;
    let cox = Cox {
        sets,
        design: &design,
        offset,
        sample,
        risk_weights: None,
        event_weights: Some(outcome),
    };
    let baseline = Baseline::new(cox, parameters)?;
    let scratch = || (cox.rows(), vec![ZERO; size], vec![ZERO; size]);
    by_position(&sample, size, scratch, |block, (rows, event, risk), out| {
        cox.load(block, parameters.as_slice(), rows);
        baseline.residuals(block, rows, event, risk);
        let (mean, exposure) = (
            average(Family::Poisson, &uncertain, block, &rows.linear, out),
            baseline.exposure(block, rows),
        );
        for j in 0..size {
            out[j] =
                lane(|i| (mean[i] * risk[j][i] - exposure[i] * out[j][i]) / rows.relative_risk[i]);
            add_product(&mut out[j], &rows.event_weight, &event[j]);
        }
    })
}

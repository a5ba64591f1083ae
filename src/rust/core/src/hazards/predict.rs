//! Predictions on the log scale, with variances by the delta method.

use super::baseline::Baseline;
use super::choices::ChoiceModel;
use super::first_stage::transform;
use super::incidence::log_incidence;
use crate::Result;
use crate::likelihood::{Derivatives, Design, Predictors, Workspace};
use crate::numeric::lanes::{Lane, ONE, ZERO, add_product, add_scaled, lane, ln};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Hazard,
    Incidence,
    /// The sum of all causes' cumulative hazards, which is minus the log of survival.
    TotalCumulativeHazard,
}

/// A row-major table. For each row and each quantity in turn, a line holds the quantity's log, that
/// log's variance and, on request, loadings whose products give the covariances.
pub struct Predictions {
    pub table: Vec<f64>,
    pub width: usize,
}

/// `root` is a square root of the coefficients' covariance.
fn predict(
    rows: usize,
    (predictors, coefficients, root): (&Predictors, &Vector, &Matrix),
    quantities: usize,
    loadings: bool,
    evaluate: impl Fn(&Block, &[Lane], usize) -> Derivatives + Sync,
) -> Result<Predictions> {
    let (width, across) = (2 + if loadings { root.ncols() } else { 0 }, root.transpose());
    let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
        space.predict(predictors, block, coefficients.as_slice());
        for (quantity, out) in out.chunks_exact_mut(width).enumerate() {
            let found = evaluate(block, &space.linear, quantity);
            let mut gradient = Vec::with_capacity(predictors.dimension());
            for (j, slope) in found.first.iter().enumerate() {
                let columns = predictors.columns(&space.loaded, j);
                gradient.extend(columns.iter().map(|column| lane(|i| slope[i] * column[i])));
            }
            let loaded = transform(&across, &gradient);
            (out[0], out[1]) = (found.value, ZERO);
            loaded.iter().for_each(|loading| add_product(&mut out[1], loading, loading));
            out[2..].copy_from_slice(&loaded[..width - 2]);
        }
    };
    let table =
        Sample::new(rows).tabulate(quantities * width, || Workspace::new(predictors), fill)?;
    Ok(Predictions { table, width })
}

/// A quantity for each cause, or their total, at each row's own time.
pub fn predict_hazards(
    baseline: &Baseline,
    (columns, times): (Vec<&[f64]>, &[f64]),
    (coefficients, root): (&Vector, &Matrix),
    quantity: Quantity,
    loadings: bool,
) -> Result<Predictions> {
    let causes = coefficients.len() / (columns.len() + baseline.shapes());
    let (design, constant) = (Design::unchanged(columns), Design::intercept());
    let own = [vec![&design], vec![&constant; baseline.shapes()]].concat();
    let predictors = Predictors::new(own.repeat(causes));
    let evaluate = |block: &Block, linear: &[Lane], cause: usize| {
        let x = block.convert(times, f64::ln);
        let mut out = Derivatives::zeros(linear.len());
        match quantity {
            Quantity::Hazard => {
                baseline.at(linear, cause, &x).add_log_rate(&ONE, &mut out);
                add_scaled(&mut out.value, -1.0, &x);
            }
            Quantity::Incidence => {
                let mut chosen = vec![ZERO; causes];
                chosen[cause] = block.counts;
                out = log_incidence(baseline, linear, &chosen, &x);
            }
            Quantity::TotalCumulativeHazard => {
                baseline.add_cumulative(linear, causes, &x, &ONE, &mut out);
                let total = out.value;
                out.first.iter_mut().for_each(|slope| *slope = lane(|i| slope[i] / total[i]));
                out.value = ln(&total);
            }
        }
        out
    };
    let quantities = if quantity == Quantity::TotalCumulativeHazard { 1 } else { causes };
    predict(times.len(), (&predictors, coefficients, root), quantities, loadings, evaluate)
}

/// P(recorded | true) for every pair of causes, with the recorded cause changing fastest.
pub fn predict_classification(
    model: &ChoiceModel,
    rows: usize,
    root: &Matrix,
    loadings: bool,
) -> Result<Predictions> {
    let causes = model.choices.groups();
    let evaluate = |_: &Block, linear: &[Lane], pair: usize| {
        let mut out = Derivatives::zeros(linear.len());
        let recorded = lane(|_| (pair % causes + 1) as f64);
        model.choices.add(pair / causes, &recorded, &ONE, (linear, 0), &mut out);
        out
    };
    predict(
        rows,
        (&model.predictors(), &model.parameters, root),
        causes * causes,
        loadings,
        evaluate,
    )
}

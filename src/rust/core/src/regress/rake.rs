//! Generalised raking.
//!
//! A validated subject stands for itself and for 1 / pi - 1 others. Only that second part is raked, to
//! the totals of those who are not validated, so a stratum that was validated in full keeps weights of
//! one. A slight ridge gives an answer even where a small sample cannot reach those totals.

use super::model::{Fitted, Place};
use super::phases::{Influence, Phases, weigh};
use super::prediction::Prediction;
use crate::Result;
use crate::inference::kept_share;
use crate::inference::tables::{at_positions, by_position, leverages};
use crate::likelihood::{
    Derivatives, Design, Evaluation, Likelihood, Maximum, Objective, Predictors, RowModel,
    Workspace, maximise,
};
use crate::numeric::lanes::{Lane, exp, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

/// In validated subjects of average weight.
const RIDGE: f64 = 0.5;

/// The validated rows' part of the dual objective, given their weights before raking.
struct Others<'a>(&'a [f64]);

impl RowModel for Others<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        let others = block.convert(self.0, |weight| (1.0 - weight).min(0.0));
        out.value = weighted(&others, &exp(&linear[0]));
        out.first[0] = out.value;
        *out.second_mut(0, 0) = out.value;
    }
}

struct Dual<'a> {
    validated: Likelihood<'a, Others<'a>>,
    totals: Vector,
    ridge: f64,
    size: f64,
}

impl Objective for Dual<'_> {
    fn size(&self) -> f64 {
        self.size
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let mut found = self.validated.evaluate(parameters)?;
        found.value += parameters.dot(&self.totals) - 0.5 * self.ridge * parameters.norm_squared();
        found.score += &self.totals - self.ridge * parameters;
        (0..parameters.len()).for_each(|j| found.information[(j, j)] += self.ridge);
        Ok(found)
    }
}

pub(super) struct Raked<'a> {
    phases: &'a Phases<'a>,
    dual: Dual<'a>,
    maximum: Maximum,
    /// For each data row; zero if it is not validated.
    pub weights: Vec<f64>,
}

impl<'a> Raked<'a> {
    /// `chosen` is everyone, counted so that the rows of a unit add up to one.
    pub fn new(phases: &'a Phases, chosen: Sample<'a>, design: &'a Design) -> Result<Self> {
        let (predictors, given) = (Predictors::new(vec![design]), &phases.weights);
        let add = |block: &Block, loaded: &mut Vec<Lane>, totals: &mut [f64]| {
            predictors.load(block, loaded);
            let others = block.convert(given, |weight| f64::from(weight == 0.0));
            predictors.add_gradient(loaded, 0, &weighted(&block.counts, &others), totals);
        };
        let totals = chosen.sum_blocks(design.width(), || predictors.column_space(), add)?;
        let (size, sample) = (chosen.size(), Sample { counts: chosen.counts, ..phases.validated });
        let ridge = RIDGE * size / sample.size();
        let validated = Likelihood { model: Others(given), predictors, sample };
        let dual = Dual { validated, totals: Vector::from_vec(totals), ridge, size };
        let maximum = maximise(&dual, Vector::zeros(design.width()))?;
        let (mut weights, mut space) =
            (vec![0.0; given.len()], Workspace::new(&dual.validated.predictors));
        for block in phases.validated.blocks(0..phases.validated.visited()) {
            dual.validated.evaluate_block(&block, maximum.parameters.as_slice(), &mut space);
            (0..block.positions.len())
                .for_each(|i| weights[block.row(i)] = 1.0 - space.derivatives.value[i]);
        }
        Ok(Self { phases, dual, maximum, weights })
    }

    /// With u the `full` influence and g its regression on the raking variables, a subject's influence
    /// is g if it is not validated, and otherwise u + (w - 1) (u - g). Before that, u - g is enlarged
    /// for the row's leverage on the weights or the `predictions`, and on the fit.
    pub fn influence(
        &self,
        fitted: &Fitted,
        predictions: &[(Place, Prediction)],
    ) -> Result<Influence> {
        let (phases, own) = (self.phases, &self.dual.validated);
        let (everyone, validated, by_row) = (&phases.everyone, &own.sample, fitted.influence()?);
        let pooled = |mut values: Vec<f64>| {
            phases.pool(validated, &mut values);
            values
        };
        let full: Vec<_> = by_row.iter().cloned().map(pooled).collect();
        let (predictors, inverse) = (&own.predictors, &self.maximum.curvature.inverse);
        let (width, terms, at) =
            (predictors.dimension(), full.len(), self.maximum.parameters.as_slice());
        let space = || Workspace::new(predictors);
        let products = validated.sum_blocks(width * terms, space, |block, space, totals| {
            own.evaluate_block(block, at, space);
            let others = weighted(&block.counts, &space.derivatives.value);
            for (column, totals) in full.iter().zip(totals.chunks_mut(width)) {
                predictors.add_gradient(
                    &space.loaded,
                    0,
                    &weighted(&others, &at_positions(block, column)),
                    totals,
                );
            }
        })?;
        let slopes = -inverse * Matrix::from_vec(width, terms, products);
        let mut columns = by_position(
            everyone,
            terms,
            || predictors.column_space(),
            |block, loaded, out| {
                predictors.load(block, loaded);
                for (out, slopes) in out.iter_mut().zip(slopes.as_slice().chunks(width)) {
                    *out = predictors.evaluate(loaded, 0, slopes);
                }
            },
        )?;
        let (mut working, on_fit) = (leverages(own, at, inverse)?, pooled(fitted.leverages()?));
        for (_, prediction) in predictions {
            let share = |row: usize| phases.shares.map_or(1.0, |shares| shares[row]);
            let mut own: Vec<f64> =
                phases.rows().zip(&prediction.leverages).map(|(row, h)| share(row) * h).collect();
            phases.units.inspect(|units| units.pool(validated, &mut own));
            working.iter_mut().zip(own).for_each(|(most, own)| *most = most.max(own));
        }
        let others: Vec<f64> = phases.rows().map(|row| self.weights[row] - 1.0).collect();
        let mut residuals = full.clone();
        for (at, row) in phases.rows().enumerate() {
            let kept = kept_share(working[at]).sqrt() * kept_share(others[at] * on_fit[at]);
            for j in 0..terms {
                residuals[j][at] = (full[j][at] - columns[j][row]) / kept;
                columns[j][row] = full[j][at] + others[at] * residuals[j][at];
            }
        }
        if let Some(units) = phases.units {
            for column in &mut columns {
                column.iter_mut().enumerate().for_each(|(row, value)| *value /= units.size(row));
            }
        }
        let unseen = self.unseen(fitted, predictions, &by_row)?;
        Ok(Influence { columns, full: by_row, residuals, unseen })
    }

    /// The variance of the errors that the `predictions` did not see. `full` is each row's own influence.
    fn unseen(
        &self,
        fitted: &Fitted,
        predictions: &[(Place, Prediction)],
        full: &[Vec<f64>],
    ) -> Result<Option<Matrix>> {
        let (phases, mut all) = (self.phases, Vec::new());
        for (place, prediction) in predictions {
            let Some(ends) = prediction.ends else { continue };
            let Some(mut shifts) = fitted.flipped_influence(*place, ends)? else { continue };
            for (shifts, full) in shifts.iter_mut().zip(full) {
                for (at, row) in phases.rows().enumerate() {
                    shifts[at] = (self.weights[row] - 1.0) * (shifts[at] - full[at]);
                }
                // An error would be in all of one subject's periods, but in only one of its visits.
                match phases.shares {
                    Some(_) => phases.pool(&phases.validated, shifts),
                    None => weigh(&phases.validated, shifts),
                }
            }
            all.push(prediction.unseen_variance(&phases.predicted_from, &shifts)?);
        }
        Ok(all.into_iter().reduce(|total, own| total + own))
    }
}

//! The influence of a subject on a fit with raked weights.

use super::model::{Fitted, Place};
use super::phases::{Influence, Phases, weigh};
use super::prediction::Prediction;
use crate::Result;
use crate::inference::kept_share;
use crate::inference::tables::{Columns, at_positions, leverages, linear_columns};
use crate::likelihood::Workspace;
use crate::numeric::lanes::{ZERO, weighted};
use crate::numeric::linear::Matrix;
use crate::working::Raking;

pub(super) struct Raked<'a> {
    pub phases: &'a Phases<'a>,
    pub raking: &'a Raking<'a>,
}

impl Raked<'_> {
    pub fn influence(
        &self,
        fitted: &Fitted,
        predictions: &[(Place, Prediction)],
    ) -> Result<Influence> {
        let by_row = fitted.influence()?;
        let unseen = self.unseen(fitted, predictions, &by_row)?;
        // Both allowances are for what few validated rows hide, so beside the other this one is halved. That other
        // does not see errors in a Cox model's events.
        let events = fitted.is_cox() && predictions.iter().any(|own| own.0 == Place::Outcome);
        let power = if unseen.is_some() && !events { 0.5 } else { 1.0 };
        Ok(Influence {
            unseen,
            ..self.spread_out(by_row, fitted.leverages()?, predictions, power)?
        })
    }

    /// With u the influence `by_row` and g its regression on the raking variables, a subject's influence
    /// is g if it is not validated, and otherwise u + (w - 1) (u - g). Before that, u - g is enlarged
    /// for the row's leverage on the weights or the `predictions`, and `on_fit`, to some `power`.
    pub fn spread_out(
        &self,
        by_row: Columns,
        on_fit: Vec<f64>,
        predictions: &[(Place, Prediction)],
        power: f64,
    ) -> Result<Influence> {
        let (phases, own) = (self.phases, &self.raking.validated);
        let (everyone, validated) = (&phases.everyone, &own.sample);
        let pooled = |mut values: Vec<f64>| {
            phases.pool(validated, &mut values);
            values
        };
        let full: Vec<_> = by_row.iter().cloned().map(pooled).collect();
        let (predictors, inverse) = (&own.predictors, &self.raking.maximum.curvature.inverse);
        let (width, terms, at) =
            (predictors.dimension(), full.len(), self.raking.maximum.parameters.as_slice());
        let scratch = || (Workspace::new(predictors), vec![ZERO; terms]);
        let products =
            validated.sum_blocks(width * terms, scratch, |block, (space, lanes), totals| {
                own.evaluate_block(block, at, space);
                let others = weighted(&block.counts, &space.derivatives.value);
                lanes
                    .iter_mut()
                    .zip(&full)
                    .for_each(|(lane, column)| *lane = at_positions(block, column));
                predictors.add_gradients(&space.loaded, &others, lanes, totals);
            })?;
        let slopes = -inverse * Matrix::from_vec(width, terms, products);
        let mut columns = linear_columns(predictors, everyone, &slopes)?;
        let (mut working, on_fit) = (leverages(own, at, inverse)?, pooled(on_fit));
        for (_, prediction) in predictions {
            let share = |row: usize| phases.shares.map_or(1.0, |shares| shares[row]);
            let mut own: Vec<f64> =
                phases.rows().zip(&prediction.leverages).map(|(row, h)| share(row) * h).collect();
            phases.units.inspect(|units| units.pool(validated, &mut own));
            working.iter_mut().zip(own).for_each(|(most, own)| *most = most.max(own));
        }
        let others: Vec<f64> = phases.rows().map(|row| self.raking.weights[row] - 1.0).collect();
        let mut residuals = full.clone();
        for (at, row) in phases.rows().enumerate() {
            let kept = (kept_share(working[at]) * kept_share(others[at] * on_fit[at])).powf(power);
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
        Ok(Influence { columns, full: by_row, residuals, unseen: None })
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
                    shifts[at] = (self.raking.weights[row] - 1.0) * (shifts[at] - full[at]);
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

//! The estimator for a partly known outcome y: the usual score, at m + V (y - m) / pi.

use super::model::Data;
use super::phases::{Influence, Phases, weigh};
use super::prediction::Prediction;
use crate::Result;
use crate::inference::kept_share;
use crate::inference::tables::{by_position, evaluate_each, transform};
use crate::likelihood::{Maximum, Predictors, Termination, Workspace};
use crate::numeric::lanes::{Lane, ZERO, lane, weighted};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Block;

pub(super) struct Augmented<'a> {
    phases: &'a Phases<'a>,
    prediction: &'a Prediction<'a>,
    predicted: Vec<f64>,
    pub maximum: Maximum,
}

impl<'a> Augmented<'a> {
    /// `None` if the equations have no finite root, as when a group's corrected total is negative. Those who were not
    /// validated have their predictions moved as far as the outcome is in any `shifted` data.
    pub fn fit(
        phases: &'a Phases,
        prediction: &'a Prediction,
        first: &Maximum,
        shifted: Option<&Data>,
    ) -> Result<Option<Self>> {
        let mut predicted = prediction.values(&phases.everyone)?;
        if let Some(shifted) = shifted {
            for row in (0..predicted.len()).filter(|&row| phases.weights[row] == 0.0) {
                predicted[row] += shifted.outcome[row] - phases.model.data.outcome[row];
            }
        }
        let mut corrected = predicted.clone();
        for row in phases.rows() {
            corrected[row] +=
                phases.weights[row] * (phases.model.data.outcome[row] - predicted[row]);
        }
        let start = (first.termination == Termination::Converged).then_some(&first.parameters);
        let everyone = phases.everyone;
        let masses = everyone.weights().map(|weights| everyone.counts_times(weights));
        let weighted = everyone.with_any_counts(masses.as_deref());
        let maximum = phases.model.glm(&corrected, weighted).fit(start)?;
        let regular = maximum.termination == Termination::Converged;
        Ok(regular.then_some(Self { phases, prediction, predicted, maximum }))
    }

    /// How the equations move with the prediction's score, a column for each parameter. It would be
    /// zero if the weighted sample had the cohort's totals.
    fn pull(&self) -> Result<Matrix> {
        let (model, everyone) = (&self.phases.model, &self.phases.everyone);
        // The sums are taken over plain columns where they can be, and then taken to the bases.
        let bases = [&Predictors::new(vec![&model.design]), &self.prediction.predictors];
        let [(own, to_own), (other, to_other)] = bases.map(Predictors::plainest);
        let (size, width, parameters) =
            (own.dimension(), other.dimension(), &to_other * &self.prediction.parameters);
        let add = |block: &Block, space: &mut (Workspace, Vec<Lane>), totals: &mut [f64]| {
            space.0.predict(&other, block, parameters.as_slice());
            let slope = self.prediction.mean_and_slope(&space.0.linear[0]).1;
            let (weights, design) =
                (block.load(&self.phases.weights), everyone.block_weights(block));
            let slope =
                weighted(&block.counts, &lane(|i| design[i] * (1.0 - weights[i]) * slope[i]));
            own.load(block, &mut space.1);
            other.add_gradients(&space.0.loaded, &slope, &space.1, totals);
        };
        let scratch = || (Workspace::new(&other), vec![ZERO; size]);
        let totals =
            Matrix::from_vec(width, size, everyone.sum_blocks(size * width, scratch, add)?);
        // A logistic prediction's score is in units of the gap between its two values.
        let unit = self.prediction.ends.map_or(1.0, |[low, high]| high - low);
        Ok(&self.prediction.inverse * (to_other.transpose() * totals * to_own) / unit)
    }

    /// A subject's influence is that of x (m - mu) if it is not validated, and otherwise that of
    /// x (y - mu) + b (y - m), where b is x (1 / pi - 1) plus what it moves through the prediction.
    pub fn influence(&self) -> Result<Influence> {
        let (Phases { model, everyone, validated, .. }, prediction) =
            (self.phases, self.prediction);
        let (parameters, pull) = (self.maximum.parameters.as_slice(), self.pull()?);
        let (size, bread) =
            (parameters.len(), &self.maximum.curvature.inverse * model.to_natural().transpose());
        let scores = |outcome, sample| {
            let glm = model.glm(outcome, sample);
            let scratch = || (Workspace::new(&glm.predictors), vec![ZERO; size]);
            by_position(&sample, size, scratch, |block, (space, scores), out| {
                glm.scores(block, parameters, space, scores);
                transform(&bread, scores, out);
            })
        };
        let (mut columns, full) =
            (scores(&self.predicted, *everyone)?, scores(model.data.outcome, *validated)?);
        columns.iter_mut().for_each(|column| weigh(everyone, column));
        // For each coefficient what the error alone would move, and then what b makes of it.
        let scratch = || (prediction.predictors.column_space(), vec![ZERO; size]);
        let mut residuals =
            by_position(validated, 2 * size, scratch, |block, (loaded, x), out| {
                let (weights, design) =
                    (block.load(&self.phases.weights), everyone.block_weights(block));
                prediction.predictors.load(block, loaded);
                model.design.load(block, x);
                transform(&bread, x, &mut out[..size]);
                evaluate_each(&prediction.predictors, loaded, &pull, &mut out[size..]);
                for (x, moved) in x.iter_mut().zip(&out[size..]) {
                    *x = lane(|i| design[i] * (weights[i] - 1.0) * x[i] + moved[i]);
                }
                transform(&bread, x, &mut out[size..]);
            })?;
        let added = residuals.split_off(size);
        for (at, row) in self.phases.rows().enumerate() {
            let error = (model.data.outcome[row] - self.predicted[row])
                / kept_share(prediction.leverages[at]).sqrt();
            for j in 0..size {
                columns[j][row] = everyone.weight(row) * full[j][at] + added[j][at] * error;
                residuals[j][at] *= error;
            }
        }
        let unseen = prediction.ends.map(|[low, high]| {
            Ok((high - low).powi(2) * prediction.unseen_variance(validated, &added)?)
        });
        let unseen = unseen.transpose()?;
        Ok(Influence { columns, full, residuals, unseen })
    }
}

//! The estimator for a partly known outcome y: the usual score, at m + V (y - m) / pi.

use super::study::{Influence, Phases};
use super::tables::{by_position, covariance, transform};
use super::working::{Prediction, kept_share};
use crate::Result;
use crate::likelihood::{Maximum, Termination, Workspace};
use crate::numeric::lanes::{Lane, ZERO, lane, weighted};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::{Block, Sample};

/// The fraction of [`Prediction::unseen_variance`] that is added to the variance that was `seen`.
///
/// A count's upper limit lies beyond Wald's by about one event, whatever the count. So the allowance should add
/// a fixed part of its own root to the standard error, and that takes more of it where more was seen.
fn unseen_fraction(seen: Matrix, unseen: &Matrix) -> f64 {
    let (least, most) = (0.25, 1.0);
    let Some(seen) = seen.cholesky() else { return least };
    let ratio = seen.solve(unseen).trace() / unseen.nrows() as f64;
    (0.35 / ratio.max(0.0).sqrt()).clamp(least, most)
}

pub(super) struct Augmented<'a> {
    phases: &'a Phases<'a>,
    prediction: &'a Prediction<'a>,
    predicted: Vec<f64>,
    pub maximum: Maximum,
}

impl<'a> Augmented<'a> {
    /// `None` if the equations have no finite root, as when a group's corrected total is negative.
    pub fn fit(
        phases: &'a Phases,
        prediction: &'a Prediction,
        first: &Maximum,
    ) -> Result<Option<Self>> {
        let predicted = prediction.values(&phases.everyone)?;
        let mut corrected = predicted.clone();
        for row in phases.rows() {
            corrected[row] +=
                phases.weights[row] * (phases.model.data.outcome[row] - predicted[row]);
        }
        let start = (first.termination == Termination::Converged).then_some(&first.parameters);
        let maximum = phases.model.glm(&corrected, phases.everyone).fit(start)?;
        let regular = maximum.termination == Termination::Converged;
        Ok(regular.then_some(Self { phases, prediction, predicted, maximum }))
    }

    /// How the equations move with the prediction's score, a column for each parameter. It would be
    /// zero if the weighted sample had the cohort's totals.
    fn pull(&self) -> Result<Matrix> {
        let (own, other) = (&self.phases.model.design, &self.prediction.predictors);
        let (size, width) = (own.width(), other.dimension());
        let add = |block: &Block, space: &mut (Workspace, Vec<Lane>), totals: &mut [f64]| {
            let slope = self.prediction.predict(block, &mut space.0).1;
            let weights = block.load(&self.phases.weights);
            let slope = weighted(&block.counts, &lane(|i| (1.0 - weights[i]) * slope[i]));
            own.load(block, &mut space.1);
            for (column, totals) in space.1.iter().zip(totals.chunks_mut(width)) {
                other.add_gradient(&space.0.loaded, 0, &weighted(&slope, column), totals);
            }
        };
        let scratch = || (Workspace::new(other), vec![ZERO; size]);
        let totals = self.phases.everyone.sum_blocks(size * width, scratch, add)?;
        // A logistic prediction's score is in units of the gap between its two values.
        let unit = self.prediction.ends.map_or(1.0, |[low, high]| high - low);
        Ok(&self.prediction.inverse * Matrix::from_vec(width, size, totals) / unit)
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
        // For each coefficient what the error alone would move, and then what b makes of it.
        let scratch = || (Workspace::new(&prediction.predictors), vec![ZERO; size]);
        let mut residuals = by_position(validated, 2 * size, scratch, |block, (space, x), out| {
            let weights = block.load(&self.phases.weights);
            prediction.predict(block, space);
            model.design.load(block, x);
            transform(&bread, x, &mut out[..size]);
            for (x, pull) in x.iter_mut().zip(pull.as_slice().chunks(pull.nrows())) {
                let moved = prediction.predictors.evaluate(&space.loaded, 0, pull);
                *x = lane(|i| (weights[i] - 1.0) * x[i] + moved[i]);
            }
            transform(&bread, x, &mut out[size..]);
        })?;
        let added = residuals.split_off(size);
        for (at, row) in self.phases.rows().enumerate() {
            let error = (model.data.outcome[row] - self.predicted[row])
                / kept_share(prediction.leverages[at]).sqrt();
            for j in 0..size {
                columns[j][row] = full[j][at] + added[j][at] * error;
                residuals[j][at] *= error;
            }
        }
        let mut unseen = prediction.unseen_variance(validated, &added)?;
        if let Some([low, high]) = prediction.ends {
            unseen *= (high - low).powi(2);
            let subjects = Sample { clusters: None, ..*everyone };
            unseen *= unseen_fraction(covariance(&subjects, &columns)?, &unseen);
        }
        Ok(Influence { columns, full, residuals, unseen })
    }
}

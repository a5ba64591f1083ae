//! What the estimators start from, and what they give for a variance.

use super::model::Model;
use crate::inference::tables::Columns;
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Sample;
use crate::working::Units;

/// A sample, or a replicate of it.
pub(super) struct Phases<'a> {
    pub model: &'a Model<'a>,
    pub everyone: Sample<'a>,
    pub validated: Sample<'a>,
    /// One over the chance of a validated row, and zero for any other.
    pub weights: Vec<f64>,
    pub units: Option<&'a Units<'a>>,
    /// Each row's share of its subject's follow-up, by which it counts in the predictions.
    pub shares: Option<&'a [f64]>,
    /// The validated, counted so.
    pub predicted_from: Sample<'a>,
}

impl Phases<'_> {
    pub fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.validated.visited()).map(|position| self.validated.row(position))
    }

    /// Turns one subject's values for the rows that `sample` visits into those of the thing that was chosen: times
    /// the design weight, and summed over any unit.
    pub fn pool(&self, sample: &Sample, values: &mut [f64]) {
        weigh(sample, values);
        self.units.inspect(|units| units.pool(sample, values));
    }
}

/// Multiplies the value of each row that `sample` visits by its design weight.
pub(super) fn weigh(sample: &Sample, values: &mut [f64]) {
    if let Some(weights) = sample.weights() {
        (0..values.len()).for_each(|at| values[at] *= weights[sample.row(at)]);
    }
}

/// One subject's influence on each estimate.
pub struct Influence {
    /// For every row.
    pub columns: Columns,
    /// For each validated row: what it would be were everyone validated, and the part of that which
    /// could not be foreseen. The second has no columns if nothing was.
    pub full: Columns,
    pub residuals: Columns,
    /// The variance of errors that a thin sample may not have shown, if it could have missed any.
    pub unseen: Option<Matrix>,
}

//! Standardisation: a model's predictions for a whole cohort, had everyone the same value of one variable.
//!
//! An average varies with the subjects that it is taken over, and with the model's estimates. This gives each
//! subject's part in the first, and the average's slopes in the second. The family that fitted the model knows how a
//! subject moves those estimates. Reference: Robins (1986).

mod curves;
mod means;
mod slopes;
#[cfg(test)]
mod tests;

pub use curves::{CauseModel, curves};
pub use means::means;
pub use slopes::StepSlopes;

use crate::Result;
use crate::inference::tables::Columns;
use crate::numeric::lanes::Lane;
use crate::numeric::memory;
use crate::numeric::sample::{Block, Sample};

/// The data as they would be at one value of the variable.
pub struct Scenario<'a> {
    /// The model's columns, of which one with a single value is constant.
    pub columns: Vec<&'a [f64]>,
    pub offset: Option<&'a [f64]>,
    /// A Cox model's, numbered from 1.
    pub strata: Option<&'a [i32]>,
}

pub struct Effect<'a> {
    pub scenarios: Vec<Scenario<'a>>,
    /// For Cox's model, in increasing order.
    pub times: &'a [f64],
    /// If follow-up is split, one for a single row of each subject and zero for the others.
    pub counted: Option<&'a [f64]>,
}

/// The rows to average over, with a weight for each data row that includes its design weight.
#[derive(Clone, Copy)]
pub struct Cohort<'a> {
    pub sample: Sample<'a>,
    pub weights: Option<&'a [f64]>,
}

impl<'a> Cohort<'a> {
    pub fn everyone(sample: Sample<'a>) -> Self {
        Self { sample, weights: sample.weights() }
    }

    fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.sample.visited()).map(|position| self.sample.row(position))
    }

    /// Each data row's share of the cohort, and that of one of its subjects had it a weight of one.
    fn shares(&self, effect: &Effect) -> Shares {
        let (mut whole, mut unit) = (vec![0.0; self.sample.rows()], vec![0.0; self.sample.rows()]);
        for row in self.rows() {
            unit[row] = effect.counted.map_or(1.0, |counted| counted[row]);
            let weight = self.weights.map_or(1.0, |weights| weights[row]);
            whole[row] = unit[row] * weight * self.sample.unweighted_count(row);
        }
        let total: f64 = whole.iter().sum();
        whole.iter_mut().chain(&mut unit).for_each(|share| *share /= total);
        Shares { whole, unit }
    }
}

struct Shares {
    whole: Vec<f64>,
    unit: Vec<f64>,
}

pub struct Averages {
    pub values: Vec<f64>,
    /// For each data row, the influence of one of its subjects at fixed estimates, had it a weight of one.
    pub deviations: Columns,
}

impl Averages {
    /// Room for `count` columns of predictions.
    fn table(cohort: &Cohort, count: usize) -> Result<Columns> {
        memory::check_table(cohort.sample.rows(), 4 * count)?;
        Ok(vec![vec![0.0; cohort.sample.rows()]; count])
    }

    /// From `predictions` for each data row, which are zero outside the cohort.
    fn new(mut predictions: Columns, shares: &Shares) -> Self {
        let centre = |column: &mut Vec<f64>| {
            let mean: f64 = column.iter().zip(&shares.whole).map(|(own, share)| own * share).sum();
            column.iter_mut().zip(&shares.unit).for_each(|(own, unit)| *own = unit * (*own - mean));
            mean
        };
        Self { values: predictions.iter_mut().map(centre).collect(), deviations: predictions }
    }

    /// Writes the influence of one subject of each of the block's rows, with its weight in the `cohort`.
    pub fn load(&self, cohort: &Cohort, block: &Block, out: &mut [Lane]) {
        for (out, column) in out.iter_mut().zip(&self.deviations) {
            *out = block.map(|row| column[row] * cohort.weights.map_or(1.0, |own| own[row]));
        }
    }
}

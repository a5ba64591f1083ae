//! Regression of a record whose error rates come from another study.
//!
//! Given the truth y, a record has the mean 1 - specificity + (sensitivity + specificity - 1) y. Solving
//! that for y gives an outcome whose mean is the truth's (Rogan and Gladen 1978), and the usual score at
//! that outcome estimates what the true outcomes would give.

use crate::Result;
use crate::inference::{Coefficients, spread};
use crate::likelihood::{
    Design, Family, Glm, Likelihood, Maximum, Predictors, Termination, Workspace,
};
use crate::numeric::lanes::{Lane, ZERO, add_scaled};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};

pub struct Records<'a> {
    pub design: Design<'a>,
    pub family: Family,
    /// Each row's combination of record and group, from 1.
    pub cells: &'a [i32],
    pub sample: Sample<'a>,
}

impl Records<'_> {
    /// Calls `then` with the likelihood in which each cell has its own corrected outcome.
    fn with<T>(&self, by_cell: &[f64], then: impl FnOnce(&Likelihood<Glm>) -> T) -> T {
        let outcome: Vec<f64> = self.cells.iter().map(|&cell| by_cell[cell as usize - 1]).collect();
        let model = Glm { family: self.family, outcome: &outcome, offset: None };
        then(&Likelihood {
            model,
            predictors: Predictors::new(vec![&self.design]),
            sample: self.sample,
        })
    }

    /// The coefficients, with their covariance at known rates: the sandwich, or else the model's.
    ///
    /// The corrected outcomes may depend on the shares recorded. `feedback` then has a column for each
    /// cell, with the change that one of its subjects makes to every cell's outcome.
    pub fn fit(
        &self,
        by_cell: &[f64],
        robust: bool,
        feedback: Option<&Matrix>,
    ) -> Result<(Coefficients, Maximum)> {
        self.with(by_cell, |likelihood| {
            let maximum = likelihood.fit(None)?;
            let covariance = if robust {
                self.sandwich(likelihood, &maximum, feedback)?
            } else {
                maximum.curvature.inverse.clone()
            };
            Ok((
                Coefficients::new(&likelihood.predictors.to_natural(), &maximum, &covariance),
                maximum,
            ))
        })
    }

    fn sandwich(
        &self,
        likelihood: &Likelihood<Glm>,
        maximum: &Maximum,
        feedback: Option<&Matrix>,
    ) -> Result<Matrix> {
        let shifts = feedback.map(|own| Ok(self.cell_sums(own.nrows())? * own)).transpose()?;
        let terms = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
            likelihood.scores(block, maximum.parameters.as_slice(), space, out);
            for (term, own) in out.iter_mut().zip(shifts.iter().flat_map(Matrix::row_iter)) {
                add_scaled(term, 1.0, &block.map(|row| own[self.cells[row] as usize - 1]));
            }
        };
        let space = || Workspace::new(&likelihood.predictors);
        let meat = spread(&self.sample, self.design.width(), space, terms)?.covariance;
        Ok(&maximum.curvature.inverse * meat * &maximum.curvature.inverse)
    }

    /// The sums of the basis columns in each cell, which are the score's slopes in its outcome.
    fn cell_sums(&self, cells: usize) -> Result<Matrix> {
        let width = self.design.width();
        let add = |block: &Block, basis: &mut Vec<Lane>, totals: &mut [f64]| {
            self.design.load(block, basis);
            for i in 0..block.positions.len() {
                let own = &mut totals[(self.cells[block.row(i)] as usize - 1) * width..];
                own.iter_mut().zip(&*basis).for_each(|(sum, x)| *sum += block.counts[i] * x[i]);
            }
        };
        let sums = self.sample.sum_blocks(width * cells, || vec![ZERO; width], add)?;
        Ok(Matrix::from_vec(width, cells, sums))
    }

    /// The coefficients under each of some other rates; NaN where those leave no finite estimate.
    pub fn refit(&self, others: Vec<&[f64]>, first: &Maximum) -> Result<Vec<Vector>> {
        let refit = |by_cell: &[f64]| {
            self.with(by_cell, |likelihood| {
                let found = likelihood.fit(Some(&first.parameters)).ok();
                let regular = found.filter(|found| found.termination == Termination::Converged);
                let failed = || first.parameters.map(|_| f64::NAN);
                likelihood.predictors.to_natural()
                    * regular.map_or_else(failed, |found| found.parameters)
            })
        };
        parallel::map_items(others, refit)
    }
}

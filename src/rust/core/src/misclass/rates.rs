//! Regression of a record whose error rates come from another study.
//!
//! Given the truth y, a record has the mean 1 - specificity + (sensitivity + specificity - 1) y. Solving
//! that for y gives an outcome whose mean is the truth's (Rogan and Gladen 1978), and the usual score at
//! that outcome estimates what the true outcomes would give.

use crate::Result;
use crate::inference::{Coefficients, sandwich};
use crate::likelihood::{Design, Family, Glm, Likelihood, Maximum, Predictors, Termination};
use crate::numeric::linear::Vector;
use crate::numeric::parallel;
use crate::numeric::sample::Sample;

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
    pub fn fit(&self, by_cell: &[f64], robust: bool) -> Result<(Coefficients, Maximum)> {
        self.with(by_cell, |likelihood| {
            let maximum = likelihood.fit(None)?;
            let covariance = if robust {
                sandwich(likelihood, &maximum)?
            } else {
                maximum.curvature.inverse.clone()
            };
            Ok((
                Coefficients::new(&likelihood.predictors.to_natural(), &maximum, &covariance),
                maximum,
            ))
        })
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

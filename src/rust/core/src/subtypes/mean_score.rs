//! The mean score method (Reilly and Pepe 1995), for traits that are missing by variables which are not
//! covariates, such as a tumour's size.
//!
//! A model of the cases' traits, given those variables and the covariates, shares each incomplete case
//! among the subtypes that it may have. The complete data's likelihood is maximised at those shares.

use super::added::deviations;
use super::layout::{Layout, check_totals};
use super::likelihood::FullLikelihood;
use super::sparse::combine_sparse;
use crate::Result;
use crate::likelihood::{Maximum, Objective};
use crate::numeric::lanes::{Lane, add_product, add_scaled, combine, dot, weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Block;

pub struct Imputation<'a> {
    /// The layout of the model of interest.
    layout: &'a Layout<'a>,
    model: &'a FullLikelihood<'a>,
    slopes: Matrix,
    /// The cases' expected features, summed.
    pub totals: Vector,
    /// How those respond to a case's score in the imputation model.
    response: Matrix,
    /// Whether they are the same at every maximum of that model. They are not if some kind of case is
    /// never typed.
    pub determined: bool,
}

impl<'a> Imputation<'a> {
    pub fn new(layout: &'a Layout, model: &'a FullLikelihood, fitted: &Maximum) -> Result<Self> {
        let (wide, size) = (model.layout, layout.features());
        let slopes = wide.slopes(&fitted.parameters);
        let add = |block: &Block, (): &mut (), out: &mut [f64]| {
            let rows = model.rows(block, &slopes);
            let Some(posterior) = rows.posterior else { return };
            let (basis, shares) = (layout.basis(block), posterior.shares);
            let add = |totals: &mut [f64], weight: &Lane, features: &[Lane]| {
                totals.iter_mut().zip(features).for_each(|(sum, own)| *sum += dot(weight, own));
            };
            add(out, &block.counts, &layout.weigh_features(&basis, &shares));
            for (c, mean) in combine_sparse(&shares, wide.contrasts()).iter().enumerate() {
                let weights = deviations(&shares, &wide.contrasts()[c], mean);
                let covariances = layout.weigh_features(&basis, &weights);
                for (f, column) in wide.features_of(c) {
                    let weight = weighted(&block.counts, &rows.basis[column]);
                    add(&mut out[(1 + f) * size..], &weight, &covariances);
                }
            }
        };
        let width = size * (1 + wide.features());
        check_totals(width)?;
        let sums = model.sample().sum_blocks(width, || (), add)?;
        let change = Matrix::from_column_slice(size, wide.features(), &sums[size..]) * &wide.span;
        Ok(Self {
            layout,
            model,
            slopes,
            totals: Vector::from_column_slice(&sums[..size]),
            determined: (&change * &fitted.curvature.flat).norm() < 1e-6 * model.size(),
            response: change * &fitted.curvature.inverse * wide.span.transpose(),
        })
    }

    /// Adds to a block's `terms` what its cases bring: their expected features, and their effect on
    /// everyone's through the imputation model.
    pub fn add_cases(&self, block: &Block, terms: &mut [Lane]) {
        let Some(posterior) = self.model.rows(block, &self.slopes).posterior else { return };
        let expected = self.layout.weigh_features(&self.layout.basis(block), &posterior.shares);
        let scores = self.model.scores(block, &self.slopes);
        let is_case = self.model.subjects.by_group(block, |_| 1.0);
        for ((term, own), row) in terms.iter_mut().zip(&expected).zip(self.response.row_iter()) {
            add_scaled(term, 1.0, own);
            add_product(term, &is_case, &combine(&scores, row.iter().copied()));
        }
    }
}

//! What the variance must know of a model that was fitted beforehand.

use super::choices::ChoiceModel;
use crate::likelihood::{Derivatives, Predictors, Workspace};
use crate::numeric::lanes::{Lane, combine};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Block;

pub trait FirstStage: Sync {
    fn model(&self) -> &ChoiceModel<'_>;

    /// The log of the weight that each row gives to `cause` being the true one.
    fn log_weight(&self, block: &Block, linear: &[Lane], cause: usize) -> Derivatives;

    /// Whether the subjects at hand took part in the estimate.
    fn is_stacked(&self) -> bool;

    /// If so, one subject's influence on each parameter.
    fn influence(&self, block: &Block, predictors: &Predictors, space: &mut Workspace)
    -> Vec<Lane>;

    /// A square root of the part of the parameters' covariance that is owed to other subjects.
    fn outside(&self) -> Option<&Matrix> {
        None
    }
}

/// `matrix` times each row's vector of `values`.
pub fn transform(matrix: &Matrix, values: &[Lane]) -> Vec<Lane> {
    matrix.row_iter().map(|row| combine(values, row.iter().copied())).collect()
}

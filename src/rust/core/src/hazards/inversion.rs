//! Sharing each recorded event among the true causes, by the inverse of its classification matrix.

use super::choices::Choices;
use super::stages::Borrowed;
use super::study::FollowUp;
use crate::Result;
use crate::likelihood::{Workspace, class_probabilities};
use crate::numeric::lanes::{Lane, ZERO};
use crate::numeric::linear::Matrix;
use crate::numeric::parallel;

/// A matrix whose inverse has an entry past this is singular but for rounding.
const SINGULAR: f64 = 1e8;

/// The classification matrices of a block's rows.
struct Matrices<'a> {
    choices: &'a Choices,
    /// For each true cause, the probabilities of its possible records.
    probabilities: Vec<Vec<Lane>>,
    inverse: Matrix,
}

impl<'a> Matrices<'a> {
    fn new(choices: &'a Choices, linear: &[Lane]) -> Self {
        let causes = choices.groups();
        let probabilities =
            (0..causes).map(|k| class_probabilities(&linear[choices.predictors(k)]).0).collect();
        Self { choices, probabilities, inverse: Matrix::zeros(causes, causes) }
    }

    /// Sets `inverse` for the row at place `i`; it is NaN if there is none.
    fn invert(&mut self, i: usize) {
        self.inverse.fill(0.0);
        for (cause, probabilities) in self.probabilities.iter().enumerate() {
            for (&code, probability) in self.choices.outcomes(cause).iter().zip(probabilities) {
                self.inverse[(cause, code as usize - 1)] = probability[i];
            }
        }
        if !self.inverse.try_inverse_mut() || self.inverse.amax() > SINGULAR {
            self.inverse.fill(f64::NAN);
        }
    }
}

/// A row-major table of each row's share for each true cause.
pub fn shares(data: &FollowUp, borrowed: Option<&Borrowed>) -> Result<Vec<f64>> {
    let Some(Borrowed { model, .. }) = borrowed else {
        return data.sample.tabulate(
            data.causes,
            || (),
            |block, (), out| {
                (1..).zip(out).for_each(|(code, out)| *out = block.indicator(data.recorded, code));
            },
        );
    };
    let predictors = model.predictors();
    data.sample.tabulate(
        data.causes,
        || Workspace::new(&predictors),
        |block, space, out| {
            space.predict(&predictors, block, model.parameters.as_slice());
            let mut matrices = Matrices::new(&model.choices, &space.linear);
            out.fill(ZERO);
            for i in (0..block.positions.len()).filter(|&i| data.recorded[block.row(i)] > 0) {
                matrices.invert(i);
                let shares = matrices.inverse.row(data.recorded[block.row(i)] as usize - 1);
                out.iter_mut().zip(&shares).for_each(|(out, share)| out[i] = *share);
            }
        },
    )
}

/// Calls `visit` with each event's row and the derivatives of its shares: a row for each true
/// cause, and a column for each borrowed coefficient.
///
/// With P the matrix and v the shares, the log-odds that cause k is recorded as j moves v by
/// `-v_k P_kj (row j of the inverse - e_k)`.
pub fn share_gradients(
    data: &FollowUp,
    Borrowed { model, .. }: &Borrowed,
    mut visit: impl FnMut(usize, &Matrix),
) -> Result<()> {
    let (predictors, choices) = (model.predictors(), &model.choices);
    let mut space = Workspace::new(&predictors);
    let mut slopes = Matrix::zeros(data.causes, predictors.dimension());
    for block in data.sample.blocks(0..data.sample.rows()) {
        parallel::checkpoint()?;
        space.predict(&predictors, &block, model.parameters.as_slice());
        let mut matrices = Matrices::new(choices, &space.linear);
        for i in (0..block.positions.len()).filter(|&i| data.recorded[block.row(i)] > 0) {
            matrices.invert(i);
            let (inverse, recorded) = (&matrices.inverse, data.recorded[block.row(i)] as usize - 1);
            for cause in 0..data.causes {
                for (a, j) in choices.predictors(cause).enumerate() {
                    let scale = -inverse[(recorded, cause)] * matrices.probabilities[cause][a][i];
                    let wrong = choices.outcomes(cause)[a] as usize - 1;
                    for (at, x) in
                        predictors.parameters(j).zip(predictors.columns(&space.loaded, j))
                    {
                        for k in 0..data.causes {
                            slopes[(k, at)] =
                                scale * x[i] * (inverse[(wrong, k)] - f64::from(k == cause));
                        }
                    }
                }
            }
            visit(block.row(i), &slopes);
        }
    }
    Ok(())
}

//! The score test of a fitted model against one with more columns.

use super::Working;
use crate::Result;
use crate::inference::spread;
use crate::likelihood::{Objective, Workspace};
use crate::numeric::linear::{Matrix, Vector, block_diagonal, pseudo_inverse};
use crate::numeric::sample::{Block, Sample};

pub struct ScoreTest {
    pub statistic: f64,
    pub df: usize,
}

/// `larger` has no penalty. For each of its predictors, `own` takes the fitted model's `coefficients`
/// to its basis. With `robust`, or clusters, the score's variance is estimated from the scores
/// themselves (Boos 1992) and not from the model.
pub fn score_test(
    larger: &Working,
    sample: &Sample,
    own: &Matrix,
    coefficients: &[f64],
    robust: bool,
) -> Result<ScoreTest> {
    let within = block_diagonal(vec![own; larger.predictors.count()]);
    let parameters = &within * Vector::from_column_slice(coefficients);
    larger.on(sample, |likelihood| {
        let found = likelihood.evaluate(&parameters)?;
        let floor = 1e-8 * likelihood.size();
        // Take out of the score what fitting the model's own coefficients explains.
        let directions = within.clone().qr().q();
        let along = &found.information * &directions;
        let explained = &along * pseudo_inverse(&directions.tr_mul(&along), floor).inverse;
        let size = parameters.len();
        let rest = Matrix::identity(size, size) - explained * directions.transpose();
        let variance = if robust || sample.clusters().is_some() {
            let scores = |block: &Block, space: &mut Workspace, out: &mut [_]| {
                likelihood.scores(block, parameters.as_slice(), space, out)
            };
            let space = || Workspace::new(&likelihood.predictors);
            spread(&likelihood.sample, size, space, scores)?.covariance
        } else {
            found.information
        };
        let precision = pseudo_inverse(&(&rest * variance * rest.transpose()), floor);
        let score = rest * found.score;
        let statistic = score.dot(&(precision.inverse * &score));
        Ok(ScoreTest { statistic, df: size - precision.flat.ncols() })
    })
}

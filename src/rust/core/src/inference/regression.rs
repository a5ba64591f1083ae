//! Covariances of a fitted likelihood's coefficients.

use super::spread;
use crate::Result;
use crate::likelihood::{Likelihood, Maximum, RowModel, Workspace};
use crate::numeric::lanes::combine;
use crate::numeric::linear::{Matrix, Vector};

/// Estimates on the scale that users read.
#[derive(Clone, Debug)]
pub struct Coefficients {
    pub estimates: Vector,
    pub covariance: Matrix,
    /// Whether each has a finite estimate that the data determine. Where one has not, its
    /// covariances mean nothing.
    pub determined: Vec<bool>,
}

impl Coefficients {
    /// The linear functions `to_natural * parameters`, given the parameters' `covariance`.
    pub fn new(to_natural: &Matrix, maximum: &Maximum, covariance: &Matrix) -> Self {
        let along_flat = to_natural * &maximum.curvature.flat;
        let determined = (0..to_natural.nrows())
            .map(|j| along_flat.row(j).norm() <= 1e-6 * to_natural.row(j).norm())
            .collect();
        Self {
            estimates: to_natural * &maximum.parameters,
            covariance: to_natural * covariance * to_natural.transpose(),
            determined,
        }
    }
}

/// The sandwich covariance of the parameters, robust to the sample's clusters.
pub fn sandwich<M: RowModel>(likelihood: &Likelihood<M>, maximum: &Maximum) -> Result<Matrix> {
    let scores = spread(
        &likelihood.sample,
        likelihood.predictors.dimension(),
        || Workspace::new(&likelihood.predictors),
        |block, space, out| likelihood.scores(block, maximum.parameters.as_slice(), space, out),
    )?;
    let bread = &maximum.curvature.inverse;
    Ok(bread * scores.covariance * bread)
}

/// One subject's score in the natural coefficients for each visited row, as a row-major table.
pub fn subject_scores<M: RowModel>(
    likelihood: &Likelihood<M>,
    parameters: &Vector,
) -> Result<Vec<f64>> {
    let to_basis = likelihood.predictors.to_basis();
    likelihood.sample.tabulate(
        likelihood.predictors.dimension(),
        || Workspace::new(&likelihood.predictors),
        |block, space, out| {
            likelihood.scores(block, parameters.as_slice(), space, out);
            // `to_basis` is upper triangular, so going backwards overwrites nothing still needed.
            for j in (0..out.len()).rev() {
                out[j] = combine(out, to_basis.column(j).iter().copied());
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::{Binary, Design, Link, Predictors, maximise};
    use crate::numeric::sample::Sample;

    #[test]
    fn a_saturated_model_has_woolf_s_variance_and_residual_scores() {
        let sample = Sample::new(4).with_counts(&[30.0, 10.0, 5.0, 20.0]);
        let design = Design::new(vec![&[1.0], &[0.0, 0.0, 1.0, 1.0]], &sample).unwrap();
        let model = Binary { link: Link::Logit, codes: &[0, 1, 0, 1], lowest_event: 1 };
        let likelihood = Likelihood { model, predictors: Predictors::new(vec![&design]), sample };
        let maximum = maximise(&likelihood, Vector::zeros(2)).unwrap();
        let robust = sandwich(&likelihood, &maximum).unwrap();
        let found = Coefficients::new(&likelihood.predictors.to_natural(), &maximum, &robust);
        assert!((found.covariance[(1, 1)] - (1.0 / 30.0 + 0.1 + 0.2 + 0.05)).abs() < 1e-10);
        assert_eq!(found.determined, [true, true]);
        let scores = subject_scores(&likelihood, &maximum.parameters).unwrap();
        let expected = [-0.25, 0.0, 0.75, 0.0, -0.8, -0.8, 0.2, 0.2];
        assert!(scores.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10));
    }
}

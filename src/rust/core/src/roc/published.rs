//! The two variances that bcROCsurface reports and the influence values do not give.

use super::distribution::Marker;
use super::summary::Summary;
use super::weighting::Estimator;
use super::weights::ClassWeights;
use crate::Result;
use crate::numeric::linear::Matrix;
use crate::numeric::sum::Sum;

/// The factor that turns the sandwich standard error of a VUS into that of To Duc 4.1.3: the weight
/// of all triples over `n (n - 1) (n - 2)` times the product of the estimated prevalences.
pub fn published_scale(weights: &ClassWeights, estimator: Estimator) -> f64 {
    // The weight of distinct subjects for each set of classes, built up a subject at a time.
    let mut tuples = [Sum::default(); 8];
    tuples[0].add(1.0);
    for row in 0..weights.sample.rows() {
        for mask in (1..8).rev() {
            let joined = (0..3).filter(|k| mask & (1 << k) != 0);
            let added = joined.map(|k| weights.of(row)[k] * tuples[mask ^ (1 << k)].value()).sum();
            tuples[mask].add(added);
        }
    }
    let n = weights.sample.rows() as f64;
    let whole =
        if estimator == Estimator::InverseProbability { weights.totals.iter().sum() } else { n };
    let prevalences: f64 = weights.totals.iter().map(|total| total / whole).product();
    tuples[7].value() / (n * (n - 1.0) * (n - 2.0) * prevalences)
}

/// The covariance of three class fractions imputed from `k` neighbours (To Duc 3.2.3 and 3.2.5), given
/// each row's class `probabilities` (row-major) and its `chances` of being verified.
///
/// The thesis's terms add up to the full-data covariance plus, for each subject, the covariance of
/// its gradient over its class, times `(1 + 1 / k) (1 - pi) + (1 - pi)^2 / pi`.
pub fn neighbour_covariance(
    weights: &ClassWeights,
    marker: Marker,
    cuts: &[f64],
    k: usize,
    (probabilities, chances): (&[f64], &[f64]),
) -> Result<Matrix> {
    let terms = Summary::Fractions { marker, cuts }.terms(weights, true)?;
    let binomial = |j: usize| terms[j].estimate * (1.0 - terms[j].estimate) / weights.totals[j];
    let mut covariance = Matrix::from_fn(3, 3, |j, l| if j == l { binomial(j) } else { 0.0 });
    for (row, (rho, chance)) in probabilities.chunks_exact(3).zip(chances).enumerate() {
        // Fraction j depends on class j's weight alone, so one vector holds all three slopes.
        let mut slopes = [0.0; 3];
        terms.iter().for_each(|term| term.gradient.add_row(row, 1.0, &mut slopes));
        let factor = (1.0 - chance) * (1.0 + 1.0 / k as f64 + (1.0 - chance) / chance);
        for (j, l) in (0..9).map(|at| (at / 3, at % 3)) {
            covariance[(j, l)] +=
                factor * slopes[j] * slopes[l] * rho[j] * (f64::from(j == l) - rho[l]);
        }
    }
    Ok(covariance)
}

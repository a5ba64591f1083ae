//! The standardised means of a linear, logistic or Poisson model.

use super::{Averages, Cohort, Effect};
use crate::Result;
use crate::likelihood::Family;
use crate::numeric::lanes::{ONE, ZERO, add_scaled, dot, mix, weighted};
use crate::numeric::linear::Matrix;

/// An average for each scenario, and a column of its slopes in the `coefficients`, one of which belongs to each of
/// the scenarios' columns.
pub fn means(
    effect: &Effect,
    cohort: &Cohort,
    family: Family,
    coefficients: &[f64],
) -> Result<(Averages, Matrix)> {
    let (shares, count) = (cohort.shares(effect), effect.scenarios.len());
    let mut predictions = Averages::table(cohort, count)?;
    let mut slopes = Matrix::zeros(coefficients.len(), count);
    let mut columns = vec![ZERO; coefficients.len()];
    for (j, scenario) in effect.scenarios.iter().enumerate() {
        for block in cohort.sample.blocks(0..cohort.sample.visited()) {
            for (out, &own) in columns.iter_mut().zip(&scenario.columns) {
                *out = if let [constant] = own { ONE.map(|_| *constant) } else { block.load(own) };
            }
            let mut linear = mix(&columns, coefficients);
            scenario.offset.inspect(|offset| add_scaled(&mut linear, 1.0, &block.load(offset)));
            let (mean, slope) = family.mean_and_slope(&linear);
            (0..block.positions.len()).for_each(|i| predictions[j][block.row(i)] = mean[i]);
            let slope = weighted(&block.load(&shares.whole), &slope);
            columns.iter().enumerate().for_each(|(l, own)| slopes[(l, j)] += dot(&slope, own));
        }
    }
    Ok((Averages::new(predictions, &shares), slopes))
}

//! Covariate-adjusted and covariate-specific volumes, under a linear model for the marker's location
//! (Janes and Pepe 2009). Each is the volume of the marker's residuals, and its gradient adds what a
//! subject's weight does to the regression.

use super::gradient::{Gradient, Kind, Term};
use super::scores::{Scored, combination, invert, moments, score};
use super::volume::Rule;
use super::weights::ClassWeights;
use crate::Result;
use crate::likelihood::Design;
use crate::numeric::linear::{Matrix, Vector};

/// The least-squares fit of a marker under one class's weights.
pub struct Location {
    class: usize,
    parameters: Vector,
    inverse: Matrix,
    pub residuals: Vec<f64>,
}

impl Location {
    pub fn new(
        weights: &ClassWeights,
        design: &Design,
        values: &[f64],
        class: usize,
    ) -> Result<Self> {
        let weight = |row: usize| weights.of(row)[class];
        let (square, sums) =
            moments(design, &weights.sample, weight, |row| weight(row) * values[row])?;
        let inverse = invert(square)?;
        let parameters = &inverse * sums;
        let mut residuals = combination(design, values.len(), &parameters)?;
        // Equal rows must stay tied, so each residual is formed in the same way.
        residuals.iter_mut().zip(values).for_each(|(fitted, value)| *fitted = value - *fitted);
        Ok(Self { class, parameters, inverse, residuals })
    }

    /// Adds to a gradient's `table` the effect of each subject's weight, given the term's slope in the
    /// parameters.
    fn add_effect(&self, design: &Design, slope: &Vector, table: &mut [f64]) -> Result<()> {
        let rows = self.residuals.len();
        let (effects, width) =
            (combination(design, rows, &(&self.inverse * slope))?, table.len() / rows);
        (0..rows)
            .for_each(|row| table[row * width + self.class] += effects[row] * self.residuals[row]);
        Ok(())
    }
}

/// The volume after placing everyone in the lowest class's distribution at its own covariates.
pub(super) fn adjusted(
    weights: &ClassWeights,
    design: &Design,
    values: &[f64],
    with_gradient: bool,
) -> Result<Term<'static>> {
    let (location, width) = (Location::new(weights, design, values, 0)?, weights.class_count());
    let Scored { mut term, slopes } =
        score(weights, &location.residuals, Rule::Exact, with_gradient)?;
    if let Gradient::Rows { table, .. } = &mut term.gradient {
        let fall = |row: usize| -slopes[row * width..][..width].iter().sum::<f64>();
        location.add_effect(design, &moments(design, &weights.sample, |_| 0.0, fall)?.1, table)?;
    }
    Ok(term)
}

/// The volume at each of some `points`, given as a row of the design's columns after another. Each class
/// has its own regression, whose residuals are moved to its fitted value there.
pub(super) fn specific(
    weights: &ClassWeights,
    design: &Design,
    values: &[f64],
    points: &[f64],
    with_gradient: bool,
) -> Result<Vec<Term<'static>>> {
    let (rows, width) = (values.len(), weights.class_count());
    let locations = (0..width).map(|class| Location::new(weights, design, values, class));
    let locations = locations.collect::<Result<Vec<_>>>()?;
    // A subject has another marker in each class, so it takes a row for each.
    let counts: Vec<f64> =
        (0..rows * width).map(|at| weights.sample.unweighted_count(at / width)).collect();
    let stacked = weights.by_class(&counts);
    let at_point = |point: &[f64]| {
        let kept = Vector::from_iterator(design.width(), design.kept().iter().map(|&j| point[j]));
        let point = design.basis().transform.tr_mul(&kept);
        let centres: Vec<f64> = locations.iter().map(|fit| fit.parameters.dot(&point)).collect();
        let moved = |at: usize| {
            let (value, centre) = (values[at / width], centres[at % width]);
            let moved = locations[at % width].residuals[at / width] + centre;
            // Those who are at the point already keep their ties across the classes.
            if (moved - value).abs() < 1e-10 * (value.abs() + centre.abs()) { value } else { moved }
        };
        let moved: Vec<f64> = (0..rows * width).map(moved).collect();
        let Scored { mut term, slopes } = score(&stacked, &moved, Rule::Trapezoid, with_gradient)?;
        if let Gradient::Rows { table, .. } = &mut term.gradient {
            *table = (0..rows * width).map(|at| table[at * width + at % width]).collect();
            for (class, location) in locations.iter().enumerate() {
                let slope = |row: usize| slopes[(row * width + class) * width + class];
                let total: f64 =
                    (0..rows).map(|row| weights.sample.unweighted_count(row) * slope(row)).sum();
                let own = moments(design, &weights.sample, |_| 0.0, slope)?.1;
                location.add_effect(design, &(&point * total - own), table)?;
            }
        }
        Ok(term)
    };
    points.chunks(design.coordinates().ncols()).map(at_point).collect()
}

/// For each class above the lowest and each column after the constant, its coefficient in that class less that
/// in the lowest. If all are zero, the covariates shift every class alike and leave the volume as it is. An
/// aliased column's is NaN.
pub(super) fn separation(
    weights: &ClassWeights,
    design: &Design,
    values: &[f64],
    with_gradient: bool,
) -> Result<Vec<Term<'static>>> {
    let (width, lowest) = (weights.class_count(), Location::new(weights, design, values, 0)?);
    let mut terms = Vec::new();
    for class in 1..width {
        let higher = Location::new(weights, design, values, class)?;
        for column in 1..design.coordinates().ncols() {
            let Some(place) = design.kept().iter().position(|&kept| kept == column) else {
                terms.push(Term::without_gradient(f64::NAN));
                continue;
            };
            let slope = design.basis().transform.row(place).transpose();
            let estimate = slope.dot(&(&higher.parameters - &lowest.parameters));
            let mut gradient = Gradient::None;
            if with_gradient {
                let mut table = vec![0.0; values.len() * width];
                higher.add_effect(design, &slope, &mut table)?;
                lowest.add_effect(design, &-slope, &mut table)?;
                gradient = Gradient::Rows { table, classes: (0..width).collect() };
            }
            terms.push(Term { estimate, gradient, kind: Kind::Other });
        }
    }
    Ok(terms)
}

/// Whether the lowest class's residuals have one spread at all values of the covariates.
pub struct SpreadTest {
    /// Chi-squared, on one degree of freedom less than the design has columns.
    pub statistic: f64,
    /// The standard deviation of the fitted spread, over its mean.
    pub change: f64,
}

/// Regresses the size of the residuals on the design, whose first column is constant. Sizes are kept to
/// three times their mean, or a skewed marker's few largest would hide the rest.
pub fn spread_test(weights: &ClassWeights, design: &Design, values: &[f64]) -> Result<SpreadTest> {
    let (sample, weight) = (&weights.sample, |row: usize| weights.of(row)[0]);
    let mut sizes = Location::new(weights, design, values, 0)?.residuals;
    let sized = |row: usize| sample.unweighted_count(row) * weight(row) * sizes[row].abs();
    let mean = (0..sample.rows()).map(sized).sum::<f64>() / weights.totals[0];
    sizes.iter_mut().for_each(|size| *size = (size.abs() / mean).min(3.0));
    let fit = Location::new(weights, design, &sizes, 0)?;
    let meat =
        moments(design, sample, |row| (weight(row) * fit.residuals[row]).powi(2), |_| 0.0)?.0;
    let free = design.width() - 1;
    let covariance = (&fit.inverse * meat * &fit.inverse).view((1, 1), (free, free)).into_owned();
    let slopes = fit.parameters.rows(1, free).into_owned();
    let statistic =
        covariance.cholesky().map_or(f64::NAN, |factor| slopes.dot(&factor.solve(&slopes)));
    Ok(SpreadTest { statistic, change: slopes.norm() / fit.parameters[0].abs() })
}

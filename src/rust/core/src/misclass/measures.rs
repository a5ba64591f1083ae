//! Profile intervals for the ratio and the difference of a table's two risks.
//!
//! Neither is linear in the parameters, so the two risks get new coordinates: the measure, and their
//! mean logit. Those vary independently (Richardson, Robins and Wang 2017).

use nalgebra::{Matrix2, Vector2};

use crate::likelihood::{Evaluation, Objective, maximise, profile_interval};
use crate::numeric::linear::{Matrix, Vector};
use crate::{Cause, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    LogRatio,
    Difference,
}

fn risk(logit: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-logit))
}

impl Measure {
    /// The function of a logit whose difference the measure is, and its first two derivatives.
    fn part(self, logit: f64) -> [f64; 3] {
        let (p, q) = (risk(logit), risk(-logit));
        match self {
            Measure::LogRatio => [-libm::log1p(libm::exp(-logit)), q, -p * q],
            Measure::Difference => [p, p * q, p * q * (q - p)],
        }
    }

    fn at(self, logits: Vector2<f64>) -> f64 {
        self.part(logits[1])[0] - self.part(logits[0])[0]
    }

    /// The logits with this `mean` at which the measure has this `value`, by bisection.
    fn logits(self, value: f64, mean: f64) -> Vector2<f64> {
        let (mut half, mut step) = (0.0, 64.0);
        let logits = |half: f64| Vector2::new(mean - half, mean + half);
        for _ in 0..60 {
            half += if self.at(logits(half)) < value { step } else { -step };
            step /= 2.0;
        }
        logits(half)
    }
}

/// An objective with the new coordinates in place of its first two parameters.
struct Measured<'a> {
    objective: &'a dyn Objective,
    /// Takes the logits of the unexposed and the exposed to those parameters.
    from_logits: Matrix2<f64>,
    measure: Measure,
    /// The size of the risks, which is the unit of their difference.
    unit: f64,
}

impl Measured<'_> {
    /// The measure at the first coordinate, which has no bounds, and its first two derivatives.
    fn value(&self, coordinate: f64) -> [f64; 3] {
        if self.measure == Measure::LogRatio {
            return [coordinate, 1.0, 0.0];
        }
        let value = libm::tanh(self.unit * coordinate);
        let slope = self.unit * (1.0 - value * value);
        [value, slope, -2.0 * self.unit * value * slope]
    }
}

impl Objective for Measured<'_> {
    fn size(&self) -> f64 {
        self.objective.size()
    }

    fn evaluate(&self, coordinates: &Vector) -> Result<Evaluation> {
        let [value, slope, bend] = self.value(coordinates[0]);
        let logits = self.measure.logits(value, coordinates[1]);
        let mut parameters = coordinates.clone();
        parameters.rows_mut(0, 2).copy_from(&(self.from_logits * logits));
        let plain = self.objective.evaluate(&parameters)?;

        // By implicit differentiation. The two logits' second derivatives are opposite.
        let ([_, a0, b0], [_, a1, b1]) =
            (self.measure.part(logits[0]), self.measure.part(logits[1]));
        let first = Matrix2::new(-slope, 2.0 * a1, slope, 2.0 * a0) / (a0 + a1);
        let square = |j: usize| first.row(j).transpose() * first.row(j);
        let second =
            (Matrix2::new(bend, 0.0, 0.0, 0.0) - b1 * square(1) + b0 * square(0)) / (a0 + a1);
        let in_logits = self.from_logits.tr_mul(&plain.score.rows(0, 2));

        let mut jacobian = Matrix::identity(parameters.len(), parameters.len());
        jacobian.view_mut((0, 0), (2, 2)).copy_from(&(self.from_logits * first));
        let mut information = jacobian.tr_mul(&plain.information) * &jacobian;
        let mut corner = information.view_mut((0, 0), (2, 2));
        corner -= second * (in_logits[1] - in_logits[0]);
        Ok(Evaluation { value: plain.value, score: jacobian.tr_mul(&plain.score), information })
    }
}

/// The interval of a `measure`, from the parameters at the objective's `maximum`.
pub(super) fn measure_interval(
    objective: &dyn Objective,
    from_logits: Matrix2<f64>,
    maximum: &Vector,
    measure: Measure,
    critical: f64,
) -> Result<[f64; 2]> {
    let to_logits = (from_logits.try_inverse())
        .ok_or_else(|| Cause::Internal.error("The table does not have two risks."))?;
    let logits = to_logits * maximum.fixed_rows::<2>(0);
    let measured = Measured { objective, from_logits, measure, unit: risk(logits.max()) };
    let mut start = maximum.clone();
    start[0] = match measure {
        Measure::LogRatio => measure.at(logits),
        Measure::Difference => libm::atanh(measure.at(logits)) / measured.unit,
    };
    start[1] = logits.mean();
    let first = Vector::from_fn(start.len(), |j, _| f64::from(j == 0));
    let ends = profile_interval(&measured, &maximise(&measured, start)?, &first, critical)?;
    Ok(ends.map(|end| measured.value(end)[0]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::testing::assert_derivatives;
    use crate::likelihood::{Binary, Design, Likelihood, Link, Predictors};
    use crate::numeric::sample::Sample;

    #[test]
    fn the_new_coordinates_have_exact_derivatives() {
        let design = Design::unchanged(vec![&[1.0], &[0.0, 0.0, 1.0, 1.0]]);
        let objective = Likelihood {
            model: Binary { link: Link::Logit, codes: &[0, 1, 0, 1], lowest_event: 1 },
            predictors: Predictors::new(vec![&design]),
            sample: Sample::new(4).with_counts(&[30.0, 10.0, 5.0, 20.0]),
        };
        let from_logits = Matrix2::new(1.0, 0.0, -1.0, 1.0);
        for measure in [Measure::LogRatio, Measure::Difference] {
            let measured = Measured { objective: &objective, from_logits, measure, unit: 0.6 };
            assert_derivatives(&measured, 2);
        }
    }
}

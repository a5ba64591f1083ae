//! Likelihoods under linear constraints, and profile intervals.

use super::{Evaluation, Maximum, Objective, maximise};
use crate::numeric::linear::{Matrix, Vector, eigen};
use crate::{Cause, Result};

/// For the search outward to a point past an interval's end.
const MAX_STEPS: usize = 500;

/// An objective on the plane where `constraints * parameters = values`.
pub struct Restricted<'a> {
    objective: &'a dyn Objective,
    origin: Vector,
    /// Orthonormal columns that span the plane.
    directions: Matrix,
}

impl<'a> Restricted<'a> {
    /// `constraints` has one row for each constraint, and its rows must be independent.
    pub fn new(
        objective: &'a dyn Objective,
        constraints: &Matrix,
        values: &Vector,
    ) -> Result<Self> {
        let size = constraints.ncols();
        let solve = (constraints * constraints.transpose())
            .try_inverse()
            .map(|inverse| constraints.transpose() * inverse)
            .ok_or_else(|| Cause::Internal.error("The constraints are not independent."))?;
        let (lengths, vectors) = eigen(&(Matrix::identity(size, size) - &solve * constraints));
        let free: Vec<usize> = (0..size).filter(|&j| lengths[j] > 0.5).collect();
        Ok(Self { objective, origin: solve * values, directions: vectors.select_columns(&free) })
    }

    /// The objective on the plane through zero that the orthonormal columns `directions` span.
    pub fn spanned(objective: &'a dyn Objective, directions: Matrix) -> Self {
        Self { objective, origin: Vector::zeros(directions.nrows()), directions }
    }

    /// Maximises from the point of the plane nearest to `start`. The parameters and curvature of
    /// the result are in the whole space; its evaluation stays in the plane's coordinates.
    pub fn maximise(&self, start: &Vector) -> Result<Maximum> {
        maximise(self, self.directions.tr_mul(&(start - &self.origin)))
            .map(|found| self.lift(found))
    }

    /// Takes the parameters and curvature of a maximum on the plane to the whole space.
    pub fn lift(&self, mut found: Maximum) -> Maximum {
        found.parameters = &self.origin + &self.directions * &found.parameters;
        let curvature = &mut found.curvature;
        curvature.inverse = &self.directions * &curvature.inverse * self.directions.transpose();
        curvature.flat = &self.directions * &curvature.flat;
        found
    }
}

impl Objective for Restricted<'_> {
    fn size(&self) -> f64 {
        self.objective.size()
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let whole = self.objective.evaluate(&(&self.origin + &self.directions * parameters))?;
        Ok(Evaluation {
            value: whole.value,
            score: self.directions.tr_mul(&whole.score),
            information: self.directions.tr_mul(&whole.information) * &self.directions,
        })
    }
}

/// The values of `contrast . parameters` at which the root of twice the drop in the profile
/// log-likelihood equals `critical`, a normal quantile. An end is infinite if the profile has not
/// dropped that far within 40 units of the parameters' scale, and NaN if the search failed.
pub fn profile_interval(
    objective: &dyn Objective,
    maximum: &Maximum,
    contrast: &Vector,
    critical: f64,
) -> Result<[f64; 2]> {
    let profile = Profile { objective, maximum, direction: contrast.normalize(), critical };
    let end = |side| match profile.end(side) {
        Err(error) if error.cause == Cause::NoConvergence => Ok(f64::NAN),
        other => other.map(|end| end * contrast.norm()),
    };
    Ok([end(-1.0)?, end(1.0)?])
}

struct Profile<'a> {
    objective: &'a dyn Objective,
    maximum: &'a Maximum,
    direction: Vector,
    critical: f64,
}

/// A point of the profile.
struct Point {
    distance: f64,
    /// The root deviance less the critical value.
    excess: f64,
    parameters: Vector,
}

impl Profile<'_> {
    fn end(&self, side: f64) -> Result<f64> {
        let parameters = self.maximum.parameters.clone();
        let centre = self.direction.dot(&parameters);
        let variance = self.direction.dot(&(&self.maximum.curvature.inverse * &self.direction));
        let mut step = (self.critical * variance.sqrt()).clamp(1e-8, 1.0);
        let mut inside = Point { distance: 0.0, excess: -self.critical, parameters };
        let mut steps = 0;
        let mut outside = loop {
            steps += 1;
            if steps > MAX_STEPS {
                return Ok(f64::NAN);
            }
            let next = self.point(centre, side, inside.distance + step, &inside)?;
            if next.excess >= 0.0 {
                break next;
            }
            if next.distance > 40.0 + centre.abs() {
                return Ok(side * f64::INFINITY);
            }
            (inside, step) = (next, (2.0 * step).min(4.0));
        };
        // The root deviance is nearly linear, so false position suits it; halving the end that
        // stays (the Illinois rule) keeps it from sticking.
        let (mut low, mut high) = (inside.excess, outside.excess);
        for _ in 0..60 {
            let distance = (inside.distance * high - outside.distance * low) / (high - low);
            let next = self.point(centre, side, distance, &inside)?;
            if next.excess.abs() < 1e-7 {
                return Ok(centre + side * distance);
            } else if next.excess < 0.0 {
                high *= if next.excess < 0.1 * low { 0.5 } else { 1.0 };
                (low, inside) = (next.excess, next);
            } else {
                low *= if next.excess > 0.1 * high { 0.5 } else { 1.0 };
                (high, outside) = (next.excess, next);
            }
        }
        Ok(centre + side * outside.distance)
    }

    fn point(&self, centre: f64, side: f64, distance: f64, near: &Point) -> Result<Point> {
        let constraint = Matrix::from_row_slice(1, self.direction.len(), self.direction.as_slice());
        let value = Vector::from_element(1, centre + side * distance);
        let found =
            Restricted::new(self.objective, &constraint, &value)?.maximise(&near.parameters)?;
        if !found.termination.reached_maximum() {
            return Err(Cause::NoConvergence.error("A fit along the profile did not converge."));
        }
        let deviance = 2.0 * (self.maximum.evaluation.value - found.evaluation.value);
        let excess = deviance.max(0.0).sqrt() - self.critical;
        Ok(Point { distance, excess, parameters: found.parameters })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::{Binary, Design, Likelihood, Link, Predictors, Termination};
    use crate::numeric::sample::Sample;

    fn interval_for_log_odds(counts: [f64; 2]) -> (Termination, [f64; 2]) {
        let design = Design::intercept();
        let likelihood = Likelihood {
            model: Binary { link: Link::Logit, codes: &[0, 1], lowest_event: 1 },
            predictors: Predictors::new(vec![&design]),
            sample: Sample::new(2).with_counts(&counts),
        };
        let found = maximise(&likelihood, Vector::zeros(1)).unwrap();
        let one = Vector::from_element(1, 1.0);
        (found.termination, profile_interval(&likelihood, &found, &one, 1.96).unwrap())
    }

    #[test]
    fn a_proportion_s_ends_have_the_stated_deviance() {
        for end in interval_for_log_odds([7.0, 3.0]).1 {
            let p = 1.0 / (1.0 + (-end).exp());
            let deviance = 2.0 * (3.0 * (0.3 / p).ln() + 7.0 * (0.7 / (1.0 - p)).ln());
            assert!((deviance.sqrt() - 1.96).abs() < 1e-6);
        }
    }

    #[test]
    fn with_no_events_the_interval_is_open_below() {
        let (termination, [low, high]) = interval_for_log_odds([10.0, 0.0]);
        assert_eq!((termination, low), (Termination::Boundary, f64::NEG_INFINITY));
        // 2 * 10 * ln(1 + odds) = 1.96^2
        assert!((high - (1.96f64 * 1.96 / 20.0).exp_m1().ln()).abs() < 1e-6);
    }
}

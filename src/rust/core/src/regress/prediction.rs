//! Predictions of what is partly known.

use crate::Result;
use crate::inference::tables::{at_positions, leverages};
use crate::inference::{doubt, unseen_variance};
use crate::likelihood::{
    Design, Family, Glm, Likelihood, Maximum, Objective, Predictors, Workspace, predictions,
};
use crate::numeric::lanes::{Lane, ONE, exp, lane};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};
use crate::working::Flexible;

/// The low and the high value of a variable that has no third among the `validated`.
fn two_values(values: &[f64], validated: &Sample) -> Option<[f64; 2]> {
    let own = || (0..validated.visited()).map(|position| values[validated.row(position)]);
    let ends = [own().reduce(f64::min)?, own().reduce(f64::max)?];
    let holds = |ends: &[f64; 2]| ends[0] < ends[1] && own().all(|value| ends.contains(&value));
    [[0.0, 1.0], ends].into_iter().find(holds)
}

/// A logistic model for a variable of two values, and a linear one for any other.
pub(super) struct Prediction<'a> {
    /// Those two values.
    pub ends: Option<[f64; 2]>,
    design: &'a Design<'a>,
    pub predictors: Predictors<'a>,
    pub parameters: Vector,
    pub inverse: Matrix,
    /// The variance of a linear model's errors.
    pub dispersion: f64,
    /// For each validated row.
    pub leverages: Vec<f64>,
    /// What is added to a logistic model's log odds, so that it predicts for those who were not validated.
    pub lambda: f64,
}

impl<'a> Prediction<'a> {
    pub fn new(flexible: &'a Flexible<'a>, outcome: &[f64], validated: &Sample) -> Result<Self> {
        let ends = two_values(outcome, validated);
        let recoded: Option<Vec<f64>> = ends
            .filter(|&ends| ends != [0.0, 1.0])
            .map(|[_, high]| outcome.iter().map(|&value| f64::from(value == high)).collect());
        let outcome = recoded.as_deref().unwrap_or(outcome);
        let family = if ends.is_some() { Family::Binomial } else { Family::Gaussian };
        let (model, sample) = (Glm { family, outcome, offset: None }, *validated);
        let predictors = Predictors::new(vec![&flexible.design]);
        let given = Likelihood { model, predictors: predictors.clone(), sample };
        let mut fit = given.fit(None)?;
        let mut dispersion = 1.0;
        if ends.is_none() {
            let penalty = predictors.penalty();
            let prior =
                penalty.map_or(0.0, |penalty| fit.parameters.dot(&(penalty * &fit.parameters)));
            let free = (given.size() - predictors.dimension() as f64).max(1.0);
            dispersion = ((-2.0 * fit.evaluation.value - prior) / free).max(f64::MIN_POSITIVE);
        }
        let shrunk = flexible.shrink(&fit, dispersion);
        if shrunk.strength > 1.0 {
            let design = flexible.at(shrunk.strength);
            let predictors = Predictors::new(vec![&design]);
            fit = Likelihood { model, predictors, sample }.fit(Some(&shrunk.parameters))?;
        }
        let Maximum { parameters, curvature, .. } = fit;
        let leverages = leverages(&given, parameters.as_slice(), &curvature.inverse)?;
        Ok(Self {
            ends,
            design: &flexible.design,
            predictors,
            parameters,
            inverse: curvature.inverse,
            dispersion,
            leverages,
            lambda: 0.0,
        })
    }

    /// The predictions at a `linear` predictor, and their slopes in it.
    pub fn mean_and_slope(&self, linear: &Lane) -> (Lane, Lane) {
        let Some([low, high]) = self.ends else { return (*linear, ONE) };
        let (chance, slope) = Family::Binomial.mean_and_slope(&lane(|i| linear[i] + self.lambda));
        (lane(|i| low + (high - low) * chance[i]), lane(|i| (high - low) * slope[i]))
    }

    /// For every row of `sample`.
    pub fn values(&self, sample: &Sample) -> Result<Vec<f64>> {
        predictions(self.design, sample, &self.parameters, |linear| self.mean_and_slope(linear).0)
    }

    /// The variance of the subjects that a logistic prediction did not see. `shifts` holds how far the other value
    /// would move each estimate, for each row of the sample that it was fitted to.
    pub fn unseen_variance(&self, fitted_to: &Sample, shifts: &[Vec<f64>]) -> Result<Matrix> {
        let size = shifts.len();
        if self.ends.is_none() {
            return Ok(Matrix::zeros(size, size));
        }
        let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
            out.iter_mut().zip(shifts).for_each(|(out, own)| *out = at_positions(block, own));
            space.predict(&self.predictors, block, self.parameters.as_slice());
            let chance = Family::Binomial.mean_and_slope(&space.linear[0]).0;
            // A subject with the unexpected value would stand for so many times more of the unvalidated.
            let odds = exp(&lane(|i| self.lambda * (1.0 - 2.0 * chance[i])));
            let leverage = at_positions(block, &self.leverages);
            lane(|i| doubt(leverage[i], chance[i]) * odds[i] * odds[i])
        };
        unseen_variance(fitted_to, size, || Workspace::new(&self.predictors), fill)
    }
}

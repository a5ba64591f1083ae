//! Linear, logistic and Poisson regression of an outcome that may be any number, as one that has been
//! corrected for error is.

use super::{
    Derivatives, Evaluation, Likelihood, Maximum, Objective, RowModel, Termination, maximise,
};
use crate::Result;
use crate::numeric::lanes::{Lane, ONE, exp, lane, logistic};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Block;

/// An outcome outside its natural range can make the likelihood rise without end. The search turns
/// back when the linear predictor has moved by this much, in root mean square.
const WALL: f64 = 40.0;

/// Each has its canonical link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Gaussian,
    Binomial,
    Poisson,
}

impl Family {
    /// The mean at a linear predictor, and its slope there.
    #[inline(always)]
    pub fn mean_and_slope(self, linear: &Lane) -> (Lane, Lane) {
        match self {
            Family::Gaussian => (*linear, ONE),
            Family::Binomial => super::Link::Logit.probability_and_slope(linear),
            Family::Poisson => {
                let mean = exp(linear);
                (mean, mean)
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Glm<'a> {
    pub family: Family,
    pub outcome: &'a [f64],
    pub offset: Option<&'a [f64]>,
}

impl Glm<'_> {
    /// `linear` with the offset.
    #[inline(always)]
    pub fn shifted(&self, block: &Block, linear: &Lane) -> Lane {
        let Some(offset) = self.offset.map(|offset| block.load(offset)) else { return *linear };
        lane(|i| linear[i] + offset[i])
    }
}

impl RowModel for Glm<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        let (y, linear) = (block.load(self.outcome), self.shifted(block, &linear[0]));
        if self.family == Family::Binomial {
            let found = logistic(&linear);
            let (p, q) = (&found.probability, &found.complement);
            out.value = found.log_likelihood(&linear, &y);
            out.first[0] = lane(|i| y[i] * q[i] - (1.0 - y[i]) * p[i]);
            *out.second_mut(0, 0) = lane(|i| -p[i] * q[i]);
            return;
        }
        let (mean, slope) = self.family.mean_and_slope(&linear);
        out.first[0] = lane(|i| y[i] - mean[i]);
        *out.second_mut(0, 0) = lane(|i| -slope[i]);
        out.value = match self.family {
            Family::Poisson => lane(|i| y[i] * linear[i] - mean[i]),
            _ => lane(|i| -0.5 * out.first[0][i] * out.first[0][i]),
        };
    }
}

/// Least squares of the outcome on the scale of the link, which starts the search.
struct Linked<'a>(Glm<'a>);

impl RowModel for Linked<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        let target = block.convert(self.0.outcome, |y| match self.0.family {
            Family::Gaussian => y,
            Family::Binomial => 2.2 * (y.clamp(0.0, 1.0) - 0.5),
            Family::Poisson => (y.max(0.0) + 0.1).ln(),
        });
        let linear = self.0.shifted(block, &linear[0]);
        out.first[0] = lane(|i| target[i] - linear[i]);
        *out.second_mut(0, 0) = lane(|_| -1.0);
    }
}

struct Walled<'a> {
    objective: &'a dyn Objective,
    centre: &'a Vector,
}

impl Objective for Walled<'_> {
    fn size(&self) -> f64 {
        self.objective.size()
    }

    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let (mut found, away) = (self.objective.evaluate(parameters)?, parameters - self.centre);
        let (past, size) = (away.norm() - WALL, self.size());
        if past > 0.0 {
            let (outward, around) = (away.normalize(), past / away.norm());
            found.value -= 0.5 * size * past * past;
            found.score -= size * past * &outward;
            found.information += size * (1.0 - around) * &outward * outward.transpose()
                + Matrix::from_diagonal_element(away.len(), away.len(), size * around);
        }
        Ok(found)
    }
}

impl Likelihood<'_, Glm<'_>> {
    /// The maximum. Where there is none, it ends on a [`Termination::Boundary`] with every direction flat.
    pub fn fit(&self, start: Option<&Vector>) -> Result<Maximum> {
        let (size, dimension) = (self.size(), self.predictors.dimension());
        let start = match start {
            Some(start) => start.clone(),
            None => {
                let (predictors, sample) = (self.predictors.clone(), self.sample);
                let first = Likelihood { model: Linked(self.model), predictors, sample }
                    .evaluate(&Vector::zeros(dimension))?;
                first.inverse_information(size).inverse * first.score
            }
        };
        if self.model.family == Family::Gaussian {
            // One step is exact, whatever the outcome's unit.
            let mut evaluation = self.evaluate(&start)?;
            let curvature = evaluation.inverse_information(size);
            let step = &curvature.inverse * &evaluation.score;
            evaluation.value += 0.5 * step.dot(&evaluation.score);
            evaluation.score.fill(0.0);
            let regular = curvature.flat.ncols() == 0;
            let termination = if regular { Termination::Converged } else { Termination::Boundary };
            let parameters = start + step;
            return Ok(Maximum { parameters, evaluation, curvature, termination, iterations: 1 });
        }
        let mut found = maximise(&Walled { objective: self, centre: &start }, start.clone())?;
        if (&found.parameters - start).norm() > WALL {
            found.termination = Termination::Boundary;
            found.curvature.flat = Matrix::identity(dimension, dimension);
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::testing::{assert_derivatives, random_column};
    use crate::likelihood::{Design, Predictors};
    use crate::numeric::sample::Sample;

    #[test]
    fn scores_and_information_match_numerical_derivatives() {
        let [x, y, offset] = [1, 2, 3].map(|seed| random_column(seed, 300));
        let sample = Sample::new(300);
        let design = Design::new(vec![&[1.0], &x], &sample).unwrap();
        for family in [Family::Gaussian, Family::Binomial, Family::Poisson] {
            let model = Glm { family, outcome: &y, offset: Some(&offset) };
            let predictors = Predictors::new(vec![&design]);
            assert_derivatives(&Likelihood { model, predictors, sample }, 2);
        }
    }

    #[test]
    fn a_mean_within_range_is_found_and_one_outside_is_a_boundary() {
        let fit = |outcome: &[f64]| {
            let (design, sample) = (Design::intercept(), Sample::new(2));
            let model = Glm { family: Family::Binomial, outcome, offset: None };
            Likelihood { model, predictors: Predictors::new(vec![&design]), sample }
                .fit(None)
                .unwrap()
        };
        assert!((fit(&[-1.0, 1.5]).parameters[0] + 3f64.ln()).abs() < 1e-10);
        assert_eq!(fit(&[-1.0, 0.5]).termination, Termination::Boundary);
    }
}

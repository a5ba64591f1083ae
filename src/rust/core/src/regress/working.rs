//! The two working models: each row's weight, and predictions of what is partly known.

use super::tables::{at_positions, by_position, leverages};
use crate::Result;
use crate::likelihood::{
    Design, Family, Glm, Likelihood, Link, Maximum, Objective, Part, Predictors, Termination,
    Workspace,
};
use crate::numeric::lanes::{Lane, ONE, cross_products, lane};
use crate::numeric::linear::{Matrix, Vector, pseudo_inverse};
use crate::numeric::sample::{Block, Sample};
use crate::working::{Axis, Working, tally};

/// What the penalties of a design's optional parts may be multiplied by.
const STRENGTHS: [f64; 7] = [1.0, 4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0];

/// A design whose `optional` parts are shrunk as far as the data allow.
pub struct Flexible<'a> {
    pub design: Design<'a>,
    pub optional: Vec<usize>,
}

impl<'a> Flexible<'a> {
    fn at(&self, strength: f64) -> Design<'a> {
        let mut parts = self.design.parts().to_vec();
        for &j in &self.optional {
            match &mut parts[j] {
                Part::Values { penalty, .. }
                | Part::Levels { penalty, .. }
                | Part::Bends { penalty, .. } => *penalty *= strength,
                Part::Steps { .. } => (),
            }
        }
        Design::with_basis(parts, self.design.basis().clone())
    }

    /// The design with the least Akaike criterion, judged from the likelihood's quadratic form at the
    /// `first` fit, and its maximum by that form; `None` if that is the design as given.
    fn shrink(&self, first: &Maximum, dispersion: f64) -> Option<(Design<'a>, Vector)> {
        let penalty = |design: &Design| Predictors::new(vec![design]).penalty();
        let given = penalty(&self.design).filter(|_| !self.optional.is_empty())?;
        let information = &first.evaluation.information - &given;
        let (slope, target) =
            (&given * &first.parameters, &first.evaluation.information * &first.parameters);
        let candidates = STRENGTHS.iter().filter_map(|&strength| {
            let design = self.at(strength);
            let inverse = pseudo_inverse(&(&information + penalty(&design)?), 1e-7).inverse;
            let step =
                &inverse * (&target - (&information + penalty(&design)?) * &first.parameters);
            let loss = step.dot(&(&information * &step)) - 2.0 * step.dot(&slope);
            let criterion = loss / dispersion + 2.0 * inverse.dot(&information);
            Some((criterion, strength, design, step + &first.parameters))
        });
        let best = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (best.1 > 1.0).then_some((best.2, best.3))
    }
}

/// Where the chances of being validated come from.
pub enum Sampling<'a> {
    Known(&'a [f64]),
    /// The share validated in each of the codes from 1 to `count`.
    Strata {
        codes: &'a [i32],
        count: usize,
    },
    Model(Box<Flexible<'a>>, Link),
}

pub struct Chances {
    pub values: Vec<f64>,
    /// A model's, with zero for a column that is aliased.
    pub coefficients: Option<Vector>,
}

impl Sampling<'_> {
    /// `codes` is at least 1 for a validated row.
    pub(super) fn chances(&self, sample: &Sample, validated: &[i32]) -> Result<Chances> {
        let (flexible, link) = match self {
            Sampling::Known(values) => {
                return Ok(Chances { values: values.to_vec(), coefficients: None });
            }
            &Sampling::Strata { codes, count } => {
                let cells = tally(&[Axis::Levels { codes, count }], sample, validated, None)?;
                let share = |&code: &i32| {
                    cells.verified[code as usize - 1] / cells.subjects[code as usize - 1].max(1.0)
                };
                return Ok(Chances {
                    values: codes.iter().map(share).collect(),
                    coefficients: None,
                });
            }
            Sampling::Model(flexible, link) => (flexible, *link),
        };
        let mut fit = Working::verification(&flexible.design, link, validated).fit(sample, None)?;
        if let Some((design, parameters)) = flexible.shrink(&fit, 1.0) {
            // A chance that has run to 1 is as good a start as any.
            (fit.parameters, fit.termination) = (parameters, Termination::Converged);
            fit = Working::verification(&design, link, validated).fit(sample, Some(&fit))?;
        }
        let predictors = Predictors::new(vec![&flexible.design]);
        let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
            space.predict(&predictors, block, fit.parameters.as_slice());
            out[0] = link.probability_and_slope(&space.linear[0]).0;
        };
        let values = by_position(sample, 1, || Workspace::new(&predictors), fill)?.remove(0);
        let (natural, design) = (predictors.to_natural() * &fit.parameters, &flexible.design);
        let mut all = Vector::zeros(design.coordinates().ncols());
        design.kept().iter().zip(natural.iter()).for_each(|(&j, value)| all[j] = *value);
        Ok(Chances { values, coefficients: Some(all) })
    }
}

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
    pub predictors: Predictors<'a>,
    pub parameters: Vector,
    pub inverse: Matrix,
    /// The variance of a linear model's errors.
    pub dispersion: f64,
    /// For each validated row.
    pub leverages: Vec<f64>,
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
        if let Some((design, start)) = flexible.shrink(&fit, dispersion) {
            let predictors = Predictors::new(vec![&design]);
            fit = Likelihood { model, predictors, sample }.fit(Some(&start))?;
        }
        let Maximum { parameters, curvature, .. } = fit;
        let leverages = leverages(&given, parameters.as_slice(), &curvature.inverse)?;
        Ok(Self { ends, predictors, parameters, inverse: curvature.inverse, dispersion, leverages })
    }

    /// The block's predictions and their slopes in the linear predictor. It leaves the columns in `space`.
    pub fn predict(&self, block: &Block, space: &mut Workspace) -> (Lane, Lane) {
        space.predict(&self.predictors, block, self.parameters.as_slice());
        let Some([low, high]) = self.ends else { return (space.linear[0], ONE) };
        let (chance, slope) = Family::Binomial.mean_and_slope(&space.linear[0]);
        (lane(|i| low + (high - low) * chance[i]), lane(|i| (high - low) * slope[i]))
    }

    /// For every row of `sample`.
    pub fn values(&self, sample: &Sample) -> Result<Vec<f64>> {
        let fill = |block: &Block, space: &mut Workspace, out: &mut [Lane]| {
            out[0] = self.predict(block, space).0;
        };
        Ok(by_position(sample, 1, || Workspace::new(&self.predictors), fill)?.remove(0))
    }

    /// A sandwich cannot see a kind of error that the sample happened to miss. So each parameter of a
    /// logistic prediction stands for one more subject, shared out by leverage,
    /// where the prediction is sure; a fraction of their variance is added. `shifts` holds how far the
    /// other value would move each estimate.
    pub fn unseen_variance(&self, validated: &Sample, shifts: &[Vec<f64>]) -> Result<Matrix> {
        let size = shifts.len();
        let Some([low, high]) = self.ends else { return Ok(Matrix::zeros(size, size)) };
        let add = |block: &Block, space: &mut Workspace, totals: &mut [f64]| {
            let (mean, leverage) =
                (self.predict(block, space).0, at_positions(block, &self.leverages));
            let sure = |i: usize| (low + high - 2.0 * mean[i]) / (high - low);
            let weights = lane(|i| block.counts[i] * leverage[i] * sure(i).powi(2));
            let lanes: Vec<Lane> =
                shifts.iter().map(|column| at_positions(block, column)).collect();
            cross_products(&weights, &lanes, &lanes, false, |j, l, entry| {
                totals[l * size + j] += entry
            });
        };
        let totals = validated.sum_blocks(size * size, || Workspace::new(&self.predictors), add)?;
        Ok(Matrix::from_vec(size, size, totals))
    }
}

/// The share of a residual that is left by its own row's pull on the fit, which is its `leverage`. A row
/// that decides its own fit says little of the error, and so is not blown up without limit.
#[inline(always)]
pub(super) fn kept_share(leverage: f64) -> f64 {
    (1.0 - leverage).max(0.2)
}

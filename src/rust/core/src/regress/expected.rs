//! Each subject's expected score, given what is known of everyone. Weights are raked to these.
//!
//! Any function of the fully known variables would be valid, and the true expectation is the most
//! precise. A score is linear in the outcome, and in the covariates but for the mean at the linear
//! predictor. That mean is averaged over two values of each partly known column in turn: its only two, or a
//! standard deviation either side of the prediction.

use super::model::{Data, Kind, Place};
use super::phases::Phases;
use super::prediction::Prediction;
use crate::Result;
use crate::cox::{Baseline, Cox, RiskSets, Times};
use crate::inference::tables::{Columns, by_position};
use crate::likelihood::{Design, Family, Glm, Likelihood, Objective, Part, Predictors};
use crate::numeric::lanes::{Lane, ZERO, add_product, add_scaled, lane, mix};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Block;

/// The search for the imputed cohort's fit takes at most this many steps, and ends when one gains this share of
/// what the first did.
const MOST_STEPS: usize = 8;
const LEAST_GAIN: f64 = 1e-4;

/// A partly known column.
struct Uncertain<'a> {
    predicted: &'a [f64],
    /// Its two values, if it has no more, and else its errors' standard deviation.
    ends: Option<[f64; 2]>,
    deviation: f64,
    coefficient: f64,
    /// What a unit of it adds to each parameter's column.
    direction: Vec<f64>,
}

impl Uncertain<'_> {
    fn variance(&self, row: usize) -> f64 {
        let binary =
            |[low, high]: [f64; 2]| (self.predicted[row] - low) * (high - self.predicted[row]);
        self.ends.map_or(self.deviation.powi(2), binary)
    }
}

/// The expected mean at `linear`. Writes its covariance with each parameter's column.
fn average(
    family: Family,
    uncertain: &[Uncertain],
    block: &Block,
    linear: &Lane,
    out: &mut [Lane],
) -> Lane {
    let central = family.mean_and_slope(linear).0;
    let mut mean = central;
    out.fill(ZERO);
    for column in uncertain {
        let predicted = block.load(column.predicted);
        let (chance, gap) = match column.ends {
            Some([low, high]) => (lane(|i| (predicted[i] - low) / (high - low)), high - low),
            None => (lane(|_| 0.5), 2.0 * column.deviation),
        };
        let step = gap * column.coefficient;
        let low = family.mean_and_slope(&lane(|i| linear[i] - chance[i] * step)).0;
        let high = family.mean_and_slope(&lane(|i| linear[i] + (1.0 - chance[i]) * step)).0;
        mean = lane(|i| mean[i] + low[i] + chance[i] * (high[i] - low[i]) - central[i]);
        let covariance = lane(|i| chance[i] * (1.0 - chance[i]) * gap * (high[i] - low[i]));
        out.iter_mut()
            .zip(&column.direction)
            .for_each(|(out, &unit)| add_scaled(out, unit, &covariance));
    }
    mean
}

/// The cohort with predictions in place of what is partly known.
pub(super) struct Expectation<'a> {
    phases: &'a Phases<'a>,
    predictions: &'a [(Place, Prediction<'a>)],
    predicted: Columns,
}

impl<'a> Expectation<'a> {
    pub fn new(phases: &'a Phases, predictions: &'a [(Place, Prediction)]) -> Result<Self> {
        let predicted = predictions.iter().map(|(_, own)| own.values(&phases.everyone));
        Ok(Self { phases, predictions, predicted: predicted.collect::<Result<_>>()? })
    }

    fn values(&self, place: Place) -> &[f64] {
        match self.predictions.iter().position(|(own, _)| *own == place) {
            Some(j) => &self.predicted[j],
            None => self.phases.model.data.values(place),
        }
    }

    fn uncertain(&self, parameters: &Vector) -> Vec<Uncertain<'_>> {
        let (model, natural) = (self.phases.model, self.phases.model.to_natural());
        let each = self.predictions.iter().filter_map(|(place, prediction)| {
            let kept = model.kept().iter().position(|&j| Place::Column(j) == *place)?;
            Some(Uncertain {
                predicted: self.values(*place),
                ends: prediction.ends,
                deviation: prediction.dispersion.sqrt(),
                coefficient: (&natural * parameters)[kept],
                direction: natural.row(kept).iter().copied().collect(),
            })
        });
        each.collect()
    }

    /// A column for each parameter. They are taken at the parameters of a `first` fit or, to `impute_cohort`, at
    /// those for which they add up to zero. With many covariates a fit to the validated alone is too noisy.
    pub fn scores(&self, first: &Vector, impute_cohort: bool) -> Result<Columns> {
        let (model, sample) = (self.phases.model, self.phases.everyone);
        let Data { kind, offset, ref columns, .. } = model.data;
        let parts = (0..columns.len()).map(|j| Part::from(self.values(Place::Column(j)))).collect();
        let design = &Design::with_basis(parts, model.design.basis().clone());
        let outcome = self.values(Place::Outcome);
        let Kind::Cox(times) = kind else {
            let masses = sample.weights().map(|weights| sample.counts_times(weights));
            let weighted = sample.with_any_counts(masses.as_deref());
            let glm = Likelihood {
                predictors: Predictors::new(vec![design]),
                ..model.glm(outcome, weighted)
            };
            let at = |parameters: &Vector| self.glm_scores(&glm, design, parameters);
            return if impute_cohort { self.solve(first, &glm, at) } else { Ok(at(first)?.0) };
        };
        let (exit, events): (_, Vec<i32>) =
            (self.values(Place::Exit), outcome.iter().map(|&y| i32::from(y > 0.0)).collect());
        // A predicted exit may come before the entry.
        let entry = times.entry.map(|_| {
            let before = |(entry, exit): (&f64, &f64)| entry.min(exit - 1e-9 * exit.abs() - 1e-300);
            self.values(Place::Entry).iter().zip(exit).map(before).collect::<Vec<_>>()
        });
        let times = Times { exit, entry: entry.as_deref(), events: &events, ..times };
        let weighted: Vec<f64> =
            (0..sample.rows()).map(|row| sample.weight(row) * outcome[row]).collect();
        let (sets, risk_weights) = (&RiskSets::new(times, &sample)?, sample.weights());
        let cox =
            Cox { sets, design, offset, sample, risk_weights, event_weights: Some(&weighted) };
        let at = |parameters: &Vector| self.cox_scores(cox, parameters);
        if impute_cohort { self.solve(first, &cox, at) } else { Ok(at(first)?.0) }
    }

    /// Newton's method, with the `imputed` cohort's information and what the predictions' errors add to it. `at`
    /// gives the scores, and each subject's information about its linear predictor.
    fn solve(
        &self,
        first: &Vector,
        imputed: &dyn Objective,
        at: impl Fn(&Vector) -> Result<(Columns, Vec<f64>)>,
    ) -> Result<Columns> {
        let (sample, mut parameters) = (self.phases.everyone, first.clone());
        let total = |value: &dyn Fn(usize) -> f64| -> f64 {
            (0..sample.rows()).map(|row| sample.mass(row) * value(row)).sum()
        };
        let (mut best, mut least, mut enough) = (None, f64::INFINITY, 0.0);
        for taken in 0..MOST_STEPS {
            let (scores, slopes) = at(&parameters)?;
            let mut information: Matrix = imputed.evaluate(&parameters)?.information;
            for column in self.uncertain(&parameters) {
                let direction = Vector::from_column_slice(&column.direction);
                let added = total(&|row| slopes[row] * column.variance(row));
                information.ger(added, &direction, &direction, 1.0);
            }
            let score = Vector::from_fn(scores.len(), |j, _| total(&|row| scores[j][row]));
            let step = information.cholesky().map(|factor| factor.solve(&score));
            let gain = step.as_ref().map_or(f64::NAN, |step| step.dot(&score));
            if taken == 0 || gain < least {
                best = Some(scores);
            }
            if taken == 0 {
                enough = LEAST_GAIN * gain;
            }
            match step {
                Some(step) if gain < least && gain > enough => {
                    (parameters, least) = (parameters + step, gain)
                }
                _ => break,
            }
        }
        Ok(best.unwrap_or_default())
    }

    fn glm_scores(
        &self,
        glm: &Likelihood<Glm>,
        design: &Design,
        parameters: &Vector,
    ) -> Result<(Columns, Vec<f64>)> {
        let (size, uncertain, glm) = (parameters.len(), self.uncertain(parameters), glm.model);
        let fill = |block: &Block, x: &mut Vec<Lane>, out: &mut [Lane]| {
            design.load(block, x);
            let linear = glm.shifted(block, &mix(x, parameters.as_slice()));
            let mean = average(glm.family, &uncertain, block, &linear, &mut out[..size]);
            let y = block.load(glm.outcome);
            for (out, x) in out.iter_mut().zip(x) {
                *out = lane(|i| x[i] * (y[i] - mean[i]) - out[i]);
            }
            out[size] = glm.family.mean_and_slope(&linear).1;
        };
        by_position(&self.phases.everyone, size + 1, || vec![ZERO; size], fill).map(split_last)
    }

    fn cox_scores(&self, cox: Cox, parameters: &Vector) -> Result<(Columns, Vec<f64>)> {
        let (size, uncertain) = (parameters.len(), self.uncertain(parameters));
        let baseline = Baseline::new(cox, parameters)?;
        let scratch = || (cox.rows(), vec![ZERO; size], vec![ZERO; size]);
        let found =
            by_position(&cox.sample, size + 1, scratch, |block, (rows, event, risk), out| {
                cox.load(block, parameters.as_slice(), rows);
                baseline.residuals(block, rows, event, risk);
                let mean =
                    average(Family::Poisson, &uncertain, block, &rows.linear, &mut out[..size]);
                let (exposure, outcome) =
                    (baseline.exposure(block, rows), block.load(self.values(Place::Outcome)));
                for j in 0..size {
                    out[j] = lane(|i| {
                        (mean[i] * risk[j][i] - exposure[i] * out[j][i]) / rows.relative_risk[i]
                    });
                    add_product(&mut out[j], &outcome, &event[j]);
                }
                out[size] = exposure;
            });
        found.map(split_last)
    }
}

fn split_last(mut columns: Columns) -> (Columns, Vec<f64>) {
    let last = columns.pop().unwrap_or_default();
    (columns, last)
}

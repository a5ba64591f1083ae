//! From a study's data and working models to its estimates and their covariance.

use super::Data;
use super::augment::Augmented;
use super::expected::expected_scores;
use super::model::{Fitted, Kind, Model, Place};
use super::rake::Raked;
use super::tables::{Columns, covariance};
use super::working::{Chances, Flexible, Prediction, Sampling};
use crate::inference::{bootstrap, cluster_totals};
use crate::likelihood::{Design, Family, Maximum, Part, Termination};
use crate::numeric::lanes::Lane;
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};
use crate::{Cause, Result};

pub enum Method<'a> {
    /// The validated rows, unweighted.
    Plain,
    Weighted {
        sampling: Sampling<'a>,
        /// Groups whose sizes the weights must reproduce.
        strata: Option<Part<'a>>,
        /// The model that predicts each of the `partial`. Without one they are not predicted.
        truth: Option<Box<Flexible<'a>>>,
        partial: Vec<Place>,
    },
}

pub struct Study<'a> {
    model: Model<'a>,
    /// At least 1 for a validated row.
    codes: &'a [i32],
    method: Method<'a>,
}

/// A sample, or a replicate of it.
pub(super) struct Phases<'a> {
    pub model: &'a Model<'a>,
    pub everyone: Sample<'a>,
    pub validated: Sample<'a>,
    /// One over the chance of a validated row, and zero for any other.
    pub weights: Vec<f64>,
}

impl Phases<'_> {
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.validated.visited()).map(|position| self.validated.row(position))
    }
}

/// One subject's influence on each estimate.
pub struct Influence {
    /// For every row.
    pub columns: Columns,
    /// For each validated row: what it would be were everyone validated, and the part of that which
    /// could not be foreseen. The second has no columns if nothing was.
    pub full: Columns,
    pub residuals: Columns,
    /// The variance of errors that a thin sample may not have shown.
    pub unseen: Matrix,
}

pub struct Estimate {
    /// The coefficients, then any cumulative hazards that were asked for.
    pub values: Vector,
    pub maximum: Maximum,
    pub chances: Option<Chances>,
    /// Each data row's final weight, if there are any.
    pub weights: Option<Vec<f64>>,
    /// Whether the outcome was replaced by its doubly robust value.
    pub augmented: bool,
    pub influence: Option<Influence>,
}

impl<'a> Study<'a> {
    /// `hazards_at` holds pairs of a stratum, from 0, and a time.
    pub fn new(
        data: Data<'a>,
        codes: &'a [i32],
        method: Method<'a>,
        sample: &Sample,
        hazards_at: &[(usize, f64)],
    ) -> Result<Self> {
        let rows = sample.select(|row| codes[row] >= 1);
        let model = Model::new(data, &only(sample, &rows), hazards_at)?;
        Ok(Self { model, codes, method })
    }

    /// The columns that have a coefficient.
    pub fn kept(&self) -> &[usize] {
        self.model.kept()
    }

    pub fn to_natural(&self) -> Matrix {
        self.model.to_natural()
    }

    /// For Cox's model, the values of those columns at which the hazards are given.
    pub fn centre(&self, sample: &Sample) -> Option<Vector> {
        self.model.cox(*sample, None).map(|cox| cox.centre())
    }

    /// The columns that are aliased only because so few rows are validated.
    pub fn unidentified(&self, sample: &Sample) -> Result<Vec<usize>> {
        let Model { data, design, .. } = &self.model;
        if design.width() == data.columns.len() {
            return Ok(Vec::new());
        }
        let whole = Design::new(data.columns.clone(), sample)?;
        Ok(whole.kept().iter().copied().filter(|j| !design.kept().contains(j)).collect())
    }

    /// Its `influence` is there if it is `wanted`.
    pub fn estimate(&self, sample: &Sample, wanted: bool) -> Result<Estimate> {
        let rows = sample.select(|row| self.codes[row] >= 1);
        let (model, everyone, validated) = (&self.model, *sample, only(sample, &rows));
        let Method::Weighted { sampling, strata, truth, partial } = &self.method else {
            let fitted = model.fit(validated, None, None)?;
            let influence = wanted.then(|| fitted.influence()).transpose()?;
            return self.finish(fitted, influence.map(|full| weighted(full, &validated, None)));
        };
        let predict = |truth| {
            let one =
                |&place| Ok((place, Prediction::new(truth, model.data.values(place), &validated)?));
            partial.iter().map(one).collect::<Result<Vec<_>>>()
        };
        let (predictions, chances) = parallel::join(
            || truth.as_deref().map(predict).transpose(),
            || sampling.chances(sample, self.codes),
        );
        let (predictions, chances) = (predictions?.unwrap_or_default(), chances?);
        let mut phases = Phases { model, everyone, validated, weights: vec![0.0; sample.rows] };
        for row in rows.iter().map(|&row| row as usize) {
            if chances.values[row] <= 0.0 {
                return Err(Cause::NotIdentified.error(
                    "`sampling` gives a validated subject no chance of being validated. Correct it.",
                ));
            }
            phases.weights[row] = 1.0 / chances.values[row].min(1.0);
        }
        let first = model.fit(validated, Some(&phases.weights), None)?;
        if predictions.is_empty() && strata.is_none() {
            let full = wanted.then(|| first.influence()).transpose()?;
            let found = self.finish(
                first,
                full.map(|full| weighted(full, &validated, Some(&phases.weights))),
            )?;
            return Ok(Estimate { chances: Some(chances), weights: Some(phases.weights), ..found });
        }
        let first = first.maximum;
        if let ([(Place::Outcome, prediction)], Kind::Glm(_)) = (&predictions[..], model.data.kind)
        {
            if let Some(found) = Augmented::fit(&phases, prediction, &first)? {
                let (influence, maximum) =
                    (wanted.then(|| found.influence()).transpose()?, found.maximum);
                let values = model.to_natural() * &maximum.parameters;
                let (chances, weights) = (Some(chances), Some(phases.weights));
                return Ok(Estimate {
                    values,
                    maximum,
                    chances,
                    weights,
                    augmented: true,
                    influence,
                });
            }
        }
        let expected = if predictions.is_empty() || first.termination != Termination::Converged {
            Vec::new()
        } else {
            expected_scores(&phases, &predictions, &first.parameters)?
        };
        let parts = [Part::from(&[1.0][..])].into_iter().chain(*strata);
        let design = Design::of_parts(
            parts.chain(expected.iter().map(|own| Part::from(&own[..]))).collect(),
            sample,
        )?;
        let raked = Raked::new(&phases, &design)?;
        let fitted = model.fit(validated, Some(&raked.weights), Some(&first))?;
        let influence = wanted.then(|| raked.influence(&fitted, &predictions)).transpose()?;
        let found = self.finish(fitted, influence)?;
        Ok(Estimate { chances: Some(chances), weights: Some(raked.weights), ..found })
    }

    fn finish(&self, fitted: Fitted, influence: Option<Influence>) -> Result<Estimate> {
        let mut values = self.to_natural() * &fitted.maximum.parameters;
        if let Some((_, baseline)) = fitted.baseline_if(!self.model.slots.is_empty())? {
            values.extend(self.model.slots.iter().map(|&(_, slot)| baseline.hazard(slot)));
        }
        let maximum = fitted.maximum;
        Ok(Estimate { values, maximum, chances: None, weights: None, augmented: false, influence })
    }

    /// The estimates of a replicate, which fails unless they are all finite and determined.
    fn replicate(&self, sample: &Sample) -> Result<Vector> {
        let found = self.estimate(sample, false)?;
        match found.maximum.termination {
            Termination::Converged => Ok(found.values),
            _ => Err(Cause::NoConvergence.error("A replicate has no finite estimate.")),
        }
    }

    pub fn bootstrap(&self, sample: &Sample, replicates: usize, seed: u64) -> Result<Vec<Vector>> {
        let draws = bootstrap(sample, replicates, seed, |replicate| self.replicate(replicate))?;
        Ok(draws.into_iter().flatten().collect())
    }

    /// The covariance that `lm()`, `glm()` and `coxph()` give of an unweighted fit.
    pub fn model_covariance(&self, sample: &Sample, found: &Estimate) -> Matrix {
        let natural = self.to_natural();
        let mut dispersion = 1.0;
        if matches!(self.model.data.kind, Kind::Glm(Family::Gaussian)) {
            let size = sample.with_subset(&sample.select(|row| self.codes[row] >= 1)).size();
            dispersion =
                (-2.0 * found.maximum.evaluation.value).max(0.0) / (size - natural.nrows() as f64);
        }
        dispersion * &natural * &found.maximum.curvature.inverse * natural.transpose()
    }

    /// The sandwich. If fewer than `few` clusters hold validated subjects, each of those has in place of
    /// its influence the change that leaving it out makes, since it has drawn the working models and
    /// the weights towards itself. The factor G / (G - 1) is left to the interval.
    pub fn covariance(
        &self,
        sample: &Sample,
        values: &Vector,
        influence: &Influence,
        few: usize,
    ) -> Result<Matrix> {
        let unseen = &influence.unseen;
        let weighted = matches!(self.method, Method::Weighted { .. });
        let clusters = sample.clusters.filter(|_| weighted).unwrap_or_default();
        let mut informative: Vec<i32> =
            clusters.iter().zip(self.codes).filter(|own| *own.1 >= 1).map(|own| *own.0).collect();
        informative.sort_unstable();
        informative.dedup();
        if !(2..few).contains(&informative.len()) {
            return Ok(covariance(sample, &influence.columns)? + unseen);
        }
        let mut totals = cluster_totals(
            sample,
            values.len(),
            || (),
            |block: &Block, (), out: &mut [Lane]| {
                out.iter_mut()
                    .zip(&influence.columns)
                    .for_each(|(out, column)| *out = block.load(column));
            },
        )?;
        let without = parallel::map_with_progress(informative.len(), |j| {
            let count = |row: usize| sample.count(row) * f64::from(clusters[row] != informative[j]);
            self.replicate(
                &Sample::new(sample.rows)
                    .with_counts(&(0..sample.rows).map(count).collect::<Vec<_>>()),
            )
        })?;
        let scale = 1.0 - 1.0 / informative.len() as f64;
        for (cluster, without) in informative.iter().zip(without) {
            // One without which there is no estimate keeps its influence.
            let Ok(without) = without else { continue };
            (0..values.len()).for_each(|j| {
                totals[(*cluster as usize - 1, j)] = scale * (values[j] - without[j])
            });
        }
        let totals =
            Matrix::from_fn(totals.nrows(), totals.ncols(), |cluster, j| totals[(cluster, j)]);
        Ok(totals.tr_mul(&totals) + unseen)
    }
}

/// `sample` cut down to `rows`, which costs nothing if they are all of it.
fn only<'s>(sample: &Sample<'s>, rows: &'s [u32]) -> Sample<'s> {
    if rows.len() == sample.rows { *sample } else { sample.with_subset(rows) }
}

/// The influence on a fit whose weights, if it has any, are fixed.
fn weighted(full: Columns, validated: &Sample, weights: Option<&[f64]>) -> Influence {
    let spread_out = |own: &Vec<f64>| {
        let mut column = vec![0.0; validated.rows];
        for (at, value) in own.iter().enumerate() {
            let row = validated.row(at);
            column[row] = value * weights.map_or(1.0, |weights| weights[row]);
        }
        column
    };
    let unseen = Matrix::zeros(full.len(), full.len());
    Influence {
        columns: full.iter().map(spread_out).collect(),
        full,
        residuals: Vec::new(),
        unseen,
    }
}

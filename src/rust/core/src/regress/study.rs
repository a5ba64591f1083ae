//! From a study's data and working models to its estimates and their covariance.

use std::borrow::Cow;

use super::Data;
use super::augment::Augmented;
use super::departure::{Departure, shifted_fit, tilt};
use super::expected::Expectation;
use super::model::{Fitted, Kind, Model, Place};
use super::phases::{Influence, Phases};
use super::prediction::Prediction;
use super::rake::Raked;
use super::separate::Separate;
use super::standard::Standard;
use crate::effect::Cohort;
use crate::inference::tables::{Columns, covariance};
use crate::inference::{bootstrap, cluster_totals, unseen_share};
use crate::likelihood::{Design, Family, Maximum, Part, Termination};
use crate::numeric::lanes::Lane;
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::{Block, Sample};
use crate::working::{Chances, Flexible, Raking, Selection, Units};
use crate::{Cause, Result};

pub enum Method<'a> {
    /// The validated rows, with no weights but the design's.
    Plain,
    Weighted(Box<Weighted<'a>>),
    /// The validated are those with the exposure.
    Separate(Box<Separate<'a>>),
}

pub struct Weighted<'a> {
    pub selection: Selection<'a>,
    /// Rows that were validated together, and so keep one weight.
    pub units: Option<Units<'a>>,
    /// Each row's share of its subject's follow-up, if that is split.
    pub shares: Option<&'a [f64]>,
    /// Groups whose sizes the weights must reproduce.
    pub strata: Option<Part<'a>>,
    /// The model that predicts each of the `partial`. Without one they are not predicted.
    pub truth: Option<Flexible<'a>>,
    pub partial: Vec<Place>,
    /// Whether scores are expected at the fit to the imputed cohort, and not at the first weighted fit.
    pub impute_cohort: bool,
}

pub struct Study<'a> {
    model: Model<'a>,
    /// At least 1 for a validated row.
    codes: &'a [i32],
    method: Method<'a>,
    standard: Option<Standard<'a>>,
    departure: Option<Departure<'a>>,
    /// The parameters from which the search for a fit without chances starts.
    start: Option<Vector>,
}

pub struct Estimate<'a> {
    /// The coefficients, then any cumulative hazards or averages that were asked for.
    pub values: Vector,
    pub maximum: Maximum,
    pub chances: Option<Chances<'a>>,
    /// Each data row's final weight, if there are any, before its design weight.
    pub weights: Option<Vec<f64>>,
    /// The columns whose totals those were raked to, besides the strata.
    pub raked_to: Columns,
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
        Ok(Self { model, codes, method, standard: None, departure: None, start: None })
    }

    /// Every column must have a coefficient.
    pub fn with_standard(self, standard: Option<Standard<'a>>) -> Self {
        Self { standard, ..self }
    }

    /// It needs predictions, rows that were validated one by one, and neither hazards nor averages.
    pub fn with_departure(self, departure: Option<Departure<'a>>) -> Self {
        Self { departure, ..self }
    }

    /// Any `coefficients` of an earlier fit to the same rows.
    pub fn with_start(self, coefficients: Option<&[f64]>) -> Self {
        let known = coefficients
            .filter(|own| own.len() == self.kept().len())
            .map(Vector::from_column_slice);
        Self { start: known.and_then(|own| self.to_natural().lu().solve(&own)), ..self }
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

    pub fn selection(&self) -> Option<&Selection<'a>> {
        match &self.method {
            Method::Plain => None,
            Method::Weighted(own) => Some(&own.selection),
            Method::Separate(own) => Some(&own.reviews[0].selection),
        }
    }

    /// Its `influence` is there if it is `wanted`.
    pub fn estimate(&self, sample: &Sample, wanted: bool) -> Result<Estimate<'a>> {
        let rows = sample.select(|row| self.codes[row] >= 1);
        let (model, everyone, validated) = (&self.model, *sample, only(sample, &rows));
        let method = match &self.method {
            Method::Plain => {
                return self.weighted(
                    model.fit(validated, sample.weights(), self.start.as_ref())?,
                    everyone,
                    wanted,
                );
            }
            Method::Weighted(method) => method,
            Method::Separate(method) => {
                let (maximum, influence, chances) = method.fit(model, sample)?;
                let weights = chances.weights(&validated)?;
                let designed = with_design(&validated, &weights);
                let cohort = match &self.standard {
                    Some(own) if own.over_validated => {
                        Cohort { sample: validated, weights: Some(&designed) }
                    }
                    _ => Cohort::everyone(everyone),
                };
                let found = self.with_means(maximum, Some(influence), &cohort)?;
                return Ok(Estimate { weights: Some(weights), chances: Some(chances), ..found });
            }
        };
        let counts = method.shares.map(|shares| sample.counts_times(shares));
        let predicted_from = validated.with_any_counts(counts.as_deref());
        let predict = |truth| {
            let one = |&place| {
                Ok((place, Prediction::new(truth, model.data.values(place), &predicted_from)?))
            };
            method.partial.iter().map(one).collect::<Result<Vec<_>>>()
        };
        let (predictions, chances) = parallel::join(
            || method.truth.as_ref().map(predict).transpose(),
            || method.selection.chances(sample, self.codes, None),
        );
        let (mut predictions, chances) = (predictions?.unwrap_or_default(), chances?);
        let (mut weights, units, shares) =
            (chances.weights(&validated)?, method.units.as_ref(), method.shares);
        if let Some(Departure::Odds { place, lambda }) = self.departure {
            for (_, prediction) in predictions.iter_mut().filter(|own| own.0 == place) {
                tilt(prediction, model.data.values(place), lambda, &validated, &mut weights)?;
            }
        }
        let phases = Phases { model, everyone, validated, weights, units, shares, predicted_from };
        let found = self.corrected(&phases, method, &predictions, wanted)?;
        let weights = found.weights.or(Some(phases.weights));
        Ok(Estimate { chances: Some(chances), weights, ..found })
    }

    fn corrected(
        &self,
        phases: &Phases,
        method: &Weighted,
        predictions: &[(Place, Prediction)],
        wanted: bool,
    ) -> Result<Estimate<'a>> {
        let (model, validated) = (&self.model, phases.validated);
        let weights = with_design(&validated, &phases.weights);
        let first = model.fit(validated, Some(&weights), None)?;
        if predictions.is_empty() && method.strata.is_none() {
            return self.weighted(first, phases.everyone, wanted);
        }
        let first = first.maximum;
        let shifted =
            if let Some(Departure::Shifted(data)) = &self.departure { Some(data) } else { None };
        if let ([(Place::Outcome, prediction)], Kind::Glm(_)) = (predictions, model.data.kind) {
            if let Some(found) = Augmented::fit(phases, prediction, &first, shifted)? {
                let influence = wanted.then(|| found.influence()).transpose()?;
                let found =
                    self.with_means(found.maximum, influence, &Cohort::everyone(phases.everyone))?;
                return Ok(Estimate { augmented: true, ..found });
            }
        }
        let mut expected = Vec::new();
        if !predictions.is_empty() && first.termination == Termination::Converged {
            expected = Expectation::new(phases, predictions)?
                .scores(&first.parameters, method.impute_cohort)?;
        }
        expected.extend(phases.everyone.weights().map(|own| vec![1.0; own.len()]));
        expected.iter_mut().for_each(|column| phases.pool(&phases.everyone, column));
        let counts = phases.units.map(|units| units.shared_counts(&phases.everyone));
        let chosen = phases.everyone.with_any_counts(counts.as_deref());
        let columns: Vec<&[f64]> = expected.iter().map(Vec::as_slice).collect();
        let (design, rows) =
            (Raking::design(method.strata, &columns, &chosen)?, validated.select(|_| true));
        let raking = Raking::new(&design, chosen, &rows, &phases.weights)?;
        let raked = Raked { phases, raking: &raking };
        let found = if let Some(shifted) = shifted {
            let (maximum, influence) = shifted_fit(&raked, shifted, predictions, wanted)?;
            self.estimate_at(maximum, influence)
        } else {
            let weights = with_design(&validated, &raking.weights);
            let fitted = model.fit(validated, Some(&weights), first.as_start())?;
            let fitted = fitted.with_averages(self.standard.as_ref(), phases.everyone)?;
            let influence = wanted.then(|| raked.influence(&fitted, predictions)).transpose()?;
            self.finish(fitted, influence)?
        };
        Ok(Estimate { weights: Some(raking.weights), raked_to: expected, ..found })
    }

    /// The estimate of a fit whose weights, if it has any, are fixed.
    fn weighted(&self, fitted: Fitted, everyone: Sample, wanted: bool) -> Result<Estimate<'a>> {
        let fitted = fitted.with_averages(self.standard.as_ref(), everyone)?;
        let (validated, weights) = (fitted.sample, fitted.weights);
        let spread_out = |own: &Vec<f64>| {
            let mut column = vec![0.0; validated.rows()];
            for (at, value) in own.iter().enumerate() {
                let row = validated.row(at);
                column[row] = value * weights.map_or(1.0, |weights| weights[row]);
            }
            column
        };
        let influence = wanted.then(|| fitted.influence()).transpose()?.map(|full: Columns| {
            let columns = full.iter().map(spread_out).collect();
            Influence { columns, full, residuals: Vec::new(), unseen: None }
        });
        self.finish(fitted, influence)
    }

    fn finish(&self, fitted: Fitted, influence: Option<Influence>) -> Result<Estimate<'a>> {
        let baseline = fitted.baseline_if(!self.model.slots.is_empty())?;
        let mut found = self.estimate_at(fitted.maximum, influence);
        if let Some((_, baseline)) = baseline {
            found.values.extend(self.model.slots.iter().map(|&(_, slot)| baseline.hazard(slot)));
        }
        if let Some(own) = fitted.standardised {
            if let Some(influence) = found.influence.as_mut().filter(|_| !fitted.own_averages) {
                own.add_deviations(&mut influence.columns, |row| (row, fitted.sample.weight(row)));
            }
            found.values.extend(own.averages.values);
        }
        Ok(found)
    }

    /// The estimate of equations that are no weighted fit, with any averages over the `cohort`.
    fn with_means(
        &self,
        maximum: Maximum,
        influence: Option<Influence>,
        cohort: &Cohort,
    ) -> Result<Estimate<'a>> {
        let mut found = self.estimate_at(maximum, influence);
        if let Some(standard) = &self.standard {
            let own = standard.at(&self.model, &found.maximum, None, cohort)?;
            if let Some(influence) = &mut found.influence {
                own.extend(influence);
                let weight = |row: usize| cohort.weights.map_or(1.0, |weights| weights[row]);
                own.add_deviations(&mut influence.columns, |row| (row, weight(row)));
            }
            found.values.extend(own.averages.values);
        }
        Ok(found)
    }

    fn estimate_at(&self, maximum: Maximum, influence: Option<Influence>) -> Estimate<'a> {
        let (values, raked_to) = (self.to_natural() * &maximum.parameters, Vec::new());
        Estimate {
            values,
            maximum,
            chances: None,
            weights: None,
            raked_to,
            augmented: false,
            influence,
        }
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
            let size =
                sample.with_subset(&sample.select(|row| self.codes[row] >= 1)).unweighted_size();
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
        let split = matches!(&self.method, Method::Weighted(own) if own.shares.is_some());
        let subjects = covariance(
            &sample.with_clusters(sample.clusters().filter(|_| split)),
            &influence.columns,
        )?;
        // Averages are allowed as much as the coefficients are, however many are asked for.
        let size = self.kept().len() + self.model.slots.len();
        let own = |matrix: &Matrix| matrix.view((0, 0), (size, size)).clone_owned();
        let unseen = match &influence.unseen {
            Some(unseen) => unseen_share(&own(&subjects), &own(unseen)) * unseen,
            None => Matrix::zeros(values.len(), values.len()),
        };
        if sample.clusters().is_none() {
            return Ok(subjects + unseen);
        }
        let weighted = self.selection().is_some() && sample.strata().is_none();
        let clusters = sample.clusters().filter(|_| weighted).unwrap_or_default();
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
            let count = |row: usize| {
                sample.unweighted_count(row) * f64::from(clusters[row] != informative[j])
            };
            self.replicate(&sample.replicate(&(0..sample.rows()).map(count).collect::<Vec<_>>()))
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
    if rows.len() == sample.rows() { *sample } else { sample.with_subset(rows) }
}

/// Each data row's weight times its design weight.
fn with_design<'w>(sample: &Sample, weights: &'w [f64]) -> Cow<'w, [f64]> {
    match sample.weights() {
        Some(design) => weights.iter().zip(design).map(|(own, design)| own * design).collect(),
        None => weights.into(),
    }
}

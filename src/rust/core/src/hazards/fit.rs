//! Fitting cause-specific proportional hazards.

use super::baseline::Baseline;
use super::classification::Classification;
use super::model::HazardTerms;
use super::nonparametric::FollowUp;
use super::rows::{Rows, Truth, events};
use super::stages::{Borrowed, FirstStage, PredictiveValues};
use super::variance::{Fit, Layout, Natural, check_size, constant_start, infer};
use crate::Result;
use crate::likelihood::{
    Design, Likelihood, Maximum, Objective, Predictors, Termination, maximise,
};
use crate::numeric::lanes::{dot, exp, ln};
use crate::numeric::linear::Vector;
use crate::numeric::sample::Block;

/// About this many rows give the starting values.
const PILOT_ROWS: usize = 10_000;

/// Swapping two causes is not pursued if it costs each subject more log-likelihood than this.
const HOPELESS_SWAP: f64 = 0.05;

/// How the recorded causes are corrected.
#[derive(Clone, Copy)]
pub enum Correction<'a> {
    /// They are taken as true (Mpofu 3.1).
    None,
    /// Mpofu 3.3.
    PlugIn(&'a Borrowed<'a>),
    /// Mpofu 4.3.
    Predictive(&'a PredictiveValues<'a>),
    /// Gravel's L2b. Given the columns of a model for missing an event, his L1 and L2, which do not
    /// allow delayed entry. These models' coefficients follow the hazards'.
    Joint { classification: &'a Classification<'a>, missed: Option<&'a [&'a [f64]]> },
}

pub struct Hazards<'a> {
    pub follow_up: FollowUp<'a>,
    pub baseline: Baseline,
    pub columns: Vec<&'a [f64]>,
    /// Whether the first column is the intercept.
    pub intercept: bool,
}

impl Hazards<'_> {
    /// The coefficients go cause by cause: the columns', then the logs of the shapes.
    pub fn fit(&self, correction: Correction, influence: bool) -> Result<Fit> {
        let FollowUp { sample, recorded, causes, .. } = self.follow_up;
        let (classification, missed) = match correction {
            Correction::Joint { classification, missed } => (Some(classification), missed),
            _ => (None, None),
        };
        let (design, constant) = (Design::new(self.columns.clone(), &sample)?, Design::intercept());
        let own =
            [vec![(&design, self.columns.len())], vec![(&constant, 1); self.baseline.shapes()]];
        let mut offered = own.concat().repeat(causes);
        let hazards = Layout::new(offered.clone()).predictors;
        let errors = classification.map(|model| model.designs(&sample)).transpose()?;
        offered
            .extend(classification.zip(errors.as_ref()).into_iter().flat_map(|(m, d)| m.offer(d)));
        let missing = missed.map(|columns| Design::new(columns.to_vec(), &sample)).transpose()?;
        offered.extend(missing.as_ref().zip(missed.map(<[_]>::len)));
        let layout = Layout::new(offered);
        check_size(layout.predictors.count(), layout.predictors.dimension())?;

        let origin = if self.intercept { self.mean_log_time()? } else { 0.0 };
        let baseline = self.baseline.shifted(origin);
        let exit = self.log_times(self.follow_up.exit, origin)?;
        let entry = self.follow_up.entry.map(|entry| self.log_times(entry, origin)).transpose()?;
        let plain = || HazardTerms {
            baseline: &baseline,
            causes,
            recorded,
            exit: &exit,
            entry: entry.as_deref(),
            origin,
            classify: None,
            missed: None,
        };
        let mut start = Vector::zeros(layout.predictors.dimension());
        start.rows_mut(0, hazards.dimension()).copy_from(&self.start(plain(), hazards.clone())?);

        let (truth, stage): (_, Option<&dyn FirstStage>) = match correction {
            Correction::None => (Truth::Given(recorded), None),
            Correction::PlugIn(borrowed) => (borrowed.mix(&sample)?, Some(borrowed)),
            Correction::Predictive(predictive) => (predictive.impute()?, Some(predictive)),
            Correction::Joint { classification, .. } => {
                (Truth::Latent { recorded, truth: classification.study.truth }, None)
            }
        };
        let terms = HazardTerms {
            classify: classification.map(Classification::terms),
            missed: missed.and(classification).map(|model| model.study.truth),
            ..plain()
        };
        // Events that were found to be missed need a quadrature, so they get blocks of their own.
        let order = terms.missed.map(|truth| {
            let found = |row: usize| recorded[row] == 0 && truth[row] > 0;
            [sample.select(|row| !found(row)), sample.select(found)].concat()
        });
        let likelihood = Likelihood {
            model: Rows { terms, truth },
            predictors: layout.predictors.clone(),
            sample: order.as_ref().map_or(sample, |order| sample.with_subset(order)),
        };
        let first = maximise(&likelihood, start)?;
        let maxima = match correction {
            Correction::PlugIn(_) => labellings(&likelihood, first, causes)?,
            _ => vec![first],
        };
        let natural = |maximum: &Maximum| {
            let mut natural = layout.natural(maximum);
            self.restore_origin(&mut natural, &hazards, origin);
            natural
        };
        let (best, tabulate) = (&maxima[0], influence.then_some(&sample));
        let mut fit = infer(&likelihood, best, stage, natural(best), tabulate)?;
        fit.allow_for(
            maxima[1..]
                .iter()
                .map(|other| (other.evaluation.value, natural(other).estimates))
                .collect(),
        );
        Ok(fit)
    }

    /// Log time is counted from here, so that the search is the same in any unit of time.
    fn mean_log_time(&self) -> Result<f64> {
        let FollowUp { sample, exit, .. } = self.follow_up;
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let logs = ln(&block.load(exit).map(|time| time.max(f64::MIN_POSITIVE)));
            totals[0] += dot(&block.counts, &logs);
        };
        Ok(sample.sum_blocks(1, || (), add)?[0] / sample.size())
    }

    fn log_times(&self, times: &[f64], origin: f64) -> Result<Vec<f64>> {
        self.follow_up.sample.tabulate(
            1,
            || (),
            |block, (), out| {
                out[0] = ln(&block.load(times)).map(|log| log - origin);
            },
        )
    }

    /// Moves `shape * origin` out of each intercept, so that it refers to time one.
    fn restore_origin(&self, natural: &mut Natural, predictors: &Predictors, origin: f64) {
        let free = self.baseline.shapes();
        for cause in (0..self.follow_up.causes).filter(|_| self.intercept) {
            let own = predictors.parameters(cause * (1 + free));
            let shift = origin * if free == 0 { 1.0 } else { natural.estimates[own.end].exp() };
            natural.estimates[own.start] -= shift;
            if free > 0 {
                natural.jacobian[(own.start, own.end)] -= shift;
            }
        }
    }

    /// The uncorrected fit to some of the rows, or else constant and equal hazards.
    fn start(&self, terms: HazardTerms, predictors: Predictors) -> Result<Vector> {
        let FollowUp { sample, recorded, causes, .. } = self.follow_up;
        let totals = sample.sum_blocks(
            2,
            || (),
            |block, (), totals| {
                totals[0] += dot(&block.counts, &events(block, recorded));
                totals[1] += dot(&block.counts, &exp(&block.load(terms.exit)));
            },
        )?;
        let mut levels = vec![0.0; 1 + self.baseline.shapes()];
        levels[0] = (totals[0] / totals[1] / causes as f64).ln();
        let crude = constant_start(&predictors, &sample, &levels.repeat(causes))?;
        let rows: Vec<u32> =
            (0..sample.rows as u32).step_by(1 + sample.rows / PILOT_ROWS).collect();
        let model = Rows { terms, truth: Truth::Given(recorded) };
        let pilot = Likelihood { model, predictors, sample: sample.with_subset(&rows) };
        let found = maximise(&pilot, crude.clone())?;
        Ok(if found.termination == Termination::Converged { found.parameters } else { crude })
    }
}

/// The maxima that are reached by swapping two causes' parameters in `first`, the highest first.
/// With no validated subject to pin the labels, records that barely tell two causes apart leave a
/// maximum for each labelling.
fn labellings(likelihood: &dyn Objective, first: Maximum, causes: usize) -> Result<Vec<Maximum>> {
    let width = first.parameters.len() / causes;
    let floor = first.evaluation.value - HOPELESS_SWAP * likelihood.size();
    let mut maxima = vec![first];
    for (k, l) in (0..causes).flat_map(|k| (0..k).map(move |l| (k, l))) {
        let mut swapped = maxima[0].parameters.clone();
        (0..width).for_each(|j| swapped.swap_rows(k * width + j, l * width + j));
        if likelihood.evaluate(&swapped)?.value > floor {
            let found = maximise(likelihood, swapped)?;
            let new =
                maxima.iter().all(|known| (&known.parameters - &found.parameters).amax() > 1e-3);
            if new && found.termination == Termination::Converged {
                maxima.push(found);
            }
        }
    }
    maxima.sort_by(|a, b| b.evaluation.value.total_cmp(&a.evaluation.value));
    Ok(maxima)
}

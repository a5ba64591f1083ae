//! Fitting cause-specific proportional hazards.

use super::baseline::Baseline;
use super::classification::Classification;
use super::first_stage::FirstStage;
use super::missed::Missed;
use super::model::HazardTerms;
use super::rows::{Rows, Truth, events};
use super::stages::{Borrowed, PredictiveValues};
use super::study::FollowUp;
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
    /// Gravel's L2b. Given a model for missing an event, his L1 and L2, which do not
    /// allow delayed entry. These models' coefficients follow the hazards'.
    Joint { classification: &'a Classification<'a>, missed: Option<Misses<'a>> },
}

/// The model for missing an event.
#[derive(Clone, Copy)]
pub struct Misses<'a> {
    pub columns: &'a [&'a [f64]],
    /// As in [`Missed`].
    pub rates: &'a [i32],
}

/// Where the search starts. Coefficients are those of all the columns offered, aliased or not.
#[derive(Clone, Copy)]
pub enum Search<'a> {
    Fresh,
    From(&'a [f64]),
    /// One Newton step from a smaller model's fit, with the covariance at that fit. Wald's test of
    /// what was added is then the score test.
    OneStep(&'a [f64]),
}

pub struct Hazards<'a> {
    pub follow_up: FollowUp<'a>,
    pub baseline: Baseline,
    pub columns: Vec<&'a [f64]>,
    /// Whether the first column is the intercept.
    pub intercept: bool,
    /// A constant and what else the log shapes may depend on, for a test of proportional hazards by
    /// [`Search::OneStep`]. The likelihood is right only where they depend on none of it.
    pub shape_columns: Vec<&'a [f64]>,
    pub search: Search<'a>,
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
        let shape = match self.shape_columns.len() {
            1 => Design::intercept(),
            _ => Design::new(self.shape_columns.clone(), &sample)?,
        };
        let shapes = vec![(&shape, self.shape_columns.len()); self.baseline.shapes()];
        let own = [vec![(&design, self.columns.len())], shapes];
        let mut offered = own.concat().repeat(causes);
        let hazards = Layout::new(offered.clone()).predictors;
        let errors = classification.map(|model| model.designs(&sample)).transpose()?;
        offered
            .extend(classification.zip(errors.as_ref()).into_iter().flat_map(|(m, d)| m.offer(d)));
        let missing = missed.map(|own| Design::new(own.columns.to_vec(), &sample)).transpose()?;
        offered.extend(missing.as_ref().zip(missed.map(|own| own.columns.len())));
        let one_rate = Layout::new(offered.clone()).predictors;
        let missed = missed
            .zip(classification)
            .map(|(own, model)| Missed { study: model.study, rates: own.rates });
        offered.extend(vec![(&constant, 1); missed.map_or(0, |own| own.contrasts())]);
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
        let (truth, stage): (_, Option<&dyn FirstStage>) = match correction {
            Correction::None => (Truth::Given(recorded), None),
            Correction::PlugIn(borrowed) => (borrowed.mix(&sample)?, Some(borrowed)),
            Correction::Predictive(predictive) => (predictive.impute()?, Some(predictive)),
            Correction::Joint { classification, .. } => {
                (Truth::Latent { recorded, truth: classification.study.truth }, None)
            }
        };
        let classify = || classification.map(Classification::terms);
        let order = missed.map(|missed| missed.order());
        let visit = order.as_ref().map_or(sample, |order| sample.with_subset(order));
        let likelihood = Likelihood {
            model: Rows { terms: HazardTerms { classify: classify(), missed, ..plain() }, truth },
            predictors: layout.predictors.clone(),
            sample: visit,
        };
        let fresh = || {
            let mut start =
                self.start(plain(), hazards.clone())?.resize_vertically(one_rate.dimension(), 0.0);
            // One rate for all causes is far cheaper to fit, and comes close.
            if let Some(missed) = missed.filter(|missed| !missed.is_common()) {
                let (rates, truth) = (vec![1; causes], missed.study.truth);
                let missed = Some(Missed { rates: &rates, ..missed });
                let terms = HazardTerms { classify: classify(), missed, ..plain() };
                let model = Rows { terms, truth: Truth::Latent { recorded, truth } };
                let predictors = one_rate.clone();
                start =
                    maximise(&Likelihood { model, predictors, sample: visit }, start)?.parameters;
            }
            maximise(&likelihood, start.resize_vertically(layout.predictors.dimension(), 0.0))
        };
        let given = |coefficients| &layout.coordinates * self.move_origin(coefficients, origin);
        let maxima = match (self.search, correction) {
            (Search::Fresh, Correction::PlugIn(_)) => labellings(&likelihood, fresh()?, causes)?,
            (Search::Fresh, _) => vec![fresh()?],
            (Search::From(start), _) => vec![maximise(&likelihood, given(start))?],
            (Search::OneStep(start), _) => vec![standing_at(&likelihood, given(start))?],
        };
        let natural = |maximum: &Maximum| {
            let mut natural = layout.natural(maximum);
            self.restore_origin(&mut natural, &hazards, origin);
            natural
        };
        let (best, tabulate) = (&maxima[0], influence.then_some(&sample));
        let mut reported = natural(best);
        if let Search::OneStep(_) = self.search {
            reported.estimates +=
                &reported.jacobian * (&best.curvature.inverse * &best.evaluation.score);
        }
        let mut fit = infer(&likelihood, best, stage, reported, tabulate)?;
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
        Ok(sample.sum_blocks(1, || (), add)?[0] / sample.unweighted_size())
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

    /// The reverse of that, for coefficients of all the columns offered.
    fn move_origin(&self, coefficients: &[f64], origin: f64) -> Vector {
        let mut moved = Vector::from_column_slice(coefficients);
        let (width, free) = (self.columns.len(), self.baseline.shapes() * self.shape_columns.len());
        for first in (0..self.follow_up.causes).map(|cause| cause * (width + free)) {
            moved[first] += origin * if free == 0 { 1.0 } else { moved[first + width].exp() };
        }
        moved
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
            (0..sample.rows() as u32).step_by(1 + sample.rows() / PILOT_ROWS).collect();
        let model = Rows { terms, truth: Truth::Given(recorded) };
        let pilot = Likelihood { model, predictors, sample: sample.with_subset(&rows) };
        let found = maximise(&pilot, crude.clone())?;
        Ok(if found.termination == Termination::Converged { found.parameters } else { crude })
    }
}

/// A point, treated as if it were the maximum.
fn standing_at(likelihood: &dyn Objective, parameters: Vector) -> Result<Maximum> {
    let evaluation = likelihood.evaluate(&parameters)?;
    let curvature = evaluation.inverse_information(likelihood.size());
    Ok(Maximum {
        parameters,
        evaluation,
        curvature,
        termination: Termination::Converged,
        iterations: 0,
    })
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

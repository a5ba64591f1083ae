//! Information as a sum of squared scores, for planning a study and for judging identification.
//!
//! A record gives the square of its score. Validating it adds the posterior variance of the score
//! that the truth would give. These are the terms of Gravel's (2.17).

use super::Layout;
use super::model::{Outcomes, PREDICTORS, joint_terms, sum_out_truth};
use crate::Result;
use crate::likelihood::{Derivatives, Evaluation, Likelihood, Objective, Restricted, RowModel};
use crate::numeric::lanes::{Lane, ONE, ZERO, add_product, exp, lane};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

/// Which information the driver is to add up. Its "log-likelihood" is then an expected count.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source<'a> {
    /// Expected of the records alone. Counts the recorded events.
    Records,
    /// Expected of validating every record with this value. Counts the wrong ones among them.
    Validation { event: bool },
    /// Of the records and the validation that a study has, whatever truths it found.
    Study(Outcomes<'a>),
}

/// What follows from a given record.
struct Record {
    probability: Lane,
    score: Vec<Lane>,
    /// P(truth | record), for a true non-event and a true event.
    posterior: Vec<Lane>,
    /// A true event's score less a true non-event's.
    gap: Vec<Lane>,
}

impl Record {
    fn new(linear: &[Lane], recorded: &Lane) -> Self {
        let parts = joint_terms(linear, recorded);
        let mut sum = Derivatives::zeros(PREDICTORS);
        let posterior = sum_out_truth(&parts, &mut sum);
        let gap = (0..PREDICTORS).map(|j| lane(|i| parts[1].first[j][i] - parts[0].first[j][i]));
        Self { probability: exp(&sum.value), score: sum.first, posterior, gap: gap.collect() }
    }

    fn add_validation(&self, weight: &Lane, out: &mut Derivatives) {
        let weight = lane(|i| weight[i] * self.posterior[0][i] * self.posterior[1][i]);
        add_square(&weight, &self.gap, out);
    }
}

fn add_square(weight: &Lane, score: &[Lane], out: &mut Derivatives) {
    for j in 0..PREDICTORS {
        let scaled = lane(|i| -weight[i] * score[j][i]);
        for l in 0..=j {
            add_product(out.second_mut(j, l), &scaled, &score[l]);
        }
    }
}

impl RowModel for Source<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        *out = Derivatives::zeros(PREDICTORS);
        match *self {
            Source::Records => {
                let records = [Record::new(linear, &ZERO), Record::new(linear, &ONE)];
                for record in &records {
                    add_square(&record.probability, &record.score, out);
                }
                out.value = records[1].probability;
            }
            Source::Validation { event } => {
                let record = Record::new(linear, if event { &ONE } else { &ZERO });
                record.add_validation(&record.probability, out);
                let wrong = &record.posterior[usize::from(!event)];
                out.value = lane(|i| record.probability[i] * wrong[i]);
            }
            Source::Study(outcomes) => {
                let record = Record::new(linear, &outcomes.recorded_events(block));
                add_square(&ONE, &record.score, out);
                record.add_validation(&block.map(|row| f64::from(outcomes.is_validated(row))), out);
            }
        }
    }
}

impl Source<'_> {
    pub(super) fn total(self, layout: &Layout, sample: Sample, at: &Vector) -> Result<Evaluation> {
        let likelihood = Likelihood { model: self, predictors: layout.predictors(), sample };
        Restricted::spanned(&likelihood, layout.directions.clone()).evaluate(at)
    }
}

/// What to expect of a cohort. Validating the fractions `f1` of its recorded events and `f0` of the
/// rest gives the information `records + f1 events + f0 non_events` in the layout's parameters.
#[derive(Clone, Debug)]
pub struct Planning {
    pub records: Matrix,
    pub events: Matrix,
    pub non_events: Matrix,
    pub recorded_events: f64,
    pub false_positives: f64,
    pub false_negatives: f64,
}

/// Averages over the covariates of `sample` at the given `coefficients`.
pub fn plan(layout: &Layout, sample: Sample, coefficients: &Vector) -> Result<Planning> {
    let at = &layout.to_parameters * coefficients;
    let records = Source::Records.total(layout, sample, &at)?;
    let events = Source::Validation { event: true }.total(layout, sample, &at)?;
    let non_events = Source::Validation { event: false }.total(layout, sample, &at)?;
    Ok(Planning {
        recorded_events: records.value,
        false_positives: events.value,
        false_negatives: non_events.value,
        records: records.information,
        events: events.information,
        non_events: non_events.information,
    })
}

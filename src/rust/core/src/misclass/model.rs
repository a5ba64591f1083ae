//! One subject's likelihood: Gravel's (4.1) if not validated, and one of its two terms otherwise.
//!
//! The predictors are the log-odds of a true event, the log-odds of a recorded event for a true
//! non-event, and what a true event adds to the latter.

use multiversion::multiversion;

use crate::likelihood::{Binary, Derivatives, Link, RowModel};
use crate::numeric::lanes::{Lane, lane, logistic};
use crate::numeric::sample::Block;

pub(super) const PREDICTORS: usize = 3;
const NON_EVENT: i32 = 1;
const EVENT: i32 = 2;

/// Codes are 1 for a non-event and 2 for an event. Any other `truth` is not validated.
#[derive(Clone, Copy, Debug)]
pub struct Outcomes<'a> {
    pub truth: &'a [i32],
    pub recorded: &'a [i32],
}

impl Outcomes<'_> {
    pub(super) fn is_validated(&self, row: usize) -> bool {
        matches!(self.truth[row], NON_EVENT | EVENT)
    }

    pub(super) fn recorded_events(&self, block: &Block) -> Lane {
        block.indicator(self.recorded, EVENT)
    }
}

/// With the single predictor of a model that has no error part, this is plain logistic regression.
impl RowModel for Outcomes<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        if linear.len() < PREDICTORS {
            let plain = Binary { link: Link::Logit, codes: self.truth, lowest_event: EVENT };
            return plain.evaluate(block, linear, out);
        }
        let mut parts = joint_terms(linear, &self.recorded_events(block));
        for (part, other) in parts.iter_mut().zip([EVENT, NON_EVENT]) {
            let ruled_out = block.indicator(self.truth, other);
            part.value =
                lane(|i| if ruled_out[i] == 1.0 { f64::NEG_INFINITY } else { part.value[i] });
        }
        sum_out_truth(&parts, out);
    }
}

/// The log of P(truth, `recorded`) with its derivatives, for a true non-event and a true event.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn joint_terms(linear: &[Lane], recorded: &Lane) -> [Derivatives; 2] {
    let risk = logistic(&linear[0]);
    let log_spared = risk.log_likelihood(&linear[0], &lane(|_| 0.0));
    let mut parts = [Derivatives::zeros(PREDICTORS), Derivatives::zeros(PREDICTORS)];
    for (part, truth) in parts.iter_mut().zip([0.0, 1.0]) {
        let log_odds = lane(|i| linear[1][i] + truth * linear[2][i]);
        let record = logistic(&log_odds);
        let (p, q) = (&record.probability, &record.complement);
        let log_record = record.log_likelihood(&log_odds, recorded);
        part.value = lane(|i| log_spared[i] + truth * linear[0][i] + log_record[i]);
        part.first[0] = lane(|i| truth * risk.complement[i] - (1.0 - truth) * risk.probability[i]);
        part.first[1] = lane(|i| recorded[i] * q[i] - (1.0 - recorded[i]) * p[i]);
        *part.second_mut(0, 0) = lane(|i| -risk.probability[i] * risk.complement[i]);
        let curvature = lane(|i| -p[i] * q[i]);
        *part.second_mut(1, 1) = curvature;
        if truth == 1.0 {
            part.first[2] = part.first[1];
            *part.second_mut(2, 1) = curvature;
            *part.second_mut(2, 2) = curvature;
        }
    }
    parts
}

/// Writes the log of the terms' sum, and returns the posterior share of each.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn sum_out_truth(parts: &[Derivatives; 2], out: &mut Derivatives) -> Vec<Lane> {
    out.set_mixture(parts)
}

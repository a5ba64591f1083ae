//! The full likelihood, in which an incomplete case sums over the subtypes that it may have.

use super::cases::{Posterior, Subjects};
use super::layout::{Layout, add_outer, symmetric};
use crate::Result;
use crate::likelihood::{Evaluation, Maximum, Objective, Shrunk, maximise};
use crate::numeric::lanes::{Lane, ZERO, add_scaled, dot, softmax};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::{Block, Sample};

#[derive(Clone, Copy)]
pub struct FullLikelihood<'a> {
    pub layout: &'a Layout<'a>,
    pub subjects: &'a Subjects<'a>,
    /// Is it that of the cases' traits alone, given that they are cases?
    pub among_cases: bool,
    /// If the cases' subtypes are imputed, the sum of their features. No row then has a posterior.
    pub imputed: Option<&'a Vector>,
}

pub struct Rows {
    pub basis: Vec<Lane>,
    /// Each subtype's probability, given the covariates.
    pub risks: Vec<Lane>,
    /// The log of one plus the total odds.
    log_total: Lane,
    pub posterior: Option<Posterior>,
}

impl<'a> FullLikelihood<'a> {
    pub fn new(layout: &'a Layout<'a>, subjects: &'a Subjects<'a>) -> Self {
        Self { layout, subjects, among_cases: false, imputed: None }
    }

    pub fn among_cases(layout: &'a Layout<'a>, subjects: &'a Subjects<'a>) -> Self {
        Self { among_cases: true, ..Self::new(layout, subjects) }
    }

    /// Among cases, an effect that all subtypes share is flat, and a slight ridge holds it still.
    pub fn maximise(&self) -> Result<Maximum> {
        let size = self.size();
        let ridge = if self.among_cases { 1e-11 * size } else { 0.0 };
        maximise(&Shrunk { objective: self, ridge, size }, self.start())
    }

    pub fn sample(&self) -> Sample<'a> {
        if self.among_cases { self.subjects.cases() } else { self.subjects.everyone() }
    }

    /// No effects, and the cases spread evenly over the subtypes.
    fn start(&self) -> Vector {
        let odds = self.size()
            / self.subjects.controls().unweighted_size()
            / self.layout.subtypes() as f64;
        let mut start = Vector::zeros(self.layout.kept.len());
        start[0] = odds.ln() / self.layout.span[(0, 0)];
        start
    }

    pub fn rows(&self, block: &Block, slopes: &Matrix) -> Rows {
        let (basis, mut risks) = self.layout.predict(block, slopes);
        let posterior =
            self.imputed.map_or_else(|| self.subjects.posterior(block, &risks), |_| None);
        risks.extend((!self.among_cases).then_some(ZERO));
        let log_total = softmax(&mut risks);
        risks.truncate(self.layout.subtypes());
        Rows { basis, risks, log_total, posterior }
    }

    /// One subject's score for each row of a block, a lane for each feature.
    pub fn scores(&self, block: &Block, slopes: &Matrix) -> Vec<Lane> {
        let Rows { basis, risks, posterior, .. } = self.rows(block, slopes);
        let mut residuals = posterior.map_or_else(|| vec![ZERO; risks.len()], |found| found.shares);
        residuals.iter_mut().zip(&risks).for_each(|(own, risk)| add_scaled(own, -1.0, risk));
        self.layout.weigh_features(&basis, &residuals)
    }
}

impl Objective for FullLikelihood<'_> {
    /// The cases carry the information, however many controls there are.
    fn size(&self) -> f64 {
        self.subjects.cases().unweighted_size()
    }

    /// The information is the features' covariance under the risks, less that under the posterior.
    fn evaluate(&self, parameters: &Vector) -> Result<Evaluation> {
        let layout = self.layout;
        let (slopes, size) = (layout.slopes(parameters), layout.features());
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let Rows { basis, mut risks, log_total, posterior } = self.rows(block, &slopes);
            let (value, totals) = totals.split_at_mut(1);
            let (moments, outer) = totals.split_at_mut(layout.moments());
            value[0] -= dot(&block.counts, &log_total);
            add_outer(&block.counts.map(|n| -n), &layout.weigh_features(&basis, &risks), outer);
            if let Some(Posterior { shares, log_odds }) = posterior {
                value[0] += dot(&block.counts, &log_odds);
                add_outer(&block.counts, &layout.weigh_features(&basis, &shares), outer);
                risks.iter_mut().zip(&shares).for_each(|(own, share)| add_scaled(own, -1.0, share));
            }
            layout.add_moments(&basis, &block.counts, &risks, moments);
        };
        let width = 1 + layout.moments() + size * size;
        let totals = self.sample().sum_blocks(width, || (), add)?;
        let (moments, outer) = totals[1..].split_at(layout.moments());
        let (mut excess, products) = layout.expand_moments(moments);
        let mut value = totals[0];
        if let Some(imputed) = self.imputed {
            value += imputed.dot(&(&layout.span * parameters));
            excess -= imputed;
        }
        let information = products + symmetric(size, outer);
        Ok(Evaluation {
            value,
            score: -layout.span.tr_mul(&excess),
            information: layout.span.transpose() * information * &layout.span,
        })
    }
}

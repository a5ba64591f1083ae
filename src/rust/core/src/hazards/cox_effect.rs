//! The standardised cumulative incidence of cause-specific Cox models, with the infinitesimal jackknife.

use super::cox_fit::{CauseFit, CoxHazards, Space};
use crate::Result;
use crate::effect::{CauseModel, Cohort, Effect, curves};
use crate::inference::{spread, unseen_share, unseen_variance};
use crate::numeric::lanes::{Lane, ONE, ZERO};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Block;

impl CoxHazards<'_> {
    /// The estimates of [`curves`], and their covariance.
    pub fn standardise(&self, effect: &Effect) -> Result<(Vec<f64>, Matrix)> {
        self.with_fits(|fits| {
            let (sample, cox) = (self.follow_up.sample, fits[0].cox);
            let (cohort, space) = (Cohort::everyone(sample), || Space::new(&cox));
            let models: Vec<_> = fits.iter().map(CauseFit::model).collect();
            let (averages, slopes) = curves(effect, &cohort, &models)?;
            let influence = |block: &Block, space: &mut Space, out: &mut [Lane]| {
                averages.load(&cohort, block, out);
                for (fit, slopes) in fits.iter().zip(&slopes) {
                    fit.scores(block, space);
                    let weights = [&block.load(fit.varying), &space.rows.risk_weight];
                    let at = (block, &space.rows);
                    slopes.add_influence(&fit.model(), at, &space.scores, weights, out);
                }
            };
            let count = averages.values.len();
            let mut covariance = spread(&sample, count, space, influence)?.covariance;
            for ((fit, slopes), unseen) in
                fits.iter().zip(&slopes).zip(self.shares.unseen.iter().flatten())
            {
                let shifts = |block: &Block, space: &mut Space, out: &mut [Lane]| {
                    fit.scores(block, space);
                    out.fill(ZERO);
                    let at = (block, &space.rows);
                    slopes.add_influence(&fit.model(), at, &space.event, [&ONE, &ZERO], out);
                    block.map(|row| unseen[row] * sample.weight(row).powi(2))
                };
                let rows = sample.select(|row| unseen[row] > 0.0);
                covariance += fit.unseen_share(unseen)?
                    * unseen_variance(&sample.with_subset(&rows), count, space, shifts)?;
            }
            Ok((averages.values, covariance))
        })
    }
}

impl CauseFit<'_> {
    fn model(&self) -> CauseModel<'_> {
        CauseModel { cox: self.cox, baseline: &self.baseline, maximum: &self.maximum }
    }

    /// How much of the `unseen` variance the coefficients allow for, and so whatever is made from them.
    fn unseen_share(&self, unseen: &[f64]) -> Result<f64> {
        if self.cox.dimension() == 0 {
            return Ok(1.0);
        }
        let influence = |block: &Block, space: &mut Space, out: &mut [Lane]| {
            out.copy_from_slice(&self.influence(block, space))
        };
        let seen =
            spread(&self.cox.sample, self.cox.dimension(), || Space::new(&self.cox), influence)?;
        Ok(unseen_share(&seen.covariance, &self.unseen_variance(unseen)?))
    }
}

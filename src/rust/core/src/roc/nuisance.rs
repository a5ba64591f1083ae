//! What estimated censoring weights and a reference's counted rates add to a variance.

use super::gradient::Term;
use super::weighting::{Estimator, Fitted, Models, Weighting};
use super::weights::{Local, fill_local};
use crate::Result;
use crate::inference::Spread;
use crate::numeric::lanes::{Lane, ZERO, lane, weighted};
use crate::numeric::linear::Vector;
use crate::numeric::sample::Block;

impl Weighting<'_> {
    /// For each term, each row's influence through estimated chances. Only IPW has a slope in them where the
    /// model of the event is right.
    pub(super) fn censoring_credits(
        &self,
        fitted: &Fitted,
        terms: &[Term],
    ) -> Result<Vec<Vec<f64>>> {
        let (Models::Censored(follow_up), Some(followed)) = (&self.models, &fitted.followed) else {
            return Ok(Vec::new());
        };
        if self.estimator != Estimator::InverseProbability || followed.strata.is_empty() {
            return Ok(Vec::new());
        }
        let each = |term: &Term| {
            let fill =
                |block: &Block, (local, gradient): &mut (Local, [Lane; 2]), out: &mut [Lane]| {
                    fill_local(self, &[], fitted, block, local);
                    term.gradient.fill(block, gradient);
                    out[0] = lane(|i| (0..2).map(|k| gradient[k][i] * local.weights[k][i]).sum());
                };
            let parts = self.sample.tabulate(1, || (Local::new(2, &[]), [ZERO; 2]), fill)?;
            Ok(follow_up.credits(&self.sample, &followed.strata, &parts))
        };
        terms.iter().map(each).collect()
    }

    /// How much weight another label would move between the classes, in a subject who stands for no other.
    pub(super) fn label_weights(&self, block: &Block) -> Lane {
        let design = self.sample.block_weights(block);
        let Some(reference) = &self.reference else { return design };
        weighted(&design, &reference.corrections(block, None)[1].stretch)
    }

    /// Adds what counted rates bring, by the delta method. The cases' weight has the slope `-cases * stretch` in
    /// the sensitivity and `controls * stretch` in the specificity, and the controls' has the opposite.
    pub(super) fn add_rate_variance(
        &self,
        fitted: &Fitted,
        terms: &[Term],
        differences: &[[usize; 2]],
        spread: &mut Spread,
    ) -> Result<()> {
        let Some(reference) = self.reference.as_ref().filter(|own| own.is_counted()) else {
            return Ok(());
        };
        let (working, rates) = (self.weighing(fitted), reference.values.len());
        let pooled = f64::from(reference.pooled.is_some());
        let add = |block: &Block, (local, gradient): &mut (Local, [Lane; 2]), sums: &mut [f64]| {
            fill_local(self, &working, fitted, block, local);
            let scale = weighted(&block.counts, &reference.corrections(block, None)[0].stretch);
            let [controls, cases] = [0, 1].map(|k| {
                let fixed = weighted(&local.imputed_share, &local.imputed[k]);
                weighted(&scale, &lane(|i| local.weights[k][i] - pooled * fixed[i]))
            });
            for (term, sums) in terms.iter().zip(sums.chunks_mut(rates)) {
                term.gradient.fill(block, gradient);
                for i in 0..block.positions.len() {
                    let [sensitivity, specificity] = reference.places(block.row(i));
                    sums[sensitivity] -= cases[i] * (gradient[1][i] - gradient[0][i]);
                    sums[specificity] += controls[i] * (gradient[1][i] - gradient[0][i]);
                }
            }
        };
        let scratch = || (Local::new(2, &working), [ZERO; 2]);
        let sums = self.sample.sum_blocks(rates * terms.len(), scratch, add)?;
        let before = spread.covariance.diagonal();
        for (rate, &variance) in reference.variances.iter().enumerate() {
            let slope = |term: usize| sums[term * rates + rate];
            let gaps = differences.iter().map(|&[first, second]| slope(first) - slope(second));
            let slopes =
                Vector::from_iterator(before.len(), (0..terms.len()).map(slope).chain(gaps));
            spread.covariance.ger(variance, &slopes, &slopes, 1.0);
        }
        for (j, df) in spread.degrees_of_freedom.iter_mut().enumerate() {
            *df *= (spread.covariance[(j, j)] / before[j]).powi(2).max(1.0);
        }
        Ok(())
    }
}

//! A reference standard that errs at known or counted rates.
//!
//! Each label is replaced by the value whose mean is the truth's, `(label + specificity - 1) / (sensitivity +
//! specificity - 1)` (Rogan and Gladen 1978). That is linear, so it serves for a label's probability too.

use rand::Rng;
use rand_distr::Beta;

use super::gradient::Term;
use super::weighting::{Fitted, Weighting};
use super::weights::{Local, fill_local};
use crate::inference::Spread;
use crate::numeric::lanes::{LANES, Lane, ZERO, lane, weighted};
use crate::numeric::linear::Vector;
use crate::numeric::random::Stream;
use crate::numeric::sample::Block;
use crate::{Cause, Result};

pub struct Reference<'a> {
    /// Each row's reference from 1, or less if it has none.
    pub codes: &'a [i32],
    /// For each reference, the places of its rates among the `values`, from 1.
    pub sensitivities: &'a [i32],
    pub specificities: &'a [i32],
    pub values: &'a [f64],
    /// The numbers among which they were counted, and their variances: infinite and zero if they are known.
    pub sizes: &'a [f64],
    pub variances: &'a [f64],
    /// If the unverified have no reference, the sensitivity and specificity that correct all predictions.
    pub pooled: Option<[f64; 2]>,
}

/// The truth's value is `shift + stretch * label`.
pub(super) struct Correction {
    shift: Lane,
    pub stretch: Lane,
}

impl Correction {
    fn new(sensitivity: &Lane, specificity: &Lane) -> Self {
        let stretch = lane(|i| 1.0 / (sensitivity[i] + specificity[i] - 1.0));
        Self { shift: lane(|i| (specificity[i] - 1.0) * stretch[i]), stretch }
    }

    /// Takes the two labels' shares to the two classes'. Their sum stays.
    pub fn apply(&self, shares: &mut [Lane]) {
        let total = lane(|i| shares[0][i] + shares[1][i]);
        shares[1] = lane(|i| self.shift[i] * total[i] + self.stretch[i] * shares[1][i]);
        shares[0] = lane(|i| total[i] - shares[1][i]);
    }
}

impl Reference<'_> {
    /// The places of a row's sensitivity and specificity.
    fn places(&self, row: usize) -> [usize; 2] {
        let own = self.codes[row].max(1) as usize - 1;
        [self.sensitivities[own] as usize - 1, self.specificities[own] as usize - 1]
    }

    /// For a block's own labels and for its predictions, at the given rates or at `others`.
    pub(super) fn corrections(&self, block: &Block, others: Option<&[f64]>) -> [Correction; 2] {
        let values = others.unwrap_or(self.values);
        let own = [0, 1].map(|kind| block.map(|row| values[self.places(row)[kind]]));
        let imputed = self.pooled.map_or(own, |rates| rates.map(|rate| [rate; LANES]));
        [own, imputed].map(|[sensitivity, specificity]| Correction::new(&sensitivity, &specificity))
    }

    pub(super) fn is_counted(&self) -> bool {
        self.sizes.iter().any(|size| size.is_finite())
    }

    /// The rates of a replicate. Unlike a binomial draw, Jeffreys's beta lets 50 of 50 vary.
    pub(super) fn draw(&self, stream: &mut Stream) -> Result<Vec<f64>> {
        let draw = |(&value, &size): (&f64, &f64)| {
            let law = Beta::new(value * size + 0.5, (1.0 - value) * size + 0.5).ok();
            law.filter(|_| size.is_finite()).map_or(value, |law| stream.sample(law))
        };
        let drawn: Vec<f64> = self.values.iter().zip(self.sizes).map(draw).collect();
        let mut pairs = self.sensitivities.iter().zip(self.specificities);
        if pairs.any(|(&a, &b)| drawn[a as usize - 1] + drawn[b as usize - 1] <= 1.0) {
            return Err(Cause::NotIdentified.error("The reference says nothing at these rates."));
        }
        Ok(drawn)
    }
}

impl Weighting<'_> {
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

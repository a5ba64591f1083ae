//! The terms of the pseudo-conditional sandwich (Appendix B). A control contributes through every
//! matched set, and a case also through the estimated models for missingness.
//!
//! Where the paper's terms divide by the controls' odds, these divide by the whole matched set's, as
//! the equations do. The two agree as the controls grow.

use super::conditional::{Conditional, State};
use super::missingness::Chances;
use crate::Result;
use crate::numeric::lanes::{Lane, ZERO, add_product, add_scaled, combine, dot, lane, weighted};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Block;

/// Each subject's contribution to the equations at their root, the paper's Phi, in features.
pub struct Contributions<'a> {
    of: &'a Conditional<'a>,
    state: &'a State,
    /// The groups' rates, by pattern and subtype.
    rates: Matrix,
    /// How the equations respond to a case's score in the missingness models.
    response: Matrix,
}

impl<'a> Contributions<'a> {
    pub fn new(of: &'a Conditional<'a>, state: &'a State) -> Result<Self> {
        let (size, dimension) = (of.layout.features(), of.missingness.dimension());
        let rates = of.spread_groups(|group| state.rates[group]);
        let mut found = Self { of, state, rates, response: Matrix::zeros(size, dimension) };
        if dimension == 0 {
            return Ok(found);
        }
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let (basis, odds) = of.odds(block, &state.controls.slopes);
            let chances = of.missingness.at(block);
            for pattern in 1..of.missingness.patterns() {
                let weight = weighted(&block.counts, &chances.patterns[pattern]);
                let pull = found.pull(pattern, &[weight], &basis, &odds);
                for (k, score) in chances.scores(pattern) {
                    for f in of.layout.constant_features()..size {
                        totals[k * size + f] += dot(&score, &pull[f]);
                    }
                }
            }
        };
        let totals = of.subjects.controls().sum_blocks(size * dimension, || (), add)?;
        found.response = of.missingness.response(Matrix::from_vec(size, dimension, totals));
        Ok(found)
    }

    /// A control's effect on the slopes' equations of the cases with some patterns, which are
    /// consecutive from `first` and have the weights `chances`.
    fn pull(&self, first: usize, chances: &[Lane], basis: &[Lane], odds: &[Lane]) -> Vec<Lane> {
        let Conditional { layout, subjects, missingness } = self.of;
        let rates = self.rates.rows(first, chances.len());
        let weights: Vec<Lane> = (odds.iter().zip(rates.column_iter()))
            .map(|(odds, rates)| weighted(&combine(chances, rates.iter().map(|rate| -rate)), odds))
            .collect();
        let mut pull = layout.weigh_features(basis, &weights);
        for (group, set) in self.state.controls.groups.iter().enumerate() {
            let place = missingness.group_patterns[group].checked_sub(first);
            let Some(chance) = place.and_then(|place| chances.get(place)) else { continue };
            let mut weight = ZERO;
            for &y in &subjects.members[group] {
                add_scaled(&mut weight, self.state.rates[group], &odds[y]);
            }
            let weight = weighted(chance, &weight);
            for f in (layout.constant_features()..pull.len()).filter(|&f| set.mean[f] != 0.0) {
                add_scaled(&mut pull[f], set.mean[f], &weight);
            }
        }
        pull
    }

    fn of_controls(&self, block: &Block, chances: &Chances) -> Vec<Lane> {
        let State { controls, any_rate, cases, .. } = self.state;
        let (basis, odds) = self.of.odds(block, &controls.slopes);
        let leading = self.of.layout.constant_features();
        let mut values = self.of.layout.weigh_features(&basis, &odds);
        let any_odds = values[0];
        let level = any_rate - cases * (-controls.any_subtype.log_odds).exp();
        for (value, mean) in values[..leading].iter_mut().zip(&controls.any_subtype.mean) {
            *value = lane(|i| level * mean * any_odds[i] - any_rate * value[i]);
        }
        values[leading..]
            .copy_from_slice(&self.pull(0, &chances.patterns, &basis, &odds)[leading..]);
        values
    }

    fn of_cases(&self, block: &Block, chances: &Chances) -> Option<Vec<Lane>> {
        let (Conditional { layout, subjects, missingness }, controls) =
            (self.of, &self.state.controls);
        subjects.cases_in(block).next()?;
        let (basis, linear) = layout.predict(block, &controls.slopes);
        let posterior = subjects.posterior(block, &linear)?;
        let sets = self.of.matched(block, (&basis, linear), &posterior, chances, controls);
        let mut scores = vec![ZERO; missingness.dimension()];
        for pattern in 1..missingness.patterns() {
            let has =
                subjects.by_group(block, |g| f64::from(missingness.group_patterns[g] == pattern));
            for (k, score) in chances.scores(pattern) {
                add_product(&mut scores[k], &has, &score);
            }
        }
        let pooled = sets.pooled(controls);
        let value = |f: usize| {
            let (own, weight) = (&sets.own[f], &sets.slope_share.complement);
            if f < layout.constant_features() {
                return lane(|i| own[i] - pooled[f][i] + controls.any_subtype.mean[f]);
            }
            let estimated = combine(&scores, self.response.row(f).iter().copied());
            lane(|i| weight[i] * (own[i] - sets.reference[f][i]) + estimated[i])
        };
        Some((0..layout.features()).map(value).collect())
    }

    /// One subject's contribution for each row of a block, a lane for each feature.
    pub fn at(&self, block: &Block) -> Vec<Lane> {
        let chances = self.of.missingness.at(block);
        let mut values = self.of_controls(block, &chances);
        for (value, of_case) in
            values.iter_mut().zip(self.of_cases(block, &chances).iter().flatten())
        {
            self.of.subjects.cases_in(block).for_each(|(i, _)| value[i] = of_case[i]);
        }
        values
    }
}

//! The terms of the pseudo-conditional sandwich (Appendix B). A control contributes through every
//! matched set, and a case also through the estimated models for missingness.
//!
//! Where the paper's terms divide by the controls' odds, these divide by the whole matched set's, as
//! the equations do. The two agree as the controls grow.

use super::conditional::{Conditional, State};
use super::missingness::Chances;
use super::sparse::{Sparse, combine_sparse, scale_each, sparse, sparse_rows};
use crate::Result;
use crate::numeric::lanes::{
    Lane, ONE, ZERO, add_product, combine, cross_products, lane, weighted,
};
use crate::numeric::linear::Matrix;
use crate::numeric::sample::Block;

/// The matched sets of the groups of cases that have one pattern of missing traits.
#[derive(Clone)]
struct Sets {
    /// For each group, its rate at each subtype that it may have.
    rates: Vec<Sparse>,
    /// For each feature that holds a covariate, the controls' mean in each group.
    means: Vec<Sparse>,
}

impl Sets {
    /// A control pulls on the slopes' equations of each set by the set's mean less its own features.
    /// This adds the means' part, for a control whose weight is `chance`.
    fn add_means(&self, chance: &Lane, odds: &[Lane], pull: &mut [Lane]) {
        let means = combine_sparse(&combine_sparse(odds, &self.rates), &self.means);
        pull.iter_mut().zip(&means).for_each(|(pull, mean)| add_product(pull, chance, mean));
    }
}

/// Each subject's contribution to the equations at their root, the paper's Phi, in features.
pub struct Contributions<'a> {
    of: &'a Conditional<'a>,
    state: &'a State,
    /// For each pattern, its matched sets.
    sets: Vec<Sets>,
    /// Minus the groups' rates: for each pattern as the slopes' contrasts, and for each subtype by pattern.
    by_pattern: Vec<Vec<Sparse>>,
    by_subtype: Vec<Sparse>,
    /// The slopes' contrasts themselves.
    every: Vec<Sparse>,
    /// How the equations respond to a case's score in the missingness models.
    response: Matrix,
}

impl<'a> Contributions<'a> {
    pub fn new(of: &'a Conditional<'a>, state: &'a State) -> Result<Self> {
        let (size, dimension) = (of.layout.features(), of.missingness.dimension());
        let rates = of.spread_groups(|group| -state.rates[group]);
        let leading = of.layout.constant_features();
        let empty = Sets { rates: Vec::new(), means: vec![Vec::new(); size - leading] };
        let mut sets = vec![empty; of.missingness.patterns()];
        for (group, &pattern) in of.missingness.group_patterns.iter().enumerate() {
            let Sets { rates, means } = &mut sets[pattern];
            for (f, mean) in sparse(state.controls.groups[group].mean.iter().skip(leading).copied())
            {
                means[f].push((rates.len(), mean));
            }
            rates.push(
                of.subjects.members[group].iter().map(|&y| (y, state.rates[group])).collect(),
            );
        }
        let contrasts = |weights: Sparse| of.layout.slope_contrasts(&weights);
        let mut found = Self {
            of,
            state,
            sets,
            by_pattern: sparse_rows(&rates).into_iter().map(contrasts).collect(),
            every: contrasts((0..of.layout.subtypes()).map(|y| (y, 1.0)).collect()),
            by_subtype: sparse_rows(&rates.transpose()),
            response: Matrix::zeros(size, dimension),
        };
        if dimension == 0 {
            return Ok(found);
        }
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let (basis, odds) = of.odds(block, &state.controls.slopes);
            let chances = of.missingness.at(block);
            for pattern in 1..of.missingness.patterns() {
                let weight = weighted(&block.counts, &chances.patterns[pattern]);
                let mut pull = of.layout.weigh_slopes(&basis, &odds, &found.by_pattern[pattern]);
                found.sets[pattern].add_means(&ONE, &odds, &mut pull);
                let (places, scores) = chances.scores(pattern);
                cross_products(&weight, &pull, &scores, false, |f, k, sum| {
                    totals[places[k] * size + of.layout.constant_features() + f] += sum;
                });
            }
        };
        let totals = of.subjects.controls().sum_blocks(size * dimension, || (), add)?;
        found.response = of.missingness.response(Matrix::from_vec(size, dimension, totals));
        Ok(found)
    }

    /// A control's effect on the slopes' equations of all the cases.
    fn pull(&self, chances: &[Lane], basis: &[Lane], odds: &[Lane]) -> Vec<Lane> {
        let mut weights = odds.to_vec();
        scale_each(&mut weights, &combine_sparse(chances, &self.by_subtype));
        let mut pull = self.of.layout.weigh_slopes(basis, &weights, &self.every);
        for (sets, chance) in self.sets.iter().zip(chances) {
            sets.add_means(chance, odds, &mut pull);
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
        values[leading..].copy_from_slice(&self.pull(&chances.patterns, &basis, &odds));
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
        let mut patterns: Vec<usize> =
            subjects.cases_in(block).map(|(_, group)| missingness.group_patterns[group]).collect();
        patterns.sort_unstable();
        patterns.dedup();
        for pattern in patterns {
            let has =
                subjects.by_group(block, |g| f64::from(missingness.group_patterns[g] == pattern));
            let (places, own) = chances.scores(pattern);
            places.iter().zip(&own).for_each(|(&k, own)| add_product(&mut scores[k], &has, own));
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
        let only_cases = self.of.subjects.cases_in(block).count() == block.positions.len();
        let mut values = if only_cases {
            vec![ZERO; self.of.layout.features()]
        } else {
            self.of_controls(block, &chances)
        };
        for (value, of_case) in
            values.iter_mut().zip(self.of_cases(block, &chances).iter().flatten())
        {
            self.of.subjects.cases_in(block).for_each(|(i, _)| value[i] = of_case[i]);
        }
        values
    }
}

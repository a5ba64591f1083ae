//! Multinomial logit models for one cause given another: the recorded cause given the true one
//! (classification), or the true cause given the recorded one (predictive values).

use std::ops::Range;

use super::rows::{Terms, events};
use crate::Result;
use crate::likelihood::{Derivatives, Design, Predictors, class_probabilities};
use crate::numeric::lanes::{Lane, ZERO, add_product, add_scaled, lane, weighted};
use crate::numeric::linear::Vector;
use crate::numeric::sample::{Block, Sample};

/// The outcomes that are possible in each group. The others have probability zero, which is how
/// error that runs one way only is kept out of the likelihood.
#[derive(Clone, Debug)]
pub struct Choices {
    /// Codes for each group. The last is the reference, and each of the others has a predictor.
    outcomes: Vec<Vec<i32>>,
}

impl Choices {
    /// Each group needs at least one outcome.
    pub fn new(outcomes: Vec<Vec<i32>>) -> Self {
        Self { outcomes }
    }

    pub fn groups(&self) -> usize {
        self.outcomes.len()
    }

    pub fn outcomes(&self, group: usize) -> &[i32] {
        &self.outcomes[group]
    }

    /// The number of predictors.
    pub fn count(&self) -> usize {
        self.before(self.groups())
    }

    /// The places of a group's predictors.
    pub fn predictors(&self, group: usize) -> Range<usize> {
        self.before(group)..self.before(group + 1)
    }

    fn before(&self, group: usize) -> usize {
        self.outcomes[..group].iter().map(|outcomes| outcomes.len() - 1).sum()
    }

    /// A design for each group, built on the rows for which `member(group, row)` holds.
    pub fn designs<'a>(
        &self,
        columns: &[&'a [f64]],
        sample: &Sample,
        member: impl Fn(usize, usize) -> bool,
    ) -> Result<Vec<Design<'a>>> {
        let design = |group| {
            if self.predictors(group).is_empty() {
                return Ok(Design::intercept());
            }
            let rows = sample.select(|row| member(group, row));
            Design::new(columns.to_vec(), &sample.with_subset(&rows))
        };
        (0..self.groups()).map(design).collect()
    }

    /// Each predictor's design, given each group's.
    pub fn assign<'a>(&self, designs: &'a [Design<'a>]) -> Vec<&'a Design<'a>> {
        let own = |group| self.predictors(group).map(move |_| &designs[group]);
        (0..self.groups()).flat_map(own).collect()
    }

    /// Adds `weight` times the log-probability of `outcome` in a group. The model's predictors
    /// start at the place `offset`.
    pub fn add(
        &self,
        group: usize,
        outcome: &Lane,
        weight: &Lane,
        (linear, offset): (&[Lane], usize),
        out: &mut Derivatives,
    ) {
        let codes = self.outcomes(group);
        let (first, free) = (offset + self.before(group), codes.len() - 1);
        let reference = f64::from(codes[free]);
        let mut value = lane(|i| if outcome[i] == reference { 0.0 } else { f64::NEG_INFINITY });
        if free > 0 {
            let (probabilities, log_total) = class_probabilities(&linear[first..first + free]);
            for (a, p) in probabilities[..free].iter().enumerate() {
                let (j, code) = (first + a, f64::from(codes[a]));
                value = lane(|i| if outcome[i] == code { linear[j][i] } else { value[i] });
                let residual = lane(|i| f64::from(outcome[i] == code) - p[i]);
                add_product(&mut out.first[j], weight, &residual);
                let scaled = weighted(weight, p);
                add_scaled(out.second_mut(j, j), -1.0, &scaled);
                for b in 0..=a {
                    add_product(out.second_mut(j, first + b), &scaled, &probabilities[b]);
                }
            }
            add_scaled(&mut value, -1.0, &log_total);
        }
        if *weight != ZERO {
            add_scaled(&mut out.value, 1.0, &weighted(weight, &value));
        }
    }
}

/// [`Choices`] with their parameters.
#[derive(Clone, Debug)]
pub struct ChoiceModel<'a> {
    pub choices: Choices,
    /// One for each group.
    pub designs: Vec<Design<'a>>,
    pub parameters: Vector,
}

impl<'a> ChoiceModel<'a> {
    /// A model whose `coefficients`, one for each column and predictor, come from elsewhere.
    pub fn given(choices: Choices, columns: Vec<&'a [f64]>, coefficients: Vector) -> Self {
        let designs = vec![Design::unchanged(columns); choices.groups()];
        Self { choices, designs, parameters: coefficients }
    }

    pub fn predictors(&self) -> Predictors<'_> {
        Predictors::new(self.choices.assign(&self.designs))
    }
}

/// The log-probability of `outcome` in each group.
pub struct Classify<'a> {
    pub choices: &'a Choices,
    pub outcome: &'a [i32],
}

impl Classify<'_> {
    pub(super) fn add(
        &self,
        block: &Block,
        linear: (&[Lane], usize),
        group: usize,
        weight: &Lane,
        out: &mut Derivatives,
    ) {
        let weight = weighted(&events(block, self.outcome), weight);
        self.choices.add(group, &block.convert(self.outcome, f64::from), &weight, linear, out);
    }
}

impl Terms for Classify<'_> {
    fn causes(&self) -> usize {
        self.choices.groups()
    }

    fn add_term(
        &self,
        block: &Block,
        linear: &[Lane],
        cause: usize,
        weight: &Lane,
        out: &mut Derivatives,
    ) {
        self.add(block, (linear, 0), cause, weight, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::lanes::ONE;

    #[test]
    fn probabilities_follow_the_odds_and_an_unlisted_outcome_is_impossible() {
        let choices = Choices::new(vec![vec![1], vec![1, 3, 2]]);
        let linear = [ONE.map(|_| 2f64.ln()), ONE.map(|_| 5f64.ln())];
        let outcome = lane(|i| i as f64 + 1.0);
        for (group, expected) in [(0, [1.0, 0.0, 0.0]), (1, [0.25, 0.125, 0.625])] {
            let mut out = Derivatives::zeros(choices.count());
            choices.add(group, &outcome, &ONE, (&linear, 0), &mut out);
            assert!((0..3).all(|i| (out.value[i].exp() - expected[i]).abs() < 1e-15));
        }
    }
}

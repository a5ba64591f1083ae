//! The pseudo-conditional estimating equations (Appendix A).
//!
//! Each case is matched to all the controls. The slopes' equations condition on one member having
//! the case's observed traits, with each member weighted by its chance of the case's missingness
//! pattern. The intercepts' equations condition on one member being a case.
//!
//! Two things are added to the paper. The common intercept cancels from both sets of equations, so
//! it is fixed by making the controls' odds add up to the number of cases, which changes no other
//! estimate. And the slopes' equations use centred covariates: with missing traits, their root
//! would otherwise depend on each covariate's origin.

use super::cases::{Posterior, Subjects};
use super::layout::{Layout, add_outer, check_totals, symmetric, total};
use super::missingness::{Chances, Missingness};
use super::sparse::{combine_sparse, scale_each, sparse_rows};
use crate::Result;
use crate::numeric::lanes::{
    Lane, Logistic, ZERO, dot, exp, lane, ln, logistic, set_weighted, softmax, weighted,
};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Block;

pub struct Conditional<'a> {
    pub layout: &'a Layout<'a>,
    pub subjects: &'a Subjects<'a>,
    pub missingness: &'a Missingness<'a>,
}

/// The controls' part of a matched set.
pub struct Reference {
    /// The log of their total weighted odds, the paper's M0 or N0.
    pub log_odds: f64,
    /// The features' mean under those odds: M1 / M0, or N1 / N0.
    pub mean: Vector,
}

/// What the controls give at some parameters.
pub struct Controls {
    pub slopes: Matrix,
    /// The sums of odds times basis column, with a column for each subtype.
    moments: Matrix,
    pub groups: Vec<Reference>,
    pub any_subtype: Reference,
}

/// The equations at some parameters.
pub struct State {
    pub equations: Vector,
    /// Minus their derivatives, with a row for each equation. It is not symmetric.
    pub jacobian: Matrix,
    pub controls: Controls,
    /// For each group, the sum over its cases of one over the matched set's total odds.
    pub rates: Vec<f64>,
    /// The same sum over all cases, for the intercepts' matched sets.
    pub any_rate: f64,
    pub cases: f64,
}

/// The cases of a block in their matched sets.
pub struct Matched {
    /// The features' mean over the subtypes that the case may have, and over all subtypes.
    pub own: Vec<Lane>,
    unconditional: Vec<Lane>,
    /// The subtypes' shares behind `unconditional`.
    prior: Vec<Lane>,
    /// The mean of the case's controls, for the slopes.
    pub reference: Vec<Lane>,
    /// The case's share of its set's odds, for the slopes and for the intercepts.
    pub slope_share: Logistic,
    intercept_share: Logistic,
}

fn difference(a: &[Lane], b: &[Lane]) -> Vec<Lane> {
    a.iter().zip(b).map(|(a, b)| lane(|i| a[i] - b[i])).collect()
}

impl Matched {
    /// The features' mean over the whole matched set of the intercepts' equations.
    pub fn pooled(&self, controls: &Controls) -> Vec<Lane> {
        let Logistic { probability, complement } = &self.intercept_share;
        let pairs = self.unconditional.iter().zip(&controls.any_subtype.mean);
        pairs.map(|(own, mean)| lane(|i| probability[i] * own[i] + complement[i] * mean)).collect()
    }
}

impl Conditional<'_> {
    /// A table over patterns and subtypes of the sum of `value` over the groups that hold them.
    pub fn spread_groups(&self, value: impl Fn(usize) -> f64) -> Matrix {
        let mut table = Matrix::zeros(self.missingness.patterns(), self.layout.subtypes());
        for (group, &pattern) in self.missingness.group_patterns.iter().enumerate() {
            self.subjects.members[group].iter().for_each(|&y| table[(pattern, y)] += value(group));
        }
        table
    }

    pub fn odds(&self, block: &Block, slopes: &Matrix) -> (Vec<Lane>, Vec<Lane>) {
        let (basis, mut odds) = self.layout.predict(block, slopes);
        odds.iter_mut().for_each(|linear| *linear = exp(linear));
        (basis, odds)
    }

    /// Sums over the controls depend only on pattern and subtype, so one pass serves every case.
    fn controls(&self, slopes: Matrix) -> Result<Controls> {
        let (width, subtypes) = slopes.shape();
        let mut needed = self.spread_groups(|_| 1.0);
        needed.row_mut(0).fill(1.0);
        let needed = sparse_rows(&needed);
        let mut starts = vec![0];
        needed.iter().for_each(|own| starts.push(starts[starts.len() - 1] + own.len()));
        let size = starts[needed.len()] * width;
        check_totals(size)?;
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let (basis, odds) = self.odds(block, &slopes);
            let chances = self.missingness.at(block).patterns;
            let mut totals = totals.chunks_exact_mut(width);
            let counted: Vec<Lane> = basis.iter().map(|z| weighted(&block.counts, z)).collect();
            let mut columns = basis;
            for (chance, needed) in chances.iter().zip(&needed) {
                columns.iter_mut().zip(&counted).for_each(|(own, z)| set_weighted(own, z, chance));
                for (&(y, _), own) in needed.iter().zip(&mut totals) {
                    (0..width).for_each(|a| own[a] += dot(&odds[y], &columns[a]));
                }
            }
        };
        let totals = self.subjects.controls().sum_blocks(size, || (), add)?;
        let reference = |members: &[usize], pattern: usize| {
            let place = |y| starts[pattern] + needed[pattern].partition_point(|own| own.0 < y);
            let sums = self.layout.sum_features(members, |y| &totals[place(y) * width..]);
            // Where no control could have the pattern, the case is alone and tells nothing.
            let odds = sums[0].max(1e-290);
            Reference { log_odds: odds.ln(), mean: sums / odds }
        };
        let groups = self.subjects.members.iter().zip(&self.missingness.group_patterns);
        Ok(Controls {
            groups: groups.map(|(members, &pattern)| reference(members, pattern)).collect(),
            any_subtype: reference(&(0..subtypes).collect::<Vec<_>>(), 0),
            moments: Matrix::from_column_slice(width, subtypes, &totals[..subtypes * width]),
            slopes,
        })
    }

    pub fn matched(
        &self,
        block: &Block,
        (basis, mut prior): (&[Lane], Vec<Lane>),
        posterior: &Posterior,
        chances: &Chances,
        controls: &Controls,
    ) -> Matched {
        let mut chance = ZERO;
        for (i, group) in self.subjects.cases_in(block) {
            chance[i] = chances.patterns[self.missingness.group_patterns[group]][i];
        }
        let log_chance = ln(&chance);
        let log_controls = self.subjects.by_group(block, |group| controls.groups[group].log_odds);
        let log_any = softmax(&mut prior);
        let mean = |f| self.subjects.by_group(block, |group| controls.groups[group].mean[f]);
        Matched {
            own: self.layout.weigh_features(basis, &posterior.shares),
            unconditional: self.layout.weigh_features(basis, &prior),
            prior,
            reference: (0..self.layout.features()).map(mean).collect(),
            slope_share: logistic(&lane(|i| {
                log_chance[i] + posterior.log_odds[i] - log_controls[i]
            })),
            intercept_share: logistic(&lane(|i| log_any[i] - controls.any_subtype.log_odds)),
        }
    }

    /// Adds a block of cases to `totals`. First come the controls' shares of the matched sets, for
    /// each group and then for the intercepts. A part for the slopes and one for the intercepts
    /// follow: the equations, then a table of moments and a sum of outer products for the Jacobian.
    fn add_cases(&self, block: &Block, controls: &Controls, totals: &mut [f64]) {
        let (layout, counts) = (self.layout, &block.counts);
        let (basis, linear) = layout.predict(block, &controls.slopes);
        let Some(posterior) = self.subjects.posterior(block, &linear) else { return };
        let chances = self.missingness.at(block);
        let sets = self.matched(block, (&basis, linear), &posterior, &chances, controls);
        let negative = |weight: &Lane| weight.map(|w| -w);
        let (shares, totals) = totals.split_at_mut(controls.groups.len() + 1);
        let (slopes, intercepts) = totals.split_at_mut(totals.len() / 2);

        let (sums, rest) = slopes.split_at_mut(layout.features());
        let (moments, outer) = rest.split_at_mut(layout.moments());
        let weight = weighted(counts, &sets.slope_share.complement);
        let gap = difference(&sets.own, &sets.reference);
        self.subjects.cases_in(block).for_each(|(i, group)| shares[group] += weight[i]);
        sums.iter_mut().zip(&gap).for_each(|(sum, gap)| *sum += dot(&weight, gap));
        layout.add_moments(&basis, &negative(&weight), &posterior.shares, moments);
        add_outer(&weight, &sets.own, outer);
        add_outer(&negative(&weight), &sets.reference, outer);
        add_outer(&weighted(&weight, &sets.slope_share.probability), &gap, outer);

        let (sums, rest) = intercepts.split_at_mut(layout.features());
        let (moments, outer) = rest.split_at_mut(layout.moments());
        let pooled = sets.pooled(controls);
        let gap = difference(&sets.own, &pooled);
        shares[controls.groups.len()] += total(&weighted(counts, &sets.intercept_share.complement));
        sums.iter_mut().zip(&gap).for_each(|(sum, gap)| *sum += dot(counts, gap));
        layout.add_moments(&basis, &negative(counts), &posterior.shares, moments);
        let weight = weighted(counts, &sets.intercept_share.probability);
        layout.add_moments(&basis, &weight, &sets.prior, moments);
        add_outer(counts, &sets.own, outer);
        add_outer(&negative(counts), &pooled, outer);
    }

    /// The controls' second moments over all the slopes' matched sets. With the sets' `rates` known,
    /// the patterns add up before the products are formed.
    fn control_products(&self, slopes: &Matrix, rates: &[f64]) -> Result<Matrix> {
        let rates = sparse_rows(&self.spread_groups(|group| rates[group]).transpose());
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            let (basis, mut odds) = self.odds(block, slopes);
            let chances = self.missingness.at(block).patterns;
            scale_each(&mut odds, &combine_sparse(&chances, &rates));
            self.layout.add_moments(&basis, &block.counts, &odds, totals);
        };
        let moments = self.subjects.controls().sum_blocks(self.layout.moments(), || (), add)?;
        Ok(self.layout.expand_moments(&moments).1)
    }

    pub fn evaluate(&self, parameters: &Vector) -> Result<State> {
        let (layout, size) = (self.layout, self.layout.features());
        let controls = self.controls(layout.slopes(parameters))?;
        let (groups, part) = (controls.groups.len(), size + layout.moments() + size * size);
        let add =
            |block: &Block, (): &mut (), out: &mut [f64]| self.add_cases(block, &controls, out);
        let totals = self.subjects.cases().sum_blocks(groups + 1 + 2 * part, || (), add)?;
        let unpack = |part: &[f64]| {
            let (moments, outer) = part[size..].split_at(layout.moments());
            let jacobian = layout.expand_moments(moments).1 + symmetric(size, outer);
            (Vector::from_column_slice(&part[..size]), jacobian)
        };
        let rate = |(share, set): (&f64, &Reference)| share * (-set.log_odds).exp();
        let rates: Vec<f64> = totals.iter().zip(&controls.groups).map(rate).collect();
        let any_rate = rate((&totals[groups], &controls.any_subtype));

        let (mut equations, mut jacobian) = unpack(&totals[groups + 1..][..part]);
        jacobian += self.control_products(&controls.slopes, &rates)?;

        let (mut for_intercepts, mut their_jacobian) = unpack(&totals[groups + 1 + part..]);
        // Only the rows without a covariate are used, and for those the first moments suffice.
        their_jacobian += layout.sum_products(|y, a, b| any_rate * controls.moments[(a.max(b), y)]);
        let (cases, Reference { log_odds, mean }) =
            (self.subjects.cases().unweighted_size(), &controls.any_subtype);
        for_intercepts.axpy(cases * (cases.ln() - log_odds), mean, 1.0);
        their_jacobian.ger(cases, mean, mean, 1.0);

        let leading = layout.constant_features();
        equations.rows_mut(0, leading).copy_from(&for_intercepts.rows(0, leading));
        jacobian.rows_mut(0, leading).copy_from(&their_jacobian.rows(0, leading));
        Ok(State {
            equations: layout.centred_span.tr_mul(&equations),
            jacobian: layout.centred_span.transpose() * jacobian * &layout.span,
            controls,
            rates,
            any_rate,
            cases,
        })
    }
}

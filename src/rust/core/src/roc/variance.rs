//! From a summary's gradient to each subject's influence value.
//!
//! With `G` the gradient and `W` the weights, a subject's value is `sum_k G_k W_k`, plus for each
//! working model `u' H^-1 s`: `s` is the subject's score, `H` the information, and `u` the sum over
//! subjects of `G dW / dparameters`. Under nearest-neighbour imputation a lender is credited instead
//! with the gradients of those who borrowed its class.

use multiversion::multiversion;
use ndarray::Array2;

use super::gradient::{Kind, Term};
use super::matching::Loans;
use super::weighting::{Estimator, Fitted, Weighting};
use super::weights::{Local, fill_local, fill_slopes};
use crate::Result;
use crate::inference::{Spread, cluster_totals, kept_by_cluster, kept_share, spread};
use crate::numeric::lanes::{LANES, Lane, ONE, ZERO, add_product, add_scaled, lane, weighted};
use crate::numeric::linear::Vector;
use crate::numeric::parallel;
use crate::numeric::sample::Block;
use crate::working::{Role, Working};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    Sandwich,
    /// Each part of an influence value is divided by one minus the unit's leverage on it, as
    /// leaving the unit out would do.
    Adjusted,
    /// The same with a cluster's leverage as the sum of its rows', which fits of formats 1 and 2 keep.
    AdjustedBySums,
}

struct Influence<'a> {
    weighting: &'a Weighting<'a>,
    fitted: &'a Fitted<'a>,
    working: Vec<Working<'a>>,
    totals: &'a [f64],
    terms: &'a [Term<'a>],
    /// For each term and working model, `H^-1 u`.
    directions: Vec<Vec<Vector>>,
    /// For each term, under nearest-neighbour imputation.
    loans: Vec<Loans<'a>>,
    /// For each term, each row's influence through the Kaplan-Meier weights of others.
    credits: Vec<Vec<f64>>,
    /// Every class known and no clusters: the placement-value variance applies.
    complete: bool,
    adjusted: bool,
    /// For each cluster, the sums of what [`Influence::fill_leverages`] gives.
    cluster_leverages: Option<Array2<f64>>,
    /// Each row's leverage in the model for the class; empty if there is none.
    model_leverages: &'a [f64],
}

struct Space {
    local: Local,
    gradient: Vec<Lane>,
    slopes: Vec<Lane>,
    /// One for each class, and then one for the disease model.
    factors: Vec<Lane>,
}

fn term_influence<'a>(
    weighting: &'a Weighting<'a>,
    fitted: &'a Fitted<'a>,
    totals: &'a [f64],
    terms: &'a [Term<'a>],
    (variance, leverages): (Variance, Option<&'a [f64]>),
) -> Result<Influence<'a>> {
    let sample = &weighting.sample;
    let plain = sample.clusters().is_none() && sample.weights().is_none();
    let complete = weighting.estimator == Estimator::Verified && plain;
    let mut influence = Influence {
        weighting,
        fitted,
        working: weighting.working(),
        totals,
        terms,
        directions: Vec::new(),
        loans: Vec::new(),
        credits: weighting.censoring_credits(fitted, terms)?,
        complete,
        adjusted: leverages.is_some() && !complete,
        cluster_leverages: None,
        model_leverages: leverages.unwrap_or_default(),
    };
    if let Some(imputation) = &fitted.imputation {
        let limits = influence.adjusted.then_some(totals);
        let loans = |t: usize| Loans::new(weighting, imputation, &terms[t].gradient, limits);
        influence.loans = parallel::map(terms.len(), loans)?;
    }
    influence.directions = influence.directions()?;
    if influence.adjusted && sample.clusters().is_some() {
        let leverages = |block: &Block, space: &mut Space, out: &mut [Lane]| {
            influence.prepare(block, &mut space.local);
            influence.fill_leverages(block, &space.local, out);
        };
        let mut found = cluster_totals(sample, totals.len() + 1, || influence.space(), leverages)?;
        if variance == Variance::Adjusted {
            weighting.share_cluster_leverages(
                fitted,
                influence.model_leverages,
                found.column_mut(totals.len()),
            )?;
        }
        influence.cluster_leverages = Some(found);
    }
    Ok(influence)
}

/// Row-major: the plain influence of one subject of each row on each term.
pub(super) fn term_values(
    weighting: &Weighting,
    fitted: &Fitted,
    totals: &[f64],
    terms: &[Term],
) -> Result<Vec<f64>> {
    let influence = term_influence(weighting, fitted, totals, terms, (Variance::Sandwich, None))?;
    let values = |block: &Block, space: &mut Space, out: &mut [Lane]| {
        fill_values(&influence, block, space, out)
    };
    weighting.sample.tabulate(terms.len(), || influence.space(), values)
}

/// An adjusted `variance` needs the [`Weighting::model_leverages`].
pub(super) fn term_spread(
    weighting: &Weighting,
    fitted: &Fitted,
    totals: &[f64],
    terms: &[Term],
    differences: &[[usize; 2]],
    variance: (Variance, Option<&[f64]>),
) -> Result<Spread> {
    let sample = &weighting.sample;
    let influence = term_influence(weighting, fitted, totals, terms, variance)?;
    let values = |block: &Block, space: &mut Space, out: &mut [Lane]| {
        fill_values(&influence, block, space, out);
        for (j, &[first, second]) in differences.iter().enumerate() {
            out[terms.len() + j] = lane(|i| out[first][i] - out[second][i]);
        }
    };
    let mut found = spread(sample, terms.len() + differences.len(), || influence.space(), values)?;
    weighting.add_rate_variance(fitted, terms, differences, &mut found)?;
    Ok(found)
}

impl Influence<'_> {
    fn space(&self) -> Space {
        let predictors = self.working.iter().map(|model| model.predictors.count()).sum();
        Space {
            local: Local::new(self.totals.len(), &self.working),
            gradient: vec![ZERO; self.totals.len()],
            slopes: vec![ZERO; predictors],
            factors: vec![ONE; self.totals.len() + 1],
        }
    }

    fn directions(&self) -> Result<Vec<Vec<Vector>>> {
        let size: usize = self.working.iter().map(|model| model.predictors.dimension()).sum();
        if size == 0 {
            return Ok(vec![vec![Vector::zeros(0); self.working.len()]; self.terms.len()]);
        }
        let add = |block: &Block, space: &mut Space, totals: &mut [f64]| {
            fill_local(self.weighting, &self.working, self.fitted, block, &mut space.local);
            for (t, mut totals) in totals.chunks_mut(size).enumerate() {
                self.terms[t].gradient.fill(block, &mut space.gradient);
                if let Some(loans) = self.loans.get(t) {
                    loans.take_from_lenders(block, &space.local.verified, &mut space.gradient);
                }
                fill_slopes(self.weighting, &space.local, &space.gradient, &mut space.slopes);
                let mut slopes = space.slopes.iter();
                for (Working { predictors, .. }, own) in
                    self.working.iter().zip(&space.local.spaces)
                {
                    for (j, slope) in slopes.by_ref().take(predictors.count()).enumerate() {
                        predictors.add_gradient(
                            &own.loaded,
                            j,
                            &weighted(&block.counts, slope),
                            totals,
                        );
                    }
                    totals = &mut totals[predictors.dimension()..];
                }
            }
        };
        let sums =
            self.weighting.sample.sum_blocks(size * self.terms.len(), || self.space(), add)?;
        let solve = |sums: &[f64]| {
            let mut sums = sums.iter().copied();
            let each = self.fitted.models.iter().map(|model| {
                let inverse = &model.maximum.curvature.inverse;
                inverse
                    * Vector::from_iterator(inverse.nrows(), sums.by_ref().take(inverse.nrows()))
            });
            each.collect()
        };
        Ok(sums.chunks(size).map(solve).collect())
    }

    /// Fills a block's weights and the working models' derivatives.
    fn prepare(&self, block: &Block, local: &mut Local) {
        fill_local(self.weighting, &self.working, self.fitted, block, local);
        for (working, space) in self.working.iter().zip(&mut local.spaces) {
            if working.role != Role::Truth && self.fitted.chances.is_some() {
                space.derivatives.first[0] = lane(|i| local.verified[i] - local.verification[i]);
                continue;
            }
            working.model.evaluate(block, &space.linear, &mut space.derivatives);
            if working.role == Role::Truth {
                space.derivatives.first.iter_mut().for_each(|s| *s = weighted(&local.verified, s));
            }
        }
    }

    /// A subject's share of each class's total weight, and then its leverage in the disease model.
    #[inline(always)]
    fn fill_leverages(&self, block: &Block, local: &Local, out: &mut [Lane]) {
        for (k, total) in self.totals.iter().enumerate() {
            out[k] = lane(|i| local.weights[k][i] * (1.0 / total));
        }
        let known = !self.model_leverages.is_empty();
        out[self.totals.len()] = if known { block.load(self.model_leverages) } else { ZERO };
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill_values(influence: &Influence, block: &Block, space: &mut Space, out: &mut [Lane]) {
    let Space { local, gradient, factors, .. } = space;
    let class_count = influence.totals.len();
    influence.prepare(block, local);
    if influence.adjusted {
        match influence.cluster_leverages.as_ref().zip(influence.weighting.sample.clusters()) {
            Some((table, clusters)) => {
                for (j, leverage) in factors.iter_mut().enumerate() {
                    *leverage = block.convert(clusters, |cluster| table[(cluster as usize - 1, j)]);
                }
            }
            None => influence.fill_leverages(block, local, factors),
        }
        let clustered = influence.cluster_leverages.is_some();
        let kept = |own: f64| if clustered { kept_by_cluster(own) } else { kept_share(own) };
        factors.iter_mut().for_each(|f| *f = lane(|i| 1.0 / kept(f[i])));
    }
    for (t, (term, out)) in influence.terms.iter().zip(out).enumerate() {
        term.gradient.fill(block, gradient);
        *out = ZERO;
        let group_totals = term.gradient.own().1;
        for (k, total) in group_totals.unwrap_or(influence.totals).iter().enumerate() {
            let placement = influence.complete && matches!(term.kind, Kind::Area) && *total > 1.0;
            let own = &local.weights[k];
            let factor = if placement {
                &[(total / (total - 1.0)).sqrt(); LANES]
            } else if influence.adjusted && group_totals.is_some() {
                // A subject weighs more in its group than among all.
                &lane(|i| factors[k][i].max(1.0 / kept_share(own[i] / total)))
            } else {
                &factors[k]
            };
            add_product(out, &weighted(own, &gradient[k]), factor);
        }
        for (m, (working, space)) in influence.working.iter().zip(&local.spaces).enumerate() {
            let direction = influence.directions[t][m].as_slice();
            for (j, score) in space.derivatives.first.iter().enumerate() {
                let leveraged = j < influence.weighting.leveraged_predictors(working);
                let factor = if leveraged { &factors[class_count] } else { &ONE };
                let effect = working.predictors.evaluate(&space.loaded, j, direction);
                add_product(out, &weighted(score, &effect), factor);
            }
        }
        if let Some(loans) = influence.loans.get(t) {
            add_scaled(out, 1.0, &block.load(&loans.credits));
        }
        if let Some(credits) = influence.credits.get(t) {
            add_scaled(out, 1.0, &block.load(credits));
        }
    }
}

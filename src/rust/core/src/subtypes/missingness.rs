//! The probability of a case's pattern of missing traits, given its covariates.
//!
//! Each trait that is ever missing has a logistic model in the covariates and in whether each
//! earlier such trait is missing. A pattern's probability is the product of theirs.

use super::cases::Subjects;
use super::sparse::scale_each;
use crate::Result;
use crate::inference::{Coefficients, sandwich};
use crate::likelihood::{Binary, Design, Likelihood, Link, Maximum, Predictors, maximise};
use crate::numeric::lanes::{Lane, Logistic, ONE, ZERO, combine, lane, logistic, set_weighted};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::sample::Block;

/// The fitted model for one trait's being missing.
pub struct TraitModel {
    /// Which trait, from 0.
    pub position: usize,
    /// Which of the covariates, and then of the earlier models' traits, are not aliased.
    pub kept: Vec<usize>,
    pub coefficients: Coefficients,
    pub maximum: Maximum,
    /// Takes the parameters to the coefficients of all the columns, with zero for an aliased one.
    to_natural: Matrix,
}

/// One trait's model, given which earlier traits are missing.
struct Branch {
    model: usize,
    /// The branch before, and whether its trait is missing.
    parent: Option<(usize, bool)>,
    slopes: Vec<f64>,
    offset: f64,
}

struct Pattern {
    /// For each model, whether its trait is missing.
    missing: Vec<bool>,
    branches: Vec<usize>,
}

pub struct Missingness<'a> {
    covariates: Design<'a>,
    pub models: Vec<TraitModel>,
    branches: Vec<Branch>,
    patterns: Vec<Pattern>,
    /// Each group's pattern. The first pattern is a dummy of probability one, which every group has
    /// if there are no models.
    pub group_patterns: Vec<usize>,
}

/// The models at a block's rows.
pub struct Chances<'a> {
    of: &'a Missingness<'a>,
    columns: Vec<Lane>,
    branches: Vec<Logistic>,
    /// Each pattern's probability.
    pub patterns: Vec<Lane>,
}

fn fit_traits(columns: &[&[f64]], subjects: &Subjects) -> Result<Vec<TraitModel>> {
    let (traits, sample) = (subjects.traits, subjects.cases());
    let (mut models, mut earlier) = (Vec::new(), Vec::<Vec<f64>>::new());
    for position in 0..traits.levels.len() {
        let lacking: Vec<bool> = traits.each_group().map(|seen| seen[position] == 0).collect();
        if !lacking.contains(&true) {
            continue;
        }
        let missing = |row| i32::from(traits.group(row).is_some_and(|group| lacking[group]));
        let codes: Vec<i32> = (0..sample.rows()).map(missing).collect();
        let all = columns.iter().copied().chain(earlier.iter().map(Vec::as_slice));
        let design = Design::new(all.collect(), &sample)?;
        let model = Binary { link: Link::Logit, codes: &codes, lowest_event: 1 };
        let likelihood = Likelihood { model, predictors: Predictors::new(vec![&design]), sample };
        let maximum = maximise(&likelihood, Vector::zeros(design.width()))?;
        let covariance = match sample.clusters() {
            Some(_) => sandwich(&likelihood, &maximum)?,
            None => maximum.curvature.inverse.clone(),
        };
        let to_kept = likelihood.predictors.to_natural();
        let width = columns.len() + earlier.len();
        models.push(TraitModel {
            position,
            kept: design.kept().to_vec(),
            coefficients: Coefficients::new(&to_kept, &maximum, &covariance),
            to_natural: Matrix::identity(width, width).select_columns(design.kept()) * to_kept,
            maximum,
        });
        earlier.push(codes.into_iter().map(f64::from).collect());
    }
    Ok(models)
}

impl<'a> Missingness<'a> {
    /// With no `columns` every pattern has the weight one, which gives the published estimator.
    pub fn fit(columns: Vec<&'a [f64]>, subjects: &Subjects) -> Result<Self> {
        let models = if columns.is_empty() { Vec::new() } else { fit_traits(&columns, subjects)? };
        let mut patterns = vec![Pattern { missing: Vec::new(), branches: Vec::new() }];
        let (mut branches, mut histories) = (Vec::new(), Vec::<Vec<bool>>::new());
        let mut group_patterns = Vec::new();
        for seen in subjects.traits.each_group() {
            let missing: Vec<bool> = models.iter().map(|model| seen[model.position] == 0).collect();
            let known = patterns.iter().position(|pattern| pattern.missing == missing);
            group_patterns.push(known.unwrap_or(patterns.len()));
            if known.is_some() {
                continue;
            }
            let mut path = Vec::new();
            for (k, model) in models.iter().enumerate() {
                let known = histories.iter().position(|history| *history == missing[..k]);
                path.push(known.unwrap_or(branches.len()));
                if known.is_none() {
                    let natural = &model.to_natural * &model.maximum.parameters;
                    let (slopes, shifts) = natural.as_slice().split_at(columns.len());
                    let offset = (0..k).filter(|&l| missing[l]).map(|l| shifts[l]).sum();
                    let parent = k.checked_sub(1).map(|before| (path[before], missing[before]));
                    branches.push(Branch { model: k, parent, slopes: slopes.to_vec(), offset });
                    histories.push(missing[..k].to_vec());
                }
            }
            patterns.push(Pattern { missing, branches: path });
        }
        let covariates = Design::unchanged(columns);
        Ok(Self { covariates, models, branches, patterns, group_patterns })
    }

    pub fn patterns(&self) -> usize {
        self.patterns.len()
    }

    /// The number of coefficients of all the models, aliased or not.
    pub fn dimension(&self) -> usize {
        self.models.iter().map(|model| model.to_natural.nrows()).sum()
    }

    pub fn at(&self, block: &Block) -> Chances<'_> {
        let mut columns = vec![ZERO; self.covariates.width()];
        self.covariates.load(block, &mut columns);
        let chance = |branch: &Branch| {
            let linear = combine(&columns, branch.slopes.iter().copied());
            logistic(&lane(|i| linear[i] + branch.offset))
        };
        let branches: Vec<Logistic> = self.branches.iter().map(chance).collect();
        // Patterns share their first branches, so each product is formed once.
        let follow = |target: &mut Lane, reached: &[Lane], step: Option<(usize, bool)>| {
            if let Some((at, missing)) = step {
                let Logistic { probability, complement } = &branches[at];
                set_weighted(target, &reached[at], if missing { probability } else { complement });
            }
        };
        let mut reached = vec![ONE; branches.len()];
        for (at, branch) in self.branches.iter().enumerate() {
            let (earlier, own) = reached.split_at_mut(at);
            follow(&mut own[0], earlier, branch.parent);
        }
        let mut patterns = vec![ONE; self.patterns.len()];
        for (own, Pattern { missing, branches }) in patterns.iter_mut().zip(&self.patterns) {
            follow(own, &reached, branches.last().copied().zip(missing.last().copied()));
        }
        Chances { of: self, columns, branches, patterns }
    }

    /// Given some functions' `derivatives` in the coefficients, their change for a unit of score.
    pub fn response(&self, mut derivatives: Matrix) -> Matrix {
        let mut first = 0;
        for TraitModel { to_natural, maximum, .. } in &self.models {
            let mut own = derivatives.columns_mut(first, to_natural.nrows());
            // From left to right, a covariate's offset cancels before it can be squared.
            let change = &own * to_natural * &maximum.curvature.inverse * to_natural.transpose();
            own.copy_from(&change);
            first += to_natural.nrows();
        }
        derivatives
    }
}

impl Chances<'_> {
    /// The derivatives of the log of a pattern's probability that are not zero, after their places
    /// among the coefficients.
    pub fn scores(&self, pattern: usize) -> (Vec<usize>, Vec<Lane>) {
        let Pattern { missing, branches } = &self.of.patterns[pattern];
        let (mut places, mut scores) = (Vec::new(), Vec::with_capacity(self.of.dimension()));
        let mut first = 0;
        for &at in branches {
            let (k, found) = (self.of.branches[at].model, &self.branches[at]);
            let residual =
                if missing[k] { found.complement } else { lane(|i| -found.probability[i]) };
            let start = scores.len();
            places.extend(first..first + self.columns.len());
            first += self.columns.len();
            places.extend((0..k).filter(|&l| missing[l]).map(|l| first + l));
            first += k;
            scores.resize(places.len(), residual);
            scale_each(&mut scores[start..], &self.columns);
        }
        (places, scores)
    }
}

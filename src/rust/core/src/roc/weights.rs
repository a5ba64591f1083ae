//! Class weights: each estimator's n x K table, and its slopes in the working models' predictors.

use std::borrow::Cow;

use multiversion::multiversion;

use super::matching;
use super::nonignorable::{self, Selection};
use super::weighting::{Disease, Estimator, Fitted, Models, Weighting};
use crate::likelihood::{Link, Workspace, class_probabilities};
use crate::numeric::lanes::{
    LANES, Lane, ONE, ZERO, add_product, add_scaled, lane, weighted, weighted_sum,
};
use crate::numeric::sample::{Block, Sample};
use crate::numeric::{parallel, sum};
use crate::working::Working;
use crate::{Cause, Result};

/// The weights of one subject of each row.
pub struct ClassWeights<'a> {
    pub sample: Sample<'a>,
    /// Row-major.
    table: Cow<'a, [f64]>,
    /// Each class's total over subjects.
    pub totals: Vec<f64>,
    /// What a subject adds to the totals on average: one, but for design weights, whose unit is arbitrary.
    pub unit: f64,
    /// Each row's probability of being verified, if a model gives one.
    pub chances: Option<Vec<f64>>,
}

impl ClassWeights<'_> {
    pub fn class_count(&self) -> usize {
        self.totals.len()
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> &[f64] {
        &self.table[row * self.totals.len()..][..self.totals.len()]
    }

    /// The number of subjects in the smallest class.
    pub(super) fn smallest_class(&self) -> f64 {
        self.totals.iter().copied().fold(f64::INFINITY, f64::min) / self.unit
    }

    /// The same weights, for other numbers of subjects in the rows.
    pub(super) fn with_counts<'s>(&'s self, counts: &'s [f64]) -> Result<ClassWeights<'s>> {
        let (sample, width) = (self.sample.with_counts(counts), self.class_count());
        let add = |block: &Block, (): &mut (), totals: &mut [f64]| {
            for (k, total) in totals.iter_mut().enumerate() {
                *total +=
                    weighted_sum(&block.counts, &block.map(|row| self.table[row * width + k]));
            }
        };
        let totals = sample.sum_blocks(width, || (), add)?;
        check_totals(&totals)?;
        Ok(ClassWeights {
            sample,
            table: Cow::Borrowed(&self.table),
            totals,
            unit: mean_weight(&sample),
            chances: None,
        })
    }

    /// A row for each row and class, with the weight for that class alone. `counts` are theirs.
    pub(super) fn by_class<'s>(&self, counts: &'s [f64]) -> ClassWeights<'s> {
        let width = self.class_count();
        let mut table = vec![0.0; self.table.len() * width];
        self.table
            .iter()
            .enumerate()
            .for_each(|(at, weight)| table[at * width + at % width] = *weight);
        let (sample, totals) = (Sample::new(counts.len()).with_counts(counts), self.totals.clone());
        ClassWeights { sample, table: table.into(), totals, unit: self.unit, chances: None }
    }
}

fn mean_weight(sample: &Sample) -> f64 {
    sample.weights().map_or(1.0, |_| {
        sum::sum((0..sample.rows()).map(|row| sample.mass(row))) / sample.unweighted_size()
    })
}

fn check_totals(totals: &[f64]) -> Result<()> {
    if totals.iter().all(|total| total.is_finite() && *total > 0.0) {
        return Ok(());
    }
    Err(Cause::NotIdentified.error(
        "A class has no positive total weight, because some verification probabilities are at or \
         near zero. Simplify `verification`, or use method \"msi\".",
    ))
}

/// Everything about a block's weights.
pub(super) struct Local {
    pub weights: Vec<Lane>,
    pub verified: Lane,
    pub indicators: Vec<Lane>,
    /// The probabilities that stand in for the class; zero where the estimator has none.
    pub imputed: Vec<Lane>,
    /// The probability of being verified; one where the estimator has none.
    pub verification: Lane,
    /// One for each working model.
    pub spaces: Vec<Workspace>,
    /// The multiple of `imputed` in the weights.
    pub imputed_share: Lane,
    /// The slopes of a two-class disease model's probability, and of `V / pi`, in their predictors.
    disease_slope: Lane,
    inverse_slope: Lane,
    selection: Option<Selection>,
    /// A replicate's draw of the reference's rates.
    rates: Option<Vec<f64>>,
}

impl Local {
    pub fn new(class_count: usize, working: &[Working]) -> Self {
        Self {
            weights: vec![ZERO; class_count],
            verified: ZERO,
            indicators: vec![ZERO; class_count],
            imputed: vec![ZERO; class_count],
            verification: ONE,
            spaces: working.iter().map(|model| Workspace::new(&model.predictors)).collect(),
            imputed_share: ZERO,
            disease_slope: ZERO,
            inverse_slope: ZERO,
            selection: None,
            rates: None,
        }
    }
}

impl Weighting<'_> {
    /// The table of weights, with totals over `sample`.
    pub fn class_weights<'s>(
        &self,
        sample: &Sample<'s>,
        fitted: &Fitted,
    ) -> Result<ClassWeights<'s>> {
        self.class_weights_at(sample, fitted, None)
    }

    /// The same at other `rates` of the reference.
    pub(super) fn class_weights_at<'s>(
        &self,
        sample: &Sample<'s>,
        fitted: &Fitted,
        rates: Option<&[f64]>,
    ) -> Result<ClassWeights<'s>> {
        let (working, width) = (self.weighing(fitted), self.class_count);
        let mut table = vec![0.0; sample.rows() * width];
        let mut chances = vec![0.0; sample.rows()];
        let pieces = parallel::pieces(&mut table, width).into_iter();
        let pieces = pieces.zip(parallel::pieces(&mut chances, 1)).collect();
        let parts = parallel::map_items(pieces, |((rows, piece), (_, chances))| {
            let (mut local, mut totals) = (Local::new(width, &working), vec![0.0; width]);
            local.rates = rates.map(<[f64]>::to_vec);
            let outs = piece.chunks_mut(LANES * width).zip(chances.chunks_mut(LANES));
            for (block, (out, chances)) in sample.blocks(rows).zip(outs) {
                fill_local(self, &working, fitted, &block, &mut local);
                chances.copy_from_slice(&local.verification[..chances.len()]);
                for (k, weights) in local.weights.iter().enumerate() {
                    totals[k] += weighted_sum(&block.counts, weights);
                    out.chunks_exact_mut(width).zip(weights).for_each(|(row, w)| row[k] = *w);
                }
            }
            totals
        })?;
        let totals = sum::sum_vectors(width, &parts);
        check_totals(&totals)?;
        let chances = (!matches!(self.models, Models::Separate { verification: None, .. }))
            .then_some(chances);
        Ok(ClassWeights {
            sample: *sample,
            table: table.into(),
            totals,
            unit: mean_weight(sample),
            chances,
        })
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn fill_local(
    weighting: &Weighting,
    working: &[Working],
    fitted: &Fitted,
    block: &Block,
    local: &mut Local,
) {
    let class = block.convert(weighting.classes, f64::from);
    local.verified = lane(|i| f64::from(class[i] >= 1.0));
    for (k, indicator) in local.indicators.iter_mut().enumerate() {
        *indicator = lane(|i| f64::from(class[i] == (k + 1) as f64));
    }
    for ((space, working), model) in local.spaces.iter_mut().zip(working).zip(&fitted.models) {
        space.predict(&working.predictors, block, model.maximum.parameters.as_slice());
    }
    let mut slope = ZERO;
    match &weighting.models {
        Models::Separate { disease, .. } => {
            if let Some(disease) = disease {
                fill_imputed(disease, fitted, block, local);
            }
            match (&fitted.chances, weighting.stacked_chances().zip(local.spaces.last())) {
                (Some(chances), _) => {
                    local.verification = block.load(&chances.values);
                    slope = lane(|i| local.verification[i] * (1.0 - local.verification[i]));
                }
                (None, Some((model, space))) => {
                    (local.verification, slope) =
                        model.link.probability_and_slope(&space.linear[0]);
                }
                (None, None) => (),
            }
        }
        Models::Joint { .. } => {
            let given = match weighting.estimator {
                Estimator::FullImputation => None,
                Estimator::Imputation { mix } if mix < 1.0 => Some(local.verified),
                _ => Some(ZERO),
            };
            let selection = Selection::new(&local.spaces[0].linear, given);
            local.imputed.copy_from_slice(&selection.imputed);
            local.verification = selection.verification(&local.indicators, &local.verified);
            slope = lane(|i| local.verification[i] * (1.0 - local.verification[i]));
            local.selection = Some(selection);
        }
        Models::Censored(_) => {
            if let Some(followed) = &fitted.followed {
                local.verification = block.load(&followed.chances);
                if !followed.risks.is_empty() {
                    local.imputed[1] = block.load(&followed.risks);
                    local.imputed[0] = lane(|i| 1.0 - local.imputed[1][i]);
                }
            }
        }
    }
    if let Some(reference) = &weighting.reference {
        let [own, imputed] = reference.corrections(block, local.rates.as_deref());
        own.apply(&mut local.indicators);
        imputed.apply(&mut local.imputed);
        local.disease_slope = weighted(&imputed.stretch, &local.disease_slope);
    }
    let (verified, chance) = (&local.verified, &local.verification);
    let inverse = || weighted(verified, &lane(|i| 1.0 / chance[i].max(0.0)));
    let mut own_share = match weighting.estimator {
        Estimator::Verified => ONE,
        Estimator::FullImputation => ZERO,
        Estimator::Imputation { mix } => lane(|i| mix * verified[i]),
        Estimator::InverseProbability | Estimator::DoublyRobust => {
            let inverse = inverse();
            local.inverse_slope = lane(|i| -inverse[i] * inverse[i] * slope[i]);
            inverse
        }
    };
    if !matches!(weighting.estimator, Estimator::Verified | Estimator::InverseProbability) {
        local.imputed_share = lane(|i| 1.0 - own_share[i]);
    }
    if let Some(design) = weighting.sample.weights().map(|weights| block.load(weights)) {
        for share in [&mut own_share, &mut local.imputed_share, &mut local.inverse_slope] {
            *share = weighted(&design, share);
        }
    }
    for (k, weights) in local.weights.iter_mut().enumerate() {
        let (own, imputed) = (&local.indicators[k], &local.imputed[k]);
        *weights = lane(|i| own_share[i] * own[i] + local.imputed_share[i] * imputed[i]);
    }
    if let Some(followed) = fitted.followed.as_ref().filter(|own| !own.carried.is_empty()) {
        let moved =
            weighted(&weighting.sample.block_weights(block), &block.load(&followed.carried));
        add_scaled(&mut local.weights[0], -1.0, &moved);
        add_scaled(&mut local.weights[1], 1.0, &moved);
    }
}

#[inline(always)]
fn fill_imputed(disease: &Disease, fitted: &Fitted, block: &Block, local: &mut Local) {
    let class_count = local.imputed.len();
    match disease {
        Disease::Known(columns) => {
            local.imputed.iter_mut().zip(columns).for_each(|(p, column)| *p = block.load(column));
        }
        Disease::Regression(_, link) if class_count == 2 => {
            let link: Link = *link;
            (local.imputed[1], local.disease_slope) =
                link.probability_and_slope(&local.spaces[0].linear[0]);
            local.imputed[0] = lane(|i| 1.0 - local.imputed[1][i]);
        }
        Disease::Regression(..) => local.imputed = class_probabilities(&local.spaces[0].linear).0,
        Disease::Neighbours { .. } => {
            let table = fitted.imputation.as_ref().map_or(&[][..], |found| &found.probabilities);
            for (k, imputed) in local.imputed.iter_mut().enumerate() {
                *imputed = block.map(|row| table[row * class_count + k]);
            }
        }
    }
}

/// Writes `sum_k gradient_k * d weights_k / d predictor` for each predictor of each working model.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn fill_slopes(
    weighting: &Weighting,
    local: &Local,
    gradient: &[Lane],
    out: &mut [Lane],
) {
    let (mut mean, mut own) = (ZERO, ZERO);
    for (k, gradient) in gradient.iter().enumerate() {
        add_product(&mut mean, gradient, &local.imputed[k]);
        add_product(&mut own, gradient, &local.indicators[k]);
    }
    // The slope in the log of class k's unnormalised imputed probability.
    let tilt = |k: usize| {
        lane(|i| local.imputed_share[i] * local.imputed[k][i] * (gradient[k][i] - mean[i]))
    };
    let augmented = f64::from(weighting.estimator == Estimator::DoublyRobust);
    let through_inverse = lane(|i| local.inverse_slope[i] * (own[i] - augmented * mean[i]));
    match (&weighting.models, &local.selection) {
        (Models::Separate { disease, .. }, _) => {
            let free = weighting.class_count - 1;
            match disease {
                Some(Disease::Regression(..)) if free == 1 => {
                    let (share, slope) = (&local.imputed_share, &local.disease_slope);
                    out[0] = lane(|i| share[i] * slope[i] * (gradient[1][i] - gradient[0][i]));
                }
                Some(Disease::Regression(..)) => (0..free).for_each(|k| out[k] = tilt(k)),
                Some(Disease::Neighbours { correction: Some(_), .. }) => {
                    matching::fill_slopes(&local.spaces[0].linear, gradient, out);
                }
                _ => (),
            }
            if let (Some(_), Some(last)) = (weighting.stacked_chances(), out.last_mut()) {
                *last = through_inverse;
            }
        }
        (Models::Joint { .. }, Some(selection)) => {
            let tilts: Vec<Lane> = (0..weighting.class_count).map(tilt).collect();
            nonignorable::fill_slopes(selection, &tilts, &local.indicators, &through_inverse, out);
        }
        _ => (),
    }
}

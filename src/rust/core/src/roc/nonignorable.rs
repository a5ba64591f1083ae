//! Verification that depends on the class itself (To Duc, Chapter 5).
//!
//! The predictors are the disease model's K - 1, the verification model's one, and the K - 1 values
//! of lambda, each the log odds ratio of being verified for a class against the last.

use multiversion::multiversion;

use super::weighting::FittedModel;
use crate::Result;
use crate::likelihood::{
    Derivatives, Likelihood, Maximum, Restricted, RowModel, class_probabilities, maximise,
    maximise_beside,
};
use crate::numeric::lanes::{
    Lane, Logistic, ZERO, add_product, add_scaled, lane, ln, logistic, softmax,
};
use crate::numeric::linear::{Matrix, Vector};
use crate::numeric::parallel;
use crate::numeric::sample::Block;

/// The class whose log odds a disease predictor gives: as in the separate models, the second of
/// two, and otherwise each but the last.
fn modelled_class(predictor: usize, class_count: usize) -> usize {
    if class_count == 2 { 1 } else { predictor }
}

fn reference_class(class_count: usize) -> usize {
    if class_count == 2 { 0 } else { class_count - 1 }
}

/// Each class's log odds against the reference.
#[inline(always)]
fn class_log_odds(linear: &[Lane]) -> Vec<Lane> {
    let free = linear.len() / 2;
    let mut log_odds = vec![ZERO; free + 1];
    (0..free).for_each(|j| log_odds[modelled_class(j, free + 1)] = linear[j]);
    log_odds
}

/// The log odds that a subject of class `k` is verified (5.1).
#[inline(always)]
fn verification_log_odds(linear: &[Lane], k: usize) -> Lane {
    let free = linear.len() / 2;
    if k < free { lane(|i| linear[free][i] + linear[free + 1 + k][i]) } else { linear[free] }
}

/// The joint likelihood (5.5).
pub(super) struct Joint<'a> {
    pub classes: &'a [i32],
}

impl RowModel for Joint<'_> {
    fn evaluate(&self, block: &Block, linear: &[Lane], out: &mut Derivatives) {
        evaluate(&block.convert(self.classes, f64::from), linear, out);
    }
}

/// Each class's term of the likelihood on the log scale, up to a constant, for where it underflows.
fn log_joint_terms(class: &Lane, linear: &[Lane], chances: &[Logistic]) -> Vec<Lane> {
    let verified = lane(|i| f64::from(class[i] >= 1.0));
    let mut terms = class_log_odds(linear);
    for (k, (term, chance)) in terms.iter_mut().zip(chances).enumerate() {
        let log_chance = chance.log_likelihood(&verification_log_odds(linear, k), &verified);
        let possible = |i: usize| class[i] < 1.0 || class[i] == (k + 1) as f64;
        *term = lane(|i| if possible(i) { term[i] + log_chance[i] } else { f64::NEG_INFINITY });
    }
    terms
}

/// The score is the posterior mean of the complete data's, and the second derivative adds the
/// posterior covariance of that score. Written out, since most of its terms are zero.
#[multiversion(targets("x86_64+avx2"))]
fn evaluate(class: &Lane, linear: &[Lane], out: &mut Derivatives) {
    let free = linear.len() / 2;
    let verified = lane(|i| f64::from(class[i] >= 1.0));
    let (prior, log_total) = class_probabilities(&linear[..free]);
    let chances: Vec<Logistic> =
        (0..=free).map(|k| logistic(&verification_log_odds(linear, k))).collect();
    let mut posterior = vec![ZERO; free + 1];
    let mut total = ZERO;
    for (j, prior) in prior.iter().enumerate() {
        let k = if j < free { modelled_class(j, free + 1) } else { reference_class(free + 1) };
        let Logistic { probability: p, complement: q } = &chances[k];
        let own = lane(|i| if class[i] == (k + 1) as f64 { p[i] } else { 0.0 });
        posterior[k] = lane(|i| prior[i] * if class[i] < 1.0 { q[i] } else { own[i] });
        add_scaled(&mut total, 1.0, &posterior[k]);
    }
    if total.iter().all(|&total| total > 1e-280) {
        out.value = ln(&total);
        let scale = lane(|i| 1.0 / total[i]);
        posterior.iter_mut().for_each(|share| *share = lane(|i| share[i] * scale[i]));
    } else {
        posterior = log_joint_terms(class, linear, &chances);
        let log_joint = softmax(&mut posterior);
        out.value = lane(|i| log_joint[i] - log_total[i]);
    }

    // For each class, its part of the slope and of the curvature in its own verification log odds.
    let (mut slopes, mut bends) = (Vec::with_capacity(free + 1), Vec::with_capacity(free + 1));
    let (mut slope, mut bend) = (ZERO, ZERO);
    for (share, Logistic { probability: p, complement: q }) in posterior.iter().zip(&chances) {
        let residual = lane(|i| if verified[i] == 1.0 { q[i] } else { -p[i] });
        slopes.push(lane(|i| share[i] * residual[i]));
        bends.push(lane(|i| share[i] * (residual[i] * residual[i] - p[i] * q[i])));
        add_scaled(&mut slope, 1.0, &slopes[slopes.len() - 1]);
        add_scaled(&mut bend, 1.0, &bends[bends.len() - 1]);
    }
    out.first[free] = slope;
    *out.second_mut(free, free) = lane(|i| bend[i] - slope[i] * slope[i]);
    for j in 0..free {
        let (k, lambda) = (modelled_class(j, free + 1), free + 1 + j);
        let share = &posterior[k];
        out.first[j] = lane(|i| share[i] - prior[j][i]);
        out.first[lambda] = slopes[j];
        *out.second_mut(free, j) = lane(|i| slopes[k][i] - share[i] * slope[i]);
        *out.second_mut(lambda, free) = lane(|i| bends[j][i] - slopes[j][i] * slope[i]);
        for l in 0..free {
            let same = f64::from(l == k);
            *out.second_mut(free + 1 + l, j) = lane(|i| slopes[l][i] * (same - share[i]));
        }
        for l in 0..=j {
            let (same, other) = (f64::from(l == j), &posterior[modelled_class(l, free + 1)]);
            *out.second_mut(j, l) =
                lane(|i| share[i] * (same - other[i]) - prior[j][i] * (same - prior[l][i]));
            *out.second_mut(lambda, free + 1 + l) =
                lane(|i| same * bends[j][i] - slopes[j][i] * slopes[l][i]);
        }
    }
}

/// What the class weights need of the joint model.
pub(super) struct Selection {
    /// The class probabilities of a subject who is `given` as verified (1) or not (0), or else of any.
    pub imputed: Vec<Lane>,
    /// Each class's probability of being verified.
    chances: Vec<Lane>,
    given: Option<Lane>,
}

impl Selection {
    #[inline(always)]
    pub fn new(linear: &[Lane], given: Option<Lane>) -> Self {
        let (mut imputed, mut chances) = (class_log_odds(linear), Vec::new());
        for (k, term) in imputed.iter_mut().enumerate() {
            let log_odds = verification_log_odds(linear, k);
            let chance = logistic(&log_odds);
            if let Some(given) = &given {
                add_scaled(term, 1.0, &chance.log_likelihood(&log_odds, given));
            }
            chances.push(chance.probability);
        }
        softmax(&mut imputed);
        Self { imputed, chances, given }
    }

    /// The probability of being verified: that of the subject's class, or its mean over `imputed`.
    #[inline(always)]
    pub fn verification(&self, indicators: &[Lane], verified: &Lane) -> Lane {
        let mut chance = ZERO;
        for k in 0..indicators.len() {
            let share = lane(|i| indicators[k][i] + (1.0 - verified[i]) * self.imputed[k][i]);
            add_product(&mut chance, &share, &self.chances[k]);
        }
        chance
    }
}

/// The joint model's part of the class weights' slopes.
#[inline(always)]
pub(super) fn fill_slopes(
    selection: &Selection,
    tilts: &[Lane],
    indicators: &[Lane],
    through_inverse: &Lane,
    out: &mut [Lane],
) {
    let free = tilts.len() - 1;
    out[free] = ZERO;
    for k in 0..=free {
        let chance = &selection.chances[k];
        let mut own = lane(|i| indicators[k][i] * through_inverse[i]);
        if let Some(given) = &selection.given {
            add_product(&mut own, &lane(|i| given[i] - chance[i]), &tilts[k]);
        }
        add_scaled(&mut out[free], 1.0, &own);
        if k < free {
            out[k] = tilts[modelled_class(k, free + 1)];
            out[free + 1 + k] = own;
        }
    }
}

/// Above this many rows, the starts are tried on a part of them.
const PILOT_ROWS: usize = 20_000;

type JointLikelihood<'a> = Likelihood<'a, &'a dyn RowModel>;

/// Maximises with lambda held at `lambda`.
pub(super) fn fit_fixed(
    likelihood: &JointLikelihood,
    lambda: &[f64],
    start: &Vector,
) -> Result<Maximum> {
    let first = start.len() - lambda.len();
    let picks = Matrix::from_fn(lambda.len(), start.len(), |j, l| f64::from(l == first + j));
    let values = Vector::from_column_slice(lambda);
    likelihood.searched(|objective| Restricted::new(objective, &picks, &values)?.maximise(start))
}

/// The values of lambda that the search starts from besides zero: for each sign, a trend over the
/// classes and each class alone.
fn starts(free: usize) -> Vec<Vec<f64>> {
    let trend = (0..free).map(|k| (free - k) as f64 / free as f64).collect();
    let alone =
        (0..free).filter(|_| free > 1).map(|k| (0..free).map(|j| f64::from(j == k)).collect());
    let directions: Vec<Vec<f64>> = std::iter::once(trend).chain(alone).collect();
    let scaled = |size: f64| directions.iter().map(move |d| d.iter().map(|x| size * x).collect());
    scaled(-3.0).chain(scaled(3.0)).collect()
}

/// The joint model's maximum, from the ignorable fit and several values of lambda.
pub(super) fn fit(likelihood: &JointLikelihood, fixed: Option<&[f64]>) -> Result<FittedModel> {
    let (free, sample) = (likelihood.predictors.count() / 2, likelihood.sample);
    let (zeros, no_lambda) = (Vector::zeros(likelihood.predictors.dimension()), vec![0.0; free]);
    let rows = sample.thinned(PILOT_ROWS, 2);
    let pilot = Likelihood {
        model: likelihood.model,
        predictors: likelihood.predictors.clone(),
        sample: rows.as_ref().map_or(sample, |rows| sample.with_subset(rows)),
    };
    // On all the rows, a pilot's maximum is a good start unless it ran to a boundary.
    let restart = |found: &Maximum| match found.curvature.flat.ncols() {
        0 => found.parameters.clone(),
        _ => zeros.clone(),
    };
    let pilot_ignorable = fit_fixed(&pilot, &no_lambda, &zeros)?;
    if let Some(lambda) = fixed {
        return Ok(fit_fixed(likelihood, lambda, &restart(&pilot_ignorable))?.into());
    }
    let first = maximise(&pilot, pilot_ignorable.parameters.clone())?;
    let mut climbed = parallel::map_items(starts(free), |lambda| {
        let mut start = pilot_ignorable.parameters.clone();
        start.rows_mut(zeros.len() - free, free).copy_from_slice(&lambda);
        maximise_beside(&pilot, start, Some(&first))
    })?;
    climbed.insert(0, Ok(first));
    let mut peaks = distinct_peaks(climbed, free)?;
    let mut ignorable = pilot_ignorable.evaluation.value;
    if rows.is_some() {
        ignorable = fit_fixed(likelihood, &no_lambda, &restart(&pilot_ignorable))?.evaluation.value;
        let best = peaks[0].evaluation.value;
        let close = peaks.iter().filter(|peak| peak.evaluation.value > best - 10.0);
        peaks =
            distinct_peaks(close.map(|peak| maximise(likelihood, restart(peak))).collect(), free)?;
    }
    let rival_gap = peaks.get(1).map(|rival| peaks[0].evaluation.value - rival.evaluation.value);
    Ok(FittedModel {
        maximum: peaks.swap_remove(0),
        ignorable_log_likelihood: Some(ignorable),
        rival_gap,
    })
}

/// The different maxima among the results, best first. Of those equally high the first is kept.
fn distinct_peaks(results: Vec<Result<Maximum>>, free: usize) -> Result<Vec<Maximum>> {
    let mut found = results.into_iter().collect::<Result<Vec<Maximum>>>()?;
    if found.iter().any(|peak| peak.termination.reached_maximum()) {
        found.retain(|peak| peak.termination.reached_maximum());
    }
    let mut peaks: Vec<Maximum> = Vec::new();
    for peak in found {
        let same = |other: &Maximum| {
            let moved = (&peak.parameters - &other.parameters)
                .rows(peak.parameters.len() - free, free)
                .amax();
            let rise = peak.evaluation.value - other.evaluation.value;
            rise.abs() < 1e-9 * other.evaluation.value.abs() || (moved < 1e-3 && rise < 0.0)
        };
        if !peaks.iter().any(same) {
            peaks.push(peak);
        }
    }
    peaks.sort_by(|a, b| b.evaluation.value.total_cmp(&a.evaluation.value));
    Ok(peaks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_that_underflows_keeps_its_log_likelihood_and_leaves_the_others_alone() {
        let class = lane(|i| ((i + 1) % 3) as f64);
        let mut linear = [lane(|i| i as f64 / 40.0 - 1.0), ZERO, lane(|i| (i % 5) as f64)];
        let (mut plain, mut extreme) = (Derivatives::zeros(3), Derivatives::zeros(3));
        evaluate(&class, &linear, &mut plain);
        linear[0][0] = 800.0;
        evaluate(&class, &linear, &mut extreme);
        assert!((extreme.value[0] - (0.5f64.ln() - 800.0)).abs() < 1e-10);
        for i in 1..class.len() {
            assert!((extreme.value[i] - plain.value[i]).abs() < 1e-12);
            assert!((extreme.second(2, 0)[i] - plain.second(2, 0)[i]).abs() < 1e-12);
        }
    }
}

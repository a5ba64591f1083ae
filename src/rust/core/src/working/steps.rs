//! Referral thresholds: the values of a variable at which the chance of being verified jumps.
//!
//! The search runs on a few hundred bins of the variable alone. It adds, one at a time, the step with
//! the largest score statistic, once to a straight line in the rank and once to a spline, and keeps
//! the better of the two by a penalised likelihood.

use super::Ordered;
use crate::Result;
use crate::likelihood::{Design, Family, Glm, Likelihood, Part, Precision, Predictors, Workspace};
use crate::numeric::lanes::{ZERO, add_product, lane, logistic, mix};
use crate::numeric::linear::Vector;
use crate::numeric::parallel;
use crate::numeric::sample::Sample;

const BINS: usize = 192;
const MAX_STEPS: usize = 4;
/// What a step and a bend must each take off the deviance. Chance alone gives a step that much at
/// some value or other in about one study in a hundred.
const STEP_COST: f64 = 14.0;
const BEND_COST: f64 = 2.0;
/// What steps alone must gain besides, lest a smooth curve be drawn as stairs.
const STEPS_ALONE_COST: f64 = 4.0;

pub struct Steps {
    /// The edges of [`Ordered`] at which the chance jumps, increasing.
    pub edges: Vec<usize>,
    /// Whether it also bends between them.
    pub bends: bool,
}

/// A logistic model with some steps, fitted to the bins between `edges`.
struct Binned {
    edges: Vec<usize>,
    deviance: f64,
    chances: Vec<f64>,
    /// Of the line, of each step, and of the bends.
    coefficients: [Vec<f64>; 3],
    /// The bin whose lower edge has the largest score statistic for one more step, and that statistic.
    candidate: (usize, f64),
}

pub fn find_steps(ordered: &Ordered, knots: &[f64]) -> Result<Steps> {
    let bins = bin_edges(ordered);
    let line = fit_bins(ordered, &bins, &[], &[], None)?;
    if knots.is_empty() {
        return Ok(Steps { edges: add_steps(ordered, &bins, knots, line)?.0, bends: false });
    }
    let spline = fit_bins(ordered, &bins, knots, &[], Some(&line))?;
    let (smooth, straight) = parallel::join(
        || add_steps(ordered, &bins, knots, spline),
        || add_steps(ordered, &bins, &[], line),
    );
    let ((smooth, smooth_cost), (straight, cost)) = (smooth?, straight?);
    let bends = straight.is_empty() || smooth_cost < cost + STEPS_ALONE_COST;
    Ok(Steps { edges: if bends { smooth } else { straight }, bends })
}

/// The steps that pay for themselves in a `fit` without any, and the model's deviance plus its costs.
fn add_steps(
    ordered: &Ordered,
    bins: &[usize],
    knots: &[f64],
    mut fit: Binned,
) -> Result<(Vec<usize>, f64)> {
    let mut steps = Vec::new();
    // The statistic at a bin's edge can fall well short of the gain at the best value near it.
    while steps.len() < MAX_STEPS && fit.candidate.1 > STEP_COST / 2.0 {
        let with = |edge: usize| [&steps[..], &[edge]].concat();
        let rough = fit_bins(ordered, bins, knots, &with(fit.edges[fit.candidate.0]), Some(&fit))?;
        let edge = sharpen(ordered, &rough, fit.candidate.0);
        let more = fit_bins(ordered, bins, knots, &with(edge), Some(&rough))?;
        // The new edge splits a bin, which changes no fitted value enough to matter.
        if fit.deviance - more.deviance < STEP_COST {
            break;
        }
        (steps, fit) = (with(edge), more);
    }
    steps.sort_unstable();
    let costs = STEP_COST * steps.len() as f64 + BEND_COST * knots.len().saturating_sub(2) as f64;
    Ok((steps, fit.deviance + costs))
}

/// The edge near a bin's that best parts the chance a little below it from the chance a little above.
fn sharpen(ordered: &Ordered, fit: &Binned, bin: usize) -> usize {
    let (first, last) = (bin.saturating_sub(2), (bin + 2).min(fit.chances.len()));
    let logs = |chance: f64| [chance.max(1e-6).ln(), (1.0 - chance).max(1e-6).ln()];
    let (below, above) = (logs(fit.chances[bin - 1]), logs(fit.chances[bin]));
    let gain = |&edge: &usize| {
        let [subjects, verified] = ordered.between(0, edge);
        verified * (below[0] - above[0]) + (subjects - verified) * (below[1] - above[1])
    };
    let edges = fit.edges[first] + 1..fit.edges[last];
    edges.max_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap_or(fit.edges[bin])
}

fn bin_edges(ordered: &Ordered) -> Vec<usize> {
    if ordered.distinct() <= BINS {
        return (0..=ordered.distinct()).collect();
    }
    let target = |j: usize| ordered.size() * (j as f64 / BINS as f64);
    (0..=BINS).map(|j| ordered.subjects.partition_point(|&below| below < target(j))).collect()
}

/// The search starts from a `nearby` fit, with no more steps or bends than this one.
fn fit_bins(
    ordered: &Ordered,
    bins: &[usize],
    knots: &[f64],
    steps: &[usize],
    nearby: Option<&Binned>,
) -> Result<Binned> {
    let mut edges = [bins, steps].concat();
    edges.sort();
    edges.dedup();
    let (mut shares, mut counts, mut rates) = (Vec::new(), Vec::new(), Vec::new());
    for ends in edges.windows(2) {
        let [subjects, verified] = ordered.between(ends[0], ends[1]);
        shares.push((ordered.share_below(ends[0]) + ordered.share_below(ends[1])) / 2.0);
        counts.push(subjects);
        rates.push(verified / subjects.max(f64::MIN_POSITIVE));
    }
    let cuts: Vec<f64> = steps.iter().map(|&edge| ordered.share_below(edge)).collect();
    let sample = Sample::new(counts.len()).with_counts(&counts);
    // The slight penalties keep a fit finite where everybody, or nobody, is verified.
    let indicators: Vec<Vec<f64>> =
        cuts.iter().map(|&cut| shares.iter().map(|&s| f64::from(s >= cut)).collect()).collect();
    let mut parts = vec![Part::from(&[1.0][..]), Part::Values { values: &shares, penalty: 0.01 }];
    parts.extend(indicators.iter().map(|values| Part::Values { values, penalty: 0.01 }));
    parts.push(Part::Bends { values: &shares, knots, penalty: 0.01 });
    let design = Design::of_parts(parts, &sample)?;
    let likelihood = Likelihood {
        model: Glm { family: Family::Binomial, outcome: &rates, offset: None },
        predictors: Predictors::new(vec![&design]),
        sample,
    };
    let widths = [2, steps.len(), knots.len().saturating_sub(2)];
    let padded = |part: usize| {
        let own = nearby.map_or(&[][..], |fit| &fit.coefficients[part]);
        (0..widths[part]).map(move |j| own.get(j).copied().unwrap_or(0.0))
    };
    let mut natural = Vector::from_vec((0..3).flat_map(padded).collect());
    let maximum = likelihood.maximum(design.coordinates() * &natural, Precision::Rough)?;
    natural.fill(0.0);
    let found = &design.basis().transform * &maximum.parameters;
    design.kept().iter().zip(&found).for_each(|(&j, value)| natural[j] = *value);
    let mut natural = natural.iter().copied();
    let coefficients = widths.map(|width| natural.by_ref().take(width).collect());

    // Going up through the bins: the score and information of a step, less what the model explains.
    let (mut chances, mut candidate) = (Vec::with_capacity(counts.len()), (0, 0.0));
    let (mut score, mut information, mut totals) = (0.0, 0.0, vec![0.0; design.width()]);
    let (mut space, mut shared) =
        (Workspace::new(&likelihood.predictors), vec![ZERO; design.width()]);
    for block in sample.blocks(0..counts.len()) {
        space.predict(&likelihood.predictors, &block, maximum.parameters.as_slice());
        let fitted = logistic(&space.linear[0]).probability;
        let weights = lane(|i| block.counts[i] * fitted[i] * (1.0 - fitted[i]));
        for ((below, total), column) in shared.iter_mut().zip(&mut totals).zip(&space.loaded) {
            for i in 0..block.positions.len() {
                (below[i], *total) = (*total, *total + weights[i] * column[i]);
            }
        }
        let mut explained = ZERO;
        for (own, inverse) in shared.iter().zip(maximum.curvature.inverse.column_iter()) {
            add_product(&mut explained, own, &mix(&shared, inverse.as_slice()));
        }
        for (i, bin) in block.positions.clone().enumerate() {
            let left = information - explained[i];
            if left > 0.05 && score * score > candidate.1 * left && !steps.contains(&edges[bin]) {
                candidate = (bin, score * score / left);
            }
            score += block.counts[i] * (rates[bin] - fitted[i]);
            information += weights[i];
            chances.push(fitted[i]);
        }
    }
    Ok(Binned {
        edges,
        deviance: -2.0 * maximum.evaluation.value,
        chances,
        coefficients,
        candidate,
    })
}
